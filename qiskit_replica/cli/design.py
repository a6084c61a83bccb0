"""``qiskit-replica design``: better circuits for a Hamiltonian or an experiment."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from qiskit_replica import plots
from qiskit_replica._checks import real_number
from qiskit_replica._display import Table, tables_of
from qiskit_replica._options import option_name
from qiskit_replica.cli.analyze import target_from_flags
from qiskit_replica.cli.devices import device_from_flags
from qiskit_replica.cli.outputs import check_output, check_picture
from qiskit_replica.design.designer import design_circuit
from qiskit_replica.design.dynamics.chains import design_dynamics
from qiskit_replica.design.goal import GOALS
from qiskit_replica.design.result import Design, design_facts, standings
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files import holds_circuit, load_circuit, load_hamiltonian
from qiskit_replica.files.inputs import refuse_overwriting
from qiskit_replica.files.saving import CIRCUIT_SUFFIXES, save_circuits
from qiskit_replica.plots._canvas import picture
from qiskit_replica.report.expectations import observable_from_text
from qiskit_replica.report.sections import Section


class _Made(NamedTuple):
    """A report, its designs, and how to draw it on some axes."""

    section: Section
    designs: Sequence[Design]
    draw: Callable[[Any], object]


def run(arguments: Namespace) -> Section:
    """Design the circuits, and write them and their picture if that was asked for."""
    has_times, output = arguments.times is not None, arguments.output
    if output is not None:
        for source in arguments.file, arguments.target, *(arguments.observable or ()):
            refuse_overwriting(source, output)
        check_output("--output", output, (".qpy",) if has_times else CIRCUIT_SUFFIXES)
    if arguments.plot is not None:
        check_picture(arguments.plot)
    if has_times and arguments.time is not None:
        raise ReplicaError("Got --time and --times. Give one of them.")
    if not has_times and (arguments.observable or arguments.max_qubits is not None):
        raise ReplicaError("--observable and --max-qubits need --times, which may be one time.")
    if has_times and not arguments.observable and arguments.plot is not None:
        raise ReplicaError("With --times, --plot draws errors of observables. Give --observable.")
    options = {name: getattr(arguments, name) for name in (*GOALS, "state", "norm")}
    options["backend"] = device_from_flags(arguments)
    if holds_circuit(arguments.file):
        _refuse_flags(arguments, ("key", "num_qubits", "times"), "a circuit")
        circuit, target = load_circuit(arguments.file), target_from_flags(arguments)
        made = _for_one_time(circuit, arguments, target=target, **options)
    else:
        _refuse_flags(arguments, ("target", "preparation", "reps", "param"), "a Hamiltonian")
        made = _for_hamiltonian(arguments, options)
    tables, facts = made.section
    # Whatever may be refused comes before the first file is written.
    with nullcontext() if arguments.plot is None else picture(arguments.plot) as figure:
        if figure is not None:
            made.draw(figure.add_subplot())
        if output is not None:
            circuits = [design.to_circuit() for design in made.designs]
            for circuit, time in zip(circuits, arguments.times or (), strict=has_times):
                circuit.metadata["time"] = time
            save_circuits(circuits, output)
            tables.append(Table(f"The circuit{'s are' if has_times else ' is'} in {output}.", []))
    return Section(tables, {**facts, "output": output})


def _refuse_flags(arguments: Namespace, names: tuple[str, ...], content: str) -> None:
    for name in names:
        if getattr(arguments, name) is not None:
            raise ReplicaError(
                f"{arguments.file} holds {content}, to which {option_name(name)} does not "
                "apply. Leave it out."
            )


def _for_hamiltonian(arguments: Namespace, options: dict[str, Any]) -> _Made:
    hamiltonian = load_hamiltonian(
        arguments.file, key=arguments.key, num_qubits=arguments.num_qubits
    )
    has_goal = any(options[name] is not None for name in (*GOALS, "backend"))
    if not has_goal or (arguments.time is None and arguments.times is None):
        raise ReplicaError(
            f"{arguments.file} holds a Hamiltonian, which needs --time and one goal: "
            f"{', '.join(map(option_name, GOALS))}. --times and --backend can take their places."
        )
    if arguments.times is not None:
        return _for_times(hamiltonian, arguments, **options)
    gate = PauliEvolutionGate(hamiltonian, real_number("time", arguments.time))
    return _for_one_time(gate, arguments, **options)


def _for_one_time(x: Any, arguments: Namespace, **options: Any) -> _Made:
    reading = {"preparation": arguments.preparation, "reps": arguments.reps}
    design = design_circuit(x, parameters=dict(arguments.param or ()), **reading, **options)
    facts = {
        **design_facts(design),
        "num_qubits": x.num_qubits,
        "compared": [standing._asdict() for standing in standings(design)[1:]],
        "notes": list(design.notes),
    }
    section = Section(tables_of(design), facts)
    return _Made(section, [design], lambda ax: plots.error_against_gates(design, ax=ax))


def _for_times(hamiltonian: SparsePauliOp, arguments: Namespace, **options: Any) -> _Made:
    width = hamiltonian.num_qubits
    observables = [observable_from_text(text, width) for text in arguments.observable or ()]
    if arguments.max_qubits is not None:
        options["max_qubits"] = arguments.max_qubits
    dynamics = design_dynamics(hamiltonian, arguments.times, observables=observables, **options)
    arrays = "times", "observable_errors", "observable_uncertainties", "converged", "strang_errors"
    facts = {name: getattr(dynamics, name).tolist() for name in arrays}
    facts |= {"num_qubits": width, "designs": list(map(design_facts, dynamics.designs))}
    section = Section(tables_of(dynamics), facts)
    return _Made(section, dynamics.designs, lambda ax: plots.dynamics(dynamics, ax=ax))
