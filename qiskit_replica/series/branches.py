"""The branch of the logarithm: which drift a series starts from, and over how many periods."""

from __future__ import annotations

from dataclasses import replace
from itertools import count

import numpy as np

from qiskit_replica._display import counted
from qiskit_replica._options import option, worded
from qiskit_replica.algebra.choice import choose_algebra
from qiskit_replica.algebra.interface import Algebra
from qiskit_replica.circuits.drift import with_heaviest_drift
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import ResonanceError, SizeLimitError
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.folding import PauliProduct, half_turn_angle, less_half_turns, turns
from qiskit_replica.series.recursion import Recursion
from qiskit_replica.series.resonances import resonance_error
from qiskit_replica.series.source import source_of

ALWAYS_TOGETHER = 8
"""Up to this many periods are folded as one. More are cut into equal blocks."""

MAX_BLOCK = 24
"""The most periods in a block. Each divisor up to it is folded on trial, so more takes longer."""

# These four limit the search for a number of periods to advise. Too small, and the error falls back
# on advising another angle; too large, and the user waits for the error.
_MOST_ADVISED_PERIODS = 16
_ADVICE_TRIALS = 4
_TRIAL_BASE_WORK = 1e9
_TRIAL_WORK_RATIO = 100

_ADVICE_KICK_WEIGHT = 1e-3
"""What one period's kick counts beside the drift's angle in ranking advice: only enough to part
blocks whose drifts fold equally well. The ranking sets the order of the trials and no result."""

_COST_PER_PERIOD = 1e-6
"""Breaks ties for the shorter block. It must exceed rounding and stay below real angles."""

_SAME_ANGLE = 1e-12
"""Angles this close differ by rounding. Too small, and a needlessly long block is used."""


def begin(
    layering: Layering, budget: Budget, *, fold: bool = False, threshold: float = 0.0
) -> Recursion:
    """The series of one period at order 0."""
    algebra = _drift_algebra(layering, budget, fold=fold, threshold=threshold)
    numbers = count()
    layers = [next(numbers) if is_drift else terms for terms, is_drift in layering.layers]
    return Recursion(algebra, source_of(algebra, layers))


def _drift_algebra(
    layering: Layering, budget: Budget, *, fold: bool, threshold: float = 0.0
) -> Algebra:
    drifts = [layer.terms for layer in layering.layers if layer.is_drift]
    return choose_algebra(
        layering.num_qubits, drifts, budget=budget, fold=fold, threshold=threshold
    )


def folded_block(layering: Layering) -> Layering:
    """The same unitary, with a block of periods as its period and its kicks folded."""
    reps = layering.reps
    blocks = {m: _Block(layering, m) for m in range(1, min(reps, MAX_BLOCK) + 1) if reps % m == 0}
    size = reps if reps <= ALWAYS_TOGETHER else min(blocks, key=lambda m: blocks[m].cost)
    # A shorter block that folds in the same way has the same series, at less cost.
    return next(b.layering for m, b in blocks.items() if size % m == 0 and b.matches(blocks[size]))


def with_way_out(
    error: ResonanceError, layering: Layering, order: int, work: float
) -> ResonanceError:
    """The error again, naming a number of periods whose folded series reaches ``order``.

    Args:
        error: The refusal, which is returned as it is if no trial succeeds.
        layering: The circuit as it was given.
        order: The order that the user asked for.
        work: What the failed series cost, which limits the trials.
    """
    costs = {
        reps: _Block(replace(layering, reps=reps), reps, near=error.qubits).cost
        for reps in range(1, _MOST_ADVISED_PERIODS + 1)
    }
    for reps in sorted(costs, key=costs.__getitem__)[:_ADVICE_TRIALS]:
        budget = Budget(work=_TRIAL_BASE_WORK + _TRIAL_WORK_RATIO * work)
        series = begin(folded_block(replace(layering, reps=reps)), budget, fold=True)
        try:
            # Without a drift there are no frequencies, and so nothing to try.
            while len(series.algebra.drift_terms) and series.order < order:
                series.advance(last=series.order + 1 == order)
        except (ResonanceError, SizeLimitError):
            continue
        advice = option("branch", "folded")
        if reps > 1 or layering.reps > 1:
            periods = counted(reps, "period")
            advice += worded(python=f" with reps={reps}", terminal=f" on a circuit of {periods}")
        return resonance_error(error.order, error.frequency, error.qubits, advice=advice, reps=reps)
    return error


