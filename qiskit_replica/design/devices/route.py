"""A route: the wiring of qubits that swap their way to and fro through the stops of one sweep.

*Position* ``k`` is the order of the qubits before the swaps of stop ``k``. That stop's blocks can
run at positions ``k`` and ``k + 1``, and a swap that follows a block on its pair merges with it.
Two modes are *crossed* while an odd number of fermionic swaps has left a CZ between them.

The swaps are Clifford gates, so the circuit is the same product of rotations as without them, and
no fit, estimate or bound needs to know of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from itertools import accumulate
from operator import xor
from typing import ClassVar, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import SwapGate, UnitaryGate

from qiskit_replica.circuits.gate_counts import GATES_OF_ANY_BLOCK
from qiskit_replica.design.devices.fermions import NO_SPECIES
from qiskit_replica.design.devices.swap_search import exchange
from qiskit_replica.design.formulas.block_gates import BlockGate, block_gates, block_pairs
from qiskit_replica.design.formulas.colouring import with_field_colours
from qiskit_replica.design.formulas.costs import Measure, Pair
from qiskit_replica.design.formulas.groups import FIELD_ROUND, AngledGroup, Group, Wiring
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import LETTERS, Pauli, Terms

_GATES_OF_A_FERMIONIC_SWAP = 2
"""It has the couplings XX and YY, as a hop does, where a plain swap has all three."""


class _Move(NamedTuple):
    """The blocks that some layer, if any, has at a stop, and then perhaps the stop's swaps."""

    layer: int | None
    stop: int
    position: int
    is_passing: bool = False


