"""The blocks of strings that a drift of commuting Pauli terms mixes, and their frequencies.

``[D, .]`` mixes a string ``P`` only with its products by the drift terms that it anticommutes
with. Take one of them, ``g``, and let the ``h`` be the products of an even number of them. Those
terms add up to ``g W(h)``, and the block of ``P`` holds the operators ``P A(h) + i g P B(h)``.
On it, ``i [D, .]`` multiplies ``A + i B`` by ``i w`` with ``w = 2 W``. The ``h`` commute with
everything here, so a Walsh-Hadamard transform replaces them by their eigenvalues.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qiskit_replica._display import pauli_name
from qiskit_replica._options import option
from qiskit_replica.algebra.packed.accumulator import Accumulator, Rows, row_of
from qiskit_replica.algebra.packed.compiler import LOOK_AHEAD, count_ones, helper, kernel
from qiskit_replica.algebra.packed.groups import bucket, locate, prefetch_slot
from qiskit_replica.algebra.packed.transform import Blocks, hadamard
from qiskit_replica.algebra.packed.words import (
    TILE,
    TILE_SHIFT,
    clashes_with,
    clear_mirror,
    multiply,
    pack,
    real_sign,
    set_mirror,
    tile_count,
    tile_of,
    unpack,
)
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms, gf2_rank

MAX_BLOCK_RANK = 22
"""A block holds at most ``2**MAX_BLOCK_RANK`` strings."""

_FIRST_SPAN = 1 << 10
"""Room for the ``h`` and ``i g h`` of one block. A larger block costs a second pass."""

_REPORTED_RANK = 60
"""A rank is counted no further, since fingerprints have only 64 bits."""

_TOO_NARROW, _TOO_DEEP = -1, -2


class DriftIndex(NamedTuple):
    """Commuting Pauli terms, each string once.

    The terms ``by_tile[tile_starts[t]:tile_starts[t + 1]]`` are those that touch tile ``t``.
    """

    words: Array
    fingerprints: Array
    angles: Array
    tile_starts: Array
    by_tile: Array


def index_drift(terms: Terms) -> DriftIndex:
    """Pack the terms, and sort them by the tiles that they touch."""
    words = pack(terms)
    rows, columns = np.nonzero(words)
    order, starts = bucket(words[rows, columns] >> TILE_SHIFT, tile_count(terms.num_qubits))
    angles = np.ascontiguousarray(terms.coefficients)
    return DriftIndex(words, terms.fingerprints, angles, starts, rows[order])


class _Span(NamedTuple):
    """The ``h`` of one sector at even places and the ``i g h`` at odd ones.

    Attributes:
        powers: Each element is ``i**power`` times its string.
        couplings: The coefficient of each ``h`` in ``w``.
        mirror, seen: Room for a mirrored string, and the last row that each drift term met.
    """

    words: Array
    fingerprints: Array
    powers: Array
    couplings: Array
    mirror: Array
    seen: Array


class _BlockArrays(NamedTuple):
    """Room for the arrays of ``Blocks``. The frequencies are the transform of ``couplings``."""

    words: Array
    fingerprints: Array
    sources: Array
    signs: Array
    starts: Array
    couplings: Array


def find_blocks(
    drift: DriftIndex, found: Accumulator, order: Array, check: Callable[[int, int], None]
) -> Blocks:
    """Complete the blocks of the accumulator's rows, which ``order`` sorts by sector.

    ``check`` is called with the strings and the bytes that are about to be used, and may raise.
    """
    tiles, rows = len(drift.tile_starts) - 1, found.rows
    # Guesses, each corrected below if the kernel finds it too small.
    capacity, width, depth = 2 * len(order) + 64, min(tiles, rows.words.shape[1] + 1), _FIRST_SPAN
    while True:
        check(len(order), 8 * (capacity + depth) * (width + 4))
        span = _Span(
            words=np.zeros((depth, width), dtype=np.int64),
            fingerprints=np.zeros(depth, dtype=np.int64),
            powers=np.zeros(depth, dtype=np.int64),
            couplings=np.empty(depth),
            mirror=np.zeros(tiles, dtype=np.int64),
            seen=np.full(len(drift.angles), -1),
        )
        words = np.empty((capacity, width), dtype=np.int64)
        fingerprints, sources, starts = np.empty((3, capacity), dtype=np.int64)
        signs, couplings = np.empty((2, capacity))
        out = _BlockArrays(words, fingerprints, sources, signs, starts, couplings)
        size, count = _fill_blocks(order, rows, drift, span, np.zeros(found.count, bool), out)
        if size == _TOO_NARROW:
            width = min(tiles, 2 * width)
        elif size == _TOO_DEEP:
            string = unpack(rows.words[count : count + 1], np.ones(1), TILE * tiles)
            depth = 1 << _block_rank(string, unpack(drift.words, drift.angles, TILE * tiles))
        elif size > capacity:
            check(size, 8 * size * (width + 4 * rows.values.shape[1]))
            capacity = size
        else:
            frequencies, starts = couplings[: size // 2], starts[: count + 1]
            hadamard(frequencies, 1, starts)
            return Blocks(
                words[:size], fingerprints[:size], sources[:size], signs[:size], starts, frequencies
            )


def refuse_large_blocks(strings: Terms, drift: Terms) -> None:
    """Raise what ``find_blocks`` would for these strings, without forming any block."""
    counts = np.diff(strings.product_powers(drift).indptr)
    for row in np.flatnonzero(counts > MAX_BLOCK_RANK).tolist():
        _block_rank(strings.section(row, row + 1), drift)


def _block_rank(string: Terms, drift: Terms) -> int:
    """The rank of the drift terms that one string anticommutes with, if its block is allowed."""
    rank = gf2_rank(drift.fingerprints[string.product_powers(drift).indices], _REPORTED_RANK)
    if rank > MAX_BLOCK_RANK:
        raise SizeLimitError(
            f"The drift mixes {pauli_name(string.pairs()[0][0])} with 2^{rank} strings or more, "
            f"and the limit is 2^{MAX_BLOCK_RANK}. Choose a drift with fewer terms on each "
            f"qubit, or {option('drift', [])} for the plain BCH series."
        )
    return rank


@helper
def _double_span(span: _Span, size: int, drift: DriftIndex, term: int) -> bool:
    """Double the span of ``size`` elements by a drift term. Returns whether the rows had room."""
    for old in range(size):
        # One more drift term takes an h to an i g h, and the other way with a sign.
        new = size + (old ^ 1) if size > 1 else 1
        power = multiply(drift.words, term, span.words, old, span.words, new)
        if power < 0:
            return False
        span.fingerprints[new] = span.fingerprints[old] ^ drift.fingerprints[term]
        span.powers[new] = span.powers[old] + power + 1 + 2 * (old & 1)
    for mode in range(size // 2, size):
        span.couplings[mode] = 0.0
    return True


@helper
def _fill_span(span: _Span, drift: DriftIndex, words: Array, row: int) -> int:
    """Find the span of a string. Returns its size, or the reason why it has no room."""
    size = 1
    span.couplings[0] = 0.0
    set_mirror(span.mirror, words, row)
    for k in range(words.shape[1]):
        if words[row, k] == 0:
            break
        tile = tile_of(words[row, k])
        for entry in range(drift.tile_starts[tile], drift.tile_starts[tile + 1]):
            term = drift.by_tile[entry]
            commutes = (count_ones(clashes_with(span.mirror, drift.words, term)) & 1) == 0
            if commutes or span.seen[term] == row:
                continue
            span.seen[term] = row
            place = 1
            while place < size and span.fingerprints[place] != drift.fingerprints[term]:
                place += 2
            if place >= size:
                if 2 * size > len(span.words):
                    return _TOO_DEEP
                if not _double_span(span, size, drift, term):
                    return _TOO_NARROW
                size *= 2
            span.couplings[place // 2] += 2 * drift.angles[term] * real_sign(span.powers[place] - 1)
    clear_mirror(span.mirror, words, row)
    return size


@kernel
def _fill_blocks(
    order: Array, rows: Rows, drift: DriftIndex, span: _Span, done: Array, out: _BlockArrays
) -> tuple[int, int]:
    """Returns the strings and the blocks, counted on even when ``out`` is full.

    On failure, returns the reason and the row at which it happened.
    """
    total = blocks = size = 0
    owner = -1
    for row in order:
        if done[row]:
            continue
        if rows.owners[row] != owner:
            owner = rows.owners[row]
            size = _fill_span(span, drift, rows.words, row)
            if size < 0:
                return size, row
        # A string that commutes with the drift gets a blank partner.
        padded = max(size, 2)
        fits = total + padded <= len(out.words)
        for member in range(padded):
            if member + LOOK_AHEAD < size:
                ahead = rows.fingerprints[row] ^ span.fingerprints[member + LOOK_AHEAD]
                prefetch_slot(rows.table, ahead)
            element = member if size > 1 else 0
            fingerprint = rows.fingerprints[row] ^ span.fingerprints[element]
            source = row_of(rows.table[locate(rows.table, fingerprint), 1])
            if source >= 0:
                done[source] = True
            if fits:
                place = total + member
                power = multiply(span.words, element, rows.words, row, out.words, place)
                if power < 0:
                    return _TOO_NARROW, row
                out.fingerprints[place], out.sources[place] = fingerprint, source
                out.signs[place] = real_sign(power + span.powers[element]) if member < size else 0
                out.couplings[place >> 1] = span.couplings[member >> 1]
        if fits:
            out.starts[blocks], out.starts[blocks + 1] = total // 2, (total + padded) // 2
        total += padded
        blocks += 1
    return total, blocks
