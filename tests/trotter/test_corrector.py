import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qiskit_replica as qr
from tests.dense import (
    REFERENCE_ROUNDING,
    bonds,
    evolution,
    evolve,
    field,
    norm,
    random_operator,
    ring_edges,
    unitary,
)
from tests.trotter.ring import ring_case


def test_the_corrector_gains_a_factor_of_ten_on_aer():
    circuit, matrix, exact = ring_case(8, 0.01, 0.5, 20, 2)
    corrected = qr.corrected_circuit(circuit)
    assert all(gate.is_standard_gate() for gate in corrected.data)
    simulated = corrected.copy()
    simulated.save_unitary()
    error = norm(AerSimulator(method="unitary").run(simulated).result().get_unitary().data - exact)
    assert 10 * error <= norm(matrix - exact)
    assert corrected.metadata["corrected"]
    assert error <= corrected.metadata["error_bound"] < 2 * error
    assert error <= qr.trotter_error(corrected).bound < 2 * error


def test_its_cost_does_not_grow_with_the_steps():
    added = []
    for steps in (20, 2000):
        kicked = qr.kicked_ising(ring_edges(5), 0.3, 1e-4, reps=steps)
        added.append(len(qr.corrected_circuit(kicked)) - len(kicked.to_circuit()))
    assert 0 < added[1] == added[0]


def test_where_it_would_not_help_the_circuit_is_unchanged():
    gate = evolution(bonds(ring_edges(6), 6) + field(6), 10.0, 2, 200)
    circuit = qr.corrected_circuit(gate)
    assert not circuit.metadata["corrected"]
    assert circuit.metadata["error_bound"] == qr.trotter_error(gate).bound
    assert circuit.count_ops() == gate.definition.count_ops()


def test_measurements_and_metadata_stay():
    circuit = evolution(bonds([(0, 1)], 2) + 0.1 * field(2), 2.0, 1, 20).definition.copy()
    circuit.metadata = {"run": 7}
    circuit.measure_all()
    corrected = qr.corrected_circuit(circuit)
    assert [gate.name for gate in corrected.data[-2:]] == ["measure"] * 2
    assert (corrected.cregs, corrected.metadata["run"]) == (circuit.cregs, 7)
    assert circuit.metadata == {"run": 7}


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_covers_the_gates_of_the_corrector(seed):
    rng = np.random.default_rng(seed)
    operator = bonds(ring_edges(4), 4, weights=rng.normal(size=4)) + 0.03 * random_operator(
        rng, 4, 5, 2
    )
    gate = evolution(operator, 10 ** rng.uniform(0, 0.7), 1 + seed % 2, 20)
    circuit = qr.corrected_circuit(gate)
    error = norm(unitary(circuit) - evolve(operator * gate.time))
    assert error <= circuit.metadata["error_bound"] + REFERENCE_ROUNDING
    assert circuit.metadata["error_bound"] <= circuit.metadata["uncorrected_error_bound"]
