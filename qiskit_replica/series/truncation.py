"""A series cut off at an order: its Hamiltonian for all periods, and the bound on its error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from qiskit_replica.algebra.interface import Scaled
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.pauli.terms import EPSILON, Terms
from qiskit_replica.series.certificate import certificate
from qiskit_replica.series.recursion import Recursion
from qiskit_replica.series.resonances import Resonances

_GATE_ROUNDING = 4 * EPSILON
"""What a gate's matrix may be off by, however small its angle is."""


@dataclass(frozen=True, eq=False)
class TruncatedSeries:
    """The figures behind an ``Expansion``, in the package's own types.

    Attributes:
        given: The circuit with the drift that was used.
        block: The same unitary as it was expanded. Folding takes several periods as one.
        recursion: The series of one period of ``block``. It may reach past ``order``.
    """

    order: int
    branch: str
    stop_reason: str
    resonances: Resonances
    given: Layering
    block: Layering
    recursion: Recursion

    @property
    def periods_in_block(self) -> int:
        """How many of the given periods were expanded as one."""
        return self.given.reps // self.block.reps

    @property
    def norms(self) -> tuple[float, ...]:
        """The 2-norm of each term's coefficients, without the identity."""
        drift = self.recursion.algebra.drift_terms.norm(2)
        kicks = (self.recursion.gamma[r].norms.frobenius for r in range(1, self.order + 1))
        return tuple(self.block.reps * norm for norm in (drift, *kicks))

    @cached_property
    def uncapped_bound(self) -> float:
        """The bound on the distance from the circuit, which may exceed 2."""
        _, summing_error = self._one_block
        series_error = certificate(self.recursion, self.order).spectral + summing_error
        gate_error = _GATE_ROUNDING * len(self.block.terms)
        return self.block.reps * (series_error + gate_error) + self.block.arithmetic_error

    @property
    def hamiltonian(self) -> Terms:
        """The sum of the terms."""
        terms, _ = self._one_block
        return self._for_all_periods(terms)

    def term(self, order: int) -> Terms:
        """One term, for all periods. Term 0 is the drift and the identity."""
        algebra = self.recursion.algebra
        if order == 0:
            return self._for_all_periods(algebra.drift_terms)
        terms, _ = algebra.extract(self.recursion.gamma[order])
        return terms.scaled(float(self.block.reps))

    @cached_property
    def _one_block(self) -> tuple[Terms, float]:
        return period_hamiltonian(self.recursion, self.order)

    def _for_all_periods(self, terms: Terms) -> Terms:
        reps = self.block.reps
        identity_angle = (
            self.block.identity_angle + reps * self.recursion.algebra.drift_identity_angle
        )
        return terms.scaled(float(reps)).plus_identity(identity_angle)


def period_hamiltonian(
    series: Recursion, order: int, kick_scale: float = 1.0
) -> tuple[Terms, float]:
    """One period's ``Z`` through an order, and a bound on the error of adding it up."""
    algebra = series.algebra
    drift = algebra.embed(algebra.drift_terms)
    with algebra.budget.allowing(math.inf):
        kicks = [Scaled(series.gamma[r], kick_scale**r) for r in range(1, order + 1)]
        total = algebra.add([Scaled(drift), *kicks])
        terms, lost = algebra.extract(total)
    return terms, drift.error + total.error + lost
