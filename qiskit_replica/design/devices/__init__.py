"""Devices: where the qubits go, how terms reach their pairs, and the gates that run there."""
