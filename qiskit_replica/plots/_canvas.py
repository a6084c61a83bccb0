"""Getting a figure to draw on, and axes for errors. Only here is matplotlib imported."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from qiskit_replica._extras import import_extra
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.writing import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ONE_PANEL = (7.0, 4.4)
TWO_PANELS = (11.0, 4.4)

_DOTS_PER_INCH = 150
"""Sharp on a screen and in a slide."""

_SHORT_AXIS = 100
"""On a logarithmic axis that spans less than this factor, the default labels run together."""


def matplotlib(module: str) -> ModuleType:
    """A module of matplotlib."""
    return import_extra(f"matplotlib.{module}", "plot")


@contextmanager
def new_figure(size: tuple[float, float]) -> Iterator[Figure]:
    """A figure that ``pyplot.show`` finds in a script, unless the drawing fails."""
    pyplot = matplotlib("pyplot")
    figure = pyplot.figure(figsize=size, layout="constrained")
    try:
        yield figure
    except BaseException:
        pyplot.close(figure)
        raise
    # The inline backend shows every open figure after the cell, besides the cell's own value.
    if pyplot.get_backend().endswith("inline"):
        pyplot.close(figure)


@contextmanager
def panel(ax: Axes | None, size: tuple[float, float] = ONE_PANEL) -> Iterator[tuple[Figure, Axes]]:
    """The given axes or new ones, with the figure that holds them."""
    if ax is None:
        with new_figure(size) as figure:
            yield figure, figure.add_subplot()
    elif isinstance(ax, matplotlib("axes").Axes):
        yield cast("Figure", ax.figure.figure), ax
    else:
        raise ReplicaError(
            f"ax is a {type(ax).__name__}. Give one matplotlib Axes, or None for a new figure."
        )


@contextmanager
def picture(path: str | Path, size: tuple[float, float] = ONE_PANEL) -> Iterator[Figure]:
    """A figure that no backend knows of. Once drawn, it is written in full or not at all."""
    figure = matplotlib("figure").Figure(figsize=size, layout="constrained")
    yield figure
    figure.savefig(buffer := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    write_atomically(str(path), [buffer.getvalue()])


def plot_errors(ax: Axes, x: ArrayLike, errors: ArrayLike, style: str, **look: Any) -> None:
    """A curve for logarithmic axes. They have no place for an exact 0, so that is a gap."""
    shown = (np.asarray(x) > 0) & (np.asarray(errors) > 0)
    if shown.any():
        ax.plot(x, np.where(shown, errors, np.nan), style, **look)


def finish_errors(ax: Axes, subject: str) -> None:
    """Give curves of errors their logarithmic axes and legend, or say why there are none."""
    ax.set(xscale="log", yscale="log")
    if not ax.lines:
        ax.text(0.5, 0.5, f"The {subject} is exact.", ha="center", transform=ax.transAxes)
        return
    if ax.dataLim.xmax < _SHORT_AXIS * ax.dataLim.xmin:
        ticker = matplotlib("ticker")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.grid(alpha=0.25)
    ax.legend(fontsize="small")
