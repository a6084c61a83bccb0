"""From whatever a user has, a file included, to an experiment."""

from __future__ import annotations

import os

from qiskit import QuantumCircuit

from qiskit_replica.circuits.kicked import Circuitlike, as_layering
from qiskit_replica.circuits.periods.experiment import Experiment, read_experiment
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files import holds_circuit, load_circuit, load_hamiltonian
from qiskit_replica.files.text import FilePath
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms


def opened(x: Circuitlike | FilePath) -> Circuitlike:
    """The circuit in a file, or ``x`` itself if it is no path."""
    if not isinstance(x, str | os.PathLike):
        return x
    if holds_circuit(x):
        return load_circuit(x)
    advice = "For a Hamiltonian, run: qiskit-replica steps FILE --time T --tolerance E"
    try:
        load_hamiltonian(x)
    except ReplicaError as error:
        raise ReplicaError(f"{x} is not OpenQASM or QPY. {advice}\n{error}") from None
    raise ReplicaError(f"{x} holds a Hamiltonian, not a circuit. {advice}")


def as_experiment(
    x: Circuitlike,
    *,
    preparation: int | None = None,
    reps: int | None = None,
    parameters: Values | None = None,
    target: Terms | None = None,
) -> Experiment:
    """The experiment in a circuit. Anything else is an evolution and nothing more."""
    if isinstance(x, QuantumCircuit):
        return read_experiment(
            x, preparation=preparation, reps=reps, parameters=parameters, target=target
        )
    layering = as_layering(x, parameters, target=target)
    if preparation is not None or reps is not None:
        raise ReplicaError(
            f"A {type(x).__name__} has its own periods and no preparation, so preparation= and "
            "reps= do not apply. Leave them out, or pass a QuantumCircuit."
        )
    before, after = QuantumCircuit(layering.num_qubits), QuantumCircuit(layering.num_qubits)
    return Experiment(layering, before, after)


def refuse_overwriting(source: object, output: FilePath | None) -> None:
    """Refuse to write a result over the file that it came from."""
    if output is None or not isinstance(source, str | os.PathLike):
        return
    if os.path.exists(output) and os.path.exists(source) and os.path.samefile(source, output):
        raise ReplicaError(f"The output would overwrite the input {source}. Give another name.")
