import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector, state_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qiskit_replica as qr
from qiskit_replica.design.result import standings, textbook_curves
from qiskit_replica.design.search import candidates
from tests.dense import (
    REFERENCE_ROUNDING,
    both_norms,
    cx_gates,
    evolution,
    evolve,
    norm,
    random_operator,
    unitary,
)
from tests.design.models import chain_edges, hubbard, ising, state_distance, total_z, xxz

CHAIN = ising(chain_edges(3), 0.9, 0.8)


def checked(operator, time, **goal):
    """A design whose promises hold for its gates, and their true errors."""
    design = qr.design_circuit(PauliEvolutionGate(operator, time), **goal)
    circuit = design.to_circuit()
    truths = both_norms(unitary(circuit) - evolve(operator * time))
    assert (truths <= np.array([design.bound, design.average_bound]) + REFERENCE_ROUNDING).all()
    assert cx_gates(circuit) == design.two_qubit_gates <= goal.get("two_qubit_gates", np.inf)
    assert circuit.metadata["error_bound"] == design.bound
    if "tolerance" in goal:
        assert (design.average_bound if "norm" in goal else design.bound) <= goal["tolerance"]
    return design, truths


def random_case(seed):
    """Terms in any order, with a duplicate, the identity, an idle qubit and either sign of time."""
    rng = np.random.default_rng(seed)
    operator = random_operator(rng, 3, rng.integers(4, 7))
    operator = operator + operator[0] + SparsePauliOp("III", rng.normal())
    return operator.expand(SparsePauliOp("I")), rng.choice([-1, 1]) * rng.uniform(0.3, 1.2), rng


