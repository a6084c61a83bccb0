"""Circuits and Hamiltonians in files."""

from qiskit_replica.circuits.files.circuit import holds_circuit, load_circuit
from qiskit_replica.circuits.files.hamiltonian import load_hamiltonian
from qiskit_replica.circuits.files.stored import save_hamiltonian

__all__ = ["holds_circuit", "load_circuit", "load_hamiltonian", "save_hamiltonian"]
