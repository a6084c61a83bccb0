"""The goals of a fidelity and of a depth, on free chains, by their process loss."""

import math
from functools import partial
from itertools import pairwise

from qiskit import transpile

from tests.benchmarks.shallow.designs import HONEST_FACTOR, make
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import fermions, models
from tests.truth.gates import cx_count
from tests.truth.strang import strang

CHAIN, TIME = models.transverse_chain([1.0] * 20 + [2.0] * 20), 1.5


def for_fidelity(fidelity):
    made, allowed = make(CHAIN, TIME, fidelity=fidelity), -math.log(fidelity)
    # Strang's loss falls as the fourth power of its steps, and its gates rise as the first.
    probe = strang(CHAIN, TIME, 16)
    scale = (fermions.process_loss(probe, CHAIN, TIME) / allowed) ** 0.25
    figures = [
        Figure("stated loss", made.design.fidelity.loss, allowed),
        Figure("loss", fermions.process_loss(made.circuit, CHAIN, TIME), HONEST_FACTOR * allowed),
        made.within(math.ceil(scale * cx_count(probe))),
    ]
    return Outcome(["the limit on CX is what Strang needs", f"{made.seconds:.1f} s"], figures)


def _cx_depth(circuit):
    basic = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    return basic.depth(lambda instruction: instruction.name == "cx")


def _never_worse(circuits):
    losses = [fermions.process_loss(circuit, CHAIN, TIME) for circuit in circuits]
    rise = max(after / before for before, after in pairwise(losses))
    return "losses " + ", ".join(f"{loss:.2g}" for loss in losses), Figure("most rise", rise, 1.0)


def for_depths(depths):
    circuits = [make(CHAIN, TIME, two_qubit_depth=depth).circuit for depth in depths]
    losses, rise = _never_worse(circuits)
    within = [Figure("depth", _cx_depth(c), d) for c, d in zip(circuits, depths, strict=True)]
    return Outcome([losses], [*within, rise])


def for_gates(budgets):
    designs = [make(CHAIN, TIME, two_qubit_gates=budget) for budget in budgets]
    losses, rise = _never_worse([made.circuit for made in designs])
    within = [made.within(budget) for made, budget in zip(designs, budgets, strict=True)]
    return Outcome([losses], [*within, rise])


# Four steps have the depth 16 and 312 CX, and five have 20 and 390.
ROWS = {
    "goals/fidelity-0.99": partial(for_fidelity, 0.99),
    "goals/fidelity-0.9999": partial(for_fidelity, 0.9999),
    "goals/depths": partial(for_depths, (16, 18, 20)),
    "goals/gates": partial(for_gates, (312, 352, 390)),
}
