"""Colours for terms that commute, and for blocks that share no qubit."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
import rustworkx as rx

from qiskit_replica.design.formulas.term_blocks import flip_fingerprints, numbered
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms


def block_qubits(terms: Terms, blocks: Array) -> dict[int, tuple[int, ...]]:
    """The rising qubits of each block."""
    found: dict[int, set[int]] = defaultdict(set)
    for block, qubit in zip(blocks[terms.rows].tolist(), terms.qubits.tolist(), strict=True):
        found[block].add(qubit)
    return {block: tuple(sorted(qubits)) for block, qubits in found.items()}


def disjoint_colours(supports: Sequence[tuple[int, ...]]) -> list[int]:
    """Few colours, from 0 upwards, such that sets of one colour share no qubit.

    Going by direction and then by place gives a lattice a regular pattern, and so few classes.
    Where that takes more colours than a qubit has bonds, an algorithm for graphs has its turn.
    """

    def rank(number: int) -> tuple[int, ...]:
        qubits = supports[number]
        return -len(qubits), qubits[-1] - qubits[0], *qubits

    busy: dict[int, set[int]] = defaultdict(set)
    colours = [0] * len(supports)
    for number in sorted(range(len(supports)), key=rank):
        taken = set().union(*(busy[qubit] for qubit in supports[number]))
        colours[number] = next(colour for colour in count() if colour not in taken)
        for qubit in supports[number]:
            busy[qubit].add(colours[number])
    degree = max(Counter(qubit for qubits in supports for qubit in qubits).values(), default=0)
    is_graph = len({qubits for qubits in supports if len(qubits) == 2}) == len(supports)
    if not is_graph or len(set(colours)) <= degree:
        return colours
    graph: rx.PyGraph = rx.PyGraph()
    graph.extend_from_edge_list([(first, second) for first, second in supports])
    is_bipartite = rx.is_bipartite(graph)
    found = (rx.graph_bipartite_edge_color if is_bipartite else rx.graph_misra_gries_edge_color)(
        graph
    )
    others = numbered(found[edge] for edge in range(len(supports))).tolist()
    return min(colours, others, key=max)


def commuting_colours(terms: Terms, blocks: Array) -> Array:
    """A colour for each term, from 0 upwards, such that terms of one colour commute.

    The blocks of Z letters stay together. Fields cost no two-qubit gate, so they are coloured last.
    """
    is_field = ~np.isin(blocks, blocks[terms.lengths > 1])
    colours = np.full(len(terms), -1)
    if not is_field.all():
        colours[~is_field] = _block_colours(terms.take(~is_field), blocks[~is_field])
    return with_field_colours(terms, colours)


def with_field_colours(terms: Terms, colours: Array) -> Array:
    """Some colours, with the first that suits them for the fields of each letter, which have -1."""
    colours, is_field, clashes = colours.copy(), colours < 0, terms.product_powers(terms).tocoo()
    first_letters = terms.letters[terms.offsets[:-1]]
    for letter in np.unique(first_letters[is_field]):
        members = is_field & (first_letters == letter)
        taken = set(colours[clashes.col[members[clashes.row]]].tolist())
        colours[members] = next(colour for colour in count() if colour not in taken)
    return colours


def _block_colours(terms: Terms, blocks: Array) -> list[int]:
    """Those by which blocks clash, unless as few keep them apart altogether."""
    flips = np.bincount(blocks, flip_fingerprints(terms) != 0) > 0
    nodes = numbered(np.where(flips[blocks], blocks, -1).tolist())
    clashes = terms.product_powers(terms).tocoo()
    edges = np.unique(np.column_stack([nodes[clashes.row], nodes[clashes.col]]), axis=0)
    graph: rx.PyGraph = rx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(nodes.max() + 1))
    graph.add_edges_from_no_data([(first, second) for first, second in edges.tolist()])
    by_node = rx.graph_greedy_color(graph, strategy=rx.ColoringStrategy.Saturation)
    by_clashes = [by_node[node] for node in nodes.tolist()]
    if not flips[blocks].all():
        return by_clashes
    supports = block_qubits(terms, blocks)
    by_block = dict(zip(supports, disjoint_colours(list(supports.values())), strict=True))
    return min([by_block[block] for block in blocks.tolist()], by_clashes, key=max)
