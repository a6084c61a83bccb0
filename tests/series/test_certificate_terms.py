"""Each term of the certificate and of ``error_bound``, in a case where it matters.

The terms that truncating the series causes are compared with their values from dense matrices.
Each of the others gets a case in which it is nearly all of the true error.
"""

from functools import reduce
from itertools import product
from math import factorial

import mpmath
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp
from scipy.linalg import expm

import qiskit_replica as qr
from qiskit_replica.algebra.interface import Scaled
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.series.branches import begin
from qiskit_replica.series.certificate import certificate
from qiskit_replica.series.growth import grow
from tests.dense import coefficients, distance, evolve, norm, ring_edges, unitary
from tests.reference import dense_flows, dense_gammas

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_replica.ConvergenceWarning")

LABELS = ["".join(letters) for letters in product("IXYZ", repeat=2)]
PAULIS = np.array([Pauli(label).to_matrix() for label in LABELS])
TOUCHES = np.array([[letter != "I" for letter in label] for label in LABELS])

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
TIMES = (_NODES + 1) / 2
MEAN = _WEIGHTS * (1 - TIMES)  # The mean over s, under the weight 2 (1 - s).

DRIFT = SparsePauliOp(["ZZ", "IZ"], [0.5, 0.2])
KICK = SparsePauliOp(["IX", "XI", "YZ"], [0.3, 0.2, 0.1])


def series_of(kicked, order):
    series = begin(as_layering(kicked), Budget())
    grow(series, order, most_strings=0)
    return series


def string_sizes(matrices):
    """The coefficient of each string in a matrix, or its root mean square over ``TIMES``."""
    values = np.einsum("pab,...ba->...p", PAULIS, matrices).real / 4
    return np.abs(values) if values.ndim == 1 else np.sqrt(MEAN @ values**2)


def both_norms(matrices):
    sizes = string_sizes(matrices)
    return np.array([sizes.sum(), np.linalg.norm(sizes)])


def by_weights(left, right):
    return 2 * (string_sizes(left) @ TOUCHES) @ (string_sizes(right) @ TOUCHES)


def bracket(left, right):
    return 1j * (left @ right - right @ left)


def commutator_terms(layers, n):
    """From docs/method.md: order ``n`` formed, in both norms, and each order by the weights."""
    gammas = dense_gammas(layers, n)
    flows = dense_flows(gammas, TIMES)
    formed = sum(bracket(gammas[j], flows[n - j]) for j in range(1, n + 1))
    weighed = {
        m: sum(by_weights(gammas[j], flows[m - j]) for j in range(1, n + 1) if 0 <= m - j < n)
        / (2 * (m + 1))
        for m in range(n, 2 * n)
    }
    return both_norms(formed) / (2 * (n + 1)), weighed


def one_kick(order):
    """A series whose source is the kick alone, and its layers as matrices."""
    series = series_of(qr.KickedCircuit.from_operators(DRIFT, KICK), order)
    return series, [(KICK.to_matrix(), True), (DRIFT.to_matrix(), False)]


def test_order_n_is_the_norm_of_its_commutators():
    series, layers = one_kick(1)
    formed, _ = commutator_terms(layers, 1)
    assert certificate(series, 1) == pytest.approx(formed, rel=1e-9)


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_orders_above_n_are_charged(n):
    series, layers = one_kick(n)
    formed, weighed = commutator_terms(layers, n)
    above = sum(size for m, size in weighed.items() if m > n)
    assert above > 0.1 * formed[0]
    assert certificate(series, n) == pytest.approx(formed + above, rel=1e-9)


def test_without_work_the_weights_stand_in_for_order_n():
    series, layers = one_kick(3)
    total = sum(commutator_terms(layers, 3)[1].values())
    assert certificate(series, 3, work=0) == pytest.approx((total, total), rel=1e-9)


