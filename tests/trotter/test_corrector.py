import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import qiskit_replica as qr
from qiskit_replica.circuits.building import exponentials_circuit
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.trotter.bounds.period_series import PeriodSeries
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.series_orders import SeriesOrders
from qiskit_replica.trotter.corrector import (
    Correction,
    best_correction,
    commuting_layers,
    corrected_bound,
)
from tests.dense import (
    REFERENCE_ROUNDING,
    as_terms,
    bonds,
    conjugate,
    cx_gates,
    evolution,
    evolve,
    field,
    norm,
    pauli_sum,
    random_operator,
    ring_edges,
    unitary,
)
from tests.trotter.ring import ring_case


def test_the_corrector_gains_a_factor_of_ten_on_aer():
    circuit, matrix, exact = ring_case(6, 0.01, 0.5, 20, 2)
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


def error_and_bound(x, target, layers, *, allowance=1e-9, order=6):
    """The true error and the bound, with a corrector of the given layers."""
    problem, layers = Problem(as_layering(x), as_terms(target)), tuple(map(as_terms, layers))
    series = PeriodSeries(problem.layering, [SeriesOrders(problem.layering)])
    for _ in range(order):
        series.improve()
    circuit = Correction(layers, 0.0).around(x.to_circuit())
    bound = corrected_bound(problem, series, layers, allowance=allowance)
    return norm(unitary(circuit) - evolve(target)), bound


def precession(kick=1e-9):
    return qr.KickedCircuit.from_operators(pauli_sum(Z=0.01), pauli_sum(X=kick), reps=10)


def test_the_bound_counts_what_conjugating_by_each_layer_leaves_out():
    # With so large an allowance, the whole effect of the layers is left out.
    layers = [pauli_sum(X=0.02), pauli_sum(X=0.03)]
    error, bound = error_and_bound(precession(), pauli_sum(Z=0.1), layers, allowance=1.0)
    assert 0.009 < error <= bound < 1.01 * error


def test_the_bound_counts_the_frame_that_the_corrector_misses():
    error, bound = error_and_bound(precession(), pauli_sum(Z=0.1), [pauli_sum(X=0.05)])
    assert 0.009 < error <= bound < 1.01 * error


def test_the_bound_counts_the_certificate():
    layers = [pauli_sum(Z=0.05)]
    error, bound = error_and_bound(precession(0.001), pauli_sum(Z=0.1), layers, order=0)
    assert 0.009 < error <= bound < 1.01 * error


def test_the_bound_follows_the_layers_in_their_order():
    first, second = pauli_sum(X=0.3), pauli_sum(Y=0.4)
    target = pauli_sum(Z=0.1)
    for layer in (second, first):
        target = SparsePauliOp.from_operator(conjugate(target, layer), atol=1e-14, rtol=0)
    error, bound = error_and_bound(precession(), target, [first, second])
    assert error <= bound < 1e-7


def test_the_bound_counts_a_global_phase_that_no_corrector_removes():
    operator = pauli_sum(Z=1, X=0.05)
    gate, target = evolution(operator, 5.0, 1, 20), 5 * operator + pauli_sum(I=0.003)
    correction = best_correction(Problem(as_layering(gate), as_terms(target)))
    error = norm(unitary(correction.around(gate.definition)) - evolve(target))
    assert correction.layers
    assert 0.003 <= error <= correction.bound < 1.2 * error


@pytest.mark.parametrize(("allowance", "count", "accuracy"), [(1.0, 3, 1e-3), (1e-5, 5, 1e-5)])
def test_the_layers_are_mirrored_about_the_dearest_if_once_each_is_too_rough(
    allowance, count, accuracy
):
    generator = pauli_sum(IX=0.02, IY=0.01, ZZ=0.005, ZI=0.01)
    layers = commuting_layers(as_terms(generator), allowance)
    circuit = exponentials_circuit(2, layers)
    assert (len(layers), cx_gates(circuit)) == (count, 2)
    assert norm(unitary(circuit) - evolve(generator)) < accuracy


