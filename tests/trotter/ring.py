"""The kicked Ising ring as a Trotterized evolution of ``H0 + g H1``."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import MatrixExponential

from tests.dense import bonds, evolution, evolve, field, ring_edges

ROWS = {
    (0.1, 0.1, 100, 1): 2.93e-2,
    (0.1, 0.1, 100, 2): 2.72e-3,
    (0.03, 0.3, 40, 2): 7.06e-3,
    (0.01, 0.5, 20, 1): 2.02e-2,
    (0.01, 0.5, 20, 2): 6.84e-3,
    (1, 0.05, 200, 1): 1.85e-1,
    (1, 0.05, 200, 2): 4.28e-2,
}
"""The true error on 8 sites, by ``(g, dt, steps, order of the formula)``."""


def ring_circuit(sites, strength, step, steps, order):
    """The field acts exactly: first for Lie's formula, and in two halves for Strang's."""
    tilted = PauliEvolutionGate(field(1), strength * step / order, synthesis=MatrixExponential())
    period, circuit = QuantumCircuit(sites), QuantumCircuit(sites)
    period.append(tilted, [range(sites)])
    period.append(evolution(bonds(ring_edges(sites), sites), step), range(sites))
    if order == 2:
        period.append(tilted, [range(sites)])
    step_gate = period.to_gate()
    for _ in range(steps):
        circuit.append(step_gate, range(sites), copy=False)
    return circuit


def ring_generator(sites, strength, step, steps):
    return step * steps * (bonds(ring_edges(sites), sites) + strength * field(sites))


def ring_case(sites, strength, step, steps, order):
    """The circuit, its matrix and the exact evolution."""
    drift = evolve(step * bonds(ring_edges(sites), sites))
    kick = evolve(strength * step / order * field(sites))
    period = drift @ kick if order == 1 else kick @ drift @ kick
    exact = evolve(ring_generator(sites, strength, step, steps))
    return (
        ring_circuit(sites, strength, step, steps, order),
        np.linalg.matrix_power(period, steps),
        exact,
    )
