import gc

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import CouplingMap

from qiskit_replica.circuits.periods.experiment import read_whole
from qiskit_replica.circuits.periods.trust import is_trusted
from qiskit_replica.exceptions import ReplicaError
from tests.circuits.circuit_checks import (
    HEAVY_HEX_PATCH,
    RING,
    assert_exact,
    kicked_ising,
    layers,
    read_circuit,
    terms,
)

PI = np.pi
BASES = ["cx", "cz", "ecr"]
# Coupling, kick and field.
STEPS = [
    (0.3, 0.1, 0),
    (1e-4, 1e-3, 1e-3),
    (1.2, 0.2, 0.3),
    (PI / 3, 0.52, 0.11),
    (2.0, 1.2, 0),
    (5.0, 0.1, 0.2),
    (PI / 2, 0.2, 0.1),
    (0.4, PI, 0),
    (0.4, 0.97 * PI, 0.1),
    (PI / 2, PI / 2, 0.3),
]
DEVICES = {
    "routed ring": (RING, CouplingMap.from_line(7)),
    "directed heavy hex": (
        HEAVY_HEX_PATCH,
        CouplingMap([e[:: (-1) ** e[1]] for e in HEAVY_HEX_PATCH]),
    ),
}


def qasm(width, text):
    header = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{width}];'
    return QuantumCircuit.from_qasm_str(header + text)


def compiled(circuit, basis, level, coupling_map=None):
    return transpile(
        circuit,
        basis_gates=["rz", "sx", "x", basis],
        coupling_map=coupling_map,
        optimization_level=level,
        seed_transpiler=1,
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cx q[0],q[1]; rz(1e-6) q[1]; cx q[0],q[1];", [("Z0 Z1", 5e-7)]),
        ("cx q[0],q[1]; rz(pi/2) q[1]; cx q[0],q[1];", [("Z0 Z1", PI / 4)]),
        ("cx q[0],q[1]; s q[1]; cx q[0],q[1];", [("Z0 Z1", PI / 4)]),
        ("h q[0]; rz(9.8) q[0]; h q[0];", [("X0", 4.9)]),
        ("rx(pi/2) q[0]; rz(0.2) q[0]; rx(-pi/2) q[0];", [("Y0", 0.1)]),
        ("rx(1.5708) q[0]; rx(-1.5708) q[0];", [("X0", 0.7854 - PI / 4), ("X0", PI / 4 - 0.7854)]),
        ("u2(0,pi) q[0]; u1(0.2) q[0]; u3(pi/2,0,pi) q[0];", [("X0", 0.1)]),
        ("u3(0.2,-pi/2,pi/2) q[0];", [("X0", 0.1)]),
        ("x q[0]; rzz(0.2) q[0],q[1];", [("X0", PI / 2), ("Z0 Z1", 0.1)]),
        ("x q[0]; rzz(0.2) q[0],q[1]; x q[0];", [("Z0 Z1", -0.1)]),
        ("rzz(pi/2) q[0],q[1]; rx(pi) q[0];", [("Z0 Z1", PI / 4), ("X0", PI / 2)]),
        ("swap q[0],q[1]; rx(0.2) q[0]; swap q[0],q[1];", [("X1", 0.1)]),
        ("rz(0) q[0]; barrier q; id q[1];", []),
    ],
)
def test_spellings(text, expected):
    circuit = qasm(2, text)
    product = read_circuit(circuit)
    assert terms(product) == [(label, round(angle, 12)) for label, angle in expected]
    assert product.notes == ()
    assert_exact(product, circuit)


def test_small_angles_are_never_snapped():
    product = read_circuit(qasm(2, "cx q[0],q[1]; rz(1e-20) q[1]; cx q[0],q[1];"))
    assert (product.factors[0][0].angle, product.rounding) == (5e-21, 0)


def test_three_cx_heisenberg_bond():
    circuit = qasm(
        2,
        "rz(-pi/2) q[1]; cx q[1],q[0]; rz(pi/2-0.2) q[0]; ry(0.4-pi/2) q[1]; cx q[0],q[1];"
        "ry(pi/2-0.6) q[1]; cx q[1],q[0]; rz(pi/2) q[0];",
    )
    product = read_circuit(circuit)
    assert sorted(terms(product)) == [("X0 X1", -0.2), ("Y0 Y1", -0.3), ("Z0 Z1", -0.1)]
    assert_exact(product, circuit)


