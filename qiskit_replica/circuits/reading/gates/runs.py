"""Runs of one-qubit gates, and their programs as a few rotations and one Clifford gate.

A transpiler merges a rotation with the Clifford gates around it, so ``rx(a)`` comes out as
``rz(pi/2) sx rz(a + pi) sx rz(5 pi/2)``. Only the matrix of such a run can be trusted.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_replica.circuits.reading.clifford.local_cliffords import (
    AXES,
    IDENTITY,
    MATRICES,
    phase_between,
    rotation_matrix,
)
from qiskit_replica.circuits.reading.gates.quaternions import Axis
from qiskit_replica.circuits.reading.primitives import (
    Exponential,
    Local,
    Origin,
    Primitive,
    Program,
    Rotation,
    qubits_of,
)
from qiskit_replica.pauli.product import Term

Piece = Rotation | Local | Exponential
"""A one-qubit primitive."""


class Run(NamedTuple):
    """One-qubit primitives with nothing between them on their qubit.

    Attributes:
        qubit: Where they are.
        positions: Their places among all primitives.
        pieces: The primitives, moved to qubit 0 so that equal runs compare equal.
    """

    qubit: int
    positions: list[int]
    pieces: list[Piece]


def one_qubit_runs(primitives: Sequence[Primitive], *, with_tilted: bool = False) -> list[Run]:
    """The runs in the order of their first gates. An evolution gate's rotations are in none.

    Exponentials are in them only ``with_tilted``.

    >>> [run.positions for run in one_qubit_runs([Local(0, 1), Local(1, 1), Local(0, 1)])]
    [[0, 2], [1]]
    """
    runs: list[Run] = []
    current: dict[int, Run] = {}
    for position, gate in enumerate(primitives):
        piece: Piece
        if isinstance(gate, Local):
            qubit, piece = gate.qubit, Local(0, gate.element, gate.in_hardware_gate)
        elif isinstance(gate, Rotation) and len(gate.pauli) == 1 and gate.origin != Origin.FIXED:
            ((qubit, letter),) = gate.pauli
            piece = Rotation(((0, letter),), gate.angle, gate.origin)
        elif with_tilted and isinstance(gate, Exponential) and len(qubits_of(gate)) == 1:
            qubit = qubits_of(gate)[0]
            piece = Exponential(tuple(Term(((0, p[0][1]),), angle) for p, angle in gate.terms))
        else:
            for qubit in qubits_of(gate):
                current.pop(qubit, None)
            continue
        if qubit not in current:
            current[qubit] = Run(qubit, [], [])
            runs.append(current[qubit])
        current[qubit].positions.append(position)
        current[qubit].pieces.append(piece)
    return runs


def run_matrix(pieces: Sequence[Piece]) -> np.ndarray:
    """The unitary of a run."""
    matrix = MATRICES[IDENTITY]
    for piece in pieces:
        if isinstance(piece, Local):
            matrix = MATRICES[piece.element] @ matrix
        elif isinstance(piece, Rotation):
            matrix = rotation_matrix(piece.pauli[0][1], piece.angle) @ matrix
        else:
            size = math.hypot(*(angle for _, angle in piece.terms))
            axis = sum(angle / size * AXES[pauli[0][1]] for pauli, angle in piece.terms)
            matrix = (math.cos(size) * MATRICES[IDENTITY] - 1j * math.sin(size) * axis) @ matrix
    return matrix


def run_program(matrix: np.ndarray, axes: Sequence[Axis], element: int) -> Program:
    """Rotations and a Clifford gate that make up a matrix."""
    pieces: list[Piece] = [Rotation(((0, letter),), angle, Origin.EULER) for letter, angle in axes]
    return fitted(matrix, pieces if element == IDENTITY else [*pieces, Local(0, element)])


def fitted(matrix: np.ndarray, pieces: Sequence[Piece]) -> Program:
    """Pieces, with the phase and the rounding measured against a matrix."""
    winding, distance = phase_between(matrix, run_matrix(pieces))
    return Program(list(pieces), winding=winding, rounding=distance)


def is_compiled(primitives: Iterable[Primitive]) -> bool:
    """Whether gates bear a compiler's marks: Euler angles, ``sx``, or part of an ``ecr``."""
    return any(
        (isinstance(gate, Local) and gate.in_hardware_gate)
        or (isinstance(gate, Rotation) and gate.origin in (Origin.EULER, Origin.BASIS))
        for gate in primitives
    )
