"""JSON, and data as Python prints them, as one kind of tree. Nothing is evaluated.

A tree is made of strings, numbers, ``None``, lists and :class:`Members`. Python's own parser would
not do: NumPy prints arrays without commas, and a syntax tree takes a kilobyte for each term.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.files.hamiltonians.notation import (
    ANY_LABEL,
    ASSIGNMENT,
    SIGNED,
    refuse_truncated,
)
from qiskit_replica.files.text import line_of, quoted

# A printed sum can start with a bracket too, but not with these after it.
_JSON_START = re.compile(r"""(?>(?:\s|//.*+|#.*+)*)(?:\{|\[\s*+(?:[\[{("']|\]\s*+\Z))""")
_BLANK = r"(?>(?:\s|#.*+)*)"
_LITERAL_PREFIX = re.compile(rf"{_BLANK}(?:{ASSIGNMENT})?", re.I)
_LITERAL_START = re.compile(
    r"""\{|\[\s*+(?:[\[{("']|[\w.]++\()|(?:[A-Z][\w.]*+)?\(\s*+(?:[\[{"']|array\(|tensor\()"""
    rf"""|\(\s*+\(?{SIGNED}\)?, *+["']""",
    re.I,
)
_LITERAL_TOKEN = re.compile(
    rf"""{_BLANK}(?:(?P<mark>[][(){{}},:])|(?P<number>{SIGNED})(?![\w.])"""
    r"""|(?P<string>b?(?:'(?>(?:[^'\\\n]++|\\.)*)'|"(?>(?:[^"\\\n]++|\\.)*)"))"""
    rf"""|(?P<label>{ANY_LABEL})(?![\w(=])|(?P<keyword>\w++) *+=|(?P<call>[A-Z][\w.]*+)\("""
    r"""|(?P<word>[+-]?[A-Z][\w.]*+)|(?P<end>\Z)|(?P<other>.))""",
    re.I | re.ASCII,
)
_LITERAL_WORDS = {"true": True, "false": False, "none": None, "null": None}
_TRUNCATED_LABEL = re.compile(r"[IXYZ]+\.\.\.")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.I)
# Types whose repr only wraps a value.
_WRAPPER = re.compile(
    r"(?:u?int|float|complex)\d+|str_|[aA]rray|tensor|Pauli|PauliList|dict_items|OrderedDict"
)
_STORAGE_KEYWORDS = frozenset({"dtype", "shape", "requires_grad", "weak_type"})


class Members(tuple[tuple[object, object], ...]):
    """The members of an object or a ``dict``. A ``dict`` would keep one of two equal keys."""

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{key!r}: {value!r}" for key, value in self) + "}"


def is_json(text: str) -> bool:
    """Whether ``text`` starts as JSON does, so that it can be no table and no sum."""
    return _JSON_START.match(text) is not None


def is_python_data(text: str) -> bool:
    """Whether ``text`` starts as data do when Python prints them."""
    return _LITERAL_START.match(text, _after_prefix(text)) is not None


def parse_literal(text: str, name: str) -> object:
    """The tree of a document. Several values, one on each line, give a list.

    >>> parse_literal("[('ZZ', [0, 1], np.complex128(0.5+0j))]", "example")
    [['ZZ', [0, 1], (0.5+0j)]]
    """
    try:
        try:
            return json.loads(text, object_pairs_hook=Members)
        except json.JSONDecodeError:
            return _LiteralParser(text, name).document()
    except ReplicaError:
        raise
    except (RecursionError, ValueError):
        raise SizeLimitError(
            f"{name} is nested too deeply, or has an integer of thousands of digits. "
            'Save the Hamiltonian by itself, as in {"XZ": 0.5}.'
        ) from None


def _after_prefix(text: str) -> int:
    prefix = _LITERAL_PREFIX.match(text)
    return prefix.end() if prefix else 0


