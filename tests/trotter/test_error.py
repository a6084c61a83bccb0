import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from scipy.linalg import logm

import qiskit_replica as qr
from qiskit_replica.simulation import AerCircuit, plain_gates
from tests.dense import (
    REFERENCE_ROUNDING,
    as_terms,
    bonds,
    coefficients,
    evolution,
    evolve,
    field,
    norm,
    pauli_sum,
    random_layered_circuit,
    random_operator,
    ring_edges,
    trotter_distance,
    unitary,
)
from tests.trotter.ring import ROWS, ring_case

H0, H1 = bonds(ring_edges(8), 8), field(8)


@pytest.mark.parametrize(("case", "listed"), ROWS.items())
def test_the_bound_is_within_three_times_the_error_on_the_ring(case, listed):
    x, matrix, exact = ring_case(8, *case)
    true, error = norm(matrix - exact), qr.trotter_error(x)
    assert true == pytest.approx(listed, rel=3e-3)
    assert true <= error.bound <= 3 * true
    assert error.estimate() == pytest.approx(true, rel=1e-5)
    assert error.by_qubit == pytest.approx(np.full(8, error.bound / 8), rel=0.05)


@pytest.mark.parametrize("order", [1, 2])
def test_the_growing_part_is_the_shift_of_the_levels_and_the_bounded_part_the_rest(order):
    operator, step, steps = pauli_sum(Z=1, X=0.2), 0.1, 2000
    error = qr.trotter_error(evolution(operator, step * steps, order, steps))
    gate = evolution(operator, step, order)
    floquet, target = 1j * logm(unitary(gate)), step * operator.to_matrix()
    (levels, states), (exact_levels, exact_states) = map(np.linalg.eigh, (floquet, target))
    shift = steps * np.abs(levels - exact_levels).max()
    tilt = 2 * np.arccos(abs(np.vdot(states[:, 0], exact_states[:, 0])))
    assert shift <= error.growing_part < 1.3 * shift
    assert error.bounded_part == pytest.approx(tilt, rel=0.05)


@pytest.mark.parametrize(
    ("order", "theirs", "gain"), [(1, 5.12, 3), (2, 2.87, 15), (4, 5.60, 1000)]
)
def test_the_bound_beats_the_published_commutator_bounds(order, theirs, gain):
    gate = evolution([H0, H1[:8], H1[8:]], 1.0, order, 10)
    assert norm(trotter_distance(gate)) <= qr.trotter_error(gate).bound <= theirs / gain


def random_hamiltonian(rng, kind):
    width = int(rng.integers(3, 7)) if kind < 3 else 9
    edges = ring_edges(width)[: width - rng.integers(0, 2)]
    weights = rng.normal(size=len(edges))
    if kind == 1:
        operator = bonds(edges, width, "XYZ", weights)
    elif kind == 2:
        operator = random_operator(rng, width, 8)
    else:
        operator = bonds(edges, width, "Z", weights) + 10 ** rng.uniform(-2, 0) * field(width)
    return operator[rng.permutation(len(operator))] if rng.random() < 0.5 else operator


