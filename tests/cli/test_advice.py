"""Advice at the terminal can be typed as it stands, and leaves the user's own words alone."""

import re
import shlex

import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import ParameterVector

import qiskit_replica as qr
from qiskit_replica._options import at_terminal, option
from qiskit_replica.pauli.threads import THREADS_VARIABLE, in_threads


@pytest.mark.parametrize("goal", [("--two-qubit-gates", 1), ("--tolerance", 1e-300)])
def test_the_advised_goal_can_be_met(run, tmp_path, goal):
    path = tmp_path / "h.txt"
    path.write_text("ZZ 1.0\nXI 0.5\n")
    refusal = run("design", path, "--time", 1, *goal, status=1)
    advised = shlex.split(re.search(r"Give (.*) or more", refusal)[1])
    assert advised[0] == goal[0]
    assert run("design", path, "--time", 1, "--json", *advised)["two_qubit_gates"] >= 2


def test_the_advised_binding_survives_a_shell(run, saved):
    circuit = QuantumCircuit(1)
    circuit.rx(ParameterVector("t", 1)[0], 0)
    path = saved(circuit, qpy)
    advised = re.search(r"as in (.*)\.$", run("analyze", path, status=1))[1]
    assert advised == "--param 't[0]=0.1'"
    assert run("analyze", path, "--json", *shlex.split(advised))["num_qubits"] == 1
    with pytest.raises(qr.ReplicaError, match=re.escape("parameters={'t[0]': 0.1}")):
        qr.analyze(circuit)


@pytest.mark.parametrize("name", ["reps=10.qasm", "order=2 target=.qasm"])
def test_file_names_stay(run, tmp_path, name):
    assert name in run("analyze", tmp_path / name, status=1)


def test_threads_spell_as_their_caller(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "2")
    options = [("drift", []), ("time", -1e-9)]
    with at_terminal():
        spelled = list(in_threads(lambda pair: option(*pair), options))
    assert spelled == ["--drift none", "--time=-1e-09"]
    assert [option(*pair) for pair in options] == ["drift=[]", "time=-1e-09"]
