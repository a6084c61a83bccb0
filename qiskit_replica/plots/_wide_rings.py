"""The distances of ``verify`` at the paper's sizes, taken on the ring's symmetric states.

The period and every term of its series commute with the ring's rotations and reflections. A norm
on the states that these leave unchanged is at most the whole norm, and at 16 sites costs a
thirtieth as much. docs/paper.md says how close the two are.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qiskit_replica.circuits.kicked import KickedCircuit
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import MatrixEvolution, lanczos_norm

_PLOTTED_TOLERANCE = 1e-2
"""On an axis of eight decades, 1% is far less than the width of a line."""

_RADIUS_MARGIN = 1.05
"""A Lanczos norm is up to about 1% low, and an evolution is right only if its radius covers the
norm. A larger margin costs time in proportion."""

_DIAGONALISE_ABOVE = 1500.0
"""Beside a pole the Hamiltonian is huge, and a Chebyshev series has as many terms as its norm. From
about this norm on, diagonalising is faster at 16 sites. The result is the same either way."""


def symmetric_distance(
    kicked: KickedCircuit, hamiltonian: SparsePauliOp, spin: SparsePauliOp | None = None
) -> float:
    """``||U - W||`` for ``W = exp(-i hamiltonian)``, or ``||U^-1 P U - W^-1 P W||`` for a spin.

    The spin ``P`` is on site 0, so it keeps only the symmetry of reflection about that site.
    """
    states = _ring_states(kicked.num_qubits, rotations=spin is None)
    drift, kick, series = (
        _cheapest_evolution(states.matrix(part))
        for part in (kicked.drift, kicked.kick, hamiltonian)
    )
    pauli = None if spin is None else states.matrix(spin)

    def difference(state: Array) -> Array:
        if pauli is None:
            return np.asarray(drift(kick(series(state, backwards=True))) - state)
        undone = series(kick(drift(state, backwards=True), backwards=True))
        return np.asarray(pauli @ state - drift(kick(series(pauli @ undone, backwards=True))))

    # Unitaries are at most 2 apart, and near a pole, where each step is dearest, they are.
    return lanczos_norm(difference, len(states), _PLOTTED_TOLERANCE, ceiling=2.0)


class SymmetricStates:
    """The span of a ring's states that reflection about site 0 leaves unchanged.

    Each basis state is the normalised sum of one orbit of bit strings. On a ring of 16, the
    rotations and reflections leave 2,250 of the 65,536 dimensions.

    Args:
        num_qubits: The width.
        rotations: Whether every rotation must leave the states unchanged too.
    """

    def __init__(self, num_qubits: int, *, rotations: bool) -> None:
        sites, strings = np.arange(num_qubits), np.arange(2**num_qubits)
        bits = (strings[:, None] >> sites) & 1
        smallest = strings
        for sense, shift in product((1, -1), range(num_qubits) if rotations else [0]):
            smallest = np.minimum(smallest, bits @ 2 ** ((sense * sites + shift) % num_qubits))
        self._representatives, self._orbit_of, self._orbit_sizes = np.unique(
            smallest, return_inverse=True, return_counts=True
        )

    def __len__(self) -> int:
        return len(self._representatives)

    def matrix(self, operator: SparsePauliOp) -> Any:
        r"""The sparse matrix of an operator that commutes with the group.

        For orbits :math:`a` and :math:`b`, and any one bit string :math:`s` of :math:`a`, the entry
        is :math:`\sqrt{|a| / |b|} \sum_{t \in b} \langle s | A | t \rangle`.
        """
        from scipy.sparse import csr_array

        place_values = 2 ** np.arange(operator.num_qubits)
        x_masks, z_masks = operator.paulis.x @ place_values, operator.paulis.z @ place_values
        # A string is (-i)**(number of Ys) Z**z X**x, and Z**z gives <s| a sign.
        weights = operator.coeffs * (-1j) ** np.bitwise_count(x_masks & z_masks)
        flips, flip_of = np.unique(x_masks, return_inverse=True)
        parities, parity_of = np.unique(z_masks, return_inverse=True)
        signs = np.where(np.bitwise_count(parities[:, None] & self._representatives) % 2, -1.0, 1.0)
        by_flip = csr_array((weights, (flip_of, parity_of)), (len(flips), len(parities)))
        columns = self._orbit_of[flips[:, None] ^ self._representatives]
        rows = np.broadcast_to(np.arange(len(self)), columns.shape)
        entries = (by_flip @ signs) * np.sqrt(self._orbit_sizes / self._orbit_sizes[columns])
        places = rows.ravel().astype(np.int32), columns.ravel().astype(np.int32)
        return csr_array((entries.ravel(), places), (len(self), len(self)))


_ring_states = cache(SymmetricStates)


def _cheapest_evolution(matrix: Any) -> Callable[..., Array]:
    """``exp(-i matrix)`` on vectors, or with ``backwards=True`` its inverse."""
    # The default radius, from the row sums, is up to four times the norm.
    norm = lanczos_norm(matrix.dot, matrix.shape[0], _PLOTTED_TOLERANCE)
    if norm <= _DIAGONALISE_ABOVE:
        return MatrixEvolution(matrix, radius=_RADIUS_MARGIN * norm)
    energies, basis = np.linalg.eigh(matrix.toarray())
    inverse = basis.conj().T

    def evolve(state: Array, *, backwards: bool = False) -> Array:
        exponents = 1j * energies if backwards else -1j * energies
        return np.asarray(basis @ (np.exp(exponents) * (inverse @ state)))

    return evolve
