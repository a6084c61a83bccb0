"""Forecasting a plan's bound from those already worked out, since each takes seconds.

A bound has two parts. The frame's is in proportion to the plan's error on the patches. The series'
certificate is a high power of the period's angles, and it is what limits a period's length. A wrong
forecast costs time or gates. It is never returned as a bound.
"""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.search.families import Family
from qiskit_replica.trotter.bounds.period_series import PeriodSeries
from qiskit_replica.trotter.step_counts import MAX_STEPS

_SERIES_RATIOS = {"spectral": 10.0, "average": 2.5}
_MATRIX_RATIOS = {"spectral": 3.0, "average": 1.2}
"""A patch's bound over its error, in each norm, until a bound has been seen."""

_SHARE_OF_COMMUTATORS = 0.3
"""That ratio is taken to be at least this share of the commutator bound's."""

_USUAL_STRENGTH, _USUAL_CERTIFICATE = 0.8, 6e-6
"""At this strength, a certificate is about this for each qubit and period. That holds within a
factor of 10 for Ising and Heisenberg models on chains and lattices."""

_CERTIFICATE_POWER = 10.0
"""The power of the strength with which the certificate of a series that converges falls."""

_LEAST_SPENT, _MOST_SPENT = 1 / 300, 1 / 3
"""A series that stopped because it was good enough could lower its certificate by about the share
of its budget that it spent, within these limits."""

_RESONANCE_SHARE = 0.3
"""The strength is at least this share of a qubit's angle, since a long period nears a resonance."""

_MEANINGFUL_FRAME = 0.3
"""A frame is fitted to the series, and means little below this share of the certificate."""

_STEEPER, _FLATTER = 1.5, 1.0
"""An error is hoped to fall by so much more than the formula's order, and to rise by so much less.
Too little hope would pass a family over; too much takes more fits."""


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
        # A family goes by its own last bound, and before it has one by the last of any.
        self._ratios: dict[Family, float] = {}
        self._certificates: dict[Family, float] = {}
        terms = grouping.terms
        clashes = terms.product_powers(terms) != 0
        size = 0.0 if by_matrices else _USUAL_CERTIFICATE * len(terms.active_qubits)
        # The least certificate of one period, if its strength were 1.
        self._certificate = size / _USUAL_STRENGTH**_CERTIFICATE_POWER
        # Each two more commutators multiply a term by about this square.
        sizes = np.abs(terms.coefficients)
        growth = math.sqrt((clashes @ (sizes * (clashes @ sizes))).max())
        self._angle = max(growth, _RESONANCE_SHARE * terms.local_norm())

    def calibrate(self, family: Family, periods: int, commutator_bound: float) -> None:
        """Take in a commutator bound. It shows where bounds are loose, as in a molecule."""
        if error := family.patch_error(periods):
            self._ratio = max(self._ratio, _SHARE_OF_COMMUTATORS * commutator_bound / error)

    def fewest_periods(self, family: Family, aim: float, least: int) -> int | None:
        """The fewest periods, from some on, whose bound is expected to reach an aim.

        The forecast is on the low side until that plan has been fitted.
        """
        ratio = self._ratios.get(family, self._ratio)
        size = self._certificates.get(family, self._certificate)

        def passes(periods: int) -> bool:
            certificate = size * self._strength(family, periods) ** _CERTIFICATE_POWER
            return ratio * _hoped_error(family, periods) + periods * certificate <= aim

        counts = range(least, MAX_STEPS + 1)
        first = bisect_left(counts, True, key=passes)
        return counts[first] if first < len(counts) else None

    def learn(self, family: Family, periods: int, bound: float) -> None:
        """Take in the part of a bound that is the plan's own error."""
        if error := family.patch_error(periods):
            self._ratio = self._ratios[family] = bound / error

    def learn_from_series(
        self, family: Family, periods: int, series: PeriodSeries, frame: float, certificate: float
    ) -> None:
        """Take in both parts of a bound, for all periods."""
        least = certificate / periods
        if series.obstacle is None:
            least *= min(max(series.share_spent, _LEAST_SPENT), _MOST_SPENT)
            self.learn(family, periods, frame + certificate)
        elif frame >= _MEANINGFUL_FRAME * certificate:
            self.learn(family, periods, frame)
        size = least / self._strength(family, periods) ** _CERTIFICATE_POWER
        self._certificate = self._certificates[family] = size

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