class _LiteralParser:
    """Recursive descent, with one token in hand."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._tokens = _LITERAL_TOKEN.finditer(text, _after_prefix(text))
        self._advance()

    def document(self) -> object:
        values = [self._value()]
        while self._kind != "end":
            self._accept(",")
            if self._kind in ("mark", "call"):
                values.append(self._value())
            elif self._kind != "end":
                raise self._invalid()
        return values if len(values) > 1 else values[0]

    def _advance(self) -> None:
        self._match = next(self._tokens)
        self._kind = str(self._match.lastgroup)
        self._token = self._match[self._kind]

    def _accept(self, mark: str) -> bool:
        found = self._kind == "mark" and self._token == mark
        if found:
            self._advance()
        return found

    def _value(self) -> Any:
        kind, token, position = self._kind, self._token, self._match.start(self._kind)
        if self._accept("["):
            return self._items("]", self._value)[0]
        if self._accept("{"):
            return Members(self._items("}", self._member)[0])
        if self._accept("("):
            items, has_commas = self._items(")", self._value)
            return items[0] if len(items) == 1 and not has_commas else items
        if kind == "call":
            self._advance()
            return self._constructed(token, self._items(")", self._argument)[0], position)
        value: object
        if kind == "number":
            value = _python_number(token)
        elif kind == "string":
            value = token.removeprefix("b")[1:-1]
            if _TRUNCATED_LABEL.fullmatch(value):
                refuse_truncated(value, self._place(position))
        elif kind == "label":
            value = token
        elif kind == "word" and token.lower() in _LITERAL_WORDS:
            value = _LITERAL_WORDS[token.lower()]
        elif kind == "word" and _NOT_FINITE.fullmatch(token):
            value = float(token)
        else:
            raise self._invalid()
        self._advance()
        return value

    def _items(self, closing: str, item: Callable[[], Any]) -> tuple[list[Any], bool]:
        """The items up to ``closing``, and whether commas part them. NumPy uses only spaces."""
        items, has_commas = [], False
        while not self._accept(closing):
            items.append(item())
            is_spaced = self._match.start() < self._match.start(self._kind)
            if (has_commas or len(items) == 1) and self._accept(","):
                has_commas = True
            elif self._token != closing and (has_commas or not is_spaced):
                raise self._invalid()
        return items, has_commas

    def _member(self) -> tuple[object, object]:
        key = self._value()
        if not self._accept(":"):
            raise self._invalid()
        return key, self._value()

    def _argument(self) -> tuple[str | None, object]:
        if self._kind != "keyword":
            return None, self._value()
        keyword = self._token
        self._advance()
        if keyword == "dtype" and self._kind == "word":
            self._advance()
            return keyword, None
        return keyword, self._value()

    def _constructed(
        self, function: str, arguments: list[tuple[str | None, Any]], position: int
    ) -> object:
        """The data that a known type's repr, or a call of its constructor, stands for."""
        values = [value for keyword, value in arguments if keyword not in _STORAGE_KEYWORDS]
        keywords = {keyword for keyword, _ in arguments} - _STORAGE_KEYWORDS - {None}
        match function.rpartition(".")[2], values, sorted(map(str, keywords)):
            case wrapper, [value], [] if _WRAPPER.fullmatch(wrapper):
                return value
            case "complex", [_, _], []:
                return values
            case "SparsePauliOp", [labels, *rest], [] | ["coeffs"] if len(rest) <= 1:
                labels = labels if isinstance(labels, list) else [labels]
                coefficients = rest[0] if rest else [1] * len(labels)
                if not isinstance(coefficients, list):
                    coefficients = [coefficients]
                return Members([("labels", labels), ("coeffs", coefficients)])
            case "from_list" | "from_sparse_list", [terms], []:
                return terms
            case "from_list" | "from_sparse_list", [terms, width], [] | ["num_qubits"]:
                return Members([("terms", terms), ("num_qubits", width)])
        raise ReplicaError(
            f"{self._place(position)}: this call of {quoted(function)} is not plain data, and a "
            "file is never run as code. Write the numbers out, as print(operator.to_list()) does."
        )

    def _place(self, position: int) -> str:
        return f"{self._name}, line {line_of(self._text, position)}"

    def _invalid(self) -> ReplicaError:
        position = self._match.start(self._kind)
        rest = self._text[position:].partition("\n")[0]
        refuse_truncated(rest[: len("...")], self._place(position))
        return ReplicaError(
            f"{self._place(position)}: invalid JSON or Python data at "
            f"{quoted(rest) if rest else 'the end of the file'}. Put labels in quotes, write "
            "numbers out with decimal points, and close each bracket."
        )


def _python_number(token: str) -> complex:
    text = token.lower().replace(" ", "").replace("d", "e").replace("i", "j")
    if text.endswith("j"):
        return complex(text)
    return int(text) if text.lstrip("+-").isdigit() else float(text)
