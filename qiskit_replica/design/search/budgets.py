"""The plan with the least estimated error within a budget of gates or of depth."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

from qiskit_replica.design.search import families
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.design.search.families import ROUNDING_ERROR, Family, FittedFamily, Limit
from qiskit_replica.design.search.free_fits import FreeFits
from qiskit_replica.design.search.space import SearchSpace, state_error
from qiskit_replica.trotter.comparison import FORMULAS
from qiskit_replica.trotter.step_counts import MAX_STEPS

# These numbers trade the time of a search against the chance that it misses the best plan.

_MOST_CHECKED, _CLOSE_ERROR = 3, 1.3
"""So many formulas of a sort are checked, unless their error on the typical patches is this many
times another's there, or the best plan's on the whole."""

_HOPELESS_ERROR = 1.0
"""A published formula with more error than this on those patches is no start for a fit."""

_EXACT_FORMULA = "Blanes-Moan 6"
"""The formula with which an error that is only rounding is sought."""

_NEARLY_EXACT_ERROR = 1e-7
"""If twice the periods do not halve an error below this, rounding has taken over."""

_LOOKING_BACK_WORK, _CLEARLY_WORSE, _NO_LOSS = 4e8, 2.5, 1e-9
"""Smaller budgets are tried while a search has taken less work than this, about two seconds, until
one has so many times the best loss. A loss below the last number is left as it is."""

Option = tuple[Family, int]


class BudgetSearch:
    """The best plans of one Hamiltonian, for any number of budgets.

    Attributes:
        free: Its free schemes.
    """

    def __init__(self, space: SearchSpace) -> None:
        self.space, self.free = space, FreeFits(space)

    def best_up_to(self, limit: Limit) -> Plan:
        """The plan ``within`` a limit, or within a smaller one whose fit finds a better minimum."""
        space, budget = self.space, self.space.budget
        last_work, least = budget.spent + _LOOKING_BACK_WORK, space.cheapest.cost(limit.measure)
        best = plan = self.within(limit)
        while plan.scheme.is_free and budget.spent < last_work:
            smaller = limit._replace(most=plan.cost(limit.measure) - 1)
            is_close = _NO_LOSS < space.loss(plan) <= _CLEARLY_WORSE * space.loss(best) < math.inf
            if smaller.most < least or not is_close:
                break
            plan = self.within(smaller)
            best = min(best, plan, key=space.loss)
        return best

    def within(self, limit: Limit, *, enough: float = 0.0) -> Plan:
        """The plan with the least error, given a limit that the cheapest plan is within.

        Args:
            limit: The most that it may cost.
            enough: A loss that a fit need not go below.
        """
        space = self.space
        if space.is_commuting:
            return space.cheapest
        exact, is_rounding = nearly_exact(space, limit)
        if exact is not None and is_rounding:
            return exact
        rivals = [self.formulas(limit), _options(self._textbook, limit)]
        is_free = space.can_check and not space.has_free_steps
        plans = self.free_plans(limit, enough=enough) if is_free else []
        is_refined = not plans
        for options in rivals:
            best = min(map(space.loss, plans), default=math.inf)
            for family, periods in _close_options(space, options, best):
                plans.append(family.refined(periods) if is_refined else family.plan(periods))
        return min(plans, key=lambda plan: (space.loss(plan), plan.two_qubit_gates))

    def formulas(self, limit: Limit) -> list[Option]:
        """The published formulas, fitted or not, each with the periods that a limit allows."""
        fitted = [(family, family.affordable(limit)) for family in self.fitted]
        hopeful = [(f, n) for f, n in fitted if n and f.start_error(n) < _HOPELESS_ERROR]
        return [*hopeful, *_options(self._unfitted, limit)]

    def free_plans(self, limit: Limit, *, enough: float, on_state: bool = True) -> list[Plan]:
        """The free schemes within a limit, one of whose starts is the best of ``formulas``."""
        formula = None
        if self.space.covers.typical:
            family, periods = min(self.formulas(limit), key=_patch_error)
            # The usual start does all that one of Lie's or Strang's order would.
            formula = family.plan(periods) if family.start.order > 2 else None
        return self.free.within(limit, formula, enough=enough, on_state=on_state)

    @property
    def why_unfitted(self) -> str:
        """Why a plan that came out is a published formula as it stands."""
        space = self.space
        if self.fitted or self.free.has_fitted:
            return "no fit that could be made did better"
        if space.obstacle_to_kinds or space.can_check:
            return space.obstacle_to_kinds or "a step has too many layers for the work allowed"
        return "no patch can check a fit of terms that are so far from local"

    @cached_property
    def fitted(self) -> list[FittedFamily]:
        """The families that can be fitted and checked."""
        return families.fitted_families(self.space) if self.space.can_check else []

    @cached_property
    def _unfitted(self) -> list[Family]:
        return families.unfitted(self.space)

    @cached_property
    def _textbook(self) -> list[Family]:
        return [family for name in FORMULAS for family in families.textbook(self.space, name)]


def textbook_within(space: SearchSpace, name: str, limit: Limit) -> Plan | None:
    """A published formula with as many steps as fit, in the order of the terms that suits it."""
    close = _close_options(space, _options(families.textbook(space, name), limit), math.inf)
    return min((family.plan(periods) for family, periods in close), key=space.loss, default=None)


def nearly_exact(space: SearchSpace, limit: Limit) -> tuple[Plan | None, bool]:
    """A plan within a limit whose periods were doubled while that paid, and whether it ended at an
    error that is only rounding."""
    family, plan, error = families.published(space, _EXACT_FORMULA)[0], None, math.inf
    periods = 1
    while space.covers.typical and periods <= min(MAX_STEPS, family.affordable(limit)):
        lower = family.patch_error(periods)
        if error < _NEARLY_EXACT_ERROR and lower > error / 2:
            return plan, state_error(space.loss(family.plan(periods))) < _NEARLY_EXACT_ERROR
        plan, error, periods = family.plan(periods), lower, 2 * periods
        if error < ROUNDING_ERROR and state_error(space.loss(plan)) < ROUNDING_ERROR:
            return plan, True
    return plan, False


def _options(among: Iterable[Family], limit: Limit) -> list[Option]:
    return [(family, count) for family in among if (count := family.affordable(limit))]


def _patch_error(option: Option) -> float:
    return option[0].patch_error(option[1])


def _close_options(space: SearchSpace, options: list[Option], loss: float) -> list[Option]:
    """The few that may be the best of their sort, and may have less than some loss."""
    if not space.covers.typical or not options:
        return options
    ranked = sorted(options, key=_patch_error)[:_MOST_CHECKED]
    most = _CLOSE_ERROR * min(_patch_error(ranked[0]), math.sqrt(loss))
    return [option for option in ranked if _patch_error(option) <= most]
