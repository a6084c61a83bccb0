"""Time and memory of wide designs at 6 steps. Each runs in a process of its own, for its peak."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparseObservable
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from tests.benchmarks.shallow.designs import Stopwatch, make, warm_up
from tests.benchmarks.shallow.dynamics import spins
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import devices, models
from tests.truth.fermions import process_loss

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
    return made.seconds, _peak(), [made.within(budget)], made.remarks()


def _measure_long_chain(sites=10_000, time=2.0):
    """The true loss is continued from those of the circuit's two ends, joined at two lengths."""
    warm_up()
    terms = [("ZZ", [q, q + 1], 1) for q in range(sites - 1)] + [
        ("X", [q], 1) for q in range(sites)
    ]
    budget = 2 * (sites - 1) * STEPS
    made = make(SparseObservable.from_sparse_list(terms, sites), time, two_qubit_gates=budget)
    peak = _peak()
    short, long = (
        process_loss(_joined_ends(made.circuit, kept), models.transverse_chain([1.0] * kept), time)
        for kept in (60, 100)
    )
    true_loss = long + (long - short) * (sites - 100) / 40
    return made.seconds, peak, [made.within(budget), made.misstatement(true_loss)], made.remarks()


def _joined_ends(circuit, kept):
    """A uniform chain's circuit without its middle. Like gates run side by side, so they fit."""
    joined, gap = QuantumCircuit(kept), circuit.num_qubits - kept
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if min(qubits) < kept // 2:
            joined.append(gate.operation, qubits)
        elif min(qubits) >= kept // 2 + gap:
            joined.append(gate.operation, [qubit - gap for qubit in qubits])
    return joined


def _measure_twenty_times():
    """From the Hamiltonian to the PUBs, with all 100 spins."""
    warm_up()
    chain, times, target = (
        models.mixed_field_chain(100),
        np.linspace(0.15, 3, 20),
        devices.fake("fez"),
    )
    watch = Stopwatch()
    dynamics = qr.design_dynamics(
        chain, times, state=models.neel(100), observables=spins("Z", 100), backend=target
    )
    dynamics.pubs()
    return watch.seconds(), _peak(), [], [f"{watch.seconds():.0f} s"]


def _peak():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def timed(measure, limit, yardstick):
    # A child that is forked from this process, even to start a program, inherits its peak.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        seconds, peak, gates, remarks = pool.submit(measure).result()
    figures = Figure("P", seconds / yardstick, limit), Figure("GB", peak / 1e9, MOST_GIGABYTES)
    return Outcome(remarks, [*figures, *gates])


ROWS = {
    f"cost/{name}": partial(timed, partial(_measure, build, time), limit)
    for name, (build, time, limit) in CASES.items()
}
ROWS["cost/free-10000"] = partial(timed, _measure_long_chain, 3.0)
ROWS["cost/twenty-times"] = partial(timed, _measure_twenty_times, 8.0)
