"""From an evolution or an experiment, and a goal, to a design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica._checks import one_of, positive_number, whole_number
from qiskit_replica._options import option, option_name
from qiskit_replica.circuits.kicked import Circuitlike
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.design.original import Original
from qiskit_replica.design.result import Choice, Design, new_design
from qiskit_replica.design.search.budgets import noise_loss, with_noise, within_budget
from qiskit_replica.design.search.candidates import Candidate, Plan
from qiskit_replica.design.search.checking import state_error
from qiskit_replica.design.search.families import SearchSpace
from qiskit_replica.design.search.given_order import no_dearer_than_compared
from qiskit_replica.design.search.tolerances import DESIGN_WORK, NORMS, for_tolerance
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.text import FilePath
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.parameters import Values, match_parameters, real_value, substitute
from qiskit_replica.pauli.product import Product, Term
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.pauli.threads import serial_blas
from qiskit_replica.report.inputs import as_experiment, opened
from qiskit_replica.trotter.error import read_target
from qiskit_replica.trotter.search_budget import SearchBudget

_CLEAR_GAIN = 0.9
"""A circuit is replaced only if the estimate of its error falls below this share. A smaller gain
may be the scatter of the estimates."""

_FAR_ERROR = 1.0
"""With more error than this, under a quarter of the fidelity is left, and a note says so."""

_TRIAL_PERIODS = 12
"""So many steps of Strang are routed, to see what routing adds to each gate."""

_ROUNDING_ONLY = 1e-12
"""An original with less error than this is exact to rounding."""


@dataclass(frozen=True)
class _Goal:
    """At most one of the three, checked."""

    tolerance: float | None
    two_qubit_gates: int | None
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
        if self.tolerance is not None:
            positive_number("tolerance", self.tolerance)
        if self.two_qubit_gates is not None:
            whole_number("two_qubit_gates", self.two_qubit_gates, 0)
        if self.gate_error is not None and positive_number("gate_error", self.gate_error) >= 1:
            raise ReplicaError(
                f"{option_name('gate_error')} is {self.gate_error!r}. Give the infidelity of one "
                "two-qubit gate, which is below 1, such as 2e-3."
            )

    @property
    def given(self) -> list[str]:
        names = "tolerance", "two_qubit_gates", "gate_error"
        return [name for name in names if getattr(self, name) is not None]

    def plan(self, space: SearchSpace, total: Callable[[Plan], int]) -> Plan:
        """The best plan for the goal, given the CX gates of the whole circuit around any plan."""
        if self.tolerance is not None:
            return for_tolerance(space, float(self.tolerance), self.norm)
        if self.gate_error is not None:
            # Swaps are noisy too, so each gate of the evolution stands for more than one.
            return with_noise(space, noise_loss(self.gate_error, _gates_per_gate(space, total)))
        assert self.two_qubit_gates is not None
        if self.two_qubit_gates < (fewest := total(space.cheapest)):
            raise ReplicaError(
                f"{option('two_qubit_gates', self.two_qubit_gates)} is too few to run each term "
                f"once. Give {option('two_qubit_gates', fewest)} or more."
            )
        return _within_total(space, int(self.two_qubit_gates), total)


def _gates_per_gate(space: SearchSpace, total: Callable[[Plan], int]) -> float:
    """What a CX gate of the evolution adds to the whole circuit, which is 1 without routing."""
    fewest, more = space.cheapest, space.published("Strang")[0].plan(_TRIAL_PERIODS)
    added = more.two_qubit_gates - fewest.two_qubit_gates
    return max(1.0, (total(more) - total(fewest)) / added) if added else 1.0


def _within_total(space: SearchSpace, gates: int, total: Callable[[Plan], int]) -> Plan:
    """The best plan whose whole circuit is within some gates, as that of the cheapest is."""
    factor, fewest = _gates_per_gate(space, total), space.cheapest.two_qubit_gates
    own = fewest + int((gates - total(space.cheapest)) / factor)
    while own >= fewest:
        plan = within_budget(space, own)
        if total(plan) <= gates:
            return plan
        own = min(plan.two_qubit_gates - 1, plan.two_qubit_gates * gates // total(plan))
    return space.cheapest


def design_circuit(
    x: Circuitlike | FilePath,
    *,
    tolerance: float | None = None,
    two_qubit_gates: int | None = None,
    gate_error: float | None = None,
    norm: Literal["spectral", "average"] = "spectral",
    target: Any = None,
    preparation: int | None = None,
    reps: int | None = None,
    parameters: Values | None = None,
    progress: bool | None = None,
) -> Design:
    r"""A circuit for :math:`e^{-itH}` whose product formula is fitted to :math:`H`.

    Give at most one goal. With none, the budget is the two-qubit gates that ``x`` has, and ``x``
    comes back unchanged if nothing is gained. A circuit keeps its preparation, readout and
    measurements, and gets gates only on the pairs of qubits that it couples. If :math:`H`
    conserves the total Z, so does the design. The result is the same on every run.

    A circuit whose reading is not trusted, or which is no Trotter approximation, is never
    rewritten unless ``target`` settles what it stands for.

    Args:
        x: A ``PauliEvolutionGate``, whose ``synthesis`` matters only if there is no goal, or
            anything else that ``analyze`` reads as equal steps.
        tolerance: The goal of the fewest two-qubit gates whose rigorous bound is at most this.
        two_qubit_gates: The goal of the least error within so many CX gates in all.
        gate_error: The goal of the best fidelity, if each CX gate has this process infidelity.
        norm: ``"average"`` holds ``average_bound`` to the tolerance, in place of ``bound``.
        target: As in ``analyze``: the generator that the evolution should have.
        preparation: As in ``analyze``: how many leading instructions to set aside.
        reps: As in ``analyze``: the number of periods of ``x``.
        parameters: Numbers for the parameters of ``x``, by name or by ``Parameter``.
        progress: Whether to show what the search is doing; by default only at a terminal.

    Returns:
        A result with ``to_circuit()``, ``two_qubit_gates``, ``two_qubit_depth``, ``bound``,
        ``average_bound`` and ``fidelity``. It prints beside Strang and Suzuki 4.

    Raises:
        ReplicaError: ``x`` cannot be read or has unequal steps, the budget is too small, or there
            is a goal for a circuit that is not to be rewritten.
        SizeLimitError: No circuit is certified for the tolerance.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> chain = SparsePauliOp(["IZZ", "ZZI", "IIX", "IXI", "XII"])
    >>> design = design_circuit(PauliEvolutionGate(chain, 2.0), two_qubit_gates=80)
    >>> design.two_qubit_gates <= 80, design.fidelity.value > 0.999999
    (True, True)
    """
    goal, x = _Goal(tolerance, two_qubit_gates, gate_error, norm), opened(x)
    meant = read_target(target)
    is_read_plainly = meant is None and preparation is None and reps is None
    # One thread of linear algebra is the quickest here, and makes the sums the same everywhere.
    with SearchBudget(DESIGN_WORK, progress=progress) as budget, serial_blas():
        if isinstance(x, PauliEvolutionGate) and goal.given and is_read_plainly:
            return _for_gate(_with_time_bound(x, parameters), goal, budget)
        experiment = as_experiment(
            x, preparation=preparation, reps=reps, parameters=parameters, target=meant
        )
        original = Original(x, experiment, meant, parameters)
        if goal.given:
            original.require_replaceable()
        return _for_original(original, goal, budget)


def _for_gate(gate: PauliEvolutionGate, goal: _Goal, budget: SearchBudget) -> Design:
    space = SearchSpace(_generator(gate), None, budget)
    plan = goal.plan(space, lambda plan: plan.two_qubit_gates)
    candidate: Candidate = plan
    notes: list[str] = []
    if goal.tolerance is not None:
        candidate, notes = no_dearer_than_compared(space, gate, goal.tolerance, plan)
    choice = Choice(space, candidate, gate_error=goal.gate_error)
    return new_design(choice, notes + _remarks(choice))


def _for_original(original: Original, goal: _Goal, budget: SearchBudget) -> Design:
    evolution = original.evolution
    space = SearchSpace(original.target, original.couplings, budget)

    def unchanged(reason: str) -> Design:
        choice = Choice(space, evolution, original, is_changed=False)
        return new_design(choice, [f"The circuit is unchanged: {reason}.", *original.notes])

    if original.obstacle is not None:
        return unchanged(original.obstacle)
    if goal.given:
        plan = goal.plan(space, original.gates_around)
    elif original.two_qubit_gates < original.gates_around(space.cheapest):
        return unchanged("it has fewer two-qubit gates than one pass over its terms takes")
    elif (error := state_error(space.checker.loss(evolution))) < _ROUNDING_ONLY:
        return unchanged("it has no Trotter error")
    else:
        plan = _within_total(space, original.two_qubit_gates, original.gates_around)
        if state_error(space.checker.loss(plan)) >= _CLEAR_GAIN * error:
            return unchanged("no circuit with as few two-qubit gates has clearly less error")
        if original.is_nearer_than(plan):
            return unchanged("a design errs less on average, but not from this preparation")
    choice = Choice(space, plan, original, gate_error=goal.gate_error)
    return new_design(choice, [*_remarks(choice), *original.notes])


def _remarks(choice: Choice) -> list[str]:
    space, notes = choice.space, []
    if choice.original:
        notes += choice.original.routing_notes
    if space.is_commuting:
        return [*notes, "All terms commute, so each runs once and there is no Trotter error."]
    if space.conserves_total_z:
        notes.append("The total Z is conserved exactly.")
    if state_error(space.checker.loss(choice.candidate)) > _FAR_ERROR:
        notes.append("The circuit is far from its target. It needs more gates, or a shorter time.")
    return notes


def _with_time_bound(gate: PauliEvolutionGate, parameters: Values | None) -> PauliEvolutionGate:
    free = gate.time.parameters if isinstance(gate.time, ParameterExpression) else ()
    numbers = match_parameters(free, parameters, "the evolution gate")
    time = real_value(substitute(gate.time, numbers), "The time of the evolution gate")
    return PauliEvolutionGate(gate.operator, time)


def _generator(gate: PauliEvolutionGate) -> Terms:
    """The gate's time times its operator."""
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = tuple(
        Term(pauli, coefficient * float(gate.time))
        for operator in operators
        for pauli, coefficient in read_operator(operator, name="Hamiltonian")[1]
    )
    return Layering.from_product(Product(gate.num_qubits, (terms,))).terms
