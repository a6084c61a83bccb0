"""The wirings in which some terms can run on a device."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.transpiler.passes import SabreLayout

from qiskit_replica.design.devices.device import Device
from qiskit_replica.design.devices.fermions import NO_SPECIES, Bonds, bonds_of, in_species_order
from qiskit_replica.design.devices.route import Route
from qiskit_replica.design.devices.swap_search import sweeps
from qiskit_replica.design.formulas.costs import Pair, gate_count, gate_depth
from qiskit_replica.design.formulas.grouping import grouped
from qiskit_replica.design.formulas.groups import Group, Wiring
from qiskit_replica.design.formulas.term_blocks import block_numbers
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms

# These numbers decide only how good a route is found.

_SEEDED_WORK, _MOST_SEEDS = 10_000, 12
"""The search for swaps has as many seeds as make up this product of bonds and qubits."""

_DEPTH_POWER = 0.3
"""A route is judged by its gates, times its depth to this power."""


def wirings_on(device: Device, terms: Terms) -> list[Wiring]:
    """A layout if the terms need no swaps. Else the best route, if there is one, and no layout.

    The last is left to Qiskit's router, which sees the whole circuit and blocks of any width.
    """
    terms = terms.take(terms.lengths > 0).merged()
    key = terms.num_qubits, frozenset(terms.fingerprints.tolist())
    if key not in device.wirings:
        widths = [len(part.active_qubits) for part in terms.components()]
        device.require_room(terms.num_qubits, max(widths, default=0))
        device.wirings[key] = _wirings(device, terms)
    return device.wirings[key]


def _wirings(device: Device, terms: Terms) -> list[Wiring]:
    plain = grouped(terms)
    pairs = {(min(p), max(p)) for group in (*plain.groups, plain.central) for p in group.pairs}
    kinds = (True, False) if device.pairs(with_rotations=True) else (False,)
    for has_rotations in kinds:
        if places := device.layout(pairs, terms.num_qubits, with_rotations=has_rotations):
            return [Wiring(None, has_rotations, places)]
    unplaced = Wiring(None, device.pairs(with_rotations=True) == device.pairs())
    blocks = block_numbers(terms)
    if (bonds := bonds_of(terms, blocks)) is None:
        return [unplaced]

    def price(route: Route) -> float:
        # What one more sweep there and back adds.
        group = Group(terms, blocks, route)
        gates, depth = (
            route.cost([group] * 4, measure) - route.cost([group] * 2, measure)
            for measure in (gate_count, gate_depth)
        )
        return float(gates * depth**_DEPTH_POWER)

    routes = _routes(device, terms, blocks, bonds, unplaced.has_rotations)
    best = min(routes, key=price, default=None)
    return [best, unplaced] if best else [unplaced]


def _routes(
    device: Device, terms: Terms, blocks: Array, bonds: Bonds, has_rotations: bool
) -> Iterator[Route]:
    """Those of each sweep that is found. It numbers only the qubits that have bonds."""
    qubits = np.unique(list(bonds.ends.values()))
    numbers = {qubit: number for number, qubit in enumerate(qubits.tolist())}
    pairs = [(numbers[first], numbers[second]) for first, second in bonds.ends.values()]
    strings = [(p, block) for (p, _), block in zip(terms.pairs(), blocks.tolist(), strict=True)]
    seeds = range(min(_MOST_SEEDS, 1 + _SEEDED_WORK // (len(pairs) * len(qubits))))
    sites = np.empty(terms.num_qubits, dtype=int)
    sites[np.setdiff1d(range(len(sites)), qubits)] = range(len(qubits), len(sites))
    for links, starts in _regions(device, pairs, bonds.species[qubits]):
        region = device.layout(links, terms.num_qubits, with_rotations=has_rotations)
        if region is None:
            continue
        for start, seed in product(starts, seeds):
            for sweep in sweeps(pairs, links, start, seed):
                sites[qubits] = sweep.sites
                stops = dict(zip(bonds.ends, sweep.stops, strict=True))
                yield Route(
                    has_rotations=has_rotations,
                    places=tuple(region[site] for site in sites),
                    swaps=[_renamed(layer, qubits.tolist()) for layer in sweep.swaps],
                    stops={pauli: stops[block] for pauli, block in strings if block in stops},
                    species=bonds.species,
                    links=frozenset(_renamed(links, region)),
                )


def _renamed(pairs: list[Pair], names: Sequence[int]) -> list[Pair]:
    return [(min(names[a], names[b]), max(names[a], names[b])) for a, b in pairs]


def _regions(
    device: Device, pairs: list[Pair], species: Array
) -> Iterator[tuple[list[Pair], list[Array]]]:
    """The links of some sites, and the site of each qubit in each order worth starting from.

    The first is a line, on which alone modes keep their order. The second is Qiskit's choice.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = len(species)
    graph = csr_array((np.ones(len(pairs)), np.transpose(pairs)), shape=(size, size))
    banded = np.argsort(reverse_cuthill_mckee(graph))
    yield list(pairwise(range(size))), [np.arange(size), in_species_order(banded, species)]
    if (species != NO_SPECIES).any():
        return
    circuit, coupling_map = QuantumCircuit(size), device.coupling_map()
    for pair in pairs:
        circuit.cz(*pair)
    places = SabreLayout(coupling_map, seed=0, swap_trials=20, layout_trials=20)(circuit).layout
    chosen = coupling_map.reduce(places.initial_index_layout(True), check_if_connected=False)
    if rx.is_weakly_connected(chosen.graph):
        yield sorted(pair for pair in chosen.get_edges() if pair[0] < pair[1]), [np.arange(size)]
