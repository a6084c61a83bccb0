import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from qiskit_replica.pauli.threads import THREADS_VARIABLE, serial_blas
from qiskit_replica.trotter.estimates.rotations import RotationMasks
from qiskit_replica.trotter.fitting import least_squares
from qiskit_replica.trotter.fitting.least_squares import SumOfSquares
from qiskit_replica.trotter.fitting.residuals import Aim, Residual
from tests.dense import as_terms

STRINGS = as_terms(SparsePauliOp(["IIX", "IZZ", "IXI", "ZZI", "YII", "XYI"]))


def overlapping(hidden):
    """Residuals that vanish at a hidden point. Each shares half its coordinates with the next."""
    states, residuals = np.eye(8, dtype=complex) / np.sqrt(8), []
    for first in range(0, len(hidden) - 5, 3):
        coordinates = first + np.arange(6)
        expected = RotationMasks.of(STRINGS).rotated(hidden[coordinates], states)
        residuals.append(Residual(STRINGS, coordinates, Aim(states, expected)))
    return SumOfSquares(residuals, len(hidden))


def test_a_hidden_point_is_found_to_double_precision_and_unused_coordinates_stay():
    hidden = np.random.default_rng(0).uniform(-0.5, 0.5, 31)
    point, loss = overlapping(hidden).minimised(np.full(31, 0.1), 8)
    assert point[:30] == pytest.approx(hidden[:30], abs=1e-12)
    assert point[30] == 0.1
    assert loss < 1e-24


def test_a_restraint_keeps_the_point_near_its_start_and_enough_ends_the_fit():
    hidden, start, work = np.full(6, 0.01), np.zeros(6), []
    # The curvature is 1 for each angle, so a restraint of 1 stops half way.
    point, _ = overlapping(hidden).minimised(start, 20, restraint=1.0)
    assert point == pytest.approx(hidden / 2, rel=0.05)
    overlapping(hidden).minimised(start, 20, enough=1e-8, spend=work.append)
    assert len(work) == 1


def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    monkeypatch.setattr(least_squares, "_THREADED_WORK", 0)
    squares, points = overlapping(np.random.default_rng(1).uniform(-1, 1, 60)), []
    for threads in "135":
        monkeypatch.setenv(THREADS_VARIABLE, threads)
        with serial_blas():
            points.append(squares.minimised(np.zeros(60), 3).point.tobytes())
    assert len(set(points)) == 1
