"""A bound on ``||U - exp(-i Z_n)||`` for one period, whether or not the series converges.

The flow in ``s`` is unitary, so the error is at most the integral over ``h`` and ``s`` of what the
truncated ``Y`` leaves over in its equations:

    sum_{m=n..2n-1} 1/(m+1) integral_0^1 (1-s) ||sum_j [Gamma_j, Y_{m-j}(s)]|| ds,

with ``1 <= j <= n`` and ``0 <= m-j < n``, plus the orders of ``G`` from ``n`` on and the defects.
"""

from __future__ import annotations

import math
from contextlib import suppress

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.series.recursion import Recursion

# The work for forming order n: about one more order, and never less than about a second. With too
# little the weights stand in for it, and the bound is looser but still holds.
_TIGHTENING_WORK_RATIO = 10
_LEAST_TIGHTENING_WORK = 1e9


def certificate(
    series: Recursion, n: int, work: float | None = None, *, form_source: bool = True
) -> Norms:
    """The bound for the series cut after order ``n``, in both norms.

    Args:
        series: A series that has reached order ``n`` or more.
        n: The highest order kept.
        work: What may be spent on tightening it; by default ten times the series' own cost.
        form_source: Whether to form ``G_n`` too. Without it, its Taylor remainder stands in.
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
        lower, last = certificate(series, n - 1, work), series.gamma[n].norms
        return Norms(lower.spectral + last.spectral, lower.frobenius + last.frobenius)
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
        if form_source:
            source[n]

    # The integral over h divides order k by k + 1, and that of 1 - s halves the commutators.
    known = len(source.terms)
    higher_orders = sum(by_weights(m) / (2 * (m + 1)) for m in range(n + 1, 2 * n))
    flow_defects = sum(series.defect[k] / (k + 1) for k in range(n))
    # A bound in the spectral norm holds in the normalised Frobenius norm too.
    rest = series.algebra.drift_error + higher_orders + flow_defects

    def total(norm: int) -> float:
        source_orders = sum(source[k].norms[norm] / (k + 1) for k in range(n, known))
        return leading[norm] / (2 * (n + 1)) + source_orders + rest

    tail = source.tail()
    # A second pass is dear, so it is made only where it may halve a bound that is not a trial.
    if is_final and tail > total(0):
        with suppress(SizeLimitError), budget.allowing(work):
            tail = min(tail, source.careful_tail())
    return Norms(spectral=total(0) + tail, frobenius=total(1) + tail)
