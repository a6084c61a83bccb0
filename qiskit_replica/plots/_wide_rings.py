"""The distances of ``verify`` at the paper's sizes, taken on the ring's symmetric states.

The period and every term of its series commute with the ring's rotations and reflections. A norm
on the states that these leave unchanged is at most the whole norm, and at 16 sites costs a
thirtieth as much. docs/paper.md says how close the two are.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qiskit_replica.circuits.kicked import KickedCircuit
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import MatrixEvolution, lanczos_norm
from qiskit_replica.plots._symmetric import SymmetricStates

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


@cache
def _ring_states(num_qubits: int, *, rotations: bool) -> SymmetricStates:
    """The states unchanged by reflection about site 0, and by every rotation if asked."""
    sites, shifts = np.arange(num_qubits), range(num_qubits) if rotations else [0]
    return SymmetricStates(
        num_qubits, [(sense * sites + shift) % num_qubits for sense in (1, -1) for shift in shifts]
    )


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
