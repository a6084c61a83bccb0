"""A designed circuit, as a result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_replica._display import Printable, Table, counted
from qiskit_replica.design.choosing import Choice
from qiskit_replica.design.formulas.costs import gate_depth
from qiskit_replica.design.goal import loss_per_gate
from qiskit_replica.design.search.budgets import textbook_within
from qiskit_replica.design.search.candidates import LARGEST_DISTANCE, Candidate
from qiskit_replica.design.search.families import Limit
from qiskit_replica.design.search.space import state_error
from qiskit_replica.design.search.tradeoffs import textbook_with_noise
from qiskit_replica.trotter.comparison import FORMULAS
from qiskit_replica.trotter.estimates.fidelity import Fidelity

_RIVALS = ("Strang", "Suzuki 4")
"""The textbook formulas that a design is printed beside."""

_CURVE_POINTS, _CURVE_SPAN = 9, 4.0
"""A curve has up to so many points, from the design's gates over this factor to them times it."""


class Standing(NamedTuple):
    """A circuit's two-qubit gates in all, and the estimate of a state's error after it."""

    formula: str
    steps: int
    two_qubit_gates: int
    error: float


@dataclass(frozen=True, repr=False, eq=False)
class Design(Printable):
    """The circuit that ``design_circuit`` chose. Figures that it did not need come on first use.

    Attributes:
        formula: The published formula that it starts from, and what was done to it. It is
            ``"original"`` for a circuit that came back unchanged.
        steps: The steps of that formula, or as many as it has the gates for.
        two_qubit_gates: Those of ``to_circuit()``: a device's own, or else the CX gates at
            optimisation level 0.
        notes: What a user should know about it.
    """

    formula: str
    steps: int
    two_qubit_gates: int
    notes: tuple[str, ...]
    _choice: Choice = field(compare=False)

    @property
    def bound(self) -> float:
        """A rigorous bound on the evolution's spectral distance from its target, at most 2."""
        return min(LARGEST_DISTANCE, self._choice.candidate.bounds.spectral + self._rounding)

    @property
    def average_bound(self) -> float:
        """The same in the normalised Frobenius norm, which is the typical error of a state."""
        return min(self.bound, self._choice.candidate.bounds.frobenius + self._rounding)

    @property
    def _rounding(self) -> float:
        return self._choice.assembly.rounding(self._choice.candidate)

    @property
    def fidelity(self) -> Fidelity:
        """An estimate of the evolution's process fidelity, or with a ``state`` of that state's.

        It is the figure that the search went by.

        Raises:
            SizeLimitError: The circuit is wide, and its terms are too long for patches.
        """
        space, assembly, candidate, *_ = self._choice
        gates = self.two_qubit_gates - assembly.end_gates
        return replace(space.fidelity(candidate), two_qubit_gates=gates)

    @cached_property
    def two_qubit_depth(self) -> int:
        """The most of ``two_qubit_gates`` that follow one another along the wires."""
        return self._choice.assembly.cost(self._choice.candidate, gate_depth)

    def to_circuit(self) -> QuantumCircuit:
        """The circuit in standard gates, with the experiment's preparation and measurements.

        For a ``backend`` it is ready to run, and its ``layout`` says where the qubits are.

        Its ``metadata`` holds ``"formula"``, ``"steps"``, ``"two_qubit_gates"``, ``"corrected"``,
        ``"corrector_two_qubit_gates"``, ``"error_bound"``, ``"average_error_bound"``,
        ``"estimated_error"`` and ``"changed"``, besides what the original's held.

        Raises:
            SizeLimitError: It would have more than ten million gates.
        """
        circuit = self._choice.assembly.circuit(self._choice.candidate)
        circuit.metadata = {**circuit.metadata, **design_facts(self)}
        return circuit

    @cached_property
    def _compared(self) -> list[Candidate]:
        """The design, the original, and the textbook formulas at its gates or noise."""
        choice = self._choice
        space, found = choice.space, [choice.candidate]
        if choice.assembly.original and choice.is_changed:
            found.append(choice.assembly.original.evolution)
        if not choice.has_target or space.has_free_steps:
            return found
        gates = choice.candidate.two_qubit_gates
        for name in _RIVALS:
            if choice.is_for_noise:
                gate_loss = loss_per_gate(space, choice.assembly)
                found.append(textbook_with_noise(space, name, gate_loss))
            elif plan := textbook_within(space, name, Limit(gates)):
                found.append(plan)
        return found

    def _tables(self) -> list[Table]:
        if not self._choice.has_target:
            return [self._table()]
        return [self._table(), self._estimates_table()]

    def _table(self) -> Table:
        def shown(bound: float) -> object:
            return bound if bound < LARGEST_DISTANCE else "2, which says nothing"

        assembly = self._choice.assembly
        rows: list[tuple[str, object]] = [
            ("formula", self.formula),
            ("steps", f"{self.steps:,}"),
            ("two-qubit gates", f"{self.two_qubit_gates:,}"),
        ]
        if assembly.device:
            rows.append(("two-qubit depth", f"{self.two_qubit_depth:,}"))
        elif assembly.end_gates:
            rows.append(("  in preparation and readout", f"{assembly.end_gates:,}"))
        rows += [
            ("bound (certified)", shown(self.bound)),
            ("average bound (certified)", shown(self.average_bound)),
        ]
        width = self._choice.space.terms.num_qubits
        title = f"Design on {counted(width, 'qubit')}"
        if assembly.device:
            title += f" of a device with {assembly.device.target.num_qubits:,}"
        if assembly.start:
            title += ", for one state, which it prepares from all zeros"
        return Table(title, rows, notes=self.notes)

    def _estimates_table(self) -> Table:
        choice, rows = self._choice, []
        header = ["circuit", "steps", "two-qubit gates", error_name(self)]
        noises = [choice.assembly.gate_loss(candidate) for candidate in self._compared]
        for number, (candidate, noise) in enumerate(zip(self._compared, noises, strict=True)):
            name, steps, gates, error = _standing(choice, candidate)
            label = "design" if number == 0 and choice.is_changed else name
            rows.append([label, f"{steps:,}", f"{gates:,}", f"{error:.3g}"])
            if noise is not None and None not in noises:
                loss = choice.space.loss(candidate)
                rows[-1][-1:] = f"{loss:.3g}", f"{noise:.3g}", f"{math.exp(-loss - noise):.4g}"
        if None not in noises:
            header[-1:] = "Trotter loss", "gate loss", "fidelity with noise"
        return Table("Beside other circuits (estimates)", rows, header)


