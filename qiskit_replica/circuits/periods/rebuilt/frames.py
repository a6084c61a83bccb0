"""The one-qubit gates ``P`` and ``R`` for which a circuit's blocks are ``R model P``.

The model has a block for each of the circuit's, on the same qubits.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit.synthesis import OneQubitEulerDecomposer, two_qubit_cnot_decompose
from scipy.linalg import polar

from qiskit_replica.circuits.periods.rebuilt.blocks import (
    UNIT,
    Block,
    bloch,
    normal_form,
    side_by_side,
)
from qiskit_replica.circuits.reading.clifford.local_cliffords import MATRICES, phase_between
from qiskit_replica.circuits.reading.layouts import sorting_swaps
from qiskit_replica.circuits.reading.primitives import ANGLE_NOISE
from qiskit_replica.pauli.arrays import Array

_BLOCH = np.array([bloch(matrix) for matrix in MATRICES]).round()
_FLAT = _BLOCH.reshape(len(MATRICES), 9)
# Where the couplings leave a choice, a Clifford readout counts this share of their agreement, and
# a preparation that keeps Z a hundredth of that.
_TIE_SHARE = 1e-7


def clifford_frames(blocks: Sequence[Block], model: Sequence[Block], width: int) -> list[Array]:
    """The Clifford gates ``P`` under which the couplings agree best, on a spanning tree."""
    (couplings, layer), (wanted, wanted_layer) = (normal_form(b, width) for b in (blocks, model))
    pairs = [block.qubits for block in blocks if len(block.qubits) == 2]
    overlaps: dict[tuple[int, ...], Array] = {}
    products = np.einsum("njk,nlm->njlkm", wanted, couplings).reshape(-1, 9, 9)
    for (first, second), overlap in zip(pairs, products, strict=True):
        overlaps[first, second] = overlaps.get((first, second), 0) + overlap
        overlaps[second, first] = overlaps[first, second].T
    tie = _TIE_SHARE * (np.square(wanted).sum() / max(width, 1) or 1.0)
    scores = []
    for found, meant in zip(layer, wanted_layer, strict=True):
        readouts = found @ _BLOCH.transpose(0, 2, 1) @ meant.T
        nearness = (readouts.reshape(_FLAT.shape) @ _FLAT.T).max(axis=1)
        scores.append(tie * (nearness + _BLOCH[:, 2, 2] ** 2 / 100 + _BLOCH.trace(0, 1, 2) / 1000))
    graph = rustworkx.PyGraph(multigraph=False)
    graph.extend_from_edge_list(pairs)
    tree, replies = list(rustworkx.graph_dfs_edges(graph)), {}
    for parent, qubit in reversed(tree):
        table = _FLAT @ overlaps[parent, qubit] @ _FLAT.T + scores[qubit]
        scores[parent] = scores[parent] + table.max(axis=1)
        replies[qubit] = table.argmax(axis=1)
    chosen = [score.argmax() for score in scores]
    for parent, qubit in tree:
        chosen[qubit] = replies[qubit][chosen[parent]]
    return [MATRICES[element] for element in chosen]


def carried(
    blocks: Sequence[Block], model: Sequence[Block], first: Sequence[Array], tolerance: float
) -> tuple[list[Array], float] | None:
    """``R`` for a given ``P``, and how far off that is, unless some block is off by too much."""
    frames, rounding = [matrix.conj().T for matrix in first], 0.0
    for (qubits, found), (_, meant) in zip(blocks, model, strict=True):
        if len(qubits) == 1:
            frames[qubits[0]] = found @ frames[qubits[0]] @ meant.conj().T
            continue
        both = found @ side_by_side(*(frames[qubit] for qubit in qubits)) @ meant.conj().T
        left, _, right = np.linalg.svd(both.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4))
        parts = [polar(vector.reshape(2, 2))[0] for vector in (left[:, 0], right[0])]
        if (miss := float(np.linalg.norm(both - side_by_side(*parts)))) > tolerance:
            return None
        rounding += miss
        frames[qubits[0]], frames[qubits[1]] = parts
    return frames, rounding


def end_circuit(blocks: Sequence[Block], names: Sequence[int]) -> tuple[QuantumCircuit, float]:
    """Blocks as gates, then swaps that bring each name to its qubit, and how far off those are."""
    circuit, rounding = QuantumCircuit(len(names)), 0.0
    for qubits, matrix in blocks:
        winding, miss = phase_between(matrix, UNIT) if len(qubits) == 1 else (0.0, np.inf)
        if miss < ANGLE_NOISE:
            circuit.global_phase -= winding
        else:
            decompose = OneQubitEulerDecomposer() if len(qubits) == 1 else two_qubit_cnot_decompose
            gates = decompose(polar(matrix)[0])
            circuit.compose(gates, qubits[::-1], inplace=True)
            miss = float(np.linalg.norm(Operator(gates).data - matrix))
        rounding += miss
    for pair in sorting_swaps(names):
        circuit.swap(*pair)
    return circuit, rounding
