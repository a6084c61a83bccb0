"""Fitting a scheme's weights on some patches at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_replica.design.fitting.covers import FitPatch
from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.formulas.schemes import Scheme
from qiskit_replica.pauli.terms import EPSILON
from qiskit_replica.trotter.fitting.least_squares import USUAL_GAIN, SumOfSquares
from qiskit_replica.trotter.fitting.residuals import Residual
from qiskit_replica.trotter.search_budget import SearchBudget

_AMPLITUDES_PER_WEIGHT = 2
"""A patch's random states have so many amplitudes for each of its weights. With fewer, the fit
would learn these states and not the Hamiltonian."""

_PAIRS_PER_UPDATE = 0.4
"""A unit of a fit's work in those of ``SearchBudget``. It decides only how long a search goes."""

_WORK_PER_GAIN, _SMALL_LOSS, _FADING = 2e9, 1e-8, 0.25
"""Lowering the loss by a factor of e is worth this work, about four seconds. Below the second
number, which no device would show, it is worth less, by this power of the loss."""

_THOROUGH_GAIN = 5e-4
"""A thorough fit goes on for this gain in the logarithm of the loss, whatever the work."""

_MOST_MEMORY = 1e9
"""The bytes that one fit may take."""


class Trial(NamedTuple):
    """A patch in a fit, a factor on its loss, and whether it runs the user's state."""

    patch: FitPatch
    factor: float = 1.0
    is_on_state: bool = False


class Fitted(NamedTuple):
    """A scheme after a fit, and its loss there."""

    scheme: Scheme
    loss: float


class SchemeFit:
    """A scheme on some patches, ready to be fitted.

    Args:
        grouping: The Hamiltonian.
        scheme: Where the fit starts.
        periods: The periods that the time is cut into.
        trials: The patches.
        reach: How far strings must look alike to share a weight. At 0, those of a kind do.
        time: The share of the time to fit for.

    Attributes:
        most_weights: The most that one patch has.
    """

    def __init__(
        self,
        grouping: GroupedTerms,
        scheme: Scheme,
        periods: int,
        trials: Sequence[Trial],
        *,
        reach: int = 0,
        time: float = 1.0,
    ) -> None:
        parts = [grouping.patch(trial.patch.qubits) for trial in trials]
        self._patches = tuple(trial.patch.qubits for trial in trials)
        self._scheme = scheme.with_classes(parts, reach) if reach else scheme
        residuals = [
            _residual(part, self._scheme, periods, trial, time)
            for part, trial in zip(parts, trials, strict=True)
        ]
        self.most_weights = max(len(residual.varied) for residual in residuals)
        self._squares = SumOfSquares(residuals, self._scheme.weights.size)

    def loss(self) -> float:
        """About that of the whole with the scheme as it is, as far as the patches show."""
        return self._squares.loss(self._scheme.weights.ravel())

    def iterations_within(self, work: float) -> int:
        """How many iterations take at most some work."""
        return int(work / self._squares.work) if self._squares.memory <= _MOST_MEMORY else 0

    def fitted(
        self,
        iterations: int,
        budget: SearchBudget,
        *,
        restraint: float = 0.0,
        enough: float = 0.0,
        is_thorough: bool = False,
    ) -> Fitted:
        """The scheme with better weights, and its loss.

        Args:
            iterations: The most to take.
            budget: Is told of the work.
            restraint: The loss that a unit distance from the start is worth. Large weights make
                the series converge slowly, so a fit that is to be certified needs some.
            enough: A loss at which to stop.
            is_thorough: Whether the loss is the very one that counts, so that small gains are real.
        """
        weights = self._scheme.weights
        point, loss = self._squares.minimised(
            weights.ravel(),
            iterations,
            restraint=restraint,
            enough=enough,
            least_gain=(lambda *_: _THOROUGH_GAIN) if is_thorough else _gain_worth_the_work,
            spend=lambda work: budget.spend(_PAIRS_PER_UPDATE * work),
        )
        weights = point.reshape(weights.shape)
        return Fitted(replace(self._scheme, weights=weights, patches=self._patches), loss)


def _gain_worth_the_work(loss: float, work: float) -> float:
    worth = _WORK_PER_GAIN * min(1.0, max(loss, EPSILON**2) / _SMALL_LOSS) ** _FADING
    return float(USUAL_GAIN + work / worth)


def _residual(
    part: GroupedTerms, scheme: Scheme, periods: int, trial: Trial, time: float
) -> Residual:
    slots = scheme.slots(periods if trial.is_on_state else 1)
    members = [part.members[slot.group] for slot in slots]
    strings = np.concatenate(members)
    _, rows = np.repeat(slots, [len(each) for each in members], axis=0).T
    rotations = part.terms.take(strings).scaled(time / periods)
    coordinates = rows * scheme.weights.shape[1] + scheme.columns(part)[strings]
    aims, weight = trial.patch.aims, trial.factor * trial.patch.weight
    if trial.is_on_state:
        return Residual(rotations, coordinates, aims.of_state(time), weight)
    if not scheme.is_free:
        return Residual(rotations, coordinates, aims.of_period(periods), weight)
    amplitudes = _AMPLITUDES_PER_WEIGHT * len(np.unique(coordinates))
    aim = aims.of_random_states(time / periods, math.ceil(amplitudes / 2**part.terms.num_qubits))
    # At worst, the errors of the periods add up.
    return Residual(rotations, coordinates, aim, weight * periods**2)
