"""Real sums of Pauli strings, letter by letter: the form in which operators enter and leave."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp
from qiskit.quantum_info.operators.symplectic.base_pauli import BasePauli

from qiskit_replica.pauli.arrays import Array, distinct, offsets_of, random_words, ranges
from qiskit_replica.pauli.budget import require_memory
from qiskit_replica.pauli.threads import over_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Pauli = tuple[tuple[int, str], ...]
"""A Pauli string as ``(qubit, letter)`` pairs in rising qubit order, without identities."""

LETTERS = "IZXY"
"""A letter's code is ``2 x + z``, as in Qiskit's ``SparseObservable``."""

EPSILON = float(np.finfo(float).eps)

RELATIVE_NOISE = 64 * EPSILON
"""A coefficient this small, next to the numbers that were added to make it, is rounding noise."""

_NEIGHBOURS = np.array([[0, 0], [3, 2], [1, 3], [2, 1]])
"""By a letter's code, the letters before and after it in the cycle Z, X, Y."""

_PARALLEL_MATRIX_QUBITS = 11
"""Below this width, Qiskit builds a matrix faster than it starts its threads."""


@dataclass(frozen=True, eq=False)
class Terms:
    """String ``i`` has ``letters[offsets[i]:offsets[i + 1]]`` on the same, rising ``qubits``."""

    num_qubits: int
    offsets: Array
    qubits: Array
    letters: Array
    coefficients: Array

    @classmethod
    def from_pairs(cls, num_qubits: int, pairs: Iterable[tuple[Pauli, float]]) -> Terms:
        """Build from ``(((qubit, letter), ...), coefficient)`` pairs."""
        pairs = list(pairs)
        return cls(
            num_qubits,
            offsets_of([len(pauli) for pauli, _ in pairs]),
            np.array([q for pauli, _ in pairs for q, _ in pauli], dtype=np.int32),
            np.array([LETTERS.index(c) for pauli, _ in pairs for _, c in pauli], dtype=np.uint8),
            np.array([coefficient for _, coefficient in pairs], dtype=float),
        )

    @classmethod
    def from_letters(cls, qubits: Array, letters: Array, values: Array, num_qubits: int) -> Terms:
        """Build from one row of letter codes for each string, where 0 is the identity."""
        used = letters != 0
        qubits = np.broadcast_to(qubits, letters.shape)[used].astype(np.int32)
        offsets = offsets_of(used.sum(axis=1))
        return cls(num_qubits, offsets, qubits, letters[used].astype(np.uint8), values)

    @classmethod
    def from_matrix(cls, matrix: Array) -> Terms:
        """Every Pauli coefficient of a Hermitian matrix, however small."""
        operator = SparsePauliOp.from_operator(matrix.astype(complex), atol=0, rtol=0)
        letters = 2 * operator.paulis.x.astype(np.uint8) + operator.paulis.z
        width = operator.num_qubits
        return cls.from_letters(np.arange(width), letters, operator.coeffs.real, width)

    @classmethod
    def join(cls, num_qubits: int, parts: Sequence[Terms]) -> Terms:
        """The strings of all parts, one after another."""
        parts = parts or [cls.from_pairs(num_qubits, [])]
        return cls(
            num_qubits,
            offsets_of(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.qubits for part in parts]),
            np.concatenate([part.letters for part in parts]),
            np.concatenate([part.coefficients for part in parts], dtype=float),
        )

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def lengths(self) -> Array:
        """The number of qubits of each string."""
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def rows(self) -> Array:
        """The string that each letter belongs to."""
        return np.arange(len(self)).repeat(self.lengths)

    @property
    def active_qubits(self) -> Array:
        """The qubits that any string acts on, rising."""
        return np.flatnonzero(np.bincount(self.qubits))

    @property
    def identity_angle(self) -> float:
        """The identity's coefficient."""
        return float(self.coefficients[self.lengths == 0].sum())

    def pairs(self) -> list[tuple[Pauli, float]]:
        """The inverse of ``from_pairs``."""
        names = [LETTERS[code] for code in self.letters.tolist()]
        letters = list(zip(self.qubits.tolist(), names, strict=True))
        edges = self.offsets.tolist()
        return [
            (tuple(letters[edges[i] : edges[i + 1]]), coefficient)
            for i, coefficient in enumerate(self.coefficients.tolist())
        ]

    def take(self, index: Array) -> Terms:
        """The strings at the given positions, or under the given mask."""
        lengths = self.lengths[index]
        picked = ranges(self.offsets[:-1][index], lengths)
        return Terms(
            self.num_qubits,
            offsets_of(lengths),
            self.qubits[picked],
            self.letters[picked],
            self.coefficients[index],
        )

    def largest(self, count: int) -> Terms:
        """The ``count`` largest terms, largest first."""
        return self.take(np.argsort(-np.abs(self.coefficients), kind="stable")[:count])

    def scaled(self, factor: float | Array) -> Terms:
        """The same strings with their coefficients multiplied."""
        return replace(self, coefficients=self.coefficients * factor)

    def absolute(self) -> Terms:
        """The same strings with the absolute values of their coefficients."""
        return replace(self, coefficients=np.abs(self.coefficients))

    def minus(self, other: Terms) -> Terms:
        """The difference, with each string once."""
        return Terms.join(
            max(self.num_qubits, other.num_qubits), [self, other.scaled(-1.0)]
        ).merged()

    def plus_identity(self, coefficient: float) -> Terms:
        """The terms after a multiple of the identity, unless that is 0."""
        identity = Terms.from_pairs(self.num_qubits, [((), coefficient)])
        return Terms.join(self.num_qubits, [identity, self]) if coefficient else self

    def within(self, qubits: Array) -> Array:
        """Which strings act on no other qubits than these."""
        return np.bincount(self.rows, ~np.isin(self.qubits, qubits), len(self)) == 0

    def on(self, qubits: Array) -> Terms:
        """The same strings on a register of only ``qubits``, which rise and hold all supports."""
        local = np.searchsorted(qubits, self.qubits).astype(np.int32)
        return replace(self, num_qubits=len(qubits), qubits=local)

    @cached_property
    def fingerprints(self) -> Array:
        """A 64-bit hash of each string. That of a product is the XOR of its factors'."""
        table = fingerprint_table(self.num_qubits).ravel()
        fingerprints = np.empty(len(self), dtype=np.int64)

        def fill(start: int, stop: int) -> None:
            part = self.section(start, stop)
            running = np.zeros(len(part.qubits) + 1, dtype=np.int64)
            np.bitwise_xor.accumulate(table[4 * part.qubits + part.letters], out=running[1:])
            fingerprints[start:stop] = running[part.offsets[1:]] ^ running[part.offsets[:-1]]

        over_rows(fill, len(self))
        return fingerprints

    def merged(self) -> Terms:
        """Each string once, in order of first appearance, without exact zeros."""
        first, label = distinct(self.fingerprints)
        totals = np.bincount(label, self.coefficients, len(first)).astype(float)
        if len(first) == len(self) and totals.all():
            return self
        return replace(self.take(first[totals != 0]), coefficients=totals[totals != 0])

    def norm(self, order: int = 1) -> float:
        """Of the coefficients: the 1-norm bounds the spectral norm, the 2-norm is Frobenius'."""
        return float(np.linalg.norm(self.coefficients, order)) if len(self) else 0.0

    def local_norm(self) -> float:
        """The largest sum of absolute coefficients over the strings that touch one qubit."""
        return float(np.bincount(self.qubits, np.abs(self.coefficients)[self.rows], 1).max())

    def shares(self) -> Array:
        """The 1-norm by qubit, with each term split evenly between its qubits."""
        each = np.abs(self.coefficients) / np.maximum(self.lengths, 1)
        return np.bincount(self.qubits, each[self.rows], self.num_qubits).astype(float)

    def product_powers(self, other: Terms) -> csr_array:
        """A sparse matrix of the ``p`` in ``P_a Q_b = i**p R``, for the pairs that anticommute."""
        from scipy.sparse import csc_array, csr_array

        size = 4 * self.num_qubits
        own = 4 * self.qubits.astype(np.int64) + self.letters
        clashing = (4 * other.qubits.astype(np.int64)[:, None] + _NEIGHBOURS[other.letters]).ravel()
        meetings = int(np.bincount(own, minlength=size)[clashing].sum())
        require_memory(32 * min(meetings, len(self) * len(other)), "Comparing the terms in pairs")
        ones = np.ones(len(own), dtype=np.int32)
        signs = np.tile(np.array([1, -1], dtype=np.int32), len(other.qubits))
        left = csr_array((ones, own, self.offsets), shape=(len(self), size))
        powers = left @ csc_array((signs, clashing, 2 * other.offsets), shape=(size, len(other)))
        powers.data = np.where(powers.data % 2, powers.data % 4, 0)
        powers.eliminate_zeros()
        return powers

    def anticommuting(self) -> Array:
        """A mask of the strings that anticommute with another."""
        codes = np.unique(4 * self.qubits.astype(np.int64) + self.letters)
        # With one letter on each qubit, no pair need be looked at.
        if len(np.unique(codes // 4)) == len(codes):
            return np.zeros(len(self), dtype=bool)
        return np.diff(self.product_powers(self).indptr) > 0

    def components(self) -> list[Terms]:
        """The parts that share no qubit. Identity strings are left out."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        terms = self.take(self.lengths > 0)
        first = terms.qubits[terms.offsets[:-1]]
        links = np.ones(len(terms.qubits), dtype=bool), (first[terms.rows], terms.qubits)
        graph = coo_array(links, shape=(self.num_qubits,) * 2)
        return terms.split(connected_components(graph, directed=False)[1][first])

    def split(self, labels: Array) -> list[Terms]:
        """One part for each distinct label, in rising order of the labels."""
        order = np.argsort(labels, kind="stable")
        terms = self.take(order)
        edges = [*np.flatnonzero(np.diff(labels[order], prepend=-np.inf)), len(self)]
        return [terms.section(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]

    def section(self, start: int, stop: int) -> Terms:
        """The strings ``start`` to ``stop``, at a cost that ignores the rest."""
        offsets = self.offsets[start : stop + 1]
        span = slice(offsets[0], offsets[-1])
        letters = self.qubits[span], self.letters[span]
        return Terms(self.num_qubits, offsets - offsets[0], *letters, self.coefficients[start:stop])

    def matrix(self, *, sparse: bool = False) -> Any:
        """The operator as a matrix, with qubit 0 as the lowest bit."""
        return self.to_sparse_pauli_op().to_matrix(
            sparse=sparse, force_serial=self.num_qubits < _PARALLEL_MATRIX_QUBITS
        )

    def to_sparse_pauli_op(self) -> SparsePauliOp:
        """Qiskit's dense-label form. The zero operator is the identity with coefficient 0."""
        terms = self if len(self) else Terms.from_pairs(self.num_qubits, [((), 0.0)])
        require_memory(
            len(terms) * (2 * self.num_qubits + 32),
            f"A SparsePauliOp of {len(terms):,} strings on {self.num_qubits:,} qubits",
            "Use to_sparse_observable(), which stores only the letters that are not I.",
        )
        z, x = np.zeros((2, len(terms), self.num_qubits), dtype=bool)
        y_counts = np.empty(len(terms), dtype=int)

        def fill(start: int, stop: int) -> None:
            part = terms.section(start, stop)
            rows = part.rows
            places = (rows + start) * self.num_qubits + part.qubits
            z.reshape(-1)[places] = (part.letters & 1).view(bool)
            x.reshape(-1)[places] = (part.letters >> 1).view(bool)
            y_counts[start:stop] = np.bincount(rows, part.letters == 3, len(part)).astype(int) & 3

        over_rows(fill, len(terms))
        # The public PauliList.from_symplectic counts the Y letters again, on one thread and with a
        # third array as large as z. That adds a tenth or more to the time of a large series.
        paulis = PauliList(BasePauli(z, x, y_counts))
        values = terms.coefficients.astype(complex)
        return SparsePauliOp(paulis, values, ignore_pauli_phase=True, copy=False)

    def to_sparse_observable(self) -> SparseObservable:
        """Qiskit's sparse form, whose size does not depend on the width."""
        return SparseObservable.from_raw_parts(
            self.num_qubits,
            self.coefficients.astype(complex),
            self.letters,
            self.qubits.astype(np.uint32),
            self.offsets.astype(np.uintp),
        )


@lru_cache(maxsize=64)
def fingerprint_table(num_qubits: int) -> Array:
    """The hash of each letter on each qubit, by the letter's code."""
    z, x = random_words(2 * num_qubits, seed=1).reshape(num_qubits, 2).T
    return np.column_stack([np.zeros_like(z), z, x, z ^ x])


def gf2_rank(fingerprints: Array, stop: int) -> int:
    """How many of the strings are independent under multiplication, counted up to ``stop``."""
    rest, rank = fingerprints[fingerprints != 0], 0
    while len(rest) and rank < stop:
        pivot = int(rest[0])
        bit = (pivot & -pivot).bit_length() - 1
        rest = np.where((rest >> bit) & 1, rest ^ pivot, rest)
        rest, rank = rest[rest != 0], rank + 1
    return rank
