"""A fast path past the OpenQASM 3 parser for plain gate calls, which are most of a long file.

The reference parser takes milliseconds for each statement. So each run of calls such as
``rzz(-pi / 3) q[0], q[1];`` is swapped for one placeholder, and its syntax trees are built here.
The result is the tree that the parser would give. Whatever is in doubt is left to the parser.
"""

from __future__ import annotations

import re
from functools import cache

import openqasm3
from openqasm3 import ast
from openqasm3.visitor import QASMTransformer

from qiskit_replica.files.limits import QASM3_PARSED
from qiskit_replica.files.qasm.toolkit_gates import QASM3_GATES

_PLACEHOLDER = "_replica_plain_calls"

_IDENTIFIER = r"[A-Za-z_]\w*+"
_NUMBER_OR_NAME = rf"-?(?:\d{{1,30}}+(?:\.\d*+)?(?:[eE][+-]?\d++)?|{_IDENTIFIER})"
_PLAIN_ANGLE = rf" *+{_NUMBER_OR_NAME}(?>(?: *+[*/] *+{_NUMBER_OR_NAME})*) *+"
_PLAIN_ANGLES = rf"{_PLAIN_ANGLE}(?>(?:,{_PLAIN_ANGLE})*)"
_PLAIN_OPERAND = rf" *+(?:\$\d++|{_IDENTIFIER}(?:\[\d{{1,30}}\])?) *+"
_PLAIN_OPERANDS = rf"{_PLAIN_OPERAND}(?>(?:,{_PLAIN_OPERAND})*)"
_PLAIN_CALL = re.compile(
    rf"([ \t\n]*+)({_IDENTIFIER})(?:\(({_PLAIN_ANGLES})\)| )({_PLAIN_OPERANDS});", re.ASCII
)

# A pragma or an annotation runs to the end of its line, semicolons or not. An annotation is taken
# together with its statement, as is the body of a loop or a branch that has no braces.
_PRAGMA_LINE = re.compile(r"\s*+#?pragma\b[^\n]*+")
_OTHER_STATEMENT = re.compile(
    r"""(?>(?:\s*+@[^\W\d][^\n]*+)*)
    (   (?>(?: [^;{}"']++ | "[^"\n]*+" | '[^'\n]*+' | ["']
          | \{[^;{}"']*+\}      # A set or an empty block, after which the statement may go on.
        )*) [;{}]? )""",
    re.VERBOSE,
)
# Inside a statement, these start text in which a semicolon may not end anything.
_FREE_TEXT = re.compile(rf"pragma|@[^\W\d]|\b(?:def)?cal\b|{_PLACEHOLDER}")


def parse_program(source: str, name: str) -> ast.Program:
    """The syntax tree of a program that has no comments.

    >>> parse_program("qubit q; rx(-pi / 4) q;", "") == openqasm3.parse("qubit q; rx(-pi / 4) q;")
    True
    """
    rest, runs = _set_calls_aside(source)
    QASM3_PARSED.check(rest.count(";"), name)
    program = openqasm3.parse(rest)
    return _CallRestorer(runs).visit(program) if runs else program


def _set_calls_aside(source: str) -> tuple[str, list[list[ast.QuantumGate]]]:
    """``source`` with a placeholder for each run of calls, and the runs. Line numbers are kept."""
    # Only known names, since `qubit q;` and `reset q;` have the shape of a call too.
    gates = {
        *QASM3_GATES,
        *re.findall(rf"\bgate +({_IDENTIFIER})[^;{{}}\n]*+\s*+{{", source),
    }
    # Most calls repeat, so their angles and operands share their trees.
    angles, operands = cache(_angle_trees), cache(_operand_trees)
    pieces: list[str] = []
    runs: list[list[ast.QuantumGate]] = []
    position, line, in_run = 0, 1, False
    while position < len(source):
        call = _PLAIN_CALL.match(source, position)
        if call and call[2] in gates:
            breaks = call[1].count("\n")
            line += breaks
            pieces.append("\n" * breaks)
            if not in_run:
                pieces.append(f" {_PLACEHOLDER}({len(runs)}) q;")
                runs.append([])
            tree = ast.QuantumGate([], ast.Identifier(call[2]), angles(call[3]), operands(call[4]))
            tree.span = ast.Span(line, 0, line, 0)
            runs[-1].append(tree)
            position, in_run = call.end(), True
            continue
        if not (other := _PRAGMA_LINE.match(source, position)):
            other = _OTHER_STATEMENT.match(source, position)
            if other is None or _FREE_TEXT.search(other[1]):
                return source, []
        pieces.append(other[0])
        line += other[0].count("\n")
        position, in_run = other.end(), False
    return "".join(pieces), runs


class _CallRestorer(QASMTransformer):
    def __init__(self, runs: list[list[ast.QuantumGate]]) -> None:
        self._runs = runs

    def visit_QuantumGate(self, node: ast.QuantumGate) -> list[ast.QuantumGate]:
        if node.name.name == _PLACEHOLDER and isinstance(node.arguments[0], ast.IntegerLiteral):
            return self._runs[node.arguments[0].value]
        return [node]


def _angle_trees(text: str | None) -> list[ast.Expression]:
    return [_product_tree(angle) for angle in text.replace(" ", "").split(",")] if text else []


def _product_tree(text: str) -> ast.Expression:
    first, *rest = re.split(r"([*/])", text)
    tree = _number_or_name(first)
    for symbol, factor in zip(rest[::2], rest[1::2], strict=True):
        tree = ast.BinaryExpression(ast.BinaryOperator[symbol], tree, _number_or_name(factor))
    return tree


def _number_or_name(text: str) -> ast.Expression:
    if text.startswith("-"):
        return ast.UnaryExpression(ast.UnaryOperator["-"], _number_or_name(text[1:]))
    if text.isdigit():
        return ast.IntegerLiteral(int(text))
    return ast.FloatLiteral(float(text)) if text[0].isdigit() else ast.Identifier(text)


def _operand_trees(text: str) -> list[ast.Identifier | ast.IndexedIdentifier]:
    trees: list[ast.Identifier | ast.IndexedIdentifier] = []
    for operand in text.replace(" ", "").split(","):
        name, _, index = operand.removesuffix("]").partition("[")
        if index:
            position = ast.IntegerLiteral(int(index))
            trees.append(ast.IndexedIdentifier(ast.Identifier(name), [[position]]))
        else:
            trees.append(ast.Identifier(name))
    return trees
