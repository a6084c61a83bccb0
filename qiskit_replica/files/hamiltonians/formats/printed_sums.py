"""Sums as OpenFermion, PennyLane, Cirq and Qiskit's ``SparseObservable`` print them.

    sum     = product { sign product }
    product = factor { ("*" | "@") factor }
    factor  = { sign } (number | label | "[" label "]" | "(" sum ")")

A coefficient needs no ``*`` after it. A term needs no sign after a ``]``, or if it starts a line
with its coefficient.
"""

from __future__ import annotations

import cmath
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files.hamiltonians.assembly import FileHamiltonian
from qiskit_replica.files.hamiltonians.formats.columns import (
    content_lines,
    is_title,
    warn_of_doubtful_titles,
)
from qiskit_replica.files.hamiltonians.notation import (
    ANY_LABEL,
    ASSIGNMENT,
    LETTER_ON_QUBIT,
    OPERATOR_IN_LINE,
    SIGNED,
    refuse_truncated,
)
from qiskit_replica.files.hamiltonians.spelling import FileTerm, read_coefficient, read_term
from qiskit_replica.files.limits import MULTIPLIED_LETTERS
from qiskit_replica.files.text import quoted

_BRACKETED_QUBITS = re.compile(r"\[ *(?:\]|[XYZ]\d|\d+\^)", re.I)
_SUM_TOKEN = re.compile(
    rf"\s*+(?:(?P<number>{SIGNED})|(?P<bracket>\[[^\[\]]*+\])|(?P<label>{ANY_LABEL})(?![\w(])"
    r"|(?P<sign>[+-])|(?P<times>[*@])|(?P<open>\()|(?P<close>\))|(?P<other>\S))",
    re.I | re.ASCII,
)
_SIGN_OF_A_SUM = re.compile(
    rf"\b(?:(?:Pauli)?[XYZ]|I|Identity)\(|\[I\d|<SparseObservable|\) *\* *[IXYZ]|@"
    rf"|(?:{LETTER_ON_QUBIT}|\b[IXYZ]++) *+(?:\+|-(?=[^IXYZ\n]*+[IXYZ]))|\* *\("
)
_SUM_PREFIX = re.compile(ASSIGNMENT, re.I)
_OBSERVABLE = re.compile(r"<SparseObservable with \d+ terms? on (\d{1,20}) qubits?:([^<>]*)>")
_NAMED_WIRE = re.compile(r"(?:(?:Pauli)?[XYZ]|I|Identity)\((?!\d+\))[^)]*\)+")


class _SumToken(NamedTuple):
    kind: str
    text: str
    place: str
    line: str
    column: int


def has_bracketed_qubits(text: str) -> bool:
    """Whether a line of ``text`` has a label such as ``[X0 Z2]``, outside its comment."""
    pattern = _BRACKETED_QUBITS
    return bool(pattern.search(text) and pattern.search(re.sub("#.*|//.*", "", text)))


def is_sum(text: str) -> bool:
    """Whether ``text`` has operators or signs that no table has."""
    return _SIGN_OF_A_SUM.search(re.sub("#.*|//.*", "", text)) is not None


def read_sum(text: str, name: str) -> FileHamiltonian:
    """The terms of a printed sum, with products of sums multiplied out.

    >>> terms, _ = read_sum("0.5 * (X(0) + Z(1) @ Z(2))", "example")
    >>> [term[:3] for term in terms]
    [('X', [0], (0.5+0j)), ('ZZ', [1, 2], (0.5+0j))]
    """
    stated_width = None
    if observable := _OBSERVABLE.search(text):
        stated_width = int(observable[1])
        text = text[: observable.start()] + observable[2] + text[observable.end() :]
    titles, lines = _titles_and_sum(text.replace("\N{MINUS SIGN}", "-"), name)
    try:
        terms = _SumParser(_sum_tokens(lines, name)).whole_sum()
    except RecursionError:
        raise SizeLimitError(f"{name} is nested too deeply. Multiply its brackets out.") from None
    for term in terms:
        if _is_bare_number(term):
            raise ReplicaError(
                f"{term.place}: a number stands without an operator, so the file may be cut "
                "short. Add the operator or, for a constant, write it as in '0.5 * I'."
            )
        if not cmath.isfinite(term.coefficient):
            raise ReplicaError(f"{term.place}: the coefficients multiply to infinity. Check them.")
    warn_of_doubtful_titles(titles)
    return FileHamiltonian(terms, stated_width)


def _titles_and_sum(text: str, name: str) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """The lines before the first term, and those from it on, without its ``H =``."""
    operator = _BRACKETED_QUBITS if has_bracketed_qubits(text) else OPERATOR_IN_LINE
    lines = content_lines(text, name)
    for index, (place, line) in enumerate(lines):
        if operator.search(line) or not is_title(line, None):
            prefix = _SUM_PREFIX.match(line)
            first = (place, line[prefix.end() :] if prefix else line)
            return lines[:index], [first, *lines[index + 1 :]]
    return lines, []


