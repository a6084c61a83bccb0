import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from tests.dense import evolve
from tests.report.experiments import STEPS, WIDTH, ising, model

OBSERVABLES = [SparsePauliOp("IIZI"), SparsePauliOp(["XYII", "IIIZ"], [0.5, 1])]
ANGLES = 0.4, 0.3


def steps(ring=False):
    circuit, target = QuantumCircuit(WIDTH), STEPS * model(*np.divide(ANGLES, 2))
    for _ in range(STEPS):
        if ring:
            circuit.rzz(0.2, 0, 3)
        circuit.compose(ising(*ANGLES, steps=1), inplace=True)
    return circuit, target + SparsePauliOp("ZIIZ", 0.1 * STEPS * ring)


def true_errors(evolution, target, readout):
    ends = Statevector(evolution), Statevector(evolve(target)[:, 0].copy())
    means = [[end.evolve(readout).expectation_value(a).real for a in OBSERVABLES] for end in ends]
    return np.subtract(*means)


def values(facts):
    return [each["value"] for each in facts["observable_errors"]]


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("places", [[3, 4, 5, 6], [2, 0, 3, 1]])
def test_laid_out_observables_are_taken_as_an_estimator_takes_them(places, level):
    (evolution, target), readout = steps(ring=True), QuantumCircuit(WIDTH)
    readout.h([1, 2])
    device = transpile(
        evolution.compose(readout),
        basis_gates=["cz", "rz", "sx", "x"],
        coupling_map=CouplingMap.from_line(max(places) + 1),
        initial_layout=places,
        optimization_level=level,
        seed_transpiler=0,
    )
    laid_out = [observable.apply_layout(device.layout) for observable in OBSERVABLES]
    facts = qr.analyze(device, observable=laid_out, target=target).to_dict()
    assert values(facts) == pytest.approx(true_errors(evolution, target, readout), abs=1e-4)
    if device.num_qubits > WIDTH:
        assert facts["observable_error"] == facts["observable_errors"][0]
        with pytest.raises(qr.ReplicaError, match="qubits 0, which take no part"):
            qr.analyze(device, observable="Z0 Z6")


def test_a_closing_kick_comes_before_the_observable():
    (evolution, target), kick = steps(), QuantumCircuit(WIDTH)
    kick.ry(0.5, range(WIDTH))
    facts = qr.analyze(evolution.compose(kick), observable=OBSERVABLES, target=target).to_dict()
    assert values(facts) == pytest.approx(true_errors(evolution, target, kick))
    assert facts["observable_error"] == facts["observable_errors"][0]


def test_the_released_key_stays_before_a_change_of_basis():
    (evolution, target), readout = steps(), QuantumCircuit(WIDTH)
    readout.h(range(WIDTH))
    report = qr.analyze(evolution.compose(readout), observable={"IIZI": 1})
    facts, before = report.to_dict(), true_errors(evolution, target, QuantumCircuit(WIDTH))
    assert facts["observable_error"]["value"] == pytest.approx(before[0])
    assert values(facts) == pytest.approx(true_errors(evolution, target, readout)[:1])
    assert "in the model" in str(report)


@pytest.mark.parametrize(("observable", "message"), [([], "empty"), ({"Q": 1}, "no mapping")])
def test_what_is_no_observable_is_refused(observable, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.analyze(ising(), observable=observable)
