"""Packed Pauli sums, their compiled kernels, the frequencies of a drift, and norms."""
