"""The paper's figures. Each function checks its sizes, works out its points and draws them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from qiskit_replica._checks import whole_number
from qiskit_replica.models import TILT
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.plots._ising import (
    PAPER_STRENGTH,
    IsingRing,
    KickKind,
    chain_norms,
    pole_coefficients,
)
from qiskit_replica.series.growth import checked_order
from qiskit_replica.series.resonances import as_pi_fraction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BOTH_KICKS: tuple[KickKind, ...] = ("field", "interaction")
_DRIFT_LABEL = {"field": "coupling $J$", "interaction": "field $h$"}
_KICK_SYMBOL = {"field": "h", "interaction": "J"}

_SECOND_POLE_ORDER = 5
"""The order at which the field kick's pole at pi/4 enters. Below it there is nothing to draw."""


def draw_unitaries(figure: Figure, ring: IsingRing, order: int, points: int, bar: bool) -> None:
    """The replica series against BCH."""
    order, angles = _order_at_least(order, 1), _even_angles(math.pi, points)
    for ax, kick in zip(figure.subplots(1, 2), _BOTH_KICKS, strict=True):
        values = _scanned(partial(ring.unitary_distances, kick, order=order), angles, bar)
        _draw_pairs(ax, angles, values, "replica, order $r$", "BCH, order $r+1$")
        _label_angles(ax, kick, angles)
        # Unitaries are at most 2 apart.
        ax.set_ylim(top=3)
        _mark_poles(ax, angles, values[:, 0])
        ax.set_ylabel(r"$\Vert U - e^{-iH_F}\Vert$")
        strength = f"${_KICK_SYMBOL[kick]} = {PAPER_STRENGTH}$"
        ax.set_title(f"{kick.capitalize()} kick, {strength}, {ring.title}")


def draw_spin(ax: Axes, ring: IsingRing, order: int, points: int, bar: bool) -> None:
    """One spin's error for the field kick, up to its first pole."""
    order, angles = _order_at_least(order, 1), _even_angles(math.pi / 2, points)
    values = _scanned(partial(ring.spin_distances, order=order), angles, bar)
    per_site = r"$\Vert U - e^{-iH_F}\Vert\,/\,L$"
    _draw_pairs(ax, angles, values, "error of one evolved $X$", per_site)
    _label_angles(ax, "field", angles)
    _mark_poles(ax, angles, values[:, 0])
    ax.set_ylabel("error after one period")
    ax.set_title(f"Field kick, $h = {PAPER_STRENGTH}$, {ring.title}")


def draw_norms(figure: Figure, order: int, points: int, bar: bool) -> None:
    """The norm of each order on the infinite chain."""
    order, angles = _order_at_least(order, 1), _even_angles(math.pi, points)
    for ax, kick in zip(figure.subplots(1, 2), _BOTH_KICKS, strict=True):
        values = _scanned(partial(chain_norms, kick, order=order), angles, bar)
        for column, curve in enumerate(values.T):
            _draw_joined(ax, angles, curve, color=f"C{column}", label=f"$r = {column + 1}$")
        _label_angles(ax, kick, angles)
        _mark_poles(ax, angles, values)
        ax.set_ylabel(r"$\Vert\Gamma_r\Vert$ per site")
        ax.set_title(f"{kick.capitalize()} kick, infinite chain, to order {order}")


