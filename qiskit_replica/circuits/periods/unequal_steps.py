"""The steps of a ramp, such as an anneal: the same rotations with other angles in each step.

A step is one pass over the strings, or a pass forth and back with equal angles. Only the first
and the last step may lack some strings, whose angles are 0 there.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_replica.circuits.layers import Layering
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.product import Term

# With fewer, a step that has some strings twice would pass for a ramp.
_FEWEST_STEPS = 3
# Angles that differ by less than this share of the largest are equal, as in a file of six digits.
_SAME_STEP_ANGLE = 1e-5
# A grouping is beyond doubt if it makes the ramp this much smoother than any other. Half steps that
# the ends do not confirm are only taken then.
_SMOOTHER = 1.5

_Numbered = list[tuple[int, float]]
"""Rotations as the numbers of their strings, and their angles."""


class FoundSteps(NamedTuple):
    """The steps of a ramp, or none, and whether its rotations can be grouped in no other way."""

    steps: tuple[Layering, ...] = ()
    is_sure: bool = True


class _Grouping(NamedTuple):
    """Rotations in steps, and whether every half step has met its mirror image."""

    steps: list[_Numbered]
    is_confirmed: bool


def find_ramp(layering: Layering) -> FoundSteps:
    """The steps of a layering that is one period. The first carries the phase and the rounding.

    >>> from qiskit_replica.pauli.terms import Terms
    >>> pairs = [(((0, letter),), angle) for angle in (0.4, 0.5, 0.7) for letter in "XZ"]
    >>> whole = Layering(Terms.from_pairs(1, pairs), np.arange(6), np.zeros(6, dtype=bool))
    >>> [step.terms.coefficients.tolist() for step in find_ramp(whole).steps]
    [[0.4, 0.4], [0.5, 0.5], [0.7, 0.7]]
    """
    if layering.reps > 1 or layering.target is not None or layering.inseparable.any():
        return FoundSteps()
    if len(layering.terms) < 2 * len(layering.strings[0]) or not layering.anticommutations.nnz:
        return FoundSteps()
    terms, rounding = [Term(*pair) for pair in layering.terms.pairs()], layering.arithmetic_error
    steps, is_sure = _RampSearch(layering, terms).ramp()
    if not steps:
        # A string may come several times in a row within one step.
        merged = RotationList(terms)
        steps, is_sure = _RampSearch(layering, merged.terms()).ramp()
        rounding += merged.rounding
    if not steps:
        return FoundSteps()
    first = replace(steps[0], identity_angle=layering.identity_angle, rounding=rounding)
    return FoundSteps((first, *steps[1:]), is_sure)


class _RampSearch:
    """The ways to group some rotations into steps, and the choice among them."""

    def __init__(self, layering: Layering, terms: list[Term]) -> None:
        self._strings, labels = layering.strings
        clashes = layering.anticommutations
        self._clashing: list[list[int]] = [
            row.tolist() for row in np.split(clashes.indices, clashes.indptr[1:-1])
        ]
        self._is_drift = np.zeros(len(self._strings), dtype=bool)
        self._is_drift[labels[layering.is_drift]] = True
        numbers = {pauli: k for k, (pauli, _) in enumerate(self._strings.pairs())}
        self._lines: list[list[float]] = [[] for _ in numbers]
        for pauli, angle in terms:
            self._lines[numbers[pauli]].append(angle)
        numbered = ((numbers[pauli], angle) for pauli, angle in terms)
        self._terms = [(number, angle) for number, angle in numbered if self._clashing[number]]

    def ramp(self) -> FoundSteps:
        """The steps, if there are enough, and they are not the stages of one formula."""
        is_palindrome = all(map(self._is_palindrome, self._lines))
        # Every formula above second order goes back in time somewhere.
        if is_palindrome and any(min(line) < 0 < max(line) for line in self._lines if line):
            return FoundSteps()
        halves: list[_Grouping] = []
        for found in self._half_steps():
            if found.is_confirmed and not (halves and is_palindrome):
                return self._finished(found.steps, is_sure=True)
            halves.append(found)
        if is_palindrome:
            return FoundSteps()
        # On a tie, the ramp is taken to reach 0, as anneals do.
        plain = (self._grouped(self._terms, False, inside) for inside in (True, False))
        rated = [(self._roughness(found), found.steps) for found in plain if found]
        rated += [(_SMOOTHER * self._roughness(found), found.steps) for found in halves]
        if not rated:
            return FoundSteps()
        least, steps = min(rated, key=lambda pair: pair[0])
        rivals = (other for roughness, other in rated if roughness < _SMOOTHER * least)
        return self._finished(steps, is_sure=all(self._are_alike(steps, each) for each in rivals))

    @cached_property
    def _tolerance(self) -> float:
        return _SAME_STEP_ANGLE * max((abs(angle) for _, angle in self._terms), default=0.0)

    def _is_palindrome(self, line: list[float]) -> bool:
        return all(abs(a - b) <= self._tolerance for a, b in zip(line, line[::-1], strict=True))

    def _half_steps(self) -> Iterator[_Grouping]:
        """Symmetric groupings from either end, where the first step may lack its outer strings."""
        for way, starts_inside in itertools.product((1, -1), (False, True)):
            if found := self._grouped(self._terms[::way], True, starts_inside):
                yield found._replace(steps=[step[::way] for step in found.steps[::way]])

    def _order(self, terms: _Numbered, *, starts_inside: bool) -> list[int]:
        """Each string's place in a pass: where it first appears, perhaps past the first layer."""
        places = [len(terms)] * len(self._lines)
        blocked: set[int] = set()
        for place, (number, _) in enumerate(terms):
            if places[number] == len(terms):
                if number in blocked or not starts_inside:
                    places[number] = place
                blocked.update(self._clashing[number])
        return places

    def _grouped(
        self, terms: _Numbered, is_symmetric: bool, starts_inside: bool
    ) -> _Grouping | None:
        """Put each rotation in the earliest pass that the order allows, and check the steps."""
        places = self._order(terms, starts_inside=starts_inside)
        outer, inner = (
            [
                [k for k in row if (places[k] > places[n]) == is_inner]
                for n, row in enumerate(self._clashing)
            ]
            for is_inner in (False, True)
        )
        latest = [-1] * len(places)
        unmirrored: dict[int, float] = {}
        steps: list[_Numbered] = []

        def add(number: int, angle: float, lap: int) -> None:
            step = lap // 2 if is_symmetric else lap
            steps.extend([] for _ in range(step + 1 - len(steps)))
            steps[step].append((number, angle))
            latest[number] = lap

        for number, angle in terms:
            outside, inside = (
                max(map(latest.__getitem__, row[number]), default=-1) for row in (outer, inner)
            )
            if is_symmetric:
                # Outer strings are followed on the way forth, which is even, and inner ones back.
                outside, inside = outside + outside % 2, inside + (inside + 1) % 2
            else:
                inside += 1
            lap = max(latest[number] + 1, outside, inside)
            # The innermost strings meet their mirror image, so they may come once or twice.
            if not is_symmetric or not inner[number]:
                add(number, angle, lap)
            elif number not in unmirrored:
                add(number, angle, lap + lap % 2)
                unmirrored[number] = angle
            else:
                half = unmirrored.pop(number)
                is_merged = abs(angle - half) > self._tolerance
                if lap != latest[number] + 1 or (is_merged and outer[number]):
                    return None
                add(number, half if is_merged else angle, lap)
                if is_merged:
                    add(number, angle - half, lap + 1)
                    unmirrored[number] = angle - half
        # Only an outermost layer can be a whole last step, and so need no mirror image.
        if any(outer[number] for number in unmirrored):
            return None
        if unmirrored and any(outer[number] for number, _ in steps[-1]):
            return None
        if not all(map(self._is_complete, steps[1:-1])):
            return None
        return _Grouping(steps, is_confirmed=not unmirrored)

    def _is_complete(self, step: _Numbered) -> bool:
        return len({number for number, _ in step}) == sum(map(bool, self._clashing))

    def _sums(self, steps: list[_Numbered]) -> Array:
        """Each string's angle in each step."""
        sums = np.zeros((len(steps), len(self._lines)))
        for row, step in zip(sums, steps, strict=True):
            for number, angle in step:
                row[number] += angle
        return sums

    def _roughness(self, found: _Grouping) -> float:
        """How far the angles are from linear ramps, in units of the tolerance."""
        bends = np.abs(np.diff(self._sums(found.steps), 2, axis=0))
        return 1 + int((bends / self._tolerance).astype(np.int64).sum())

    def _are_alike(self, first: list[_Numbered], second: list[_Numbered]) -> bool:
        return len(first) == len(second) and np.allclose(self._sums(first), self._sums(second))

    def _finished(self, steps: list[_Numbered], *, is_sure: bool) -> FoundSteps:
        if len(steps) < _FEWEST_STEPS or self._are_stages(steps):
            return FoundSteps()
        # A string that commutes with all others has no place of its own, and is shared out.
        central = [number for number, clashing in enumerate(self._clashing) if not clashing]
        shared = [(number, sum(self._lines[number]) / len(steps)) for number in central]
        layerings = tuple(self._layering(step + shared) for step in steps)
        return FoundSteps(layerings, is_sure)

    def _are_stages(self, steps: list[_Numbered]) -> bool:
        """Whether the steps are of one Hamiltonian, forth and back in time, as Suzuki's are."""
        sums = self._sums(steps)
        overlaps, sizes = sums @ sums[0], np.linalg.norm(sums, axis=1) * np.linalg.norm(sums[0])
        return bool(overlaps.min() < 0 and np.allclose(np.abs(overlaps), sizes, atol=0))

    def _layering(self, step: _Numbered) -> Layering:
        numbers = np.array([number for number, angle in step if angle], dtype=np.int64)
        angles = np.array([angle for _, angle in step if angle])
        terms = replace(self._strings.take(numbers), coefficients=angles)
        return Layering(terms, np.arange(len(numbers)), self._is_drift[numbers], chosen=True)
