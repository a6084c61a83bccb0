"""What the two OpenQASM readers share: comments, includes, and errors that quote a line."""

from __future__ import annotations

import os
import re

from qiskit_replica._display import counted
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files.limits import LOOP_RANGE, MAX_INCLUDES
from qiskit_replica.files.qasm.toolkit_gates import KNOWN_INCLUDES
from qiskit_replica.files.text import decode, line_of, quoted, read_bytes, shortened

ADVICE_TO_CORRECT = "Correct the statement"
ADVICE_TO_DEFINE = "Define it earlier in the file, or export the circuit in standard gates"

# Strings, pragmas and annotations are free text, in which no comment or include starts.
_TO_LINE_END = r"(?:\bpragma\b|@[^\W\d])[^\n]*"
_VERBATIM = rf"""'[^'\n]*'|"[^"\n]*"|{_TO_LINE_END}"""
# A comment that is never closed matches too, and stays, so that the search is linear.
_COMMENT = re.compile(rf"{_VERBATIM}|(//[^\n]*|/\*.*?\*/)|/\*.*", re.DOTALL)
_INCLUDE = re.compile(rf"""\binclude\s*["']([^"'\n]*)["']\s*;|{_VERBATIM}""")
_DEFINITION = re.compile(r"\bgate\s+(\w+)[^{}]*+\{?([^}]*+)")
_CALLED = re.compile(r"(?:^|(?<=[;{@]))\s*+(\w+)")
_PARSER_ERROR = re.compile(r"(?:<input>:|L)?(\d+)(?:,|:C)\d+: (.*)", re.DOTALL)
_CAUSE_LENGTH = 160  # A parser may list every token that it expected, which nobody reads.


def without_comments(text: str) -> str:
    """``text`` with its comments blanked, and every statement still on its own line number."""

    def blank(match: re.Match[str]) -> str:
        return " " + "\n" * match[0].count("\n") if match[1] else match[0]

    return _COMMENT.sub(blank, text)


def with_includes(source: str, name: str, included: list[str]) -> str:
    """``source`` with each include replaced by its text, on one line to keep the line numbers.

    Included files then get the same decoding, size checks and gate precedence as the main one.
    ``included`` collects their paths, and the names of the known ones.
    """

    def contents(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        breaks = "\n" * match[0].count("\n")
        if match[1] in KNOWN_INCLUDES:
            included.append(match[1])
            return breaks
        place = f"{name}, line {line_of(source, match.start())}"
        path = os.path.join(os.path.dirname(name), match[1])
        if path in included or len({*included} - KNOWN_INCLUDES) >= MAX_INCLUDES:
            raise SizeLimitError(
                f"{place}: {quoted(match[1])} is included twice, or after {MAX_INCLUDES} other "
                "files, which is the limit. Put the gate definitions in one file."
            )
        included.append(path)
        try:
            text = without_comments(decode(read_bytes(path), shortened(path, 200)))
        except ReplicaError as error:
            raise type(error)(f"{place}: the include fails. {error}") from None
        text = with_includes(text, path, included)
        return (text + "\n" if re.search(_TO_LINE_END, text) else text.replace("\n", " ")) + breaks

    return _INCLUDE.sub(contents, source)


def gate_sizes(program: str) -> dict[str, int]:
    """The statements that each defined gate comes to, with the gates in it written out.

    >>> gate_sizes("gate f a { h a; s a; } gate g a { f a; inv @ f a; }")
    {'f': 2, 'g': 6}
    """
    sizes: dict[str, int] = {}
    for name, body in _DEFINITION.findall(program):
        size = body.count(";") + sum(sizes.get(word, 0) for word in _CALLED.findall(body))
        sizes[name] = min(size, LOOP_RANGE.most)
    return sizes


class StatementError(Exception):
    """A fault in a statement, whose line the reader adds."""

    def __init__(self, cause: str, advice: str = ADVICE_TO_CORRECT) -> None:
        super().__init__(cause)
        self.cause, self.advice = cause, advice

    def located(self, source: str, name: str, line: int | None) -> ReplicaError:
        """The error for this fault on a line of ``source``, or on an unknown one."""
        cause = shortened(self.cause.rstrip("."), _CAUSE_LENGTH)
        if line is None:
            return ReplicaError(f"{name}: {cause}. {self.advice}.")
        lines = source.rstrip().split("\n")
        line = max(1, min(line, len(lines)))
        statement = quoted(lines[line - 1].strip())
        return ReplicaError(f"{name}, line {line}: {cause}, in {statement}. {self.advice}.")


def line_and_cause(error: Exception, line: int | None) -> tuple[int | None, str]:
    """What a parser's exception says, with its own line if it names one."""
    cause = getattr(error, "message", None) or str(error)
    if position := _PARSER_ERROR.match(cause):
        return int(position[1]), position[2]
    # A syntax error only says "parse failed". The token is on the exception behind it.
    for reason in getattr(error.__cause__, "args", ()):
        if token := getattr(reason, "offendingToken", None):
            found = "the end of the file" if token.text == "<EOF>" else repr(token.text)
            return token.line, f"syntax error at or just before {found}"
    return line, cause


def require_counts(name: str, kind: str, given: int, taken: int) -> None:
    """Refuse a call with the wrong number of angles or of qubits."""
    if given != taken:
        raise StatementError(f"{quoted(name)} takes {counted(taken, kind)}, not {given}")
