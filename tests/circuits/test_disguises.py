from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, RXGate, ZGate
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from qiskit_replica.circuits.periods.experiment import read_experiment
from qiskit_replica.circuits.periods.trust import is_trusted
from qiskit_replica.trotter.arguments import read_target
from tests.circuits.circuit_checks import assert_whole, dense_error
from tests.circuits.disguises import (
    IMPOSTORS,
    MODELS,
    draw,
    gates_of,
    hubbard,
    ising,
    long_range,
    xxz,
)
from tests.circuits.survey import compared, designed, loss, reading
from tests.dense import evolve, norm, unitary


@pytest.mark.parametrize("seed", range(12))
def test_a_disguised_experiment_has_the_plain_one_s_error_and_steps(seed):
    steps = 2 + seed % 5
    case = draw(
        seed, model=MODELS[seed % 4], level=seed // 4 % 2, order=1 + seed % 3 // 2, steps=steps
    )
    experiment = read_experiment(case.circuit)
    assert_whole(experiment, case.circuit)
    assert experiment.layering.rounding < 1e-9
    assert experiment.layering.reps == steps
    assert dense_error(experiment.layering) == pytest.approx(case.error, rel=1e-6)


@pytest.mark.parametrize("seed", range(100, 106))
def test_rebuilt_gates_are_read_right_with_a_target_and_never_wrongly_trusted_without(seed):
    model = [ising, long_range, xxz][seed % 3]
    options = {"basis": "cz rz sx x", "steps": 1 + seed % 5, "file": None}
    case = draw(seed, model=model, level=2 + seed % 2, order=1 + seed % 4 // 2, **options)
    assert reading(case, case.target)[0] == "right"
    assert reading(case) != ("wrong", True)


@pytest.mark.parametrize("seed", range(2, 6))
def test_the_parts_of_rebuilt_gates_make_up_the_circuit(seed):
    preparation = ["tilted", "entangled"][seed % 2]
    options = {"basis": "ecr rz sx x", "level": 2, "order": 2, "steps": 3, "readout": "y"}
    case = draw(seed, model=[ising, xxz][seed // 4], width=4, preparation=preparation, **options)
    experiment = read_experiment(case.circuit, target=read_target(case.target))
    assert_whole(experiment, case.circuit)
    assert (experiment.layering.reps, experiment.layering.rounding < 1e-3) == (3, True)


@pytest.mark.parametrize("model", IMPOSTORS)
@pytest.mark.parametrize("level", [0, 2])
def test_what_is_no_product_formula_is_neither_recommended_nor_rewritten(model, level):
    case = draw(level, model=model, level=level, file=None, width=4)
    assert reading(case) == ("impostor", False)
    assert designed(case) == "unchanged"
    with pytest.raises(qr.ReplicaError, match="target="):
        qr.design_circuit(case.circuit, two_qubit_gates=1000)


@pytest.mark.parametrize("seed", range(200, 202))
def test_a_design_with_a_target_ends_nearer_to_the_exact_state(seed):
    options = {"level": 2, "basis": "cz rz sx x", "order": 1, "steps": 4, "preparation": "tilted"}
    case = draw(seed, model=ising, width=4, **options)
    assert designed(case, case.target) == "better"


@pytest.mark.parametrize("barrier", [False, True])
def test_the_survey_sees_a_damaged_design_but_no_phase_that_was_free_to_go(barrier):
    options = {"level": 3, "basis": "cz rz sx x", "order": 1, "steps": 3, "routed": False}
    ends = {"preparation": "none", "readout": "z", "barrier": barrier}
    case = draw(5, model=ising, width=4, twirled=None, file=None, **options, **ends)
    design = qr.design_circuit(case.circuit, target=case.target).to_circuit()
    assert loss(case, design) < loss(case, case.circuit) < 0.05

    def with_last(gate):
        damaged = design.copy()
        last = design.get_instructions("measure")[-1]
        damaged.data.insert(damaged.data.index(last), last.replace(operation=gate, clbits=()))
        return compared(case, damaged)

    assert with_last(RXGate(0.5)) == "worse"
    assert with_last(ZGate()) == ("worse" if barrier else "better")


def test_a_preparation_that_hides_in_a_single_step_is_not_trusted():
    options = {"preparation": "tilted", "basis": "cx u", "level": 1, "reversed": True}
    case = draw(0, model=long_range, order=1, steps=1, **options)
    assert reading(case) == ("wrong", False)
    assert reading(case, case.target) == ("right", True)


def assert_right_or_not_trusted(case):
    layering = read_experiment(case.circuit).layering
    is_right = np.isclose(dense_error(layering), case.error, rtol=1e-6)
    assert is_right or not is_trusted(layering.notes, has_target=False)


@pytest.mark.parametrize("seed", range(8))
def test_angles_beyond_an_eighth_of_a_turn_are_right_or_not_trusted(seed):
    assert_right_or_not_trusted(
        draw(seed, model=MODELS[seed % 4], scale=0.6, level=1, order=1, steps=4)
    )


@pytest.mark.parametrize(
    ("seed", "scale", "level", "twirled"),
    [(47, 1.2, 1, "merged"), (97, 0.78, 0, "gates"), (104, 1.2, 0, "merged")],
)
def test_turns_of_twirled_hops_that_still_repeat_are_not_trusted(seed, scale, level, twirled):
    case = draw(seed, model=hubbard, scale=scale, level=level, twirled=twirled)
    assert_right_or_not_trusted(case)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("angle", [-np.pi / 4, np.pi / 2])
@pytest.mark.parametrize("letters", ["XYZ", "XY"])
def test_written_couplings_at_clifford_angles_do_not_vanish_unnoticed(letters, angle, steps):
    terms = [(letter * 2, (q, q + 1), angle) for q in range(3) for letter in letters]
    circuit = gates_of([terms] * steps, 4)
    error = norm(unitary(circuit) - evolve(steps * SparsePauliOp.from_sparse_list(terms, 4)))
    assert error > 0.5
    assert_right_or_not_trusted(SimpleNamespace(circuit=circuit, error=error))


@pytest.mark.parametrize(("seed", "steps"), [(0, 3), (1, 1), (2, 1), (3, 3)])
def test_fourth_order_is_neither_cut_nor_a_ramp(seed, steps):
    options = {"order": 4, "steps": steps, "preparation": "neel", "file": None, "level": seed % 2}
    case = draw(seed, model=xxz if seed else ising, width=4, **options)
    experiment = read_experiment(case.circuit)
    assert (experiment.layering.reps, experiment.steps) == (steps, ())
    assert dense_error(experiment.layering) == pytest.approx(case.error, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_target_settles_the_basis_that_preparation_and_readout_leave_open(seed):
    ends = {"preparation": "plus", "readout": "x", "basis": "cz rz sx x", "level": 1}
    case = draw(seed, model=MODELS[seed], routed=False, **ends)
    target = read_target(case.target)
    experiment = read_experiment(case.circuit, target=target)
    layering = experiment.layering
    assert layering.terms.scaled(layering.reps).minus(target).norm() < 1e-9
    assert layering.identity_angle == 0
    assert_whole(experiment, case.circuit)


def test_fields_that_were_dropped_at_the_end_are_not_taken_for_a_preparation():
    assert reading(draw(2527)) != ("wrong", True)


def test_large_angles_that_all_commute_leave_no_doubt():
    circuit = gates_of([[("ZZ", (0, 1), 1.0), ("ZZ", (1, 2), 0.5), ("Z", (1,), 2.8)]], 3)
    circuit = QuantumCircuit(3).compose(HGate(), [1]).compose(circuit.decompose("rzz"))
    assert qr.analyze(circuit).is_trusted


@pytest.mark.parametrize("seed", [90382, 100034, 100530, 120826, 140303])
def test_gates_that_come_apart_in_two_ways_are_right_or_not_trusted(seed):
    assert_right_or_not_trusted(draw(seed))


@pytest.mark.parametrize("seed", [130121, 150719])
def test_an_entangling_preparation_that_may_hold_a_part_of_a_step_stops_a_design(seed):
    case = draw(seed)
    assert designed(case, case.target) == "unchanged"
