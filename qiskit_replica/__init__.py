"""Floquet Hamiltonians and certified Trotter errors of Qiskit circuits."""
