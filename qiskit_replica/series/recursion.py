"""The recursion for the terms of the Floquet Hamiltonian.

Scale every kick by ``h``, and write ``U(h) = exp(-i Z(h))`` with ``Z = D + sum_r h^r Gamma_r``.
Differentiating in ``h`` gives

    integral_0^1 Y(s) ds = G(h),    Y(s) = exp(i s ad Z) dZ/dh,    G(h) = i U^-1 dU/dh,

and at order ``h^k``

    dY_k/ds = i [D, Y_k] + i sum_{j=1..k} [Gamma_j, Y_{k-j}(s)]        (1)
    integral_0^1 Y_k ds = G_k                                          (2)
    Gamma_{k+1} = Y_k(0) / (k + 1).                                    (3)

``source.py`` gives the ``G_k``, and ``flow.py`` solves (1) and (2) at each frequency of ``D``.
"""

from __future__ import annotations

import math
from functools import partial

from qiskit_replica.algebra.interface import Algebra, Bracket, Operator, Scaled
from qiskit_replica.series.flow import solve_flow
from qiskit_replica.series.resonances import LISTED_RESONANCES, Resonance
from qiskit_replica.series.source import Source


class Recursion:
    """The series of one period, which grows by one order with each call of ``advance``.

    Args:
        algebra: The operators, and the drift ``D``.
        source: The ``G_k``.

    Attributes:
        gamma: ``Gamma_r`` by ``r``, from 1.
        flow: ``Y_k`` by ``k``, from 0.
        defect: By ``k``, a bound on how far the stored ``Y_k`` misses (1), (2) and (3).
        resonances: The candidates for the ``listed`` nearest ones, from all orders.
        work: What the known orders cost.
    """

    def __init__(self, algebra: Algebra, source: Source) -> None:
        self.algebra, self.source, self.listed = algebra, source, LISTED_RESONANCES
        self.gamma: dict[int, Operator] = {}
        self.flow: dict[int, Operator] = {}
        self.defect: dict[int, float] = {}
        self.resonances: list[Resonance] = []
        self.work = 0.0

    @property
    def order(self) -> int:
        """The highest order known."""
        return len(self.gamma)

    def commutators(self, k: int) -> list[Bracket]:
        """The sum in (1)."""
        return [Bracket(self.gamma[j], self.flow[k - j]) for j in range(1, k + 1)]

    def advance(self, *, last: bool = False) -> None:
        """Add an order. The ``last`` one does without its ``Y_k``, the largest thing to store."""
        k = self.order
        self.complete(k)
        self.gamma[k + 1] = self._solve(k, only_start=last)
        self.work = self.algebra.budget.spent

    def complete(self, order: int) -> None:
        """Make sure of the ``Y_k`` behind an order, if ``advance`` left the last one out."""
        if order and order - 1 not in self.flow:
            again = self._solve(order - 1, only_start=False)
            with self.algebra.budget.allowing(math.inf):
                mismatch = self.algebra.measure([Scaled(again), Scaled(self.gamma[order], -1.0)])
            self.defect[order - 1] += order * mismatch.spectral

    def _solve(self, k: int, *, only_start: bool) -> Operator:
        solve = partial(solve_flow, order=k + 1, only_start=only_start, listed=self.listed)
        flow, reports = self.algebra.by_frequency(
            solve, self.commutators(k), constant=self.source[k]
        )
        gamma = self.algebra.start(flow, 1 / (k + 1))

        self.resonances += [found for report in reports for found in report.resonances]
        if not only_start:
            # What was dropped from Y_k is missing from (2), and from (1) with its frequency.
            top = max((report.top_frequency for report in reports), default=0.0)
            dropped = (1 + top / 2) * flow.error + (k + 1) * gamma.error
            self.flow[k], self.defect[k] = flow, dropped + sum(report.defect for report in reports)
        return gamma
