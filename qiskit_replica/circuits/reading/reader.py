"""Qiskit circuits and evolution gates as products of Pauli exponentials."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.exceptions import QiskitError

from qiskit_replica._display import first_few
from qiskit_replica._options import option
from qiskit_replica.circuits.reading.clifford.closing import (
    PulledRotation,
    Reading,
    closed_reading,
    is_clifford,
)
from qiskit_replica.circuits.reading.gates.inert import final_measurements, with_plain_measurements
from qiskit_replica.circuits.reading.gates.instructions import GateReader
from qiskit_replica.circuits.reading.gates.standard import GATE_PROGRAMS
from qiskit_replica.circuits.reading.gates.written_runs import rewrite_runs
from qiskit_replica.circuits.reading.layouts import Placement, read_layout
from qiskit_replica.circuits.reading.optimised import optimisation_notes
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    MAX_PRIMITIVES,
    QUARTER,
    Local,
    Origin,
    Program,
    Rotation,
    wrap,
)
from qiskit_replica.circuits.reading.repeats import repeated_factors
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import Values, match_parameters
from qiskit_replica.pauli.product import Product

# How many periods are tried together when the Clifford frame of one does not close: the orders
# of the one-qubit Clifford gates and of short entangling ones. Others get the note on leftovers.
_GROUPS = (2, 3, 4, 6, 8)
# An angle this close to a Clifford gate's is that angle in a file of nine digits or more.
_DIGITS_NOISE = 1e-8


@dataclass(frozen=True)
class WrittenReading:
    """A circuit read with its angles as close to the written ones as they can be.

    Attributes:
        product: The reading.
        program: The primitives, on the virtual qubits and with the routing undone.
        placement: Where the transpiler put the virtual qubits.
        winding: The part of the product's phase that only has a meaning modulo 2 pi.
        is_closed: Whether the Clifford gates cancel, so that none had to be added as a rotation.
        is_literal: Whether they do, and every large angle is that of a rotation gate.
        looks_optimised: Whether it has the note that optimisation may have destroyed the layers.
        instruction_count: The number of instructions that were read.
        measurements: The number of final measurements, which were not.
    """

    product: Product
    program: Program
    placement: Placement
    winding: float
    is_closed: bool
    is_literal: bool
    looks_optimised: bool
    instruction_count: int = 0
    measurements: int = 0

    @cached_property
    def changes_basis(self) -> bool:
        """Whether there are one-qubit Clifford gates."""
        return any(
            isinstance(part, Local)
            or (isinstance(part, Rotation) and len(part.pauli) == 1 and is_clifford(part))
            for part in self.program.primitives
        )

    @property
    def is_plain(self) -> bool:
        """Whether it is literal, and has no one-qubit Clifford gates that could be merged."""
        return self.is_literal and not self.changes_basis


class _PeriodReading(NamedTuple):
    """The reading of one period, with its rewritten runs and how many of those were merged."""

    reps: int
    runs: Program
    merged: int
    reading: Reading


@contextmanager
def paused_collector() -> Iterator[None]:
    """Pause the cycle collector, which would spend as long on the primitives as reading them takes.

    >>> with paused_collector():
    ...     gc.isenabled()
    False
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def read_circuit(circuit: QuantumCircuit, *, parameters: Values | None = None) -> Product:
    """Read a circuit as a repeated product of Pauli exponentials.

    The product is the unitary of the whole circuit, global phase included. Changes of basis are
    pulled through the rotations, so a step gives the same factors whichever gates it is made of. A
    transpiled circuit is given on its virtual qubits, with the routing undone.

    Args:
        circuit: Unitary gates, which final measurements may follow.
        parameters: A number for each parameter, by name or by ``Parameter``.

    Raises:
        ReplicaError: The circuit is not unitary, or an angle is unbound or not finite.
        SizeLimitError: The circuit is too deeply nested or too long when written out.

    >>> circuit = QuantumCircuit(2)
    >>> for _ in range(3):
    ...     _ = circuit.cx(0, 1), circuit.rz(0.5, 1), circuit.cx(0, 1), circuit.rx(0.2, 0)
    >>> product = read_circuit(circuit)
    >>> product.reps, product.factors
    (3, ((Term(pauli=((0, 'Z'), (1, 'Z')), angle=0.25),), (Term(pauli=((0, 'X'),), angle=0.1),)))
    """
    return read_as_written(circuit, parameters=parameters).product


