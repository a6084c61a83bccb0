"""Each term of the Trotter bound, in a case where the others do not cover for it."""

from dataclasses import replace

import numpy as np
import pytest

import qiskit_replica as qr
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.trotter.bounds import period_series, series_orders
from qiskit_replica.trotter.bounds.period_series import PeriodSeries
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.series_orders import SeriesOrders
from tests.dense import as_terms, both_norms, conjugate, evolution, evolve, pauli_sum, unitary

OPERATOR = pauli_sum(ZZ=1, XI=0.5, IX=0.3)


def problem_and_error(x, target):
    return Problem(as_layering(x), as_terms(target)), both_norms(unitary(x) - evolve(target))


def series_of(layering, known=None):
    return PeriodSeries(layering, [SeriesOrders(known or layering)])


def assert_attained(bound, true, within):
    assert np.all(true <= bound)
    assert np.all(bound <= within * true)


def test_the_commutator_bound_counts_in_every_period():
    problem, true = problem_and_error(evolution(OPERATOR, 0.05, 1, 10), 0.05 * OPERATOR)
    assert_attained(problem.textbook, true, 1.01)


@pytest.mark.parametrize(
    "change", [pauli_sum(ZI=0.01, IZ=0.02), pauli_sum(II=0.03)], ids=["terms", "global phase"]
)
def test_both_bounds_count_a_target_that_differs(change):
    problem, true = problem_and_error(evolution(OPERATOR, 0.05, 2, 10), 0.05 * OPERATOR + change)
    for bound in (problem.textbook, problem.by_frame, problem.bounds):
        assert_attained(bound, true, 1.01)


def test_commuting_terms_are_not_exact_for_another_target():
    problem, true = problem_and_error(evolution(pauli_sum(Z=1), 0.5), pauli_sum(Z=0.51))
    assert_attained(problem.bounds, true, 1.01)


def test_the_circuits_own_global_phase_is_set_against_the_targets():
    operator = OPERATOR + pauli_sum(II=10)
    problem, true = problem_and_error(evolution(operator, 0.05, 1, 10), 0.05 * operator)
    assert_attained(problem.bounds, true, 1.01)


@pytest.mark.parametrize("operator", [OPERATOR, pauli_sum(ZZ=1)], ids=["inexact", "exact"])
def test_every_bound_counts_what_reading_the_circuit_rounded(operator):
    layering = as_layering(evolution(operator, 0.05, 2, 10))
    clean, rounded = Problem(layering), Problem(replace(layering, rounding=0.01))
    for name in ("textbook", "by_frame", "bounds"):
        assert np.subtract(getattr(rounded, name), getattr(clean, name)) == pytest.approx(0.01)


def test_both_bounds_count_the_last_digit_of_a_large_angle():
    layering = replace(as_layering(evolution(OPERATOR, 1e-5)), identity_angle=1e11, rounding=0.0)
    problem = Problem(layering)
    assert np.spacing(1e11) / 2 <= min(*problem.textbook, *problem.by_frame) < 1e-3


def test_the_certificate_counts_in_every_period(monkeypatch):
    # With the truncated series as the target, its certificate is all that the bound has.
    monkeypatch.setattr(series_orders, "MAX_BOUND_ORDER", 1)
    kicked = qr.KickedCircuit.from_operators(pauli_sum(Z=0.3), pauli_sum(X=0.02), reps=20)
    target = qr.synthesize(kicked, order=1).hamiltonian
    problem, true = problem_and_error(kicked, target)
    assert problem.framed.frame.total(20).spectral < 1e-12
    assert_attained(problem.by_frame, true, 10)


def test_a_series_that_cannot_start_is_bounded_by_the_kicks():
    kicked = qr.KickedCircuit.from_operators(pauli_sum(Z=np.pi), pauli_sum(X=0.01))
    series = series_of(as_layering(kicked))
    assert (series.improve(), series.obstacle) == (False, "resonance")
    true = both_norms(unitary(kicked) - evolve(series.best.hamiltonian.to_sparse_pauli_op()))
    assert_attained(series.best.certificate, true, 1.01)


def test_the_certificate_counts_the_strings_that_the_hamiltonian_drops(monkeypatch):
    complete = period_series.period_hamiltonian

    def shortened(*arguments):
        hamiltonian, lost = complete(*arguments)
        kept = hamiltonian.largest(2)
        return kept, lost + hamiltonian.minus(kept).norm()

    monkeypatch.setattr(period_series, "period_hamiltonian", shortened)
    kicked = qr.KickedCircuit.from_operators(pauli_sum(Z=0.1), pauli_sum(X=0.001))
    best = series_of(as_layering(kicked)).reach(as_terms(kicked.drift), share=1e-3)
    true = both_norms(unitary(kicked) - evolve(best.hamiltonian.to_sparse_pauli_op()))
    assert_attained(best.certificate, true, 1.1)


