import numpy as np
import pytest
import rustworkx as rx
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from qiskit_replica.design.formulas.costs import cx_pairs
from tests.dense import cx_gates, evolution, evolve, norm, ring_edges, unitary
from tests.design.models import chain_edges, hubbard, ising, xxz

STEP, STEPS = 0.125, 8
READ_INTO = [2, 0, 3, 1]


def preparation(angle=0.7):
    circuit = QuantumCircuit(4)
    circuit.h(0), circuit.cx(0, 1), circuit.ry(angle, 2), circuit.x(3)
    return circuit


def readout():
    circuit = QuantumCircuit(4)
    circuit.h([0, 2])
    return circuit


def experiment(edges, *, step=STEP, angle=0.7):
    """Lie steps of the Heisenberg model, between a preparation and measurements."""
    circuit = QuantumCircuit(QuantumRegister(4, "spins"), ClassicalRegister(4, "bits"), name="mine")
    circuit.metadata = {"run": 7}
    circuit.compose(preparation(angle), inplace=True)
    for _ in range(STEPS):
        for edge in edges:
            circuit.rxx(2 * step, *edge), circuit.ryy(2 * step, *edge), circuit.rzz(step, *edge)
    circuit.compose(readout(), inplace=True)
    circuit.measure(range(4), READ_INTO)
    return circuit


def outcomes(circuit):
    """The probabilities of the classical bits."""
    source = {
        circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index
        for gate in circuit.get_instructions("measure")
    }
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities([source[bit] for bit in sorted(source)])


def exact_whole(edges):
    return unitary(readout()) @ evolve(xxz(edges, 0.5) * STEP * STEPS) @ unitary(preparation())


def exact_outcomes(edges):
    return Statevector(exact_whole(edges)[:, 0]).probabilities(np.argsort(READ_INTO).tolist())


def pairs_of(circuit):
    return set(map(frozenset, cx_pairs(circuit)))


def test_an_experiment_comes_back_whole_with_less_error_and_no_more_gates():
    original = experiment(chain_edges(4))
    design = qr.design_circuit(original)
    circuit = design.to_circuit()
    assert (circuit.qregs, circuit.cregs, circuit.name) == (original.qregs, original.cregs, "mine")
    assert (circuit.metadata["run"], circuit.metadata["changed"]) == (7, True)
    assert original.metadata == {"run": 7}
    assert cx_gates(circuit) == design.two_qubit_gates <= cx_gates(original)
    assert pairs_of(circuit) <= pairs_of(original)
    exact = exact_whole(chain_edges(4))
    before, after = (
        norm(Operator(c.remove_final_measurements(inplace=False)).data - exact)
        for c in (original, circuit)
    )
    assert after <= design.bound
    assert after < before / 1000
    assert np.abs(outcomes(circuit) - exact_outcomes(chain_edges(4))).sum() < 1e-3
    assert "original" in repr(design)


def test_a_goal_counts_the_preparation_and_a_file_or_parameters_may_be_given(tmp_path):
    path = tmp_path / "experiment.qasm"
    path.write_text(qasm3.dumps(experiment(chain_edges(4))))
    assert qr.design_circuit(path, two_qubit_gates=10).two_qubit_gates == 10
    with pytest.raises(qr.ReplicaError, match="two_qubit_gates=10 or more"):
        qr.design_circuit(path, two_qubit_gates=9)
    free = experiment(chain_edges(4), step=Parameter("dt"), angle=Parameter("angle"))
    circuit = qr.design_circuit(free, tolerance=0.01, parameters={"dt": STEP}).to_circuit()
    found = outcomes(circuit.assign_parameters({"angle": 0.7}))
    assert np.abs(found - exact_outcomes(chain_edges(4))).sum() < 0.02


def routed(edges):
    options = {"basis_gates": ["cz", "rz", "sx", "x"], "initial_layout": [4, 3, 2, 1]}
    line = CouplingMap.from_line(5)
    return transpile(
        experiment(edges), coupling_map=line, optimization_level=1, seed_transpiler=0, **options
    )


def test_a_transpiled_circuit_stays_on_its_physical_qubits():
    original = routed(chain_edges(4))
    circuit = qr.design_circuit(original, two_qubit_gates=60).to_circuit()
    assert pairs_of(circuit) == pairs_of(original) == set(map(frozenset, [(4, 3), (3, 2), (2, 1)]))
    assert circuit.layout.final_index_layout() == original.layout.final_index_layout()
    assert np.abs(outcomes(circuit) - exact_outcomes(chain_edges(4))).sum() < 0.02


