"""What the series needs from an algebra of operators, whether of Pauli strings or of matrices.

An operator is Hermitian and may depend on a time ``s`` in [0, 1]. It is held as a series in the
Legendre polynomials ``P_n(2 s - 1)``, whose length is its number of columns; a constant has one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.terms import EPSILON, Terms

Finding = TypeVar("Finding")

COLUMN_MARGIN = 8
"""Last columns are cut this far below the noise, or the cut would show as new strings later."""

ROUNDING_CHARGE = 8 * EPSILON
"""What an operation is charged for rounding, relative to the sum of the sizes that it adds."""


class Norms(NamedTuple):
    """Upper bounds on the spectral norm and on the normalised Frobenius norm."""

    spectral: float
    frobenius: float

    def plus(self, distance: float) -> Norms:
        """Both, with a distance that holds in the spectral norm and so in the other."""
        return Norms(self.spectral + distance, self.frobenius + distance)


class Operator(Protocol):
    """An operator in some algebra. Its length is 0 only if it is zero."""

    @property
    def error(self) -> float:
        """A bound on what the operation that made it dropped or rounded.

        The coefficient of ``P_n`` counts ``max(n, 1)`` times, which covers the derivative too.
        """

    @property
    def weights(self) -> Array:
        """Sizes by place, with ``||[A, B]|| <= 2 A.weights @ B.weights`` in the mean over time."""

    @property
    def norms(self) -> Norms:
        """Bounds on the mean of the norm over time, under the weight ``2 (1 - s)``."""

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""

    def __len__(self) -> int: ...


class Scaled(NamedTuple):
    """``weight * operator``."""

    operator: Operator
    weight: float = 1.0


class Bracket(NamedTuple):
    """``weight * i [left, right]``, with a constant ``left``."""

    left: Operator
    right: Operator
    weight: float = 1.0


Summand = Scaled | Bracket


@dataclass(frozen=True)
class Modes:
    """Part of an operator in the eigenbasis of ``[D, .]``.

    Attributes:
        frequencies: The ``w`` of each mode: ``i [D, .]`` multiplies its amplitude by ``i w``.
        amplitudes: Complex Legendre coefficients, a row for each mode.
        constants: The amplitudes of a second, constant operator.
        scales: The size of the numbers that were added up to make each mode.
        qubits: Gives the qubits that a mode acts on.
    """

    frequencies: Array
    amplitudes: Array
    constants: Array
    scales: Array
    qubits: Callable[[int], tuple[int, ...]]


class Algebra(Protocol):
    """Operators on some qubits, with a drift made of commuting layers.

    Attributes:
        budget: What the operations may use.
        drift_terms: The whole drift ``D``, without its identity part.
        drift_identity_angle: The identity's coefficient in the drift, which folding makes.
        drift_error: A bound on the error of the unitary from the way that the drift is held.
    """

    budget: Budget
    drift_terms: Terms
    drift_identity_angle: float
    drift_error: float

    def embed(self, terms: Terms) -> Operator:
        """The constant operator with these terms."""

    def extract(self, operator: Any) -> tuple[Terms, float]:
        """The terms of a constant operator, and a bound on the error of the conversion."""

    def add(self, summands: Sequence[Summand]) -> Operator:
        """The sum."""

    def measure(self, summands: Sequence[Summand]) -> Norms:
        """The norms of the sum, which is not stored."""

    def start(self, operator: Any, weight: float) -> Operator:
        """``weight`` times the value at ``s = 0``."""

    def by_frequency(
        self,
        function: Callable[[Modes], tuple[Array, Finding]],
        summands: Sequence[Summand],
        *,
        constant: Any = None,
        layer: int | None = None,
    ) -> tuple[Operator, list[Finding]]:
        """Replace the sum's amplitudes with those that ``function`` returns, part by part.

        The frequencies are those of one ``layer`` of the drift, or of all of it.
        """
