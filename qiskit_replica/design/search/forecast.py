"""Forecasting a plan's bound from those already worked out, since each takes seconds.

A bound has two parts. The frame's is in proportion to the plan's error on the patches. The series'
certificate is a high power of the period's angles, and it is what limits a period's length. A wrong
forecast costs time or gates. It is never returned as a bound.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.search.families import Family
from qiskit_replica.trotter.step_counts import MAX_STEPS

_SERIES_RATIOS = {"spectral": 10.0, "average": 2.5}
_MATRIX_RATIOS = {"spectral": 3.0, "average": 1.2}
"""A patch's bound over its error, in each norm, until a bound has been seen."""

_SHARE_OF_COMMUTATORS = 0.3
"""That ratio is taken to be at least this share of the commutator bound's."""

_USUAL_STRENGTH, _USUAL_CERTIFICATE = 0.8, 6e-6
"""At this strength, a certificate is about this for each qubit and period. That holds within a
factor of 10 for Ising and Heisenberg models on chains and lattices."""

_USUAL_POWER = 10.0
"""The power of the strength with which the certificate of a series that converges falls."""

_LEAST_HEADROOM, _MOST_HEADROOM = 3.0, 300.0
"""A series that stopped because it was good enough has a factor in reserve: about its budget over
what it spent, within these limits."""

_RESONANCE_SHARE = 0.3
"""The strength is at least this share of a qubit's angle, since a long period nears a resonance."""

_MEANINGFUL_FRAME = 0.3
"""A frame is fitted to the series, and means little below this share of the certificate."""

_STEEPER, _FLATTER = 1.5, 1.0
"""An error is hoped to fall by so much more than the formula's order, and to rise by so much less.
Too little hope would pass a family over; too much takes more fits."""


class Observation(NamedTuple):
    """A bound that was worked out, in the norm of the goal.

    Attributes:
        frame: The part that is the plan's own error.
        certificate: The part that is the series' error, for all periods.
        order: The order of the series.
        obstacle: What kept the series from going on, if anything did.
        share_spent: The share of its budget that it took.
    """

    frame: float
    certificate: float = 0.0
    order: int = 0
    obstacle: str | None = None
    share_spent: float = 0.0


class _Certificate(NamedTuple):
    """The least certificate of one period at some strength, and the power by which it changes."""

    strength: float
    size: float
    power: float
    family: Family | None = None


class Forecast:
    """The expected bounds of a Hamiltonian's plans.

    Args:
        grouping: The Hamiltonian.
        scale: The error's weight in the whole, over that in the patches.
        norm: The norm of the goal.
        by_matrices: Whether the bounds will come from matrices, and so have no certificate.
    """

    def __init__(
        self, grouping: GroupedTerms, scale: float, norm: str, *, by_matrices: bool
    ) -> None:
        usual = (_MATRIX_RATIOS if by_matrices else _SERIES_RATIOS)[norm]
        adds_up = norm == "spectral" and not by_matrices
        self._ratio = usual * (scale if adds_up else math.sqrt(scale))
        self._ratios: dict[Family, float] = {}
        terms = grouping.terms
        clashes = terms.product_powers(terms) != 0
        size = 0.0 if by_matrices else _USUAL_CERTIFICATE * len(terms.active_qubits)
        self._usual = _Certificate(_USUAL_STRENGTH, size, _USUAL_POWER)
        self._seen: list[_Certificate] = []
        # Each two more commutators multiply a term by about this square.
        sizes = np.abs(terms.coefficients)
        growth = math.sqrt((clashes @ (sizes * (clashes @ sizes))).max())
        self._angle = max(growth, _RESONANCE_SHARE * terms.local_norm())

    def calibrate(self, family: Family, periods: int, commutator_bound: float) -> None:
        """Take in a commutator bound. It shows where bounds are loose, as in a molecule."""
        if error := family.patch_error(periods):
            self._ratio = max(self._ratio, _SHARE_OF_COMMUTATORS * commutator_bound / error)

    def certificate(self, family: Family, periods: int) -> float:
        """The least that the series would add to the bound. This needs no fit."""
        strength = self._strength(family, periods)
        known = [seen for seen in self._seen if seen.family is family] or self._seen
        nearest = min(known or [self._usual], key=lambda c: abs(math.log(strength / c.strength)))
        return float(periods * nearest.size * (strength / nearest.strength) ** nearest.power)

    def bound(self, family: Family, periods: int) -> float:
        """The expected bound, which is on the low side until that plan has been fitted."""
        frame = self._ratios.get(family, self._ratio) * _hoped_error(family, periods)
        return frame + self.certificate(family, periods)

    def fewest_periods(self, family: Family, aim: float, least: int) -> int | None:
        """The fewest periods, from some on, whose bound is expected to reach an aim."""
        counts = range(least, MAX_STEPS + 1)
        first = bisect_left(counts, True, key=lambda periods: self.bound(family, periods) <= aim)
        return counts[first] if first < len(counts) else None

    def learn(self, family: Family, periods: int, seen: Observation) -> None:
        """Take in a bound that was worked out."""
        frame, size, power = seen.frame, seen.certificate / periods, _USUAL_POWER
        if seen.obstacle is None:
            reserve = 1 / max(seen.share_spent, 1 / _MOST_HEADROOM)
            frame, size = frame + seen.certificate, size / max(reserve, _LEAST_HEADROOM)
        elif seen.obstacle == "size":
            power = min(seen.order + 1.0, power)
        self._seen.append(_Certificate(self._strength(family, periods), size, power, family))
        if frame >= _MEANINGFUL_FRAME * seen.certificate and family.patch_error(periods):
            self._ratio = self._ratios[family] = frame / family.patch_error(periods)

    def _strength(self, family: Family, periods: int) -> float:
        """About the factor by which each order of a period's series exceeds the last."""
        # Steps backwards in time count, but less than in proportion: most of their effect cancels.
        return self._angle * math.sqrt(family.path_length) / periods


def _hoped_error(family: Family, periods: int) -> float:
    """The error on the patches if it is known, and else the least that the known ones allow."""
    known, order = family.patch_errors, family.start.order
    if periods in known:
        return known[periods]
    return max(
        (
            error * (count / periods) ** (order + _STEEPER if periods > count else order - _FLATTER)
            for count, error in known.items()
            if error < 1 or periods > count
        ),
        default=0.0,
    )
