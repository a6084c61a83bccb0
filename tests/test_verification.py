import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from tests.dense import distance, evolution, evolve, norm, ring_edges, unitary


def test_ring_errors():
    kicked = qr.kicked_ising(ring_edges(8), 0.6, 0.05)
    checks = [qr.verify(kicked, qr.synthesize(kicked, order)) for order in range(1, 6)]
    expected = [8.807e-3, 2.057e-4, 8.826e-6, 4.988e-7, 3.466e-8]
    assert [check.distance for check in checks] == pytest.approx(expected, rel=3e-4)
    assert all(check.within_bound for check in checks)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_distance_scales_with_the_next_power_of_the_kick(order):
    circuits = [qr.kicked_ising(ring_edges(6), 0.6, strength) for strength in (0.02, 0.01)]
    large, small = (qr.verify(x, qr.synthesize(x, order)).distance for x in circuits)
    assert np.log2(large / small) == pytest.approx(order + 1, abs=0.03)


def test_a_period_is_simulated_with_all_its_repeats():
    steps = qr.kicked_ising(ring_edges(4), 0.6, 0.05, reps=3).to_circuit()
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    period = qr.find_period(circuit.compose(steps))
    expansion = qr.synthesize(period, order=2)
    check = qr.verify(period, expansion)
    assert period.reps == 3
    assert check.within_bound
    assert check.distance == pytest.approx(qr.verify(steps, expansion).distance, rel=1e-9)


def test_a_wrong_hamiltonian_or_phase_is_caught():
    circuit = qr.kicked_ising(ring_edges(4), 0.6, 0.05).to_circuit()
    expansion = qr.synthesize(circuit)
    assert not qr.verify(qr.kicked_ising(ring_edges(4), 0.6, 0.0501), expansion).within_bound
    circuit.global_phase += 0.01
    assert qr.verify(circuit, expansion).distance == pytest.approx(0.01, rel=1e-3)


def test_the_real_gates_are_run_whatever_their_names():
    impostor = Gate("rzz", 2, [0.3])
    impostor.definition = QuantumCircuit(2, global_phase=0.2)
    impostor.definition.rxx(0.3, 0, 1)
    circuit, body, turn = QuantumCircuit(2), QuantumCircuit(2), Parameter("k")
    body.rz(0.01 * turn, 0)
    circuit.append(impostor, [0, 1])
    circuit.for_loop(range(3), turn, body, [0, 1], [])
    circuit.append(evolution(SparsePauliOp(["XI", "ZI"]), 0.03), [0, 1])
    circuit.measure_all()
    check = qr.verify(circuit, qr.synthesize(circuit, 4))
    assert check.within_bound
    assert check.error_bound < 1e-5


def test_the_local_measure_matches_matrices():
    kicked = qr.kicked_ising(ring_edges(6), 0.6, 0.1)
    expansion, spin = qr.synthesize(kicked, 2), SparsePauliOp("IIIIIX")
    evolved = (
        u.conj().T @ spin.to_matrix() @ u for u in (unitary(kicked), evolve(expansion.hamiltonian))
    )
    expected = norm(next(evolved) - next(evolved))
    assert qr.verify(kicked, expansion, observable=spin).observable_distance == pytest.approx(
        expected
    )


def test_lanczos_agrees_with_matrices_on_a_padded_circuit():
    width = 11
    narrow = qr.kicked_ising(ring_edges(6), 0.6, 0.1, reps=2).to_circuit()
    narrow.global_phase += 0.4
    wide = QuantumCircuit(width).compose(narrow, range(width - 6, width))
    spin = SparsePauliOp("XIIIII")
    exact = qr.verify(narrow, small := qr.synthesize(narrow, 2), observable=spin)
    padded = spin.apply_layout(range(width - 6, width), width)
    check = qr.verify(wide, qr.synthesize(wide, 2), observable=padded)
    assert check.method == "state vectors, Lanczos norm"
    assert check.distance == pytest.approx(distance(narrow, small), rel=1e-3)
    assert check.observable_distance == pytest.approx(exact.observable_distance, rel=1e-2)


def test_bad_checks_are_named():
    small, wide = (qr.kicked_ising(ring_edges(sites), 0.6, 0.05) for sites in (4, 30))
    with pytest.raises(qr.ReplicaError, match="expansion has 4 qubits and the circuit has 30"):
        qr.verify(wide, qr.synthesize(small, 1))
    with pytest.raises(qr.SizeLimitError, match="30 qubits"):
        qr.verify(wide, qr.synthesize(wide, 1))
    with pytest.raises(qr.ReplicaError, match="result of synthesize"):
        qr.verify(small, small.drift)
