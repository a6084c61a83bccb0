import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter
from qiskit.transpiler import CouplingMap

from qiskit_replica.circuits.periods.finding import find_period
from qiskit_replica.exceptions import ReplicaError
from tests.circuits.circuit_checks import RING, kicked_ising, layers, read_circuit, terms

CHAIN = [(0, 1), (1, 2)]


def gates(text):
    return QuantumCircuit.from_qasm_str('OPENQASM 2.0; include "qelib1.inc"; qreg q[3];' + text)


def shape(circuit, **options):
    """The sizes of the parts, once they are shown to make up the circuit."""
    found = find_period(circuit, **options)
    whole = Operator(found.remainder) @ Operator(found.period).power(found.reps)
    whole = whole @ Operator(found.preparation)
    np.testing.assert_allclose(whole.data, Operator(circuit).data, atol=1e-12)
    return len(found.preparation), len(found.period), found.reps, len(found.remainder)


STEP = "rx(0.1) q; cx q[0],q[1]; rz(0.6) q[1]; cx q[0],q[1]; rzz(0.6) q[1],q[2];"
ENTANGLING = "cx q[1],q[0]; ry(0.7) q[1]; cx q[1],q[0];"
SPELLED = "rzz(0.6) q[0],q[1]; rzz(0.6) q[1],q[2]; h q; rz(0.1) q; h q;"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", (0, 0, 1, 0)),
        (STEP, (0, 7, 1, 0)),
        (STEP * 6, (0, 7, 6, 0)),
        ("ry(0.7) q[0]; cx q[0],q[1];" + STEP * 2, (2, 7, 2, 0)),
        (ENTANGLING + "rx(0.1) q; rzz(0.6) q[0],q[1];" * 10, (3, 4, 10, 0)),
        (STEP * 3 + "rx(0.1) q;", (0, 7, 3, 3)),
        ("x q[1]; barrier q;" + STEP * 5 + "h q;", (1, 7, 5, 3)),
        ("h q;" + SPELLED * 4, (3, 11, 4, 0)),
        ("x q[2];" + "rx(0.1) q[0]; rzz(0.2) q[0],q[1];" * 3, (1, 2, 3, 0)),
        ("h q;" + SPELLED, (3, 11, 1, 0)),
        ("h q; rz(0.1) q; h q; rzz(0.6) q[0],q[1];", (0, 10, 1, 0)),
        ("ry(pi/2) q; rx(pi) q;" + STEP, (6, 7, 1, 0)),
        ("h q[0]; cx q[0],q[1]; cx q[1],q[2];" + STEP, (3, 7, 1, 0)),
        ("x q[1];" + STEP, (1, 7, 1, 0)),
        ("rx(pi) q; rzz(0.6) q[0],q[1]; rzz(0.6) q[1],q[2];", (0, 5, 1, 0)),
        ("rz(0.3) q[0]; rz(0.3) q[0]; rz(0.3) q[0];" + STEP, (0, 10, 1, 0)),
    ],
)
def test_parts(text, expected):
    circuit = gates(text)
    circuit.global_phase = -0.4
    assert shape(circuit) == expected


@pytest.mark.parametrize("seed", range(25))
def test_random_period_is_found_in_any_gate_order(seed):
    circuit = random_circuit(3, seed % 3, seed=seed + 100) if seed % 3 else QuantumCircuit(3)
    step = random_circuit(3, 3, seed=seed)
    for _ in range(5):
        circuit.compose(step, inplace=True)
    if seed % 2:
        circuit.compose(random_circuit(3, 1, seed=seed + 200), inplace=True)
    assert shape(dag_to_circuit(circuit_to_dag(circuit)))[2] >= 5


@pytest.mark.parametrize("steps", [3, 4, 7])
def test_ends_that_hold_most_of_a_period_do_not_hide_it(steps):
    step = gates(STEP).compose(gates(SPELLED))
    step.rx(Parameter("h"), range(3))
    circuit = gates("ry(0.7) q;")
    for gate in list(step) * steps + list(step)[:-3]:
        circuit.append(gate.operation, [step.find_bit(qubit).index for qubit in gate.qubits])
    found = find_period(circuit)
    assert (found.reps, len(found.period)) == (steps, len(step))


