"""Find the Hamiltonian in a tree of JSON or Python data.

A node holds one in either of two ways. Its *entries* are terms, whose parts are told apart by
their types. Or it has *fields*, whose parts are told apart by their names.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from qiskit_replica._options import option
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.hamiltonians.assembly import FileHamiltonian
from qiskit_replica.files.hamiltonians.fields import (
    Field,
    label_fields,
    number_fields,
    read_fields,
    role_of,
)
from qiskit_replica.files.hamiltonians.formats.records import (
    fields_of,
    records_in,
    rows_under_columns,
)
from qiskit_replica.files.hamiltonians.keys import choose_key, keys_under, listed_keys
from qiskit_replica.files.hamiltonians.literals import Members
from qiskit_replica.files.hamiltonians.spelling import (
    FileTerm,
    has_letters,
    is_letter_list,
    is_plain_label,
    parse_coefficient,
    parse_label,
    parse_qubits,
    read_term,
)
from qiskit_replica.files.text import quoted, shortened

_COORDINATE_NAMES = ("x", "y", "z", "i")
_WARNING_DEPTH = 5  # From here to the caller of load_hamiltonian.


class _Holder(NamedTuple):
    """A node that holds a Hamiltonian, as ``entries`` or else as ``fields``."""

    path: str
    entries: Sequence[object]
    fields: Sequence[Field]
    is_plain: bool  # Whether it has a plain label paired with a single value.
    stated_width: int | None


def read_tree(document: object, key: str | None, name: str) -> FileHamiltonian:
    """The only Hamiltonian in ``document``, or the only one under ``key``."""
    holders = list(_holders(document))
    if not holders:
        raise ReplicaError(
            f'{name} holds no Pauli terms. Write them as {{"XZ": 0.5, "ZI": 1}}, [["XZ", 0.5]] or '
            '[{"label": "XZ", "coefficient": 0.5}], at the top or under a key.'
        )
    holder = _chosen_holder(holders, key, name)
    where = f"{name}, key {quoted(holder.path)}" if holder.path else name
    if holder.entries:
        numbered = enumerate(holder.entries, start=1)
        terms = [_entry_term(entry, f"{where}, term {number}") for number, entry in numbered]
    else:
        _check_lengths(holder.fields, where)
        places = [f"{where}, term {row + 1}" for row in range(len(holder.fields[0].values))]
        terms = read_fields(holder.fields, places, where)
    return FileHamiltonian(terms, None if holder.is_plain else holder.stated_width)


def _chosen_holder(holders: Sequence[_Holder], key: str | None, name: str) -> _Holder:
    """The holder under ``key``. Plain pairs go before the shapes that other data can resemble."""
    paths = [holder.path for holder in holders]
    wanted = [holders[index] for index in keys_under(paths, key, ".")]
    plain = [holder for holder in wanted if holder.is_plain]
    if len(plain) == 1:
        if passed := [holder.path for holder in wanted if not holder.is_plain]:
            warnings.warn(
                f"{name}: the Hamiltonian {listed_keys([plain[0].path])} was read, and there may "
                f"be another {listed_keys(passed)}. "
                f"Pass {option('key')} to choose one.",
                stacklevel=_WARNING_DEPTH,
            )
        return plain[0]
    return holders[choose_key(paths, key, ".", name)]


def _holders(document: object) -> Iterator[_Holder]:
    """Each node that holds a Hamiltonian, in the order of the file.

    One term is enough, so that a damaged Hamiltonian is reported and never passed over.
    """
    stack: list[tuple[str, Any, int | None]] = [("", document, None)]
    # A label such as [[0, "Z"], [1, "Z"]] would pass for a Hamiltonian itself, so the parts of
    # terms are not searched. A record is none either, but one of its other members may be.
    parts_of_terms: set[int] = set()
    records: set[int] = set()
    while stack:
        path, node, width = stack.pop()
        if not isinstance(node, Members | list) or id(node) in parts_of_terms:
            continue
        own_width = _stated_width(node)
        is_plain = _has_plain_terms(node)
        may_hold = not is_plain and id(node) not in records
        if may_hold and _describe_terms(fields := fields_of(node)):
            yield _Holder(path, (), fields, is_plain=False, stated_width=own_width or width)
            for field in label_fields(fields):
                parts_of_terms.update(map(id, field.values))
            parts_of_terms.update(map(id, rows_under_columns(node)))
            records.update(map(id, records_in(node)))
        elif is_plain or (may_hold and any(map(_is_entry, node))):
            yield _Holder(path, node, (), is_plain=is_plain, stated_width=width)
            if isinstance(node, list):
                parts_of_terms.update(id(entry) for entry in node if _is_entry(entry))
        members = node if isinstance(node, Members) else enumerate(node)
        children = [(key, value) for key, value in members if isinstance(value, Members | list)]
        for key, value in reversed(children):
            stack.append((f"{path}.{key}" if path else str(key), value, own_width))


def _stated_width(node: Members | list[object]) -> int | None:
    for key, value in node if isinstance(node, Members) else ():
        is_single = not isinstance(value, Members | list)
        if is_single and role_of(key) == "width" and (count := parse_qubits(value)):
            return count[0] or None
    return None


def _has_plain_terms(node: Members | list[object]) -> bool:
    labels = [
        label
        for label, value in filter(None, map(_label_and_coefficient, node))
        if is_plain_label(label)
        and not isinstance(value, Members | list)
        and not is_plain_label(value)
    ]
    # Lower-case x, y and z among other members are an atom's coordinates.
    are_coordinates = len(labels) < len(node) and all(name in _COORDINATE_NAMES for name in labels)
    return bool(labels) and not are_coordinates


def _label_and_coefficient(entry: object) -> tuple[object, object] | None:
    """The parts of an object's member, or of a list of two in either order."""
    if isinstance(entry, Members) or not isinstance(entry, tuple | list) or len(entry) != 2:
        return None
    first, second = entry
    if isinstance(entry, list) and parse_label(first) is None and parse_label(second) is not None:
        return second, first
    return first, second


