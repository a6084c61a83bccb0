"""The orders of one period's series, each worked out once and within a budget."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import ResonanceError, SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.series.branches import begin
from qiskit_replica.series.certificate import leftover
from qiskit_replica.series.recursion import Recursion

MAX_BOUND_ORDER = 14
"""The last order tried. A series that needs more converges too slowly to repay its cost."""

_ORDERS_PER_DOUBLING = 2
"""What twice the effort adds to that."""

_SERIES_WORK, _SERIES_STRINGS = 6e8, 400_000
"""What the series of one bound may cost, for each 100 qubits. Less gives a looser bound sooner."""

_USUAL_PAIRS, _MOST_PAIRS = 40_000, 500_000
"""A molecule has few qubits and many terms. So the budget also grows with the anticommuting pairs,
counted both ways, beyond the first number. Past the second, which is about 1,000 terms, the third
order is out of reach anyway, and the usual budget gives up sooner."""

_CERTIFICATE_WORK_SHARE = 0.5
"""The share of that work which each order's certificate may take besides."""

_FUTILE_FORECAST, _TOKEN_SHARE = 2.0, 0.1
"""A certificate that is forecast to need this many times its allowance gets only the given share
of it, and its order is the last. It would spend all and then fall back on the same crude terms."""


class SeriesOrders:
    """The series of a period with one choice of drift.

    Args:
        layering: The circuit.
        effort: A factor on the budget. More also allows higher orders.

    Attributes:
        leftovers: What the certificate of each known order integrates.
        spent: The work that it took to reach each, from order 0.
        obstacle: Why there will be no more: ``"size"``, ``"resonance"`` or ``None``.
    """

    def __init__(self, layering: Layering, effort: float = 1.0) -> None:
        pairs = layering.anticommutations.nnz
        by_pairs = pairs / _USUAL_PAIRS if pairs <= _MOST_PAIRS else 1.0
        scale = effort * max(1.0, layering.num_qubits / 100, by_pairs)
        self.layering, self.effort, self.work = layering, effort, _SERIES_WORK * scale
        self.budget = Budget(int(_SERIES_STRINGS * scale), self.work)
        self.leftovers: dict[int, Array] = {}
        self.spent = [0.0]
        self.obstacle: str | None = None

    @cached_property
    def recursion(self) -> Recursion:
        """The terms."""
        recursion = begin(self.layering, self.budget)
        recursion.listed = 0  # A bound shows no resonances.
        return recursion

    def serves(self, layering: Layering) -> bool:
        """Whether a period has the same exponentials but for their angles, and neither a drift."""
        own = self.layering
        return (
            not (own.is_drift.any() or layering.is_drift.any())
            and np.array_equal(own.terms.fingerprints, layering.terms.fingerprints)
            and np.array_equal(own.factors, layering.factors)
        )

    def extend(self) -> None:
        """Add an order, or find the obstacle."""
        order, work = len(self.leftovers) + 1, _CERTIFICATE_WORK_SHARE * self.work
        # Each order is expected to cost more by the same factor as the last did.
        costs = np.diff(self.spent)
        if len(costs) > 1 and costs[-1] ** 2 > _FUTILE_FORECAST * work * costs[-2] > 0:
            work, self.obstacle = _TOKEN_SHARE * work, "size"
        if order >= MAX_BOUND_ORDER + _ORDERS_PER_DOUBLING * math.log2(self.effort):
            self.obstacle = "size"
        try:
            self.recursion.advance()
            self.leftovers[order] = leftover(self.recursion, order, work)
            self.spent.append(self.budget.spent)
        except (SizeLimitError, ResonanceError) as error:
            self.obstacle = "size" if isinstance(error, SizeLimitError) else "resonance"
