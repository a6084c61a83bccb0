"""The part of the OpenQASM 3 converter that declares qubits, bits, inputs and variables."""

from __future__ import annotations

from typing import Any

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit, Parameter, QuantumRegister, Qubit

from qiskit_replica.files.limits import CLBITS, QUBITS
from qiskit_replica.files.qasm.qasm3_numbers import binary, numeric
from qiskit_replica.files.qasm.qasm3_values import Symbols, as_list, is_measured
from qiskit_replica.files.qasm.qasm_source import StatementError


class Declarations:
    """The circuit being built, and the names of a program.

    Attributes:
        circuit: The circuit, or the definition of the gate whose body is in hand.
        symbols: The names in scope.
        inputs: A parameter for each ``input``.
        line: The line of the statement in hand.
        may_assign: False in a block that runs on a measured condition, or in a gate.
        doubts: By place, a warning about a statement that breaks the language but is read.
    """

    def __init__(self, name: str) -> None:
        self.circuit = self._whole = QuantumCircuit()
        self.symbols = Symbols(self._physical_qubit, self.doubt)
        self.inputs: list[Parameter] = []
        self.line: int | None = None
        self.may_assign = True
        self.doubts: dict[str, str] = {}
        self._name = name
        self._physical: list[Qubit] = []

    @property
    def place(self) -> str:
        """The file and the line, for a message."""
        return f"{self._name}, line {self.line}"

    def doubt(self, reading: str) -> None:
        """Note how the statement in hand was read, for a warning."""
        self.doubts.setdefault(self.place, reading)

    def declare_qubits(self, node: ast.QubitDeclaration) -> None:
        """``qubit[3] q;``"""
        if self._physical:
            raise _mixed_qubits()
        self.symbols.declare(node.qubit.name, self._new_bits(node.qubit.name, node.size, Qubit))

    def declare_value(self, node: Any) -> None:
        """A bit or a register, or a variable whose value is known before the circuit runs."""
        name, kind = node.identifier.name, node.type
        first = getattr(node, "init_expression", None)
        if isinstance(kind, ast.BitType):
            self.symbols.declare(name, self._new_bits(name, kind.size, Clbit))
            if isinstance(first, ast.QuantumMeasurement):
                self.measure(ast.QuantumMeasurementStatement(first, node.identifier))
            elif first is not None and self.symbols.integer(first):
                raise StatementError("classical bits must start at 0")
        elif isinstance(kind, ast.DurationType | ast.StretchType):
            self.symbols.declare(name, first)
        elif isinstance(node, ast.ConstantDeclaration):
            self.symbols.declare(name, self.symbols.converted(first, kind), constant=True)
        else:
            self.symbols.declare(
                name, None if first is None else self.symbols.converted(first, kind)
            )
            self.symbols.names[_type_key(name)] = kind

    def declare_input(self, node: ast.IODeclaration) -> None:
        """``input float dt;``, or an ``output``, which is an ordinary declaration."""
        if node.io_identifier is ast.IOKeyword.output:
            self.declare_value(node)
        elif isinstance(node.type, ast.FloatType | ast.AngleType):
            self.inputs.append(Parameter(node.identifier.name))
            self.symbols.declare(node.identifier.name, self.inputs[-1])
        else:
            raise StatementError("only 'float' and 'angle' inputs are supported")

    def declare_alias(self, node: ast.AliasStatement) -> None:
        """``let even = q[0:2:4];``"""
        self.symbols.declare(node.target.name, self.symbols.value(node.value))

    def assign(self, node: ast.ClassicalAssignment) -> None:
        """``t += dt;``"""
        name = node.lvalue.name if isinstance(node.lvalue, ast.Identifier) else ""
        scope = self.symbols.scope_of(name)
        if _type_key(name) not in scope or not self.may_assign:
            raise StatementError("only a variable that is known before the run can be assigned")
        value = node.rvalue
        if symbol := node.op.name.removesuffix("="):
            value = ast.BinaryExpression(ast.BinaryOperator[symbol], ast.Identifier(name), value)
        scope[name] = self.symbols.converted(value, scope[_type_key(name)])

    def measure(self, node: ast.QuantumMeasurementStatement) -> None:
        """``c = measure q;``. A result that is not kept gets bits of its own."""
        if not isinstance(node.measure, ast.QuantumMeasurement):
            raise StatementError("a call to a calibration has no known unitary")
        qubits = as_list(self.symbols.bits(node.measure.qubit, Qubit))
        if node.target is None:
            CLBITS.check(self.circuit.num_clbits + len(qubits), self.place)
            clbits = [Clbit() for _ in qubits]
            self.circuit.add_bits(clbits)
        else:
            clbits = as_list(self.symbols.bits(node.target, Clbit))
        self.circuit.measure(qubits, clbits)

    def condition(self, node: ast.Expression) -> bool | tuple[Clbit | ClassicalRegister, int]:
        """The truth of a condition, or else the measured bits and the value that they must have."""
        if isinstance(node, ast.UnaryExpression) and node.op.name in ("!", "~"):
            inner = self.symbols.value(node.expression, whole=True)
            if node.op.name == "~" and not isinstance(inner, Clbit | bool):
                raise StatementError("'~' is supported on a single bit only")
            node = ast.BinaryExpression(
                ast.BinaryOperator["=="], node.expression, ast.IntegerLiteral(0)
            )
        if not isinstance(node, ast.BinaryExpression):
            node = ast.BinaryExpression(ast.BinaryOperator["!="], node, ast.IntegerLiteral(0))
        sides = [self.symbols.value(side, whole=True) for side in (node.lhs, node.rhs)]
        number, bits = sides[::-1] if is_measured(sides[0]) else sides
        if not is_measured(bits):
            return bool(binary(node.op.name, numeric(number), numeric(bits), whole=True))
        if isinstance(bits, Clbit) and number in (0, 1) and node.op.name in ("==", "!="):
            return bits, bool(number) == (node.op.name == "==")
        if isinstance(bits, list) and isinstance(number, int) and node.op.name == "==":
            return self._register_of(bits), number
        raise StatementError("a condition on measured bits must compare them with a constant")

    def _register_of(self, bits: list[Clbit]) -> ClassicalRegister:
        for register in self.circuit.cregs:
            if list(register) == bits:
                return register
        self.circuit.add_register(register := ClassicalRegister(bits=bits))
        return register

    def _new_bits(self, name: str, size: ast.Expression | None, kind: type) -> Any:
        count = 1 if size is None else self.symbols.integer(size)
        if kind is Qubit:
            QUBITS.check(self.circuit.num_qubits + count, self.place)
        else:
            CLBITS.check(self.circuit.num_clbits + count, self.place)
        if size is None:
            self.circuit.add_bits([bit := kind()])
            return bit
        register = (QuantumRegister if kind is Qubit else ClassicalRegister)(count, name)
        self.circuit.add_register(register)
        return list(register)

    def _physical_qubit(self, index: int) -> Qubit:
        if self.circuit is not self._whole:
            raise StatementError("a gate's body cannot name a physical qubit")
        if self.circuit.num_qubits > len(self._physical):
            raise _mixed_qubits()
        if index >= len(self._physical):
            # Naming the physical qubit $n declares all those below it.
            QUBITS.check(index + 1, self.place)
            added = [Qubit() for _ in range(len(self._physical), index + 1)]
            self._physical += added
            self.circuit.add_bits(added)
        return self._physical[index]


def _type_key(name: str) -> str:
    """Where a scope keeps a variable's type. No identifier has a space."""
    return f"type of {name}"


def _mixed_qubits() -> StatementError:
    return StatementError("physical qubits and declared ones are mixed", "Use one kind")
