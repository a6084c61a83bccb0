import dataclasses
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from tests.dense import (
    bonds,
    coefficients,
    distance,
    evolution,
    field,
    random_operator,
    ring_edges,
)
from tests.reference import dense_gammas
from tests.series.kicked_ising import model

# A kick of strength 1 shows the Gamma_r themselves, and is too strong for the sum to converge.
unit_kick = pytest.mark.filterwarnings("ignore::qiskit_replica.ConvergenceWarning")


def assert_matches_reference(x, layers, order=6):
    expected = dense_gammas([(op.to_matrix(), is_kick) for op, is_kick in layers], order)
    for term, gamma in zip(qr.synthesize(x, order).terms, expected, strict=True):
        assert np.abs(term.to_matrix() - gamma).max() < 1e-10
    return expected


def assert_two_layers_match(drift, kick, phase=0.0, order=6):
    kicked = qr.KickedCircuit.from_operators(drift, kick, phase=phase)
    layers = [(phase * drift, False), (kick, True), ((1 - phase) * drift, False)]
    return assert_matches_reference(kicked, layers, order)


@unit_kick
@pytest.mark.parametrize("coupling", [1e-6, 0.01, 0.3, 1.0, 2.5])
def test_ring_matches_the_dense_reference(coupling):
    gammas = assert_two_layers_match(*model(6, coupling))
    assert np.abs(gammas[6]).max() > 1e-3 * coupling


@unit_kick
@pytest.mark.parametrize(("strength", "phase"), [(1e-6, 0.0), (0.3, 0.0), (0.45, 0.3)])
def test_interaction_kick_matches_the_dense_reference(strength, phase):
    assert_two_layers_match(*model(5, strength, "interaction"), phase)


@unit_kick
def test_disordered_graph_with_triangles():
    edges = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (2, 4), (1, 3)]
    weights = np.random.default_rng(0).uniform(-0.4, 0.4, len(edges))
    assert_two_layers_match(bonds(edges, 5, weights=weights), field(5) * 0.7, phase=-0.2)


@unit_kick
def test_heisenberg_even_and_odd_bonds():
    even, odd = (bonds(ring_edges(6)[start::2], 6, "XYZ") for start in (0, 1))
    assert_two_layers_match(0.2 * even, 0.5 * odd)


@unit_kick
@pytest.mark.parametrize("order", [2, 4])
def test_suzuki_formulas(order):
    drift = bonds(ring_edges(5), 5)
    gate = evolution([drift, 0.9 * field(5)], 0.4, order)
    layers = [
        (SparsePauliOp.from_sparse_list([(label, qubits, angle / 2)], 5), label != "ZZ")
        for label, qubits, angle in gate.synthesis.expand(gate)
    ]
    # Neighbouring rotations about the same letters commute, which shortens the reference.
    merged = []
    for operator, is_kick in layers:
        if (
            merged
            and merged[-1][1] == is_kick
            and merged[-1][0].paulis.x.any() == operator.paulis.x.any()
        ):
            merged[-1] = merged[-1][0] + operator, is_kick
        else:
            merged.append((operator, is_kick))
    assert_matches_reference(qr.KickedCircuit.from_evolution(gate, drift=drift), merged)


@unit_kick
@pytest.mark.parametrize("seed", range(3))
def test_any_drift_by_matrices(seed):
    rng = np.random.default_rng(seed)
    drift, kick = 0.15 * random_operator(rng, 5, 14), 0.3 * random_operator(rng, 5, 5)
    assert_two_layers_match(drift, kick, phase=0.25 * seed)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_clusters_on_a_wide_register_match_a_narrow_one(size):
    rng = np.random.default_rng(size)
    drift = 0.1 * random_operator(rng, size, 12).apply_layout(range(size), 5)
    drift += SparsePauliOp("XIIII", 0.2) + SparsePauliOp("ZIIII", 0.1)
    kick = 0.2 * bonds([(0, 4), (0, 1)], 5)
    layout = [30, 2, 17, 5, 11]
    wide = qr.KickedCircuit.from_operators(*(op.apply_layout(layout, 31) for op in (drift, kick)))
    expected = dense_gammas([(kick.to_matrix(), True), (drift.to_matrix(), False)], 3)
    for term, gamma in zip(qr.synthesize(wide, 3).terms, expected, strict=True):
        narrow = [(p, [layout.index(q) for q in qs], c) for p, qs, c in term.to_sparse_list()]
        assert np.abs(SparsePauliOp.from_sparse_list(narrow, 5).to_matrix() - gamma).max() < 1e-10


def test_a_wide_drift_that_does_not_commute_is_refused():
    kicked = qr.KickedCircuit.from_operators(bonds(ring_edges(11), 11) + field(11), field(11))
    with pytest.raises(qr.ReplicaError, match=r"cannot be resummed.*qubits 0-10.*commuting"):
        qr.synthesize(kicked)


def test_drift_layers_must_commute():
    circuit = QuantumCircuit(2)
    circuit.rx(0.5, 0), circuit.rz(0.5, 0), circuit.rzz(0.1, 0, 1)
    kicked = qr.KickedCircuit.from_circuit(circuit, drift=SparsePauliOp(["IX", "IZ"]))
    with pytest.raises(qr.ReplicaError, match="do not commute on qubits 0"):
        qr.synthesize(kicked)


