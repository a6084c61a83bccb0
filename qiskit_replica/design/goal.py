"""What a user asks of a design, and the search that each goal takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from qiskit_replica._checks import one_of, positive_number, whole_number
from qiskit_replica._options import option, option_name
from qiskit_replica.design.formulas.block_gates import Measure, cx_cost, cx_depth
from qiskit_replica.design.search import families
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.candidates import Plan
from qiskit_replica.design.search.families import Limit
from qiskit_replica.design.search.tolerances import NORMS, for_tolerance
from qiskit_replica.design.search.tradeoffs import for_fidelity, noise_loss, with_noise
from qiskit_replica.exceptions import ReplicaError

GOALS = "tolerance", "fidelity", "two_qubit_gates", "two_qubit_depth", "gate_error"

Total = Callable[[Plan, Measure], int]
"""What the whole circuit costs with some plan as its evolution, swaps included."""

_BUDGETS: dict[str, Measure] = {"two_qubit_gates": cx_cost, "two_qubit_depth": cx_depth}

_TRIAL_PERIODS = 12
"""So many steps of Strang are routed, to see what routing adds to each gate."""


@dataclass(frozen=True)
class Goal:
    """At most one of ``GOALS``, checked."""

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

    def plan(self, search: BudgetSearch, total: Total) -> Plan:
        """The best plan for the goal."""
        if self.tolerance is not None:
            return for_tolerance(search, float(self.tolerance), self.norm)
        if self.fidelity is not None:
            return for_fidelity(search, float(self.fidelity))
        if self.gate_error is not None:
            # Swaps are noisy too, so each gate of the evolution stands for more than one.
            gates = _routing_factor(search, total, cx_cost)
            return with_noise(search, noise_loss(self.gate_error, gates))
        [name] = self.given
        limit = Limit(int(getattr(self, name)), _BUDGETS[name])
        if limit.most < (least := total(search.space.cheapest, limit.measure)):
            raise ReplicaError(
                f"{option(name, limit.most)} is too few to run each term once. "
                f"Give {option(name, least)} or more."
            )
        return within_total(search, limit, total)


def within_total(search: BudgetSearch, limit: Limit, total: Total) -> Plan:
    """The best plan whose whole circuit is within a limit, as that of the cheapest is."""
    cheapest, (most, measure) = search.space.cheapest, limit
    least = cheapest.cost(measure)
    own = least + int((most - total(cheapest, measure)) / _routing_factor(search, total, measure))
    while own >= least:
        plan = search.within(Limit(own, measure))
        if total(plan, measure) <= most:
            return plan
        own = min(plan.cost(measure) - 1, int(plan.cost(measure) * most / total(plan, measure)))
    return cheapest


def _routing_factor(search: BudgetSearch, total: Total, measure: Measure) -> float:
    """What a unit of the evolution's cost adds to the whole circuit, which is 1 without routing."""
    fewest = search.space.cheapest
    more = families.published(search.space, "Strang")[0].plan(_TRIAL_PERIODS)
    added = more.cost(measure) - fewest.cost(measure)
    return max(1.0, (total(more, measure) - total(fewest, measure)) / added) if added else 1.0
