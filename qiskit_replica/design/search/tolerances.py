"""The goal that is judged by rigorous bounds: the fewest gates for a tolerance."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from qiskit_replica._options import option
from qiskit_replica.algebra.interface import Norms
from qiskit_replica.design.search import families
from qiskit_replica.design.search.budgets import BudgetSearch, nearly_exact
from qiskit_replica.design.search.candidates import LARGEST_DISTANCE, Plan
from qiskit_replica.design.search.families import Family, Limit, SeriesFamily
from qiskit_replica.design.search.forecast import Forecast
from qiskit_replica.design.search.tradeoffs import LOSS_POWER
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.comparison import FORMULAS
from qiskit_replica.trotter.search_budget import WorkSpentError
from qiskit_replica.trotter.secants import fewest_passing
from qiskit_replica.trotter.step_counts import MAX_STEPS

NORMS = ("spectral", "average")
"""The norms of a tolerance, in the order of ``Norms``."""

_QUICKLY_CERTIFIED_QUBITS = 1000
"""A certificate is worked out at full width, which takes half a minute for a chain of so many."""

# The numbers below trade the time of a search against gates. What it returns is always certified.

DESIGN_WORK = 5e9
"""After this work, about 15 seconds, a search that has certified a plan tries no other."""

_LAST_FROM, _LAST_MARGIN = 0.5, 0.8
"""Past this share of that work, a plan must be expected to reach this share of the tolerance."""

_MOST_BOUNDS = 7
"""The most bounds that are worked out at full width."""

_MOST_FITS = 400
"""The most plans whose error on the patches is found. Only a tolerance near rounding needs them."""

_CHEAPER_SHARE = 0.98
"""A plan is tried only if it has at most this share of the gates of the best so far."""

_LAYER_EFFORT = 1e-3
"""What a layer counts beside a CX gate: enough to rank plans that have none."""

_CAUTION = 0.93
"""Each bound that fails lowers what the next one is expected to reach by this factor."""

_LEAST_BY_MATRICES = 1e-8
"""A smaller tolerance is left to the series, as the allowance for rounding may fill it."""

_FIRST_SHARE, _GATE_RESOLUTION = 1 / 3, 0.018
"""Plans without a forecast are first tried with this share of the gates of the best so far, and end
within the second share of the fewest."""

_NEAR_BOUND = 0.5
"""Once one passes with this share of the tolerance, little is left to gain. The search then goes on
only while the work allows two more trials like the last."""

_FREE_ERROR_SHARE = 0.1
"""The fit of a free scheme stops once a random state's error is this share of the tolerance."""


def for_tolerance(budgets: BudgetSearch, tolerance: float, norm: str) -> Plan:
    """The plan with the fewest CX gates that was certified.

    Raises:
        SizeLimitError: None was.
    """
    space, search = budgets.space, _ToleranceSearch(budgets, tolerance, norm)
    if space.is_commuting or tolerance >= LARGEST_DISTANCE:
        search.offer(space.cheapest)
    else:
        if (width := space.covers.width) > _QUICKLY_CERTIFIED_QUBITS:
            warnings.warn(
                f"Certifying a design on {width:,} qubits takes half a minute and a gigabyte or "
                f"more for each thousand. A goal such as {option('fidelity', 0.99)} is far "
                "quicker, and gives an estimate.",
                stacklevel=2,
            )
        search.run()
    if search.best is None:
        reachable = float(f"{1.1 * search.least:.2g}")
        raise SizeLimitError(
            f"No circuit is certified for tolerance {tolerance:g}: the smallest bound that was "
            f"found is {search.least:.3g}. Give {option('tolerance', reachable)} or more."
        )
    return search.best


