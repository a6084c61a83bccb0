"""The designs for a list of times, as a result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_replica._display import Printable, Table, counted
from qiskit_replica._options import option
from qiskit_replica.design.dynamics.observables import Moment
from qiskit_replica.design.result import Design
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array


@dataclass(frozen=True, repr=False, eq=False)
class DesignedDynamics(Printable):
    """What ``design_dynamics`` found. The arrays of errors are indexed ``[time, observable]``.

    Attributes:
        times: As they were given.
    """

    times: Array
    _moments: tuple[Moment, ...]
    _observables: Array

    @property
    def designs(self) -> tuple[Design, ...]:
        """One for each time."""
        return tuple(moment.design for moment in self._moments)

    @property
    def observable_errors(self) -> Array:
        """Estimates of each noiseless value less the exact one."""
        return self._gathered("errors", "value")

    @property
    def observable_uncertainties(self) -> Array:
        """Estimates of how far off those are, as for an ``ObservableError``."""
        return self._gathered("errors", "uncertainty")

    @property
    def converged(self) -> Array:
        """Where the uncertainty is within 2% of the error, or is only rounding."""
        return self._gathered("errors", "converged").astype(bool)

    @property
    def strang_errors(self) -> Array:
        """The errors of Strang's formula within each design's gates, or of one step of it."""
        return self._gathered("strang_errors", "value")

    def pubs(self) -> list[tuple[QuantumCircuit, list[Any]]]:
        """For an Estimator: each time's circuit, and the observables where their qubits end.

        Raises:
            ReplicaError: There are no observables.
        """
        self._require_observables()
        operators = [terms.to_sparse_observable() for terms in self._observables.flat]
        pubs = []
        for design in self.designs:
            circuit, laid_out = design.to_circuit(), np.empty_like(self._observables)
            places = circuit.layout.final_index_layout() if circuit.layout else None
            for index, operator in zip(np.ndindex(laid_out.shape), operators, strict=True):
                laid_out[index] = operator.apply_layout(places, circuit.num_qubits)
            pubs.append((circuit, laid_out.tolist()))
        return pubs

    def _require_observables(self) -> None:
        if not self._observables.size:
            raise ReplicaError(
                f"These dynamics were designed without {option('observables')}. Give some, or take "
                "each circuit from designs[k].to_circuit()."
            )

    def _gathered(self, which: str, name: str) -> Array:
        rows = [[getattr(error, name) for error in getattr(m, which)] for m in self._moments]
        return np.array(rows, dtype=float).reshape(len(rows), *self._observables.shape)

    def _largest(self, which: str) -> tuple[Array, Array, Array]:
        """At each time: the largest error and uncertainty, and whether any has not converged."""
        values, doubts, converged = (
            self._gathered(which, name).reshape(len(self.times), -1)
            for name in ("value", "uncertainty", "converged")
        )
        return np.abs(values).max(axis=1), doubts.max(axis=1), converged.min(axis=1) == 0

    def _table(self) -> Table:
        count, choices = self._observables.size, [design._choice for design in self.designs]
        columns = {
            "time": self.times.tolist(),
            "two-qubit gates": [f"{design.two_qubit_gates:,}" for design in self.designs],
            "depth": [f"{design.two_qubit_depth:,}" for design in self.designs],
            "loss": [f"{choice.space.loss(choice.candidate):.2g}" for choice in choices],
        }
        if count:
            columns["converged"] = [f"{row.sum()} of {count}" for row in self.converged]
            for name, which in ("error", "errors"), ("Strang's", "strang_errors"):
                sizes, doubts, _ = self._largest(which)
                columns[name] = [f"{x:.2g} +- {u:.0e}" for x, u in zip(sizes, doubts, strict=True)]
        notes = ["Errors and uncertainties are the largest of any observable."] * bool(count)
        if not self.converged.all():
            notes.append(
                "Where an error has not converged, the evolution outruns its neighbourhood. Go by "
                f"its uncertainty, or raise {option('max_qubits')}."
            )
        title = f"Designs for {counted(len(choices), 'time')} and {counted(count, 'observable')}"
        rows = list(zip(*columns.values(), strict=True))
        return Table(f"{title} (estimates, without noise)", rows, list(columns), notes)
