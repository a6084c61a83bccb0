"""A Hamiltonian in few groups of commuting terms, each of which is one layer of a formula."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qiskit_replica.circuits.layers import Layering
from qiskit_replica.design.formulas.costs import Measure, gate_count
from qiskit_replica.design.formulas.groups import Group, Wiring
from qiskit_replica.design.formulas.symmetries import tie_numbers
from qiskit_replica.design.formulas.term_blocks import block_numbers, kind_names, numbered
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.estimates.marks import (
    mixed,
    size_marks,
    summed,
    with_state,
    with_surroundings,
)


@dataclass(frozen=True, eq=False)
class GroupedTerms:
    """Strings with a group, a kind, a block and a tie each.

    Attributes:
        terms: The strings. A coefficient times a weight is an angle.
        labels: The group of each string. A sweep runs through the groups in this order.
        kinds: The kind of each string, numbered within its group.
        blocks: Strings with the same number share their gates.
        ties: Strings with the same number always get the same weight.
        is_spare: Whether a string is no term of the Hamiltonian, and runs because it is free.
        shape: The number of groups, and the most kinds in one.
        central: The blocks that commute with all others, and so run once for the whole time.
        state: The two amplitudes of each qubit, if the circuit is for one product state.
        whole: The grouping that this one is a patch of, if any, and its strings' rows there.
    """

    terms: Terms
    labels: Array
    kinds: Array
    blocks: Array
    ties: Array
    is_spare: Array
    shape: tuple[int, int]
    central: Group
    state: Array | None = None
    whole: tuple[GroupedTerms, Array] | None = None
    _patches: dict[tuple[int, ...], GroupedTerms] = field(default_factory=dict, init=False)
    _classes: dict[int, Array] = field(default_factory=dict, init=False)

    @cached_property
    def target(self) -> Terms:
        """The Hamiltonian, without the blocks that run once."""
        return self.terms.take(~self.is_spare)

    @cached_property
    def members(self) -> list[Array]:
        """The rows of each group's strings. Those of a patch may be empty."""
        return [np.flatnonzero(self.labels == label) for label in range(self.shape[0])]

    @cached_property
    def groups(self) -> list[Group]:
        """The groups."""
        return [Group(self.terms.take(r), self.blocks[r], self.wiring) for r in self.members]

    @property
    def wiring(self) -> Wiring:
        """That of all its groups."""
        return self.central.wiring

    def cost(self, labels: Iterable[int], measure: Measure = gate_count) -> int:
        """That of a layer of each of some groups in turn, and then of the blocks that run once."""
        return self.wiring.cost([*(self.groups[label] for label in labels), self.central], measure)

    @cached_property
    def kind_pairs(self) -> set[tuple[int, int]]:
        """Each group and kind that some string has."""
        return set(zip(self.labels.tolist(), self.kinds.tolist(), strict=True))

    @cached_property
    def marks(self) -> Array:
        """A hash of what each string is by itself, which is the same at any time."""
        if self.whole:
            whole, rows = self.whole
            return np.asarray(whole.marks[rows])
        marks = mixed(self.labels, self.kinds, size_marks(self.terms.coefficients))
        return with_state(self.terms, marks, self.state)

    def classes(self, reach: int) -> Array:
        """A hash for each string, which is equal where all within some reach looks alike.

        With a reach of 1, that is the strings that share a qubit with it.
        """
        if reach not in self._classes:
            marks = with_surroundings(self.terms, self.marks, reach)
            _, ties = np.unique(self.ties, return_inverse=True)
            self._classes[reach] = summed(ties, marks, len(marks))[ties]
        return self._classes[reach]

    def patch(self, qubits: Array) -> GroupedTerms:
        """The strings within some rising qubits, as a Hamiltonian of its own in the same groups."""
        key = tuple(qubits.tolist())
        if key not in self._patches:
            rows, central = np.flatnonzero(self.terms.within(qubits)), self.central
            inside = central.terms.within(qubits)
            self._patches[key] = replace(
                self.taken(rows),
                terms=self.terms.take(rows).on(qubits),
                central=Group(central.terms.take(inside).on(qubits), central.blocks[inside]),
                state=None if self.state is None else self.state[qubits],
                whole=(self, rows),
            )
        return self._patches[key]

    def taken(self, rows: Array) -> GroupedTerms:
        """The strings at some positions, each with all that is known of it."""
        arrays = self.labels, self.kinds, self.blocks, self.ties, self.is_spare
        labels, kinds, blocks, ties, is_spare = (array[rows] for array in arrays)
        known = self.terms.take(rows), labels, kinds, blocks, ties, is_spare
        return GroupedTerms(*known, self.shape, self.central, self.state)


def grouped(terms: Terms, wiring: Wiring | None = None, state: Array | None = None) -> GroupedTerms:
    """Few groups for some distinct strings, which do not depend on the order of the strings."""
    strings = [pauli for pauli, _ in terms.pairs()]
    terms = terms.take(np.array(sorted(range(len(terms)), key=strings.__getitem__), dtype=int))
    blocks, wiring = block_numbers(terms), wiring or Wiring()
    is_central = ~np.isin(blocks, blocks[terms.anticommuting()])
    central = Group(terms.take(is_central), blocks[is_central], wiring)
    terms, blocks = terms.take(~is_central), blocks[~is_central]
    labels = wiring.labels(terms, blocks)
    count = int(labels.max(initial=-1)) + 1

    ties = tie_numbers(terms, blocks, state)
    names, kinds = np.array(kind_names(terms, ties)), np.zeros(len(terms), dtype=np.int64)
    for label in range(count):
        kinds[labels == label] = numbered(names[labels == label].tolist())
    shape, is_spare = (count, int(kinds.max(initial=0)) + 1), np.zeros(len(terms), dtype=bool)
    return GroupedTerms(terms, labels, kinds, blocks, ties, is_spare, shape, central, state)


def grouped_as_written(terms: Terms, grouping: GroupedTerms) -> GroupedTerms:
    """The groups whose sweep is the product of a grouping's terms in the order of ``terms``."""
    terms = terms.take(~np.isin(terms.fingerprints, grouping.central.terms.fingerprints))
    rows, never = np.arange(len(terms)), np.zeros(len(terms), dtype=bool)
    found, labels = np.unique(Layering(terms, rows, never).levels(), return_inverse=True)
    blocks = np.empty_like(rows)
    for label in range(len(found)):
        blocks[labels == label] = label * len(terms) + block_numbers(terms.take(labels == label))
    known = terms, labels, np.zeros_like(rows), blocks, rows, never
    return GroupedTerms(*known, (len(found), 1), grouping.central, grouping.state)
