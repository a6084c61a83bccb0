"""The exponential of a few terms in the fewest CX gates, up to a phase."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitWeylDecomposition
from scipy.linalg import expm, polar

_NO_COUPLING = 1e-10
"""A Weyl coordinate below this is rounding."""

_QUARTER = np.pi / 2


def exponential(operator, time):
    """``exp(-i t H)`` for any terms on one or two qubits, a PXP site or a hop over one mode."""
    circuit = QuantumCircuit(operator.num_qubits)
    if operator.num_qubits > 2:
        _three_qubits(circuit, operator, time)
        return circuit
    matrix, _ = polar(expm(-1j * time * operator.to_matrix()))
    if operator.num_qubits == 1:
        _one_qubit(circuit, matrix, 0)
    else:
        _two_qubits(circuit, matrix)
    return circuit


def _one_qubit(circuit, matrix, qubit):
    circuit.u(*OneQubitEulerDecomposer("U").angles(matrix), qubit)


def _two_qubits(circuit, matrix):
    weyl = TwoQubitWeylDecomposition(matrix, fidelity=None)
    _one_qubit(circuit, weyl.K2r, 0)
    _one_qubit(circuit, weyl.K2l, 1)
    if abs(weyl.c) > _NO_COUPLING:
        _three_couplings(circuit, weyl.a, weyl.b, weyl.c)
    elif weyl.a > _NO_COUPLING:
        _two_couplings(circuit, weyl.a, weyl.b, 0, 1)
    _one_qubit(circuit, weyl.K1r, 0)
    _one_qubit(circuit, weyl.K1l, 1)


def _two_couplings(circuit, xx, yy, first, second):
    """``exp(i (xx XX + yy YY))`` in 2 CX."""
    circuit.rx(_QUARTER, [first, second])
    circuit.cx(first, second)
    circuit.rx(-2 * xx, first)
    circuit.rz(-2 * yy, second)
    circuit.cx(first, second)
    circuit.rx(-_QUARTER, [first, second])


def _three_couplings(circuit, xx, yy, zz):
    """``exp(i (xx XX + yy YY + zz ZZ))`` in 3 CX: Vatan and Williams, PRA 69, 032315 (2004)."""
    circuit.rz(-_QUARTER, 1)
    circuit.cx(1, 0)
    circuit.rz(_QUARTER - 2 * zz, 0)
    circuit.ry(2 * xx - _QUARTER, 1)
    circuit.cx(0, 1)
    circuit.ry(_QUARTER - 2 * yy, 1)
    circuit.cx(1, 0)
    circuit.rz(_QUARTER, 0)


def _three_qubits(circuit, operator, time):
    """Both kinds take 4 CX."""
    angles = {label: time * value.real for label, value in operator.simplify(atol=0).to_list()}
    if set(angles) <= {"XZX", "YZY"}:
        circuit.cz(0, 1)
        _two_couplings(circuit, -angles.get("XZX", 0), -angles.get("YZY", 0), 0, 2)
        circuit.cz(0, 1)
    elif set(angles) <= {"IXI", "IXZ", "ZXZ", "ZXI"}:
        for label, control in (("IXI", 0), ("IXZ", 2), ("ZXZ", 0), ("ZXI", 2)):
            circuit.rx(2 * angles.get(label, 0), 1)
            circuit.cz(control, 1)
    else:
        raise ValueError(f"No circuit is known for the terms {sorted(angles)} together.")
