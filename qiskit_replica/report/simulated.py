"""The parts of a report that come from simulation: the fidelity and an energy."""

from __future__ import annotations

import warnings

from qiskit_replica._display import Table, table_of
from qiskit_replica.exceptions import ConvergenceWarning, ReplicaError, SizeLimitError
from qiskit_replica.report.sections import ESTIMATED_QUBITS, Section
from qiskit_replica.trotter.error import TrotterError
from qiskit_replica.trotter.estimates.fidelity import Fidelity


def fidelity_or_reason(error: TrotterError) -> Fidelity | str:
    """The fidelity, or why there is none."""
    try:
        return error.fidelity()
    except SizeLimitError as refusal:
        return str(refusal)


def fidelity_section(fidelity: Fidelity | str) -> Section:
    """The fidelity beside the gate error that would do the same harm."""
    if isinstance(fidelity, str):
        return Section([Table("There is no fidelity", [], notes=[fidelity])], None)
    facts = {
        "value": fidelity.value,
        "uncertainty": fidelity.uncertainty,
        "loss": fidelity.loss,
        "loss_per_qubit": fidelity.loss_per_qubit,
        "equivalent_gate_error": fidelity.equivalent_gate_error,
        "two_qubit_gates": fidelity.two_qubit_gates,
        "saturated": fidelity.saturated,
        "exact": fidelity.exact,
    }
    return Section([table_of(fidelity)], facts)


def energy_section(error: TrotterError) -> Section:
    """The shift of the ground state's energy, where it is cheap and has a clear value."""
    nothing = Section([], None)
    if len(error.steps) > 1 or error.kicked.num_qubits > ESTIMATED_QUBITS:
        return nothing
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", ConvergenceWarning)
            shift = error.energy_shift()
    except (ConvergenceWarning, ReplicaError):
        return nothing
    rows = [("shift of the ground state's energy, times the whole time", shift)]
    return Section([Table("Phase estimation (estimate)", rows)], shift)
