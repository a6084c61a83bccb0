"""A user's experiment around another evolution, on the pairs of qubits that it couples."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property

import rustworkx
from qiskit import QuantumCircuit
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.circuits.reading.gates.inert import with_plain_measurements
from qiskit_replica.circuits.reading.layouts import empty_part, read_layout, sorting_swaps
from qiskit_replica.design.devices.device import two_way_map
from qiskit_replica.design.formulas.block_gates import Couplings, ladder_links
from qiskit_replica.design.formulas.costs import Pair, cx_pairs, in_cx_gates, pair_counts
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.terms import Terms


class Rebuilder:
    """Puts a user's preparation, readout and measurements around another evolution.

    Args:
        source: The user's circuit.
        experiment: Its parts.
        target: The terms of its evolution.

    Attributes:
        pairs: The circuit's CX gates on each pair of its qubits.
        end_pairs: The qubits of each CX gate of the preparation and the readout.
    """

    def __init__(self, source: QuantumCircuit, experiment: Experiment, target: Terms) -> None:
        self._source, self._experiment, self._target = source, experiment, target
        self._placement = read_layout(source)
        self.pairs = pair_counts(in_cx_gates(with_plain_measurements(source)))
        self._readout, self._holders = _without_swap_gates(experiment.readout)
        self._holders += range(experiment.layering.num_qubits, source.num_qubits)
        self.end_pairs = [*cx_pairs(experiment.preparation), *cx_pairs(self._readout)]

    @cached_property
    def couplings(self) -> Couplings | None:
        """The pairs that the original couples, by the virtual qubits that start on them.

        It is ``None`` if a term, the preparation or the readout needs another, and so routing.
        """
        labels = self._placement.labels
        couplings = frozenset(frozenset(labels[qubit] for qubit in pair) for pair in self.pairs)
        if not couplings.issuperset(map(frozenset, self.end_pairs)):
            return None
        strings = (pauli for pauli, _ in self._target.pairs())
        is_linked = all(ladder_links(pauli, couplings) is not None for pauli in strings)
        return couplings if is_linked else None

    @property
    def needs_no_swaps(self) -> bool:
        """Whether another evolution can stand in the original's place as it is."""
        is_moved = self._restores_qubits and self._holders != sorted(self._holders)
        return self.couplings is not None and not is_moved

    @property
    def routing_notes(self) -> list[str]:
        """What a user should know if the new evolution has been routed."""
        if self.couplings is not None:
            return []
        if self._restores_qubits:
            return ["It was routed anew on the original's pairs. Its qubits end where they did."]
        return [
            "It was routed anew on the original's pairs. The measurements follow their qubits, and "
            "the circuit's layout says where these end."
        ]

    @cached_property
    def _restores_qubits(self) -> bool:
        """Whether neither a layout nor measurements could say that qubits end elsewhere."""
        is_moved = self._holders != sorted(self._holders)
        measured = {self._holders[qubit] for qubit, _ in self._experiment.measurements}
        coupled = {self._placement.labels[qubit] for pair in self.pairs for qubit in pair}
        is_measured = measured >= coupled.intersection(self._target.active_qubits.tolist())
        return not is_measured and (is_moved or not self._placement.transpiled)

    def around(self, evolution: QuantumCircuit) -> QuantumCircuit:
        """The same experiment with another evolution, each qubit starting where it did."""
        source, labels = self._source, self._placement.labels
        places, width = sorted(range(len(labels)), key=labels.__getitem__), evolution.num_qubits
        virtual = self._joined(width, evolution, self._readout)
        circuit, ends = empty_part(source, routed=not self._placement.swaps), places
        if self.couplings is not None:
            circuit.compose(virtual, places[:width], inplace=True)
        else:
            moved = _routed(virtual, self.pairs, places[:width], source.num_qubits)
            ends = [moved.layout.routing_permutation()[place] for place in places]
            circuit = circuit.compose(moved) if self._restores_qubits else moved
        ends = [ends[holder] for holder in self._holders]
        if self._restores_qubits:
            for pair in _restoring_swaps(self.pairs, dict(zip(ends, places, strict=True))):
                circuit.swap(*pair)
            ends = places
        return self._finished(circuit, ends)

    def unplaced(self, evolution: QuantumCircuit) -> QuantumCircuit:
        """The same experiment with another evolution, on the qubits from before any transpiling."""
        experiment = self._experiment
        ends = experiment.before, experiment.after
        used = [end.find_bit(qubit).index for end in ends for gate in end for qubit in gate.qubits]
        used += [qubit for qubit, _ in experiment.measurements]
        width = max(evolution.num_qubits, 1 + max(used, default=0))
        return self._finished(self._joined(width, evolution, experiment.readout), range(width))

    def _joined(self, width: int, *parts: QuantumCircuit) -> QuantumCircuit:
        """The preparation and some further parts, with the original's classical bits."""
        source = self._source
        circuit = QuantumCircuit(width, name=source.name, metadata=dict(source.metadata))
        circuit.add_bits(source.clbits)
        for register in source.cregs:
            circuit.add_register(register)
        for part in self._experiment.preparation, *parts:
            circuit.compose(part, range(part.num_qubits), inplace=True)
        return circuit

    def _finished(self, circuit: QuantumCircuit, ends: Sequence[int]) -> QuantumCircuit:
        """The circuit with the spectators' gates and all measurements, where the qubits end."""
        experiment, width = self._experiment, self._experiment.layering.num_qubits
        for end in experiment.before, experiment.after:
            for gate in end.data:
                qubits = [end.find_bit(qubit).index for qubit in gate.qubits]
                if max(qubits, default=0) >= width:
                    circuit.append(gate.operation, [ends[qubit] for qubit in qubits])
        for qubit, clbit in experiment.measurements:
            circuit.measure(ends[qubit], clbit)
        return circuit


def _without_swap_gates(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
    """The circuit with its swaps left out, and the qubit that then holds each qubit's state.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.swap(0, 1), circuit.x(0)
    >>> plain, holders = _without_swap_gates(circuit)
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


def _routed(
    circuit: QuantumCircuit, pairs: Collection[Pair], places: Sequence[int], width: int
) -> QuantumCircuit:
    """A circuit that starts on some of ``width`` qubits, with swaps and no other change."""
    device = two_way_map(pairs, width)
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


def _restoring_swaps(pairs: Collection[Pair], moves: dict[int, int]) -> list[Pair]:
    """Swaps on some pairs that take the state of each qubit ``k`` to ``moves[k]``."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(len(moves)))
    graph.add_edges_from_no_data(sorted(pairs))
    try:
        return list(rustworkx.graph_token_swapper(graph, moves, seed=0))
    except rustworkx.InvalidMapping:
        # The original's swaps were in its layout alone, so there are no pairs to keep to.
        return sorting_swaps(sorted(moves, key=moves.__getitem__))
