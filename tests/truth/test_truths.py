"""The truths against dense matrices, and the models against their definitions."""

import math
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

from tests.truth import fermions, models, mps, vectors
from tests.truth.gates import cx_count
from tests.truth.strang import SPLITTINGS, strang, strang_variants

STATE, TIME = "011010", 0.8
FREE = models.disordered_transverse_chain(6)
MIXED = models.disordered_mixed_field_chain(6)


def dense_losses(circuit, hamiltonian, time=TIME):
    """The process loss, and that from `STATE`."""
    echo = expm(1j * time * hamiltonian.to_matrix()) @ Operator(circuit).data
    index = int(STATE, 2)
    return [-2 * math.log(abs(each)) for each in (np.trace(echo) / len(echo), echo[index, index])]


def experiment(evolution):
    circuit = QuantumCircuit(len(STATE))
    circuit.x([qubit for qubit, bit in enumerate(STATE[::-1]) if bit == "1"])
    return circuit.compose(evolution)


def free_circuit(seed):
    rng, circuit = np.random.default_rng(seed), strang(FREE, TIME, 2, "fields inside")
    for low in rng.integers(5, size=12).tolist():
        circuit.rzz(rng.normal(0, 0.1), low + 1, low)
        circuit.rx(rng.normal(0, 0.1), low)
        circuit.ryy(rng.normal(0, 0.1), low, low + 1)
    return circuit


def test_state_vectors_agree_with_matrices():
    circuit = strang(MIXED, TIME, 2).compose(random_circuit(6, 2, max_operands=3, seed=3))
    process, state = dense_losses(circuit, MIXED)
    truth = vectors.VectorTruth(MIXED, TIME, STATE)
    assert vectors.process_loss(circuit, MIXED, TIME) == pytest.approx(process)
    assert truth.loss(circuit) == pytest.approx(state)
    assert truth.experiment_loss(experiment(circuit)) == pytest.approx(state)


def test_an_evolution_gate_counts_as_its_product_formula():
    gate, circuit = PauliEvolutionGate(MIXED, TIME), QuantumCircuit(6)
    circuit.append(gate, range(6))
    expected, _ = dense_losses(gate.definition, MIXED)
    assert expected > 0.1
    assert vectors.process_loss(circuit, MIXED, TIME) == pytest.approx(expected)


def test_a_measurement_is_refused():
    circuit = QuantumCircuit(6)
    circuit.measure_all()
    with pytest.raises(ValueError, match="is no gate"):
        vectors.process_loss(circuit, MIXED, TIME)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("basis", [None, ["cx", "u"], ["cz", "rz", "sx"]])
def test_fermions_agree_with_matrices_however_the_gates_are_written(seed, basis):
    def written(circuit):
        return transpile(circuit, basis_gates=basis, optimization_level=1) if basis else circuit

    circuit = free_circuit(seed)
    process, state = dense_losses(circuit, FREE)
    assert fermions.process_loss(written(circuit), FREE, TIME) == pytest.approx(process)
    assert fermions.state_loss(written(circuit), FREE, TIME, STATE) == pytest.approx(state)
    whole = written(experiment(circuit))
    assert fermions.experiment_loss(whole, FREE, TIME, STATE) == pytest.approx(state)


def test_fermions_know_every_free_term():
    terms = [(p, [2, 3], 0.1 * k) for k, p in enumerate(("YY", "ZY", "YZ"), 1)]
    hamiltonian, circuit = FREE + SparsePauliOp.from_sparse_list(terms, 6), free_circuit(0)
    expected, _ = dense_losses(circuit, hamiltonian)
    assert fermions.process_loss(circuit, hamiltonian, TIME) == pytest.approx(expected)


def test_fermions_keep_the_digits_of_a_tiny_loss_at_full_width():
    # Without fields Strang is exact, and one more rx(angle) loses angle^2 / 4.
    hamiltonian = models.transverse_chain([0.0] * 100)
    circuit = strang(hamiltonian, 2.0, 1)
    circuit.rx(2e-6, 40)
    expected = pytest.approx(1e-12, rel=1e-5, abs=0)
    assert fermions.process_loss(circuit, hamiltonian, 2.0) == expected
    assert fermions.state_loss(circuit, hamiltonian, 2.0, models.neel(100)) == expected


@pytest.mark.parametrize(
    ("gate", "arguments"),
    [("rz", (1e-5, 2)), ("rxx", (1e-5, 2, 3)), ("rzz", (0.1, 1, 3)), ("swap", (2, 3))],
)
@pytest.mark.parametrize("gates_after", [0, 1])
def test_fermions_refuse_a_circuit_that_is_not_free(gate, arguments, gates_after):
    circuit = free_circuit(0)
    getattr(circuit, gate)(*arguments)
    if gates_after:
        circuit.compose(free_circuit(1), inplace=True)
    with pytest.raises(fermions.NotFreeError):
        fermions.process_loss(circuit, FREE, TIME)


