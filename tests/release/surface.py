"""What a program can rely on in the installed package, as plain data.

``python -m tests.release.surface`` prints it. Each ``surface_*.json`` here is that, of a release.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from qiskit_replica.cli import main

CLASS_PATHS = [
    "circuits.periods.Period",
    "verification.Verification",
    "series.resonances.Resonance",
    "series.poles.Pole",
    "trotter.observables.ObservableError",
    "series.replica_form.KickHarmonics",
    "sweeps.SweepTable",
    "trotter.comparison.Comparison",
    "trotter.comparison.Formula",
]

STEP = "rx(0.02) q; rzz(1.0) q[0], q[1]; rzz(1.0) q[1], q[2];"
CIRCUIT = (
    f'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3]; h q; {STEP * 4} measure q -> c;'
)
RAMP = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2];' + "".join(
    f"rx({0.25 - 0.04 * k}) q; rzz({0.05 + 0.04 * k}) q[0], q[1];" for k in range(5)
)


def resolve(path):
    """The object at a dotted path below the package."""
    module, _, name = f"qiskit_replica.{path}".rpartition(".")
    return getattr(import_module(module), name)


def arguments(function):
    """Each argument as ``name`` or ``name=default``, with ``*`` before the keyword-only ones."""
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    listed = [str(p) for p in bare]
    keywords = [k for k, p in enumerate(bare) if p.kind is p.KEYWORD_ONLY]
    if keywords:
        listed.insert(keywords[0], "*")
    return listed


def members(cls):
    """A class's own public fields, properties and methods. A method comes with its arguments."""
    found = {f.name: None for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    for base in cls.__mro__:
        if base.__module__.startswith("qiskit_replica"):
            for name in vars(base):
                member = getattr(cls, name, None)
                found[name] = arguments(member) if callable(member) else None
    return {name: found[name] for name in sorted(found) if not name.startswith("_")}


def python_names():
    paths = [*qr.__all__, *(f"plots.{name}" for name in qr.plots.__all__), *CLASS_PATHS]
    return {
        path: members(found) if inspect.isclass(found := resolve(path)) else arguments(found)
        for path in paths
    }


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([str(word) for word in words])
    return output.getvalue()


def flags():
    commands = re.search(r"\{([\w,]+)\}", printed("--help"))[1].split(",")
    usages = {name: printed(*name.split(), "--help").split("\n\n")[0] for name in ["", *commands]}
    return {name: sorted(set(re.findall(r"--[\w-]+", usage))) for name, usage in usages.items()}


def key_paths(value, path=""):
    """Every key of a JSON value, with the type of what it holds."""
    if isinstance(value, dict):
        return {found for key in value for found in key_paths(value[key], f"{path}.{key}")}
    if path == ".notes" and isinstance(value, list):
        return {".notes[]"}  # Whether there is a note is no promise.
    if isinstance(value, list):
        return {f"{path}[]"} | {found for item in value for found in key_paths(item, f"{path}[]")}
    return {f"{path}: {type(value).__name__}"}


def json_keys():
    """The keys that each call prints. A call is named by its command and its case."""
    with tempfile.TemporaryDirectory() as folder:
        circuit, ramp, hamiltonian = (Path(folder, name) for name in ("a.qasm", "b.qasm", "h.txt"))
        circuit.write_text(CIRCUIT)
        ramp.write_text(RAMP)
        hamiltonian.write_text("ZZ 1.0\nXI 0.2\n")
        goal = ["--time", 1, "--tolerance", 0.1]
        calls = {
            "demo": [],
            "analyze": [circuit],
            "analyze observable": [circuit, "--observable", "Z0", "--state", "010"],
            "analyze ramp": [ramp],
            "design": [hamiltonian, *goal, "--output", Path(folder, "design.qasm")],
            "design circuit": [circuit, "--two-qubit-gates", 16],
            "steps": [hamiltonian, *goal],
            "figures": [folder],
        }
        # Drawing takes long, and has no bearing on the keys.
        with mock.patch("qiskit_replica.cli.figures.write_figures", return_value=[Path("a.png")]):
            outputs = {
                name: printed(name.split()[0], *words, "--json") for name, words in calls.items()
            }
    return {name: sorted(key_paths(json.loads(text))) for name, text in outputs.items()}


def metadata_keys():
    """The metadata of each kind of circuit that the package builds, and of a stored file."""
    gate = PauliEvolutionGate(SparsePauliOp(["ZZ", "XI"], [1, 0.2]), 0.5)
    circuits = {
        "design_circuit": qr.design_circuit(gate, tolerance=0.1).to_circuit(),
        "compare_formulas": qr.compare_formulas(gate, 0.1).best.to_circuit(),
        "corrected_circuit": qr.corrected_circuit(gate),
    }
    found = {name: circuit.metadata for name, circuit in circuits.items()}
    with tempfile.TemporaryDirectory() as folder:
        qr.analyze(gate, output=(path := Path(folder, "floquet.json")))
        found["stored file"] = json.loads(path.read_text())["metadata"]
    return {name: sorted(key_paths(metadata)) for name, metadata in found.items()}


if __name__ == "__main__":
    parts = {"python": python_names, "flags": flags, "json": json_keys, "metadata": metadata_keys}
    print(json.dumps({name: part() for name, part in parts.items()}, indent=1))