@pytest.mark.parametrize("goal", [{}, {"two_qubit_gates": 200}, {"gate_error": 1e-5}])
def test_a_routed_circuit_is_routed_anew_on_its_own_pairs(goal):
    original = routed(ring_edges(4))
    design = qr.design_circuit(original, **goal)
    circuit, exact = design.to_circuit(), exact_outcomes(ring_edges(4))
    assert "routed anew" in design.notes[0]
    assert pairs_of(circuit) <= pairs_of(original)
    assert cx_gates(circuit) == design.two_qubit_gates
    assert design.two_qubit_gates <= goal.get("two_qubit_gates", cx_gates(original))
    assert (circuit.cregs, circuit.name) == (original.cregs, original.name)
    assert circuit.layout.initial_index_layout(filter_ancillas=True) == [4, 3, 2, 1]
    before, after = (np.abs(outcomes(c) - exact).sum() for c in (original, circuit))
    assert after < min(before / 3, 2 * design.bound + 1e-12)


def test_a_target_between_qubits_that_the_circuit_does_not_connect_is_refused():
    original = QuantumCircuit(3)
    original.rzz(0.2, 0, 1), original.rx(0.2, range(3))
    with pytest.raises(qr.ReplicaError, match="does not connect"):
        qr.design_circuit(original, target=0.1 * ising(chain_edges(3), 1.0), tolerance=0.1)


def test_long_strings_keep_to_the_originals_ladders():
    gate = evolution(hubbard(2, interleaved=True), 0.6, 1, 3)
    design = qr.design_circuit(gate)
    circuit = design.to_circuit()
    assert pairs_of(circuit) <= pairs_of(gate.definition)
    assert cx_gates(circuit) <= cx_gates(gate.definition)
    exact = evolve(gate.operator * 0.6)
    assert norm(unitary(circuit) - exact) < norm(unitary(gate) - exact) / 2


def test_an_exact_circuit_comes_back_unchanged():
    original = QuantumCircuit(3)
    for _ in range(4):
        original.rzz(0.2, 0, 1), original.rzz(0.3, 1, 2)
    design = qr.design_circuit(original)
    assert design.to_circuit().data == original.data
    assert (design.formula, design.two_qubit_gates) == ("original", 16)
    assert "unchanged: it has no Trotter error" in repr(design)
    assert not design.to_circuit().metadata["changed"]


def test_a_circuit_that_cannot_be_bettered_comes_back_unchanged():
    gate = evolution(SparsePauliOp(["IZZ", "XXI"], [0.3, 0.2]), 1.0)
    assert "clearly less error" in qr.design_circuit(gate).notes[0]


def test_the_steps_of_a_loop_are_counted():
    original = QuantumCircuit(3)
    with original.for_loop(range(5)):
        original.rzz(0.2, 0, 1), original.rzz(0.2, 2, 1), original.rx(0.2, range(3))
    assert cx_pairs(original) == 5 * [(0, 1), (0, 1), (2, 1), (2, 1)]
    design = qr.design_circuit(original)
    assert design.two_qubit_gates <= 20
    assert norm(unitary(design.to_circuit()) - evolve(ising(chain_edges(3), 1.0) * 0.5)) < 1e-3


def test_a_ramp_is_refused():
    ramp = QuantumCircuit(3)
    for share in np.linspace(0.1, 0.9, 6):
        ramp.rx(0.2 * (1 - share), range(3))
        ramp.rzz(0.2 * share, 0, 1), ramp.rzz(0.2 * share, 1, 2)
    with pytest.raises(qr.ReplicaError, match="ramp of 6 unequal steps"):
        qr.design_circuit(ramp)


@pytest.mark.parametrize("edges", [chain_edges(4), ring_edges(4)])
def test_a_spectator_keeps_its_gates_and_its_measurement(edges):
    original = routed(edges)
    original.add_register(ClassicalRegister(1, "flag"))
    spectator = next(q for q in range(5) if q not in original.layout.final_index_layout())
    original.x(spectator), original.measure(spectator, 4)
    circuit = qr.design_circuit(original).to_circuit()
    assert circuit.metadata["changed"]
    found = outcomes(circuit)
    assert found[:16].sum() < 1e-12
    assert np.abs(found[16:] - exact_outcomes(edges)).sum() < 0.05


