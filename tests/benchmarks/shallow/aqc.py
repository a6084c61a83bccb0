"""AQC-Tensor beside a design for the same state, on 12 qubits and at equal CX gates.

It gets an ansatz generated from Strang's circuit, gradients from JAX in double precision, and
L-BFGS-B. The exact state is given to it, free of charge. A block of its ansatz has three couplings
and takes 3 CX. Where Strang's block takes 2, the third coupling is held at 0. The ``-full`` rows
leave it free, as the package does by itself, and give the design as many gates.
"""

from functools import partial

from qiskit import QuantumCircuit
from scipy.optimize import minimize

from tests.benchmarks.shallow.designs import Stopwatch, make
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import models
from tests.truth.strang import strang
from tests.truth.vectors import VectorTruth

ITERATIONS = 500

NO_COUPLING = 1e-9
"""An angle below this is rounding."""

TIME_SHARE = 1 / 5
"""A design may take this share of the peer's time."""

# The model, its state, the time and the steps.
CASES = {
    "mixed-4": (models.mixed_field_chain(12), "0" * 12, 3.0, 4),
    "mixed-8": (models.mixed_field_chain(12), "0" * 12, 3.0, 8),
    "heisenberg": (models.heisenberg(models.chain(12)), models.neel(12), 2.0, 8),
}


def compressed(evolution, state, exact, is_full):
    """The peer's experiment, CX gates, iterations and seconds, with compilation but no import."""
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
    thirds = [each.params[2].index for each in ansatz.data if len(each.qubits) == 2]
    held = set() if is_full else {k for k in thirds if abs(start[k]) < NO_COUPLING}
    bounds = [(0, 0) if k in held else (None, None) for k in range(len(start))]
    options = {"method": "L-BFGS-B", "bounds": bounds, "options": {"maxiter": ITERATIONS}}
    # These are the functions that it would choose. But PennyLane pins autoray 0.8.4, which hands
    # out NumPy's in their place.
    with default_implementation((jax.numpy.einsum, jax.numpy.tensordot)):
        found = minimize(objective, start, jac=True, **options)
    return (
        ansatz.assign_parameters(found.x),
        3 * len(thirds) - len(held),
        found.nit,
        watch.seconds(),
    )


def beside_aqc(hamiltonian, state, time, steps, *, is_full=False):
    evolution, truth = strang(hamiltonian, time, steps), VectorTruth(hamiltonian, time, state)
    peer, budget, iterations, seconds = compressed(evolution, state, truth.exact, is_full)
    made = make(hamiltonian, time, state, two_qubit_gates=budget)
    figures = [
        Figure("loss", truth.experiment_loss(made.circuit), truth.experiment_loss(peer)),
        Figure("seconds", made.seconds, TIME_SHARE * seconds),
        made.within(budget),
    ]
    return Outcome([f"AQC-Tensor took {seconds:.0f} s for {iterations} iterations"], figures)


ROWS = {f"aqc/{name}": partial(beside_aqc, *case) for name, case in CASES.items()} | {
    f"aqc/{name}-full": partial(beside_aqc, *CASES[name], is_full=True)
    for name in ("mixed-4", "mixed-8")
}
