"""Wide chains that are not uniform: no design may lose to Strang, or misstate its loss.

The seeded ``chains`` are free, and judged by their process loss. The ``mps`` rows are not free,
and are judged from the Neel state.
"""

from functools import partial
from itertools import combinations

import numpy as np

from tests.benchmarks.shallow.designs import make
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import fermions, models
from tests.truth.gates import cx_count
from tests.truth.mps import MpsTruth
from tests.truth.strang import strang

CHAINS, MOST_MISSTATED = 50, 5

KINDS = [
    kinds
    for size in (1, 2, 3)
    for kinds in combinations(("regions", "impurities", "disorder"), size)
]


def seeded_chain(seed):
    """A chain of 30 to 100, a time and 4 to 12 steps of 0.15 to 0.35. The kinds take turns."""
    rng, kinds = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    sites, steps = int(rng.integers(30, 101)), int(rng.integers(4, 13))
    time = round(steps * rng.uniform(0.15, 0.35), 2)
    hamiltonian = models.uneven_transverse_chain(sites, rng, **dict.fromkeys(kinds, True))
    return hamiltonian, time, steps, kinds


def free_chain(seed):
    hamiltonian, time, steps, kinds = seeded_chain(seed)
    rival = strang(hamiltonian, time, steps)
    budget = cx_count(rival)
    made = make(hamiltonian, time, two_qubit_gates=budget)
    loss, rival_loss = (fermions.process_loss(c, hamiltonian, time) for c in (made.circuit, rival))
    case = f"{hamiltonian.num_qubits} qubits, {' + '.join(kinds)}, time {time}, {steps} steps"
    # The margin is for rounding, where the design is Strang itself.
    figures = [Figure("loss", loss, rival_loss * (1 + 1e-9)), made.within(budget)]
    return Outcome([*made.remarks(), case], figures, made.misstatement(loss))


def together(outcomes):
    """A tenth of the chains that ran may misstate their loss. One that failed counts as such."""
    misstated = sum(not (each.counted and each.counted.passes) for each in outcomes)
    figures = [
        Figure("misses", sum(not each.passes for each in outcomes), 0),
        Figure("misstated", misstated, MOST_MISSTATED * len(outcomes) // CHAINS),
    ]
    return Outcome([f"{len(outcomes)} of {CHAINS} chains ran"], figures)


def mixed_chain(hamiltonian, time, steps, *, for_state):
    state = models.neel(hamiltonian.num_qubits)
    rival, truth = strang(hamiltonian, time, steps), MpsTruth(hamiltonian, time, state)
    budget = cx_count(rival)
    made = make(hamiltonian, time, state if for_state else None, two_qubit_gates=budget)
    loss = truth.experiment_loss(made.circuit) if for_state else truth.loss(made.circuit)
    figures = [Figure("loss", loss, truth.loss(rival)), made.within(budget)]
    # Without state=, the stated loss is the process's, which this truth does not give.
    return Outcome(made.remarks(), [*figures, made.misstatement(loss)] if for_state else figures)


SEEDED_ROWS = {f"chains/{seed}": partial(free_chain, seed) for seed in range(CHAINS)}

ROWS = SEEDED_ROWS | {
    f"mps/{name}{suffix}": partial(mixed_chain, hamiltonian, 2.0, 4, for_state=bool(suffix))
    for name, hamiltonian in (
        ("uniform", models.mixed_field_chain(40)),
        ("disorder", models.disordered_mixed_field_chain(40)),
    )
    for suffix in ("", "-state")
}
