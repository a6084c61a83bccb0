import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from qiskit_replica._options import at_terminal
from qiskit_replica.cli import main
from tests.dense import coefficients, evolution, evolve, norm, unitary
from tests.report.experiments import STEPS, experiment, ising, model


def test_the_report_is_about_the_evolution_alone():
    report = qr.analyze(experiment(ising()))
    assert coefficients(report.target) == pytest.approx(coefficients(STEPS * model()))
    true = norm(unitary(ising()) - evolve(STEPS * model()))
    assert report.error.estimate() == pytest.approx(true)
    assert true <= report.error.bound < 2 * true
    distance = norm(unitary(ising()) - evolve(report.expansion.hamiltonian))
    assert distance <= report.expansion.error_bound < 1e-7


def test_the_command_prints_the_same_report(tmp_path, capsys):
    path = tmp_path / "experiment.qasm"
    path.write_text(qasm3.dumps(experiment(ising())))
    with at_terminal():
        report = qr.analyze(path)
        report.to_dict()
    main(["analyze", str(path), "--json"])
    assert json.loads(capsys.readouterr().out) == report.to_dict()
    main(["analyze", str(path)])
    assert capsys.readouterr().out == f"{report}\n"


def test_the_report_leads_with_the_verdict_and_shows_the_target():
    report = qr.analyze(experiment(ising()))
    assert str(report).startswith("Verdict")
    assert "(assumed): 4 X + 3 ZZ" in str(report)
    assert {"pauli": "Z1 Z2", "coefficient": pytest.approx(0.6)} in report.to_dict()["target"][
        "terms"
    ]
    assert "<table>" in report._repr_html_()


def test_the_facts_are_a_copy():
    report = qr.analyze(ising())
    report.to_dict()["trotter_error"]["bound"] = 0
    assert report.to_dict()["trotter_error"]["bound"] == report.error.bound > 0


@pytest.mark.parametrize(
    "given", [evolution(model(), STEPS, 1, STEPS), qr.find_period(experiment(ising()))]
)
def test_gates_and_periods_stand_for_all_their_steps(given):
    true = norm(unitary(ising()) - evolve(STEPS * model()))
    assert qr.analyze(given).error.estimate() == pytest.approx(true)
    assert qr.trotter_error(given).estimate() == pytest.approx(true)
    assert norm(unitary(ising()) - evolve(qr.synthesize(given, 6).hamiltonian)) < 1e-7
    with pytest.raises(qr.ReplicaError, match="reps= do not apply"):
        qr.analyze(given, reps=2)


def test_a_report_and_its_error_share_one_estimate(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "qiskit_replica.trotter.error.estimate", lambda problem: calls.append(1) or (0.25, "gates")
    )
    report = qr.analyze(qr.kicked_ising([(0, 1)], 0.1, 0.2))
    assert report.to_dict()["trotter_error"]["estimate"] == report.error.estimate() == 0.25
    assert len(calls) == 1


def test_a_given_target_shows_a_wrong_factor(tmp_path, capsys):
    meant = STEPS * model(field=0.04)
    true = norm(unitary(ising()) - evolve(meant))
    report = qr.analyze(experiment(ising()), target=meant)
    assert report.error.estimate() == pytest.approx(true)
    assert report.to_dict()["target"]["source"] == "given"
    circuit, hamiltonian = tmp_path / "circuit.qasm", tmp_path / "model.json"
    circuit.write_text(qasm3.dumps(ising()))
    qr.save_hamiltonian(model(field=0.04), hamiltonian)
    main(["analyze", str(circuit), "--json", "--target", str(hamiltonian), "--time", str(STEPS)])
    assert json.loads(capsys.readouterr().out)["trotter_error"]["estimate"] == pytest.approx(true)
    with pytest.raises(qr.ReplicaError, match="target has 1 qubit and the circuit has 4"):
        qr.analyze(ising(), target=SparsePauliOp("X"))


def test_the_flags_are_keywords(tmp_path):
    circuit, output = experiment(ising(field_angle=Parameter("h"))), tmp_path / "floquet.json"
    report = qr.analyze(circuit, parameters={"h": 0.04}, order=2, drift="X", output=output)
    assert (report.expansion.order, report.to_dict()["drift"]["summary"]) == (2, "4 X")
    assert coefficients(qr.load_hamiltonian(output)) == coefficients(report.expansion.hamiltonian)
    assert qr.analyze(ising(), drift=[]).to_dict()["drift"]["terms"] == []


def time_crystal():
    circuit = QuantumCircuit(6)
    for _ in range(10):
        circuit.rx(0.97 * np.pi, range(6))
        for qubit in range(5):
            circuit.rzz(0.6 + 0.07 * qubit, qubit, qubit + 1)
        for qubit in range(6):
            circuit.rz(0.2 + 0.3 * qubit, qubit)
    return circuit


def test_a_time_crystal_is_folded_or_told_to_be():
    circuit = time_crystal()
    report = qr.analyze(circuit)
    if report.expansion.error_bound == 2:
        assert "branch='folded'" in report.to_dict()["verdict"]
        report = qr.analyze(circuit, branch="folded")
    distance = norm(unitary(circuit) - evolve(report.expansion.hamiltonian))
    assert distance <= report.expansion.error_bound < 2


def test_folding_is_not_advised_where_it_does_not_help():
    report = qr.analyze(ising(bond_angle=1.2, field_angle=1.3))
    assert "kick is strong" in report.to_dict()["verdict"]
    assert "folded" not in report.to_dict()["verdict"]
    assert "Its largest terms" not in str(report)


def test_no_terms_are_listed_from_a_series_that_the_bound_did_not_use():
    kicked = qr.KickedCircuit.from_circuit(ising(field_angle=6.2))
    report = qr.analyze(kicked)
    assert report.error.order == 0
    assert report.to_dict()["trotter_error"]["largest_terms"] == []
    assert "Largest error terms" not in str(report)


def test_the_commutator_bound_is_explained_by_its_own_terms():
    error = qr.trotter_error(ising(field_angle=6.2))
    # Each step has i [3.1 X, 0.1 ZZ] / 2 for each end of each bond.
    sizes = np.abs(error.dominant_terms(100).coeffs)
    assert sizes == pytest.approx([STEPS * 0.31] * 6)
    assert error.by_qubit == pytest.approx(error.growing_part * np.array([1, 2, 2, 1]) / 6)
