"""Pauli strings packed into words, at a cost that does not depend on the number of qubits.

The qubits are cut into tiles of 24. A word holds ``(tile << 48) | (x << 24) | z`` for one tile,
and a string is a row of the words of the tiles that it touches, rising and padded with zeros.
"""

from __future__ import annotations

import numpy as np

from qiskit_replica.algebra.packed.compiler import count_ones, helper, kernel
from qiskit_replica.pauli.arrays import Array, offsets_of
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.pauli.threads import over_rows

TILE = 24
"""The qubits of a tile. Two bits for each leave 15 bits of a positive word for its number."""

MAX_QUBITS = TILE << 15

TILE_SHIFT = 2 * TILE
_Z_MASK = (1 << TILE) - 1
_LETTER_MASK = (1 << TILE_SHIFT) - 1


def tile_count(num_qubits: int) -> int:
    """The tiles that cover a register."""
    return max(1, -(-num_qubits // TILE))


def pack(terms: Terms) -> Array:
    """The rows of words of the strings."""
    tile, bit = np.divmod(terms.qubits.astype(np.int64), TILE)
    letters, rows = terms.letters.astype(np.int64), terms.rows
    x, z = (letters >> 1) << bit, (letters & 1) << bit
    bits = (tile << TILE_SHIFT) | (x << TILE) | z
    firsts = np.flatnonzero(np.diff(rows * tile_count(terms.num_qubits) + tile, prepend=-1))
    counts = np.bincount(rows[firsts], minlength=len(terms))
    words = np.zeros((len(terms), counts.max(initial=1)), dtype=np.int64)
    if len(firsts):
        words[np.arange(words.shape[1]) < counts[:, None]] = np.bitwise_or.reduceat(bits, firsts)
    return words


def unpack(words: Array, coefficients: Array, num_qubits: int) -> Terms:
    """The inverse of ``pack``."""
    lengths = np.empty(len(words), dtype=np.int64)
    over_rows(
        lambda start, stop: _count_letters(words[start:stop], lengths[start:stop]), len(words)
    )
    offsets = offsets_of(lengths)
    qubits, letters = np.empty(offsets[-1], dtype=np.int32), np.empty(offsets[-1], dtype=np.uint8)

    def write(start: int, stop: int) -> None:
        _write_letters(words[start:stop], qubits[offsets[start] :], letters[offsets[start] :])

    over_rows(write, len(words))
    return Terms(num_qubits, offsets, qubits, letters, coefficients)


def lowest_qubits(words: Array) -> Array:
    """The first qubit of each string."""
    first = words[:, 0]
    used = (first | (first >> TILE)) & _Z_MASK
    return (first >> TILE_SHIFT) * TILE + np.bitwise_count((used & -used) - 1)


def trimmed(words: Array) -> Array:
    """The same rows without the columns that are all padding."""
    width = words.shape[1]
    while width > 1 and not words[:, width - 1].any():
        width -= 1
    return np.ascontiguousarray(words[:, :width])


@helper
def tile_of(word: int) -> int:
    """The number of a word's tile."""
    return word >> TILE_SHIFT


@helper
def x_bits(word: int) -> int:
    """The qubits of the tile with an X or a Y."""
    return (word >> TILE) & _Z_MASK


@helper
def z_bits(word: int) -> int:
    """The qubits of the tile with a Z or a Y."""
    return word & _Z_MASK


@helper
def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set."""
    return count_ones((bits & -bits) - 1)


@helper
def mirrored(word: int) -> int:
    """The word's bits with x and z exchanged. ANDed with another word, it marks their clashes.

    A clash is an x bit that meets a z bit. Strings anticommute if they have an odd number.
    """
    return (z_bits(word) << TILE) | x_bits(word)


@helper
def set_mirror(mirror: Array, words: Array, row: int) -> None:
    """Write a string, mirrored, into a zeroed array with an entry for every tile."""
    for k in range(words.shape[1]):
        mirror[np.uint64(tile_of(words[row, k]))] |= mirrored(words[row, k])


@helper
def clear_mirror(mirror: Array, words: Array, row: int) -> None:
    """Undo ``set_mirror``."""
    for k in range(words.shape[1]):
        mirror[np.uint64(tile_of(words[row, k]))] = 0


@helper
def clashes_with(mirror: Array, words: Array, row: int) -> int:
    """The XOR over all tiles of a string's clashes with the string in ``mirror``."""
    clashes = k = 0
    while k < words.shape[1]:
        word = words[np.uint64(row), np.uint64(k)]
        clashes ^= mirror[np.uint64(tile_of(word))] & word
        k += 1
    return clashes


@helper
def _word_y_count(word: int) -> int:
    return count_ones(x_bits(word) & z_bits(word))


@helper
def y_count(words: Array, row: int) -> int:
    """The number of Y letters in a string, modulo 4."""
    count = 0
    for k in range(words.shape[1]):
        # Stopping here also keeps out vector loads, which stall on a row that was just written.
        if words[row, k] == 0:
            break
        count += _word_y_count(words[row, k])
    return count & 3


@helper
def real_sign(power: int) -> int:
    """``i**power`` for an even power."""
    return 1 - (power & 2)


@helper
def multiply(left: Array, a: int, right: Array, b: int, out: Array, c: int) -> int:
    """Write the string ``R`` of ``left[a] right[b] = i**p R`` to ``out[c]``, and return ``p``.

    Returns -1 if ``R`` does not fit in a row of ``out``.
    """
    i = j = k = power = 0
    while True:
        first = left[a, i] if i < left.shape[1] else 0
        second = right[b, j] if j < right.shape[1] else 0
        if first == 0 and second == 0:
            break
        if second == 0 or (first != 0 and tile_of(first) < tile_of(second)):
            word = first
            i += 1
        elif first == 0 or tile_of(second) < tile_of(first):
            word = second
            j += 1
        else:
            word = first ^ (second & _LETTER_MASK)
            # With P = i**y X**x Z**z, the only sign comes from moving a Z past an X.
            power += _word_y_count(first) + _word_y_count(second) - _word_y_count(word)
            power += 2 * count_ones(z_bits(first) & x_bits(second))
            i += 1
            j += 1
        if word & _LETTER_MASK:
            if k == out.shape[1]:
                return -1
            out[c, k] = word
            k += 1
    while k < out.shape[1]:
        out[c, k] = 0
        k += 1
    return power & 3


@kernel
def linear_hash(words: Array, table: Array, out: Array) -> None:
    """XOR ``table[qubit, 0]`` over each row's z bits and ``table[qubit, 1]`` over its x bits."""
    for row in range(len(words)):
        value = 0
        for k in range(words.shape[1]):
            word = words[row, k]
            for column, bits in enumerate((z_bits(word), x_bits(word))):
                while bits:
                    value ^= table[tile_of(word) * TILE + lowest_bit(bits), column]
                    bits &= bits - 1
        out[row] = value


@kernel
def translate(words: Array, rows: Array, shifts: Array, out: Array) -> None:
    """Move string ``rows[i]`` up ``shifts[i]`` qubits, into a zeroed ``out[i]`` twice as wide."""
    for i in range(len(rows)):
        tiles, bit = shifts[i] // TILE, shifts[i] % TILE
        used = 0
        for k in range(words.shape[1]):
            word = words[rows[i], k]
            x, z = x_bits(word) << bit, z_bits(word) << bit
            # The moved letters lie in one tile and the next.
            for tile in range(tile_of(word) + tiles, tile_of(word) + tiles + 2):
                bits = ((x & _Z_MASK) << TILE) | (z & _Z_MASK)
                if bits and used and tile_of(out[i, used - 1]) == tile:
                    out[i, used - 1] |= bits
                elif bits:
                    out[i, used] = (tile << TILE_SHIFT) | bits
                    used += 1
                x, z = x >> TILE, z >> TILE


@kernel
def _count_letters(words: Array, lengths: Array) -> None:
    for row in range(len(words)):
        lengths[row] = 0
        for k in range(words.shape[1]):
            lengths[row] += count_ones(x_bits(words[row, k]) | z_bits(words[row, k]))


@kernel
def _write_letters(words: Array, qubits: Array, letters: Array) -> None:
    place = 0
    for row in range(len(words)):
        for k in range(words.shape[1]):
            word = words[row, k]
            x, z = x_bits(word), z_bits(word)
            rest = x | z
            while rest:
                bit = lowest_bit(rest)
                qubits[place] = tile_of(word) * TILE + bit
                letters[place] = 2 * ((x >> bit) & 1) + ((z >> bit) & 1)
                place += 1
                rest &= rest - 1
