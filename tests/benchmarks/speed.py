"""The speed table, as ratios within one run."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial


def python(*words, **environment):
    command, environment = [sys.executable, *words], os.environ | environment
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def run(name, repeats, **environment):
    return json.loads(python("-m", "tests.benchmarks.cases", name, str(repeats), **environment))


def in_turn(*runs):
    """The median of five runs each, taken in turn, as a shared machine's speed drifts."""
    rounds = [[one() for one in runs] for _ in range(5)]
    return [sorted(each, key=lambda r: r["seconds"])[2] for each in zip(*rounds, strict=True)]


def row(work, result, against):
    print(
        f"| {work} | {result['seconds']:.3g} | {result['peak'] / 1e9:.2f} | {against} |",
        flush=True,
    )


def faster(reference, result):
    return f"{reference['seconds'] / result['seconds']:,.1f} times faster"


def timed(setup, statement, **environment):
    code = f"from time import perf_counter as c; {setup}; t = c(); {statement}; print(c() - t)"
    return float(python("-c", code, **environment))


def report(quick):
    print("| Work | Seconds | Peak GB | Comparison |\n|---|---|---|---|")
    yardstick = run("pennylane", 3)
    row("P: PennyLane, BCH to order 8, 100-site ring", yardstick, "")

    def in_p(result):
        ratio = yardstick["seconds"] / result["seconds"]
        return f"P/{ratio:.3g}" if ratio >= 1 else f"{1 / ratio:.3g} P"

    factored = run("pennylane factored", 3)
    row("The same, with shared outer commutators", factored, in_p(factored))
    cases = [
        ("100-site ring, order 7", "ring 7", 15),
        ("Heavy-hex, 115 qubits, order 6", "heavy-hex", 7),
        ("10x10 grid, order 4", "grid", 7),
        ("Infinite chain, order 16", "chain 16", 3),
        *[("Infinite chain, order 20", "chain 20", 0)] * (not quick),
    ]
    results = {}
    for work, name, repeats in cases:
        result = results[name] = run(name, repeats)
        row(f"{work}: {result['strings']:,} strings", result, in_p(result))
    if not quick:
        peer, result = run("openfermion", 0), run("ring 5", 25)
        row("OpenFermion, BCH to order 6, 100-site ring", peer, "")
        row("100-site ring, order 5", result, faster(peer, result))

    peer, ours = in_turn(partial(run, "pauliengine", 9), partial(run, "commutator", 25))
    memory = run("memory", 9)
    row("pauliengine, commutator of 20,000 and 600 strings", peer, "")
    row(f"The same commutator: {ours['strings']:,} strings", ours, faster(peer, ours))

    smaller = None
    for sites, repeats in ((100, 15), (1000, 7), (10_000, 3)):
        result = run(f"sparse {sites}", repeats)
        growth = [result[key] / smaller[key] for key in ("seconds", "added")] if smaller else None
        against = (
            "{:.1f} times the time, {:.1f} times the added memory".format(*growth) if growth else ""
        )
        row(f"Ring of {sites:,}, order 5, as a `SparseObservable`", result, against)
        smaller = result

    one, two = in_turn(*(partial(run, "grid", 3, QISKIT_REPLICA_THREADS=n) for n in "12"))
    assert one["digest"] == two["digest"], "the result depends on the threads"
    row("The grid on one thread", one, "")
    row("The grid on two threads, with the same bits", two, faster(one, two))

    speeds = [result["bytes"] / result["seconds"] / 1e9 for result in (ours, memory)]
    print(
        f"\nThe commutator multiplies {ours['pairs'] / ours['seconds'] / 1e6:.0f} million "
        f"anticommuting pairs a second, and reads and writes {speeds[0]:.2f} GB/s of strings. "
        f"A plain copy moves {speeds[1]:.0f} GB/s."
    )
    job = "qr.trotter_error(qr.kicked_ising([(0, 1), (1, 2)], 0.3, 0.1)).bound"
    with tempfile.TemporaryDirectory() as empty:
        calls = [
            timed("import qiskit, qiskit_replica as qr", job, NUMBA_CACHE_DIR=empty) for _ in "12"
        ]
    imports = timed("pass", "import qiskit"), timed("import qiskit", "import qiskit_replica")
    print(
        f"Importing Qiskit takes {imports[0]:.2f} s, and this package {imports[1]:.3f} s more. The "
        f"first call takes {calls[0]:.0f} s uncached, and {calls[1]:.1f} s from the cache."
    )
