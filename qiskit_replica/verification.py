"""Checking a Floquet Hamiltonian against Aer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit

from qiskit_replica._display import Printable, Table
from qiskit_replica.circuits.kicked import (
    Circuitlike,
    KickedCircuit,
    as_layering,
    operator_terms,
    require_width,
)
from qiskit_replica.circuits.periods.finding import Period
from qiskit_replica.circuits.reading.binding import bind
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.series.expansion import Expansion, as_truncated_series
from qiskit_replica.simulation import AerCircuit, plain_gates, require_simulable


@dataclass(frozen=True, repr=False)
class Verification(Printable):
    r"""What ``verify`` measured.

    Attributes:
        distance: :math:`\|U - e^{-iH_F}\|`, global phase included.
        error_bound: The expansion's own bound.
        within_bound: Whether the distance is within it, allowing for the simulation's rounding.
        method: How the distance was found.
        observable_distance: :math:`\|U^\dagger A U - e^{iH_F} A e^{-iH_F}\|`, if an observable
            was given.
    """

    distance: float
    error_bound: float
    within_bound: bool
    method: str
    observable_distance: float | None = None

    def _table(self) -> Table:
        rows: list[tuple[str, object]] = [
            ("distance", self.distance),
            ("error bound", self.error_bound),
            ("within bound", "yes" if self.within_bound else "NO"),
        ]
        if self.observable_distance is not None:
            rows.append(("observable distance", self.observable_distance))
        return Table(f"Check on Aer ({self.method})", rows)


def verify(
    x: Circuitlike,
    expansion: Expansion,
    *,
    observable: Any = None,
    parameters: Values | None = None,
) -> Verification:
    r"""Measure :math:`\|U - e^{-iH_F}\|`, with :math:`U` from Aer's simulation of the real gates.

    Up to 10 qubits Aer builds the unitary, and the norm is exact. From there to 20 it runs state
    vectors, and the norm is a Lanczos estimate from below, usually within 1%.

    Args:
        x: What was given to ``synthesize``.
        expansion: What it returned.
        observable: An operator :math:`A` whose evolution is compared too. For a local one, that
            distance does not grow with the number of qubits.
        parameters: Numbers for the parameters of ``x``, by name or by ``Parameter``.

    Returns:
        The distance, beside the expansion's own bound.

    Raises:
        ReplicaError: The expansion or the observable has another width than ``x``.
        SizeLimitError: The circuit is too wide or too long to simulate.

    >>> import qiskit_replica as qr
    >>> kicked = qr.kicked_ising([(i, (i + 1) % 8) for i in range(8)], coupling=0.6, field=0.05)
    >>> check = verify(kicked, qr.synthesize(kicked, order=3))
    >>> f"{check.distance:.3e}", check.within_bound
    ('8.826e-06', True)
    """
    if not isinstance(expansion, Expansion):
        raise ReplicaError(
            f"The expansion is a {type(expansion).__name__}. Pass the result of synthesize."
        )
    layering = as_layering(x, parameters)
    width = layering.num_qubits
    require_width("expansion", expansion.kicked.num_qubits, "circuit", width)
    local = None if observable is None else operator_terms(observable, "observable", width)
    if isinstance(x, KickedCircuit):
        gates = AerCircuit.from_layering(layering)
    else:
        require_simulable(width, len(layering.terms) * layering.reps)
        if isinstance(x, Period):
            circuit, reps = x.period, x.reps
        elif isinstance(x, QuantumCircuit):
            circuit, reps = x, 1
        else:
            circuit, reps = QuantumCircuit(width).compose(x), 1
        gates = AerCircuit(plain_gates(bind(circuit, parameters)), reps)
    hamiltonian = as_truncated_series(expansion).hamiltonian
    distance = gates.distance(hamiltonian)
    return Verification(
        distance,
        expansion.error_bound,
        distance <= expansion.error_bound + gates.rounding,
        "unitary, exact norm" if gates.builds_unitary else "state vectors, Lanczos norm",
        None if local is None else gates.observable_distance(hamiltonian, local),
    )
