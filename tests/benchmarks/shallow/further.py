"""Six further models beside an expert's Strang, by the loss of a random state simulated whole."""

from functools import partial

from tests.benchmarks.shallow.designs import make
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import models
from tests.truth.gates import cx_count
from tests.truth.strang import strang_variants
from tests.truth.vectors import VectorTruth

STEPS = 4, 8, 12

MODELS = {
    "long-range": (models.long_range_ising(12), 1.5),
    "j1-j2": (models.j1_j2_chain(14), 1.0),
    "kitaev": (models.kitaev_honeycomb(3), 1.5),
    "schwinger": (models.schwinger(12), 1.5),
    "pxp": (models.pxp_chain(14), 4.0),
    "hubbard": (models.hubbard_ladder(3), 1.5),
}
"""Each with a time at which 4 steps of Strang keep a good part of the fidelity."""


def expert_strang(truth, hamiltonian, time, steps):
    """The loss, gates and splitting of the variant that gets most from its gates.

    A loss falls as the fourth power of the steps, so that is the least ``loss * gates^4``.
    """
    variants = strang_variants(hamiltonian, time, steps)
    found = [(truth.loss(circuit), cx_count(circuit), name) for name, circuit in variants]
    return min(found, key=lambda each: each[0] * each[1] ** 4)


def against_expert(hamiltonian, time, steps):
    truth = VectorTruth(hamiltonian, time)
    rival_loss, budget, splitting = expert_strang(truth, hamiltonian, time, steps)
    made = make(hamiltonian, time, two_qubit_gates=budget)
    loss = truth.loss(made.circuit)
    # The margin is for rounding, where the design is Strang itself.
    figures = [Figure("loss", loss, rival_loss * (1 + 1e-9)), made.within(budget)]
    return Outcome(
        [f"gain {rival_loss / loss:.3g} on Strang, {splitting}", *made.remarks()], figures
    )


ROWS = {
    f"models/{name}-{steps}": partial(against_expert, *model, steps)
    for name, model in MODELS.items()
    for steps in STEPS
}