@unit_kick
@pytest.mark.parametrize(("sites", "kick", "order"), [(6, "field", 5), (4, "interaction", 4)])
@pytest.mark.parametrize("coupling", [0.01, 0.35])
def test_the_replica_form_equals_the_engine(sites, kick, order, coupling):
    operators = model(sites, coupling, kick)
    engine = qr.synthesize(qr.KickedCircuit.from_operators(*operators), order).terms
    for ours, theirs in zip(engine, qr.replica_terms(*operators, order), strict=True):
        assert np.abs((ours - theirs).to_matrix()).max() < 1e-10


def test_bch_is_the_textbook_series():
    rng = np.random.default_rng(5)
    a, b = (0.1 * random_operator(rng, 3, 4) for _ in range(2))
    terms = qr.synthesize_bch(qr.KickedCircuit.from_operators(a, b), 4).terms
    a, b = a.to_matrix(), b.to_matrix()

    def ad(x, y):
        return x @ y - y @ x

    third = -(ad(a, ad(a, b)) + ad(b, ad(b, a))) / 12
    expected = 0 * a, a + b, -0.5j * ad(a, b), third, -1j / 24 * ad(b, ad(a, ad(a, b)))
    for term, matrix in zip(terms, expected, strict=True):
        assert np.abs(term.to_matrix() - matrix).max() < 1e-14
    assert np.abs(expected[4]).max() > 1e-6


@unit_kick
def test_heavy_hex_at_order_six():
    expansion = qr.synthesize(qr.kicked_ising(CouplingMap.from_heavy_hex(7), 0.3, 1.0), 6)
    assert len(expansion.terms[6]) == 191_275
    assert np.linalg.norm(expansion.terms[6].coeffs) == pytest.approx(0.5634417141, abs=1e-10)


def test_the_hamiltonian_is_that_of_all_periods_with_their_phase():
    drift, kick = SparsePauliOp(["ZZ", "II"], [0.4, 3.0]), SparsePauliOp(["XI", "II"], [0.02, 1.0])
    kicked = qr.KickedCircuit.from_operators(drift, kick, reps=7)
    expansion = qr.synthesize(kicked, 6)
    assert coefficients(expansion.terms[0]) == pytest.approx({"II": 28.0, "ZZ": 2.8})
    assert distance(kicked, expansion) <= expansion.error_bound < 1e-9
    total = coefficients(sum(expansion.terms[1:], expansion.terms[0]))
    assert coefficients(expansion.hamiltonian) == pytest.approx(total, abs=1e-15)
    sparse = SparsePauliOp.from_sparse_observable(expansion.to_sparse_observable())
    assert coefficients(sparse) == coefficients(expansion.hamiltonian)


def test_results_are_immutable_and_inputs_are_unchanged():
    drift, kick = model(4, 0.3)
    before = drift.copy()
    expansion = qr.synthesize(qr.KickedCircuit.from_operators(drift, 0.1 * kick), 2)
    expansion.hamiltonian.coeffs[:] = 0
    assert expansion.hamiltonian.coeffs.any()
    assert drift == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        expansion.order = 3
    with pytest.raises(IndexError, match="ends at order 2"):
        expansion.terms[3]
    assert pickle.loads(pickle.dumps(expansion)).error_bound == expansion.error_bound


def test_an_empty_circuit_has_the_zero_hamiltonian():
    expansion = qr.synthesize(QuantumCircuit(2))
    assert coefficients(expansion.hamiltonian) == {"II": 0}
    assert expansion.error_bound == 0 == qr.trotter_error(QuantumCircuit(2)).bound


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": -1}, "order is -1"),
        ({"order": 2.5}, "order is 2.5"),
        ({"order": True}, "order is True"),
        ({"order": "best"}, "order is 'best'"),
        ({"order": 1000}, "order is 1000, and the limit is 40"),
        ({"branch": "principal"}, "branch is 'principal'"),
        ({"threshold": -1.0}, "threshold is -1.0"),
        ({"tolerance": 1e-3}, "Use order='auto'"),
        ({"order": "auto", "tolerance": float("nan")}, "tolerance is nan"),
        ({"parameters": {"t": 1}}, "no parameters left"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.synthesize(qr.kicked_ising([(0, 1)], 0.3, 0.1), **options)


@pytest.mark.parametrize(
    ("kick", "message"),
    [
        (SparsePauliOp("XI", 1 + 0.02j), "not Hermitian: its term X1"),
        (SparsePauliOp("XI", np.nan), "X1 of the kick has the coefficient .*nan"),
        (SparsePauliOp("X"), "kick has 1 qubit and the drift has 2"),
        (SparsePauliOp(["XI"], np.array([Parameter("g")], dtype=object)), "'?g'?"),
        (SparsePauliOp("XI", 1e200), r"An angle is 1e\+200"),
        ("XI", "kick is a str"),
    ],
)
def test_bad_operators_are_named(kick, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.KickedCircuit.from_operators(SparsePauliOp("ZZ"), kick)


def test_a_hamiltonian_is_not_a_circuit():
    with pytest.raises(qr.ReplicaError, match=r"PauliEvolutionGate\(H, time\)"):
        qr.synthesize(SparsePauliOp("ZZ"))