def test_fermions_refuse_a_z_field_and_a_changed_parity():
    circuit = free_circuit(0)
    with pytest.raises(fermions.NotFreeError, match="term Z"):
        fermions.process_loss(circuit, MIXED, TIME)
    circuit.z(2)
    with pytest.raises(fermions.NotFreeError, match="product of all X"):
        fermions.state_loss(circuit, FREE, TIME, STATE)


@pytest.mark.parametrize("steps", [1, 30])
def test_matrix_product_states_agree_with_matrices(steps):
    circuit, truth = strang(MIXED, TIME, steps), mps.MpsTruth(MIXED, TIME, STATE)
    _, expected = dense_losses(circuit, MIXED)
    assert truth.loss(circuit) == pytest.approx(expected, rel=1e-3)
    assert truth.experiment_loss(experiment(circuit)) == pytest.approx(expected, rel=1e-3)


def test_matrix_product_states_agree_with_fermions_on_a_wide_chain():
    hamiltonian, state = models.disordered_transverse_chain(24), models.neel(24)
    circuit = strang(hamiltonian, 0.4, 6)
    expected = fermions.state_loss(circuit, hamiltonian, 0.4, state)
    assert mps.MpsTruth(hamiltonian, 0.4, state).loss(circuit) == pytest.approx(expected, rel=1e-3)


SMALL_MODELS = {
    "mixed field": models.disordered_mixed_field_chain(4),
    "long range": models.long_range_ising(4),
    "J1-J2": models.j1_j2_chain(5),
    "Kitaev": models.kitaev_honeycomb(1),
    "Schwinger": models.schwinger(4),
    "PXP": models.pxp_chain(5),
    "Hubbard": models.hubbard_ladder(2),
}


@pytest.mark.parametrize("name", SMALL_MODELS)
@pytest.mark.parametrize("splitting", SPLITTINGS)
def test_strang_is_of_second_order(name, splitting):
    hamiltonian = SMALL_MODELS[name]
    truth = vectors.VectorTruth(hamiltonian, 0.1)
    coarse, fine = (truth.loss(strang(hamiltonian, 0.1, steps, splitting)) for steps in (1, 2))
    assert coarse / fine == pytest.approx(16, rel=0.1)


@pytest.mark.parametrize(
    ("hamiltonian", "splitting", "gates"),
    [
        (MIXED, "fields apart", 2 * 5 * 4),
        (MIXED, "fields inside", 3 * (3 * 5 + 2 * 4)),
        (FREE, "fields inside", 2 * (3 * 5 + 2 * 4)),
        (models.heisenberg(models.chain(6)), "fields inside", 3 * (3 * 5 + 2 * 4)),
        (models.pxp_chain(6), "fields inside", 4 * (2 * 5 + 2 * 4)),
    ],
)
def test_strang_takes_the_fewest_gates(hamiltonian, splitting, gates):
    assert cx_count(strang(hamiltonian, TIME, 4, splitting)) == gates


def test_strang_variants_differ_and_all_approximate_the_evolution():
    truth = vectors.VectorTruth(MIXED, 0.2)
    losses = [truth.loss(circuit) for _, circuit in strang_variants(MIXED, 0.2, 2)]
    assert len(set(losses)) == 2 * len(SPLITTINGS)
    assert max(losses) < 1e-3


def on_site(matrix, site, sites, below=None):
    below = np.eye(2) if below is None else below
    return reduce(np.kron, [np.eye(2)] * (sites - site - 1) + [matrix] + [below] * site)


def assert_equal_but_for_a_constant(hamiltonian, matrix):
    difference = hamiltonian.to_matrix() - matrix
    assert np.allclose(difference, difference[0, 0] * np.eye(len(matrix)))


def test_the_hubbard_ladder_is_that_of_fermions():
    c = [on_site(np.eye(2, k=1), mode, 8, np.diag([1, -1])) for mode in range(8)]
    hops = sum(c[s + a].T @ c[s + b] for s in (0, 4) for a, b in ((0, 1), (2, 3), (0, 2), (1, 3)))
    pairs = sum(c[site].T @ c[site] @ c[4 + site].T @ c[4 + site] for site in range(4))
    assert_equal_but_for_a_constant(models.hubbard_ladder(2), 4 * pairs - hops - hops.T)


def test_the_schwinger_model_obeys_gauss_law():
    z = [on_site(np.diag([1, -1]), site, 4) for site in range(4)]
    lower = [on_site(np.eye(2, k=1), site, 4) for site in range(4)]
    fields = np.cumsum([(z[k] + (-1) ** k * np.eye(16)) / 2 for k in range(3)], axis=0)
    hops = sum(lower[k].T @ lower[k + 1] for k in range(3))
    masses = sum((-1) ** k * z[k] / 2 for k in range(4))
    expected = hops + hops.T + 0.5 * masses + 0.5 * sum(fields @ fields)
    assert_equal_but_for_a_constant(models.schwinger(4), expected)
