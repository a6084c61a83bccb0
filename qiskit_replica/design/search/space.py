"""A Hamiltonian as the searches see it: its groups, its patches, and the check of a candidate."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

from qiskit_replica.design.fitting.covers import Covers
from qiskit_replica.design.fitting.precedents import Precedent
from qiskit_replica.design.formulas.grouping import GroupedTerms, grouped, grouped_as_written
from qiskit_replica.design.formulas.groups import Wiring
from qiskit_replica.design.formulas.published import PUBLISHED
from qiskit_replica.design.formulas.schemes import Scheme, published_scheme
from qiskit_replica.design.formulas.symmetries import conserves_total_z
from qiskit_replica.design.search.candidates import Candidate, Plan
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.estimates.fidelity import Effort, Fidelity, fidelity_with
from qiskit_replica.trotter.estimates.scaling import Patching
from qiskit_replica.trotter.search_budget import SearchBudget

_WHOLE_QUBITS, _WHOLE_SHARE = 16, 0.1
"""A check simulates so many qubits whole, with this share of the work that a report may take."""

_CHECKED_QUBITS, _UNSEEN_QUBITS, _CHECK_WORK = 12, 2, 1e9
"""Its patches have the first number of qubits as far as the work allows. They have the second more
than the fit's at a greater cost too, since a fit may have learnt its patches."""


def state_error(loss: float) -> float:
    """A state's distance from the exact one, for a loss ``-ln F``."""
    return math.sqrt(abs(2 * math.expm1(-loss / 2)))


class SearchSpace:
    """A Hamiltonian with its groups and its patches.

    Args:
        target: The Hamiltonian times the time, with its terms in the user's order.
        wiring: What the gates must suit, or ``None`` for CX gates on any pair.
        budget: Counts the work, and shows what the search is doing.
        state: The two amplitudes of each qubit, if the circuit is for one product state.

    Attributes:
        cheapest: The plan that runs each term once.
        has_free_steps: Whether more steps cost no two-qubit gate.
        precedent: What a neighbouring time has found. The search adds to it.
    """

    def __init__(
        self,
        target: Terms,
        wiring: Wiring | None,
        budget: SearchBudget,
        state: Array | None = None,
    ) -> None:
        self.budget, self.state = budget, state
        self._identity_angle = math.fsum(target.coefficients[target.lengths == 0])
        self.terms = target.take(target.lengths > 0).merged()
        self.grouping = grouped(self.terms, wiring, state)
        self.is_commuting = not len(self.grouping.terms)
        self.conserves_total_z = conserves_total_z(self.terms)
        lie = published_scheme(PUBLISHED["Lie"], self.grouping, backwards=False)
        self.cheapest = self.plan(self.grouping, lie, 1)
        self.has_free_steps = not any(group.cost() for group in self.grouping.groups)
        self.covers = Covers(self.grouping)
        self.precedent = Precedent()
        self._fidelities: dict[Candidate, Fidelity | SizeLimitError] = {}

    def plan(self, grouping: GroupedTerms, scheme: Scheme, periods: int) -> Plan:
        """A scheme on some grouping of the Hamiltonian."""
        return Plan(grouping, scheme, periods, self._identity_angle)

    def report(self, label: str) -> None:
        """Show what the search is doing. Each goal decides for itself when to stop."""
        self.budget.show(label)

    def fidelity(self, candidate: Candidate) -> Fidelity:
        """The estimate that the search goes by, and that a design states.

        Raises:
            SizeLimitError: The circuit is wide, and its terms are too long for patches.
        """
        if candidate not in self._fidelities:
            self.report(f"Checking {candidate.name}")
            needed = candidate.fitted_qubits + _UNSEEN_QUBITS
            patching = Patching(max(_CHECKED_QUBITS, needed), _CHECK_WORK, needed)
            effort = Effort(_WHOLE_QUBITS, patching, _WHOLE_SHARE, fewest_states=1)
            dynamics = replace(candidate.dynamics, state=self.state)
            try:
                found = fidelity_with(effort, dynamics, candidate.two_qubit_gates)
                self._fidelities[candidate] = found
            except SizeLimitError as refusal:
                self._fidelities[candidate] = refusal
        if isinstance(known := self._fidelities[candidate], SizeLimitError):
            raise known
        return known

    def loss(self, candidate: Candidate) -> float:
        """``-ln F``: infinite if it cannot be resolved, and from the bound if there is no other."""
        try:
            fidelity = self.fidelity(candidate)
        except SizeLimitError:
            overlap = 1 - candidate.bounds.frobenius**2 / 2
            return -2 * math.log1p(overlap - 1) if overlap > 0 else math.inf
        return math.inf if fidelity.saturated else fidelity.loss

    @property
    def scale(self) -> float:
        """The error's weight in the whole, over that in the typical patches."""
        return self.covers.typical[0].weight

    @cached_property
    def obstacle_to_kinds(self) -> str | None:
        """Why the typical patches cannot fit a weight for each kind of term, if they cannot."""
        patches = [self.grouping.patch(patch.qubits) for patch in self.covers.typical]
        if not patches:
            return "the terms are too long for patches"
        if self.grouping.kind_pairs - set().union(*(patch.kind_pairs for patch in patches)):
            return "a few patches do not hold every kind of term"
        return None

    @cached_property
    def can_check(self) -> bool:
        """Whether there is an estimate, without which only a certificate could vouch for a fit."""
        try:
            return self.covers.narrowest is not None or bool(self.fidelity(self.cheapest))
        except SizeLimitError:
            return False

    def breaks_conservation(self, layers: list[Terms]) -> bool:
        """Whether the Hamiltonian conserves the total Z, and one of some layers does not."""
        return self.conserves_total_z and not all(map(conserves_total_z, layers))

    @cached_property
    def as_written(self) -> GroupedTerms | None:
        """The groups in the user's order, if they are others and conserve what they should."""
        if self.grouping.wiring.is_routed:
            return None
        written = grouped_as_written(self.terms, self.grouping)
        if self.breaks_conservation([group.terms for group in written.groups]):
            return None
        # Two groups can only be in one of the two orders that are tried anyway.
        ours, theirs = (
            {frozenset(group.terms.fingerprints.tolist()) for group in grouping.groups}
            for grouping in (self.grouping, written)
        )
        return None if len(ours) <= 2 and ours == theirs else written
