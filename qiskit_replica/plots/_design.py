"""A design's error against its two-qubit gates, beside the textbook formulas."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qiskit_replica.design.result import Design, Standing, error_name, standings, textbook_curves
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.plots._canvas import finish_errors, panel, plot_errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TEXTBOOK_STYLES = "C7^-", "C3s-", "C1D-"


def error_against_gates(*designs: Design, ax: Axes | None = None) -> Figure:
    """A state's estimated error against the CX gates, for designs and textbook formulas.

    Lie, Strang and Suzuki 4 are drawn from a quarter to four times a design's gates. The circuit
    that a design replaces is marked too. An error of exactly 0 has no place on the axes.

    Args:
        designs: What ``design_circuit`` returned. Several must be for the same evolution, as with
            different budgets, and make a curve.
        ax: The axes to draw on. By default there is a new figure.

    >>> import qiskit_replica as qr
    >>> from qiskit.circuit.library import PauliEvolutionGate
    >>> from qiskit.quantum_info import SparsePauliOp
    >>> gate = PauliEvolutionGate(SparsePauliOp(["IZZ", "ZZI", "IXI"]), 2.0)
    >>> figure = error_against_gates(qr.design_circuit(gate, two_qubit_gates=24))
    >>> [line.get_label() for line in figure.axes[0].lines]
    ['Lie', 'Strang', 'Suzuki 4', 'design']
    """
    if not designs or not all(isinstance(design, Design) for design in designs):
        given = ", ".join(type(design).__name__ for design in designs) or "nothing"
        raise ReplicaError(f"Got {given}. Pass one or more results of design_circuit.")
    by_gates = sorted(designs, key=lambda design: design.two_qubit_gates)
    with panel(ax) as (figure, ax):
        curves = textbook_curves(by_gates[len(by_gates) // 2])
        rows = [standings(design) for design in by_gates]
        for (name, points), style in zip(curves.items(), _TEXTBOOK_STYLES, strict=False):
            _draw_standings(ax, points, style, name, size=4)
        originals = [point for point in rows[0][1:] if point.formula == "original"]
        _draw_standings(ax, originals, "ko", "original", size=8)
        _draw_standings(ax, [row[0] for row in rows], "C0*-", "design", size=13)
        ax.set(xlabel="two-qubit gates (CX)", ylabel=f"{error_name(designs[0])} (estimate)")
        finish_errors(ax, "design")
    return figure


def _draw_standings(ax: Axes, points: list[Standing], style: str, label: str, *, size: int) -> None:
    gates, errors = [point.two_qubit_gates for point in points], [point.error for point in points]
    plot_errors(ax, gates, errors, style, label=label, markersize=size)
