"""What a circuit costs: its two-qubit gates, as the list of the pairs that they act on in turn."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ForLoopOp
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import UnrollForLoops

from qiskit_replica.circuits.building import require_gates
from qiskit_replica.circuits.gate_counts import GATES_OF_ANY_BLOCK
from qiskit_replica.exceptions import ReplicaError

Pair: TypeAlias = tuple[int, int]

Measure: TypeAlias = Callable[[Sequence[Pair]], int]
"""``gate_count`` or ``gate_depth``. A plan's cost is the sum of those of its layers."""

PAIR_ROTATIONS = frozenset(("rxx", "ryy", "rzz", "rzx"))
"""The gates that take two CX, and that some devices run as one."""


def gate_count(pairs: Sequence[Pair]) -> int:
    """How many gates there are."""
    return len(pairs)


def gate_depth(pairs: Sequence[Pair]) -> int:
    """The most gates that follow one another along the wires."""
    depths: dict[int, int] = defaultdict(int)
    for first, second in pairs:
        depths[first] = depths[second] = max(depths[first], depths[second]) + 1
    return max(depths.values(), default=0)


def merged_count(pairs: Sequence[Pair]) -> int:
    """The gates that are left if each run on one pair takes no more than any unitary does."""
    runs: dict[int, int] = {}
    lengths: Counter[int] = Counter()
    for number, (first, second) in enumerate(pairs):
        if first not in runs or runs[first] != runs.get(second):
            runs[first] = runs[second] = number
        lengths[runs[first]] += 1
    return sum(min(length, GATES_OF_ANY_BLOCK) for length in lengths.values())


def cx_pairs(circuit: QuantumCircuit) -> list[Pair]:
    """The qubits of each CX gate in turn, when the circuit is translated without optimisation.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.rzz(0.1, 0, 2), circuit.cz(1, 2)
    >>> cx_pairs(circuit)
    [(0, 2), (0, 2), (1, 2)]
    """
    basic = in_cx_gates(circuit)
    require_gates(pair_counts(basic).total())
    return gate_pairs(UnrollForLoops()(basic) if basic.has_control_flow_op() else basic)


def gate_pairs(circuit: QuantumCircuit) -> list[Pair]:
    """The qubits of each two-qubit gate in turn, in a circuit that has no loops."""
    return [pair for pair, _ in _counted_pairs(circuit, range(circuit.num_qubits))]


def pair_counts(circuit: QuantumCircuit) -> Counter[Pair]:
    """The two-qubit gates on each pair, counted without writing loops out."""
    counts: Counter[Pair] = Counter()
    for pair, count in _counted_pairs(circuit, range(circuit.num_qubits)):
        counts[pair] += count
    return counts


def in_cx_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit in CX and one-qubit gates, without optimisation."""
    try:
        return transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    except TranspilerError as error:
        raise ReplicaError(
            f"The circuit's two-qubit gates cannot be counted, as Qiskit cannot translate it to cx "
            f"and u. Give each gate a definition.\n{error}"
        ) from None


def _counted_pairs(circuit: QuantumCircuit, labels: Sequence[int]) -> Iterator[tuple[Pair, int]]:
    """Each two-qubit gate, and how often the loops around it run."""
    label_of = dict(zip(circuit.qubits, labels, strict=True))
    for gate in circuit.data:
        if gate.is_control_flow():
            operation, inner = gate.operation, [label_of[qubit] for qubit in gate.qubits]
            repeats = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
            for body in operation.blocks:
                yield from ((pair, repeats * count) for pair, count in _counted_pairs(body, inner))
        elif len(gate.qubits) == 2 and not gate.is_directive():
            yield (label_of[gate.qubits[0]], label_of[gate.qubits[1]]), 1
