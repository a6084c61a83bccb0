"""The command's flags, and how it ends."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from qiskit_replica import __version__
from qiskit_replica._options import at_terminal
from qiskit_replica.exceptions import ReplicaError


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, or 1 for input that is refused, or 2 for wrong flags."""
    arguments = _parser().parse_args(argv)
    try:
        # Imported only now, so that --help is instant.
        command = import_module(f"qiskit_replica.cli.{arguments.command}")
        with at_terminal():
            tables, facts = command.run(arguments)
        if arguments.json:
            print(json.dumps(facts, indent=2, allow_nan=False), flush=True)
        else:
            print("\n\n".join(table.text() for table in tables), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ReplicaError, ImportError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        lower = "a lower --order or " if "order" in arguments else ""
        return _fail(f"The memory ran out. Use {lower}a smaller instance.", 1)
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"qiskit-replica: {message}", file=sys.stderr)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qiskit-replica",
        description="Which Hamiltonian does a Trotter circuit run, how wrong is it, and what "
        "would be better?",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.add_argument("--json", action="store_true", help="print JSON instead of text")
        return added

    command("demo", "design a circuit for a device, and find two Floquet Hamiltonians")
    _analyze_flags(command("analyze", "report a circuit's Trotter error and Floquet Hamiltonian"))
    _design_flags(command("design", "design a circuit for a Hamiltonian, or improve a circuit"))
    _steps_flags(command("steps", "compare the textbook product formulas for a Hamiltonian"))
    add = command("figures", "draw the figures of the paper").add_argument
    add("folder", help="where to write them")
    add(
        "--size", choices=("quick", "paper"), default="quick", help="the paper's size takes minutes"
    )
    return parser


def _analyze_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", help="OpenQASM 2, OpenQASM 3 or QPY")
    _circuit_flags(parser)
    add("--time", type=float, help="the evolution time, which multiplies --target (default: 1)")
    add(
        "--observable",
        metavar="A",
        action="append",
        help="such as 'Z0 Z1', or a file: adds its mean's error",
    )
    add("--state", metavar="BITS", help="where it starts, qubit 0 last (default: the preparation)")
    add("--order", type=_parse_order, help="a number, or 'auto' (default: the best order up to 6)")
    add("--branch", choices=("continuous", "folded"), default="continuous", help="of the logarithm")
    add("--drift", metavar="KINDS", help="such as ZZ,Z; 'none' gives plain BCH (default: chosen)")
    add("--threshold", type=float, default=0.0, metavar="SIZE", help="drop terms up to this size")
    add("--output", metavar="FILE", help="write the Floquet Hamiltonian to this JSON file")
    add("--progress", action="store_true", help="show a progress bar")


def _design_flags(parser: argparse.ArgumentParser) -> None:
    add, goal = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("file", help="a Hamiltonian, or a circuit, which needs no goal")
    add("--time", type=float, help="the evolution time of a Hamiltonian, or of --target")
    add("--times", type=float, nargs="+", metavar="T", help="a circuit for each of these times")
    goal("--tolerance", type=float, metavar="E", help="the fewest gates certified for this")
    goal("--fidelity", type=float, metavar="F", help="the fewest gates estimated to reach this")
    goal("--two-qubit-gates", type=int, metavar="N", help="the least error within so many")
    goal("--two-qubit-depth", type=int, metavar="N", help="the least error within this depth")
    goal(
        "--gate-error", type=float, metavar="P", help="the best fidelity if each gate errs by this"
    )
    add("--state", metavar="BITS", help="fit to this state, qubit 0 last, or to 'preparation'")
    add("--norm", choices=("spectral", "average"), default="spectral", help="of the tolerance")
    add("--output", metavar="FILE", help="write the circuit as OpenQASM 3 (.qasm) or QPY (.qpy)")
    add("--plot", metavar="FILE", help="draw the error against gates or times, as PNG, PDF or SVG")
    add = parser.add_argument_group("with --times").add_argument
    add("--observable", metavar="A", action="append", help="such as 'Z0 Z1', or a file")
    add("--max-qubits", type=int, metavar="N", help="the most to simulate for its error")
    add = parser.add_argument_group("the device, without which gates are CX").add_argument
    add("--backend", metavar="NAME", help="a fake backend of qiskit-ibm-runtime, such as FakeFez")
    add("--coupling-map", metavar="PAIRS", help="such as 0-1,1-2, or a file")
    add("--basis-gates", metavar="NAMES", help="such as cz,rz,sx,x")
    _hamiltonian_flags(parser)
    _circuit_flags(parser)


def _steps_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", help="a Hamiltonian as JSON, a table, a printed sum or HDF5")
    add("--time", type=float, required=True, help="the evolution time")
    add("--tolerance", type=float, required=True, help="the spectral error to certify")
    _hamiltonian_flags(parser)
    add("--plot", metavar="FILE", help="draw the error against step size and time, as PNG or PDF")


def _circuit_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how a circuit is read").add_argument
    add("--target", metavar="FILE", help="the Hamiltonian that was meant (default: assumed)")
    add("--preparation", type=int, metavar="N", help="set aside the first N instructions")
    add("--reps", type=int, metavar="N", help="the number of periods; 1 reads it all as one step")
    add(
        "--param",
        type=_parse_binding,
        action="append",
        metavar="NAME=VALUE",
        help="bind a parameter",
    )


def _hamiltonian_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how a Hamiltonian is read").add_argument
    add("--key", help="which Hamiltonian of a JSON or HDF5 file")
    add("--num-qubits", type=int, metavar="N", help="the width, if the file does not fix it")


def _parse_order(text: str) -> int | str:
    if text != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number or 'auto'")
    return text if text == "auto" else int(text)


def _parse_binding(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name:
            return name, float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE with a number, such as t=0.1")
