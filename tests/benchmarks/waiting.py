"""The timed cases in which a user waits: term orders, step searches and a molecule.

They go through the public functions. A result too large to simulate is checked on a small piece.
"""

import os
import pty
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy.sparse.linalg import expm_multiply

import qiskit_replica as qr
from qiskit_replica.algebra.packed.compiler import COMPILATION_NOTICE
from tests.benchmarks.hamiltonians import (
    bose_hubbard_chain,
    heisenberg_chain,
    ising_grid,
    molecule,
)
from tests.dense import distance, evolution, evolve, norm, unitary

TERM_ORDERS = ("even and odd bonds", "bond by bond")
TOLERANCE = 1e-2
SMALL_CHAIN = 6


def strang_chain(sites, *, even_odd):
    # A SparsePauliOp grows as the square of the width, and so does Qiskit's time to expand it.
    hamiltonian = SparseObservable(heisenberg_chain(sites, even_odd=even_odd))
    return evolution(hamiltonian, 0.1, 2, 10)


def true_error(gate):
    return norm(
        unitary(gate) - evolve(SparsePauliOp.from_sparse_observable(gate.operator) * gate.time)
    )


def chain_series(sites, *, even_odd):
    def series(width):
        return qr.synthesize(strang_chain(width, even_odd=even_odd), 3)

    def check(result):
        small = series(SMALL_CHAIN)
        assert distance(strang_chain(SMALL_CHAIN, even_odd=even_odd), small) <= small.error_bound
        # Away from the ends, each pair of sites adds the same to the squared norm.
        first, second = (series(width).norms[3] ** 2 for width in (30, 32))
        expected = first + (second - first) * (sites - 30) / 2
        assert abs(result.norms[3] ** 2 / expected - 1) < 1e-9, "the term is not extensive"
        return {}

    return partial(qr.synthesize, strang_chain(sites, even_odd=even_odd), 3), check


def both_bounds(gate):
    error = qr.trotter_error(gate)
    return error.bound, error.commutator_bound


def chain_bound(sites, *, even_odd):
    def check(result):
        bound, commutator_bound = result
        small = strang_chain(SMALL_CHAIN, even_odd=even_odd)
        assert true_error(small) <= both_bounds(small)[0] < bound < commutator_bound
        return {}

    return partial(both_bounds, strang_chain(sites, even_odd=even_odd)), check


def comparison(hamiltonian, piece, time):
    """``piece`` is a small part of the same model, which must do with the same steps."""
    orders = {"Lie": 1, "Strang": 2, "Suzuki 4": 4}

    def check(result):
        for formula in result.formulas:
            assert formula.bound <= TOLERANCE
            if formula.name in orders:
                step = evolution(piece, time / formula.steps, orders[formula.name])
                circuit = np.linalg.matrix_power(unitary(step), formula.steps)
                assert norm(circuit - evolve(piece * time)) <= formula.bound
        return {"formulas": len(result.formulas)}

    return partial(qr.compare_formulas, evolution(hamiltonian, time), TOLERANCE), check


def molecule_bound():
    hamiltonian, steps = molecule(), 10

    def check(result):
        bound, commutator_bound = result
        start = np.random.default_rng(0).normal(size=2**hamiltonian.num_qubits) + 0j
        start /= np.linalg.norm(start)
        strings = [pauli.to_matrix(sparse=True) for pauli in hamiltonian.paulis]
        half = list(zip(strings, hamiltonian.coeffs.real / (2 * steps), strict=True))
        state = start
        for string, angle in (half + half[::-1]) * steps:
            state = np.cos(angle) * state - 1j * np.sin(angle) * (string @ state)
        exact = expm_multiply(-1j * hamiltonian.to_matrix(sparse=True), start)
        assert np.linalg.norm(state - exact) <= bound <= commutator_bound
        return {"share": bound / commutator_bound}

    return partial(both_bounds, evolution(hamiltonian, 1.0, 2, steps)), check


FIRST_CALL = """
import gc, numba, qiskit_replica as qr
bound = qr.trotter_error(qr.kicked_ising([(0, 1), (1, 2)], 0.3, 0.1)).bound
jitted = [f for f in gc.get_objects() if isinstance(f, numba.core.dispatcher.Dispatcher)]
kernels = [f for f in jitted if f.stats.cache_path]
print(bound, sum(len(f.signatures) for f in kernels), len(kernels))
"""


def first_call():
    """A whole process with an empty cache, whose standard error is a terminal."""

    def call():
        screen, terminal = pty.openpty()
        with tempfile.TemporaryDirectory() as empty:
            command, fresh = [sys.executable, "-c", FIRST_CALL], {"NUMBA_CACHE_DIR": empty}
            printed = subprocess.check_output(command, env=os.environ | fresh, stderr=terminal)
        os.write(terminal, b"\n")  # Reading would wait for ever if nothing was shown.
        return os.read(screen, 1000).decode(), *map(float, printed.split())

    def check(result):
        shown, bound, compiled, kernels = result
        assert shown.strip() == COMPILATION_NOTICE
        assert bound == qr.trotter_error(qr.kicked_ising([(0, 1), (1, 2)], 0.3, 0.1)).bound
        assert 0 < compiled < kernels
        return {"compiled": int(compiled), "kernels": int(kernels)}

    return call, check


CASES = {
    "first call": first_call,
    **{
        f"{name} {order} {sites}": partial(case, sites, even_odd=order == TERM_ORDERS[0])
        for name, case in (("series", chain_series), ("bound", chain_bound))
        for order in TERM_ORDERS
        for sites in (100, 300, 1000)
    },
    "compare heisenberg": lambda: comparison(heisenberg_chain(50), heisenberg_chain(6), 2.0),
    "compare ising": lambda: comparison(ising_grid(6, 6), ising_grid(2, 3), 1.0),
    "compare bose-hubbard": lambda: comparison(bose_hubbard_chain(), bose_hubbard_chain(), 1.0),
    "molecule": molecule_bound,
}
