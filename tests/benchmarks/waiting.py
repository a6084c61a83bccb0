"""The timed cases in which a user waits: term orders, searches, ramps and a molecule.

They go through the public functions. A result too large to simulate is checked on a small piece.
"""

import os
import pty
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from qiskit import QuantumCircuit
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
from tests.truth.fermions import circuit_rotation, exact_rotation

TERM_ORDERS = ("even and odd bonds", "bond by bond")
TOLERANCE = 1e-2
SMALL_CHAIN = 6

MOLECULE_STEPS = 67
"""The most Strang steps that the search may take for the molecule."""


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


def molecule_error(hamiltonian, steps):
    """That of a random state, after Strang steps for a time of 1."""
    start = np.random.default_rng(0).normal(size=2**hamiltonian.num_qubits) + 0j
    start /= np.linalg.norm(start)
    strings = [pauli.to_matrix(sparse=True) for pauli in hamiltonian.paulis]
    half = list(zip(strings, hamiltonian.coeffs.real / (2 * steps), strict=True))
    state = start
    for string, angle in (half + half[::-1]) * steps:
        state = np.cos(angle) * state - 1j * np.sin(angle) * (string @ state)
    exact = expm_multiply(-1j * hamiltonian.to_matrix(sparse=True), start)
    return np.linalg.norm(state - exact)


def molecule_bound():
    hamiltonian, steps = molecule(), 10

    def check(result):
        bound, commutator_bound = result
        assert molecule_error(hamiltonian, steps) <= bound <= commutator_bound
        return {"share": bound / commutator_bound}

    return partial(both_bounds, evolution(hamiltonian, 1.0, 2, steps)), check


def molecule_steps():
    hamiltonian, tolerance = molecule(), 1e-3

    def check(result):
        best = result.best
        assert best.name == "Strang"
        assert molecule_error(hamiltonian, best.steps) <= best.bound <= tolerance
        assert best.steps <= MOLECULE_STEPS
        return {"steps": best.steps}

    return partial(qr.compare_formulas, evolution(hamiltonian, 1.0), tolerance), check


def annealing(sites, steps):
    """From a field X to bonds ZZ, in steps of 0.1."""
    circuit = QuantumCircuit(sites)
    for share in (np.arange(steps) + 0.5) / steps:
        for first in [*range(0, sites - 1, 2), *range(1, sites - 1, 2)]:
            circuit.rzz(0.2 * share, first, first + 1)
        circuit.rx(0.2 * (1 - share), range(sites))
    return circuit


def ramp_report(steps, sites=20):
    circuit = annealing(sites, steps)

    def call():
        report = qr.analyze(circuit, preparation=0)
        return report, repr(report)

    def check(result):
        report, _ = result
        # The chain is one of free fermions, so its loss is known exactly.
        exact = np.eye(2 * sites)
        for share in (np.arange(steps) + 0.5) / steps:
            terms = [("ZZ", [q, q + 1], share) for q in range(sites - 1)]
            terms += [("X", [q], 1 - share) for q in range(sites)]
            exact = exact_rotation(SparsePauliOp.from_sparse_list(terms, sites), 0.1) @ exact
        loss = -np.linalg.slogdet((exact + circuit_rotation(circuit)) / 2).logabsdet
        found = report.error.fidelity()
        assert abs(found.loss - loss) <= found.loss_uncertainty
        assert np.sqrt(-2 * np.expm1(-loss / 2)) <= report.error.average_bound
        return {"bound": report.error.bound}

    return call, check


def boson_design():
    hamiltonian = bose_hubbard_chain()

    def check(design):
        assert norm(unitary(design.to_circuit()) - evolve(hamiltonian)) <= design.bound <= TOLERANCE
        return {"gates": design.two_qubit_gates}

    return partial(qr.design_circuit, evolution(hamiltonian, 1.0), tolerance=TOLERANCE), check


FIRST_CALL = """
import gc, numba, qiskit_replica as qr
bound = qr.trotter_error(qr.kicked_ising([(0, 1), (1, 2)], 0.3, 0.1)).bound
jitted = [f for f in gc.get_objects() if isinstance(f, numba.core.dispatcher.Dispatcher)]
kernels = [f for f in jitted if f.stats.cache_path]
versions = [len(f.signatures) for f in kernels]
print(bound, sum(versions), max(versions), len(kernels))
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
        shown, bound, compiled, versions, kernels = result
        assert shown.strip() == COMPILATION_NOTICE
        assert bound == qr.trotter_error(qr.kicked_ising([(0, 1), (1, 2)], 0.3, 0.1)).bound
        assert 0 < compiled < kernels
        assert versions == 1, "a kernel was compiled for two signatures"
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
    "molecule steps": molecule_steps,
    "ramp 20": partial(ramp_report, 20),
    "ramp 200": partial(ramp_report, 200),
    "design bose-hubbard": boson_design,
}