@pytest.mark.parametrize("seed", range(36))
def test_the_bounds_hold_for_random_hamiltonians_formulas_and_times(seed):
    rng = np.random.default_rng(seed)
    operator, steps = (
        random_hamiltonian(rng, 3 if seed > 32 else seed % 3),
        int(10 ** rng.uniform(0, 2.5)),
    )
    order = int(rng.choice([1, 2, 4] if operator.num_qubits < 6 else [1, 2]))
    gate = evolution(operator, steps * 10 ** rng.uniform(-2.3, -0.5), order, steps)
    error, gap = qr.trotter_error(gate), trotter_distance(gate)
    assert norm(gap) <= error.bound + REFERENCE_ROUNDING
    assert np.linalg.norm(gap) / np.sqrt(len(gap)) <= error.average_bound + REFERENCE_ROUNDING
    assert error.average_bound <= error.bound <= min(2, error.commutator_bound)


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_holds_on_random_layered_circuits(seed):
    circuit = random_layered_circuit(np.random.default_rng(seed))
    target = SparsePauliOp("I" * circuit.num_qubits, 0)
    for gate in circuit.data:
        qubits = [circuit.find_bit(q).index for q in gate.qubits]
        part = (
            SparsePauliOp("ZZ", gate.params[0] / 2)
            if gate.name == "rzz"
            else gate.operation.operator
        )
        target += part.apply_layout(qubits, circuit.num_qubits)
    gap = norm(unitary(circuit) - np.exp(1j * circuit.global_phase) * evolve(target))
    error = qr.trotter_error(circuit)
    assert gap <= error.bound + REFERENCE_ROUNDING
    assert error.estimate() == pytest.approx(gap, rel=0.02, abs=REFERENCE_ROUNDING)


@pytest.mark.parametrize("order", [1, 2])
def test_the_commutator_bound_is_the_textbook_one(order):
    outer, inner = bonds(ring_edges(6), 6), field(6)[:6]
    a, b = (0.1 * operator.to_matrix() for operator in (outer, inner))
    both = a @ b - b @ a
    step = (
        norm(both) / 2
        if order == 1
        else norm(b @ both - both @ b) / 12 + norm(a @ both - both @ a) / 24
    )
    error = qr.trotter_error(evolution([outer, inner], 0.7, order, 7))
    assert error.commutator_bound == pytest.approx(7 * step)


def test_groups_that_are_not_mirrored_get_no_second_order_bound():
    gate = evolution([SparsePauliOp(["X", "Z"]), SparsePauliOp("Y")], 1.0, 2, 1000)
    true = norm(trotter_distance(gate))
    assert 1e-4 < true <= qr.trotter_error(gate).bound < 2 * true


def test_the_operator_is_the_leading_commutator():
    error = qr.trotter_error(evolution(SparsePauliOp(["X", "Z"]), 1.0, steps=1000))
    assert coefficients(error.operator) == pytest.approx({"Y": 1e-3, "X": 0, "Z": 0}, abs=1e-6)
    with pytest.warns(qr.ConvergenceWarning, match="operator is rough"):
        assert len(qr.trotter_error(evolution(SparsePauliOp(["X", "Z"]), 3.0)).operator)


@pytest.mark.parametrize("factor", [2.0, -1.0])
def test_a_target_exposes_a_wrong_factor_or_sign(factor):
    operator = bonds(ring_edges(4), 4) + field(4)
    gate = evolution(operator, 0.05, 2, 5)
    assert qr.trotter_error(gate, target=0.05 * operator).bound < 1e-4
    wrong = qr.trotter_error(gate, target=0.05 * factor * operator)
    true = norm(unitary(gate) - evolve(0.05 * factor * operator))
    assert true <= wrong.bound < 1.2 * true
    assert wrong.estimate() == pytest.approx(true)
    assert coefficients(wrong.operator)["IIZZ"] == pytest.approx(0.05 * (1 - factor), rel=1e-3)


def test_a_target_with_another_phase_or_width():
    gate = evolution(SparsePauliOp("Z"), 0.1)
    error = qr.trotter_error(gate, target=SparsePauliOp(["Z", "I"], [0.1, 0.2]))
    assert error.bound == error.estimate() == pytest.approx(2 * np.sin(0.1))
    assert "global phases differ" in repr(error)
    with pytest.raises(qr.ReplicaError, match="target has 2 qubits"):
        qr.trotter_error(gate, target=SparsePauliOp("ZZ"))


def test_the_error_is_placed_on_the_strong_bond():
    couplings = [0.05] * 20
    couplings[11] = 0.4
    error = qr.trotter_error(qr.kicked_ising(ring_edges(20), couplings, 0.02, phase=0.5, reps=50))
    assert set(np.argsort(error.by_qubit)[-2:]) == {11, 12}
    assert all({11, 12} & set(qubits) for _, qubits, _ in error.dominant_terms(3).to_sparse_list())


