"""The norms on symmetric states, against dense matrices and against Aer on all states."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

from qiskit_replica.plots import _wide_rings
from qiskit_replica.plots._ising import IsingRing
from qiskit_replica.plots._wide_rings import SymmetricStates


@pytest.mark.parametrize(("size", "shifts", "dimension"), [(6, range(6), 13), (5, [0], 20)])
def test_a_symmetric_operator_keeps_its_matrix_elements(size, shifts, dimension):
    group = [(sense * np.arange(size) + shift) % size for sense in (1, -1) for shift in shifts]
    weights = np.random.default_rng(0).normal(size=12)
    seed = SparsePauliOp(random_pauli_list(size, 12, seed=1, phase=False), weights)
    operator = SparsePauliOp.sum([seed.apply_layout(places.tolist()) for places in group])
    orbits = {
        frozenset(sum(2 ** places[q] for q in range(size) if (string >> q) & 1) for places in group)
        for string in range(2**size)
    }
    basis = np.zeros((2**size, dimension))
    for column, orbit in enumerate(sorted(orbits, key=min)):
        basis[list(orbit), column] = len(orbit) ** -0.5
    found = SymmetricStates(size, rotations=len(shifts) > 1).matrix(operator).toarray()
    assert np.abs(found.imag).max() > 0.1
    assert found == pytest.approx(basis.T @ operator.to_matrix() @ basis, abs=1e-12)


@pytest.mark.parametrize(
    ("kick", "angle"), [("field", 0.6), ("interaction", 2.3), ("interaction", np.pi / 3)]
)
def test_the_symmetric_states_show_the_whole_distance(kick, angle):
    whole = IsingRing(8, symmetric=False).unitary_distances(kick, angle, 2)
    found = IsingRing(8, symmetric=True).unitary_distances(kick, angle, 2)
    assert found == pytest.approx(whole, rel=1e-2, nan_ok=True)


def test_the_symmetric_states_show_the_whole_error_of_a_spin():
    whole = IsingRing(8, symmetric=False).spin_distances(0.9, 2)
    assert IsingRing(8, symmetric=True).spin_distances(0.9, 2) == pytest.approx(whole, rel=1e-2)


def test_diagonalising_gives_the_same_errors(monkeypatch):
    by_series = IsingRing(6, symmetric=True).spin_distances(0.9, 2)
    monkeypatch.setattr(_wide_rings, "_DIAGONALISE_ABOVE", 0.0)
    assert IsingRing(6, symmetric=True).spin_distances(0.9, 2) == pytest.approx(by_series, rel=1e-6)


def test_a_saturated_distance_is_near_2_and_a_pole_has_none():
    near_pole = IsingRing(8, symmetric=True).unitary_distances("field", 1.55, 2)[0]
    assert ((near_pole > 1.97) & (near_pole < 2 + 1e-9)).all()
    replica, bch = IsingRing(8, symmetric=True).unitary_distances("field", np.pi / 2, 2)
    assert np.isnan(replica).all()
    assert np.isfinite(bch).all()
