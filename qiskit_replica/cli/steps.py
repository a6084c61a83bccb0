"""``qiskit-replica steps``: the formulas for one Hamiltonian file."""

from __future__ import annotations

from argparse import Namespace

from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica._checks import positive_number, real_number
from qiskit_replica._display import Table, counted, table_of
from qiskit_replica.cli.outputs import check_picture
from qiskit_replica.files import load_hamiltonian
from qiskit_replica.report.sections import Section
from qiskit_replica.trotter.comparison import FORMULAS, Formula, compare_formulas
from qiskit_replica.trotter.formula_family import with_order


def run(arguments: Namespace) -> Section:
    """Compare the formulas."""
    time = real_number("time", arguments.time)
    tolerance = positive_number("tolerance", arguments.tolerance)
    if arguments.plot:
        check_picture(arguments.plot)
    hamiltonian = load_hamiltonian(
        arguments.file, key=arguments.key, num_qubits=arguments.num_qubits
    )
    gate = PauliEvolutionGate(hamiltonian, time)
    comparison = compare_formulas(gate, tolerance)
    if arguments.plot:
        _draw(gate, comparison.best, arguments.plot)
    size = f"{counted(len(hamiltonian), 'term')} on {counted(gate.num_qubits, 'qubit')}"
    title = f"Hamiltonian of {size}, for time {time:g}"
    keys = "name", "steps", "two_qubit_gates", "bound"
    facts = {
        "num_qubits": gate.num_qubits,
        "terms": len(hamiltonian),
        "time": time,
        "tolerance": tolerance,
        "formulas": [{key: getattr(f, key) for key in keys} for f in comparison.formulas],
        "best": comparison.best.name,
        "notes": list(comparison.notes),
    }
    return Section([Table(title, []), table_of(comparison)], facts)


def _draw(gate: PauliEvolutionGate, formula: Formula, path: str) -> None:
    from qiskit_replica import plots
    from qiskit_replica.plots._canvas import TWO_PANELS, picture

    gate = with_order(gate, FORMULAS[formula.name.partition(",")[0]], formula.steps)
    with picture(path, TWO_PANELS) as figure:
        left, right = figure.subplots(1, 2)
        plots.error_against_step(gate, ax=left)
        plots.error_against_time(gate, ax=right)
