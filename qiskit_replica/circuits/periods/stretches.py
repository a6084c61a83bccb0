"""Slicing a sequence of gates into a given number of repeats, and what comes before and after."""

from __future__ import annotations

import operator
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qiskit_replica.circuits.reading.gates.instructions import PlacedGate
from qiskit_replica.circuits.reading.repeats import divisors

# Gates at the ends that are like the period's make it seem longer on a wire, by fewer than this.
# They are fewer than the periods' own, so it does not seem three times as long.
_EXCESS_LENGTH = 64


class Cut(NamedTuple):
    """Positions of the gates before the periods, in the first period, and after the last."""

    preparation: list[int]
    period: list[int]
    reps: int
    remainder: list[int]


class Slicer:
    """Gates as a line on each wire, since those on other wires may come in any order.

    >>> slicer = Slicer([PlacedGate(program, (0,)) for program in (7, 1, 2, 1, 2, 1)])
    >>> slicer.likely_reps()
    [2]
    >>> slicer.earliest(2)
    Cut(preparation=[0], period=[1, 2], reps=2, remainder=[5])
    >>> slicer.latest(2)
    Cut(preparation=[0, 1], period=[4, 5], reps=2, remainder=[])
    """

    def __init__(self, gates: Sequence[PlacedGate]) -> None:
        self._gates = gates
        self._lines: defaultdict[int, list[int]] = defaultdict(list)
        self._places = []
        numbers: dict[PlacedGate, int] = {}
        for gate in gates:
            self._places.append([(qubit, len(self._lines[qubit])) for qubit in gate.qubits])
            for qubit in gate.qubits:
                self._lines[qubit].append(numbers.setdefault(gate, len(numbers)))
        self._entangled = {q for gate in numbers if len(gate.qubits) > 1 for q in gate.qubits}

    def likely_reps(self) -> list[int]:
        """The numbers of periods that a typical gate's count suggests, falling.

        The ends may hold that gate once more, and may hold a part of a period.
        """
        counts = {gate: count for gate, count in Counter(self._gates).items() if count > 1}
        wide = [counts[gate] for gate in self._gates if len(gate.qubits) > 1 and gate in counts]
        typical = statistics.median_low(wide or list(counts.values()) or [1])
        whole = {*divisors(typical), *divisors(typical - 1)}
        return sorted({*whole, *(reps - 1 for reps in whole)} - {0, 1}, reverse=True)

    def earliest(self, reps: int, *, prepares_spectators: bool = True) -> Cut | None:
        """The repeats that begin first. A spectator has neither repeats nor a two-qubit gate."""
        stretches = {q: _stretch(line, reps) for q, line in self._lines.items()}
        lengths = {qubit: length for qubit, (_, length) in stretches.items() if length}
        if not lengths:
            return None
        starts = {qubit: start for qubit, (start, _) in stretches.items()}
        if prepares_spectators:
            spectators = self._lines.keys() - lengths.keys() - self._entangled
            starts.update({qubit: len(self._lines[qubit]) for qubit in spectators})
        # The preparation holds what precedes a wire's stretch, and all that those gates depend on.
        for wires in reversed(self._places):
            if any(index < starts[qubit] for qubit, index in wires):
                starts.update({qubit: max(starts[qubit], index + 1) for qubit, index in wires})
        if any(_start(self._lines[q][starts[q] :], n, reps) != 0 for q, n in lengths.items()):
            return None
        rounds = defaultdict(list)
        for position, wires in enumerate(self._places):
            found = {_round(index - starts[q], lengths.get(q), reps) for q, index in wires}
            if len(found) > 1:
                return None
            rounds[min(found, default=-1)].append(position)
        return Cut(rounds[-1], rounds[0], reps, rounds[reps])

    def latest(self, reps: int) -> Cut | None:
        """The repeats that end last. The period is the last one."""
        if (cut := Slicer(self._gates[::-1]).earliest(reps, prepares_spectators=False)) is None:
            return None
        before, period, after = (
            [len(self._gates) - 1 - position for position in reversed(part)]
            for part in (cut.remainder, cut.period, cut.preparation)
        )
        return Cut(before, period, reps, after)


def _stretch(line: list[int], reps: int) -> tuple[int, int]:
    """The start and the length of the longest period on a wire, or 0 and 0 if it has none."""
    most = sum(count // reps for count in Counter(line).values())
    for length in range(most, most // 3, -1)[:_EXCESS_LENGTH]:
        if (start := _start(line, length, reps)) >= 0:
            return start, length
    return 0, 0


def _start(line: list[int], length: int, reps: int) -> int:
    """Where a period of some length first runs ``reps`` times, or -1."""
    equals_next = bytes(map(operator.eq, line, line[length:]))
    return equals_next.find(bytes([True]) * length * (reps - 1))


def _round(offset: int, length: int | None, reps: int) -> int:
    """Which period a gate is in: -1 before the first, ``reps`` after the last."""
    if offset < 0:
        return -1
    return reps if length is None else min(offset // length, reps)
