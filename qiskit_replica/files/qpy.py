"""QPY, Qiskit's binary circuit format."""

from __future__ import annotations

import io
import struct

import qiskit
from qiskit import QuantumCircuit, qpy

from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.limits import CLBITS, OPERATIONS, QUBITS

_FILE_HEADER = struct.Struct("!6sBBBBQ")  # Magic, QPY version, Qiskit version, circuits.
# Name size, type and size of the global phase, qubits, bits, metadata size, registers, operations.
_CIRCUIT_HEADER = struct.Struct("!HcHIIQIQ")
_OLDEST_QPY = 5  # From this version on, a byte for the program type follows the file header.
_QPY_WITH_ENCODING = 10  # From this one, so does a byte for the symbol encoding.
_QPY_WITH_OFFSETS = 16  # From this one, a table then says where each circuit starts.
_QDRIFT_SETTINGS = b'"class": "QDrift"'  # An evolution gate's synthesis is stored as JSON.


def is_qpy(data: bytes) -> bool:
    """Whether ``data`` starts as QPY does, and not as a text that is titled QISKIT."""
    return data.startswith(b"QISKIT") and b"\0" in data[: _FILE_HEADER.size]


def read_qpy(data: bytes, name: str) -> QuantumCircuit:
    """The only circuit in a QPY payload."""
    try:
        _check_headers(data, name)
        (circuit,) = qpy.load(io.BytesIO(data))
    except (ReplicaError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust reader is no Exception.
        if _QDRIFT_SETTINGS in data:
            raise ReplicaError(
                f"{name} holds an evolution gate with QDrift, which draws a new random circuit "
                "each time and which Qiskit cannot load. Save the sample that you run, "
                "circuit.decompose(), and give its time times its Hamiltonian as the target."
            ) from error
        raise ReplicaError(
            f"{name} is a QPY file that Qiskit {qiskit.__version__} cannot read: it is cut short, "
            "damaged, or holds a custom class. Save it again, or as OpenQASM 3."
        ) from error
    return circuit


def _check_headers(data: bytes, name: str) -> None:
    """Check the declared sizes, which Qiskit allocates before it reads what they count."""
    _, version, major, minor, _, count = _FILE_HEADER.unpack_from(data)
    if not _OLDEST_QPY <= version <= qpy.QPY_VERSION:
        raise ReplicaError(
            f"{name} is QPY version {version}, from Qiskit {major}.{minor}, and this installation "
            f"reads versions {_OLDEST_QPY} to {qpy.QPY_VERSION}. Save it in one of those, "
            "or as OpenQASM 3."
        )
    if count != 1:
        raise ReplicaError(
            f"{name} holds {count:,} circuits, and exactly one is needed. "
            "Save the one you want by itself: qiskit.qpy.dump(circuits[0], file)."
        )
    start = _FILE_HEADER.size + (2 if version >= _QPY_WITH_ENCODING else 1)
    if version >= _QPY_WITH_OFFSETS:
        (start,) = struct.unpack_from("!Q", data, start)
    *_, qubits, clbits, metadata, registers, operations = _CIRCUIT_HEADER.unpack_from(data, start)
    QUBITS.check(qubits, name)
    CLBITS.check(clbits, name)
    if max(metadata, registers, operations) > len(data):
        raise EOFError("The header counts more items than the file has bytes.")
    OPERATIONS.check(operations, name)
