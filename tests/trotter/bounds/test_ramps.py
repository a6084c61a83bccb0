"""Each term of the bound has a case in which it alone is the error."""

from functools import reduce

import numpy as np
import pytest

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.trotter.bounds import ramps
from qiskit_replica.trotter.bounds.period_series import Approximation
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp, ramp_bound, spectra_along
from tests.dense import as_terms, both_norms, conjugate, evolution, evolve, norm, pauli_sum


def bound_and_truth(rows, *, allowance=0.0):
    """Each row has a period's true Hamiltonian, the Z that is claimed, T, S and the periods."""
    steps, approximations, frames, circuits, targets = [], [], [], [], []
    for true, claimed, target, frame, reps in rows:
        steps.append(Problem(as_layering(evolution(reps * target, 1.0, 1, reps))))
        miss = Norms(*both_norms(evolve(true) - evolve(claimed)))
        approximations.append(Approximation(1, as_terms(claimed), miss, 0.0))
        frames.append(as_terms(frame))
        circuits.append(evolve(reps * true))
        targets.append(evolve(reps * target))
    ramp = Ramp(steps)
    ramp.framed = ramp_bound(steps, approximations, frames, allowance)
    circuit, exact = (reduce(np.matmul, each[::-1]) for each in (circuits, targets))
    return np.array(ramp.by_frame), both_norms(circuit - exact)


def tilted(angle, size):
    """A Hamiltonian that the frame ``angle Y`` turns into ``size Z``, that target and the frame."""
    hamiltonian = pauli_sum(Z=size * np.cos(2 * angle), X=size * np.sin(2 * angle))
    return hamiltonian, hamiltonian, pauli_sum(Z=size), pauli_sum(Y=angle)


@pytest.mark.parametrize("angles", [[0.01], [0.01, -0.02], [0.01, -0.02, 0.03, -0.01]])
def test_every_change_of_frame_counts(angles):
    # A half turn in each step makes all the changes add up.
    bound, true = bound_and_truth([(*tilted(angle, np.pi / 6), 3) for angle in angles])
    assert np.all(true <= bound)
    assert bound == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_changes_with_lopsided_spectra_count_on_their_longer_side(sign):
    parts = [pauli_sum(XX=sign), pauli_sum(XX=sign, YY=sign), pauli_sum(XX=sign, YY=sign, ZZ=sign)]
    target = pauli_sum(ZZ=0.1)
    steps = [Problem(as_layering(evolution(target, 1.0)))] * 3
    exact = [Approximation(1, as_terms(target), Norms(0.0, 0.0), 0.0)] * 3
    # Three changes reach 1 on either side, and the last, back to no frame, 1 or 3.
    assert ramp_bound(steps, exact, list(map(as_terms, parts)), 0.0).bounded.spectral == (
        pytest.approx(6)
    )


def test_every_residual_counts_in_every_period():
    z = pauli_sum(Z=1)
    rows = [(a * z, a * z, b * z, 0 * z, n) for a, b, n in ((0.101, 0.1, 3), (0.204, 0.2, 5))]
    bound, true = bound_and_truth(rows)
    assert np.all(true <= bound)
    assert bound == pytest.approx(0.023)


def test_every_certificate_counts_in_every_period():
    z = pauli_sum(Z=1)
    rows = [(a * z, b * z, b * z, 0 * z, n) for a, b, n in ((0.101, 0.1, 3), (0.204, 0.2, 5))]
    bound, true = bound_and_truth(rows)
    assert np.all(true <= bound)
    assert bound == pytest.approx(0.023, rel=1e-4)


def test_both_conjugations_count_what_they_leave_out():
    z, frame = pauli_sum(Z=0.1), pauli_sum(Y=0.01)
    bound, _ = bound_and_truth([(z, z, z, frame, 1000)] * 2, allowance=1.0)
    residual = 2 * 0.1 * np.sin(0.01)
    assert np.all(bound >= 2000 * residual)
    assert bound == pytest.approx(2000 * residual + 0.02, rel=1e-3)


