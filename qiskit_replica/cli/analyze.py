"""``qiskit-replica analyze``: one circuit file."""

from __future__ import annotations

from argparse import Namespace

from qiskit.quantum_info import SparsePauliOp

from qiskit_replica._checks import real_number
from qiskit_replica._display import tables_of
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files import load_hamiltonian
from qiskit_replica.files.inputs import refuse_overwriting
from qiskit_replica.report.analysis import analyze
from qiskit_replica.report.sections import Section


def run(arguments: Namespace) -> Section:
    """Analyze the file."""
    refuse_overwriting(arguments.target, arguments.output)
    report = analyze(
        arguments.file,
        target=target_from_flags(arguments),
        preparation=arguments.preparation,
        reps=arguments.reps,
        parameters=dict(arguments.param or ()),
        observable=arguments.observable,
        state=arguments.state,
        order=arguments.order,
        branch=arguments.branch,
        drift=arguments.drift,
        threshold=arguments.threshold,
        output=arguments.output,
        progress=arguments.progress,
    )
    return Section(tables_of(report), report.to_dict())


def target_from_flags(arguments: Namespace) -> SparsePauliOp | None:
    """The Hamiltonian of ``--target`` times ``--time``, for a command on a circuit."""
    if arguments.target is not None:
        time = 1.0 if arguments.time is None else real_number("time", arguments.time)
        return time * load_hamiltonian(arguments.target)
    if arguments.time is not None:
        raise ReplicaError(
            "A circuit has its time in its angles, and --time only multiplies the Hamiltonian of "
            "--target. Give both, or neither."
        )
    return None
