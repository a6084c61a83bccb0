import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Parameter

import qiskit_replica as qr
from qiskit_replica.cli import main
from tests.dense import coefficients, evolve, norm, ring_edges, unitary


def steps(width=4, reps=6, kick=0.02, coupling=0.2):
    circuit = QuantumCircuit(width)
    for _ in range(reps):
        circuit.rx(kick, range(width))
        for edge in ring_edges(width):
            circuit.rzz(coupling, *edge)
    return circuit


def experiment(circuit):
    whole = QuantumCircuit(circuit.num_qubits)
    whole.h(whole.qubits)
    return whole.compose(circuit).measure_all(inplace=False)


def test_demo(run):
    facts = run("demo", "--json")
    assert facts["design"]["two_qubit_gates"] < 20 * 14 / 3
    rows = facts["ring"]["orders"]
    assert rows[4]["distance"] == pytest.approx(3.466e-8, rel=1e-3)
    assert all(row["distance"] < row["error_bound"] < row["bch_distance"] for row in rows)
    assert facts["heavy_hex"]["num_qubits"] == 115
    assert not facts["heavy_hex"]["trotter_error"]["vacuous"]


@pytest.mark.parametrize("form", [qasm2, qasm3, qpy])
def test_analyze_sets_aside_and_matches_matrices(run, saved, form, tmp_path):
    output = tmp_path / "floquet.json"
    facts = run("analyze", saved(experiment(steps()), form), "--json", "--output", output)
    assert facts["periods"] == 6
    assert facts["set_aside"] == {"preparation_gates": 4, "remainder_gates": 0, "measurements": 4}
    assert (facts["drift"]["summary"], facts["kick"]["summary"]) == ("4 ZZ", "4 X")
    matrix, kicked = unitary(steps()), qr.KickedCircuit.from_circuit(steps())
    assert (
        norm(matrix - evolve(qr.load_hamiltonian(output)))
        <= facts["hamiltonian"]["error_bound"]
        < 1e-8
    )
    true = norm(matrix - evolve(6 * (kicked.drift + kicked.kick)))
    assert facts["trotter_error"]["estimate"] == pytest.approx(true)
    assert true <= facts["trotter_error"]["bound"] < 2 * true


def test_the_text_report_and_the_flags_that_overrule(run, saved):
    path = saved(experiment(steps()))
    text = run("analyze", path)
    for part in ("6 periods", "Set aside: 4 preparation gates", "Largest error terms", "Verdict"):
        assert part in text
    facts = run(
        "analyze", path, "--json", "--reps", 1, "--preparation", 12, "--order", 2, "--drift", "x"
    )
    assert (facts["set_aside"]["preparation_gates"], facts["hamiltonian"]["order"]) == (12, 2)
    assert facts["drift"]["summary"] == "4 X"
    assert run("analyze", path, "--json", "--drift", "none")["drift"]["terms"] == []
    assert "strings are 4 X + 4 ZZ" in run("analyze", path, "--drift", "YY", status=1)
    assert "overwrite" in run("analyze", path, "--output", path, status=1)


def test_a_strong_kick_is_called_so_and_gets_the_exact_error(run, saved):
    circuit = steps(reps=1, kick=2.2, coupling=1.3).compose(steps(reps=1, kick=1.9, coupling=2.7))
    facts, kicked = run("analyze", saved(circuit), "--json"), qr.KickedCircuit.from_circuit(circuit)
    assert "kick is strong" in run("analyze", saved(circuit))
    assert "no Trotter approximation" in facts["verdict"]
    assert facts["hamiltonian"]["vacuous"]
    assert facts["trotter_error"]["estimate_source"] == "gates"
    true = norm(unitary(circuit) - evolve(kicked.drift + kicked.kick))
    assert facts["trotter_error"]["estimate"] == pytest.approx(true)


def test_a_vacuous_bound_is_given_per_qubit(run, saved):
    text = run("analyze", saved(steps(width=60, reps=4, kick=0.3, coupling=1.0)), "--order", 2)
    assert "says nothing" in text
    assert "per qubit" in text


def test_a_resonance_is_reported_or_refused_and_folds(run, saved):
    circuit = QuantumCircuit(3)
    circuit.rx(0.02, 1), circuit.rzz(2.0, 0, 1), circuit.rzz(2 * np.pi - 2.0, 1, 2)
    path = saved(circuit.compose(circuit))
    assert "Order 1 is resonant" in run("analyze", path, "--json")["verdict"]
    assert "--branch folded" in run("analyze", path, "--order", 2, status=1)
    assert run("analyze", path, "--json", "--branch", "folded")["hamiltonian"]["error_bound"] < 1e-8


def test_parameters(run, saved, tmp_path):
    path, output = saved(steps(kick=Parameter("k"))), tmp_path / "floquet.json"
    assert "--param k=" in run("analyze", path, status=1)
    assert "no parameter g" in run("analyze", path, "--param", "k=0.02", "--param", "g=1", status=1)
    run("analyze", path, "--param", "k=0.02", "--order", 3, "--output", output)
    assert coefficients(qr.load_hamiltonian(output)) == coefficients(
        qr.synthesize(steps(), 3).hamiltonian
    )


def test_steps(run, saved, tmp_path):
    path, picture = tmp_path / "model.txt", tmp_path / "error.png"
    path.write_text("ZZ 1.0\nXI 0.2\nIX 0.2\n")
    facts = run("steps", path, "--time", 1, "--tolerance", 1e-2, "--json", "--plot", picture)
    assert all(formula["bound"] <= 1e-2 for formula in facts["formulas"])
    assert facts["best"] == min(facts["formulas"], key=lambda f: f["two_qubit_gates"])["name"]
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert "For a Hamiltonian, run: qiskit-replica steps" in run("analyze", path, status=1)
    circuit = saved(steps())
    assert "analyze FILE" in run("steps", circuit, "--time", 1, "--tolerance", 1, status=1)
    assert "--tolerance is -1" in run("steps", path, "--time", 1, "--tolerance=-1", status=1)
    assert "--plot is" in run(
        "steps", path, "--time", 1, "--tolerance", 1, "--plot", "a.doc", status=1
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "exist"),
        ("", "empty"),
        ('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; rx(0.1 q[0];', "line 1"),
        (
            'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; creg c[1]; measure q -> c; x q;',
            "measure",
        ),
    ],
)
def test_bad_files_end_with_a_short_message(run, tmp_path, text, message):
    path = tmp_path / "bad.qasm"
    if text is not None:
        path.write_text(text)
    printed = run("analyze", path, status=1)
    assert message in printed
    assert len(printed.splitlines()) <= 2


@pytest.mark.parametrize(
    "words", [[], ["analyze"], ["analyze", "f", "--order", "x"], ["analyze", "f", "--param", "t"]]
)
def test_wrong_flags_exit_with_status_two(words, capsys):
    with pytest.raises(SystemExit) as caught:
        main(words)
    assert caught.value.code == 2
    assert "error:" in capsys.readouterr().err