def new_design(choice: Choice) -> Design:
    """The result for what a search found."""
    candidate = choice.candidate
    gates = choice.assembly.cost(candidate)
    return Design(candidate.name, candidate.steps, gates, tuple(choice.notes), choice)


def error_name(design: Design) -> str:
    """What the error of a ``Standing`` is."""
    return "error of the state" if design._choice.assembly.start else "error of a random state"


def _standing(choice: Choice, candidate: Candidate) -> Standing:
    error = state_error(choice.space.loss(candidate) if choice.has_target else math.inf)
    return Standing(candidate.name, candidate.steps, choice.assembly.cost(candidate), error)


def standings(design: Design) -> list[Standing]:
    """The rows that a design prints: itself, the original if it changed, Strang and Suzuki 4."""
    return [_standing(design._choice, candidate) for candidate in design._compared]


def textbook_curves(design: Design) -> dict[str, list[Standing]]:
    """Lie, Strang and Suzuki 4 at budgets around the design's, each by rising gates."""
    choice, curves = design._choice, dict[str, list[Standing]]()
    space, gates = choice.space, choice.candidate.two_qubit_gates
    if not choice.has_target or space.has_free_steps:
        return curves
    budgets = gates * np.geomspace(1 / _CURVE_SPAN, _CURVE_SPAN, _CURVE_POINTS)
    for name in FORMULAS:
        plans = filter(None, (textbook_within(space, name, Limit(most)) for most in budgets))
        curves[name] = list(dict.fromkeys(_standing(choice, plan) for plan in plans))
    return curves


def design_facts(design: Design) -> dict[str, Any]:
    """The facts that go into the circuit's ``metadata``, as plain numbers and text."""
    choice = design._choice
    return {
        "formula": design.formula,
        "steps": design.steps,
        "corrected": False,
        "error_bound": design.bound,
        "average_error_bound": design.average_bound,
        "estimated_error": _standing(choice, choice.candidate).error,
        "two_qubit_gates": design.two_qubit_gates,
        "corrector_two_qubit_gates": 0,
        "changed": choice.is_changed,
    }
