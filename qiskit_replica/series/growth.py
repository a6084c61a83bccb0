"""How far a series is taken: to a given order, or until it stops paying."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qiskit_replica._checks import whole_number
from qiskit_replica._options import option, option_name
from qiskit_replica.exceptions import ResonanceError, SizeLimitError
from qiskit_replica.pauli.budget import free_memory
from qiskit_replica.series.recursion import Recursion

MAX_ORDER = 40
"""The highest order, which also ends ``order="auto"`` on a series that converges slowly."""

WORK_PER_STRING = 20_000
"""One order may look at this many pairs for each string of the limit: about an hour by default."""

_ALWAYS_ALLOWED_WORK = 2e10
"""What any order may cost, some seconds, so that a quick run is never refused on a forecast."""

_FAST_WORK_GROWTH = 20
"""An order is allowed if the last stays in reach with each costing this many times the one before.
Too large, and runs that would finish are refused; too small, and hopeless ones are refused late."""

_ORDERS_OF_GROWTH = 2
"""How many orders past the smallest term end the search. One alone may be larger by symmetry."""

_MAX_FLOOR_RATIO = 0.25
"""The floor under the terms falls at least this fast. Nearer to 1, it would hide the smallest term
of a strong kick's series."""

# The rest shapes the forecast of an order's size. It only decides how early a request is refused
# and which order is advised: the budget checks every operator that is really built.
_TREND_FROM = 30_000
"""From this many strings on, the growth of the last orders foretells the next."""

_SATURATION_MARGIN = 16
"""Within this factor of all the strings there are, growth slows and foretells nothing."""

_HOPEFUL_EXPONENT = 0.9
"""A request is refused only if it fails even with the growth factor lowered to this power."""

_CAUTIOUS_EXPONENT = 1.1
_CAUTIOUS_MARGIN = 2
"""An order is advised only if it fits this many times, with the growth raised to that power."""

_LAST_ORDER_STRING_BYTES = 150
"""The peak memory for each string of the last order, which has only one column."""


def checked_order(order: Any) -> int:
    """A whole number from 0 to ``MAX_ORDER``."""
    if whole_number("order", order, 0) > MAX_ORDER:
        raise SizeLimitError(f"order is {order}, and the limit is {MAX_ORDER}.")
    return int(order)


def grow(series: Recursion, order: int, *, most_strings: float, progress: bool = False) -> None:
    """Take the series to ``order``, or refuse as soon as it is clear that it will not fit.

    Args:
        series: The series, which grows in place.
        order: The order to reach.
        most_strings: The size at which the operators saturate; 0 if their growth says nothing.
        progress: Whether to show a progress bar.

    Raises:
        ResonanceError: An order has a pole.
        SizeLimitError: An order does not fit. ``last_order`` names one that does.
    """
    with _progress_bar(series, progress) as announce:
        last_work = 0.0
        while series.order < order:
            _look_ahead(series, order, most_strings)
            announce(f"order {series.order + 1} of {order}")
            try:
                before = series.work
                with series.algebra.budget.allowing(_order_allowance(series, order, last_work)):
                    series.advance(last=series.order + 1 == order)
                last_work = series.work - before
            except (SizeLimitError, MemoryError) as error:
                cause = str(error) if isinstance(error, SizeLimitError) else "The memory ran out."
                raise _order_size_error(series.order + 1, cause, series.order) from None


def grow_to_best(
    series: Recursion,
    highest: int,
    kick_strength: float,
    good_enough: Callable[[int], bool],
    progress: bool,
) -> tuple[int, str]:
    """Add orders until one is ``good_enough``, or the next would not help or does not exist.

    Args:
        series: The series, which grows in place.
        highest: The order not to go past.
        kick_strength: The largest sum of the kick's angles on one qubit.
        good_enough: Whether the series may be cut after an order.
        progress: Whether to show a progress bar.

    Returns:
        The order to use, and the reason for stopping as in ``Expansion.stop_reason``.
    """
    with _progress_bar(series, progress) as announce:
        while series.order < highest:
            announce(f"order {series.order + 1}")
            try:
                series.advance()
            except (SizeLimitError, ResonanceError) as error:
                if series.order == 0:
                    raise
                reason = "size" if isinstance(error, SizeLimitError) else "resonance"
                break
            if good_enough(series.order):
                return series.order, "tolerance"
            if smallest_term(term_sizes(series), kick_strength) <= series.order - _ORDERS_OF_GROWTH:
                reason = "optimal"
                break
        else:
            reason = "size" if highest == MAX_ORDER else "order"
    # An asymptotic series is best cut at its smallest term.
    smallest = smallest_term(term_sizes(series), kick_strength)
    return smallest, "optimal" if smallest < series.order else reason


