"""The stages of a free scheme's fit, each of which starts from the one before.

They are a shorter time, the whole time, and then wider patches or the user's state.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from qiskit_replica.design.fitting.covers import WIDEST_QUBITS, Covers, FitPatch
from qiskit_replica.design.fitting.fitter import Fitted, SchemeFit, Trial
from qiskit_replica.design.formulas.rounds import Rounds
from qiskit_replica.design.formulas.schemes import Scheme
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.design.search.space import SearchSpace

# These numbers trade time against loss. What is fitted is checked afterwards.

_MOST_WEIGHTS, _MOST_STEPS, _SHORTEST_PERIOD = 800, 100, 4
"""A period has at most so many weights on a patch, and so many steps. A longer circuit repeats
it, but is not cut into periods of fewer steps than the last number, which could gain little."""

_SHORTER_TIMES, _STOP_ITERATIONS, _NEAR_LOSS = (0.7, 0.5, 0.35, 0.25), 4, 0.5
"""The stops on the way to the whole time, and the iterations at each. The way begins at the first
at which the patches lose less than the last number."""

_NARROW_WORK, _WIDER_WORK = 1e10, 3e9
"""What the stage on narrow patches and each later one may take, for each 100 qubits."""

_MOST_ITERATIONS, _FEWEST_ITERATIONS = 40, 6
"""Most stages settle within the second number. One that cannot afford it is not begun."""

_THOROUGH_ITERATIONS, _THOROUGH_WORK = 60, 1.2
"""The most iterations, and the factor on the work, for a fit of the whole system to its state."""

_WIDER_QUBITS, _WIDER_LOSS = (10, 12), 1.5
"""The patches grow to these sizes, while each shows so many times the loss of the one before."""

_STATE_QUBITS, _WIDER_STATE_QUBITS, _LEARNT_STATE_LOSS = 10, (14, 12, 10), 2.0
"""A fit to one state has patches of the first size. It learns them once the light cone outgrows
them. If the check finds so many times its loss, it is made again on the widest it can afford."""

_ANCHOR = 0.1
"""That fit first counts the loss of all states too, with this factor."""


class Stages:
    """Fits the free schemes of some rounds.

    Args:
        space: The Hamiltonian.
        rounds: Its rounds.
        covers: Their patches. Without them, weights go by kind, on the typical patches.
        enough: A loss at which to stop.
    """

    def __init__(
        self, space: SearchSpace, rounds: Rounds, covers: Covers | None, enough: float
    ) -> None:
        self._space, self._rounds, self._covers, self._enough = space, rounds, covers, enough
        self._width, self._size = space.covers.width, space.covers.narrowest or 0
        self._whole = [self._width] if self._width <= WIDEST_QUBITS else []
        if covers and self._whole:
            amplitudes = len(covers.of_size(self._size)) * 2**self._size
            self._size = self._width if amplitudes >= 2**self._width else self._size
        self._narrow = covers.of_size(self._size) if covers else space.covers.typical
        self._commonest = [max(self._narrow, key=lambda patch: (len(patch.qubits), patch.weight))]
        self._effort = max(1.0, self._width / 100)

    @cached_property
    def longest_period(self) -> float:
        """The most steps of a period."""
        step = self._rounds.spread(self._rounds.orders[0][0])
        # The count is the same at any time, and to evolve for the whole of it may take hours.
        weights = self._narrow_fit(step, 1, self._commonest, time=0.0).most_weights
        return min(_MOST_STEPS, _MOST_WEIGHTS / weights)

    def period_counts(self, steps: float) -> Iterator[int]:
        """Ever more periods to cut some steps into, of which the fewest are best as a rule."""
        periods = math.ceil(steps / self.longest_period)
        while steps >= _SHORTEST_PERIOD * periods or periods == 1:
            yield periods
            periods *= 2

    def to_all_states(self, starts: list[Scheme], periods: int) -> Fitted | None:
        """The fit on narrow patches from the best of some starts, if it can be afforded."""
        if not self._can_afford(self._narrow_fit(starts[0], periods, self._narrow), _NARROW_WORK):
            return None
        self._space.report("Fitting every layer")
        if len(starts) > 1 and len(self._narrow) > 1:
            starts = [min(starts, key=lambda s: self._walk(s, periods, self._commonest).loss)]
        walks = (self._walk(start, periods, self._narrow) for start in starts)
        return min(walks, key=lambda walk: walk.loss)

    def widened(self, fitted: Fitted, periods: int) -> Fitted:
        """That fit, gone on with on wider patches."""
        for size in self._whole or _WIDER_QUBITS:
            if size > self._size and (wider := self._wider_fit(fitted.scheme, periods, [size])):
                if wider.loss < _WIDER_LOSS * max(fitted.loss, self._enough):
                    return wider
                fitted = wider
        return fitted

    def to_the_state(self, plan: Plan) -> list[Plan]:
        """The fits to the user's state that follow from one to all states."""
        self._space.report("Fitting to the state")
        sizes = [*self._whole, max(_STATE_QUBITS, self._size), self._size]
        if not (fitted := self._wider_fit(plan.scheme, plan.periods, sizes, anchor=0.0)):
            return []
        plans, scheme = [replace(plan, scheme=fitted.scheme)], plan.scheme
        if self._space.loss(plans[0]) > _LEARNT_STATE_LOSS * max(fitted.loss, self._enough):
            sizes = [size for size in _WIDER_STATE_QUBITS if self._size <= size < self._width]
            for anchor in _ANCHOR, 0.0:
                if fitted := self._wider_fit(scheme, plan.periods, sizes, anchor):
                    scheme = fitted.scheme
                    plans.append(replace(plan, scheme=scheme))
        return plans

    def _walk(self, start: Scheme, periods: int, patches: list[FitPatch]) -> Fitted:
        """Fit at ever longer times. A long step is otherwise caught at a large loss.

        A neighbouring time has gone that way already, if its fit is near.
        """
        if start.name != "Strang":
            return self._run(self._narrow_fit(start, periods, patches), _NARROW_WORK)
        near = _NEAR_LOSS * sum(patch.weight for patch in patches) * periods**2

        def is_near(scheme: Scheme, time: float) -> bool:
            return self._narrow_fit(scheme, periods, patches, time).loss() < near

        key = (
            start.period,
            periods,
            len(patches),
            self._covers is None,
            self._space.grouping.wiring.is_routed,
        )
        if (earlier := self._space.precedent.earlier.get(key)) and is_near(earlier, 1.0):
            start = earlier
        else:
            first = next((time for time in _SHORTER_TIMES if is_near(start, time)), 0.0)
            for time in sorted(time for time in _SHORTER_TIMES if time >= first):
                fit = self._narrow_fit(start, periods, patches, time)
                start = fit.fitted(_STOP_ITERATIONS, self._space.budget).scheme
        fitted = self._run(self._narrow_fit(start, periods, patches), _NARROW_WORK)
        self._space.precedent.later[key] = fitted.scheme
        return fitted

    def _narrow_fit(
        self, scheme: Scheme, periods: int, patches: list[FitPatch], time: float = 1.0
    ) -> SchemeFit:
        trials, reach = list(map(Trial, patches)), self._reach(self._size)
        return SchemeFit(self._rounds.grouping, scheme, periods, trials, reach=reach, time=time)

    def _wider_fit(
        self, scheme: Scheme, periods: int, sizes: Sequence[int], anchor: float | None = None
    ) -> Fitted | None:
        """The fit on the first size that can be afforded: with an anchor, to the user's state."""
        if self._covers is None:
            return None
        for size in sizes:
            lists = [[Trial(p, is_on_state=anchor is not None) for p in self._covers.of_size(size)]]
            lists += [[Trial(patch, anchor) for patch in self._narrow]] if anchor else []
            # Neighbours stay together, which keeps the normal equations banded.
            placed = [(k / len(each), trial) for each in lists for k, trial in enumerate(each)]
            trials = [trial for _, trial in sorted(placed, key=lambda entry: entry[0])]
            fit = SchemeFit(self._rounds.grouping, scheme, periods, trials, reach=self._reach(size))
            is_whole = size >= self._width
            if self._can_afford(fit, _NARROW_WORK if is_whole else _WIDER_WORK):
                return self._run(fit, _WIDER_WORK, is_thorough=is_whole and anchor is not None)
        return None

    def _reach(self, size: int) -> int:
        """In a system that is fitted whole, only a symmetry makes two strings share a weight."""
        if self._covers is None:
            return 0
        return self._width if size >= self._width else 1

    def _can_afford(self, fit: SchemeFit, work: float) -> bool:
        return fit.iterations_within(self._effort * work) >= _FEWEST_ITERATIONS

    def _run(self, fit: SchemeFit, work: float, *, is_thorough: bool = False) -> Fitted:
        affordable = fit.iterations_within(
            self._effort * work * (_THOROUGH_WORK if is_thorough else 1)
        )
        most = _THOROUGH_ITERATIONS if is_thorough else _MOST_ITERATIONS
        count = min(most, max(_FEWEST_ITERATIONS, affordable))
        return fit.fitted(count, self._space.budget, enough=self._enough, is_thorough=is_thorough)
