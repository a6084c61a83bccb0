"""A bound on ``||U - exp(-i Z_n)||`` for one period, whether or not the series converges.

The flow in ``s`` is unitary, so the error is at most the integral over ``h`` and ``s`` of what the
truncated ``Y`` leaves over in its equations:

    sum_{m=n..2n-1} 1/(m+1) integral_0^1 (1-s) ||sum_j [Gamma_j, Y_{m-j}(s)]|| ds,

with ``1 <= j <= n`` and ``0 <= m-j < n``, plus the orders of ``G`` from ``n`` on and the defects.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.series.recursion import Recursion

# The work for forming order n: about one more order, and never less than about a second. With too
# little the weights stand in for it, and the bound is looser but still holds.
_TIGHTENING_WORK_RATIO = 10
_LEAST_TIGHTENING_WORK = 1e9


def certificate(series: Recursion, n: int, work: float | None = None) -> Norms:
    """The bound for the series cut after order ``n``, in both norms."""
    return integrated(leftover(series, n, work))


def integrated(by_power: Array | list[float], kick_scale: float = 1.0) -> Norms:
    """The bound from a ``leftover``. Ending the integral at ``h = kick_scale`` scales all kicks."""
    powers = np.arange(1, len(by_power) + 1)
    return Norms(*np.broadcast_to(kick_scale**powers / powers @ by_power, 2).tolist())


def leftover(series: Recursion, n: int, work: float | None = None) -> Array:
    """What the integral over ``h`` adds up: a row for each power of ``h``, with both norms.

    Args:
        series: A series that has reached order ``n`` or more.
        n: The highest order kept.
        work: What may be spent on tightening it; by default ten times the series' own cost.
    """
    budget = series.algebra.budget
    try:
        with budget.allowing(math.inf):
            series.complete(n)
            series.source[0]
    except SizeLimitError:
        if n == 0:
            raise
        # Adding Gamma_n to the exponent moves the unitary by at most its norm.
        lower = leftover(series, n - 1, work)
        lower[n - 1] += n * np.array(series.gamma[n].norms)
        return lower
    gamma, flow, source = series.gamma, series.flow, series.source

    def by_weights(m: int) -> float:
        pairs = [(gamma[j], flow[m - j]) for j in range(m - n + 1, n + 1)]
        return sum(2 * float(left.weights @ right.weights) for left, right in pairs)

    # Order n dominates, so it is formed if it fits. The weights bound it too, only less tightly.
    crude = by_weights(n)
    leading = Norms(crude, crude)
    is_final = work is None
    if work is None:
        work = max(_LEAST_TIGHTENING_WORK, _TIGHTENING_WORK_RATIO * series.work)
    with suppress(SizeLimitError), budget.allowing(work):
        leading = series.algebra.measure(series.commutators(n))
        source[n]

    # The integral of 1 - s halves the commutators. A spectral bound holds in the other norm too.
    known = len(source.terms)
    rows = np.zeros((max(2 * n, known) + 1, 2))
    rows[0] += series.algebra.drift_error
    rows[n] += np.array(leading) / 2
    for k in range(n):
        rows[k] += series.defect[k]
    for m in range(n + 1, 2 * n):
        rows[m] += by_weights(m) / 2
    for k in range(n, known):
        rows[k] += source[k].norms
    tail = source.tail()
    # A second pass is dear, so it is made only where it may halve a bound that is not a trial.
    if is_final and integrated(tail).spectral > integrated(rows).spectral:
        with suppress(SizeLimitError), budget.allowing(work):
            tail = min(tail, source.careful_tail(), key=integrated)
    rows[: len(tail)] += np.array(tail)[:, None]
    return rows
