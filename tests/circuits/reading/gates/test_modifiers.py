import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    Reset,
)
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter

import qiskit_replica as qr
from qiskit_replica.simulation import plain_gates
from tests.circuits.circuit_checks import dense, read_circuit, terms

H = SparsePauliOp(["ZZ", "IX", "YI", "II"], [1, 0.5, 0.4, 0.3])
INVERSE = InverseModifier()


class Backwards(LieTrotter):
    def expand(self, evolution):
        return super().expand(evolution)[::-1]


def holding(*operations):
    circuit = QuantumCircuit(operations[0].num_qubits)
    for operation in operations:
        circuit.append(operation, range(operation.num_qubits))
    return circuit


def wrapped(operation):
    circuit = holding(operation)
    circuit.ry(0.2, 0)
    circuit.global_phase = 0.4
    gate = Gate("wrapped", circuit.num_qubits, [])
    gate.definition = circuit
    return gate


def assert_read_and_simulated_as_run(circuit):
    options = {"optimization_level": 0, "qubits_initially_zero": False}
    run = Operator(transpile(circuit, basis_gates=["u", "cx"], **options)).data
    np.testing.assert_allclose(dense(read_circuit(circuit)), run, rtol=0, atol=1e-10)
    np.testing.assert_allclose(Operator(plain_gates(circuit)).data, run, rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(24))
def test_nested_modifiers_and_wrappers_run_as_the_transpiler_runs_them(seed):
    rng = np.random.default_rng(seed)
    formulas = [
        LieTrotter(reps=2),
        LieTrotter(preserve_order=False),
        SuzukiTrotter(2),
        Backwards(),
    ]
    operation = PauliEvolutionGate(H, 0.3, synthesis=formulas[seed % 4])
    modifiers = [INVERSE, PowerModifier(2), PowerModifier(-3), INVERSE]
    if seed % 3 == 0:  # The transpiler cannot control a gate that holds an annotated one.
        modifiers[0] = ControlModifier(1, seed % 2)
    for index in sorted(rng.permutation(4)[: rng.integers(1, 4)]):
        if rng.random() < 0.5:
            operation = wrapped(operation)
        operation = AnnotatedOperation(operation, modifiers[index])
    assert_read_and_simulated_as_run(holding(operation))


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")  # From Qiskit.
@pytest.mark.parametrize(
    ("base", "modifiers"),
    [
        (PauliEvolutionGate(H, 0.3), [PowerModifier(0.5)]),
        (PauliEvolutionGate(H, 0.3), [PowerModifier(0)]),
        (PauliEvolutionGate(H, 0.3), [PowerModifier(0.5), PowerModifier(4)]),
        (PauliEvolutionGate(H, 0.3), [ControlModifier(1, 0), ControlModifier(1, 1)]),
        pytest.param(
            PauliEvolutionGate(H, 0.3, synthesis=MatrixExponential()),
            [INVERSE],
            marks=pytest.mark.skipif(
                qiskit.__version__.startswith("2.5."), reason="Its transpiler fails on this gate."
            ),
        ),
        (PauliEvolutionGate(H, 0.3, synthesis=Backwards(insert_barriers=True)), [INVERSE]),
        (wrapped(PauliEvolutionGate(H, 0.3)), [PowerModifier(-1.5), ControlModifier(1)]),
        (
            wrapped(AnnotatedOperation(PauliEvolutionGate(H, 0.3), PowerModifier(2))),
            [PowerModifier(0.5)],
        ),
        (PermutationGate([1, 2, 0]), [INVERSE, ControlModifier(1)]),
        (random_clifford(2, seed=1), [INVERSE]),
    ],
)
def test_fractions_and_other_bases(base, modifiers):
    assert_read_and_simulated_as_run(holding(AnnotatedOperation(base, modifiers)))


def test_modified_formula_keeps_its_angles_and_its_repeats():
    formula = LieTrotter(reps=10**9)
    gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), Parameter("t"), synthesis=formula)
    circuit = holding(AnnotatedOperation(gate, PowerModifier(-3)))
    product = read_circuit(circuit, parameters={"t": 2.5e9})
    assert (product.reps, terms(product)) == (3 * 10**9, [("Z0", -2.5), ("X0", -2.5)])


def test_verify_simulates_the_formula_and_not_the_exponential():
    circuit = holding(AnnotatedOperation(PauliEvolutionGate(H, 0.1), INVERSE))
    check = qr.verify(circuit, qr.synthesize(circuit, order=6))
    assert check.within_bound
    assert check.distance < 1e-8


@pytest.mark.parametrize("modifier", [INVERSE, PowerModifier(0.5)])
@pytest.mark.parametrize(
    ("base", "message"),
    [
        (wrapped(PauliEvolutionGate(H, 1, synthesis=QDrift())), "QDrift"),
        (wrapped(Reset()), "'reset' has no known unitary"),
        (Gate("magic", 1, []), "'magic' has no known unitary"),
    ],
)
def test_refusals(base, message, modifier):
    with pytest.raises(qr.ReplicaError, match=message):
        read_circuit(holding(AnnotatedOperation(base, modifier)))
