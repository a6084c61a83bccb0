"""From a circuit as it is run, with its preparation and measurements, to a report."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from qiskit_replica._options import option
from qiskit_replica.circuits.drift import with_drift_strings
from qiskit_replica.circuits.kicked import (
    Circuitlike,
    KickedCircuit,
    as_experiment,
    as_layering,
    describe,
)
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files import save_hamiltonian
from qiskit_replica.files.inputs import opened, refuse_overwriting
from qiskit_replica.files.text import FilePath
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.report.expectations import Expectations, expectations
from qiskit_replica.report.findings import Report
from qiskit_replica.report.floquet import FloquetFinding
from qiskit_replica.series.synthesis import Request
from qiskit_replica.series.truncation import TruncatedSeries
from qiskit_replica.trotter.arguments import problem_of, read_target
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.error import TrotterError

_DEFAULT_ORDER, _DEFAULT_STRINGS = 6, 400_000
"""Unless an order is given, the series stops here at the latest, so that a report takes seconds."""


def analyze(
    x: Circuitlike | FilePath,
    *,
    target: Any = None,
    preparation: int | None = None,
    reps: int | None = None,
    parameters: Values | None = None,
    observable: Any = None,
    state: Any = None,
    order: int | Literal["auto"] | None = None,
    branch: Literal["continuous", "folded"] = "continuous",
    drift: Any = None,
    threshold: float = 0.0,
    output: FilePath | None = None,
    progress: bool = False,
) -> Report:
    """Find the evolution in an experiment, and report its Trotter error and Floquet Hamiltonian.

    The preparation, the readout and the final measurements are set aside. Of the Hamiltonians that
    the remaining gates could stand for, the one with the smallest angles is assumed, and shown.
    Steps that have the same gates with other angles are a ramp, whose target is the product of
    theirs. The report's ``is_trusted`` says whether the gates leave any doubt about all this.

    Args:
        x: A ``QuantumCircuit``, a ``PauliEvolutionGate``, a ``KickedCircuit``, a ``Period``, or
            the path of an OpenQASM or QPY file.
        target: The generator that the evolution should have: the Hamiltonian times the time.
        preparation: How many leading instructions to set aside. By default they are found.
        reps: The number of periods. 1 reads everything after the preparation as one step.
        parameters: Numbers for the parameters of ``x``, by name or by ``Parameter``.
        observable: An operator, or a list of them, whose expectation values' errors are reported
            too. Each may be laid out, as for an Estimator, or be text such as ``"Z0 Z1"`` or the
            path of a Hamiltonian file.
        state: Where those expectation values start: a bit string (qubit 0 last), a preparation
            circuit or a ``Statevector``. By default it is the circuit's own preparation.
        order: The order of the series, or ``"auto"``. By default it is the best one up to 6.
        branch: ``"folded"`` reduces the angles first, as in ``synthesize``.
        drift: The drift's kinds of string, such as ``"ZZ,Z"``; ``"none"``; or an operator with
            its strings. By default it is chosen.
        threshold: Drop the terms of one period up to this size. They count in the error bound.
        output: A file to write the Floquet Hamiltonian to, in the stored format.
        progress: Whether to show a progress bar.

    Raises:
        ReplicaError: The input cannot be read, or an option does not fit it.
        ResonanceError: The ``order`` or ``output`` that was asked for has a pole.
        SizeLimitError: It does not fit.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h([0, 1])
    >>> for _ in range(10):
    ...     _ = circuit.rx(0.02, [0, 1]), circuit.rzz(0.2, 0, 1)
    >>> circuit.measure_all()
    >>> report = analyze(circuit)
    >>> [(label, round(value.real, 6)) for label, value in report.target.to_list()]
    [('IX', 0.1), ('XI', 0.1), ('ZZ', 1.0)]
    >>> round(report.error.estimate(), 3)
    0.017
    """
    request = Request.checked(
        "auto" if order is None else order, branch=branch, threshold=threshold, progress=progress
    )
    if order is None:
        request = replace(request, max_strings=_DEFAULT_STRINGS, highest=_DEFAULT_ORDER)
    if state is not None and observable is None:
        raise ReplicaError(
            f"{option('state')} is where an observable starts from. "
            f"Give {option('observable')} too."
        )
    for source in x, *(observable if isinstance(observable, list | tuple) else [observable]):
        refuse_overwriting(source, output)
    meant = read_target(target)
    x = opened(x)
    experiment = as_experiment(
        x, preparation=preparation, reps=reps, parameters=parameters, target=meant
    )
    layering = _with_drift(experiment.layering, drift)
    steps = [problem_of(step, None) for step in experiment.steps]
    error = TrotterError(Ramp(steps) if steps else problem_of(layering, meant))
    observed = Expectations()
    if observable is not None:
        observed = expectations(x, experiment, error, observable, state)
    floquet = FloquetFinding(layering, request)
    # The Trotter error does not depend on this series, so it is missed only if it was asked for.
    if order is not None:
        floquet.required()
    if output is not None:
        _save(floquet.required(), output)
    experiment = replace(experiment, layering=layering)
    return Report(experiment, error, floquet, meant is not None, observed)


def _with_drift(layering: Layering, drift: Any) -> Layering:
    """Take as drift an operator's strings, or those whose letters make one of the listed kinds."""
    if drift is None:
        return layering
    if not isinstance(drift, str):
        return as_layering(KickedCircuit(layering).with_drift(drift))
    if drift.lower() == "none":
        return layering.without_drift()
    strings = layering.strings[0]
    kinds = ["".join(sorted(letter for _, letter in pauli)) for pauli, _ in strings.pairs()]
    wanted = ["".join(sorted(kind.strip().upper())) for kind in drift.split(",")]
    if not set(wanted) <= set(kinds):
        raise ReplicaError(
            f"The drift is {drift!r}, but the circuit's strings are {describe(strings)}. "
            "List some of those kinds, with commas between them."
        )
    return with_drift_strings(layering, strings.take(np.isin(kinds, wanted)))


def _save(series: TruncatedSeries, path: FilePath) -> None:
    metadata = {
        "order": series.order,
        "branch": series.branch,
        "reps": series.given.reps,
        "error_bound": min(2.0, series.uncapped_bound),
    }
    save_hamiltonian(series.hamiltonian.to_sparse_observable(), path, metadata=metadata)
