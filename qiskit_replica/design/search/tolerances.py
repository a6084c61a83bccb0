"""The goal that is judged by rigorous bounds: the fewest gates for a tolerance."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import replace

from qiskit_replica._options import option
from qiskit_replica.algebra.interface import Norms
from qiskit_replica.design.search import families
from qiskit_replica.design.search.budgets import BudgetSearch, nearly_exact
from qiskit_replica.design.search.candidates import LARGEST_DISTANCE, Plan
from qiskit_replica.design.search.families import Family, Limit, SeriesFamily
from qiskit_replica.design.search.forecast import Forecast, Observation
from qiskit_replica.design.search.tradeoffs import LOSS_POWER, RESOLUTION
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.trotter.bounds.frame_bound import FrameBound
from qiskit_replica.trotter.bounds.frames import frame_work
from qiskit_replica.trotter.bounds.period_series import PeriodSeries
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.corrector import corrected_frame
from qiskit_replica.trotter.secants import fewest_passing
from qiskit_replica.trotter.step_counts import MAX_STEPS

NORMS = ("spectral", "average")
"""The norms of a tolerance, in the order of ``Norms``."""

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

_CORRECTABLE_WORK, _CORRECTABLE_PERIODS = 4e8, 14
"""Correctors are tried once a plan has passed with less work than this, as their bounds take far
more, and with so many periods, as their gates are those of two."""

_FIRST_FREE_SHARE, _FREE_ERROR_SHARE = 0.6, 0.1
"""Free schemes are first tried with this share of a formula's gates. Their fits stop once a random
state's error is this share of the tolerance."""

_SERIES_SHARE, _CONJUGATING_SHARE = 0.05, 0.02
"""The shares of the tolerance for a corrected plan's series, and for conjugating it."""


def for_tolerance(budgets: BudgetSearch, tolerance: float, norm: str) -> Plan:
    """The plan with the fewest CX gates that was certified.

    Raises:
        SizeLimitError: None was.
    """
    space, search = budgets.space, _ToleranceSearch(budgets, tolerance, norm)
    if space.is_commuting or tolerance >= LARGEST_DISTANCE:
        search.offer(space.cheapest)
    else:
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
            return
        by_matrices = self._by_matrices
        forecast = Forecast(space.grouping, space.scale, self._norm, by_matrices=by_matrices)
        if not by_matrices:
            forecast.calibrate(strang, fallback.periods, self._in_norm(fallback.bounds))
        fitted = (
            self._budgets.fitted if by_matrices else families.fitted_families(space, SeriesFamily)
        )
        among: list[Family] = [*fitted, *families.unfitted(space)]
        aim, has_passed, has_correctors = self._tolerance, False, False
        for _ in range(_MOST_BOUNDS):
            if has_passed and space.budget.is_spent:
                break
            # With time for one more bound at most, a likely gain beats a larger, doubtful one.
            margin = _LAST_MARGIN if space.budget.spent > _LAST_FROM * DESIGN_WORK else 1.0
            if (choice := self._cheapest_expected(among, forecast, margin * aim)) is None:
                break
            family, periods = choice
            plan, seen, work = self._certified(family.refined(periods))
            forecast.learn(family, periods, seen)
            if not self.offer(plan):
                self._failed[family] = periods
                aim *= _CAUTION
                continue
            has_passed = True
            if by_matrices and not space.has_free_steps:
                break
            if not has_correctors and work < _CORRECTABLE_WORK and periods >= _CORRECTABLE_PERIODS:
                among, has_correctors = [*among, *families.corrected(space)], True
        if by_matrices:
            self._try_free_schemes()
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

    def _certified(self, plan: Plan) -> tuple[Plan, Observation, float]:
        """The plan with its bounds worked out, what they are made of, and the work they took."""
        self._space.report(f"Certifying {plan.name} in {plan.periods:,} periods")
        if self._by_matrices:
            return plan, Observation(self._in_norm(plan.bounds)), 0.0
        norms, framed = _by_series(plan, self._tolerance)
        self._space.budget.spend(framed.work)
        seen = Observation(
            frame=self._in_norm(framed.frame.total(plan.periods)),
            certificate=plan.periods * self._in_norm(framed.approximation.certificate),
            order=framed.approximation.order,
            obstacle=framed.series.obstacle,
            share_spent=framed.series.share_spent,
        )
        return replace(plan, certified=plan.with_central(norms)), seen, framed.work

    def _try_free_schemes(self) -> None:
        """Lower the gates while a free scheme passes. Only matrices can show their gain."""
        if self.best is None or self._space.has_free_steps:
            return
        search = self._budgets
        runs, enough = search.free, (_FREE_ERROR_SHARE * self._tolerance) ** 2

        def bound_with(count: int) -> float:
            limit = Limit(runs.gates_for(count))
            plans = search.free_plans(limit, enough=enough, on_state=False)
            for plan in plans:
                self.offer(plan)
            return min((self._in_norm(plan.bounds) for plan in plans), default=LARGEST_DISTANCE)

        all_counts = range(runs.runs_per_step, MAX_STEPS)
        counts = all_counts[
            : bisect_left(all_counts, self.best.two_qubit_gates, key=runs.gates_for)
        ]
        if counts:
            start = int(_FIRST_FREE_SHARE * counts[-1])
            fewest_passing(
                bound_with,
                self._tolerance,
                power=LOSS_POWER / 2,
                counts=counts,
                start=start,
                resolution=RESOLUTION,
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


def _by_series(plan: Plan, tolerance: float) -> tuple[Norms, FrameBound]:
    """The bounds of a plan's periods and corrector, and the series and frame behind them."""
    problem = plan.period_problem
    if not plan.scheme.corrector:
        # The commutator bound is of second order at most, and has had its turn with Strang.
        norms = problem.by_frame
        return Norms(norms.spectral, min(norms)), problem.framed
    share, layers = tolerance / plan.periods, tuple(plan.layers(plan.scheme.corrector))
    series = PeriodSeries(problem.layering, effort=problem.effort)
    series.reach(problem.target, share=1.0, goal=_SERIES_SHARE * share)
    framed, lost = corrected_frame(problem, series, layers, allowance=_CONJUGATING_SHARE * share)
    extra = problem.reps * lost + problem.fixed
    # Conjugating by a layer takes about as long as fitting a frame.
    work = series.spent + (1 + len(layers)) * frame_work(series.best.hamiltonian, problem.target)
    return Norms(*(norm + extra for norm in framed.total(problem.reps))), replace(framed, work=work)
