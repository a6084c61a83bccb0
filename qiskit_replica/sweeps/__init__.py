"""Scans over parameters, in this process or on any executor."""

from qiskit_replica.sweeps.running import sweep
from qiskit_replica.sweeps.table import SweepTable

__all__ = ["SweepTable", "sweep"]
