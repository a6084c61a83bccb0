"""Draw the README's pictures: ``python docs/draw_pictures.py``. It needs the ``plot`` extra."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr

COUPLING, FIELD = 1.0, 0.05
"""For the series: a drift that is too large for BCH, and a weak kick."""

GATE_ERROR = 3e-3
"""The process infidelity of a CX gate, about that of a good device."""


def draw_design(path: Path, *, lattice: CouplingMap | None = None, time: float = 2.0) -> Figure:
    """Save the loss of the README's evolution on a noisy device, and return the figure."""
    lattice = lattice or CouplingMap.from_heavy_hex(7, bidirectional=False)
    width, step_gates = lattice.size(), 2 * len(lattice.get_edges())
    fields = SparsePauliOp.from_sparse_list([("X", [q], 1) for q in range(width)], width)
    bonds = SparsePauliOp.from_sparse_list([("ZZ", edge, 1) for edge in lattice], width)

    def designed(steps: int) -> qr.Fidelity:
        gate = PauliEvolutionGate(fields + bonds, time)
        return qr.design_circuit(gate, two_qubit_gates=steps * step_gates).fidelity

    def strang(steps: int) -> qr.Fidelity:
        gate = PauliEvolutionGate([fields, bonds], time, synthesis=SuzukiTrotter(2, steps))
        return qr.trotter_error(gate).fidelity()

    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.add_subplot(title=f"Ising model on {width} qubits (estimates)")
    for name, colour, fidelities in [
        ("design", "C0", [designed(steps) for steps in (3, 4, 5, 6)]),
        ("Strang", "C3", [strang(steps) for steps in (4, 5, 6, 8, 12)]),
    ]:
        gates = np.array([fidelity.two_qubit_gates for fidelity in fidelities])
        losses = np.array([fidelity.loss for fidelity in fidelities])
        ax.plot(gates, losses + GATE_ERROR * gates, f"{colour}o-", label=f"{name}, with noise")
        ax.plot(gates, losses, f"{colour}.:", label=f"{name}, Trotter error alone")
    ax.set(xlabel=f"CX gates, each with an error of {GATE_ERROR:.1%}", ylabel=r"loss, $-\ln F$")
    ax.set(xlim=0, ylim=0)
    ax.grid(alpha=0.25)
    ax.legend()
    figure.savefig(path, dpi=120)
    return figure


def draw_series(path: Path, *, num_qubits: int = 8, highest_order: int = 8) -> Figure:
    """Save the error of both series against the order, and return the figure."""
    kicked = qr.kicked_ising(CouplingMap.from_ring(num_qubits), COUPLING, FIELD)
    orders = list(range(1, highest_order + 1))
    replica = [qr.verify(kicked, qr.synthesize(kicked, order)) for order in orders]
    # That BCH fails here is what the picture shows.
    with warnings.catch_warnings(action="ignore", category=qr.ConvergenceWarning):
        bch = [qr.verify(kicked, qr.synthesize_bch(kicked, order + 1)) for order in orders]

    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.add_subplot(yscale="log")
    curves = [
        ([check.distance for check in bch], "C3s-", "Baker-Campbell-Hausdorff, order $r + 1$"),
        ([check.error_bound for check in replica], "C0--", "replica: its certified bound"),
        ([check.distance for check in replica], "C0o-", "replica, order $r$"),
    ]
    for errors, style, label in curves:
        ax.plot(orders, errors, style, label=label)
    ax.set(xticks=orders, xlabel="order $r$")
    ax.set_ylabel(r"error $\Vert U - e^{-iH_F}\Vert$, checked on Aer")
    ax.set_title(
        f"Floquet Hamiltonian of a kicked Ising ring: {num_qubits} qubits, "
        f"$J = {COUPLING:g}$, $h = {FIELD:g}$"
    )
    ax.grid(alpha=0.25)
    ax.legend(loc="lower left")
    figure.savefig(path, dpi=120)
    return figure


if __name__ == "__main__":
    folder = Path(__file__).parent / "figures"
    draw_design(folder / "design.png")
    draw_series(folder / "series.png")
