"""The errors of observables against the time, for a list of designs and for Strang's formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qiskit_replica.design.dynamics.result import DesignedDynamics
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.plots._canvas import panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def dynamics(designed: DesignedDynamics, *, ax: Axes | None = None) -> Figure:
    """The largest estimated error of any observable at each time, beside Strang's at equal gates.

    The bars are the largest uncertainty, and a marker is hollow if an error has not converged. An
    error that is only rounding is left out.

    Args:
        designed: What ``design_dynamics`` returned, with observables.
        ax: The axes to draw on. By default there is a new figure.
    """
    if not isinstance(designed, DesignedDynamics):
        raise ReplicaError(f"Got a {type(designed).__name__}. Pass a result of design_dynamics.")
    designed._require_observables()
    with panel(ax) as (figure, ax):
        _draw_dynamics(ax, designed)
    return figure


def _draw_dynamics(ax: Axes, designed: DesignedDynamics) -> None:
    order = np.argsort(designed.times)
    times = designed.times[order]
    for which, label, colour in ("strang_errors", "Strang", "C3"), ("errors", "design", "C0"):
        sizes, doubts, is_open = (column[order] for column in designed._largest(which))
        shown = np.where(is_open | (sizes > doubts), sizes, np.nan)
        ax.errorbar(times, shown, doubts, fmt="o-", color=colour, label=label)
        ax.plot(times[is_open], sizes[is_open], "o", color=colour, markerfacecolor="w", zorder=3)
    ax.set(xlabel="time", ylabel="largest error of an observable (estimate)")
    if ax.dataLim.minposy < np.inf:
        ax.set_yscale("log")
    ax.grid(alpha=0.25)
    ax.legend(fontsize="small")