@pytest.mark.parametrize("seed", range(4))
def test_a_tolerance_is_met_and_never_dearer_than_the_comparison(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(candidates, "MAX_MATRIX_QUBITS", 0)
    operator, time, rng = random_case(seed)
    tolerance = 10 ** rng.uniform(-4, -1)
    design, _ = checked(operator, time, tolerance=tolerance)
    compared = qr.compare_formulas(PauliEvolutionGate(operator, time), tolerance)
    assert design.two_qubit_gates <= compared.best.two_qubit_gates


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_budget_is_kept_and_never_worse_than_the_textbook(seed):
    operator, time, _ = random_case(seed)
    order, steps = (2, 5) if seed % 2 else (4, 1)
    textbook = evolution(operator.simplify(), time, order, steps)
    _, truths = checked(operator, time, two_qubit_gates=cx_gates(textbook.definition))
    assert truths[1] <= both_norms(unitary(textbook) - evolve(operator * time))[1]


def test_free_layers_use_what_whole_periods_leave():
    # No published formula has 23 stages in whole periods, and a stage takes 12 gates here.
    design, truths = checked(xxz(chain_edges(5), 0.5), 2.5, two_qubit_gates=23 * 12 + 6)
    assert design.two_qubit_gates == 23 * 12 + 6
    assert design.fidelity.loss == pytest.approx(truths[1] ** 2, rel=0.01)


def test_the_average_norm_takes_fewer_gates():
    operator = xxz(chain_edges(5), 2.0)
    spectral, _ = checked(operator, 0.4, tolerance=0.02)
    average, _ = checked(operator, 0.4, tolerance=0.02, norm="average")
    assert average.two_qubit_gates < spectral.two_qubit_gates


@pytest.mark.parametrize(
    ("operator", "goal"),
    [
        (hubbard(2, interleaved=True), {"tolerance": 1e-2}),
        (xxz(chain_edges(4), 0.5, [1, 0.7, 1.2]) + SparsePauliOp("IIZI"), {"two_qubit_gates": 90}),
    ],
)
def test_the_total_z_stays_conserved(operator, goal):
    design, _ = checked(operator, 1.5, **goal)
    gates, charge = unitary(design.to_circuit()), total_z(4).to_matrix()
    assert "fitted" in design.formula
    assert norm(gates @ charge - charge @ gates) < REFERENCE_ROUNDING
    assert "total Z is conserved" in repr(design)


def test_a_wide_design_gains_on_more_qubits_than_it_saw_and_its_estimate_says_so():
    operator = ising(chain_edges(14), 0.9045, 0.809)
    design = qr.design_circuit(PauliEvolutionGate(operator, 3), two_qubit_gates=6 * 26)
    truth = state_distance(design._choice.candidate.to_circuit(), 3 * operator)
    strang = state_distance(strang_circuit(operator, 3, 6), 3 * operator)
    assert truth < strang / 50
    ours, theirs, _ = standings(design)
    assert ours.error == pytest.approx(truth, rel=0.05)
    assert theirs.error == pytest.approx(strang, rel=0.05)
    # A layer of bonds on a chain takes two rounds of two CX gates.
    assert (design.steps, design.two_qubit_depth) == (6, 6 * 4)


def test_a_fit_to_some_of_many_unequal_parts_is_checked_on_others():
    fields = np.random.default_rng(0).uniform(0.3, 2, 14)
    terms = [("ZZ", [q, q + 1], 1) for q in range(0, 14, 2)]
    terms += [("X", [q], field) for q, field in enumerate(fields)]
    operator = SparsePauliOp.from_sparse_list(terms, 14)
    design = qr.design_circuit(PauliEvolutionGate(operator, 2), two_qubit_gates=14 * 8)
    truth = state_distance(design._choice.candidate.to_circuit(), 2 * operator)
    assert standings(design)[0].error == pytest.approx(truth, rel=0.5)


def test_with_noise_on_aer_the_design_beats_strang_at_its_best():
    operator, time, gate_error = ising(chain_edges(8), 0.9045, 0.809), 2.0, 1e-4
    exact = Statevector(evolve(operator * time)[:, 0])
    # Two CX gates depolarise as an rzz of twice their error does, which halves the simulation.
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(2 * gate_error * 16 / 15, 2), ["rzz"])
    noise.add_all_qubit_quantum_error(depolarizing_error(gate_error * 16 / 15, 2), ["cx"])
    simulator = AerSimulator(method="density_matrix", noise_model=noise, fusion_enable=False)

    def fidelity(circuit):
        counts = circuit.count_ops()
        assert cx_gates(circuit) == 2 * counts.get("rzz", 0) + counts.get("cx", 0)
        circuit.save_density_matrix()
        return state_fidelity(exact, simulator.run(circuit).result().data()["density_matrix"])

    design = qr.design_circuit(PauliEvolutionGate(operator, time), gate_error=gate_error)
    theirs = [fidelity(strang_circuit(operator, time, steps)) for steps in (8, 11, 13, 15, 17, 21)]
    assert 0 < np.argmax(theirs) < len(theirs) - 1
    assert 1 - fidelity(design._choice.candidate.to_circuit()) < 0.45 * (1 - max(theirs))


def strang_circuit(operator, time, steps):
    """With the X field outside, so that each step has one layer of bonds."""
    has_x = operator.paulis.x.any(axis=1)
    return evolution([operator[has_x], operator[~has_x]], time, 2, steps).definition


@pytest.mark.parametrize(
    "goal", [{"tolerance": 1e-9}, {"two_qubit_gates": 99}, {"gate_error": 0.01}]
)
@pytest.mark.parametrize(
    ("operator", "time", "gates"),
    [
        (SparsePauliOp(["XX", "YY", "ZZ", "II"], [1, 2, 3, 4]), 5.0, 3),
        (CHAIN, 0.0, 0),
        (SparsePauliOp("II", 2.0), 1.0, 0),
    ],
)
def test_terms_that_commute_run_once(operator, time, gates, goal):
    design, truths = checked(operator, time, **goal)
    assert design.two_qubit_gates == gates
    assert truths[0] < REFERENCE_ROUNDING
    assert "commute" in repr(design)
    assert design.fidelity.value == 1


def test_a_term_that_commutes_with_all_others_is_not_repeated():
    design, _ = checked(SparsePauliOp(["ZZI", "IIX", "IIZ"]), 2.0, two_qubit_gates=100)
    assert design.two_qubit_gates == 2
    assert design.bound < 1e-9


