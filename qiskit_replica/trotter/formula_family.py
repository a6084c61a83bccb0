"""An evolution gate's product formula, with any number of steps."""

from __future__ import annotations

import copy
from functools import cache, cached_property
from typing import Any

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.commutators import CommutatorBound, commutator_bound
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.series_orders import SeriesOrders

_TRIAL_STEPS, _TARGET_ROUNDING = 8, 1e-9
"""A custom synthesis is refused unless so many steps halve the gap between its rotations and its
target, or that gap is within this share of the target, which rounding explains."""


class FormulaFamily:
    """The ``problem`` of a gate for each number of steps.

    Args:
        gate: The evolution, with its formula.
        parameters: Numbers for the parameters of its time.
        shares_series: Whether one series without a drift serves for all counts. That saves most of
            the work, and its other rounding may move a bound from that of ``trotter_error``.

    Attributes:
        order: The formula's order.
        single: The layers of the formula with one step.
    """

    def __init__(
        self, gate: PauliEvolutionGate, parameters: Values | None, *, shares_series: bool = False
    ) -> None:
        if not isinstance(gate.synthesis, LieTrotter | SuzukiTrotter):
            raise ReplicaError(
                f"The gate's synthesis is {type(gate.synthesis).__name__}, which has no step count "
                "to certify. Give it LieTrotter() or SuzukiTrotter(order)."
            )
        self._gate, self._parameters, self.order = gate, parameters, gate.synthesis.order
        self.single = self._layering(1)
        self._shares_series = shares_series
        self._plain: SeriesOrders | None = None
        self.problem = cache(self._problem)
        if self.single.target is not None:
            self._require_convergence()

    @cached_property
    def commutators(self) -> CommutatorBound:
        """The commutator bounds of a period of ``single``."""
        return commutator_bound(self.single)

    def _problem(self, steps: int) -> Problem:
        layering = self._layering(steps)
        # The angles of a custom synthesis need not be in proportion to the step.
        if layering.target is not None or layering.reps != steps * self.single.reps:
            return Problem(layering)
        if self._shares_series and self._plain is None:
            self._plain = SeriesOrders(layering.without_drift())
        # The period is that of one step with smaller angles, so its commutators are known.
        return Problem(layering, commutators=self.commutators.scaled(1 / steps), plain=self._plain)

    def _layering(self, steps: int) -> Layering:
        return as_layering(with_steps(self._gate, self._gate.time, steps), self._parameters)

    def _require_convergence(self) -> None:
        one, several = Problem(self.single), Problem(self._layering(_TRIAL_STEPS))
        before, after = (problem.reps * problem.gap.norm() for problem in (one, several))
        if after > max(before / 2, _TARGET_ROUNDING * one.reps * one.target.norm()):
            raise ReplicaError(
                "The rotations of the gate's custom synthesis do not add up to its time times its "
                f"operator (they miss by {after:.3g}), so no step count converges. Qiskit calls an "
                "atomic_evolution with twice the coefficient and time=1: halve it, or use the "
                "default."
            )


def with_steps(gate: PauliEvolutionGate, time: Any, steps: int) -> PauliEvolutionGate:
    """The gate's Hamiltonian and product formula, for this time in this many steps."""
    synthesis = copy.copy(gate.synthesis)
    synthesis.reps = steps
    return PauliEvolutionGate(gate.operator, time, synthesis=synthesis)


def with_order(gate: PauliEvolutionGate, order: int, steps: int = 1) -> PauliEvolutionGate:
    """The gate with a formula of some order. Qiskit does not mirror the inside of a group, so
    the groups are joined."""
    groups = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    pairs = [term for group in groups for term in read_operator(group, name="Hamiltonian")[1]]
    operator = Terms.from_pairs(gate.num_qubits, pairs or [((), 0.0)]).to_sparse_observable()
    synthesis = LieTrotter(steps) if order == 1 else SuzukiTrotter(order, steps)
    return PauliEvolutionGate(operator, gate.time, synthesis=synthesis)
