"""An argument that may be the path of a file."""

from __future__ import annotations

import os

from qiskit_replica.circuits.kicked import Circuitlike
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.circuit import load_circuit
from qiskit_replica.files.text import FilePath


def opened(x: Circuitlike | FilePath) -> Circuitlike:
    """The circuit in a file, or ``x`` itself if it is no path."""
    return load_circuit(x) if isinstance(x, str | os.PathLike) else x


def refuse_overwriting(source: object, output: FilePath | None) -> None:
    """Refuse to write a result over the file that it came from."""
    if output is None or not isinstance(source, str | os.PathLike):
        return
    if os.path.exists(output) and os.path.exists(source) and os.path.samefile(source, output):
        raise ReplicaError(f"The output would overwrite the input {source}. Give another name.")
