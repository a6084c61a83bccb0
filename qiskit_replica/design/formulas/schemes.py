"""A scheme: which group each layer runs, and with what weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qiskit_replica.design.formulas.costs import Measure, gate_count
from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.formulas.published import Splitting
from qiskit_replica.pauli.arrays import Array

_NO_WEIGHT = 1e-14
"""A layer whose published weights cancel to this is left out, as what remains is rounding."""


class Slot(NamedTuple):
    """A layer of a scheme: a group, and its row of the weights."""

    group: int
    row: int


@dataclass(frozen=True, eq=False)
class Scheme:
    """The layers of a circuit of any number of periods, on a Hamiltonian or any patch of it.

    It holds no time, so it can start the fit for another.

    Attributes:
        name: The published formula that it is, or that its fit started from.
        order: That formula's order.
        weights: By row and column, as shares of one period's time. There is a column for each
            kind, and then one for each of ``classes``. Layers that mirror each other share a row.
        period: The layers that repeat.
        classes: The classes of strings that have weights of their own, rising.
        reach: How far those classes look.
        steps: The steps of the published formula that one period stands for.
        patches: The qubits on which the weights were last fitted, if they were.
        is_free: Whether each layer has its own weights, so that a period is no product formula.
    """

    name: str
    order: int
    weights: Array
    period: tuple[Slot, ...]
    classes: Array = field(default_factory=lambda: np.zeros(0, dtype=np.uint64))
    reach: int = 0
    steps: int = 1
    patches: tuple[Array, ...] = ()
    is_free: bool = False

    def slots(self, periods: int) -> list[Slot]:
        """All layers of the circuit, before those that meet are merged."""
        return list(self.period * periods)

    def cost(self, grouping: GroupedTerms, periods: int, measure: Measure = gate_count) -> int:
        """That of the circuit, with the layers of one group that meet merged."""
        one, two = (grouping.cost(self.labels(count), measure) for count in (1, 2))
        return one + (periods - 1) * (two - one)

    def labels(self, periods: int) -> list[int]:
        """The group of each layer, once those that meet are merged."""
        return [group for group, _ in groupby(slot.group for slot in self.slots(periods))]

    def columns(self, grouping: GroupedTerms) -> Array:
        """Each string's column: of its class, or else of its class in the whole, or of its kind."""
        columns = grouping.kinds
        if not len(self.classes):
            return columns
        choices = [grouping.classes(self.reach)]
        if grouping.whole:
            whole, rows = grouping.whole
            choices.insert(0, whole.classes(self.reach)[rows])
        for classes in choices:
            places = np.searchsorted(self.classes, classes) % len(self.classes)
            columns = np.where(self.classes[places] == classes, grouping.shape[1] + places, columns)
        return columns

    def with_classes(self, patches: Sequence[GroupedTerms], reach: int) -> Scheme:
        """The same angles, with a column for each class of some patches and for no other."""
        found = np.concatenate([patch.classes(reach) for patch in patches])
        sources = np.concatenate([self.columns(patch) for patch in patches])
        classes, firsts = np.unique(found, return_index=True)
        weights = self.weights[:, [*range(patches[0].shape[1]), *sources[firsts]]]
        return replace(self, weights=weights, classes=classes, reach=reach)


def sweeps_of(splitting: Splitting, groups: Sequence[int]) -> list[tuple[int, float]]:
    """The group and weight of each layer of one step, for any number of groups.

    Stage ``i`` sweeps forward by ``c[i] = a[i] - d[i - 1]`` and back by ``d[i] = b[i] - c[i]``,
    which keeps the order of a formula for two groups (Ostmeyer, arXiv:2211.02691).
    """
    layers, backward = [], 0.0
    for a, b in zip(splitting.a, splitting.b, strict=False):
        forward = a - backward
        backward = b - forward
        layers += [(group, forward) for group in groups]
        layers += [(group, backward) for group in reversed(groups)]
    runs = groupby(layers, key=lambda layer: layer[0])
    merged = [(group, sum(weight for _, weight in run)) for group, run in runs]
    return [layer for layer in merged if abs(layer[1]) > _NO_WEIGHT]


def published_scheme(splitting: Splitting, grouping: GroupedTerms, *, backwards: bool) -> Scheme:
    """A published formula, whose sweeps start at the first group or at the last."""
    count, kinds = grouping.shape
    layers = sweeps_of(splitting, range(count)[::-1] if backwards else range(count))
    rows = list(range(len(layers)))
    if splitting.order > 1:
        rows = [min(row, len(layers) - 1 - row) for row in rows]
    weights = np.outer([weight for _, weight in layers[: len(set(rows))]], np.ones(kinds))
    period = tuple(Slot(group, row) for (group, _), row in zip(layers, rows, strict=True))
    return Scheme(splitting.name, splitting.order, weights, period)