def term_sizes(series: Recursion) -> list[float]:
    """The Frobenius norm of each term, from order 1."""
    return [gamma.norms.frobenius for gamma in series.gamma.values()]


def smallest_term(sizes: Sequence[float], kick_strength: float) -> int:
    """The order after which the terms stop shrinking, which is the last if they do not.

    A formula's symmetry cancels whole orders, and the next is larger without the series
    diverging. So a term counts as no smaller than its power of the kick would make it.
    """
    if not any(sizes[-2:]):
        return len(sizes)
    ratio = min(kick_strength / 2, _MAX_FLOOR_RATIO)
    scale = next(size for size in sizes if size)
    floored = {r: max(size, scale * ratio**r) for r, size in enumerate(sizes) if size}
    smallest = min(floored, key=floored.__getitem__)
    return len(sizes) if smallest == max(floored) else smallest + 1


def _order_allowance(series: Recursion, order: int, last_work: float) -> float:
    """The most that the next order may cost, if the last is to be in reach at that growth."""
    limit = WORK_PER_STRING * series.algebra.budget.strings
    orders_after = order - series.order - 1
    # One step of the geometric sequence that leads from the last order's work to the limit.
    steady = limit ** (1 / (orders_after + 1)) * last_work ** (orders_after / (orders_after + 1))
    return float(max(_ALWAYS_ALLOWED_WORK, steady, limit / _FAST_WORK_GROWTH**orders_after))


def _look_ahead(series: Recursion, order: int, most_strings: float) -> None:
    """Refuse ``order`` if the growth of the last three orders shows that it will not fit."""
    counts = [len(flow) for flow in series.flow.values()]
    if len(counts) < 3:
        return
    earlier, previous, latest = counts[-3:]
    if not earlier or not _TREND_FROM < latest < most_strings / _SATURATION_MARGIN:
        return
    # Odd and even orders may grow unlike, so the mean over two orders counts too.
    last_growth = latest / max(previous, 1)
    least_growth = min(math.sqrt(latest / earlier), last_growth)
    string_bytes, free = series.flow[series.order - 1].nbytes / latest, free_memory()

    def fits(last: int, *, growth: float, margin: float = 1) -> bool:
        ahead = [min(latest * growth**r, most_strings) for r in range(1, last - series.order + 1)]
        # Each order is held twice while its pieces are joined.
        size = 2 * string_bytes * sum(ahead[:-1]) + _LAST_ORDER_STRING_BYTES * ahead[-1]
        return margin * ahead[-1] <= series.algebra.budget.strings and margin * size <= free

    if least_growth > 1 and not fits(order, growth=least_growth**_HOPEFUL_EXPONENT):
        safe = [
            last
            for last in range(series.order + 1, order)
            if fits(last, growth=last_growth**_CAUTIOUS_EXPONENT, margin=_CAUTIOUS_MARGIN)
        ]
        cause = (
            f"Order {series.order} has {latest:,} Pauli strings and each order has about "
            f"{last_growth:.2g} times more, with {free / 1e9:.3g} GB free and a limit of "
            f"{series.algebra.budget.strings:,} strings."
        )
        raise _order_size_error(order, cause, max(safe, default=series.order))


def _order_size_error(order: int, cause: str, last_order: int) -> SizeLimitError:
    message = f"Order {order} is too large. {cause}"
    if last_order > 0:
        message += (
            f" Use {option('order', last_order)}, which fits, "
            f"or a {option_name('threshold')} that drops small terms."
        )
    return SizeLimitError(message, last_order)


@contextmanager
def _progress_bar(series: Recursion, shown: bool) -> Iterator[Callable[[str], Any]]:
    if not shown:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=1, bar_format="{desc}{percentage:3.0f}%|{bar}| {elapsed}") as bar:
        series.algebra.budget.report = lambda done: bar.update(done - bar.n)
        try:
            yield bar.set_description
            bar.update(1 - bar.n)
        finally:
            series.algebra.budget.report = None
