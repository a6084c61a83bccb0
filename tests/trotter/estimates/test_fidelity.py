import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from qiskit_replica.trotter.estimates import fidelity, scaling, traces
from tests.benchmarks.fidelity import grid, ising
from tests.dense import (
    bonds,
    evolution,
    evolve,
    field,
    pauli_sum,
    random_operator,
    ring_edges,
    unitary,
)
from tests.trotter.ring import ring_case
from tests.truth.fermions import process_loss
from tests.truth.models import transverse_chain


def dense_loss(circuit, exact):
    return -2 * np.log(abs(np.vdot(exact, circuit)) / len(exact))


def ising_ring(sites, step, steps, order=2):
    kicks = SparsePauliOp.from_sparse_list([("X", [q], 0.7) for q in range(sites)], sites)
    return evolution([kicks, bonds(ring_edges(sites), sites)], step * steps, order, steps)


def free_fermion_loss(sites, step, steps, order=2):
    """The same ring's loss from its independent pairs of modes, with antiperiodic fermions."""
    loss = 0.0
    for momentum in np.pi * np.arange(1, sites, 2) / sites:
        kick = pauli_sum(Z=1.4)
        bond = pauli_sum(Z=2 * np.cos(momentum), X=2 * np.sin(momentum))
        period = evolve(step * bond)
        half = evolve(step * kick / order)
        period = half @ period @ half if order == 2 else period @ half
        exact = evolve(step * steps * (kick + bond))
        overlap = np.vdot(exact, np.linalg.matrix_power(period, steps)).real
        loss -= 2 * np.log((2 + overlap) / 4)
    return loss


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_circuit_is_exact_with_any_target(seed):
    rng = np.random.default_rng(seed)
    operator = random_operator(rng, 5, 12, most=5)
    gate = evolution(operator, 0.6, 1 + seed % 2, 3)
    target = 0.6 * operator + 0.02 * seed * random_operator(rng, 5, 2) + pauli_sum(IIIII=0.3)
    found = qr.trotter_error(gate, target=target).fidelity()
    assert found.exact
    assert found.loss == pytest.approx(dense_loss(unitary(gate), evolve(target)), rel=1e-9)
    assert found.value == pytest.approx(math.exp(-5 * found.loss_per_qubit))
    assert found.uncertainty < 1e-11


def test_exponentials_that_stay_whole():
    circuit, matrix, exact = ring_case(5, 1.0, 0.3, 4, 2)
    found = qr.trotter_error(circuit).fidelity()
    assert found.loss == pytest.approx(dense_loss(matrix, exact))
    assert found.equivalent_gate_error == pytest.approx(found.loss / (4 * 5 * 2))


@pytest.mark.parametrize("sites", [6, 12])
def test_the_loss_keeps_its_digits_where_the_fidelity_rounds_to_one(sites):
    tiny = qr.trotter_error(ising_ring(sites, 1e-4, 1)).fidelity()
    # One short Strang step errs by its two double commutators, over 24 and over 12.
    true = sites * 1e-24 * (128 * 0.7**4 / 24**2 + 128 * 0.7**2 / 12**2)
    assert tiny.value == 1
    assert f"1 - {tiny.loss:.3g}" in repr(tiny)
    assert tiny.exact == (sites == 6)
    assert tiny.loss == pytest.approx(true, rel=1e-3 if tiny.exact else 0.02, abs=0)
    assert abs(tiny.loss - true) < tiny.loss_uncertainty


def test_random_states_state_their_uncertainty():
    found = qr.trotter_error(ising_ring(12, 0.2, 4)).fidelity()
    assert (found.exact, found.from_patches) == (False, False)
    assert abs(found.loss - free_fermion_loss(12, 0.2, 4)) < found.loss_uncertainty
    assert found.loss_uncertainty < 0.03 * found.loss


@pytest.mark.parametrize(("step", "steps", "order"), [(0.3, 10, 2), (0.05, 30, 1)])
def test_patches_give_the_fidelity_of_a_wide_ring(step, steps, order):
    error = qr.trotter_error(ising_ring(60, step, steps, order))
    found, true = error.fidelity(max_qubits=10), free_fermion_loss(60, step, steps, order)
    assert found.from_patches
    assert abs(found.loss - true) < found.loss_uncertainty < 0.25 * true
    assert abs(found.value - math.exp(-true)) < found.uncertainty
    assert error.fidelity(max_qubits=10) == found
    assert "patches of 10 qubits" in repr(found)


def test_open_patches_stand_for_a_lattice_of_higher_degree():
    edges = [(q, (q + hop) % 12) for q in range(12) for hop in (1, 4)]
    error = qr.trotter_error(evolution([field(12), bonds(edges, 12)], 0.6, 4, 2))
    whole, found = error.fidelity(), error.fidelity(max_qubits=8)
    assert found.loss == pytest.approx(whole.loss, rel=0.25)
    assert abs(found.loss - whole.loss) < found.loss_uncertainty


def free_chain(fields, time, order, steps):
    chain = transverse_chain(fields)
    gate = evolution(chain, time, order, steps)
    return qr.trotter_error(gate), process_loss(gate.definition, chain, time)


def small_torus():
    error = qr.trotter_error(evolution(ising(grid(3, 4, periodic=True), 1), 0.4, 2, 2))
    return error, error.fidelity().loss


