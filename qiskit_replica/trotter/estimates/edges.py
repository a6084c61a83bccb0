"""Mending the edge of a patch whose gates were made for neighbours that it lacks.

Fitted gates cancel each other's errors. Cut out of their circuit, those at the edge of a patch err
far more than any part of the whole, and would raise a false alarm. So their angles are fitted anew.
Those of the core stay as they are, and so does their error.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import Evolution
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.traces import random_states
from qiskit_replica.trotter.fitting.least_squares import SumOfSquares
from qiskit_replica.trotter.fitting.residuals import Aim, Residual

_MENDING_ITERATIONS, _USUAL_ITERATIONS = 30, 8
"""The most iterations for an edge, and what it takes as a rule."""

_AMPLITUDES_PER_ANGLE = 8
"""With fewer, the fit would learn its random states."""

_MENDING_SEED = 2
"""That of those states, which neither a design's fit nor the check that follows has."""


def mending_work(patch: Dynamics, loose: Array) -> float:
    """What ``with_mended_edge`` takes as a rule. It is infinite if the gates cannot be fitted."""
    if not len(loose):
        return 0.0
    work = patch.state_work
    for step in patch.steps:
        if step.layering.inseparable.any():
            return np.inf
        coordinates = _coordinates(step, loose)
        states = np.empty((_states_for(step, coordinates), 2**step.num_qubits), dtype=complex)
        residual = Residual(step.layering.terms, coordinates, Aim(states, states))
        work += _USUAL_ITERATIONS * residual.work
    return work


def with_mended_edge(patch: Dynamics, loose: Array) -> Dynamics:
    """The patch with new angles for the gates on some qubits, which suit each step's target."""
    is_single = len(patch.steps) == 1 == patch.steps[0].reps
    state = patch.state_vector() if is_single and patch.state is not None else None
    return Dynamics(tuple(_mended(step, loose, state) for step in patch.steps), patch.state)


def _mended(step: Problem, loose: Array, state: Array | None) -> Problem:
    terms, coordinates = step.layering.terms, _coordinates(step, loose)
    if state is None:
        random = np.random.default_rng(_MENDING_SEED)
        inputs = random_states(random, step.num_qubits, _states_for(step, coordinates))
    else:
        inputs = state[:, None]
    inputs = inputs / np.linalg.norm(inputs)
    aim = Aim(inputs.T, Evolution(step.target)(inputs).T, is_phase_free=state is not None)
    scales = np.where(coordinates < 0, terms.coefficients, 1.0)
    residual = Residual(replace(terms, coefficients=scales), coordinates, aim)
    found = SumOfSquares([residual], len(terms)).minimised(terms.coefficients, _MENDING_ITERATIONS)
    layering = replace(step.layering, terms=replace(terms, coefficients=found.point))
    return Problem(layering, step.target.scaled(step.reps))


def _coordinates(step: Problem, loose: Array) -> Array:
    """Each rotation's number if it is on a loose qubit, and else -1."""
    terms = step.layering.terms
    is_loose = np.bincount(terms.rows, np.isin(terms.qubits, loose), len(terms)) > 0
    return np.where(is_loose, np.arange(len(terms)), -1)


def _states_for(step: Problem, coordinates: Array) -> int:
    return 1 + (_AMPLITUDES_PER_ANGLE * int(np.count_nonzero(coordinates >= 0)) >> step.num_qubits)
