"""Free schemes: rounds of blocks with fields between them, each layer with weights of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import TypeAlias

import numpy as np

from qiskit_replica.design.formulas.costs import Measure
from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.formulas.schemes import Scheme, Slot
from qiskit_replica.design.formulas.spares import with_spares
from qiskit_replica.pauli.arrays import Array

RoundRun: TypeAlias = tuple[int, ...]
"""Groups that follow one another with one row of weights: a field, or rounds with none between."""


class Rounds:
    """A grouping with its spare strings, whose groups are the rounds of blocks and the fields.

    Args:
        plain: The Hamiltonian's own groups.
        apart: Whether fields stand between all rounds, and not only between those groups.

    Attributes:
        grouping: The new groups.
        orders: The cycles in which the runs of blocks may follow one another, each in two
            directions. A route can only go there and back.
        runs_per_step: The runs of blocks that it takes to run each term once.
    """

    def __init__(self, plain: GroupedTerms, *, apart: bool) -> None:
        numbers = np.zeros(len(plain.terms), dtype=int)
        for rows, group in zip(plain.members, plain.groups, strict=True):
            numbers[rows] = group.rounds
        spared, sources = with_spares(plain, is_field=numbers < 0)
        strings = spared.terms
        is_field = np.where(spared.is_spare, strings.lengths == 1, numbers[sources] < 0)
        # A round is named by its group and its number, and a field by -1 and its letter.
        firsts = np.where(is_field, -1, spared.labels)
        seconds = np.where(is_field, strings.letters[strings.offsets[:-1]], numbers[sources])
        names, labels = np.unique(np.column_stack([firsts, seconds]), axis=0, return_inverse=True)
        self.grouping = replace(spared, labels=labels, shape=(len(names), spared.shape[1]))
        self._zeros = np.zeros(plain.shape[1])

        self._fields: list[RoundRun] = [
            (label,) for label in np.flatnonzero(names[:, 0] < 0).tolist()
        ]
        self._runs: list[list[RoundRun]] = []
        bonds: list[list[RoundRun]] = []
        for label, rows in enumerate(plain.members):
            rounds = np.flatnonzero(names[:, 0] == label).tolist()
            runs: list[RoundRun] = (
                [(each,) for each in rounds] if apart else [tuple(rounds)] * bool(rounds)
            )
            self._runs.append(runs + [f for f in self._fields if f[0] in labels[rows]])
            bonds += [runs] * bool(runs)
        sweeps = [bonds, bonds[::-1]]
        if plain.wiring.is_routed:
            back = [[run[::-1] for run in runs[::-1]] for runs in bonds[::-1]]
            kinds = [[_there_and_back(bonds, back), _there_and_back(back, bonds)]]
            kinds += [[cycle[1:] + cycle[:1] for cycle in kinds[0]]] * (len(bonds) > 2)
        else:
            kinds = [[bonds, [runs[::-1] for runs in bonds[::-1]]]]
            kinds += [[groups + groups[-2:0:-1] for groups in sweeps]] * (len(bonds) > 2)
        self.orders = [[list(chain(*cycle)) for cycle in directions] for directions in kinds]
        self.runs_per_step = sum(map(len, bonds))

    def cost(self, runs: Sequence[RoundRun], measure: Measure, periods: int = 1) -> int:
        """That of a circuit of some periods of those runs."""
        labels = list(chain(*runs))
        once = self.grouping.cost(labels, measure)
        if periods == 1:
            return once
        return once + (periods - 1) * (self.grouping.cost(2 * labels, measure) - once)

    def spread(self, runs: Sequence[RoundRun]) -> Scheme:
        """Some runs of blocks at equal distances in time, much as in Strang's formula.

        Each takes the time that is nearer to it than to another of its sort, and the fields take
        that between the runs.
        """
        times = (np.arange(len(runs)) + 0.5) / len(runs)
        shares, sorts = np.zeros(len(runs)), list(map(min, runs))
        for sort in set(sorts):
            mine = np.equal(sorts, sort)
            middles = (times[mine][1:] + times[mine][:-1]) / 2
            shares[mine] = np.diff(middles, prepend=0, append=1)
        layers = []
        for number, gap in enumerate(np.diff(times, prepend=0, append=1)):
            fields = self._fields[::-1] if number % 2 else self._fields
            layers += [(field, self._zeros + gap) for field in fields]
            if number < len(runs):
                layers.append((runs[number], self._zeros + shares[number]))
        return self._scheme("Strang", layers, steps=min(map(sorts.count, set(sorts))))

    def unrolled(self, scheme: Scheme, periods: int) -> Scheme:
        """Some periods of a scheme with weights by kind, as one free period."""
        layers, last = [], -1
        for group, slots in groupby(scheme.slots(periods), key=lambda slot: slot.group):
            weights = self._zeros + sum(scheme.weights[slot.row] for slot in slots)
            runs = self._runs[group]
            if self.grouping.wiring.is_routed and runs[0] not in self._fields:
                blocks = [run for run in runs if run not in self._fields]
                if last >= blocks[-1][-1]:
                    blocks = [run[::-1] for run in blocks[::-1]]
                runs, last = blocks + runs[len(blocks) :], blocks[-1][-1]
            layers += [(run, weights / periods) for run in runs]
        return self._scheme(scheme.name, layers, steps=periods)

    def lengthened(self, scheme: Scheme, runs: Sequence[RoundRun]) -> Scheme:
        """A free scheme and then some runs of blocks, at the angle 0."""
        rows = groupby(scheme.period, key=lambda slot: slot.row)
        own = scheme.weights[:, : len(self._zeros)]
        layers = [(tuple(slot.group for slot in slots), own[row]) for row, slots in rows]
        return self._scheme(
            scheme.name, layers + [(run, self._zeros) for run in runs], scheme.steps
        )

    def _scheme(self, name: str, layers: list[tuple[RoundRun, Array]], steps: int) -> Scheme:
        """Some layers, with every field between any two runs of blocks and at both ends."""
        filled, missing = list[tuple[RoundRun, Array]](), list(self._fields)
        for run, weights in layers:
            if run not in self._fields:
                filled += [(field, self._zeros) for field in missing]
                missing = list(self._fields)
            elif run in missing:
                missing.remove(run)
            filled.append((run, weights))
        filled += [(field, self._zeros) for field in missing]
        own = np.array([weights for _, weights in filled])
        period = tuple(Slot(label, row) for row, (run, _) in enumerate(filled) for label in run)
        return Scheme(name, 1, np.hstack([own, 0 * own]), period, steps=steps, is_free=True)


def _there_and_back(
    there: list[list[RoundRun]], back: list[list[RoundRun]]
) -> list[list[RoundRun]]:
    """A cycle of groups. One at a turn runs twice if the way back passes its stops anyway."""

    def runs_once(runs: list[RoundRun]) -> bool:
        return len(there) > 1 and sum(map(len, runs)) == 1

    return there + back[runs_once(back[0]) : len(back) - runs_once(back[-1])]
