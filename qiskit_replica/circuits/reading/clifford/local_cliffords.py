"""The 24 one-qubit Clifford gates, numbered, with their multiplication tables."""

from __future__ import annotations

import cmath
import math

import numpy as np

AXES = {
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], complex),
}
_UNIT_MATRIX = np.eye(2, dtype=complex)


def rotation_matrix(letter: str, angle: float) -> np.ndarray:
    """``exp(-i angle P)`` for the Pauli matrix ``letter``.

    >>> np.allclose(rotation_matrix("X", math.pi / 2), -1j * AXES["X"])
    True
    """
    return math.cos(angle) * _UNIT_MATRIX - 1j * math.sin(angle) * AXES[letter]


def phase_between(matrix: np.ndarray, model: np.ndarray) -> tuple[float, float]:
    """The best ``angle`` in ``matrix = exp(-i angle) model``, and a bound on what is left.

    >>> phase_between(-1j * AXES["X"], AXES["X"])[0] == math.pi / 2
    True
    """
    angle = -cmath.phase(np.vdot(model, matrix))
    difference = matrix - cmath.exp(-1j * angle) * model
    return angle, math.sqrt(np.vdot(difference, difference).real)


def _enumerate() -> tuple[list[tuple[int, ...]], np.ndarray]:
    gates = [(AXES["X"] + AXES["Z"]) / math.sqrt(2), *(np.diag([1, 1j**k]) for k in (1, 2, 3))]
    words: list[tuple[int, ...]] = [()]
    matrices = [_UNIT_MATRIX]
    for word, matrix in zip(words, matrices, strict=True):
        for letter, gate in enumerate(gates):
            product = gate @ matrix
            # Two gates that differ by a phase alone have a trace overlap of 2.
            if not any(math.isclose(abs(np.vdot(known, product)), 2) for known in matrices):
                words.append((*word, letter))
                matrices.append(product)
    return words, np.array(matrices)


# A word lists gates in circuit order: 0 is H, and k is S^k. It equals its matrix, phase included.
WORDS, MATRICES = _enumerate()
IDENTITY, HADAMARD = 0, 1


def nearest_element(matrix: np.ndarray) -> int:
    """The number of the Clifford gate that is nearest to a unitary, up to a phase.

    >>> nearest_element(rotation_matrix("Z", 0.1)) == IDENTITY
    True
    """
    return int(np.abs(MATRICES.reshape(-1, 4).conj() @ matrix.ravel()).argmax())


def _image(matrix: np.ndarray, letter: str) -> tuple[str, int]:
    moved = matrix.conj().T @ AXES[letter] @ matrix
    overlaps = {name: round(np.vdot(axis, moved).real / 2) for name, axis in AXES.items()}
    return next((name, sign) for name, sign in overlaps.items() if sign)


PRODUCT = [[nearest_element(left @ right) for right in MATRICES] for left in MATRICES]
"""``PRODUCT[a][b]`` is ``b`` followed by ``a``, up to a phase."""

INVERSE = [row.index(IDENTITY) for row in PRODUCT]
"""``INVERSE[a]`` undoes ``a``, up to a phase."""

LOCAL_TURNS = {
    letter: [nearest_element(rotation_matrix(letter, k * math.pi / 4)) for k in range(4)]
    for letter in AXES
}
"""``LOCAL_TURNS[P][k]`` is ``exp(-i k pi P / 4)``, up to a phase."""

PAULI_GATES = (IDENTITY, *(turns[2] for turns in LOCAL_TURNS.values()))
"""The numbers of I, X, Y and Z."""

IMAGE = [{letter: _image(matrix, letter) for letter in AXES} for matrix in MATRICES]
"""``IMAGE[c][P]`` is the letter and the sign of ``C^-1 P C``."""

ELEMENT_OF_IMAGES = {(images["X"], images["Z"]): k for k, images in enumerate(IMAGE)}
"""The gate that has given images of X and Z."""
