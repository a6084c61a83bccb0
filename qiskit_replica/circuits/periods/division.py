"""Dividing a list of rotations by its period, which leaves a preparation and a readout.

The period is guessed from how often each string occurs. It is right if its inverse cancels the
rotations one by one. Both lists are in their shortest form, so merged half steps cancel too.
"""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qiskit_replica.circuits.reading.primitives import all_commute
from qiskit_replica.circuits.reading.repeats import divisors
from qiskit_replica.circuits.reading.rotation_list import RotationList, inverse_terms
from qiskit_replica.pauli.product import Pauli, Term, largest_angle

# Couplings that are set aside may be this share of the evolution's rotations. With more, a chance
# repeat inside one step would pass for the period.
_COUPLINGS_ASIDE = 0.25
# A merged run of three rotations at one end may hide a step's two fields, which are then taken
# out of it. With more room, whole layers that the circuit lacks could be made up.
_GROWTH_OF_ENDS = 5 / 3
# A preparation or a readout adds or changes at most this many rotations on a string. If there are
# more, the period is not found here.
_END_ROTATIONS = 2
# Without repeats, an outermost rotation is a preparation if its angle is above this and twice any
# inside. Lower limits would set the fields of a step aside; either way the reading gets a note.
_PREPARATION_ANGLE = 0.15


class Division(NamedTuple):
    """Rotations as ``before``, ``period`` run ``reps`` times, and ``after``."""

    before: list[Term]
    period: list[Term]
    reps: int
    after: list[Term]
    rounding: float = 0.0


def divide(rotations: list[Term], tolerance: float) -> Division | None:
    """The most periods that the rotations have, or ``None`` if nothing repeats.

    Args:
        rotations: Rotations that are merged where they can be.
        tolerance: How far angles may differ between periods.

    >>> x, z = ((0, "X"),), ((0, "Z"),)
    >>> halves = [Term(x, 0.25), Term(z, 1.0), Term(x, 0.5), Term(z, 1.0), Term(x, 0.25)]
    >>> found = divide(halves, 0.0)
    >>> found.reps, [angle for _, angle in found.period]
    (2, [0.25, 1.0, 0.25])
    """
    angles = angles_by_string(rotations)
    coupled = {qubit for pauli in angles if len(pauli) > 1 for qubit, _ in pauli}
    fields: set[Pauli] = {pauli for pauli in angles if len(pauli) == 1 and pauli[0][0] in coupled}
    counts = [len(angles[pauli]) for pauli, _ in rotations if pauli not in fields]
    # A string that both opens and closes the period occurs once more than its share.
    typical = statistics.median_high(counts or [1])
    for reps in sorted({*divisors(typical), *divisors(typical - 1)} - {1}, reverse=True):
        if not _angles_repeat(angles, reps, tolerance):
            continue
        for loose in (set(), fields) if fields else (fields,):
            if (found := _divide_by(rotations, reps, loose, tolerance)) is not None:
                return found
    return None


def one_step(rotations: list[Term]) -> Division:
    """Rotations without repeats, less the fields at the ends that do not look like the step's.

    Those are the outermost ones if they are large or along Y, and all if a qubit has three.
    """
    least = max(_PREPARATION_ANGLE, 2 * largest_angle(t for t in rotations if len(t.pauli) > 1))
    ends, step = [], rotations
    for _ in range(2):
        fields, others = split_fields(step)
        outermost = list({term.pauli[0][0]: term for term in reversed(fields)}.values())
        inner = {pauli for pauli, _ in others}
        outermost = [term for term in outermost if term.pauli not in inner]
        if len(fields) > 2 * len({pauli[0][0] for pauli, _ in fields}):
            end, step = fields, others
        elif largest_angle(outermost) > least or any(p[0][1] == "Y" for p, _ in outermost):
            end, step = _split_leading(step, set(outermost).__contains__)
        else:
            end = []
        ends.append(end)
        step = step[::-1]
    if all_commute({pauli for pauli, _ in step}):
        return Division([], rotations, 1, [])
    return Division(ends[0], step, 1, ends[1][::-1])


def split_fields(rotations: Sequence[Term]) -> tuple[list[Term], list[Term]]:
    """The rotations that come before any coupling on their qubit, and the others."""
    fields, others = list[Term](), list[Term]()
    coupled: set[int] = set()
    for term in rotations:
        if len(term.pauli) > 1:
            coupled.update(qubit for qubit, _ in term.pauli)
        (others if term.pauli[0][0] in coupled else fields).append(term)
    return fields, others


def angles_by_string(rotations: Sequence[Term]) -> dict[Pauli, list[float]]:
    """Each string's angles in turn."""
    angles = defaultdict(list)
    for pauli, angle in rotations:
        angles[pauli].append(angle)
    return angles


