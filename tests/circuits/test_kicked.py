import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from qiskit_replica.circuits.periods.trust import is_trusted
from tests.dense import (
    bonds,
    coefficients,
    evolution,
    evolve,
    field,
    norm,
    random_operator,
    ring_edges,
    unitary,
)

H = SparsePauliOp(["X", "Z"])


def hamiltonian(x, order=8, **options):
    return coefficients(qr.synthesize(x, order, **options).hamiltonian)


def circuit_of(*gates):
    circuit = QuantumCircuit(gates[0].num_qubits)
    for gate in gates:
        circuit.append(gate, circuit.qubits)
    return circuit


def test_an_evolution_gate_is_its_formula_and_not_the_exact_exponential():
    expected = {"X": 0.099666, "Z": 0.099666, "Y": 0.01}
    assert hamiltonian(PauliEvolutionGate(H, 0.1)) == pytest.approx(expected, abs=5e-7)
    assert qr.trotter_error(PauliEvolutionGate(H, 0.1)).estimate() == pytest.approx(
        0.0099778, abs=5e-8
    )
    assert hamiltonian(PauliEvolutionGate(H[::-1], 0.1)) == pytest.approx(
        expected | {"Y": -0.01}, abs=5e-7
    )
    rotations = QuantumCircuit(1)
    rotations.rx(0.2, 0), rotations.rz(0.2, 0)
    assert hamiltonian(rotations) == hamiltonian(PauliEvolutionGate(H, 0.1))


def test_the_identity_is_not_wrapped():
    gate = PauliEvolutionGate(SparsePauliOp(["I", "Z"], [40, 1]), 0.1)
    assert hamiltonian(gate) == {"I": 4.0, "Z": 0.1}
    assert qr.trotter_error(gate).bound == qr.trotter_error(gate).estimate() == 0


def test_tiny_terms_are_kept():
    assert hamiltonian(PauliEvolutionGate(1e-5 * H, 1))["Y"] == pytest.approx(
        1e-10, rel=1e-8, abs=0
    )
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1), circuit.rz(1e-6, 1), circuit.cx(0, 1)
    assert hamiltonian(circuit) == {"ZZ": 5e-7}


def test_an_imaginary_part_is_noise_or_an_error():
    assert qr.KickedCircuit.from_operators(H[1], SparsePauliOp("X", 1 + 1e-17j)).kick == H[0]
    with pytest.raises(qr.ReplicaError, match="term X0"):
        qr.KickedCircuit.from_operators(H[1], SparsePauliOp("X", 1 + 0.02j))


def test_parameters_are_bound_or_named():
    gate = PauliEvolutionGate(H, Parameter("t"))
    with pytest.raises(qr.ReplicaError, match="'t'"):
        qr.synthesize(gate)
    assert hamiltonian(gate, parameters={"t": 0.1}) == hamiltonian(PauliEvolutionGate(H, 0.1))
    expansion = qr.synthesize(gate, parameters={"t": 0.1})
    assert qr.verify(gate, expansion, parameters={"t": 0.1}).within_bound


def test_two_gates_in_a_row_differ_from_a_repeated_gate():
    gate = PauliEvolutionGate(H, 0.1)
    errors = [
        qr.trotter_error(x).estimate() for x in (circuit_of(gate, gate), circuit_of(gate.repeat(2)))
    ]
    assert errors == pytest.approx([0.0197566, 0.0396459], abs=5e-8)


def test_a_lone_cx_has_an_exact_generator():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    expansion = qr.synthesize(circuit)
    assert norm(evolve(expansion.hamiltonian) - unitary(circuit)) < 1e-14
    assert expansion.error_bound < 1e-13
    assert "do not cancel" in repr(expansion)


@pytest.mark.parametrize(
    ("operator", "drift"),
    [
        (bonds(ring_edges(6), 6) + 0.1 * field(6), {"ZZ": 6, "Z": 6}),
        (0.1 * bonds(ring_edges(6), 6) + field(6), {"X": 6}),
        (bonds(ring_edges(6), 6, "XYZ"), {"XX": 3, "YY": 3, "ZZ": 3}),
    ],
)
def test_the_heaviest_commuting_set_is_the_drift(operator, drift):
    kicked = qr.KickedCircuit.from_evolution(evolution(operator, 0.1))
    kinds = [label for label, _, _ in kicked.drift.to_sparse_list()]
    assert {kind: kinds.count(kind) for kind in kinds} == drift
    assert coefficients(kicked.drift + kicked.kick) == pytest.approx(coefficients(0.1 * operator))
    assert "drift (chosen)" in repr(kicked)


def test_of_long_range_couplings_only_the_near_ones_are_drift():
    pairs = [(a, b) for a in range(20) for b in range(a)]
    couplings = bonds(pairs, 20, weights=[(a - b) ** -3.0 for a, b in pairs])
    flips = SparsePauliOp.from_sparse_list([("X", [q], 0.1) for q in range(20)], 20)
    drift = qr.KickedCircuit.from_evolution(evolution(couplings + flips, 0.1)).drift
    assert {b - a for _, (a, b), _ in drift.to_sparse_list()} == {1, 2}


