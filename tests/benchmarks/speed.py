"""The speed table, in seconds. A ratio compares two ways to do the same work.

Some rows have a target in units of P, the time of the first row in the same run.
"""

import json
import os
import subprocess
import sys
from functools import partial

from tests.benchmarks.waiting import TERM_ORDERS

HEADER = "| Work | Seconds | Peak GB | Comparison or target |\n|---|---|---|---|"


def python(*words, **environment):
    command, environment = [sys.executable, *words], os.environ | environment
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def run(name, repeats, **environment):
    return json.loads(python("-m", "tests.benchmarks.cases", name, str(repeats), **environment))


def in_turn(*runs, rounds):
    """The median of several runs each, taken in turn, as a shared machine's speed drifts."""
    results = zip(*([one() for one in runs] for _ in range(rounds)), strict=True)
    return [sorted(each, key=lambda r: r["seconds"])[rounds // 2] for each in results]


def row(work, result, against):
    print(
        f"| {work} | {result['seconds']:.3g} | {result['peak'] / 1e9:.2f} | {against} |",
        flush=True,
    )


def compared(result, reference, name):
    ratio = reference["seconds"] / result["seconds"]
    times, word = (ratio, "faster") if ratio >= 1 else (1 / ratio, "slower")
    return f"{times:,.{1 if times < 10 else 0}f} times {word} than {name}"


def against_target(result, *, yardstick, times=1, over=1):
    most = times * yardstick["seconds"] / over
    target = f"P/{over}" if over > 1 else f"{times:g} P"
    return f"target {target} = {most:.3g} s: {'met' if result['seconds'] <= most else 'missed'}"


def growth(result, smaller):
    time, memory = (result[key] / smaller[key] for key in ("seconds", "added"))
    return f"{time:.1f} times the time, {memory:.1f} times the added memory"


def timed(setup, statement, **environment):
    code = f"from time import perf_counter as c; {setup}; t = c(); {statement}; print(c() - t)"
    return float(python("-c", code, **environment))


def report(quick):
    print(HEADER)
    pennylane = run("pennylane", 1 if quick else 3)
    row("PennyLane, BCH to order 8, 100-site ring", pennylane, "This time is P.")
    target = partial(against_target, yardstick=pennylane)
    report_series(pennylane, target, quick)
    commutator = report_peers(quick)
    report_widths_and_threads(quick)
    print(f"\n{HEADER}")
    report_term_orders()
    report_searches(target, quick)
    report_start_up()
    report_throughput(commutator)


def report_series(pennylane, target, quick):
    if not quick:
        factored = run("pennylane factored", 1)
        against = compared(factored, pennylane, "PennyLane")
        row("The same, with shared outer commutators", factored, against)
    # Order 7 of the ring holds every commutator of PennyLane's row.
    ring, heavy_hex = run("ring 7", 15), run("heavy-hex", 7)
    against = f"{compared(ring, pennylane, 'PennyLane')}; {target(ring, over=130)}"
    row(f"100-site ring, order 7: {ring['strings']:,} strings", ring, against)
    work = f"Heavy-hex, 115 qubits, order 6: {heavy_hex['strings']:,} strings"
    row(work, heavy_hex, target(heavy_hex, over=45))
    # A case with no repeats is a long one.
    for work, name, repeats in [
        ("10x10 grid, order 4", "grid", 3),
        ("10x10 grid, order 5", "grid 5", 0),
        ("Infinite chain, order 16", "chain 16", 3),
        ("Infinite chain, order 20", "chain 20", 0),
    ]:
        if repeats or not quick:
            result = run(name, repeats)
            row(f"{work}: {result['strings']:,} strings", result, "")


def report_peers(quick):
    """Returns the measurement of this package's commutator."""
    if not quick:
        peer, result = run("openfermion", 0), run("ring 5", 25)
        row("OpenFermion, BCH to order 6, 100-site ring", peer, "")
        row("100-site ring, order 5", result, compared(result, peer, "OpenFermion"))
    runs = partial(run, "pauliengine", 5), partial(run, "commutator", 25)
    peer, ours = in_turn(*runs, rounds=1 if quick else 3)
    row("pauliengine, commutator of 20,000 and 600 strings", peer, "")
    work = f"The same commutator: {ours['strings']:,} strings"
    row(work, ours, compared(ours, peer, "pauliengine"))
    return ours


def report_widths_and_threads(quick):
    smaller = None
    for sites, repeats in ((100, 15), (1000, 7), (10_000, 1)):
        result = run(f"sparse {sites}", repeats)
        against = growth(result, smaller) if smaller else ""
        row(f"Ring of {sites:,}, order 5, as a `SparseObservable`", result, against)
        smaller = result
    runs = (partial(run, "grid", 1, QISKIT_REPLICA_THREADS=count) for count in "12")
    one, two = in_turn(*runs, rounds=1 if quick else 3)
    assert one["digest"] == two["digest"], "the result depends on the threads"
    row("The grid on one thread", one, "")
    row("The grid on two threads, with the same bits", two, compared(two, one, "on one"))


def report_term_orders():
    for task, work in (("series", "order 3"), ("bound", "`bound`")):
        even_odd, by_bond = (run(f"{task} {order} 300", 1) for order in TERM_ORDERS)
        row(f"Heisenberg chain of 300, Strang, {work}, even and odd bonds", even_odd, "")
        row("The same, bond by bond", by_bond, compared(by_bond, even_odd, "even and odd"))
    for order in TERM_ORDERS:
        small, large = run(f"series {order} 100", 3), run(f"series {order} 1000", 1)
        row(f"Heisenberg chain of 100, Strang, order 3, {order}", small, "")
        row("The same with 1,000 sites", large, growth(large, small))


def report_searches(target, quick):
    for work, name in [
        ("Heisenberg chain of 50, time 2", "heisenberg"),
        ("Ising 6x6, time 1", "ising"),
        ("Bose-Hubbard, 74 terms on 6 qubits, time 1", "bose-hubbard"),
    ]:
        result = run(f"compare {name}", 0)
        work = f"`compare_formulas` at 0.01, {work}: {result['formulas']} formulas"
        row(work, result, "")
    if not quick:
        result = run("molecule", 0)
        work = f"`bound`, 919-term molecule, Strang: {result['share']:.2f} of the commutator bound"
        row(work, result, "")
        result = run("molecule steps", 0)
        work = f"`compare_formulas` at 0.001, the same molecule: {result['steps']} Strang steps"
        row(work, result, target(result, times=3))
    result = run("design bose-hubbard", 0)
    work = f"`design_circuit` at 0.01, the Bose-Hubbard chain: {result['gates']:,} CX"
    row(work, result, target(result, times=1.5))
    short, long = run("ramp 20", 0), run("ramp 200", 0)
    row("`analyze`, a ramp of 20 steps on 20 qubits", short, "")
    row("The same with 200 steps", long, f"{growth(long, short)}; {target(long)}")


def report_throughput(ours):
    memory = run("memory", 9)
    speeds = [result["bytes"] / result["seconds"] / 1e9 for result in (ours, memory)]
    print(
        f"\nThe commutator multiplies {ours['pairs'] / ours['seconds'] / 1e6:.0f} million "
        f"anticommuting pairs a second, and reads and writes {speeds[0]:.2f} GB/s of strings. "
        f"A plain copy moves {speeds[1]:.0f} GB/s."
    )


def report_start_up():
    job = "qr.trotter_error(qr.kicked_ising([(0, 1), (1, 2)], 0.3, 0.1)).bound"
    first, later = run("first call", 0), timed("import qiskit, qiskit_replica as qr", job)
    imports = timed("pass", "import qiskit"), timed("import qiskit", "import qiskit_replica")
    work = "The first bound after installing, in a new process that says that it compiles"
    row(work, first, f"{first['compiled']} of {first['kernels']} kernels")
    print(
        f"\nIn a later process that call takes {later:.1f} s. Importing Qiskit takes "
        f"{imports[0]:.2f} s, and this package {imports[1]:.3f} s more."
    )
