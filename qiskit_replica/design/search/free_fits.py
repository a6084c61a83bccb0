"""The free schemes within a budget: how free they are, where they start, and how they repeat."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, cached_property

from qiskit_replica.design.fitting.covers import NARROW_QUBITS, Covers
from qiskit_replica.design.formulas.costs import gate_count
from qiskit_replica.design.formulas.rounds import RoundRun, Rounds
from qiskit_replica.design.formulas.schemes import Scheme
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.design.search.families import ROUNDING_ERROR, Limit
from qiskit_replica.design.search.space import SearchSpace
from qiskit_replica.design.search.stages import Stages

_LARGEST_ANGLE = 30.0
"""If a step turns a qubit by more, no fit would find its way, and the exact states take long."""

_LEARNT_LOSS = 10.0
"""If the check finds so many times the fit's own loss, the fit has learnt its patches. The light
cone of a shorter period stays within them."""

_SECOND_PERIOD = 1.3
"""Two short periods may lose to the longest single one, up to this many times its gates."""

_LEAST_LOSS = 1e-14
"""A fit on patches stops here. Below, it would gain on them and no longer on the whole."""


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
    def _usual_rounds(self) -> Rounds:
        return self._rounds(self._space.covers.narrowest is not None)

    @property
    def runs_per_step(self) -> int:
        """The runs of blocks that it takes to run each term once."""
        return self._usual_rounds.runs_per_step

    def gates_for(self, runs: int) -> int:
        """The gates of so many runs of blocks. They are the budgets that make a difference."""
        rounds, costs = self._usual_rounds, []
        for order in rounds.orders[0]:
            cycles, rest = divmod(runs, len(order))
            each = rounds.cost(order, gate_count, 2) - rounds.cost(order, gate_count)
            first = rounds.cost(order * min(cycles, 1) + order[:rest], gate_count)
            costs.append(first + max(cycles - 1, 0) * each)
        return min(costs)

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
        central = space.grouping.cost([], limit.measure)
        for rounds, covers in self._freedoms():
            firsts = (order[: rounds.runs_per_step] for order in rounds.orders[0])
            if limit.most < min(rounds.cost(runs, limit.measure) for runs in firsts):
                return []
            cycle_cost = rounds.cost(rounds.orders[0][0], limit.measure) - central
            steps = (limit.most - central) / cycle_cost
            if space.grouping.terms.local_norm() > _LARGEST_ANGLE * steps:
                return []
            stages, plans = Stages(space, rounds, covers, enough), list[Plan]()
            for periods in stages.period_counts(steps):
                fitted = stages.to_all_states(_starts(rounds, limit, formula, periods), periods)
                if fitted is None:
                    continue
                fitted = fitted if on_state else stages.widened(fitted, periods)
                plans.append(space.plan(rounds.grouping, fitted.scheme, periods))
                plans += stages.to_the_state(plans[-1]) if on_state else []
                if min(map(space.loss, plans)) <= _LEARNT_LOSS * max(fitted.loss, enough):
                    break
            if plans and 1 < (excess := steps / stages.longest_period) < _SECOND_PERIOD:
                shorter = limit._replace(most=central + int((limit.most - central) / excess) - 1)
                plans += self.within(shorter, None, enough=enough, on_state=on_state)
            if plans:
                self.has_fitted = True
                return plans
        return []

    def _freedoms(self) -> Iterator[tuple[Rounds, Covers | None]]:
        """Fields between all rounds, then only between groups, and at last weights only by kind."""
        for apart in (True, False) if self._space.covers.narrowest else ():
            yield self._rounds(apart), self._covers(apart)
        if not self._space.obstacle_to_kinds:
            yield self._rounds(False), None


def _starts(rounds: Rounds, limit: Limit, formula: Plan | None, periods: int) -> list[Scheme]:
    """The schemes that each of some periods may start from, if all are within a limit."""

    def cost(runs: list[RoundRun]) -> int:
        return rounds.cost(runs, limit.measure, periods)

    def affordable(order: list[RoundRun], before: list[RoundRun]) -> list[RoundRun]:
        runs = order
        while cost(before + runs) <= limit.most:
            runs = 2 * runs
        counts = range(1, len(runs) + 1)
        return runs[: bisect_right(counts, limit.most, key=lambda k: cost(before + runs[:k]))]

    starts = []
    for directions in rounds.orders:
        options = [affordable(order, []) for order in directions]
        runs = max(options, key=lambda runs: (len(runs), rounds.cost(runs, gate_count)))
        starts.append(rounds.spread(runs))
    if formula is not None and formula.periods >= periods:
        scheme = rounds.unrolled(formula.scheme, formula.periods // periods)
        layers: list[RoundRun] = [(slot.group,) for slot in scheme.period]
        order = rounds.orders[0][0]
        last = next(k for (label,) in layers[::-1] for k, run in enumerate(order) if label in run)
        if cost(layers) <= limit.most:
            added = affordable(order[last + 1 :] + order[: last + 1], layers)
            starts.append(rounds.lengthened(scheme, added))
    return starts
