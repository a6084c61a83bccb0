"""Time and memory of wide designs at 6 steps. Each runs in a process of its own, for its peak."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from qiskit.transpiler import CouplingMap

from tests.benchmarks.shallow.designs import make, warm_up
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import models

STEPS, MOST_GIGABYTES = 6, 2.0


def _heavy_hex(distance):
    edges = {tuple(sorted(edge)) for edge in CouplingMap.from_heavy_hex(distance).get_edges()}
    return models.ising(sorted(edges), 1.0)


# What builds the model, the time, and the most seconds in units of P.
CASES = {
    "free-100": (partial(models.transverse_chain, [1.0] * 100), 2.0, 1.0),
    "mixed-100": (partial(models.mixed_field_chain, 100), 3.0, 1.0),
    "mixed-1000": (partial(models.mixed_field_chain, 1000), 3.0, 2.0),
    "heavy-hex": (partial(_heavy_hex, 7), 2.5, 4.0),
    "free-disorder": (partial(models.disordered_transverse_chain, 100), 2.0, 4.0),
    "mixed-disorder": (partial(models.disordered_mixed_field_chain, 100), 3.0, 4.0),
}


def _measure(build, time):
    warm_up()
    hamiltonian = build()
    bonds = sum(len(qubits) == 2 for _, qubits, _ in hamiltonian.to_sparse_list())
    budget = 2 * bonds * STEPS
    made = make(hamiltonian, time, two_qubit_gates=budget)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return made.seconds, peak, made.within(budget), made.remarks()


def timed(build, time, limit, yardstick):
    # A child that is forked from this process, even to start a program, inherits its peak.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        seconds, peak, gates, remarks = pool.submit(_measure, build, time).result()
    figures = Figure("P", seconds / yardstick, limit), Figure("GB", peak / 1e9, MOST_GIGABYTES)
    return Outcome(remarks, [*figures, gates])


ROWS = {f"cost/{name}": partial(timed, *case) for name, case in CASES.items()}
