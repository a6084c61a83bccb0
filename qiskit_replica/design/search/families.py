"""Families of plans: a published formula, with one plan for each number of periods."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from qiskit_replica.design.fitting.covers import FitPatch
from qiskit_replica.design.fitting.fitter import Fitted, SchemeFit, Trial
from qiskit_replica.design.formulas.costs import Measure, gate_count
from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.formulas.published import PUBLISHED
from qiskit_replica.design.formulas.schemes import Scheme, published_scheme
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.design.search.space import SearchSpace
from qiskit_replica.trotter.comparison import FORMULAS
from qiskit_replica.trotter.step_counts import MAX_STEPS

_FIT_STARTS = (
    "Blanes-Moan 4",
    "Ostmeyer 4",
    "Omelyan 4",
    "ABA(8,6,4)",
    "ABA(10,6,4)",
    "Blanes-Moan 6",
    "Omelyan 2",
    "Strang",
    "Lie",
)
"""A start for each number of stages, with the likeliest first. The others fit to the same weights
or to worse ones."""

_RESTRAINT = 0.01
"""The share of the published formula's error that a fit must gain to move the weights by 1. It only
keeps them from running off along a flat valley."""

_PERIOD_ITERATIONS, _FEWEST_PERIOD_ITERATIONS = 30, 6
"""Most fits settle within the first number. One that cannot afford the second is not begun."""

_PERIOD_WORK, _REFINING_WORK = 6e8, 4e9
"""What a fit by kind may take, and the one by class that follows if it is to be certified."""

ROUNDING_ERROR = 1e-12
"""An error this small is mostly rounding, which a fit would only chase."""


class Limit(NamedTuple):
    """The most that a circuit may cost, by some measure."""

    most: float
    measure: Measure = gate_count


class Family:
    """A published scheme with any number of periods.

    Attributes:
        patch_errors: What ``patch_error`` has found so far, by the number of periods.
        path_length: The sum of a group's absolute weights, which is 1 without backward steps.
    """

    def __init__(self, space: SearchSpace, grouping: GroupedTerms, start: Scheme) -> None:
        self.space, self.grouping, self.start = space, grouping, start
        self._plans: dict[int, Plan] = {}
        self.patch_errors: dict[int, float] = {}
        weights = (abs(start.weights[slot.row, 0]) for slot in start.period)
        self.path_length = sum(weights) / max(1, grouping.shape[0])

    def cost(self, periods: int, measure: Measure = gate_count) -> int:
        """That of some periods."""
        return self.start.cost(self.grouping, periods, measure)

    def affordable(self, limit: Limit) -> int:
        """The most periods within a limit, which may be 0."""
        one, two = (self.cost(periods, limit.measure) for periods in (1, 2))
        if limit.most < one:
            return 0
        return int(min(MAX_STEPS, 1 + (limit.most - one) / (two - one) if two > one else math.inf))

    def plan(self, periods: int) -> Plan:
        """The plan with some periods."""
        if periods not in self._plans:
            self._plans[periods] = self.space.plan(self.grouping, self._scheme(periods), periods)
        return self._plans[periods]

    def refined(self, periods: int) -> Plan:
        """That plan with all that is worth doing only for one that may be chosen."""
        return self.plan(periods)

    def patch_error(self, periods: int) -> float:
        """A quick guide to that plan's error: that of a random state on the typical patches."""
        if periods not in self.patch_errors:
            self.patch_errors[periods] = math.sqrt(self._typical_loss(periods) / self.space.scale)
        return self.patch_errors[periods]

    def _typical_loss(self, periods: int) -> float:
        return self._fit(self.plan(periods).scheme, periods).loss()

    def _scheme(self, periods: int) -> Scheme:
        return self.start

    def _fit(self, scheme: Scheme, periods: int) -> SchemeFit:
        return SchemeFit(
            self.grouping, scheme, periods, list(map(Trial, self.space.covers.typical))
        )


class FittedFamily(Family):
    """A scheme that is fitted anew for each number of periods, with a weight for each kind."""

    @cached_property
    def iterations(self) -> int:
        """Those that a fit can afford."""
        return min(_PERIOD_ITERATIONS, self._fit(self.start, 1).iterations_within(_PERIOD_WORK))

    def refined(self, periods: int) -> Plan:
        """The plan with a weight for each class, if few narrow patches hold them all."""
        plan, patches = self.plan(periods), self.space.covers.few_for_all
        return replace(plan, scheme=self._by_class(periods, patches).scheme) if patches else plan

    def _by_class(self, periods: int, patches: list[FitPatch]) -> Fitted:
        scheme, restraint = self.plan(periods).scheme, self._restraint(periods)
        fit = SchemeFit(self.grouping, scheme, periods, list(map(Trial, patches)), reach=1)
        iterations = min(_PERIOD_ITERATIONS, fit.iterations_within(_REFINING_WORK))
        return fit.fitted(iterations * bool(restraint), self.space.budget, restraint=restraint)

    def _scheme(self, periods: int) -> Scheme:
        self.space.report(f"Fitting {self.start.name} in {periods:,} periods")
        if not (restraint := self._restraint(periods)):
            return self.start
        fit = self._fit(self.start, periods)
        return fit.fitted(self.iterations, self.space.budget, restraint=restraint).scheme

    def start_error(self, periods: int) -> float:
        """``patch_error`` before the fit."""
        return math.sqrt(self._fit(self.start, periods).loss() / self.space.scale)

    def _restraint(self, periods: int) -> float:
        """It is 0 if there is nothing to fit."""
        error = self.start_error(periods)
        return self.space.scale * (_RESTRAINT * min(error, 1.0)) ** 2 * (error > ROUNDING_ERROR)


class SeriesFamily(FittedFamily):
    """The same for a forecast of the series' bound, which must know what refining will gain."""

    def _typical_loss(self, periods: int) -> float:
        if not self.space.covers.few_for_all:
            return super()._typical_loss(periods)
        return self._by_class(periods, self.space.covers.typical).loss


def published(space: SearchSpace, name: str) -> list[Family]:
    """A published formula, with its sweeps in each direction."""
    splitting, grouping = PUBLISHED[name], space.grouping
    schemes = (published_scheme(splitting, grouping, backwards=b) for b in (False, True))
    return [Family(space, grouping, scheme) for scheme in schemes]


def textbook(space: SearchSpace, name: str) -> list[Family]:
    """The same, and the formula in the user's order if that conserves what it should."""
    families = published(space, name)
    if (written := space.as_written) is not None:
        scheme = published_scheme(PUBLISHED[name], written, backwards=False)
        families.append(Family(space, written, scheme))
    return families


def unfitted(space: SearchSpace) -> list[Family]:
    """All published formulas, or the textbook ones if there are no patches to judge by."""
    names = PUBLISHED if space.covers.typical else FORMULAS
    return [family for name in names for family in published(space, name)]


def fitted_families(
    space: SearchSpace, sort: type[FittedFamily] = FittedFamily
) -> list[FittedFamily]:
    """The families that can be fitted."""
    if space.obstacle_to_kinds:
        return []
    starts = [family.start for name in _FIT_STARTS for family in published(space, name)]
    families = (sort(space, space.grouping, start) for start in starts)
    return [family for family in families if family.iterations >= _FEWEST_PERIOD_ITERATIONS]
