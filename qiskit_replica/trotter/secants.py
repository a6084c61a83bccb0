"""Searches over a count: where a falling figure meets a tolerance, and where one is least."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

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


def fewest_passing(
    figure: Callable[[int], float],
    tolerance: float,
    *,
    power: float,
    counts: range,
    start: int,
    resolution: float,
) -> int | None:
    """The first count whose figure meets a tolerance, if any does, by secants on a log-log plot.

    Args:
        figure: It is asked once for each count that is tried.
        tolerance: The most that passes.
        power: The figure is expected to fall as ``count**-power``.
        counts: Those that may be tried.
        start: The first to try.
        resolution: The share by which the result may exceed the fewest, as far as the power law
            shows. If it is 0, the count below is seen to fail.
    """
    figures: dict[int, float] = {}
    slope, before = power, min(max(start, counts[0]), counts[-1])
    count = before
    while True:
        figures[count] = figure(count)
        base, values = math.log(count / before), (figures[before], figures[count])
        if abs(base) > _SLOPE_BASE and 0 < math.prod(values) < math.inf:
            slope = math.log(values[0] / values[1]) / base
            slope = min(max(slope, _MIN_POWER), max(_MAX_POWER, 2 * power))
        failed = max((n for n in figures if figures[n] > tolerance), default=counts[0] - 1)
        passed = min((n for n in figures if figures[n] <= tolerance), default=None)
        if passed is None:
            # Rounding grows with the count, so below some tolerance a larger one only does harm.
            has_risen = count > _STALL_FACTOR * before and values[1] > values[0]
            if count == counts[-1] or (has_risen and len(figures) > 2):
                return None
            highest = counts[-1]
        else:
            highest = math.ceil(passed / (1 + resolution)) - 1
            if highest <= failed:
                return passed
            if resolution and figures[passed] * (passed / highest) ** min(slope, power) > tolerance:
                return passed
        # The aim is the middle of the counts that would end the search.
        leap = min((figures[count] / tolerance) ** (1 / slope), _MAX_LEAP)
        guess = count * leap * (1 + resolution / 2)
        if len(figures) > _SECANTS and len(figures) % 2:
            guess = max(guess, 2.0 * count) if passed is None else (failed + passed) / 2
        before, count = count, min(max(math.ceil(guess), failed + 1), highest)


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