def _sum_tokens(lines: Iterable[tuple[str, str]], place: str) -> Iterator[_SumToken]:
    for place, line in lines:
        for match in _SUM_TOKEN.finditer(line):
            kind = str(match.lastgroup)
            yield _SumToken(kind, match[kind], place, line, match.start(kind))
    yield _SumToken("end", "", place, "", 0)


def _is_bare_number(term: FileTerm) -> bool:
    return not term.letters and term.qubits is None


class _SumParser:
    """Recursive descent. Each rule returns terms, and a number is a term with no label."""

    def __init__(self, tokens: Iterator[_SumToken]) -> None:
        self._tokens = tokens
        self._token = self._previous = next(tokens)
        self._multiplied_letters = 0

    def whole_sum(self) -> list[FileTerm]:
        terms = self._sum()
        if self._token.kind != "end":
            raise self._unexpected()
        return terms

    def _advance(self) -> _SumToken:
        self._previous, self._token = self._token, next(self._tokens)
        return self._previous

    def _sum(self) -> list[FileTerm]:
        terms = self._product()
        while self._token.kind not in ("end", "close"):
            token = self._token
            may_omit_sign = token.column == 0 or self._previous.kind == "bracket"
            starts_term = token.kind in ("number", "open", "bracket")
            if not (token.text[0] in "+-" or (may_omit_sign and starts_term)):
                raise self._unexpected()
            terms += self._product()
        return terms

    def _product(self) -> list[FileTerm]:
        terms = self._factor()
        while self._previous.kind != "bracket":
            token = self._token
            is_coefficient = len(terms) == 1 and _is_bare_number(terms[0])
            if token.kind == "times":
                self._advance()
                if token.text == "@" and self._token.kind == "number":
                    raise self._unexpected()  # Z@3 may mean Z on qubit 3.
            elif not (
                is_coefficient and token.column and token.kind in ("label", "bracket", "open")
            ):
                break
            terms = self._multiplied(terms, self._factor())
        return terms

    def _factor(self) -> list[FileTerm]:
        if self._token.kind not in ("sign", "number", "label", "bracket", "open"):
            raise self._unexpected()
        token = self._advance()
        if token.kind == "sign":
            terms = self._factor()
            if token.text == "+":
                return terms
            return [term._replace(coefficient=-term.coefficient) for term in terms]
        if token.kind == "number":
            return [FileTerm("", None, read_coefficient(token.text, token.place), token.place)]
        if token.kind == "label":
            return [read_term(token.text, 1, token.place)]
        if token.kind == "bracket":
            return [_bracketed_term(token.text, token.place)]
        # SparseObservable prints the identity as ().
        terms = [FileTerm("", [], 1, token.place)] if self._token.kind == "close" else self._sum()
        if self._token.kind != "close":
            raise self._unexpected()
        self._advance()
        return terms

    def _multiplied(self, left: list[FileTerm], right: list[FileTerm]) -> list[FileTerm]:
        if not (len(left) == 1 and _is_bare_number(left[0])):
            for terms, others in ((left, right), (right, left)):
                letters = sum(len(term.letters) + 1 for term in terms)
                self._multiplied_letters += letters * len(others)
            MULTIPLIED_LETTERS.check(self._multiplied_letters, self._previous.place)
        return [_term_product(first, second) for first in left for second in right]

    def _unexpected(self) -> ReplicaError:
        _, _, place, line, column = self._token
        rest = line[column:]
        refuse_truncated(rest[: len("...")], place)
        if self._token.kind == "end":
            return ReplicaError(
                f"{place}: the sum ends unfinished, after {quoted(self._previous.text)}, so the "
                "file may be cut short. Add the missing terms or brackets, or remove the last sign."
            )
        if wire := _NAMED_WIRE.match(rest):
            return ReplicaError(
                f"{place}: {quoted(wire[0])} is not on a numbered qubit. "
                "Number the qubits from 0, for example with PennyLane's map_wires."
            )
        return ReplicaError(
            f"{place}: {quoted(rest)} is not a term such as '0.5 [X0 Z2]' or '+ 0.5 * X(0)'. "
            "Correct it or, if it is a title or a note, start it with #."
        )


def _bracketed_term(text: str, place: str) -> FileTerm:
    if text[1:].lstrip()[0].isdigit():
        raise ReplicaError(
            f"{place}: {quoted(text)} is a product of fermion operators. "
            "Map the operator to qubits first, for example with openfermion.jordan_wigner."
        )
    return read_term(" ".join(text.split()), 1, place)


def _term_product(first: FileTerm, second: FileTerm) -> FileTerm:
    coefficient = first.coefficient * second.coefficient
    for number, other in ((first, second), (second, first)):
        if _is_bare_number(number):
            return FileTerm(other.letters, other.qubits, coefficient, other.place)
    if first.qubits is None or second.qubits is None:
        raise ReplicaError(
            f"{first.place}: the product of {quoted(first.letters)} and {quoted(second.letters)} "
            "does not say which qubit each letter is on. Write it as in X(0) @ Z(2)."
        )
    qubits = [*first.qubits, *second.qubits]
    return FileTerm(first.letters + second.letters, qubits, coefficient, first.place)
