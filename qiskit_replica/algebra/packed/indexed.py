"""A power series of Pauli sums that changes in place, with its strings indexed by qubit.

Each qubit has two chains, for the strings with a z bit and with an x bit on it. A link of a chain
marks such strings in one page of 256 rows. The strings that anticommute with a Pauli string are
those marked an odd number of times by the chains that clash with its letters, so finding them
costs nothing for the strings elsewhere.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_replica.algebra.packed.compiler import helper
from qiskit_replica.algebra.packed.groups import new_table, rehash
from qiskit_replica.algebra.packed.words import TILE, lowest_bit, tile_of, x_bits, z_bits
from qiskit_replica.pauli.arrays import Array

_PAGE_WORDS = 4
"""Smaller pages make long chains, and larger ones make links that are mostly empty."""

_PAGE_ROWS = 64 * _PAGE_WORDS

ROWS, LINKS = 0, 1
"""The entries of ``IndexedSeries.used``."""

_PAGE, _OLDER, _ROW_MARKS = 0, 1, 2
"""The entries of a link, of which the marks take ``_PAGE_WORDS``. Link 0 ends every chain."""

_END, _UNLISTED = -1, -2
"""What follows the last page of a list, and a page that is on none."""


class IndexedSeries(NamedTuple):
    """The arrays of the series. The first row that is not in use serves to try a string out.

    Attributes:
        table: From a fingerprint to ``row + 1``.
        values: The coefficients, by order and row.
        lowest: The lowest order at which a row has had a coefficient.
        peaks: The largest numbers that were added to make a row's highest order.
        visits: The last operation that was done with each row.
        newest: The last link of the chain ``2 qubit`` for z bits, and ``2 qubit + 1`` for x bits.
        marks, next_pages, hits: Room for each page's marks, a list of pages, and one of rows.
        threshold: Coefficients up to this size are not kept.
    """

    table: Array
    words: Array
    fingerprints: Array
    values: Array
    lowest: Array
    peaks: Array
    visits: Array
    newest: Array
    links: Array
    marks: Array
    next_pages: Array
    hits: Array
    used: Array
    threshold: float


def empty_series(
    tiles: int, order: int, shape: tuple[int, int], threshold: float = 0.0
) -> IndexedSeries:
    """The series 0 through an order, with room for words in the given ``shape``."""
    rows = shape[0]
    return IndexedSeries(
        table=new_table(rows),
        words=np.zeros(shape, dtype=np.int64),
        fingerprints=np.empty(rows, dtype=np.int64),
        values=np.zeros((order + 1, rows)),
        lowest=np.full(rows, order + 1, dtype=np.int8),
        peaks=np.zeros(rows),
        visits=np.full(rows, -1, dtype=np.int32),
        newest=np.zeros(2 * TILE * tiles, dtype=np.int64),
        links=np.zeros((rows // 2 + 1, _ROW_MARKS + _PAGE_WORDS), dtype=np.int64),
        marks=np.zeros((rows // _PAGE_ROWS + 1, _PAGE_WORDS), dtype=np.int64),
        next_pages=np.full(rows // _PAGE_ROWS + 1, _UNLISTED),
        hits=np.empty(rows, dtype=np.int64),
        used=np.array([0, 1]),
        threshold=threshold,
    )


def series_bytes(order: int, shape: tuple[int, int]) -> int:
    """About the memory of a series. The table, links and other arrays take 16 words for a row."""
    return 8 * shape[0] * (shape[1] + order + 1 + 16)


def with_more_room(old: IndexedSeries) -> IndexedSeries:
    """The same series with more of what ran out: links, rows, or else the words of a row."""
    count, width = old.words.shape
    if old.used[LINKS] + 2 * TILE * width > len(old.links):
        return old._replace(links=np.concatenate([old.links, np.zeros_like(old.links)]))
    if old.used[ROWS] < count:
        return old._replace(words=np.pad(old.words, ((0, 0), (0, 1))))
    new = empty_series(0, len(old.values) - 1, (2 * count, width), old.threshold)
    rehash(old.table, new.table)
    new.values[:, :count] = old.values
    for name in ("words", "fingerprints", "lowest", "peaks", "visits"):
        getattr(new, name)[:count] = getattr(old, name)
    return new._replace(newest=old.newest, links=old.links, used=old.used)


@helper
def has_room(series: IndexedSeries) -> bool:
    """Whether there are a row and links for one more string."""
    most_links = 2 * TILE * series.words.shape[1]
    has_links = series.used[LINKS] + most_links <= len(series.links)
    return has_links and series.used[ROWS] < len(series.words)


@helper
def keep_trial_row(series: IndexedSeries, slot: int, fingerprint: int) -> None:
    """Put the first unused row in use, at a free slot of the table and in its qubits' chains."""
    row = series.used[ROWS]
    series.used[ROWS] = series.table[slot, 1] = row + 1
    series.table[slot, 0] = series.fingerprints[row] = fingerprint
    for k in range(series.words.shape[1]):
        word = series.words[row, k]
        for is_x, bits in enumerate((z_bits(word), x_bits(word))):
            while bits:
                _mark(series, 2 * (tile_of(word) * TILE + lowest_bit(bits)) + is_x, row)
                bits &= bits - 1


@helper
def _mark(series: IndexedSeries, chain: int, row: int) -> None:
    links, link, page = series.links, series.newest[chain], row // _PAGE_ROWS
    if link == 0 or links[link, _PAGE] != page:
        older, link = link, series.used[LINKS]
        links[link, _PAGE], links[link, _OLDER] = page, older
        series.newest[chain], series.used[LINKS] = link, link + 1
    links[link, _ROW_MARKS + (row % _PAGE_ROWS) // 64] |= 1 << (row % 64)


@helper
def list_anticommuting(series: IndexedSeries, words: Array, string: int) -> int:
    """Write the rows that anticommute with ``words[string]`` to ``hits``, and count them."""
    page = _END
    for k in range(words.shape[1]):
        word = words[string, k]
        for is_x, bits in enumerate((x_bits(word), z_bits(word))):
            while bits:
                page = _add_marks(
                    series, 2 * (tile_of(word) * TILE + lowest_bit(bits)) + is_x, page
                )
                bits &= bits - 1
    found = 0
    while page != _END:
        for k in range(_PAGE_WORDS):
            marks, series.marks[page, k] = series.marks[page, k], 0
            while marks:
                series.hits[np.uint64(found)] = page * _PAGE_ROWS + 64 * k + lowest_bit(marks)
                found += 1
                marks &= marks - 1
        following = series.next_pages[page]
        series.next_pages[page] = _UNLISTED
        page = following
    return found


@helper
def _add_marks(series: IndexedSeries, chain: int, first_page: int) -> int:
    """Add a chain's marks, and put its pages on a list. Returns the list's new first page."""
    link = series.newest[chain]
    while link:
        page = series.links[link, _PAGE]
        if series.next_pages[page] == _UNLISTED:
            series.next_pages[page] = first_page
            first_page = page
        for k in range(_PAGE_WORDS):
            series.marks[page, k] ^= series.links[link, _ROW_MARKS + k]
        link = series.links[link, _OLDER]
    return first_page
