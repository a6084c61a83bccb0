"""Searches over a count: where a falling figure meets a tolerance, and where one is least."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

from qiskit_replica.exceptions import SizeLimitError

# The numbers below decide only how many bounds the search takes.

_MIN_POWER, _MAX_POWER = 0.7, 8.0
"""The range of believable slopes on a log-log plot. Others come from a peak or from rounding."""

_SLOPE_BASE = 0.1
"""Counts whose logarithms are closer than this give no slope, as a bound is not quite smooth."""

_MAX_LEAP = 1e4
"""The most that one secant may multiply the count by."""

_SECANTS = 5
"""After so many bounds every other guess is a bisection, which ends the search on any curve."""

_FIRST_STRIDE = 12
"""The search for a least figure first moves by this fraction of the count."""

_STALL_FACTOR = 4
"""If this many times the steps give a larger bound, rounding has taken over."""


class SecantSearch:
    """The bounds seen so far, and the count that they predict by a power law.

    Args:
        tolerance: The most that passes.
        power: The slope to expect on a log-log plot, until two bounds give one.
        most: The largest count to try.
        least: The smallest.

    Attributes:
        passed: The smallest count that has passed, or a number above ``most``.
    """

    def __init__(self, tolerance: float, *, power: float, most: int, least: int = 1) -> None:
        self._tolerance, self._most = tolerance, most
        self._expected_power = self._power = power
        self._failed, self.passed = least - 1, 2 * most
        self._bounds: dict[int, float] = {}

    @property
    def has_passed(self) -> bool:
        """Whether any count has passed."""
        return self.passed <= self._most

    def record(self, steps: int, bound: float) -> None:
        """Take in the bound for a count.

        Raises:
            SizeLimitError: No count will pass.
        """
        before, bound_before = next(reversed(self._bounds.items()), (steps, math.inf))
        self._bounds[steps] = bound
        if bound <= self._tolerance:
            self.passed = steps
        else:
            self._failed = steps
        # Rounding grows with the steps, so below some tolerance more of them only do harm.
        stalled = len(self._bounds) > 2 and steps > _STALL_FACTOR * before and bound > bound_before
        if not self.has_passed and (steps == self._most or stalled):
            raise SizeLimitError(
                f"No step count up to {self._most:,} is certified for tolerance "
                f"{self._tolerance:g}: the best bound is {min(self._bounds.values()):.2g}. "
                "Raise the tolerance."
            )
        base = math.log(steps / before)
        if abs(base) > _SLOPE_BASE and 0 < bound * bound_before < math.inf:
            steepest = max(_MAX_POWER, 2 * self._expected_power)
            self._power = min(max(math.log(bound_before / bound) / base, _MIN_POWER), steepest)

    def is_settled(self, resolution: float) -> bool:
        """Whether a count has passed, and none would that is smaller by more than this share.

        Without a resolution, the count below must have been seen to fail. With one, it is enough
        that the power law of the passing bound says so.
        """
        if not self.has_passed:
            return False
        too_few = math.ceil(self.passed / (1 + resolution)) - 1
        if too_few <= self._failed:
            return True
        power = min(self._power, self._expected_power)
        predicted = self._bounds[self.passed] * (self.passed / too_few) ** power
        return resolution > 0 and predicted > self._tolerance

    def next_count(self, resolution: float) -> int:
        """The count to try next. It aims at the middle of those that would settle the search."""
        steps, bound = next(reversed(self._bounds.items()))
        leap = min((bound / self._tolerance) ** (1 / self._power), _MAX_LEAP)
        guess = steps * leap * (1 + resolution / 2)
        if len(self._bounds) > _SECANTS and len(self._bounds) % 2:
            guess = (self._failed + self.passed) / 2 if self.has_passed else max(guess, 2.0 * steps)
        highest = math.ceil(self.passed / (1 + resolution)) - 1
        return min(max(math.ceil(guess), self._failed + 1), highest, self._most)


def fewest_passing(
    figure: Callable[[int], float],
    tolerance: float,
    *,
    power: float,
    counts: range,
    start: int,
    resolution: float,
) -> None:
    """Ask for a figure at counts that close in on the fewest that pass, or show that none does."""
    search = SecantSearch(tolerance, power=power, most=counts[-1], least=counts[0])
    count = min(max(start, counts[0]), counts[-1])
    while True:
        value = figure(count)
        try:
            search.record(count, value)
        except SizeLimitError:
            return
        if search.is_settled(resolution):
            return
        count = search.next_count(resolution)


def least_near(objective: Callable[[int], float], count: int, counts: range) -> int:
    """A count near the given one at which an objective is least, by ever shorter strides."""
    value, stride = cache(objective), max(1, count // _FIRST_STRIDE)
    while stride:
        nearby = [other for other in (count - stride, count + stride) if other in counts]
        better = next((other for other in nearby if value(other) < value(count)), None)
        if better is None:
            stride //= 2
        else:
            count = better
    return count
