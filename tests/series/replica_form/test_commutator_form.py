"""The kick's harmonics and the replica form, against dense matrices."""

import pickle
from dataclasses import FrozenInstanceError
from math import nan, pi

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp
from scipy.linalg import expm

from qiskit_replica.exceptions import ReplicaError, ResonanceError, SizeLimitError
from qiskit_replica.series.replica_form import commutator_form
from qiskit_replica.series.replica_form.commutator_form import kick_harmonics, replica_terms
from tests.series.kicked_ising import distance, formula_values, model, reference, ring


def operator(**terms):
    return SparsePauliOp(list(terms), list(terms.values()))


# A drift, a kick, the base frequency and the largest harmonic.
CASES = {
    "field kick": (*model(5, 0.3), 1.2, 1),
    "negative coupling": (*model(4, -0.3), 1.2, 1),
    "interaction kick": (*model(4, 0.3, "interaction"), 0.6, 2),
    "open chain": (operator(ZZI=0.3, IZZ=0.3), operator(XII=1, IXI=0.5, IIY=0.2), 0.6, 2),
    "triangle": (operator(ZZI=0.2, IZZ=0.2, ZIZ=0.2), operator(XII=1, YXI=0.4), 0.8, 1),
    "heisenberg bond": (operator(XX=0.2, YY=0.2, ZZ=0.2), operator(IZ=1, XY=0.3), 0.8, 1),
    "no first harmonic": (operator(IZ=0.2, ZI=0.3), operator(IX=1, YI=0.5), 0.2, 3),
    "fields in two directions": (
        operator(IX=0.1, IY=0.2, IZ=0.2, XI=0.18, ZI=-0.24),
        operator(ZZ=0.7, IY=0.2),
        0.6,
        2,
    ),
    "uneven parts cancel": (
        operator(IZ=2**0.5, ZI=2**0.5 + 0.25),
        operator(XX=0.5, YY=0.5),
        0.5,
        1,
    ),
    "identities": (operator(I=0.4, Z=0.3), operator(I=0.2, X=0.5), 0.6, 1),
    "commuting": (operator(ZZ=0.3), operator(XX=1, ZI=0), 0.0, 0),
    "no drift": (operator(Z=0), operator(X=1, Z=1), 0.0, 0),
    "no kick": (operator(Z=1), operator(X=0), 0.0, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_harmonics_give_the_rotating_kick(name):
    drift, kick, frequency, top = CASES[name]
    harmonics = kick_harmonics(drift, kick)
    assert harmonics.frequency == pytest.approx(frequency, abs=1e-15)
    assert max(harmonics.operators, default=0) == top
    for m in (0, 1, 2.7):
        rotation = expm(1j * m * drift.to_matrix())
        parts = harmonics.operators.items()
        total = sum(np.exp(1j * frequency * x * m) * part.to_matrix() for x, part in parts)
        assert distance(total, rotation @ kick.to_matrix() @ rotation.conj().T) < 1e-14


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("phase", [0.0, 0.3])
def test_any_drift_and_phase(name, phase):
    drift, kick, *_ = CASES[name]
    terms = replica_terms(drift, kick, 3, phase=phase)
    for term, expected in zip(terms, reference(drift, kick, 3, phase), strict=True):
        assert distance(term, expected) < 1e-12


@pytest.mark.parametrize(("coupling", "order"), [(1e-6, 4), (0.3, 5), (2.5, 4)])
@pytest.mark.parametrize(("kick", "sites"), [("field", 6), ("interaction", 4)])
def test_equals_the_dense_reference(kick, sites, coupling, order):
    operators = model(sites, coupling, kick)
    terms = replica_terms(*operators, order)
    for term, expected in zip(terms, reference(*operators, order), strict=True):
        assert distance(term, expected) < 1e-10
        assert not term.coeffs.imag.any()


def test_wide_ring_has_one_string_for_each_class_and_site():
    terms = replica_terms(*model(70, 0.3), 2)
    assert [len(term) for term in terms] == [70, 5 * 70, 9 * 70]


@pytest.mark.parametrize("size", [1e-30, 1e20])
def test_terms_scale_with_the_kick(size):
    drift, kick = model(3, 0.4)
    terms = replica_terms(drift, size * kick, 4)
    for r, expected in enumerate(reference(drift, kick, 4)):
        assert distance(terms[r] / size**r, expected) < 1e-12


@pytest.mark.parametrize(
    ("kick", "order", "coupling"),
    [("field", 4, pi / 4 + step) for step in (0.0, 1e-13, 1e-7, -1e-3, 0.02)]
    + [("field", 5, pi / 4 + 1e-5), ("field", 5, pi / 6), ("field", 4, pi / 3 - 1e-9)]
    + [("interaction", 3, pi / 5), ("interaction", 3, pi / 4 + 1e-5)],
)
def test_poles_of_single_sums_cancel(kick, order, coupling):
    """The dense reference divides by zero here, so the exact formulas stand in for it."""
    values = formula_values(order, coupling, kick)
    sites = max(map(len, values)) + 1
    expected = ring(sites, values)
    term = replica_terms(*model(sites, coupling, kick), order)[order]
    error = (term - expected).simplify(atol=0, rtol=0)
    assert abs(error.coeffs).max() < 1e-10 * abs(expected.coeffs).max()


def test_phase_beside_a_cancelled_pole():
    drift, kick = model(5, pi / 4)
    rotation = expm(0.3j * drift.to_matrix())
    expected = rotation @ replica_terms(drift, kick, 4)[4].to_matrix() @ rotation.conj().T
    assert distance(replica_terms(drift, kick, 4, phase=0.3)[4], expected) < 1e-11


@pytest.mark.parametrize(
    ("kick", "coupling", "order"),
    [("field", pi / 2, 1), ("field", pi / 4, 5), ("interaction", pi / 3, 2)],
)
def test_true_pole(kick, coupling, order):
    with pytest.raises(ResonanceError, match=f"Order {order} .* order={order - 1}") as caught:
        replica_terms(*model(6, coupling, kick), 5)
    assert caught.value.order == order
    assert caught.value.frequency == pytest.approx(2 * pi)
    assert caught.value.qubits


def test_weak_pole_is_not_taken_for_rounding():
    drift, kick = ring(6, {"ZZ": pi / 4}), ring(6, {"X": 1e-4, "Z": 1})
    with pytest.raises(ResonanceError, match="Order 5"):
        replica_terms(drift, kick, 5)


def test_results_are_immutable_and_inputs_unchanged():
    drift, kick = model(3, 0.3)
    before = drift.copy(), kick.copy()
    harmonics = kick_harmonics(drift, kick)
    harmonics.operators[1].coeffs[:] = 0
    assert harmonics.operators[1].coeffs.all()
    with pytest.raises(TypeError):
        harmonics.operators[2] = kick
    with pytest.raises(FrozenInstanceError):
        harmonics.frequency = 1.0
    (term,) = replica_terms(drift, kick, 0)
    term.coeffs[:] = 0
    assert (drift, kick) == before
    assert "base frequency 1.2" in repr(pickle.loads(pickle.dumps(harmonics)))


@pytest.mark.parametrize(
    ("drift", "kick", "message"),
    [
        (operator(IZ=1, ZI=2**0.5), operator(IX=1, XI=1), r"2, 2\.828.*not evenly.*synthesize"),
        (operator(IZ=1, ZI=1 + 1e-9), operator(IX=1, XI=1), "not evenly spaced"),
        (operator(ZZ=1, IX=1, XI=1), operator(IZ=1), "do not commute.*Z0 Z1.*to the kick"),
        (operator(Z=1), operator(XX=1), "1 qubits and the kick has 2"),
        (operator(Z=1), operator(X=1j), "kick .* not Hermitian"),
        (operator(Z=nan), operator(X=1), "drift .*nan"),
        (operator(Z=1), operator(X=1e100), "kick .* no angle"),
        (np.eye(2), operator(X=1), "ndarray. Pass a SparsePauliOp"),
        (SparsePauliOp("Z", np.array([Parameter("a")])), operator(X=1), "assign_parameters"),
    ],
)
def test_bad_operators(drift, kick, message):
    with pytest.raises(ReplicaError, match=message):
        kick_harmonics(drift, kick)
    with pytest.raises(ReplicaError, match=message):
        replica_terms(drift, kick, 2)


@pytest.mark.parametrize(
    ("drift", "kick", "matrices"),
    [
        (SparseObservable("1") * 0.3, Pauli("-Y"), (operator(I=0.15, Z=-0.15), operator(Y=-1))),
        (Pauli("Z"), SparseObservable("+"), (operator(Z=1), operator(I=0.5, X=0.5))),
        (operator(Z=0.3), operator(X=1 + 9e-13j), (operator(Z=0.3), operator(X=1))),
    ],
)
def test_operators_of_every_type(drift, kick, matrices):
    for term, expected in zip(replica_terms(drift, kick, 2), reference(*matrices, 2), strict=True):
        assert distance(term, expected) < 1e-12
    assert kick_harmonics(drift, kick).operators == kick_harmonics(*matrices).operators


@pytest.mark.parametrize("order", [-1, 2.0, "auto", True, None])
def test_bad_order(order):
    with pytest.raises(ReplicaError, match="whole number, 0 or more"):
        replica_terms(*model(3, 0.3), order)


def test_out_of_range():
    with pytest.raises(ReplicaError, match="Order 4 overflows"):
        replica_terms(operator(Z=0.3), operator(X=1e90), 5)
    with pytest.raises(ReplicaError, match="too large for floats"):
        replica_terms(operator(Z=1e20), operator(X=1), 1)


@pytest.mark.parametrize(("kick", "last_order"), [("field", 9), ("interaction", 6)])
def test_too_many_words(kick, last_order):
    with pytest.raises(SizeLimitError, match=f"20,000 nested.*order={last_order}") as caught:
        replica_terms(*model(4, 0.3, kick), 10**9)
    assert caught.value.last_order == last_order


@pytest.mark.parametrize("limit", ["MAX_PAIRS", "MAX_ENTRIES"])
def test_size_limit_names_an_order_that_fits(limit, monkeypatch):
    monkeypatch.setattr(commutator_form, limit, 3000)
    with pytest.raises(SizeLimitError, match="more than 3,000") as caught:
        replica_terms(*model(6, 0.3), 6)
    assert len(replica_terms(*model(6, 0.3), caught.value.last_order)) > 1


def test_operators_that_are_too_large():
    with pytest.raises(SizeLimitError, match="1,001 Pauli terms"):
        kick_harmonics(SparsePauliOp(["Z"] * 1001), operator(X=1))
    fields = SparsePauliOp.from_sparse_list([("Z", [q], 3.0**q) for q in range(20)], 20)
    with pytest.raises(SizeLimitError, match="harmonics have more than 100,000"):
        kick_harmonics(fields, SparsePauliOp("X" * 20))
