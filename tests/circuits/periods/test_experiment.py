import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter, pauli_twirl_2q_gates
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import LitinskiTransformation

import qiskit_replica as qr
from qiskit_replica.circuits.kicked import as_layering, describe
from qiskit_replica.circuits.periods import search
from qiskit_replica.circuits.periods.experiment import read_experiment
from qiskit_replica.circuits.periods.trust import is_trusted
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.trotter.arguments import read_target
from tests.circuits.circuit_checks import assert_whole, dense_error, kicked_ising, layering_unitary
from tests.circuits.disguises import add_bond

BONDS = [(0, 1), (2, 3), (1, 2), (3, 4)]
STEPS = 10
# The dense errors of ten steps of 0.1 ZZ + 0.02 X: Lie, and Strang with X or with ZZ outside.
LIE, STRANG, STRANG_OUTER_BONDS = (pytest.approx(e, abs=5e-5) for e in (0.0617, 0.0033, 0.0018))


def model(coupling=0.1, kick=0.02, field=0.0):
    terms = [("ZZ", bond, coupling) for bond in BONDS] + [("X", [q], kick) for q in range(5)]
    terms += [("Z", [q], field) for q in range(5) if field]
    return SparsePauliOp.from_sparse_list(terms, 5)


def formula(hamiltonian, order=1, steps=STEPS):
    synthesis = LieTrotter(reps=steps) if order == 1 else SuzukiTrotter(order, reps=steps)
    return PauliEvolutionGate(hamiltonian, steps, synthesis=synthesis).definition


def merged_strang(kick=0.04, coupling=0.2):
    circuit = QuantumCircuit(5)
    for step in range(STEPS):
        circuit.rx(kick if step else kick / 2, range(5))
        for bond in BONDS:
            circuit.rzz(coupling, *bond)
    circuit.rx(kick / 2, range(5))
    return circuit


def compiled(circuit, basis="cz rz sx x", level=1, **options):
    return transpile(
        circuit, basis_gates=basis.split(), optimization_level=level, seed_transpiler=1, **options
    )


def twirled(circuit, basis="cz rz sx x"):
    return compiled(pauli_twirl_2q_gates(compiled(circuit, basis), seed=1), basis)


def after(gates, circuit):
    header = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[5];'
    return QuantumCircuit.from_qasm_str(header + gates).compose(circuit)


def assert_model(layering, hamiltonian, steps=STEPS):
    assert layering.reps == steps
    gap = (layering.terms.to_sparse_pauli_op() - hamiltonian).simplify(atol=0)
    assert np.abs(gap.coeffs).sum() < 1e-6


def read(circuit, **options):
    experiment = read_experiment(circuit, **options)
    assert_whole(experiment, circuit)
    return experiment


def sign_folded():
    circuit = QuantumCircuit(5)
    for _ in range(STEPS):
        for first, second in BONDS:
            circuit.x(first), circuit.rzz(-0.2, first, second), circuit.x(first)
        circuit.rx(0.04, range(5))
    return compiled(circuit, "rzz rx rz sx x cz")


def decoupled():
    """X and Y on every qubit in turn, with the kicks' signs made up for."""
    circuit = QuantumCircuit(5)
    for step in range(STEPS):
        for bond in BONDS:
            circuit.rzz(0.2, *bond)
        (circuit.y if step % 4 in (1, 2) else circuit.x)(range(5))
        circuit.rx(-0.04 if step % 4 == 1 else 0.04, range(5))
    circuit.z(range(5))
    return compiled(circuit)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize(
    "circuit",
    [
        lambda: twirled(formula(model())),
        lambda: twirled(formula(model()), "ecr rz sx x"),
        lambda: compiled(formula(model()), "rx ry rxx"),
        lambda: PassManager([LitinskiTransformation()]).run(
            compiled(formula(model()), "cx h rz", 0)
        ),
        sign_folded,
        decoupled,
    ],
)
def test_pauli_and_clifford_gates_that_cancel_leave_the_model(circuit):
    circuit = circuit()
    experiment = read(circuit)
    assert len(experiment.before) == len(experiment.after) == 0
    for layering in experiment.layering, as_layering(circuit), as_layering(qr.find_period(circuit)):
        assert_model(layering, model())
        assert dense_error(layering) == LIE
        assert np.abs(layering_unitary(layering) - Operator(circuit).data).max() < 1e-11
        assert layering.notes == ()


