"""From the syntax tree of an OpenQASM 3 program to a circuit.

Qiskit's importer is not used, because it misreads slices, divisions of integers and the order of a
gate's arguments in silence, and has no public way to mend that.
"""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import GlobalPhaseGate

from qiskit_replica.files.limits import LOOP_RANGE, MAX_EXPANDED, OPERATIONS, UNROLLED
from qiskit_replica.files.qasm.qasm3_declarations import Declarations
from qiskit_replica.files.qasm.qasm3_gates import broadcast, pragma_gate, with_modifier
from qiskit_replica.files.qasm.qasm3_loops import Need, holds, need_of
from qiskit_replica.files.qasm.qasm3_values import as_list
from qiskit_replica.files.qasm.qasm_source import (
    ADVICE_TO_DEFINE,
    StatementError,
    gate_sizes,
    require_counts,
)
from qiskit_replica.files.qasm.toolkit_gates import (
    CONTROLLED_GATES,
    QASM3_GATES,
    KnownGate,
    defined_gate,
)
from qiskit_replica.files.text import quoted

# An angle that wraps, and a principal root, are right only for a number and not for a parameter.
_NEEDS_NUMBERS = re.compile(r"(?<!input )\bangle\b|\bpow\s*\((?!\s*-?\d+\s*\))")


