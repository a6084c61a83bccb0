"""What ``analyze`` found, as a result."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from qiskit_replica._display import Printable, Table
from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.circuits.periods.trust import doubts_among, is_trusted
from qiskit_replica.report.expectations import Expectations
from qiskit_replica.report.floquet import FloquetFinding
from qiskit_replica.report.sections import (
    Section,
    circuit_section,
    error_section,
    hamiltonian_section,
    target_section,
)
from qiskit_replica.report.simulated import (
    energy_section,
    fidelity_or_reason,
    fidelity_section,
)
from qiskit_replica.report.verdict import (
    doubt_verdict,
    error_verdict,
    has_product_state,
    is_no_approximation,
)
from qiskit_replica.series.expansion import Expansion, as_expansion
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.error import TrotterError


@dataclass(frozen=True, repr=False, eq=False)
class Report(Printable):
    """The evolution in a circuit, its Trotter error and its Floquet Hamiltonian.

    ``analyze`` returns it. It prints as the command's report, and each figure is computed on
    first use.
    """

    _experiment: Experiment
    _error: TrotterError
    _floquet: FloquetFinding
    _target_is_given: bool
    _expectations: Expectations

    @cached_property
    def expansion(self) -> Expansion | None:
        """The Floquet Hamiltonian of the evolution, or ``None`` if not even order 1 exists."""
        series = self._floquet.series
        return None if series is None else as_expansion(series)

    @property
    def error(self) -> TrotterError:
        """The Trotter error of the evolution, without its preparation and readout."""
        return self._error

    @property
    def target(self) -> SparsePauliOp | list[SparsePauliOp]:
        """The generator that the error is measured against: the Hamiltonian times the time.

        For a ramp it is a list with one for each of ``error.steps``, as ``trotter_error`` takes it.
        """
        targets = [step.whole_target.to_sparse_pauli_op() for step in self._problem.steps]
        return targets if isinstance(self._problem, Ramp) else targets[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading the circuit."""
        return self._experiment.layering.notes

    @property
    def is_trusted(self) -> bool:
        """Whether the gates leave no doubt about the target, nor about where the evolution is.

        If they do, the verdict says why. The figures may then be of another Hamiltonian than yours.
        """
        return is_trusted(self.notes, has_target=self._target_is_given)

    def to_dict(self) -> dict[str, Any]:
        """All facts, as ``qiskit-replica analyze --json`` prints them, with advice for Python."""
        return copy.deepcopy(self._contents.facts)

    @property
    def _problem(self) -> Problem | Ramp:
        return self._error._problem

    @cached_property
    def _contents(self) -> Section:
        fidelity = fidelity_or_reason(self.error)
        approximates = not is_no_approximation(self.error)
        energy = energy_section(self.error) if approximates else Section([], None)
        hamiltonian = Section([], None)
        if (series := self._floquet.series) is not None:
            hamiltonian = hamiltonian_section(series, with_terms=self._floquet.terms_mean_something)
        sections = {
            "target": target_section(self._problem, given=self._target_is_given),
            "fidelity": fidelity_section(fidelity),
            "observable_errors": self._expectations.measured,
            "observable_error": self._expectations.first,
            "energy_shift": energy,
            "trotter_error": error_section(self.error),
            "hamiltonian": hamiltonian,
        }
        estimate = sections["trotter_error"].facts["estimate"]
        if doubts := doubts_among(self.notes, has_target=self._target_is_given):
            verdict = doubt_verdict(doubts, approximates=approximates)
            # The Floquet Hamiltonian is that of the gates, whatever they stand for.
            hamiltonian.tables.insert(0, Table("The series", [], notes=[self._floquet.verdict]))
        else:
            known = {"approximates": approximates, "has_state": has_product_state(self._experiment)}
            figures = error_verdict(self._problem, fidelity, estimate, **known)
            verdict = [figures, self._floquet.verdict]
        circuit = circuit_section(self._experiment)
        tables = [Table("Verdict", [], notes=verdict), *circuit.tables]
        facts = {"verdict": " ".join(verdict), "is_trusted": self.is_trusted, **circuit.facts}
        for key, section in sections.items():
            tables += section.tables
            facts[key] = section.facts
        return Section(tables, facts)

    def _tables(self) -> list[Table]:
        return self._contents.tables
