"""A circuit in a device's own gates, on its own pairs, with the same unitary up to rounding.

Qiskit's own handling of two-qubit blocks rounds small angles away. So each is merged here, and
written from its Weyl decomposition ``K1 exp(i (a XX + b YY + c ZZ)) K2``. All other passes are
Qiskit's.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import (
    PassManager,
    TransformationPass,
    TranspilerError,
    generate_preset_pass_manager,
    passes,
)

from qiskit_replica._options import option
from qiskit_replica.circuits.gate_counts import block_cost
from qiskit_replica.circuits.periods.rebuilt.blocks import weyl_parts
from qiskit_replica.design.devices.device import Device, PairGate
from qiskit_replica.design.formulas.block_gates import block_gates
from qiskit_replica.design.formulas.costs import gate_count, gate_depth, gate_pairs
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Pauli

_NO_ANGLE = 1e-12
"""A coupling this near 0 or a CZ's is taken for that. Qiskit drops one-qubit angles as small."""

_ROUTED_GATES, _MOST_ROUTINGS = 4000, 8
"""Qiskit's router is tried with as many seeds as make up so many gates, and at most so many."""


class Native(NamedTuple):
    """A circuit that a device runs, and a bound on how far writing it has moved the unitary."""

    circuit: QuantumCircuit
    rounding: float


