"""Pauli rotations in a row, with those on one string merged wherever they can meet."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from qiskit_replica.pauli.product import Pauli, Term

_OTHER_LETTERS = {"X": "YZ", "Y": "XZ", "Z": "XY"}


class RotationList:
    """A product of rotations in its shortest form.

    A new rotation merges with the last one on its string if all that lies between them commutes
    with it. What results is unique up to the order of commuting rotations. So it does not show
    which half steps a compiler has merged, and a product times its inverse is empty.

    Attributes:
        tolerance: Merged rotations whose sum is at most this are dropped.
        rounding: A bound on the distance from the exact product.

    >>> x, z = ((0, "X"),), ((0, "Z"),)
    >>> rotations = RotationList([Term(x, 0.25), Term(z, 1.0), Term(x, 0.25)] * 2)
    >>> [angle for _, angle in rotations.terms()]
    [0.25, 1.0, 0.5, 1.0, 0.25]
    """

    def __init__(self, terms: Iterable[Term] = (), *, tolerance: float = 0.0) -> None:
        self.tolerance, self.rounding = tolerance, 0.0
        self._entries: list[Term | None] = []
        self._by_string: defaultdict[Pauli, list[int]] = defaultdict(list)
        self._by_letter: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
        for pauli, angle in terms:
            self.append(pauli, angle)

    def terms(self) -> list[Term]:
        """The rotations in circuit order."""
        return [term for term in self._entries if term is not None]

    def append(self, pauli: Pauli, angle: float) -> float:
        """Add a rotation at the end, and return its angle after merging."""
        if earlier := self.pop(pauli):
            self.rounding += math.ulp(abs(angle) + abs(earlier))
            angle += earlier
            if abs(angle) <= self.tolerance:
                self.rounding += abs(angle)
                return 0.0
        self.put(pauli, angle)
        return angle

    def put(self, pauli: Pauli, angle: float) -> None:
        """Add a rotation at the end without merging it."""
        if angle:
            position = len(self._entries)
            self._entries.append(Term(pauli, angle))
            self._by_string[pauli].append(position)
            for letter in pauli:
                self._by_letter[letter].append(position)

    def pop(self, pauli: Pauli) -> float:
        """Remove the rotation on a string that can be moved to the end, and return its angle.

        If there is none, the angle is 0.
        """
        positions = self._by_string.get(pauli)
        if not positions or self.blocks(pauli, after=positions[-1]):
            return 0.0
        position = positions.pop()
        term, self._entries[position] = self._entries[position], None
        return 0.0 if term is None else term.angle

    def blocks(self, pauli: Pauli, *, after: int = -1) -> bool:
        """Whether a rotation, later than the position ``after``, anticommutes with a string."""
        entries = self._entries
        for qubit, letter in pauli:
            for other in _OTHER_LETTERS[letter]:
                positions = self._by_letter.get((qubit, other), [])
                # Without this, a list that cancels from its end would be searched again and again.
                while positions and entries[positions[-1]] is None:
                    positions.pop()
                for position in reversed(positions):
                    if position < after:
                        break
                    term = entries[position]
                    if term is not None and _anticommute(pauli, term.pauli):
                        return True
        return False


def inverse_terms(terms: list[Term]) -> list[Term]:
    """The rotations that undo the given ones."""
    return [Term(pauli, -angle) for pauli, angle in reversed(terms)]


def _anticommute(first: Pauli, second: Pauli) -> bool:
    """Whether two strings that have different letters on some qubit anticommute."""
    if len(first) == 1 or len(second) == 1:
        return True
    return len(_clashing_letters(first).intersection(second)) % 2 == 1


@lru_cache(maxsize=1)
def _clashing_letters(pauli: Pauli) -> frozenset[tuple[int, str]]:
    return frozenset((qubit, other) for qubit, letter in pauli for other in _OTHER_LETTERS[letter])
