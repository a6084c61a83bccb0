"""Loss at the CX gates of some Strang steps, beside the floors that untuned trials reached.

The ``whole`` rows are simulated from a basis state. The ``wide`` rows are process losses of 100
qubits, by free fermions.
"""

from functools import partial

from tests.benchmarks.shallow.designs import make
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import fermions, models
from tests.truth.gates import cx_count
from tests.truth.strang import strang
from tests.truth.vectors import VectorTruth

ALLOWED_FACTOR = 2
"""A design may have so many times the loss of the trial."""

MIXED = models.mixed_field_chain(16), models.neel(16)
DISORDERED = models.disordered_mixed_field_chain(16), models.neel(16)
HEXAGON = models.ising(models.heavy_hexagon(), 1.0), "0" * 18
GRID = models.ising(models.grid(4, 4), 2.0), "0" * 16
HEISENBERG_16 = models.heisenberg(models.chain(16)), models.neel(16)
HEISENBERG_12 = models.heisenberg(models.chain(12)), models.neel(12)

# The model and its state, the time, the steps, and the trial's loss without and with state=.
WHOLE = {
    "mixed-4": (*MIXED, 3.0, 4, 0.047, 0.0032),
    "mixed-6": (*MIXED, 3.0, 6, 2.8e-4, 4.6e-5),
    "mixed-8": (*MIXED, 3.0, 8, 2.3e-6, 9.4e-7),
    "mixed-12": (*MIXED, 6.0, 12, 9.4e-5, 2.9e-4),
    "disordered-6": (*DISORDERED, 3.0, 6, 7.9e-4, 2.5e-4),
    "hexagon-4": (*HEXAGON, 2.5, 4, 0.13, 0.0084),
    "hexagon-6": (*HEXAGON, 2.5, 6, 4.4e-4, 3.3e-5),
    "grid-4": (*GRID, 1.5, 4, 0.12, 0.020),
    "grid-6": (*GRID, 1.5, 6, 0.0024, 0.0018),
    "heisenberg-16": (*HEISENBERG_16, 1.5, 8, 0.025, 0.010),
    "heisenberg-12": (*HEISENBERG_12, 2.0, 8, None, 0.0029),
}

WIDE_STEPS = 6

# The model, the time, and the trial's loss.
WIDE = {
    "uniform": (models.transverse_chain([1.0] * 100), 2.0, 1.2e-6),
    "regions": (models.transverse_chain([1.0] * 50 + [2.0] * 50), 1.5, 3.8e-7),
    "impurity": (models.transverse_chain([1.0] * 50 + [4.0] + [1.0] * 49), 1.5, 1.3e-6),
    "disorder": (models.disordered_transverse_chain(100), 2.0, 2.6e-6),
}


def _outcome(made, loss, rival, rival_loss, trial):
    figures = [Figure("loss", loss, ALLOWED_FACTOR * trial), made.within(cx_count(rival))]
    return Outcome([f"trial {trial:.2g}", f"Strang {rival_loss:.2g}", *made.remarks()], figures)


def whole(hamiltonian, state, time, steps, trial, *, for_state):
    rival, truth = strang(hamiltonian, time, steps), VectorTruth(hamiltonian, time, state)
    made = make(hamiltonian, time, state if for_state else None, two_qubit_gates=cx_count(rival))
    loss = truth.experiment_loss(made.circuit) if for_state else truth.loss(made.circuit)
    return _outcome(made, loss, rival, truth.loss(rival), trial)


def wide(hamiltonian, time, trial):
    rival = strang(hamiltonian, time, WIDE_STEPS)
    made = make(hamiltonian, time, two_qubit_gates=cx_count(rival))
    loss, rival_loss = (fermions.process_loss(c, hamiltonian, time) for c in (made.circuit, rival))
    return _outcome(made, loss, rival, rival_loss, trial)


ROWS = {
    f"{table}/{name}": partial(whole, *case[:-2], case[column], for_state=table == "state")
    for table, column in (("whole", -2), ("state", -1))
    for name, case in WHOLE.items()
    if case[column]
} | {f"wide/{name}": partial(wide, *case) for name, case in WIDE.items()}
