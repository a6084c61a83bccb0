"""The whole circuit around an evolution, and what it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from qiskit import QuantumCircuit

from qiskit_replica.design.devices.device import Device
from qiskit_replica.design.devices.native import Native, for_device
from qiskit_replica.design.formulas.costs import Measure, Pair, cx_pairs, gate_count, gate_pairs
from qiskit_replica.design.formulas.groups import Wiring
from qiskit_replica.design.original import Original
from qiskit_replica.design.search.candidates import Candidate, Plan
from qiskit_replica.design.states import Start


@dataclass(frozen=True, eq=False)
class Assembly:
    """What goes around a candidate, and where it runs.

    Attributes:
        original: The user's circuit, if there is one.
        start: The state that is designed for, if any.
        gate_error: The process infidelity of each two-qubit gate, in place of a device's own.
    """

    wiring: Wiring
    original: Original | None = None
    start: Start | None = None
    device: Device | None = None
    gate_error: float | None = None
    _natives: dict[Candidate, Native] = field(default_factory=dict, init=False)
    _pairs: dict[Candidate, list[Pair]] = field(default_factory=dict, init=False)

    def circuit(self, candidate: Candidate) -> QuantumCircuit:
        """A new copy of the whole circuit."""
        if self.device:
            return self._native(candidate).circuit.copy()
        if self.original is None:
            return self._prepared(candidate)
        if candidate is self.original.evolution:
            return self.original.circuit.copy()
        return self.original.rebuilder.around(candidate.to_circuit())

    def cost(self, candidate: Candidate, measure: Measure = gate_count) -> int:
        """That of the whole circuit, in the gates that it is for. A user's own is in CX."""
        original = self.original
        is_sum = (
            original is None or candidate is original.evolution or original.rebuilder.needs_no_swaps
        )
        if measure is gate_count and is_sum and not (self.device or self.wiring.has_rotations):
            return candidate.two_qubit_gates + self.end_gates
        if candidate not in self._pairs:
            self._pairs[candidate] = self._gate_pairs(candidate)
        return measure(self._pairs[candidate])

    @property
    def end_gates(self) -> int:
        """The CX gates of the preparation and the readout."""
        return self.original.end_gates if self.original else 0

    def gate_loss(self, candidate: Candidate) -> float | None:
        """What noise in the gates adds to ``-ln F``, if that is known."""
        if self.gate_error is not None:
            return -self.cost(candidate) * math.log1p(-self.gate_error)
        return self.device.gate_loss(self._native(candidate).circuit) if self.device else None

    def rounding(self, candidate: Candidate) -> float:
        """A bound on how far writing the device's gates has moved the unitary."""
        return self._native(candidate).rounding if self.device else 0.0

    def _gate_pairs(self, candidate: Candidate) -> list[Pair]:
        if self.device:
            return gate_pairs(self._native(candidate).circuit)
        is_in_rotations = self.original is None and self.wiring.has_rotations
        return (gate_pairs if is_in_rotations else cx_pairs)(self.circuit(candidate))

    def _prepared(self, candidate: Candidate) -> QuantumCircuit:
        circuit = candidate.to_circuit()
        return self.start.preparation.compose(circuit, copy=False) if self.start else circuit

    def _native(self, candidate: Candidate) -> Native:
        assert self.device is not None
        if candidate not in self._natives:
            if self.original:
                circuit = self.original.rebuilder.unplaced(candidate.to_circuit())
            else:
                circuit = self._prepared(candidate)
            places = candidate.start_places if isinstance(candidate, Plan) else self.wiring.places
            self._natives[candidate] = for_device(circuit, self.device, places)
        return self._natives[candidate]