class _Walk(NamedTuple):
    start: int
    moves: list[_Move]
    end: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Route(Wiring):
    """The wiring of a sweep, whose rounds are its stops. ``places`` are those of position 0.

    Attributes:
        swaps: The pairs that swap at each stop.
        stops: The stop of each string on more than one qubit.
        species: That of each qubit.
        links: The pairs of the device's qubits that have gates.
    """

    swaps: list[list[Pair]]
    stops: dict[Pauli, int]
    species: Array
    links: frozenset[Pair]
    is_routed: ClassVar[bool] = True
    _costs: dict[tuple[Group | None, int, bool, Measure], int] = field(default_factory=dict)

    def gates(self, strings: dict[int, Pauli]) -> list[BlockGate]:
        """Those of a block whose ends are neighbours."""
        return _bond_gates(tuple(strings.items()))

    def rounds(self, group: Group, supports: dict[int, tuple[int, ...]]) -> list[int]:
        """The stop of each block."""
        known = (filter(self.stops.__contains__, group.strings[b].values()) for b in supports)
        return [self.stops[next(strings)] for strings in known]

    def labels(self, terms: Terms, blocks: Array) -> Array:
        """A group for each stretch of stops whose terms commute, with fields after the first."""
        stops, clashes = Group(terms, blocks, self).rounds, terms.product_powers(terms).tocoo()
        colours, first = np.full(len(terms), -1), 0
        for stop in np.unique(stops[stops != FIELD_ROUND]).tolist():
            others = stops[clashes.col[stops[clashes.row] == stop]]
            is_new = colours.max() < 0 or ((first <= others) & (others < stop)).any()
            colours[stops == stop] = colours.max() + is_new
            first = stop if is_new else first
        stretches = colours.max(initial=-1) + 1
        colours = with_field_colours(terms, colours)
        order = np.where((colours < stretches) & (colours > 0), colours + len(terms), colours)
        return np.unique(order, return_inverse=True)[1]

    def are_free(self, spares: Terms) -> Array:
        """As for any wiring, but none that flips a mode, since it would get a string."""
        flips = (spares.letters != LETTERS.index("Z")) & (self.species[spares.qubits] != NO_SPECIES)
        return super().are_free(spares) & (np.bincount(spares.rows, flips, len(spares)) == 0)

    def cost(self, groups: Sequence[Group], measure: Measure) -> int:
        """That of a layer of each group in turn, swaps included."""
        walk, total = self._walk(groups), 0
        moves = [move for move in walk.moves if move.stop != FIELD_ROUND]
        for end, (layer, stop, *_) in zip(
            (walk.start, walk.end), moves[:1] + moves[-1:], strict=False
        ):
            # A CZ merges with a block that has the coupling ZZ.
            gates = [] if layer is None else groups[layer].round_gates[stop]
            total += measure(sorted(self._crossed[end] - _pairs_with_zz(gates)))
        for layer, stop, _, is_passing in moves:
            key = None if layer is None else groups[layer], stop, is_passing
            if (*key, measure) not in self._costs:
                self._costs[*key, measure] = measure(self._pairs(*key))
            total += self._costs[*key, measure]
        return total

    def circuit(self, layers: Sequence[AngledGroup]) -> QuantumCircuit:
        """The gates of some layers, on qubits that keep their names.

        A swap is written as its matrix and then a ``swap`` gate, which undoes it. Qiskit's
        ``ElidePermutations`` turns the second into a change of the layout.
        """
        walk = self._walk([layer.group for layer in layers])
        circuit, matrix = QuantumCircuit(len(self.species)), UnitaryGate(SwapGate().to_matrix())

        @cache
        def on_pairs(stop: int, position: int, group: Group) -> set[Pair]:
            return self._crossed[position].intersection(self._pairs(group, stop, False))

        def toggle(pairs: Sequence[Pair]) -> None:
            for pair in pairs:
                circuit.cz(*pair)

        toggle(sorted(self._crossed[walk.start]))
        for number, stop, position, is_passing in walk.moves:
            if number is not None:
                # The CZ between a block's own ends would change its letters.
                crossed = sorted(on_pairs(stop, position, layers[number].group))
                toggle(crossed)
                circuit.compose(layers[number].circuit(stop), inplace=True, copy=False)
                toggle(crossed)
            for pair in self.swaps[stop] if is_passing else ():
                toggle([pair] if self._are_modes(pair) else [])
                circuit.append(matrix, pair, copy=False)
                circuit.swap(*pair)
        toggle(sorted(self._crossed[walk.end]))
        return circuit

    def start_places(self, groups: Sequence[Group]) -> tuple[int, ...]:
        """The device's qubit on which each starts, in a circuit of those layers."""
        return tuple(self._places[self._walk(groups).start].tolist())

    def _walk(self, groups: Sequence[Group]) -> _Walk:
        """The moves that run a layer of each group in turn, and swap only to get on."""
        visits = list(_visits(groups))
        stops = [stop for _, stop in visits if stop != FIELD_ROUND] or [0]
        is_rising = next((stop > stops[0] for stop in stops if stop != stops[0]), False)
        start = position = self._open_below[stops[0] + is_rising]
        moves: list[_Move] = []
        latest = None

        def go_to(goal: int) -> None:
            nonlocal position
            while position != goal:
                stop = position if position < goal else position - 1
                if latest is not None and moves[latest][1:] == (stop, position, False):
                    moves[latest] = moves[latest]._replace(is_passing=True)
                else:
                    moves.append(_Move(None, stop, position, True))
                position += 1 if position < goal else -1

        for layer, stop in visits:
            if stop != FIELD_ROUND:
                go_to(min(max(position, stop), stop + 1))
                latest = len(moves)
            moves.append(_Move(layer, stop, position))
        go_to(self._open_below[position])
        return _Walk(start, moves, position)

    def _pairs(self, group: Group | None, stop: int, is_passing: bool) -> list[Pair]:
        """The two-qubit gates of a move."""
        gates = group.round_gates[stop] if group else []
        pairs = block_pairs(gates, has_rotations=self.has_rotations)
        swaps = self.swaps[stop] if is_passing else []
        diagonal = _pairs_with_zz(gates)
        merged = [pair for pair in map(_rising, pairs) if pair not in swaps]
        for pair in swaps:
            is_light = self._are_modes(pair) and pair not in diagonal
            merged += [pair] * (_GATES_OF_A_FERMIONIC_SWAP if is_light else GATES_OF_ANY_BLOCK)
        return merged

    def _are_modes(self, pair: Pair) -> bool:
        return bool(self.species[pair[0]] == self.species[pair[1]] != NO_SPECIES)

    @cached_property
    def _places(self) -> list[Array]:
        places = [np.array(self.places)]
        for swaps in self.swaps:
            places.append(places[-1].copy())
            exchange(places[-1], swaps)
        return places

    @cached_property
    def _crossed(self) -> list[set[Pair]]:
        toggled = (set(filter(self._are_modes, swaps)) for swaps in self.swaps)
        return list(accumulate(toggled, xor, initial=set()))

    @cached_property
    def _open_below(self) -> list[int]:
        """For each position, the last up to it at which a circuit can start or end.

        All crossed modes must be neighbours there, so that CZ gates can make or undo the crossing.
        """
        are_open = (
            self.links.issuperset(_rising(places[list(pair)].tolist()) for pair in crossed)
            for places, crossed in zip(self._places, self._crossed, strict=True)
        )
        return list(accumulate((k * is_open for k, is_open in enumerate(are_open)), max))


@lru_cache(maxsize=4096)
def _bond_gates(strings: tuple[tuple[int, Pauli], ...]) -> list[BlockGate]:
    """They are kept, since the search for a route asks for the same in each that it tries."""
    return block_gates({row: (p[0], p[-1]) if len(p) > 2 else p for row, p in strings}, None)


def _pairs_with_zz(gates: Sequence[BlockGate]) -> set[Pair]:
    """Those of ZZ alone, and those of all three couplings, which alone have a ``cy``."""
    return {_rising(gate.qubits) for gate in gates if gate.name in ("rzz", "cy")}


def _rising(pair: Sequence[int]) -> Pair:
    return min(pair), max(pair)


def _visits(groups: Sequence[Group]) -> Iterator[tuple[int, int]]:
    """Each layer's number with each of its stops, from the end that the layer before is nearer."""
    stretches = [[stop for stop in group.round_gates if stop != FIELD_ROUND] for group in groups]
    firsts = [stops[0] for stops in stretches if stops] or [0]
    # The first layer ends on the side of the next.
    last = max(map(max, filter(None, stretches))) if min(firsts[:2]) < firsts[0] else 0
    for layer, (group, stops) in enumerate(zip(groups, stretches, strict=True)):
        if stops and abs(last - stops[-1]) < abs(last - stops[0]):
            stops.reverse()
        last = stops[-1] if stops else last
        fields = [FIELD_ROUND] * (FIELD_ROUND in group.round_gates)
        yield from ((layer, stop) for stop in fields + stops)
