"""Other toolkits' gates against their documented matrices, whose highest bit is the first qubit."""

import numpy as np
import pytest
from numpy import cos, diag, exp, kron, pi, sin
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

import qiskit_replica as qr
from tests.circuits.circuit_checks import assert_exact, read_circuit

A, B, C = 0.37, 0.81, -0.23
ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), diag([1, -1])
XX, YY, ZZ = kron(X, X), kron(Y, Y), kron(Z, Z)
V = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2


def rotation(angle, axis):
    return expm(-0.5j * angle * axis)


def in_plane(angle):
    return cos(angle) * X + sin(angle) * Y


def phases(*angles):
    return diag(exp(1j * np.array(angles)))


def fsim(theta, phi):
    return block_diag(1, rotation(2 * theta, X), exp(-1j * phi))


BRAKET = {
    "i": ONE,
    "si": phases(0, -pi / 2),
    "ti": phases(0, -pi / 4),
    "v": V,
    "vi": V.conj(),
    "cv": block_diag(ONE, V),
    "cnot": block_diag(ONE, X),
    "ccnot": block_diag(np.eye(6), X),
    "iswap": block_diag(1, 1j * X, 1),
    "ecr": (kron(X, ONE) - kron(Y, X)) / np.sqrt(2),
    f"phaseshift({A})": phases(0, A),
    f"cphaseshift({A})": phases(0, 0, 0, A),
    f"cphaseshift00({A})": phases(A, 0, 0, 0),
    f"cphaseshift01({A})": phases(0, A, 0, 0),
    f"cphaseshift10({A})": phases(0, 0, A, 0),
    f"xx({A})": rotation(A, XX),
    f"yy({A})": rotation(A, YY),
    f"zz({A})": rotation(A, ZZ),
    f"xy({A})": block_diag(1, rotation(-A, X), 1),
    f"pswap({A})": block_diag(1, exp(1j * A) * X, 1),
    f"prx({A}, {B})": rotation(A, in_plane(B)),
    f"gpi({A})": in_plane(A),
    f"gpi2({A})": rotation(pi / 2, in_plane(A)),
    f"ms({A}, {B}, {C})": rotation(C, kron(in_plane(A), in_plane(B))),
}
CIRQ = {"sxdg": V.conj()}
PENNYLANE = {f"gphase({A})": exp(-1j * A) * np.eye(4)}
QELIB = {
    f"cu3({A}, {B}, {C})": block_diag(ONE, phases(0, B) @ rotation(A, Y) @ phases(0, C)),
    "c3sqrtx": block_diag(np.eye(14), V),
}
QUANTINUUM = {
    f"Rz({A})": rotation(A, Z),
    f"U1q({A}, {B})": rotation(A, in_plane(B)),
    "ZZ": rotation(pi / 2, ZZ),
    "ZZ()": rotation(pi / 2, ZZ),
    f"RZZ(({A}))": rotation(A, ZZ),
    f"Rxxyyzz({A}, {B}, {C})": rotation(1, A * XX + B * YY + C * ZZ),
    "cs": phases(0, 0, 0, pi / 2),
    "csdg": phases(0, 0, 0, -pi / 2),
    f"cu3({A}, {B}, {C})": block_diag(ONE, rotation(B, Z) @ rotation(A, Y) @ rotation(C, Z)),
    "c3sqrtx": block_diag(np.eye(14), V.conj()),
    "sleep(10)": ONE,
    "order3": np.eye(8),
}
BQSKIT = {
    f"ryy({A})": rotation(A, YY),
    f"u1q({A}, {B})": rotation(A, in_plane(B)),
    "st": phases(0, pi / 8),
    f"pxz({A}, {B}, {C})": (
        phases(0, pi * (B + C)) @ rotation(pi * A, X - ONE) @ phases(0, -pi * C)
    ),
    "xx": rotation(pi / 2, XX),
    "yy": rotation(pi / 2, YY),
    "zz": rotation(pi / 2, ZZ),
    "b": expm(1j * pi * (XX / 4 + YY / 8)),
    "ct": phases(0, 0, 0, pi / 4),
    f"cu2({A}, {B})": block_diag(ONE, phases(0, A) @ rotation(pi / 2, Y) @ phases(0, B)),
    "sqisw": fsim(-pi / 4, 0),
    f"fsim({A}, {B})": fsim(A, B),
    "syc": fsim(pi / 2, pi / 6),
    f"ccp({A})": phases(*[0] * 7, A),
    "iccx": block_diag(np.eye(6), 1j * X),
    f"diag({A}, {B}, {C})": phases(0, A, B, C),
}
QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
HEADS = [
    ("OPENQASM 3.0;\nqubit[{}] q;", BRAKET),
    ('OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{}] q;', CIRQ),
    ('OPENQASM 2.0;\ninclude "hqslib1_dev.inc";\nqreg q[{}];', QUANTINUUM),
    (QASM2 + "qreg q[{}];", QELIB | PENNYLANE | BQSKIT),
]