@pytest.mark.parametrize("n", [0, 1, 2, 3])
def test_the_tail_of_the_source_is_its_next_order_and_a_taylor_remainder(n):
    circuit = QuantumCircuit(2)
    circuit.rx(0.6, 0), circuit.rx(0.4, 1), circuit.rzz(1.0, 0, 1), circuit.ry(0.5, 0)
    kicked = qr.KickedCircuit.from_circuit(circuit, drift=SparsePauliOp("ZZ"))
    first, drift, last = (layer.terms.matrix() for layer in as_layering(kicked).layers)

    # G(h) = first + exp(i h ad first) inner, where inner is the last kick seen through the drift.
    inner = expm(1j * drift) @ last @ expm(-1j * drift)
    nested = reduce(lambda matrix, _: bracket(first, matrix), range(n), inner) / factorial(n)
    next_order = both_norms(nested if n else nested + first) / (n + 1)
    remainder = by_weights(first, nested) / (n + 1) / (n + 2)
    expected = next_order + remainder
    if n:
        formed, weighed = commutator_terms([(first, True), (drift, False), (last, True)], n)
        expected += formed + sum(size for m, size in weighed.items() if m > n)
    assert min(next_order[0], remainder) > 0.01 * expected[0]
    assert certificate(series_of(kicked, n), n) == pytest.approx(expected, rel=1e-9)


def test_an_order_whose_flow_does_not_fit_is_charged_whole():
    series, layers = one_kick(2)
    series.algebra.budget.strings = 1
    last = both_norms(dense_gammas(layers, 2)[2])
    # Order 1 is formed without being stored, so the limit does not stop that.
    formed = commutator_terms(layers, 1)[0]
    assert certificate(series, 2) == pytest.approx(formed + last, rel=1e-9)


def assert_nearly_attained(x, expansion, *, error_above, within):
    error = distance(x, expansion)
    assert error_above < error <= expansion.error_bound < within * error


def test_the_drift_error_is_charged():
    # Folding rewrites a dense drift in strings, and the threshold drops the small ones.
    drift = SparsePauliOp(["IZZ", "ZZI", "IXI", "XII"], [2.5, 2.0, 0.7, 1e-3])
    kicked = qr.KickedCircuit.from_operators(drift, SparsePauliOp("IIX", 1e-9))
    expansion = qr.synthesize(kicked, 1, branch="folded", threshold=1e-2)
    assert_nearly_attained(kicked, expansion, error_above=1e-4, within=3)


def test_strings_dropped_from_the_flow_are_charged():
    kicked = qr.KickedCircuit.from_operators(SparsePauliOp("Z", 0.01), SparsePauliOp("X", 1e-4))
    expansion = qr.synthesize(kicked, 1, threshold=1e-3)
    assert set(coefficients(expansion.hamiltonian)) == {"Z"}
    assert_nearly_attained(kicked, expansion, error_above=9e-5, within=1.1)


def test_strings_dropped_from_the_source_are_charged():
    circuit = QuantumCircuit(1)
    circuit.rx(0.02, 0), circuit.rz(0.02, 0)
    expansion = qr.synthesize(qr.KickedCircuit.from_circuit(circuit, drift=[]), 2, threshold=1e-3)
    assert set(coefficients(expansion.hamiltonian)) == {"X", "Z"}
    assert_nearly_attained(circuit, expansion, error_above=9e-5, within=1.1)


def test_a_kick_dropped_from_the_sum_of_the_layers_is_charged():
    circuit = QuantumCircuit(1)
    circuit.rx(2e-4, 0), circuit.rz(0.02, 0)
    expansion = qr.synthesize(qr.KickedCircuit.from_circuit(circuit, drift=[]), 1, threshold=1e-3)
    assert_nearly_attained(circuit, expansion, error_above=9e-5, within=1.1)


def test_a_term_dropped_while_its_flow_is_kept_is_charged():
    # Y_1 is 2e-4 and Gamma_2 is half of it.
    circuit = QuantumCircuit(1)
    circuit.rx(0.02, 0), circuit.rz(0.02, 0)
    expansion = qr.synthesize(qr.KickedCircuit.from_circuit(circuit, drift=[]), 2, threshold=1.5e-4)
    assert_nearly_attained(circuit, expansion, error_above=9e-5, within=1.1)


def test_what_the_flow_drops_is_charged_with_its_frequency():
    # A dropped y is missing once from the mean, and as i w y under the weight 1 - s.
    frequency = 3.0
    drift, kick = SparsePauliOp("Z", frequency / 2), SparsePauliOp("X", 1e-4)
    series = begin(
        as_layering(qr.KickedCircuit.from_operators(drift, kick)), Budget(), threshold=1e-2
    )
    series.advance()
    dropped = series.flow[0].error
    assert dropped > 1e-4
    assert certificate(series, 1).spectral == pytest.approx((1 + frequency / 2) * dropped)


