"""The source of the recursion, ``G(h) = i U^-1 dU/dh = sum_k h^k G_k``, one order at a time.

Going from the last layer to the first, ``G <- V^-1 G V``, and a kick layer then adds its own
generator. A drift layer conjugates exactly, and a kick layer ``A`` by ``sum_m (i h ad A)^m / m!``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from qiskit_replica.algebra.interface import Algebra, Bracket, Modes, Operator, Scaled
from qiskit_replica.algebra.sparse import PauliAlgebra
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms

FEW_KICKS = 3
"""Up to this many kick layers act as wholes, on all threads. More act term by term, which spares
each layer a pass over the whole operator. The ``G_k`` are the same either way."""


def source_of(algebra: Algebra, layers: Sequence[Terms | int]) -> Source:
    """The source of some layers in circuit order: kicks' generators and drift layers' numbers."""
    kicks = sum(isinstance(layer, Terms) for layer in layers)
    if kicks > FEW_KICKS and isinstance(algebra, PauliAlgebra):
        return TermwiseSource(algebra, layers)
    return LayerwiseSource(algebra, layers)


class Source(ABC):
    """The orders of ``G``, which are worked out as they are asked for.

    Attributes:
        terms: The ``G_k`` that are known so far.
        errors: A bound on what was dropped on the way to each ``G_k``.
    """

    def __init__(self) -> None:
        self.terms: list[Operator] = []
        self.errors: list[float] = []

    def __getitem__(self, order: int) -> Operator:
        while len(self.terms) <= order:
            term, error = self._next_order()
            self.terms.append(term)
            self.errors.append(error)
        return self.terms[order]

    def tail(self) -> list[float]:
        """By power of ``h``, a bound on ``G(h)`` less its known orders."""
        return [*self.errors, self.remainder()]

    def careful_tail(self) -> list[float]:
        """The same with the terms of each layer taken together, so that they may cancel."""
        return self.tail()

    @abstractmethod
    def remainder(self) -> float:
        """With ``n`` orders known, ``h^n`` times this bounds all the rest of ``G(h)``.

        Conjugation keeps norms, so each Taylor remainder is at most the first term left out.
        """

    @abstractmethod
    def _next_order(self) -> tuple[Operator, float]:
        """The first ``G_k`` that is not known, and its error."""


class LayerwiseSource(Source):
    """Each layer acts on the whole operator, in any algebra."""

    def __init__(self, algebra: Algebra, layers: Sequence[Terms | int]) -> None:
        super().__init__()
        self._algebra = algebra
        self._layers = [algebra.embed(x) if isinstance(x, Terms) else x for x in layers]
        # For each kick layer, the (i ad A)^m G_{k-m} / m! of the latest order k, by m.
        self._taylor: dict[int, list[Operator]] = {}

    def remainder(self) -> float:
        return sum(
            2 * float(layer.weights @ term.weights) / (m + 1)
            for position, layer in enumerate(self._layers)
            if not isinstance(layer, int)
            for m, term in enumerate(self._taylor[position])
            if len(term)
        )

    def _next_order(self) -> tuple[Operator, float]:
        algebra, first = self._algebra, not self.terms
        total, error, taylor = algebra.add([]), 0.0, {}
        for position, layer in reversed(list(enumerate(self._layers))):
            if isinstance(layer, int):
                if len(total):
                    total, _ = algebra.by_frequency(_through_drift, [Scaled(total)], layer=layer)
                    error += total.error
                continue
            previous = enumerate(self._taylor.get(position, ()), start=1)
            brackets = [algebra.add([Bracket(layer, term, 1 / m)]) for m, term in previous]
            taylor[position] = [total, *brackets]
            new = [layer] if first else brackets
            total = algebra.add([Scaled(part) for part in (total, *new)])
            error += total.error + sum(part.error for part in new)
        self._taylor = taylor
        return total, error


class TermwiseSource(Source):
    """Each Pauli term acts on only the strings that anticommute with it."""

    def __init__(self, algebra: PauliAlgebra, layers: Sequence[Terms | int]) -> None:
        super().__init__()
        self._algebra, self._remainder = algebra, np.inf
        self._propagator, self._embedding_error = algebra.propagator(layers)

    def remainder(self) -> float:
        return self._remainder

    def careful_tail(self) -> list[float]:
        errors = []
        for order, known in enumerate(self.terms):
            found = self._propagator.propagate(order, whole_kicks=True)
            again = self._algebra.adopt(found)
            mismatch = self._algebra.measure([Scaled(again), Scaled(known, -1.0)])
            errors.append(again.error + mismatch.spectral)
        errors[0] += self._embedding_error
        return [*errors, found.remainder]

    def _next_order(self) -> tuple[Operator, float]:
        found = self._propagator.propagate(len(self.terms))
        term = self._algebra.adopt(found)
        self._remainder = found.remainder
        return term, term.error if self.terms else term.error + self._embedding_error


def _through_drift(modes: Modes) -> tuple[Array, None]:
    """``exp(i D) G exp(-i D)`` for a drift layer ``D``, which multiplies a mode by ``exp(i w)``."""
    return modes.amplitudes * np.exp(1j * modes.frequencies)[:, None], None
