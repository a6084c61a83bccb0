"""Both ways to the source, against ``G(h)`` from dense matrices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from scipy.linalg import expm

import qiskit_replica as qr
from qiskit_replica.algebra.packed import propagation
from qiskit_replica.algebra.sparse import PauliAlgebra
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.series.branches import begin
from qiskit_replica.series.certificate import integrated
from qiskit_replica.series.growth import grow
from qiskit_replica.series.source import LayerwiseSource, TermwiseSource
from tests.dense import bonds, distance, norm, random_operator


def terms_of(operator):
    return Terms.from_pairs(*read_operator(operator)).merged()


def named(**coefficients):
    return terms_of(SparsePauliOp.from_list(coefficients.items()))


def random_layers(seed, drift):
    """Kicks of one term and of several that do not commute, between two layers of a drift."""
    rng = np.random.default_rng(seed)
    kicks = [terms_of(0.1 * random_operator(rng, 4, count)) for count in (1, 4, 1, 1, 3)]
    return [drift.scaled(0.7), drift.scaled(0.4)], [*kicks[:2], 0, *kicks[2:4], 1, kicks[4]]


def dense_source(drifts, layers, h):
    total = 0 * next(layer for layer in layers if isinstance(layer, Terms)).matrix()
    for layer in reversed(layers):
        generator = drifts[layer].matrix() if isinstance(layer, int) else h * layer.matrix()
        total = expm(1j * generator) @ total @ expm(-1j * generator)
        if isinstance(layer, Terms):
            total = total + layer.matrix()
    return total


def error_and_bound(kind, drifts, layers, order, h, threshold=0.0):
    width = next(layer for layer in layers if isinstance(layer, Terms)).num_qubits
    algebra = PauliAlgebra(width, drifts, threshold=threshold)
    source = kind(algebra, layers)
    known = sum(h**k * algebra.extract(source[k])[0].matrix() for k in range(order + 1))
    bound = h ** (order + 1) * source.remainder()
    bound += sum(h**k * error for k, error in enumerate(source.errors))
    return norm(dense_source(drifts, layers, h) - known), bound


DRIFTS = {
    "commuting": named(IIZZ=0.9, IZZI=-0.6, XXXX=0.5),
    "clusters": named(IIZZ=0.9, IIIX=-0.6, XIII=0.5),
}


@pytest.mark.parametrize("kind", [LayerwiseSource, TermwiseSource])
@pytest.mark.parametrize("drift", DRIFTS)
@pytest.mark.parametrize("threshold", [0.0, 1e-3])
def test_the_known_orders_are_within_their_bound_of_the_source(kind, drift, threshold):
    for order in (0, 2, 5):
        drifts, layers = random_layers(order, DRIFTS[drift])
        error, bound = error_and_bound(kind, drifts, layers, order, 0.5, threshold)
        assert 1e-12 < error <= bound < 100 * error


@pytest.mark.parametrize("first", [named(IX=0.2), named(IX=0.2, IY=0.1)], ids=["one", "several"])
@pytest.mark.parametrize("order", [0, 1, 4])
def test_the_remainder_of_one_kick_is_nearly_attained(first, order):
    error, bound = error_and_bound(TermwiseSource, [], [first, named(IZ=0.3)], order, 0.05)
    # Two strings at an angle have a 1-norm above their norm, and so have the lower orders.
    assert error <= bound < (1.02 if len(first) == 1 else 2) * error


@pytest.mark.parametrize("threshold", [0.0, 1e-3])
def test_the_careful_tail_covers_the_integral_of_what_is_left_out(threshold):
    drifts, layers = random_layers(0, DRIFTS["commuting"])
    algebra = PauliAlgebra(4, drifts, threshold=threshold)
    source = TermwiseSource(algebra, layers)
    known = [algebra.extract(source[k])[0].matrix() for k in range(4)]
    left_out = [
        norm(dense_source(drifts, layers, h) - sum(h**k * term for k, term in enumerate(known)))
        for h in np.arange(0.05, 1, 0.1)
    ]
    assert np.mean(left_out) < integrated(source.careful_tail()).spectral < 30 * np.mean(left_out)
    # It is measured from the stored orders, whatever they are.
    source.terms[1] = algebra.add([])
    assert source.careful_tail()[1] >= norm(known[1])


@pytest.mark.parametrize(("sites", "most"), [(2, 1e-12), (5, 3e-3)])
def test_the_bound_sees_the_terms_of_one_layer_cancel(sites, most):
    # A uniform field commutes with XX + YY, and none of its terms does.
    terms = [(2 * letter, [q, q + 1], 0.1) for q in range(sites - 1) for letter in "XY"]
    terms += [("Z", [q], 1.0) for q in range(sites)]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, sites)
    gate = PauliEvolutionGate(hamiltonian, 0.5, synthesis=SuzukiTrotter(4))
    expansion = qr.synthesize_bch(gate, 3)
    assert distance(gate, expansion) <= expansion.error_bound < most


def test_a_string_under_the_threshold_is_charged_to_its_order():
    source = TermwiseSource(PauliAlgebra(1, threshold=0.1), [named(X=0.2), named(Z=0.2)])
    assert (len(source[0]), len(source[1])) == (2, 0)
    assert source.errors == pytest.approx([0, 0.08], abs=1e-13)


def test_rounding_and_the_change_of_basis_are_charged():
    source = TermwiseSource(PauliAlgebra(1), [named(X=-1e8), named(X=0.3), named(X=1e8)])
    assert 1e-9 < abs(source[0].values[0, 0] - 0.3) <= source.errors[0] < 1e-5
    # The eigenbasis takes this Y for noise.
    kick = named(X=0.6, Z=0.8, Y=1.5e-14)
    source = TermwiseSource(PauliAlgebra(1, [named(X=0.6, Z=0.8)]), [kick])
    assert len(source[0]) == 1
    assert source.errors[0] > 1.5e-14


def test_running_out_of_room_changes_nothing(monkeypatch):
    # One qubit in each of four tiles, so that products need more words than any term has.
    def spread(terms):
        return replace(terms, num_qubits=100, qubits=terms.qubits * 30)

    kicks = [named(IIXX=0.1), named(IYYI=0.2, IZII=0.1), named(XXII=0.3), named(IIIY=0.1)] * 2
    drift, layers = spread(named(IIZZ=0.9, ZZII=0.4)), [0, *map(spread, kicks)]
    sources = [LayerwiseSource(PauliAlgebra(100, [drift]), layers)]
    for rows in (1 << 12, 1):
        monkeypatch.setattr(propagation.Propagator, "_expected_rows", lambda _, rows=rows: rows)
        sources.append(TermwiseSource(PauliAlgebra(100, [drift]), layers))
        sources[-1][4]
    sources[1] = pickle.loads(pickle.dumps(sources[1]))
    for order in range(5):
        whole, roomy, cramped = (source[order].terms() for source in sources)
        assert whole.minus(roomy).norm() < 1e-13
        assert roomy.minus(cramped).norm() == 0
        assert sources[1].remainder() == pytest.approx(sources[2].remainder())
    assert roomy.lengths.max() == 4


def heisenberg_work(edges):
    hamiltonian = SparsePauliOp.from_sparse_list(
        [(letter * 2, edge, 1.0) for edge in edges for letter in "XYZ"], len(edges) + 1
    )
    gate = PauliEvolutionGate(hamiltonian, 0.1, synthesis=SuzukiTrotter(2))
    series = begin(as_layering(gate), Budget())
    grow(series, 3, most_strings=0)
    return series.work


def test_work_is_linear_in_the_width_and_alike_in_either_term_order():
    short, long = ([(q, q + 1) for q in range(count)] for count in (20, 60))
    work = heisenberg_work(long)
    assert work < 4 * heisenberg_work(short)
    assert work < 3 * heisenberg_work(long[::2] + long[1::2])


def test_limits_stop_the_terms():
    drifts, layers = random_layers(0, DRIFTS["commuting"])
    source = TermwiseSource(PauliAlgebra(4, drifts, budget=Budget(work=2e5)), layers)
    with pytest.raises(qr.SizeLimitError, match="take too long"):
        source[3]
    star = terms_of(bonds([(0, q) for q in range(1, 31)], 31, "Z"))
    with pytest.raises(qr.SizeLimitError, match=r"2\^30 strings"):
        TermwiseSource(PauliAlgebra(31, [star]), [0, Terms.from_pairs(31, [(((0, "X"),), 0.1)])])
