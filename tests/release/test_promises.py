"""Programs and files that were written for a release keep working."""

import json
from itertools import takewhile
from pathlib import Path

import pytest
from qiskit import QuantumCircuit

import qiskit_replica as qr
from tests.dense import evolve, norm, unitary
from tests.release import surface

HERE = Path(__file__).parent
VERSIONS = "0.1.0", "0.2.0"
RELEASED = {name: json.loads((HERE / f"surface_{name}.json").read_text()) for name in VERSIONS}


def accepts(today, released):
    """Whether every call that fits the released arguments means the same with today's."""
    positional = list(takewhile(lambda argument: argument != "*", released))
    added = set(today) - set(released)
    return (
        today[: len(positional)] == positional
        and set(released) - {"*"} <= set(today)
        and all("=" in argument or argument.startswith("*") for argument in added)
    )


@pytest.mark.parametrize(
    ("today", "fits"),
    [
        (["x", "order=4", "*", "new=None", "branch='a'"], True),
        (["x", "order=4", "branch='a'"], True),
        (["x", "order=5", "*", "branch='a'"], False),
        (["x", "*", "order=4", "branch='a'"], False),
        (["x", "order=4", "*", "branch='a'", "new"], False),
        (["x", "order=4"], False),
    ],
)
def test_the_comparison_of_arguments(today, fits):
    assert accepts(today, ["x", "order=4", "*", "branch='a'"]) == fits


@pytest.mark.parametrize(
    ("version", "path"), [(name, path) for name in VERSIONS for path in RELEASED[name]["python"]]
)
def test_names_and_arguments(version, path):
    released, found = RELEASED[version]["python"][path], surface.resolve(path)
    if isinstance(released, list):
        assert accepts(surface.arguments(found), released)
        return
    assert isinstance(found, type)
    today = surface.members(found)
    for name, arguments in released.items():
        assert today[name] is None if arguments is None else accepts(today[name], arguments), name


@pytest.mark.parametrize("path", surface.CLASS_PATHS)
def test_result_classes_are_at_the_top_level_too(path):
    assert getattr(qr, path.rpartition(".")[2]) is surface.resolve(path)


def test_the_errors_keep_their_bases_and_attributes():
    assert issubclass(qr.ReplicaError, ValueError)
    assert issubclass(qr.ConvergenceWarning, UserWarning)
    resonance, limit = qr.ResonanceError("text", 5, 6.3, (1, 2), 4), qr.SizeLimitError("text", 3)
    assert isinstance(resonance, qr.ReplicaError)
    assert isinstance(limit, qr.ReplicaError)
    assert vars(resonance) == {"order": 5, "frequency": 6.3, "qubits": (1, 2), "reps": 4}
    assert limit.last_order == 3


@pytest.mark.parametrize(
    ("part", "listing"),
    [("flags", surface.flags), ("json", surface.json_keys), ("metadata", surface.metadata_keys)],
)
def test_flags_and_keys_with_their_types(part, listing):
    today = listing()
    for version, released in RELEASED.items():
        for case, names in released.get(part, {}).items():
            assert set(names) - set(today[case]) == set(), (version, case)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_file_that_the_release_wrote_opens_whole(version):
    """It is the ``--output`` of ``analyze --order 3`` for ``surface.CIRCUIT``."""
    path = HERE / f"floquet_{version}.json"
    stored, loaded = json.loads(path.read_text()), qr.load_hamiltonian(path)
    assert stored["version"] == 1
    assert [list(term) for term in loaded.to_sparse_list()] == stored["terms"]
    header = surface.CIRCUIT.partition("creg")[0]
    periods = QuantumCircuit.from_qasm_str(header + 4 * surface.STEP)
    assert norm(unitary(periods) - evolve(loaded)) <= stored["metadata"]["error_bound"] < 1e-5
