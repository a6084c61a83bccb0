"""The values of OpenQASM 3 expressions: numbers, angles with inputs, bits and lists of these."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Callable, MutableMapping
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Clbit, ParameterExpression, Qubit

from qiskit_replica.files.limits import OPERATIONS
from qiskit_replica.files.qasm.qasm3_loops import names_in
from qiskit_replica.files.qasm.qasm3_numbers import Angle, RoundingError, binary, numeric, stored
from qiskit_replica.files.qasm.qasm_source import StatementError

_BUILT_IN_CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
}

# Each function of a number, with the method that does the same to an angle that holds an input.
_FUNCTIONS: dict[str, tuple[Callable[[float], float], str | None]] = {
    "sin": (math.sin, "sin"),
    "cos": (math.cos, "cos"),
    "tan": (math.tan, "tan"),
    **dict.fromkeys(("arcsin", "asin"), (math.asin, "arcsin")),
    **dict.fromkeys(("arccos", "acos"), (math.acos, "arccos")),
    **dict.fromkeys(("arctan", "atan"), (math.atan, "arctan")),
    "exp": (math.exp, "exp"),
    "log": (math.log, "log"),
    "abs": (math.fabs, "abs"),
    "sqrt": (math.sqrt, None),
    "floor": (lambda number: float(math.floor(number)), None),
    "ceiling": (lambda number: float(math.ceil(number)), None),
}

# Qiskit's exporter names its loop variables so, and means them as real numbers in a division.
_QISKIT_LOOP_VARIABLE = "_loop_i_"

_LITERALS = ast.IntegerLiteral, ast.FloatLiteral, ast.BooleanLiteral, ast.BitstringLiteral


class Symbols:
    """The names in scope, and the values of expressions in them.

    Args:
        physical_qubit: Gives the qubit ``$n`` for ``n``.
        doubt: Takes the warning about an expression that is read although it is not valid.

    Attributes:
        names: The value of each name, innermost scope first.
        constants: The global constants, which are the only outer names that a gate's body sees.
    """

    def __init__(
        self, physical_qubit: Callable[[int], Qubit], doubt: Callable[[str], None]
    ) -> None:
        self.constants: dict[str, Any] = dict(_BUILT_IN_CONSTANTS)
        self._globals: dict[str, Any] = {}
        self.names = ChainMap(self._globals, self.constants)
        self._physical_qubit, self._doubt = physical_qubit, doubt

    def declare(self, name: str, value: Any, *, constant: bool = False) -> None:
        """Add a name to the innermost scope."""
        if name in self.names.maps[0]:
            raise StatementError(f"'{name}' is already defined")
        self.names[name] = value
        if self.names.maps[0] is self._globals and self.constants.get(name) != value:
            # A variable called tau hides the constant, and a gate's body then sees neither.
            self.constants[name] = value if constant else None

    def scope_of(self, name: str) -> MutableMapping[str, Any]:
        """The innermost scope that has a name, or an empty one."""
        for names in self.names.maps:
            if name in names:
                return names
        return {}

    def angle(self, node: ast.Expression) -> float | ParameterExpression:
        """A real number, which may depend on inputs."""
        value = numeric(self.value(node))
        return value if isinstance(value, ParameterExpression) else float(value)

    def integer(self, node: ast.Expression) -> int:
        """A whole number. Only here does a division of integers round."""
        value = self.value(node, whole=True)
        if not isinstance(value, int):
            raise StatementError("a constant integer is needed")
        return value

    def bits(self, node: Any, kind: type) -> Any:
        """One ``Qubit`` or ``Clbit``, or a list of them."""
        value = self.value(node)
        first = value[0] if isinstance(value, list) and value else value
        if not isinstance(first, kind):
            raise StatementError(f"a {'qubit' if kind is Qubit else 'bit'} or a register is needed")
        return value

    def converted(self, node: Any, kind: ast.ClassicalType) -> Any:
        """A value as a declaration or a cast of that type holds it."""
        if isinstance(kind, ast.ArrayType) and isinstance(node, ast.ArrayLiteral):
            return [self.converted(entry, kind) for entry in node.values]
        if isinstance(kind, ast.ArrayType):
            return self.converted(node, kind.base_type)
        is_whole = not isinstance(kind, ast.FloatType | ast.AngleType)
        return self.cast(self.value(node, whole=is_whole), kind)

    def cast(self, value: Any, kind: ast.ClassicalType) -> Any:
        """The same for a value that is already worked out."""
        size = getattr(kind, "size", None)
        return stored(numeric(value), kind, None if size is None else self.integer(size))

    def span(self, node: ast.RangeDefinition, size: int | None = None) -> range:
        """The integers of a range, with both its ends.

        With the ``size`` of a register, ends may be left out, negative ones count from its end,
        and the integers outside it are left out.
        """
        stride = 1 if node.step is None else self.integer(node.step)
        if stride == 0 or (size is None and None in (node.start, node.end)):
            raise StatementError("a range needs a start, an end and a step other than 0")
        first, last = (0, -1) if stride > 0 else (-1, 0)
        first = first if node.start is None else self.integer(node.start)
        last = last if node.end is None else self.integer(node.end)
        if size is None:
            return range(first, last + (1 if stride > 0 else -1), stride)
        first, last = (end + size if end < 0 else end for end in (first, last))
        if not (0 <= first < size and 0 <= last < size):
            self._doubt(f"a slice reaches past the size {size}, and is cut there. Correct its ends")
        if stride > 0:
            return range(max(first, 0), min(last + 1, size), stride)
        return range(min(first, size - 1), max(last - 1, -1), stride)

    def value(self, node: Any, *, whole: bool = False) -> Any:
        """The value of any expression. ``whole`` says that an integer is expected of it."""
        if isinstance(node, ast.Identifier):
            return self._named(node.name)
        if isinstance(node, _LITERALS):
            return node.value
        if isinstance(node, ast.IndexedIdentifier):
            value = self._named(node.name.name)
            for index in node.indices:
                value = self._indexed(value, index)
            return value
        if isinstance(node, ast.IndexExpression):
            return self._indexed(self.value(node.collection), node.index)
        if isinstance(node, ast.BinaryExpression):
            return self._operation(node, whole=whole)
        if isinstance(node, ast.UnaryExpression) and node.op.name in ("-", "!"):
            inner = numeric(self.value(node.expression, whole=whole))
            if node.op.name == "!":
                return binary("==", inner, 0, whole=whole)
            return Angle(-inner, inner.bits) if isinstance(inner, Angle) else -inner
        if isinstance(node, ast.FunctionCall):
            return self._function(node.name.name, node.arguments)
        if isinstance(node, ast.Cast):
            return self.converted(node.argument, node.type)
        if isinstance(node, ast.Concatenation):
            left, right = as_list(self.value(node.lhs)), as_list(self.value(node.rhs))
            OPERATIONS.check(len(left) + len(right), "A concatenation")
            return left + right
        raise StatementError(f"an expression of the kind {type(node).__name__} is not supported")

    def _operation(self, node: ast.BinaryExpression, *, whole: bool) -> Any:
        left, right = (numeric(self.value(side, whole=whole)) for side in (node.lhs, node.rhs))
        try:
            return binary(node.op.name, left, right, whole=whole)
        except RoundingError as fault:
            if not any(name.startswith(_QISKIT_LOOP_VARIABLE) for name in names_in(node)):
                raise
            self._doubt(f"{fault.cause}, and it is read as a fraction. {fault.advice}")
            return binary(node.op.name, float(left), right, whole=whole)

    def _named(self, name: str) -> Any:
        if name.startswith("$"):
            return self._physical_qubit(int(name[1:]))
        if (value := self.scope_of(name).get(name)) is None:
            raise StatementError(
                f"Undefined symbol '{name}'",
                "Declare it with a value, and as const for use in a gate",
            )
        return value

    def _indexed(self, values: Any, index: Any) -> Any:
        *outer, last = index if isinstance(index, list) else [index]
        if outer:
            if any(isinstance(part, ast.RangeDefinition) for part in outer):
                raise StatementError("only the last index of an array may be a range")
            values = self._indexed(values, outer)
        if not isinstance(values, list):
            raise StatementError("only a register or an array has an index")
        if isinstance(last, ast.DiscreteSet):
            return [values[_position(self.integer(entry), len(values))] for entry in last.values]
        if not isinstance(last, ast.RangeDefinition):
            return values[_position(self.integer(last), len(values))]
        if not (positions := self.span(last, len(values))):
            raise StatementError("the slice is empty", "To count down, write [first:-1:last]")
        return [values[position] for position in positions]

    def _function(self, name: str, arguments: list[ast.Expression]) -> Any:
        if name not in _FUNCTIONS or len(arguments) != 1:
            raise StatementError(f"'{name}' is not a known function of one number")
        (function, method), argument = _FUNCTIONS[name], self.angle(arguments[0])
        if not isinstance(argument, ParameterExpression):
            return function(argument)
        if name == "sqrt":
            return argument**0.5
        if method is None:
            raise StatementError(f"'{name}' cannot take an input")
        return getattr(argument, method)()


def as_list(bits: Any) -> list[Any]:
    """A register as it is, and one bit as a list of it."""
    return bits if isinstance(bits, list) else [bits]


def is_measured(value: Any) -> bool:
    """Whether a value is a classical bit or register, which is known only when the circuit runs."""
    return isinstance(as_list(value)[0], Clbit)


def _position(index: int, size: int) -> int:
    if not -size <= index < size:
        raise StatementError(f"index {index} is out of range for size {size}")
    return index % size
