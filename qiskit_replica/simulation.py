"""Running real gates on Aer, and their distance from an exact evolution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, BoxOp, ForLoopOp
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from qiskit_replica.circuits.building import period_circuit, repeated
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.circuits.reading.gates.inert import (
    is_ignored,
    is_measurement,
    with_plain_measurements,
)
from qiskit_replica.circuits.reading.gates.modifiers import annotated_definition
from qiskit_replica.circuits.reading.layouts import read_layout
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import (
    MAX_MATRIX_QUBITS,
    Evolution,
    exponential,
    krylov_norm,
    matrix_norm,
    sparse_matrix,
)
from qiskit_replica.pauli.terms import EPSILON, Terms

MAX_STATE_QUBITS = 20
"""The widest circuit that is run on state vectors."""

MAX_SIMULATED_GATES = 2_000_000
"""The longest circuit that is written out for Aer. It limits time and memory, not accuracy."""

# The rounding that a simulated distance is allowed: this much for each gate, with the exponential
# and the norm counted as a few gates more. Too little fails a right answer in verify, and too
# much passes an answer that is wrong by that much.
_ROUNDING_PER_GATE = 64 * EPSILON
_GATES_FOR_THE_NORM = 16

_AER_GATES = frozenset("id x y z h s sdg sx sxdg p u rx ry rz cx cz swap rxx ryy rzz rzx".split())  # noqa: SIM905


def plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit in gates that Aer knows, on its virtual qubits and with its routing undone.

    The transpiler would do this too, but it goes by the names of gates and drops tiny rotations.
    """
    placement, plain = read_layout(circuit), QuantumCircuit(circuit.num_qubits)
    _append_plain(with_plain_measurements(circuit), placement.labels, plain)
    for pair in placement.swaps:
        plain.swap(*pair)
    used = {qubit for gate in plain.data for qubit in gate.qubits}
    kept = [q for k, q in enumerate(plain.qubits) if k < placement.num_virtual or q in used]
    narrow = QuantumCircuit(kept, global_phase=plain.global_phase)
    for gate in plain.data:
        narrow.append(gate, copy=False)
    return narrow


def _append_plain(circuit: QuantumCircuit, qubits: Sequence[int], plain: QuantumCircuit) -> None:
    plain.global_phase += circuit.global_phase
    for gate in circuit.data:
        operation, where = gate.operation, [qubits[circuit.find_bit(q).index] for q in gate.qubits]
        if (gate.is_standard_gate() and gate.name in _AER_GATES) or isinstance(
            operation, UnitaryGate
        ):
            plain.append(operation, where, copy=False)
        elif isinstance(operation, ForLoopOp):
            values, variable, body = operation.params
            for value in values:
                bound = (
                    body.assign_parameters({variable: value})
                    if variable in body.parameters
                    else body
                )
                _append_plain(bound, where, plain)
        elif isinstance(operation, BoxOp):
            _append_plain(operation.body, where, plain)
        elif isinstance(operation, AnnotatedOperation):
            _append_plain(annotated_definition(operation), where, plain)
        elif getattr(operation, "definition", None) is not None:
            _append_plain(operation.definition, where, plain)
        elif not (is_ignored(gate) or is_measurement(gate)):
            plain.unitary(Operator(operation), where)


