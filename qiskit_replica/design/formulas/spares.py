"""Spare strings: no terms of the Hamiltonian, but free to run with its two-qubit gates.

Two CX gates carry two couplings, so a bond of one string gets a second for nothing. One-qubit gates
are free, so each qubit gets all three fields. A spare string starts at the angle 0, and is left out
if it would break a symmetry.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.formulas.symmetries import keep_symmetries
from qiskit_replica.pauli.arrays import Array, distinct
from qiskit_replica.pauli.terms import LETTERS, Pauli, Terms


class _Spare(NamedTuple):
    """A string with its scale, and the row of its bond, or a negative number of its own."""

    pauli: Pauli
    scale: float
    place: int


def with_spares(plain: GroupedTerms, *, is_field: Array) -> tuple[GroupedTerms, Array]:
    """The strings and then the spare ones, and for each the row of the term whose block it is in.

    A spare string's kind is as many after that term's as there were kinds. A spare field has no
    such term, and takes the first row.
    """
    terms, (groups, kinds) = plain.terms, plain.shape
    options = [*_second_couplings(plain), *_missing_fields(terms, is_field)]
    spares = Terms.from_pairs(terms.num_qubits, (option[:2] for option in options))
    places = np.array([option.place for option in options], dtype=int)
    is_harmless = keep_symmetries(spares, terms, plain.ties, plain.state)
    allowed = np.flatnonzero(is_harmless & plain.wiring.are_free(spares))
    chosen = allowed[distinct(places[allowed])[0]]

    places = np.concatenate([np.arange(len(terms)), places[chosen]])
    sources, numbers = np.maximum(places, 0), np.arange(len(places))
    copied, is_spare = plain.taken(sources), numbers >= len(terms)
    unused = max(plain.ties.max(), plain.blocks.max()) + numbers
    grouping = replace(
        copied,
        terms=Terms.join(terms.num_qubits, [terms, spares.take(chosen)]),
        kinds=np.where(places < 0, 0, copied.kinds) + is_spare * kinds,
        blocks=np.where(places < 0, unused, copied.blocks),
        ties=np.where(is_spare, unused, copied.ties),
        is_spare=is_spare,
        shape=(groups, 2 * kinds),
    )
    return grouping, sources


def _second_couplings(plain: GroupedTerms) -> Iterator[_Spare]:
    """Those that each bond of one string could have, with the best first.

    The best is what the other terms turn the bond into, as a field X turns ZZ into YY.
    """
    terms = plain.terms
    strengths = np.zeros((terms.num_qubits, len(LETTERS)))
    np.add.at(strengths, (terms.qubits, terms.letters), np.abs(terms.coefficients)[terms.rows])

    def turned(qubit: int, letter: str) -> list[tuple[int, str]]:
        others = (other for other in "YXZ" if other != letter)
        by_strength = sorted(others, key=lambda other: strengths[qubit, LETTERS.index(other)])
        return [(qubit, other) for other in by_strength]

    is_alone = np.bincount(plain.blocks)[plain.blocks] == 1
    for row, (pauli, coefficient) in enumerate(terms.pairs()):
        if is_alone[row] and len(pauli) == 2:
            for second in product(*(turned(*entry) for entry in pauli)):
                yield _Spare(second, coefficient, row)


def _missing_fields(terms: Terms, is_field: Array) -> Iterator[_Spare]:
    present, scale = {pauli for pauli, _ in terms.take(is_field).pairs()}, terms.local_norm()
    for number, entry in enumerate(product(terms.active_qubits.tolist(), "XYZ")):
        if (entry,) not in present:
            yield _Spare((entry,), scale, -1 - number)
