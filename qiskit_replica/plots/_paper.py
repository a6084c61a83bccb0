"""The four figures of Vajna, Klobas, Prosen and Polkovnikov, arXiv:1707.08987."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from tqdm import tqdm

from qiskit_replica._checks import one_of
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.plots import _panels
from qiskit_replica.plots._canvas import (
    ONE_PANEL,
    TWO_PANELS,
    file_figure,
    matplotlib,
    new_figure,
    panel,
    require_axes,
)
from qiskit_replica.plots._ising import KickKind

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BOTH_KICKS: tuple[KickKind, ...] = ("field", "interaction")

_DOTS_PER_INCH = 110
"""Two panels are then 1,210 pixels wide, which fills a page of the manual."""


class _Size(NamedTuple):
    """The arguments of each kind of panel: any width, the order, and any number of points."""

    norms: tuple[int, int]
    tilt: tuple[int, int]
    poles: int
    spin: tuple[int, int, int]
    unitary: tuple[int, int, int]


_SIZES = {
    "quick": _Size(norms=(5, 120), tilt=(7, 9), poles=5, spin=(6, 5, 25), unitary=(6, 5, 29)),
    "paper": _Size(norms=(6, 420), tilt=(8, 39), poles=6, spin=(12, 5, 48), unitary=(16, 5, 60)),
}
"""The poles through order 5 lie at multiples of pi/60, so 60 points land on each one. That marks
it, and keeps the other points from coming very near a pole, where they cost the most."""


def replica_against_bch(
    *, num_qubits: int = 6, order: int = 5, points: int = 29, progress: bool = False
) -> Figure:
    r"""The paper's first figure: :math:`\|U - e^{-iH_F}\|` against the drift's angle, both kicks.

    The model is ``kicked_ising`` on a ring with a kick of 0.1, and ``verify`` gives the distance.
    Replica order :math:`r` shares its colour with BCH of total order :math:`r + 1`, all of whose
    commutators it contains. A resonant point has no value, and a thin vertical line marks it.

    Args:
        num_qubits: The size :math:`L` of the ring. Above 10 the distances are Lanczos estimates.
        order: The highest order :math:`r`.
        points: The number of evenly spaced angles in :math:`(0, \pi]`.
        progress: Whether to show a progress bar.

    Returns:
        A figure with a panel for the field kick, and one for the interaction kick.

    Raises:
        SizeLimitError: The ring is too wide to simulate.

    >>> replica_against_bch(num_qubits=3, order=1, points=3).axes[0].get_title()
    'Field kick, $h = 0.1$, ring of $L = 3$'
    """
    panels = [_panels.unitary_panel(kick, num_qubits, order, points) for kick in _BOTH_KICKS]
    return _draw_two_panels(panels, progress)


def local_measure(
    *,
    num_qubits: int = 6,
    order: int = 5,
    points: int = 25,
    progress: bool = False,
    ax: Axes | None = None,
) -> Figure:
    r"""The error :math:`\|U^\dagger X U - e^{iH_F} X e^{-iH_F}\|` of one spin, for the field kick.

    Beside it stands :math:`\|U - e^{-iH_F}\| / L`. The model is that of ``replica_against_bch``.

    Args:
        num_qubits: The size :math:`L` of the ring. Above 10 the distances are Lanczos estimates.
        order: The highest order :math:`r`.
        points: The number of evenly spaced angles in :math:`(0, \pi/2]`.
        progress: Whether to show a progress bar.
        ax: The axes to draw on. By default there is a new figure.

    Returns:
        The figure that holds the axes.

    Raises:
        SizeLimitError: The ring is too wide to simulate.

    >>> local_measure(num_qubits=3, order=1, points=3).axes[0].get_xlabel()
    'coupling $J$'
    """
    spin = _panels.spin_panel(num_qubits, order, points)
    require_axes(ax)
    [[values]] = _evaluated([[spin]], progress)
    figure, ax = panel(ax)
    spin.draw(ax, values)
    return figure


def term_norms(*, order: int = 5, points: int = 120, progress: bool = False) -> Figure:
    r"""The Hilbert-Schmidt norm of each :math:`\Gamma_r` on the infinite chain, for both kicks.

    It is taken per site, as the limit of :math:`\sqrt{\mathrm{tr}\,\Gamma_r^2 / (L\,2^L)}`. A
    resonant point has no value, and a thin vertical line marks it.

    Args:
        order: The highest order :math:`r`.
        points: The number of evenly spaced angles in :math:`(0, \pi]`.
        progress: Whether to show a progress bar.

    Returns:
        A figure with a panel for the field kick, and one for the interaction kick.

    >>> term_norms(order=2, points=3).axes[1].get_title()
    'Interaction kick, infinite chain, to order 2'
    """
    return _draw_two_panels([_panels.norm_panel(k, order, points) for k in _BOTH_KICKS], progress)


def divergence_coefficients(
    *, field_order: int = 7, interaction_order: int = 5, points: int = 9, progress: bool = False
) -> Figure:
    r"""The :math:`c(r)` in :math:`\|\Gamma_r\| \approx c(r) / |J - J^*|^p`, on the infinite chain.

    One panel has the field kick's pole at :math:`\pi/4` against the tilt. The other has the
    interaction kick's poles at :math:`\pi/m` against the order. The values are the estimates of
    ``resonant_couplings``.

    Args:
        field_order: The highest order for the field kick, 5 or more.
        interaction_order: The highest order for the interaction kick.
        points: The number of evenly spaced :math:`\sin\theta` in :math:`(0, 1)`.
        progress: Whether to show a progress bar.

    Returns:
        The figure with those two panels.

    >>> figure = divergence_coefficients(field_order=5, interaction_order=1, points=2)
    >>> [line.get_label() for line in figure.axes[0].lines]
    ['$r = 5$']
    """
    panels = [_panels.tilt_panel(field_order, points), _panels.pole_panel(interaction_order)]
    return _draw_two_panels(panels, progress)


def write_figures(
    folder: str | os.PathLike[str],
    *,
    size: Literal["quick", "paper"] = "quick",
    progress: bool = True,
) -> list[Path]:
    """Save the paper's four figures as PNG files, each as soon as it is done.

    Args:
        folder: Where to write. It is made if need be, and files of the same names are replaced.
        size: ``"quick"`` uses rings of 6 sites and takes under a minute. ``"paper"`` uses 16 sites
            for ``replica_against_bch`` and 12 for ``local_measure``, as the paper does, and takes
            minutes. Its distances are taken on the states that share the ring's symmetries.
        progress: Whether to show a progress bar.

    Returns:
        The paths of ``term-norms.png``, ``divergence-coefficients.png``, ``local-measure.png`` and
        ``replica-against-bch.png``.

    Raises:
        ReplicaError: The size is unknown, or the folder cannot be written to. Both are checked
            before any work is done.

    >>> write_figures("figures", size="poster")
    Traceback (most recent call last):
    qiskit_replica.exceptions.ReplicaError: size is 'poster'...
    """
    figures = _figures_of(one_of("size", size, tuple(_SIZES)))
    matplotlib("figure")
    where = _writable_folder(folder)
    paths, listed = [where / f"{name}.png" for name in figures], list(figures.values())
    for values, panels, path in zip(_evaluated(listed, progress), listed, paths, strict=True):
        figure = file_figure(ONE_PANEL if len(panels) == 1 else TWO_PANELS)
        _draw_panels(figure, panels, values)
        try:
            figure.savefig(path, dpi=_DOTS_PER_INCH)
        except OSError as error:
            raise _write_refusal(path, error) from None
    return paths


def _figures_of(size: str) -> dict[str, list[_panels.Panel]]:
    """The panels by file name. The cheapest come first, so that a long run shows some early."""
    sizes, symmetric = _SIZES[size], size == "paper"
    return {
        "term-norms": [_panels.norm_panel(kick, *sizes.norms) for kick in _BOTH_KICKS],
        "divergence-coefficients": [
            _panels.tilt_panel(*sizes.tilt),
            _panels.pole_panel(sizes.poles),
        ],
        "local-measure": [_panels.spin_panel(*sizes.spin, symmetric=symmetric)],
        "replica-against-bch": [
            _panels.unitary_panel(kick, *sizes.unitary, symmetric=symmetric) for kick in _BOTH_KICKS
        ],
    }


def _evaluated(figures: list[list[_panels.Panel]], progress: bool) -> Iterator[list[Array]]:
    """The values of each figure's panels, as soon as that figure is done."""
    total = sum(len(each.points) for panels in figures for each in panels)
    with tqdm(total=total, unit="point", disable=not progress) as bar:

        def value(point: Callable[[], Array]) -> Array:
            found = point()
            bar.update()
            return found

        for panels in figures:
            yield [np.array([value(point) for point in each.points]) for each in panels]


def _draw_two_panels(panels: list[_panels.Panel], progress: bool) -> Figure:
    matplotlib("pyplot")
    [values] = _evaluated([panels], progress)
    return _draw_panels(new_figure(TWO_PANELS), panels, values)


def _draw_panels(figure: Figure, panels: list[_panels.Panel], values: list[Array]) -> Figure:
    for place, (each, rows) in enumerate(zip(panels, values, strict=True), start=1):
        each.draw(figure.add_subplot(1, len(panels), place), rows)
    return figure


def _writable_folder(folder: str | os.PathLike[str]) -> Path:
    """The folder, tried now so that no work is lost to it."""
    if not isinstance(folder, str | os.PathLike):
        raise ReplicaError(f"folder is {folder!r}, which is no path. Give a string or a Path.")
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise _write_refusal(path, error) from None
    return path


def _write_refusal(path: Path, error: OSError) -> ReplicaError:
    return ReplicaError(f"Cannot write to {str(path)!r}: {error.strerror}. Choose another folder.")
