import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap

from qiskit_replica.design.devices.device import as_device
from qiskit_replica.design.devices.native import for_device
from tests.truth.devices import generic, on_own_qubits

ONE_WAY = CouplingMap([(1, 0)])

TARGETS = {
    "cz": generic(2),
    "rzz": generic(2, has_rzz=True),
    "ecr": generic(ONE_WAY, ("ecr", "rz", "sx", "x")),
    "cx": generic(ONE_WAY, ("cx", "rz", "sx", "x")),
}


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize(
    ("angles", "in_cx", "in_rzz"),
    [
        ((0, 0, np.pi), 0, 0),
        ((0, 0, -np.pi / 2), 1, 1),
        ((0, 0, -2.5), 2, 1),
        ((3e-7, 0, 0), 2, 1),
        ((3e-13, 0.4, 0), 2, 1),
        ((0.4, -1e-8, 0), 2, 2),
        ((np.pi / 2, np.pi / 2, 1e-6), 3, 3),
        ((np.pi / 2, np.pi / 2, np.pi / 2), 3, 3),
    ],
)
def test_a_block_takes_the_fewest_gates_and_loses_no_small_angle(name, angles, in_cx, in_rzz):
    circuit = QuantumCircuit(2, global_phase=0.3)
    for seed, (gate, angle) in enumerate(zip(("rxx", "ryy", "rzz"), angles, strict=True)):
        getattr(circuit, gate)(angle, 0, 1)
        end = QuantumCircuit(2)
        end.unitary(random_unitary(2, seed), seed % 2)
    circuit = end.compose(circuit).compose(end)
    written, rounding = for_device(circuit, as_device(TARGETS[name]), (1, 0))
    assert written.num_nonlocal_gates() == (in_rzz if name == "rzz" else in_cx)
    distance = np.linalg.norm(Operator(on_own_qubits(written)).data - Operator(circuit).data, 2)
    assert distance <= rounding < 1e-10
    for gate in written.data:
        qubits = tuple(written.find_bit(qubit).index for qubit in gate.qubits)
        assert TARGETS[name].instruction_supported(gate.name, qubits)
        assert gate.name != "rzz" or 0 <= gate.params[0] <= np.pi / 2


@pytest.mark.parametrize("places", [(0, 1, 2), None])
@pytest.mark.parametrize("size", [1e-7, 1e-11])
def test_gates_near_the_identity_or_a_clifford_gate_are_kept_or_counted(size, places):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(4)
    for turn in 0, np.pi / 2, np.pi:
        for qubit in range(4):
            circuit.u(*(turn + size * rng.normal(size=3)), qubit)
        for pair in (0, 1), (1, 2), (0, 2):
            circuit.rzz(size * rng.normal(), *pair)
        written, rounding = for_device(circuit, as_device(generic(4)), places)
        difference = Operator(on_own_qubits(written)).data - Operator(circuit).data
        assert np.linalg.norm(difference, 2) <= rounding < 1e-9


def test_what_the_decomposition_changes_is_counted():
    circuit = QuantumCircuit(2)
    circuit.unitary((1 + 1e-9) * random_unitary(4, 0).data, [0, 1])
    written, rounding = for_device(circuit, as_device(TARGETS["cz"]), (0, 1))
    difference = Operator(on_own_qubits(written)).data - Operator(circuit).data
    assert 5e-10 < np.linalg.norm(difference, 2) <= rounding
