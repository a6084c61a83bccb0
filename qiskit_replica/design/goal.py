"""What a user asks of a design, and the search that each goal takes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from qiskit_replica._checks import one_of, positive_number, whole_number
from qiskit_replica._options import option, option_name
from qiskit_replica.design.assembly import Assembly
from qiskit_replica.design.formulas.costs import Measure, gate_count, gate_depth
from qiskit_replica.design.search import families
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.candidates import LARGEST_DISTANCE, Candidate, Plan
from qiskit_replica.design.search.families import Limit
from qiskit_replica.design.search.space import SearchSpace
from qiskit_replica.design.search.tolerances import DESIGN_WORK, NORMS, for_tolerance
from qiskit_replica.design.search.tradeoffs import for_fidelity, with_noise
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.trotter.search_budget import SearchBudget

GOALS = "tolerance", "fidelity", "two_qubit_gates", "two_qubit_depth", "gate_error"

_BUDGETS: dict[str, Measure] = {"two_qubit_gates": gate_count, "two_qubit_depth": gate_depth}

_TRIAL_PERIODS = 6
"""So many steps of Strang are assembled, to see what routing and noise add to each gate."""


@dataclass(frozen=True)
class Goal:
    """At most one of ``GOALS``, checked. With none, it is the least loss at a device's errors."""

    tolerance: float | None
    fidelity: float | None
    two_qubit_gates: int | None
    two_qubit_depth: int | None
    gate_error: float | None
    norm: str

    def __post_init__(self) -> None:
        if len(self.given) > 1:
            raise ReplicaError(f"Got {' and '.join(map(option, self.given))}. Give one goal.")
        if one_of("norm", self.norm, NORMS) != NORMS[0] and self.tolerance is None:
            raise ReplicaError(
                f"{option('norm', self.norm)} applies only to a tolerance. "
                f"Give {option('tolerance')} too, or leave {option('norm')} out."
            )
        for name in self.given:
            if name in _BUDGETS:
                whole_number(name, getattr(self, name), 0)
            else:
                positive_number(name, getattr(self, name))
        if self.fidelity is not None and self.fidelity >= 1:
            raise ReplicaError(
                f"{option_name('fidelity')} is {self.fidelity!r}, which no estimate can promise. "
                "Give one below 1, such as 0.99."
            )
        if self.gate_error is not None and self.gate_error >= 1:
            raise ReplicaError(
                f"{option_name('gate_error')} is {self.gate_error!r}. Give the infidelity of one "
                "two-qubit gate, which is below 1, such as 2e-3."
            )

    @property
    def given(self) -> list[str]:
        """The names of those that were given."""
        return [name for name in GOALS if getattr(self, name) is not None]

    @property
    def is_for_noise(self) -> bool:
        """Whether the loss to the gates' noise counts beside the Trotter loss."""
        return self.given in ([], ["gate_error"])

    def budget(self, progress: bool | None = None) -> SearchBudget:
        """The work that its search may take."""
        return SearchBudget(math.inf if self.tolerance is None else DESIGN_WORK, progress=progress)

    def plan(self, search: BudgetSearch, assembly: Assembly) -> Plan:
        """The best plan for the goal."""
        if self.tolerance is not None:
            return self._certified(search, assembly, float(self.tolerance))
        if self.fidelity is not None:
            return for_fidelity(search, float(self.fidelity))
        if self.is_for_noise:
            return with_noise(search, loss_per_gate(search.space, assembly))
        [name] = self.given
        limit = Limit(int(getattr(self, name)), _BUDGETS[name])
        if limit.most < (least := assembly.cost(search.space.cheapest, limit.measure)):
            raise ReplicaError(
                f"{option(name, limit.most)} is too few to run each term once. "
                f"Give {option(name, least)} or more."
            )
        return within_total(search, limit, assembly)

    def price(self, space: SearchSpace, assembly: Assembly, candidate: Candidate) -> float:
        """What the goal makes least among the candidates that meet it."""
        if self.is_for_noise:
            return space.loss(candidate) + (assembly.gate_loss(candidate) or 0.0)
        return space.loss(candidate) if self.given[0] in _BUDGETS else assembly.cost(candidate)

    def is_certified(self, assembly: Assembly, candidate: Candidate) -> bool:
        """Whether the circuit as it is written meets the tolerance."""
        bound = min(candidate.bounds[: 1 + NORMS.index(self.norm)]) + assembly.rounding(candidate)
        return self.tolerance is not None and min(bound, LARGEST_DISTANCE) <= self.tolerance

    def _certified(self, search: BudgetSearch, assembly: Assembly, tolerance: float) -> Plan:
        """The plan for a tolerance, with room for the rounding in a device's gates."""
        aim = tolerance
        while not self.is_certified(assembly, plan := for_tolerance(search, aim, self.norm)):
            if (aim := aim - 2 * assembly.rounding(plan)) <= 0:
                raise SizeLimitError(
                    f"Rounding in the device's gates may fill {option('tolerance', tolerance)}. "
                    f"Give {option('tolerance', float(f'{3 * assembly.rounding(plan):.1g}'))}."
                )
        return plan


def within_total(search: BudgetSearch, limit: Limit, assembly: Assembly) -> Plan:
    """The best plan whose whole circuit is within a limit, as that of the cheapest is."""
    cheapest, (most, measure) = search.space.cheapest, limit

    def total(plan: Plan) -> int:
        return assembly.cost(plan, measure)

    least, factor = cheapest.cost(measure), _added(search.space, total, measure) or 1.0
    own = least + int((most - total(cheapest)) / factor)
    while own >= least:
        plan = search.best_up_to(Limit(own, measure))
        if total(plan) <= most:
            return plan
        own = min(own, plan.cost(measure))
        own = min(own - 1, int(own * most / total(plan)))
    return cheapest


def loss_per_gate(space: SearchSpace, assembly: Assembly) -> float:
    """What each two-qubit gate of a plan loses to noise, with the gates and swaps that it brings.

    Raises:
        ReplicaError: The device does not say.
    """
    if space.has_free_steps:
        return 0.0
    known, key = space.precedent.gate_losses, assembly.wiring.is_routed
    if loss := known.get(key) or _added(space, lambda p: assembly.gate_loss(p) or 0.0, gate_count):
        return known.setdefault(key, loss)
    if assembly.cost(trial_plan(space)) <= assembly.cost(space.cheapest):
        return 1.0  # The angles are too small to be written, so the fewest gates will do.
    raise ReplicaError(
        "The device gives no error for the two-qubit gates that the circuit needs, so nothing says "
        f"how many pay. Give {option('gate_error')}, or another goal such as "
        f"{option('fidelity', 0.99)}."
    )


def trial_plan(space: SearchSpace) -> Plan:
    """A plan that is quick to make, and whose costs are in the same ratios as a design's."""
    return families.published(space, "Strang")[0].plan(_TRIAL_PERIODS)


def _added(space: SearchSpace, figure: Callable[[Plan], float], measure: Measure) -> float:
    """What a unit of a plan's own cost adds to a figure of the whole circuit."""
    fewest, more = space.cheapest, trial_plan(space)
    added = more.cost(measure) - fewest.cost(measure)
    return max(0.0, figure(more) - figure(fewest)) / added if added else 0.0
