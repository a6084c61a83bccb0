"""Where on the device a Trotter error sits."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_replica._display import counted
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.plots._canvas import matplotlib, panel
from qiskit_replica.plots._layout import graph_layout
from qiskit_replica.trotter.error import TrotterError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_LAYOUT_QUBITS = 1500
"""The automatic layout compares all pairs of qubits, so more would take minutes."""

_NUMBERED_QUBITS = 160
"""With more qubits than this, their numbers would be too small to read."""

_DISC_SHARE = 0.8
"""A disc's diameter over the spacing of the qubits, which leaves the edges visible."""

_DARK_SHARE = 0.6
"""From this share of the colour scale upwards, a disc needs a white label."""

_CROWDED_SHARE = 0.1
"""The share of the discs that may overlap, so that one close pair does not shrink them all."""


def error_map(error: TrotterError, *, ax: Axes | None = None, positions: Any = None) -> Figure:
    r"""Each qubit's share :math:`b_q` of the bound :math:`\sum_q b_q`, on the interaction graph.

    The shares are ``error.by_qubit``. Two qubits are joined if a rotation acts on both; a rotation
    on more qubits joins them in a line.

    Args:
        error: What ``trotter_error`` returned.
        ax: The axes to draw on. By default there is a new figure.
        positions: An ``(x, y)`` for each qubit, in a list or in a dictionary by qubit. By default
            they come from the graph, for up to 1,500 qubits.

    >>> import qiskit_replica as qr
    >>> error = qr.trotter_error(qr.kicked_ising([(0, 1), (1, 2)], coupling=0.1, field=0.1))
    >>> shares = error_map(error).axes[0].collections[1].get_array()
    >>> int(shares.argmax())
    1
    """
    if not isinstance(error, TrotterError):
        raise ReplicaError(f"Got a {type(error).__name__}. Pass the result of trotter_error.")
    with panel(ax, (8.5, 5.2)) as (figure, ax):
        _draw_map(ax, error, positions)
    return figure


def _draw_map(ax: Axes, error: TrotterError, positions: Any) -> None:
    terms = as_layering(error.kicked).terms
    pairs = {pair for pauli, _ in terms.pairs() for pair in pairwise(q for q, _ in pauli)}
    edges = np.array(sorted(pairs), dtype=int).reshape(-1, 2)
    places, shares = _qubit_positions(positions, terms.num_qubits, edges), error.by_qubit

    collections, diameter = matplotlib("collections"), _DISC_SHARE * _spacing(places)
    ax.add_collection(collections.LineCollection(places[edges], colors="0.55", zorder=1))
    # Sized in data units, the discs fit the graph on axes of any size.
    discs = collections.EllipseCollection(
        diameter, diameter, 0, units="xy", offsets=places, offset_transform=ax.transData
    )
    top = shares.max() or 1.0
    discs.set(array=shares, cmap="YlOrRd", clim=(0, top), edgecolor="0.3", linewidth=0.5, zorder=2)
    ax.add_collection(discs, autolim=False)
    if len(places) <= _NUMBERED_QUBITS:
        size = np.clip(150 * diameter / (np.ptp(places, axis=0).max() + diameter), 4, 11)
        for qubit, (x, y) in enumerate(places):
            colour = "white" if shares[qubit] > _DARK_SHARE * top else "black"
            ax.text(x, y, str(qubit), color=colour, size=size, ha="center", va="center_baseline")
    low, high = places.min(axis=0) - diameter, places.max(axis=0) + diameter
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    total = f"{error.bound:.3g}" if error.bound < 2 else f"vacuous, {shares.sum():.3g} uncapped"
    ax.set_title(f"Trotter error bound on {counted(len(places), 'qubit')}: {total}")
    ax.figure.colorbar(discs, ax=ax, label="share of the bound", shrink=0.7)


def _qubit_positions(positions: Any, num_qubits: int, edges: Array) -> Array:
    if positions is None:
        if num_qubits > MAX_LAYOUT_QUBITS:
            raise SizeLimitError(
                f"The circuit has {num_qubits:,} qubits, and the layout is limited to "
                f"{MAX_LAYOUT_QUBITS:,}. Give positions, an (x, y) for each qubit."
            )
        return graph_layout(num_qubits, edges)
    refusal = ReplicaError(
        f"positions is {positions!r:.60}, which does not place {counted(num_qubits, 'qubit')}. "
        "Give a finite (x, y) for each, or None for an automatic layout."
    )
    try:
        if isinstance(positions, Mapping):
            positions = [positions[qubit] for qubit in range(num_qubits)]
        places = np.array(positions, dtype=float)
    except (KeyError, TypeError, ValueError):
        raise refusal from None
    if places.shape != (num_qubits, 2) or not np.isfinite(places).all():
        raise refusal
    return places


def _spacing(places: Array) -> float:
    """The distance to the nearest other place, for all but the most crowded."""
    from scipy.spatial import KDTree

    distinct = np.unique(places, axis=0)
    if len(distinct) == 1:
        return 1.0
    return float(np.quantile(KDTree(distinct).query(distinct, k=2)[0][:, 1], _CROWDED_SHARE))
