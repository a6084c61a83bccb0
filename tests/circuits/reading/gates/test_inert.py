import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit_aer import library as aer

import qiskit_replica as qr
from qiskit_replica.circuits.reading.gates.inert import final_measurements, with_plain_measurements
from tests.circuits.circuit_checks import assert_exact, read_circuit


def step():
    circuit = QuantumCircuit(2, 2)
    circuit.rx(0.1, [0, 1])
    circuit.rzz(0.6, 0, 1)
    return circuit


@pytest.mark.parametrize(
    "inert",
    [
        aer.SaveStatevector(2),
        aer.SaveProbabilities(2),
        aer.SaveUnitary(2),
        aer.SaveExpectationValue(qr.kicked_ising([(0, 1)], 0.1, 0.1).drift),
        Instruction("delay_1403", 2, 0, [160.0]),
    ],
    ids=lambda inert: inert.name,
)
def test_inert_instructions_between_steps_and_after_measurements(inert):
    circuit = step()
    circuit.append(inert, [0, 1])
    circuit.compose(step(), inplace=True)
    circuit.measure([0, 1], [0, 1])
    circuit.append(inert, [0, 1])
    assert qr.find_period(circuit).reps == 2
    assert_exact(read_circuit(circuit), step().compose(step()))
    assert qr.verify(circuit, qr.synthesize(circuit, order=4)).within_bound


def test_setting_a_state_is_not_inert():
    circuit = step()
    circuit.append(aer.SetStatevector([1, 0, 0, 0]), [0, 1])
    with pytest.raises(qr.ReplicaError, match="set_statevector"):
        read_circuit(circuit)


def boxed(circuit):
    with circuit.box():
        circuit.global_phase += 0.3
        circuit.h(1)
        with circuit.box():
            circuit.measure([1, 0], [0, 1])


def as_instruction(circuit):
    readout = QuantumCircuit(2, 2, global_phase=0.3)
    readout.h(0)
    readout.measure([0, 1], [1, 0])
    circuit.append(readout.to_instruction(), [1, 0], [1, 0])


def then_reset(circuit):
    circuit.global_phase += 0.3
    circuit.h(1)
    circuit.measure(1, 0)
    circuit.append(Instruction("measure_2", 1, 1, []), [0], [1])
    circuit.reset([0, 1])


@pytest.mark.parametrize("measure", [boxed, as_instruction, then_reset])
def test_final_measurements_in_any_form(measure):
    circuit, gates = step(), step()
    measure(circuit)
    gates.h(1)
    gates.global_phase = 0.3
    length = len(circuit)
    plain = with_plain_measurements(circuit)
    final = [plain[position] for position in final_measurements(plain)]
    wires = {tuple(plain.find_bit(bit).index for bit in g.qubits + g.clbits) for g in final}
    assert (wires, len(circuit)) == ({(1, 0), (0, 1)}, length)
    assert_exact(read_circuit(plain), gates)


def test_inverted_measurement_keeps_the_flip_that_is_measured():
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.x(0)
    assert [gate.name for gate in with_plain_measurements(circuit)] == ["x", "measure"]


def test_boxed_measurement_that_a_gate_follows_is_refused():
    circuit = step()
    boxed(circuit)
    circuit.x(0)
    with pytest.raises(qr.ReplicaError, match="mid-circuit"):
        read_circuit(with_plain_measurements(circuit))