def test_lone_cx_is_its_commuting_generator_with_a_note():
    product = read_circuit(qasm(2, "cx q[0],q[1];"))
    assert {(label, abs(angle)) for label, angle in terms(product)} == {
        (label, round(PI / 4, 12)) for label in ("Z0", "X1", "Z0 X1")
    }
    assert "do not cancel" in product.notes[0]


def test_unclosed_hadamards_leave_the_written_angles_alone():
    product = read_circuit(qasm(2, "h q; rzz(2.6) q[0],q[1]; rx(2.8) q; rz(0.2) q;"))
    assert [abs(angle) for _, angle in terms(product)[:5]] == [1.3, 1.4, 1.4, 0.1, 0.1]
    assert "find_period" in product.notes[0]


def test_repeats_are_found_wire_by_wire():
    circuit = qasm(3, "rx(0.1) q[2]; rx(0.1) q[2];" + "rzz(0.2) q[0],q[1]; rx(0.3) q[0];" * 2)
    product = read_circuit(circuit)
    assert (product.reps, len(product.factors)) == (2, 3)
    assert_exact(product, circuit)
    unlike = qasm(1, "rx(0.1) q; rz(0.1) q; rz(0.1) q; rx(0.1) q;")
    assert read_circuit(unlike).reps == 1
    assert read_circuit(qasm(1, "rx(0.1) q; rx(0.10000000001) q;")).reps == 1


def test_periods_are_grouped_until_the_frame_closes():
    circuit = qasm(2, "cx q[0],q[1]; rz(0.2) q[1];" * 6)
    product = read_circuit(circuit)
    assert (product.reps, terms(product)) == (3, [("Z0 Z1", 0.1), ("Z1", 0.1)])


def test_phases_are_wrapped_only_where_they_are_bookkeeping():
    step = kicked_ising(RING, 0.3, 0.1, steps=9)
    step.global_phase = -0.25
    assert read_circuit(step).identity_angle == pytest.approx(0.25, abs=1e-14)
    assert read_circuit(compiled(step, "ecr", 0)).identity_angle == pytest.approx(0.25, abs=1e-11)
    assert read_circuit(qasm(1, "p(1) q;" * 20)).identity_angle == -10


def test_registers_idle_qubits_delays_and_measurements():
    first, second = QuantumRegister(2), QuantumRegister(2)
    circuit = QuantumCircuit(first, second)
    circuit.rzx(0.2, second[0], first[1])
    circuit.delay(10, 0)
    circuit.measure_all()
    before = circuit.copy()
    product = read_whole(circuit)
    assert (product.num_qubits, terms(product)) == (4, [("X1 Z2", 0.1)])
    assert product.notes == ("Final measurements were set aside: 4.",)
    assert circuit == before
    assert gc.isenabled()


def test_parameters():
    a, b = Parameter("a"), Parameter("b")
    circuit = QuantumCircuit(1, global_phase=a)
    circuit.rx(a / b, 0)
    product = read_circuit(circuit, parameters={a: 0.4, "b": 2})
    assert (terms(product), product.identity_angle) == ([("X0", 0.1)], -0.4)
    assert circuit.num_parameters == 2
    for values, message in [
        ({"a": 1}, "Unbound parameters in the circuit: b"),
        ({"a": 1, "b": 1, "c": 1}, "no parameter c.*a, b"),
        ({"a": np.nan, "b": 1}, "a is nan"),
        ({"a": 1j, "b": 1}, "a is 1j"),
        ({"a": "one", "b": 1}, "a is 'one'"),
        ({"a": 1, a: 2, "b": 1}, "a is given as both"),
        ({"a": 1, "b": 0}, "finite real"),
        ([1, 2], "mapping"),
    ]:
        with pytest.raises(ReplicaError, match=message):
            read_circuit(circuit, parameters=values)
    with pytest.raises(ReplicaError, match="is a str"):
        read_circuit("circuit.qasm")


