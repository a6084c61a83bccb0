"""How many steps a tolerance takes."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_replica._checks import positive_number
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.circuits.parameters import Values
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.trotter.bound import Problem
from qiskit_replica.trotter.commutators import commutator_bound

MAX_STEPS = 10**9

_SCANNED = 64
"""The most step counts that are tried one by one where resonances can lie."""


class Family:
    """One gate's product formula with any number of steps."""

    def __init__(self, gate: PauliEvolutionGate, parameters: Values | None) -> None:
        require_evolution(gate)
        if not isinstance(gate.synthesis, LieTrotter | SuzukiTrotter):
            raise ReplicaError(
                f"The gate's synthesis is {type(gate.synthesis).__name__}, which has no step count "
                "to certify. Give it LieTrotter() or SuzukiTrotter(order)."
            )
        self._gate, self._parameters, self.order = gate, parameters, gate.synthesis.order
        self._single = self.layering(1)
        self._commutators = commutator_bound(self._single)
        terms = self._single.terms.merged()
        local = np.bincount(terms.qubits, np.abs(terms.coefficients)[terms.rows], 1).max()
        self.turns = self._single.reps * float(local) / math.pi
        self.problem = cache(self._problem)

    def layering(self, steps: int) -> Layering:
        """The layers of the gate with ``reps=steps``."""
        synthesis = copy.copy(self._gate.synthesis)
        synthesis.reps = steps
        gate = PauliEvolutionGate(self._gate.operator, self._gate.time, synthesis=synthesis)
        return as_layering(gate, self._parameters)

    def _problem(self, steps: int) -> Problem:
        layering = self.layering(steps)
        alike = layering.reps == steps * self._single.reps
        return Problem(layering, commutators=self._commutators.scaled(1 / steps) if alike else None)

    def uncorrected_steps(self, tolerance: float) -> int:
        """The fewest steps that are certified as they are."""
        return self.fewest(lambda steps: self.problem(steps).bounds.spectral, tolerance, self.order)

    def fewest(self, bound: Callable[[int], float], tolerance: float, power: float) -> int:
        """The fewest steps with ``bound(steps) <= tolerance``, for a bound like ``steps**-power``."""
        if tolerance >= 2:
            return 1
        # Below this count a step can turn a few qubits by 2 pi, and the bound has peaks.
        smooth = math.ceil(4 * self.turns) or 1
        failed, passed, steps, history = 0, math.inf, min(2 * smooth, MAX_STEPS), []
        while passed - failed > 1:
            value = bound(steps)
            history.append((steps, value))
            failed, passed = (failed, steps) if value <= tolerance else (steps, passed)
            if passed == math.inf and (steps == MAX_STEPS or _stalled(history)):
                raise SizeLimitError(
                    f"No step count up to {MAX_STEPS:,} is certified for tolerance {tolerance:g}: the "
                    f"best bound is {min(v for _, v in history):.2g}. Raise the tolerance or the order."
                )
            if len(history) > 1 and min(value, history[-2][1]) > 0:
                slope = math.log(history[-2][1] / value) / math.log(steps / history[-2][0])
                power = min(max(slope, 0.7), 8.0)
            guess = min(steps * (value / tolerance) ** (1 / power), 1000.0 * steps)
            if len(history) > 5 and len(history) % 2 and passed < math.inf:
                guess = (failed + passed) / 2
            steps = int(min(max(math.ceil(guess), failed + 1), passed - 1, MAX_STEPS))
        # The commutator bound has no peaks, and the series is of no use once the kick is strong.
        lowest = max(1, math.floor(self._single.kick_strength / math.pi))
        for steps in range(lowest, int(min(passed, smooth, lowest + _SCANNED))):
            if bound(steps) <= tolerance:
                return steps
        return int(passed)


def _stalled(history: list[tuple[int, float]]) -> bool:
    """Whether rounding, which grows with the steps, has taken over."""
    return (
        len(history) > 2 and history[-1][0] > 4 * history[-2][0] and history[-1][1] > history[-2][1]
    )


def require_evolution(gate: object) -> None:
    """Refuse anything but an evolution gate."""
    if not isinstance(gate, PauliEvolutionGate):
        raise ReplicaError(
            f"Got a {type(gate).__name__}. Steps can be counted only for a "
            "PauliEvolutionGate(hamiltonian, time)."
        )


def steps_needed(
    gate: PauliEvolutionGate, tolerance: float, *, parameters: Values | None = None
) -> int:
    r"""The fewest steps :math:`n` of the gate's formula with ``trotter_error(...).bound <= tolerance``.

    The gate's own ``reps`` is ignored. The count is itself certified; near a resonance a larger
    one need not be.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0, synthesis=SuzukiTrotter(2))
    >>> steps_needed(gate, 1e-3)
    18
    """
    tolerance, family = positive_number("tolerance", tolerance), Family(gate, parameters)
    return family.uncorrected_steps(tolerance)
