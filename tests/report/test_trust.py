import json
import pickle
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import ForLoopOp
from qiskit.circuit.library import HamiltonianGate, PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import MatrixExponential, SuzukiTrotter

import qiskit_replica as qr
from qiskit_replica.cli import main
from tests.circuits.disguises import echo, givens
from tests.dense import evolve
from tests.report.experiments import STEPS, WIDTH, experiment, ising, model


def rebuilt():
    gate = PauliEvolutionGate(model(0.1, 0.1), STEPS, synthesis=SuzukiTrotter(2, STEPS))
    return transpile(experiment(gate.definition), basis_gates=["cz", "rz", "sx", "x"])


def two_layers_of_qaoa():
    return ising(0.5, 0.9, steps=1).compose(ising(0.8, 0.4, steps=1))


@pytest.mark.parametrize(
    "circuit",
    [
        rebuilt,
        two_layers_of_qaoa,
        lambda: echo(np.random.default_rng(0), WIDTH),
        lambda: givens(np.random.default_rng(1), WIDTH),
        lambda: ising().compose(ising(field_angle=0, steps=1)),
    ],
)
def test_an_untrusted_report_leads_with_the_way_out_and_gives_no_figure(circuit):
    report = qr.analyze(circuit())
    facts = report.to_dict()
    assert report.is_trusted is facts["is_trusted"] is False
    assert facts["verdict"].startswith("This reading of the circuit cannot be trusted")
    assert "target=" in facts["verdict"]
    assert not re.search(r"\d", facts["verdict"])
    assert "design_circuit" not in str(report)


def test_a_target_settles_it():
    assert qr.analyze(rebuilt(), target=STEPS * model(0.1, 0.1)).is_trusted


@pytest.mark.parametrize("level", [0, 1])
def test_a_plain_experiment_is_trusted_in_any_form(level):
    circuit = experiment(ising())
    device = transpile(circuit, basis_gates=["cz", "rz", "sx", "x"], optimization_level=level)
    for x in circuit, device, qr.find_period(device), qr.kicked_ising([(0, 1)], 0.1, 0.2):
        assert qr.analyze(x).is_trusted


def test_a_doubt_stays_with_what_is_made_of_the_circuit():
    kicked = pickle.loads(pickle.dumps(qr.KickedCircuit.from_circuit(two_layers_of_qaoa())))
    assert not qr.analyze(kicked).is_trusted
    assert not qr.analyze(qr.find_period(two_layers_of_qaoa())).is_trusted


def test_the_command_says_the_same_in_flags(tmp_path, capsys):
    path = tmp_path / "rebuilt.qasm"
    path.write_text(qasm3.dumps(rebuilt()))
    assert main(["analyze", str(path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["is_trusted"], "--target" in facts["verdict"]) == (False, True)


def test_the_report_shows_where_the_gates_differ_from_the_target():
    facts = qr.analyze(experiment(ising()), target=STEPS * model(field=0.04)).to_dict()
    differences = {term["pauli"]: term["coefficient"] for term in facts["target"]["differences"]}
    assert differences == pytest.approx({f"X{q}": -0.02 * STEPS for q in range(WIDTH)})
    assert qr.analyze(ising(), target=STEPS * model()).to_dict()["target"]["differences"] == []


@pytest.mark.parametrize(("coupling", "kick"), [(1.1, 1.0), (np.pi / 2, 0.4), (0.4, 0.97 * np.pi)])
def test_a_strongly_kicked_circuit_is_not_recommended_and_stays(coupling, kick):
    circuit = QuantumCircuit(WIDTH)
    for _ in range(9):
        circuit.rx(kick, range(WIDTH))
        circuit.rzz(coupling, range(WIDTH - 1), range(1, WIDTH))
    assert "design_circuit" not in str(qr.analyze(circuit))
    design = qr.design_circuit(circuit)
    assert design.to_circuit().data == circuit.data
    assert "no Trotter approximation" in design.notes[0]
    with pytest.raises(qr.ReplicaError, match="target="):
        qr.design_circuit(circuit, tolerance=0.1)


CHAIN = SparsePauliOp(["IZZ", "ZZI", "IIX", "IXI", "XII"])


def holding(*gates):
    circuit = QuantumCircuit(3)
    for gate in gates:
        circuit.append(gate, range(3))
    return circuit


@pytest.mark.parametrize(
    "gates",
    [
        [PauliEvolutionGate(CHAIN, 1.6)],
        [PauliEvolutionGate(CHAIN, 0.8, synthesis=SuzukiTrotter())] * 2,
        [holding(PauliEvolutionGate(CHAIN, 0.8)).repeat(2).to_gate()],
        [ForLoopOp(range(2), None, holding(PauliEvolutionGate(CHAIN, 0.8)))],
        [PauliEvolutionGate(CHAIN, 1.6, synthesis=MatrixExponential())],
        [HamiltonianGate(CHAIN.to_matrix(), 1.6)],
    ],
)
def test_an_evolution_gate_names_its_target_however_coarse_it_is(gates):
    circuit = QuantumCircuit(3)
    circuit.x(1)
    exact = Statevector(circuit).evolve(evolve(1.6 * CHAIN))
    design = qr.design_circuit(circuit.compose(holding(*gates)), fidelity=0.9999)
    assert abs(Statevector(design.to_circuit()).inner(exact)) ** 2 > 0.999


def test_steps_that_were_merged_into_a_matrix_are_not_trusted():
    matrix = UnitaryGate(evolve(0.2 * CHAIN[:2]) @ evolve(0.2 * CHAIN[2:]))
    assert not qr.analyze(holding(matrix)).is_trusted


def test_two_evolution_gates_in_one_instruction_name_no_target():
    step = holding(PauliEvolutionGate(CHAIN[:2], 0.8), PauliEvolutionGate(CHAIN[2:], 0.8))
    with pytest.raises(qr.ReplicaError, match="no Trotter approximation"):
        qr.design_circuit(holding(step.repeat(2).to_gate()), fidelity=0.9999)


def test_an_entangling_preparation_that_was_written_apart_is_trusted():
    circuit = QuantumCircuit(WIDTH)
    circuit.ry(0.7, 0), circuit.cx(0, 1), circuit.ry(1.9, 1), circuit.cx(0, 1), circuit.rz(0.5, 0)
    assert qr.analyze(circuit.compose(ising(0.02, 0.01))).is_trusted


def mixed_field_chain(width):
    terms = [("ZZ", [q, q + 1], 1) for q in range(width - 1)]
    fields = [(p, [q], size) for p, size in (("X", 0.9), ("Z", 0.8)) for q in range(width)]
    return SparsePauliOp.from_sparse_list(fields + terms, width)


def test_the_long_steps_that_devices_run_are_an_approximation():
    gate = PauliEvolutionGate(mixed_field_chain(6), 2.0, synthesis=SuzukiTrotter(2, 4))
    assert "design_circuit" in qr.analyze(gate.definition).to_dict()["verdict"]


def test_a_design_beside_its_target_raises_no_false_alarm():
    target = 2.0 * mixed_field_chain(6)
    design = qr.design_circuit(PauliEvolutionGate(target), two_qubit_gates=40)
    report = qr.analyze(design.to_circuit(), target=target)
    assert report.error.fidelity().loss == pytest.approx(design.fidelity.loss, rel=0.2)
