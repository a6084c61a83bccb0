import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, RXGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from scipy.linalg import expm

from qiskit_replica import trotter_error
from qiskit_replica.circuits.reading.reader import read_evolution
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from tests.circuits.circuit_checks import assert_exact, dense, read_circuit, terms

H = SparsePauliOp(["X", "Z"])
MODEL = SparsePauliOp(["XYI", "IZZ", "III", "YIX", "IIZ"], [0.3, -1.1, 0.7, 0.5, 0.2])
PROJECTORS = SparseObservable.from_list([("1X+", 0.4), ("ZrI", -0.9), ("0II", 0.3)])


def exact(operator, time):
    if isinstance(operator, SparseObservable):
        operator = SparsePauliOp.from_sparse_observable(operator)
    return expm(-1j * time * SparsePauliOp.sum(list(operator)).to_matrix())


@pytest.mark.parametrize("operator", [MODEL, [MODEL[:2], MODEL[2:]], PROJECTORS])
@pytest.mark.parametrize(
    "synthesis",
    [
        LieTrotter(reps=3),
        LieTrotter(preserve_order=False, wrap=True),
        SuzukiTrotter(2, reps=2, cx_structure="fountain"),
        SuzukiTrotter(4, insert_barriers=True),
    ],
)
def test_formula_is_the_definition_and_not_the_exact_evolution(operator, synthesis):
    gate = PauliEvolutionGate(operator, 0.8, synthesis=synthesis)
    product = read_evolution(gate)
    assert product.reps == synthesis.reps
    assert gate.time == 0.8
    assert_exact(product, gate.definition)
    assert np.abs(dense(product) - exact(operator, 0.8)).max() > 1e-5


def test_half_steps_are_not_merged_and_reps_are_not_written_out():
    product = read_evolution(PauliEvolutionGate(H, 1e11, synthesis=SuzukiTrotter(2, reps=10**12)))
    assert (product.reps, terms(product)) == (10**12, [("X0", 0.05), ("Z0", 0.1), ("X0", 0.05)])


def test_gates_in_a_row_and_side_by_side_multiply_their_reps():
    circuit = QuantumCircuit(2)
    for qubit in (0, 1, 1, 0):
        circuit.append(PauliEvolutionGate(H, 1, synthesis=LieTrotter(reps=10**9)), [qubit])
    product = read_circuit(circuit)
    assert (product.reps, len(product.factors)) == (2 * 10**9, 4)


def test_repeat_is_one_longer_gate():
    product = read_evolution(PauliEvolutionGate(H, 0.1).repeat(2))
    assert (product.reps, terms(product)) == (1, [("X0", 0.2), ("Z0", 0.2)])


def test_identity_is_not_wrapped_and_clifford_angles_stay():
    product = read_evolution(PauliEvolutionGate(SparsePauliOp(["I", "Z"], [400, 1]), 0.1))
    assert (product.identity_angle, terms(product)) == (40, [("Z0", 0.1)])
    gate = PauliEvolutionGate(SparsePauliOp(["X", "Z", "X"], [1, 0.1, -1]), np.pi / 4)
    assert [label for label, _ in terms(read_evolution(gate))] == ["X0", "Z0", "X0"]


def test_matrix_exponential_is_one_factor():
    gate = PauliEvolutionGate(MODEL, 0.8, synthesis=MatrixExponential())
    product = read_evolution(gate)
    assert [len(factor) for factor in product.factors] == [4]
    assert_exact(product, exact(MODEL, 0.8))


def test_custom_synthesis_is_read_from_its_definition():
    class Backwards(LieTrotter):
        def expand(self, evolution):
            return super().expand(evolution)[::-1]

    def atomic(circuit, operator, time):
        circuit.ry(0.3, 0)

    custom = LieTrotter(atomic_evolution=atomic, atomic_evolution_sparse_observable=True)
    backwards = read_evolution(PauliEvolutionGate(H, 0.1, synthesis=Backwards()))
    assert terms(backwards) == [("Z0", 0.1), ("X0", 0.1)]
    product = read_evolution(PauliEvolutionGate(H, 0.1, synthesis=custom))
    assert (product.reps, terms(product)) == (2, [("Y0", 0.15)])


def test_the_advice_for_qdrift_can_be_followed():
    gate = PauliEvolutionGate(H, 0.3, synthesis=QDrift(reps=5, seed=1))
    with pytest.raises(ReplicaError, match=r"gate\.definition, target=gate\.time \* hamiltonian"):
        trotter_error(gate)
    error = trotter_error(gate.definition, target=gate.time * H)
    true = np.linalg.norm(Operator(gate.definition).data - exact(H, 0.3), 2)
    assert true <= error.bound < 1.5 * true


def test_parameter_is_bound_on_a_copy():
    time = Parameter("t")
    gate = PauliEvolutionGate(H, 2 * time)
    assert terms(read_evolution(gate, parameters={"t": 0.05})) == [("X0", 0.1), ("Z0", 0.1)]
    assert gate.time == 2 * time


@pytest.mark.parametrize(
    ("gate", "error", "message"),
    [
        (PauliEvolutionGate(H, Parameter("t")), ReplicaError, "Unbound.*: t"),
        (PauliEvolutionGate(H, np.nan), ReplicaError, "time.*nan"),
        (PauliEvolutionGate(H, 1, synthesis=QDrift()), ReplicaError, "QDrift.*definition"),
        (PauliEvolutionGate(H, 1, synthesis=LieTrotter(reps=0)), ReplicaError, "reps=0"),
        (PauliEvolutionGate(H, 1, synthesis=SuzukiTrotter(40)), SizeLimitError, "elementary gates"),
        (RXGate(0.1), ReplicaError, "RXGate"),
    ],
)
def test_refusals(gate, error, message):
    with pytest.raises(error, match=message):
        read_evolution(gate)
