"""Text and CSV with just a label and a coefficient on each line, in either order."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.hamiltonians.notation import ANY_LABEL, OPERATOR_IN_LINE, refuse_truncated
from qiskit_replica.files.hamiltonians.spelling import (
    FileTerm,
    is_plain_label,
    read_term,
    with_decimal_points,
)
from qiskit_replica.files.text import quoted

_PADDING = " \t,;:|"
_LABEL_FIRST = re.compile(rf"""(["']?) *+({ANY_LABEL}) *\1([{_PADDING}]++)(.+)""", re.I | re.ASCII)
# Starting at the edge of the gap, and not inside it, keeps the search linear.
_LABEL_LAST = re.compile(
    rf"""(?<=[^{_PADDING}*])([{_PADDING}*]++)(["']?) *+({ANY_LABEL}) *\2$""", re.I | re.ASCII
)
# A spreadsheet's #REF! or #N/A is a lost number, not a comment.
_LINE_COMMENT = re.compile(r"#(?![A-Z/0]++[!?]|N/A).*|//.*")
_WORD = re.compile(r"[\w.+-]+")
_DATE_OR_TIME = re.compile(r"\b\d{1,4}([-/.])\d\d?\1\d{1,4}\b|\b\d\d?(:\d\d)+\b")
_NUMERIC = re.compile(r"[+-]?\.?\d")
# A number that is a cell of its own or has a decimal mark, at either end, may be a coefficient.
_NUMBER_AT_AN_END = re.compile(
    r"""^[-+("' ]*+\d*+(?:[.,]\d|(?<=\d)["']?[,;|\t])"""
    r"""|(?:[.,;|\t]|[,;] )["']?[+-]?\d++(?:e[+-]?\d++)?["')]*+$""",
    re.IGNORECASE,
)
_SECOND_NUMBER = re.compile(r"[;|\t]|\d +[+-]?[\d.][^ij ]*+(?: |$)", re.IGNORECASE)
_NUMPY_REAL = re.compile(r"\b(?:(?:np|numpy)\.float\d+|tensor|Array)\(([^(),]*)(?:,[^()]*)?\)")
_NUMPY_COMPLEX = re.compile(r"\b(?:np|numpy)\.complex\d+(?=\()")
_DECIMAL_OR_PRODUCT = re.compile(r"[.,]\d|[*@]")
_TITLE_WARNING_DEPTH = 6  # From the warning to the caller of load_hamiltonian.
_SERIES_FOOTER = re.compile(r"(?:Name: .*, )?dtype: \w+")


class _TwoCells(NamedTuple):
    label: str
    number: str
    place: str


def read_columns(text: str, name: str) -> list[FileTerm]:
    """The terms of a table of labels and coefficients."""
    rows: list[_TwoCells] = []
    titles = []
    for place, line in content_lines(text, name):
        if row := _label_and_number(line, place):
            rows.append(row)
        elif not rows:
            titles.append((place, line))
        elif not _SERIES_FOOTER.fullmatch(line):
            refuse_truncated(line, place)
            raise _not_a_term(line, place)
    could_be_sum = not all(is_plain_label(row.label) for row in rows)
    for place, line in titles:
        is_term = could_be_sum and OPERATOR_IN_LINE.search(line)
        if is_term or not is_title(line, len(rows[0].label) if rows else None):
            raise _not_a_term(line, place)
    if not rows:
        raise ReplicaError(
            f"{name} holds no Pauli terms. Write one on each line, as in 'XZI 0.5', "
            "or use JSON, or a sum such as '0.5 [X0 Z2] + 1.0 [Z1]'."
        )
    numbers = with_decimal_points([row.number for row in rows], [row.place for row in rows])
    terms = [read_term(row.label, n, row.place) for row, n in zip(rows, numbers, strict=True)]
    warn_of_doubtful_titles(titles)
    return terms


def warn_of_doubtful_titles(titles: Iterable[tuple[str, str]]) -> None:
    """Name the skipped lines with a number and a letter on a qubit, which may be lost terms."""
    for place, line in titles:
        if OPERATOR_IN_LINE.search(line) and _DECIMAL_OR_PRODUCT.search(line):
            warnings.warn(
                f"{place}: {quoted(line)} was skipped as a title. If it holds terms, write them as "
                "the others are. If not, start it with #.",
                stacklevel=_TITLE_WARNING_DEPTH,
            )


def without_numpy_types(text: str) -> str:
    """``text`` with ``np.float64(0.5)`` as ``0.5``, and ``np.complex128(1j)`` as ``(1j)``."""
    return _NUMPY_COMPLEX.sub("", _NUMPY_REAL.sub(r"\1", text))


def content_lines(text: str, name: str) -> list[tuple[str, str]]:
    """The place and the text of each line that holds more than a comment or empty cells."""
    lines = (_LINE_COMMENT.sub("", line).strip(_PADDING) for line in text.split("\n"))
    return [
        (f"{name}, line {number}", line)
        for number, line in enumerate(lines, start=1)
        if line.strip(_PADDING + '"')
    ]


def is_title(line: str, width: int | None) -> bool:
    """Whether a line above the first term is plainly prose or a header, and no damaged term.

    ``width`` is the length of the file's labels, if that is known.
    """
    line = _DATE_OR_TIME.sub(" ", line)
    words = _WORD.findall(line)
    if not any(map(str.isalnum, line)):
        return not re.search(r"[\[\]{}\ufffd]", line)  # A bare date, or a rule under a title.
    if _NUMBER_AT_AN_END.search(line) or re.search(r"[{}]", line):
        return False
    labels = [word for word in words if is_plain_label(word)]
    if any(width in (None, len(word)) and (word.isupper() or word == words[0]) for word in labels):
        return False
    # One word beside a label or a number could be a misspelt term, as in 'offset 2'.
    prose = [word for word in words if _is_prose(word)]
    return len(prose) >= (2 if labels or any(map(_NUMERIC.match, words)) else 1)


def _is_prose(word: str) -> bool:
    return word[0].isalpha() and 2 * sum(letter in "IXYZ" for letter in word.upper()) < len(word)


def _label_and_number(line: str, place: str) -> _TwoCells | None:
    """The label and the coefficient of a line, if it has that shape."""
    if match := _LABEL_FIRST.fullmatch(line):
        _, label, gap, number = match.groups()
    elif match := _LABEL_LAST.search(line):
        gap, _, label = match.groups()
        number = line[: match.start()]
    else:
        return None
    in_quotes = re.fullmatch(r"""(["'])([^"']*)\1""", number)
    number = in_quotes[2].strip() if in_quotes else number
    if not re.match(r"[-+\N{MINUS SIGN}( .,]*\d", number):
        return None
    has_bare_comma = not in_quotes and "," in number and not number.startswith("(")
    if _SECOND_NUMBER.search(number) or (has_bare_comma and gap.strip() == ","):
        raise ReplicaError(
            f"{place}: {quoted(line)} has more than two columns. Name the columns in a header, "
            "as in 'index,label,coefficient', and write the coefficient with a decimal point."
        )
    return _TwoCells(label, number, place)


def _not_a_term(line: str, place: str) -> ReplicaError:
    return ReplicaError(
        f"{place}: {quoted(line)} is not just a label of I, X, Y and Z and a finite number, as in "
        "'XZI 0.5'. Correct it or, if it is a title or a note, start it with #. More columns "
        "need a header, as in 'index,label,coefficient'."
    )
