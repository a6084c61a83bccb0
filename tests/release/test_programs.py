"""Small programs that use what release 0.2.0 documents. They hold figures, and never wording."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

import qiskit_replica as qr
from tests.dense import coefficients, cx_gates, evolve, norm, unitary
from tests.release.surface import printed

STEPS = 8
TARGET = SparsePauliOp(["IZZ", "ZZI", "IIX", "IXI", "XII"], [1.2, 1.2, 0.8, 0.8, 0.8])
GATE = PauliEvolutionGate(SparsePauliOp(["ZZ", "XI", "IX"], [1, 0.6, 0.4]), 0.8)
EXACT = evolve(GATE.time * GATE.operator)


def evolution(kick=0.2):
    circuit = QuantumCircuit(3)
    for _ in range(STEPS):
        circuit.rzz(0.3, [0, 1], [1, 2])
        circuit.rx(kick, range(3))
    return circuit


def experiment(kick=0.2):
    circuit = QuantumCircuit(3, metadata={"run": 7})
    circuit.x(0)
    return circuit.compose(evolution(kick)).measure_all(inplace=False)


def terms(operator):
    return {label: size for label, size in coefficients(operator).items() if label.strip("I")}


def state_error(circuit):
    found = Statevector(circuit.remove_final_measurements(inplace=False)).data
    return np.sqrt(max(0, 1 - abs(np.vdot(evolve(TARGET)[:, 1], found)) ** 2))


def test_a_report_and_its_attributes():
    report = qr.analyze(experiment())
    error = norm(unitary(evolution()) - evolve(TARGET))
    assert isinstance(report, qr.Report)
    assert terms(report.target) == pytest.approx(terms(TARGET))
    assert report.error.estimate() == pytest.approx(error, rel=1e-3)
    assert error <= report.error.bound < 1
    expansion = report.expansion
    assert norm(unitary(evolution()) - evolve(expansion.hamiltonian)) <= expansion.error_bound < 0.1
    facts = json.loads(json.dumps(report.to_dict()))
    assert (facts["periods"], facts["steps"], facts["ramp"]) == (STEPS, STEPS, False)
    assert facts["set_aside"] == {"preparation_gates": 1, "remainder_gates": 0, "measurements": 3}
    assert facts["target"]["source"] == "assumed"
    overlap = abs(np.trace(evolve(-TARGET) @ unitary(evolution())) / 8) ** 2
    assert facts["fidelity"]["value"] == pytest.approx(overlap)


def test_notes_are_strings():
    circuit = transpile(experiment(), basis_gates=["cz", "rz", "sx", "x"], optimization_level=1)
    report = qr.analyze(circuit)
    design = qr.design_circuit(GATE, two_qubit_gates=8)
    for notes in report.notes, qr.find_period(circuit).notes, design.notes:
        assert isinstance(notes, tuple)
        assert all(isinstance(note, str) for note in notes)
    assert report.to_dict()["notes"] == list(report.notes)
    assert terms(report.target) == pytest.approx(terms(TARGET))


def test_the_keywords_of_analyze(tmp_path):
    path = tmp_path / "experiment.qasm"
    path.write_text(qasm3.dumps(experiment(Parameter("kick"))))
    keywords = {"parameters": {"kick": 0.2}, "preparation": 1, "reps": STEPS, "order": 2}
    report = qr.analyze(path, target=1.1 * TARGET, observable="Z1", **keywords)
    facts = report.to_dict()
    assert (facts["target"]["source"], facts["hamiltonian"]["order"]) == ("given", 2)
    assert terms(report.target) == pytest.approx(terms(1.1 * TARGET))
    ran, meant = (
        Statevector(matrix[:, 1].copy()).expectation_value(SparsePauliOp("IZI")).real
        for matrix in (unitary(evolution()), evolve(1.1 * TARGET))
    )
    assert facts["observable_error"]["value"] == pytest.approx(ran - meant)
    assert facts["observable_error"]["state"] == "preparation"


def test_a_ramp_has_a_target_for_each_step():
    circuit = QuantumCircuit(2)
    for step in range(5):
        circuit.rx(0.25 - 0.04 * step, [0, 1])
        circuit.rzz(0.05 + 0.04 * step, 0, 1)
    report = qr.analyze(circuit)
    couplings = [terms(target)["ZZ"] for target in report.target]
    assert couplings == pytest.approx([0.025, 0.045, 0.065, 0.085, 0.105])
    assert len(report.error.steps) == 5
    with pytest.raises(qr.ReplicaError):
        qr.design_circuit(circuit)


def test_a_period_and_its_parts():
    period = qr.find_period(experiment())
    assert (period.reps, period.measurements) == (STEPS, 3)
    assert [len(part) for part in (period.preparation, period.period, period.remainder)] == [
        1,
        5,
        0,
    ]
    assert Operator(period.period).power(STEPS) == Operator(evolution())
    error = norm(unitary(evolution()) - evolve(TARGET))
    assert qr.trotter_error(period).estimate() == pytest.approx(error, rel=1e-3)
    expansion = qr.synthesize(period, order=4)
    assert norm(unitary(evolution()) - evolve(expansion.hamiltonian)) <= expansion.error_bound < 0.1
    whole = qr.find_period(experiment(Parameter("kick")), preparation=1, reps=1)
    assert (whole.reps, len(whole.period)) == (1, 5 * STEPS)


def test_a_design_for_a_tolerance():
    design = qr.design_circuit(GATE, tolerance=1e-2)
    circuit = design.to_circuit()
    assert isinstance(design, qr.Design)
    assert norm(unitary(circuit) - EXACT) <= design.bound <= 1e-2
    assert design.average_bound <= design.bound
    assert design.fidelity.value > 0.999
    assert design.two_qubit_depth == design.two_qubit_gates == cx_gates(circuit)
    facts = circuit.metadata
    assert (facts["formula"], facts["steps"]) == (design.formula, design.steps)
    assert (facts["error_bound"], facts["changed"]) == (design.bound, True)


def test_a_design_improves_an_experiment():
    original = experiment()
    circuit = qr.design_circuit(original).to_circuit()
    assert cx_gates(circuit) <= cx_gates(original)
    assert (circuit.cregs, circuit.count_ops()["measure"]) == (original.cregs, 3)
    assert circuit.metadata["run"] == 7
    assert state_error(circuit) < state_error(original) / 3


@pytest.mark.parametrize("suffix", [".qasm", ".qpy"])
def test_the_design_command_writes_its_circuit(tmp_path, suffix):
    source, output = tmp_path / "in.qpy", tmp_path / f"out{suffix}"
    with source.open("wb") as file:
        qpy.dump(QuantumCircuit(2).compose(GATE), file)
    facts = json.loads(printed("design", source, "--tolerance", 0.01, "--output", output, "--json"))
    error = norm(unitary(qr.load_circuit(output)) - EXACT)
    assert error <= facts["error_bound"] <= 0.01


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 1e-2},
        {"tolerance": 1e-2, "norm": "average"},
        {"two_qubit_gates": 6},
        {"gate_error": 1e-3},
    ],
)
def test_the_options_of_the_plugin(options):
    config = HLSConfig(PauliEvolution=[("replica", dict(options))])
    circuit = HighLevelSynthesis(config)(QuantumCircuit(2).compose(GATE))
    assert Operator(circuit) == Operator(qr.design_circuit(GATE, **options).to_circuit())
