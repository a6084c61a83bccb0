"""Exact losses by state vector, up to about 20 qubits. A loss is ``-ln F``."""

import numpy as np
from scipy.special import jv

from tests.truth.gates import blocks

_NEGLIGIBLE = 1e-16
"""Chebyshev terms below the rounding of a unit vector are left out."""


def basis_vector(label):
    vector = np.zeros(2 ** len(label), complex)
    vector[int(label, 2)] = 1
    return vector


def random_vector(width, seed=0):
    vector = np.random.default_rng(seed).normal(size=2 ** (width + 1)).view(complex)
    return vector / np.linalg.norm(vector)


def evolved(hamiltonian, time, vectors):
    """``exp(-i t H)`` on a vector or on columns, by its Chebyshev series."""
    radius = np.abs(hamiltonian.coeffs).sum()
    doubled = (hamiltonian * (2 / radius)).to_matrix(sparse=True)
    orders = np.arange(int(2 * abs(radius * time)) + 40)
    weights = 2 * np.array([1, -1j, -1, 1j])[orders % 4] * jv(orders, radius * time)
    last = np.flatnonzero(np.abs(weights) > _NEGLIGIBLE)[-1]
    before, current = vectors, doubled @ vectors / 2
    total = weights[0] / 2 * vectors
    for weight in weights[1 : last + 1]:
        total += weight * current
        before, current = current, doubled @ current - before
    return total


def run(circuit, vectors):
    """The circuit's gates on a vector or on columns."""
    width, (runs, last) = circuit.num_qubits, blocks(circuit)
    tensor = vectors.reshape((2,) * width + (-1,))
    for matrix, qubits in runs + [(matrix, [qubit]) for qubit, matrix in enumerate(last)]:
        axes, front = [width - 1 - qubit for qubit in reversed(qubits)], range(len(qubits))
        moved = np.moveaxis(tensor, axes, front)
        product = matrix @ moved.reshape(len(matrix), -1)
        tensor = np.moveaxis(product.reshape(moved.shape), front, axes)
    return tensor.reshape(vectors.shape)


def loss_between(first, second):
    """It comes from the orthogonal part, which keeps the digits of a small loss."""
    along = np.vdot(first, second) / np.vdot(first, first) * first
    with np.errstate(divide="ignore"):
        return float(np.log1p((np.linalg.norm(second - along) / np.linalg.norm(along)) ** 2))


def process_loss(circuit, hamiltonian, time):
    """The loss of ``|tr(V^-1 U)|^2 / d^2``, from whole matrices: up to about 10 qubits."""
    identity = np.eye(2**circuit.num_qubits, dtype=complex)
    return loss_between(evolved(hamiltonian, time, identity), run(circuit, identity))


class VectorTruth:
    """One exact evolution, to judge many circuits by.

    It starts from a basis state, or from a random one if ``state`` is ``None``. A random state's
    loss is the process loss within a few percent from 12 qubits on, while that is below 3.
    """

    def __init__(self, hamiltonian, time, state=None):
        self.start = basis_vector(state) if state else random_vector(hamiltonian.num_qubits)
        self.exact = evolved(hamiltonian, time, self.start)

    def loss(self, evolution):
        """Of a circuit that acts on the starting state."""
        return loss_between(self.exact, run(evolution, self.start))

    def experiment_loss(self, experiment):
        """Of a circuit that starts from all zeros and holds the preparation."""
        return loss_between(self.exact, run(experiment, basis_vector("0" * experiment.num_qubits)))
