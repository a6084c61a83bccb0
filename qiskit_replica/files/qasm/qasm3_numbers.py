"""OpenQASM 3's numbers: what a variable of each type holds, and what the operators give."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import ParameterExpression

from qiskit_replica.files.qasm.qasm_source import StatementError

_BINARY_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "%": operator.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&&": lambda left, right: bool(left and right),
    "||": lambda left, right: bool(left or right),
}
_NUMBER = int | float | ParameterExpression
_ARITHMETIC = ("+", "-", "*", "/", "**")

# Integers are unbounded in Python, so a few powers or products in a row could fill the memory.
_WIDEST_INTEGER = 1023
_MACHINE_BITS = 64  # The width of an angle or a uint that states none.
_SLACK = 1e-13  # What rounding may leave of a full turn, or of a whole ratio of angles.


class RoundingError(StatementError):
    """A division of integers whose author may not mean it to round, or not in this direction."""


class Angle(float):
    """A value of the type ``angle``: one of ``2 ** bits`` steps from 0 up to 2 pi.

    >>> Angle(-math.pi / 2, 64) / math.pi, Angle(1.5, 2) / math.pi
    (1.5, 0.5)
    """

    bits: int

    def __new__(cls, value: float, bits: int) -> Angle:
        value %= math.tau
        if (step := math.ldexp(math.tau, -bits)) > _SLACK:
            value = step * round(value / step)
        angle = super().__new__(cls, 0 if math.tau - value < _SLACK else value)
        angle.bits = bits
        return angle


def numeric(value: Any) -> Any:
    """A number, or an angle that holds an input."""
    if not isinstance(value, _NUMBER):
        raise StatementError("a real number is needed")
    return value


def stored(value: Any, kind: ast.ClassicalType, bits: int | None) -> Any:
    """A number as a variable of this type and width holds it."""
    if isinstance(value, ParameterExpression) and isinstance(kind, ast.FloatType | ast.AngleType):
        return value
    if isinstance(kind, ast.AngleType):
        return Angle(value, bits or _MACHINE_BITS)
    if isinstance(kind, ast.FloatType):
        return float(np.float16(value) if bits == 16 else value)
    if isinstance(kind, ast.UintType):
        return int(value) % 2 ** min(bits or _MACHINE_BITS, _WIDEST_INTEGER)
    if isinstance(kind, ast.IntType):
        half = 2 ** (min(bits, _WIDEST_INTEGER) - 1) if bits else 0
        return (int(value) + half) % (2 * half) - half if half else int(value)
    if isinstance(kind, ast.BoolType):
        return bool(value)
    raise StatementError(f"a value of {type(kind).__name__} is not supported here")


def binary(symbol: str, left: Any, right: Any, *, whole: bool) -> Any:
    """The result of an operator. ``whole`` says that an integer is expected of it."""
    has_input = isinstance(left, ParameterExpression) or isinstance(right, ParameterExpression)
    if symbol not in (_ARITHMETIC if has_input else _BINARY_OPERATORS):
        raise StatementError(f"the operator '{symbol}' is not supported on these values")
    if symbol == "%" and min(left, right) < 0:
        raise StatementError("tools disagree on the remainder of a negative number")
    if not has_input and (isinstance(left, Angle) or isinstance(right, Angle)):
        return _with_angle(symbol, left, right)
    if not (isinstance(left, int) and isinstance(right, int)):
        return numeric(_BINARY_OPERATORS[symbol](left, right))
    if symbol == "/":
        return _quotient(left, right, whole=whole)
    if symbol == "**" and right < 0:
        return _quotient(1, binary("**", left, -right, whole=whole), whole=whole)
    if symbol == "**":
        math.pow(left, right)  # This overflows at once where the exact power would take hours.
    if (value := _BINARY_OPERATORS[symbol](left, right)).bit_length() > _WIDEST_INTEGER + 1:
        raise StatementError("an integer overflows")
    return value


def _with_angle(symbol: str, left: float, right: float) -> Any:
    """Angles work as unsigned integers do. What the language does not define is a real number."""
    bits = max(side.bits for side in (left, right) if isinstance(side, Angle))
    if symbol in ("==", "!="):
        return (_with_angle("-", left, right) < _SLACK) == (symbol == "==")
    if symbol in ("+", "-"):
        left, right = Angle(left, bits), Angle(right, bits)
    value = _BINARY_OPERATORS[symbol](left, right)
    if symbol == "/" and isinstance(left, Angle) and isinstance(right, Angle):
        return math.floor(value * (1 + _SLACK))
    if symbol == "/" and _is_count(right):
        step = math.ldexp(math.tau, -bits)
        return Angle(step * (round(left / step) // right) if step > _SLACK else value, bits)
    is_multiple = symbol == "*" and (_is_count(left) or _is_count(right))
    return Angle(value, bits) if is_multiple or symbol in ("+", "-") else numeric(value)


def _is_count(number: float) -> bool:
    return not isinstance(number, Angle) and number % 1 == 0


def _quotient(top: int, bottom: int, *, whole: bool) -> int:
    """Refuse ``rx(1/2)``: it means 0 in OpenQASM 3, and 0.5 in OpenQASM 2 and to its author."""
    quotient, remainder = divmod(top, bottom)
    if remainder and not whole:
        raise RoundingError(
            f"OpenQASM 3 rounds {top}/{bottom} to a whole number",
            f"Write {top}.0/{bottom} for the fraction, or int({top}/{bottom}) to round it",
        )
    if remainder and quotient < 0:
        raise RoundingError(f"tools disagree on which way {top}/{bottom} rounds")
    return quotient
