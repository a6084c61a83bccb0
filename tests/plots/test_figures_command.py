"""``qiskit-replica figures``, run for real on tiny rings."""

import json
import re

import pytest
from matplotlib import image, pyplot

from qiskit_replica.cli import main
from qiskit_replica.plots import _canvas, _paper
from qiskit_replica.plots._ising import IsingRing

NAMES = ["term-norms", "divergence-coefficients", "local-measure", "replica-against-bch"]


def shrink(monkeypatch, size):
    """Make one preset tiny, and the other unusable."""
    ring = IsingRing(3, symmetric=size == "paper")
    tiny = (1, 3), (5, 1, 2), (ring, 1, 3), (ring, 1, 3)
    monkeypatch.setattr(_paper, "_SIZES", {"quick": None, "paper": None, size: tiny})
    monkeypatch.setattr(_canvas, "_DOTS_PER_INCH", 30)


def test_four_pictures_are_saved_under_progress_bars(tmp_path, monkeypatch, capsys):
    shrink(monkeypatch, "quick")
    folder = tmp_path / "new" / "folder"
    assert main(["figures", str(folder)]) == 0
    printed = capsys.readouterr()
    title, *listed = printed.out.strip().splitlines()
    assert title == "Figures at the quick size"
    assert [line.strip() for line in listed] == [str(folder / f"{name}.png") for name in NAMES]
    assert all(image.imread(folder / f"{name}.png").std() > 0.01 for name in NAMES)
    assert set(re.findall(r"100%.*?\| (\d+/\d+)", printed.err)) == {"2/2", "3/3"}
    assert not pyplot.get_fignums()


def test_json_lists_the_files_of_the_chosen_size(tmp_path, monkeypatch, capsys):
    shrink(monkeypatch, "paper")
    # The test above draws the same panels.
    rings = []
    for name in ("draw_norms", "draw_poles", "draw_spin", "draw_unitaries"):
        monkeypatch.setattr(_paper, name, lambda _, first, *rest: rings.append(first))
    monkeypatch.setattr(pyplot.Figure, "savefig", lambda *_, **__: None)
    assert main(["figures", str(tmp_path), "--size", "paper", "--json"]) == 0
    files = [str(tmp_path / f"{name}.png") for name in NAMES]
    assert json.loads(capsys.readouterr().out) == {"size": "paper", "files": files}
    assert sorted(map(str, tmp_path.iterdir())) == sorted(files)
    assert [ring.title for ring in rings[2:]] == ["$L = 3$, symmetric states"] * 2


def test_a_file_in_place_of_the_folder_is_refused_before_any_work(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["figures", str(tmp_path / "taken")]) == 1
    printed = capsys.readouterr()
    assert "Choose another folder" in printed.err
    assert "point" not in printed.err
    assert not printed.out


def test_an_unknown_size_is_a_wrong_flag(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["figures", str(tmp_path), "--size", "poster"])
    assert "poster" in capsys.readouterr().err
