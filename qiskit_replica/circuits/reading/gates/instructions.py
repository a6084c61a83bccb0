"""Instructions of any kind, broken into primitives. Each distinct gate is worked out once."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import AnnotatedOperation, BoxOp, CircuitInstruction, ForLoopOp, Qubit
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate

from qiskit_replica._display import first_few
from qiskit_replica.circuits.reading.gates.evolutions import own_hamiltonian, read_formula
from qiskit_replica.circuits.reading.gates.inert import is_ignored
from qiskit_replica.circuits.reading.gates.matrices import check_width, read_hermitian, read_unitary
from qiskit_replica.circuits.reading.gates.modifiers import (
    Modified,
    annotated_definition,
    definition_of,
)
from qiskit_replica.circuits.reading.gates.standard import GATE_PROGRAMS
from qiskit_replica.circuits.reading.primitives import Program, check_primitive_count, place
from qiskit_replica.circuits.reading.repeats import exact_repeats, first_period
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.pauli.parameters import real_value

MAX_NESTING = 100
"""How deep definitions, boxes and loops may lie inside one another."""

MAX_INSTRUCTIONS = 1_000_000
"""The most instructions read from definitions, boxes and loop bodies."""

# Below the usual depth, a long part is the sign of gates that double at each level. Counting on a
# few more doublings refuses them in seconds, before most of the work is done.
_USUAL_NESTING, _DOUBLINGS_FORESEEN = 8, 6


class PlacedGate(NamedTuple):
    """An instruction as the number of its program and its qubits."""

    program: int
    qubits: tuple[int, ...]


class GateReader:
    """Turns circuits into programs.

    Args:
        own_hamiltonians: Read each custom evolution as the exponential that it stands for, and
            not as the gates that it runs. The terms of the circuit then add up to its target.

    Attributes:
        programs: The distinct programs met so far.
        met_custom_evolution: Whether an evolution gate was met whose rotations need not add up to
            its time times its operator, as with a custom synthesis.
        visited: The number of instructions read inside other instructions.

    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.rx(0.2, [0, 0, 0])
    >>> GateReader().circuit(circuit).reps
    3
    """

    def __init__(self, *, own_hamiltonians: bool = False) -> None:
        self._own_hamiltonians = own_hamiltonians
        self.met_custom_evolution = False
        self.programs: list[Program] = []
        self.visited = 0
        self._depth = 0
        self._by_content: dict[Hashable, int] = {}
        # The operation is held so that its id is not used again.
        self._by_key: dict[Hashable, tuple[int, Any]] = {}
        self._visits_by_name: dict[str, int] = {}

    def circuit(self, circuit: QuantumCircuit) -> Program:
        """The program of a circuit."""
        program = self.join(
            self.all_placed(circuit, [g for g in circuit.data if not is_ignored(g)])
        )
        program.wind(-real_value(circuit.global_phase, "The global phase"))
        return program

    def all_placed(
        self, circuit: QuantumCircuit, gates: Sequence[CircuitInstruction]
    ) -> list[PlacedGate]:
        """Some instructions of a circuit, whose nested ones are counted before any is opened."""
        if not self._depth:
            self._visit(0, ahead=self._least_visits(gates))
        index = {qubit: position for position, qubit in enumerate(circuit.qubits)}

        @cache
        def placed(number: int, qubits: tuple[Qubit, ...]) -> PlacedGate:
            return PlacedGate(number, tuple([index[qubit] for qubit in qubits]))

        return [placed(self._number(gate, index), gate.qubits) for gate in gates]

    def is_one_evolution(self, circuit: QuantumCircuit, gates: list[CircuitInstruction]) -> bool:
        """Whether instructions, and all that wraps or repeats, hold one ``PauliEvolutionGate``."""
        if len(set(self.all_placed(circuit, gates))) != 1:
            return False
        base = Modified.of(gates[0].operation).base
        if isinstance(base, PauliEvolutionGate):
            return True
        body = base.blocks[0] if isinstance(base, ForLoopOp | BoxOp) else definition_of(base)
        if body is None or body.parameters:
            return False
        return self.is_one_evolution(body, [g for g in body.data if not is_ignored(g)])

    def _number(self, instruction: CircuitInstruction, index: dict[Qubit, int]) -> int:
        """Look up an instruction's program, or work it out."""
        standard = instruction.is_standard_gate()
        operation = None if standard else instruction.operation
        if standard:
            key = (instruction.name, *instruction.params)
        else:
            base, *modifiers = Modified.of(operation)
            key = (id(base), *modifiers)
        if key not in self._by_key:
            try:
                program = self._standard(instruction) if standard else self._nested(operation)
            except ReplicaError as error:
                if self._depth:
                    raise
                where = first_few([index[qubit] for qubit in instruction.qubits])
                raise type(error)(f"At '{instruction.name}' on qubits [{where}]: {error}") from None
            content = (*program.primitives, program.reps, program.identity_angle, program.winding)
            number = self._by_content.setdefault((*content, program.rounding), len(self.programs))
            if number == len(self.programs):
                self.programs.append(program)
            self._by_key[key] = number, operation
        return self._by_key[key][0]

    def join(self, gates: Sequence[PlacedGate]) -> Program:
        """The program of instructions in a row, with its exact repeats not written out."""
        parts = [self.programs[number] for number, _ in gates]
        active = list(compress(gates, [part.primitives for part in parts]))
        reps = exact_repeats(active, [gate.qubits for gate in active])
        period = [active[position] for position in first_period(active, reps)]
        wires = [qubit for gate in period for qubit in gate.qubits]
        inner = 1
        if period and len(set(wires)) == len(wires):
            inner = math.gcd(*(self.programs[gate.program].reps for gate in period))
        joined = Program(reps=reps * inner)
        distinct = set(period)
        check_primitive_count(sum(len(self.programs[g.program].primitives) for g in distinct))
        moved = {
            gate: [place(each, gate.qubits) for each in self.programs[gate.program].primitives]
            for gate in distinct
        }
        for gate in period:
            joined.extend(moved[gate], self.programs[gate.program].reps // inner)
        joined.identity_angle = math.fsum([part.identity_angle for part in parts])
        joined.rounding = sum([part.rounding for part in parts])
        for part in parts:
            if part.winding:
                joined.wind(part.winding)
        return joined

    def _standard(self, instruction: CircuitInstruction) -> Program:
        name = instruction.name
        angles = [real_value(angle, f"An angle of '{name}'") for angle in instruction.params]
        if name in GATE_PROGRAMS:
            return GATE_PROGRAMS[name](*angles)
        return self._nested(instruction.operation)

    def _nested(self, operation: Any) -> Program:
        if self._depth >= MAX_NESTING:
            raise SizeLimitError(
                f"Gates are nested more than {MAX_NESTING} deep. Flatten the circuit with "
                "decompose(), and check that no gate is defined by itself."
            )
        self._depth += 1
        try:
            self._visit(0, ahead=self._visits_inside(operation, self._depth))
            found = self._open(operation)
            program = found if isinstance(found, Program) else self._inner(found)
            doublings = min(max(self._depth - _USUAL_NESTING, 0), _DOUBLINGS_FORESEEN)
            check_primitive_count(len(program.primitives) << doublings)
            if program.reps > 1e300:
                raise SizeLimitError("It has over 1e300 periods, too many for a float. Pass fewer.")
            return program
        except (ArithmeticError, QiskitError) as error:
            # Qiskit builds a definition on first use, from a file's body or a synthesis.
            raise ReplicaError(
                f"Qiskit cannot build '{operation.name}': {getattr(error, 'message', error)}. "
                "Correct its definition or its arguments."
            ) from None
        finally:
            self._depth -= 1

    def _inner(self, circuit: QuantumCircuit) -> Program:
        self._visit(len(circuit.data))
        return self.circuit(circuit)

    def _least_visits(self, gates: Iterable[CircuitInstruction], depth: int = 0) -> int:
        operations = [gate.operation for gate in gates if not gate.is_standard_gate()]
        unread = {id(each): each for each in operations if id(each) not in self._by_key}
        return sum(self._visits_inside(operation, depth + 1) for operation in unread.values())

    def _visits_inside(self, operation: Any, depth: int) -> int:
        """Count what has no shared body: a loop with a variable, or Qiskit's OpenQASM 2 gates."""
        if isinstance(operation, ForLoopOp):
            indices, variable, body = operation.params
            turns = len(indices) if variable in body.parameters else 0
            return turns and turns * (len(body) + self._least_visits(body, depth))
        if depth > MAX_NESTING or type(operation).__module__ != "qiskit.qasm2.parse":
            return 0
        if operation.name not in self._visits_by_name:
            with suppress(ArithmeticError, QiskitError):  # Reading it will say what is wrong.
                body = operation.definition
                self._visits_by_name[operation.name] = len(body) + self._least_visits(body, depth)
        return self._visits_by_name.get(operation.name, 0)

    def _visit(self, count: int, ahead: int = 0) -> None:
        self.visited += count
        if self.visited + ahead > MAX_INSTRUCTIONS:
            raise SizeLimitError(
                f"The definitions and loops hold more than {MAX_INSTRUCTIONS:,} instructions. "
                "Pass one period of the circuit."
            )

    def _open(self, operation: Any) -> Program | QuantumCircuit:
        name = operation.name
        modified = Modified.of(operation)
        if isinstance(modified.base, PauliEvolutionGate):
            if (formula := read_formula(modified)) is not None:
                return formula
            self.met_custom_evolution = True
            if self._own_hamiltonians:
                return own_hamiltonian(modified)
        if isinstance(operation, ForLoopOp):
            return self._loop(*operation.params)
        if isinstance(operation, BoxOp):
            return operation.blocks[0]
        if isinstance(operation, AnnotatedOperation):
            return annotated_definition(operation)
        if isinstance(operation, HamiltonianGate):
            check_width(operation.num_qubits, name)
            time = real_value(operation.params[1], "The time")
            return read_hermitian(np.asarray(operation.params[0]) * time)
        if (definition := definition_of(operation)) is not None:
            return definition
        if not hasattr(operation, "__array__"):
            raise _not_unitary(name)
        check_width(operation.num_qubits, name)
        return read_unitary(np.asarray(operation), name)

    def _loop(self, indices: Sequence[int], parameter: Any, body: QuantumCircuit) -> Program:
        if parameter is None or parameter not in body.parameters:
            return self._inner(body).repeated(len(indices))
        self._visit(len(indices) * len(body.data))
        whole = Program()
        for index in indices:
            part = self.circuit(body.assign_parameters({parameter: index}))
            whole.extend(part.primitives, part.reps)
            whole.absorb(part)
        return whole


def _not_unitary(name: str) -> ReplicaError:
    if name.startswith("measure") or name.endswith("measurement"):
        cause, way = "is a mid-circuit measurement", "Measure only at the end, outside any loop"
    elif name == "reset":
        cause, way = "is not unitary", "Remove it; find_period sets aside a leading one"
    elif name in ("if_else", "while_loop", "switch_case", "break_loop", "continue_loop"):
        cause, way = "is classical control", "Pass the gates of one branch"
    else:
        cause, way = "has neither a definition nor a matrix", "Define it, or remove it"
    return ReplicaError(f"'{name}' {cause}, so the circuit has no known unitary. {way}.")
