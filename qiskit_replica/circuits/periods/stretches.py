"""The periodic stretch of a sequence of gates that has something before or after it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from qiskit_replica.circuits.reading.gates.instructions import PlacedGate


class Cut(NamedTuple):
    """Positions of the gates before the periods, in the first period, and after the last."""

    preparation: list[int]
    period: list[int]
    reps: int
    remainder: list[int]


class _Stretch(NamedTuple):
    start: int
    length: int
    stop: int


def earliest_cut(
    gates: Sequence[PlacedGate], *, reps: int | None = None, from_start: bool = False
) -> Cut | None:
    """The most repeats, beginning as early as they can, or ``None`` if nothing repeats.

    Args:
        gates: The gates.
        reps: A number of repeats to look for instead.
        from_start: Allow nothing before the repeats.

    >>> earliest_cut([PlacedGate(program, (0,)) for program in (7, 1, 2, 1, 2, 1)])
    Cut(preparation=[0], period=[1, 2], reps=2, remainder=[5])
    """
    return _cut(gates, reps, from_start, spectators_first=not from_start)


def latest_cut(gates: Sequence[PlacedGate], *, reps: int | None = None) -> Cut | None:
    """The most repeats, ending as late as they can. The period is the last one.

    >>> latest_cut([PlacedGate(program, (0,)) for program in (7, 1, 2, 1, 2, 1)])
    Cut(preparation=[0, 1], period=[4, 5], reps=2, remainder=[])
    """
    cut = _cut(gates[::-1], reps, False, spectators_first=False)
    if cut is None:
        return None
    before, period, after = (
        [len(gates) - 1 - position for position in reversed(part)]
        for part in (cut.remainder, cut.period, cut.preparation)
    )
    return Cut(before, period, cut.reps, after)


def _cut(
    gates: Sequence[PlacedGate], reps: int | None, from_start: bool, *, spectators_first: bool
) -> Cut | None:
    """A spectator is a qubit that has only one-qubit gates and no part in the period."""
    numbers: dict[PlacedGate, int] = {}
    lines: defaultdict[int, list[int]] = defaultdict(list)
    places = []
    for gate in gates:
        token = numbers.setdefault(gate, len(numbers))
        places.append([(qubit, len(lines[qubit])) for qubit in gate.qubits])
        for qubit in gate.qubits:
            lines[qubit].append(token)
    stretches = {q: found for q, line in lines.items() if (found := _stretch(line, from_start))}
    # The preparation holds what precedes a wire's stretch, and all that those gates depend on.
    starts = {qubit: stretches[qubit].start if qubit in stretches else 0 for qubit in lines}
    for wires in reversed(places):
        if any(index < starts[qubit] for qubit, index in wires):
            for qubit, index in wires:
                starts[qubit] = max(starts[qubit], index + 1)
    stretches = {q: found._replace(start=starts[q]) for q, found in stretches.items()}
    lengths = _period_lengths(lines, stretches, list(numbers), reps)
    if lengths is None:
        return None
    cut = Cut([], [], lengths[0], [])
    entangled = {qubit for gate in numbers if len(gate.qubits) > 1 for qubit in gate.qubits}
    for position, wires in enumerate(places):
        rounds = {_round(index - starts[q], lengths[1].get(q), cut.reps) for q, index in wires}
        if len(rounds) > 1:
            return None
        spectator = wires and wires[0][0] not in stretches and wires[0][0] not in entangled
        if rounds <= {-1} or (spectator and spectators_first):
            cut.preparation.append(position)
        elif rounds == {0}:
            cut.period.append(position)
        elif rounds == {cut.reps}:
            cut.remainder.append(position)
    return cut


def _round(offset: int, length: int | None, reps: int) -> int:
    """Which period a gate is in: -1 before the first, ``reps`` after the last."""
    if offset < 0:
        return -1
    return reps if length is None else min(offset // length, reps)


def _period_lengths(
    lines: dict[int, list[int]],
    stretches: dict[int, _Stretch],
    gates: list[PlacedGate],
    reps: int | None,
) -> tuple[int, dict[int, int]] | None:
    """The number of periods, and a period's length on each wire.

    A wire may repeat several times in a period. Wires that share a gate must agree on how often
    it comes, which fixes their lengths up to one factor for each connected group.
    """
    counts = {
        qubit: Counter(lines[qubit][start : start + length])
        for qubit, (start, length, _) in stretches.items()
    }
    groups: list[tuple[int, dict[int, int]]] = []
    seen: set[int] = set()
    for root in (qubit for qubit in stretches if qubit not in seen):
        ratios, queue = {root: Fraction(1)}, [root]
        for qubit in queue:
            for token, count in counts[qubit].items():
                for other in gates[token].qubits:
                    if token not in counts.get(other, ()):
                        return None
                    if other not in ratios:
                        ratios[other] = ratios[qubit] * count / counts[other][token]
                        queue.append(other)
        seen.update(ratios)
        scale = math.lcm(*(ratio.denominator for ratio in ratios.values()))
        lengths = {q: int(ratio * scale) * stretches[q].length for q, ratio in ratios.items()}
        room = min((stretches[q].stop - stretches[q].start) // n for q, n in lengths.items())
        groups.append((room, lengths))
    most = min((room for room, _ in groups), default=0)
    if most < 2 or (reps or 0) > most:
        return None
    reps = reps or most
    return reps, {q: n * (room // reps) for room, lengths in groups for q, n in lengths.items()}


def _stretch(line: list[int], from_start: bool) -> _Stretch | None:
    """The stretch through the middle of a line in which most gates equal the one a period on."""
    size = len(line)
    best, found = 0, None
    for mirrored in (False,) if from_start else (False, True):
        text = line[::-1] if mirrored else line
        middle = 0 if from_start else (size - 1) // 2
        ahead = _self_matches(text[middle:])
        behind = _self_matches([*text[:middle][::-1], -1, *text[::-1]]) if middle else None
        for length in range(1, size - middle):
            back = behind[size + 1 - length] if behind else 0
            matched = ahead[length] + back
            if matched >= length and matched > best:
                start, stop = middle - back, middle + length + ahead[length]
                best = matched
                found = _Stretch(size - stop if mirrored else start, length, 0)
                found = found._replace(stop=found.start + stop - start)
    return found


def _self_matches(text: list[int]) -> list[int]:
    """For each position, how far the text from there agrees with its start (the Z algorithm)."""
    size = len(text)
    matches = [0] * size
    left = right = 0
    for position in range(1, size):
        length = min(right - position, matches[position - left]) if position < right else 0
        while position + length < size and text[length] == text[position + length]:
            length += 1
        matches[position] = length
        if position + length > right:
            left, right = position, position + length
    return matches
