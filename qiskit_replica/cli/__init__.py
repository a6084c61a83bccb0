"""The ``qiskit-replica`` command."""

from qiskit_replica.cli.arguments import main

__all__ = ["main"]