def for_device(circuit: QuantumCircuit, device: Device, places: tuple[int, ...] | None) -> Native:
    """The circuit on a device, with its qubits starting on ``places`` if those are given."""
    if places is not None:
        spare = [qubit for qubit in range(device.target.num_qubits) if qubit not in places]
        places = (*places, *spare)[: circuit.num_qubits]
    tries = 1 if places else min(_MOST_ROUTINGS, 1 + _ROUTED_GATES // max(1, circuit.size()))
    try:
        found = [_written(circuit, device, places, seed) for seed in range(tries)]
    except TranspilerError as error:
        raise ReplicaError(
            f"Qiskit cannot write the circuit in the device's gates, "
            f"{', '.join(sorted(device.target.operation_names))}. Give a {option('backend')} with "
            f"a universal set.\n{error}"
        ) from None
    if len(found) == 1:
        return found[0]
    pairs = [gate_pairs(native.circuit) for native in found]
    return found[min(range(tries), key=lambda k: (gate_count(pairs[k]), gate_depth(pairs[k])))]


def _written(
    circuit: QuantumCircuit, device: Device, places: tuple[int, ...] | None, seed: int
) -> Native:
    # Of level 3 only the layout and the routing stay, which move gates and change none.
    manager = generate_preset_pass_manager(
        3,
        coupling_map=device.coupling_map(),
        initial_layout=places and list(places),
        layout_method=None if places else "sabre",
        seed_transpiler=seed,
    )
    standard = [*get_standard_gate_name_mapping(), "unitary", "barrier"]
    manager.init = PassManager(
        [
            passes.UnrollForLoops(),
            passes.HighLevelSynthesis(
                basis_gates=standard,
                equivalence_library=SessionEquivalenceLibrary,
                qubits_initially_zero=False,
            ),
            passes.Unroll3qOrMore(),
            passes.ElidePermutations(),
            *([] if places else [_BlockMerger()]),
        ]
    )
    manager.post_routing = None if places else device.improving_layout()
    writer = _BlockWriter(device)
    manager.pre_translation = PassManager([_BlockMerger(), writer])
    manager.translation = device.translation()
    manager.optimization = PassManager(passes.Optimize1qGatesDecomposition(target=device.target))
    manager.scheduling = None
    written = manager.run(circuit)
    return Native(written, writer.rounding + _NO_ANGLE * (circuit.size() + written.size()))


class _BlockMerger(TransformationPass):
    """Makes each run of gates on a pair one matrix. Qiskit's pass drops those near the identity."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for run in dag.collect_2q_runs():
            pair, matrix = next(node.qargs for node in run if len(node.qargs) == 2), np.eye(4)
            for node in run:
                places = tuple(map(pair.index, node.qargs))
                matrix = _on_pair(node.matrix.tobytes(), places) @ matrix
            gate = UnitaryGate(matrix, check_input=False, num_qubits=2)
            dag.replace_block_with_op(run, gate, {pair[0]: 0, pair[1]: 1}, cycle_check=False)
        return dag


@lru_cache(maxsize=4096)
def _on_pair(content: bytes, places: tuple[int, ...]) -> Array:
    """A gate's matrix on some of two qubits, as one on both."""
    matrix = np.frombuffer(content, complex).reshape(2 ** len(places), -1)
    if len(places) == 1:
        matrix = np.kron(np.eye(2), matrix)
    order = [0, 2, 1, 3] if places[0] else [0, 1, 2, 3]
    return np.asarray(matrix[order][:, order])


class _BlockWriter(TransformationPass):
    """Writes each two-qubit gate in the fewest gates that its pair has.

    Attributes:
        rounding: The sum of the distances between the gates and what was written for them.
    """

    def __init__(self, device: Device) -> None:
        super().__init__()
        self._device, self.rounding = device, 0.0

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.two_qubit_ops():
            if node.is_control_flow() or node.is_parameterized():
                continue
            first, second = sorted(dag.find_bit(qubit).index for qubit in node.qargs)
            links = sorted(self._device.links[first, second], key=_preference)
            kinds = tuple(link.is_rotation for link in links)
            block, distance = _block(node.op.to_matrix().astype(complex).tobytes(), kinds)
            dag.substitute_node_with_dag(node, block)
            self.rounding += distance
        return dag


def _preference(link: PairGate) -> tuple[float, bool]:
    return math.inf if link.loss is None else link.loss, not link.is_rotation


@lru_cache(maxsize=4096)
def _block(content: bytes, kinds: tuple[bool, ...]) -> tuple[DAGCircuit, float]:
    """A matrix in the fewest gates, and their distance from it.

    ``kinds`` says whether each gate of the pair is a rotation, with the best first.
    """
    matrix = np.frombuffer(content, complex).reshape(4, 4)
    parts = weyl_parts(matrix)
    angles = zip("XYZ", (parts.a, parts.b, parts.c), strict=True)
    couplings = {letter: angle for letter, angle in angles if abs(angle) > _NO_ANGLE}
    is_cz = len(couplings) == 1 and abs(parts.a - math.pi / 4) < _NO_ANGLE

    def count(is_rotation: bool) -> int:
        return 1 if is_cz else block_cost(len(couplings), has_rotations=is_rotation)

    block = QuantumCircuit(2, global_phase=parts.global_phase)
    block.unitary(parts.K2r, 0)
    block.unitary(parts.K2l, 1)
    if min(kinds, key=count):
        _append_rotations(block, couplings)
    elif is_cz:
        _append_cz(block)
    elif couplings:
        strings: dict[int, Pauli] = {
            row: ((0, letter), (1, letter)) for row, letter in enumerate(couplings)
        }
        sizes = list(couplings.values())
        for name, qubits, row, factor in block_gates(strings, None):
            angle = () if row is None else (-factor * sizes[row],)
            if name == "rxx":
                # As a rotation it might be translated to one that is out of order here.
                block.cx(0, 1)
                block.rx(*angle, 0)
                block.cx(0, 1)
            else:
                getattr(block, name)(*angle, *qubits)
    block.unitary(parts.K1r, 0)
    block.unitary(parts.K1l, 1)
    return circuit_to_dag(block), float(np.linalg.norm(Operator(block).data - matrix))


def _append_rotations(block: QuantumCircuit, couplings: dict[str, float]) -> None:
    """Each coupling as an ``rzz`` whose angle is from 0 to pi/2, as devices want it."""
    for letter, angle in couplings.items():
        to_z = QuantumCircuit(2)
        if letter == "X":
            to_z.h([0, 1])
        elif letter == "Y":
            to_z.sx([0, 1])
        if angle > 0:
            to_z.x(0)
        block.compose(to_z, inplace=True)
        block.rzz(min(2 * abs(angle), math.pi / 2), 0, 1)
        block.compose(to_z.inverse(), inplace=True)


def _append_cz(block: QuantumCircuit) -> None:
    """``exp(i pi/4 XX)``."""
    block.h([0, 1])
    block.cz(0, 1)
    block.sdg([0, 1])
    block.h([0, 1])
    block.global_phase += math.pi / 4
