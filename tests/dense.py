"""Slow, obvious matrix versions of what the package computes, and random inputs for them."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.linalg import expm

from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.terms import Terms

REFERENCE_ROUNDING = 1e-12
"""How far a product of some hundred dense matrices may be from the exact one."""


def norm(matrix):
    return np.linalg.norm(matrix, 2)


def both_norms(matrix):
    """The spectral and the normalised Frobenius norm."""
    return np.array([norm(matrix), np.linalg.norm(matrix) / np.sqrt(len(matrix))])


def pauli_sum(**terms):
    return SparsePauliOp.from_list(list(terms.items()))


def as_terms(operator):
    return Terms.from_pairs(*read_operator(operator))


def conjugate(operator, generator):
    """The matrix of ``exp(iS) A exp(-iS)``."""
    return evolve(-generator) @ operator.to_matrix() @ evolve(generator)


def cx_gates(circuit):
    basic = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    return basic.count_ops().get("cx", 0)


def evolve(operator):
    return expm(-1j * operator.to_matrix())


def unitary(x):
    """The real gates' matrix. ``Operator`` alone would take an evolution gate as exact."""
    if isinstance(x, PauliEvolutionGate):
        x = x.definition
    elif not isinstance(x, QuantumCircuit):
        x = x.to_circuit()
    x = x.decompose("PauliEvolution", reps=3)
    width = x.num_qubits
    # This is what Operator does with a circuit, without its overhead for each gate.
    columns = np.eye(2**width, dtype=complex).reshape(*[2] * width, -1)
    for gate in x.data:
        if gate.name != "barrier":
            matrix = gate.matrix if gate.is_standard_gate() else Operator(gate.operation).data
            axes = [width - 1 - x.find_bit(qubit).index for qubit in reversed(gate.qubits)]
            order = axes + [axis for axis in range(width + 1) if axis not in axes]
            moved = columns.transpose(order)
            product = matrix @ moved.reshape(len(matrix), -1)
            columns = product.reshape(moved.shape).transpose(np.argsort(order))
    return np.exp(1j * float(x.global_phase)) * columns.reshape(2**width, -1)


def distance(x, expansion):
    return norm(unitary(x) - evolve(expansion.hamiltonian))


def coefficients(operator):
    return {label: value.real for label, value in operator.simplify(atol=0, rtol=0).to_list()}


def ring_edges(sites):
    return [(site, (site + 1) % sites) for site in range(sites)]


def bonds(edges, width, letters="Z", weights=None):
    weights = np.ones(len(edges)) if weights is None else weights
    terms = [(2 * p, edge, w) for edge, w in zip(edges, weights, strict=True) for p in letters]
    return SparsePauliOp.from_sparse_list(terms, width)


def field(width):
    terms = [(p, [q], c) for p, c in (("X", 0.8), ("Z", 0.6)) for q in range(width)]
    return SparsePauliOp.from_sparse_list(terms, width)


def evolution(operator, time, order=1, steps=1):
    formula = LieTrotter(steps) if order == 1 else SuzukiTrotter(order, steps)
    return PauliEvolutionGate(operator, time, synthesis=formula)


def trotter_distance(gate):
    """The true error of an evolution gate, from one step's matrix."""
    groups = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    steps = gate.synthesis.reps
    step = unitary(evolution(gate.operator, gate.time / steps, gate.synthesis.order))
    return np.linalg.matrix_power(step, steps) - evolve(sum(groups[1:], groups[0]) * gate.time)


def random_operator(rng, width, count, most=3):
    terms = []
    for _ in range(count):
        qubits = rng.choice(width, rng.integers(1, min(most, width) + 1), replace=False)
        terms.append(("".join(rng.choice(list("XYZ"), len(qubits))), qubits, rng.normal()))
    return SparsePauliOp.from_sparse_list(terms, width)


def random_layered_circuit(rng):
    """Large couplings on a random graph between small, non-commuting kicks, repeated."""
    width, strength = int(rng.integers(2, 6)), 10 ** rng.uniform(-3, -0.5)
    period = QuantumCircuit(width, global_phase=rng.normal())
    for _ in range(rng.integers(1, 4)):
        kick = random_operator(rng, width, rng.integers(1, 6), most=2) * strength
        period.append(evolution(kick, 1.0), range(width))
        for _ in range(rng.integers(0, 4)):
            period.rzz(rng.uniform(-2, 2), *rng.choice(width, 2, replace=False).tolist())
    circuit = QuantumCircuit(width)
    for _ in range(rng.integers(1, 6)):
        circuit.compose(period, inplace=True)
    return circuit
