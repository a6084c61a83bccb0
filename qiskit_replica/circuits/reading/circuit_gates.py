"""The first stage of reading: each instruction of a circuit as primitives, worked out once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from qiskit import QuantumCircuit

from qiskit_replica.circuits.reading.gates.inert import (
    final_measurements,
    is_ignored,
    with_plain_measurements,
)
from qiskit_replica.circuits.reading.gates.instructions import GateReader, PlacedGate
from qiskit_replica.circuits.reading.gates.runs import is_compiled
from qiskit_replica.circuits.reading.gates.standard import GATE_PROGRAMS
from qiskit_replica.circuits.reading.layouts import read_layout
from qiskit_replica.circuits.reading.primitives import (
    Program,
    Rotation,
    is_clifford,
    is_formula,
    nearest_quarters,
    place,
)
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import real_value

_TIPPING = ((0, "X"),), ((0, "Y"),)


def checked(circuit: object) -> QuantumCircuit:
    """The circuit with plain measurements. Anything else is refused."""
    if not isinstance(circuit, QuantumCircuit):
        raise ReplicaError(
            f"The circuit is a {type(circuit).__name__}. Pass a QuantumCircuit: load a file "
            "first, or append a gate to one."
        )
    return with_plain_measurements(circuit)


class CircuitGates:
    """The instructions of a circuit without free parameters.

    Attributes:
        instructions: All of them, in a list: Qiskit would build each anew when it is looked up.
        measured: The positions of the final measurements.
        positions: Those of the gates, which are what is left without barriers and their kin. A
            caller may take some out before any is read. Gates are numbered as in this list.

    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.h(0), circuit.barrier(), circuit.rx(0.2, [0, 0, 0])
    >>> CircuitGates(circuit).program([1, 2, 3]).reps
    3
    """

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.circuit, self.placement = circuit, read_layout(circuit)
        self.phase = real_value(circuit.global_phase, "The global phase")
        self.measured = sorted(measured := final_measurements(circuit))
        self.instructions = circuit.data[:]
        numbered = enumerate(self.instructions)
        self.positions = [k for k, gate in numbered if k not in measured and not is_ignored(gate)]
        self._reader = GateReader()
        self._programs: dict[tuple[int, ...], Program] = {}

    @cached_property
    def placed(self) -> list[PlacedGate]:
        """Each gate as the number of its program and its physical qubits."""
        return self._placed(self._reader, range(len(self.positions)))

    @cached_property
    def sizes(self) -> list[int]:
        """The number of primitives in each gate, with its repeats written out."""
        programs = [self._reader.programs[gate.program] for gate in self.placed]
        return [program.reps * len(program.primitives) for program in programs]

    @cached_property
    def is_compiled(self) -> bool:
        """Whether a layout, or gates that a compiler writes, suggest that it was transpiled."""
        programs = [self._reader.programs[k] for k in {gate.program for gate in self.placed}]
        primitives = [primitive for program in programs for primitive in program.primitives]
        # Bases without sx or u spell a change of basis as a quarter turn about X or Y.
        turns = (p for p in primitives if isinstance(p, Rotation) and is_clifford(p))
        tips = any(t.pauli in _TIPPING and nearest_quarters(t.angle) % 2 for t in turns)
        return self.placement.transpiled or tips or is_compiled(primitives)

    @cached_property
    def measurements(self) -> list[tuple[int, int]]:
        """The virtual qubit and the classical bit of each final measurement."""
        labels, find = self.placement.final_labels, self.circuit.find_bit
        gates = map(self.instructions.__getitem__, self.measured)
        return [(labels[find(g.qubits[0]).index], find(g.clbits[0]).index) for g in gates]

    def program_of(self, gate: int) -> Program:
        """One gate's program, on qubits of its own."""
        return self._reader.programs[self.placed[gate].program]

    def is_one_evolution(self, gates: Sequence[int]) -> bool:
        """Whether some gates are copies of one ``PauliEvolutionGate``, however it is wrapped."""
        if not (gates and is_formula(self.program_of(gates[0]))):
            return False
        instructions = [self.instructions[self.positions[k]] for k in gates]
        return self._reader.is_one_evolution(self.circuit, instructions)

    def size(self, gates: Iterable[int]) -> int:
        """The number of primitives in some gates."""
        return sum(map(self.sizes.__getitem__, gates))

    def program(self, gates: Iterable[int]) -> Program:
        """Some gates on the virtual qubits, followed by the swaps that undo the routing."""
        if (key := tuple(gates)) not in self._programs:
            self._programs[key] = self._unrouted(self._reader.join([self.placed[k] for k in key]))
        return self._programs[key]

    def intended(self, gates: Sequence[int]) -> Program | None:
        """The same with each custom evolution as its own exponential, if there is any."""
        if not self.placed or not self._reader.met_custom_evolution:
            return None
        reader = GateReader(own_hamiltonians=True)
        program = self._unrouted(reader.join(self._placed(reader, gates)))
        return program if reader.met_custom_evolution else None

    def _placed(self, reader: GateReader, gates: Iterable[int]) -> list[PlacedGate]:
        return reader.all_placed(
            self.circuit, [self.instructions[self.positions[k]] for k in gates]
        )

    def _unrouted(self, program: Program) -> Program:
        labels, swaps = self.placement.labels, self.placement.swaps
        if not swaps and labels == sorted(labels):
            return program
        moved = replace(program, primitives=[], reps=1 if swaps else program.reps)
        moved.extend(
            [place(each, labels) for each in program.primitives], program.reps // moved.reps
        )
        for pair in swaps:
            moved.extend([place(link, pair) for link in GATE_PROGRAMS["swap"]().primitives])
        return moved
