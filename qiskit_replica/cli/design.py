"""``qiskit-replica design``: a better circuit for a Hamiltonian or an experiment."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica._checks import real_number
from qiskit_replica._display import Table, tables_of
from qiskit_replica._extras import import_extra
from qiskit_replica._options import option_name
from qiskit_replica.cli.analyze import target_from_flags
from qiskit_replica.cli.outputs import check_output, check_picture, save_picture
from qiskit_replica.design.designer import design_circuit
from qiskit_replica.design.goal import GOALS
from qiskit_replica.design.result import Design, design_facts, standings
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files import holds_circuit, load_circuit, load_hamiltonian
from qiskit_replica.files.inputs import refuse_overwriting
from qiskit_replica.files.saving import CIRCUIT_SUFFIXES, save_circuit
from qiskit_replica.report.sections import Section


def run(arguments: Namespace) -> Section:
    """Design the circuit, and write it and its picture if that was asked for."""
    if arguments.output is not None:
        for source in arguments.file, arguments.target:
            refuse_overwriting(source, arguments.output)
        check_output("--output", arguments.output, CIRCUIT_SUFFIXES)
    if arguments.plot is not None:
        check_picture(arguments.plot)
    options: dict[str, Any] = {goal: getattr(arguments, goal) for goal in GOALS}
    x: QuantumCircuit | PauliEvolutionGate
    if holds_circuit(arguments.file):
        _refuse_flags(arguments, ("key", "num_qubits"), "a circuit")
        x = load_circuit(arguments.file)
        options["target"] = target_from_flags(arguments)
    else:
        _refuse_flags(arguments, ("target", "preparation", "reps", "param"), "a Hamiltonian")
        x = _evolution_in_file(arguments)
    design = design_circuit(
        x,
        state=arguments.state,
        norm=arguments.norm,
        preparation=arguments.preparation,
        reps=arguments.reps,
        parameters=dict(arguments.param or ()),
        **options,
    )
    tables = tables_of(design)
    facts = {
        **design_facts(design),
        "num_qubits": x.num_qubits,
        "compared": [standing._asdict() for standing in standings(design)[1:]],
        "notes": list(design.notes),
        "output": arguments.output,
    }
    # Whatever may be refused comes before the first file is written.
    figure = None if arguments.plot is None else _design_figure(design)
    if arguments.output is not None:
        save_circuit(design.to_circuit(), arguments.output)
        tables.append(Table(f"The circuit is in {arguments.output}.", []))
    if figure is not None:
        save_picture(figure, arguments.plot)
    return Section(tables, facts)


def _refuse_flags(arguments: Namespace, names: tuple[str, ...], content: str) -> None:
    for name in names:
        if getattr(arguments, name) is not None:
            raise ReplicaError(
                f"{arguments.file} holds {content}, to which {option_name(name)} does not "
                "apply. Leave it out."
            )


def _evolution_in_file(arguments: Namespace) -> PauliEvolutionGate:
    hamiltonian = load_hamiltonian(
        arguments.file, key=arguments.key, num_qubits=arguments.num_qubits
    )
    if arguments.time is None or all(getattr(arguments, goal) is None for goal in GOALS):
        raise ReplicaError(
            f"{arguments.file} holds a Hamiltonian, which needs --time and one goal: "
            f"{', '.join(map(option_name, GOALS))}."
        )
    return PauliEvolutionGate(hamiltonian, real_number("time", arguments.time))


def _design_figure(design: Design) -> Any:
    from qiskit_replica import plots

    figure = import_extra("matplotlib.figure", "plot").Figure(layout="constrained")
    plots.error_against_gates(design, ax=figure.add_subplot())
    return figure