def test_z_rotations_that_cancel_across_a_bond_in_three_cx_are_no_fields():
    circuit = QuantumCircuit(5)
    for _ in range(STEPS):
        for first, second in BONDS:
            circuit.rz(1.9, first)
            add_bond(circuit, first, second, xx=0, yy=0, zz=0.1)
            circuit.rz(-1.9 + 1e-10, first)
        circuit.rx(0.04, range(5))
    layering = read(circuit).layering
    assert_model(layering, model())
    assert 0 < layering.rounding < 1e-8


@pytest.mark.parametrize(
    ("circuit", "error"),
    [
        (merged_strang, STRANG),
        (lambda: after("ry(0.7) q;", merged_strang()), STRANG),
        (lambda: after("rx(0.7) q;", merged_strang()), STRANG),
        (lambda: compiled(after("u3(0.7,0.5,0.3) q;", merged_strang())), STRANG),
        (lambda: compiled(formula(model(), 2), "cx rz sx"), STRANG_OUTER_BONDS),
        (lambda: twirled(after("x q[1];", formula(model(), 2))), STRANG_OUTER_BONDS),
    ],
)
def test_half_steps_at_the_ends_belong_to_the_evolution(circuit, error):
    circuit = circuit()
    found = qr.find_period(circuit)
    for layering in read(circuit).layering, as_layering(found):
        assert_model(layering, model())
        assert dense_error(layering) == error
    whole = Operator(found.remainder) @ Operator(found.period).power(found.reps)
    assert whole @ Operator(found.preparation) == Operator(circuit)


def test_a_period_with_unbound_half_steps_says_so():
    found = qr.find_period(merged_strang(kick=Parameter("h")))
    (note,) = found.notes
    assert "half steps" in note
    assert note in as_layering(found, {"h": 0.04}).notes
    assert not qr.analyze(found, parameters={"h": 0.04}).is_trusted


def test_a_routed_period_is_rewritten_with_its_routing_in_the_remainder():
    line = CouplingMap([(0, 2), (2, 4), (4, 1), (1, 3), (3, 5)])
    line.make_symmetric()
    circuit = compiled(after("h q;", merged_strang()), coupling_map=line, initial_layout=range(5))
    circuit.x(5), circuit.x(5)
    found = qr.find_period(circuit)
    assert dense_error(as_layering(found)) == STRANG
    whole = Operator(found.remainder) @ Operator(found.period).power(found.reps)
    assert whole @ Operator(found.preparation) == Operator(circuit)


@pytest.mark.parametrize("turns", [2, 4, -2])
def test_wrapped_angles_are_kept_by_trotter_error_and_reduced_by_analyze(turns):
    circuit = kicked_ising(BONDS, 0.2, turns * np.pi - 0.04, steps=STEPS)
    small, kept = read(circuit).layering, as_layering(circuit)
    assert_model(small, model(kick=-0.02))
    assert dense_error(small) == LIE
    assert "taken out of the written angles" in small.notes[0]
    assert is_trusted(small.notes, has_target=False)
    for layering in kept, as_layering(qr.find_period(circuit)):
        assert_model(layering, model(kick=turns * np.pi / 2 - 0.02))
        assert "analyze" in layering.notes[0]
    assert qr.trotter_error(circuit, target=STEPS * model(kick=-0.02)).bound < 0.1


def test_a_target_puts_back_the_turns_that_transpiling_took():
    large = model(kick=2.0)
    assert qr.trotter_error(
        compiled(formula(large)), target=STEPS * large
    ).estimate() == pytest.approx(qr.trotter_error(formula(large)).estimate())
    target = as_layering(formula(large)).terms.scaled(STEPS)
    assert_model(as_layering(compiled(formula(large)), target=target), large)


def test_a_written_angle_near_pi_that_loses_its_turn_has_a_note():
    circuit = QuantumCircuit(2)
    circuit.rzz(np.pi + 1e-4, 0, 1), circuit.rx(0.02, [0, 1]), circuit.rzz(np.pi + 1e-4, 0, 1)
    assert "such as 3.1416927" in as_layering(circuit).notes[0]


@pytest.mark.parametrize("gates", ["x q[0]; x q[2];", "ry(0.4) q;"])
def test_a_preparation_in_a_whole_circuit_has_a_note(gates):
    (note,) = as_layering(after(gates, formula(model()))).notes
    assert "analyze" in note
    assert "find_period" in note


