"""Dense references and example circuits for the tests of the circuit reader."""

from collections import defaultdict
from functools import cache
from itertools import groupby

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

from qiskit_replica.circuits.reading.binding import bind
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates, checked
from qiskit_replica.circuits.reading.layouts import read_layout
from qiskit_replica.circuits.reading.reader import read_gates
from qiskit_replica.pauli.product import Product, Term

RING = [(0, 1), (2, 3), (4, 5), (1, 2), (3, 4), (5, 0)]
HEAVY_HEX_PATCH = [(0, 1), (2, 3), (4, 5), (1, 2), (3, 6), (1, 4)]


def read_circuit(circuit, parameters=None):
    """The reading that takes all gates as they are written."""
    gates = CircuitGates(bind(checked(circuit), parameters))
    return read_gates(gates, range(len(gates.positions))).product


@cache
def pauli_matrix(pauli, width):
    term = "".join(letter for _, letter in pauli), [qubit for qubit, _ in pauli], 1
    return SparsePauliOp.from_sparse_list([term], width).to_matrix(sparse=True)


def dense(product):
    """The unitary of a Product, from Qiskit's Pauli matrices and SciPy's exponential."""
    step = np.eye(2**product.num_qubits)
    for factor in product.factors:
        matrices = [(pauli_matrix(pauli, product.num_qubits), angle) for pauli, angle in factor]
        if len(factor) == 1:
            ((matrix, angle),) = matrices
            step = np.cos(angle) * step - 1j * np.sin(angle) * (matrix @ step)
        else:
            step = expm(-1j * sum(angle * matrix.toarray() for matrix, angle in matrices)) @ step
    return np.exp(-1j * product.identity_angle) * np.linalg.matrix_power(step, product.reps)


def assert_exact(product, reference):
    assert product.rounding < 1e-10
    assert np.abs(dense(product) - Operator(reference).data).max() < 1e-12 + product.rounding
    assert all(pauli and angle for factor in product.factors for pauli, angle in factor)


def layering_unitary(layering):
    """The unitary of a Layering, by the same dense route."""
    pairs = [Term(*pair) for pair in layering.terms.pairs()]
    groups = groupby(zip(layering.factors, pairs, strict=True), key=lambda entry: entry[0])
    factors = tuple(tuple(term for _, term in group) for _, group in groups)
    return dense(Product(layering.num_qubits, factors, layering.reps, layering.identity_angle))


def dense_error(layering, steps=()):
    """The distance of a layering from the exponential of its terms, or of each step's in turn."""
    target = np.eye(2**layering.num_qubits) * np.exp(-1j * layering.identity_angle)
    for step in steps or [layering]:
        target = expm(-1j * step.reps * step.terms.matrix()) @ target
    return np.linalg.norm(layering_unitary(layering) - target, 2)


def assert_whole(experiment, circuit):
    """The three parts of an experiment make up the circuit, global phase included."""
    gates = circuit.copy_empty_like()
    for gate in circuit:
        if gate.name != "measure":
            gates.append(gate)
    # The OpenQASM 3 importer's layout only marks the qubits as physical.
    is_placed = read_layout(circuit).labels != list(range(circuit.num_qubits))
    reference = (
        Operator.from_circuit(gates) if is_placed or read_layout(circuit).swaps else Operator(gates)
    )
    whole = layering_unitary(experiment.layering) @ Operator(experiment.preparation).data
    whole = Operator(experiment.readout).data @ whole
    whole = np.kron(np.eye(2**circuit.num_qubits // len(whole)), whole)
    assert np.linalg.norm(whole - reference.data, 2) < 1e-11 + experiment.layering.rounding


def terms(product):
    """Every term of one period as (label, angle), in order."""
    return [
        (" ".join(f"{letter}{qubit}" for qubit, letter in pauli), round(angle, 12))
        for factor in product.factors
        for pauli, angle in factor
    ]


def layers(product):
    """On each wire, the groups of terms with one letter there. Angles are taken modulo pi."""
    wires = defaultdict(list)
    for factor in product.factors * product.reps:
        for pauli, angle in factor:
            for qubit, letter in pauli:
                if not wires[qubit] or wires[qubit][-1][0] != letter:
                    wires[qubit].append((letter, defaultdict(float)))
                wires[qubit][-1][1][pauli] += angle
    return {
        qubit: [{p: round((a + 1e-3) % np.pi, 9) for p, a in group.items()} for _, group in line]
        for qubit, line in wires.items()
    }


def kicked_ising(edges, coupling, kick, field=0.0, steps=1):
    circuit = QuantumCircuit(max(map(max, edges)) + 1)
    for _ in range(steps):
        circuit.rx(kick, circuit.qubits)
        if field:
            circuit.rz(field, circuit.qubits)
        for edge in edges:
            circuit.rzz(coupling, *edge)
    return circuit
