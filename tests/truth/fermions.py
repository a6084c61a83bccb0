"""Exact losses of wide Ising chains in an X field, as rotations of Majorana operators.

Qubit ``k`` has the operators ``g[2k] = X..X Z`` and ``g[2k + 1] = X..X Y``, with an X on every
qubit below it. Free terms are X, and ZZ, YY, ZY and YZ on neighbours. A free unitary is, up to a
phase, the orthogonal matrix ``R`` of ``U^-1 g U = R g``.

A circuit may write its one-qubit gates anywhere, so its blocks need not look free. Each qubit
therefore carries a frame, which says where its X points. A free block takes the product of its two
X to another such product, and that gives the next frames.
"""

import numpy as np
from qiskit.quantum_info import Pauli
from scipy.linalg import expm

from tests.truth.gates import blocks, on_pair

_MOST_LEFT_OVER = 1e-6
"""What all gates together may have beside their free parts, as an amplitude. At worst it changes a
loss of 1e-9 by 7%, and rounding leaves far less."""


def _matrices(*labels):
    return np.array([Pauli(label).to_matrix() for label in labels])


_PAULIS = _matrices("X", "Y", "Z")
_PRODUCTS = np.array([on_pair(low, high) for low in _PAULIS for high in _PAULIS])
_SITE_OPERATORS, _PAIR_OPERATORS = _matrices("Z", "Y"), _matrices("IZ", "IY", "ZX", "YX")
_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)

_BILINEARS = {
    "X": (0, 1, -1),
    "ZZ": (1, 2, -1),
    "YY": (0, 3, 1),
    "ZY": (1, 3, -1),
    "YZ": (0, 2, 1),
}
"""A term from qubit ``k`` upwards is ``sign * i g[2k + a] g[2k + b]``, for these ``a, b, sign``."""


class NotFreeError(ValueError):
    """A circuit or a Hamiltonian is not one of free fermions."""


def exact_rotation(hamiltonian, time):
    generator = np.zeros((2 * hamiltonian.num_qubits,) * 2)
    for letters, qubits, coefficient in hamiltonian.to_sparse_list():
        if not letters:
            continue
        if letters not in _BILINEARS or qubits[-1] - qubits[0] != len(qubits) - 1:
            raise NotFreeError(f"The term {letters} on qubits {qubits} is not free.")
        a, b, sign = _BILINEARS[letters]
        generator[2 * qubits[0] + a, 2 * qubits[0] + b] -= 2 * sign * coefficient.real
    return expm(time * (generator - generator.T))


def _parts(images, operators):
    """The coefficient of each operator in each image."""
    return np.einsum("aij,bji->ab", images, operators).real / images.shape[-1]


def _local_rotation(gate, operators):
    """The rotation of a gate's own Majorana operators, and the size of what it leaves over."""
    images = gate.conj().T @ operators @ gate
    rotation = _parts(images, operators)
    return rotation, np.abs(images - np.tensordot(rotation, operators, 1)).max()


def _frame(axis):
    """A unitary that takes X to this Bloch axis."""
    _, vectors = np.linalg.eigh(np.tensordot(axis, _PAULIS, 1))
    return vectors[:, ::-1] @ _HADAMARD


def _next_frames(gate):
    """The frames in which a gate keeps ``XX``, if there are any."""
    image = gate @ _PRODUCTS[:1] @ gate.conj().T
    low, _, high = np.linalg.svd(_parts(image, _PRODUCTS).reshape(3, 3))
    return _frame(low[:, 0]), _frame(high[0])


def _framed_gates(circuit):
    """The circuit as ``(matrix, lowest qubit)``, with matrices that are free if the circuit is."""
    runs, last = blocks(circuit)
    frames = [np.eye(2)] * circuit.num_qubits
    for matrix, (low, high) in runs:
        if high != low + 1:
            raise NotFreeError(f"A gate joins qubits {low} and {high}, which are not neighbours.")
        gate = matrix @ on_pair(frames[low], frames[high])
        frames[low], frames[high] = _next_frames(gate)
        yield on_pair(frames[low], frames[high]).conj().T @ gate, low
    for qubit, matrix in enumerate(last):
        yield matrix @ frames[qubit], qubit


def circuit_rotation(circuit):
    total, left_over = np.eye(2 * circuit.num_qubits), 0.0
    for gate, qubit in _framed_gates(circuit):
        operators = _SITE_OPERATORS if len(gate) == 2 else _PAIR_OPERATORS
        rotation, rest = _local_rotation(gate, operators)
        left_over += rest
        if left_over > _MOST_LEFT_OVER:
            raise NotFreeError(
                f"The gates at qubit {qubit} are {left_over:.2g} from free. Use a matrix product "
                "state or a state vector."
            )
        start, end = 2 * qubit, 2 * qubit + len(operators)
        total[start:end] = rotation @ total[start:end]
        # A gate that turns X over changes the sign of every string that passes it.
        if np.linalg.det(rotation) < 0:
            total[end:] *= -1
    return total


def _log_cosines(first, second):
    """``-sum ln(1 - s^2)`` over the singular values of half the difference."""
    sines = np.linalg.svd((first - second) / 2, compute_uv=False)
    with np.errstate(divide="ignore"):
        return float(-np.log1p(-(np.minimum(sines, 1) ** 2)).sum())


def process_loss(circuit, hamiltonian, time):
    """``F`` is the product of ``cos^2(angle / 2)`` over the planes of ``R_exact^-1 R``."""
    return _log_cosines(circuit_rotation(circuit), exact_rotation(hamiltonian, time)) / 2


def _covariance(rotation, label):
    """That of a basis state after a rotation, with one more qubit below the chain.

    A basis state is not Gaussian, but ``|0, label> + |1, flipped label>`` is: it has a definite ZZ
    on each bond, and a definite product of all X. Under unitaries that keep this product, the two
    states have the same overlaps.
    """
    size = len(rotation) + 2
    pairs = np.zeros((size, size))
    pairs[range(1, size - 1, 2), range(2, size, 2)] = 1
    pairs[0, -1] = 1
    # The X gate of a 1 changes the signs of its qubit's two operators.
    flips = np.repeat([1 - 2 * int(bit) for bit in reversed(label)], 2)
    whole = np.eye(size)
    whole[2:, 2:] = rotation * flips
    return whole @ (pairs - pairs.T) @ whole.T


def x_means(rotation):
    """Each qubit's X after a rotation, from all zeros."""
    return np.diag(_covariance(rotation, "0" * (len(rotation) // 2)), 1)[2::2]


def _loss_from(circuit, start, hamiltonian, time, state):
    rotation = circuit_rotation(circuit)
    if np.linalg.det(rotation) < 0:
        raise NotFreeError("The circuit changes the product of all X. Use a matrix product state.")
    exact = _covariance(exact_rotation(hamiltonian, time), state)
    return _log_cosines(_covariance(rotation, start), exact) / 4


def state_loss(evolution, hamiltonian, time, state):
    """Of a circuit that acts on a basis state."""
    return _loss_from(evolution, state, hamiltonian, time, state)


def experiment_loss(experiment, hamiltonian, time, state):
    """Of a circuit that starts from all zeros and holds the preparation of a basis state."""
    return _loss_from(experiment, "0" * len(state), hamiltonian, time, state)
