"""Designs beside the textbook formulas and the peers: errors at equal gates, and certified gates.

Every error is that of the returned gates, run on Aer from a random state of 14 or 16 qubits, while
the fits see 8 or 10. A stage is one pass over all bonds, and a budget is what Strang takes for so
many stages. The peers get the better order of the two groups, and whole steps with at least as many
stages: up to 28 or 56. They are not charged for layers that a transpiler could merge.
"""

import math
import time
from itertools import permutations

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, random_statevector
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler import CouplingMap
from scipy.sparse.linalg import expm_multiply

import qiskit_replica as qr
from tests.benchmarks.rows import header, row
from tests.design.models import chain_edges, hubbard, ising, run_on_aer, xxz
from tests.truth.gates import cx_count

STAGES = 24, 48

OMELYAN_SCHEMES = "Omelyan2", "Omelyan4", "Malezic_Ostmeyer4", "Blanes_Moan6", "Malezic_Ostmeyer6"
"""The best of ``qiskit-omelyan`` for each number of stages up to 14. The others lose to these."""


def ring_edges(sites):
    return [*chain_edges(sites), (sites - 1, 0)]


def edges_of(coupling_map):
    return sorted({tuple(sorted(edge)) for edge in coupling_map.get_edges()})


def budget_models():
    chain, bonds = chain_edges(14), np.random.default_rng(3).uniform(0.5, 1.5, 13)
    hexagon = [*ring_edges(12), (0, 12), (2, 13), (6, 14), (8, 15)]
    return {
        "Ising chain, X 1": (ising(chain, 1.0), 6),
        "Ising chain, X 0.9045, Z 0.809": (ising(chain, 0.9045, 0.809), 6),
        "Ising chain, X 0.1, Z 0.05": (ising(chain, 0.1, 0.05), 12),
        "Heisenberg chain": (xxz(chain), 3),
        "XXZ chain, ZZ weight 2, bonds from 0.5 to 1.5": (xxz(chain, 2.0, bonds), 2),
        "Ising on a heavy hexagon with four legs, X 1": (ising(hexagon, 1.0), 5),
        "Ising on 4x4, X 2": (ising(edges_of(CouplingMap.from_grid(4, 4)), 2.0), 3),
    }


def tolerance_models():
    chain, ring = chain_edges(100), ring_edges(8)
    heavy_hex, grid = map(edges_of, (CouplingMap.from_heavy_hex(5), CouplingMap.from_grid(6, 6)))
    return {
        "Ising chain of 100, X 0.9045, Z 0.809": (ising(chain, 0.9045, 0.809), 5, 1e-2),
        "The same on a ring of 8": (ising(ring, 0.9045, 0.809), 10, 1e-3),
        "Ising ring of 8, X 0.1, Z 0.05": (ising(ring, 0.1, 0.05), 20, 1e-3),
        "Ising on `from_heavy_hex(5)`, X 1": (ising(heavy_hex, 1.0), 2, 1e-2),
        "Ising on 6x6, X 2": (ising(grid, 2.0), 1, 1e-2),
        "Heisenberg chain of 50, bond by bond": (xxz(chain_edges(50)), 2, 1e-2),
        "Hubbard chain of 4 sites, U 4": (hubbard(4), 5, 1e-3),
    }


class Truth:
    """A random state's distance from its exact evolution, after a circuit."""

    def __init__(self, hamiltonian, duration):
        self.start = random_statevector(2**hamiltonian.num_qubits, seed=0)
        generator = -1j * duration * hamiltonian.to_matrix(sparse=True)
        self.exact = expm_multiply(generator, self.start.data)

    def error(self, circuit):
        return np.linalg.norm(run_on_aer(circuit, self.start) - self.exact)


def two_groups(hamiltonian):
    """The X field and the rest, or the even and the odd bonds; and the CX of a pass over each."""
    terms, width = hamiltonian.to_sparse_list(), hamiltonian.num_qubits
    if any(letters == "X" for letters, _, _ in terms):
        sides, cx_per_term = [letters == "X" for letters, _, _ in terms], 2
    else:
        sides, cx_per_term = [min(qubits) % 2 == 0 for _, qubits, _ in terms], 1
    parts = [[t for t, s in zip(terms, sides, strict=True) if s == side] for side in (True, False)]
    costs = [cx_per_term * sum(len(qubits) == 2 for _, qubits, _ in part) for part in parts]
    return [SparsePauliOp.from_sparse_list(part, width) for part in parts], costs