def _angles_repeat(angles: dict[Pauli, list[float]], reps: int, tolerance: float) -> bool:
    """A quick test that each string's angles repeat, away from the ends."""
    for line in angles.values():
        inner, reach = line[_END_ROTATIONS:-_END_ROTATIONS], 2 * _END_ROTATIONS
        shifts = range(max(1, (len(line) - reach) // reps), (len(line) + reach) // reps + 1)
        if len(line) >= reps and not any(
            all(abs(a - b) <= 2 * tolerance for a, b in zip(inner, inner[shift:], strict=False))
            for shift in shifts
        ):
            return False
    return True


def _split_leading(
    rotations: Sequence[Term], is_wanted: Callable[[Term], bool]
) -> tuple[list[Term], list[Term]]:
    """The wanted rotations that can be moved to the start, and the others."""
    leading, others = [], []
    passed, seen = RotationList(), set()
    for term in rotations:
        if is_wanted(term) and term.pauli not in seen and not passed.blocks(term.pauli):
            leading.append(term)
            continue
        others.append(term)
        if term.pauli not in seen:
            seen.add(term.pauli)
            passed.put(*term)
    return leading, others


def _divide_by(
    rotations: list[Term], reps: int, loose: set[Pauli], tolerance: float
) -> Division | None:
    """Try one number of periods.

    Strings that are too rare to be in the period are set aside at both ends. So are the ``loose``
    ones, the fields, which a preparation or a readout may have changed there.
    """
    counts = Counter(pauli for pauli, _ in rotations)
    frequent = RotationList(Term(pauli, 1.0) for pauli, count in counts.items() if count >= reps)
    # A term that commutes with all others has merged into one rotation.
    central = {
        pauli for pauli, count in counts.items() if count == 1 and not frequent.blocks(pauli)
    }
    outside = ({pauli for pauli, count in counts.items() if count < reps} | loose) - central
    before, rest = _split_leading(rotations, lambda term: term.pauli in outside)
    after, body = _split_leading(rest[::-1], lambda term: term.pauli in outside)
    after, body = after[::-1], body[::-1]
    if sum(len(pauli) > 1 for pauli, _ in before + after) > _COUPLINGS_ASIDE * len(body):
        return None
    if not (period := _first_repeat(body, reps, loose, central)):
        return None
    left = RotationList(inverse_terms(period) * reps, tolerance=tolerance)
    if any(left.append(*term) for term in body):
        return None
    for term in after:
        left.append(*term)
    found = _with_whole_ends(Division(before, period, reps, left.terms(), left.rounding), tolerance)
    # Two periods with their own strings left over at both ends are one step of a longer formula.
    strings = {pauli for pauli, _ in period}
    if reps == 2 and all(
        any(pauli in strings for pauli, _ in end) for end in (found.before, found.after)
    ):
        return None
    room = (len(before) + len(after)) * (_GROWTH_OF_ENDS if reps > 2 else 1)
    aside = len(found.before) + len(found.after)
    return found if aside <= min(room, 2 * reps * len(found.period)) else None


def _first_repeat(
    body: list[Term], reps: int, loose: set[Pauli], central: set[Pauli]
) -> list[Term]:
    """Each string's share of the first rotations, or nothing if the counts allow no period."""
    shares, closing = {}, []
    for pauli, angles in angles_by_string(body).items():
        share, extra = divmod(len(angles), reps)
        if pauli in central:
            closing.append(Term(pauli, angles[0] / reps))
        elif extra and pauli in loose:
            # The field between the last period and the next was set aside.
            share += 1
        elif extra == 1 and share:
            closing.append(Term(pauli, angles[share] - angles[0]))
        elif extra:
            return []
        shares[pauli] = share
    period = []
    for term in body:
        if shares[term.pauli]:
            shares[term.pauli] -= 1
            period.append(term)
    return period + [term for term in closing if term.angle]


def _with_whole_ends(found: Division, tolerance: float) -> Division:
    """Move the cut back over the fields that end the period, where the ends show that it should."""
    before = RotationList(found.before, tolerance=tolerance)
    after = RotationList(found.after[::-1], tolerance=tolerance)
    period = RotationList(tolerance=tolerance)
    for term in found.period:
        period.put(*term)
    opening = []
    for pauli, _ in reversed(found.period):
        if len(pauli) > 1 or not (angle := period.pop(pauli)):
            continue
        held, lacking = before.pop(pauli), -after.pop(pauli)
        is_prepared = bool(held) or before.blocks(pauli)
        moved = _moved_part(angle, held, lacking, is_prepared=is_prepared, tolerance=tolerance)
        for rotations, kept in (period, angle), (before, held), (after, -lacking):
            rotations.put(pauli, kept)
        if moved:
            opening.append(Term(pauli, moved))
            period.append(pauli, -moved)
            before.append(pauli, -moved)
            after.append(pauli, moved)
    return Division(
        before.terms(),
        opening[::-1] + period.terms(),
        found.reps,
        after.terms()[::-1],
        found.rounding + before.rounding + after.rounding + found.reps * period.rounding,
    )


def _moved_part(
    angle: float, held: float, lacking: float, *, is_prepared: bool, tolerance: float
) -> float:
    """How much of a period's last rotation belongs at its start.

    Args:
        angle: The rotation's angle.
        held: The angle on its string just before the first period.
        lacking: How much of it the circuit lacks at the end of the last period.
        is_prepared: Whether rotations come before the first period that could hide some of it.
        tolerance: How far equal angles may differ.
    """

    def is_close(first: float, second: float) -> bool:
        return math.isclose(first, second, rel_tol=0, abs_tol=tolerance)

    if is_close(held, angle / 2) or is_close(lacking, angle / 2):
        return angle / 2
    if is_close(held, angle) or (is_close(lacking, angle) and is_prepared):
        return angle
    return 0.0
