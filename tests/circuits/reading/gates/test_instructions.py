import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.quantum_info import Operator, Pauli, random_clifford, random_hermitian, random_unitary

from qiskit_replica.circuits.reading.gates import instructions
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from tests.circuits.circuit_checks import assert_exact, read_circuit, terms

STANDARD = [g for g in library.get_standard_gate_name_mapping().values() if isinstance(g, Gate)]


def holding(*operations):
    circuit = QuantumCircuit(max(1, operations[0].num_qubits))
    for operation in operations:
        circuit.append(operation, range(operation.num_qubits)[::-1])
    return circuit


@pytest.mark.parametrize("gate", STANDARD, ids=lambda gate: gate.name)
def test_standard_gate_at_generic_and_clifford_angles(gate):
    rng = np.random.default_rng(1)
    count = len(gate.params)
    for angles in (rng.uniform(-9, 9, count), *rng.integers(-4, 5, (3, count)) * np.pi / 2):
        circuit = holding(gate.base_class(*angles))
        assert_exact(read_circuit(circuit), circuit)


@pytest.mark.parametrize(
    "operation",
    [
        *(library.UnitaryGate(random_unitary(2**n, seed=n)) for n in (1, 2, 3)),
        library.UnitaryGate(1j * Operator(library.CXGate()).data),
        library.UnitaryGate(Operator(library.HGate())),
        library.UnitaryGate(-np.eye(4)),
        library.HamiltonianGate(random_hermitian(4, seed=0).data, 3.0),
        library.PauliGate("XIY"),
        library.PermutationGate([2, 0, 3, 1]),
        library.LinearFunction([[1, 1], [0, 1]]),
        library.DiagonalGate(np.exp(1j * np.arange(4) ** 2)),
        library.MCXGate(3),
        library.QFTGate(3),
        library.CXGate(ctrl_state=0),
        library.RZZGate(0.3).control(1, annotated=True),
        random_clifford(3, seed=0),
        AnnotatedOperation(library.RXGate(5.0), PowerModifier(0.5)),
        AnnotatedOperation(library.U3Gate(1, 2, 3), [PowerModifier(-3), InverseModifier()]),
        AnnotatedOperation(library.SGate(), [InverseModifier(), ControlModifier(2, ctrl_state=1)]),
    ],
    ids=lambda operation: operation.name,
)
def test_other_operations(operation):
    circuit = holding(operation)
    assert_exact(read_circuit(circuit), circuit)


@pytest.mark.skipif(not hasattr(library, "PauliProductRotationGate"), reason="needs a newer Qiskit")
def test_pauli_product_rotation():
    circuit = holding(library.PauliProductRotationGate(Pauli("-XIY"), 2.4))
    assert terms(read_circuit(circuit)) == [("X0 Y2", -1.2)]


@pytest.mark.parametrize("angle", [1e-6, 0.3, np.pi / 2, 2.0])
def test_matrix_of_a_rotation_is_that_rotation(angle):
    circuit = holding(library.UnitaryGate(np.exp(2.9j) * Operator(library.RZZGate(angle)).data))
    product = read_circuit(circuit)
    assert terms(product) == [("Z0 Z1", round(angle / 2, 12))]
    assert_exact(product, circuit)


def test_clifford_matrices_are_changes_of_basis():
    cx = library.UnitaryGate(Operator(library.CXGate()))
    h = library.UnitaryGate(Operator(library.HGate()))
    circuit = QuantumCircuit(2)
    for gate, wires in [(h, [0]), (cx, [0, 1]), (library.RZGate(0.2), [1]), (cx, [0, 1]), (h, [0])]:
        circuit.append(gate, wires)
    assert terms(read_circuit(circuit)) == [("X0 Z1", 0.1)]


def test_definition_is_trusted_over_the_name():
    fakes = [Gate("rz", 1, [0.2]), Gate("rz", 1, [0.2]), Gate("barrier", 1, [])]
    for fake, real in zip(fakes, (library.RXGate, library.RYGate, library.RXGate), strict=True):
        fake.definition = holding(real(0.2))
    assert terms(read_circuit(holding(*fakes))) == [("X0", 0.1), ("Y0", 0.1), ("X0", 0.1)]


def test_loops_and_boxes():
    circuit = QuantumCircuit(2)
    with circuit.for_loop(range(10**9)), circuit.box():
        circuit.rx(0.2, 1)
        circuit.rzz(0.4, 0, 1)
    product = read_circuit(circuit)
    assert (product.reps, terms(product)) == (10**9, [("X1", 0.1), ("Z0 Z1", 0.2)])
    circuit.rx(0.1, 0)
    with pytest.raises(SizeLimitError, match="one period"):
        read_circuit(circuit)
    ramp = QuantumCircuit(1)
    with ramp.for_loop(range(3)) as index:
        ramp.rx(index * Parameter("a"), 0)
    with ramp.for_loop(range(0)):
        ramp.h(0)
    assert terms(read_circuit(ramp, parameters={"a": 0.2})) == [("X0", 0.1), ("X0", 0.2)]


def test_shared_definitions_are_read_once():
    gate = library.RXGate(0.1)
    for _ in range(30):
        outer = Gate("twice", 1, [])
        outer.definition = holding(gate, gate)
        gate = outer
    reader = instructions.GateReader()
    assert reader.circuit(holding(gate)).reps == 2**30
    assert reader.visited == 60


def test_limits(monkeypatch):
    gate = library.RXGate(0.1)
    for _ in range(instructions.MAX_NESTING + 1):
        outer = Gate("shell", 1, [])
        outer.definition = holding(gate)
        gate = outer
    with pytest.raises(SizeLimitError, match="nested"):
        read_circuit(holding(gate))
    with pytest.raises(SizeLimitError, match="7 qubits"):
        read_circuit(holding(library.UnitaryGate(np.eye(128))))
    monkeypatch.setattr(instructions, "MAX_INSTRUCTIONS", 50)
    with pytest.raises(SizeLimitError, match="50 instructions"):
        read_circuit(holding(gate))


def branch(circuit):
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(0)


def broken_loop(circuit):
    with circuit.for_loop(range(3)):
        circuit.break_loop()


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda c: (c.measure(1, 0), c.x(1)), r"qubits \[1\].*mid-circuit measurement"),
        (lambda c: c.reset(0), "'reset' is not unitary"),
        (lambda c: c.initialize([0, 1], 0), "'initialize'.*'reset'"),
        (branch, "'if_else' is classical control"),
        (broken_loop, "'break_loop' is classical control"),
        (lambda c: c.append(Gate("magic", 1, []), [0]), "'magic' has neither"),
        (lambda c: c.rx(np.inf, 0), "'rx' is inf"),
        (lambda c: c.append(library.UnitaryGate(np.ones((2, 2)), check_input=False), [0]), "not u"),
    ],
)
def test_refusals(add, message):
    circuit = QuantumCircuit(2, 1)
    add(circuit)
    with pytest.raises(ReplicaError, match=message):
        read_circuit(circuit)
