"""Tell the Hamiltonian formats apart, and hand each to its reader."""

from __future__ import annotations

import re

from qiskit.quantum_info import SparsePauliOp

from qiskit_replica._checks import whole_number
from qiskit_replica._options import option, worded
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.circuit import qasm_version
from qiskit_replica.files.hamiltonians.assembly import FileHamiltonian, build_operator
from qiskit_replica.files.hamiltonians.formats.columns import read_columns, without_numpy_types
from qiskit_replica.files.hamiltonians.formats.hdf5 import read_data_set
from qiskit_replica.files.hamiltonians.formats.printed_sums import (
    has_bracketed_qubits,
    is_sum,
    read_sum,
)
from qiskit_replica.files.hamiltonians.formats.shapes import read_tree
from qiskit_replica.files.hamiltonians.formats.tables import read_table
from qiskit_replica.files.hamiltonians.literals import is_json, is_python_data, parse_literal
from qiskit_replica.files.hamiltonians.spelling import has_letters, parse_label, read_term
from qiskit_replica.files.hamiltonians.stored import is_stored, read_stored
from qiskit_replica.files.limits import QUBITS
from qiskit_replica.files.qpy import is_qpy
from qiskit_replica.files.text import FilePath, decode, file_name, is_hdf5, quoted, read_bytes

_MARKDOWN_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)


def load_hamiltonian(
    path: FilePath, *, key: str | None = None, num_qubits: int | None = None
) -> SparsePauliOp:
    """Read a Hamiltonian from JSON, a printout, a table, HamLib's HDF5 or a saved file.

    The terms keep the order of the file, which a product formula depends on. A label such as
    ``XIZ`` ends with qubit 0, as in Qiskit. In ``Z0 X2`` each letter names its qubit. A file is
    never run as code.

    Args:
        path: The file. Its content decides the format.
        key: Where the Hamiltonian is in a file that holds several. Dots join nested keys in JSON,
            and slashes in HDF5.
        num_qubits: The width of the result. By default it is the width that the file states, or
            else the least that holds every term.

    Returns:
        The operator, with a repeated label kept as separate terms.

    Raises:
        ReplicaError: The file cannot be read, is ambiguous, or is not Hermitian.
        SizeLimitError: The file or the operator is too large.
        ImportError: The file is HDF5, and h5py is not installed.

    Example:
        >>> import pathlib, tempfile
        >>> from qiskit_replica.files import load_hamiltonian
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "model.txt")
        ...     _ = path.write_text("0.3 [Z0 Z1] + 0.05 [X0]")
        ...     load_hamiltonian(path, num_qubits=3).to_list()
        [('IZZ', (0.3+0j)), ('IIX', (0.05+0j))]
    """
    name = file_name(path)
    if key is not None and not isinstance(key, str):
        raise ReplicaError(f"key is {quoted(key)}. Pass a string, such as 'molecule.terms'.")
    if num_qubits is not None:
        num_qubits = whole_number("num_qubits", num_qubits, 1)
        QUBITS.check(num_qubits, "num_qubits")

    if is_hdf5(name):
        text, name, stated_width = read_data_set(name, key)
        hamiltonian = _read_hamiltonian_text(text, None, num_qubits, name)
        if stated_width is not None:
            hamiltonian = hamiltonian._replace(stated_width=stated_width)
    else:
        data = read_bytes(name)
        if is_qpy(data) or qasm_version(text := decode(data, name)):
            advice = worded(python="load_circuit", terminal="qiskit-replica analyze FILE")
            raise ReplicaError(f"{name} holds a circuit, not a Hamiltonian. Use {advice}")
        hamiltonian = _read_hamiltonian_text(text, key, num_qubits, name)
    return build_operator(hamiltonian, num_qubits, name)


def parse_hamiltonian(text: str, num_qubits: int, name: str) -> SparsePauliOp:
    """The operator in text that was typed, which messages call ``name``.

    >>> parse_hamiltonian("Z0 Z1 + 0.5 X2", 3, "the text").to_list()
    [('IZZ', (1+0j)), ('XII', (0.5+0j))]
    """
    if has_letters(text) and parse_label(text) is not None:
        hamiltonian = FileHamiltonian([read_term(text, 1, name)])
    else:
        hamiltonian = _read_hamiltonian_text(text, None, num_qubits, name)
    return build_operator(hamiltonian, num_qubits, name)


def _read_hamiltonian_text(
    text: str, key: str | None, num_qubits: int | None, name: str
) -> FileHamiltonian:
    text = _MARKDOWN_FENCE.sub("", text)
    hamiltonian = None if is_json(text) else _read_lines(text, name)
    if hamiltonian is None:
        document = parse_literal(text, name)
        if not is_stored(document):
            return read_tree(document, key, name)
        hamiltonian = read_stored(document, num_qubits, name)
    if key is not None:
        raise ReplicaError(
            f"{name} holds a single Hamiltonian, and no key {quoted(key)}. "
            f"Leave out {option('key')}."
        )
    return hamiltonian


def _read_lines(text: str, name: str) -> FileHamiltonian | None:
    """The Hamiltonian in a table or a sum, or ``None`` if ``text`` is Python data.

    The two plainest forms are tried first, since their titles may look like anything else.
    """
    lines = without_numpy_types(text)
    is_bracketed = has_bracketed_qubits(lines)
    try:
        return read_sum(lines, name) if is_bracketed else FileHamiltonian(read_columns(lines, name))
    except ReplicaError:
        if is_python_data(text):
            return None
        if terms := read_table(lines, name):
            return FileHamiltonian(terms)
        if is_bracketed or not is_sum(lines):
            raise
    return read_sum(lines, name)
