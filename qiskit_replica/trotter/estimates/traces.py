"""The fidelity of a circuit on few qubits, from the trace of ``V^-1 U`` or from one state."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.budget import require_memory
from qiskit_replica.pauli.threads import serial_blas
from qiskit_replica.trotter.estimates.dynamics import Dynamics

_STANDARD_ERRORS = 3.0
"""An uncertainty is this many standard errors, which from 8 samples cover 49 cases in 50."""

SCATTERING_STATES = 8
"""Fewer states than this do not show their own scatter."""

_AMPLITUDES_AT_ONCE = 1 << 16
"""States are run together up to this many amplitudes. More would spill out of the cache."""

_COPIES_OF_A_STATE = 8
"""How many arrays of that size are alive at once, for the check of the memory."""


class Loss(NamedTuple):
    """``-ln F``, and how far off it may be.

    Attributes:
        saturated: Whether ``F`` was too small to resolve, so that ``value`` is a lower limit.
    """

    value: float
    uncertainty: float
    saturated: bool = False


def samples_for(dynamics: Dynamics, amplitudes: int) -> int:
    """How many states have so many amplitudes in all. The precision goes with their square root."""
    return 1 if dynamics.state is not None else max(1, amplitudes >> dynamics.num_qubits)


def random_states(random: np.random.Generator, num_qubits: int, count: int) -> Array:
    """Columns of random phases, whose mean of ``<W>`` is the trace of ``W``."""
    return np.exp(2j * np.pi * random.random((2**num_qubits, count)))


@serial_blas()
def traced_loss(dynamics: Dynamics) -> Loss:
    """The loss from the whole matrices, exact to rounding."""
    if dynamics.rounding >= 1:  # So many periods leave nothing of the matrices.
        return Loss(0.0, 0.0, saturated=True)
    circuit, target = dynamics.matrices()
    if dynamics.state is not None:
        circuit, target = circuit @ dynamics.state_vector(), target @ dynamics.state_vector()
    return _loss_from(*_compared(circuit.reshape(-1, 1), target.reshape(-1, 1)), dynamics)


@serial_blas()
def sampled_loss(dynamics: Dynamics, samples: int, *, seed: int = 0) -> Loss:
    """The loss from random states, or that of the one state of interest."""
    dimension, random = 2**dynamics.num_qubits, np.random.default_rng(seed)
    require_memory(16 * _COPIES_OF_A_STATE * dimension, f"A state of {dynamics.num_qubits} qubits")
    batch, parts = max(1, _AMPLITUDES_AT_ONCE // dimension), []
    for start in range(0, samples, batch):
        if dynamics.state is None:
            states = random_states(random, dynamics.num_qubits, min(batch, samples - start))
        else:
            states = dynamics.state_vector()[:, None]
        parts.append(_compared(dynamics.run_circuit(states), dynamics.run_target(states)))
    phases, deficits = np.hstack(parts)
    loss = _loss_from(phases, deficits, dynamics)
    if dynamics.state is not None or samples >= SCATTERING_STATES or loss.saturated:
        return loss
    # This is the standard error if V^-1 U has Gaussian phases.
    noise = 2 * math.sinh(loss.value / 2) * math.sqrt(2 / (samples * dimension))
    return Loss(loss.value, max(loss.uncertainty, _STANDARD_ERRORS * noise))


def _compared(circuit: Array, target: Array) -> tuple[Array, Array]:
    """For each column, the phase of the overlap, and 1 less its modulus.

    The latter is half the squared distance of the aligned states, which keeps its digits when the
    overlap is 1 to rounding.
    """
    phases = np.angle(np.sum(target.conj() * circuit, axis=0))
    distances = np.linalg.norm(circuit - np.exp(1j * phases) * target, axis=0)
    return phases, np.square(distances / np.linalg.norm(target, axis=0)) / 2


def _loss_from(phases: Array, deficits: Array, dynamics: Dynamics) -> Loss:
    """The loss of the mean of the overlaps ``(1 - deficit) exp(i phase)``."""
    mean_phase = np.angle(np.sum((1 - deficits) * np.exp(1j * phases)))
    deficits = deficits + (1 - deficits) * 2 * np.square(np.sin((phases - mean_phase) / 2))
    deficit, rounding = float(deficits.mean()), dynamics.rounding
    doubt = rounding * (math.sqrt(2 * deficit) + rounding)
    if len(deficits) > 1:
        doubt += _STANDARD_ERRORS * float(deficits.std(ddof=1)) / math.sqrt(len(deficits))
    if deficit + doubt >= 1:
        return Loss(-2 * math.log(min(1.0, abs(1 - deficit) + doubt)), 0.0, saturated=True)
    return Loss(-2 * math.log1p(-deficit), -2 * math.log1p(-doubt / (1 - deficit)))