def read_as_written(circuit: QuantumCircuit, *, parameters: Values | None = None) -> WrittenReading:
    """The same as ``read_circuit``, with what other readings of the circuit start from."""
    check_circuit(circuit)
    circuit = bind(with_plain_measurements(circuit), parameters)
    measured, placement, gates = final_measurements(circuit), read_layout(circuit), GateReader()
    with paused_collector():
        written = read_program(gates.circuit(circuit, measured), placement)
        product = written.product
        if gates.met_custom_evolution:
            intended = GateReader(own_hamiltonians=True).circuit(circuit, measured)
            product = replace(product, target=read_program(intended, placement).product.generator())
    return replace(
        written,
        product=replace(product, notes=(*measurement_notes(len(measured)), *product.notes)),
        instruction_count=len(circuit.data) - len(measured),
        measurements=len(measured),
    )


def measurement_notes(count: int) -> list[str]:
    """The note on final measurements, if there are any."""
    return [f"Final measurements were set aside: {count}."] if count else []


def read_evolution(gate: PauliEvolutionGate, *, parameters: Values | None = None) -> Product:
    """Read the product formula that an evolution gate's own synthesis gives.

    The cost does not depend on the formula's ``reps``.

    Args:
        gate: The gate. ``QDrift`` is refused, as it has no one unitary.
        parameters: A number for each parameter of the time, by name or by ``Parameter``.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> product = read_evolution(PauliEvolutionGate(SparsePauliOp(["I", "Z"], [40, 1]), 0.1))
    >>> product.identity_angle, product.factors
    (4.0, ((Term(pauli=((0, 'Z'),), angle=0.1),),))
    """
    if not isinstance(gate, PauliEvolutionGate):
        raise ReplicaError(
            f"The gate is a {type(gate).__name__}, not a PauliEvolutionGate. "
            "Append any other gate to a QuantumCircuit and pass that."
        )
    free = gate.time.parameters if isinstance(gate.time, ParameterExpression) else ()
    match_parameters(free, parameters, "the evolution gate")
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return read_circuit(circuit, parameters=parameters)


def check_circuit(circuit: object) -> None:
    """Refuse anything but a circuit.

    >>> check_circuit("ising.qasm")
    Traceback (most recent call last):
    qiskit_replica.exceptions.ReplicaError: The circuit is a str. ...
    """
    if not isinstance(circuit, QuantumCircuit):
        raise ReplicaError(
            f"The circuit is a {type(circuit).__name__}. Pass a QuantumCircuit: load a file "
            "first, or append a gate to one."
        )


def bind(circuit: QuantumCircuit, parameters: Values | None) -> QuantumCircuit:
    """The circuit with every parameter bound. The input is left as it is.

    >>> bind(QuantumCircuit(1, global_phase=Parameter("a")), {"a": 0.5}).global_phase
    0.5
    """
    return _assigned(circuit, match_parameters(circuit.parameters, parameters, "the circuit"))


def bind_given(circuit: QuantumCircuit, parameters: Values | None) -> QuantumCircuit:
    """The circuit with the given parameters bound, and the others left free.

    >>> circuit = QuantumCircuit(1, global_phase=Parameter("a") + Parameter("b"))
    >>> [parameter.name for parameter in bind_given(circuit, {"a": 0.5}).parameters]
    ['b']
    """
    free = list(circuit.parameters)
    if parameters is None or isinstance(parameters, Mapping):
        names = {getattr(key, "name", key) for key in parameters or ()}
        # An unknown name is refused with the list of all that are known.
        if names <= {parameter.name for parameter in free}:
            free = [parameter for parameter in free if parameter.name in names]
    return _assigned(circuit, match_parameters(free, parameters, "the circuit"))


def _assigned(circuit: QuantumCircuit, numbers: dict[Parameter, float]) -> QuantumCircuit:
    if not numbers:
        return circuit
    try:
        return circuit.assign_parameters(numbers)
    except (ArithmeticError, RuntimeError, TypeError, QiskitError) as error:
        shown = first_few([f"{key.name}={value}" for key, value in numbers.items()])
        raise ReplicaError(
            f"With {shown}, an angle of the circuit is not a finite real number ({error}). "
            "Choose other values."
        ) from None