@pytest.mark.parametrize("has_swap_left", [False, True])
def test_without_a_layout_or_measurements_the_qubits_end_where_they_ended(has_swap_left):
    original = QuantumCircuit(4)
    original.x(0)
    for _ in range(4):
        original.rzz(0.2, [0, 1, 2], [1, 2, 3])
        original.swap([0, 2], [1, 3]), original.rzz(0.2, 1, 2), original.swap([0, 2], [1, 3])
        original.rx(0.2, range(4))
    exact = Statevector.from_label("0001").evolve(evolve(0.4 * ising(ring_edges(4), 1.0)))
    if has_swap_left:
        original.swap(0, 1)
        exact = exact.evolve(SwapGate(), [0, 1])
    design = qr.design_circuit(original, tolerance=1e-3)
    circuit = design.to_circuit()
    assert circuit.layout is None
    assert pairs_of(circuit) <= pairs_of(original)
    assert cx_gates(circuit) == design.two_qubit_gates
    assert np.linalg.norm(Statevector(circuit).data - exact.data) <= design.bound


def test_a_long_loop_is_counted_without_writing_it_out():
    original = QuantumCircuit(3)
    with original.for_loop(range(10**9)):
        original.rzz(0.02, [0, 1], [1, 2])
    assert qr.design_circuit(original).two_qubit_gates == 4 * 10**9


def test_a_long_loop_with_a_trotter_error_is_designed_without_evolving_through_it():
    original = QuantumCircuit(3)
    with original.for_loop(range(10**9)):
        original.rzz(0.02, [0, 1], [1, 2])
        original.rx(0.001, range(3))
    design = qr.design_circuit(original)
    assert 0 < design.two_qubit_gates <= 4 * 10**9


def test_nested_gates_that_are_too_many_to_count_are_refused():
    gate = QuantumCircuit(2)
    gate.rzz(1e-9, 0, 1), gate.rx(1e-9, 0)
    for _ in range(30):
        inner, gate = Gate("twice", 2, []), (half := gate).copy_empty_like()
        inner.definition = half
        gate.append(inner, [0, 1], copy=False), gate.append(inner, [0, 1], copy=False)
    with pytest.raises(qr.SizeLimitError, match="gates"):
        qr.design_circuit(gate)


def test_a_circuit_that_is_exact_on_its_own_state_stays():
    """Each gate leaves this state alone but for a phase, so any order of them is exact."""
    original = QuantumCircuit(3)
    original.x(0)
    for _ in range(4):
        original.cry(0.6, 1, 2), original.rzz(0.5, 0, 1), original.crx(0.6, 2, 1)
    circuit = qr.design_circuit(original).to_circuit()
    assert abs(Statevector(original).inner(Statevector(circuit))) ** 2 > 1 - 1e-11


def test_a_circuits_own_budget_is_its_merged_count():
    original = experiment(chain_edges(4))
    # A bond's three rotations are 6 CX as written, and 3 on a device.
    assert cx_gates(original) == 1 + STEPS * 3 * 6
    assert 1 + STEPS * 3 * 3 - 6 < qr.design_circuit(original).two_qubit_gates <= 1 + STEPS * 3 * 3
    routed_ring = routed(ring_edges(4))
    assert qr.design_circuit(routed_ring).two_qubit_gates < 0.75 * cx_gates(routed_ring)


def test_a_heavy_hex_circuit_keeps_its_depth():
    graph = CouplingMap.from_heavy_hex(3).graph.to_undirected(multigraph=False)
    colours, edges = rx.graph_bipartite_edge_color(graph), graph.edge_index_map()
    original = QuantumCircuit(len(graph))
    for _ in range(4):
        original.rx(0.2, original.qubits)
        for edge in sorted(colours, key=colours.get):
            original.rzz(0.4, *edges[edge][:2])
        original.rx(0.2, original.qubits)
    design = qr.design_circuit(original)
    assert design.formula != "original"
    for circuit in original, design.to_circuit():
        assert circuit.depth(lambda gate: len(gate.qubits) == 2) == 12
    assert design.two_qubit_depth == 24
