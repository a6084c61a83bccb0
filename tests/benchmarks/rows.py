"""What the tables of designs share: choosing rows, printing them, and the unit of time."""

import time
from fnmatch import fnmatchcase

from tests.benchmarks import peers


def selected(names, patterns):
    """The names ``table/row`` that match a pattern or lie in a named table; all without any."""

    def matches(name, pattern):
        return fnmatchcase(name, pattern) or name.startswith(f"{pattern}/")

    for pattern in patterns:
        if not any(matches(name, pattern) for name in names):
            raise ValueError(f"No row matches {pattern!r}. See their names with --list.")
    return [name for name in names if any(matches(name, each) for each in patterns or "*")]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    row(*names)
    print("|---" * len(names) + "|")


def yardstick_seconds():
    """P: the processor's time for the speed table's first row, PennyLane's BCH series."""
    fragments = peers.pennylane_setup(100)
    start = time.process_time()
    peers.pennylane_bch(fragments, coupling=0.3, field=0.05, order=8)
    return time.process_time() - start
