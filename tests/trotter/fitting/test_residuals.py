import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

from qiskit_replica.trotter.fitting.residuals import Aim, Residual
from tests.dense import as_terms, evolve, random_operator

GATES, COORDINATES = 70, 40


def unit_rows(rng, count):
    rows = rng.normal(size=(count, 32)).view(complex)
    return rows / np.linalg.norm(rows)


def aim_of(kind, rng):
    if kind == "state":
        return Aim(unit_rows(rng, 1), unit_rows(rng, 1), is_phase_free=True)
    aim = Aim(unit_rows(rng, 3), unit_rows(rng, 3))
    if kind == "states":
        return aim
    basis = random_unitary(16, seed=1).data
    basis = basis if kind == "complex basis" else np.linalg.qr(basis.real)[0]
    return aim._replace(basis=basis, gains=rng.random((3, 16)))


def dense_loss(strings, angles, aim):
    found = aim.inputs.T
    for pauli, angle in zip(strings, angles, strict=True):
        found = evolve(pauli * angle) @ found
    if aim.is_phase_free:
        return 2 - 2 * abs(np.vdot(found.T, aim.expected))
    difference = found.T - aim.expected
    if aim.basis is not None:
        difference = difference @ aim.basis.conj() * aim.gains
    return np.linalg.norm(difference) ** 2


@pytest.mark.parametrize("kind", ["state", "states", "real basis", "complex basis"])
def test_the_norm_is_that_of_the_gates_and_the_jacobian_is_the_slope(kind):
    rng = np.random.default_rng(len(kind))
    strings, aim = random_operator(rng, 4, GATES, most=4), aim_of(kind, rng)
    # Some angles are fixed, and some share a coordinate, within a half and across the middle.
    coordinates = np.maximum(rng.integers(-8, COORDINATES, GATES), -1)
    residual, point = Residual(as_terms(strings), coordinates, aim, 2.5), rng.normal(size=40)
    values, jacobian = residual.linearised(point)
    factors = np.where(coordinates < 0, 1.0, point[coordinates])
    assert values @ values == pytest.approx(2.5 * dense_loss(strings, factors, aim), rel=1e-12)
    assert np.allclose(values, residual.values(point), atol=1e-13)

    step = 1e-6 * rng.normal(size=COORDINATES)
    ahead, behind = residual.values(point + step), residual.values(point - step)
    predicted = 2 * step[residual.varied] @ jacobian
    assert 2 * values @ predicted == pytest.approx(ahead @ ahead - behind @ behind, rel=1e-4)
    if kind != "state":
        assert np.linalg.norm(ahead - behind - predicted) < 1e-5 * np.linalg.norm(predicted)
