"""From the images of a Clifford gate back to gates, up to a phase."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_greedy

from qiskit_replica.pauli.product import Pauli

Pull = Callable[[Pauli], tuple[Pauli, int]]
"""A Clifford gate ``G``, as the string and the sign of ``G^-1 P G`` for each string ``P``."""


def changed_images(pull: Pull, width: int) -> dict[int, list[tuple[Pauli, int]]]:
    """The images of X and Z, for the qubits that a Clifford gate does not leave alone."""
    images = {qubit: [pull(((qubit, letter),)) for letter in "XZ"] for qubit in range(width)}
    return {
        qubit: pair
        for qubit, pair in images.items()
        if pair != [(((qubit, "X"),), 1), (((qubit, "Z"),), 1)]
    }


def clifford_gates(pull: Pull, width: int) -> QuantumCircuit:
    """A short circuit. Each group of qubits that the gate couples is synthesised by itself."""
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


@lru_cache(maxsize=24)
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
