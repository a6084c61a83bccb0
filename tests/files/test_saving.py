"""A circuit file reads back as the same experiment, with either reader, or is not written."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ClassicalRegister,
    Clbit,
    ControlModifier,
    Gate,
    InverseModifier,
    QuantumRegister,
    library,
)
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import UnrollForLoops

import qiskit_replica as qr
from qiskit_replica.files.saving import save_circuits

# From Qiskit's importer, and from its matrix of an evolution gate.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:sp(lu|solve)")


def read_back(circuit, path):
    save_circuits([circuit], str(path))
    if path.suffix == ".qasm":
        return qr.load_circuit(path), qasm3.load(str(path))
    with path.open("rb") as file:
        return qr.load_circuit(path), *qpy.load(file)


def matrix(circuit):
    """What runs: an evolution gate is its formula."""
    return Operator(UnrollForLoops()(circuit).decompose("PauliEvolution")).data


def placed(operation):
    circuit = QuantumCircuit(3, global_phase=0.3)
    circuit.append(operation, [2, 0, 1][: operation.num_qubits])
    return circuit


def custom(name, angle=0.2):
    body = QuantumCircuit(2, name=name, global_phase=angle)
    body.rx(angle, 0)
    body.ecr(0, 1)
    return body.to_gate()


def looped(values, angle):
    circuit = QuantumCircuit(2)
    with circuit.for_loop(values) as k:
        circuit.rx(angle(k), 1)
        circuit.append(custom("step"), [1, 0])
    return circuit


def standard_gates():
    circuit, random = QuantumCircuit(4), np.random.default_rng(1)
    for gate in library.get_standard_gate_name_mapping().values():
        # The exporter defines a gate anew for other angles.
        for _ in range((2 if gate.params else 1) * isinstance(gate, Gate)):
            qubits = random.permutation(4)[: gate.num_qubits].tolist()
            circuit.append(gate.base_class(*random.normal(size=len(gate.params))), qubits)
    return circuit


CIRCUITS = {
    "standard gates": standard_gates(),
    "state": placed(library.StatePreparation([0.6, 0, 0, 0.8j])),
    "label": placed(library.StatePreparation("+l")),
    "unitary": placed(library.UnitaryGate(random_unitary(8, seed=1))),
    "diagonal": placed(library.DiagonalGate(np.exp(1j * np.arange(4)))),
    "hamiltonian": placed(library.HamiltonianGate(SparsePauliOp(["XY", "ZI"]).to_matrix(), 0.3)),
    "evolution": placed(
        library.PauliEvolutionGate(
            SparsePauliOp(["XYI", "ZIZ", "III"]), 0.3, synthesis=SuzukiTrotter(reps=2)
        )
    ),
    "clifford": placed(random_clifford(2, seed=1)),
    "permutation": placed(library.PermutationGate([1, 2, 0])),
    "annotated": placed(AnnotatedOperation(custom("g"), [InverseModifier(), ControlModifier(1)])),
    "open control": placed(library.RYGate(0.3).control(2, ctrl_state=1, annotated=False)),
    "one name twice": placed(custom("h")).compose(placed(custom("h", 0.5))),
    "loop": looped(range(3), lambda _: 0.1),
    "loop variable": looped([1, -4], lambda k: k / 10),
}


@pytest.mark.parametrize("suffix", [".qasm", ".qpy"])
@pytest.mark.parametrize("name", CIRCUITS)
def test_the_unitary_and_its_phase_come_back(tmp_path, name, suffix):
    for loaded in read_back(CIRCUITS[name], tmp_path / f"out{suffix}"):
        np.testing.assert_allclose(matrix(loaded), matrix(CIRCUITS[name]), rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", ["my bits", "for", "rx", "pi", "tau", "2", "é", "q"])
def test_odd_names_keep_the_state_and_the_measurements(tmp_path, name):
    circuit = QuantumCircuit(QuantumRegister(2, f"{name}0"), ClassicalRegister(2, name))
    circuit.initialize([0.6, 0, 0.8j, 0])
    circuit.delay(16, 0)
    circuit.measure([0, 1], [1, 0])
    for loaded in read_back(circuit, tmp_path / "out.qasm"):
        ends = [loaded.find_bit(bit).index for g in loaded[-2:] for bit in (*g.qubits, *g.clbits)]
        assert ends == [0, 1, 1, 0]
        gates = [gate for gate in loaded if isinstance(gate.operation, Gate)]
        state = Operator(QuantumCircuit.from_instructions(gates, qubits=loaded.qubits)).data[:, 0]
        assert np.allclose(state * np.exp(1j * loaded.global_phase), [0.6, 0, 0.8j, 0])


def routed(*, measured, edges=((0, 1), (1, 2), (0, 2))):
    circuit = QuantumCircuit(3)
    for edge in edges:
        circuit.rzz(0.3, *edge)
    if measured:
        circuit.measure_all()
    line = CouplingMap.from_line(4)
    return transpile(circuit, coupling_map=line, optimization_level=0, seed_transpiler=1)


def test_a_layout_may_go_if_no_qubit_moves_or_the_measurements_follow(tmp_path):
    for circuit in routed(measured=True), routed(measured=False, edges=[(0, 1)]):
        for loaded in read_back(circuit, tmp_path / "out.qasm"):
            assert (loaded.num_qubits, loaded.size()) == (4, circuit.size())


def with_bits_out_of_order():
    circuit = QuantumCircuit(QuantumRegister(1), ClassicalRegister(1), [Clbit()])
    circuit.measure(0, 1)
    return circuit


def nearly_special():
    generator = SparsePauliOp(["XX", "YY"], [0.3, 1e-6])
    return placed(library.HamiltonianGate(generator.to_matrix(), 1))


@pytest.mark.parametrize(
    ("circuit", "cause"),
    [
        (routed(measured=False), "routing has moved its qubits"),
        (with_bits_out_of_order(), "on other bits"),
        (nearly_special(), "would change by"),
        (placed(Gate("unknown", 1, [])), "unknown"),
    ],
)
def test_a_refusal_leaves_the_old_file_and_its_way_out_works(tmp_path, circuit, cause):
    (path := tmp_path / "out.qasm").write_text("old")
    with pytest.raises(qr.ReplicaError, match=rf"(?s){cause}.*Write a \.qpy file"):
        save_circuits([circuit], str(path))
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "old")
    for loaded in read_back(circuit, tmp_path / "out.qpy"):
        assert loaded == circuit
        assert loaded.layout == circuit.layout
