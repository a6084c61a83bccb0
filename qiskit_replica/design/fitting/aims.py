"""The states on which a patch is fitted, and what the exact evolution makes of them.

A free period runs on random states, or on the user's own. A period of a product formula repeats too
often for that. In the target's eigenbasis, an entry of its error advances by its frequency ``w`` in
every period. Over ``n`` periods it adds up ``n`` times at ``w = 0``, and elsewhere to a root mean
square of ``1 / (sqrt(2) sin(w / 2))``. So it runs on eigenvectors, with those gains.
"""

from __future__ import annotations

from functools import cache, cached_property, reduce

import numpy as np

from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.formulas.symmetries import conserves_total_z
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import Evolution
from qiskit_replica.trotter.fitting.residuals import Aim

_EIGENVECTORS, _CONFINED_EIGENVECTORS = 12, 32
"""A period is run on so many of the target's eigenvectors, spread over its spectrum. With far
fewer, the fit would learn these states and not the Hamiltonian. The second number is for a
conserved total Z, which confines each of them to few amplitudes."""


class PatchAims:
    """The aims of one patch, each worked out once."""

    def __init__(self, patch: GroupedTerms) -> None:
        self._patch, self._size = patch, 2**patch.terms.num_qubits
        self.of_random_states = cache(self._of_random_states)

    def of_period(self, periods: int) -> Aim:
        """That of one of many periods."""
        energies, basis = self._eigensystem
        most = _CONFINED_EIGENVECTORS if self._is_confined else _EIGENVECTORS
        count = min(self._size, most)
        picked = ((np.arange(count) + 0.5) * self._size / count).astype(int)
        angles, vectors = energies / periods, basis[:, picked].T / np.sqrt(count)
        sines = np.sin((angles - angles[picked, None]) / 2)
        gains = periods / np.sqrt(1 + 2 * np.square(periods * sines))
        expected = vectors * np.exp(-1j * angles[picked, None])
        return Aim(vectors.astype(complex), expected, basis=basis, gains=gains)

    def of_state(self, share: float) -> Aim:
        """That of the user's state, for a share of the time."""
        assert self._patch.state is not None
        inputs = reduce(np.kron, self._patch.state[::-1])[None]
        return Aim(inputs, self._evolved(inputs, share), is_phase_free=True)

    def _of_random_states(self, share: float, count: int) -> Aim:
        """That of so many random states, or of a whole basis if that is no more."""
        if count >= self._size:
            inputs = np.eye(self._size, dtype=complex)
        else:
            inputs = np.exp(2j * np.pi * np.random.default_rng(1).random((count, self._size)))
        inputs /= np.linalg.norm(inputs)
        return Aim(inputs, self._evolved(inputs, share))

    def _evolved(self, rows: Array, share: float) -> Array:
        return np.ascontiguousarray(Evolution(self._patch.target.scaled(share))(rows.T).T)

    @cached_property
    def _is_confined(self) -> bool:
        return conserves_total_z(self._patch.target)

    @cached_property
    def _eigensystem(self) -> tuple[Array, Array]:
        matrix = self._patch.target.matrix()
        return np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
