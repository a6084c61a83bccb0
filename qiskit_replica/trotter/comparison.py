"""Product formulas side by side, by what a tolerance costs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica._checks import positive_number
from qiskit_replica._display import Printable, Table
from qiskit_replica.circuits.building import cx_count, exponentials_circuit, require_gates
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.corrector import Correction
from qiskit_replica.trotter.formula_family import FormulaFamily, with_order
from qiskit_replica.trotter.search_budget import WorkSpentError
from qiskit_replica.trotter.step_counts import Count, StepSearch, step_search_budget

FORMULAS = {"Lie": 1, "Strang": 2, "Suzuki 4": 4}
"""The order of each formula that is compared."""

_SEARCH_ORDER = "Strang", "Suzuki 4", "Lie", "Strang, corrected", "Lie, corrected"
"""The likeliest to be the cheapest comes first, as the work may run out before the last. Beyond
order 2, a corrector needs a dear series and gains little."""

_OUTER_SHARE = 1 / (4 - 4 ** (1 / 3))
"""A step of Suzuki 4 is four Strang steps with this share of its time, and one with the rest."""


@dataclass(frozen=True, repr=False)
class Formula(Printable):
    """A certified way to run an evolution.

    Attributes:
        name: ``"Lie"``, ``"Strang"`` or ``"Suzuki 4"``. The first two may end in ``", corrected"``.
        steps: The number of steps.
        two_qubit_gates: CX gates before routing, at ``2 (weight - 1)`` for a rotation, with the
            half steps that meet merged and the corrector included.
        bound: The certified error.
    """

    name: str
    steps: int
    two_qubit_gates: int
    bound: float
    _layering: Layering = field(compare=False)
    _correction: Correction = field(compare=False)

    @property
    def corrector_two_qubit_gates(self) -> int:
        """How many of ``two_qubit_gates`` the corrector and its inverse take."""
        return self._correction.two_qubit_gates

    def to_circuit(self) -> QuantumCircuit:
        """The circuit in standard gates.

        Its ``metadata`` holds ``"formula"``, ``"steps"``, ``"corrected"``, ``"error_bound"``,
        ``"two_qubit_gates"`` and ``"corrector_two_qubit_gates"``.
        """
        layering = self._layering
        require_gates(len(layering.terms) * layering.reps)
        steps = exponentials_circuit(layering.num_qubits, _merged_layers(layering, layering.reps))
        steps.global_phase -= layering.identity_angle
        circuit = self._correction.around(steps)
        circuit.metadata = {
            "formula": self.name,
            "steps": self.steps,
            "corrected": bool(self._correction.layers),
            "error_bound": self.bound,
            "two_qubit_gates": self.two_qubit_gates,
            "corrector_two_qubit_gates": self.corrector_two_qubit_gates,
        }
        return circuit

    def _table(self) -> Table:
        rows = [("steps", f"{self.steps:,}"), ("two-qubit gates", f"{self.two_qubit_gates:,}")]
        if self._correction.layers:
            rows.append(("  in the corrector", f"{self.corrector_two_qubit_gates:,}"))
        return Table(f"Certified formula: {self.name}", [*rows, ("bound", self.bound)])


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """The formulas that ``compare_formulas`` could certify.

    Attributes:
        tolerance: What they meet.
        formulas: One for each, without the corrected ones whose corrector would not help.
        notes: Why a formula is missing, or may have more steps than it needs.
    """

    tolerance: float
    formulas: tuple[Formula, ...]
    notes: tuple[str, ...]

    @property
    def best(self) -> Formula:
        """The one with the fewest two-qubit gates, and then the fewest rotations."""
        return min(
            self.formulas, key=lambda f: (f.two_qubit_gates, f.steps * len(f._layering.terms))
        )

    def _table(self) -> Table:
        rows = []
        for formula in self.formulas:
            gates = f"{formula.two_qubit_gates:,}"
            if formula._correction.layers:
                gates += f" ({formula.corrector_two_qubit_gates:,} in the corrector)"
            rows.append((formula.name, f"{formula.steps:,}", gates, formula.bound))
        return Table(
            f"Certified formulas for tolerance {self.tolerance:g}",
            rows,
            ("formula", "steps", "two-qubit gates", "bound"),
            [f"Cheapest: {self.best.name}.", *self.notes],
        )


def compare_formulas(
    gate: PauliEvolutionGate,
    tolerance: float,
    *,
    parameters: Values | None = None,
    progress: bool | None = None,
) -> Comparison:
    r"""The certified steps and gates of Lie, Strang and Suzuki 4, and of the first two corrected.

    Each formula approximates :math:`e^{-itH}` with the gate's terms in their own order, as one
    group. The gate's ``synthesis`` is ignored. All the searches share one limit of work, and the
    ``notes`` name those that it cut short.

    Args:
        gate: The evolution, which gives :math:`H` and :math:`t`.
        tolerance: The error allowed in the spectral norm.
        parameters: Numbers for the parameters of the gate's time, by name or by ``Parameter``.
        progress: Whether to show progress on stderr; by default only if that is a terminal.

    Returns:
        A result with ``formulas`` and ``best``. Each has ``name``, ``steps``, ``two_qubit_gates``,
        ``corrector_two_qubit_gates``, ``bound`` and ``to_circuit()``.

    Raises:
        ReplicaError: The gate has an unbound parameter, or the tolerance is not positive.
        SizeLimitError: None of the formulas is certified.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> gate = PauliEvolutionGate(SparsePauliOp(["ZZ", "IX", "XI"], [1, 0.05, 0.05]), 5.0)
    >>> compare_formulas(gate, 1e-3).best
    Certified formula: Strang, corrected
      steps               15
      two-qubit gates     40
        in the corrector  8
      bound               0.00096...
    """
    formulas: dict[str, Formula] = {}
    notes: list[str] = []
    with step_search_budget(gate, progress=progress) as budget:
        tolerance = positive_number("tolerance", tolerance)
        families = _families(gate, parameters)
        searches = {name: StepSearch(families[name], tolerance, budget) for name in FORMULAS}
        for name in _SEARCH_ORDER:
            plain = name.removesuffix(", corrected")
            formula, note = _certified(name, searches[plain], formulas.get(plain))
            if formula:
                formulas[name] = formula
            if note:
                notes.append(f"{name}: {note}")
    # The alphabet puts the names in the order of their formulas.
    notes.sort()
    if not formulas:
        raise SizeLimitError(" ".join(["No formula is certified.", *notes]))
    return Comparison(tolerance, tuple(formulas[name] for name in sorted(formulas)), tuple(notes))


def _families(gate: PauliEvolutionGate, parameters: Values | None) -> dict[str, FormulaFamily]:
    families = {
        name: FormulaFamily(with_order(gate, order), parameters, shares_series=True)
        for name, order in FORMULAS.items()
    }
    # Adding up the bounds of its five Strang steps spares Suzuki 4 commutators of its own.
    strang, shares = families["Strang"], [_OUTER_SHARE] * 4 + [1 - 4 * _OUTER_SHARE]
    families["Suzuki 4"].commutators = strang.commutators.scaled(*shares * strang.single.reps)
    return families


def _certified(
    name: str, search: StepSearch, uncorrected: Formula | None
) -> tuple[Formula | None, str | None]:
    """A formula with its fewest steps, and why it is missing or may have more than it needs."""
    known = Count(uncorrected.steps, uncorrected.bound) if uncorrected else None
    try:
        if name in FORMULAS:
            found = search.uncorrected()
            correction = Correction((), found.bound)
        elif count := search.corrected(known):
            found, correction = count, search.correction(count.steps)
        else:
            return None, "no corrector was found that helps."
    except WorkSpentError:
        return None, "not compared, as the search reached its limit of work."
    except SizeLimitError as error:
        return None, str(error)
    layering = search.family.problem(found.steps).layering
    one, two = (cx_count(_merged_layers(layering, periods)) for periods in (1, 2))
    gates = one + (layering.reps - 1) * (two - one) + correction.two_qubit_gates
    formula = Formula(name, found.steps, gates, min(2.0, found.bound), layering, correction)
    if found.cut_short:
        return formula, "the search reached its limit of work; fewer steps may do."
    if not search.has_series:
        return formula, "by the commutator bound, as its series is too large."
    return formula, None


def _merged_layers(layering: Layering, periods: int) -> list[Terms]:
    """The layers of some periods, where rotations about one string that meet are one."""
    unrolled = replace(layering.without_drift(), reps=periods).unrolled(periods)
    return [layer.terms for layer in unrolled.layers]
