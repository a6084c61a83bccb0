"""Free schemes: their gates, their depth, and the symmetries that no weights can break."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

from qiskit_replica.design.formulas.costs import gate_depth
from qiskit_replica.design.formulas.grouping import grouped
from qiskit_replica.design.formulas.published import PUBLISHED
from qiskit_replica.design.formulas.rounds import Rounds
from qiskit_replica.design.formulas.schemes import published_scheme
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.trotter.estimates.initial_states import product_state
from tests.dense import as_terms, cx_gates, field, norm, random_operator, ring_edges, unitary
from tests.design.models import chain_edges, hubbard, ising, total_z, xxz
from tests.truth.models import pxp_chain

CHAIN = chain_edges(4)


def with_any_weights(operator, state=None):
    terms = as_terms(operator)
    amplitudes = state and product_state(state, len(state), 0)
    rounds = Rounds(grouped(terms.take(terms.lengths > 0).merged(), None, amplitudes), apart=True)
    scheme = rounds.spread(2 * rounds.orders[0][0]).with_classes([rounds.grouping], 4)
    weights = np.random.default_rng(0).normal(size=scheme.weights.shape)
    return Plan(rounds.grouping, replace(scheme, weights=weights), 1, 0.0)


def commutes(plan, symmetry):
    gates, matrix = unitary(plan.to_circuit()), symmetry.to_matrix()
    return norm(gates @ matrix - matrix @ gates) < 1e-12


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_an_unrolled_formula_is_the_same_unitary_at_no_more_cost(seed, apart):
    rng = np.random.default_rng(seed)
    plain = grouped(as_terms(random_operator(rng, 4, 9, most=3) + ising(CHAIN, 0.4)).merged())
    formula = Plan(plain, published_scheme(PUBLISHED["Omelyan 2"], plain, backwards=False), 2, 0.0)
    rounds = Rounds(plain, apart=apart)
    free = Plan(rounds.grouping, rounds.unrolled(formula.scheme, 2), 1, 0.0)
    assert norm(unitary(free.to_circuit()) - unitary(formula.to_circuit())) < 1e-12
    assert cx_gates(free.to_circuit()) == free.two_qubit_gates == formula.two_qubit_gates


@pytest.mark.parametrize("seed", range(4))
def test_the_gates_of_any_weights_are_what_is_simulated(seed):
    operator = random_operator(np.random.default_rng(seed), 4, 8, most=2) + ising(CHAIN, 0.4)
    plan = with_any_weights(operator)
    assert plan.grouping.is_spare.any()
    assert not len(plan.grouping.central.terms)
    assert norm(unitary(plan.to_circuit()) - plan.dynamics.matrices()[0]) < 1e-12
    assert cx_gates(plan.to_circuit()) == plan.two_qubit_gates


@pytest.mark.parametrize(
    ("operator", "symmetries"),
    [
        (ising(CHAIN, 0.7), [SparsePauliOp("XXXX")]),
        (xxz(CHAIN), [total_z(4), field(4)]),
        (xxz(CHAIN) + SparsePauliOp(["IIZI", "ZIII"], [0.3, 0.7]), [total_z(4)]),
        (xxz(CHAIN, 0.0) + SparsePauliOp("ZIZI"), [total_z(4), SparsePauliOp("XXXX")]),
        (hubbard(2), [SparsePauliOp(["IIIZ", "IIZI"]), SparsePauliOp(["IZII", "ZIII"])]),
        (SparsePauliOp(["IIXX", "IYYI", "XXII"]), [SparsePauliOp(p) for p in ("IIIX", "IIYY")]),
        (pxp_chain(5), [SparsePauliOp(["IIIII", "IIZII", "IZIII", "IZZII"], [1, -1, -1, 1])]),
    ],
)
def test_no_weights_break_a_symmetry(operator, symmetries):
    plan = with_any_weights(operator)
    for symmetry in symmetries:
        assert norm((operator @ symmetry - symmetry @ operator).to_matrix()) < 1e-12
        assert commutes(plan, symmetry)


def test_a_state_frees_only_the_symmetries_that_it_lacks():
    neel = with_any_weights(xxz(CHAIN), "0101")
    assert (commutes(neel, total_z(4)), commutes(neel, field(4))) == (True, False)
    assert commutes(with_any_weights(xxz(CHAIN), "+-+-"), total_z(4) + field(4))
    parity = SparsePauliOp("XXXX")
    assert commutes(with_any_weights(ising(CHAIN, 0.7), "++++"), parity)
    assert not commutes(with_any_weights(ising(CHAIN, 0.7), "0000"), parity)


def test_a_bond_gets_the_coupling_that_the_field_turns_it_into():
    grouping = with_any_weights(ising(chain_edges(2), 0.9, 0.8)).grouping
    spares = grouping.terms.take(grouping.is_spare).to_sparse_pauli_op()
    assert sorted(spares.paulis.to_labels()) == ["IY", "YI", "YY"]


@pytest.mark.parametrize(
    ("edges", "colours"),
    [
        (CouplingMap.from_heavy_hex(7).get_edges(), 3),
        (CouplingMap.from_hexagonal_lattice(3, 3).get_edges(), 3),
        (CouplingMap.from_grid(5, 6).get_edges(), 4),
        (np.random.default_rng(0).permutation(20)[ring_edges(20)].tolist(), 2),
        (ring_edges(7), 3),
    ],
)
def test_a_step_has_the_fewest_colours(edges, colours):
    edges = sorted({tuple(sorted(edge)) for edge in edges})
    for operator, gates in (ising(edges, 1.0), 2), (xxz(edges), 3):
        rounds = Rounds(grouped(as_terms(operator)), apart=True)
        assert [rounds.cost([run], gate_depth) for run in rounds.orders[0][0]] == colours * [gates]
