"""What an OpenQASM 3 loop asks of its variable, which decides whether it can stay a loop."""

from __future__ import annotations

from collections.abc import Iterator, Set
from enum import IntEnum
from typing import Any

from openqasm3 import ast


class Need(IntEnum):
    """What the variable must be. Each serves for those before it."""

    NOTHING = 0
    PARAMETER = 1  # It stands only in sums and products within angles, as a Qiskit loop allows.
    REAL = 2  # It stands only in angles. Qiskit exports such loops, and means real divisions.
    DOUBTFUL = 3  # The same, in a product such as 0.1 * (k / 2), which may be meant to round.
    INTEGER = 4  # It is an index or a condition, or the loop changes another variable.


def need_of(loop: ast.ForInLoop, symbolic: Set[str]) -> Need:
    """What a loop needs. ``symbolic`` has the names of the inputs and of all loop variables.

    Qiskit would fold the numbers of ``0.1 * (k / 2)`` into one, so only a person writes that.

    >>> import openqasm3
    >>> calls = "rx(0.1 * k) q;", "rx(k / 10) q;", "rx(0.1 * (k / 2)) q;", "h q[k];"
    >>> loops = openqasm3.parse("".join(f"for int k in [0:3] {call}" for call in calls)).statements
    >>> [need_of(loop, {"k"}).name for loop in loops]
    ['PARAMETER', 'REAL', 'DOUBTFUL', 'INTEGER']
    """

    def is_number(node: ast.QASMNode) -> bool:
        return symbolic.isdisjoint(names_in(node))

    def is_over_number(node: Any) -> bool:
        return _symbol(node) == "/" and is_number(node.rhs) and not is_number(node.lhs)

    def need(node: ast.QASMNode, here: Need) -> Need:
        if isinstance(node, ast.Identifier):
            return here if node.name == loop.identifier.name else Need.NOTHING
        if isinstance(node, ast.ClassicalAssignment):
            return Need.INTEGER
        if isinstance(node, ast.QuantumGate | ast.QuantumPhase):
            # Not node.name: a variable may be called i or t, like a gate.
            needs = [need(part, Need.INTEGER) for part in node.modifiers + node.qubits]
            if isinstance(node, ast.QuantumPhase):
                return max([need(node.argument, Need.REAL), *needs])
            return max(needs + [need(part, Need.PARAMETER) for part in node.arguments])
        parts, symbol = list(child_nodes(node)), _symbol(node)
        if symbol == "*" and any(map(is_number, parts)) and any(map(is_over_number, parts)):
            here = max(here, Need.DOUBTFUL)
        elif symbol in ("/", "**") or isinstance(node, ast.FunctionCall):
            here = max(here, Need.REAL)
        elif symbol not in ("+", "-", "*"):
            here = Need.INTEGER
        return max((need(part, here) for part in parts), default=Need.NOTHING)

    return max((need(part, Need.INTEGER) for part in loop.block), default=Need.NOTHING)


def _symbol(node: ast.QASMNode) -> str | None:
    return node.op.name if isinstance(node, ast.UnaryExpression | ast.BinaryExpression) else None


def holds(node: Any, kinds: Any) -> bool:
    """Whether a node of these kinds lies anywhere inside a node, or inside a list."""
    return any(isinstance(part, kinds) or holds(part, kinds) for part in child_nodes(node))


def names_in(node: ast.QASMNode) -> set[str]:
    """The identifiers anywhere inside an expression."""
    if isinstance(node, ast.Identifier):
        return {node.name}
    return {name for part in child_nodes(node) for name in names_in(part)}


def child_nodes(node: Any) -> Iterator[ast.QASMNode]:
    """The nodes directly inside a node, or inside a list."""
    for part in node if isinstance(node, list | tuple) else vars(node).values():
        if isinstance(part, ast.QASMNode):
            yield part
        elif isinstance(part, list | tuple):
            yield from child_nodes(part)
