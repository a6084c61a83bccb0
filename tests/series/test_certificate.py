import numpy as np
import pytest

import qiskit_replica as qr
from qiskit_replica.series.certificate import certificate
from qiskit_replica.series.expansion import as_truncated_series
from tests.dense import (
    REFERENCE_ROUNDING,
    distance,
    evolve,
    norm,
    random_layered_circuit,
    random_operator,
    ring_edges,
    unitary,
)

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_replica.ConvergenceWarning")


@pytest.mark.parametrize("coupling", [0.1, 0.3, 0.6, 1.0])
def test_the_bound_is_within_forty_times_the_error_on_the_ring(coupling):
    kicked = qr.kicked_ising(ring_edges(7), coupling, 0.05)
    exact = unitary(kicked)
    for order in range(1, 6):
        expansion = qr.synthesize(kicked, order)
        error = norm(exact - evolve(expansion.hamiltonian))
        assert error <= expansion.error_bound <= 40 * error


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_holds_on_random_layered_circuits(seed):
    rng = np.random.default_rng(seed)
    circuit = random_layered_circuit(rng)
    kicked = qr.KickedCircuit.from_circuit(circuit, drift=[] if seed % 5 == 0 else None)
    options = {"threshold": [0, 0, 1e-4][seed % 3], "branch": ["continuous", "folded"][seed % 2]}
    expansion = qr.synthesize(kicked, int(rng.integers(0, 6)), **options)
    assert distance(circuit, expansion) <= expansion.error_bound + REFERENCE_ROUNDING


@pytest.mark.parametrize("seed", range(12))
def test_both_norms_hold_for_cluster_and_dense_drifts(seed):
    rng = np.random.default_rng(seed)
    drift = random_operator(rng, 4, 8, most=1 + seed % 3) * 0.3
    kicked = qr.KickedCircuit.from_operators(
        drift, random_operator(rng, 4, 4) * 0.02, phase=rng.random()
    )
    expansion = qr.synthesize(kicked, 1 + seed % 4)
    gap = unitary(kicked) - evolve(expansion.hamiltonian)
    assert norm(gap) <= expansion.error_bound < 0.1
    assert (
        np.linalg.norm(gap) / 4
        <= certificate(as_truncated_series(expansion).recursion, expansion.order).frobenius
    )


def test_a_threshold_shrinks_the_result_and_grows_the_bound():
    kicked = qr.kicked_ising(ring_edges(7), 0.6, 0.05)
    whole, cut = (qr.synthesize(kicked, 5, threshold=size) for size in (0, 1e-5))
    assert len(cut.hamiltonian) < len(whole.hamiltonian) / 3
    assert whole.error_bound < distance(kicked, cut) <= cut.error_bound < 0.05


def test_the_bound_holds_without_the_work_to_tighten_it():
    kicked = qr.kicked_ising(ring_edges(6), 0.6, 0.05, phase=0.5)
    expansion = qr.synthesize(kicked, 3)
    loose = certificate(as_truncated_series(expansion).recursion, 3, work=0).spectral
    assert distance(kicked, expansion) < expansion.error_bound < loose < 0.01


def test_the_prethermal_time_is_certified():
    expansion = qr.synthesize(qr.kicked_ising(ring_edges(6), 0.6, 0.05), 4)
    periods = expansion.prethermal_time(0.1)
    assert periods == int(0.1 / expansion.error_bound) > 10_000
    late = np.linalg.matrix_power(unitary(expansion.kicked), periods)
    assert norm(late - evolve(periods * expansion.hamiltonian)) < 0.1
