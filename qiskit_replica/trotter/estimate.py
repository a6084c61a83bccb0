"""The Trotter error itself, on few enough qubits for state vectors."""

from __future__ import annotations

import numpy as np

from qiskit_replica.algebra.states import MAX_MATRIX_QUBITS, evolution_distance
from qiskit_replica.algebra.terms import Terms
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.simulation import AerCircuit
from qiskit_replica.trotter.bound import Problem
from qiskit_replica.trotter.period import Approximation

MAX_ESTIMATE_QUBITS = 16


def accurate_series(problem: Problem) -> Approximation:
    """The series past what the bound needs: to seven digits of ``Z - T`` if that is cheap."""
    share = 1e-7 if problem.layering.num_qubits <= MAX_MATRIX_QUBITS else 1e-2
    goal = 0.01 * min(problem.bounds.frobenius, 1.0) / problem.reps
    return problem.framed.series.reach(problem.target, share, goal)


def active_qubits(problem: Problem) -> np.ndarray:
    """The qubits that the circuit or the target acts on."""
    return np.union1d(problem.layering.terms.qubits, problem.target.qubits)


def estimate(problem: Problem) -> tuple[float, str]:
    """The spectral error, and whether it came from the ``"series"`` or from the ``"gates"``."""
    if problem.is_exact:
        return problem.phase_error, "series"
    qubits, reps = active_qubits(problem), problem.reps
    if len(qubits) > MAX_ESTIMATE_QUBITS:
        raise SizeLimitError(
            f"The circuit acts on {len(qubits)} qubits, and estimate() is limited to "
            f"{MAX_ESTIMATE_QUBITS}. Use bound, average_bound or observable_error, which work at "
            "any width."
        )
    series, size = accurate_series(problem), min(problem.bounds.frobenius, 1.0)
    if reps * min(series.certificate.frobenius, series.last_term) > 0.01 * size:
        return simulated_error(problem), "gates"
    hamiltonian = series.hamiltonian
    if len(qubits) > MAX_MATRIX_QUBITS:
        # The cost goes with the number of strings, and most of them do not matter.
        hamiltonian = hamiltonian.largest(len(hamiltonian))
        tails = np.cumsum(np.square(hamiltonian.coefficients[::-1]))[::-1]
        hamiltonian = hamiltonian.take(reps * np.sqrt(tails) > 1e-3 * size)
    whole = hamiltonian.scaled(reps).on(qubits)
    return evolution_distance(
        whole, _whole_target(problem, -problem.phase_gap).on(qubits)
    ), "series"


def simulated_error(problem: Problem) -> float:
    """The spectral error from Aer's simulation of the gates."""
    qubits, layering = active_qubits(problem), problem.layering
    target = _whole_target(problem, layering.phase - problem.phase_gap).on(qubits)
    return AerCircuit.from_layering(layering.restricted(qubits)).distance(target)


def _whole_target(problem: Problem, phase: float) -> Terms:
    return problem.target.scaled(problem.reps).plus_identity(phase)
