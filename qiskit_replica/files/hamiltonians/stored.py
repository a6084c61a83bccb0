"""The package's own Hamiltonian format, which reads back bit for bit."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any, TypeGuard

import numpy as np
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.hamiltonians.assembly import FileHamiltonian
from qiskit_replica.files.hamiltonians.literals import Members
from qiskit_replica.files.hamiltonians.spelling import FileTerm, read_coefficient
from qiskit_replica.files.limits import QUBITS
from qiskit_replica.files.text import FilePath, file_name, quoted
from qiskit_replica.files.writing import write_atomically
from qiskit_replica.pauli.operators import read_operator

STORED_FORMAT = "qiskit-replica-hamiltonian"
STORED_VERSION = 1


def save_hamiltonian(
    operator: SparsePauliOp | SparseObservable,
    path: FilePath,
    *,
    metadata: Mapping[str, object] | None = None,
) -> None:
    """Write a Hamiltonian as JSON that ``load_hamiltonian`` reads back bit for bit.

    Only the letters other than I are stored, so the size does not grow with idle qubits. If the
    write fails, a file that was already there stays whole.

    Args:
        operator: A Hermitian operator. Projectors are written as their Pauli terms.
        path: The file to create or replace.
        metadata: Anything that JSON can hold, NumPy values included. It is kept for the reader of
            the file, and plays no part in loading.

    Raises:
        ReplicaError: The operator or the metadata cannot be stored, or the write fails.

    Example:
        >>> import pathlib, tempfile
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qiskit_replica.files import load_hamiltonian, save_hamiltonian
        >>> operator = SparsePauliOp(["ZZ", "IX"], [0.3, 1e-20])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "floquet.json")
        ...     save_hamiltonian(operator, path, metadata={"order": 4})
        ...     load_hamiltonian(path).to_list()
        [('ZZ', (0.3+0j)), ('IX', (1e-20+0j))]
    """
    if not isinstance(operator, SparsePauliOp | SparseObservable):
        raise ReplicaError(
            f"The operator is of type {type(operator).__name__}. Pass a SparsePauliOp or a "
            "SparseObservable, such as expansion.hamiltonian, and then the path."
        )
    name = file_name(path)
    notes = _metadata_json(metadata)
    num_qubits, _ = read_operator(operator, name="operator")
    QUBITS.check(num_qubits, name)
    if isinstance(operator, SparseObservable):
        # Qiskit's own conversion to a SparsePauliOp gives 0 * I for an empty sum.
        terms = operator.as_paulis().to_sparse_list() or [("", [], 0j)]
    else:
        terms = operator.to_sparse_list()
    write_atomically(name, _stored_text(num_qubits, terms, notes))


def _metadata_json(metadata: Mapping[str, object] | None) -> str:
    def plain(value: object) -> object:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return dict(value)
        raise TypeError(f"{quoted(value)} is of type {type(value).__name__}")

    if metadata is not None and not isinstance(metadata, Mapping):
        raise ReplicaError(f"metadata is {quoted(metadata)}. Pass a mapping, as in {{'order': 4}}.")
    entries = []
    for key, value in (metadata or {}).items():
        try:
            entries.append(json.dumps({key: value}, allow_nan=False, default=plain)[1:-1])
        except (TypeError, ValueError, RecursionError) as error:
            raise ReplicaError(
                f"The metadata entry {quoted(key)} cannot be stored as JSON: {error}. "
                "Use finite numbers, strings, None, lists and mappings."
            ) from None
    return f"{{{', '.join(entries)}}}"


def _stored_text(
    num_qubits: int, terms: list[tuple[str, Any, complex]], notes: str
) -> Iterator[str]:
    yield f'{{\n"format": "{STORED_FORMAT}",\n"version": {STORED_VERSION},\n'
    yield f'"num_qubits": {num_qubits},\n"metadata": {notes},\n"terms": ['
    # The repr of a float is the shortest text that reads back as the same bits.
    for index, (letters, qubits, coefficient) in enumerate(terms):
        start = ",\n" if index else "\n"
        yield f'{start}["{letters}", {list(map(int, qubits))}, {complex(coefficient).real!r}]'
    yield "\n]"
    imaginary = np.array([complex(coefficient).imag for _, _, coefficient in terms])
    if imaginary.view(np.uint64).any():  # By bits, so that -0.0 counts.
        yield f',\n"imaginary": {json.dumps(imaginary.tolist())}'
    yield "\n}\n"


def is_stored(document: object) -> TypeGuard[Members]:
    """Whether a JSON document declares this format."""
    return isinstance(document, Members) and ("format", STORED_FORMAT) in document


def read_stored(document: Members, num_qubits: int | None, name: str) -> FileHamiltonian:
    """The terms of a stored Hamiltonian, and its width, which ``num_qubits`` must not be below."""
    fields = dict(document)
    version = fields.get("version")
    if type(version) is int and version > STORED_VERSION:
        raise ReplicaError(
            f"{name} has format version {quoted(version)}, and this qiskit-replica reads up to "
            f"version {STORED_VERSION}. Upgrade qiskit-replica to read it."
        )
    if len(fields) < len(document):
        raise _damaged(name, "a key appears twice")
    if type(version) is not int or version < 1:
        raise _damaged(name, f"the version is {quoted(version)}")
    width, entries = fields.get("num_qubits"), fields.get("terms")
    if type(width) is not int or width < 0:
        raise _damaged(name, f"num_qubits is {quoted(width)}")
    QUBITS.check(width, name)
    if num_qubits is not None and num_qubits < width:
        raise ReplicaError(
            f"{name} has {width} qubits, and num_qubits is {num_qubits}. Make it at least {width}."
        )
    if not isinstance(entries, list):
        raise _damaged(name, "it has no list of terms")
    imaginary = fields.get("imaginary", [0.0] * len(entries))
    if not isinstance(imaginary, list) or len(imaginary) != len(entries):
        raise _damaged(name, "the imaginary parts do not match the terms")
    terms = [
        _stored_term(entry, part, width, f"{name}, term {number}")
        for number, (entry, part) in enumerate(zip(entries, imaginary, strict=True), start=1)
    ]
    return FileHamiltonian(terms, width)


def _stored_term(entry: object, imaginary: object, width: int, place: str) -> FileTerm:
    match entry:
        case [str(letters), list(qubits), int() | float() as real] if (
            not letters.strip("XYZ")
            and len(letters) == len(qubits)
            and all(type(qubit) is int and 0 <= qubit < width for qubit in qubits)
        ):
            parts = (read_coefficient(part, place).real for part in (real, imaginary))
            return FileTerm(letters, qubits, complex(*parts), place)
    raise _damaged(place, f"{quoted(entry)} is not [letters, qubits below {width}, coefficient]")


def _damaged(place: str, cause: str) -> ReplicaError:
    return ReplicaError(f"{place}: the saved Hamiltonian is damaged: {cause}. Save it again.")
