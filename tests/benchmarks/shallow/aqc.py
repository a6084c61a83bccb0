"""AQC-Tensor beside a design for the same state, on 12 qubits.

It is set up as in its guide: an ansatz generated from Strang's circuit, Quimb's matrix product
states, gradients from JAX, and L-BFGS-B. It is favoured in three ways. The exact state is given to
it, free of charge. It gets double precision and more iterations than the guide's 100. And each
block of its ansatz takes 3 CX, also where Strang's and the design's take 2.
"""

from functools import partial

from qiskit import QuantumCircuit
from scipy.optimize import minimize

from tests.benchmarks.shallow.designs import Stopwatch, make
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import models
from tests.truth.gates import cx_count
from tests.truth.strang import strang
from tests.truth.vectors import VectorTruth

ITERATIONS = 500

TIME_SHARE = 1 / 5
"""A design may take this share of the peer's time."""

CASES = {
    "mixed-4": (models.mixed_field_chain(12), "0" * 12, 3.0, 4),
    "mixed-8": (models.mixed_field_chain(12), "0" * 12, 3.0, 8),
    "heisenberg": (models.heisenberg(models.chain(12)), models.neel(12), 2.0, 8),
}


def compressed(evolution, state, exact):
    """The peer's experiment, its iterations and its seconds, with compilation but no import."""
    import jax
    import quimb.tensor
    from cotengra.contract import default_implementation
    from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
    from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
    from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator

    jax.config.update("jax_enable_x64", True)
    # Quimb's first site is the highest bit, and Qiskit's is the lowest.
    amplitudes = exact.reshape((2,) * len(state)).T.ravel()
    target = quimb.tensor.MatrixProductState.from_dense(amplitudes, cutoff=0.0)
    experiment = QuantumCircuit(len(state))
    for qubit, bit in enumerate(reversed(state)):
        if bit == "1":
            experiment.x(qubit)
    experiment.compose(evolution, inplace=True)

    watch = Stopwatch()
    ansatz, start = generate_ansatz_from_circuit(experiment, qubits_initially_zero=True)
    settings = QuimbSimulator(quimb.tensor.CircuitMPS, autodiff_backend="jax")
    objective = MaximizeStateFidelity(target, ansatz, settings).loss_function
    options = {"maxiter": ITERATIONS}
    # These are the functions that it would choose. But PennyLane pins autoray 0.8.4, which hands
    # out NumPy's in their place.
    with default_implementation((jax.numpy.einsum, jax.numpy.tensordot)):
        found = minimize(objective, start, method="L-BFGS-B", jac=True, options=options)
    return ansatz.assign_parameters(found.x), found.nit, watch.seconds()


def beside_aqc(hamiltonian, state, time, steps):
    evolution, truth = strang(hamiltonian, time, steps), VectorTruth(hamiltonian, time, state)
    budget = cx_count(evolution)
    made = make(hamiltonian, time, state, two_qubit_gates=budget)
    peer, iterations, seconds = compressed(evolution, state, truth.exact)
    figures = [
        Figure("loss", truth.experiment_loss(made.circuit), truth.experiment_loss(peer)),
        Figure("seconds", made.seconds, TIME_SHARE * seconds),
        made.within(budget),
    ]
    return Outcome([f"AQC-Tensor took {seconds:.0f} s for {iterations} iterations"], figures)


ROWS = {f"aqc/{name}": partial(beside_aqc, *case) for name, case in CASES.items()}
