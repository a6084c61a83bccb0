"""``qiskit-replica demo``: the main job on the kicked Ising circuit."""

from __future__ import annotations

from argparse import Namespace

from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

from qiskit_replica._display import Table, tables_of
from qiskit_replica.design.designer import design_circuit
from qiskit_replica.design.result import design_facts
from qiskit_replica.models import kicked_ising
from qiskit_replica.report.sections import (
    Section,
    error_section,
    hamiltonian_section,
    largest_terms,
)
from qiskit_replica.series.expansion import as_truncated_series
from qiskit_replica.series.synthesis import synthesize, synthesize_bch
from qiskit_replica.trotter.error import trotter_error
from qiskit_replica.verification import verify


def run(_: Namespace) -> Section:
    """A design for a device, a ring that Aer can check, and a lattice that it cannot."""
    sections = {"design": _design(), "ring": _ring(), "heavy_hex": _heavy_hex()}
    tables = [table for section in sections.values() for table in section.tables]
    return Section(tables, {name: section.facts for name, section in sections.items()})


def _design() -> Section:
    lattice = CouplingMap.from_line(8, bidirectional=False)
    circuit = QuantumCircuit(lattice.size())
    for _ in range(20):
        circuit.rx(0.1, circuit.qubits)
        circuit.rzz(0.2, *zip(*lattice, strict=True))
        circuit.rx(0.1, circuit.qubits)
    backend = GenericBackendV2(lattice.size(), coupling_map=lattice, seed=1)
    fidelity = trotter_error(circuit).fidelity().value
    design = design_circuit(circuit, fidelity=fidelity, backend=backend)
    heading = Table("The accuracy of 20 Strang steps from fewer gates, on a made-up device", [])
    return Section([heading, *tables_of(design)], design_facts(design))


def _ring() -> Section:
    kicked = kicked_ising(CouplingMap.from_ring(8), coupling=0.6, field=0.05)
    title = "One period of the kicked Ising ring: 8 qubits, J = 0.6, h = 0.05"
    heading = Table(title, [], notes=["U = exp(-i J sum ZZ) exp(-i h sum (0.8 X + 0.6 Z))"])
    expansions = [synthesize(kicked, order) for order in range(1, 6)]
    hamiltonian = as_truncated_series(expansions[-1]).hamiltonian
    leading = largest_terms("Its Floquet Hamiltonian begins", hamiltonian)
    rows = [
        (
            expansion.order,
            verify(kicked, expansion).distance,
            expansion.error_bound,
            verify(kicked, synthesize_bch(kicked, expansion.order + 1)).distance,
        )
        for expansion in expansions
    ]
    header = "order", "Aer distance", "certificate", "plain BCH"
    note = "BCH is taken to one total order more, so that it has the same powers of the kick."
    distances = Table("Distance of exp(-i H_F) from the gates", rows, header, [note])
    error = error_section(trotter_error(kicked))
    keys = "order", "distance", "error_bound", "bch_distance"
    facts = {
        "largest_terms": leading.facts,
        "orders": [dict(zip(keys, row, strict=True)) for row in rows],
        "trotter_error": error.facts,
    }
    return Section([heading, *leading.tables, distances, *error.tables], facts)


def _heavy_hex() -> Section:
    lattice = CouplingMap.from_heavy_hex(7)
    kicked = kicked_ising(lattice, coupling=0.1, field=0.01, phase=0.5, reps=20)
    heading = Table("Beyond simulation: 20 Strang steps on heavy-hex, J = 0.1, h = 0.01", [])
    hamiltonian = hamiltonian_section(as_truncated_series(synthesize(kicked, 4)))
    error = error_section(trotter_error(kicked))
    facts = {
        "num_qubits": kicked.num_qubits,
        "hamiltonian": hamiltonian.facts,
        "trotter_error": error.facts,
    }
    return Section([heading, *hamiltonian.tables, *error.tables], facts)
