"""What keeps a design's symmetries exact: ties between weights, and strings that are left out.

The commutator with the total Z keeps a string's qubits and the places of its X and Y letters, and
it changes the number of Y letters by one. So if a Hamiltonian conserves the total Z, each of its
blocks does, and so does every product of blocks whose terms keep their ratios.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import xor

import numpy as np

from qiskit_replica.pauli.arrays import Array, distinct, random_words
from qiskit_replica.pauli.terms import LETTERS, Terms, fingerprint_table
from qiskit_replica.trotter.estimates.initial_states import bloch_vectors

EQUAL_SHARE = 1e-9
"""Coefficients that agree to this share are meant to be equal. Too large a share only ties weights
that could be free, and too small a one lets a fit break a symmetry."""


def tie_numbers(terms: Terms, blocks: Array, state: Array | None) -> Array:
    """A number for each set of terms that must keep their ratios, so that symmetries hold.

    These are all terms of a wide or controlled block, and terms of equal size on a pair unless no
    sum of one-qubit letters that may be conserved needs them to be.
    """
    is_wide = np.isin(blocks, blocks[terms.lengths != 2])
    sizes = np.where(is_wide, 1.0, np.abs(terms.coefficients))
    order = np.lexsort((sizes, blocks))
    differs = np.diff(sizes[order], prepend=0) > EQUAL_SHARE * sizes[order]
    ties = np.empty(len(terms), dtype=np.int64)
    ties[order] = np.cumsum(differs | (np.diff(blocks[order], prepend=-1) != 0)) - 1
    is_needed = is_wide | _break_charges(terms, _possible_charges(terms, ties, state))
    return np.where(is_needed, ties, len(terms) + np.arange(len(terms)))


def keep_symmetries(strings: Terms, terms: Terms, ties: Array, state: Array | None) -> Array:
    """Which strings keep every parity and every conserved sum of letters that some terms have.

    A circuit for one state need not keep a parity that the state has no definite value of.
    """
    factors = [terms]
    if state is not None:
        qubits, letters = np.nonzero(np.abs(bloch_vectors(state)) > EQUAL_SHARE)
        means = qubits[:, None], letters[:, None], np.ones(len(qubits))
        factors.append(Terms.from_letters(*means, terms.num_qubits))
    keep_parities = _are_products(strings, Terms.join(terms.num_qubits, factors))
    return np.asarray(
        keep_parities & ~_break_charges(strings, _possible_charges(terms, ties, state))
    )


def _possible_charges(terms: Terms, ties: Array, state: Array | None) -> Array:
    """By qubit and letter, whether that letter may be part of a conserved sum, as of the total Z.

    It cannot if a term that is tied to no other has another letter there. A circuit for one state
    keeps only the sums that the state has a definite value of, and any of Z letters.
    """
    is_alone = (np.bincount(ties)[ties] == 1)[terms.rows]
    present = np.zeros((terms.num_qubits, len(LETTERS)), dtype=int)
    present[terms.qubits[is_alone], terms.letters[is_alone]] = 1
    charges = present.sum(axis=1, keepdims=True) == present
    charges[:, LETTERS.index("I")] = False
    if state is not None:
        for letter in map(LETTERS.index, "XY"):
            charges[:, letter] &= np.abs(bloch_vectors(state)[:, letter]) > 1 - EQUAL_SHARE
    return np.asarray(charges)


def _break_charges(strings: Terms, charges: Array) -> Array:
    """Which strings fail to commute with one of the letters that ``_possible_charges`` gave."""
    others = charges.sum(axis=1)[strings.qubits] - charges[strings.qubits, strings.letters]
    return np.bincount(strings.rows, others, len(strings)) > 0


def _are_products(strings: Terms, factors: Terms) -> Array:
    """Which strings are products of some others, and so keep each parity that all of those keep.

    It is Gaussian elimination on sets of X and Z bits.
    """
    pivots: dict[int, frozenset[int]] = {}
    # After the bonds of a chain, each field would be passed down its whole length.
    for bits in sorted(_bit_sets(factors), key=len):
        while bits and max(bits) in pivots:
            bits ^= pivots[max(bits)]
        if bits:
            pivots[max(bits)] = bits
    # What is left of each bit when all products are taken out, as a hash that adds by XOR.
    remainders = random_words(2 * factors.num_qubits, seed=2).tolist()
    for pivot in sorted(pivots):
        remainders[pivot] = reduce(xor, (remainders[bit] for bit in pivots[pivot] - {pivot}), 0)
    left = [reduce(xor, (remainders[bit] for bit in bits), 0) for bits in _bit_sets(strings)]
    return np.array(left, dtype=np.int64) == 0


def _bit_sets(terms: Terms) -> Iterator[frozenset[int]]:
    for pauli, _ in terms.pairs():
        z_bits = (2 * qubit for qubit, letter in pauli if letter != "X")
        x_bits = (2 * qubit + 1 for qubit, letter in pauli if letter != "Z")
        yield frozenset((*z_bits, *x_bits))


def conserves_total_z(terms: Terms) -> bool:
    """Whether a sum commutes with the sum of Z over all qubits, up to rounding.

    >>> hopping = [(((0, "X"), (1, "X")), 1.0), (((0, "Y"), (1, "Y")), 1.0)]
    >>> [conserves_total_z(Terms.from_pairs(2, hopping[:count])) for count in (1, 2)]
    [False, True]
    """
    flips = terms.letters >= LETTERS.index("X")
    rows = terms.rows[flips]
    # [Z, X] = 2i Y and [Z, Y] = -2i X.
    z_hashes = fingerprint_table(terms.num_qubits)[terms.qubits[flips], LETTERS.index("Z")]
    values = np.where(terms.letters[flips] == LETTERS.index("X"), 1, -1) * terms.coefficients[rows]
    _, strings = distinct(terms.fingerprints[rows] ^ z_hashes)
    totals, sizes = np.bincount(strings, values), np.bincount(strings, np.abs(values))
    return bool((np.abs(totals) <= EQUAL_SHARE * sizes).all())
