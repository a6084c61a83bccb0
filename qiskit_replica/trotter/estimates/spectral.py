"""The Trotter error itself: as an operator, and as a norm on few enough qubits."""

from __future__ import annotations

import math
import warnings

import numpy as np

from qiskit_replica.exceptions import ConvergenceWarning, SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import (
    MAX_MATRIX_QUBITS,
    evolution_distance,
    krylov_norm,
    matrix_norm,
)
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.period_series import Approximation
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.estimates.dynamics import MAX_ESTIMATE_QUBITS, Dynamics

_ROUGH_SHARE, _ROUGH_FLOOR = 0.1, 1e-12
"""The operator is rough if the series may miss this share of it. Below the floor is rounding."""

_LANCZOS_STATES, _SMALL_WORK = 40, 4e8
"""About how many states a norm takes, and the work of a second, which is not worth saving."""

_ESTIMATE_ACCURACY = 0.01
"""The series is used only if its certificate is within this share of the result."""

_CERTIFICATE_FLOOR = 1e-11
"""A certificate this small is mostly rounding, and simulating the gates would do no better."""

_MATRIX_SHARE, _STATE_SHARE = 1e-7, 1e-2
"""The certificate that is asked for, as a share of ``Z - T``. High orders are cheap where matrices
fit, and dear on the wider circuits that take state vectors."""

_BOUND_OVER_ERROR = 4
"""The bound is seldom more than this many times the error. If it is, a second pass follows."""

_DROPPED_SHARE = 1e-3
"""State vectors skip the smallest strings, up to this share of the expected error in 2-norm.
It must stay well below the accuracy, as the spectral norm is the larger."""


def accurate_series(problem: Problem, goal: float = math.inf) -> Approximation:
    """The series past what the bound needs: to seven digits of ``Z - T`` if that is cheap."""
    share = _MATRIX_SHARE if len(active_qubits(problem)) <= MAX_MATRIX_QUBITS else _STATE_SHARE
    return problem.framed.series.reach(problem.target, share, goal / (share * problem.reps))


def active_qubits(problem: Problem | Ramp) -> np.ndarray:
    """The qubits that the circuit or the target acts on."""
    return np.unique(Dynamics(problem.steps).terms.qubits)


def estimate(problem: Problem | Ramp) -> tuple[float, str]:
    """The spectral error, and whether it came from the ``"series"`` or from the ``"gates"``."""
    if problem.is_exact:
        return problem.phase_error, "series"
    qubits, reps = active_qubits(problem), problem.reps
    if len(qubits) > MAX_ESTIMATE_QUBITS:
        raise SizeLimitError(
            f"The circuit acts on {len(qubits)} qubits, and estimate() is limited to "
            f"{MAX_ESTIMATE_QUBITS}. Use bound, average_bound, fidelity or observable_error, which "
            "work at any width."
        )
    if isinstance(problem, Ramp):
        # With no repeats to skip, the gates are quicker than a Hamiltonian for each step.
        return simulated_error(problem), "gates"
    # The accuracy needed depends on the answer, so the bound serves as a first guess of it.
    guess = min(problem.bounds.spectral, 2.0) / _BOUND_OVER_ERROR
    for _ in range(2):
        series = accurate_series(problem, _ESTIMATE_ACCURACY * guess)
        doubt = reps * series.certificate.spectral
        if doubt > max(_BOUND_OVER_ERROR * _ESTIMATE_ACCURACY * guess, _CERTIFICATE_FLOOR):
            break
        value = _error_by_series(problem, series.hamiltonian, guess)
        # A value far below the guess may have lost strings that matter at its own size.
        if value > guess / 2 and doubt <= _ESTIMATE_ACCURACY * value:
            return value, "series"
        if value < _CERTIFICATE_FLOOR / _ESTIMATE_ACCURACY and doubt <= _CERTIFICATE_FLOOR:
            return value, "series"
        guess = value / 2
    return simulated_error(problem), "gates"


def _error_by_series(problem: Problem, hamiltonian: Terms, expected: float) -> float:
    qubits, whole = active_qubits(problem), hamiltonian.scaled(problem.reps)
    if len(qubits) > MAX_MATRIX_QUBITS:
        # The cost goes with the number of strings, and most of them do not matter.
        whole = whole.largest(len(whole))
        tails = np.cumsum(np.square(whole.coefficients[::-1]))[::-1]
        whole = whole.take(np.sqrt(tails) > _DROPPED_SHARE * expected)
    target = problem.target.scaled(problem.reps).plus_identity(-problem.phase_gap)
    return evolution_distance(whole.on(qubits), target.on(qubits))


def simulated_error(problem: Problem | Ramp) -> float:
    """The spectral error from a simulation of the gates: by matrices, or from below by Lanczos."""
    dynamics = Dynamics(problem.steps).restricted(active_qubits(problem))
    if dynamics.rounding >= 1:
        raise SizeLimitError(
            f"Over {problem.reps:.3g} periods, rounding may outgrow the state itself, so the error "
            "cannot be simulated. Pass fewer periods."
        )
    phase_factor = np.exp(-1j * problem.phase_gap)
    # Matrices are exact, and worth their cost once. A ramp would pay it in every step.
    once = len(dynamics.steps) == 1 and dynamics.num_qubits <= MAX_MATRIX_QUBITS
    if once or dynamics.matrix_work <= max(_SMALL_WORK, _LANCZOS_STATES * dynamics.state_work):
        circuit, target = dynamics.matrices()
        return matrix_norm(phase_factor * circuit - target)
    dynamics.require_simulable()

    def difference(state: Array) -> Array:
        there_and_back = dynamics.run_target(dynamics.run_circuit(state), backwards=True)
        return np.asarray(phase_factor * there_and_back - state)

    return krylov_norm(difference, dynamics.num_qubits)


def error_operator(problem: Problem) -> Terms:
    """The Floquet Hamiltonian of all periods less the target, with a warning if it is rough."""
    if problem.is_exact:
        return problem.gap.plus_identity(problem.phase_gap)
    series = accurate_series(problem)
    error = series.hamiltonian.minus(problem.target)
    doubt = series.certificate.frobenius
    if problem.framed.series.obstacle == "size":
        doubt = min(doubt, series.last_term)
    if doubt > _ROUGH_SHARE * error.norm(2) + _ROUGH_FLOOR:
        message = (
            f"The series stops at order {series.order} and may miss {doubt:.3g} of a step's "
            f"error, whose 2-norm is {error.norm(2):.3g}, so the operator is rough. The bounds "
            "still hold; shorter steps make the series converge."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return error.scaled(problem.reps).plus_identity(problem.phase_gap)