def unrouted(program: Program, placement: Placement) -> Program:
    """A program on the virtual qubits, followed by the swaps that undo its routing.

    >>> len(unrouted(Program(), Placement(2, [0, 1], [(0, 1)])).primitives)
    3
    """
    if not placement.swaps and placement.labels == sorted(placement.labels):
        return program
    moved = replace(program, primitives=[], reps=1 if placement.swaps else program.reps)
    moved.extend(program.primitives, placement.labels, program.reps // moved.reps)
    for pair in placement.swaps:
        moved.extend(GATE_PROGRAMS["swap"]().primitives, pair)
    return moved


def read_program(program: Program, placement: Placement) -> WrittenReading:
    """Close the Clifford frame of a program and collect its factors, phase and notes.

    >>> read_program(Program(identity_angle=4.0), Placement(1, [0], [])).product.identity_angle
    4.0
    """
    program = unrouted(program, placement)
    reps, runs, merged, reading = _read_period(program, len(placement.labels))
    factors, inner, matching = repeated_factors(reading.factors)
    # The identity terms of phase gates move from the wrapped part to the unwrapped one.
    eighths = reps * reading.frame.eighths() % 8
    winding = wrap(program.winding + reps * (runs.winding - reading.identity) - eighths * QUARTER)
    rounding = program.rounding + reps * (runs.rounding + reading.rounding + matching)
    if runs.winding or reading.identity:
        rounding += 2 * reps * math.ulp(abs(runs.winding) + abs(reading.identity))
    if abs(winding) < ANGLE_NOISE:
        winding, rounding = 0.0, rounding + abs(winding)
    used = {qubit for factor in factors for pauli, _ in factor for qubit, _ in pauli}
    width, notes = kept_width(used, placement)
    if reading.leftover:
        notes.append(
            f"The Clifford gates on qubits {first_few(reading.leftover)} do not cancel, so what is "
            "left of them is written as exact rotations by large angles; if they prepare a "
            f"state, set them aside with find_period, or with analyze and {option('preparation')}."
        )
    optimised = optimisation_notes(reading, merged, placement.transpiled)
    notes += optimised
    if rounded := [slot for slot in reading.slots if _lost_its_angle(slot)]:
        example = 2 * rounded[0].rotation.angle
        notes.append(
            f"Written angles close to a multiple of pi/2, such as {example:.8g}, were taken for "
            "Clifford gates and small rotations, so those multiples are no part of the default "
            f"target. Give {option('target')} if they should be."
        )
    product = Product(
        width,
        factors,
        reps=reps * inner if factors else 1,
        identity_angle=program.identity_angle + reps * reading.identity + winding,
        rounding=rounding,
        notes=tuple(notes),
    )
    is_closed = not reading.leftover
    is_literal = is_closed and all(map(_is_literal, reading.slots))
    return WrittenReading(
        product,
        program,
        placement,
        winding=winding,
        is_closed=is_closed,
        is_literal=is_literal,
        looks_optimised=bool(optimised),
    )


def _lost_its_angle(slot: PulledRotation) -> bool:
    """Whether a written rotation became a Clifford gate, though its digits are not those of one."""
    if slot.rotation.origin is not Origin.WRITTEN or not slot.quarters:
        return False
    written, clifford = 2 * slot.rotation.angle, 2 * slot.quarters * QUARTER
    if not (abs(written - clifford) > _DIGITS_NOISE and is_clifford(slot.rotation)):
        return False
    return all(written != round(clifford, digits) for digits in range(10))


def _is_literal(slot: PulledRotation) -> bool:
    """Whether what a rotation keeps is small, or else the whole angle of a rotation gate."""
    rotation = slot.rotation
    if abs(rotation.angle - slot.quarters * QUARTER) <= QUARTER / 2:
        return True
    return rotation.origin is Origin.WRITTEN and not slot.quarters and not is_clifford(rotation)


def _read_period(program: Program, num_qubits: int) -> _PeriodReading:
    """Read one period, or a few together if only then the Clifford gates cancel."""

    def read(group: int) -> _PeriodReading:
        runs, merged = rewrite_runs(program.primitives * group)
        reading = closed_reading(runs.primitives, num_qubits)
        return _PeriodReading(program.reps // group, runs, merged, reading)

    single = read(1)
    for group in _GROUPS if single.reading.leftover else ():
        fits = program.reps % group == 0 and group * len(program.primitives) <= MAX_PRIMITIVES
        if fits and not (together := read(group)).reading.leftover:
            return together
    return single


def kept_width(used: set[int], placement: Placement) -> tuple[int, list[str]]:
    """The width without the ancillas, unless one of them is ``used``, and a note that says so."""
    virtual, total = placement.num_virtual, len(placement.labels)
    if virtual == total:
        undone = ["The transpiler's layout and routing were undone."]
        return total, undone if placement.swaps or placement.labels != list(range(total)) else []
    used = {qubit for qubit in used if qubit >= virtual}
    note = "The transpiler's layout and routing were undone, and its"
    if not used:
        idle = (
            "idle ancilla was" if total - virtual == 1 else f"{total - virtual} idle ancillas were"
        )
        return virtual, [f"{note} {idle} dropped."]
    return total, [
        f"{note} ancillas were kept as qubits {virtual} to {total - 1}, because the circuit acts "
        f"on qubits {first_few(sorted(used))}."
    ]