class Converter(Declarations):
    """Runs the statements of a program, and appends what they do to ``circuit``."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(name)
        self._needs_numbers = _NEEDS_NUMBERS.search(text) is not None
        self._sizes = gate_sizes(text)
        self._has_huge_gate = max(self._sizes.values(), default=0) > UNROLLED.most
        # The standard gates that the file has not replaced up to the statement in hand.
        self._standard = QASM3_GATES
        self._defined: dict[str, KnownGate] = {}
        self._loop_variables: set[str] = set()
        self._built: dict[tuple[Any, ...], Any] = {}
        self._operations = self._unrolled = self._expanded = 0
        self._may_break = self._is_controlled = False
        self._actions: dict[type, Callable[[Any], Any]] = {
            ast.QubitDeclaration: self.declare_qubits,
            ast.ClassicalDeclaration: self.declare_value,
            ast.ConstantDeclaration: self.declare_value,
            ast.IODeclaration: self.declare_input,
            ast.AliasStatement: self.declare_alias,
            ast.ClassicalAssignment: self.assign,
            ast.QuantumMeasurementStatement: self.measure,
            ast.QuantumGateDefinition: self._define,
            ast.QuantumGate: self._call,
            ast.QuantumPhase: self._global_phase,
            ast.Pragma: self._pragma,
            ast.QuantumBarrier: lambda node: self.circuit.barrier(*self._qubits(node.qubits)),
            ast.QuantumReset: lambda node: self.circuit.reset(self._qubits([node.qubits])),
            ast.DelayInstruction: self._delay,
            ast.Box: self._box,
            ast.CompoundStatement: lambda node: self._block(node.statements),
            ast.ForInLoop: self._for_loop,
            ast.WhileLoop: self._while_loop,
            ast.BranchingStatement: self._branch,
            ast.BreakStatement: self._leave_loop,
            ast.ContinueStatement: self._leave_loop,
            # These say how a device plays or times the gates, and not what the gates are.
            ast.CalibrationGrammarDeclaration: lambda node: None,
            ast.CalibrationDefinition: lambda node: None,
            ast.QuantumNop: lambda node: self._qubits(node.operands),
        }

    def convert(self, program: ast.Program) -> QuantumCircuit:
        """The circuit of a whole program."""
        self._run(program.statements)
        # An input that no gate uses stays a parameter, so that a value for it is accepted.
        for parameter in set(self.inputs) - set(self.circuit.parameters):
            self.circuit.global_phase += parameter - parameter
        return self.circuit

    def _run(self, statements: Sequence[Any]) -> None:
        for node in statements:
            if node.span is not None:
                self.line = node.span.start_line
            if type(node) not in self._actions:
                raise StatementError(
                    f"a statement of the kind {type(node).__name__} is not supported",
                    "Write it with gates and for loops",
                )
            self._actions[type(node)](node)

    @contextmanager
    def _changed(self, **attributes: Any) -> Iterator[None]:
        """Set some attributes for the length of a block."""
        before = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        yield
        vars(self).update(before)

    def _block(self, statements: Sequence[Any], names: dict[str, Any] | None = None) -> None:
        self.symbols.names.maps.insert(0, names or {})
        self._run(statements)
        del self.symbols.names.maps[0]

    def _count_unrolled(self, statements: int) -> None:
        self._unrolled += statements
        UNROLLED.check(self._unrolled, self.place)

    def _count_expanded(self, statements: int) -> None:
        """A huge gate can be read only as the repeats of a few others, which share their bodies."""
        self._expanded += statements
        if self._has_huge_gate and self._expanded > MAX_EXPANDED:
            UNROLLED.check(max(self._sizes.values()), self.place)

    def _define(self, node: ast.QuantumGateDefinition) -> None:
        name, standard = node.name.name, self._standard
        if name in self._defined:
            raise StatementError(f"gate '{name}' is already defined")

        def build(*angles: Any) -> Any:
            self._count_unrolled(len(node.body))
            self._count_expanded(1)
            definition = QuantumCircuit(len(node.qubits))
            parts = zip(node.arguments + node.qubits, [*angles, *definition.qubits], strict=True)
            caller, known = self.symbols.names, self._defined.pop(name)  # It may not call itself.
            self.symbols.names = ChainMap(self.symbols.constants)
            with self._changed(
                circuit=definition, line=self.line, may_assign=False, _standard=standard
            ):
                self._block(node.body, {part.name: value for part, value in parts})
            self.symbols.names, self._defined[name] = caller, known
            return defined_gate(name, angles, definition)

        if name in standard:
            self._standard = {word: gate for word, gate in standard.items() if word != name}
        self._defined[name] = KnownGate(len(node.arguments), len(node.qubits), build)

    def _call(self, node: ast.QuantumGate) -> None:
        name, kinds = node.name.name, {modifier.modifier.name for modifier in node.modifiers}
        is_controlled = self._is_controlled or "ctrl" in kinds or "negctrl" in kinds
        if (known := self._standard.get(name)) is None:
            if (known := self._defined.get(name)) is None:
                raise StatementError(f"gate {quoted(name)} is not defined", ADVICE_TO_DEFINE)
        elif is_controlled:
            known = CONTROLLED_GATES.get(name, known)
        angles = [self.symbols.angle(argument) for argument in node.arguments]
        require_counts(name, "angle", len(angles), known.angles)
        # Qiskit goes through all of a gate to invert it, to take its root or to bind an input.
        has_input = not all(isinstance(angle, float) for angle in angles)
        if has_input or "inv" in kinds or ("pow" in kinds and self._needs_numbers):
            self._count_expanded(self._sizes.get(name, 0))
        if (key := (known.build, is_controlled, *angles)) not in self._built:
            with self._changed(_is_controlled=is_controlled):
                self._built[key] = known.build(*angles)
        self._append(self._modified(self._built[key], node.modifiers), node.qubits)

    def _global_phase(self, node: ast.QuantumPhase) -> None:
        gate = self._modified(GlobalPhaseGate(self.symbols.angle(node.argument)), node.modifiers)
        self._qubits(node.qubits)
        if gate.num_qubits:
            self._append(gate, node.qubits[: gate.num_qubits])
        else:
            self.circuit.global_phase += gate.params[0]

    def _pragma(self, node: ast.Pragma) -> None:
        if (found := pragma_gate(node.command)) is not None:
            self._append(*found)

    def _modified(self, gate: Any, modifiers: list[ast.QuantumGateModifier]) -> Any:
        for modifier in reversed(modifiers):
            gate = with_modifier(gate, modifier, self.symbols)
        return gate

    def _append(self, gate: Any, operands: Sequence[Any]) -> None:
        require_counts(gate.name, "qubit", len(operands), gate.num_qubits)
        for qubits in broadcast([self._operand(operand) for operand in operands]):
            self.circuit.append(CircuitInstruction(gate, qubits))

    def _operand(self, node: Any) -> Any:
        qubits = self.symbols.bits(node, Qubit)
        if isinstance(qubits, list):
            self._operations += len(qubits)
            OPERATIONS.check(self._operations, self.place)
        return qubits

    def _qubits(self, operands: Sequence[Any]) -> list[Qubit]:
        return [qubit for operand in operands for qubit in as_list(self._operand(operand))]

    def _timing(self, node: ast.Expression | None) -> dict[str, Any]:
        """Qiskit's keywords for a fixed duration. Any other is left to a scheduler, and dropped."""
        if isinstance(node, ast.Identifier):
            node = self.symbols.names.get(node.name)
        if not isinstance(node, ast.DurationLiteral):
            return {}
        unit = node.unit.name
        return {"duration": round(node.value) if unit == "dt" else node.value, "unit": unit}

    def _delay(self, node: ast.DelayInstruction) -> None:
        qubits = self._qubits(node.qubits) or self.circuit.qubits
        if timing := self._timing(node.duration):
            self.circuit.delay(qarg=qubits, **timing)

    def _box(self, node: ast.Box) -> None:
        with self.circuit.box(**self._timing(node.duration)):
            self._block(node.body)

    def _for_loop(self, node: ast.ForInLoop) -> None:
        name, entries = node.identifier.name, node.set_declaration
        values: Sequence[Any]
        if isinstance(entries, ast.RangeDefinition):
            values = span = self.symbols.span(entries)
            sizes = span.start, span.stop, span.step, span.stop - span.start
            LOOP_RANGE.check(max(map(abs, sizes)), self.place)
        elif isinstance(entries, ast.DiscreteSet):
            values = [self.symbols.converted(entry, node.type) for entry in entries.values]
        else:
            values = [self.symbols.cast(entry, node.type) for entry in self.symbols.value(entries)]
        need = self._need(node, values)
        if need <= Need.PARAMETER:
            with self.circuit.for_loop(values) as variable, self._changed(_may_break=True):
                self._block(node.block, {name: variable})
            return
        self._count_unrolled(len(values) * max(1, len(node.block)))
        kind = node.type if need is Need.INTEGER else ast.FloatType(None)
        with self._changed(_may_break=False):
            self._write_out(node.block, name, values, kind)

    def _need(self, node: ast.ForInLoop, values: Sequence[Any]) -> Need:
        self._loop_variables.add(name := node.identifier.name)
        need = need_of(node, self._loop_variables | {parameter.name for parameter in self.inputs})
        if not isinstance(node.type, ast.IntType | ast.UintType):
            return Need.INTEGER
        wraps = any(self.symbols.cast(end, node.type) != end for end in (*values[:1], *values[-1:]))
        if need and wraps:
            return Need.INTEGER
        if need is Need.DOUBTFUL:
            self.doubt(
                f"{name} is divided as a real number, although OpenQASM 3 rounds a division of "
                f"integers. Write {name} / 2.0 for a fraction, or int({name} / 2) to round"
            )
            need = Need.REAL
        if need and self._needs_numbers:
            need = max(need, Need.REAL)
        # A parameter serves as a real number too, where the loop cannot be written out.
        is_long = len(values) * len(node.block) > UNROLLED.most
        if need is Need.REAL and (
            is_long or holds(node, ast.BreakStatement | ast.ContinueStatement)
        ):
            if self._needs_numbers:
                self.doubt(
                    f"this loop cannot be written out, so no angle that holds {name} wraps into "
                    "[0, 2 pi) or takes a principal root. Check that none has to"
                )
            return Need.PARAMETER
        return need

    def _write_out(self, block: list[Any], name: str, values: Sequence[Any], kind: Any) -> None:
        for value in values:
            self._block(block, {name: self.symbols.cast(value, kind)})

    def _while_loop(self, node: ast.WhileLoop) -> None:
        can_end = holds(node, ast.ClassicalAssignment | ast.BreakStatement)
        with self._changed(_may_break=False):
            while (condition := self.condition(node.while_condition)) is True:
                self._count_unrolled(max(1, len(node.block)) if can_end else UNROLLED.most + 1)
                self._block(node.block)
        if condition is not False:
            with (
                self.circuit.while_loop(condition),
                self._changed(may_assign=False, _may_break=True),
            ):
                self._block(node.block)

    def _branch(self, node: ast.BranchingStatement) -> None:
        condition = self.condition(node.condition)
        if isinstance(condition, bool):
            self._block(node.if_block if condition else node.else_block)
            return
        with self._changed(may_assign=False):
            with self.circuit.if_test(condition) as otherwise:
                self._block(node.if_block)
            if node.else_block:
                with otherwise:
                    self._block(node.else_block)

    def _leave_loop(self, node: ast.BreakStatement | ast.ContinueStatement) -> None:
        if not self._may_break:
            raise StatementError("a loop that must be written out cannot be left early")
        if isinstance(node, ast.BreakStatement):
            self.circuit.break_loop()
        else:
            self.circuit.continue_loop()
