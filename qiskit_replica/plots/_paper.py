"""The four figures of Vajna, Klobas, Prosen and Polkovnikov, arXiv:1707.08987."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from qiskit_replica._checks import one_of
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.plots._canvas import TWO_PANELS, new_figure, panel, picture
from qiskit_replica.plots._ising import IsingRing
from qiskit_replica.plots._panels import draw_norms, draw_poles, draw_spin, draw_unitaries

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIGURE_NAMES = "term-norms", "divergence-coefficients", "local-measure", "replica-against-bch"

_SIZES = {
    "quick": ((5, 120), (7, 5, 9), (IsingRing(6), 5, 25), (IsingRing(6), 5, 29)),
    "paper": ((6, 420), (8, 6, 39), (IsingRing(12, True), 5, 48), (IsingRing(16, True), 5, 60)),
}
"""For each figure: any ring, the orders and the number of points.

The poles through order 5 lie at multiples of pi/60, so 60 points land on each one. That marks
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
    with new_figure(TWO_PANELS) as figure:
        draw_unitaries(figure, IsingRing(num_qubits), order, points, progress)
    return figure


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
    with panel(ax) as (figure, ax):
        draw_spin(ax, IsingRing(num_qubits), order, points, progress)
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
    with new_figure(TWO_PANELS) as figure:
        draw_norms(figure, order, points, progress)
    return figure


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
    with new_figure(TWO_PANELS) as figure:
        draw_poles(figure, field_order, interaction_order, points, progress)
    return figure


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
    norms, poles, spin, unitaries = _SIZES[one_of("size", size, tuple(_SIZES))]
    where = _writable_folder(folder)
    paths = [where / f"{name}.png" for name in _FIGURE_NAMES]
    # The cheapest come first, so that a long run shows some early.
    with picture(paths[0], TWO_PANELS) as figure:
        draw_norms(figure, *norms, progress)
    with picture(paths[1], TWO_PANELS) as figure:
        draw_poles(figure, *poles, progress)
    with picture(paths[2]) as figure:
        draw_spin(figure.add_subplot(), *spin, progress)
    with picture(paths[3], TWO_PANELS) as figure:
        draw_unitaries(figure, *unitaries, progress)
    return paths


def _writable_folder(folder: str | os.PathLike[str]) -> Path:
    """The folder, tried now so that no work is lost to it."""
    if not isinstance(folder, str | os.PathLike):
        raise ReplicaError(f"folder is {folder!r}, which is no path. Give a string or a Path.")
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise ReplicaError(
            f"Cannot write to {str(path)!r}: {error.strerror}. Choose another folder."
        ) from None
    return path
