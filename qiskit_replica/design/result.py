"""A designed circuit, as a result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_replica._display import Printable, Table, counted
from qiskit_replica.design.formulas.block_gates import BlockGate, cx_depth
from qiskit_replica.design.original import Original, cx_pairs
from qiskit_replica.design.search.budgets import textbook_within
from qiskit_replica.design.search.candidates import LARGEST_DISTANCE, Candidate
from qiskit_replica.design.search.families import Limit
from qiskit_replica.design.search.space import SearchSpace, state_error
from qiskit_replica.design.search.tradeoffs import noise_loss, textbook_with_noise
from qiskit_replica.design.states import Start
from qiskit_replica.trotter.comparison import FORMULAS
from qiskit_replica.trotter.estimates.fidelity import Fidelity

_RIVALS = ("Strang", "Suzuki 4")
"""The textbook formulas that a design is printed beside."""

_CURVE_POINTS, _CURVE_SPAN = 9, 4.0
"""A curve has up to so many points, from the design's gates over this factor to them times it."""


class Choice(NamedTuple):
    """What a search found.

    Attributes:
        candidate: The evolution.
        original: The user's circuit, if there was one.
        is_changed: Whether the evolution is not the original's.
        gate_error: The noise that was designed for, if any.
        start: The state that was designed for, if any.
    """

    space: SearchSpace
    candidate: Candidate
    original: Original | None = None
    is_changed: bool = True
    gate_error: float | None = None
    start: Start | None = None

    def gates_around(self, candidate: Candidate) -> int:
        """The CX gates of the whole circuit with some evolution."""
        return self.original.gates_around(candidate) if self.original else candidate.two_qubit_gates

    @property
    def has_target(self) -> bool:
        """Whether it is known what the circuit stands for, without which it has no error."""
        return self.original is None or self.original.obstacle is None

    @property
    def end_gates(self) -> int:
        """The CX gates of the preparation and the readout."""
        return self.original.end_gates if self.original else 0


class Standing(NamedTuple):
    """A circuit's CX gates in all, and the estimate of a state's error after it."""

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
        two_qubit_gates: The CX gates of ``to_circuit()`` at optimisation level 0.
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
        return min(LARGEST_DISTANCE, self._choice.candidate.bounds.spectral)

    @property
    def average_bound(self) -> float:
        """The same in the normalised Frobenius norm, which is the typical error of a state."""
        return min(self.bound, self._choice.candidate.bounds.frobenius)

    @property
    def fidelity(self) -> Fidelity:
        """An estimate of the evolution's process fidelity, or with a ``state`` of that state's.

        It is the figure that the search went by.

        Raises:
            SizeLimitError: The circuit is wide, and its terms are too long for patches.
        """
        return self._choice.space.fidelity(self._choice.candidate)

    @cached_property
    def two_qubit_depth(self) -> int:
        """The most CX gates that follow one another along the wires."""
        return circuit_cx_depth(self._circuit())

    def to_circuit(self) -> QuantumCircuit:
        """The circuit in standard gates, with the experiment's preparation and measurements.

        Its ``metadata`` holds ``"formula"``, ``"steps"``, ``"two_qubit_gates"``, ``"corrected"``,
        ``"corrector_two_qubit_gates"``, ``"error_bound"``, ``"average_error_bound"``,
        ``"estimated_error"`` and ``"changed"``, besides what the original's held.

        Raises:
            SizeLimitError: It would have more than ten million gates.
        """
        circuit = self._circuit()
        circuit.metadata = {**circuit.metadata, **design_facts(self)}
        return circuit

    def _circuit(self) -> QuantumCircuit:
        choice = self._choice
        circuit = choice.candidate.to_circuit()
        if choice.original and choice.is_changed:
            return choice.original.around(circuit)
        if choice.start and not choice.original:
            return choice.start.preparation.compose(circuit, copy=False)
        return circuit

    @cached_property
    def _compared(self) -> list[Candidate]:
        """The design, the original, and the textbook formulas at its gates or noise."""
        choice = self._choice
        space, found = choice.space, [choice.candidate]
        if choice.original and choice.is_changed:
            found.append(choice.original.evolution)
        if not choice.has_target or space.has_free_steps:
            return found
        gates = choice.candidate.two_qubit_gates
        for name in _RIVALS:
            if choice.gate_error is not None:
                found.append(textbook_with_noise(space, name, noise_loss(choice.gate_error, 1)))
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

        rows: list[tuple[str, object]] = [
            ("formula", self.formula),
            ("steps", f"{self.steps:,}"),
            ("two-qubit gates", f"{self.two_qubit_gates:,}"),
        ]
        if corrector := self._choice.candidate.corrector_two_qubit_gates:
            rows.append(("  in the corrector", f"{corrector:,}"))
        if self._choice.end_gates:
            rows.append(("  in preparation and readout", f"{self._choice.end_gates:,}"))
        rows += [
            ("bound (certified)", shown(self.bound)),
            ("average bound (certified)", shown(self.average_bound)),
        ]
        width = self._choice.space.terms.num_qubits
        title = f"Design on {counted(width, 'qubit')}"
        if self._choice.start:
            title += ", for one state, which it prepares from all zeros"
        return Table(title, rows, notes=self.notes)

    def _estimates_table(self) -> Table:
        choice, rows = self._choice, []
        header = ["circuit", "steps", "two-qubit gates", error_name(self)]
        for number, candidate in enumerate(self._compared):
            name, steps, gates, error = _standing(choice, candidate)
            label = "design" if number == 0 and choice.is_changed else name
            row = [label, f"{steps:,}", f"{gates:,}", f"{error:.3g}"]
            if choice.gate_error is not None:
                loss = choice.space.loss(candidate) + noise_loss(choice.gate_error, gates)
                row.append(f"{math.exp(-loss):.4g}")
            rows.append(row)
        if choice.gate_error is not None:
            header.append("fidelity with noise")
        return Table("Beside other circuits (estimates)", rows, header)


def new_design(choice: Choice, notes: list[str]) -> Design:
    """The result for what a search found."""
    candidate = choice.candidate
    gates = choice.gates_around(candidate)
    return Design(candidate.name, candidate.steps, gates, tuple(notes), choice)


def circuit_cx_depth(circuit: QuantumCircuit) -> int:
    """The most CX gates that follow one another along the wires."""
    return cx_depth([BlockGate("cx", pair) for pair in cx_pairs(circuit)])


def error_name(design: Design) -> str:
    """What the error of a ``Standing`` is."""
    return "error of the state" if design._choice.start else "error of a random state"


def _standing(choice: Choice, candidate: Candidate) -> Standing:
    error = state_error(choice.space.loss(candidate) if choice.has_target else math.inf)
    return Standing(candidate.name, candidate.steps, choice.gates_around(candidate), error)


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
    corrector = choice.candidate.corrector_two_qubit_gates
    return {
        "formula": design.formula,
        "steps": design.steps,
        "corrected": "corrected" in design.formula,
        "error_bound": design.bound,
        "average_error_bound": design.average_bound,
        "estimated_error": _standing(choice, choice.candidate).error,
        "two_qubit_gates": design.two_qubit_gates,
        "corrector_two_qubit_gates": corrector,
        "changed": choice.is_changed,
    }
