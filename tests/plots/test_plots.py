"""The plotted data against dense matrices, closed forms and geometry."""

import re
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import QDrift, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm
from scipy.spatial.distance import pdist

import qiskit_replica as qr
from qiskit_replica.plots import _ising, _panels, _paper
from qiskit_replica.plots._layout import graph_layout
from tests.reference import dense_gammas


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def ising(size):
    bonds = [("ZZ", [i, (i + 1) % size], 1) for i in range(size)]
    field = [(p, [i], c) for i in range(size) for p, c in [("X", 0.8), ("Z", 0.6)]]
    return [SparsePauliOp.from_sparse_list(terms, size) for terms in (bonds, field)]


def drift_and_kick(size, panel):
    matrices = [operator.to_matrix() for operator in ising(size)]
    return matrices[::-1] if panel else matrices


def norm(matrix):
    return np.linalg.norm(matrix, 2)


def curves(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def strang(time, reps, size=3):
    bonds, field = ising(size)
    return PauliEvolutionGate(bonds + 0.1 * field, time, synthesis=SuzukiTrotter(2, reps))


def true_error(gate, step, count):
    terms = [term.to_matrix() for term in gate.operator]
    halves = [expm(-0.5j * step * term) for term in terms]
    one = np.linalg.multi_dot([*halves, *halves[::-1]])
    return norm(np.linalg.matrix_power(one, count) - expm(-1j * step * count * sum(terms)))


@pytest.fixture(scope="module")
def first_figure():
    return qr.plots.replica_against_bch(num_qubits=4, order=2, points=5)


@pytest.mark.parametrize("panel", [0, 1])
def test_replica_against_bch_matches_dense_matrices(first_figure, panel):
    ax = first_figure.axes[panel]
    drift, kick = drift_and_kick(4, panel)
    drift, kick = np.pi / 5 * drift, 0.1 * kick
    unitary = expm(-1j * drift) @ expm(-1j * kick)
    gammas, inner = dense_gammas([(kick, True), (drift, False)], 2), drift @ kick - kick @ drift
    bch = drift + kick - 0.5j * inner
    third = -((drift - kick) @ inner - inner @ (drift - kick)) / 12
    hamiltonians = sum(gammas[:2]), bch, sum(gammas), bch + third
    for line, hamiltonian in zip(ax.lines[:4], hamiltonians, strict=True):
        expected = np.pi / 5, norm(unitary - expm(-1j * hamiltonian))
        assert line.get_xydata()[0] == pytest.approx(expected, rel=1e-8)
    assert ax.lines[0].get_color() == ax.lines[1].get_color() != ax.lines[2].get_color()
    assert "L = 4" in ax.get_title()
    # At pi the replica series is resonant, and BCH is merely wrong.
    angles = np.pi * np.arange(1, 6) / 5
    assert ax.lines[0].get_xdata() == pytest.approx(angles[:-1])
    assert ax.lines[1].get_xdata() == pytest.approx(angles)


def test_local_measure_matches_dense_matrices():
    figure = Figure()
    ax = figure.add_subplot()
    assert qr.plots.local_measure(num_qubits=4, order=1, points=5, ax=ax) is figure
    drift, kick = drift_and_kick(4, 0)
    drift, kick, spin = np.pi / 10 * drift, 0.1 * kick, SparsePauliOp("IIIX").to_matrix()
    exact = expm(-1j * drift) @ expm(-1j * kick)
    series = expm(-1j * sum(dense_gammas([(kick, True), (drift, False)], 1)))
    local = norm(exact.conj().T @ spin @ exact - series.conj().T @ spin @ series)
    found = [line.get_ydata()[0] for line in ax.lines[:2]]
    assert found == pytest.approx([local, norm(exact - series) / 4], rel=1e-8)


def test_term_norms_match_a_ring_and_break_only_at_poles():
    for panel, ax in enumerate(qr.plots.term_norms(order=2, points=11).axes):
        drift, kick = drift_and_kick(6, panel)
        gammas = dense_gammas([(kick, True), (np.pi / 11 * drift, False)], 2)
        expected = [np.linalg.norm(gamma) / np.sqrt(6 * 2**6) for gamma in gammas[1:]]
        assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx(expected, rel=1e-8)
    assert np.isnan(_ising.chain_norms("field", np.pi / 4, 5)).tolist() == [False] * 4 + [True]


def test_divergence_coefficients_match_the_growth_near_each_pole():
    figure = qr.plots.divergence_coefficients(field_order=5, interaction_order=2, points=4)
    sines, values = curves(figure.axes[0])["$r = 5$"]
    assert sines[2] == pytest.approx(0.6)
    bond, field, detuning = SparsePauliOp("ZZ"), SparsePauliOp(["X", "Z"], [0.8, 0.6]), 1e-6
    near = qr.synthesize_chain((np.pi / 4 + detuning) * bond, field, 5)
    assert values[2] == pytest.approx(near.norms[5] * detuning, rel=1e-3)
    by_pole = curves(figure.axes[1])
    near = qr.synthesize_chain((np.pi / 3 + detuning) * field, bond, 2)
    expected = [np.nan, near.norms[2] * detuning]
    assert by_pole[r"$h = \pi/3$"][1] == pytest.approx(expected, rel=1e-3, nan_ok=True)
    # Each of the parts of ZZ at frequency +-4 h has norm cos^2 / 2, times 2 h / sin 2 h.
    assert by_pole[r"$h = \pi/2$"][1][0] == pytest.approx(np.pi / 2 * 0.64 / np.sqrt(2), rel=1e-3)


def test_a_resonant_point_is_bridged_and_marked():
    ax = qr.plots.term_norms(order=1, points=4).axes[0]
    angles, norms = ax.lines[0].get_xydata().T
    assert angles == pytest.approx([np.pi / 4, 3 * np.pi / 4])
    [[stem]] = (collection.get_segments() for collection in ax.collections)
    foot = np.sqrt(norms.prod())
    assert stem.ravel() == pytest.approx([np.pi / 2, foot, np.pi / 2, ax.get_ylim()[1]])


def test_a_dashed_curve_is_joined_across_a_resonance_too(monkeypatch):
    values = np.array([1, np.nan, 2, 3])[:, None, None] * [[2], [1]]
    monkeypatch.setattr(_panels, "_scanned", lambda *_: values)
    ax = qr.plots.local_measure(num_qubits=3, order=1, points=4).axes[0]
    assert [line.get_ydata().tolist() for line in ax.lines[:2]] == [[2, 4, 6], [1, 2, 3]]


@pytest.mark.parametrize("size", ["quick", "paper"])
def test_every_preset_fits_its_figures(size, monkeypatch):
    def stop(*_):
        raise InterruptedError

    monkeypatch.setattr(_panels, "_scanned", stop)
    draws = _panels.draw_norms, _panels.draw_poles, _panels.draw_spin, _panels.draw_unitaries
    for draw, sizes in zip(draws, _paper._SIZES[size], strict=True):
        with pytest.raises(InterruptedError):
            draw(Mock(subplots=lambda *_: (None, None)), *sizes, False)


def test_error_against_step_brackets_the_true_error():
    gate = strang(2.0, 7)
    found = curves(qr.plots.error_against_step(gate, [40, 10, 20]).axes[0])
    sizes, estimates = found["estimate"]
    assert sizes == pytest.approx([0.2, 0.1, 0.05])
    true = np.array([true_error(gate, 2 / count, count) for count in (10, 20, 40)])
    assert estimates == pytest.approx(true, rel=1e-3)
    assert (true <= found["bound"][1]).all()
    assert (found["average bound"][1] < found["bound"][1]).all()
    assert (found["bound"][1] < found["commutator bound"][1]).all()
    assert gate.synthesis.reps == 7


def test_error_against_time_keeps_the_step_and_splits_the_bound():
    gate = strang(-2.0, 10)
    figure = Figure()
    assert qr.plots.error_against_time(gate, [5, 50], ax=figure.add_subplot()) is figure
    found = curves(figure.axes[0])
    times, estimates = found["estimate"]
    assert times == pytest.approx([1, 10])
    assert estimates == pytest.approx([true_error(gate, -0.2, n) for n in (5, 50)], rel=1e-3)
    bounded, growing = found["bound: bounded part"][1], found["bound: growing part"][1]
    errors = [qr.trotter_error(strang(-0.2 * count, count)) for count in (5, 50)]
    assert bounded == pytest.approx([error.bounded_part for error in errors])
    assert growing == pytest.approx([error.growing_part for error in errors])
    assert bounded[1] < 2 * bounded[0]
    assert 5 * growing[0] < growing[1]
    assert bounded + growing == pytest.approx(found["bound"][1])
    assert (estimates < found["bound"][1]).all()
    assert found["commutator bound"][1][1] == pytest.approx(10 * found["commutator bound"][1][0])


@pytest.mark.parametrize(("steps", "shaded_from"), [([1, 1000], [2]), ([500, 1000], [])])
def test_only_vacuous_bounds_are_shaded(steps, shaded_from):
    ax = qr.plots.error_against_step(strang(10.0, 1), steps).axes[0]
    assert [patch.get_y() for patch in ax.patches] == shaded_from


def test_a_wide_gate_has_no_estimate():
    ax = qr.plots.error_against_step(strang(0.1, 1, size=20), [50]).axes[0]
    assert set(curves(ax)) == {"bound", "average bound", "commutator bound"}


@pytest.mark.parametrize("plot", ["error_against_step", "error_against_time"])
def test_an_exact_formula_is_drawn_with_default_steps(plot):
    figure = getattr(qr.plots, plot)(PauliEvolutionGate(SparsePauliOp(["ZZ", "IZ"]), 1.0))
    figure.draw_without_rendering()
    assert all(np.nanmax(line.get_ydata()) < 1e-12 for line in figure.axes[0].lines)


def test_error_map_puts_a_strong_field_where_it_is():
    edges, places = [(0, 1), (1, 2), (2, 3), (3, 4)], {q: (q, q % 2) for q in range(5)}
    error = qr.trotter_error(qr.kicked_ising(edges, 0.1, [0.001, 0.001, 0.001, 0.02, 0.001]))
    bonds, discs = qr.plots.error_map(error, positions=places).axes[0].collections
    assert discs.get_offsets().tolist() == [list(place) for place in places.values()]
    assert discs.get_array().argmax() == 3
    assert discs.get_array().sum() == pytest.approx(error.bound)
    assert [tuple(segment[:, 0]) for segment in bonds.get_segments()] == edges


def test_heavy_hex_layout_has_even_edges_and_no_other_near_pairs():
    edges = np.array(CouplingMap.from_heavy_hex(7, bidirectional=False).get_edges())
    places = graph_layout(115, edges)
    lengths = np.linalg.norm(places[edges[:, 0]] - places[edges[:, 1]], axis=1)
    assert lengths.max() < 1.3 * lengths.min()
    assert (pdist(places) <= lengths.max() + 1e-9).sum() == len(edges)


@pytest.mark.parametrize(
    ("size", "edges"), [(2, []), (5, []), (6, [(0, 1), (2, 3)]), (5, [(0, q) for q in range(1, 5)])]
)
def test_layout_separates_idle_and_equivalent_qubits(size, edges):
    assert pdist(graph_layout(size, np.array(edges, dtype=int).reshape(-1, 2))).min() > 0.5


def test_error_map_of_one_exact_qubit():
    figure = qr.plots.error_map(qr.trotter_error(PauliEvolutionGate(SparsePauliOp("X"))))
    figure.draw_without_rendering()
    assert figure.axes[0].collections[1].get_array().tolist() == [0]


ONE = SparsePauliOp(["X", "Z"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.replica_against_bch(num_qubits=2), "num_qubits is 2.*3 or more"),
        (lambda p: p.local_measure(num_qubits=21), "num_qubits is 21.*at most 20"),
        (lambda p: p.local_measure(ax=[]), "ax is a list"),
        (lambda p: p.term_norms(points=1.5), "points is 1.5"),
        (lambda p: p.term_norms(order=0), "order is 0"),
        (lambda p: p.divergence_coefficients(field_order=4), "field_order is 4.*5 or more"),
        (lambda p: p.write_figures("unused", size="huge"), "size is 'huge'.*'quick'"),
        (lambda p: p.write_figures(None), "folder is None"),
        (lambda p: p.write_figures(__file__), "Cannot write to.*another folder"),
        (lambda p: p.error_against_step(ONE), "Got a SparsePauliOp"),
        (lambda p: p.error_against_step(strang(1.0, 1), 10), "steps is 10.*list"),
        (lambda p: p.error_against_time(strang(1.0, 1), [4, 0]), "step count is 0"),
        (lambda p: p.error_against_time(strang(0.0, 1)), "time is 0"),
        (lambda p: p.error_against_time(strang(Parameter("tau"), 1)), "tau"),
        (lambda p: p.error_against_step(PauliEvolutionGate(ONE, synthesis=QDrift())), "QDrift"),
        (lambda p: p.error_map(strang(1.0, 1)), "result of trotter_error"),
        (lambda p: p.error_map(qr.trotter_error(strang(1.0, 1)), positions={0: (0, 0)}), "3 qub"),
        (lambda p: p.error_map(qr.trotter_error(strang(1.0, 1)), positions=[1, 2, 3]), "3 qub"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_figure_open(call, message):
    with pytest.raises(qr.ReplicaError, match=message):
        call(qr.plots)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(("backend", "open_figures"), [("agg", 1), ("inline", 0)])
def test_a_notebook_is_left_no_open_figure_to_show_again(backend, open_figures, monkeypatch):
    monkeypatch.setattr(pyplot, "get_backend", lambda: backend)
    qr.plots.term_norms(order=1, points=3)
    assert len(pyplot.get_fignums()) == open_figures


def test_matplotlib_is_needed_only_to_draw(monkeypatch):
    sources = [path.read_text() for path in Path(qr.__file__).parent.rglob("*.py")]
    assert not any(re.search(r"^(from|import) matplotlib", text, re.MULTILINE) for text in sources)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="comes with the 'plot' extra"):
        qr.plots.term_norms()
