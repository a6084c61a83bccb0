"""The pair of qubits on which each block can run, with Jordan-Wigner strings left to the swaps.

A hop between two modes has a Z on each mode between them. A fermionic swap is a swap and a CZ, and
that CZ takes the one mode's Z off the other's strings or puts it on. So if modes start along a line
in their own order and only swap like that, a hop has no Z left once its ends are neighbours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_replica.design.formulas.colouring import block_qubits
from qiskit_replica.design.formulas.costs import Pair
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import LETTERS, Pauli, Terms

NO_SPECIES = -1
"""The species of a qubit that is no mode."""


class Bonds(NamedTuple):
    """The blocks on more than one qubit, as pairs.

    Attributes:
        ends: The pair of each block.
        species: For each qubit, a number that it shares with the modes that its strings reach.
    """

    ends: dict[int, Pair]
    species: Array


def bonds_of(terms: Terms, blocks: Array) -> Bonds | None:
    """The bonds, unless a block is wider than a pair and no hop."""
    species = np.full(terms.num_qubits, NO_SPECIES)
    flips = np.bincount(terms.rows, terms.letters != LETTERS.index("Z"), len(terms)) > 0
    for number, part in enumerate(terms.take(flips).components()):
        if part.lengths.max() > 2:
            species[part.active_qubits] = number
    ends = block_qubits(terms, blocks)
    for block, flip, (pauli, _) in zip(blocks.tolist(), flips, terms.pairs(), strict=True):
        if flip and species[pauli[0][0]] != NO_SPECIES:
            if not _is_hop(pauli, species):
                return None
            ends[block] = pauli[0][0], pauli[-1][0]
    if any(len(qubits) > 2 for qubits in ends.values()):
        return None
    return Bonds({b: (q[0], q[1]) for b, q in ends.items() if len(q) == 2}, species)


def _is_hop(pauli: Pauli, species: Array) -> bool:
    (first, _), (last, _) = pauli[0], pauli[-1]
    between = first + 1 + np.flatnonzero(species[first + 1 : last] == species[first])
    flipped = [qubit for qubit, letter in pauli if letter != "Z"]
    return flipped == [first, last] and [qubit for qubit, _ in pauli[1:-1]] == between.tolist()


def in_species_order(sites: Array, species: Array) -> Array:
    """The same sites on a line, dealt out anew so that each species keeps its own order."""
    sites = sites.copy()
    for number in set(species.tolist()) - {NO_SPECIES}:
        modes = np.flatnonzero(species == number)
        is_falling = sites[modes[0]] > sites[modes[-1]]
        sites[modes] = np.sort(sites[modes])[:: -1 if is_falling else 1]
    return sites
