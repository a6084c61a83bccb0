"""The rotations in a one-qubit unitary, found from its quaternions, and the way back."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qiskit_replica.circuits.reading.clifford.local_cliffords import (
    AXES,
    IDENTITY,
    MATRICES,
    phase_between,
    rotation_matrix,
)
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    Exponential,
    Local,
    Origin,
    Primitive,
    Program,
    Rotation,
)
from qiskit_replica.pauli.product import Term

Axis = tuple[str, float]
"""A rotation's Pauli letter and its angle."""

MATRIX_NOISE = ANGLE_NOISE / 10
"""What rounding leaves in a coefficient that is read from a small unitary matrix."""

# Two rotations within an eighth of a turn have a scalar part of at least cos(pi/8)^2 = 0.85. A
# lower limit would let in larger angles beside the wrong Clifford gate.
_LEAST_SCALAR = 0.8
# Two rotations make a third component, their product. A fit must explain all but this share of
# it. At 1, a symmetric run of three small rotations would pass for two.
_UNEXPLAINED = 0.25


def clifford_quaternions(matrix: np.ndarray) -> np.ndarray:
    """For each Clifford gate ``C``, the ``(w, x, y, z)`` in ``matrix ~ C (w - i (x, y, z).P)``."""
    rest = MATRICES.conj().transpose(0, 2, 1) @ matrix
    a, b, c, d = rest.reshape(len(MATRICES), 4).T
    parts = np.array([a + d, 1j * (b + c), c - b, 1j * (a - d)]) / (2 * np.sqrt(a * d - b * c))
    return (parts.real * np.where(parts[0].real < 0, -1, 1)).T


def two_rotations(
    quaternions: np.ndarray, tolerance: float = MATRIX_NOISE
) -> tuple[list[Axis], int] | None:
    """At most two rotations and the Clifford gate after them, if the unitary is that."""
    # Turning about axis a and then b gives w c = -(sign of abc) a b, with c the third axis.
    orders = list(itertools.permutations((1, 2, 3)))
    signs = [1 if (b - a) % 3 == 1 else -1 for a, b, _ in orders]
    first, second, third = (quaternions[:, list(axis)] for axis in zip(*orders, strict=True))
    scalar = quaternions[:, :1]
    misfit = np.abs(scalar * third + first * second * signs)
    is_single = np.minimum(np.abs(first), np.abs(second)) <= tolerance
    is_explained = misfit <= np.maximum(_UNEXPLAINED * np.abs(first * second), MATRIX_NOISE)
    fits = (misfit < tolerance) & (is_single | is_explained) & (scalar > _LEAST_SCALAR)
    if not fits.any():
        return None
    element = int((scalar[:, 0] * fits.any(axis=1)).argmax())
    row = quaternions[element].tolist()
    order = orders[np.where(fits[element], misfit[element], np.inf).argmin()]
    axes = [("XYZ"[axis - 1], math.atan2(row[axis], row[0])) for axis in order[:2]]
    return [axis for axis in axes if abs(axis[1]) > tolerance], element


@lru_cache(maxsize=4096)
def euler_program(field: Exponential, letter: str, is_outer: bool) -> Program:
    """A tilted field as three rotations, with ``letter`` as the outer axis or the middle one."""
    weights = {pauli[0][1]: abs(angle) for pauli, angle in field.terms}
    outer = letter if is_outer else max("XYZ".replace(letter, ""), key=lambda a: weights.get(a, 0))
    axis, quaternions = "XYZ".index(outer), clifford_quaternions(matrix := run_matrix([field]))
    scalar = quaternions[:, 0]
    along, middle, third = (quaternions[:, 1 + (axis + shift) % 3] for shift in range(3))
    tilt = np.hypot(middle, third)
    element = int(np.where(tilt < tilt.min() + ANGLE_NOISE, scalar, -1).argmax())
    total = math.atan2(along[element], scalar[element])
    difference = math.atan2(third[element], middle[element])
    angle = math.atan2(tilt[element], math.hypot(scalar[element], along[element]))
    first, last = (total - difference) / 2, (total + difference) / 2
    axes = [(outer, first), ("XYZ"[(axis + 1) % 3], angle), (outer, last)]
    return run_program(matrix, axes, element)


def tilted_program(matrix: np.ndarray, element: int | None = None) -> Program:
    """A unitary as one exact exponential and a Clifford gate, by default the nearest."""
    quaternions = clifford_quaternions(matrix)
    element = int(quaternions[:, 0].argmax()) if element is None else element
    scalar, *vector = quaternions[element].tolist()
    length = math.hypot(*vector)
    terms = tuple(
        Term(((0, letter),), math.atan2(length, scalar) * part / length)
        for letter, part in zip("XYZ", vector, strict=True)
        if abs(part) > MATRIX_NOISE
    )
    return _measured_program(matrix, [Exponential(terms)] if terms else [], element)


def run_program(matrix: np.ndarray, axes: Sequence[Axis], element: int) -> Program:
    """Rotations and a Clifford gate that make up a matrix."""
    return _measured_program(
        matrix, [Rotation(((0, a),), angle, Origin.EULER) for a, angle in axes], element
    )


def _measured_program(matrix: np.ndarray, gates: list[Primitive], element: int) -> Program:
    """The phase and the rounding are measured against the matrix."""
    run = gates if element == IDENTITY else [*gates, Local(0, element)]
    winding, distance = phase_between(matrix, run_matrix(run))
    return Program(run, winding=winding, rounding=distance)


def run_matrix(run: Sequence[Primitive]) -> np.ndarray:
    """The unitary of some primitives on one qubit."""
    matrix = MATRICES[IDENTITY]
    for gate in run:
        if isinstance(gate, Local):
            matrix = MATRICES[gate.element] @ matrix
        elif isinstance(gate, Rotation):
            matrix = rotation_matrix(gate.pauli[0][1], gate.angle) @ matrix
        elif isinstance(gate, Exponential):
            size = math.hypot(*(angle for _, angle in gate.terms))
            axis = sum(angle / size * AXES[pauli[0][1]] for pauli, angle in gate.terms)
            matrix = (math.cos(size) * MATRICES[IDENTITY] - 1j * math.sin(size) * axis) @ matrix
    return matrix
