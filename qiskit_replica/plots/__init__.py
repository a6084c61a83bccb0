"""Pictures of Trotter errors, and the figures of arXiv:1707.08987. They need the ``plot`` extra.

Each function that draws returns its matplotlib ``Figure``, which Jupyter shows once as the value
of a cell. With ``ax=`` the figure is yours and Jupyter shows it anyway, so end the line with ``;``.
"""

from qiskit_replica.plots._design import error_against_gates
from qiskit_replica.plots._dynamics import dynamics
from qiskit_replica.plots._error_map import error_map
from qiskit_replica.plots._paper import (
    divergence_coefficients,
    local_measure,
    replica_against_bch,
    term_norms,
    write_figures,
)
from qiskit_replica.plots._trotter import error_against_step, error_against_time

__all__ = [
    "divergence_coefficients",
    "dynamics",
    "error_against_gates",
    "error_against_step",
    "error_against_time",
    "error_map",
    "local_measure",
    "replica_against_bch",
    "term_norms",
    "write_figures",
]
