"""The search for swaps that bring each of some pairs of qubits together once.

The pairs may meet in any order, since any order of the terms is a product formula. A swap on a pair
that has a block merges with it, and so costs little. Lao and Browne use the same two freedoms
(arXiv:2108.02099).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import rustworkx as rx

from qiskit_replica.design.formulas.colouring import disjoint_colours
from qiskit_replica.design.formulas.costs import Pair
from qiskit_replica.pauli.arrays import Array

# These numbers decide only how short a sweep is found.

_MERGED_SWAP_COST = 1 / 3
"""What a swap costs beside a block, as a share of what it costs alone."""

_WORTH_A_PLACE = 0.3
"""A swap joins a layer if it gains at least this share of what the layer's best did."""

_NO_GAIN = 1e-9
"""Gains that differ by less differ by rounding, and the first such link wins."""

_NOISE = 0.3
"""The relative scatter that a seeded try gives each gain."""


class Sweep(NamedTuple):
    """Swaps in layers, each of which is a *stop*, and where each block runs.

    Attributes:
        sites: The site of each qubit before the first stop.
        swaps: The pairs of qubits that swap at each stop, after its blocks.
        stops: The stop of each block.
    """

    sites: Array
    swaps: list[list[Pair]]
    stops: list[int]


def sweeps(
    pairs: Sequence[Pair], links: Sequence[Pair], sites: Array, seed: int
) -> Iterator[Sweep]:
    """Some sweeps over blocks on ``pairs`` of qubits, with gates only on ``links`` of sites.

    Swaps before the first block cost nothing, as they only choose where the qubits start. So each
    sweep but the first begins where some of the first one's swaps have led.
    """
    region = _Region(links, len(sites), seed)
    first = region.swap_layers(pairs, sites)
    for count in sorted({0, min(1, len(first)), len(first) // 2, len(first)}):
        moved = sites.copy()
        for layer in first[:count]:
            exchange(moved, layer)
        layers = region.swap_layers(pairs, moved) if count else first
        swaps, stops = region.scheduled(pairs, moved, layers)
        yield Sweep(sites, first[:count] + swaps, [count + stop for stop in stops])


def exchange(sites: Array, swaps: Sequence[Pair]) -> None:
    """Swap the sites of some pairs of qubits, in place."""
    for first, second in swaps:
        sites[[first, second]] = sites[[second, first]]


class _Region:
    """Connected sites, as many as there are qubits."""

    def __init__(self, links: Sequence[Pair], size: int, seed: int) -> None:
        graph: rx.PyGraph = rx.PyGraph()
        graph.add_nodes_from(range(size))
        graph.add_edges_from_no_data(list(links))
        self._links, self._distances = np.array(links), rx.distance_matrix(graph)
        self._nearness = 1 / np.maximum(self._distances, 1)
        self._random, self._noise = np.random.default_rng(seed), _NOISE * bool(seed)

    def swap_layers(self, pairs: Sequence[Pair], sites: Array) -> list[list[Pair]]:
        """Layers of swaps, before or after one of which each pair is linked."""
        sites, layers = sites.copy(), list[list[Pair]]()
        waiting = np.zeros(self._distances.shape)
        waiting[tuple(np.transpose(pairs))] = 1
        waiting = np.maximum(waiting, waiting.T)
        can_merge = waiting > 0
        while True:
            waiting[self._distances[np.ix_(sites, sites)] == 1] = 0
            if not waiting.any():
                return layers
            layer = self._best_layer(waiting, can_merge, sites)
            for swaps in [layer] if layer else self._forced_swaps(waiting, sites):
                exchange(sites, swaps)
                layers.append(swaps)
                for first, second in swaps:
                    can_merge[first, second] = can_merge[second, first] = False

    def _best_layer(self, waiting: Array, can_merge: Array, sites: Array) -> list[Pair]:
        """Swaps on different qubits that bring the waiting pairs nearer, the best first."""
        holders, (left, right) = np.argsort(sites), self._links.T
        worth = 1 / np.where(can_merge[holders[left], holders[right]], _MERGED_SWAP_COST, 1)
        worth *= np.exp(self._random.normal(0, self._noise, len(worth)))
        changes = self._nearness[right] - self._nearness[left]
        layer, least = list[Pair](), _NO_GAIN
        while True:
            by_site = waiting[np.ix_(holders, holders)]
            gains = worth * np.sum((by_site[left] - by_site[right]) * changes, axis=1)
            best = int(np.argmax(np.round(gains / _NO_GAIN)))
            if gains[best] < least:
                return layer
            if not layer:
                least = max(least, _WORTH_A_PLACE * gains[best])
            link = self._links[best]
            layer.append((int(holders[link].min()), int(holders[link].max())))
            holders[link] = holders[link[::-1]]
            worth[(self._links[:, :, None] == link).any(axis=(1, 2))] = 0

    def _forced_swaps(self, waiting: Array, sites: Array) -> Iterator[list[Pair]]:
        """Where no swap gains, those that link the nearest waiting pair. The caller makes each."""
        apart = np.where(waiting > 0, self._distances[np.ix_(sites, sites)], np.inf)
        mover, goal = map(int, np.unravel_index(np.argmin(apart), apart.shape))
        while self._distances[sites[mover], sites[goal]] > 1:
            beside = np.flatnonzero(self._distances[sites[mover], sites] == 1)
            other = int(beside[np.argmin(self._distances[sites[beside], sites[goal]])])
            yield [(min(mover, other), max(mover, other))]

    def scheduled(
        self, pairs: Sequence[Pair], sites: Array, layers: list[list[Pair]]
    ) -> tuple[list[list[Pair]], list[int]]:
        """The swaps of each stop and the stop of each block, all as early as they can be."""
        steps = _without_last_swaps(list(self._steps(pairs, sites.copy(), layers)))
        free_from: dict[int, int] = defaultdict(int)
        stops, swaps = [0] * len(pairs), defaultdict[int, list[Pair]](list)
        for pair, block, is_swapped in steps:
            stop = max(free_from[qubit] for qubit in pair)
            free_from.update(dict.fromkeys(pair, stop + 1))
            if block is not None:
                stops[block] = stop
            if is_swapped:
                swaps[stop].append(pair)
        return [swaps[stop] for stop in range(max(stops) + 1)], stops

    def _steps(
        self, pairs: Sequence[Pair], sites: Array, layers: list[list[Pair]]
    ) -> Iterator[_Step]:
        """Each block with a swap on its pair if there is one, or else as soon as it is linked."""
        swapped = {pair for layer in layers for pair in layer}
        merged = {pair: block for block, pair in enumerate(pairs) if pair in swapped}
        alone = sorted(set(range(len(pairs))) - set(merged.values()))
        for layer in [*layers, []]:
            linked = [k for k in alone if self._distances[tuple(sites[list(pairs[k])])] == 1]
            alone = sorted(set(alone) - set(linked))
            colours = disjoint_colours([tuple(sorted(sites[list(pairs[k])])) for k in linked])
            for _, block in sorted(zip(colours, linked, strict=True)):
                yield _Step(pairs[block], block, False)
            for pair in layer:
                yield _Step(pair, merged.pop(pair, None), True)
            exchange(sites, layer)


class _Step(NamedTuple):
    pair: Pair
    block: int | None
    is_swapped: bool


def _without_last_swaps(steps: list[_Step]) -> list[_Step]:
    """The steps without the swaps that no later one needs."""
    kept, needed = [], set[int]()
    for step in reversed(steps):
        if not needed.isdisjoint(step.pair):
            kept.append(step)
        elif step.block is not None:
            kept.append(step._replace(is_swapped=False))
        else:
            continue
        needed.update(step.pair)
    return kept[::-1]
