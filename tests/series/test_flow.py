"""The solver of one mode, against the closed form and against its own equations."""

import numpy as np
import pytest
from numpy.polynomial import Legendre

import qiskit_replica as qr
from qiskit_replica.algebra.interface import Modes
from qiskit_replica.series import flow

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(100)
TIMES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def solve(frequency, source, mean):
    """``Y`` as a polynomial in ``s``, and the defect that the solver reports."""
    modes = Modes(
        frequencies=np.array([frequency]),
        amplitudes=np.array([source], dtype=complex),
        constants=np.array([mean], dtype=complex),
        scales=np.ones(1),
        qubits=lambda _: (0,),
    )
    rows, report = flow.solve_flow(modes, 1, only_start=False, listed=1)
    return Legendre(rows[0], domain=(0, 1)), report.defect


def miss(solution, frequency, source, mean):
    """What the certificate has to charge for a solution: the residuals of its two equations."""
    residual = solution.deriv() - 1j * frequency * solution - Legendre(source, domain=(0, 1))
    return (WEIGHTS * (1 - TIMES)) @ abs(residual(TIMES)) + abs(WEIGHTS @ solution(TIMES) - mean)


@pytest.mark.parametrize("frequency", [0.0, 1e-9, 0.7, -5.0, 40.0])
def test_a_free_mode_is_a_wave_to_machine_precision(frequency):
    solution, defect = solve(frequency, [0.0], 1.0)
    exact = np.exp(1j * frequency * (TIMES - 0.5)) / np.sinc(frequency / (2 * np.pi))
    assert abs(solution(TIMES) - exact).max() < 1e-13 * abs(exact).max()
    assert defect < 1e-12


@pytest.mark.parametrize("frequency", [0.0, 1e-3, 3.0])
def test_a_source_of_high_degree_is_integrated_whole(frequency):
    source = np.random.default_rng(0).normal(size=12)
    solution, defect = solve(frequency, source, 0.5j)
    assert miss(solution, frequency, source, 0.5j) <= defect + 1e-12
    assert (defect < 1e-12) == (frequency == 0)


@pytest.mark.parametrize(("source", "mean"), [([0.0], 1.0), ([1.0, 2j, -1.0], 0.0)])
@pytest.mark.parametrize("frequency", [0.5, -3.0, 9.0])
def test_the_defect_covers_a_short_legendre_series(monkeypatch, frequency, source, mean):
    monkeypatch.setattr(flow, "_LOG_LEGENDRE_CUTOFF", -5)
    solution, defect = solve(frequency, source, mean)
    missed = miss(solution, frequency, source, mean)
    assert 1e-7 < missed <= defect < 30 * missed


def test_a_cancelled_numerator_on_a_pole_is_dropped_and_charged():
    solution, defect = solve(2 * np.pi, [0.0], 5e-12)
    assert not solution.coef.any()
    assert defect == pytest.approx(5e-12, rel=1e-6, abs=0)
    with pytest.raises(qr.ResonanceError, match=r"frequency 2\*pi"):
        solve(2 * np.pi, [0.0], 1e-3)
