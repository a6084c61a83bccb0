"""The formulas of ``compare_formulas``, which keep the user's order of the terms, as rivals."""

from __future__ import annotations

from functools import cache

from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.design.search.candidates import (
    Candidate,
    GivenCircuit,
    Plan,
    rotations_in_order,
)
from qiskit_replica.design.search.space import SearchSpace
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.comparison import cheaper_formula, formula_parts
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.search_budget import SearchBudget

_COMPARISON_WORK = 3e9
"""What the rivals may take, for each 100 qubits. Lattices need less, and molecules more."""

_CUT_SHORT = (
    "Not every formula in the given order of the terms was worked out, as the search reached its "
    "limit of work. compare_formulas goes further."
)


def no_dearer_than_compared(
    space: SearchSpace, gate: PauliEvolutionGate, tolerance: float, plan: Plan
) -> tuple[Candidate, list[str]]:
    """The best formula of ``compare_formulas`` if it is cheaper than a plan, and any notes."""
    if plan.two_qubit_gates == 0:
        return plan, []
    space.report("Comparing the formulas in the given order")
    budget = SearchBudget(_COMPARISON_WORK * max(1.0, gate.num_qubits / 100), progress=False)
    formula = cheaper_formula(gate, tolerance, below=plan.two_qubit_gates, budget=budget)
    if formula is None:
        return plan, [_CUT_SHORT] if budget.is_spent else []
    layering, correction = formula_parts(formula)
    corrector = correction.layers
    layers = [layer.terms for layer in layering.without_drift().layers]
    if space.breaks_conservation([*layers, *corrector]):
        return plan, [
            f"compare_formulas certifies {formula.name} with {formula.two_qubit_gates:,} two-qubit "
            "gates, but its layers do not conserve the total Z."
        ]
    problem = Problem(layering)
    steps = [problem]
    if corrector:
        inverse = [layer.scaled(-1.0) for layer in reversed(corrector)]
        before, after = (
            Problem(rotations_in_order(layering.num_qubits, part, 1), space.terms.scaled(0.0))
            for part in (corrector, inverse)
        )
        steps = [before, problem, after]

    @cache
    def bounds() -> Norms:
        average = formula.bound if corrector else min(formula.bound, problem.bounds.frobenius)
        return Norms(formula.bound, average)

    given = GivenCircuit(
        name=formula.name,
        periods=formula.steps,
        two_qubit_gates=formula.two_qubit_gates,
        corrector_two_qubit_gates=formula.corrector_two_qubit_gates,
        dynamics=Dynamics(tuple(steps)),
        find_bounds=bounds,
        to_circuit=formula.to_circuit,
    )
    return given, []
