"""The goals of a fidelity and of a depth, and budgets between whole steps."""

import math
from itertools import pairwise

import pytest
from qiskit import transpile
from qiskit.circuit.library import PauliEvolutionGate

import qiskit_replica as qr
from tests.truth import models
from tests.truth.strang import strang
from tests.truth.vectors import process_loss

CHAIN, TIME = models.mixed_field_chain(5), 2.0
GATE = PauliEvolutionGate(CHAIN, TIME)


def true_loss(design):
    return process_loss(design.to_circuit(), CHAIN, TIME)


def cx_depth(circuit):
    basic = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    return basic.depth(lambda gate: gate.name == "cx")


def test_each_further_round_of_gates_is_used_and_gains():
    budgets = range(8, 44, 4)
    designs = [qr.design_circuit(GATE, two_qubit_gates=budget + 1) for budget in budgets]
    assert [design.two_qubit_gates for design in designs] == list(budgets)
    losses = list(map(true_loss, designs))
    assert all(after < before for before, after in pairwise(losses))
    assert [design.fidelity.loss for design in designs] == pytest.approx(losses, rel=1e-6)


@pytest.mark.parametrize("fidelity", [0.9, 0.9999])
def test_a_fidelity_takes_the_fewest_gates_that_reach_it(fidelity):
    design = qr.design_circuit(GATE, fidelity=fidelity)
    fewer = qr.design_circuit(GATE, two_qubit_gates=design.two_qubit_gates - 1)
    assert true_loss(design) <= -math.log(fidelity) < true_loss(fewer)
    assert design.fidelity.value >= fidelity


def test_a_depth_is_kept_and_used():
    design = qr.design_circuit(GATE, two_qubit_depth=15)
    assert design.two_qubit_depth == cx_depth(design.to_circuit()) == 14
    assert true_loss(design) < process_loss(strang(CHAIN, TIME, 4), CHAIN, TIME) / 30


def test_a_depth_counts_the_preparation_of_an_experiment():
    original = strang(CHAIN, TIME, 4).copy_empty_like()
    original.h(0), original.cx([0, 1, 2], [1, 2, 3])
    original.compose(strang(CHAIN, TIME, 4), inplace=True)
    design = qr.design_circuit(original, two_qubit_depth=12, preparation=4, target=TIME * CHAIN)
    assert 10 <= design.two_qubit_depth == cx_depth(design.to_circuit()) <= 12


def test_an_impossible_depth_or_fidelity_names_the_nearest_possible_one():
    with pytest.raises(qr.ReplicaError, match="Give two_qubit_depth=4 or more"):
        qr.design_circuit(GATE, two_qubit_depth=3)
    assert qr.design_circuit(GATE, two_qubit_depth=4).two_qubit_depth == 4
    with pytest.raises(qr.ReplicaError, match="below 1"):
        qr.design_circuit(GATE, fidelity=1)
    # No count of steps is short enough for so long a time.
    with pytest.raises(qr.SizeLimitError, match=r"fidelity of 0\.99: the best has .* Shorten"):
        qr.design_circuit(PauliEvolutionGate(models.mixed_field_chain(2), 1e11), fidelity=0.99)


def test_a_larger_budget_whose_own_fit_is_worse_gets_the_smaller_ones():
    gate = PauliEvolutionGate(models.heisenberg(models.chain(6)), 1.5)
    smaller, larger = (qr.design_circuit(gate, two_qubit_gates=gates) for gates in (171, 180))
    assert larger.fidelity.loss <= smaller.fidelity.loss < 3e-4
