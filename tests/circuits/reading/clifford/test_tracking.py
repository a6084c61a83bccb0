import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

from qiskit_replica.circuits.reading.clifford import tracking
from qiskit_replica.exceptions import SizeLimitError
from tests.circuits.circuit_checks import assert_exact, dense, read_circuit


def random_clifford_circuit(rng, width, length):
    circuit = QuantumCircuit(width)
    for name in rng.choice(["h", "s", "sdg", "y", "sx", "cx", "cz", "ecr", "swap"], length):
        wires = rng.permutation(width)[: 2 if name in ("cx", "cz", "ecr", "swap") else 1]
        getattr(circuit, name)(*wires.tolist())
    return circuit


@pytest.mark.parametrize("seed", range(20))
def test_leftover_clifford_is_exact_with_its_phase(seed):
    circuit = random_clifford_circuit(np.random.default_rng(seed), 4, 50)
    product = read_circuit(circuit)
    assert_exact(product, circuit)
    assert "do not cancel" in product.notes[0]


def test_circuit_undone_by_another_spelling_is_a_pure_phase():
    phases = set()
    for seed in range(20):
        circuit = random_clifford_circuit(np.random.default_rng(seed), 4, 40)
        circuit.compose(Clifford(circuit).adjoint().to_circuit(), inplace=True)
        product = read_circuit(circuit)
        assert product.factors == product.notes == ()
        np.testing.assert_allclose(dense(product), Operator(circuit).data, atol=1e-13)
        phases.add(round(product.identity_angle, 9))
    assert len(phases) > 4


def disordered_chain(width, steps):
    """Kicks near pi and Hadamards that never cancel send it through every stage of closing."""
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(width)
    circuit.h(circuit.qubits)
    for _ in range(steps):
        for qubit in range(width):
            circuit.u(3 + 0.1 * rng.random(), -np.pi / 2, np.pi / 2, qubit)
        for qubit in range(width - 1):
            circuit.cx(qubit, qubit + 1)
            circuit.rz(rng.random(), qubit + 1)
            circuit.cx(qubit, qubit + 1)
    return circuit


@pytest.mark.parametrize("larger", [(320, 3), (40, 27)])
def test_work_per_gate_does_not_grow_with_width_or_depth(larger, monkeypatch):
    made = []
    start = tracking.CliffordFrame.__init__
    monkeypatch.setattr(
        tracking.CliffordFrame, "__init__", lambda *a: made.append(a[0]) or start(*a)
    )

    def work_per_gate(circuit):
        made.clear()
        read_circuit(circuit)
        return sum(frame.work for frame in made) / len(circuit)

    assert work_per_gate(disordered_chain(*larger)) < 1.2 * work_per_gate(disordered_chain(40, 3))


def test_a_long_ladder_that_is_never_undone_leaves_short_strings():
    circuit = QuantumCircuit(100)
    circuit.h(0), circuit.cx(range(99), range(1, 100))
    assert max(len(pauli) for pauli, _ in read_circuit(circuit).terms) == 2


def test_strings_that_grow_without_end_are_refused(monkeypatch):
    monkeypatch.setattr(tracking, "MAX_FRAME_WORK", 5000)
    circuit = QuantumCircuit(200)
    circuit.cx(range(199), range(1, 200))
    with pytest.raises(SizeLimitError, match="state preparation"):
        read_circuit(circuit)
