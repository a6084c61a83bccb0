import pytest
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate

import qiskit_replica as qr
from qiskit_replica.trotter import step_counts
from qiskit_replica.trotter.bounds import problem
from qiskit_replica.trotter.bounds.frame_bound import frame_bound
from qiskit_replica.trotter.bounds.series_orders import SeriesOrders
from qiskit_replica.trotter.comparison import _families
from tests.dense import (
    bonds,
    cx_gates,
    evolution,
    evolve,
    field,
    norm,
    pauli_sum,
    ring_edges,
    trotter_distance,
    unitary,
)

ISING = bonds(ring_edges(3), 3) + 0.3 * field(3) + pauli_sum(III=2.5)
WEAK_FIELD = pauli_sum(ZZ=1, IX=0.05, XI=0.05)


@pytest.fixture(scope="module")
def formulas():
    gate = PauliEvolutionGate(WEAK_FIELD, Parameter("t"))
    comparison = qr.compare_formulas(gate, 1e-3, parameters={"t": 5})
    return comparison, {formula.name: formula for formula in comparison.formulas}


def test_each_compared_formula_meets_the_tolerance_at_its_stated_cost():
    comparison = qr.compare_formulas(PauliEvolutionGate([ISING[:3], ISING[3:]], 1.5), 1e-2)
    assert {"Lie", "Strang", "Suzuki 4", "Lie, corrected"} <= {f.name for f in comparison.formulas}
    for formula in comparison.formulas:
        circuit = formula.to_circuit()
        assert norm(unitary(circuit) - evolve(1.5 * ISING)) <= formula.bound <= 1e-2
        assert cx_gates(circuit) == formula.two_qubit_gates >= comparison.best.two_qubit_gates
        assert circuit.metadata["two_qubit_gates"] == formula.two_qubit_gates


def test_parameters_set_the_time_of_the_comparison(formulas):
    best = formulas[0].best
    assert norm(unitary(best.to_circuit()) - evolve(5 * WEAK_FIELD)) <= best.bound <= 1e-3


@pytest.mark.parametrize(("name", "order"), [("Lie", 1), ("Strang", 2)])
def test_a_corrected_formula_has_its_own_fewest_steps(formulas, name, order):
    steps = formulas[1][f"{name}, corrected"].steps
    fewer = qr.corrected_circuit(evolution(WEAK_FIELD, 5.0, order, steps - 1))
    assert steps < formulas[1][name].steps
    assert fewer.metadata["error_bound"] > 1e-3


def test_the_correctors_cost_is_stated_and_printed(formulas):
    comparison, by_name = formulas
    formula = by_name["Lie, corrected"]
    circuit = formula.to_circuit()
    added = cx_gates(circuit) - cx_gates(evolution(WEAK_FIELD, 5.0, 1, formula.steps).definition)
    assert circuit.metadata["corrector_two_qubit_gates"] == added > 0
    assert f"{cx_gates(circuit)} ({added} in the corrector)" in repr(comparison)
    assert f"in the corrector  {added}" in repr(formula)
    assert by_name["Lie"].to_circuit().metadata["corrector_two_qubit_gates"] == 0
    assert "corrector" not in repr(by_name["Lie"])


def test_one_budget_serves_all_formulas_and_the_notes_say_where_it_ended(monkeypatch):
    bounds = []
    monkeypatch.setattr(step_counts, "_SEARCH_WORK", 1)
    monkeypatch.setattr(
        problem, "frame_bound", lambda *a, **k: bounds.append(frame_bound(*a, **k)) or bounds[-1]
    )
    comparison = qr.compare_formulas(PauliEvolutionGate(WEAK_FIELD, 2.0), 1e-2)
    assert len(bounds) == 1
    assert [formula.name for formula in comparison.formulas] == ["Lie", "Strang", "Suzuki 4"]
    assert len([note for note in comparison.notes if "limit of work" in note]) == 5
    for formula in comparison.formulas:
        assert norm(unitary(formula.to_circuit()) - evolve(2 * WEAK_FIELD)) <= formula.bound <= 1e-2


def test_no_formula_is_begun_that_the_rest_of_the_work_cannot_finish(monkeypatch):
    gate = evolution(pauli_sum(Z=1, X=1), 1.0, 2)
    one_bound = qr.trotter_error(evolution(gate.operator, 1.0, 2, 30))._problem.framed.work
    monkeypatch.setattr(step_counts, "_SEARCH_WORK", 5 * one_bound)
    comparison = qr.compare_formulas(gate, 1e-3)
    assert comparison.formulas[1].steps == qr.steps_needed(gate, 1e-3)
    cut_short = {note.partition(":")[0] for note in comparison.notes if "limit of work" in note}
    assert cut_short == {"Lie", "Lie, corrected", "Strang, corrected", "Suzuki 4"}


def test_one_series_serves_all_counts_of_a_formula(monkeypatch):
    extended, extend = set(), SeriesOrders.extend
    monkeypatch.setattr(SeriesOrders, "extend", lambda self: extended.add(self) or extend(self))
    comparison = qr.compare_formulas(evolution(pauli_sum(Z=1, X=1), 1.0), 1e-4)
    assert (
        sum(not each.layering.is_drift.any() for each in extended) == 3 < len(comparison.formulas)
    )


def test_the_commutators_of_strang_bound_suzuki_as_five_steps():
    families = _families(evolution(WEAK_FIELD, 2.0), None)
    strang, suzuki = (families[name].problem(3).textbook for name in ("Strang", "Suzuki 4"))
    assert suzuki == pytest.approx([(4 * 0.41449**3 + 0.65796**3) * x for x in strang], rel=1e-4)
    assert norm(trotter_distance(evolution(WEAK_FIELD, 2.0, 4, 3))) < suzuki.spectral


def test_a_series_that_is_too_large_is_tried_once_for_each_formula(monkeypatch):
    bounds = []
    monkeypatch.setattr("qiskit_replica.trotter.bounds.series_orders._SERIES_WORK", 0)
    monkeypatch.setattr(
        problem, "frame_bound", lambda *a, **k: bounds.append(frame_bound(*a, **k)) or bounds[-1]
    )
    comparison = qr.compare_formulas(PauliEvolutionGate(WEAK_FIELD, 2.0), 1e-2)
    assert len(bounds) == len(comparison.formulas) == 3
    assert len([note for note in comparison.notes if "too large" in note]) == 5
