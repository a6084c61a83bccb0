from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector

import qiskit_replica as qr
from tests.dense import (
    REFERENCE_ROUNDING,
    bonds,
    both_norms,
    evolution,
    evolve,
    field,
    norm,
    pauli_sum,
    random_operator,
    ring_edges,
    unitary,
)


def product(matrices):
    return reduce(np.matmul, list(matrices)[::-1])


def annealing(sites, count, step, order):
    """The steps, and the generators that they stand for."""
    kicks, couplings = field(sites)[:sites], bonds(ring_edges(sites)[:-1], sites)
    groups = [[(1 - s) * kicks, s * couplings] for s in (np.arange(count) + 0.5) / count]
    return [evolution(g, step, order) for g in groups], [step * (g[0] + g[1]) for g in groups]


@pytest.mark.parametrize("order", [1, 2])
def test_the_bound_is_within_three_times_the_error_of_an_annealing_ramp(order):
    steps, targets = annealing(6, 12, 0.3, order)
    true = norm(product(map(unitary, steps)) - product(map(evolve, targets)))
    error = qr.trotter_error(steps)
    assert true <= error.bound <= 3 * true < error.commutator_bound
    assert error.estimate() == pytest.approx(true)
    assert error.bounded_part + error.growing_part == pytest.approx(error.bound)
    assert error.by_qubit.sum() == pytest.approx(error.bound)
    assert error.by_qubit[0] < error.by_qubit[3]
    assert error.order > 0
    assert "12 steps on 6 qubits" in repr(error)
    assert "product of their targets" in repr(error)


@pytest.mark.parametrize("seed", range(1, 7))
def test_every_figure_holds_for_random_steps_with_repeats_and_targets(seed):
    rng = np.random.default_rng(seed)
    operator, steps, targets = random_operator(rng, 3, 6), [], []
    for _ in range(rng.integers(2, 8)):
        operator = operator + random_operator(rng, 3, 1) * 10.0 ** -(seed % 3)
        reps = int(rng.integers(1, 30))
        time = reps * 10 ** rng.uniform(-2, -1)
        steps.append(evolution(operator, time, int(rng.integers(1, 3)), reps))
        targets.append(time * operator + 1e-3 * (seed % 2) * (pauli_sum(III=1, XYZ=1)))
    error = qr.trotter_error(steps, target=targets)
    circuit, exact = product(map(unitary, steps)), product(map(evolve, targets))
    spectral, frobenius = both_norms(circuit - exact)
    assert spectral <= error.bound + REFERENCE_ROUNDING
    assert frobenius <= error.average_bound + REFERENCE_ROUNDING
    assert error.estimate() == pytest.approx(spectral)
    assert error.fidelity().loss == pytest.approx(-2 * np.log(abs(np.vdot(exact, circuit)) / 8))
    assert norm(unitary(error.kicked) - circuit) < 1e-10
    spin, state = pauli_sum(IXZ=1), Statevector.from_label("0+1")
    first, second = (state.evolve(u).expectation_value(spin).real for u in (circuit, exact))
    assert error.observable_error(spin, "0+1").value == pytest.approx(first - second)
    assert len(error.dominant_terms(2)) == 2


def test_equal_steps_in_a_list_are_bounded_as_well_as_their_repeats():
    operator = bonds(ring_edges(4), 4) + 0.2 * field(4)
    listed = qr.trotter_error([evolution(operator, 1.0, 1, 10)] * 6)
    assert listed.bound < 1.2 * qr.trotter_error(evolution(operator, 6.0, 1, 60)).bound


def test_the_estimate_of_a_ramp_without_matrices():
    # Parts that do not touch add their error phases, so small matrices give the truth.
    (first, targets), places = annealing(4, 3, 0.3, 2), np.arange(12).reshape(3, 4).tolist()
    gap = product(map(evolve, targets)).conj().T @ product(map(unitary, first))
    steps = [QuantumCircuit(12) for _ in first]
    for step, gate in zip(steps, first, strict=True):
        for qubits in places:
            step.append(gate, qubits)
    true = 2 * np.sin(3 * np.abs(np.angle(np.linalg.eigvals(gap))).max() / 2)
    assert qr.trotter_error(steps).estimate() == pytest.approx(true, rel=0.01)


