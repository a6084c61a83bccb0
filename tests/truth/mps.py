"""Losses of wide chains from a basis state, by matrix product states.

Terms and gates must join neighbours. Nothing limits the bond dimension but an error, so a state is
never silently poor. A loss is good to about ``1e-6 * sqrt(loss)`` on 40 qubits.
"""

import math

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm, svd

from tests.truth.gates import blocks

_DROPPED_WEIGHT = 1e-17
"""The most weight that one gate's truncation may drop."""

_LARGEST_BOND = 512
"""Beyond this a gate takes seconds."""

_STEP_ANGLE = 0.2
"""The length of a step of the exact evolution, times the largest norm of a bond."""

_OUTER = [0.0792036964311957, 0.353172906049774, -0.0420650803577195]
_INNER = [0.209515106613362, -0.143851773179818]
_EVEN_WEIGHTS = [*_OUTER, 1 - 2 * sum(_OUTER), *_OUTER[::-1]]
_ODD_WEIGHTS = [*_INNER, 0.5 - sum(_INNER), 0.5 - sum(_INNER), *_INNER[::-1]]
"""The formula S6 of order 4, from Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002)."""


class MatrixProductState:
    """Right-canonical tensors ``[left, qubit, right]``, and the Schmidt values left of each."""

    def __init__(self, label):
        self.tensors = [np.eye(2, dtype=complex)[int(bit)].reshape(1, 2, 1) for bit in label[::-1]]
        self.schmidt = [np.ones(1)] * len(label)

    def apply(self, matrix, low):
        """A gate on ``low`` and the next qubit, by Hastings' update, which divides by nothing."""
        pair = np.tensordot(self.tensors[low], self.tensors[low + 1], 1)
        left, right = pair.shape[0], pair.shape[-1]
        gate = matrix.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
        pair = (gate @ pair.reshape(left, 4, right)).reshape(2 * left, 2 * right)
        weighted = np.repeat(self.schmidt[low], 2)[:, None] * pair
        _, values, rows = svd(weighted, full_matrices=False, check_finite=False)
        kept = np.count_nonzero(np.cumsum(values[::-1] ** 2) > _DROPPED_WEIGHT)
        if kept > _LARGEST_BOND:
            raise ValueError(f"Bond {low} needs the dimension {kept}. Take a shorter time.")
        self.tensors[low] = (pair @ rows[:kept].conj().T).reshape(left, 2, kept)
        self.tensors[low + 1] = rows[:kept].reshape(kept, 2, right)
        self.schmidt[low + 1] = values[:kept]

    def z_means(self):
        weights = np.array(
            [
                s**2 @ (abs(t) ** 2).sum(axis=2)
                for s, t in zip(self.schmidt, self.tensors, strict=True)
            ]
        )
        return (weights[:, 0] - weights[:, 1]) / weights.sum(axis=1)

    def overlap(self, other):
        edge = np.ones((1, 1))
        for bra, ket in zip(self.tensors, other.tensors, strict=True):
            edge = np.tensordot(bra.conj(), np.tensordot(edge, ket, 1), ((0, 1), (0, 1)))
        return edge.item()


def run(circuit, label):
    state, (runs, last) = MatrixProductState(label), blocks(circuit)
    for matrix, (low, high) in runs:
        if high != low + 1:
            raise ValueError(f"A gate joins qubits {low} and {high}, which are not neighbours.")
        state.apply(matrix, low)
    state.tensors = [matrix @ tensor for matrix, tensor in zip(last, state.tensors, strict=True)]
    return state


def _bond_matrices(hamiltonian):
    """The Hamiltonian as one matrix for each bond. A field is shared among its qubit's bonds."""
    bonds = np.zeros((hamiltonian.num_qubits - 1, 4, 4), complex)
    for letters, qubits, coefficient in hamiltonian.to_sparse_list():
        if not qubits:
            continue
        homes = range(max(qubits[-1] - 1, 0), min(qubits[0] + 1, len(bonds)))
        if not homes:
            raise ValueError(f"The term {letters} on qubits {qubits} reaches past a neighbour.")
        for low in homes:
            term = letters, [qubit - low for qubit in qubits], coefficient / len(homes)
            bonds[low] += SparsePauliOp.from_sparse_list([term], 2).to_matrix()
    return bonds


def evolved(hamiltonian, time, label):
    state, bonds = MatrixProductState(label), _bond_matrices(hamiltonian)
    steps = max(1, math.ceil(abs(time) * np.linalg.norm(bonds, 2, (1, 2)).max() / _STEP_ANGLE))
    weights = np.empty(len(_EVEN_WEIGHTS) + len(_ODD_WEIGHTS))
    weights[::2], weights[1::2] = _EVEN_WEIGHTS, _ODD_WEIGHTS
    step = [
        (expm(-1j * weight * time / steps * bonds[low]), low)
        for layer, weight in enumerate(weights)
        for low in range(layer % 2, len(bonds), 2)
    ]
    for matrix, low in step * steps:
        state.apply(matrix, low)
    return state


class MpsTruth:
    """One exact evolution of a basis state, to judge many circuits by."""

    def __init__(self, hamiltonian, time, state):
        self.start, self.exact = state, evolved(hamiltonian, time, state)

    def loss(self, evolution):
        """Of a circuit that acts on the starting state."""
        return self._loss_of(run(evolution, self.start))

    def experiment_loss(self, experiment):
        """Of a circuit that starts from all zeros and holds the preparation."""
        return self._loss_of(run(experiment, "0" * len(self.start)))

    def _loss_of(self, state):
        norms = abs(state.overlap(state) * self.exact.overlap(self.exact))
        fidelity = abs(self.exact.overlap(state)) ** 2 / norms
        return -math.log(fidelity) if fidelity else math.inf
