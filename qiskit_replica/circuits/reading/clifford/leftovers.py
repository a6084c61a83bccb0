"""Gates and Pauli rotations that make up a Clifford frame which did not close."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_greedy

from qiskit_replica.circuits.reading.clifford.local_cliffords import MATRICES
from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.pauli.product import Pauli

Pull = Callable[[Pauli], tuple[Pauli, int]]
"""A Clifford gate ``G``, as the string and the sign of each ``G^-1 P G``."""

# Up to its sign, a string is a set of bits: 2 q for X on qubit q, 2 q + 1 for Z, both for Y.
_Bits = set[int]

# Up to a Pauli gate, each gate of a synthesis is quarter turns about these axes.
_TURNS_OF_GATE = {"h": "Y", "s": "Z", "sdg": "Z", "cx": "ZI ZX IX", "swap": "XX YY ZZ"}
# An axis that this many rows do not reduce is left out, at the cost of an added rotation.
_MAX_REDUCTIONS = 64


def changed_images(pull: Pull, width: int) -> dict[int, list[tuple[Pauli, int]]]:
    """The images of X and Z, for the qubits that a Clifford gate does not leave alone."""
    images = {qubit: [pull(((qubit, letter),)) for letter in "XZ"] for qubit in range(width)}
    return {
        qubit: pair
        for qubit, pair in images.items()
        if pair != [(((qubit, "X"),), 1), (((qubit, "Z"),), 1)]
    }


def clifford_gates(pull: Pull, width: int) -> QuantumCircuit:
    """A short circuit for the ``G`` whose ``G^-1 P G`` are given, up to a phase."""
    images = changed_images(pull, width)
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(width))
    for qubit, pair in images.items():
        graph.add_edges_from_no_data([(qubit, other) for image, _ in pair for other, _ in image])
    circuit = QuantumCircuit(width)
    for group in sorted(map(sorted, rustworkx.connected_components(graph))):
        if group[0] in images:
            local = {qubit: position for position, qubit in enumerate(group)}
            rows = tuple(
                (tuple((local[other], letter) for other, letter in image), sign)
                for image, sign in (images[qubit][axis] for axis in (0, 1) for qubit in group)
            )
            circuit.compose(_from_tableau(rows), group, inplace=True)
    return circuit


@lru_cache(maxsize=len(MATRICES))
def _from_tableau(rows: tuple[tuple[Pauli, int], ...]) -> QuantumCircuit:
    """Qiskit's tableau holds ``G P G^-1``, so these rows make that of the inverse."""
    width = len(rows) // 2
    tableau = np.zeros((2 * width, 2 * width + 1), dtype=bool)
    for row, (image, sign) in zip(tableau, rows, strict=True):
        for qubit, letter in image:
            row[qubit], row[width + qubit] = letter != "Z", letter != "X"
        row[-1] = sign < 0
    inverse = Clifford(tableau, validate=False)
    if width == 1:  # Qiskit's adjoint would first spend 0.1 s on a table of such gates.
        return synth_clifford_greedy(inverse).inverse()
    return synth_clifford_greedy(inverse.adjoint())


def undoing_turns(frame: CliffordFrame) -> list[Pauli]:
    """Axes of quarter turns that, applied after the frame, leave only a Pauli string.

    >>> frame = CliffordFrame(2)
    >>> frame.link("X", 0, 1)
    >>> undoing_turns(frame)
    [((0, 'Z'),), ((0, 'Z'), (1, 'X')), ((1, 'X'),)]
    """
    circuit, axes = clifford_gates(frame.pull, frame.num_qubits), []
    for gate in reversed(circuit.data):
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        for label in _TURNS_OF_GATE.get(gate.name, "").split():
            letters = sorted(zip(qubits, label, strict=True))
            axes.append(tuple((qubit, letter) for qubit, letter in letters if letter != "I"))
    return axes


def half_turns(frame: CliffordFrame, qubits: Iterable[int], axes: Sequence[Pauli]) -> list[int]:
    """The positions of axes whose product is the frame, which must be a Pauli string.

    Earlier axes are preferred. Where the axes do not suffice, positions from ``len(axes)`` on
    stand for X and Z on qubit 0, on qubit 1, and so on.

    >>> frame = CliffordFrame(2)
    >>> frame.turn(((0, "Z"), (1, "Z")), 2)
    >>> half_turns(frame, [0, 1], [((0, "X"),), ((0, "Z"), (1, "Z"))])
    [1]
    """
    target: _Bits = set()
    for qubit in qubits:
        x, z = frame.images(qubit)
        target |= {bit for bit, power in ((2 * qubit + 1, x[2]), (2 * qubit, z[2])) if power}
    # Gaussian elimination. A row keeps the pivots that reduced it, not the axes that it is
    # made of, and a long reduction is given up: both keep the cost linear on a long chain.
    rows: dict[int, tuple[_Bits, int, list[int]]] = {}
    for position, axis in enumerate(axes):
        bits, used = _bits_of_pauli(axis), list[int]()
        while bits and (pivot := max(bits)) in rows and len(used) < _MAX_REDUCTIONS:
            bits ^= rows[pivot][0]
            used.append(pivot)
        if bits and pivot not in rows:
            rows[pivot] = bits, position, used
    chosen, needed = [], set()
    for bit in range(max(target, default=-1), -1, -1):
        if bit in target and bit in rows:
            target ^= rows[bit][0]
            needed.add(bit)
        elif bit in target:
            chosen.append(len(axes) + bit)
    for pivot, (_, position, used) in reversed(rows.items()):
        if pivot in needed:
            chosen.append(position)
            needed.symmetric_difference_update(used)
    return sorted(chosen)


def _bits_of_pauli(pauli: Pauli) -> _Bits:
    xs = {2 * qubit for qubit, letter in pauli if letter != "Z"}
    return xs | {2 * qubit + 1 for qubit, letter in pauli if letter != "X"}
