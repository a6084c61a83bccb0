"""Draw the README's pictures: ``python docs/draw_pictures.py``. It needs the ``plot`` extra."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr

COUPLING, FIELD = 1.0, 0.05
"""For the series: a drift that is too large for BCH, and a weak kick."""


def draw_design(path: Path, *, num_qubits: int = 100, steps: int = 6) -> Figure:
    """Save the error of the README's experiment and of its designs, and return the figure."""
    circuit, qubits = QuantumCircuit(num_qubits), range(num_qubits)
    for _ in range(steps):
        circuit.rx(0.3, qubits)
        circuit.rz(0.55, qubits)
        circuit.rzz(0.7, qubits[:-1], qubits[1:])
        circuit.rx(0.3, qubits)
    gates = 2 * (num_qubits - 1) * steps
    budgets = [round(share * gates) for share in (1 / 2, 2 / 3, 5 / 6, 1, 4 / 3)]
    designs = [qr.design_circuit(circuit, two_qubit_gates=budget) for budget in budgets]

    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.add_subplot(title=f"Mixed-field Ising chain of {num_qubits} qubits")
    qr.plots.error_against_gates(*designs, ax=ax)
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
