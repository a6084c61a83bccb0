"""``python -m tests.benchmarks.fidelity``: fidelities from patches, beside whole simulations,
and the bounds of ramps beside their errors."""

import time
from itertools import combinations

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import qiskit_replica as qr
from qiskit_replica.circuits.kicked import as_layering
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.traces import sampled_loss
from tests.dense import bonds, evolution
from tests.truth.fermions import process_loss
from tests.truth.models import transverse_chain

PATCH_SIZE = 12

CHORDS = [(0, 7), (1, 12), (2, 9), (3, 15), (4, 11), (5, 13), (6, 16), (8, 14), (10, 17)]


def chain(sites):
    """The even bonds and then the odd ones."""
    return [(site, site + 1) for start in (0, 1) for site in range(start, sites - 1, 2)]


def grid(rows, columns, *, periodic=False):
    edges = []
    for row, column in np.ndindex(rows, columns):
        if periodic or column + 1 < columns:
            edges.append((row * columns + column, row * columns + (column + 1) % columns))
        if periodic or row + 1 < rows:
            edges.append((row * columns + column, (row + 1) % rows * columns + column))
    return edges


def circulant(sites, *hops):
    return [(site, (site + hop) % sites) for hop in hops for site in range(sites)]


def heavy_hex(distance):
    return sorted({tuple(sorted(edge)) for edge in CouplingMap.from_heavy_hex(distance)})


def spins(edges, couplings, fields, *, disorder=0.0):
    """Fields and then bonds, each times a random factor within ``disorder`` of 1."""
    width, random = int(np.max(edges)) + 1, np.random.default_rng(1)
    terms = []
    for letter, strength in fields.items():
        factors = 1 + disorder * random.uniform(-1, 1, width)
        terms += [(letter, [qubit], strength * factors[qubit]) for qubit in range(width)]
    for edge in edges:
        factor = 1 + disorder * random.uniform(-1, 1)
        terms += [(2 * letter, edge, strength * factor) for letter, strength in couplings.items()]
    return SparsePauliOp.from_sparse_list(terms, width)


def ising(edges, x, z=0.0, **options):
    return spins(edges, {"Z": 1}, {"X": x, "Z": z} if z else {"X": x}, **options)


def power_law(sites, power):
    edges = list(combinations(range(sites), 2))
    couplings = bonds(edges, sites, weights=[1 / (right - left) ** power for left, right in edges])
    return spins(edges, {}, {"X": 1}) + couplings


def xxz(edges, weight, **options):
    return spins(edges, {"X": 1, "Y": 1, "Z": weight}, {}, **options)


def hubbard(sites, repulsion, *, interleaved=False):
    """A chain by Jordan and Wigner, with one spin after the other or with both on each site."""
    terms = []
    for left, _ in chain(sites):
        for spin, letter in ((0, "X"), (0, "Y"), (1, "X"), (1, "Y")):
            first = 2 * left + spin if interleaved else left + spin * sites
            label = f"{letter}Z{letter}" if interleaved else 2 * letter
            terms.append((label, range(first, first + len(label)), -0.5))
    for site in range(sites):
        up, down = (2 * site, 2 * site + 1) if interleaved else (site, site + sites)
        terms += [("ZZ", [up, down], repulsion / 4)]
        terms += [("Z", [qubit], -repulsion / 4) for qubit in (up, down)]
    return SparsePauliOp.from_sparse_list(terms, 2 * sites)


# Each case is a Hamiltonian, the formula's order, the number of steps and their length.
SIMULATED = {
    "Ising chain, X 0.9045, Z 0.809": (ising(chain(18), 0.9045, 0.809), 2, 20, 0.25),
    "The same, long steps": (ising(chain(18), 0.9045, 0.809), 2, 10, 0.5),
    "The same, disordered": (ising(chain(18), 0.9045, 0.809, disorder=0.8), 1, 20, 0.1),
    "XXZ chain, ZZ 2": (xxz(chain(18), 2), 2, 20, 0.1),
    "XXZ chain, ZZ 2, disordered": (xxz(chain(18), 2, disorder=0.5), 2, 20, 0.1),
    "Heisenberg ladder": (xxz(grid(9, 2), 1), 1, 20, 0.05),
    "Ising ladder, X 1, Z 0.5": (ising(grid(9, 2), 1, 0.5), 2, 15, 0.2),
    "Ising on heavy-hex, X 1": (ising(heavy_hex(3), 1), 2, 15, 0.2),
    "Ising on 4x5, X 2": (ising(grid(4, 5), 2), 2, 12, 1 / 6),
    "Ising on a 4x5 torus, X 2": (ising(grid(4, 5, periodic=True), 2), 2, 12, 1 / 6),
    "Ising on 3x6, X 1, disordered": (ising(grid(3, 6), 1, disorder=0.5), 1, 20, 0.1),
    "Hubbard chain, U 4": (hubbard(9, 4), 2, 15, 0.2),
    "Hubbard chain, U 2, spins interleaved": (hubbard(9, 2, interleaved=True), 1, 20, 0.1),
    "Ising on a 3x6 torus, X 1.5": (ising(grid(3, 6, periodic=True), 1.5), 4, 5, 0.3),
}