def peer_error(truth, groups, duration, synthesis):
    """The error in the better order of the groups."""
    gates = (
        PauliEvolutionGate(list(g), duration, synthesis=synthesis) for g in permutations(groups)
    )
    return min(truth.error(gate.definition) for gate in gates)


def best_omelyan(truth, groups, duration, stages):
    import qiskit_omelyan

    errors = {}
    for name in OMELYAN_SCHEMES:
        scheme = getattr(qiskit_omelyan, name)
        synthesis = scheme(reps=math.ceil(stages / scheme().cycles))
        errors[name] = peer_error(truth, groups, duration, synthesis)
    name = min(errors, key=errors.get)
    return name, errors[name]


def timed_design(hamiltonian, duration, **goal):
    start = time.process_time()
    design = qr.design_circuit(PauliEvolutionGate(hamiltonian, duration), progress=False, **goal)
    return design, time.process_time() - start


def width_models():
    chain = ising(chain_edges(100), 0.9045, 0.809)
    heavy_hex = ising(edges_of(CouplingMap.from_heavy_hex(7)), 1.0)
    return [
        ("Ising chain of 100", chain, 5, "two_qubit_gates", 9_504),
        ("Ising on `from_heavy_hex(7)`", heavy_hex, 5, "two_qubit_gates", 12_672),
        ("Ising on `from_heavy_hex(7)`", heavy_hex, 2, "tolerance", 1e-2),
    ]


def budget_row(name, hamiltonian, duration, stages):
    truth, (groups, costs) = Truth(hamiltonian, duration), two_groups(hamiltonian)
    budget = stages * sum(costs) + min(costs)
    design, seconds = timed_design(hamiltonian, duration, two_qubit_gates=budget)
    circuit = design.to_circuit()
    assert cx_count(circuit) == design.two_qubit_gates <= budget
    ours = truth.error(circuit)
    strang = peer_error(truth, groups, duration, SuzukiTrotter(2, stages))
    suzuki = peer_error(truth, groups, duration, SuzukiTrotter(4, math.ceil(stages / 5)))
    scheme, omelyan = best_omelyan(truth, groups, duration, stages)
    errors = f"{strang:.2g}", f"{suzuki:.2g}", f"{omelyan:.2g} ({scheme})", f"{ours:.2g}"
    gain, took = f"{min(strang, suzuki) / ours:.0f}", f"{seconds:.1f}"
    row(name, duration, stages, f"{design.two_qubit_gates:,}", *errors, gain, took)


def tolerance_row(name, hamiltonian, duration, tolerance):
    design, seconds = timed_design(hamiltonian, duration, tolerance=tolerance)
    gates = design.two_qubit_gates
    assert cx_count(design.to_circuit()) == gates
    assert design.bound <= tolerance
    counts = f"{gates:,}", f"{design.bound:.2g}"
    formula = f"{design.steps} x {design.formula}"
    row(name, duration, f"{tolerance:g}", *counts, formula, f"{seconds:.1f}")


def width_row(name, hamiltonian, duration, goal, value):
    design, seconds = timed_design(hamiltonian, duration, **{goal: value})
    gates = f"{design.two_qubit_gates:,}"
    row(name, duration, f"`{goal}={value}`", gates, f"{seconds:.1f}")


RIVALS = "Strang", "Suzuki 4", "Best of `qiskit-omelyan`"

TABLES = {
    "budgets": (
        ("Model", "Time", "Stages", "CX", *RIVALS, "Design", "Gain on the textbook"),
        budget_row,
        [(name, *model, stages) for name, model in budget_models().items() for stages in STAGES],
    ),
    "tolerances": (
        ("Model", "Time", "Tolerance", "CX", "Bound", "Formula"),
        tolerance_row,
        [(name, *model) for name, model in tolerance_models().items()],
    ),
    "widths": (("Model", "Time", "Goal", "CX"), width_row, width_models()),
}
"""The columns of each table, what prints a row, and its arguments for each row."""

ROWS = {
    f"{table}/{number}": case
    for table, (_, _, cases) in TABLES.items()
    for number, case in enumerate(cases, 1)
}


def report(names):
    print("Times are the processor's, after compilation.\n")
    timed_design(ising(chain_edges(3), 1.0), 1, tolerance=1e-3)
    timed_design(ising(chain_edges(7), 1.0), 1, two_qubit_gates=24)
    for table, (columns, print_row, _) in TABLES.items():
        if cases := [ROWS[name] for name in names if name.startswith(f"{table}/")]:
            header(*columns, "Seconds")
            for case in cases:
                print_row(*case)
            print()