class _Block:
    """Some periods folded together.

    Attributes:
        layering: The same unitary, with these periods as one and its kicks folded.
        drift: The folded drift.
        cost: The largest drift angle left, on the qubits ``near`` if they are given, plus the
            strength of the kick. The series of a cheaper block converges faster.
    """

    def __init__(self, layering: Layering, periods: int, *, near: tuple[int, ...] = ()) -> None:
        self.layering = _fold_kicks(layering.unrolled(periods))
        self.drift = _drift_algebra(self.layering, Budget(), fold=True).drift_terms
        self._periods = periods
        angles = np.abs(self.drift.coefficients)
        kick_weight = 1.0
        if near:
            # The string that an open chain leaves behind has no frequency of its own but pi.
            left_behind = np.isclose(angles, np.pi / 2) & ~np.isin(
                self.drift.fingerprints, layering.terms.fingerprints
            )
            nearby = self.drift.rows[np.isin(self.drift.qubits, near)]
            angles = np.where(left_behind, 0.0, angles)[nearby]
            # Near a resonance the drift matters first: the user has yet to choose the periods.
            kick_weight = _ADVICE_KICK_WEIGHT / max(layering.kick_strength, _ADVICE_KICK_WEIGHT)
        self.cost = (
            float(angles.max(initial=0))
            + kick_weight * self.layering.kick_strength
            + _COST_PER_PERIOD * periods
        )

    def matches(self, longer: _Block) -> bool:
        """Whether ``longer`` is folded like several of this block."""
        factor = longer._periods / self._periods
        gap = self.drift.scaled(factor).minus(longer.drift)
        same_kick = np.isclose(factor * self.layering.kick_strength, longer.layering.kick_strength)
        return bool(same_kick and np.allclose(gap.coefficients, 0, atol=_SAME_ANGLE))


def _fold_kicks(layering: Layering) -> Layering:
    """The same unitary with smaller kick angles, as without the flips of a time crystal.

    Each half turn is a Pauli gate, which flips signs as it moves to the end of the period.
    Unless they all cancel there, only full turns are taken, which are signs. A drift that was
    chosen is folded along with the kicks, and then chosen again.
    """
    angles = layering.terms.coefficients.copy()
    free = ~layering.inseparable & (layering.chosen | ~layering.is_drift)
    counts, left = np.where(free, turns(angles), 0), PauliProduct()
    if not counts.any():
        return layering
    for index, (pauli, _) in enumerate(layering.terms.pairs()):
        if left.anticommutes(pauli):
            angles[index], counts[index] = -angles[index], -counts[index]
        left.absorb(pauli, int(counts[index]))
    half_turns = left.half_turns
    if left.letters:
        angles = layering.terms.coefficients
        counts = np.where(free, 2 * turns(angles, np.pi), 0)
        half_turns = int(counts.sum())
    folded = replace(
        layering,
        terms=replace(layering.terms, coefficients=less_half_turns(angles, counts)),
        identity_angle=layering.identity_angle + half_turn_angle(layering.reps * half_turns),
        rounding=layering.arithmetic_error,
    )
    # Flipping some terms of a non-commuting drift leaves layers that no longer commute.
    flipped = angles != layering.terms.coefficients
    if not layering.chosen and (flipped & layering.inseparable & layering.is_drift).any():
        note = "The flips change the drift from period to period, so it was chosen again."
        return with_heaviest_drift(replace(folded, notes=(*folded.notes, note)))
    return with_heaviest_drift(folded) if layering.chosen else folded
