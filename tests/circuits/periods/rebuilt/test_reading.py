import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from qiskit_replica.circuits.periods.experiment import read_experiment
from qiskit_replica.circuits.periods.rebuilt.blocks import Block, normal_form
from qiskit_replica.trotter.arguments import read_target
from tests.circuits.circuit_checks import assert_whole
from tests.dense import evolve, norm, unitary

WIDTH = 5


def operator(terms, width=WIDTH):
    return SparsePauliOp.from_sparse_list(terms, width)


def bonds(width=WIDTH):
    return [(q, q + 1) for q in [*range(0, width - 1, 2), *range(1, width - 1, 2)]]


def rotations(terms, weight=1.0, width=WIDTH):
    circuit = QuantumCircuit(width)
    for letters, qubits, angle in terms:
        getattr(circuit, f"r{letters.lower()}")(2 * weight * angle, *qubits)
    return circuit


def joined(*circuits):
    whole = QuantumCircuit(circuits[0].num_qubits)
    for circuit in circuits:
        whole.compose(circuit, inplace=True)
    return whole


def compiled(circuit, level=2, **options):
    basis = ["cz", "rz", "sx", "x"]
    return transpile(
        circuit, basis_gates=basis, optimization_level=level, seed_transpiler=1, **options
    )


def measured(circuit):
    whole = QuantumCircuit(circuit.num_qubits, circuit.num_qubits).compose(circuit)
    whole.measure(whole.qubits, whole.clbits)
    return whole


def fidelity(evolution, target):
    return abs(np.vdot(evolve(target), Operator(evolution).data)) ** 2 / 4**target.num_qubits


def xxz(seed, width=WIDTH):
    rng = np.random.default_rng(seed)
    terms = []
    for bond in bonds(width):
        hop, repulsion = rng.uniform(0.05, 0.15, 2)
        terms += [("XX", bond, hop), ("YY", bond, hop), ("ZZ", bond, repulsion)]
    return terms + [("Z", [q], rng.uniform(-0.2, 0.2)) for q in range(width)]


@pytest.mark.parametrize("seed", range(3))
def test_the_normal_form_is_the_blocks(seed):
    pairs = [(0, 1), (1, 2), (0, 2), (1,), (0, 1)]
    blocks = [Block(q, random_unitary(2 ** len(q), seed + k).data) for k, q in enumerate(pairs)]
    given, normal = QuantumCircuit(3), QuantumCircuit(3)
    for qubits, matrix in blocks:
        given.unitary(matrix, qubits[::-1])
    couplings, layer = normal_form(blocks, 3)
    for qubits, coupling in zip([q for q in pairs if len(q) == 2], couplings, strict=True):
        terms = [("XYZ"[j] + "XYZ"[k], qubits, g) for (j, k), g in np.ndenumerate(coupling)]
        normal.unitary(evolve(operator(terms, 3)), range(3))
    rest = Operator(given).data @ Operator(normal).data.conj().T
    for qubit, turn in enumerate(layer):
        axes = [operator([(letter, [qubit], 1)], 3).to_matrix() for letter in "XYZ"]
        assert np.abs(rest.conj().T @ axes @ rest - np.tensordot(turn, axes, 1)).max() < 1e-12


@pytest.mark.parametrize("level", [2, 3])
def test_a_strong_field_does_not_turn_the_basis(level):
    target = operator([("ZZ", b, -1) for b in bonds()] + [("X", [q], 5) for q in range(WIDTH)])
    circuit = QuantumCircuit(WIDTH)
    for _ in range(10):
        circuit.append(PauliEvolutionGate(target, 0.1), range(WIDTH))
    device = compiled(circuit, level)
    report = qr.analyze(device, target=target)
    assert report.is_trusted
    assert report.error.fidelity().value == pytest.approx(fidelity(device, target), abs=1e-6)
    exact = evolve(target)[:, 0]

    def loss(circuit):
        return 1 - abs(np.vdot(exact, Statevector(circuit).data)) ** 2

    assert loss(qr.design_circuit(device, target=target).to_circuit()) < loss(device) / 2
    assert loss(qr.design_circuit(device).to_circuit()) <= loss(device)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("as_cz", [False, True])
def test_couplings_at_a_clifford_angle_follow_the_target(level, as_cz):
    kicks = [("X", [q], 0.15) for q in range(WIDTH)]
    couplings = [("ZZ", bond, -np.pi / 4) for bond in bonds()]
    step = rotations(kicks + couplings * (not as_cz))
    for bond in bonds() * as_cz:
        step.barrier(), step.cz(*bond), step.barrier(), step.sdg(bond)
    circuit, target = joined(*[step] * 6), 6 * operator(kicks + couplings)
    report = qr.analyze(compiled(circuit, level), target=target)
    assert report.is_trusted
    assert report.error.fidelity().value == pytest.approx(fidelity(circuit, target), abs=1e-6)


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("level", [None, 1, 2])
def test_the_controlled_gates_of_a_hadamard_test_are_set_aside(level, is_long):
    terms = [(p, [q, q + 1], 0.07) for q in (1, 3, 2) for p in ("XX", "YY", "ZZ")]
    steps = joined(*[rotations(terms), rotations(terms[::-1])] * 3)
    target = 6 * operator(terms)
    if is_long:
        string = operator([("XZX", [1, 2, 3], 0.2)])
        steps.compose(PauliEvolutionGate(string).definition, inplace=True)
        target += string
    circuit = QuantumCircuit(WIDTH)
    circuit.h(0), circuit.cx(0, 3), circuit.barrier()
    circuit.compose(steps, inplace=True)
    circuit.barrier(), circuit.x(0), circuit.cx(0, 3), circuit.x(0)
    given = circuit if level is None else compiled(circuit, level)
    report = qr.analyze(given, target=target)
    is_right = report.error.fidelity().value == pytest.approx(fidelity(steps, target), abs=1e-6)
    assert report.is_trusted == is_right
    assert is_right or (is_long and level)
    design = qr.design_circuit(given, target=target).to_circuit()
    assert abs(Statevector(circuit).inner(Statevector(design))) ** 2 > 0.95


