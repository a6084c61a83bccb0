"""Wide and uneven systems, against truths that share nothing with the fit or its check."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from qiskit_replica.design.search import stages
from qiskit_replica.pauli.threads import THREADS_VARIABLE
from tests.dense import bonds, field
from tests.truth import fermions, models
from tests.truth.gates import cx_count
from tests.truth.strang import strang
from tests.truth.vectors import VectorTruth

TIME, STEPS = 1.2, 4

FIELDS = {
    "two regions": 16 * [1.0] + 16 * [2.0],
    "impurity": 27 * [1.0] + [12.0] + 20 * [1.0],
    "disorder": np.random.default_rng(0).uniform(0.5, 1.5, 24).tolist(),
}


@cache
def designed(name):
    """A chain, its Strang circuit, the design that replaces that, and the design's true loss."""
    chain = models.transverse_chain(FIELDS[name])
    original = strang(chain, TIME, STEPS)
    design = qr.design_circuit(PauliEvolutionGate(chain, TIME), two_qubit_gates=cx_count(original))
    return chain, original, design, fermions.process_loss(design.to_circuit(), chain, TIME)


@pytest.mark.parametrize("name", FIELDS)
def test_every_region_gains_and_the_stated_loss_is_the_true_one(name):
    chain, original, design, loss = designed(name)
    assert loss < fermions.process_loss(original, chain, TIME) / 300
    assert loss / 2 < design.fidelity.loss < 2 * loss
    assert abs(design.fidelity.loss - loss) < design.fidelity.loss_uncertainty
    printed = design.to_circuit().metadata["estimated_error"]
    assert printed**2 == pytest.approx(design.fidelity.loss, rel=0.01)


@pytest.mark.parametrize("name", ["two regions", "impurity"])
def test_a_designs_own_circuit_raises_no_false_alarm_but_a_wrong_gate_is_found(name):
    chain, _, design, loss = designed(name)
    circuit = design.to_circuit()
    found = qr.trotter_error(circuit, target=TIME * chain).fidelity(max_qubits=10)
    assert loss / 3 < found.loss < 3 * loss
    circuit.rx(0.3, 9)
    found = qr.trotter_error(circuit, target=TIME * chain).fidelity(max_qubits=10)
    assert found.loss == pytest.approx(fermions.process_loss(circuit, chain, TIME), rel=0.6)


def test_the_report_on_a_designs_own_circuit_raises_no_alarm():
    chain, _, design, loss = designed("two regions")
    facts = qr.analyze(design.to_circuit(), target=TIME * chain, preparation=0).to_dict()
    assert loss / 3 < facts["fidelity"]["loss"] < 3 * loss
    assert "no Trotter approximation" not in facts["verdict"]


def test_a_design_has_the_same_bits_on_any_number_of_threads(monkeypatch):
    chain, designs = models.transverse_chain(9 * [1.0] + 9 * [2.0]), []
    for threads in "13":
        monkeypatch.setenv(THREADS_VARIABLE, threads)
        designs.append(qr.design_circuit(PauliEvolutionGate(chain, 1.0), two_qubit_gates=102))
    first, second = ([gate.params for gate in each.to_circuit().data] for each in designs)
    assert first == second
    assert designs[0].fidelity == designs[1].fidelity


def test_a_long_circuit_repeats_a_fitted_period(monkeypatch):
    monkeypatch.setattr(stages, "_MOST_STEPS", 5)
    chain = models.transverse_chain(20 * [1.0])
    design = qr.design_circuit(PauliEvolutionGate(chain, 5.0), two_qubit_gates=15 * 38)
    loss = fermions.process_loss(design.to_circuit(), chain, 5.0)
    assert (design._choice.candidate.periods, design.steps) == (3, 15)
    assert loss < fermions.process_loss(strang(chain, 5.0, 15), chain, 5.0) / 1e4


def test_a_fit_that_has_learnt_its_patches_is_made_again_with_a_shorter_period(monkeypatch):
    monkeypatch.setattr(stages, "_WIDER_QUBITS", ())
    chain = models.transverse_chain(20 * [1.0])
    design = qr.design_circuit(PauliEvolutionGate(chain, 5.0), two_qubit_gates=18 * 38)
    assert design._choice.candidate.periods > 1
    assert fermions.process_loss(design.to_circuit(), chain, 5.0) < 1e-6


def test_pxp_takes_four_gates_a_site_and_is_fitted():
    chain = models.pxp_chain(14)
    by_hand, truth = strang(chain, 2.0, 4), VectorTruth(chain, 2.0)
    design = qr.design_circuit(PauliEvolutionGate(chain, 2.0), two_qubit_gates=216)
    assert cx_count(by_hand) == design.two_qubit_gates == 216
    assert "fitted" in design.formula
    assert design.two_qubit_depth == 9 * 4
    assert truth.loss(design.to_circuit()) < truth.loss(by_hand) / 2


def test_couplings_that_no_patch_holds_are_fitted_by_kind():
    chain = models.long_range_ising(13)
    original, truth = strang(chain, 1.0, 3), VectorTruth(chain, 1.0)
    design = qr.design_circuit(PauliEvolutionGate(chain, 1.0), two_qubit_gates=cx_count(original))
    assert truth.loss(design.to_circuit()) < truth.loss(original) / 3


@pytest.mark.parametrize(
    ("operator", "reason"),
    [
        (SparsePauliOp(["X" * 15, "Z" * 15], [1.0, 0.5]), "the terms are too long for patches"),
        (bonds(list(combinations(range(33), 2)), 33) + field(33), "no patch can check"),
    ],
)
def test_a_note_says_why_nothing_was_fitted(operator, reason):
    gates = 2 * len(operator) + 100
    design = qr.design_circuit(PauliEvolutionGate(operator, 0.01), two_qubit_gates=gates)
    assert "fitted" not in design.formula
    assert any(
        note.startswith("Nothing in it is fitted") and reason in note for note in design.notes
    )
