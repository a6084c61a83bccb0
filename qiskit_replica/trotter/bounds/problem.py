"""The rigorous bound on a circuit's distance from its target."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.pauli.norms import spectral_bound
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.commutators import CommutatorBound, commutator_bound
from qiskit_replica.trotter.bounds.frame_bound import FrameBound, frame_bound
from qiskit_replica.trotter.bounds.period_series import PeriodSeries, drift_choices
from qiskit_replica.trotter.bounds.series_orders import SeriesOrders

CERTIFICATE_SHARE = 0.05
"""Certificates of up to this share of a bound are not worth lowering at any real cost."""


class RivalBounds(ABC):
    """A commutator bound and a frame-change bound, of which the smaller counts."""

    @property
    @abstractmethod
    def is_exact(self) -> bool:
        """Whether the gates are the target but for a phase, so that no series is needed."""

    @property
    @abstractmethod
    def textbook(self) -> Norms:
        """The commutator bound."""

    @property
    @abstractmethod
    def by_frame(self) -> Norms:
        """The frame-change bound."""

    @property
    def uses_frame(self) -> bool:
        """Whether the frame-change bound is the smaller."""
        return not self.is_exact and self.by_frame.spectral < self.textbook.spectral

    @property
    def bounds(self) -> Norms:
        """The better of the two bounds in each norm, not yet capped at 2."""
        if self.is_exact:
            return self.textbook
        spectral, frobenius = map(min, self.textbook, self.by_frame)
        return Norms(spectral, min(spectral, frobenius))


class Problem(RivalBounds):
    """A circuit ``U**n`` and its target ``exp(-i n T)``, with the bounds worked out on demand.

    Args:
        layering: The circuit.
        target: The generator of the whole; by default the layering's, or else the sum of the
            circuit's own terms.
        commutators: The commutator bound of one period, if it is known already.
        effort: A factor on what the series may cost.
        plain: The series without a drift, of the same gates with all angles scaled.

    Attributes:
        target: ``T``, for one period and without the identity.
        phase_gap: The circuit's identity coefficient less the target's, for the whole.
        phase_error: The distance that this gap makes.
        fixed: That, and the rounding of the angles, which every bound includes.
    """

    def __init__(
        self,
        layering: Layering,
        target: Terms | None = None,
        commutators: CommutatorBound | None = None,
        *,
        effort: float = 1.0,
        plain: SeriesOrders | None = None,
    ) -> None:
        self.effort, self._plain = effort, plain
        self.layering, self.reps, self._commutators = layering, layering.reps, commutators
        self._own = self.target = layering.terms.merged()
        self.num_qubits, self.phase_gap = layering.num_qubits, 0.0
        if target is None:
            target = layering.target
        if target is not None:
            self.target = target.take(target.lengths > 0).merged().scaled(1 / self.reps)
            self.phase_gap = layering.identity_angle - target.identity_angle
        self.phase_error = abs(2 * math.sin(self.phase_gap / 2))
        self.fixed = self.phase_error + layering.arithmetic_error

    @property
    def steps(self) -> tuple[Problem, ...]:
        """Itself alone, where a ramp has several."""
        return (self,)

    @cached_property
    def whole_target(self) -> Terms:
        """The generator that all periods should have, with its identity."""
        identity_angle = self.layering.identity_angle - self.phase_gap
        return self.target.scaled(self.reps).plus_identity(identity_angle)

    @cached_property
    def gap(self) -> Terms:
        """The sum of one period's own terms, less the target."""
        return self._own.minus(self.target)

    @cached_property
    def commutators(self) -> CommutatorBound:
        """The commutator bounds on one period's distance from the sum of its own terms."""
        return self._commutators or commutator_bound(self.layering)

    @cached_property
    def is_exact(self) -> bool:
        """Whether all terms commute and add up to the target, so that no series is needed."""
        return self.layering.anticommutations.nnz == 0 and not len(self.gap)

    @cached_property
    def textbook(self) -> Norms:
        """The commutator bound for all periods."""
        if self.is_exact:
            distance = self.phase_error + self.layering.rounding
            return Norms(distance, distance)
        return self.by_commutators(self.commutators).plus(self.fixed)

    def by_commutators(self, commutators: CommutatorBound) -> Norms:
        """The same from those of one period, without the global phase and the rounding."""
        step, gaps = commutators.best, (spectral_bound(self.gap), self.gap.norm(2))
        return Norms(*(self.reps * (s + g) for s, g in zip(step, gaps, strict=True)))

    @cached_property
    def framed(self) -> FrameBound:
        """The frame-change bound of one period."""
        return frame_bound(self.new_series(), self.target, self.reps)

    def new_series(self) -> PeriodSeries:
        """One period's series at order 0. Orders that another has reached cost it no work."""
        return PeriodSeries(self.layering, self._choices)

    @cached_property
    def _choices(self) -> list[SeriesOrders]:
        plain = self._plain
        return [
            plain if plain and plain.serves(choice) else SeriesOrders(choice, self.effort)
            for choice in drift_choices(self.layering)
        ]

    @property
    def by_frame(self) -> Norms:
        """The frame-change bound for all periods."""
        return self.framed.total(self.reps).plus(self.fixed)

    @property
    def bounded_part(self) -> float:
        """The part of the bound that the frame makes."""
        return self.framed.frame.bounded.spectral if self.uses_frame else 0.0

    @property
    def certificate_part(self) -> float:
        """The part of the bound that the series leaves out."""
        certificate = self.framed.approximation.certificate.spectral if self.uses_frame else 0.0
        return self.reps * certificate

    @property
    def order(self) -> int:
        """The order of the series, or 0 if the commutator bound is the smaller."""
        return self.framed.approximation.order if self.uses_frame else 0