# The uncertainty's constants were chosen on the cases above, before these were first run.
HELD_OUT = {
    "Ising on a twisted torus, X 2": (ising(circulant(18, 1, 5), 2), 2, 20, 0.25),
    "Ising on a triangular torus, X 1.5": (ising(circulant(18, 1, 4, 5), 1.5), 2, 10, 0.1),
    "Heisenberg on 3x6": (xxz(grid(3, 6), 1), 2, 10, 0.1),
    "XY on a twisted torus": (spins(circulant(18, 1, 5), {"X": 1, "Y": 1}, {}), 1, 20, 0.03),
    "Heisenberg chain, strongly disordered": (
        spins(chain(18), dict.fromkeys("XYZ", 0.25), {"Z": 1}, disorder=3),
        2,
        30,
        0.3,
    ),
    "Ising chain, couplings as distance^-1.5": (power_law(18, 1.5), 2, 15, 0.15),
    "Heisenberg chain, bond by bond": (xxz(sorted(chain(18)), 1), 1, 30, 0.05),
    "Hubbard chain, U 8": (hubbard(9, 8), 1, 20, 0.1),
    "Ising on a graph of degree 3": (ising(circulant(18, 1) + CHORDS, 0.7, 0.3), 2, 20, 0.2),
    "Ising chain, X 0.1, Z 0.05": (ising(chain(18), 0.1, 0.05), 2, 30, 0.5),
}

# Free fermions give these losses exactly.
FREE = {
    "Ising chain, X 1": (transverse_chain([1.0] * 60), 2, 6, 1 / 3),
    "The same, for longer": (transverse_chain([1.0] * 60), 2, 50, 0.2),
    "Ising chain, X 1 and then X 2": (transverse_chain([1.0] * 30 + [2.0] * 30), 2, 6, 0.25),
    "Ising chain, X from 0.5 to 1.5": (
        transverse_chain(np.random.default_rng(0).uniform(0.5, 1.5, 60).tolist()),
        2,
        6,
        1 / 3,
    ),
    "Ising chain, X 0.7": (transverse_chain([0.7] * 60), 1, 30, 0.1),
}

WIDE = {
    "Ising chain, X 0.9045, Z 0.809": (ising(chain(100), 0.9045, 0.809), 2, 20, 0.25),
    "Ising on heavy-hex, X 1": (ising(heavy_hex(7), 1), 2, 12, 0.15),
    "Ising on a 7x8 torus, X 2": (ising(grid(7, 8, periodic=True), 2), 2, 20, 0.25),
    "XXZ chain, ZZ 2": (xxz(chain(50), 2), 2, 20, 0.1),
    "Hubbard chain, U 4": (hubbard(30, 4), 2, 30, 0.2),
}

RAMPS = [
    ("Chain of 7", chain(7), 2, 50, 0.1),
    ("Chain of 8", chain(8), 1, 40, 0.25),
    ("3x3", grid(3, 3), 2, 30, 0.1),
    ("Ladder of 10", grid(5, 2), 2, 20, 0.15),
    ("Ladder of 10", grid(5, 2), 1, 40, 0.1),
    ("Chain of 50", chain(50), 2, 40, 0.1),
    ("7x7", grid(7, 7), 2, 40, 0.1),
]


def gate_of(hamiltonian, order, steps, length):
    return evolution(hamiltonian, steps * length, order, steps)


def whole_loss(case):
    """By free fermions, or from one random state on the whole, which is good to about 0.5%."""
    hamiltonian, _, steps, length = case
    if hamiltonian.num_qubits > 20:
        return process_loss(gate_of(*case).definition, hamiltonian, steps * length)
    return sampled_loss(Dynamics((Problem(as_layering(gate_of(*case))),)), 1, seed=99).value


def heading(name, case):
    hamiltonian, order, steps, length = case
    return f"| {name} | {hamiltonian.num_qubits} | {steps} of {length:.3g}, order {order} |"


def annealing(edges, order, steps, length):
    """From a field X to bonds ZZ, linearly."""
    field, couplings = spins(edges, {}, {"X": 1}), spins(edges, {"Z": 1}, {})
    shares = (np.arange(steps) + 0.5) / steps
    return [evolution([(1 - s) * field, s * couplings], length, order) for s in shares]


def report():
    report_patches()
    report_wide_circuits()
    report_ramps()


def report_patches():
    print(f"| System | Qubits | Steps | -ln F | From patches of {PATCH_SIZE} | Miss |")
    print("|---|---|---|---|---|---|")
    for name, case in (SIMULATED | FREE | HELD_OUT).items():
        true, found = (
            whole_loss(case),
            qr.trotter_error(gate_of(*case)).fidelity(max_qubits=PATCH_SIZE),
        )
        cells = f"{true:.3g} | {found.loss:.3g} ± {found.loss_uncertainty:.2g}"
        print(f"{heading(name, case)} {cells} | {found.loss / true - 1:+.0%} |", flush=True)


def report_wide_circuits():
    print("\n| System | Qubits | Steps | Fidelity | -ln F | Equivalent gate error | Seconds |")
    print("|---|---|---|---|---|---|---|")
    for name, case in WIDE.items():
        start = time.process_time()
        found = qr.trotter_error(gate_of(*case)).fidelity()
        cells = (
            f"{found.value:.3g} | {found.loss:.3g} ± {found.loss_uncertainty:.2g} | "
            f"{found.equivalent_gate_error:.2g} | {time.process_time() - start:.1f}"
        )
        print(f"{heading(name, case)} {cells} |", flush=True)


def report_ramps():
    print("\n| Ramp | Steps | `bound` | Over the error | Commutator bound | Seconds |")
    print("|---|---|---|---|---|---|")
    for name, edges, order, steps, length in RAMPS:
        ramp, start = annealing(edges, order, steps, length), time.process_time()
        error = qr.trotter_error(ramp)
        bound, seconds = error.bound, time.process_time() - start
        ratio = f"{bound / error.estimate():.1f}" if error.kicked.num_qubits <= 10 else ""
        cells = f"{bound:.3g} | {ratio} | {error.commutator_bound:.3g} | {seconds:.1f}"
        print(f"| {name} | {steps} of {length}, order {order} | {cells} |", flush=True)


if __name__ == "__main__":
    report()
