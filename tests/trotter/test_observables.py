import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from scipy.sparse.linalg import expm_multiply

import qiskit_replica as qr
from qiskit_replica.circuits.kicked import operator_terms
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.observables import Observer
from tests.dense import bonds, evolution, field, ring_edges


def chain_gate(width, time=0.6, steps=6):
    return evolution(bonds(ring_edges(width)[:-1], width) + field(width), time, 1, steps)


def spin(letter, qubit, width):
    return SparsePauliOp.from_sparse_list([(letter, [qubit], 1)], width)


def expected(gate, observable, state):
    exact = expm_multiply(-1j * gate.time * gate.operator.to_matrix(sparse=True), state.data)
    states = state.evolve(gate.definition), Statevector(exact)
    return np.subtract(*(s.expectation_value(observable).real for s in states))


def preparation(width):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.ry(0.3 + 0.2 * (qubit % 3), qubit)
    return circuit


@pytest.mark.parametrize(
    "state", ["00101", "+0r1-", preparation(5), random_statevector(32, seed=1)]
)
def test_the_whole_system(state):
    gate, observable = chain_gate(5), spin("Y", 1, 5) + 0.5 * spin("Z", 4, 5)
    result = qr.trotter_error(gate).observable_error(observable, state)
    vector = Statevector.from_label(state) if isinstance(state, str) else Statevector(state)
    assert abs(result.value) > 1e-3
    assert abs(result.value - expected(gate, observable, vector)) <= result.uncertainty < 1e-10
    assert result.converged


@pytest.mark.parametrize("prepare", [preparation, lambda width: ("001" * width)[-width:]])
def test_neighbourhoods_converge_to_a_chain_that_can_be_simulated(prepare):
    state = prepare(15)
    vector = Statevector.from_label(state) if isinstance(state, str) else Statevector(state)
    true = expected(chain_gate(15), spin("Y", 7, 15), vector)
    result = qr.trotter_error(chain_gate(101)).observable_error(spin("Y", 49, 101), prepare(101))
    assert result.converged
    assert result.num_qubits < 15
    assert result.value == pytest.approx(true, rel=1e-3)


def test_neighbourhoods_say_when_they_have_not_converged():
    error = qr.trotter_error(chain_gate(40, time=12.0, steps=60))
    result = error.observable_error(spin("Y", 20, 40), "0" * 40, max_qubits=7)
    assert not result.converged
    assert "not converged" in repr(result)


@pytest.mark.parametrize(
    ("width", "state", "message"),
    [
        (3, "01", "initial state has 2 qubits"),
        (3, "012", "not a bit string"),
        (3, 5, "initial state is a int"),
        (3, Statevector(np.ones(8)), "norm 2.8"),
        (3, QuantumCircuit(3).measure_all(inplace=False), "Remove its measurements"),
        (30, random_statevector(4, seed=0), "one-qubit gates, not a Statevector"),
        (30, chain_gate(30).definition, "it has a 'rzz'"),
    ],
)
def test_bad_states_are_named(width, state, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.trotter_error(chain_gate(width)).observable_error(spin("Z", 0, width), state)


def test_a_wide_observable_is_refused():
    with pytest.raises(qr.SizeLimitError, match="more local observable"):
        qr.trotter_error(chain_gate(30)).observable_error(SparsePauliOp("Z" * 30), "0" * 30)


def test_a_distant_domain_wall_is_not_taken_for_convergence():
    edges = ring_edges(10)[:-1]
    hopping = bonds(edges[::2] + edges[1::2], 10, "XYZ")
    error = qr.trotter_error(evolution(hopping, 2.0, 1, 10))
    assert abs(error.observable_error(spin("Z", 0, 10), "1111100000").value) > 0.03
    near = error.observable_error(spin("Z", 0, 10), "1111100000", max_qubits=5)
    assert abs(near.value) < 1e-10
    assert not near.converged


def test_an_error_that_a_symmetry_forbids_converges_to_zero():
    flips = SparsePauliOp.from_sparse_list([("X", [q], 1) for q in range(40)], 40)
    error = qr.trotter_error(evolution(bonds(ring_edges(40), 40) + flips, 0.02, 1, 2))
    result = error.observable_error(spin("Z", 20, 40), "+" * 40)
    assert result.converged
    assert abs(result.value) <= result.uncertainty < 1e-10


def test_patches_that_look_alike_are_simulated_once(monkeypatch):
    """A strong field and a domain wall make some patches differ, and those are not confused."""
    hamiltonian = chain_gate(30).operator + 2 * spin("X", 8, 30)
    dynamics = Dynamics(qr.trotter_error(evolution(hamiltonian, 0.6, 2, 2))._problem.steps)
    spins, state = (
        [operator_terms(spin("Y", q, 30), "spin", 30) for q in range(30)],
        np.eye(2)[[1] * 21 + [0] * 9],
    )
    runs, run_target = [], Dynamics.run_target
    monkeypatch.setattr(Dynamics, "run_target", lambda *given: runs.append(1) or run_target(*given))
    apart = [Observer(dynamics, state, 5).error(each).value for each in spins]
    runs_apart = len(runs)
    together = [error.value for error in map(Observer(dynamics, state, 5).error, spins)]
    assert together == pytest.approx(apart, abs=1e-13)
    assert len(runs) - runs_apart < runs_apart / 2
