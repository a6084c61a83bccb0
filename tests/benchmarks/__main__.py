"""``python -m tests.benchmarks``: speed beside the peers, or the tightness of the bounds."""

import argparse

from tests.benchmarks import speed, tightness

parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
parser.add_argument("table", nargs="?", choices=("speed", "tightness"), default="speed")
parser.add_argument("--quick", action="store_true", help="skip OpenFermion and order 20")
arguments = parser.parse_args()
speed.report(arguments.quick) if arguments.table == "speed" else tightness.report()
