"""Levenberg-Marquardt with geodesic acceleration (Transtrum and Sethna, arXiv:1201.5885).

Good circuits lie in long, bent valleys, where the order conditions nearly hold. The acceleration
follows the bend, for one more evaluation without derivatives. SciPy's solvers lack it.

Each residual depends on few coordinates, and shares them only with its neighbours in the list. So
the normal equations are banded. The residuals are worked out on all threads, and added up in their
own order, which gives the same bits on any number of threads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from qiskit_replica.algebra.packed.compiler import kernel
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.threads import in_threads
from qiskit_replica.trotter.fitting.residuals import Residual

Found = TypeVar("Found")

# These numbers decide how good a fit gets in how many iterations. Every fit is checked afterwards.

_FIRST_DAMPING, _LEAST_DAMPING = 1e-2, 1e-13
"""The damping at the start, for a loss of 1, and at its lowest, over the mean curvature."""

_EASING, _STIFFENING = 5.0, 3.0
"""What a step that succeeds divides the damping by, and what one that fails multiplies it by."""

_TRIES = 12
"""So many steps that fail in a row end the fit."""

_PROBE = 0.1
"""The share of a step at which the bend is measured."""

_SETTLING_ITERATIONS = 3
"""The fit ends when so many iterations have gained too little."""

USUAL_GAIN = 0.05
"""What they must take off the logarithm of the loss, as a rule."""

_FACTORING_WORK = 0.04
"""The work of an iteration's Cholesky factors, over the coordinates times the band squared."""

_THREADED_WORK = 2e6
"""An iteration with less work does not pay for starting threads."""


class Minimum(NamedTuple):
    """The point that a fit reached, and the squared norm of the residuals there."""

    point: Array
    loss: float


