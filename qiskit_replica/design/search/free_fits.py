"""Fitting free schemes, which use all that a budget's gates allow.

A fit goes through stages, each of which starts from the one before: a shorter time, the whole time,
wider patches, and the user's state. Wider patches are taken as far as the work allows.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import accumulate, cycle, islice
from typing import NamedTuple

import numpy as np

from qiskit_replica.design.fitting.covers import NARROW_QUBITS, WIDEST_QUBITS, Covers, FitPatch
from qiskit_replica.design.fitting.fitter import Fit, Trial
from qiskit_replica.design.formulas.block_gates import cx_cost
from qiskit_replica.design.formulas.rounds import Rounds, Run
from qiskit_replica.design.formulas.schemes import Scheme
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.design.search.families import ROUNDING_ERROR, Limit
from qiskit_replica.design.search.space import SearchSpace

# These numbers trade time against loss. What is fitted is checked afterwards.

_MOST_WEIGHTS, _MOST_STEPS, _SHORTEST_PERIOD = 800, 100, 4
"""A period has at most so many weights on a patch, and so many steps. A longer circuit repeats
it, but is not cut into periods of fewer steps than the last number, which could gain little."""

_LARGEST_ANGLE = 30.0
"""If a step turns a qubit by more, no fit would find its way, and the exact states take long."""

_SHORTER_TIME, _MOST_STOPS, _STOP_ITERATIONS = 0.7, 4, 4
"""The factor on the time from each stop of the path to the one before, and their most of each."""

_NEAR_LOSS = 0.5
"""The path starts at a time at which the patches lose less than this each."""

_NARROW_WORK, _WIDER_WORK = 1e10, 3e9
"""What the stage on narrow patches and each later one may take, for each 100 qubits."""

_MOST_ITERATIONS, _FEWEST_ITERATIONS = 40, 6
"""Most stages settle within the second number. One that cannot afford it is not begun."""

_WIDER_QUBITS, _WIDER_LOSS = (10, 12), 1.5
"""The patches grow to these sizes, while each shows so many times the loss of the one before."""

_LEARNT_LOSS = 10.0
"""If the check finds so many times the fit's own loss, the fit has learnt its patches. The light
cone of a shorter period stays within them."""

_LEAST_LOSS = 1e-14
"""A fit on patches stops here. Below, it would gain on them and no longer on the whole."""

_STATE_QUBITS, _WIDER_STATE_QUBITS, _LEARNT_STATE_LOSS = 10, (14, 12, 10), 2.0
"""A fit to one state has patches of the first size. It learns them once the light cone outgrows
them. If the check finds so many times its loss, it is made again on the widest it can afford."""

_ANCHOR = 0.1
"""That fit first counts the loss of all states too, with this factor."""


class _Freedom(NamedTuple):
    """Whether fields stand between all rounds, and whether each class has weights of its own."""

    apart: bool
    by_class: bool


_FREEDOMS = _Freedom(True, True), _Freedom(False, True), _Freedom(False, False)
"""The first of these that the patches and the work allow is taken."""


class FreeFits:
    """The free schemes of a Hamiltonian with at least one block that runs more than once.

    Attributes:
        has_fitted: Whether any could be fitted so far.
    """

    def __init__(self, space: SearchSpace) -> None:
        self._space, self.has_fitted = space, False
        self._rounds = cache(lambda apart: Rounds(space.grouping, apart=apart))
        self._covers = cache(lambda apart: Covers(self._rounds(apart).grouping))

    @cached_property
    def _run_costs(self) -> list[int]:
        rounds = self._rounds(self._space.covers.narrowest is not None)
        return min(rounds.costs(runs, cx_cost) for runs in rounds.orders[0])

    @property
    def runs_per_step(self) -> int:
        """The runs of blocks that it takes to run each term once."""
        return len(self._run_costs)

    def gates_for(self, runs: int) -> int:
        """The CX gates of so many runs of blocks. They are the budgets that make a difference."""
        steps, rest = divmod(runs, self.runs_per_step)
        central = self._space.grouping.central.cost()
        return central + steps * sum(self._run_costs) + sum(self._run_costs[:rest])

    def within(
        self, limit: Limit, formula: Plan | None, *, enough: float = 0.0, on_state: bool = True
    ) -> list[Plan]:
        """The fitted plans that are worth a check. There are none if no fit can be afforded.

        Args:
            limit: The most that one may cost.
            formula: A product formula within the limit, as one more start.
            enough: A loss at which to stop.
            on_state: Whether to fit to the space's state, if it has one.
        """
        space = self._space
        on_state = on_state and space.state is not None
        is_whole = space.covers.width <= NARROW_QUBITS
        enough = max(enough, ROUNDING_ERROR**2 if is_whole else _LEAST_LOSS)
        limit = limit._replace(most=limit.most - space.grouping.central.cost(limit.measure))
        for apart, by_class in _FREEDOMS:
            if space.covers.narrowest is None if by_class else space.obstacle_to_kinds:
                continue
            rounds = self._rounds(apart)
            covers = self._covers(apart) if by_class else None
            stages = _Stages(space, rounds, covers, enough)
            steps = limit.most / sum(rounds.costs(rounds.orders[0][0], limit.measure))
            if steps < 1 or space.grouping.terms.local_norm() > _LARGEST_ANGLE * steps:
                return []
            plans: list[Plan] = []
            for periods in stages.period_counts(steps):
                starts = _starts(
                    rounds, limit._replace(most=limit.most // periods), formula, periods
                )
                if not stages.can_afford(starts[0], periods):
                    continue
                scheme, loss = stages.fitted(starts, periods, widen=not on_state)
                plans.append(space.plan(rounds.grouping, scheme, periods))
                plans += stages.fitted_to_state(plans[-1]) if on_state else []
                if min(map(space.loss, plans)) <= _LEARNT_LOSS * max(loss, enough):
                    break
            if plans:
                self.has_fitted = True
                return plans
        return []


def _starts(rounds: Rounds, limit: Limit, formula: Plan | None, periods: int) -> list[Scheme]:
    """The schemes that a period within a limit may start from."""

    def affordable(order: Sequence[Run], most: float) -> list[Run]:
        costs = rounds.costs(order, limit.measure)
        repeats = 1 + int(most // sum(costs))
        return list(islice(cycle(order), bisect_right(list(accumulate(costs * repeats)), most)))

    starts = []
    for directions in rounds.orders:
        options = [affordable(order, limit.most) for order in directions]
        runs = max(options, key=lambda runs: (len(runs), sum(rounds.costs(runs, cx_cost))))
        starts.append(rounds.spread(runs))
    if formula is not None and formula.periods >= periods:
        scheme = rounds.unrolled(formula.scheme, formula.periods // periods)
        layers = [(slot.group,) for slot in scheme.period]
        left, order = limit.most - sum(rounds.costs(layers, limit.measure)), rounds.orders[0][0]
        last = next(k for (label,) in layers[::-1] for k, run in enumerate(order) if label in run)
        if left >= 0:
            added = affordable(order[last + 1 :] + order[: last + 1], left)
            starts.append(rounds.lengthened(scheme, added))
    return starts


class _Stages:
    """The stages of a fit. Without covers, it has weights by kind on the typical patches."""

    def __init__(
        self, space: SearchSpace, rounds: Rounds, covers: Covers | None, enough: float
    ) -> None:
        self._space, self._rounds, self._covers, self._enough = space, rounds, covers, enough
        self._width, self._size = space.covers.width, space.covers.narrowest or 0
        if covers and self._width <= WIDEST_QUBITS:
            is_whole_cheaper = len(covers.of_size(self._size)) << self._size >= 1 << self._width
            self._size = max(self._size, self._width * is_whole_cheaper)
        self._narrow = covers.of_size(self._size) if covers else space.covers.typical
        self._effort = max(1.0, self._width / 100)

    def period_counts(self, steps: float) -> Iterator[int]:
        """Ever more periods to cut some steps into, of which the fewest are best."""
        step = self._rounds.spread(self._rounds.orders[0][0])
        weights = self._fit(step, 1, self._middle, self._size).most_weights
        fewest = math.ceil(steps / min(_MOST_STEPS, _MOST_WEIGHTS / weights))
        periods = fewest
        while steps >= _SHORTEST_PERIOD * periods or periods == 1:
            yield periods
            periods *= 2

    def can_afford(self, scheme: Scheme, periods: int) -> bool:
        """Whether the narrow patches can be fitted."""
        fit = self._fit(scheme, periods, self._narrow, self._size)
        return fit.iterations_within(self._effort * _NARROW_WORK) >= _FEWEST_ITERATIONS

    def fitted(self, starts: list[Scheme], periods: int, *, widen: bool) -> tuple[Scheme, float]:
        """The fit to all states from the best of some starts, and its loss."""
        self._space.report(f"Fitting every layer, {self._size or 'a few'} qubits at a time")
        if len(starts) > 1 and len(self._narrow) > 1:
            starts = [min(starts, key=lambda start: self._walk(start, periods, self._middle)[1])]
        walks = (self._walk(start, periods, self._narrow) for start in starts)
        scheme, loss = min(walks, key=lambda walk: walk[1])
        sizes = self._whole or [size for size in _WIDER_QUBITS if size > self._size]
        for size in sizes if widen and self._size < self._width else ():
            before = loss
            scheme, loss = self._widened(scheme, periods, [size], None) or (scheme, loss)
            if loss != before and loss < _WIDER_LOSS * max(before, self._enough):
                break
        return scheme, loss

    def fitted_to_state(self, plan: Plan) -> list[Plan]:
        """The fits to the user's state that follow from one to all states."""
        self._space.report("Fitting to the state")
        sizes = [*self._whole, max(_STATE_QUBITS, self._size), self._size]
        if (found := self._widened(plan.scheme, plan.periods, sizes, 0.0)) is None:
            return []
        plans, scheme = [replace(plan, scheme=found[0])], plan.scheme
        if self._space.loss(plans[0]) > _LEARNT_STATE_LOSS * max(found[1], self._enough):
            sizes = [size for size in _WIDER_STATE_QUBITS if self._size <= size < self._width]
            for anchor in _ANCHOR, 0.0:
                if (found := self._widened(scheme, plan.periods, sizes, anchor)) is not None:
                    scheme = found[0]
                    plans.append(replace(plan, scheme=scheme))
        return plans

    @property
    def _whole(self) -> list[int]:
        """The system's width, if it can be fitted whole."""
        return [self._width] if self._width <= WIDEST_QUBITS else []

    @property
    def _middle(self) -> list[FitPatch]:
        """The narrow patch that stands for the most."""
        return [max(self._narrow, key=lambda patch: (len(patch.qubits), patch.weight))]

    def _walk(self, start: Scheme, periods: int, patches: list[FitPatch]) -> tuple[Scheme, float]:
        """Fit at ever longer times. A long step is otherwise caught at a large loss."""
        near, times = (
            _NEAR_LOSS * sum(patch.weight for patch in patches) * periods**2,
            list[float](),
        )
        for time in (
            _SHORTER_TIME ** np.arange(1, _MOST_STOPS + 1) if start.name == "Strang" else ()
        ):
            times.insert(0, time)
            if self._fit(start, periods, patches, self._size, time).loss() < near:
                break
        for time in times:
            fit = self._fit(start, periods, patches, self._size, time)
            start, _ = fit.fitted(_STOP_ITERATIONS, self._space.budget)
        return self._run(self._fit(start, periods, patches, self._size), _NARROW_WORK)

    def _widened(
        self, scheme: Scheme, periods: int, sizes: Sequence[int], anchor: float | None
    ) -> tuple[Scheme, float] | None:
        """The fit on the first size that can be afforded: with an anchor, to the user's state."""
        if self._covers is None:
            return None
        for size in sizes:
            patches = self._covers.of_size(size)
            trials = _in_places(patches, 1.0, is_on_state=anchor is not None)
            trials += _in_places(self._narrow, anchor, is_on_state=False) if anchor else []
            ordered = [trial for _, trial in sorted(trials, key=lambda entry: entry[0])]
            fit = Fit(self._rounds.grouping, scheme, periods, ordered, reach=self._reach(size))
            most = _NARROW_WORK if size >= self._width else _WIDER_WORK
            if fit.iterations_within(self._effort * most) >= _FEWEST_ITERATIONS:
                return self._run(fit, _WIDER_WORK, is_thorough=size >= self._width and anchor == 0)
        return None

    def _fit(
        self, scheme: Scheme, periods: int, patches: list[FitPatch], size: int, time: float = 1.0
    ) -> Fit:
        trials, reach = list(map(Trial, patches)), self._reach(size)
        return Fit(self._rounds.grouping, scheme, periods, trials, reach=reach, time=time)

    def _reach(self, size: int) -> int:
        """In a system that is fitted whole, only a symmetry makes two strings share a weight."""
        if self._covers is None:
            return 0
        return self._width if size >= self._width else 1

    def _run(self, fit: Fit, work: float, *, is_thorough: bool = False) -> tuple[Scheme, float]:
        affordable = fit.iterations_within(self._effort * work)
        iterations = min(_MOST_ITERATIONS, max(_FEWEST_ITERATIONS, affordable))
        return fit.fitted(
            iterations, self._space.budget, enough=self._enough, is_thorough=is_thorough
        )


def _in_places(
    patches: Sequence[FitPatch], factor: float, *, is_on_state: bool
) -> list[tuple[float, Trial]]:
    """Trials with how far along the system each is, by which neighbours are kept together."""
    return [(k / len(patches), Trial(p, factor, is_on_state)) for k, p in enumerate(patches)]