@pytest.mark.parametrize("build", [lambda circuit: circuit, compiled])
@pytest.mark.parametrize(
    ("coupling", "kick", "field"),
    [(0.6, 0.97 * np.pi, 0.3), (np.pi / 3, 0.52, 0.11), (-np.pi / 2, 0.3, 0), (2.0, 1.0, 0)],
)
def test_large_angles_that_are_meant_stay(coupling, kick, field, build):
    layering = read(build(kicked_ising(BONDS, coupling, kick, field, steps=STEPS))).layering
    assert_model(layering, model(coupling / 2, kick / 2, field / 2))


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 2, 0], [2, 1, 0]])
def test_merged_fields_are_read_right_or_not_trusted(order):
    whole = model(0.05, 0.045, 0.04)
    parts = whole[:4], whole[4:9], whole[9:]
    circuit = compiled(formula(SparsePauliOp.sum([parts[k] for k in order]), 2, steps=4))
    layering = read(circuit).layering
    gap = layering.terms.minus(as_layering(formula(whole)).terms).norm()
    assert gap < 1e-12 or not is_trusted(layering.notes, has_target=False)
    target = as_layering(formula(4 * whole, steps=1)).terms
    assert_model(read(circuit, target=target).layering, whole, steps=4)


def test_fields_that_were_rebuilt_into_their_bonds_have_a_note():
    terms = [(letter * 2, bond, 0.06) for bond in BONDS for letter in "XYZ"]
    terms += [("Z", [q], field) for q, field in enumerate([-0.04, 0.07, -0.09, 0.06, 0.05])]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, 5)
    layering = read(compiled(formula(hamiltonian, 2, steps=3), level=2)).layering
    assert layering.terms.minus(as_layering(formula(hamiltonian)).terms).norm() > 1e-4
    assert "Optimisation" in layering.notes[0]


def test_rebuilt_two_qubit_blocks_have_a_note():
    layering = read(compiled(formula(model(), 2), "cx rz sx", level=2)).layering
    assert describe(layering.terms.merged()) != "5 X + 4 ZZ"
    assert "Optimisation" in layering.notes[0]


@pytest.mark.parametrize("digits", [5, 8])
def test_angles_rounded_in_a_file_count_as_rounding(digits):
    exact = twirled(after("h q;", merged_strang()), "cx u")
    circuit = exact.copy_empty_like()
    for gate in exact:
        circuit.append(gate.operation.base_class(*np.round(gate.params, digits)), gate.qubits)
    layering = read(circuit).layering
    assert (layering.reps, dense_error(layering)) == (STEPS, STRANG)
    assert 10.0**-digits < layering.rounding < 10.0 ** (3 - digits)


