"""Evolving state vectors, and norms of operators that are known only by their action."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.budget import require_memory
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.pauli.threads import serial_blas

Action = Callable[[Array], Array]

MAX_MATRIX_QUBITS = 10
"""The widest operator that is diagonalised."""

_LAST_BESSEL = 1e-17
"""The Chebyshev series ends where its weights fall below this, which is under the rounding."""

_MAX_LANCZOS_STEPS = 120
"""Each step keeps a state vector. With too few steps, the norm comes out too low."""

_SETTLING_STEPS = 8
"""The value can rest for a few steps before it rises again, so it is compared over this many."""

_STATE_NOISE = 1e-15
"""A change in the norm that the rounding of a unit vector can explain."""

_EXHAUSTED = 1e-12
"""A new vector this short, next to the norm, is rounding: the Krylov space is complete."""

_DISTANCE_TOLERANCE = 1e-2
"""A distance is compared with bounds, for which two digits are enough."""


@serial_blas()
def exponential(generator: Terms) -> Array:
    """The matrix ``exp(-i generator)``."""
    energies, basis = np.linalg.eigh(generator.matrix())
    return np.asarray(basis * np.exp(-1j * energies) @ basis.conj().T)


@serial_blas()
def matrix_norm(matrix: Array) -> float:
    """The largest singular value."""
    return float(np.linalg.norm(matrix, 2))


def sparse_matrix(terms: Terms) -> Any:
    """The operator as a sparse matrix, if that fits. It has one band for each pattern of flips."""
    bands = len(np.unique(replace(terms, letters=terms.letters & 2).fingerprints))
    require_memory(48 * bands * 2.0**terms.num_qubits, f"An operator on {terms.num_qubits} qubits")
    return terms.matrix(sparse=True)


class MatrixEvolution:
    """``exp(-i (matrix + identity_angle))`` on vectors, by its Chebyshev series to machine
    precision.

    The matrix is sparse and Hermitian. The cost is in proportion to ``radius``, which must be at
    least its norm, and is by default its largest row sum.
    """

    def __init__(
        self, matrix: Any, identity_angle: float = 0.0, *, radius: float | None = None
    ) -> None:
        from scipy.special import jv

        self._identity_factor = np.exp(-1j * identity_angle)
        radius = radius or float(abs(matrix).sum(axis=1).max()) or 1.0
        self._doubled = matrix * (2 / radius)
        # Past its argument, a Bessel function dies out over the cube root of that argument.
        degrees = np.arange(int(radius + 12 * radius ** (1 / 3)) + 20)
        bessels = jv(degrees, radius)
        self.degree = max(2, int(np.flatnonzero(np.abs(bessels) > _LAST_BESSEL)[-1]) + 1)
        self._weights = (2 * bessels * np.array([1, -1j, -1, 1j])[degrees % 4])[: self.degree]

    def __call__(self, vector: Array, *, backwards: bool = False) -> Array:
        weights = self._weights.conj() if backwards else self._weights
        previous, current = vector, self._times_doubled(vector) / 2
        total = weights[0] / 2 * previous + weights[1] * current
        for weight in weights[2:]:
            previous, current = current, self._times_doubled(current) - previous
            total += weight * current
        return np.asarray(
            total * (self._identity_factor.conjugate() if backwards else self._identity_factor)
        )

    def _times_doubled(self, vectors: Array) -> Array:
        # A real matrix takes half the products, which pays if there are several columns.
        if vectors.size > len(vectors) and self._real_doubled is not None:
            parts = np.ascontiguousarray(vectors, dtype=complex).view(float)
            return np.asarray(self._real_doubled @ parts).view(complex)
        return np.asarray(self._doubled @ vectors)

    @cached_property
    def _real_doubled(self) -> Any:
        return None if self._doubled.data.imag.any() else self._doubled.real.copy()


class Evolution(MatrixEvolution):
    """``exp(-i generator)`` on state vectors."""

    def __init__(self, generator: Terms) -> None:
        identity = generator.lengths == 0
        super().__init__(
            sparse_matrix(generator.take(~identity)), generator.coefficients[identity].sum()
        )


def krylov_norm(action: Action, num_qubits: int, tolerance: float = 1e-3) -> float:
    """``lanczos_norm`` of an operator on the state vectors of some qubits."""
    return lanczos_norm(action, 2**num_qubits, tolerance)


@serial_blas()
def lanczos_norm(
    action: Action, dimension: int, tolerance: float, *, ceiling: float = np.inf
) -> float:
    """The spectral norm of a normal operator, from below, by Lanczos with full orthogonalisation.

    It stops when several more steps change the value by less than ``tolerance`` of itself, or when
    the value is that close to a ``ceiling`` which the norm cannot pass.
    """
    most = min(_MAX_LANCZOS_STEPS, dimension)
    require_memory(16 * most * dimension / 2, f"A Lanczos basis of dimension {dimension:,}")
    start = np.random.default_rng(0).normal(size=2 * dimension).view(complex)
    basis = [start / np.linalg.norm(start)]
    projected, values = np.zeros((most + 1, most), dtype=complex), []
    for step in range(most):
        vector = action(basis[-1])
        for row, known in enumerate(basis):
            projected[row, step] = np.vdot(known, vector)
            vector = vector - projected[row, step] * known
        projected[step + 1, step] = length = np.linalg.norm(vector)
        values.append(float(np.linalg.norm(projected[: step + 2, : step + 1], 2)))
        rise = values[-1] - values[step - _SETTLING_STEPS] if step >= _SETTLING_STEPS else np.inf
        if rise <= tolerance * values[-1] + _STATE_NOISE or length <= _EXHAUSTED * values[-1]:
            break
        if values[-1] >= (1 - tolerance) * ceiling:
            break
        basis.append(vector / length)
    return values[-1]


def evolution_distance(first: Terms, second: Terms) -> float:
    """``||exp(-i first) - exp(-i second)||``."""
    if first.num_qubits <= MAX_MATRIX_QUBITS:
        return matrix_norm(exponential(first) - exponential(second))
    left, right = Evolution(first), Evolution(second)
    return krylov_norm(
        lambda v: left(right(v), backwards=True) - v, first.num_qubits, _DISTANCE_TOLERANCE
    )