class _ToleranceSearch:
    """Certifies the plan that is expected to be the cheapest, learns from it, and tries again.

    Attributes:
        best: The cheapest plan that has met the tolerance.
        least: The smallest bound that any plan has had.
    """

    def __init__(self, budgets: BudgetSearch, tolerance: float, norm: str) -> None:
        self._budgets, self._tolerance, self._norm = budgets, tolerance, norm
        self._space = space = budgets.space
        self.best: Plan | None = None
        self.least = math.inf
        self._failed: dict[Family, int] = {}
        self._fits = 0
        self._by_matrices = space.cheapest.fits_matrices and tolerance > _LEAST_BY_MATRICES

    def run(self) -> None:
        """Search until nothing cheaper is expected to pass, or the work is spent."""
        space = self._space
        strang, fallback = self._by_commutators()
        self.offer(fallback)
        if not space.covers.typical:
            for name in "Strang", "Suzuki 4", "Lie":
                for family in families.textbook(space, name):
                    self._try_periods(family)
            return
        forecast = Forecast(space.grouping, space.scale, self._norm, by_matrices=self._by_matrices)
        if self._by_matrices:
            # A published formula only shows where to begin, unless no free scheme beats it.
            self._follow(forecast, [])
            self._try_free_schemes()
            if self.best is None or not self.best.scheme.is_free:
                self._follow(forecast, self._budgets.fitted)
        else:
            forecast.calibrate(strang, fallback.periods, self._in_norm(fallback.bounds))
            self._follow(forecast, families.fitted_families(space, SeriesFamily))
        if self.best is None and (exact := nearly_exact(space, Limit(math.inf))[0]):
            self.offer(exact)

    def offer(self, plan: Plan) -> bool:
        """Keep a plan if it is the best so far. Returns whether it meets the tolerance."""
        bound = min(self._in_norm(plan.bounds), LARGEST_DISTANCE)
        self.least = min(self.least, bound)
        if self._by_matrices and plan.certified is None:
            active = plan.grouping.terms.active_qubits
            self._space.budget.spend(plan.on_patch(active).matrix_work)
        if bound <= self._tolerance and (self.best is None or _effort(plan) < _effort(self.best)):
            self.best = plan
        return bound <= self._tolerance

    def _in_norm(self, norms: Norms) -> float:
        return norms[NORMS.index(self._norm)]

    def _follow(self, forecast: Forecast, fitted: Sequence[Family]) -> None:
        """Certify what the forecast favours, among some fitted formulas and the published ones."""
        space, aim, has_passed = self._space, self._tolerance, False
        textbook = [family for name in FORMULAS for family in families.textbook(space, name)]
        as_written = [family for family in textbook if family.grouping is space.as_written]
        among = [*fitted, *families.unfitted(space), *as_written]
        for _ in range(_MOST_BOUNDS):
            # With time for one more bound at most, a likely gain beats a larger, doubtful one.
            margin = _LAST_MARGIN if space.budget.spent > _LAST_FROM * DESIGN_WORK else 1.0
            if (choice := self._cheapest_expected(among, forecast, margin * aim)) is None:
                return
            family, periods = choice
            refined = family.refined(periods)
            plan = self._certified(refined)
            if self._by_matrices:
                forecast.learn(family, periods, self._in_norm(plan.bounds))
            else:
                framed = refined.period_problem.framed
                frame = self._in_norm(framed.frame.total(periods))
                certificate = periods * self._in_norm(framed.approximation.certificate)
                forecast.learn_from_series(family, periods, framed.series, frame, certificate)
            if self.offer(plan):
                has_passed = True
            else:
                self._failed[family] = periods
                aim *= _CAUTION
            if has_passed and (space.budget.is_spent or (self._by_matrices and not fitted)):
                return

    def _certified(self, plan: Plan) -> Plan:
        """The plan with its bounds worked out."""
        self._space.report(f"Certifying {plan.name} in {plan.periods:,} periods")
        if self._by_matrices:
            return plan
        # The commutator bound is of second order at most, and has had its turn with Strang.
        problem = plan.period_problem
        self._space.budget.spend(problem.framed.work)
        norms = Norms(problem.by_frame.spectral, min(problem.by_frame))
        return replace(plan, certified=plan.with_central(norms))

    def _try_periods(self, family: Family) -> None:
        """Lower the periods of a formula while it passes, with no forecast to go by."""

        def plans_with(periods: int) -> list[Plan]:
            return [self._certified(family.plan(periods))]

        self._lower(plans_with, family.cost, least=1, power=family.start.order)

    def _try_free_schemes(self) -> None:
        """Lower the gates while a free scheme passes. Only matrices can show their gain."""
        if self.best is None or self._space.has_free_steps:
            return
        runs, enough = self._budgets.free, (_FREE_ERROR_SHARE * self._tolerance) ** 2

        def plans_with(count: int) -> list[Plan]:
            limit = Limit(runs.gates_for(count))
            return self._budgets.free_plans(limit, enough=enough, on_state=False)

        self._lower(plans_with, runs.gates_for, least=runs.runs_per_step, power=LOSS_POWER / 2)

    def _lower(
        self,
        plans_with: Callable[[int], list[Plan]],
        gates_with: Callable[[int], int],
        *,
        least: int,
        power: float,
    ) -> None:
        """Offer the plans of ever better counts, among those with fewer gates than the best."""

        budget, bounds, spent = self._space.budget, list[float](), [self._space.budget.spent]

        def bound_with(count: int) -> float:
            last_work = budget.spent - spent[-1]
            is_late = budget.spent + 2 * last_work > DESIGN_WORK
            is_near = any(_NEAR_BOUND < bound / self._tolerance <= 1 for bound in bounds)
            if (is_late and is_near) or (budget.is_spent and not self._by_matrices):
                raise WorkSpentError("The search reached its limit of work.")
            spent.append(budget.spent)
            plans = plans_with(count)
            for plan in plans:
                self.offer(plan)
            found = (self._in_norm(plan.bounds) for plan in plans)
            bounds.append(min(found, default=LARGEST_DISTANCE))
            return bounds[-1]

        counts = range(least, MAX_STEPS)
        if self.best is not None:
            counts = counts[: bisect_left(counts, self.best.two_qubit_gates, key=gates_with)]
        if counts:
            start = int(_FIRST_SHARE * counts[-1])
            with suppress(WorkSpentError):
                fewest_passing(
                    bound_with,
                    self._tolerance,
                    power=power,
                    counts=counts,
                    start=start,
                    resolution=_GATE_RESOLUTION,
                )

    def _by_commutators(self) -> tuple[Family, Plan]:
        """Strang with the steps that the commutator bound asks for, which needs no series."""
        self._space.report("Bounding Strang by its commutators")
        family = families.published(self._space, "Strang")[0]
        single = family.plan(1).period_problem
        rounding = single.fixed + family.plan(1).central_problem.textbook.spectral
        # The gap between the rounded angles and the target is no larger than that rounding.
        room = self._tolerance - 2 * rounding
        first, second = map(self._in_norm, (single.commutators.first, single.commutators.second))
        needed = min(first / room, math.sqrt(second / room)) if room > 0 else MAX_STEPS
        plan = family.plan(min(max(1, math.ceil(needed)), MAX_STEPS))
        problem = plan.period_problem
        scaled = single.commutators.scaled(1 / plan.periods)
        textbook = Problem(problem.layering, plan.grouping.terms, commutators=scaled).textbook
        norms = plan.with_central(Norms(textbook.spectral, min(textbook)))
        return family, replace(plan, certified=norms)

    def _cheapest_expected(
        self, among: list[Family], forecast: Forecast, aim: float
    ) -> tuple[Family, int] | None:
        """The cheapest plan not yet tried that is expected to reach the aim and beat the best.

        Forecasts are hopeful until a plan is fitted. So the cheapest is fitted, again and again,
        until it is one that was fitted before.
        """
        limit = math.inf if self.best is None else _CHEAPER_SHARE * _effort(self.best)

        def option(family: Family) -> tuple[float, int]:
            periods = forecast.fewest_periods(family, aim, self._failed.get(family, 0) + 1)
            return (_effort_of(family, periods), periods) if periods else (math.inf, 0)

        options = {family: option(family) for family in among}
        while self._fits < _MOST_FITS:
            family = min(options, key=options.__getitem__)
            effort, periods = options[family]
            if effort >= limit:
                break
            if periods in family.patch_errors:
                return family, periods
            family.patch_error(periods)
            self._fits += 1
            options[family] = option(family)
        return None


def _effort(plan: Plan) -> float:
    """What is made least: the CX gates, and among equals the layers."""
    return plan.two_qubit_gates + _LAYER_EFFORT * plan.periods * len(plan.scheme.period)


def _effort_of(family: Family, periods: int) -> float:
    """The same for a plan that need not have been fitted."""
    return family.cost(periods) + _LAYER_EFFORT * periods * len(family.start.period)
