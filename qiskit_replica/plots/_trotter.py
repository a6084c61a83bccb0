"""The Trotter error of an evolution gate, against the step size and against time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from qiskit_replica._checks import whole_number
from qiskit_replica._display import counted
from qiskit_replica.circuits.kicked import KickedCircuit
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.plots._canvas import finish_errors, panel, plot_errors
from qiskit_replica.trotter.error import TrotterError, trotter_error
from qiskit_replica.trotter.formula_family import with_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DRAWN_ESTIMATE_QUBITS = 8
"""Up to this width an estimate takes a fraction of a second."""

_DEFAULT_POINTS = 10
"""Enough to show a power law and its bends. Each point costs one bound."""

_STEP_RANGE, _TIME_RANGE = 8, 4
"""By default the step count varies by the first factor both ways, and the time runs on by the
second. A wider range spreads the same points more thinly."""

_LEAST_LAST_COUNT = 64
"""The default counts reach at least this, so that a gate with one step still shows a trend."""


def error_against_step(
    gate: PauliEvolutionGate, steps: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Figure:
    r"""Bounds on :math:`\|U(t/n)^n - e^{-itH}\|` against the step :math:`t/n`, at fixed :math:`t`.

    It draws the ``bound``, ``average_bound`` and ``commutator_bound`` of ``trotter_error``, and on
    up to 8 qubits its ``estimate()``. From 2 upwards, where a bound says nothing, it is shaded.

    Args:
        gate: The evolution, with ``LieTrotter`` or ``SuzukiTrotter`` as its synthesis.
        steps: The step counts :math:`n`. By default about ten, around the gate's ``reps``.
        ax: The axes to draw on. By default there is a new figure.

    Returns:
        The figure that holds the axes.

    Raises:
        ReplicaError: The gate has no steps to vary, or its time is 0.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0)
    >>> error_against_step(gate, [2, 4]).axes[0].lines[0].get_xdata().tolist()
    [0.5, 0.25]
    """
    time, reps = _time_and_reps(gate)
    counts = _step_counts_to_draw(steps, max(1, reps // _STEP_RANGE), _STEP_RANGE * reps)
    with panel(ax) as (figure, ax):
        errors = [trotter_error(with_steps(gate, time, count)) for count in counts]
        _draw_bounds(ax, abs(time) / np.array(counts), errors, gate.num_qubits)
        _label_error_axes(ax, gate, "step size", f"time {time:.4g}")
    return figure


def error_against_time(
    gate: PauliEvolutionGate, steps: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Figure:
    r"""Bounds on :math:`\|U(\tau)^n - e^{-in\tau H}\|` against the time :math:`n\tau`.

    The step :math:`\tau` is the gate's own: its time over its ``reps``. Besides the curves of
    ``error_against_step``, it draws the bound's ``bounded_part`` and ``growing_part``.

    Args:
        gate: The evolution, with ``LieTrotter`` or ``SuzukiTrotter`` as its synthesis.
        steps: The step counts :math:`n`. By default about ten, from 1 to past the gate's ``reps``.
        ax: The axes to draw on. By default there is a new figure.

    Returns:
        The figure that holds the axes.

    Raises:
        ReplicaError: The gate has no steps to vary, or its time is 0.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.25)
    >>> error_against_time(gate, [2, 4]).axes[0].lines[0].get_xdata().tolist()
    [0.5, 1.0]
    """
    time, reps = _time_and_reps(gate)
    counts, step = _step_counts_to_draw(steps, 1, _TIME_RANGE * reps), time / reps
    times, thin = abs(step) * np.array(counts), {"color": "C0", "linewidth": 1}
    with panel(ax) as (figure, ax):
        errors = [trotter_error(with_steps(gate, step * count, count)) for count in counts]
        _draw_bounds(ax, times, errors, gate.num_qubits)
        bounded, growing = [e.bounded_part for e in errors], [e.growing_part for e in errors]
        plot_errors(ax, times, bounded, "--", label="bound: bounded part", **thin)
        plot_errors(ax, times, growing, ":", label="bound: growing part", **thin)
        _label_error_axes(ax, gate, "time", f"step {step:.4g}")
    return figure


def _time_and_reps(gate: PauliEvolutionGate) -> tuple[float, int]:
    if not isinstance(gate, PauliEvolutionGate):
        raise ReplicaError(
            f"Got a {type(gate).__name__}, whose steps cannot be varied. Pass a "
            "PauliEvolutionGate(hamiltonian, time)."
        )
    if not isinstance(gate.synthesis, LieTrotter | SuzukiTrotter):
        raise ReplicaError(
            f"The gate's synthesis is {type(gate.synthesis).__name__}, which has no steps to "
            "vary. Give it LieTrotter() or SuzukiTrotter(order)."
        )
    # The reader names unbound parameters and other faults of the gate.
    KickedCircuit.from_evolution(gate, drift=[])
    if not float(gate.time):
        raise ReplicaError("The gate's time is 0, so it has no error to draw. Give it a time.")
    return float(gate.time), int(gate.synthesis.reps)


def _step_counts_to_draw(steps: Iterable[int] | None, fewest: int, most: int) -> list[int]:
    if steps is None:
        most = max(most, _LEAST_LAST_COUNT)
        return sorted({round(count) for count in np.geomspace(fewest, most, _DEFAULT_POINTS)})
    listed = list(steps) if isinstance(steps, Iterable) else []
    if not listed:
        raise ReplicaError(f"steps is {steps!r}. Give a list of step counts, such as [10, 20, 40].")
    return sorted({whole_number("A step count", count, 1) for count in listed})


def _draw_bounds(ax: Axes, x: Array, errors: Sequence[TrotterError], num_qubits: int) -> None:
    draw = partial(plot_errors, ax, x, markersize=4)
    draw([e.commutator_bound for e in errors], "C3s-", label="commutator bound")
    draw([e.bound for e in errors], "C0o-", label="bound")
    draw([e.average_bound for e in errors], "C2v-", label="average bound")
    if num_qubits <= _DRAWN_ESTIMATE_QUBITS:
        draw([e.estimate() for e in errors], "kx-", label="estimate", linewidth=1)


def _label_error_axes(ax: Axes, gate: PauliEvolutionGate, variable: str, fixed: str) -> None:
    order = gate.synthesis.order
    formula = {1: "Lie", 2: "Strang"}.get(order, f"Suzuki {order}")
    ax.set(xlabel=variable, ylabel="error")
    ax.set_title(f"{formula} on {counted(gate.num_qubits, 'qubit')}, {fixed}")
    if ax.dataLim.ymax >= 2:
        ax.set_yscale("log")
        bottom, top = ax.get_ylim()
        top = max(top, 4)
        ax.axhspan(2, top, color="0.9", zorder=0, label="vacuous: 2 or more")
        ax.set_ylim(bottom, top)
    finish_errors(ax, "formula")
