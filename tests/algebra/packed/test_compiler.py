import os
import shutil
import subprocess
import sys

import pytest
from numba import njit

from qiskit_replica.algebra.packed import compiler
from qiskit_replica.algebra.packed.words import tile_of

MODULES = {
    "limits": "OFFSET = 100",
    "inner": "from compiler import helper\n@helper\ndef scaled(x): return 2 * x",
    "outer": (
        "from compiler import helper\nfrom inner import scaled\nfrom limits import OFFSET\n"
        "@helper\ndef shifted(x): return scaled(x) + OFFSET"
    ),
    "top": (
        "from compiler import kernel\nfrom outer import shifted\n"
        "@kernel\ndef run(x): return shifted(x)"
    ),
}

# Each import starts from the files alone, as in a new process, but Numba itself loads only once.
FRESH_RUN = """
import pathlib, sys
def fresh_run():
    for name in ("compiler", "limits", "inner", "outer", "top"):
        sys.modules.pop(name, None)
    from top import run
    print(run(1), "cached" if run.stats.cache_hits else "compiled", bool(run.stats.cache_path))
def edit(name, old, new):
    path = pathlib.Path(name + ".py")
    path.write_text(path.read_text().replace(old, new))
"""


@pytest.fixture
def run_script(tmp_path):
    shutil.copy(compiler.__file__, tmp_path)
    for name, source in MODULES.items():
        (tmp_path / f"{name}.py").write_text(source + "\n")
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / "home"))

    def run(*lines):
        command = [sys.executable, "-B", "-c", FRESH_RUN + "\n".join(lines)]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        return printed.splitlines()

    return run


def test_a_kernel_is_cached_where_it_can_be_until_what_it_inlines_changes(run_script, tmp_path):
    # A file in the way blocks a folder even for a user who may write anywhere.
    for blocked in ("__pycache__", "home"):
        (tmp_path / blocked).touch()
    printed = run_script(
        "fresh_run()",
        "pathlib.Path('__pycache__').unlink(); fresh_run()",
        "fresh_run()",
        "edit('inner', '2 * x', '30 * x'); fresh_run()",
        "edit('limits', '100', '5000'); fresh_run()",
    )
    assert printed == [
        "102 compiled False",
        "102 compiled True",
        "102 cached True",
        "130 compiled True",
        "5030 compiled True",
    ]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_compiling_is_announced_once_and_only_at_a_terminal(is_terminal, monkeypatch, capsys):
    monkeypatch.setattr(compiler._CompilationNotice, "is_due", True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    njit(lambda: 0)()
    assert not capsys.readouterr().err, "another package's kernel was announced"
    for _ in range(2):
        assert njit(tile_of.py_func)(0) == 0
    assert capsys.readouterr().err.splitlines() == [compiler.COMPILATION_NOTICE] * is_terminal