@pytest.mark.parametrize("fields_first", [False, True])
def test_diagonal_gates_that_were_dropped_before_measurements_are_no_error(fields_first):
    terms = xxz(0)
    terms = terms[-WIDTH:] + terms[:-WIDTH] if fields_first else terms
    steps, target = joined(*[rotations(terms)] * 4), 4 * operator(terms)
    circuit = QuantumCircuit(WIDTH)
    circuit.x([0, 2, 4])
    circuit = measured(circuit.compose(steps))
    report = qr.analyze(compiled(circuit), target=target)
    assert report.is_trusted
    assert any("Diagonal gates" in note for note in report.notes)
    assert report.error.estimate() == pytest.approx(norm(unitary(steps) - evolve(target)), rel=1e-3)


def test_gates_that_are_missing_before_another_readout_are_not_supplied():
    terms = xxz(0)
    circuit = joined(*[rotations(terms)] * 3, rotations(terms[:-WIDTH]))
    circuit.h(range(WIDTH))
    report = qr.analyze(compiled(measured(circuit)), target=4 * operator(terms))
    assert not any("Diagonal gates" in note for note in report.notes)


def test_what_optimisation_has_changed_counts_in_the_bound():
    terms = [(letters, qubits, angle / 2) for letters, qubits, angle in xxz(1)]
    steps = [rotations(terms, 0.5), rotations(terms[::-1], 0.5)] * 2
    stray = rotations([("XX", [0, 1], 4e-5)])
    circuit = compiled(joined(stray, *steps))
    experiment = read_experiment(circuit, target=read_target(2 * operator(terms)))
    assert experiment.layering.reps == 2
    assert 4e-5 < experiment.layering.rounding < 1e-3
    assert_whole(experiment, circuit)


def test_a_formula_of_no_textbook_is_read_in_the_normal_form():
    terms, steps = xxz(2), QuantumCircuit(WIDTH)
    couplings, fields = terms[:-WIDTH], terms[-WIDTH:]
    for weight in 0.8, 1.3, 0.9:
        halves = rotations(fields, weight / 2)
        steps = joined(steps, rotations(couplings[:6], weight), halves)
        steps = joined(steps, rotations(couplings[6:], weight), halves)
    circuit = QuantumCircuit(WIDTH)
    circuit.x([1, 3])
    circuit.compose(steps, inplace=True)
    circuit.h(range(WIDTH))
    device, target = compiled(circuit, coupling_map=CouplingMap.from_line(5)), 3 * operator(terms)
    assert_whole(read_experiment(device, target=read_target(target)), device)
    report = qr.analyze(device, target=target)
    assert report.is_trusted
    assert report.error.estimate() == pytest.approx(norm(unitary(steps) - evolve(target)), rel=1e-3)
    circuit.ry(0.3, 0)
    assert not qr.analyze(compiled(circuit), target=target).is_trusted


def test_a_wide_disordered_chain_is_read_as_it_was_before_transpiling():
    width = 26
    terms = xxz(3, width)
    step = joined(rotations(terms, 0.5, width), rotations(terms[::-1], 0.5, width))
    circuit = QuantumCircuit(width)
    circuit.ry(0.5, range(width))
    circuit = measured(joined(circuit, step, step, step))
    target = read_target(3 * operator(terms, width))
    before, after = (read_experiment(c, target=target) for c in (circuit, compiled(circuit)))
    assert after.layering.reps == 3
    assert after.layering.terms.minus(before.layering.terms).norm() < 1e-9
    counts = [len(each.layering.layers) for each in (before, after)]
    assert counts[0] == counts[1]


@pytest.mark.parametrize("preserve_order", [True, False])
@pytest.mark.parametrize("formula", [LieTrotter, SuzukiTrotter])
def test_fields_that_lie_among_the_bonds(formula, preserve_order):
    sites = [[("ZZ", [q, q + 1], 1), ("X", [q], 0.7), ("Z", [q], 0.4)] for q in range(WIDTH - 1)]
    target = operator([*(term for site in sites for term in site), ("X", [WIDTH - 1], 0.7)])
    gate = PauliEvolutionGate(target, synthesis=formula(reps=4, preserve_order=preserve_order))
    device, true = compiled(measured(gate.definition)), norm(unitary(gate) - evolve(target))
    report, guess = qr.analyze(device, target=target), qr.analyze(device)
    assert report.is_trusted
    assert report.error.estimate() == pytest.approx(true, rel=1e-3)
    assert not guess.is_trusted or guess.error.estimate() == pytest.approx(true, rel=0.1)
