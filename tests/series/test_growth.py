import io
import signal
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from tests.dense import bonds, distance, evolution, ring_edges

RING = ring_edges(6)


def test_auto_stops_at_the_first_order_that_meets_the_tolerance():
    kicked = qr.kicked_ising(RING, 0.6, 0.05)
    expansion = qr.synthesize(kicked, "auto", tolerance=1e-6)
    assert expansion.stop_reason == "tolerance"
    assert expansion.error_bound <= 1e-6 < qr.synthesize(kicked, expansion.order - 1).error_bound


@pytest.mark.filterwarnings("ignore::qiskit_replica.ConvergenceWarning")
def test_auto_stops_near_the_best_order_of_an_asymptotic_series():
    kicked = qr.kicked_ising(RING, 0.7, 0.3)
    expansion = qr.synthesize(kicked, "auto")
    errors = [distance(kicked, qr.synthesize(kicked, order)) for order in range(1, 11)]
    assert expansion.stop_reason == "optimal"
    assert distance(kicked, expansion) < 1.5 * min(errors) < errors[-1]
    assert "best order" in repr(expansion)


def test_auto_stops_at_the_size_limit_and_before_a_resonance():
    small = qr.synthesize(qr.kicked_ising(ring_edges(20), 0.3, 0.2), "auto", max_strings=1000)
    assert (small.order, small.stop_reason) == (4, "size")
    resonant = qr.synthesize(qr.kicked_ising(RING, np.pi / 4, 0.05), "auto")
    assert (resonant.order, resonant.stop_reason) == (4, "resonance")


def test_the_last_order_that_fits_does():
    kicked = qr.kicked_ising(ring_edges(20), 0.3, 0.1)
    with pytest.raises(qr.SizeLimitError, match=r"Order 6 is too large.*2,000.*order=5") as caught:
        qr.synthesize(kicked, 9, max_strings=2000)
    assert qr.synthesize(kicked, caught.value.last_order, max_strings=2000).order == 5


def test_all_to_all_couplings_are_refused_as_drift_and_not_chosen():
    explicit = qr.kicked_ising(CouplingMap.from_full(40), 0.01, 0.01, tilt=0)
    with pytest.raises(qr.SizeLimitError, match=r"2\^39 strings"):
        qr.synthesize(explicit)
    chosen = qr.synthesize(explicit.to_circuit(), 2)
    assert {label.strip("I") for label in chosen.kicked.drift.paulis.to_labels()} == {"X"}


def test_a_chosen_drift_gives_way_if_it_is_too_costly():
    edges = sorted({tuple(sorted(edge)) for edge in CouplingMap.from_grid(4, 4).get_edges()})
    flips = SparsePauliOp.from_sparse_list([("X", [q], 0.5) for q in range(16)], 16)
    expansion = qr.synthesize(evolution(bonds(edges, 16) + flips, 0.05), 3, max_strings=1000)
    assert "24 ZZ was too costly" in expansion.kicked.notes[-1]
    assert not expansion.kicked.drift.coeffs.any()


def test_a_huge_frequency_is_refused_and_folds():
    kicked = qr.kicked_ising(RING, 1e5, 0.01)
    with pytest.raises(qr.SizeLimitError, match="branch='folded'"):
        qr.synthesize(kicked)
    assert distance(kicked, qr.synthesize(kicked, branch="folded")) < 1e-7


def test_progress_is_shown_on_request(capsys):
    qr.synthesize(qr.kicked_ising(RING, 0.3, 0.1), 3, progress=True)
    assert "order 3 of 3" in capsys.readouterr().err


def script(body):
    start = "import qiskit_replica as qr\nfrom qiskit.transpiler import CouplingMap\n"
    return [sys.executable, "-c", start + textwrap.dedent(body)]


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_oversized_requests_are_refused_under_a_memory_cap():
    body = """
        import psutil, resource
        qr.synthesize(qr.kicked_ising(CouplingMap.from_ring(100), 0.3, 0.1), 6)  # Load everything.
        cap = psutil.Process().memory_info().vms + (3 << 29)
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        for graph, order in [(CouplingMap.from_grid(10, 10), 8), (CouplingMap.from_ring(100), 30),
                             (CouplingMap.from_full(22), 4), (CouplingMap.from_full(15), 4)]:
            try:
                qr.synthesize(qr.kicked_ising(graph, 0.3, 0.1), order)
            except qr.SizeLimitError as error:
                print(error.last_order < order)
        try:
            qr.synthesize(qr.kicked_ising(CouplingMap.from_ring(10_000), 0.3, 0.1), 2).hamiltonian
        except qr.SizeLimitError as error:
            print("to_sparse_observable" in str(error))
    """
    result = subprocess.run(script(body), capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["True"] * 5


def test_an_interrupt_stops_a_long_run(monkeypatch):
    # From another thread, the signal arrives while the order is under way.
    ctrl_c = threading.Timer(0.01, signal.raise_signal, [signal.SIGINT])

    class Screen(io.StringIO):
        def write(self, text):
            if "order 15" in text and ctrl_c.ident is None:
                ctrl_c.start()
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", Screen())
    drift, kick = SparsePauliOp("ZZ", 0.3), SparsePauliOp(["X", "Z"])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            qr.synthesize_chain(drift, kick, 18, progress=True)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert "order 18 of" not in sys.stderr.getvalue()
