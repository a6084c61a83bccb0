"""The bound of a small system: the distance between two matrices, and what rounding may hide."""

from __future__ import annotations

import math

import numpy as np

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.pauli.states import matrix_norm
from qiskit_replica.pauli.threads import serial_blas
from qiskit_replica.trotter.estimates.dynamics import Dynamics


def rounding_allowance(dynamics: Dynamics) -> float:
    """What rounding may move a matrix by, if it moves all columns as far as it can, and alike."""
    return dynamics.rounding * math.sqrt(2**dynamics.num_qubits)


@serial_blas()
def matrix_bounds(dynamics: Dynamics) -> Norms:
    """The distance of some steps from their targets."""
    difference = np.subtract(*dynamics.matrices())
    frobenius = float(np.linalg.norm(difference)) / math.sqrt(len(difference))
    allowance = rounding_allowance(dynamics)
    return Norms(matrix_norm(difference) + allowance, frobenius + allowance)