def test_a_wide_ramp_has_the_fidelity_and_the_observables_of_narrower_ones():
    errors = [qr.trotter_error(annealing(sites, 4, 0.3, 2)[0]) for sites in (7, 8, 30)]
    seven, eight = (error.fidelity().loss for error in errors[:2])
    found = errors[2].fidelity(max_qubits=8)
    assert abs(found.loss - (eight + 22 * (eight - seven))) < found.loss_uncertainty
    spins = [SparsePauliOp.from_sparse_list([("Z", [0], 1)], sites) for sites in (8, 30)]
    narrow, wide = (
        error.observable_error(spin, "0" * spin.num_qubits).value
        for error, spin in zip(errors[1:], spins, strict=True)
    )
    assert wide == pytest.approx(narrow, rel=0.01)


def test_steps_of_every_kind_share_parameters_and_have_their_own_hamiltonians():
    time, angle = Parameter("t"), Parameter("a")
    circuit = QuantumCircuit(2)
    circuit.rx(angle, [0, 1])
    circuit.rzz(time, 0, 1)
    kicked = qr.kicked_ising([(0, 1)], 0.1, 0.02, reps=3)
    steps = [circuit, evolution(pauli_sum(XI=1, ZZ=2), time), kicked, QuantumCircuit(2)]
    error = qr.trotter_error(steps, parameters={"t": 0.1, angle: 0.05})
    hamiltonians = [qr.synthesize(step, 6).hamiltonian for step in error.steps]
    assert norm(product(map(evolve, hamiltonians)) - unitary(error.kicked)) < 1e-7
    assert error.estimate() <= error.bound
    each = [{"t": 0.1, "a": 0.05}, {"t": 0.1}, None, None]
    assert qr.trotter_error(steps, parameters=each).bound == error.bound
    with pytest.raises(qr.ReplicaError, match="no parameter b in the steps"):
        qr.trotter_error(steps, parameters={"t": 0.1, "a": 0.1, "b": 1})


def test_exact_steps_need_not_commute_with_each_other():
    error = qr.trotter_error([evolution(pauli_sum(X=1), 2.0), evolution(pauli_sum(Z=1), 3.0)])
    assert error.bound < 1e-13
    assert (error.estimate(), error.fidelity().value, error.order) == (0, 1, 0)
    assert "2 steps" in repr(error)


def test_long_steps_fall_back_on_the_commutators():
    error = qr.trotter_error([evolution(pauli_sum(X=3, Z=angle), 1.0) for angle in (np.pi, 2.0)])
    assert (error.order, error.bounded_part) == (0, 0)
    assert error.dominant_terms().to_list() == [("Y", pytest.approx(3 * np.pi + 6))]


GATE = evolution(pauli_sum(X=1, Z=1), 0.1)


@pytest.mark.parametrize(
    ("steps", "target", "message"),
    [
        ([], None, "list of steps is empty"),
        ([GATE, QuantumCircuit(2)], None, "Step 1: The step has 2 qubits and the first has 1"),
        ([GATE, pauli_sum(X=1)], None, "Step 1: Got a SparsePauliOp"),
        ([GATE, GATE], pauli_sum(X=1, Z=1), "one SparsePauliOp.*list with each step's"),
        ([GATE, GATE], [pauli_sum(X=1)], "list of 1 for 2 steps"),
        ([GATE, GATE], [None, pauli_sum(XX=1)], "Step 1: The target has 2 qubits"),
    ],
)
def test_bad_lists_are_refused(steps, target, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.trotter_error(steps, target=target)


def test_only_equal_steps_have_an_operator_and_energies():
    error = qr.trotter_error([GATE, GATE])
    for ask in error.energy_shift, lambda: error.operator:
        with pytest.raises(qr.ReplicaError, match=r"no one Floquet Hamiltonian.*error\.steps"):
            ask()
    assert qr.trotter_error([GATE]).operator == qr.trotter_error(error.steps[0]).operator
