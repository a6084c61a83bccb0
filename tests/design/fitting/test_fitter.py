import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

from qiskit_replica.design.fitting.covers import Covers
from qiskit_replica.design.fitting.fitter import SchemeFit, Trial
from qiskit_replica.design.formulas.grouping import grouped
from qiskit_replica.design.formulas.published import PUBLISHED
from qiskit_replica.design.formulas.rounds import Rounds
from qiskit_replica.design.formulas.schemes import published_scheme
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.trotter.search_budget import SearchBudget
from tests.dense import as_terms, both_norms, evolve, unitary
from tests.design.models import chain_edges, ising, state_distance, xxz


def start(name, grouping):
    return published_scheme(PUBLISHED[name], grouping, backwards=False)


def trials(grouping, size):
    return list(map(Trial, Covers(grouping).of_size(size)))


def lattice(coupling_map):
    return sorted({tuple(sorted(edge)) for edge in coupling_map.get_edges()})


@pytest.mark.parametrize("field", ["X", "Y"])
def test_a_periods_residual_is_about_the_error_after_all_periods(field):
    operator = 6 * ising(chain_edges(6), 0.9, 0.8)
    operator += SparsePauliOp.from_sparse_list([(field, [q], 2.0) for q in range(6)], 6)
    grouping = grouped(as_terms(operator).merged())
    scheme = start("Omelyan 2", grouping)
    truth = both_norms(unitary(Plan(grouping, scheme, 40, 0.0).to_circuit()) - evolve(operator))[1]
    assert SchemeFit(grouping, scheme, 40, trials(grouping, 6)).loss() == pytest.approx(
        truth**2, rel=0.5
    )


def test_weights_fitted_on_patches_carry_over_and_each_freedom_gains():
    operator, budget = 2 * ising(chain_edges(11), 0.9045, 0.809), SearchBudget(np.inf)
    plain = grouped(as_terms(operator))
    plans = [Plan(plain, start("Omelyan 4", plain), 3, 0.0)]
    for reach in (0, 1):
        fit = SchemeFit(plain, plans[-1].scheme, 3, trials(plain, 7), reach=reach)
        plans.append(Plan(plain, fit.fitted(20, budget)[0], 3, 0.0))
    rounds = Rounds(plain, apart=True)
    free = rounds.spread(6 * rounds.orders[0][0])
    fit = SchemeFit(rounds.grouping, free, 1, trials(rounds.grouping, 7), reach=1)
    plans.append(Plan(rounds.grouping, fit.fitted(10, budget)[0], 1, 0.0))
    errors = [state_distance(plan.to_circuit(), operator) for plan in plans]
    assert 2 * plans[-1].two_qubit_gates == plans[0].two_qubit_gates
    assert (np.divide(errors[:-1], errors[1:]) > [3, 1.05, 100]).all()


@pytest.mark.parametrize(
    ("operator", "most"),
    [
        (ising(chain_edges(300), 1.0), 3),
        (ising(chain_edges(60), 1.0) + SparsePauliOp("I" * 30 + "Z" + "I" * 29), 8),
        (xxz(chain_edges(40), weights=np.random.default_rng(0).uniform(0.01, 2, 39)), 13),
        (ising(lattice(CouplingMap.from_heavy_hex(5)), 1.0), 30),
        (ising(lattice(CouplingMap.from_grid(8, 8)), 1.0), 30),
    ],
)
def test_few_patches_hold_every_class(operator, most):
    grouping = Rounds(grouped(as_terms(operator)), apart=True).grouping
    patches = Covers(grouping).of_size(8)
    seen = np.concatenate([grouping.patch(patch.qubits).classes(1) for patch in patches])
    assert np.isin(grouping.classes(1), seen).all()
    assert len(patches) <= most


def test_a_scheme_means_the_same_at_another_time():
    terms = as_terms(xxz(chain_edges(9), 0.5, np.linspace(0.3, 1.1, 8)))
    assert (grouped(terms).classes(1) == grouped(terms.scaled(1.7)).classes(1)).all()
    assert len(set(grouped(terms).classes(1))) == 16