class SumOfSquares:
    """Residuals that depend on one point.

    Args:
        residuals: In an order that keeps those with common coordinates close.
        size: The number of coordinates, of which those that no residual has stay as they are.

    Attributes:
        work: That of one iteration.
        memory: The bytes that it takes.
    """

    def __init__(self, residuals: Sequence[Residual], size: int) -> None:
        self._residuals = residuals
        varied = np.concatenate([residual.varied for residual in residuals])
        owners = np.repeat(np.arange(len(residuals)), [len(r.varied) for r in residuals])
        counts = np.bincount(varied, minlength=size)
        used = np.flatnonzero(counts)
        centres = np.bincount(varied, owners, size)[used] / counts[used]
        self._order = used[np.argsort(centres, kind="stable")]
        place_of = np.zeros(size, dtype=np.int64)
        place_of[self._order] = np.arange(len(used))
        self._places = [place_of[residual.varied] for residual in residuals]
        self._band = 1 + max((int(np.ptp(p)) for p in self._places if len(p)), default=0)
        # A step is measured by the angles that it changes, whatever the units of the coordinates.
        moving = np.concatenate([residual.moving for residual in residuals])
        leverages = np.concatenate([residual.leverages for residual in residuals])
        self._metric = np.bincount(moving, leverages, size)[self._order]
        self.work = sum(r.work for r in residuals) + _FACTORING_WORK * len(used) * self._band**2
        self.memory = sum(r.jacobian_bytes for r in residuals) + 16 * len(used) * self._band

    def loss(self, point: Array) -> float:
        """The squared norm of all residuals."""
        return float(sum(self._each(lambda k: np.square(self._residuals[k].values(point)).sum())))

    def minimised(
        self,
        start: Array,
        iterations: int,
        *,
        restraint: float = 0.0,
        enough: float = 0.0,
        least_gain: Callable[[float, float], float] = lambda *_: USUAL_GAIN,
        spend: Callable[[float], None] = lambda _: None,
    ) -> Minimum:
        """A point at which the loss is small.

        Args:
            start: The first point.
            iterations: The most Jacobians to evaluate.
            restraint: The loss that a squared distance of 1 from the start is worth.
            enough: A loss at which to stop.
            least_gain: What some iterations must gain, from the loss and their work.
            spend: Is told of each iteration's work.
        """

        def objective(point: Array) -> float:
            return self.loss(point) + restraint * float(np.square(point - start).sum())

        point, losses = start, [self.loss(start)]
        damping = max(_FIRST_DAMPING * min(losses[0], 1.0), _LEAST_DAMPING)
        for _ in range(iterations if len(self._order) else 0):
            if losses[-1] <= enough:
                break
            model = self._linearised(point)
            spend(self.work)
            gradient = model.gradient + restraint * (point - start)[self._order]
            unit = self._metric * model.curvature[0].sum() / self._metric.sum()
            for _ in range(_TRIES):
                trial = self._stepped(point, model, gradient, damping * unit + restraint)
                if trial is not None and (loss := objective(trial)) < losses[-1]:
                    break
                damping *= _STIFFENING
            else:
                break
            point, damping = trial, max(damping / _EASING, _LEAST_DAMPING)
            losses.append(loss)
            earlier = losses[-1 - _SETTLING_ITERATIONS :]
            settled = np.exp(-least_gain(loss, _SETTLING_ITERATIONS * self.work))
            if len(earlier) > _SETTLING_ITERATIONS and loss > settled * earlier[0]:
                break
        return Minimum(point, losses[-1])

    def _linearised(self, point: Array) -> _Model:
        def part(number: int) -> tuple[Array, Array, Array, Array]:
            values, jacobian = self._residuals[number].linearised(point)
            return values, jacobian, jacobian @ values, jacobian @ jacobian.T

        size = len(self._order)
        model = _Model([], [], np.zeros(size), np.zeros((self._band, size), order="F"))
        for places, found in zip(self._places, self._each(part), strict=True):
            values, jacobian, gradient, curvature = found
            model.values.append(values)
            model.jacobians.append(jacobian)
            np.add.at(model.gradient, places, gradient)
            _add_to_band(model.curvature, places, curvature)
        return model

    def _stepped(self, point: Array, model: _Model, gradient: Array, added: Array) -> Array | None:
        """The point after a step, unless the curvature with ``added`` to it is singular."""
        from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

        damped = model.curvature.copy(order="F")
        damped[0] += added
        try:
            factor = cholesky_banded(damped, overwrite_ab=True, lower=True, check_finite=False)
        except LinAlgError:
            return None

        def moved(step: Array) -> Array:
            result = point.copy()
            result[self._order] += step
            return result

        velocity = -cho_solve_banded((factor, True), gradient, check_finite=False)
        probe = moved(_PROBE * velocity)

        def bending(number: int) -> Array:
            jacobian, values = model.jacobians[number], model.values[number]
            slope = (self._residuals[number].values(probe) - values) / _PROBE
            half_bend = (slope - velocity[self._places[number]] @ jacobian) / _PROBE
            return np.asarray(jacobian @ half_bend)

        pulls = np.concatenate(list(self._each(bending)))
        pull = np.bincount(np.concatenate(self._places), pulls, len(velocity))
        return moved(velocity - cho_solve_banded((factor, True), pull, check_finite=False))

    def _each(self, function: Callable[[int], Found]) -> Iterator[Found]:
        numbers = range(len(self._residuals))
        is_threaded = self.work > _THREADED_WORK
        return in_threads(function, numbers) if is_threaded else map(function, numbers)


class _Model(NamedTuple):
    """Each residual and Jacobian at a point, and the normal equations as LAPACK's lower band."""

    values: list[Array]
    jacobians: list[Array]
    gradient: Array
    curvature: Array


@kernel
def _add_to_band(band: Array, places: Array, block: Array) -> None:
    """Add a symmetric block, whose rows and columns go to ``places``, to a lower band."""
    for column in range(len(places)):
        for row in range(len(places)):
            if places[row] >= places[column]:
                band[places[row] - places[column], places[column]] += block[column, row]