def _is_entry(entry: object) -> bool:
    """Whether ``entry`` is meant as a term."""
    if pair := _label_and_coefficient(entry):
        label, coefficient = pair
        is_term = has_letters(label) and parse_coefficient(coefficient) is not None
        return is_term and label not in _COORDINATE_NAMES
    if not isinstance(entry, list) or len(entry) < 3:
        return False
    labels = [part for part in entry if _is_letters(part)]
    return len(labels) == 1 and any(parse_coefficient(part) is not None for part in entry)


def _is_letters(part: object) -> bool:
    """Whether ``part`` is the ``"ZX"`` or ``["Z", "X"]`` of a term with three parts."""
    return part == "" or is_plain_label(part) or is_letter_list(part)


def _entry_term(entry: object, place: str) -> FileTerm:
    if pair := _label_and_coefficient(entry):
        label, coefficient = pair
        if is_plain_label(label) and shortened(str(label)) == label:
            place = f"{place} ({label})"
        return read_term(label, coefficient, place)
    if isinstance(entry, list) and len(entry) == 3:
        readings = [
            (label, qubits, coefficient)
            for label, qubits, coefficient in permutations(entry)
            if _is_letters(label) or label == []
            if isinstance(qubits, list) and all(type(qubit) is int for qubit in qubits)
        ]
        # In ["ZZ", [0, 1], [1, 0]] either list could be the qubits: to_sparse_list's order decides.
        if readings and (readings[0] == tuple(entry) or all(r == readings[0] for r in readings)):
            label, qubits, coefficient = readings[0]
            return read_term(label, coefficient, place, qubits=qubits)
        label, real, imaginary = entry
        # In ["Z", 1, 0] the 1 could be a qubit as well as a real part.
        could_be_qubit = type(real) is int and len(str(label)) == 1
        if has_letters(label) and not could_be_qubit and not isinstance(real, list):
            return read_term(label, [real, imaginary], place)
    raise ReplicaError(
        f'{place}: {quoted(entry)} is not a pair such as ["XZ", 0.5] or ["XZ", [0.5, 0.0]], nor '
        'a triple such as ["ZX", [0, 1], 0.5]. Write it as one of those.'
    )


def _describe_terms(fields: Sequence[Field]) -> bool:
    """Whether there are labels and numbers, with a known name on at least one of them."""
    labels = label_fields(fields)
    if not labels:
        return False
    numbers = number_fields([field for field in fields if field is not labels[0]])
    return bool(numbers) and any(role_of(field.name) for field in (*labels, *numbers))


def _check_lengths(fields: Sequence[Field], where: str) -> None:
    first = fields[0]
    for field in fields:
        if len(field.values) != len(first.values):
            raise ReplicaError(
                f"{where}: {quoted(first.name)} has length {len(first.values):,}, and "
                f"{quoted(field.name)} has length {len(field.values):,}. "
                "Give each list one value for each term."
            )
