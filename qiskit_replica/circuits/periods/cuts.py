"""Where a circuit can be cut between its gates: into a preparation, repeats and a remainder."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

from qiskit import QuantumCircuit
from qiskit.circuit import Qubit

from qiskit_replica._checks import whole_number
from qiskit_replica._options import option
from qiskit_replica.circuits.periods.stretches import Cut, Slicer
from qiskit_replica.circuits.reading.binding import with_any_numbers
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates
from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.circuits.reading.gates.instructions import GateReader
from qiskit_replica.circuits.reading.primitives import (
    Exponential,
    Primitive,
    Rotation,
    is_clifford,
    is_formula,
    place,
)
from qiskit_replica.circuits.reading.repeats import exact_repeats, first_period
from qiskit_replica.exceptions import ReplicaError

# Instructions that can only prepare a state, where they come first on their qubits.
_PREPARING = (
    "reset",
    "initialize",
    "state_preparation",
    "set_statevector",
    "set_stabilizer",
    "set_matrix_product_state",
    "set_density_matrix",
)


@dataclass(frozen=True, eq=False)
class CutCircuit:
    """A circuit's gates, and the cuts that show repeats in them.

    Attributes:
        gates: What follows ``fixed``, with any numbers for free parameters.
        fixed: The positions of what is preparation for certain: resets, or what the user has named.
        cuts: The earliest and the latest cut, as far as they differ. There may be none.
        has_fixed_start: Whether the user has said where the evolution starts.
        wanted_reps: The number of periods that the user has asked for.
    """

    gates: CircuitGates
    fixed: list[int]
    cuts: list[Cut]
    has_fixed_start: bool = False
    wanted_reps: int | None = None

    @property
    def uncut(self) -> Cut:
        """All gates as one period."""
        return self.around([], [])

    @property
    def at_barriers(self) -> list[Cut]:
        """The cuts at the first barrier and the last, which set apart what a user wrote apart."""
        positions, data = self.gates.positions, self.gates.instructions
        barriers = (k for k, gate in enumerate(data) if gate.name == "barrier")
        inner = sorted({bisect(positions, k) for k in barriers} - {0, len(positions)})
        ends = product([0, *inner[:1]], [len(positions), *inner[-1:]])
        numbers = [] if self.gates.placement.swaps else list(range(len(positions)))
        return [self.around(numbers[:a], numbers[b:]) for a, b in ends if 0 < b - a < len(numbers)]

    def around(self, preparation: list[int], remainder: list[int]) -> Cut:
        """All other gates as one period."""
        others = set(range(len(self.gates.positions))).difference(preparation, remainder)
        return Cut(preparation, sorted(others), 1, remainder)


def cut_circuit(circuit: QuantumCircuit, preparation: int | None, reps: int | None) -> CutCircuit:
    """Compare the gates wire by wire. The arguments are ``find_period``'s.

    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.h(0), circuit.rx(0.1, [0, 0, 0])
    >>> cut_circuit(circuit, None, None).cuts[-1]
    Cut(preparation=[0], period=[1], reps=3, remainder=[])
    """
    for name, value, least in ("reps", reps, 1), ("preparation", preparation, 0):
        if value is not None:
            whole_number(name, value, least)
    gates = CircuitGates(with_any_numbers(circuit))
    if (preparation or 0) > len(gates.positions):
        raise ReplicaError(
            f"{option('preparation', preparation)}, but the circuit has only "
            f"{len(gates.positions)} instructions besides barriers and final measurements. Give at "
            "most that many."
        )
    is_fixed = preparation is not None
    fixed = gates.positions[:preparation] if is_fixed else _resets(gates)
    gates.positions = sorted(set(gates.positions).difference(fixed))
    # Routing moves the qubits from step to step, so its gates cannot show the period.
    cuts = [] if gates.placement.swaps else _cuts(gates, None if reps == 1 else reps, is_fixed)
    return CutCircuit(gates, fixed, cuts, is_fixed, reps)


def _cuts(gates: CircuitGates, reps: int | None, has_fixed_start: bool) -> list[Cut]:
    placed = gates.placed
    exact = exact_repeats(placed, [gate.qubits for gate in placed])
    if exact > 1 and exact % (reps or 1) == 0:
        return [Cut([], first_period(placed, reps or exact), reps or exact, [])]
    if (inner := _around_evolution(gates)) and not (has_fixed_start and inner.preparation):
        return [inner]
    slicer = Slicer(placed)
    for count in [reps] if reps else slicer.likely_reps():
        cut = slicer.earliest(count, prepares_spectators=not has_fixed_start)
        if cut is None or (has_fixed_start and cut.preparation):
            continue
        # Periods are most of the circuit, and not a chance repeat inside a step.
        if reps or count * gates.size(cut.period) > gates.size(cut.preparation + cut.remainder):
            # A preparation that looks like the end of a step leaves those gates as a remainder.
            is_early = {len(placed[number].qubits) for number in cut.remainder} == {1}
            latest = slicer.latest(count) if is_early and not has_fixed_start else None
            return [latest, cut] if latest and latest.preparation != cut.preparation else [cut]
    return []


def _around_evolution(gates: CircuitGates) -> Cut | None:
    """The cut around one instruction that is an evolution by itself, if it stands out."""
    if not (sizes := gates.sizes):
        return None
    largest = [sizes.index(max(sizes))] if max(sizes) > sum(sizes) / 2 else []
    wide = [k for k, gate in enumerate(gates.placed) if len(gate.qubits) > 1]
    for centre in largest + (wide if len(wide) == 1 else []):
        program = gates.program_of(centre)
        if is_formula(program) or (centre in largest and program.reps > 1):
            return Cut(list(range(centre)), [centre], 1, list(range(centre + 1, len(sizes))))
    return None


def _resets(gates: CircuitGates) -> list[int]:
    """The resets and state initialisations that come first on their qubits."""
    found = []
    busy: set[Qubit] = set()
    width = gates.circuit.num_qubits
    for position in gates.positions:
        if len(busy) == width:
            break
        gate = gates.instructions[position]
        if gate.name in _PREPARING and busy.isdisjoint(gate.qubits):
            found.append(position)
        else:
            busy.update(gate.qubits)
    return found


def from_unbound(circuit: QuantumCircuit, gates: CircuitGates, end: Iterable[int]) -> list[int]:
    """The gates of an end, listed outwards, that have free parameters or lie beyond such gates."""
    found = []
    reached: set[Qubit] = set()
    for number in end:
        gate = circuit.data[gates.positions[number]]
        if gate.is_parameterized() or not reached.isdisjoint(gate.qubits):
            found.append(number)
            reached.update(gate.qubits)
    return sorted(found)


def clifford_head(gates: CircuitGates, preparation: QuantumCircuit) -> list[int]:
    """The fewest leading Clifford gates that make up a preparation, as far as they do."""
    goal, head = CliffordFrame(preparation.num_qubits), CliffordFrame(preparation.num_qubits)
    program = GateReader().circuit(preparation)
    goal.apply(program.primitives * program.reps)
    taken: list[int] = []
    blocked: set[int] = set()
    wires = [[gates.placement.labels[qubit] for qubit in gate.qubits] for gate in gates.placed]
    for number, qubits in enumerate(wires):
        program = gates.program_of(number)
        is_needed = blocked.isdisjoint(qubits) and any(
            head.images(q) != goal.images(q) for q in qubits
        )
        if is_needed and all(map(_is_clifford_gate, program.primitives)):
            head.apply(place(primitive, qubits) for primitive in program.primitives * program.reps)
            taken.append(number)
        else:
            blocked.update(qubits)
    if missed := {q for q in range(head.num_qubits) if head.images(q) != goal.images(q)}:
        missed.update(q for k in taken if len(wires[k]) > 1 for q in wires[k])
    return [number for number in taken if missed.isdisjoint(wires[number])]


def _is_clifford_gate(gate: Primitive) -> bool:
    return is_clifford(gate) if isinstance(gate, Rotation) else not isinstance(gate, Exponential)
