import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list

import qiskit_replica as qr
from qiskit_replica.cli import main
from tests.dense import evolution, evolve, norm, unitary
from tests.report.experiments import STEPS, WIDTH, experiment, ising, model


def verdict(x, **options):
    return qr.analyze(x, **options).to_dict()["verdict"]


def test_a_bound_that_says_something_leads_and_the_advice_names_calls():
    report = qr.analyze(ising(bond_angle=0.8))
    text = report.to_dict()["verdict"]
    assert text.startswith(f"The Trotter error is at most {report.error.bound:.3g}, and about")
    assert "design_circuit(circuit) looks" in text
    assert "corrected_circuit(report.error.kicked)" in text
    assert qr.corrected_circuit(report.error.kicked).metadata["corrected"]


def test_only_an_experiment_on_a_product_state_is_advised_to_be_fitted_to_it():
    whole, entangled = experiment(ising(0.8, 0.3)), ising(steps=0)
    assert "With state='preparation' it fits" in verdict(whole)
    assert qr.design_circuit(whole, state="preparation").fidelity.of_state
    entangled.h(0), entangled.cx(0, 1)
    for other in ising(0.8, 0.3), entangled.compose(ising(0.8, 0.3)):
        assert "design_circuit" in verdict(other)
        assert "state=" not in verdict(other)


def test_a_small_error_gets_no_advice():
    assert "design_circuit" not in verdict(ising(field_angle=0.004))


def test_the_fidelity_in_the_report_is_that_of_matrices():
    facts = qr.analyze(ising()).to_dict()["fidelity"]
    overlap = np.trace(evolve(-STEPS * model()) @ unitary(ising())) / 2**WIDTH
    assert facts["loss"] == pytest.approx(-2 * np.log(abs(overlap)), rel=1e-6)
    assert facts["equivalent_gate_error"] == pytest.approx(facts["loss"] / (6 * STEPS))


def test_the_fidelity_leads_where_the_bound_says_nothing():
    terms = [("X", [q], 0.9) for q in range(40)] + [("ZZ", [q, q + 1], 1) for q in range(39)]
    gate = evolution(SparsePauliOp.from_sparse_list(terms, 40), 2.0, 2, 8)
    facts = qr.analyze(gate, order=2).to_dict()
    assert facts["trotter_error"]["vacuous"]
    value = facts["fidelity"]["value"]
    assert facts["verdict"].startswith(f"The fidelity with the target is estimated at {value:.3g}")
    assert "in each two-qubit gate" in facts["verdict"]
    assert "no Trotter approximation" not in facts["verdict"]


def test_a_circuit_of_large_angles_is_called_no_approximation():
    report = qr.analyze(ising(bond_angle=1.2, field_angle=1.3, steps=12))
    assert "no Trotter approximation" in report.to_dict()["verdict"]
    assert "design_circuit" not in str(report)
    assert "argest" not in str(report).replace("largest angle", "")
    assert report.to_dict()["energy_shift"] is None


def test_terms_that_are_not_local_have_no_fidelity_and_say_so():
    strings = random_pauli_list(30, 6, seed=1, phase=False)
    gate = PauliEvolutionGate(SparsePauliOp(strings), 0.6)
    report = qr.analyze(gate, order=1)
    assert report.to_dict()["fidelity"] is None
    assert "There is no fidelity" in str(report)
    assert "fidelity is out of reach" in report.to_dict()["verdict"]


def test_a_wrong_target_is_named_as_the_cause():
    assert "do not add up to the target" in verdict(ising(), target=STEPS * model(field=0.04))
    gate, meant = evolution(model(), 1, 2, 4), model() + SparsePauliOp("I" * WIDTH, 0.3)
    assert "global phase" in verdict(gate, target=meant)


def test_a_ramp_is_measured_against_the_product_of_its_targets():
    circuit, exact = QuantumCircuit(WIDTH), np.eye(2**WIDTH)
    for share in np.linspace(0.1, 0.9, 8):
        circuit.compose(ising(0.3 * share, 0.3 * (1 - share), steps=1), inplace=True)
        exact = evolve(model(0.15 * share, 0.15 * (1 - share))) @ exact
    report, true = qr.analyze(experiment(circuit)), norm(unitary(circuit) - exact)
    facts = report.to_dict()
    assert (facts["ramp"], facts["steps"], len(facts["target"]["steps"])) == (True, 8, 8)
    assert "the target is the product of their targets" in facts["verdict"]
    assert facts["trotter_error"]["estimate"] == pytest.approx(true)
    assert true <= report.error.bound < 3 * true
    again = qr.trotter_error(report.error.steps, target=report.target)
    assert again.estimate() == pytest.approx(true)
    last = qr.synthesize(report.error.steps[-1], 6).hamiltonian
    assert norm(evolve(last) - unitary(ising(0.27, 0.03, steps=1))) < 1e-8


def test_the_energy_shift_is_that_of_the_eigenvalues():
    phases = -np.angle(np.linalg.eigvals(unitary(ising(steps=1))))
    true = STEPS * (phases.min() - np.linalg.eigvalsh(model().to_matrix())[0])
    assert qr.analyze(ising()).to_dict()["energy_shift"] == pytest.approx(true, rel=1e-4)


def observable_error(label):
    operator = SparsePauliOp(["IIZY", "IXII"], [1, 0.5]).to_matrix()
    start = Statevector.from_label(label).data
    ends = unitary(ising()) @ start, evolve(STEPS * model()) @ start
    first, second = (np.vdot(end, operator @ end).real for end in ends)
    return first - second


@pytest.mark.parametrize(("flags", "label"), [([], "0101"), (["--state", "0+10"], "0+10")])
@pytest.mark.parametrize("in_file", [False, True])
def test_an_observable_starts_from_the_preparation_or_a_state(
    flags, label, in_file, tmp_path, capsys
):
    circuit, observable = tmp_path / "circuit.qasm", "Y0 Z1 + 0.5 X2"
    circuit.write_text(qasm3.dumps(experiment(ising())))
    if in_file:
        (tmp_path / "observable.txt").write_text(observable)
        observable = str(tmp_path / "observable.txt")
    assert main(["analyze", str(circuit), "--json", "--observable", observable, *flags]) == 0
    facts = json.loads(capsys.readouterr().out)["observable_error"]
    assert facts["value"] == pytest.approx(observable_error(label))
    assert abs(facts["value"]) > 1e-4
    assert facts["state"] == ("given" if flags else "preparation")


@pytest.mark.parametrize("observable", ["Y1", "IIYI", SparsePauliOp("IIYI")])
def test_one_string_is_an_observable(observable):
    facts = qr.analyze(ising(), observable=observable).to_dict()["observable_error"]
    direct = qr.trotter_error(ising()).observable_error(SparsePauliOp("IIYI"), "0000")
    assert facts["value"] == pytest.approx(direct.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state": "0000"}, "Give observable= too"),
        ({"observable": "spin.json"}, "'spin.json' is neither a file nor a sum"),
        ({"observable": "Z7"}, "on 4 qubits"),
        ({"observable": SparsePauliOp("Z")}, "observable has 1 qubit"),
        ({"observable": "Z0", "state": "01"}, "state has 2 qubits"),
    ],
)
def test_a_wrong_observable_or_state_is_refused_at_once(options, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.analyze(ising(), **options)
