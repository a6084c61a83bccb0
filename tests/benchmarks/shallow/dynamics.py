"""The stated errors of spins on wide, uneven chains, beside the true ones."""

from functools import partial

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import qiskit_replica as qr
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import fermions, models, mps

TRUTH_ROUNDING = 1e-6


def spins(letter, width):
    return [SparsePauliOp.from_sparse_list([(letter, [q], 1)], width) for q in range(width)]


def _judged(dynamics, true):
    misses = abs(dynamics.observable_errors - true)
    shares = misses / (dynamics.observable_uncertainties + TRUTH_ROUNDING)
    converged = (misses / (0.02 * abs(true) + TRUTH_ROUNDING))[dynamics.converged]
    remarks = [
        f"time {time:g}: error {abs(errors).max():.1g}, miss {miss.max():.1g}, {done} converged"
        for time, errors, miss, done in zip(
            dynamics.times, true, misses, dynamics.converged.sum(axis=1), strict=True
        )
    ]
    figures = [
        Figure("share of misses beyond their uncertainty", float((shares > 1).mean()), 0.05),
        Figure("worst miss over its uncertainty", float(shares.max()), 3.0),
        Figure("worst converged miss over 2%", float(converged.max(initial=0)), 1.0),
    ]
    return Outcome(remarks, figures)


def free(seed, times, **unevenness):
    """The longer times outrun every neighbourhood."""
    chain = models.uneven_transverse_chain(100, np.random.default_rng(seed), **unevenness)
    dynamics = qr.design_dynamics(chain, times, observables=spins("X", 100), gate_error=1e-3)
    true = [
        fermions.x_means(fermions.circuit_rotation(design.to_circuit()))
        - fermions.x_means(fermions.exact_rotation(chain, time))
        for time, design in zip(times, dynamics.designs, strict=True)
    ]
    return _judged(dynamics, np.array(true))


def interacting(hamiltonian, times):
    width = hamiltonian.num_qubits
    state, observables = models.neel(width), spins("Z", width)
    dynamics = qr.design_dynamics(
        hamiltonian, times, state=state, observables=observables, gate_error=3e-3
    )
    true = [
        mps.run(design.to_circuit(), "0" * width).z_means()
        - mps.evolved(hamiltonian, time, state).z_means()
        for time, design in zip(times, dynamics.designs, strict=True)
    ]
    return _judged(dynamics, np.array(true))


ROWS = {
    "dynamics/regions": partial(free, 1, [1.0, 2.5, 5.0], regions=True, impurities=True),
    "dynamics/disorder": partial(interacting, models.disordered_mixed_field_chain(40), [1.0, 2.0]),
}
