import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Statevector

import qiskit_replica as qr
from tests.dense import evolve, norm, unitary
from tests.design.models import total_z
from tests.truth import models
from tests.truth.mps import MpsTruth
from tests.truth.strang import strang

CHAIN, TIME = models.mixed_field_chain(6), 3.0
GATE = PauliEvolutionGate(CHAIN, TIME)


def state_loss(circuit, start, hamiltonian=CHAIN, time=TIME):
    """Of a whole experiment, which starts from all zeros."""
    found = Statevector(circuit.remove_final_measurements(inplace=False)).data
    return -2 * np.log(abs(np.vdot(evolve(hamiltonian * time) @ Statevector(start).data, found)))


def tilted():
    circuit = QuantumCircuit(6)
    circuit.ry(0.7, [0, 3]), circuit.rz(0.4, 3), circuit.x(5)
    return circuit


@pytest.mark.parametrize("state", ["01+-rl", tilted()], ids=["label", "circuit"])
def test_a_design_for_a_state_prepares_it_and_states_its_fidelity(state):
    start = Statevector.from_label(state) if isinstance(state, str) else state
    design = qr.design_circuit(GATE, two_qubit_gates=30, state=state)
    loss = state_loss(design.to_circuit(), start)
    assert design.fidelity.loss == pytest.approx(loss, rel=1e-6, abs=1e-14)
    for_all = qr.design_circuit(GATE, two_qubit_gates=30)
    assert loss < for_all.fidelity.loss / 30
    assert "for one state" in repr(design)
    assert "for one state" not in repr(for_all)


def test_an_experiment_is_fitted_to_its_own_preparation_only_when_asked():
    original = tilted().compose(strang(CHAIN, TIME / 2, 3))
    original.measure_all()
    read = {"preparation": len(tilted()), "target": CHAIN * TIME / 2}
    losses = []
    for state in None, "preparation":
        circuit = qr.design_circuit(original, state=state, **read).to_circuit()
        assert circuit.count_ops()["measure"] == 6
        losses.append(state_loss(circuit, tilted(), time=TIME / 2))
    assert losses[1] < losses[0] / 10
    other = qr.design_circuit(original, state="000111", **read).to_circuit()
    assert state_loss(other, Statevector.from_label("000111"), time=TIME / 2) < losses[0]


def test_a_tolerance_holds_for_all_states_even_with_one_given():
    chain = models.heisenberg(models.chain(4))
    design = qr.design_circuit(PauliEvolutionGate(chain, 0.5), tolerance=1e-2, state="0000")
    gates, charge = unitary(design.to_circuit()), total_z(4).to_matrix()
    assert norm(gates - evolve(0.5 * chain)) <= design.bound <= 1e-2
    assert norm(gates @ charge - charge @ gates) < 1e-12


def test_a_wide_design_for_a_state_holds_on_a_matrix_product_state():
    chain, state = models.mixed_field_chain(24), models.neel(24)
    design = qr.design_circuit(PauliEvolutionGate(chain, 1.5), two_qubit_gates=138, state=state)
    truth = MpsTruth(chain, 1.5, state)
    loss = truth.experiment_loss(design.to_circuit())
    assert loss < truth.loss(strang(chain, 1.5, 3)) / 1000
    assert design.fidelity.loss == pytest.approx(loss, rel=0.5)


def entangled():
    circuit = QuantumCircuit(6)
    circuit.h(0), circuit.cx(0, 1)
    return circuit


def unbound():
    circuit = QuantumCircuit(6)
    circuit.ry(Parameter("tilt"), 0)
    return circuit


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("0101", "4 qubits"),
        ("01012x", "not a bit string"),
        ("preparation", "has no preparation. Give a bit string"),
        (5, "is a int"),
        (QuantumCircuit(2), "2 qubits"),
        (entangled(), "has a 'cx'. Leave state= out"),
        (unbound(), "depends on tilt"),
    ],
)
def test_a_bad_state_is_refused_with_the_way_out(state, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.design_circuit(GATE, two_qubit_gates=30, state=state)
