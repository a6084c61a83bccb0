"""The Trotter error as a table, in parts that a report can take one by one."""

from __future__ import annotations

import numpy as np

from qiskit_replica._display import Table, counted, pauli_name, qubit_ranges, shown_bound
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp

_PHASE_NOISE = 1e-9
"""Global phases that are this close differ by rounding, and get no note."""

_TERMS_SHOWN, _QUBITS_SHOWN = 3, 12
"""What fits on one line of the table."""

_NEARLY_WORST = 0.95
"""A qubit with this much of the largest share is listed too, as the shares are only a guide."""


def bounds_table(problem: Problem | Ramp) -> Table:
    """The bounds, without notes."""
    width, count = problem.num_qubits, sum(step.reps for step in problem.steps)
    rows = [
        ("bound", shown_bound(problem.bounds.spectral, width)),
        ("  bounded in time", problem.bounded_part),
        ("  growing with time", problem.bounds.spectral - problem.bounded_part),
        ("average bound", min(2.0, problem.bounds.frobenius)),
        ("commutator bound", problem.textbook.spectral),
    ]
    return Table(f"Trotter error of {counted(count, 'step')} on {counted(width, 'qubit')}", rows)


def error_remarks(problem: Problem | Ramp) -> list[str]:
    """What the error is measured against, where that is not plain."""
    notes = []
    if isinstance(problem, Ramp):
        notes.append("The steps are unequal, and the target is the product of their targets.")
    if abs(gap := problem.phase_gap) > _PHASE_NOISE:
        notes.append(f"The global phases differ by {gap:.4g}, which counts as error.")
    return notes


def largest_terms_note(terms: Terms) -> str:
    """The largest terms of a bound."""
    largest = terms.largest(_TERMS_SHOWN).pairs()
    named = "; ".join(f"{value:.3g} {pauli_name(pauli)}" for pauli, value in largest)
    return f"Largest terms: {named}."


def worst_qubits_note(shares: Array) -> str:
    """The qubits that have the largest shares of a bound."""
    worst = np.flatnonzero(shares >= _NEARLY_WORST * shares.max()).tolist()
    shown, hidden = qubit_ranges(worst[:_QUBITS_SHOWN]), len(worst) - _QUBITS_SHOWN
    return f"Worst qubits: {shown}{f' and {hidden} more' if hidden > 0 else ''}."
