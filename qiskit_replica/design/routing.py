"""Putting an experiment on the pairs of qubits that its original couples."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import rustworkx
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, TranspilerError, generate_preset_pass_manager

from qiskit_replica.circuits.reading.layouts import sorting_swaps
from qiskit_replica.design.formulas.costs import Pair
from qiskit_replica.exceptions import ReplicaError


def without_swap_gates(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
    """The circuit with its swaps left out, and the qubit that then holds each qubit's state.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.swap(0, 1), circuit.x(0)
    >>> plain, holders = without_swap_gates(circuit)
    >>> plain.find_bit(plain[0].qubits[0]).index, holders
    (1, [1, 0])
    """
    plain, holders = circuit.copy_empty_like(), list(range(circuit.num_qubits))
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if gate.is_standard_gate() and gate.name == "swap":
            holders[qubits[0]], holders[qubits[1]] = holders[qubits[1]], holders[qubits[0]]
        else:
            plain.append(gate.operation, [holders[qubit] for qubit in qubits])
    return plain, holders


def routed(
    circuit: QuantumCircuit, pairs: Collection[Pair], places: Sequence[int], width: int
) -> QuantumCircuit:
    """A circuit that starts on some of ``width`` qubits, with swaps and no other change."""
    device = CouplingMap()
    for qubit in range(width):
        device.add_physical_qubit(qubit)
    for pair in sorted({*pairs, *(pair[::-1] for pair in pairs)}):
        device.add_edge(*pair)
    options = {"coupling_map": device, "initial_layout": list(places), "seed_transpiler": 0}
    manager = generate_preset_pass_manager(0, **options)
    # Level 0 leaves every rotation as it is, but its router does not look ahead.
    manager.routing = generate_preset_pass_manager(1, **options).routing
    try:
        return manager.run(circuit)
    except TranspilerError as error:
        raise ReplicaError(
            "The evolution needs gates between qubits that the circuit does not connect. Pass "
            f"a PauliEvolutionGate to design it on any pairs.\n{error}"
        ) from None


def restoring_swaps(pairs: Collection[Pair], moves: dict[int, int]) -> list[Pair]:
    """Swaps on some pairs that take the state of each qubit ``k`` to ``moves[k]``."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(len(moves)))
    graph.add_edges_from_no_data(sorted(pairs))
    try:
        return list(rustworkx.graph_token_swapper(graph, moves, seed=0))
    except rustworkx.InvalidMapping:
        # The original's swaps were in its layout alone, so there are no pairs to keep to.
        return sorting_swaps(sorted(moves, key=moves.__getitem__))
