"""The errors of observables in a report, taken as an Estimator takes them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from qiskit import QiskitError, QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp

from qiskit_replica._display import Table, counted, first_few
from qiskit_replica.circuits.kicked import Circuitlike, require_width
from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.circuits.reading.gates.matrices import MAX_MATRIX_GATE_QUBITS
from qiskit_replica.circuits.reading.gates.quaternions import MATRIX_NOISE
from qiskit_replica.circuits.reading.layouts import Placement, read_layout
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files import load_hamiltonian
from qiskit_replica.files.hamiltonians.loading import parse_hamiltonian
from qiskit_replica.files.text import quoted
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.report.sections import Section
from qiskit_replica.trotter.error import TrotterError
from qiskit_replica.trotter.observables import ObservableError


class Expectations(NamedTuple):
    """The report's two sections on observables.

    Attributes:
        measured: All of them at the end of the circuit.
        first: The first on the model's qubits, before a readout that only changes the basis.
    """

    measured: Section = Section([], None)
    first: Section = Section([], None)


def expectations(
    x: Circuitlike, experiment: Experiment, error: TrotterError, observables: Any, state: Any
) -> Expectations:
    """The errors of one observable or of a list, from a ``state`` or else from the preparation."""
    listed = list(observables) if isinstance(observables, list | tuple) else [observables]
    if not listed:
        raise ReplicaError("The list of observables is empty. Give at least one, or none at all.")
    width, readout = experiment.layering.num_qubits, experiment.readout
    placement = read_layout(x if isinstance(x, QuantumCircuit) else readout)
    given = [_read_observable(observable, width, len(placement.labels)) for observable in listed]
    operators = [_on_model_qubits(operator, placement, width) for operator in given]
    origin = "preparation" if state is None else "given"
    start = "the circuit's own preparation" if state is None else "the given state"

    def error_of(operator: SparsePauliOp) -> ObservableError:
        return error.observable_error(operator, experiment.preparation if state is None else state)

    def facts_of(found: ObservableError) -> dict[str, Any]:
        return {**asdict(found), "converged": bool(found.converged), "state": origin}

    is_known = not readout.parameters and all(
        len(gate.qubits) <= MAX_MATRIX_GATE_QUBITS for gate in readout.data
    )
    taken = [_before(readout, operator) for operator in operators] if is_known else []
    errors = list(map(error_of, taken))
    first = given[0] if given[0].num_qubits == width else None
    if first is not None and is_known and not _only_changes_basis(readout):
        first = _before(readout, first)
    first = (taken or operators)[0] if first is None else first
    is_same = bool(taken) and not (first - taken[0]).simplify(atol=0).coeffs.any()
    first_error = errors[0] if is_same else error_of(first)
    rows = [(str(k), found) for k, found in enumerate(errors)]
    notes = [f"They start from {start}, and are taken where the circuit measures."]
    if not is_same:
        rows.append(("0, in the model", first_error))
        notes.append("'In the model' is on the target's qubits, before the readout's gates.")
    if not all(found.converged for _, found in rows):
        notes.append("The neighbourhoods have not converged: the evolution outruns them.")
    table = Table(
        f"Error of {counted(len(listed), 'observable')}",
        [(name, found.value, found.uncertainty, found.num_qubits) for name, found in rows],
        ("observable", "circuit minus exact", "uncertainty (estimate)", "qubits simulated"),
        notes,
    )
    return Expectations(
        Section([table], list(map(facts_of, errors)) or None), Section([], facts_of(first_error))
    )


def _read_observable(observable: Any, width: int, physical_width: int) -> SparsePauliOp:
    """An operator from an operator, a mapping of labels, a file or text such as ``Z0 Z1``."""
    if isinstance(observable, Mapping):
        try:
            observable = SparsePauliOp.from_list(observable.items())
        except (QiskitError, TypeError, ValueError) as error:
            raise ReplicaError(
                f"The observable is no mapping from Pauli labels to numbers ({error}). Give one "
                "such as {'IZZ': 1.0}, or a SparsePauliOp."
            ) from None
    elif isinstance(observable, str | os.PathLike):
        try:
            observable = observable_from_text(observable, width)
        except ReplicaError:
            if physical_width == width:
                raise
            observable = observable_from_text(observable, physical_width)
    return Terms.from_pairs(*read_operator(observable, name="observable")).to_sparse_pauli_op()


def observable_from_text(text: str | os.PathLike[str], width: int) -> SparsePauliOp:
    """An operator from a file, or from a sum such as ``Z0 Z1 + 0.5 X2``."""
    if not isinstance(text, str) or os.path.exists(text):
        return load_hamiltonian(text, num_qubits=width)
    try:
        return parse_hamiltonian(text, width, "the observable")
    except ReplicaError as error:
        raise ReplicaError(
            f"The observable {quoted(text)} is neither a file nor a sum such as "
            f"'Z0 Z1 + 0.5 X2' on {counted(width, 'qubit')}. {error}"
        ) from None


def _on_model_qubits(operator: SparsePauliOp, placement: Placement, width: int) -> SparsePauliOp:
    """An observable that is as wide as a transpiled circuit is laid out, as for an Estimator."""
    labels = placement.final_labels
    if operator.num_qubits != len(labels):
        require_width("observable", operator.num_qubits, "circuit", width)
        return operator
    terms = operator.to_sparse_list()
    if idle := sorted({q for _, qubits, _ in terms for q in qubits if labels[q] >= width}):
        raise ReplicaError(
            f"The observable acts on qubits {first_few(idle)}, which take no part in the "
            "evolution. Lay it out with observable.apply_layout(circuit.layout)."
        )
    moved = [(letters, [labels[q] for q in qubits], value) for letters, qubits, value in terms]
    return SparsePauliOp.from_sparse_list(moved, width)


def _before(readout: QuantumCircuit, operator: SparsePauliOp) -> SparsePauliOp:
    """The observable whose mean before a readout is that of the given one after it."""
    for gate in reversed(readout.data):
        qubits = [readout.find_bit(qubit).index for qubit in gate.qubits]
        if (operator.paulis.x | operator.paulis.z)[:, qubits].any():
            matrix = SparsePauliOp.from_operator(Operator(gate.operation), atol=0, rtol=0)
            operator = operator.dot(matrix, qubits).compose(matrix.adjoint(), qubits)
            noise = MATRIX_NOISE * abs(operator.coeffs).max()
            operator = operator.simplify(atol=noise, rtol=0)
    return SparsePauliOp(operator.paulis, operator.coeffs.real)


def _only_changes_basis(readout: QuantumCircuit) -> bool:
    try:
        for gate in readout.data:
            Clifford.from_operator(Operator(gate.operation))
    except QiskitError:
        return False
    return True
