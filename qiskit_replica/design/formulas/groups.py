"""A group of commuting terms as one layer of gates, and the wiring that its gates must suit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import ClassVar

import numpy as np
from qiskit import QuantumCircuit

from qiskit_replica.design.formulas.block_gates import (
    BlockGate,
    Couplings,
    block_gates,
    block_pairs,
)
from qiskit_replica.design.formulas.colouring import (
    block_qubits,
    commuting_colours,
    disjoint_colours,
)
from qiskit_replica.design.formulas.costs import Measure, Pair, gate_count
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Pauli, Terms

FIELD_ROUND = -1
"""The round of the terms on one qubit."""


@dataclass(frozen=True, eq=False)
class Wiring:
    """Where gates may act and what they cost, for qubits that stay where they are.

    Attributes:
        couplings: The pairs that gates may act on, or ``None`` for any.
        has_rotations: Whether a rotation such as ``rzz`` is one gate, and not two CX.
        places: The qubit of a device for each, if that is settled.
    """

    couplings: Couplings | None = None
    has_rotations: bool = False
    places: tuple[int, ...] | None = None
    is_routed: ClassVar[bool] = False

    def gates(self, strings: dict[int, Pauli]) -> list[BlockGate]:
        """Those of a block."""
        return block_gates(strings, self.couplings)

    def rounds(self, group: Group, supports: dict[int, tuple[int, ...]]) -> list[int]:
        """The round of each of some blocks of a group, given their qubits."""
        if all(map(group.is_controlled, supports)):
            # Their controls meet only CZ gates, which commute, so they may share them.
            return [0] * len(supports)
        return disjoint_colours(list(supports.values()))

    def labels(self, terms: Terms, blocks: Array) -> Array:
        """The group of each term, numbered in the order of a sweep."""
        colours = commuting_colours(terms, blocks)
        members = (colours == colour for colour in np.unique(colours))
        costs = [Group(terms.take(rows), blocks[rows], self).cost() for rows in members]
        # The two ends of a sweep merge with the sweeps beside it, so the dearest groups go there.
        by_cost = np.argsort(np.negative(costs), kind="stable")
        return np.asarray(np.argsort(np.roll(by_cost, -1))[colours])

    def are_free(self, spares: Terms) -> Array:
        """Which of some fields and second couplings could run with no further two-qubit gate."""
        return (spares.lengths == 1) | (not self.has_rotations)

    def cost(self, groups: Sequence[Group], measure: Measure) -> int:
        """That of a layer of each group in turn."""
        return sum(group.cost(measure) for group in groups)

    def circuit(self, layers: Sequence[AngledGroup]) -> QuantumCircuit:
        """The gates of some layers in turn."""
        circuit = QuantumCircuit(layers[0].group.terms.num_qubits)
        for layer in layers:
            circuit.compose(layer.circuit(), inplace=True, copy=False)
        return circuit

    def start_places(self, groups: Sequence[Group]) -> tuple[int, ...] | None:
        """The device's qubit on which each starts, in a circuit of those layers."""
        return self.places


@dataclass(frozen=True, eq=False)
class Group:
    """Terms that commute, with the time in their coefficients.

    Attributes:
        blocks: The block of each term.
    """

    terms: Terms
    blocks: Array
    wiring: Wiring = field(default_factory=Wiring)
    _costs: dict[Measure, int] = field(default_factory=dict, init=False)

    @cached_property
    def rounds(self) -> Array:
        """For each term, the round in which its block runs beside others."""
        supports = {b: q for b, q in block_qubits(self.terms, self.blocks).items() if len(q) > 1}
        by_block = dict(zip(supports, self.wiring.rounds(self, supports), strict=True))
        return np.array([by_block.get(b, FIELD_ROUND) for b in self.blocks.tolist()], dtype=int)

    @cached_property
    def round_gates(self) -> dict[int, list[BlockGate]]:
        """The gates of each round, rising, with the blocks in step for a low depth."""
        by_round: dict[int, list[list[BlockGate]]] = defaultdict(list)
        for block, strings in self.strings.items():
            by_round[int(self.rounds[min(strings)])].append(self._gates[block])
        return {
            number: [gate for moment in zip_longest(*by_round[number]) for gate in moment if gate]
            for number in sorted(by_round)
        }

    @cached_property
    def gates(self) -> list[BlockGate]:
        """The gates of a layer."""
        return [gate for gates in self.round_gates.values() for gate in gates]

    @cached_property
    def pairs(self) -> list[Pair]:
        """The qubits of each two-qubit gate of a layer."""
        return block_pairs(self.gates, has_rotations=self.wiring.has_rotations)

    def cost(self, measure: Measure = gate_count) -> int:
        """That of a layer, without any swaps."""
        if measure not in self._costs:
            self._costs[measure] = measure(self.pairs)
        return self._costs[measure]

    @cached_property
    def strings(self) -> dict[int, dict[int, Pauli]]:
        """Those of each block, by row."""
        strings: dict[int, dict[int, Pauli]] = defaultdict(dict)
        for row, (pauli, _) in enumerate(self.terms.pairs()):
            strings[int(self.blocks[row])][row] = pauli
        return strings

    def is_controlled(self, block: int) -> bool:
        """Whether a block is a rotation of one qubit that others control by CZ gates."""
        if min(map(len, self.strings[block].values())) > 1:
            return False
        return all(gate.name in ("cz", "rx", "ry") for gate in self._gates[block])

    @cached_property
    def _gates(self) -> dict[int, list[BlockGate]]:
        return {block: self.wiring.gates(strings) for block, strings in self.strings.items()}


@dataclass(frozen=True, eq=False)
class AngledGroup:
    """A layer: a group with an angle for each term."""

    group: Group
    angles: Array
    _circuits: dict[int | None, QuantumCircuit] = field(default_factory=dict, init=False)

    def circuit(self, only_round: int | None = None) -> QuantumCircuit:
        """The gates of one round, or of all."""
        if only_round not in self._circuits:
            group = self.group
            circuit = self._circuits[only_round] = QuantumCircuit(group.terms.num_qubits)
            gates = group.gates if only_round is None else group.round_gates[only_round]
            for name, qubits, row, factor in gates:
                angle = () if row is None else (factor * float(self.angles[row]),)
                getattr(circuit, name)(*angle, *qubits)
        return self._circuits[only_round]
