"""``python -m tests.benchmarks``: one of the tables of the manual."""

import argparse
from importlib import import_module

TABLES = ("speed", "tightness", "fidelity", "design", "shallow")

parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
parser.add_argument("table", nargs="?", choices=TABLES, default="speed")
parser.add_argument(
    "rows", nargs="*", help="of design or shallow: tables, rows or patterns, such as 'wide/*s'"
)
parser.add_argument("--list", action="store_true", help="name those rows, and run none")
parser.add_argument("--quick", action="store_true", help="skip the speed table's longest rows")
parser.add_argument(
    "--yardstick", type=float, metavar="P", help="PennyLane's seconds, if they are known"
)
arguments = parser.parse_args()
module = import_module(f"tests.benchmarks.{arguments.table}")
if arguments.table in ("design", "shallow"):
    from tests.benchmarks.rows import selected

    try:
        rows = selected(module.ROWS, arguments.rows)
    except ValueError as error:
        parser.error(str(error))
    if arguments.list:
        print("\n".join(rows))
    elif arguments.table == "shallow":
        raise SystemExit(module.report(rows, arguments.yardstick))
    else:
        raise SystemExit(module.report(rows))
elif arguments.rows or arguments.list:
    parser.error(f"The {arguments.table} table runs whole. Leave out the rows and --list.")
elif arguments.table == "speed":
    module.report(arguments.quick)
else:
    module.report()
