"""Which series a bound takes, and how far."""

import numpy as np
import pytest

from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.trotter.bounds import frame_bound, period_series, series_orders
from qiskit_replica.trotter.bounds.problem import Problem
from tests.dense import both_norms, conjugate, evolution, pauli_sum, trotter_distance


@pytest.mark.parametrize(
    ("kick", "step", "with_drift"), [(0.9, 0.1, False), (0.1, 0.1, True), (0.9, 0.6, True)]
)
def test_the_drift_is_summed_only_if_it_is_heavy_or_the_step_is_long(kick, step, with_drift):
    layering = as_layering(evolution(pauli_sum(Z=1, X=kick), 10 * step, 2, 10))
    assert Problem(layering).framed.series.orders.layering.is_drift.any() == with_drift


def test_the_drift_takes_over_where_plain_bch_diverges(monkeypatch):
    monkeypatch.setattr(period_series, "_HEAVY_DRIFT", np.inf)
    monkeypatch.setattr(period_series, "_SHORT_PERIOD", np.inf)
    gate = evolution(pauli_sum(Z=1, X=0.001), 25.0, 2, 10)
    problem, true = Problem(as_layering(gate)), both_norms(trotter_distance(gate))
    assert problem.framed.series.orders.layering.is_drift.any()
    assert np.all(true <= problem.by_frame)
    assert problem.by_frame.spectral < 0.01


@pytest.mark.parametrize("fit_over_bound", [2, 1e-4])
def test_a_frame_fitted_at_a_lower_order_is_bounded_at_the_order_used(monkeypatch, fit_over_bound):
    monkeypatch.setattr(frame_bound, "_REFIT_FROM", np.inf)
    monkeypatch.setattr("qiskit_replica.trotter.bounds.frames._REMAINDER_SHARE", 1e-8)
    monkeypatch.setattr(frame_bound, "_FIT_OVER_BOUND", fit_over_bound)
    problem = Problem(as_layering(evolution(pauli_sum(Z=1, X=0.2), 10.0, 1, 50)))
    frame, used = problem.framed.frame, problem.framed.approximation
    half = 0.5 * frame.generator.to_sparse_pauli_op()
    residual = conjugate(used.hamiltonian.to_sparse_pauli_op(), half)
    residual -= conjugate(problem.target.to_sparse_pauli_op(), -half)
    computed = frame.residual.matrix()
    assert np.all(both_norms(computed) + both_norms(residual - computed) <= frame.per_period)


def test_more_effort_allows_higher_orders(monkeypatch):
    monkeypatch.setattr(series_orders, "MAX_BOUND_ORDER", 1)
    layering = as_layering(evolution(pauli_sum(Z=1, X=0.9), 3.0, 2, 10))
    usual, further = (Problem(layering, effort=effort).framed for effort in (1, 4))
    assert (usual.approximation.order, further.approximation.order) == (1, 5)
    assert further.total(10).spectral < usual.total(10).spectral


def test_a_certificate_that_cannot_be_finished_is_not_paid_for(monkeypatch):
    allowances, certificate = [], series_orders.leftover

    def ten_times_dearer(series, order, work):
        allowances.append(work)
        series.algebra.budget.spent += 2e5 * 10**order
        return certificate(series, order, work)

    monkeypatch.setattr(series_orders, "leftover", ten_times_dearer)
    series = Problem(as_layering(evolution(pauli_sum(Z=1, X=0.2), 0.1))).new_series()
    while series.improve():
        pass
    assert allowances == pytest.approx([3e8, 3e8, 3e8, 3e7])
    assert series.obstacle == "size"


def test_no_frame_is_fitted_to_a_series_that_says_nothing(monkeypatch):
    monkeypatch.delattr(frame_bound, "best_fit")
    gate = evolution(pauli_sum(Z=1, X=0.9), 50.0, 1, 10)
    assert min(Problem(as_layering(gate)).by_frame) > 2
