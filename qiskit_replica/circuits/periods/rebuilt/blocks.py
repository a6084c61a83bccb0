"""Two-qubit blocks and their normal form, which does not depend on the gates that spell them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition
from scipy.linalg import expm, polar

from qiskit_replica.circuits.reading.clifford.local_cliffords import AXES, MATRICES
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    QUARTER,
    Exponential,
    Link,
    Local,
    Primitive,
    Rotation,
    qubits_of,
)
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.product import Factor, Term

UNIT = np.eye(2, dtype=complex)
_PAULIS = np.array(list(AXES.values()))
_SWAP = np.eye(4)[[0, 2, 1, 3]]


class Block(NamedTuple):
    """A unitary on one qubit or on two rising ones, of which the first is the left factor."""

    qubits: tuple[int, ...]
    matrix: Array


class Weyl(NamedTuple):
    """A block as ``K1 exp(i (a XX + b YY + c ZZ)) K2``.

    Attributes:
        sizes: ``a``, ``b`` and ``|c|``, which one-qubit gates on either side do not change.
        coupling: The ``G`` for which the block is ``K1 K2 exp(-i sum G[j, k] P_j P_k)``.
        local: ``K1 K2`` on each qubit, phase included.
        turns: The Bloch rotations of those.
    """

    sizes: Array
    coupling: Array
    local: tuple[Array, Array]
    turns: tuple[Array, Array]


def weyl(matrix: Array) -> Weyl:
    """The decomposition of a unitary on two qubits.

    >>> weyl(np.diag(np.exp([-0.1j, 0.1j, 0.1j, -0.1j]))).coupling.round(9)[2].tolist()
    [0.0, 0.0, 0.1]
    """
    return _weyl_of_bytes(matrix.astype(complex).tobytes())


def weyl_parts(matrix: Array) -> TwoQubitWeylDecomposition:
    """Qiskit's decomposition, which by itself fails on rounding and rounds to a special case."""
    return TwoQubitWeylDecomposition(polar(matrix)[0], fidelity=None)


@lru_cache(maxsize=16384)
def _weyl_of_bytes(content: bytes) -> Weyl:
    parts = weyl_parts(np.frombuffer(content, complex).reshape(4, 4))
    angles = np.array([parts.a, parts.b, parts.c])
    coupling = -bloch(parts.K2l).T @ np.diag(angles) @ bloch(parts.K2r)
    first = np.exp(1j * parts.global_phase) * parts.K1l @ parts.K2l
    second = parts.K1r @ parts.K2r
    return Weyl(np.abs(angles), coupling, (first, second), (bloch(first), bloch(second)))


def bloch(matrix: Array) -> Array:
    """The rotation ``O`` for which ``U^-1 P_j U = sum O[j, k] P_k``."""
    turned = (matrix.conj().T @ _PAULIS @ matrix).reshape(3, 4)
    return np.asarray((turned @ _PAULIS.reshape(3, 4).conj().T).real / 2)


def side_by_side(first: Array, second: Array) -> Array:
    """The tensor product of two one-qubit matrices."""
    return np.asarray((first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4))


@lru_cache(maxsize=16384)
def block_of(primitive: Primitive) -> Block:
    """A primitive on at most two qubits, as a matrix."""
    qubits = tuple(sorted(qubits_of(primitive)))
    if isinstance(primitive, Local):
        return Block(qubits, MATRICES[primitive.element])

    def matrix_of(letters: dict[int, str]) -> Array:
        parts = [AXES[letters[qubit]] if qubit in letters else UNIT for qubit in qubits]
        return side_by_side(*parts) if len(parts) == 2 else parts[0]

    if isinstance(primitive, Link):
        control, flip = matrix_of({primitive.control: "Z"}), {primitive.target: primitive.letter}
        return Block(qubits, (np.eye(4) + control + (np.eye(4) - control) @ matrix_of(flip)) / 2)
    if isinstance(primitive, Exponential):
        return Block(qubits, expm(-1j * sum(a * matrix_of(dict(p)) for p, a in primitive.terms)))
    turned = -1j * math.sin(primitive.angle) * matrix_of(dict(primitive.pauli))
    return Block(qubits, math.cos(primitive.angle) * matrix_of({}) + turned)


