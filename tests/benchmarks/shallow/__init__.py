"""Shallow designs beside their targets. Every loss is ``-ln F``, from the returned gates.

A row that raises an error is a miss, and the others still run. The exit status is 1 after a miss.
"""

import traceback

from tests.benchmarks.rows import header, row, yardstick_seconds
from tests.benchmarks.shallow import aqc, chains, cost, devices, dynamics, further, goals, trials
from tests.benchmarks.shallow.designs import warm_up
from tests.benchmarks.shallow.outcomes import Outcome

ROWS = trials.ROWS | chains.ROWS | further.ROWS | goals.ROWS | aqc.ROWS
ROWS |= cost.ROWS | devices.ROWS | dynamics.ROWS


def _outcome(name, *arguments):
    try:
        return ROWS[name](*arguments)
    except Exception as error:
        traceback.print_exc()
        return Outcome([f"{type(error).__name__}: {error}"], [])


def report(names, yardstick=None):
    if any(name in cost.ROWS for name in names):
        yardstick = yardstick or yardstick_seconds()
        print(f"P is {yardstick:.3g} s.\n")
    warm_up()
    header("Row", "Result", "Figures and their limits", "Beside them")
    outcomes = {}

    def show(name, outcome):
        outcomes[name] = outcome
        row(name, *outcome.cells())

    for name in names:
        show(name, _outcome(name, yardstick) if name in cost.ROWS else _outcome(name))
    if seeded := [outcomes[name] for name in names if name in chains.SEEDED_ROWS]:
        show("chains, together", chains.together(seeded))
    misses = [name for name, outcome in outcomes.items() if not outcome.passes]
    print(f"\n{len(outcomes) - len(misses)} of {len(outcomes)} rows pass.")
    if misses:
        print("Misses:", ", ".join(misses))
    return int(bool(misses))
