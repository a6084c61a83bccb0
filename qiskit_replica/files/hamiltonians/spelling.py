"""Pauli labels, qubits and coefficients, in each way that files spell them."""

from __future__ import annotations

import cmath
import re
import sys
from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.hamiltonians.literals import Members
from qiskit_replica.files.hamiltonians.notation import (
    ANY_LABEL,
    IMAGINARY_NAMES,
    REAL_NAMES,
    UNSIGNED,
    refuse_truncated,
)
from qiskit_replica.files.text import quoted

_PLAIN_LABEL = re.compile(r"[IXYZ]\d++(?>(?: *+[IXYZ]\d++)*)|[IXYZ]++", re.I | re.ASCII)
_LABEL_TEXT = re.compile(rf"(?:{ANY_LABEL})?|\[ *+(?:{ANY_LABEL})? *+\]", re.I | re.ASCII)
# What PennyLane and Cirq put around the letters and the qubits. It holds letters such as I itself.
_DECORATION = re.compile(r"QML\.|QP\.|PAULI|DENTITY|WIRES")
_LETTER_OR_QUBIT = re.compile(r"([IXYZ])|(\d+)")
_QUBIT_TEXT = re.compile(r"[qQ]?(\d+)", re.ASCII)
_QUBIT_LIST_TEXT = re.compile(r"[\[(]?(?>(?:[ ,;]*+\d++)*)[ ,;]*+[\])]?", re.ASCII)
_QUBIT_DIGITS = 20  # More than any qubit within the limits has, and few enough for int() to take.

_COMPLEX_TEXT = rf"[+-]?(?:{UNSIGNED}[+-])?{UNSIGNED}j"
# Brackets go with complex numbers only: to a spreadsheet, (0.5) is negative.
_NUMBER_TEXT = re.compile(rf"[+-]?{UNSIGNED}|{_COMPLEX_TEXT}|[+-]?\({_COMPLEX_TEXT}\)", re.ASCII)
# Without a point or a space, (1,0) could have a decimal comma.
_PAIR_TEXT = re.compile(
    rf"(?=.*(?:\.|, ))[(\[]([+-]?{UNSIGNED}), ?([+-]?{UNSIGNED})[)\]]", re.ASCII
)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACED_SIGN = re.compile(r" *+([+-]) *+")
_NUMBER_SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "d": "e", "i": "j"})


class FileTerm(NamedTuple):
    """A coefficient times ``letters[k]`` on ``qubits[k]``, or times a whole Qiskit label."""

    letters: str
    qubits: Sequence[int] | None
    coefficient: complex
    place: str


def read_term(label: object, coefficient: object, place: str, *, qubits: object = None) -> FileTerm:
    """The term with this label and this coefficient, in any spelling.

    Args:
        label: See :func:`parse_label`.
        coefficient: See :func:`read_coefficient`.
        place: Where messages say that the term is.
        qubits: The qubit of each letter, if the file lists them apart from the label.
    """
    if qubits is not None and is_letter_list(label):
        label = "".join(label)
    parsed = parse_label(label)
    if parsed is None:
        refuse_truncated(label, place)
        raise ReplicaError(
            f"{place}: {quoted(label)} is not a Pauli label. Write one of I, X, Y and Z for each "
            "qubit, as in XIZ, or letters with their qubits, as in Z0 X2."
        )
    letters, named = parsed
    if qubits is not None:
        listed = parse_qubits(qubits)
        if listed == [] and not letters.strip("I"):
            letters = ""
        if listed is None or len(listed) != len(letters) or named not in (None, listed):
            raise ReplicaError(
                f"{place}: the qubits {quoted(qubits)} do not match the label {quoted(label)}. "
                "List one qubit for each letter, as in 'ZX' on [0, 2], or leave the qubits out."
            )
        named = listed
    return FileTerm(letters, named, read_coefficient(coefficient, place), place)


def is_plain_label(text: object) -> bool:
    """Whether ``text`` is a label such as ``XIZ`` or ``Z0 X2``."""
    return isinstance(text, str) and _PLAIN_LABEL.fullmatch(text.strip()) is not None


def has_letters(label: object) -> bool:
    """Whether ``label`` is a label other than the empty one, which any blank value resembles."""
    parsed = parse_label(label)
    return parsed is not None and parsed[0] != ""


def parse_label(label: object) -> tuple[str, list[int] | None] | None:
    """The letters of a label and their qubits, if it names them. ``None`` if it is no label.

    A label is text, a map from qubits to letters, or a list of factors. An empty one is ``I``.

    >>> parse_label("XIZ"), parse_label("Z(0) @ X(2)"), parse_label([[0, "Z"], ["X", 2]])
    (('XIZ', None), ('ZX', [0, 2]), ('ZX', [0, 2]))
    """
    if isinstance(label, str):
        return _parse_label_text(label.strip().upper())
    if not isinstance(label, Members | list):
        return None
    letters, qubits = [], []
    for factor in label:
        if (parsed := _parse_factor(factor)) is None:
            return None
        letters.append(parsed[0])
        qubits.append(parsed[1])
    return "".join(letters), qubits


def _parse_label_text(text: str) -> tuple[str, list[int] | None] | None:
    if not _LABEL_TEXT.fullmatch(text):
        return None
    if text.isalpha():
        return text, None
    letters, qubits, letter = [], [], ""
    for new_letter, digits in _LETTER_OR_QUBIT.findall(_DECORATION.sub("", text)):
        if new_letter:
            letter = new_letter
        else:
            letters.append(letter)
            qubits.append(_qubit_number(digits))
    if not qubits and letter not in ("", "I"):
        return None  # Brackets promise qubit numbers, and [XZ] has none.
    return "".join(letters), qubits