@pytest.mark.parametrize(
    ("head", "call", "matrix"),
    [pytest.param(head, *gate, id=gate[0]) for head, gates in HEADS for gate in gates.items()],
)
def test_documented_matrix(write, head, call, matrix):
    width = len(matrix).bit_length() - 1
    qubits = ", ".join(f"q[{k}]" for k in reversed(range(width)))
    circuit = qr.load_circuit(write(f"{head.format(width)}\n{call} {qubits};"))
    assert_exact(read_circuit(circuit), Operator(matrix))


def test_brakets_pragmas_and_verbatim_box(write):
    text = """OPENQASM 3.0;
        input float theta;
        bit[2] b;
        #pragma braket verbatim
        box{
        zz(2*theta) $0, $1;
        }
        #pragma braket unitary([[1.0, 0, 0, 0], [0, 0.6 - 0.8im, 0, 0], [0, 0, 0, 1.0im], \
[0, 0, 1.0, 0]]) $1, $0
        b[0] = measure $0;
        #pragma braket result expectation z($0) @ x($1)
    """
    matrix = block_diag(1, 0.6 - 0.8j, [[0, 1j], [1, 0]]) @ rotation(0.2, ZZ)
    assert_exact(read_circuit(qr.load_circuit(write(text)), parameters={"theta": 0.1}), matrix)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("qreg q[1]; gphase(0.3) ;", exp(-0.3j) * ONE),
        (
            "qreg b[2]; gate g b, v { rx(0.1) b; zz b, v; } g b[1], b[0];",
            rotation(pi / 2, ZZ) @ kron(rotation(0.1, X), ONE),
        ),
        ("opaque RZZ(t) a, b; qreg q[2]; RZZ(0.2) q[0], q[1];", rotation(0.2, ZZ)),
        ("gate ryy(t) a { rx(t) a; } qreg q[1]; ryy(0.2) q;", rotation(0.2, X)),
        ("gate Rz(t) a { rx(t) a; } qreg q[1]; Rz(0.2) q;", rotation(0.2, X)),
        ("opaque zz(t) a; qreg q[1]; gate unused a { zz(0.2) a; } h q; h q;", ONE),
        ("opaque delay(t) a; qreg q[1]; delay(2.5) q; delay(2) q;", ONE),
    ],
)
def test_names_in_their_places(write, text, matrix):
    assert_exact(read_circuit(qr.load_circuit(write(QASM2 + text))), matrix)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QASM2 + "qreg q[2];\nzz(0.2) q[0], q[1];", "line 4: 'zz' takes 0 angles, not 1"),
        (QASM2 + "qreg q[2];\ngpi(0.2) q[0];", "line 4: 'gpi' is not defined.*standard gates"),
        ("OPENQASM 3.0;\n#pragma braket noise bit_flip(0.1) $0", "line 2: .*without noise"),
        ("OPENQASM 3.0;\n#pragma braket unitary([[1, 1], [0, 1]]) $0", "line 2: .*not unitary"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.load_circuit(write(text))
