"""Splitting a circuit into a preparation, a repeated period and a remainder."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.circuit import ForLoopOp, ParameterExpression

from qiskit_replica._display import Printable, Table, counted
from qiskit_replica.circuits.building import append_rotation
from qiskit_replica.circuits.periods.cuts import CutCircuit, cut_circuit
from qiskit_replica.circuits.periods.readings import ReadFrom, Reading, as_written
from qiskit_replica.circuits.periods.search import Search
from qiskit_replica.circuits.periods.trust import doubts_of_experiment, half_steps_note
from qiskit_replica.circuits.reading.binding import with_any_numbers
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates, checked
from qiskit_replica.circuits.reading.layouts import empty_part
from qiskit_replica.circuits.reading.notes import Note, NoteKind
from qiskit_replica.circuits.reading.primitives import wrap
from qiskit_replica.circuits.reading.reader import paused_collector, read_gates


@dataclass(frozen=True, repr=False)
class Period(Printable):
    """A circuit as ``preparation``, then ``period`` run ``reps`` times, then ``remainder``.

    The three parts have the circuit's qubits and layout. Its barriers and delays are left out.

    Attributes:
        preparation: What comes before the first period.
        period: One period. It has its share of the circuit's global phase.
        reps: The number of periods.
        remainder: What comes after the last period.
        measurements: The number of final measurements, which are in none of the parts.
        notes: What is doubtful about the split, a sentence or two each.
    """

    preparation: QuantumCircuit
    period: QuantumCircuit
    reps: int
    remainder: QuantumCircuit
    measurements: int = 0
    notes: tuple[str, ...] = ()

    def _table(self) -> Table:
        rows = [
            ("preparation", len(self.preparation)),
            ("period", len(self.period)),
            ("remainder", len(self.remainder)),
            ("measurements", self.measurements),
        ]
        title = f"Circuit of {counted(self.reps, 'period')}"
        return Table(title, rows, ("part", "instructions"), self.notes)


@paused_collector()
def find_period(
    circuit: QuantumCircuit, *, preparation: int | None = None, reps: int | None = None
) -> Period:
    """Find the repeated step of a circuit, and what comes before and after it.

    The parts are made of the circuit's own gates if those show the step. Where merged half steps,
    twirling or transpiling hide it, the parts are written anew from the circuit's rotations. A
    circuit without a period is one step, less any Clifford state preparation. Repeats inside an
    evolution gate, or hidden by routing alone, stay inside ``period``; reading it finds them.

    Args:
        circuit: The circuit. Its parameters need not be bound.
        preparation: How many leading instructions to set aside, not counting barriers and
            delays. ``None`` finds them.
        reps: The number of periods. 1 makes everything after the preparation one step.

    Returns:
        The three parts and the number of periods. ``synthesize`` and ``trotter_error`` take the
        result as all its periods.

    Raises:
        ReplicaError: The circuit is not unitary after its preparation, or a keyword does not fit.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h([0, 1])
    >>> for _ in range(5):
    ...     _ = circuit.rx(0.1, [0, 1]), circuit.rzz(0.6, 0, 1)
    >>> circuit.measure_all()
    >>> find_period(circuit)
    Circuit of 5 periods
      part          instructions
      preparation   2
      period        3
      remainder     0
      measurements  2
    """
    circuit = checked(circuit)
    cut = cut_circuit(circuit, preparation, reps)
    search = Search(cut, keeps_angles=True)
    reading, notes = search.in_own_gates, doubts_of_experiment(search)
    if reading.source is not ReadFrom.GATES and circuit.parameters:
        reading = search.written or as_written(cut.gates, cut.uncut)
        notes = [half_steps_note()] if reading.rotations_aside else []
    if reading.source is not ReadFrom.GATES:
        return _in_new_gates(cut, reading, notes)
    # Reading the period brings up the doubts about its Hamiltonian again.
    return _sliced(circuit, cut, reading, [note for note in notes if note.kind is NoteKind.ENDS])


def _sliced(
    circuit: QuantumCircuit, cut: CutCircuit, reading: Reading, notes: list[Note]
) -> Period:
    """The parts of a reading as the circuit's own gates. A loop gives way to its body."""
    first, middle, count, last = reading.cut
    before, inner, after = (
        [cut.gates.positions[k] for k in each] for each in (first, middle, last)
    )
    period = _part(circuit, inner, routed=True)
    if cut.wanted_reps != 1 and len(period) == 1 and isinstance(period[0].operation, ForLoopOp):
        indices, index, body = period[0].operation.params
        is_plain = len(indices) and (index is None or index not in body.parameters)
        if is_plain and cut.wanted_reps in (None, count * len(indices)):
            period = _part(circuit, [], routed=True).compose(body, period[0].qubits)
            count *= len(indices)
    period.global_phase += (circuit.global_phase + _spare_turns(circuit, period, count)) / count
    preparation, remainder = _part(circuit, cut.fixed + before), _part(circuit, after)
    return Period(preparation, period, count, remainder, len(cut.gates.measured), tuple(notes))


def _spare_turns(circuit: QuantumCircuit, period: QuantumCircuit, reps: int) -> float:
    """The multiple of 2 pi to share out with the global phase, so that none piles up."""
    if reps == 1:
        return 0.0
    gates = CircuitGates(with_any_numbers(period))
    total = reps * wrap(read_gates(gates, range(len(gates.positions))).winding - gates.phase)
    if not isinstance(circuit.global_phase, ParameterExpression):
        total -= circuit.global_phase
    return math.tau * round((total - wrap(total)) / math.tau)


def _part(
    circuit: QuantumCircuit, positions: Sequence[int], routed: bool = False
) -> QuantumCircuit:
    gates = map(circuit.data.__getitem__, positions)
    part = QuantumCircuit.from_instructions(gates, qubits=circuit.qubits, clbits=circuit.clbits)
    return empty_part(circuit, routed=routed).compose(part)


def _in_new_gates(cut: CutCircuit, reading: Reading, notes: list[Note]) -> Period:
    """A reading's parts as new gates on the circuit's qubits. The routing goes in the remainder."""
    gates, circuit = cut.gates, cut.gates.circuit
    wires = sorted(range(circuit.num_qubits), key=gates.placement.labels.__getitem__)
    preparation, product, readout = reading.parts()
    reps = cut.wanted_reps or product.reps
    step = QuantumCircuit(circuit.num_qubits, global_phase=-product.identity_angle / reps)
    for (term,) in product.factors * (product.reps // reps):
        append_rotation(step, *term)
    for pair in reversed(gates.placement.swaps):
        readout.swap(*pair)
    first, last = ([gates.positions[k] for k in end] for end in reading.cut[::3])
    return Period(
        _part(circuit, cut.fixed + first).compose(preparation, wires),
        empty_part(circuit, routed=False).compose(step, wires),
        reps,
        empty_part(circuit, routed=True).compose(readout, wires).compose(_part(circuit, last)),
        measurements=len(gates.measured),
        notes=tuple(notes),
    )
