"""The replica sums against their definition."""

import decimal
import subprocess
import sys
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from math import factorial, inf, nan, nextafter, pi, prod

import mpmath
import numpy as np
import pytest

from qiskit_replica.exceptions import ReplicaError, ResonanceError, SizeLimitError
from qiskit_replica.series.replica_form.replica_sums import replica_sum


@cache
def summands(word, rho):
    """The weight of each power of exp(i w) in the sum up to rho."""
    weights = Counter()
    for m in combinations_with_replacement(range(rho), len(word)):
        repeats = prod(map(factorial, Counter(m[1:]).values()))
        weights[int(np.dot(m, word))] += factorial(len(word) - 1) // repeats
    return weights


def by_definition(word, frequency, phase=0.0):
    """Add up every term at rho = 0 .. r, fit rho^y exp(i w t rho), and take the slope at 0."""
    r = len(word)
    tails = [sum(word[k:]) for k in range(r + 1)]
    shapes = [(t, tails[:k].count(t)) for k, t in enumerate(tails)]
    with mpmath.workdps(250):
        w = mpmath.mpf(frequency)
        q = mpmath.expj(w)
        sums = [
            sum(n * q**power for power, n in summands(word, rho).items()) for rho in range(r + 1)
        ]
        basis = [[rho**y * q ** (t * rho) for t, y in shapes] for rho in range(r + 1)]
        fit = mpmath.lu_solve(mpmath.matrix(basis), mpmath.matrix(sums))
        slope = sum(
            a * (y == 1 if y else 1j * w * t) for a, (t, y) in zip(fit, shapes, strict=True)
        )
        return complex(slope * mpmath.expj(w * phase * sum(word)))


def to_rounding(value):
    return pytest.approx(value, rel=4e-16, abs=1e-40)


@pytest.mark.parametrize("frequency", [1e-8, 1e-3, 1.2, -2.9, 10.0, 12345.6])
def test_equals_the_definition(frequency):
    rng = np.random.default_rng(1)
    words = [w for r in (1, 2, 3) for w in product((-1, 0, 1), repeat=r)]
    words += [tuple(rng.integers(-2, 3, r).tolist()) for r in (4, 4, 5, 5, 6, 7)]
    for word in words:
        assert replica_sum(word, frequency) == to_rounding(by_definition(word, frequency))


@pytest.mark.parametrize("phase", [0.5, -0.3, 7.0])
def test_phase_shifts_every_index(phase):
    expected = by_definition((2, -1, 1), 0.9, phase)
    assert replica_sum((2, -1, 1), 0.9, phase=phase) == to_rounding(expected)


@pytest.mark.parametrize("frequency", [0.0, 5e-324, 1e-200, -1e-55, 1e-25])
@pytest.mark.parametrize("word", [(1,), (1, -1), (1, 1, 0), (2, -1, 0, 1, 1), (1, 0, -1) * 7])
def test_limit_at_zero_is_a_bernoulli_number(word, frequency):
    expected = abs(mpmath.bernoulli(1)) if len(word) == 2 else mpmath.bernoulli(len(word) - 1)
    assert replica_sum(word, frequency) == to_rounding(float(expected))


def test_longest_word():
    assert replica_sum((0,) * 63, 1.0) == to_rounding(float(mpmath.bernoulli(62)))
    word = np.random.default_rng(2).integers(-1, 2, 64)
    assert replica_sum(-word, 0.3) == to_rounding(replica_sum(word, 0.3).conjugate())


@pytest.mark.parametrize("detuning", [0.0, 1e-15, -1e-12, 1e-8, 1e-4])
@pytest.mark.parametrize(("word", "singularity"), [((2, -1, 1), 0.0), ((1, 1, 1, -2), pi / 2)])
def test_beside_a_harmless_point(word, singularity, detuning):
    frequency = singularity + detuning or 1e-20
    assert replica_sum(word, frequency) == to_rounding(by_definition(word, frequency))


@pytest.mark.parametrize(("singularity", "order"), [(pi, 3), (2 * pi / 3, 3), (-4 * pi, 2)])
def test_poles_are_refused_and_removable_points_are_not(singularity, order):
    outcomes = set()
    for word in product((-1, 0, 1, 2), repeat=order):
        near, nearer = (abs(by_definition(word, singularity + step)) for step in (1e-6, 1e-9))
        if nearer > 100 * near + 1:
            outcomes.add("pole")
            with pytest.raises(ResonanceError, match="diverges"):
                replica_sum(word, singularity)
        else:
            outcomes.add("finite")
            assert replica_sum(word, singularity) == to_rounding(by_definition(word, singularity))
    assert outcomes == {"pole", "finite"}


def test_pole_names_its_order_and_frequency():
    with pytest.raises(ResonanceError, match=r"\(1, 1\).*add up to 2") as caught:
        replica_sum((1, 1), nextafter(pi, 4))
    assert caught.value.order == 2
    assert caught.value.frequency == pytest.approx(2 * pi)


def test_close_to_a_pole_is_large_and_right():
    frequency = 2 * pi + 1e-11
    value = replica_sum((1, 0, -1), frequency)
    assert abs(value) > 1e30
    assert value == to_rounding(by_definition((1, 0, -1), frequency))


def test_overflow_beside_a_pole_is_refused():
    with pytest.raises(ResonanceError, match="diverges"):
        replica_sum((1,) + (0,) * 30, 2 * pi + 1e-12)


def test_ignores_the_callers_decimal_context():
    expected = replica_sum((1, -1, 1), 0.7)
    with decimal.localcontext(prec=3, traps=[decimal.Inexact, decimal.FloatOperation]):
        assert replica_sum((1, -1, 1), 0.7) == expected


def test_works_without_sympy_and_mpmath():
    script = (
        "import sys; sys.modules['sympy'] = sys.modules['mpmath'] = None\n"
        "from qiskit_replica.series.replica_form import closed_forms, replica_sums\n"
        "print(replica_sums.replica_sum((1, -1), 1.2).real)\n"
        "closed_forms.replica_sum_formula((1,))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "0.5\n"
    assert "'symbolic' extra" in run.stderr


@pytest.mark.parametrize("harmonics", [(), 1, None, "11", (1.0,), (True,), [[1]], {1, 2}])
def test_bad_harmonics(harmonics):
    with pytest.raises(ReplicaError, match="sequence of one or more integers"):
        replica_sum(harmonics, 1.0)


@pytest.mark.parametrize("value", [nan, inf, 1j, "1", None, True, 10**400, np.ones(2)])
def test_bad_numbers(value):
    with pytest.raises(ReplicaError, match=r"frequency is .* finite real"):
        replica_sum((1,), value)
    with pytest.raises(ReplicaError, match=r"phase is .* finite real"):
        replica_sum((1,), 1.0, phase=value)


def test_numpy_numbers():
    assert replica_sum(np.array([1, -1]), np.float32(0.5)) == replica_sum((1, -1), 0.5)


def test_limits():
    with pytest.raises(SizeLimitError, match="65 harmonics"):
        replica_sum((1,) * 65, 1.0)
    for word, frequency in [((1,), 1e18), ((10**400,), 1.0)]:
        with pytest.raises(ReplicaError, match="too large for floats"):
            replica_sum(word, frequency)
