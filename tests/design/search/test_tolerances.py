"""The bounds that wide designs get from the series, on systems small enough to know the truth."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from qiskit_replica.design.search import candidates, tolerances
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.families import Limit, corrected, published
from qiskit_replica.design.search.given_order import no_dearer_than_compared
from qiskit_replica.design.search.space import SearchSpace, state_error
from qiskit_replica.design.search.tolerances import _by_series, for_tolerance
from qiskit_replica.trotter.corrector import corrected_frame
from qiskit_replica.trotter.search_budget import SearchBudget
from tests.dense import as_terms, both_norms, cx_gates, evolve, unitary
from tests.design.models import chain_edges, ising, state_distance, xxz


@pytest.fixture
def no_matrices(monkeypatch):
    monkeypatch.setattr(candidates, "MAX_MATRIX_QUBITS", 0)


def space_of(generator):
    return SearchSpace(as_terms(generator), None, SearchBudget(np.inf))


def truths(candidate, generator):
    circuit = candidate.to_circuit()
    assert cx_gates(circuit) == candidate.two_qubit_gates
    return both_norms(unitary(circuit) - evolve(generator))


def test_the_bound_from_matrices_is_the_truth():
    generator = ising(chain_edges(4), 0.9, 0.8).expand(SparsePauliOp("I"))
    generator += SparsePauliOp(["IIIIZ", "IIIII"], [0.3, 2.0])
    plan = published(space_of(generator), "Omelyan 2")[1].plan(3)
    assert plan.bounds == pytest.approx(truths(plan, generator), abs=1e-9)
    assert (truths(plan, generator) < plan.bounds).all()


@pytest.mark.usefixtures("no_matrices")
def test_the_series_covers_a_corrector_as_it_is(monkeypatch):
    def with_more_lost(*arguments, **options):
        framed, lost = corrected_frame(*arguments, **options)
        return framed, lost + 0.01

    generator = 10 * ising(chain_edges(4), 0.1, 0.05)
    plan = corrected(space_of(generator))[0].refined(12)
    bare = replace(plan, scheme=replace(plan.scheme, corrector=()))
    assert 0 < plan.corrector_two_qubit_gates == plan.two_qubit_gates - bare.two_qubit_gates
    truth, bounds = truths(plan, generator), _by_series(plan, 1e-4)[0]
    assert (truth < bounds).all()
    assert bounds.spectral < truths(bare, generator)[0] / 10
    # What the conjugations leave out counts in every period.
    monkeypatch.setattr(tolerances, "corrected_frame", with_more_lost)
    assert np.subtract(_by_series(plan, 1e-4)[0], bounds) == pytest.approx([0.12, 0.12])


def test_a_free_scheme_is_certified_by_matrices_and_claims_nothing_without(monkeypatch):
    generator = 2 * ising(chain_edges(4), 0.9, 0.8) + SparsePauliOp("IIII", 0.4)
    plan = for_tolerance(BudgetSearch(space_of(generator)), 1e-3, "spectral")
    assert plan.scheme.is_free
    assert (truths(plan, generator) < plan.bounds).all()
    assert plan.bounds.spectral <= 1e-3
    monkeypatch.setattr(candidates, "MAX_MATRIX_QUBITS", 0)
    assert min(replace(plan).bounds) >= 2


def test_a_system_too_wide_for_matrices_is_certified_where_strang_would_fail():
    operator = ising(chain_edges(11), 0.9, 0.8)
    plan = for_tolerance(BudgetSearch(space_of(0.6 * operator)), 1e-3, "spectral")
    assert plan.fitted_qubits
    assert state_distance(plan.to_circuit(), 0.6 * operator) < plan.bounds.frobenius
    assert plan.bounds.spectral <= 1e-3
    strang = published(space_of(0.6 * operator), "Strang")[0]
    same_gates = strang.plan(strang.affordable(Limit(plan.two_qubit_gates)))
    assert state_distance(same_gates.to_circuit(), 0.6 * operator) > 1e-3


def test_a_cheaper_formula_in_the_given_order_wins():
    gate = PauliEvolutionGate(SparsePauliOp(["ZZ", "IX", "XI"], [1, 0.05, 0.05]), 5.0)
    generator, best = gate.operator * gate.time, qr.compare_formulas(gate, 1e-3).best
    space = space_of(generator)
    dear = published(space, "Strang")[0].plan(best.two_qubit_gates)
    found, notes = no_dearer_than_compared(space, gate, 1e-3, dear)
    assert (found.name, found.two_qubit_gates, notes) == (best.name, best.two_qubit_gates, [])
    truth = truths(found, generator)
    assert (truth <= found.bounds).all()
    assert state_error(space.loss(found)) == pytest.approx(truth[1], rel=0.01)


def test_a_cheaper_formula_that_breaks_the_conservation_is_only_noted():
    gate = PauliEvolutionGate(xxz(chain_edges(3), 0.0)[[0, 2, 1, 3]], 0.1)
    space = space_of(gate.operator * gate.time)
    dear = published(space, "Strang")[0].plan(1000)
    found, [note] = no_dearer_than_compared(space, gate, 1e-2, dear)
    assert found is dear
    assert "do not conserve the total Z" in note