@lru_cache(maxsize=16384)
def local_matrix(qubits: tuple[int, ...], rotations: tuple[Term, ...]) -> Array:
    """The product of some rotations within one or two rising qubits."""
    return matrix_within(qubits, (Rotation(*term) for term in rotations))


def matrix_within(qubits: tuple[int, ...], gates: Iterable[Primitive]) -> Array:
    """The product of any primitives within one or two rising qubits."""
    matrix = np.eye(2 ** len(qubits), dtype=complex)
    for within, part in map(block_of, gates):
        if within != qubits:
            part = side_by_side(part, UNIT) if within[0] == qubits[0] else side_by_side(UNIT, part)
        matrix = part @ matrix
    return matrix


def consolidated(gates: Iterable[Block], num_qubits: int) -> list[Block]:
    """Blocks that each take in the one-qubit gates before them, then what is left on each qubit."""
    blocks: list[Block] = []
    waiting, latest = [UNIT] * num_qubits, [-1] * num_qubits
    for qubits, matrix in gates:
        if len(qubits) == 1:
            waiting[qubits[0]] = matrix @ waiting[qubits[0]]
            continue
        first, second = qubits
        matrix = matrix @ side_by_side(waiting[first], waiting[second])
        waiting[first] = waiting[second] = UNIT
        if latest[first] == latest[second] >= 0:
            blocks[latest[first]] = Block(qubits, matrix @ blocks[latest[first]].matrix)
        else:
            latest[first] = latest[second] = len(blocks)
            blocks.append(Block(qubits, matrix))
    return blocks + [Block((qubit,), matrix) for qubit, matrix in enumerate(waiting)]


def without_swaps(blocks: Sequence[Block], num_qubits: int) -> tuple[list[Block], list[int], float]:
    """Consolidated blocks, where each that is nearer to a swap has renamed its qubits instead.

    Returns:
        The blocks, the name that each qubit has in the end, and the angles dropped as rounding.
    """
    names, gates, rounding = list(range(num_qubits)), [], 0.0
    for qubits, matrix in blocks:
        named = tuple(names[qubit] for qubit in qubits)
        if len(qubits) == 1:
            gates.append(Block(named, matrix))
            continue
        # A swap takes each size s to QUARTER - s.
        if weyl(matrix).sizes.sum() > 1.5 * QUARTER:
            matrix = _SWAP @ matrix
            names[qubits[0]], names[qubits[1]] = named[::-1]
        if (size := weyl(matrix).sizes.sum()) < ANGLE_NOISE:
            gates += map(Block, zip(named), weyl(matrix).local)
            rounding += size
        else:
            ordered = matrix if named[0] < named[1] else _SWAP @ matrix @ _SWAP
            gates.append(Block(tuple(sorted(named)), ordered))
    return consolidated(gates, num_qubits), names, rounding


def undoing(blocks: Sequence[Block]) -> list[Block]:
    """The blocks of the inverse."""
    return [Block(qubits, matrix.conj().T) for qubits, matrix in reversed(blocks)]


def normal_form(blocks: Sequence[Block], num_qubits: int) -> tuple[list[Array], list[Array]]:
    """The couplings of the two-qubit blocks, and the Bloch rotations that follow them all."""
    couplings, layer = [], [np.eye(3)] * num_qubits
    for qubits, matrix in blocks:
        if len(qubits) == 1:
            layer[qubits[0]] = bloch(matrix) @ layer[qubits[0]]
            continue
        parts = weyl(matrix)
        couplings.append(layer[qubits[0]].T @ parts.coupling @ layer[qubits[1]])
        for qubit, turn in zip(qubits, parts.turns, strict=True):
            layer[qubit] = turn @ layer[qubit]
    return couplings, layer


def last_layer(blocks: Sequence[Block], num_qubits: int) -> list[Array]:
    """The gates behind the normal form's Bloch rotations, phase included."""
    layer = [UNIT] * num_qubits
    for qubits, matrix in blocks:
        parts = weyl(matrix).local if len(qubits) == 2 else (matrix,)
        for qubit, part in zip(qubits, parts, strict=True):
            layer[qubit] = part @ layer[qubit]
    return layer


def coupling_terms(qubits: Sequence[int], coupling: Array) -> Factor:
    """The strings of a coupling."""
    return tuple(
        Term(((qubits[0], "XYZ"[j]), (qubits[1], "XYZ"[k])), float(angle))
        for (j, k), angle in np.ndenumerate(coupling)
    )