def draw_poles(
    figure: Figure, field_order: int, interaction_order: int, points: int, bar: bool
) -> None:
    """The field kick's pole at pi/4 by tilt, and the interaction kick's poles by order."""
    field_order = _order_at_least(field_order, _SECOND_POLE_ORDER, "field_order")
    interaction_order = _order_at_least(interaction_order, 1, "interaction_order")
    # The model is integrable at both ends, where there is no pole.
    sines = np.linspace(0, 1, whole_number("points", points, 2) + 2)[1:-1]
    left, right = figure.subplots(1, 2)

    at_quarter = partial(pole_coefficients, "field", field_order, range(4, 5))
    for column, curve in enumerate(_scanned(at_quarter, np.arcsin(sines), bar)[:, 0].T):
        if np.isfinite(curve).any():
            left.plot(sines, curve, ".-", color=f"C{column}", label=f"$r = {column + 1}$")
    left.set(xlim=(0, 1), xlabel=r"tilt of the field, $\sin\theta$", ylabel="$c(r)$ per site")
    left.set_title(rf"Field kick at $J = \pi/4$, infinite chain, to order {field_order}")
    _log_scale_and_legend(left)

    orders, denominators = range(1, interaction_order + 1), range(1, interaction_order + 2)
    curves = pole_coefficients("interaction", interaction_order, denominators, TILT)
    for m, curve in zip(denominators, curves, strict=True):
        right.plot(orders, curve, "o-", label=f"$h = {_in_pi(math.pi / m)}$")
    right.set(xticks=orders, xlabel="order $r$", ylabel="$c(r)$ per site")
    right.set_title(f"Interaction kick, infinite chain, to order {interaction_order}")
    _log_scale_and_legend(right)


def _scanned(point: Callable[[float], Array], angles: Array, bar: bool) -> Array:
    return np.array([point(angle) for angle in tqdm(angles, unit="point", disable=not bar)])


def _even_angles(end: float, points: int) -> Array:
    return np.linspace(0, end, whole_number("points", points, 3) + 1)[1:]


def _order_at_least(order: int, least: int, name: str = "order") -> int:
    return checked_order(whole_number(name, order, least))


def _draw_joined(ax: Axes, angles: Array, curve: Array, **look: Any) -> None:
    """A resonant point has no value, and its neighbours are joined: a gap would look dashed."""
    known = np.isfinite(curve)
    ax.plot(angles[known], curve[known], **look)


def _draw_pairs(ax: Axes, angles: Array, values: Array, solid: str, dashed: str) -> None:
    """A colour for each order, and a line style for each of two quantities."""
    for column, (first, second) in enumerate(values.T):
        _draw_joined(ax, angles, first, color=f"C{column}", label=f"$r = {column + 1}$")
        _draw_joined(ax, angles, second, color=f"C{column}", linestyle="--", linewidth=1)
    # The legend has two rows, and the two styles belong in one column.
    if values.shape[2] % 2:
        ax.plot([], [], linestyle="none", label=" ")
    ax.plot([], [], "k-", label=solid)
    ax.plot([], [], "k--", linewidth=1, label=dashed)


def _mark_poles(ax: Axes, angles: Array, values: Array) -> None:
    """At each resonant point, a thin line from the curve to the top of the axes."""
    bottom, top = ax.get_ylim()
    # The lowest order comes last, so a pole has the colour of the order at which it enters.
    for column, curve in reversed(list(enumerate(values.T))):
        if (known := curve > 0).any():
            poles = angles[np.isnan(curve) & (angles < angles[known][-1])]
            feet = np.exp(np.interp(poles, angles[known], np.log(curve[known])))
            ax.vlines(poles, feet, top, colors=f"C{column}", linewidths=0.6)
    ax.set_ylim(bottom, top)


def _label_angles(ax: Axes, kick: KickKind, angles: Array) -> None:
    ticks = np.linspace(0, angles[-1], 5)
    ax.set_xticks(ticks, [f"${_in_pi(tick)}$" for tick in ticks])
    ax.set(xlim=(0, angles[-1]), xlabel=_DRIFT_LABEL[kick])
    _log_scale_and_legend(ax)


def _log_scale_and_legend(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.grid(alpha=0.25)
    columns = math.ceil(len(ax.get_legend_handles_labels()[1]) / 2)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=min(columns, 4), frameon=False)


def _in_pi(angle: float) -> str:
    return as_pi_fraction(angle).replace("*", "").replace("pi", r"\pi")