def fitted_chain():
    chain = transverse_chain([1.0] * 14)
    circuit = qr.design_circuit(evolution(chain, 1.0), two_qubit_gates=78).to_circuit()
    return qr.trotter_error(circuit, target=chain), process_loss(circuit, chain, 1.0)


DISORDER = np.random.default_rng(0).uniform(0.2, 2, 30).tolist()

DOUBTS = {
    "trend": (scaling, "_DOUBT_OF_THE_TREND", 6, lambda: free_chain([0.7] * 30, 1.5, 1, 15)),
    "misfit": (scaling, "_DOUBT_OF_THE_MISFIT", 6, lambda: free_chain(DISORDER, 2.0, 2, 10)),
    "edges": (scaling, "_DOUBT_OF_THE_EDGES", 7, small_torus),
    "tuned gates": (scaling, "_DOUBT_OF_TUNED_GATES", 6, fitted_chain),
    "random states": (traces, "_STANDARD_ERRORS", 12, lambda: free_chain([1.0] * 30, 0.3, 2, 1)),
}


@pytest.mark.parametrize("term", DOUBTS)
def test_each_term_of_the_uncertainty_has_a_case_that_needs_it(monkeypatch, term):
    module, factor, size, case = DOUBTS[term]
    error, true = case()
    found = error.fidelity(max_qubits=size)
    monkeypatch.setattr(module, factor, 0.0)
    without = replace(error).fidelity(max_qubits=size)  # The copy has kept no fidelity.
    assert without.loss_uncertainty < abs(found.loss - true) < found.loss_uncertainty


def test_one_wrong_term_is_found_in_a_very_wide_chain():
    couplings = bonds(ring_edges(400), 400)
    wrong = bonds([(257, 258)], 400, weights=[0.05])
    error = qr.trotter_error(evolution(couplings, 1.0), target=couplings + wrong)
    assert error.fidelity(max_qubits=6).value == pytest.approx(np.cos(0.05) ** 2, rel=1e-4)


def test_every_region_of_an_uneven_chain_has_its_own_patch():
    # A field of 2 pi for each step is resonant, and loses far more than its weight suggests.
    fields = np.random.default_rng(0).uniform(0.9, 1.1, 120)
    fields[[20, 100]] = 40, 10 * np.pi
    chain = transverse_chain(fields.tolist())
    gate = evolution(chain, 0.5, 2, 5)
    found = qr.trotter_error(gate).fidelity(max_qubits=8)
    assert found.loss == pytest.approx(process_loss(gate.definition, chain, 0.5), rel=0.1)


def test_separate_parts_add_up_and_idle_qubits_add_nothing():
    part = random_operator(np.random.default_rng(5), 4, 9)
    places = [0, 7, 9, 30], [1, 2, 20, 21], [3, 4, 5, 6]
    whole = sum(part.apply_layout(qubits, 40) for qubits in places)
    found = qr.trotter_error(evolution(whole, 0.5, 1, 2)).fidelity()
    one = dense_loss(unitary(evolution(part, 0.5, 1, 2)), evolve(0.5 * part))
    assert found.exact
    assert found.loss_per_qubit == pytest.approx(3 * one / 40)


def test_commuting_gates_lose_nothing():
    for x in evolution(bonds(list(combinations(range(30), 2)), 30), 5.0, 1, 3), QuantumCircuit(2):
        found = qr.trotter_error(x).fidelity()
        assert (found.value, found.uncertainty, found.exact) == (1, 0, True)
    assert found.equivalent_gate_error is None


def test_saturated_patches_give_an_upper_limit():
    found = qr.trotter_error(ising_ring(60, 0.8, 10)).fidelity(max_qubits=8)
    assert found.saturated
    assert 10 < found.loss < free_fermion_loss(60, 0.8, 10)
    assert found.uncertainty == found.value
    assert "at most" in repr(found)


def test_a_trace_of_zero_gives_an_upper_limit():
    gate = evolution(pauli_sum(X=np.pi / 2), 1.0)
    found = qr.trotter_error(gate, target=pauli_sum(Z=0.1)).fidelity()
    assert found.saturated
    assert found.value < 1e-20


def test_a_million_steps_take_smaller_patches(monkeypatch):
    monkeypatch.setattr(fidelity, "_PATCH_WORK", 1e6)
    found = qr.trotter_error(ising_ring(30, 2e-6, 10**6, 1)).fidelity()
    assert found.num_qubits == 8
    shorter = free_fermion_loss(30, 2e-3, 1000, 1)
    assert abs(found.loss - shorter * 1e-6) < found.loss_uncertainty < 0.3 * found.loss


def test_equal_patches_are_simulated_once(monkeypatch):
    widths, simulate = [], scaling.sampled_loss

    def counting(patch, samples, seed):
        widths.append(patch.num_qubits)
        return simulate(patch, samples, seed=seed)

    monkeypatch.setattr(scaling, "sampled_loss", counting)
    qr.trotter_error(ising_ring(200, 0.1, 2)).fidelity(max_qubits=10)
    assert 1 <= widths.count(10) <= 3


def test_terms_that_are_not_local_are_refused():
    operator = bonds(list(combinations(range(40), 2)), 40) + field(40)
    error = qr.trotter_error(evolution(operator, 0.01))
    with pytest.raises(qr.SizeLimitError, match=r"not local.*14 of the 40.*average_bound"):
        error.fidelity()
    with pytest.raises(qr.ReplicaError, match="max_qubits is 0"):
        error.fidelity(max_qubits=0)
