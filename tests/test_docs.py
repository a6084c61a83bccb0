"""The examples that are plain scripts. Those with prompts run as doctests."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib import image
from qiskit.transpiler import CouplingMap

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("example", [0, 1])
def test_the_readme_prints_what_it_shows(capsys, example):
    code, shown = (blocks("README.md", language)[example] for language in ("python", "text"))
    exec(code, {})
    assert capsys.readouterr().out == shown


def test_the_first_picture_shows_the_design_under_strang(tmp_path):
    draw_design = runpy.run_path(str(ROOT / "docs" / "draw_pictures.py"))["draw_design"]
    figure = draw_design(
        tmp_path / "design.png", lattice=CouplingMap.from_line(4, bidirectional=False)
    )
    curves = {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}
    ours, theirs = curves["design, with noise"], curves["Strang, with noise"]
    assert ours[1, 0] == theirs[0, 0] == 24
    assert 24 * 3e-3 <= ours[1, 1] < theirs[:, 1].min()
    assert image.imread(tmp_path / "design.png").std() > 0.01


def test_the_second_picture_shows_the_series_under_its_bound_and_under_bch(tmp_path):
    draw_series = runpy.run_path(str(ROOT / "docs" / "draw_pictures.py"))["draw_series"]
    figure = draw_series(tmp_path / "series.png", num_qubits=4, highest_order=3)
    bch, bound, replica = (line.get_ydata() for line in figure.axes[0].lines)
    assert replica[2] < replica[1] / 5 < replica[0] / 25
    assert (replica < bound).all()
    assert (bound < bch).all()
    assert image.imread(tmp_path / "series.png").std() > 0.01


@pytest.mark.parametrize(
    "page", ["README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]
)
def test_links_lead_to_files(page):
    links = re.findall(
        r"\]\((?!https?:)([^)#\s]+)[^)]*\)", (ROOT / page).read_text(encoding="utf-8")
    )
    assert [link for link in links if not (ROOT / page).parent.joinpath(link).exists()] == []
