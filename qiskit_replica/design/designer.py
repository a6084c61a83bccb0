"""From an evolution or an experiment, and a goal, to a design."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Literal

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica.circuits.kicked import Circuitlike
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.design.fitting.precedents import Precedent
from qiskit_replica.design.formulas.block_gates import Measure, cx_cost
from qiskit_replica.design.goal import Goal, within_total
from qiskit_replica.design.original import Original
from qiskit_replica.design.result import Choice, Design, circuit_cx_depth, new_design
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.candidates import Candidate, Plan
from qiskit_replica.design.search.families import ROUNDING_ERROR, Limit
from qiskit_replica.design.search.given_order import no_dearer_than_compared
from qiskit_replica.design.search.space import SearchSpace, state_error
from qiskit_replica.design.search.tolerances import DESIGN_WORK
from qiskit_replica.design.states import OWN_STATE, Start, read_start, with_start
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

_WORTH_FITTING = 1e-9
"""With less error than this, nobody misses a fit."""


def design_circuit(
    x: Circuitlike | FilePath,
    *,
    tolerance: float | None = None,
    fidelity: float | None = None,
    two_qubit_gates: int | None = None,
    two_qubit_depth: int | None = None,
    gate_error: float | None = None,
    state: str | QuantumCircuit | None = None,
    norm: Literal["spectral", "average"] = "spectral",
    target: Any = None,
    preparation: int | None = None,
    reps: int | None = None,
    parameters: Values | None = None,
    progress: bool | None = None,
) -> Design:
    r"""A circuit for :math:`e^{-itH}` whose angles are fitted to :math:`H`.

    Give at most one goal. With none, the budget is the merged two-qubit gates of ``x``, and ``x``
    comes back unchanged if nothing is gained. A circuit keeps its preparation, readout and
    measurements, and gets gates only on the pairs of qubits that it couples. If :math:`H`
    conserves the total Z, so does the design. The result is the same on every run.

    A circuit whose reading is not trusted, or which is no Trotter approximation, is never
    rewritten unless ``target`` settles what it stands for.

    Args:
        x: A ``PauliEvolutionGate``, whose ``synthesis`` matters only if there is no goal, or
            anything else that ``analyze`` reads as equal steps.
        tolerance: The goal of the fewest two-qubit gates whose rigorous bound is at most this.
        fidelity: The goal of the fewest two-qubit gates whose estimated fidelity is at least this.
        two_qubit_gates: The goal of the least error within so many CX gates in all.
        two_qubit_depth: The same within so many CX gates that follow one another.
        gate_error: The goal of the best fidelity, if each CX gate has this process infidelity.
        state: The one product state that the circuit is for: a bit string with qubit 0 last, a
            circuit of one-qubit gates, or ``"preparation"`` for that of ``x``. The design then
            starts from all zeros and prepares it, and its fidelity is that state's.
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
        SizeLimitError: No circuit is certified for the tolerance, or has the fidelity.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> chain = SparsePauliOp(["IZZ", "ZZI", "IIX", "IXI", "XII"])
    >>> design = design_circuit(PauliEvolutionGate(chain, 2.0), two_qubit_gates=80)
    >>> design.two_qubit_gates <= 80, design.fidelity.value > 0.999999
    (True, True)
    """
    goal = Goal(tolerance, fidelity, two_qubit_gates, two_qubit_depth, gate_error, norm)
    x, meant = opened(x), read_target(target)
    is_read_plainly = meant is None and preparation is None and reps is None
    work = math.inf if tolerance is None else DESIGN_WORK
    # One thread of linear algebra is the quickest here, and makes the sums the same everywhere.
    with SearchBudget(work, progress=progress) as budget, serial_blas():
        if isinstance(x, PauliEvolutionGate) and goal.given and is_read_plainly:
            start = read_start(state, x.num_qubits, None)
            return for_gate(_with_time_bound(x, parameters), goal, start, budget, Precedent())
        experiment = as_experiment(
            x, preparation=preparation, reps=reps, parameters=parameters, target=meant
        )
        own = experiment.preparation if isinstance(x, QuantumCircuit) else None
        start = read_start(state, experiment.layering.num_qubits, own)
        is_new_start = start is not None and not (isinstance(state, str) and state == OWN_STATE)
        if start is not None and is_new_start:
            experiment = with_start(experiment, start)
        original = Original(x, experiment, meant, parameters)
        if goal.given or is_new_start:
            original.require_replaceable()
        if is_new_start and not goal.given:
            goal = replace(goal, two_qubit_gates=original.merged_gates)
        return _for_original(original, goal, start, budget)


def for_gate(
    gate: PauliEvolutionGate,
    goal: Goal,
    start: Start | None,
    budget: SearchBudget,
    precedent: Precedent,
) -> Design:
    """The design for an evolution whose time is a number."""
    space = SearchSpace(_generator(gate), None, budget, start.amplitudes if start else None)
    space.precedent = precedent
    search = BudgetSearch(space)
    plan = goal.plan(search, Plan.cost)
    candidate: Candidate = plan
    notes: list[str] = []
    if goal.tolerance is not None:
        candidate, notes = no_dearer_than_compared(space, gate, goal.tolerance, plan)
    choice = Choice(space, candidate, gate_error=goal.gate_error, start=start)
    return new_design(choice, notes + _remarks(choice, search))


def _for_original(
    original: Original, goal: Goal, start: Start | None, budget: SearchBudget
) -> Design:
    evolution, state = original.evolution, start.amplitudes if start else None
    space = SearchSpace(original.target, original.couplings, budget, state)
    search = BudgetSearch(space)

    def total(plan: Plan, measure: Measure) -> int:
        if measure is cx_cost:
            return original.gates_around(plan)
        return circuit_cx_depth(original.around(plan.to_circuit()))

    def unchanged(reason: str) -> Design:
        choice = Choice(space, evolution, original, is_changed=False, start=start)
        return new_design(choice, [f"The circuit is unchanged: {reason}.", *original.notes])

    if original.obstacle is not None:
        return unchanged(original.obstacle)
    if goal.given:
        plan = goal.plan(search, total)
    elif original.merged_gates < original.gates_around(space.cheapest):
        return unchanged("it has fewer two-qubit gates than one pass over its terms takes")
    elif (error := state_error(space.loss(evolution))) < ROUNDING_ERROR:
        return unchanged("it has no Trotter error")
    else:
        plan = within_total(search, Limit(original.merged_gates), total)
        if state_error(space.loss(plan)) >= _CLEAR_GAIN * error:
            return unchanged("no circuit with as few two-qubit gates has clearly less error")
        if original.is_nearer_than(plan):
            return unchanged("a design errs less on average, but not from this preparation")
    choice = Choice(space, plan, original, gate_error=goal.gate_error, start=start)
    return new_design(choice, [*original.routing_notes, *_remarks(choice, search), *original.notes])


def _remarks(choice: Choice, search: BudgetSearch) -> list[str]:
    space, notes = choice.space, []
    if space.is_commuting:
        return ["All terms commute, so each runs once and there is no Trotter error."]
    if space.conserves_total_z:
        notes.append("The total Z is conserved exactly.")
    error = state_error(space.loss(choice.candidate))
    if error > _FAR_ERROR:
        notes.append("The circuit is far from its target. It needs more gates, or a shorter time.")
    if not choice.candidate.fitted_qubits and error > _WORTH_FITTING:
        notes.append(f"Nothing in it is fitted, since {search.why_unfitted}.")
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
