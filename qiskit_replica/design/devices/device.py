"""A device: its working gates with their errors, and good qubits for a graph of gates."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import CZGate, IGate
from qiskit.passmanager import ConditionalController
from qiskit.providers import BackendV2
from qiskit.transpiler import (
    CouplingMap,
    InstructionProperties,
    PassManager,
    Target,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import ApplyLayout, VF2Layout, VF2PostLayout

from qiskit_replica._options import option
from qiskit_replica.design.formulas.costs import PAIR_ROTATIONS, Pair
from qiskit_replica.design.formulas.groups import Wiring
from qiskit_replica.exceptions import ReplicaError

_BROKEN_ERROR = 0.5
"""A gate with this error or more is out of order. Providers mark those with an error of 1."""

_USUAL_GATES = 12
"""A layout is judged by this many gates on each pair, four times as many on each qubit by itself,
and one measurement: about those of six steps."""

_LAYOUT_CALLS = 3_000_000, 1_000_000
"""The tries for a first layout, and then for better ones. A million take about a second."""


class PairGate(NamedTuple):
    """A working two-qubit gate: its loss ``-ln F`` if that is known, and if it has an angle."""

    loss: float | None
    is_rotation: bool


class Device:
    """What a design needs to know of a Qiskit ``Target``.

    Attributes:
        links: The working gates of each rising pair of qubits that has any.
        wirings: Those found so far for some terms, which designs for other times can share.
    """

    def __init__(self, target: Target) -> None:
        self.target = target
        self.links: dict[Pair, list[PairGate]] = {}
        self.wirings: dict[Hashable, list[Wiring]] = {}
        self._layouts: dict[Hashable, tuple[int, ...] | None] = {}
        qubits = range(target.num_qubits)
        broken = {q for q in qubits if math.isinf(self._qubit_loss(q))}
        for name in sorted(target.operation_names):
            gate = target.operation_from_name(name)
            if not isinstance(gate, Gate) or gate.num_qubits != 2 or name == "swap":
                continue
            is_rotation = name in PAIR_ROTATIONS and isinstance(gate.params[0], Parameter)
            everywhere = ((first, second) for second in qubits for first in range(second))
            for pair in target.qargs_for_operation_name(name) or everywhere:
                loss = self._loss(name, pair)
                if loss != math.inf and broken.isdisjoint(pair):
                    link = PairGate(loss, is_rotation)
                    self.links.setdefault((min(pair), max(pair)), []).append(link)

    def pairs(self, *, with_rotations: bool = False) -> list[Pair]:
        """Those that have a working gate, or a working rotation such as ``rzz``."""
        kept = (p for p, links in self.links.items() if any(x.is_rotation for x in links))
        return sorted(kept if with_rotations else self.links)

    def coupling_map(self) -> CouplingMap:
        """The working pairs in both directions, with every qubit of the device."""
        return two_way_map(self.links, self.target.num_qubits)

    def translation(self) -> PassManager:
        """Qiskit's passes that write standard gates in the device's, and optimise nothing."""
        return generate_preset_pass_manager(
            0, target=self.target, translation_method="translator"
        ).translation

    def require_room(self, width: int, connected: int) -> None:
        """Refuse a circuit of some width, of whose qubits so many interact, that cannot fit."""
        if width > self.target.num_qubits:
            raise ReplicaError(
                f"The circuit has {width} qubits, but the device has {self.target.num_qubits}. "
                f"Give a larger {option('backend')}, or a smaller system."
            )
        parts = rx.weakly_connected_components(self.coupling_map().graph)
        if connected > (largest := max(map(len, parts))):
            raise ReplicaError(
                f"The terms connect {connected} qubits, but working gates connect at most "
                f"{largest} of the device's. Give another {option('backend')}, or a smaller system."
            )

    def layout(
        self, pairs: Collection[Pair], width: int, *, with_rotations: bool
    ) -> tuple[int, ...] | None:
        """Good qubits on which all of some pairs have gates, if any are found."""
        key = frozenset(pairs), width, with_rotations
        if key not in self._layouts:
            circuit = QuantumCircuit(width)
            circuit.id(range(width))
            for pair in sorted(key[0]):
                circuit.cz(*pair)
            manager = PassManager(
                VF2Layout(
                    target=self._judged(with_rotations),
                    seed=-1,
                    call_limit=_LAYOUT_CALLS,
                    max_trials=0,
                )
            )
            manager.run(circuit)
            found = manager.property_set["layout"]
            self._layouts[key] = tuple(found[qubit] for qubit in circuit.qubits) if found else None
        return self._layouts[key]

    def improving_layout(self) -> PassManager:
        """Qiskit's passes that move a routed circuit to better qubits, if they find any."""
        search = VF2PostLayout(
            self._judged(False), seed=-1, call_limit=_LAYOUT_CALLS[1], strict_direction=False
        )
        applying = ConditionalController(
            [ApplyLayout()], condition=lambda found: found["post_layout"] is not None
        )
        return PassManager([search, applying])

    def gate_loss(self, circuit: QuantumCircuit) -> float | None:
        """The sum of ``-ln F`` over a circuit's gates, unless a pair of it has no known error."""
        total, index = 0.0, {qubit: number for number, qubit in enumerate(circuit.qubits)}
        for gate in circuit.data:
            if gate.name in self._gate_names:
                qubits = tuple(index[qubit] for qubit in gate.qubits)
                loss = self._loss(gate.name, qubits)
                if loss is None and len(qubits) == 2:
                    loss = _least_loss(self.links[min(qubits), max(qubits)])
                    if loss is None:
                        return None
                total += loss or 0.0
        return total

    @cached_property
    def _gate_names(self) -> set[str]:
        target = self.target
        return {
            n for n in target.operation_names if isinstance(target.operation_from_name(n), Gate)
        }

    def _error(self, name: str, qubits: tuple[int, ...]) -> float | None:
        known = self.target.get(name, {})
        error = getattr(known.get(qubits) or known.get(None), "error", None)
        return None if error is None or math.isnan(error) else float(error)

    def _loss(self, name: str, qubits: tuple[int, ...]) -> float | None:
        """A target's error is an average gate infidelity, and this is of the process fidelity."""
        error, dimension = self._error(name, qubits), 2 ** len(qubits)
        if error is None:
            return None
        return -math.log1p(-error * (1 + 1 / dimension)) if error < _BROKEN_ERROR else math.inf

    def _qubit_loss(self, qubit: int) -> float:
        """That of the worst gate of a qubit by itself."""
        return max((self._loss(name, (qubit,)) or 0.0 for name in self._gate_names), default=0.0)

    def _judged(self, with_rotations: bool) -> Target:
        """A target whose errors are those of a usual circuit's gates on each qubit and pair."""

        def with_loss(loss: float) -> InstructionProperties:
            return InstructionProperties(error=-math.expm1(-loss))

        by_pair = {
            pair: _least_loss([x for x in self.links[pair] if x.is_rotation or not with_rotations])
            for pair in self.pairs(with_rotations=with_rotations)
        }
        usual = fmean([loss for loss in by_pair.values() if loss is not None] or [0.0])
        pairs, qubits = {}, {}
        for pair, loss in by_pair.items():
            pairs[pair] = pairs[pair[::-1]] = with_loss(_USUAL_GATES * (loss or usual))
        for qubit in range(self.target.num_qubits):
            readout = self._error("measure", (qubit,)) or 0.0
            qubits[qubit,] = with_loss(4 * _USUAL_GATES * self._qubit_loss(qubit) + readout)
        judged = Target(num_qubits=self.target.num_qubits)
        judged.add_instruction(IGate(), qubits)
        judged.add_instruction(CZGate(), pairs)
        return judged


def two_way_map(pairs: Collection[Pair], width: int) -> CouplingMap:
    """Some pairs in both directions, with all qubits whether they are in a pair or not."""
    coupling_map = CouplingMap()
    for qubit in range(width):
        coupling_map.add_physical_qubit(qubit)
    for first, second in sorted({(min(pair), max(pair)) for pair in pairs}):
        coupling_map.add_edge(first, second)
        coupling_map.add_edge(second, first)
    return coupling_map


def _least_loss(links: list[PairGate]) -> float | None:
    return min((link.loss for link in links if link.loss is not None), default=None)


def as_device(backend: Any) -> Device:
    """A user's ``backend=``."""
    if isinstance(backend, Device):
        return backend
    target = backend.target if isinstance(backend, BackendV2) else backend
    if not isinstance(target, Target):
        raise ReplicaError(
            f"{option('backend')} is a {type(backend).__name__}. Give a BackendV2 or a Target, "
            "such as Target.from_configuration(basis_gates, coupling_map=...)."
        )
    if not target.num_qubits:
        raise ReplicaError(
            "The target does not say how many qubits it has. Give it num_qubits or a coupling map."
        )
    return Device(target)
