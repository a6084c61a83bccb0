"""Text tables whose header names the columns: CSV, Markdown, and what pandas prints."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from qiskit_replica._display import counted
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.hamiltonians.fields import (
    Field,
    name_numbered_fields,
    read_fields,
    role_of,
)
from qiskit_replica.files.hamiltonians.formats.columns import is_title, warn_of_doubtful_titles
from qiskit_replica.files.hamiltonians.literals import is_python_data, parse_literal
from qiskit_replica.files.hamiltonians.notation import ANY_LABEL, SIGNED, refuse_truncated
from qiskit_replica.files.hamiltonians.spelling import FileTerm, has_letters, parse_coefficient
from qiskit_replica.files.text import quoted

_DELIMITERS = "\t;|,"
_HEADER_REACH = 20
"""How many lines down a header is looked for. A longer title has to be made a comment."""

_EMPTY_ROW = re.compile(r"""[-=+:|,;"\s]*""")
_COMMENT_ROW = re.compile(r"\s*(?:#(?![A-Z/0]++[!?]|N/A)|//)")
_QUOTES_OR_COMMENT = re.compile(r'("[^"]*+")|\s(?:#(?![A-Z/0]++[!?]|N/A)|//).*')
# A coefficient at the start, a label in brackets, or the sign before the next term.
_PIECE_OF_A_SUM = re.compile(rf"^[\s(]*+{SIGNED}\)?[\s*]|\[[XYZ] ?\d|\s\+\s*+$", re.I)
_SPACED_CELL = re.compile(
    rf"""("[^"]*+"|\[[^\]]*+\]|\([^()]*+\)|{ANY_LABEL}|{SIGNED}|\S++)(?!\S)|(\S++)""",
    re.I | re.ASCII,
)

_CellSplitter = Callable[[str], list[str]]


class _TableLine(NamedTuple):
    place: str
    text: str
    is_comment: bool


def read_table(text: str, name: str) -> list[FileTerm] | None:
    """The terms of a table, or ``None`` if ``text`` has no header above a row with a label."""
    lines = list(_table_lines(text, name))
    content = [index for index, line in enumerate(lines) if not line.is_comment]
    for count, first in enumerate(content[:_HEADER_REACH]):
        # The header is the nearest line that fits. NumPy's savetxt writes it as a comment.
        above = content[:count][::-1]
        if first > 0 and lines[first - 1].is_comment:
            above.append(first - 1)
        rows = [lines[index] for index in content[count:]]
        for header in above:
            if table := _split_table(lines[header], rows):
                titles = [lines[index] for index in content[:count] if index != header]
                for line in titles:
                    _check_title(line)
                names, cells = table
                places = [row.place for row in rows]
                fields = [
                    Field(title, _cell_values(title, column, places))
                    for title, column in zip(names, zip(*cells, strict=True), strict=True)
                ]
                fields = name_numbered_fields(fields)
                terms = read_fields(fields, places, lines[header].place, decimal_commas=True)
                warn_of_doubtful_titles((line.place, line.text) for line in titles)
                return terms
    return None


def _table_lines(text: str, name: str) -> Iterator[_TableLine]:
    for number, line in enumerate(text.split("\n"), start=1):
        comment = _COMMENT_ROW.match(line)
        line = line[comment.end() :] if comment else _QUOTES_OR_COMMENT.sub(r"\1", line)
        if not _EMPTY_ROW.fullmatch(line):
            yield _TableLine(f"{name}, line {number}", line, comment is not None)


def _check_title(line: _TableLine) -> None:
    if not is_title(line.text.strip(" " + _DELIMITERS), None):
        raise ReplicaError(
            f"{line.place}: {quoted(line.text)} is neither the header nor a row with a label. "
            "Correct it or, if it is a title or a note, start it with #."
        )


