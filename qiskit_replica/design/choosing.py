"""The best circuit for a goal, among the wirings that its terms can have."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from qiskit_replica.design.assembly import Assembly
from qiskit_replica.design.devices.placing import wirings_on
from qiskit_replica.design.fitting.precedents import Precedent
from qiskit_replica.design.goal import Goal, trial_plan
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.candidates import Candidate
from qiskit_replica.design.search.space import SearchSpace, state_error
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.search_budget import SearchBudget

_HOPELESS_COST = 1.35
"""A wiring is not searched if the same steps of Strang take so many times the gates of another."""

_FAR_ERROR = 1.0
"""With more error than this, under a quarter of the fidelity is left, and a note says so."""

_WORTH_FITTING = 1e-9
"""With less error than this, nobody misses a fit."""


class Choice(NamedTuple):
    """An evolution, where it was found, what goes around it, and what a user should know of it."""

    space: SearchSpace
    assembly: Assembly
    candidate: Candidate
    notes: list[str]
    is_for_noise: bool = False

    @property
    def is_changed(self) -> bool:
        """Whether the evolution is not the user's own."""
        original = self.assembly.original
        return original is None or self.candidate is not original.evolution

    @property
    def has_target(self) -> bool:
        """Whether it is known what the circuit stands for, without which it has no error."""
        return self.assembly.original is None or self.assembly.original.obstacle is None


def search_space(target: Terms, assembly: Assembly, budget: SearchBudget) -> SearchSpace:
    """That of a target, in an assembly's wiring and for its state."""
    state = assembly.start.amplitudes if assembly.start else None
    return SearchSpace(target, assembly.wiring, budget, state)


def for_goal(
    target: Terms, goal: Goal, assembly: Assembly, budget: SearchBudget, precedent: Precedent
) -> Choice:
    """The best choice."""
    wirings = wirings_on(assembly.device, target) if assembly.device else [assembly.wiring]
    assemblies = [replace(assembly, wiring=wiring) for wiring in wirings]
    rivals = [(search_space(target, each, budget), each) for each in assemblies]
    if len(rivals) > 1:
        costs = [each.cost(trial_plan(space)) for space, each in rivals]
        most = _HOPELESS_COST * min(costs)
        rivals = [rival for rival, cost in zip(rivals, costs, strict=True) if cost <= most]
    choices, refusals = [], []
    for space, each in rivals:
        space.precedent = precedent
        try:
            choices.append(_in_wiring(space, each, goal))
        except ReplicaError as refusal:
            refusals.append(refusal)
    if not choices:
        raise refusals[0]
    if len(choices) == 1:
        return choices[0]
    return min(choices, key=lambda choice: goal.price(*choice[:3]))


def _in_wiring(space: SearchSpace, assembly: Assembly, goal: Goal) -> Choice:
    search = BudgetSearch(space)
    plan = goal.plan(search, assembly)
    return Choice(space, assembly, plan, remarks(search, plan), goal.is_for_noise)


def remarks(search: BudgetSearch, candidate: Candidate) -> list[str]:
    """What a user should know of a candidate that a search has found."""
    space, notes = search.space, []
    if space.is_commuting:
        return ["All terms commute, so each runs once and there is no Trotter error."]
    if space.conserves_total_z:
        notes.append("The total Z is conserved exactly.")
    error = state_error(space.loss(candidate))
    if error > _FAR_ERROR:
        notes.append("The circuit is far from its target. It needs more gates, or a shorter time.")
    if not candidate.fitted_qubits and error > _WORTH_FITTING:
        notes.append(f"Nothing in it is fitted, since {search.why_unfitted}.")
    return notes
