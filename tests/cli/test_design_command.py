import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

import qiskit_replica as qr
from qiskit_replica.files.saving import save_circuits
from tests.dense import evolve, norm
from tests.report.experiments import STEPS, experiment, ising, model
from tests.truth import models

CHAIN = SparsePauliOp(
    ["IZZ", "ZZI", "IXX", "IYY", "IIX", "XII", "III"], [1, 1, 1, 1, 0.7, 0.7, 2.5]
)


@pytest.fixture
def chain(tmp_path):
    path = tmp_path / "chain.json"
    qr.save_hamiltonian(CHAIN, path)
    return path


def cx_gates(circuit):
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=0).count_ops()["cx"]


@pytest.mark.parametrize("suffix", ["qasm", "qpy"])
def test_the_written_circuit_meets_the_tolerance_with_its_phase(run, chain, tmp_path, suffix):
    output = tmp_path / f"design.{suffix}"
    facts = run("design", chain, "--time", 1, "--tolerance", 1e-3, "--output", output, "--json")
    circuit = qr.load_circuit(output)
    assert norm(Operator(circuit).data - evolve(CHAIN)) <= facts["error_bound"] <= 1e-3
    assert cx_gates(circuit) == facts["two_qubit_gates"]
    assert [row["formula"] for row in facts["compared"]][:1] == ["Strang"]


def test_a_budget_and_a_gate_error(run, chain, tmp_path):
    picture = tmp_path / "gain.png"
    text = run("design", chain, "--time", 1, "--two-qubit-gates", 40, "--plot", picture)
    assert "Strang" in text
    assert picture.read_bytes().startswith(b"\x89PNG")
    noisy, quiet = (
        run("design", chain, "--time", 1, "--gate-error", error, "--json") for error in (1e-2, 1e-6)
    )
    assert noisy["two_qubit_gates"] < quiet["two_qubit_gates"]


def test_an_experiment_comes_back_with_less_error(run, saved, tmp_path):
    original, output = experiment(ising(0.5, 0.4)), tmp_path / "design.qasm"
    facts = run("design", saved(original), "--output", output, "--json")
    designed = qasm3.load(output)
    assert facts["changed"]
    assert cx_gates(designed) <= cx_gates(original)
    assert designed.count_ops()["measure"] == 4
    exact = QuantumCircuit(4)
    exact.unitary(evolve(STEPS * model(0.25, 0.2)), range(4))
    wanted, before, after = (
        Statevector(circuit.remove_final_measurements(inplace=False)).probabilities()
        for circuit in (experiment(exact), original, designed)
    )
    assert np.abs(after - wanted).sum() < np.abs(before - wanted).sum() / 10


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--tolerance", 0.1], "needs --time and one goal"),
        (["--time", 1], "needs --time and one goal"),
        (["--time", "nan", "--tolerance", 0.1], "--time is nan"),
        (["--time", 1, "--two-qubit-gates", 1], "or more"),
        (["--time", 1, "--tolerance", 0.1, "--reps", 2], "--reps does not apply"),
        (["--time", 1, "--tolerance", 0.1, "--output", "a.txt"], "--output is a.txt"),
        (["--time", 1, "--two-qubit-gates", 40, "--norm", "average"], "Give --tolerance too"),
        (["--times", 1, "--fidelity", 0.9, "--output", "a.qasm"], "Give a .qpy file"),
        (["--time", 1, "--fidelity", 0.9, "--observable", "Z0"], "need --times"),
        (["--times", 1, "--time", 1], "Give one of them"),
        (["--times", 1, "--backend", "ibm_fez"], "no fake backend"),
        (["--times", 1, "--coupling-map", "0-1"], "both --coupling-map and --basis-gates"),
        (["--times", 1, "--coupling-map", "0-1-2-3", "--basis-gates", "cx,u"], "Give pairs"),
        (["--times", 1, "--coupling-map", "0-1", "--basis-gates", "cnot"], "no standard gate"),
    ],
)
def test_flags_that_do_not_fit_a_hamiltonian(run, chain, flags, message):
    assert message in run("design", chain, *flags, status=1)


def test_flags_that_do_not_fit_a_circuit(run, saved):
    path = saved(ising())
    assert "--time only multiplies" in run("design", path, "--time", 1, status=1)
    assert "--key does not apply" in run("design", path, "--key", "a", status=1)
    assert "overwrite" in run("design", path, "--output", path, status=1)


def test_openqasm_keeps_every_digit(tmp_path):
    circuit, path = QuantumCircuit(1, global_phase=0.3), tmp_path / "circuit.qasm"
    circuit.rx(np.pi / 4 + 1e-10, 0)
    save_circuits([circuit], str(path))
    assert norm(Operator(qr.load_circuit(path)).data - Operator(circuit).data) < 1e-15


def test_a_fidelity_a_depth_and_a_state(run, chain, tmp_path):
    flags = "design", chain, "--time", 1, "--json"
    assert run(*flags, "--fidelity", 0.999)["estimated_error"] ** 2 <= 1.001e-3
    for_all = run(*flags, "--two-qubit-depth", 6)
    label, output = "1".rjust(for_all["num_qubits"], "0"), tmp_path / "state.qasm"
    for_one = run(*flags, "--two-qubit-depth", 6, "--state", label, "--output", output)
    assert for_one["estimated_error"] < for_all["estimated_error"] / 2
    assert qasm3.load(output).data[0].name == "x"
    assert "Give --two-qubit-depth " in run(*flags, "--two-qubit-depth", 0, status=1)


def test_times_on_a_device_go_into_one_file_with_their_layouts(run, tmp_path):
    triangle, paths = (
        models.long_range_ising(3),
        [tmp_path / n for n in ("h.json", "a.qpy", "a.png")],
    )
    qr.save_hamiltonian(triangle, paths[0])
    flags = "--times", 0, -0.5, "--state", "001", "--observable", "Z0 + 2 Y2", "--fidelity", 0.9
    device = "--coupling-map", "1-3,3-0", "--basis-gates", "cz,rz,sx"
    facts = run(
        "design", paths[0], *flags, *device, "--output", paths[1], "--plot", paths[2], "--json"
    )
    with paths[1].open("rb") as file:
        still, moved = qpy.load(file)
    assert (still.metadata["time"], moved.metadata["time"]) == (0, -0.5)
    assert moved.count_ops()["cz"] == facts["designs"][1]["two_qubit_gates"]
    observable = SparsePauliOp(["IIZ", "YII"], [1, 2])
    value = Statevector(moved).expectation_value(observable.apply_layout(moved.layout))
    exact = Statevector(evolve(-0.5 * triangle)[:, 1].copy()).expectation_value(observable)
    assert facts["observable_errors"][1] == pytest.approx([(value - exact).real], abs=1e-10)
    assert paths[2].read_bytes().startswith(b"\x89PNG")


def test_a_fake_backend_needs_no_goal(run, chain):
    assert "of a device with 5" in run("design", chain, "--time", 0, "--backend", "FakeManilaV2")
