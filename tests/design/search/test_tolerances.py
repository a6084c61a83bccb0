"""The bounds that wide designs get from the series, on systems small enough to know the truth."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from qiskit_replica.design.search import candidates, families, tolerances
from qiskit_replica.design.search.budgets import BudgetSearch
from qiskit_replica.design.search.families import Limit, published
from qiskit_replica.design.search.space import SearchSpace
from qiskit_replica.design.search.tolerances import for_tolerance
from qiskit_replica.trotter.search_budget import SearchBudget
from tests.dense import as_terms, both_norms, cx_gates, evolve, unitary
from tests.design.models import chain_edges, ising, state_distance, xxz


def space_of(generator):
    return SearchSpace(as_terms(generator), None, SearchBudget(np.inf))


def truths(candidate, generator):
    circuit = candidate.to_circuit()
    assert cx_gates(circuit) == candidate.two_qubit_gates
    return both_norms(unitary(circuit) - evolve(generator))


def test_the_bound_from_matrices_is_the_truth():
    generator = ising(chain_edges(4), 0.9, 0.8).expand(SparsePauliOp("I"))
    generator += SparsePauliOp(["IIIIZ", "IIIII"], [0.3, 2.0])
    plan = published(space_of(generator), "Omelyan 2")[1].plan(3)
    assert plan.bounds == pytest.approx(truths(plan, generator), abs=1e-9)
    assert (truths(plan, generator) < plan.bounds).all()


def test_a_free_scheme_is_certified_by_matrices_and_claims_nothing_without(monkeypatch):
    generator = 2 * ising(chain_edges(4), 0.9, 0.8) + SparsePauliOp("IIII", 0.4)
    plan = for_tolerance(BudgetSearch(space_of(generator)), 1e-3, "spectral")
    assert plan.scheme.is_free
    assert (truths(plan, generator) < plan.bounds).all()
    assert plan.bounds.spectral <= 1e-3
    monkeypatch.setattr(candidates, "MAX_MATRIX_QUBITS", 0)
    assert min(replace(plan).bounds) >= 2


def test_a_system_too_wide_for_matrices_is_certified_where_strang_would_fail():
    operator = ising(chain_edges(11), 0.9, 0.8)
    plan = for_tolerance(BudgetSearch(space_of(0.6 * operator)), 1e-3, "spectral")
    assert plan.fitted_qubits
    assert state_distance(plan.to_circuit(), 0.6 * operator) < plan.bounds.frobenius
    assert plan.bounds.spectral <= 1e-3
    strang = published(space_of(0.6 * operator), "Strang")[0]
    same_gates = strang.plan(strang.affordable(Limit(plan.two_qubit_gates)))
    assert state_distance(same_gates.to_circuit(), 0.6 * operator) > 1e-3


def test_the_given_order_of_the_terms_competes(monkeypatch):
    monkeypatch.setattr(families, "unfitted", lambda _: [])
    monkeypatch.setattr(families, "fitted_families", lambda *_: [])
    monkeypatch.setattr(candidates, "MAX_MATRIX_QUBITS", 0)
    generator = xxz(chain_edges(4), 2.0)
    space = space_of(generator)
    plan = for_tolerance(BudgetSearch(space), 1e-3, "spectral")
    assert plan.grouping is space.as_written
    assert (truths(plan, generator) < plan.bounds).all()
    assert plan.bounds.spectral <= 1e-3


def test_terms_too_long_for_patches_get_the_steps_that_the_series_allows(monkeypatch):
    monkeypatch.setattr(candidates, "MAX_MATRIX_QUBITS", 0)
    generator = SparsePauliOp(["ZZ" + "Z" * 7, "XZ" + "Z" * 7], [1, 0.1])
    space = space_of(generator)
    plan = for_tolerance(BudgetSearch(space), 1e-6, "spectral")
    assert not space.covers.typical
    assert state_distance(plan.to_circuit(), generator) < plan.bounds.spectral <= 1e-6
    # The commutators alone certify only Strang.
    assert plan.name == "Suzuki 4"


def test_a_very_wide_tolerance_warns_of_the_wait_before_any_bound(monkeypatch):
    monkeypatch.delattr(tolerances._ToleranceSearch, "run")
    gate = PauliEvolutionGate(ising(chain_edges(1001), 1.0), 1.0)
    with pytest.raises(UserWarning, match=r"1,001 qubits takes .* fidelity=0\.99"):
        qr.design_circuit(gate, tolerance=1e-2)
