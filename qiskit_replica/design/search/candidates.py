"""Candidates: circuits for the evolution, with their cost, their bounds and their gates."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.circuits.building import require_gates
from qiskit_replica.circuits.drift import with_heaviest_drift
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.design.formulas.costs import Measure, gate_count
from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.design.formulas.groups import AngledGroup
from qiskit_replica.design.formulas.schemes import Scheme, Slot
from qiskit_replica.design.search.matrix_bounds import matrix_bounds, rounding_allowance
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import MAX_MATRIX_QUBITS
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.estimates.dynamics import Dynamics

LARGEST_DISTANCE = 2.0
"""No two unitaries are further apart."""

_MOSTLY_ROUNDING = 2.0
"""A bound from matrices that is within this factor of its allowance is mostly that allowance."""

_DRIFT_DOMINANCE = 4.0
"""A drift is summed exactly only if its 1-norm is so many times the kick's. A lighter one spreads
the strings more than it speeds the series up. A poor choice loosens the bound, and no more."""

_SERIES_EFFORT, _FEW_GROUPS = 2.0, 8
"""The factor on the budget of a period's series. Its certificate limits the period's length, so
more saves gates and costs time. With more groups, as in a molecule, it would not buy an order."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A scheme on a Hamiltonian, with the time cut into some periods.

    Attributes:
        identity_angle: The time times the Hamiltonian's identity coefficient.
        certified: The bounds, if a search has worked them out already.
    """

    grouping: GroupedTerms
    scheme: Scheme
    periods: int
    identity_angle: float
    certified: Norms | None = None

    @property
    def name(self) -> str:
        """The formula, and what was done to it."""
        scheme = self.scheme
        parts = [scheme.name]
        if scheme.patches:
            parts.append("fitted")
        if scheme.is_free:
            parts.append("every layer free")
        return ", ".join(parts)

    @property
    def fitted_qubits(self) -> int:
        """The widest patch that it was fitted on, or 0 if it was not."""
        return max(map(len, self.scheme.patches), default=0)

    @property
    def steps(self) -> int:
        """The steps of the published formula that it has the gates of."""
        return self.periods * self.scheme.steps

    @cached_property
    def two_qubit_gates(self) -> int:
        """Those of the circuit."""
        return self.cost(gate_count)

    def cost(self, measure: Measure) -> int:
        """That of the circuit."""
        return self.scheme.cost(self.grouping, self.periods, measure)

    def _problem(self) -> Problem:
        groups, target = self.grouping.groups, self.grouping.target
        layers = [
            replace(groups[slot.group].terms, coefficients=self._angles([slot]))
            for slot in self.scheme.period
        ]
        return Problem(rotations_in_order(target.num_qubits, layers, self.periods), target)

    @cached_property
    def period_problem(self) -> Problem:
        """The periods that repeat, with the drift that suits their series."""
        plain = self._problem()
        layering = with_heaviest_drift(plain.layering)
        if layering.drift.norm() < _DRIFT_DOMINANCE * layering.kick.norm():
            layering = plain.layering
        effort = _SERIES_EFFORT if self.grouping.shape[0] <= _FEW_GROUPS else 1.0
        return Problem(layering, plain.whole_target, effort=effort)

    @cached_property
    def central_problem(self) -> Problem:
        """The terms that run once, and the global phase. Their error is only rounding."""
        terms = self.grouping.central.terms
        layering = rotations_in_order(terms.num_qubits, [terms], 1)
        return Problem(replace(layering, identity_angle=self.identity_angle))

    @cached_property
    def bounds(self) -> Norms:
        """The rigorous distances from the target."""
        if self.certified is not None:
            return self.certified
        norms = Norms(math.inf, math.inf)
        if self.fits_matrices:
            whole = self.on_patch(self.grouping.terms.active_qubits)
            norms = matrix_bounds(whole)
            # The series charges less for rounding, which matters where no fit was needed.
            is_rounding = norms.spectral < _MOSTLY_ROUNDING * rounding_allowance(whole)
            if self.fitted_qubits or not is_rounding:
                return self.with_central(norms)
        # A free period is too long for the series.
        if not self.scheme.is_free:
            norms = Norms(*map(min, norms, self.period_problem.bounds))
        return self.with_central(norms)

    @property
    def fits_matrices(self) -> bool:
        """Whether the terms that do not commute are on few enough qubits for matrices."""
        return 0 < len(self.grouping.terms.active_qubits) <= MAX_MATRIX_QUBITS

    def with_central(self, norms: Norms) -> Norms:
        """The bounds of the whole circuit, from those without the terms that run once."""
        return Norms(*np.add(norms, self.central_problem.bounds).tolist())

    @cached_property
    def dynamics(self) -> Dynamics:
        """The circuit and its target for simulation, without the exact terms that run last."""
        step = self._problem() if self.scheme.period else self.central_problem
        return _PlanDynamics((step,), self.grouping.state, plan=self)

    def on_patch(self, qubits: Array) -> Dynamics:
        """The same scheme on the terms within some rising qubits."""
        return Plan(self.grouping.patch(qubits), self.scheme, self.periods, 0.0).dynamics

    def to_circuit(self) -> QuantumCircuit:
        """The standard gates, with the layers of one group that meet as one."""
        groups, central = self.grouping.groups, self.grouping.central
        require_gates(self.periods * sum(len(groups[s.group].gates) for s in self.scheme.period))

        @cache
        def layer(slots: tuple[Slot, ...]) -> AngledGroup:
            return AngledGroup(groups[slots[0].group], self._angles(slots))

        runs = groupby(self.scheme.slots(self.periods), key=lambda slot: slot.group)
        layers = [layer(tuple(run)) for _, run in runs]
        layers.append(AngledGroup(central, central.terms.coefficients))
        circuit = self.grouping.wiring.circuit(layers)
        circuit.global_phase = -self.identity_angle
        return circuit

    @property
    def start_places(self) -> tuple[int, ...] | None:
        """The qubit of a device on which each starts, if the wiring has settled that."""
        groups = [self.grouping.groups[label] for label in self.scheme.labels(min(self.periods, 2))]
        return self.grouping.wiring.start_places([*groups, self.grouping.central])

    def _angles(self, slots: Sequence[Slot]) -> Array:
        """The angles of some layers of one group, taken together."""
        weights = np.sum([self.scheme.weights[slot.row] for slot in slots], axis=0)
        rows = self.grouping.members[slots[0].group]
        shares = weights[self._columns[rows]] / self.periods
        return np.asarray(self.grouping.terms.coefficients[rows] * shares)

    @cached_property
    def _columns(self) -> Array:
        return self.scheme.columns(self.grouping)


@dataclass(frozen=True, eq=False)
class _PlanDynamics(Dynamics):
    """A plan, whose patches take the weights that were fitted for edges like their own."""

    plan: Plan = field(kw_only=True)

    def restricted(self, qubits: Array) -> Dynamics:
        state = None if self.state is None else self.state[qubits]
        return replace(self.plan.on_patch(qubits), state=state)

    def connected_parts(self) -> list[Dynamics]:
        parts = super().connected_parts()
        return [self] if [part.num_qubits for part in parts] == [self.num_qubits] else parts

    def fitted_patches(self) -> list[Array]:
        widest = self.plan.fitted_qubits
        is_whole = self.plan.grouping.whole is None
        return [patch for patch in self.plan.scheme.patches if is_whole and len(patch) == widest]

    def loose_qubits(self, qubits: Array) -> Array:
        scheme, patch = self.plan.scheme, self.plan.grouping.patch(qubits)
        cut = super().loose_qubits(qubits)
        if not scheme.reach:
            return cut[:0]
        unseen = patch.terms.take(~np.isin(patch.classes(scheme.reach), scheme.classes))
        return np.intersect1d(cut, unseen.qubits)


class GivenCircuit(NamedTuple):
    """A circuit that is no plan: the user's own."""

    name: str
    periods: int
    two_qubit_gates: int
    dynamics: Dynamics
    find_bounds: Callable[[], Norms]
    to_circuit: Callable[[], QuantumCircuit]
    fitted_qubits: int = 0

    @property
    def bounds(self) -> Norms:
        """The rigorous distances from the target."""
        return self.find_bounds()

    @property
    def steps(self) -> int:
        """Its periods."""
        return self.periods


Candidate: TypeAlias = Plan | GivenCircuit


def rotations_in_order(num_qubits: int, layers: Sequence[Terms], reps: int) -> Layering:
    """A period of one rotation for each term of some layers, with no drift."""
    terms = Terms.join(num_qubits, layers)
    return Layering(terms, np.arange(len(terms)), np.zeros(len(terms), dtype=bool), reps)
