"""Gates that are given as matrices."""

from __future__ import annotations

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp
from scipy.linalg import schur

from qiskit_replica.circuits.reading.clifford.local_cliffords import phase_between
from qiskit_replica.circuits.reading.gates.quaternions import (
    MATRIX_NOISE,
    clifford_quaternions,
    run_program,
    two_rotations,
)
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    Origin,
    Program,
    Rotation,
    exponential_program,
)
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.product import Term

MAX_MATRIX_GATE_QUBITS = 6
"""The widest gate that is read from its matrix, which gives up to ``4 ** n`` strings."""

UNITARY_TOLERANCE = 1e-6
"""How far a matrix may be from unitary. What is accepted goes into ``rounding``."""

# What splitting a matrix into strings leaves of a zero, beside the largest coefficient. Dropped
# terms go into ``rounding``, so a wrong value costs tightness or time and never rigour.
_DECOMPOSITION_NOISE = 1e-15


def check_width(num_qubits: int, name: str) -> None:
    """Refuse a matrix on more than ``MAX_MATRIX_GATE_QUBITS`` qubits.

    >>> check_width(7, "unitary")
    Traceback (most recent call last):
    qiskit_replica.exceptions.SizeLimitError: The gate 'unitary' is a matrix on 7 qubits, ...
    """
    if num_qubits > MAX_MATRIX_GATE_QUBITS:
        raise SizeLimitError(
            f"The gate '{name}' is a matrix on {num_qubits} qubits, and the limit is "
            f"{MAX_MATRIX_GATE_QUBITS}. Write it as rotations or as a PauliEvolutionGate."
        )


def read_hermitian(matrix: np.ndarray, origin: Origin = Origin.FIXED) -> Program:
    """The program of ``exp(-i matrix)``, without the terms that are only rounding noise.

    >>> read_hermitian(np.diag([0.3, 0.1])).identity_angle
    0.2
    """
    terms = read_operator(SparsePauliOp.from_operator(matrix, atol=0, rtol=0), name="matrix")[1]
    floor = _DECOMPOSITION_NOISE * max((abs(angle) for _, angle in terms), default=0.0)
    return _without_noise(terms, floor, origin)


def read_unitary(matrix: np.ndarray, name: str) -> Program | QuantumCircuit:
    """The program of a unitary matrix, or a circuit for it if it is an entangling Clifford gate.

    Qiskit's own definition is not used, as it rounds a two-qubit gate by up to about 1e-5.

    >>> read_unitary(np.diag(np.exp([-0.25j, 0.25j, 0.25j, -0.25j])), "unitary").primitives[0].pauli
    ((0, 'Z'), (1, 'Z'))
    """
    matrix = np.asarray(matrix, complex)
    defect = np.linalg.norm(matrix.conj().T @ matrix - np.eye(len(matrix)))
    if not defect <= UNITARY_TOLERANCE:
        raise ReplicaError(
            f"The matrix of the gate '{name}' is not unitary: U^dagger U is {defect:.3g} from "
            "the identity. Give a unitary matrix, with all its digits."
        )
    program = _logarithm(matrix)
    if len(program.primitives) <= 1 and all(
        isinstance(primitive, Rotation) for primitive in program.primitives
    ):
        return program
    if len(matrix) == 2:
        fewer = two_rotations(clifford_quaternions(matrix))
        return program if fewer is None else run_program(matrix, *fewer)
    return _clifford_circuit(matrix) or program


def _logarithm(matrix: np.ndarray) -> Program:
    triangle, basis = schur(matrix, output="complex")
    angles = -np.angle(np.diag(triangle))
    # Cutting the circle at the widest gap gives the generator with the least spread.
    ordered = np.sort(angles)
    gaps = np.diff(ordered, prepend=ordered[-1] - math.tau)
    gaps[0] += ANGLE_NOISE
    angles[angles < ordered[gaps.argmax()]] += math.tau
    generator = (basis * angles) @ basis.conj().T
    operator = SparsePauliOp.from_operator((generator + generator.conj().T) / 2, atol=0, rtol=0)
    operator.coeffs = operator.coeffs.real
    program = _without_noise(read_operator(operator)[1], MATRIX_NOISE, Origin.WRITTEN)
    program.wind(program.identity_angle)
    program.identity_angle = 0.0
    program.rounding += float(np.linalg.norm(triangle - np.diag(np.exp(-1j * angles))))
    return program


def _without_noise(terms: tuple[Term, ...], floor: float, origin: Origin) -> Program:
    program = exponential_program((term for term in terms if abs(term.angle) > floor), origin)
    program.rounding = sum(abs(angle) for _, angle in terms if abs(angle) <= floor)
    return program


def _clifford_circuit(matrix: np.ndarray) -> QuantumCircuit | None:
    try:
        circuit = Clifford.from_matrix(matrix).to_circuit()
    except QiskitError:
        return None
    # Qiskit takes a matrix that is merely close to a Clifford gate.
    winding, distance = phase_between(matrix, Operator(circuit).data)
    circuit.global_phase -= winding
    return circuit if distance < ANGLE_NOISE else None
