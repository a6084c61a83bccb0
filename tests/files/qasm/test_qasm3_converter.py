"""OpenQASM 3 programs against the plain gates that they mean."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import UnrollForLoops

import qiskit_replica as qr
from tests.circuits.circuit_checks import assert_exact, kicked_ising, read_circuit, terms

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\n'
STEP = "gate step(t) a, b { rx(t) a; gphase(t); cx a, b; }"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("rx(0.1) q[0:-1];", "rx(0.1) q;"),
        ("rx(0.1) q[2:-1:0];", "rx(0.1) q;"),
        ("rx(0.1) q[:]; h q[1:]; s q[:-2];", "rx(0.1) q; h q[1]; h q[2]; s q[0]; s q[1];"),
        ("cx q[-2:-1], q[0];", "cx q[1], q[0]; cx q[2], q[0];"),
        ("cx q[1:-1:0], q[{2, 1}];", "cx q[1], q[2]; cx q[0], q[1];"),
        ("let r = q[-1:-1:0] ++ q[0:0]; h r[0]; s r[1:3][-1];", "h q[2]; s q[0];"),
        ("for int i in {0,1,2} rx(0.1) q[0]; rz(0.2) q[0];", "rx(0.3) q[0]; rz(0.2) q[0];"),
        ("for int i in [1:2] for int j in {3} rx(i*j) q[0]; h q;", "rx(9) q[0]; h q;"),
        ("for int i in [0:1] cx q[i], q[i + 1];", "cx q[0], q[1]; cx q[1], q[2];"),
        ("for int i in [2:-1:0] rx(i / 2.0) q[i];", "rx(1) q[2]; rx(0.5) q[1];"),
        ("for int i in [1:0] h q;", ""),
        ("for int i in [0:2] gphase(0.1);", "gphase(0.3);"),
        ("for int i in [0:2] { gphase(0.1); rz(0.1) q; }", "gphase(0.3); rz(0.3) q;"),
        ("for float t in {0.1, 1} rx(t / 2) q[0];", "rx(0.55) q[0];"),
        ("for int i in [0:2] if (i % 2 == 0) x q[i]; else h q[i];", "x q[0]; h q[1]; x q[2];"),
        ("for int i in [0:3] rx(0.1 * int(i / 2)) q[0];", "rx(0.2) q[0];"),
        ("const int n = 5 / 2; h q[n]; s q[3 / 2];", "h q[2]; s q[1];"),
        ("const float h = 1; gate g(t) a { rx(t / 2 + h / 4) a; } g(1) q[0];", "rx(0.75) q[0];"),
        ("float t = 0; for int i in [1:2] { t += 0.1; rx(t) q[0]; }", "rx(0.3) q[0];"),
        ("int n = 0; while (n < 2) { h q[n]; n += 1; }", "h q[0]; h q[1];"),
        ("array[float, 2, 2] j = {{1, 2}, {3, 4}}; rx(j[1, 0] / j[0][1]) q;", "rx(1.5) q;"),
        ("rx(-2**2 * sqrt(4) * cos(0)) q[0];", "rx(-8) q[0];"),
        ("pow(1.0/2) @ x q[0];", "sx q[0];"),
        ("pow(0.5) @ pow(2) @ x q[0];", ""),
        ("pow(0.5) @ p(4) q[0];", "p(2 - pi) q[0];"),
        ("ctrl @ U(pi, 0, pi) q[0], q[1];", "cx q[0], q[1];"),
        ("negctrl @ ctrl @ x q[0], q[2], q[1];", "x q[0]; ccx q[0], q[2], q[1]; x q[0];"),
        ("ctrl(2) @ inv @ pow(2) @ gphase(0.1) q[0], q[2];", "cp(-0.2) q[0], q[2];"),
        (
            "inv @ ctrl @ cu(1, 2, 3, 4) q[0], q[1], q[2];",
            "ctrl(2) @ U(-1, -3, -2) q[0], q[1], q[2]; cp(-4) q[0], q[1];",
        ),
        (
            STEP + "ctrl @ pow(-1) @ step(0.2) q[2], q[0], q[1];",
            "ccx q[2], q[0], q[1]; p(-0.2) q[2]; crx(-0.2) q[2], q[0];",
        ),
        ("gate h a { rx(0.1) a; } h q[0];", "rx(0.1) q[0];"),
        ("stretch s; duration d = 4ns; delay[s] q; delay[d] q[0]; delay[2 * d]; barrier;", ""),
        ("#pragma other x q;\n@twirl\nbox[8dt] { h q; }", "h q;"),
        ('defcalgrammar "openpulse"; defcal x $0 { play(d0, w); } x q[0];', "x q[0];"),
        ("h q; measure q;", "h q;"),
        # An angle lies in [0, 2 pi), and the sized ones are the specification's own examples.
        ("angle a = -0.2; rx(a / 2) q[0];", "rx(pi - 0.1) q[0];"),
        ("const angle a = 0.2; crx(-a) q[0], q[1];", "crx(2 * pi - 0.2) q[0], q[1];"),
        ("angle a = 4; a += a; rx(a / 2) q[0];", "rx(4 - pi) q[0];"),
        ("angle a = 4; rx(2 * a) q[0]; rx(a * 0.5) q[1];", "rx(8 - 2 * pi) q[0]; rx(2) q[1];"),
        ("angle a = 4; for int i in [1:2] rx(i * a) q[0];", "rx(12 - 2 * pi) q[0];"),
        ("angle a = -1; for int k in [1:2] rx(a / k + k / 10) q[0];", "rx(3 * pi - 1.2) q[0];"),
        ("for angle a in {-1, 7} rx(a / 2) q[0];", "rx(3) q[0];"),
        ("array[angle, 1] a = {-1}; rx(a[0] + angle(7)) q[0];", "rx(6) q[0];"),
        ("angle a = 0.3; rx(a - 0.1 - 0.2) q[0]; if (a == 0.3 + tau) h q[1];", "h q[1];"),
        ("angle[4] a = 0.3; rx(a) q[0];", "rx(pi / 8) q[0];"),
        ("angle[4] a = 7 * pi / 8; rx(a / 2) q[0];", "rx(3 * pi / 8) q[0];"),
        ("angle[4] b = pi / 8; angle[4] c = 5 * pi / 4; rx(c / b) q[0];", "rx(10) q[0];"),
        ("angle b = 0.2; angle c = 0.7; rx(c / b) q[0];", "rx(3) q[0];"),
        ("uint[2] n = 3; n += 2; h q[n]; rx(int[4](9)) q[0];", "h q[1]; rx(-7) q[0];"),
        ("for uint[1] i in [0:2] rx(i) q[0];", "rx(1) q[0];"),
        ("float[16] t = 0.1; rx(t) q[0];", "rx(1638.0 / 16384) q[0];"),
        # No comment or include starts in a pragma, an annotation or a string.
        ("pragma files /data/*.inc\nrx(0.1) q;\n/* a */ h q;", "rx(0.1) q; h q;"),
        ("@note a/*\nrx(0.1) q;\n/* b */ h q;", "rx(0.1) q; h q;"),
        ("defcalgrammar 'a/*'; rx(0.1) q; /* b */ h q;", "rx(0.1) q; h q;"),
        ('#pragma include "absent.inc";\ninclude\n"stdgates.inc"; h q;', "h q;"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q[0] // x\n// pragma /*\nh q;", "x q[0]; h q;"),
        # A name means what it meant where it was written.
        ("float tau = 0.1; rx(tau) q;", "rx(0.1) q;"),
        ("const float tau = 0.1; gate g a { rx(tau) a; } g q;", "rx(0.1) q;"),
        ("float pi = 3.141592653589793; gate g a { rx(pi) a; } g q;", "rx(pi) q;"),
        ("gate g a { h a; } gate h a { s a; } g q[0]; h q[1];", "h q[0]; s q[1];"),
        # Roots are the principal ones, and stdgates.inc makes u2 and u3 special unitaries.
        ("ctrl @ pow(0.5) @ gphase(4) q[0];", "p(2 - pi) q[0];"),
        ("for int i in [3:4] pow(0.5) @ p(i) q[0];", "p(3.5 - pi) q[0];"),
        ("ctrl @ u3(1, 2, 3) q[0], q[1];", "cu(1, 2, 3, -2.5) q[0], q[1];"),
        (
            "gate g a { u2(2, 3) a; } g q[2]; ctrl @ g q[0], q[1];",
            "u2(2, 3) q[2]; cu(pi / 2, 2, 3, -2.5) q[0], q[1];",
        ),
        ("for int k in {1, 2} ctrl @ gphase(k / 4) q[0];", "p(0.75) q[0];"),
        ("for int k in [1:3] rx((k + 1) / 10) q[0];", "rx(0.9) q[0];"),
        ("output bit[3] c; bit d = 0; h q; c[0:-1] = measure q[2:-1:0];", "h q;"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*annotated:DeprecationWarning")  # From Qiskit's importer.
def test_meaning(write, text, meaning):
    circuit = qr.load_circuit(write(HEAD + text))
    assert_exact(read_circuit(circuit), qasm3.loads(HEAD + meaning))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pow(1/2) @ x q[0];", r"Write 1\.0/2"),
        ("for int i in [0:2] { rx(0.1*(i/2)) q[i]; }", r"Write 1\.0/2"),
        ("for int _loop_i_0 in [0:2] rx(1/2) q[_loop_i_0];", r"Write 1\.0/2"),
        ("gphase(3/2);", r"Write 3\.0/2"),
        ("gate g a { rx(pi * (1/4)) a; } g q;", r"Write 1\.0/4"),
        ("const int n = 8; const float dt = 1 / n;", r"Write 1\.0/8"),
        ("rx(2**-1) q;", r"Write 1\.0/2"),
        ("h q[-3/2];", "which way -3/2 rounds"),
        ("h q[3];", "index 3 is out of range for size 3"),
        ("h q[3:5];", "slice is empty"),
        ("h q[2:0];", "slice is empty"),
        ("h q[0:0:2];", "step other than 0"),
        ("cx q[0:1], q;", r"different sizes, \[2, 3\]"),
        ("rx q;", "'rx' takes 1 angle, not 0"),
        ("cx q[0];", "'cx' takes 2 qubits, not 1"),
        ("h $0;", "physical qubits and declared ones"),
        ("gate g a { g a; } g q;", "gate 'g' is not defined"),
        ("gate g a { } gate g a { }", "already defined"),
        ("float t = 1; gate g a { rx(t) a; } g q;", "Undefined symbol 't'.*const"),
        ("const int n = 1; n = 2;", "can be assigned"),
        ("float tau = 0.1; gate g a { rx(tau) a; } g q;", "Undefined symbol 'tau'.*const"),
        ("input float pi; gate g a { rx(pi) a; } g q;", "Undefined symbol 'pi'"),
        ("int n = 1; if (~n) h q;", "single bit only"),
        ("bit c; float t = 1; if (c) t = 2;", "can be assigned"),
        ("for int k in [0:1] for int i in [0:2] { h q[i]; break; }", "cannot be left early"),
        ("rx(1.0/0) q;", "division by zero"),
        ("rx(9**9**9) q;", "range error"),
        ("rx((-1.0)**0.5) q;", "real number"),
        ("def f(qubit a) { h a; }", "SubroutineDefinition is not supported"),
        ("for int i in [0:1000000000] h q[i % 3];", "statements from loops.*limit is 1,000,000"),
    ],
)
def test_refusals_name_the_line(write, text, message):
    with pytest.raises(qr.ReplicaError, match=f"line 4: .*{message}"):
        qr.load_circuit(write(HEAD + text))


@pytest.mark.parametrize(
    ("text", "meaning", "warning"),
    [
        ("for int k in [1:2] rx(k/4*pi) q[0];", "rx(0.75 * pi) q[0];", "k is divided as a real"),
        ("for uint k in [0:3] rx(0.1 * (k/2)) q[0];", "rx(0.3) q[0];", r"int\(k / 2\)"),
        ("angle a; for int k in [1:2] gphase(-k/4*2);", "gphase(-1.5);", "k is divided as a real"),
        *(
            (f"float t = 0; for int _loop_i_0 in [1:2] {{ {body} }}", meaning, "as a fraction")
            for body, meaning in [
                ("rx(_loop_i_0 / 2) q[0]; if (_loop_i_0 == 1) h q[1];", "rx(1.5) q[0]; h q[1];"),
                ("t += 2 ** -_loop_i_0; rx(t) q[0];", "rx(1.25) q[0];"),
                ("pow(_loop_i_0 / 2) @ s q[0];", "t q[0]; s q[0];"),
                ("rx(int(-_loop_i_0 / 2)) q[0];", "rx(-1) q[0];"),
            ]
        ),
        ("h q[1:3];", "h q[1]; h q[2];", "past the size 3"),
        ("for int k in [0:2] h q[k:2:9];", "h q[0]; h q[1];", "past the size 3"),
        ("cx q[-4:1], q[2];", "cx q[0], q[2]; cx q[1], q[2];", "past the size 3"),
        ("let r = q[5:-1:-9]; h r[0]; s r[2];", "h q[2]; s q[0];", "past the size 3"),
    ],
)
def test_what_a_release_read_against_the_language_loads_with_a_warning(
    write, text, meaning, warning
):
    with pytest.warns(UserWarning, match=f"line 4: .*{warning}") as caught:
        circuit = qr.load_circuit(write(HEAD + text))
    assert [each.filename for each in caught] == [__file__]
    assert_exact(read_circuit(circuit), qasm3.loads(HEAD + meaning))


@pytest.mark.parametrize(("last", "end"), [(2, "break;"), (10**7, "")])
def test_an_angle_in_the_file_refuses_no_loop_that_a_release_kept(write, last, end):
    text = f"{HEAD}angle a = 1; for int k in [0:{last}] {{ rx(0.1 * k) q[0]; {end} }}"
    with pytest.warns(UserWarning, match="line 4: this loop cannot be written out"):
        (loop,) = qr.load_circuit(write(text))
    values, variable, body = loop.params
    assert (values, body[0].params) == (range(last + 1), [0.1 * variable])


@pytest.mark.parametrize("modifier", ["", "inv @", "pow(2) @", "ctrl @", "ctrl @ pow(-2) @"])
def test_inputs_reach_the_bodies_of_modified_gates(write, modifier):
    qubits = "q[2], q[0], q[1]" if "ctrl" in modifier else "q[0], q[1]"
    calls = f"{STEP} {modifier} step(dt) {qubits}; {modifier} rzz(sqrt(dt)) {qubits};"
    free = qr.load_circuit(write(f"{HEAD}input float dt; input angle unused; {calls}"))
    fixed = qr.load_circuit(write(f"{HEAD}const float dt = 0.2; {calls}"))
    assert_exact(read_circuit(free, parameters={"dt": 0.2, "unused": 1}), fixed)


def test_a_power_of_a_step_is_its_repeats(write):
    text = "gate step a, b { rx(0.2) a; rzz(0.4) a, b; } pow(1000) @ step q[0], q[1];"
    assert read_circuit(qr.load_circuit(write(f"{HEAD}pow({10**12}) @ rx(1) q;"))).reps == 10**12
    product = read_circuit(qr.load_circuit(write(HEAD + text)))
    assert (product.reps, terms(product)) == (1000, [("X0", 0.1), ("Z0 Z1", 0.2)])


def test_an_include_beside_the_file(write):
    write("#pragma note\ngate kick a { rx(0.2) a; }", "kick.inc")
    circuit = qr.load_circuit(write(HEAD + 'include "kick.inc"; kick q[1];'))
    assert terms(read_circuit(circuit)) == [("X1", 0.1)]


def test_measured_conditions_load_as_in_qiskits_importer(write):
    text = HEAD + (
        "bit[2] c; c = measure q[0:1]; if (!c[0]) x q[0]; if (c[1] == true) h q[0]; else s q[0];"
        "while (c == 2) { x q[1]; if (c[0] != true) continue; c[1] = measure q[1]; break; }"
    )
    assert qr.load_circuit(write(text)) == qasm3.loads(text)


def test_what_qiskit_exports_keeps_its_meaning(write):
    time = Parameter("dt")
    circuit = QuantumCircuit(1)
    circuit.append(GlobalPhaseGate(0.4), [])
    circuit.rx(time.sin() + time**2 / 3, 0)
    circuit.delay(circuit.add_stretch("gap"), 0)
    with circuit.for_loop(range(1, 4, 2)) as index:
        circuit.rx(index / 2, 0)
    expected = QuantumCircuit(1, global_phase=0.4)
    expected.rx(np.sin(0.3) + 0.03 + 2, 0)
    loaded = qr.load_circuit(write(qasm3.dumps(circuit)))
    assert_exact(read_circuit(loaded, parameters={"dt": 0.3}), expected)


@pytest.mark.parametrize("seed", range(2))
def test_qiskits_loops_divide_as_real_numbers(write, seed):
    random, time, index = np.random.default_rng(seed), Parameter("dt"), Parameter("k")

    def expression(depth):
        if not depth:
            return [index, index, time, index + 2][random.integers(4)]
        left, number = expression(depth - 1), [2, 7, 0.3, np.pi][random.integers(4)]
        right = expression(random.integers(depth))
        forms = left / number, left * number, left * right, left + right, left / right, left.exp()
        return forms[random.integers(len(forms) - (depth > 1))]

    angles = [expression(3) for _ in range(20)]
    circuit = QuantumCircuit(1)
    for angle in angles:
        with circuit.for_loop(range(1, 3), index):
            circuit.rx(angle, 0)
    circuit.rx(time, 0)
    bound = [{index: k, time: 0.3} for k in (1, 2)]
    total = sum(float(a.bind(b, allow_unknown_parameters=True)) for a in angles for b in bound)
    loaded = qr.load_circuit(write(qasm3.dumps(circuit, disable_constants=seed % 2 == 0)))
    found = UnrollForLoops()(loaded.assign_parameters({"dt": 0.3}))
    assert sum(float(gate.params[0]) for gate in found) == pytest.approx(total + 0.3, rel=1e-12)


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_a_routed_and_scheduled_circuit_is_read_on_its_physical_qubits(write, dumps):
    line = CouplingMap.from_line(5)
    device = GenericBackendV2(5, ["cz", "rz", "sx", "x", "id"], coupling_map=line, seed=1)
    circuit = kicked_ising([(0, 1), (1, 2), (2, 0)], 0.2, 0.04, steps=2)
    options = {"initial_layout": [1, 2, 3], "scheduling_method": "alap", "seed_transpiler": 1}
    routed = transpile(circuit, device, optimization_level=1, **options)
    loaded = qr.load_circuit(write(dumps(routed)))
    routed.global_phase = 0
    assert_exact(read_circuit(loaded), Operator(routed))
    assert qr.find_period(loaded).period.num_qubits == 5
