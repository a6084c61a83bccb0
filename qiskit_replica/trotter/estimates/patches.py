"""Which few qubits stand for a wide circuit: patches that cover all of it, each sort once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.estimates.marks import with_surroundings

Support = tuple[int, ...]

_TIE_DIGITS = 6
"""Values that agree to so many digits differ by rounding, which should not shape a patch."""

_NEARLY_AS_WHOLE = 0.8
"""Where a patch cannot hold all strings of its seed, it stands for the qubits that keep this much
of what the seed keeps."""

_TELLING_REACH = 3
"""Patches are equal if their strings are, with their surroundings this far."""


class Patch(NamedTuple):
    """Some qubits, and the places that they stand for.

    Its *core* is the qubits that have all their strings inside.

    Attributes:
        grown: The qubits in the order of growth, so that the first few are a patch too.
        seeds: The numbers of the seeds that this patch or an equal one was the first to hold.
    """

    grown: Array
    seeds: list[int]

    @property
    def qubits(self) -> Array:
        """The qubits, rising."""
        return np.sort(self.grown)


class Links:
    """How some strings link the qubits.

    Args:
        strings: Their coefficients say how strong each link is.
        marks: A hash of what each is by itself.

    Attributes:
        supports: Each set of qubits that a string is on, with neighbours close in the list.
    """

    def __init__(self, strings: Terms, marks: Array) -> None:
        self._strings, self._marks = strings, marks
        self._rows: dict[Support, list[int]] = defaultdict(list)
        self._sizes: dict[Support, float] = defaultdict(float)
        qubits, sizes = strings.qubits.tolist(), np.abs(strings.coefficients).tolist()
        for row, (start, stop) in enumerate(pairwise(strings.offsets.tolist())):
            support = tuple(qubits[start:stop])
            self._rows[support].append(row)
            self._sizes[support] += sizes[row]
        self._at: dict[int, list[Support]] = defaultdict(list)
        for support in self._rows:
            for qubit in support:
                self._at[qubit].append(support)
        self._ranks = _banded_ranks(strings)
        self.supports = self.in_order(list(self._rows))

    def in_order(self, seeds: list[Support]) -> list[Support]:
        """Some sets of qubits, sorted so that neighbours are close."""
        return sorted(seeds, key=lambda seed: sorted(self._ranks[qubit] for qubit in seed))

    def supports_within(self, qubits: Array) -> set[Support]:
        """Those that lie within some qubits."""
        inside = set(qubits.tolist())
        return {s for qubit in inside for s in self._at[qubit] if inside.issuperset(s)}

    def fewest_qubits(self, most: int) -> int:
        """The size at which a patch can have any one string in its core, or more than ``most``."""
        around = {qubit: set().union(*supports) for qubit, supports in self._at.items()}
        if (largest := max(map(len, around.values()), default=0)) > most:
            return largest
        return max((len(set().union(*(around[q] for q in s))) for s in self.supports), default=0)

    def cover(
        self, seeds: Sequence[Support], size: int, ready: Sequence[Array] = ()
    ) -> list[Patch]:
        """Patches with each seed in the core of one, or of its equal.

        The ``ready`` sets of qubits come first. The others are grown to ``size`` around the seeds.
        """
        waiting: dict[int, list[int]] = defaultdict(list)
        for number, seed in enumerate(seeds):
            waiting[seed[0]].append(number)
        grown = (
            (seed, self._grown(seed, size)) for k, seed in enumerate(seeds) if k in waiting[seed[0]]
        )
        distinct: dict[int, Patch] = {}
        for seed, qubits in chain((((), each.tolist()) for each in ready), grown):
            held = self._held(seed, set(qubits))
            found = [k for qubit in qubits for k in waiting[qubit] if held.issuperset(seeds[k])]
            for number in found:
                waiting[seeds[number][0]].remove(number)
            if found:
                patch = Patch(np.array(qubits), [])
                distinct.setdefault(self._mark_of(patch), patch).seeds.extend(found)
        return list(distinct.values())

    def _held(self, seed: Support, inside: set[int]) -> set[int]:
        """The core of a patch, or if that lacks its seed, the qubits that are nearly as whole."""
        core = {qubit for qubit in inside if all(map(inside.issuperset, self._at[qubit]))}
        if core.issuperset(seed):
            return core
        least = _NEARLY_AS_WHOLE * min(self._kept(qubit, inside) for qubit in seed)
        return {qubit for qubit in inside if self._kept(qubit, inside) >= least}

    def _grown(self, seed: Support, size: int) -> list[int]:
        """Add the nearest qubit, and of equals the one that does most to complete strings."""
        distances = dict.fromkeys(seed, 0)
        begun = {support: 1 for qubit in seed for support in self._at[qubit]}
        while len(distances) < size:
            gains: dict[int, float] = defaultdict(float)
            nearest: dict[int, int] = {}
            for support, distance in begun.items():
                missing = [qubit for qubit in support if qubit not in distances]
                for qubit in missing:
                    gains[qubit] += self._sizes[support] / len(missing) ** 2
                    nearest.setdefault(qubit, distance)
            if not gains:
                break
            most = max(gains.values()) or 1.0
            options = (
                (nearest[q], -round(gain / most, _TIE_DIGITS), -self._ranks[q], q)
                for q, gain in gains.items()
            )
            distance, *_, added = min(options)
            distances[added] = distance
            for support in self._at[added]:
                begun.setdefault(support, distance + 1)
        return list(distances)

    def _kept(self, qubit: int, inside: set[int]) -> float:
        """The share of the squares of a qubit's links that lie within some qubits."""
        squares = {s: self._sizes[s] ** 2 for s in self._at[qubit] if len(s) > 1}
        kept = sum(square for support, square in squares.items() if inside.issuperset(support))
        return kept / (sum(squares.values()) or 1.0)

    def _mark_of(self, patch: Patch) -> int:
        supports = self.supports_within(patch.grown)
        rows = np.array([row for support in supports for row in self._rows[support]], dtype=int)
        strings = self._strings.take(rows).on(patch.qubits)
        return int(with_surroundings(strings, self._marks[rows], _TELLING_REACH).sum())


def _banded_ranks(strings: Terms) -> list[int]:
    """Each qubit's place in an order that keeps linked qubits close."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    entries = np.ones(len(strings.qubits)), strings.qubits, strings.offsets
    touches = csr_array(entries, shape=(len(strings), strings.num_qubits))
    graph = csr_array(touches.T @ touches)
    graph.sort_indices()
    return list(np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True)[::-1]).tolist())
