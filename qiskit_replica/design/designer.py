"""From an evolution or an experiment, and a goal, to a design."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qiskit_replica._options import option
from qiskit_replica.circuits.kicked import Circuitlike, as_experiment
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.design.assembly import Assembly
from qiskit_replica.design.choosing import Choice, for_goal, remarks, search_space
from qiskit_replica.design.devices.device import Device, as_device
from qiskit_replica.design.fitting.precedents import Precedent
from qiskit_replica.design.formulas.groups import Wiring
from qiskit_replica.design.goal import Goal, within_total
from qiskit_replica.design.original import Original
from qiskit_replica.design.result import Design, new_design
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.families import ROUNDING_ERROR, Limit
from qiskit_replica.design.search.space import state_error
from qiskit_replica.design.states import OWN_STATE, Start, read_start, with_start
from qiskit_replica.files.inputs import opened
from qiskit_replica.files.text import FilePath
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.parameters import Values, match_parameters, real_value, substitute
from qiskit_replica.pauli.product import Product, Term
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.pauli.threads import serial_blas
from qiskit_replica.trotter.arguments import read_target
from qiskit_replica.trotter.search_budget import SearchBudget

_CLEAR_GAIN = 0.9
"""A circuit is replaced only if the estimate of its error falls below this share. A smaller gain
may be the scatter of the estimates."""

_UNSEEN_LOSS = 1e-6
"""This Trotter loss for each gate is a thousandth of what a good gate loses to noise."""


def design_circuit(
    x: Circuitlike | FilePath,
    *,
    tolerance: float | None = None,
    fidelity: float | None = None,
    two_qubit_gates: int | None = None,
    two_qubit_depth: int | None = None,
    gate_error: float | None = None,
    state: str | QuantumCircuit | None = None,
    backend: BackendV2 | Target | None = None,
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
        backend: The device that is to run it. The circuit is then on its qubits and in its gates,
            which goals count in place of CX. With no goal, it has the best fidelity at the
            device's calibrated errors.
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
            is a goal for a circuit that is not to be rewritten. The device is too small, or lacks
            errors that the goal needs.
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
    device = None if backend is None else as_device(backend)
    has_goal = bool(goal.given or device)
    # One thread of linear algebra is the quickest here, and makes the sums the same everywhere.
    with goal.budget(progress) as budget, serial_blas():
        if isinstance(x, PauliEvolutionGate) and has_goal and is_read_plainly:
            gate, start = with_time_bound(x, parameters), read_start(state, x.num_qubits, None)
            return for_gate(gate, goal, start, budget, Precedent(), device)
        experiment = as_experiment(
            x, preparation=preparation, reps=reps, parameters=parameters, target=meant
        )
        own = experiment.preparation if isinstance(x, QuantumCircuit) else None
        start = read_start(state, experiment.layering.num_qubits, own)
        is_new_start = start is not None and not (isinstance(state, str) and state == OWN_STATE)
        if start is not None and is_new_start:
            experiment = with_start(experiment, start)
        original = Original(x, experiment, meant, parameters)
        wiring = Wiring(original.rebuilder.couplings)
        assembly = Assembly(wiring, original, start, device, gate_error)
        if has_goal or is_new_start:
            original.require_replaceable()
            goal = goal if has_goal else replace(goal, two_qubit_gates=original.merged_gates)
            choice = for_goal(original.target, goal, assembly, budget, Precedent())
        else:
            choice = _no_dearer(original, assembly, budget)
        is_routed = choice.is_changed and device is None
        notes = [*original.rebuilder.routing_notes * is_routed, *choice.notes, *original.notes]
        return new_design(choice._replace(notes=notes))


def for_gate(
    gate: PauliEvolutionGate,
    goal: Goal,
    start: Start | None,
    budget: SearchBudget,
    precedent: Precedent,
    device: Device | None = None,
    *,
    has_rotations: bool = False,
) -> Design:
    """The design for an evolution whose time is a number.

    Without a device, ``has_rotations`` says whether an ``rzz`` is one gate.
    """
    assembly = Assembly(Wiring(has_rotations=has_rotations), None, start, device, goal.gate_error)
    return new_design(for_goal(_generator(gate), goal, assembly, budget, precedent))


def _no_dearer(original: Original, assembly: Assembly, budget: SearchBudget) -> Choice:
    """The best evolution within a circuit's own gates, which may be its own."""
    space = search_space(original.target, assembly, budget)

    def unchanged(reason: str) -> Choice:
        return Choice(space, assembly, original.evolution, [f"The circuit is unchanged: {reason}."])

    if original.obstacle is not None:
        return unchanged(original.obstacle)
    if original.merged_gates < assembly.cost(space.cheapest):
        return unchanged("it has fewer two-qubit gates than one pass over its terms takes")
    if (error := state_error(space.loss(original.evolution))) < ROUNDING_ERROR:
        return unchanged("it has no Trotter error")
    search = BudgetSearch(space)
    plan = within_total(search, Limit(original.merged_gates), assembly)
    choices = [Choice(space, assembly, plan, remarks(search, plan))]
    if original.rotation_gates and plan.scheme.is_free:
        choices[0].notes.append(
            "Its blocks use both of their CX gates, so a device with a native rzz takes more gates "
            f"for it than for the original. Give {option('backend')} for such a device."
        )
        if space.loss(plan) < _UNSEEN_LOSS * original.rotation_gates:
            choices = [*_in_rotations(original, assembly, budget), *choices]
    clear = [c for c in choices if state_error(c.space.loss(c.candidate)) < _CLEAR_GAIN * error]
    if not clear:
        return unchanged("no circuit with as few two-qubit gates has clearly less error")
    nearer = (choice for choice in clear if not original.is_nearer_than(choice.candidate))
    return next(nearer, unchanged("a design errs less on average, but not from this preparation"))


def _in_rotations(original: Original, assembly: Assembly, budget: SearchBudget) -> list[Choice]:
    """The design with no more ``rzz`` gates than the original, if no device would show its loss."""
    assembly = replace(assembly, wiring=replace(assembly.wiring, has_rotations=True))
    search = BudgetSearch(space := search_space(original.target, assembly, budget))
    gates = original.rotation_gates or 0
    if gates < space.cheapest.two_qubit_gates:
        return []
    plan = search.within(Limit(gates))
    if space.loss(plan) >= _UNSEEN_LOSS * gates or assembly.cost(plan) > original.merged_gates:
        return []
    return [Choice(space, assembly, plan, remarks(search, plan))]


def with_time_bound(gate: PauliEvolutionGate, parameters: Values | None) -> PauliEvolutionGate:
    """The gate with a number for its time."""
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
