"""Tell the circuit formats apart, and hand each to its reader."""

from __future__ import annotations

import math
import re

from qiskit import QiskitError, QuantumCircuit

from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.qasm.qasm2 import read_qasm2
from qiskit_replica.files.qasm.qasm3 import read_qasm3
from qiskit_replica.files.qasm.qasm_source import without_comments
from qiskit_replica.files.qpy import is_qpy, read_qpy
from qiskit_replica.files.text import FilePath, decode, file_name, is_hdf5, quoted, read_bytes

_VERSION_LINE = re.compile(r"^[ \t]*OPENQASM\s+(\d[\d.]*)", re.MULTILINE | re.IGNORECASE)
# The version line is optional, so the other statements that a program needs count too.
_QASM3_STATEMENT = re.compile(
    r'^[ \t]*(include\s*"stdgates|qubit *\[[^\]\n]+\] *\w+ *;)', re.MULTILINE
)
_QASM2_STATEMENT = re.compile(r'^[ \t]*(include\s*"|qreg\s+\w+\s*\[)', re.MULTILINE)
_QASM_READERS = {"2": read_qasm2, "3": read_qasm3}


def load_circuit(path: FilePath) -> QuantumCircuit:
    """Read a circuit from an OpenQASM 2, OpenQASM 3 or QPY file.

    The content decides the format, whatever the file is called. A gate that the file defines keeps
    that definition, even if it has the name of a standard gate.

    Args:
        path: The file. Includes are looked for in its folder.

    Returns:
        The circuit, with its qubits in the order of their declaration.

    Raises:
        ReplicaError: The file cannot be read, or does not hold exactly one circuit.
        SizeLimitError: The file, or the circuit that it declares, is too large.

    Example:
        >>> import pathlib, tempfile
        >>> from qiskit_replica.files import load_circuit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "step.qasm")
        ...     _ = path.write_text("OPENQASM 2.0; qreg q[2]; sx q[0]; rzz(0.6) q[0], q[1];")
        ...     circuit = load_circuit(path)
        >>> [instruction.name for instruction in circuit]
        ['sx', 'rzz']
    """
    name = file_name(path)
    data = read_bytes(name)
    if is_qpy(data):
        return read_qpy(data, name)
    if (version := qasm_version(text := decode(data, name))) is None:
        raise ReplicaError(
            f"{name} holds no circuit: it is not QPY, and has no line such as 'OPENQASM 2.0;'. "
            "Save the circuit with qiskit.qasm3.dump or qiskit.qpy.dump. For a Hamiltonian, run: "
            "qiskit-replica steps FILE --time T --tolerance E"
        )
    if (read := _QASM_READERS.get(version.partition(".")[0])) is None:
        raise ReplicaError(
            f"{name}: OpenQASM {quoted(version)} is not a known version. "
            "Save the circuit as OpenQASM 2 or 3."
        )
    circuit = read(without_comments(text), name)
    _check_angles(circuit, name)
    return circuit


def holds_circuit(path: FilePath) -> bool:
    """Whether a file is meant as a circuit, well formed or not, rather than as a Hamiltonian.

    Args:
        path: The file.

    Raises:
        ReplicaError: The file can be neither: it is missing, empty, binary or too large.

    Example:
        >>> import pathlib, tempfile
        >>> from qiskit_replica.files import holds_circuit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "model.txt")
        ...     _ = path.write_text("ZZ 0.3")
        ...     holds_circuit(path)
        False
    """
    name = file_name(path)
    if is_hdf5(name):
        return False
    data = read_bytes(name)
    return is_qpy(data) or qasm_version(decode(data, name)) is not None


def qasm_version(text: str) -> str | None:
    """The version of OpenQASM that ``text`` states or shows, or ``None`` if it is no program."""
    source = without_comments(text)
    if stated := _VERSION_LINE.search(source):
        return stated[1]
    if _QASM3_STATEMENT.search(source):
        return "3"
    return "2" if _QASM2_STATEMENT.search(source) else None


def _check_angles(circuit: QuantumCircuit, name: str) -> None:
    """Catch what the parsers let through: an overflow, or a division by zero in a gate's body."""
    seen = set()
    for index, instruction in enumerate(circuit):
        angles = tuple(angle for angle in instruction.params if isinstance(angle, float))
        if (instruction.name, angles) in seen:
            continue
        seen.add((instruction.name, angles))
        place = f"{name}, operation {index + 1}: {quoted(instruction.name)}"
        if not all(map(math.isfinite, angles)):
            raise ReplicaError(f"{place} has an angle that is not finite: {angles}. Correct it.")
        if angles and not instruction.is_standard_gate():
            try:
                # OpenQASM 2 evaluates a body on first use.
                getattr(instruction.operation, "definition", None)
            except (ArithmeticError, QiskitError) as error:
                cause = getattr(error, "message", error)
                raise ReplicaError(
                    f"{place} cannot be evaluated at {angles}: {cause}. "
                    "Correct its definition or its arguments."
                ) from None
