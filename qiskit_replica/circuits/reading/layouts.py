"""The layouts of transpiled circuits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass, PassManager, TranspileLayout

from qiskit_replica.exceptions import ReplicaError


class Placement(NamedTuple):
    """Where the transpiler put the virtual qubits. Ancillas are numbered after them.

    Attributes:
        num_virtual: The width before transpiling.
        labels: For each physical qubit, the virtual qubit that starts on it.
        swaps: The swaps, by label, that undo the routing at the end of the circuit.
        transpiled: Whether the circuit has a layout.
    """

    num_virtual: int
    labels: list[int]
    swaps: list[tuple[int, int]]
    transpiled: bool = False

    @property
    def final_labels(self) -> list[int]:
        """For each physical qubit, the virtual qubit that ends on it."""
        sources = list(range(len(self.labels)))
        for first, second in self.swaps:
            sources[first], sources[second] = sources[second], sources[first]
        destinations = {source: label for label, source in enumerate(sources)}
        return [destinations[label] for label in self.labels]


def read_layout(circuit: QuantumCircuit) -> Placement:
    """The placement of a circuit, which is trivial if it has no layout.

    >>> read_layout(QuantumCircuit(2))
    Placement(num_virtual=2, labels=[0, 1], swaps=[], transpiled=False)
    """
    layout, width = circuit.layout, circuit.num_qubits
    if layout is None:
        return Placement(width, list(range(width)), [])
    starts = layout.initial_index_layout(filter_ancillas=False)
    if len(starts) != width:
        raise ReplicaError(
            f"The circuit has {width} qubits but its layout has {len(starts)}, so qubits were "
            "added after transpiling. Add them first, then transpile."
        )
    labels = [0] * width
    for virtual, physical in enumerate(starts):
        labels[physical] = virtual
    try:
        routing = layout.routing_permutation()
        num_virtual = len(layout.initial_index_layout(filter_ancillas=True))
    except TypeError:
        # Qiskit's OpenQASM 3 importer marks physical qubits by a layout that lacks both.
        routing, num_virtual = range(width), width
    swaps = sorting_swaps([labels[routing[physical]] for physical in starts])
    return Placement(num_virtual, labels, swaps, transpiled=True)


def sorting_swaps(sources: Sequence[int]) -> list[tuple[int, int]]:
    """Swaps that bring what is on qubit ``sources[k]`` to qubit ``k``.

    >>> sorting_swaps([1, 2, 0])
    [(0, 1), (1, 2)]
    """
    swaps = []
    seen = [False] * len(sources)
    for qubit in range(len(sources)):
        while not seen[qubit]:
            seen[qubit] = True
            if not seen[sources[qubit]]:
                swaps.append((qubit, sources[qubit]))
            qubit = sources[qubit]
    return swaps


def empty_part(circuit: QuantumCircuit, *, routed: bool) -> QuantumCircuit:
    """An empty circuit with the same qubits and layout, and the routing only if ``routed``.

    >>> empty_part(QuantumCircuit(2, global_phase=1), routed=False).global_phase
    0.0
    """
    part = circuit.copy_empty_like()
    part.global_phase = 0
    if circuit.layout is not None and not routed:
        return PassManager(_LayoutWriter(replace(circuit.layout, final_layout=None))).run(part)
    return part


class _LayoutWriter(AnalysisPass):
    """Has the pass manager give a circuit a layout, since ``QuantumCircuit.layout`` has no setter.

    A property set that is handed to ``run`` would not do: Qiskit 2.5 overwrites part of it.
    """

    def __init__(self, layout: TranspileLayout) -> None:
        super().__init__()
        self._written = layout

    def run(self, dag: DAGCircuit) -> None:
        self._written.write_into_property_set(self.property_set)