def _parse_factor(factor: object) -> tuple[str, int] | None:
    """A letter and its qubit, from ``Z0``, or from the two in either order, named or not."""
    if isinstance(factor, str):
        match _parse_label_text(factor.strip().upper()):
            case (letter, [qubit]):
                return letter, qubit
        return None
    if not isinstance(factor, tuple | list) or len(factor) != 2:
        return None
    parts = [value for _, value in factor] if isinstance(factor, Members) else factor
    # A member's key is its qubit: {"X": 1} is a Hamiltonian, and no factor.
    if isinstance(factor, Members | list) and _is_letter(parts[0]):
        parts = parts[::-1]
    number = _parse_qubit(parts[0])
    if number is None or not _is_letter(parts[1]):
        return None
    return str(parts[1]).upper(), number


def is_letter_list(value: object) -> TypeGuard[list[str]]:
    """Whether ``value`` is a list such as ``["Z", "X"]``, whose qubits must be listed apart."""
    return isinstance(value, list) and bool(value) and all(map(_is_letter, value))


def _is_letter(value: object) -> bool:
    return is_plain_label(value) and len(str(value)) == 1


def parse_qubits(qubits: object) -> list[int] | None:
    """One qubit, a list of them, or the text of either. ``None`` if it is none of these."""
    if isinstance(qubits, str) and _QUBIT_LIST_TEXT.fullmatch(qubits):
        return [_qubit_number(digits) for digits in re.findall(r"\d+", qubits)]
    parsed = [
        _parse_qubit(int(qubit) if isinstance(qubit, float) and qubit.is_integer() else qubit)
        for qubit in (qubits if isinstance(qubits, list) else [qubits])
    ]
    numbers = [number for number in parsed if number is not None]
    return numbers if len(numbers) == len(parsed) else None


def _parse_qubit(qubit: object) -> int | None:
    match qubit:
        case ["q", [index]]:  # pytket's default register
            qubit = index
    if isinstance(qubit, str) and (text := _QUBIT_TEXT.fullmatch(qubit)):
        return _qubit_number(text[1])
    return qubit if type(qubit) is int and qubit >= 0 else None


def _qubit_number(digits: str) -> int:
    return int(digits.lstrip("0")[:_QUBIT_DIGITS] or 0)


def read_coefficient(value: object, place: str) -> complex:
    """A finite number, from a number, a pair of real and imaginary parts, or the text of either."""
    number = parse_coefficient(value)
    if number is None or not cmath.isfinite(number):
        refuse_truncated(value, place)
        raise ReplicaError(
            f"{place}: the coefficient {quoted(value)} is not a finite number. "
            "Write it as in -0.25, 1e-3 or (0.5+0j)."
        )
    return number


def parse_coefficient(value: object) -> complex | None:
    """The number that ``value`` spells, finite or not. ``None`` if it spells none."""
    if isinstance(value, str):
        text = _SPACED_SIGN.sub(r"\1", value.strip().lower().translate(_NUMBER_SPELLINGS))
        if _NUMBER_TEXT.fullmatch(text):
            return -complex(text[1:]) if text.startswith("-(") else complex(text.lstrip("+"))
        pair = _PAIR_TEXT.fullmatch(value.strip().lower())
        return complex(float(pair[1]), float(pair[2])) if pair else None
    if isinstance(value, float | complex):
        return complex(value)
    if type(value) is int:
        return complex(value) if abs(value) <= sys.float_info.max else None
    if isinstance(value, Members):
        value = _named_parts(value)
    if not isinstance(value, list) or len(value) != 2:
        return None
    if any(isinstance(part, Members | list) for part in value):
        return None
    real, imaginary = map(parse_coefficient, value)
    if real is None or imaginary is None or real.imag or imaginary.imag:
        return None
    return complex(real.real, imaginary.real)


def _named_parts(members: Members) -> list[object] | None:
    """The real and the imaginary part of an object that holds nothing else."""
    # A key such as __complex__ is the marker of a JSON encoder.
    parts = [(str(key).lower(), value) for key, value in members if not str(key).startswith("__")]
    real = [value for key, value in parts if key in REAL_NAMES]
    imaginary = [value for key, value in parts if key in IMAGINARY_NAMES]
    if len(real) != 1 or len(real) + len(imaginary) != len(parts):
        return None
    return real + (imaginary or [0])


def with_decimal_points(numbers: Sequence[str], places: Sequence[str]) -> list[str]:
    """A column of numbers, with any decimal commas as points.

    Raises:
        ReplicaError: A comma or a point could be a thousands separator.
    """
    commas = [k for k, number in enumerate(numbers) if "," in number and not _is_pair(number)]
    if not commas:
        return list(numbers)
    first, place = numbers[commas[0]], places[commas[0]]
    if point := next((number for number in numbers if "." in number), None):
        other = "a point too" if point == first else f"{quoted(point)} has a point"
        raise ReplicaError(
            f"{place}: {quoted(first)} has a comma, and {other}. "
            "Use one decimal mark throughout, and no thousands separator."
        )
    if all(_COULD_BE_THOUSANDS.fullmatch(numbers[k]) for k in commas):
        raise ReplicaError(
            f"{place}: {quoted(first)} could mean {first.replace(',', '.')} or "
            f"{first.replace(',', '')}. Write it as one of those."
        )
    return [number if _is_pair(number) else number.replace(",", ".") for number in numbers]


def _is_pair(number: str) -> bool:
    """In brackets, a comma may part the real and the imaginary part, as C++ prints them."""
    return number.startswith(("(", "[")) and not re.search("[ij]", number)