def test_a_given_drift_is_checked():
    kicked = qr.kicked_ising([(0, 1)], 0.3, 0.1)
    with pytest.raises(qr.ReplicaError, match="none of the drift's strings, such as Y0 Y1"):
        kicked.with_drift(SparsePauliOp("YY"))
    with pytest.raises(qr.ReplicaError, match="drift has 3 qubits and the circuit has 2"):
        kicked.with_drift(SparsePauliOp("ZZZ"))
    with pytest.raises(qr.ReplicaError, match="Z0 shares an exact exponential"):
        kicked.with_drift(SparsePauliOp("IZ"))
    assert "lacks 1 string" in kicked.with_drift(SparsePauliOp(["ZZ", "YY"])).notes[0]


@pytest.mark.parametrize("seed", range(6))
def test_to_circuit_is_exact(seed):
    rng = np.random.default_rng(seed)
    drift, kick = (
        random_operator(rng, 4, 5, 1 + seed % 4) + SparsePauliOp("IIII", 0.3) for _ in "dk"
    )
    kicked = qr.KickedCircuit.from_operators(drift, kick, phase=0.25, reps=3)
    period = evolve(0.75 * drift) @ evolve(kick) @ evolve(0.25 * drift)
    assert norm(unitary(kicked) - np.linalg.matrix_power(period, 3)) < 1e-12


@pytest.mark.parametrize("basis", ["cx", "cz", "ecr"])
@pytest.mark.parametrize("level", range(4))
def test_a_transpiled_step_has_the_same_hamiltonian_or_a_note(basis, level):
    step = QuantumCircuit(5)
    step.rx(0.08, range(5)), step.rz(0.06, range(5))
    for edge in ring_edges(5):
        step.rzz(0.6, *edge)
    options = {"coupling_map": CouplingMap.from_line(7), "seed_transpiler": 1}
    built = transpile(
        step, basis_gates=[basis, "rz", "sx", "x"], optimization_level=level, **options
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", qr.ConvergenceWarning)
        expansion = qr.synthesize(built, 5)
    assert qr.verify(built, expansion).within_bound
    gap = (expansion.hamiltonian - qr.synthesize(step, 5).hamiltonian).simplify(atol=0)
    is_rebuilt = np.abs(gap.coeffs).sum() > 1e-10
    assert is_trusted(expansion.kicked.notes, has_target=False) != is_rebuilt
    assert level >= 2 or not is_rebuilt
    # Rebuilt blocks have large angles. The warning comes just where the series then fails.
    diverges = norm(evolve(expansion.hamiltonian) - unitary(step)) > 1
    assert len(caught) == diverges
    assert is_rebuilt or not diverges


@pytest.mark.filterwarnings("ignore::qiskit_replica.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(24))
def test_random_gates_are_refused_or_within_the_bound_on_aer(seed):
    rng = np.random.default_rng(seed)
    circuit = random_circuit(3, 1 + seed % 3, seed=seed)
    if seed % 4:
        # Random gates with small angles give bounds that say something.
        pool = [gate for gate in random_circuit(3, 40, seed=seed) if gate.params]
        circuit.clear()
        for gate in pool[: 2 + seed % 3]:
            angles = rng.normal(0, 0.03, len(gate.params))
            circuit.append(gate.operation.base_class(*angles), gate.qubits)
    assert np.abs(unitary(circuit) - np.eye(8)).max() > 1e-3
    try:
        expansion = qr.synthesize(circuit, 3)
    except qr.ResonanceError as error:
        expansion = qr.synthesize(circuit, error.order - 1)
    assert qr.verify(circuit, expansion).within_bound


def test_the_model_takes_each_edge_once_and_disorder():
    kicked = qr.kicked_ising([(0, 1), (1, 0), (2, 1)], [0.1, 0.2], [1, 2, 3], tilt=np.pi / 2)
    assert coefficients(kicked.drift) == {"IZZ": 0.1, "ZZI": 0.2}
    assert coefficients(kicked.kick) == {"IIZ": 1, "IZI": 2, "ZII": 3}


@pytest.mark.parametrize(
    ("edges", "coupling", "message"),
    [
        (8, 0.1, "edges is 8"),
        ([], 0.1, "edges is empty"),
        ([(1, 1)], 0.1, r"\(1, 1\) is not a pair"),
        ([(0, -1)], 0.1, "is -1"),
        ([(0, 1)], [0.1, 0.2], "2 values for 1 edges"),
        ([(0, 1)], np.inf, "coupling is inf"),
    ],
)
def test_a_bad_model_is_named(edges, coupling, message):
    with pytest.raises(qr.ReplicaError, match=message):
        qr.kicked_ising(edges, coupling, 0.1)


@pytest.mark.parametrize("strength", [0.1, 1.5])
def test_the_gates_of_a_model_read_back_as_the_model(strength):
    kicked = qr.kicked_ising([(0, 1), (1, 2)], 0.05, strength, reps=8)
    again = qr.KickedCircuit.from_circuit(kicked.to_circuit())
    assert (again.reps, again.notes) == (8, ())
    assert coefficients(again.drift + again.kick) == pytest.approx(
        coefficients(kicked.drift + kicked.kick)
    )