def test_a_corrector_that_gains_too_little_is_left_out(monkeypatch):
    gate = evolution(pauli_sum(Z=1, X=0.5), 30.0, 2, 300)
    assert not qr.corrected_circuit(gate).metadata["corrected"]
    monkeypatch.setattr("qiskit_replica.trotter.corrector._WORTHWHILE_SHARE", 1.0)
    facts = qr.corrected_circuit(gate).metadata
    assert 0.7 < facts["error_bound"] / facts["uncorrected_error_bound"] < 1


def test_a_bound_that_says_nothing_is_capped_at_two():
    facts = qr.corrected_circuit(evolution(pauli_sum(Z=1, X=1), 20.0, 1, 10)).metadata
    assert facts["error_bound"] == facts["uncorrected_error_bound"] == 2


def test_parameters_and_the_global_phase_reach_the_circuit():
    operator = pauli_sum(Z=1, X=0.05, I=0.3)
    circuit = qr.corrected_circuit(evolution(operator, Parameter("t"), 1, 20), parameters={"t": 5})
    error = norm(unitary(circuit) - evolve(5 * operator))
    assert error <= circuit.metadata["error_bound"] < 1e-3


def measured_chain():
    circuit = QuantumCircuit(3, 4)
    for _ in range(10):
        circuit.rx(0.02, range(3))
        circuit.rzz(0.4, [0, 1], [1, 2])
    circuit.measure([2, 0, 1], [0, 3, 1])
    return circuit


def measurements(circuit):
    gates = circuit.get_instructions("measure")
    return {circuit.find_bit(g.clbits[0]).index: circuit.find_bit(g.qubits[0]).index for g in gates}


def test_each_measurement_keeps_its_qubit_and_its_bit():
    assert measurements(qr.corrected_circuit(measured_chain())) == {0: 2, 3: 0, 1: 1}


def test_a_measured_idle_ancilla_keeps_its_bit_and_loses_its_measurement():
    wide = transpile(measured_chain(), coupling_map=CouplingMap.from_line(4), optimization_level=0)
    wide.measure(3, 2)
    corrected = qr.corrected_circuit(wide)
    assert (corrected.num_clbits, measurements(corrected)) == (4, {0: 2, 3: 0, 1: 1})


def test_measurements_in_a_final_box_are_kept():
    circuit = measured_chain()
    del circuit.data[-3:]
    with circuit.box():
        circuit.measure([2, 0], [0, 3])
    assert measurements(qr.corrected_circuit(circuit)) == {0: 2, 3: 0}


@pytest.mark.parametrize(("layout", "swapped"), [([1, 2, 3], False), ([3, 1, 2], True)])
def test_measurements_of_a_routed_circuit_return_to_their_virtual_qubits(layout, swapped):
    routed = transpile(
        measured_chain(),
        coupling_map=CouplingMap.from_line(4),
        initial_layout=layout,
        optimization_level=0,
        seed_transpiler=1,
    )
    assert (routed.layout.final_index_layout() != layout) == swapped
    assert measurements(qr.corrected_circuit(routed)) == {0: 2, 3: 0, 1: 1}


@pytest.mark.parametrize(
    ("drift", "kick", "corrected"),
    [
        (pauli_sum(ZZI=0.3, IZZ=0.2), pauli_sum(XII=0.003, IXI=0.003, IZI=0.002), True),
        (pauli_sum(ZZZ=0.3), pauli_sum(IXX=0.003, IZI=0.002, XII=0.001), True),
        (pauli_sum(ZZI=0.3), pauli_sum(XXX=0.003, IIZ=0.002, IYI=0.001), True),
        (pauli_sum(ZZI=0.3), pauli_sum(ZZZ=0.1), False),
    ],
    ids=["rotations", "two-qubit matrix", "three-qubit matrix", "commuting"],
)
def test_the_stated_cost_is_that_of_the_transpiled_circuit(drift, kick, corrected):
    kicked = qr.KickedCircuit.from_operators(drift, kick, reps=6)
    circuit = qr.corrected_circuit(kicked)
    facts, added = circuit.metadata, cx_gates(circuit) - cx_gates(kicked.to_circuit())
    assert facts["two_qubit_gates"] == cx_gates(circuit)
    assert facts["corrector_two_qubit_gates"] == added
    assert facts["corrected"] == (added > 0) == corrected
