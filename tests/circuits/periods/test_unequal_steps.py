import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp

from qiskit_replica.circuits.periods.experiment import read_experiment
from qiskit_replica.circuits.periods.trust import is_trusted
from tests.circuits.circuit_checks import assert_whole, layering_unitary
from tests.circuits.disguises import gates_of

BONDS = [(0, 1), (2, 3), (1, 2)]


def layers_at(share):
    fields = [("X", (q,), 0.1 * (1 - share)) for q in range(4)]
    return [fields, [("ZZ", bond, 0.12 * share) for bond in BONDS]]


def anneal(shares, order, direction):
    sequence = []
    for share in shares:
        outer, inner = layers_at(share)[::direction]
        half = [(label, qubits, angle / 2) for label, qubits, angle in outer]
        sequence += [outer, inner] if order == 1 else [half, inner, half]
    circuit = QuantumCircuit(4, global_phase=0.3)
    circuit.h(range(4))
    return circuit.compose(gates_of(sequence, 4))


def assert_steps(circuit, shares):
    experiment = read_experiment(circuit)
    assert_whole(experiment, circuit)
    product = np.eye(16)
    for step, share in zip(experiment.steps, shares, strict=True):
        terms = [term for layer in layers_at(share) for term in layer]
        expected = SparsePauliOp.from_sparse_list(terms, 4).to_matrix()
        assert np.abs(step.terms.matrix() - expected).max() < 1e-12
        product = layering_unitary(step) @ product
    assert np.abs(product - layering_unitary(experiment.layering)).max() < 1e-12
    return experiment.layering.notes


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("merged", [False, True])
def test_steps_with_other_angles_are_found(order, direction, merged):
    shares = [0.3, 0.35, 0.45, 0.6, 0.65]
    circuit = anneal(shares, order, direction)
    if merged:
        circuit = transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], optimization_level=1)
    assert assert_steps(circuit, shares) == ()


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("order", "merged"), [(1, False), (2, False), (2, True)])
def test_angles_may_be_zero_at_the_ends(order, merged, direction):
    shares = np.linspace(0, 1, 8)
    circuit = anneal(shares, order, direction)
    if merged:
        circuit = transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], optimization_level=1)
    notes = assert_steps(circuit, shares)
    # Steps that start with the layer that is 0 at first may as well start with the other.
    assert is_trusted(notes, has_target=False) == ((order, direction) != (1, -1))


def test_a_ramp_there_and_back_is_no_symmetric_formula():
    shares = [0.3, 0.5, 0.7, 0.5, 0.3]
    assert_steps(anneal(shares, 2, 1), shares)


@pytest.mark.parametrize("shares", [[0.3, 0.6], [0.5] * 4])
def test_two_steps_or_equal_ones_are_no_ramp(shares):
    assert read_experiment(anneal(shares, 1, 1)).steps == ()


@pytest.mark.parametrize(
    "weights",
    [
        [0.19, 0.5, 0.62, 0.5, 0.19],
        [0.08, 0.21, 0.35, -0.14, -0.04, 0.43, 0.22, 0.43, -0.04, -0.14, 0.35, 0.21, 0.08],
    ],
)
def test_the_stages_of_one_formula_are_no_ramp(weights):
    layers = layers_at(0.5)
    sequence = [
        [(label, qubits, weight * angle) for label, qubits, angle in layers[k % 2]]
        for k, weight in enumerate(weights)
    ]
    experiment = read_experiment(gates_of(sequence, 4))
    assert (experiment.steps, experiment.layering.reps, len(experiment.after)) == ((), 1, 0)