@pytest.mark.parametrize(("order", "time"), [(1, 10.0), (2, 10.0), (4, 5.0)])
def test_the_series_grows_until_its_certificate_is_a_small_part_of_the_bound(order, time):
    framed = Problem(as_layering(evolution(pauli_sum(Z=1, X=0.2), time, order, 50))).framed
    assert 50 * framed.approximation.certificate.spectral < 0.1 * framed.total(50).spectral


def test_the_frame_belongs_to_the_order_whose_certificate_is_used():
    problem = Problem(as_layering(evolution(pauli_sum(Z=1, X=0.2), 10.0, 1, 50)))
    frame, approximation = problem.framed.frame, problem.framed.approximation
    half = 0.5 * frame.generator.to_sparse_pauli_op()
    residual = conjugate(approximation.hamiltonian.to_sparse_pauli_op(), half)
    residual -= conjugate(problem.target.to_sparse_pauli_op(), -half)
    computed = frame.residual.matrix()
    assert np.all(both_norms(computed) + both_norms(residual - computed) <= frame.per_period)


def test_plain_bch_takes_over_where_the_drift_is_too_costly(monkeypatch):
    begin = series_orders.begin

    def without_room_for_a_drift(layering, budget):
        series = begin(layering, budget)
        if layering.is_drift.any():
            budget.work = 0
        return series

    monkeypatch.setattr(series_orders, "begin", without_room_for_a_drift)
    problem, true = problem_and_error(evolution(OPERATOR, 2.0, 2, 40), 2 * OPERATOR)
    assert not problem.framed.series.orders.layering.is_drift.any()
    assert_attained(problem.by_frame, true, 3)


def plain_step(operator, time):
    return as_layering(evolution(operator, time, 2)).without_drift()


@pytest.mark.parametrize("known_time", [0.02, 0.9])
def test_the_series_of_another_step_length_gives_the_same_orders(known_time):
    step = plain_step(OPERATOR, 0.2)
    own, scaled = series_of(step), series_of(step, plain_step(OPERATOR, known_time))
    for _ in range(4):
        assert own.improve() == scaled.improve()
        assert scaled.best.hamiltonian.minus(own.best.hamiltonian).norm() < 1e-14
        assert scaled.best.certificate == pytest.approx(own.best.certificate)
        assert scaled.best.last_term == pytest.approx(own.best.last_term)


def test_angles_that_are_out_of_proportion_with_a_known_series_are_charged():
    other = OPERATOR + pauli_sum(ZZ=0.1)
    series = series_of(plain_step(OPERATOR, 0.01), plain_step(other.simplify(), 0.03))
    assert [series.improve() for _ in range(2)] == [True, True]
    exponential = evolve(series.best.hamiltonian.to_sparse_pauli_op())
    true = both_norms(unitary(evolution(OPERATOR, 0.01, 2)) - exponential)
    assert_attained(series.best.certificate, true, 2)


def test_a_series_serves_only_the_same_exponentials_without_a_drift():
    step = plain_step(OPERATOR, 0.1)
    known = SeriesOrders(step)
    assert known.serves(plain_step(OPERATOR, 0.3))
    assert not known.serves(plain_step(pauli_sum(ZZ=1, YI=0.5, IX=0.3), 0.1))
    assert not known.serves(replace(step, factors=0 * step.factors))
    assert not known.serves(as_layering(evolution(OPERATOR, 0.1, 2)))


def test_the_smaller_bound_is_taken_in_each_norm():
    problem, true = problem_and_error(evolution(OPERATOR, 10.0, 1, 100), 10 * OPERATOR)
    assert problem.uses_frame
    assert np.all(true <= problem.bounds)
    assert problem.bounds == problem.by_frame
    assert problem.bounds.frobenius < problem.bounds.spectral < problem.textbook.spectral / 4


def test_the_whole_target_keeps_its_own_identity():
    gate, target = evolution(OPERATOR + pauli_sum(II=3), 0.5, 1, 10), OPERATOR + pauli_sum(II=0.2)
    problem = Problem(as_layering(gate), as_terms(target))
    assert problem.whole_target.matrix() == pytest.approx(target.to_matrix())