class AerCircuit:
    """The unitary ``exp(-i identity_angle) period**reps``, where the period is in plain gates.

    Attributes:
        num_qubits: The width.
        builds_unitary: Whether Aer builds the period's matrix, or else runs state vectors.
        rounding: How far rounding may move a distance.
    """

    def __init__(self, period: QuantumCircuit, reps: int = 1, identity_angle: float = 0.0) -> None:
        self.num_qubits = period.num_qubits
        self.builds_unitary = self.num_qubits <= MAX_MATRIX_QUBITS
        # A narrow period is simulated once, and its matrix is raised to the power.
        require_simulable(self.num_qubits, len(period) * (1 if self.builds_unitary else reps))
        self._period, self._reps, self._identity_angle = period, reps, identity_angle
        self.rounding = _ROUNDING_PER_GATE * (len(period) * reps + _GATES_FOR_THE_NORM)

    @classmethod
    def from_layering(cls, layering: Layering) -> AerCircuit:
        """The exact gates of some layers."""
        require_simulable(layering.num_qubits, len(layering.terms))
        return cls(period_circuit(layering), layering.reps, layering.identity_angle)

    def evolve(self, state: Array, *, backwards: bool = False) -> Array:
        """Run one state through Aer's statevector simulator."""
        from qiskit_aer.library import SaveStatevector, SetStatevector

        gates, length = self._inverse if backwards else self._whole, np.linalg.norm(state)
        if length == 0:
            return state
        circuit = QuantumCircuit(self.num_qubits)
        circuit.append(SetStatevector(state / length), circuit.qubits)
        circuit.compose(gates, inplace=True, copy=False)
        circuit.append(SaveStatevector(self.num_qubits), circuit.qubits)
        # Setting a state overwrites the phase that Aer has already applied.
        scale = length * np.exp(1j * circuit.global_phase)
        circuit.global_phase = 0
        return np.asarray(_run_on_aer(circuit, "statevector").get_statevector().data * scale)

    def distance(self, generator: Terms) -> float:
        """``||U - exp(-i generator)||``. Above 10 qubits it is a Lanczos estimate, from below."""
        generator = replace(generator, num_qubits=self.num_qubits)
        if self.builds_unitary:
            return matrix_norm(self._unitary - exponential(generator))
        exact = Evolution(generator)
        return krylov_norm(lambda v: exact(self.evolve(v), backwards=True) - v, self.num_qubits)

    def observable_distance(self, generator: Terms, observable: Terms) -> float:
        """``||U^-1 A U - W^-1 A W||`` with ``W = exp(-i generator)``."""
        generator, observable = (
            replace(t, num_qubits=self.num_qubits) for t in (generator, observable)
        )
        if self.builds_unitary:
            matrix, unitaries = observable.matrix(), (self._unitary, exponential(generator))
            first, second = (u.conj().T @ matrix @ u for u in unitaries)
            return matrix_norm(first - second)
        exact, matrix = Evolution(generator), sparse_matrix(observable)

        def difference(vector: Array) -> Array:
            by_gates = self.evolve(matrix @ self.evolve(vector), backwards=True)
            return np.asarray(by_gates - exact(matrix @ exact(vector), backwards=True))

        return krylov_norm(difference, self.num_qubits)

    @cached_property
    def _unitary(self) -> Array:
        from qiskit_aer.library import SaveUnitary

        circuit = self._period.copy()
        circuit.append(SaveUnitary(self.num_qubits), circuit.qubits)
        period = _run_on_aer(circuit, "unitary").get_unitary().data
        return np.linalg.matrix_power(period, self._reps) * np.exp(-1j * self._identity_angle)

    @cached_property
    def _whole(self) -> QuantumCircuit:
        return repeated(self._period, self._reps, self._identity_angle)

    @cached_property
    def _inverse(self) -> QuantumCircuit:
        return self._whole.inverse()


def require_simulable(num_qubits: int, gates: int) -> None:
    """Refuse a simulation that is too wide or too long."""
    if num_qubits > MAX_STATE_QUBITS or gates > MAX_SIMULATED_GATES:
        raise SizeLimitError(
            f"The circuit has {num_qubits} qubits and {gates:,} gates, and simulation is limited "
            f"to {MAX_STATE_QUBITS} and {MAX_SIMULATED_GATES:,}. Check a smaller instance, or "
            "rely on the bounds, which hold at any size."
        )


def _run_on_aer(circuit: QuantumCircuit, method: str) -> Any:
    from qiskit_aer import AerSimulator

    result = AerSimulator(method=method, enable_truncation=False).run(circuit, shots=1).result()
    if not result.success:
        raise ReplicaError(f"Aer could not run the circuit: {result.status}")
    return result
