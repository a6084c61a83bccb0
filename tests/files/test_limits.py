"""What is huge is counted and not written out. A test here hangs if its count is missing."""

import json

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, PowerModifier
from qiskit.circuit.library import XGate

import qiskit_replica as qr
from tests.circuits.circuit_checks import read_circuit

QASM2 = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[1];'
QASM3 = "OPENQASM 3.0; qubit[3] q;"
STEP = "{ rzz(0.02) q[0], q[1]; rzz(0.02) q[1], q[2]; rx(0.001) q; }"
TWICE, UNEQUAL = "@(t) a, b; @(t) a, b;", "@(2 * t) a, b; @(2 * t + 1) a, b;"


def nest(body, levels=30, call="@(0.1) q[0], q[1];"):
    """Gates whose ``body`` calls the one before them, as ``@(``."""
    gates = [f"gate g{k + 1}(t) a, b {{ {body.replace('@(', f'g{k}(')} }}" for k in range(levels)]
    first = "gate g0(t) a, b { rx(t) a; rzz(0.1) a, b; }"
    return "\n".join([first, *gates, call.replace("@(", f"g{levels}(")])


def loops(count, levels):
    return "".join(f"for int s{k} in [1:{count}] " for k in range(levels)) + STEP


HUGE = {
    "2 doubling": QASM2 + nest(TWICE),
    "2 under a condition": QASM2 + nest(TWICE, call="if (c == 0) @(0.1) q[0], q[1];"),
    "2 many calls": QASM2 + nest(TWICE, 15, "@(0.1) q[0], q[1];" * 100),
    "3 unequal angles": QASM3 + nest(UNEQUAL),
    "3 unequal qubits": QASM3 + nest("@(t) a, b; @(t) b, a;"),
    "3 inverses": QASM3 + nest("@(t) a, b; inv @ @(t) b, a;"),
    "3 root": QASM3 + nest(TWICE, call="pow(0.5) @ @(0.1) q[0], q[1];"),
    "3 input": QASM3 + "input float u;" + nest(TWICE, call="@(u) q[0], q[1];"),
    "3 long range": QASM3 + loops(10**19, 1),
    "3 wide range": QASM3 + f"for int s in [{-(2**62)}:{2**62}] {STEP}",
    "3 loops in loops": QASM3 + loops(10**18, 20),
    "3 power": QASM3 + "gate g a { h a; s a; } pow(1e30) @ g q;",
    "3 odd power": QASM3 + f"pow({10**17 + 1}) @ x q;",
    "3 triangle": QASM3 + "for int i in [0:99999] for int j in [0:i] h q[(i + j) % 3];",
    "3 variables": QASM3 + "for int i in [0:9999] for int j in [0:9999] rx(i + j) q[0];",
    "3 endless": QASM3 + "while (true) h q;",
    "3 broadcast": QASM3 + "qubit[100] r; for int i in [0:999999] rx(i / 2.0) r;",
    "3 aliases": QASM3
    + "let r0 = q;"
    + "".join(f"let r{k + 1} = r{k} ++ r{k};" for k in range(60)),
}


@pytest.mark.parametrize("name", HUGE)
def test_huge_files_are_refused(write, name):
    with pytest.raises(qr.SizeLimitError):
        read_circuit(qr.load_circuit(write(HUGE[name])))


def test_huge_circuits_from_python_are_refused():
    power = QuantumCircuit(1)
    power.append(AnnotatedOperation(XGate(), PowerModifier(2**80)), [0])
    for circuit in power, QuantumCircuit.from_qasm_str(QASM2 + nest(UNEQUAL, 60)):
        with pytest.raises(qr.SizeLimitError):
            qr.analyze(circuit)


@pytest.mark.parametrize("call", ["@(0.1) q[0], q[1];", "ctrl @ @(0.1) q[2], q[0], q[1];"])
def test_gates_that_only_repeat_are_read_as_periods(write, call):
    assert read_circuit(qr.load_circuit(write(QASM3 + nest(TWICE, 60, call)))).reps == 2**60


@pytest.mark.parametrize(("count", "levels"), [(10**17, 1), (10**18, 10)])
def test_past_all_precision_no_figure_is_made_up(write, count, levels):
    circuit = qr.load_circuit(write(QASM3 + loops(count, levels)))
    error = qr.trotter_error(circuit)
    assert (error.bound, qr.synthesize(circuit).error_bound) == (2, 2)
    assert (error.fidelity().value, error.fidelity().saturated) == (1, True)
    with pytest.raises(qr.SizeLimitError, match="rounding"):
        error.estimate()
    try:
        facts = qr.analyze(circuit).to_dict()
    except qr.SizeLimitError:
        return
    assert json.loads(json.dumps(facts, allow_nan=False))["trotter_error"]["estimate"] is None
