"""``design_circuit`` with a ``backend``."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits
from scipy.linalg import expm

import qiskit_replica as qr
from tests.design.models import chain_edges, ising
from tests.truth.devices import CZ_GATES, evolved, fake, generic, on_own_qubits

CHAIN = ising(chain_edges(4), 0.9, 0.8) + SparsePauliOp("IIII", 0.3)
GATE = PauliEvolutionGate(CHAIN, 1.0)


def exactly(gate):
    return expm(-1j * gate.time * gate.operator.to_matrix())


def distance(design, gate):
    start = random_statevector(2**gate.num_qubits, 0).data
    exact = exactly(gate) @ start
    return np.linalg.norm(evolved(design.to_circuit(), start) - exact)


def used_pairs(circuit):
    places = (sorted(circuit.find_bit(qubit).index for qubit in gate.qubits) for gate in circuit)
    return {tuple(qubits) for qubits in places if len(qubits) == 2}


@pytest.mark.parametrize(
    ("name", "gate", "steps"),
    [("fez", "cz", 3), ("fractional", "rzz", 6), ("sherbrooke", "ecr", 3)],
)
def test_a_design_is_ready_to_run_and_counts_the_devices_gates(name, gate, steps):
    design = qr.design_circuit(GATE, two_qubit_gates=18, backend=fake(name))
    circuit = design.to_circuit()
    validate_isa_circuits([circuit], fake(name))
    assert circuit.count_ops()[gate] == circuit.num_nonlocal_gates() == design.two_qubit_gates == 18
    assert design.two_qubit_depth == circuit.depth(lambda each: len(each.qubits) == 2) == 12
    assert design.steps == steps
    assert distance(design, GATE) <= design.bound < 1e-3


def test_with_no_goal_it_is_the_best_at_the_devices_errors_and_shows_both_losses():
    target = generic(6)

    def losses(design):
        circuit, noise = design.to_circuit(), 0.0
        for gate in circuit.data:
            qubits = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
            factor = 5 / 4 if len(qubits) == 2 else 3 / 2
            noise -= math.log(1 - factor * target[gate.name][qubits].error)
        return design.fidelity.loss, noise

    design = qr.design_circuit(GATE, backend=target)
    for gates in design.two_qubit_gates - 2, design.two_qubit_gates + 4:
        other = qr.design_circuit(GATE, two_qubit_gates=gates, backend=target)
        assert sum(losses(design)) < sum(losses(other))
    [line] = (line.split() for line in str(design).splitlines() if line.startswith("  design "))
    assert line[3:5] == [f"{loss:.3g}" for loss in losses(design)]


def test_the_layout_avoids_poor_and_broken_gates():
    target = generic(12)
    for pair, error in ((2, 3), 1.0), ((5, 6), 0.1), ((10, 11), 0.1):
        for each in pair, pair[::-1]:
            target.update_instruction_properties("cz", each, InstructionProperties(error=error))
    target.update_instruction_properties("measure", (6,), InstructionProperties(error=0.3))
    circuit = qr.design_circuit(GATE, two_qubit_gates=6, backend=target).to_circuit()
    assert used_pairs(circuit) == {(7, 8), (8, 9), (9, 10)}
    with pytest.raises(qr.ReplicaError, match=r"connect 10 qubits, but .* at most 9"):
        qr.design_circuit(PauliEvolutionGate(ising(chain_edges(10), 1.0)), backend=target)


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        (generic(3), "has 4 qubits, but the device has 3"),
        ("ibm_fez", "is a str. Give a BackendV2 or a Target"),
        (Target.from_configuration(["cz", "rz"], 4), "Give a backend.* with a universal set"),
        (Target.from_configuration(list(CZ_GATES), 4), "gives no error .* Give gate_error"),
    ],
)
def test_a_device_that_will_not_do_is_refused(backend, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.design_circuit(GATE, backend=backend)


def test_a_tolerance_holds_for_the_devices_gates_and_their_rounding():
    target = Target.from_configuration(list(CZ_GATES), coupling_map=CouplingMap.from_line(3))
    gate = PauliEvolutionGate(SparsePauliOp(["IZZ", "ZZI", "ZIZ"], [0.3, 0.2, 4e-13]))
    design = qr.design_circuit(gate, tolerance=1e-9, backend=target)
    assert 1e-13 < distance(design, gate) <= design.average_bound <= design.bound <= 1e-9
    with pytest.raises(qr.SizeLimitError, match="Rounding in the device's gates may fill"):
        qr.design_circuit(gate, tolerance=1e-13, backend=target)


def test_a_routed_design_is_no_dearer_than_the_transpilers():
    gate = PauliEvolutionGate(ising([*chain_edges(5), (0, 4), (1, 3)], 1.0), 0.7)
    design = qr.design_circuit(gate, fidelity=0.99, state="00101", backend=generic(6))
    plain = qr.design_circuit(gate, fidelity=0.99, state="00101").to_circuit()
    rival = transpile(plain, target=generic(6), optimization_level=3, seed_transpiler=0)
    assert design.two_qubit_gates <= rival.num_nonlocal_gates()
    circuit, observable = design.to_circuit(), SparsePauliOp("IZIIX")
    exact = exactly(gate)[:, 0b00101]
    assert abs(np.vdot(exact, evolved(circuit, np.eye(32)[0]))) ** 2 > 0.99
    value = Statevector(circuit).expectation_value(observable.apply_layout(circuit.layout))
    own = Statevector(on_own_qubits(circuit)).expectation_value(observable, range(5))
    assert value == pytest.approx(own)


@pytest.mark.parametrize("is_transpiled", [False, True])
def test_an_experiment_keeps_its_preparation_readout_and_measurements(is_transpiled):
    ring, mine = ising([*chain_edges(4), (0, 3)], 1.0), QuantumCircuit(5, 4)
    mine.x([0, 4])
    mine.h(1)
    mine.cx(1, 3)
    mine.barrier()
    exact = mine.copy()
    exact.unitary(exactly(PauliEvolutionGate(ring, 0.8)), range(4))
    for _ in range(8):
        mine.rx(0.1, range(4))
        mine.rzz(0.2, [0, 1, 2, 0], [1, 2, 3, 3])
        mine.rx(0.1, range(4))
    for circuit in mine, exact:
        circuit.barrier()
        circuit.h(2)
    probabilities = Statevector(exact).probabilities([3, 0, 4, 2])
    mine.measure([3, 0, 4, 2], range(4))
    if is_transpiled:
        mine = transpile(mine, target=generic(7), optimization_level=0, seed_transpiler=1)
    target = SparsePauliOp("I") ^ (0.8 * ring)
    design = qr.design_circuit(mine, fidelity=0.9999, target=target, backend=generic(6))
    circuit = design.to_circuit()
    validate_isa_circuits([circuit], generic(6))
    counts = AerSimulator().run(circuit, shots=20_000, seed_simulator=0).result().get_counts()
    found = [counts.get(f"{outcome:04b}", 0) / 20_000 for outcome in range(16)]
    assert found == pytest.approx(probabilities, abs=0.015)


@pytest.mark.parametrize(("labels", "time"), [(["XI", "ZI", "IX"], 1.0), (["ZZ", "XI"], 0.0)])
def test_an_evolution_that_needs_no_two_qubit_gate_gets_none(labels, time):
    gate = PauliEvolutionGate(SparsePauliOp(labels), time)
    design = qr.design_circuit(gate, backend=generic(3))
    assert design.two_qubit_gates == 0
    assert distance(design, gate) < 1e-9
    assert "of a device with 3" in str(design)