def test_the_estimate_from_the_series_agrees_with_aer():
    operator = bonds(ring_edges(11), 11) + field(11)
    gate = evolution(operator, 0.2, 2, 2)
    circuit = QuantumCircuit(11).compose(gate.definition)
    on_aer = AerCircuit(plain_gates(circuit)).distance(as_terms(0.2 * operator))
    error = qr.trotter_error(gate)
    assert error.estimate() == pytest.approx(on_aer, rel=0.02)
    assert error._estimate[1] == "series"


@pytest.mark.parametrize(("step", "source"), [(0.1, "series"), (1.5, "gates")])
def test_the_estimate_without_matrices(step, source):
    # Two rings that do not touch add their error phases, so small matrices give the truth.
    parts, phases = [], []
    for qubits in (range(5), range(5, 11)):
        width = len(qubits)
        # Only one qubit has a strong field, so that the error stays well below its cap of 2.
        ring = bonds(ring_edges(width), width) + 0.003 * field(width)
        if width == 5:
            ring += pauli_sum(IIIIX=0.3)
        parts.append(ring.apply_layout(list(qubits), 11))
        gap = evolve(-2 * step * ring) @ unitary(evolution(ring, 2 * step, 2, 2))
        phases.append(np.angle(np.linalg.eigvals(gap)))
    true = np.abs(np.exp(1j * np.add.outer(*phases)) - 1).max()
    error = qr.trotter_error(evolution(parts[0] + parts[1], 2 * step, 2, 2))
    assert true < 1
    assert error.estimate() == pytest.approx(true, rel=0.02)
    assert error._estimate[1] == source


def test_heavy_hex_costs_the_same_for_any_number_of_steps():
    work = []
    for steps in (20, 20_000_000):
        error = qr.trotter_error(
            qr.kicked_ising(CouplingMap.from_heavy_hex(5), 0.1, 0.01, phase=0.5, reps=steps)
        )
        assert error.bound < 0.3 * error.commutator_bound
        work.append(error._problem.framed.series.spent)
    assert work[1] < 5 * work[0]
    assert error.bound == 2
    assert "says nothing" in repr(error)
    with pytest.raises(qr.SizeLimitError, match=r"57 qubits.*limited to 16"):
        error.estimate()


def test_a_resonant_step_is_still_bounded():
    kicked = qr.kicked_ising(ring_edges(4), np.pi / 2, 0.001, reps=3)
    true = norm(unitary(kicked) - evolve(3 * (kicked.drift + kicked.kick)))
    assert true <= qr.trotter_error(kicked).bound < 0.05


@pytest.mark.parametrize("angle", [1.52, 3.0, np.pi])
def test_a_small_last_term_does_not_vouch_for_a_strong_kick(angle):
    kicked = qr.KickedCircuit.from_operators(
        SparsePauliOp("Z", 0.01), SparsePauliOp("X", angle), reps=4
    )
    true = norm(unitary(kicked) - evolve(4 * (kicked.drift + kicked.kick)))
    assert qr.trotter_error(kicked).estimate() == pytest.approx(true, rel=0.02)


def test_idle_qubits_and_vanishing_terms_change_nothing():
    operator = random_operator(np.random.default_rng(1), 3, 6)
    narrow, wide = (
        evolution(op, 0.05, 4, 2) for op in (operator, operator.apply_layout([0, 9, 29], 30))
    )
    assert qr.trotter_error(wide).estimate() == pytest.approx(
        norm(trotter_distance(narrow)), rel=1e-3
    )
    assert qr.trotter_error(evolution(SparsePauliOp(["X", "Z"], [1, 1e-165]), 1.0)).bound < 1e-14
