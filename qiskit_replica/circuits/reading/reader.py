"""Qiskit circuits and evolution gates as products of Pauli exponentials."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica._display import first_few
from qiskit_replica._options import option
from qiskit_replica.circuits.reading.binding import bind
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates
from qiskit_replica.circuits.reading.clifford.closing import closed_walk
from qiskit_replica.circuits.reading.clifford.walk import PulledRotation, Walk
from qiskit_replica.circuits.reading.gates.runs import with_plain_runs
from qiskit_replica.circuits.reading.layouts import Placement
from qiskit_replica.circuits.reading.notes import Note, NoteKind
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    MAX_PRIMITIVES,
    QUARTER,
    Origin,
    Program,
    is_clifford,
    wrap,
)
from qiskit_replica.circuits.reading.repeats import repeated_factors
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import Values, match_parameters
from qiskit_replica.pauli.product import Product
from qiskit_replica.pauli.terms import EPSILON

# How many periods are tried together when the Clifford frame of one does not close: the orders
# of the one-qubit Clifford gates and of short entangling ones. Others get the note on leftovers.
_GROUPS = (1, 2, 3, 4, 6, 8)
# An angle this close to a Clifford gate's is that angle in a file of nine digits or more.
_DIGITS_NOISE = 1e-8


class WrittenReading(NamedTuple):
    """A program read with its angles as close to the written ones as they can be.

    Attributes:
        product: The reading.
        winding: The part of one run's phase that only has a meaning modulo 2 pi.
        is_closed: Whether the Clifford gates cancel, so that none had to be added as a rotation.
        is_literal: Whether every large angle is that of a rotation gate.
    """

    product: Product
    winding: float
    is_closed: bool
    is_literal: bool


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


def read_gates(gates: CircuitGates, period: Sequence[int], reps: int = 1) -> WrittenReading:
    """Some gates as they are written, run ``reps`` times, with the circuit's global phase."""
    written = _read_program(gates, gates.program(period), reps)
    if (intended := gates.intended(period)) is None:
        return written
    target = _read_program(gates, intended, reps).product.generator()
    return written._replace(product=replace(written.product, target=target))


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
    with paused_collector():
        return read_gates(CircuitGates(bind(circuit, parameters)), [0]).product


def _read_program(gates: CircuitGates, program: Program, count: int) -> WrittenReading:
    width = gates.circuit.num_qubits
    reps, runs, walk, leftover = _read_period(program, width)
    factors, inner, matching = repeated_factors(walk.factors)
    # The identity terms of phase gates move from the wrapped part to the unwrapped one.
    eighths, identity = reps * walk.frame.eighths() % 8, walk.totals.identity_angle
    winding = wrap(program.winding + reps * (runs.winding - identity) - eighths * QUARTER)
    rounding = program.rounding + reps * (runs.rounding + walk.totals.rounding + matching)
    rounding += 2 * EPSILON * (abs(winding) + reps * (abs(runs.winding) + abs(identity)))
    whole_winding = wrap(count * winding - gates.phase)
    noise = whole_winding if abs(whole_winding) < ANGLE_NOISE else 0.0
    product = Product(
        width,
        factors,
        reps=count * (reps * inner if factors else 1),
        identity_angle=count * (program.identity_angle + reps * identity) + (whole_winding - noise),
        rounding=count * rounding + abs(noise),
        notes=_notes_on(walk, leftover),
    )
    is_literal = all(map(_is_literal, walk.slots))
    product = without_ancillas(product, gates.placement)
    return WrittenReading(product, winding, not leftover, is_literal)


def _notes_on(walk: Walk, leftover: list[int]) -> tuple[Note, ...]:
    notes = []
    if leftover:
        notes.append(
            f"The Clifford gates on qubits {first_few(leftover)} do not cancel, so what is "
            "left of them is written as exact rotations by large angles; if they prepare a "
            f"state, set them aside with find_period, or with analyze and {option('preparation')}. "
            "Optimisation leaves such gates too: then pass the circuit as it was before."
        )
    if rounded := [slot for slot in walk.slots if _lost_its_angle(slot)]:
        example = 2 * rounded[0].rotation.angle
        notes.append(
            f"Written angles close to a multiple of pi/2, such as {example:.8g}, were taken for "
            "Clifford gates and small rotations, so those multiples are no part of the default "
            f"target. Give {option('target')} if they should be."
        )
    return tuple(Note(text, NoteKind.HAMILTONIAN) for text in notes)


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


def _read_period(program: Program, num_qubits: int) -> tuple[int, Program, Walk, list[int]]:
    """Read one period, or a few together if only then the Clifford gates cancel."""
    found = []
    for group in _GROUPS:
        if program.reps % group == 0 and (group - 1) * len(program.primitives) <= MAX_PRIMITIVES:
            runs = with_plain_runs(program.primitives * group)
            found.append((program.reps // group, runs, *closed_walk(runs.primitives, num_qubits)))
            if not found[-1][-1]:
                return found[-1]
    return found[0]


def without_ancillas(product: Product, placement: Placement) -> Product:
    """The product on the virtual qubits alone unless it acts on an ancilla, and a note on that."""
    virtual, total = placement.num_virtual, len(placement.labels)
    undone = "The transpiler's layout and routing were undone"
    if virtual == total:
        is_moved = placement.swaps or placement.labels != list(range(total))
        return product.with_notes(f"{undone}.") if is_moved else product
    if used := {qubit for pauli, _ in product.terms for qubit, _ in pauli if qubit >= virtual}:
        return product.with_notes(
            f"{undone}, and its ancillas were kept as qubits {virtual} to {total - 1}, because the "
            f"circuit acts on qubits {first_few(sorted(used))}."
        )
    idle = "idle ancilla was" if total - virtual == 1 else f"{total - virtual} idle ancillas were"
    return replace(product, num_qubits=virtual).with_notes(f"{undone}, and its {idle} dropped.")