def test_a_short_legendre_series_is_charged(monkeypatch):
    monkeypatch.setattr("qiskit_replica.series.flow._LOG_LEGENDRE_CUTOFF", -1)
    kicked = qr.KickedCircuit.from_operators(SparsePauliOp("Z", 2.0), SparsePauliOp("X", 1e-6))
    # At order 1 the term is solved twice, and the difference would cover the error too.
    expansion = qr.synthesize(kicked, 2)
    assert 1e-10 < distance(kicked, expansion) <= expansion.error_bound < 1e-5


def test_a_last_term_that_disagrees_with_its_flow_is_charged():
    drift, kick = SparsePauliOp("Z", 0.01), SparsePauliOp("X", 1e-6)
    series = series_of(qr.KickedCircuit.from_operators(drift, kick), 1)
    series.gamma[1] = series.algebra.add([Scaled(series.gamma[1], 1.5)])
    assert certificate(series, 1).spectral == pytest.approx(0.5e-6, rel=0.02)


def test_a_kick_dropped_on_its_way_through_the_drift_is_charged():
    drift, kick = SparsePauliOp("Z", 0.01), SparsePauliOp("X", 1e-4)
    kicked = qr.KickedCircuit.from_operators(drift, kick, phase=1.0)
    expansion = qr.synthesize(kicked, 1, threshold=1e-3)
    assert_nearly_attained(kicked, expansion, error_above=9e-5, within=1.1)


def test_strings_dropped_from_the_final_sum_are_charged():
    # Matrices keep everything, so the threshold acts only when they are turned into strings.
    drift = SparsePauliOp(["IZZ", "ZZI", "IXI", "XII"], [0.3, 0.2, 0.1, 1e-3])
    kicked = qr.KickedCircuit.from_operators(drift, SparsePauliOp("IIX", 1e-9))
    expansion = qr.synthesize(kicked, 1, threshold=1e-2)
    assert_nearly_attained(kicked, expansion, error_above=9e-4, within=1.1)


def test_the_errors_of_the_periods_add_up():
    # The drift commutes with what is left over, so no period undoes another's error.
    drift, kick = SparsePauliOp("ZZ", 0.3), SparsePauliOp("IZ", 1e-3)
    kicked = qr.KickedCircuit.from_operators(drift, kick, reps=50)
    assert_nearly_attained(kicked, qr.synthesize(kicked, 0), error_above=0.049, within=1.01)


def test_the_rounding_of_tiny_gates_is_charged():
    # The cosine of each angle rounds to 1, so the gates' product drifts off the unitaries.
    circuit = QuantumCircuit(1)
    for _ in range(200):
        circuit.rz(2e-8, 0)
    expansion = qr.synthesize(circuit, 1)
    gap = unitary(circuit) - evolve(expansion.hamiltonian)
    assert 5e-15 < norm(gap) <= expansion.error_bound < 1e-12


def test_the_rounding_of_a_folded_angle_is_charged():
    angle = 1e9 + 0.3
    kicked = qr.KickedCircuit.from_operators(SparsePauliOp("Z", angle), SparsePauliOp("Z", 1e-3))
    expansion = qr.synthesize(kicked, 1, branch="folded")
    with mpmath.workdps(40):
        phase_factor = complex(mpmath.expj(-(mpmath.mpf(angle) + 1e-3)))
    exact = np.diag([phase_factor, phase_factor.conjugate()])
    assert 1e-9 < norm(exact - evolve(expansion.hamiltonian)) <= expansion.error_bound < 1e-5


def test_the_bound_is_capped_at_two():
    assert qr.synthesize(qr.kicked_ising(ring_edges(4), 0.6, 1.0), 2).error_bound == 2


def test_the_bound_holds_without_forming_the_next_source():
    circuit = QuantumCircuit(1)
    circuit.rx(0.2, 0), circuit.rz(0.2, 0), circuit.ry(0.1, 0)
    kicked = qr.KickedCircuit.from_circuit(circuit, drift=[])
    series = series_of(kicked, 2)
    bound = certificate(series, 2, work=0).spectral
    assert len(series.source.terms) == 2
    assert distance(kicked, qr.synthesize(kicked, 2)) <= certificate(series, 2).spectral <= bound