@pytest.mark.parametrize("kick", [0.0, 1e-4])
def test_the_global_phases_of_the_steps_add_up_with_their_signs(kick):
    operator = pauli_sum(Z=0.1, X=kick)
    layering = as_layering(evolution(operator, 1.0))
    ramp = Ramp([Problem(layering, as_terms(operator + pauli_sum(I=c))) for c in (0.5, -0.2)])
    for bound in ramp.textbook, ramp.bounds, ramp.by_frame if kick else ramp.bounds:
        assert bound == pytest.approx((2 * np.sin(0.15),) * 2, rel=1e-3)


@pytest.mark.parametrize(("allowance", "worked_out"), [(0.1, 4), (0.0, 20)])
def test_interpolated_spectra_hold_the_true_ones(monkeypatch, allowance, worked_out):
    # The sizes are concave, so the mean of two neighbours alone would fall short.
    operators = [
        as_terms(np.sin(0.3 + k / 15) * pauli_sum(XX=1, YY=1, ZZ=k / 100 + 0.5)) for k in range(20)
    ]
    seen, bounds = [], ramps.spectrum_bounds
    monkeypatch.setattr(ramps, "_ANCHORS", 3)
    monkeypatch.setattr(ramps, "spectrum_bounds", lambda *a: seen.append(1) or bounds(*a))
    true = [np.linalg.eigvalsh(operator.matrix())[[0, -1]] for operator in operators]
    margins = (spectra_along(operators, allowance) - true) * [-1, 1]
    assert 0 < margins.min() < margins.max() < 2 * allowance + 1e-12
    assert len(seen) == worked_out


def test_the_rounding_of_every_step_counts():
    steps = [Problem(as_layering(evolution(pauli_sum(Z=angle), 1.0))) for angle in (1e9, 3e9)]
    assert Ramp(steps).bounds.spectral >= 4e9 * np.finfo(float).eps


def test_the_commutator_bounds_of_the_steps_add_up():
    gates = [evolution(pauli_sum(X=a, Z=b), 1.0, 1, n) for a, b, n in ((0.1, 0.2, 2), (3, 4, 5))]
    ramp = Ramp([Problem(as_layering(gate)) for gate in gates])
    assert ramp.textbook == pytest.approx((0.1 * 0.2 / 2 + 3 * 4 / 5,) * 2)


def test_one_exact_step_does_not_make_the_ramp_exact():
    gates = [evolution(pauli_sum(X=0.1), 1.0), evolution(pauli_sum(X=0.1, Z=0.1), 1.0)]
    assert not Ramp([Problem(as_layering(gate)) for gate in gates]).is_exact


def test_steps_are_conjugated_together_and_keep_their_own_residuals(monkeypatch):
    calls, residual = [], ramps.frame_residual
    monkeypatch.setattr(
        ramps, "frame_residual", lambda *a, **k: calls.append(1) or residual(*a, **k)
    )
    # The second step has no residual at all, and the third leaves a qubit alone.
    targets = [pauli_sum(ZZ=0.1, XI=0.2), pauli_sum(ZZ=0.3), pauli_sum(ZI=0.2), pauli_sum(IX=0.1)]
    frames = [pauli_sum(YI=0.02), pauli_sum(ZI=0.1), pauli_sum(YI=0.03), pauli_sum(ZY=0.01)]
    steps = [Problem(as_layering(evolution(target, 1.0))) for target in targets]
    exact = [Approximation(1, step.target, Norms(0.0, 0.0), 0.0) for step in steps]
    found = ramp_bound(steps, exact, list(map(as_terms, frames)), 1e-14)
    assert len(calls) == 1
    for rho, target, frame in zip(found.residuals, targets, frames, strict=True):
        expected = conjugate(target, frame / 2) - conjugate(target, -frame / 2)
        assert norm(rho.matrix() - expected) < 1e-13


def test_what_a_conjugation_leaves_out_counts_in_the_periods_of_its_own_step():
    z, frame = pauli_sum(Z=0.1), pauli_sum(Y=0.01)
    bound, _ = bound_and_truth([(z, z, z, frame, 10), (z, z, z, 2 * frame, 1000)], allowance=1.0)
    assert bound == pytest.approx(0.2 * (10 * 0.01 + 1000 * 0.02) + 0.04, rel=1e-3)