def test_a_hopeless_budget_says_so_at_once():
    operator = ising(chain_edges(6), 0.9, 0.8)
    design = qr.design_circuit(PauliEvolutionGate(operator, 1e9), two_qubit_gates=60)
    assert "far from its target" in design.notes[0]


def test_gates_are_not_spent_on_rounding():
    design, truths = checked(CHAIN, 0.5, two_qubit_gates=10**9)
    assert design.two_qubit_gates < 2000
    assert truths[0] < 1e-11


def test_a_design_repeats_and_takes_parameters_and_lists_of_operators(capsys):
    plain = qr.design_circuit(PauliEvolutionGate(CHAIN, 0.7), two_qubit_gates=8, progress=True)
    assert "Fitting" in capsys.readouterr().err
    gate = PauliEvolutionGate([CHAIN[3:], CHAIN[:3]], 2 * Parameter("t"))
    other = qr.design_circuit(gate, two_qubit_gates=8, parameters={"t": 0.35})
    assert plain.to_circuit() == other.to_circuit()
    assert not capsys.readouterr().err


def test_the_result_shows_the_textbook_formulas_and_what_is_certified():
    design = qr.design_circuit(PauliEvolutionGate(CHAIN, 1.0), two_qubit_gates=20)
    for words in ("bound (certified)", "(estimates)", "Strang", "Suzuki 4"):
        assert words in repr(design)
        assert words in design._repr_html_()
    for point in textbook_curves(design)["Strang"]:
        truth = unitary(strang_circuit(CHAIN, 1.0, point.steps)) - evolve(CHAIN)
        assert point.error <= 1.01 * both_norms(truth)[1]
        assert point.two_qubit_gates in (4 * point.steps, 4 * point.steps + 4)
    released = qr.compare_formulas(PauliEvolutionGate(CHAIN, 0.1), 0.1).best.to_circuit().metadata
    assert released.keys() <= design.to_circuit().metadata.keys()


def test_terms_too_long_for_patches_are_judged_by_their_bounds():
    operator = SparsePauliOp(["X" * 15, "Z" * 15], [1.0, 0.5])
    design = qr.design_circuit(PauliEvolutionGate(operator, 0.5), two_qubit_gates=600)
    assert design.two_qubit_gates <= 600
    assert state_distance(design.to_circuit(), 0.5 * operator) <= design.bound < 1e-3


def test_an_impossible_goal_names_the_nearest_possible_one():
    gate = PauliEvolutionGate(CHAIN, 0.2)
    with pytest.raises(qr.ReplicaError, match="Give two_qubit_gates=4 or more"):
        qr.design_circuit(gate, two_qubit_gates=3)
    assert qr.design_circuit(gate, two_qubit_gates=4).two_qubit_gates == 4
    with pytest.raises(qr.SizeLimitError, match="Give tolerance=") as refusal:
        qr.design_circuit(gate, tolerance=1e-18)
    advised = float(str(refusal.value).split("tolerance=")[-1].split()[0])
    assert qr.design_circuit(gate, tolerance=advised).bound <= advised < 1e-10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0.1, "gate_error": 0.1}, "one goal"),
        ({"tolerance": -1}, "above 0"),
        ({"two_qubit_gates": 2.5}, "whole number"),
        ({"gate_error": 1}, "below 1"),
        ({"tolerance": 0.1, "norm": "trace"}, "Choose from"),
        ({"two_qubit_gates": 9, "norm": "average"}, "only to"),
        ({"tolerance": 0.1, "parameters": {"t": 1}}, "no parameter t"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.design_circuit(PauliEvolutionGate(CHAIN, 1.0), **options)


def test_a_bare_hamiltonian_is_refused_with_the_way_out():
    with pytest.raises(qr.ReplicaError, match=r"PauliEvolutionGate\(H, time\)"):
        qr.design_circuit(CHAIN, tolerance=0.1)
