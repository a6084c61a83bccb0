"""Strang's formula as an expert writes it: whole blocks, merged half steps and the fewest CX.

A block is all terms on a bond or a site, a PXP site, or a hop with its string. A layer is blocks
that commute. The blocks that are diagonal form one layer.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from tests.truth.exponentials import exponential

SPLITTINGS = "fields inside", "fields apart", "diagonal apart"
"""The fields are shared among their qubit's bonds, or are blocks of their own; or all diagonal
terms are kept from the others."""

_MOST_LAYERS_TO_TURN = 4
"""More layers than this are tried in one order alone, since they are then much alike."""


class Block(NamedTuple):
    qubits: tuple[int, ...]
    terms: tuple[tuple[str, tuple[int, ...], float], ...]

    def on(self, qubits):
        """The terms as an operator on some qubits, which include the block's."""
        terms = [(p, [qubits.index(q) for q in at], c) for p, at, c in self.terms]
        return SparsePauliOp.from_sparse_list(terms, len(qubits))

    def commutes(self, other):
        if not set(self.qubits) & set(other.qubits):
            return True
        qubits = sorted({*self.qubits, *other.qubits})
        first, second = self.on(qubits), other.on(qubits)
        return not (first @ second - second @ first).simplify(atol=1e-12).coeffs.any()


def _flipped(term):
    return tuple(qubit for letter, qubit in zip(term[0], term[1], strict=True) if letter != "Z")


def _is_diagonal(terms):
    return not any(map(_flipped, terms))


def _blocks(hamiltonian, splitting):
    terms = [(p, tuple(at), c.real) for p, at, c in hamiltonian.to_sparse_list() if p]
    wide = {_flipped(term) for term in terms if len(term[1]) > 2}
    groups = defaultdict(list)
    for term in terms:
        if _flipped(term) in wide:
            groups["wide", _flipped(term)].append(term)
        elif splitting == "diagonal apart" and not _flipped(term):
            groups["diagonal", term[1]].append(term)
        else:
            groups["plain", term[1]].append(term)
    if splitting == "fields inside":
        _share_fields(groups)
    return [
        Block(tuple(sorted({qubit for term in group for qubit in term[1]})), tuple(group))
        for group in groups.values()
    ]


def _share_fields(groups):
    """Diagonal bonds commute with each other, so they get a field only if no other bond can."""
    bonds = {at: group for (kind, at), group in groups.items() if kind == "plain" and len(at) == 2}
    flipping = [at for at, group in bonds.items() if not _is_diagonal(group)]
    for site in [at for kind, at in groups if kind == "plain" and len(at) == 1]:
        homes = [at for at in flipping if site[0] in at] or [at for at in bonds if site[0] in at]
        if homes:
            shares = [(p, at, c / len(homes)) for p, at, c in groups.pop(("plain", site))]
            for home in homes:
                bonds[home] += shares


def layers(hamiltonian, splitting):
    """Short blocks come first, each in the first layer that takes it. The diagonal one is last."""
    if splitting not in SPLITTINGS:
        raise ValueError(f"The splitting is {splitting!r}. Give one of {SPLITTINGS}.")
    found, diagonal = [], []
    blocks = _blocks(hamiltonian, splitting)
    for block in sorted(blocks, key=lambda each: (each.qubits[-1] - each.qubits[0], each.qubits)):
        if _is_diagonal(block.terms):
            diagonal.append(block)
        elif home := next((layer for layer in found if all(map(block.commutes, layer))), None):
            home.append(block)
        else:
            found.append([block])
    return tuple(tuple(layer) for layer in (*found, diagonal) if layer)


@cache
def _gates(block, time):
    return exponential(block.on(block.qubits), time)


def _circuit(width, order, time, steps):
    sequence = []
    for layer in (*order, *reversed(order)) * steps:
        if sequence and sequence[-1][0] is layer:
            sequence[-1][1] += 1
        else:
            sequence.append([layer, 1])
    circuit = QuantumCircuit(width)
    for layer, halves in sequence:
        for block in layer:
            circuit.compose(_gates(block, halves * time / (2 * steps)), block.qubits, inplace=True)
    return circuit


def strang(hamiltonian, time, steps, splitting=None):
    """The first layer takes the half steps: the X fields if apart, or else the even bonds.

    By default the diagonal terms are apart, as in textbooks, unless a bond would be cut in two.
    """
    flips_pairs = hamiltonian.paulis.x.sum(axis=1).max() > 1
    splitting = splitting or ("fields apart" if flips_pairs else "diagonal apart")
    return _circuit(hamiltonian.num_qubits, layers(hamiltonian, splitting), time, steps)


def strang_variants(hamiltonian, time, steps):
    """``(splitting, circuit)`` for each splitting and cyclic order of its layers, both ways."""
    orders = {}
    for splitting in SPLITTINGS:
        split = layers(hamiltonian, splitting)
        for first in range(len(split) if len(split) <= _MOST_LAYERS_TO_TURN else 1):
            order = split[first:] + split[:first]
            orders.setdefault(order, splitting)
            orders.setdefault(order[::-1], splitting)
    for order, splitting in orders.items():
        yield splitting, _circuit(hamiltonian.num_qubits, order, time, steps)
