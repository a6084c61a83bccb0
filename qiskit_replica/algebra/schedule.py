"""Cutting a sum of commutators into batches that share no output string, and running them.

The batches do not depend on the number of threads, and neither does any digit of the result.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from qiskit_replica.algebra.accumulator import Accumulator
from qiskit_replica.algebra.budget import Budget
from qiskit_replica.algebra.groups import PAIR_COST, Groups, bucket, number
from qiskit_replica.algebra.sums import ROUNDING
from qiskit_replica.algebra.terms import Array
from qiskit_replica.algebra.threads import in_threads, thread_count

T = TypeVar("T")

_STRING_COST = 100
"""Making, transforming and storing a string costs about as much as this many pairs."""

_USUAL_COLUMNS = 16
"""Longer rows than this cost more in proportion."""

CALL_COST = 100_000
"""The Python around one summand costs about as much as this many pairs."""

_BATCH_COST = (3_000_000, 10_000_000)
"""Less than the first is not worth a thread, and more than the second spills out of the cache."""


@dataclass(frozen=True)
class Job:
    """One summand: single groups to copy, or pairs of groups to commute.

    Attributes:
        operands: For one or two operands, the groups, their coefficients and the group of each task.
        constant: Whether it adds to the accumulator's second operator.
    """

    operands: tuple[tuple[Groups, Array, Array], ...]
    weight: float
    constant: bool = False

    def reduce(self, how: np.ufunc, attribute: str) -> Array:
        """For each task, an attribute of its groups, combined."""
        first, *rest = (getattr(groups, attribute)[index] for groups, _, index in self.operands)
        return how(first, rest[0]) if rest else first


@dataclass(frozen=True)
class Batch:
    """Whole sectors of a sum, added up.

    Attributes:
        found: The strings.
        sectors, scales: For each owner, its sector and the size of its largest contribution.
        check: To be called before taking more strings and bytes.
    """

    found: Accumulator
    sectors: Array
    scales: Array
    check: Callable[[int, int], None]


class Schedule:
    """The tasks of some jobs, sorted by the sector of their output."""

    def __init__(self, jobs: Sequence[Job], tiles: int, budget: Budget) -> None:
        self._jobs, self._tiles, self._budget = jobs, tiles, budget
        self._stopped, self._threads = threading.Event(), thread_count()
        keys = [job.reduce(np.bitwise_xor, "sectors") for job in jobs]
        labels, self._sectors = number(np.concatenate(keys))
        owners = np.split(labels, np.cumsum([len(key) for key in keys])[:-1])
        count = len(self._sectors)
        self._scales, rows, cost = np.zeros(count), np.zeros(count, np.int64), np.zeros(count)
        self.rounding = 0.0
        for job, owner in zip(jobs, owners, strict=True):
            factor = abs(job.weight) * len(job.operands)
            pairs = job.reduce(np.multiply, "sizes")
            np.maximum.at(self._scales, owner, factor * job.reduce(np.multiply, "peaks"))
            np.maximum.at(rows, owner, pairs)
            np.add.at(cost, owner, pairs + float(PAIR_COST))
            self.rounding += ROUNDING * factor * float(job.reduce(np.multiply, "totals").sum())
        # The largest task of a sector hints at how many strings the sector has.
        rows = np.minimum(rows, 4 * max(g.longest for j in jobs for g, _, _ in j.operands))
        self._columns = max(values.shape[1] for job in jobs for _, values, _ in job.operands)
        cost = np.cumsum(cost + _STRING_COST * rows) * max(1.0, self._columns / _USUAL_COLUMNS)
        budget.spend(cost[-1] + CALL_COST * len(jobs))
        share = np.clip(cost[-1] / 16, *_BATCH_COST)
        cuts = np.searchsorted(cost, np.arange(share, cost[-1], share)) + 1
        self._edges = np.unique([0, *cuts, count])
        self._rows = np.add.reduceat(rows, self._edges[:-1])
        self._tasks = []
        for job, owner in zip(jobs, owners, strict=True):
            order, starts = bucket(owner, count)
            columns = [owner[order], *(index[order] for _, _, index in job.operands)]
            self._tasks.append((np.column_stack(columns), starts[self._edges]))
        widths = [sum(groups.words.shape[1] for groups, _, _ in job.operands) for job in jobs]
        self._width = min(tiles, max(widths))

    def __len__(self) -> int:
        return len(self._edges) - 1

    def run(self, finish: Callable[[Batch], T]) -> Generator[T, None, None]:
        """Add up each batch and hand it to ``finish``, on all threads. Yields in order."""
        return in_threads(lambda index: finish(self._batch(index)), range(len(self)), self._stopped)

    def _check(self, strings: int, size: int) -> None:
        if self._stopped.is_set():
            raise CancelledError
        self._budget.hold(strings / 2, size * self._threads)

    def _batch(self, index: int) -> Batch:
        first, last = self._edges[index : index + 2]
        found = Accumulator(int(self._rows[index]) + 16, self._width, self._columns, self._check)
        for job, (tasks, starts) in zip(self._jobs, self._tasks, strict=True):
            tasks = tasks[starts[index] : starts[index + 1]]
            if not len(tasks):
                continue
            (groups, values, _), *rest = job.operands
            if rest:
                both = values, rest[0][1]
                found.add_products(groups, rest[0][0], both, tasks, job.weight, self._tiles)
            else:
                found.add(groups, values, tasks, job.weight, constant=job.constant)
        found.owners[: found.count] -= first
        return Batch(found, self._sectors[first:last], self._scales[first:last], self._check)