def _split_table(
    header: _TableLine, rows: Sequence[_TableLine]
) -> tuple[list[str], list[list[str]]] | None:
    """The names and each row's cells, by the first way of splitting that fits every row."""
    misfit = None
    is_doubtful = header.is_comment or _PIECE_OF_A_SUM.search(header.text) is not None
    for names, split in _splitters(header.text, rows):
        # Such a line, or two words above two columns, may well be a note or a damaged term.
        if not _is_header(names, must_name_a_role=is_doubtful or len(names) == 2):
            continue
        if not _is_first_row(_fitted(split(rows[0].text), len(names)), names):
            continue
        _check_whole(header, rows)
        cells = [_fitted(split(row.text), len(names)) for row in rows]
        wrong = [row for row, found in zip(rows, cells, strict=True) if len(found) != len(names)]
        if not wrong:
            return names, cells
        misfit = misfit or (wrong[0], len(names))
    if misfit is None:
        return None
    row, count = misfit
    raise ReplicaError(
        f"{row.place}: {quoted(row.text)} does not have the header's {counted(count, 'column')}. "
        "Correct it or, if it is a note, start it with #."
    )


def _check_whole(header: _TableLine, rows: Sequence[_TableLine]) -> None:
    """Refuse a printout in which dots stand for rows or columns."""
    refuse_truncated(header.text, header.place)
    for row in rows:
        if not any(map(str.isalnum, row.text)):
            refuse_truncated(row.text, row.place)


def _splitters(
    header: str, rows: Sequence[_TableLine]
) -> Iterator[tuple[list[str], _CellSplitter]]:
    """Each way to split the rows, with the names that it gives the columns."""
    for delimiter in _DELIMITERS:
        if delimiter in header:
            split = partial(_delimited_cells, delimiter=delimiter)
            yield _fitted(split(header), 0), split
            yield split(header), split  # The last column may have values and no name.
    names = _spaced_cells(header)
    yield names, _spaced_cells
    if header.startswith(" "):  # pandas prints no name above the index.
        yield ["", *names], _spaced_cells
    # pandas aligns on the right, which also places empty cells and those with spaces in them.
    ends = [
        word.end()
        for word in re.finditer(r"\S+", header)
        if not any(row.text[word.end() : word.end() + 1].strip() for row in rows)
        and any(row.text[word.end() - 1 : word.end()].strip() for row in rows)
    ]
    if ends:
        has_index = header.startswith(" ") and all(row.text[0].isdigit() for row in rows)
        start = max(len(row.text.split()[0]) for row in rows) if has_index else 0
        aligned = partial(_aligned_cells, edges=[0, start, *ends])
        yield _fitted(aligned(header), 0), aligned


def _delimited_cells(line: str, delimiter: str) -> list[str]:
    try:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:  # A cell of over 131,072 characters.
        cells = line.split(delimiter)
    return [cell.strip().strip("'`") for cell in cells]


def _spaced_cells(line: str) -> list[str]:
    return [match[0].strip("\"'") for match in _SPACED_CELL.finditer(line)]


def _aligned_cells(line: str, edges: Sequence[int]) -> list[str]:
    return [line[start:stop].strip() for start, stop in pairwise([*edges, None])]


def _fitted(cells: list[str], count: int) -> list[str]:
    """``cells`` without the empty ones past ``count``, which spreadsheets add."""
    while len(cells) > count and not cells[-1]:
        cells.pop()
    return cells


def _is_header(names: Sequence[str], *, must_name_a_role: bool) -> bool:
    given = [name for name in names if name]
    if given == [str(number) for number in range(len(given))]:  # pandas' default names
        return bool(given)
    if any(name in ("+", "*", "@") for name in given):  # A line of a printed sum.
        return False
    if must_name_a_role and not any(role_of(name) not in (None, "index") for name in given):
        return False
    return not any(
        parse_coefficient(name) is not None or (has_letters(name) and name != "i") for name in given
    )


def _is_first_row(cells: Sequence[str], names: Sequence[str]) -> bool:
    if len(cells) != len(names) or len(names) < 2:
        return False
    if any(map(has_letters, cells)) or "[]" in cells:
        return True
    # Under a known name, the label may be empty, which is the identity, or damaged.
    has_label_column = any(role_of(name) == "label" for name in names)
    return has_label_column and any(re.search(r"\d", cell) for cell in cells)


def _cell_values(title: str, cells: Sequence[str], places: Sequence[str]) -> list[object]:
    """A column's cells. A label may be a map or a list, as Python prints it."""
    if role_of(title) != "label":
        return list(cells)
    return [
        parse_literal(cell, place) if cell.startswith(("(", "{")) or is_python_data(cell) else cell
        for cell, place in zip(cells, places, strict=True)
    ]
