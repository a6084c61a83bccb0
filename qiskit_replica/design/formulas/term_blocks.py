"""Blocks: commuting terms that share their gates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from qiskit_replica.design.formulas.symmetries import EQUAL_SHARE
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import LETTERS, Pauli, Terms


def numbered(keys: Iterable[Hashable]) -> Array:
    """A number for each key, counted in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


def block_numbers(terms: Terms) -> Array:
    """The block of each term."""
    pairs = terms.pairs()
    keys = [_block_key(pauli) for pauli, _ in pairs]
    by_flip: dict[Pauli, list[int]] = defaultdict(list)
    for row, (pauli, _) in enumerate(pairs):
        by_flip[tuple(entry for entry in pauli if entry[1] != "Z")].append(row)
    for flip, rows in by_flip.items():
        if len(flip) == 1 and _is_controlled([pairs[row] for row in rows]):
            for row in rows:
                keys[row] = flip
    return numbered(keys)


def _is_controlled(pairs: list[tuple[Pauli, float]]) -> bool:
    """Whether some terms that flip one qubit do so only for one state of some others.

    They then have every product of the others' Z letters, with coefficients of one size.
    """
    controls = len({qubit for pauli, _ in pairs for qubit, _ in pauli}) - 1
    sizes = [abs(coefficient) for _, coefficient in pairs]
    return len(pairs) == 2**controls > 1 and min(sizes) >= (1 - EQUAL_SHARE) * max(sizes)


def _block_key(pauli: Pauli) -> Hashable:
    qubits, letters = zip(*pauli, strict=True)
    if len(pauli) == 2:
        # XX, YY and ZZ commute, and so do XY and YX, XZ and ZX, and YZ and ZY.
        return qubits, frozenset(letters) if letters[0] != letters[1] else None
    return qubits, tuple(letter == "Z" for letter in letters), letters.count("Y") % 2


def kind_names(terms: Terms, ties: Array) -> list[str]:
    """What each term is, whatever its qubits: the letters of those tied to it, as ``XX+YY``."""
    spelled: dict[int, set[str]] = {}
    for tie, (pauli, _) in zip(ties.tolist(), terms.pairs(), strict=True):
        letters = "".join(sorted(letter for _, letter in pauli))
        if len(letters) > 2:
            letters = f"{len(letters.strip('Z'))} flips"
        spelled.setdefault(tie, set()).add(letters)
    return ["+".join(sorted(spelled[tie])) for tie in ties.tolist()]


def flip_fingerprints(terms: Terms) -> Array:
    """A hash of the qubits that each string flips, which is 0 for a string of Z letters."""
    return replace(terms, letters=terms.letters & LETTERS.index("X")).fingerprints