@pytest.mark.parametrize("seed", range(48))
def test_random_circuit_is_exact(seed):
    circuit = random_circuit(4, 1 + seed % 5, seed=seed)
    if seed % 2:
        circuit = compiled(circuit, BASES[seed % 3], seed // 2 % 4, CouplingMap.from_line(4))
    assert_exact(read_circuit(circuit), Operator.from_circuit(circuit))


@pytest.mark.parametrize("seed", range(40))
def test_random_circuit_at_and_near_clifford_angles_is_exact(seed):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(3, global_phase=rng.normal())
    for name in rng.choice(["rx", "ry", "rz", "p", "u", "rzz", "rxx", "cp", "sx", "h", "cx"], 12):
        count = {"u": 3, "sx": 0, "h": 0, "cx": 0}.get(name, 1)
        angles = rng.integers(-5, 6, count) * PI / 2 + rng.choice([0, 0, 1e-14, 1e-7, 0.3], count)
        wires = rng.permutation(3)[: 2 if name in ("rzz", "rxx", "cp", "cx") else 1]
        getattr(circuit, name)(*angles, *wires.tolist())
    circuit = circuit.repeat(1 + seed % 4)
    assert_exact(read_circuit(circuit), circuit)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("angles", STEPS)
def test_transpiled_step_gives_the_same_rotations_or_a_note(angles, basis):
    edges, coupling_map = [*DEVICES.values()][(STEPS.index(angles) // 2 + BASES.index(basis)) % 2]
    step = kicked_ising(edges, *angles)
    original = read_circuit(step)
    assert {angle for _, angle in terms(original)} == {round(a / 2, 12) for a in angles if a}
    for level in 0, 1, 2 + STEPS.index(angles) % 2:
        circuit = compiled(step, basis, level, coupling_map)
        assert level >= 2 or layers(read_circuit(circuit)) == layers(original)
        whole = read_whole(circuit)
        assert whole.num_qubits == step.num_qubits
        if not is_trusted(whole.notes, has_target=False):
            assert level >= 2 or max(angles) > PI / 4
        elif angles[1] != PI:
            # That kick commutes with the couplings as a whole, so it may be moved past them.
            assert whole.generator().minus(original.generator()).norm() < 1e-6 or layers(
                whole
            ) == layers(original)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("level", [0, 1])
def test_routed_steps_are_found_as_repeats(basis, level):
    steps = kicked_ising(RING, 1.2, 0.2, 0.1, steps=4)
    product = read_circuit(compiled(steps, basis, level, CouplingMap.from_line(8)))
    assert product.reps == 4
    assert "2 idle ancillas were dropped" in product.notes[0]
    assert_exact(product, steps)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("level", [0, 1])
def test_transpiled_pauli_gadgets_keep_their_small_angles(basis, level):
    model = SparsePauliOp(["IXX", "IYY", "IZZ", "XYZ", "IIX", "YYI", "ZII", "IYI"], np.arange(1, 9))
    circuit = QuantumCircuit(3)
    for _ in range(4):
        circuit.append(PauliEvolutionGate(model, 0.01), circuit.qubits)
    product = read_circuit(compiled(circuit, basis, level))
    assert (product.reps, sorted(terms(product))) == (4, sorted(terms(read_circuit(circuit))))


@pytest.mark.parametrize("basis", ["u cx", "p sx cx", "rz rx cz", "rz sx x rx rzz cz"])
def test_other_bases(basis):
    step = kicked_ising(RING, 1.2, 0.3, 0.1)
    product = read_circuit(transpile(step, basis_gates=basis.split(), optimization_level=1))
    assert layers(product) == layers(read_circuit(step))
    assert_exact(product, step)


def test_huge_angles_keep_their_digits():
    circuit = qasm(1, "rx(1e300) q; sx q; rz(1e18) q; sx q; u3(1e5,3e7,1) q;")
    assert_exact(read_circuit(circuit), circuit)


def test_ancillas_in_use_are_kept():
    circuit = transpile(
        qasm(1, "rx(0.2) q;"), coupling_map=CouplingMap.from_line(2), initial_layout=[1]
    )
    circuit.rz(0.4, 0)
    product = read_circuit(circuit)
    assert (product.num_qubits, terms(product)) == (2, [("X0", 0.1), ("Z1", 0.2)])
    assert "ancillas were kept" in product.notes[0]
