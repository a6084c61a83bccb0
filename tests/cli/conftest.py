import json

import pytest
from qiskit import qasm3, qpy

from qiskit_replica.cli import main
from qiskit_replica.plots import _canvas, _trotter


@pytest.fixture(autouse=True)
def _small_pictures(monkeypatch):
    monkeypatch.setattr(_canvas, "_DOTS_PER_INCH", 20)
    monkeypatch.setattr(_trotter, "_DEFAULT_POINTS", 2)


@pytest.fixture
def run(capsys):
    def command(*words, status=0):
        assert main([str(word) for word in words]) == status
        printed = capsys.readouterr()
        if status:
            assert printed.out == ""
            return printed.err
        return json.loads(printed.out) if "--json" in words else printed.out

    return command


@pytest.fixture
def saved(tmp_path):
    def save(circuit, form=qasm3):
        path = tmp_path / "circuit"
        with path.open("wb" if form is qpy else "w") as file:
            form.dump(circuit, file)
        return path

    return save
