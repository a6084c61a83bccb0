"""The closed forms against numbers from other methods."""

from itertools import product
from math import hypot, log10, pi

import mpmath
import pytest
import sympy

from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.series.replica_form.closed_forms import (
    kicked_ising_formula,
    replica_sum_formula,
)
from qiskit_replica.series.replica_form.replica_sums import replica_sum
from tests.series.kicked_ising import distance, formula_values, model, reference, ring

J, theta = sympy.symbols("J theta")


def test_sum_formulas_equal_the_numbers():
    words = [w for r in (1, 2, 3) for w in product((-1, 0, 1), repeat=r)]
    words += [(2, 1, -2, 1), (1, 1, 1, 1, 1), (2, 0, 2, 1), (3, 4), (1, -1, 0, 1, 1, 0)]
    formulas = sympy.lambdify(J, [replica_sum_formula(word) for word in words], "mpmath")
    for coupling in (1e-3, 0.3, 2.5):
        with mpmath.workdps(60):
            values = [complex(value) for value in formulas(mpmath.mpf(coupling))]
        expected = [replica_sum(word, 4 * coupling) for word in words]
        assert values == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("order", "strings", "norm"),
    [
        (1, 5, 1.020456339),
        (2, 9, 0.2056848101),
        (3, 18, 0.04277165813),
        (4, 33, 0.05503877761),
        (5, 76, 0.03470840777),
        (6, 165, 0.02801829726),
    ],
)
def test_size_and_norm_per_site(order, strings, norm):
    values = formula_values(order, 0.3)
    assert len(values) == strings
    assert hypot(*values.values()) == pytest.approx(norm, rel=5e-10)


@pytest.mark.parametrize(("coupling", "order"), [(1e-4, 3), (0.3, 4), (2.2, 3)])
@pytest.mark.parametrize(("kick", "sites"), [("field", 6), ("interaction", 5)])
def test_equals_the_dense_reference(kick, sites, coupling, order):
    for r, gamma in enumerate(reference(*model(sites, coupling, kick), order)):
        assert distance(ring(sites, formula_values(r, coupling, kick)), gamma) < 1e-10


@pytest.mark.parametrize(
    ("kick", "order", "poles"),
    [
        ("field", 4, {2: 4, 4: 0, 6: 0}),
        ("field", 5, {2: 5, 4: 1, 6: 0}),
        ("interaction", 2, {1: 2, 2: 2, 3: 1, 4: 0}),
        ("interaction", 3, {1: 3, 2: 3, 3: 2, 4: 1, 5: 0}),
    ],
)
def test_order_of_the_pole_at_pi_over_m(kick, order, poles):
    for m, expected in poles.items():
        near, nearer = (
            hypot(*formula_values(order, pi / m + step, kick).values()) for step in (1e-7, 1e-8)
        )
        assert log10(nearer / near) == pytest.approx(expected, abs=1e-3)


def test_formulas_are_exact_real_and_read_only():
    formulas = kicked_ising_formula(4)
    for label, formula in formulas.items():
        assert "I" not in (label[0], label[-1])
        assert formula.free_symbols == {J, theta}
        assert not formula.has(sympy.I, sympy.Float)
    with pytest.raises(TypeError):
        formulas["X"] = 0


def test_cancelled_pole_is_absent_from_the_formula():
    assert replica_sum_formula((1, 1)).has(sympy.tan)
    assert all(
        f.subs({J: sympy.pi / 4, theta: 1}).is_finite for f in kicked_ising_formula(4).values()
    )


def test_bad_input():
    with pytest.raises(ReplicaError, match="sequence of one or more integers"):
        replica_sum_formula((0.5,))
    with pytest.raises(ReplicaError, match="whole number, 0 or more"):
        kicked_ising_formula(-1)
    for kick in ("ising", ["field"]):
        with pytest.raises(ReplicaError, match="'field' or 'interaction'"):
            kicked_ising_formula(1, kick=kick)


def test_limits():
    for word in [(1,) * 9, (7, 7)]:
        with pytest.raises(SizeLimitError, match=r"Use replica_sum\(\)"):
            replica_sum_formula(word)
    for kick, last_order in [("field", 8), ("interaction", 4)]:
        with pytest.raises(SizeLimitError, match=f"order={last_order}") as caught:
            kicked_ising_formula(last_order + 1, kick=kick)
        assert caught.value.last_order == last_order
