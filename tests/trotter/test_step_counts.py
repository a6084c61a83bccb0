import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import MatrixExponential, SuzukiTrotter

import qiskit_replica as qr
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.trotter import step_counts
from qiskit_replica.trotter.formula_family import FormulaFamily
from qiskit_replica.trotter.search_budget import SearchBudget
from qiskit_replica.trotter.step_counts import StepSearch
from tests.dense import (
    bonds,
    evolution,
    evolve,
    field,
    norm,
    pauli_sum,
    ring_edges,
    trotter_distance,
    unitary,
)

ISING = bonds(ring_edges(3), 3) + 0.3 * field(3) + SparsePauliOp("III", 2.5)
TILTED = pauli_sum(Z=1, X=0.5)


def search_for(gate, tolerance):
    return StepSearch(FormulaFamily(gate, None), tolerance, SearchBudget(np.inf))


def fewest(bound, tolerance, *, power=2, gate=None, start=4):
    search = search_for(gate or evolution(TILTED, 1.0), tolerance)
    return search.fewest(bound, power=power, start=start).steps


@pytest.fixture
def costly(monkeypatch):
    monkeypatch.setattr(step_counts, "_EXACT_SEARCH_WORK", -1)


@pytest.mark.parametrize(("order", "tolerance"), [(1, 1e-2), (2, 1e-3), (4, 1e-5)])
def test_the_count_is_certified_and_the_one_below_is_not(order, tolerance):
    steps = qr.steps_needed(evolution(ISING, 2.0, order, 5), tolerance)
    enough, fewer = (evolution(ISING, 2.0, order, count) for count in (steps, steps - 1))
    assert qr.trotter_error(enough).bound <= tolerance < qr.trotter_error(fewer).bound
    assert tolerance / 4 < norm(trotter_distance(enough)) <= tolerance


def test_a_count_below_a_resonance_is_found():
    operator, time = SparsePauliOp(["Z", "X"], [1, 1e-3]), 6 * np.pi + 0.05
    bounds = [qr.trotter_error(evolution(operator, time, 2, count)).bound for count in range(1, 7)]
    tolerance = 1.01 * bounds[4]
    assert bounds[5] > tolerance
    first = next(count for count, bound in enumerate(bounds, 1) if bound <= tolerance)
    assert qr.steps_needed(evolution(operator, time, 2), tolerance) == first


def test_commuting_terms_take_one_step():
    assert qr.steps_needed(evolution(bonds(ring_edges(40), 40), 100.0), 1e-9) == 1