def test_keywords_overrule():
    circuit = gates("h q; barrier q;" + STEP * 6)
    assert shape(circuit, reps=3) == (3, 14, 3, 0)
    assert shape(circuit, reps=1) == (3, 42, 1, 0)
    assert shape(circuit, preparation=0) == (0, 45, 1, 0)
    assert shape(circuit, preparation=10) == (10, 7, 5, 0)
    assert shape(circuit, preparation=6) == (6, 7, 5, 4)
    assert shape(circuit, preparation=3, reps=2) == (3, 21, 2, 0)
    for options, message in [
        ({"reps": 7}, "reps=7"),
        ({"reps": 0}, "reps is 0"),
        ({"reps": 2.0}, "reps is 2.0"),
        ({"reps": 6, "preparation": 0}, "reps=6"),
        ({"preparation": -1}, "preparation is -1"),
        ({"preparation": 46}, "only 45"),
    ]:
        with pytest.raises(ReplicaError, match=message):
            find_period(circuit, **options)


def test_initialisation_measurements_and_unbound_parameters():
    circuit = QuantumCircuit(3)
    circuit.reset(0)
    circuit.initialize([0.6, 0.8], 1)
    circuit.compose(kicked_ising(CHAIN, Parameter("J"), 0.2, steps=4), inplace=True)
    circuit.measure_all()
    found = find_period(circuit)
    assert repr(found).split() == [
        *("Circuit", "of", "4", "periods", "part", "instructions"),
        *("preparation", "2", "period", "5", "remainder", "0", "measurements", "3"),
    ]
    assert terms(read_circuit(found.period, parameters={"J": 1}))[-1] == ("Z1 Z2", 0.5)
    circuit.x(0)
    with pytest.raises(ReplicaError, match="mid-circuit"):
        find_period(circuit)


def test_loop_and_evolution_gate_after_a_preparation():
    looped, evolved = gates("ry(0.3) q;"), gates("ry(0.3) q;")
    with looped.for_loop(range(10**9)):
        looped.rx(0.2, 2)
        looped.rzz(0.4, 2, 1)
    model = SparsePauliOp(["XII", "ZZI"], [0.1, 0.2])
    evolved.append(PauliEvolutionGate(model, 1e9, synthesis=LieTrotter(reps=10**9)), range(3))
    for circuit in (looped, evolved):
        found = find_period(circuit)
        product = read_circuit(found.period)
        assert (len(found.preparation), found.reps * product.reps) == (3, 10**9)
        assert terms(product) == [("X2", 0.1), ("Z1 Z2", 0.2)]


@pytest.mark.parametrize("basis", ["cx", "cz", "ecr"])
@pytest.mark.parametrize(("level", "prepared"), [(0, True), (0, False), (1, False)])
@pytest.mark.parametrize("device", [CouplingMap.from_line(8), CouplingMap.from_full(8)])
def test_transpiled_circuit_keeps_its_layout_period_and_phase(basis, level, prepared, device):
    circuit = QuantumCircuit(6)
    if prepared:
        circuit.h(range(6))
    circuit.compose(kicked_ising(RING, 0.6, 0.2, steps=5), inplace=True)
    circuit.measure_all()
    found = find_period(
        transpile(
            circuit,
            basis_gates=["rz", "sx", "x", basis],
            coupling_map=device,
            initial_layout=[5, 2, 7, 0, 1, 4],
            optimization_level=level,
            seed_transpiler=0,
        )
    )
    product = read_circuit(found.period)
    assert (found.reps * product.reps, len(found.remainder)) == (5, 0)
    expected = read_circuit(kicked_ising(RING, 0.6, 0.2, steps=product.reps))
    assert layers(product) == layers(expected)
    assert abs(found.reps * product.identity_angle) <= (np.pi + 1e-11 if prepared else 1e-11)
