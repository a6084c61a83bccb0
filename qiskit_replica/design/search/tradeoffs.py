"""The goals that choose their own budget: a fidelity, and gates that are noisy."""

from __future__ import annotations

import math
from functools import cache

from qiskit_replica._options import option
from qiskit_replica.design.search import families
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.design.search.families import Family, Limit
from qiskit_replica.design.search.space import SearchSpace
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.trotter.secants import fewest_passing, least_near
from qiskit_replica.trotter.step_counts import MAX_STEPS

# These numbers decide only how many budgets are tried.

LOSS_POWER = 10.0
"""The power of the gates with which a design's loss is expected to fall."""

RESOLUTION = 0.02
"""A goal is met with gates within this share of the fewest."""

_STEP_ANGLE = 1.8
"""The first budget has steps that turn a qubit by this, near which fits begin to work well."""

_ENOUGH_SHARE, _NEGLIGIBLE_SHARE = 0.1, 0.003
"""A fit stops at this share of the loss that is allowed, or at that of the gates' own loss."""


def for_fidelity(search: BudgetSearch, fidelity: float) -> Plan:
    """The plan with the fewest CX gates whose estimated fidelity is at least some value.

    Raises:
        SizeLimitError: None has it.
    """
    space, allowed = search.space, -math.log(fidelity)
    plans: list[Plan] = []

    def loss_with(gates: int) -> float:
        plans.append(search.within(Limit(gates), enough=_ENOUGH_SHARE * allowed))
        # No circuit loses much more than this, so a larger figure would only mislead the search.
        return min(space.loss(plans[-1]), space.covers.width)

    if space.has_free_steps:
        loss_with(space.cheapest.two_qubit_gates)
    else:
        runs = search.free
        fewest_passing(
            lambda count: loss_with(runs.gates_for(count)),
            allowed,
            power=LOSS_POWER,
            counts=range(runs.runs_per_step, MAX_STEPS),
            start=_first_runs(search),
            resolution=RESOLUTION,
        )
    if passing := [plan for plan in plans if space.loss(plan) <= allowed]:
        return min(passing, key=lambda plan: (plan.two_qubit_gates, space.loss(plan)))
    least = min(map(space.loss, plans))
    nearest = f"Give {option('fidelity', math.exp(-2 * least))} or less" if least < 1 else None
    raise SizeLimitError(
        f"No circuit was found with an estimated fidelity of {fidelity!r}: the best has "
        f"{math.exp(-least)!r}. {nearest or 'Shorten the time'}."
    )


def with_noise(search: BudgetSearch, gate_loss: float) -> Plan:
    """The plan that loses the least fidelity to its error, and by ``gate_loss`` to each CX gate."""
    space, runs = search.space, search.free
    if space.has_free_steps:
        return search.within(Limit(space.cheapest.two_qubit_gates))

    @cache
    def plan_with(count: int) -> Plan:
        gates = runs.gates_for(count)
        return search.within(Limit(gates), enough=_NEGLIGIBLE_SHARE * gate_loss * gates)

    def total(plan: Plan) -> float:
        return space.loss(plan) + gate_loss * plan.two_qubit_gates

    @cache
    def total_with(count: int) -> float:
        # A budget whose gates alone lose more than a plan that is known needs no fit.
        if gate_loss * runs.gates_for(count) > min(totals):
            return math.inf
        totals.append(total(plan_with(count)))
        return totals[-1]

    # By the power law, the two losses are in a known ratio where their sum is least.
    first = _first_runs(search)
    totals = [total(plan_with(first))]
    loss = min(space.loss(plan_with(first)), space.covers.width)
    ratio = LOSS_POWER * loss / (gate_loss * runs.gates_for(first))
    guess = max(runs.runs_per_step, round(first * ratio ** (1 / (LOSS_POWER + 1))))
    start = min(guess, first, key=total_with)
    best = plan_with(least_near(total_with, start, range(runs.runs_per_step, MAX_STEPS)))
    strang = min(families.textbook(space, "Strang"), key=lambda f: f.cost(2))
    return min(best, _guided_plan(strang, gate_loss), key=total)


def textbook_with_noise(space: SearchSpace, name: str, gate_loss: float) -> Plan:
    """A published formula with the steps, and the order of the terms, that lose the least."""

    def total(plan: Plan) -> float:
        return space.loss(plan) + gate_loss * plan.two_qubit_gates

    def best_of(family: Family) -> Plan:
        start = _guided_plan(family, gate_loss).periods
        counts = range(1, MAX_STEPS)
        return family.plan(least_near(lambda count: total(family.plan(count)), start, counts))

    return min(map(best_of, families.textbook(space, name)), key=total)


def _guided_plan(family: Family, gate_loss: float) -> Plan:
    """The plan of a family that loses the least, as far as the typical patches show."""
    space = family.space

    @cache
    def total(periods: int) -> float:
        if not space.covers.typical:
            return space.loss(family.plan(periods)) + gate_loss * family.cost(periods)
        error = family.patch_error(periods)
        return (space.scale * error**2 if error < 1 else math.inf) + gate_loss * family.cost(
            periods
        )

    best, periods = 1, 2
    while periods <= MAX_STEPS and gate_loss * family.cost(periods) <= total(best):
        best, periods = min(best, periods, key=total), 2 * periods
    return family.plan(least_near(total, best, range(1, MAX_STEPS)))


def _first_runs(search: BudgetSearch) -> int:
    steps = min(search.space.grouping.terms.local_norm() / _STEP_ANGLE, MAX_STEPS / 1000)
    return round(max(1.0, search.space.precedent.steps or steps) * search.free.runs_per_step)
