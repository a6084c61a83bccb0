"""The Trotter error of an expectation value."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from qiskit.circuit.library import RGate, RZGate

from qiskit_replica._display import Printable, Table, pauli_name
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.initial_states import expectation, product_state, whole_state

_CONVERGED_SHARE = 0.02
"""A value counts as converged if its uncertainty is within this share of it."""

_SETTLED_SHARE = 0.002
"""Neighbourhoods stop growing before the limit once three in a row agree to this share. It is far
stricter than convergence, since a value may rest for a while and then move again."""

_EDGE_ROTATION = RGate(2.0, 0.7).to_matrix() @ RZGate(1.1).to_matrix()
"""A rotation that respects no symmetry. Any generic angles would do."""


@dataclass(frozen=True, repr=False)
class ObservableError(Printable):
    """An expectation value after the circuit, less that after the exact evolution.

    Attributes:
        value: The signed error.
        uncertainty: An estimate of how far off ``value`` is: the rounding for a whole system.
            Otherwise, the change from the previous neighbourhood, or with another edge state.
        converged: Whether that is within 2% of the value, or the whole system was used.
        num_qubits: The most qubits that were simulated at once.
    """

    value: float
    uncertainty: float
    converged: bool
    num_qubits: int

    def _table(self) -> Table:
        rows = [
            ("circuit minus exact", self.value),
            ("uncertainty (estimate)", self.uncertainty),
            ("qubits simulated", self.num_qubits),
        ]
        notes = []
        if not self.converged:
            notes.append("The neighbourhoods have not converged: the evolution outruns them.")
        return Table("Error of the observable", rows, notes=notes)


def observable_error(
    dynamics: Dynamics, observable: Terms, state: Any, max_qubits: int
) -> ObservableError:
    """On the whole system if it has at most ``max_qubits``, and else term by term around each."""
    width = dynamics.num_qubits
    observable = observable.take(observable.lengths > 0).merged()
    if width <= max_qubits:
        value, rounding = _expectation_error(
            dynamics, observable, np.arange(width), whole_state(state, width)
        )
        return ObservableError(value, rounding, True, width)
    states = product_state(state, width, max_qubits)
    supports: dict[tuple[int, ...], list[int]] = {}
    for row, (pauli, _) in enumerate(observable.pairs()):
        supports.setdefault(tuple(qubit for qubit, _ in pauli), []).append(row)
    parts = [
        _local_error(dynamics, observable.take(np.array(rows)), states, max_qubits)
        for rows in supports.values()
    ]
    value, uncertainty = sum(p.value for p in parts), sum(p.uncertainty for p in parts)
    converged = all(p.converged for p in parts) or uncertainty <= _CONVERGED_SHARE * abs(value)
    return ObservableError(
        float(value), float(uncertainty), converged, max((p.num_qubits for p in parts), default=0)
    )


def _local_error(
    dynamics: Dynamics, observable: Terms, states: Array, max_qubits: int
) -> ObservableError:
    def simulate(qubits: Array, rotated: Array) -> tuple[float, float]:
        amplitudes = np.where(
            np.isin(qubits, rotated)[:, None], states[qubits] @ _EDGE_ROTATION, states[qubits]
        )
        return _expectation_error(dynamics, observable, qubits, reduce(np.kron, amplitudes[::-1]))

    def with_uncertainty() -> ObservableError:
        # Neighbourhoods can agree by missing the same thing, such as a distant domain wall. It
        # could matter only if the state at their edge does, so that is changed as a test.
        probe, _ = simulate(simulated[-1], np.setdiff1d(simulated[-1], simulated[-2]))
        change = max(abs(values[-1] - values[-2]), abs(values[-1] - probe))
        converged = change <= _CONVERGED_SHARE * abs(values[-1]) + rounding
        return ObservableError(values[-1], change + rounding, converged, len(simulated[-1]))

    simulated, values = [], []
    for qubits in _neighbourhoods(dynamics, observable.active_qubits):
        if len(qubits) > max_qubits:
            break
        value, rounding = simulate(qubits, qubits[:0])
        simulated.append(qubits)
        values.append(value)
        if len(values) > 2 and np.ptp(values[-3:]) <= _SETTLED_SHARE * abs(value) + rounding:
            result = with_uncertainty()
            if result.uncertainty <= _SETTLED_SHARE * abs(value) + 2 * rounding:
                return result
    else:
        return ObservableError(value, rounding, True, len(qubits))
    if len(values) < 2:
        raise SizeLimitError(
            f"The term {pauli_name(observable.pairs()[0][0])} and its neighbours span more than "
            f"{max_qubits} qubits. Use a more local observable, or the bound on any observable: "
            "twice its norm times the bound on the Trotter error."
        )
    return with_uncertainty()


def _neighbourhoods(dynamics: Dynamics, qubits: Array) -> Iterator[Array]:
    """The qubits, and then each time those that share a term with them, until none is left."""
    terms = dynamics.terms
    while True:
        yield qubits
        grown = np.union1d(
            qubits, terms.take(np.unique(terms.rows[np.isin(terms.qubits, qubits)])).qubits
        )
        if len(grown) == len(qubits):
            return
        qubits = grown


def _expectation_error(
    dynamics: Dynamics, observable: Terms, qubits: Array, state: Array
) -> tuple[float, float]:
    """The error with only the terms within ``qubits``, and the size of its rounding."""
    part, observable = dynamics.restricted(qubits), observable.on(qubits)
    part.require_simulable()
    first, second = (
        expectation(observable, run(state)) for run in (part.run_circuit, part.run_target)
    )
    return first - second, 2 * part.rounding * observable.norm()