@pytest.mark.parametrize(
    ("gate", "tolerance", "message"),
    [
        (evolution(ISING, 1.0), 0, "tolerance is 0"),
        (evolution(ISING, 1.0), 1e-14, "No step count"),
        (evolution(ISING, 1.0, 2), 1e-17, "No step count"),
        (QuantumCircuit(1), 1e-3, "Got a QuantumCircuit"),
        (PauliEvolutionGate(ISING, 1, synthesis=MatrixExponential()), 1e-3, "MatrixExponential"),
    ],
)
def test_what_cannot_be_counted_is_named(gate, tolerance, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.steps_needed(gate, tolerance)


def test_parameters_set_the_time_of_the_count():
    free = evolution(TILTED, 2 * Parameter("t"), 2)
    counts = [qr.steps_needed(free, 1e-3, parameters={"t": t}) for t in (0.5, 2.0)]
    assert counts == [qr.steps_needed(evolution(TILTED, time, 2), 1e-3) for time in (1.0, 4.0)]
    assert counts[0] < counts[1]
    with pytest.raises(qr.ReplicaError, match="Unbound parameters"):
        qr.steps_needed(free, 1e-3)


def custom_gate(factor, steps=1):
    """Qiskit doubles the coefficient that it passes, so the factor 0.5 is right."""

    def atomic(circuit, operator, time):
        circuit.append(PauliEvolutionGate(operator, factor * time), circuit.qubits)

    return PauliEvolutionGate(
        TILTED,
        1.0,
        synthesis=SuzukiTrotter(
            2, steps, atomic_evolution=atomic, atomic_evolution_sparse_observable=True
        ),
    )


def test_a_custom_synthesis_is_held_to_the_gates_own_hamiltonian():
    assert qr.steps_needed(custom_gate(0.5), 1e-3) == qr.steps_needed(
        evolution(TILTED, 1.0, 2), 1e-3
    )
    with pytest.raises(qr.ReplicaError, match=r"miss by 1\.5.*halve it"):
        qr.steps_needed(custom_gate(1.0), 1e-3)
    doubled = qr.corrected_circuit(custom_gate(1.0, steps=10))
    assert 1 < norm(unitary(doubled) - evolve(TILTED)) <= doubled.metadata["error_bound"]


def test_the_search_for_a_custom_synthesis_stays_within_what_can_be_built():
    with pytest.raises(qr.SizeLimitError, match="No step count up to 10,000 is"):
        fewest(lambda steps: 1 / steps, 1e-6, power=1, gate=custom_gate(0.5))


def test_counting_leaves_the_gate_as_it_is():
    gate = evolution(TILTED, 1.0, 2, 5)
    assert qr.steps_needed(gate, 1e-3) > gate.synthesis.reps == 5


def test_no_tolerance_from_two_on_needs_a_second_step():
    assert qr.steps_needed(evolution(TILTED, 5.0), 2.0) == 1
    assert qr.steps_needed(evolution(TILTED, 5.0), 1.0) > 1


@pytest.mark.parametrize("order", [1, 2])
def test_the_commutators_of_one_step_serve_for_any_count(order):
    family = FormulaFamily(evolution(TILTED, 0.1, order), None)
    direct = qr.trotter_error(evolution(TILTED, 0.1, order, 7))
    assert family.problem(7).textbook.spectral == pytest.approx(direct.commutator_bound)


def test_steps_that_are_read_as_one_period_get_commutators_of_their_own(monkeypatch):
    def as_one_period(gate, parameters):
        return as_layering(gate, parameters).unrolled(gate.synthesis.reps)

    monkeypatch.setattr("qiskit_replica.trotter.formula_family.as_layering", as_one_period)
    problem = FormulaFamily(evolution(TILTED, 0.1), None).problem(7)
    assert norm(trotter_distance(evolution(TILTED, 0.1, 1, 7))) <= problem.textbook.spectral


def test_without_a_series_the_commutator_bound_sets_the_count(monkeypatch):
    monkeypatch.setattr("qiskit_replica.trotter.bounds.series_orders._SERIES_WORK", 0)
    # The commutator has norm 2 (0.5 + 0.3), so n steps err by at most 0.8 / n.
    assert qr.steps_needed(evolution(pauli_sum(ZZ=1, XI=0.5, IX=0.3), 1.0), 0.011) == 73


CURVES = {
    "as expected": lambda steps: 50 / steps**2,
    "slower": lambda steps: 5 / steps,
    "faster": lambda steps: 1e9 / steps**6,
    "a cliff": lambda steps: 1.0 if steps < 777 else 1e-9,
    "on the tolerance": lambda steps: 2e-3 if steps < 300 else 1e-3,
}


@pytest.mark.parametrize("curve", CURVES)
def test_the_search_finds_the_first_count_on_any_falling_curve(curve):
    tried = []

    def bound(steps):
        tried.append(steps)
        assert len(tried) <= (50 if curve in ("a cliff", "on the tolerance") else 6)
        return CURVES[curve](steps)

    first = next(steps for steps in range(1, 10_000) if CURVES[curve](steps) <= 1e-3)
    assert fewest(bound, 1e-3) == first


def test_a_costly_search_stops_within_two_percent_on_a_count_that_passes(costly):
    for first in (777, 5000, 12_345):
        found = fewest(lambda n, first=first: 1.0 if n < first else 1e-9, 1e-3)
        assert first <= found <= first / 0.98


@pytest.mark.parametrize(("dip", "tolerance"), [(5, 1e-2), (37, 1e-2), (38, 1e-6)])
def test_a_dip_between_resonances_is_found(dip, tolerance):
    # A qubit makes 12 full turns in all, so the counts below 48 may be resonant.
    gate = evolution(pauli_sum(Z=1, X=1e-3), 12 * np.pi)

    def bound(steps):
        return tolerance if steps == dip else tolerance * (40 / steps) ** 2

    assert fewest(bound, tolerance, gate=gate, start=96) == dip


def test_a_costly_search_for_a_tolerance_out_of_reach_ends(costly):
    tried = []

    def bound(steps):
        tried.append(steps)
        assert len(tried) < 10
        return 1 / steps

    with pytest.raises(qr.SizeLimitError, match="No step count"):
        fewest(bound, 1e-14, power=1)


def test_the_search_gives_up_soon_where_rounding_takes_over():
    tried = []

    def bound(steps):
        tried.append(steps)
        return 1 / steps**2 + 1e-9 * steps

    with pytest.raises(qr.SizeLimitError, match="No step count"):
        fewest(bound, 1e-8)
    assert max(tried) < 10**9


def test_without_work_the_count_is_the_commutators_with_a_warning(monkeypatch):
    monkeypatch.setattr("qiskit_replica.trotter.step_counts._SEARCH_WORK", 0)
    with pytest.warns(qr.ConvergenceWarning, match="limit of work at 73 steps"):
        assert qr.steps_needed(evolution(pauli_sum(ZZ=1, XI=0.5, IX=0.3), 1.0), 0.011) == 73


def test_a_search_that_is_cut_short_returns_the_count_that_has_passed(monkeypatch):
    enough = qr.steps_needed(evolution(TILTED, 3.0, 2), 1e-3)
    monkeypatch.setattr("qiskit_replica.trotter.step_counts._SEARCH_WORK", 1)
    with pytest.warns(qr.ConvergenceWarning, match="limit of work"):
        steps = qr.steps_needed(evolution(TILTED, 3.0, 2), 1e-3)
    assert steps > enough
    assert qr.trotter_error(evolution(TILTED, 3.0, 2, steps)).bound <= 1e-3


@pytest.mark.parametrize(("order", "tolerance"), [(1, 1e-2), (2, 1e-3), (4, 1e-5)])
def test_a_costly_search_takes_at_most_three_bounds(costly, order, tolerance):
    search = search_for(evolution(TILTED, 5.0, order), tolerance)
    steps = search.uncorrected().steps
    assert search.bound.cache_info().misses <= 3
    enough, fewer = (evolution(TILTED, 5.0, order, n) for n in (steps, int(steps / 1.02) - 1))
    assert qr.trotter_error(enough).bound <= tolerance < qr.trotter_error(fewer).bound


def test_no_dips_are_sought_where_the_kick_is_as_heavy_as_the_drift():
    gate, tried = evolution(pauli_sum(Z=1, X=1), 20.0), set()

    def bound(steps):
        tried.add(steps)
        return 0.1 * (39.5 / steps) ** 2

    assert fewest(bound, 0.1, gate=gate, start=102) == 40
    assert min(tried) == 37
