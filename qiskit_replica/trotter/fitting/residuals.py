"""What a fit makes small: how far some rotations take a few states from where they should go."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.estimates.rotations import RotationMasks
from qiskit_replica.trotter.fitting.tangents import Gates

# Work is counted as in ``estimates/dynamics.py``, in units of about 2 ns.

_BUNDLE_WORK, _RUNS_WORK, _GRAM_WORK = 1.8, 3.5, 0.035
"""For each amplitude: a gate on a bundle, a gate in the plain runs of an iteration, and an entry
of a product of matrices."""

_RESIDUAL_WORK = 3e5
"""What an iteration takes for a residual of any size."""


class Aim(NamedTuple):
    """Rows of states, with a norm of 1 in all, and what should become of them.

    Attributes:
        is_phase_free: Whether the global phase does not count, as for one given state.
        basis: Columns in which the difference is taken, to be multiplied by ``gains``, if any.
    """

    inputs: Array
    expected: Array
    is_phase_free: bool = False
    basis: Array | None = None
    gains: Array | None = None


class Residual:
    """The difference of the states, as real numbers. Its squared norm is about their loss.

    The inputs run forwards through the first half of the gates, and the expected states backwards
    through the second. That leaves the norm as it is, and halves the way of the tangents.

    Args:
        rotations: The strings in order, with ``scales`` of ``Gates`` as their coefficients.
        coordinates: As for ``Gates``.
        aim: The states.
        weight: A factor on the squared norm.

    Attributes:
        varied: The coordinate of each row of the Jacobian. Rows of one coordinate add up.
        work: That of one iteration.
    """

    def __init__(self, rotations: Terms, coordinates: Array, aim: Aim, weight: float = 1.0) -> None:
        masks, scales = RotationMasks.of(rotations), rotations.coefficients
        middle = len(rotations) // 2 if aim.basis is None else len(rotations)
        ahead, back = np.arange(middle), np.arange(middle, len(rotations))[::-1]
        self._ahead = Gates(masks.take(ahead), scales[ahead], coordinates[ahead])
        self._back = Gates(masks.take(back), -scales[back], coordinates[back])
        self._aim, self._factor = aim, np.sqrt(weight)
        self.varied = np.concatenate([self._ahead.varied, self._back.varied])
        self.moving = coordinates[coordinates >= 0]
        self.leverages = weight * np.square(scales[coordinates >= 0])
        columns = len(self.varied) + (0 if aim.basis is None else 2 * len(aim.basis))
        self.work = _RESIDUAL_WORK + aim.inputs.size * (
            _BUNDLE_WORK * (self._ahead.work + self._back.work)
            + _RUNS_WORK * len(rotations)
            + _GRAM_WORK * len(self.varied) * columns
        )
        self.jacobian_bytes = len(self.varied) * aim.inputs.nbytes

    def values(self, point: Array) -> Array:
        """The residual at a point."""
        ahead = self._ahead.run(point, self._factor * self._aim.inputs)
        back = self._back.run(point, self._factor * self._aim.expected)
        return self._weighted(ahead - self._phase(ahead, back) * back).view(float).ravel()

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """The residual, and its Jacobian with a row for each of ``varied``."""
        aim, count = self._aim, len(self._ahead.varied)
        jacobian = np.empty((len(self.varied), 2 * aim.inputs.size))
        ahead = self._ahead.run_with_tangents(point, self._factor * aim.inputs, jacobian[:count])
        back = self._back.run_with_tangents(point, -self._factor * aim.expected, jacobian[count:])
        phase, tangents = self._phase(ahead, -back), jacobian.view(complex)
        if aim.is_phase_free:
            tangents[count:] *= phase
            along_phase = (1j * ahead / self._factor).view(float).ravel()
            jacobian -= np.outer(jacobian @ along_phase, along_phase)
        tangents = self._weighted(tangents.reshape(len(tangents), *ahead.shape))
        values = self._weighted(ahead + phase * back).view(float).ravel()
        return values, tangents.view(float).reshape(jacobian.shape)

    def _phase(self, ahead: Array, back: Array) -> complex:
        return np.exp(1j * np.angle(np.vdot(back, ahead))) if self._aim.is_phase_free else 1.0

    def _weighted(self, states: Array) -> Array:
        basis = self._aim.basis
        if basis is None:
            return states
        rows = states.reshape(-1, len(basis))
        if np.iscomplexobj(basis):
            return np.asarray((rows @ basis.conj()).reshape(states.shape) * self._aim.gains)
        turned = np.empty_like(rows)
        turned.real, turned.imag = rows.real.copy() @ basis, rows.imag.copy() @ basis
        return np.asarray(turned.reshape(states.shape) * self._aim.gains)