@pytest.mark.parametrize("keeps_layout", [True, False])
def test_measurements_of_the_parts_are_those_of_a_routed_circuit(keeps_layout):
    plain = after(
        "ry(0.4) q[0]; x q[1]; h q[3];", kicked_ising([*BONDS, (0, 4)], 0.2, 0.1, steps=3)
    )
    expected = Statevector(plain).probabilities()
    plain.measure_all()
    circuit = compiled(plain, coupling_map=CouplingMap.from_line(6))
    experiment = read(
        circuit
        if keeps_layout
        else qasm2.loads(qasm2.dumps(circuit), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    )
    assert describe(experiment.layering.terms.merged()) in ("5 X + 5 ZZ", "5 ZZ + 5 X")
    state = Statevector(experiment.preparation).evolve(layering_unitary(experiment.layering))
    qubits = [qubit for qubit, _ in sorted(experiment.measurements, key=lambda pair: pair[1])]
    assert qubits != list(range(5)) or keeps_layout
    assert state.evolve(experiment.readout).probabilities(qubits) == pytest.approx(expected)


def test_repeats_between_a_frame_and_its_inverse_are_periods_of_a_whole_circuit():
    frame = after("ry(0.1) q;", QuantumCircuit(5))
    circuit = frame.compose(formula(model())).compose(frame.inverse())
    whole = as_layering(circuit)
    assert whole.reps == STEPS
    assert np.abs(layering_unitary(whole) - Operator(circuit).data).max() < 1e-12
    assert_model(as_layering(qr.find_period(circuit)), model())


def test_only_the_evolution_s_parameters_need_numbers():
    circuit = QuantumCircuit(5)
    circuit.reset(0), circuit.ry(Parameter("a"), range(5))
    circuit.compose(merged_strang(kick=Parameter("h")), inplace=True)
    circuit.ry(Parameter("b"), 2)
    experiment = read_experiment(circuit, parameters={"h": 0.04})
    assert dense_error(experiment.layering) == STRANG
    assert dict(experiment.preparation.count_ops()) == {"ry": 5, "reset": 1}
    assert [parameter.name for parameter in experiment.readout.parameters] == ["b"]
    for values, message in (
        ({"a": 1}, "Unbound parameters.*: h"),
        ({"g": 1}, "no parameter g.*a, b, h"),
    ):
        with pytest.raises(qr.ReplicaError, match=message):
            read_experiment(circuit, parameters=values)


def test_keywords_hold_for_hidden_periods():
    circuit = after("h q;", twirled(merged_strang()))
    for options in {"reps": 5}, {"reps": 1}, {"preparation": 5}:
        assert dense_error(read(circuit, **options).layering) == STRANG
    assert qr.find_period(circuit, reps=5).reps == 5
    assert len(read(circuit, preparation=0).before) == 0
    with pytest.raises(qr.ReplicaError, match="reps=3"):
        read_experiment(circuit, reps=3)


def test_a_single_evolution_gate_is_the_evolution():
    circuit = after("ry(0.1) q;", QuantumCircuit(5))
    circuit.append(PauliEvolutionGate(model(), 1), range(5))
    circuit.rx(0.1, range(5))
    experiment = read_experiment(circuit)
    assert_model(experiment.layering, model(), steps=1)
    assert (len(experiment.before), len(experiment.after)) == (5, 5)


def test_a_loop_too_long_to_write_out_is_reduced_in_one_period():
    circuit = after("h q;", QuantumCircuit(5))
    with circuit.for_loop(range(search.MAX_SEARCHED_PRIMITIVES)):
        circuit.compose(kicked_ising(BONDS, 0.2, 4 * np.pi + 0.04), inplace=True)
    assert_model(read_experiment(circuit).layering, model(), search.MAX_SEARCHED_PRIMITIVES)


@pytest.mark.parametrize("seed", range(24))
def test_any_circuit_is_the_product_of_its_parts(seed):
    circuit = random_circuit(4, seed % 3, seed=seed + 50) if seed % 3 else QuantumCircuit(4)
    for _ in range(1 + seed % 4):
        circuit.compose(random_circuit(4, 2, max_operands=2, seed=seed), inplace=True)
    if seed % 2:
        circuit = compiled(
            circuit, "ecr rz sx x", seed // 2 % 4, coupling_map=CouplingMap.from_line(4)
        )
    assert read(circuit).layering.rounding < 1e-8


@pytest.mark.parametrize(
    ("circuit", "target"),
    [
        (lambda: after("ry(0.7) q;", formula(model(), 2)), None),
        (lambda: twirled(formula(model())), None),
        (lambda: after("ry(0.7) q;", formula(model(), 2)), read_target(STEPS * model())),
    ],
)
def test_small_angles_that_repeat_are_divided_once(circuit, target, monkeypatch):
    calls, readings = [], search.Divider.readings
    monkeypatch.setattr(search.Divider, "readings", lambda *a: calls.append(1) or readings(*a))
    monkeypatch.delattr(search, "BlockReader")
    assert read_experiment(circuit(), target=target).layering.reps == STEPS
    assert len(calls) == 1


@pytest.mark.parametrize(("width", "steps"), [(80, 6), (10, 48)])
def test_work_per_gate_does_not_grow_with_width_or_depth(width, steps, monkeypatch):
    calls = []
    blocks = RotationList.blocks
    monkeypatch.setattr(RotationList, "blocks", lambda *a, **k: calls.append(1) or blocks(*a, **k))

    def work_per_gate(width, steps):
        chain = [(q, q + 1) for q in range(width - 1)]
        circuit = twirled(kicked_ising(chain, 0.2, 0.1, steps=steps))
        calls.clear()
        assert read_experiment(circuit).layering.reps == steps
        return len(calls) / len(circuit)

    assert work_per_gate(width, steps) < 1.3 * work_per_gate(10, 6)
