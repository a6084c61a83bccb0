"""A circuit as an experiment: a preparation, an evolution, a readout and measurements."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit import QuantumCircuit

from qiskit_replica.circuits.drift import with_heaviest_drift
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.circuits.periods.cuts import CutCircuit, cut_circuit, from_unbound
from qiskit_replica.circuits.periods.search import Search
from qiskit_replica.circuits.periods.stretches import Cut
from qiskit_replica.circuits.periods.targets import with_turns_of
from qiskit_replica.circuits.periods.trust import doubts_of_experiment, doubts_of_whole
from qiskit_replica.circuits.periods.unequal_steps import FoundSteps, find_ramp
from qiskit_replica.circuits.reading.binding import bind, bind_given
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates, checked
from qiskit_replica.circuits.reading.reader import paused_collector
from qiskit_replica.pauli.parameters import Values, match_parameters
from qiskit_replica.pauli.product import Product
from qiskit_replica.pauli.terms import Terms


@dataclass(frozen=True, eq=False)
class Experiment:
    """``before``, then the unitary of ``layering``, then ``after``: the whole circuit.

    The routing is undone. Diagonal gates just before the measurements may differ.

    Attributes:
        layering: The evolution, with all its periods, its drift and its notes. Ancillas that meet
            no other qubit are left out of it.
        before: The preparation, on the virtual qubits and all ancillas.
        after: The readout, likewise.
        measurements: The qubit and the classical bit of each final measurement.
        steps: The unequal steps of a ramp, whose product is ``layering``. Otherwise empty.
        names_target: Whether the evolution is one ``PauliEvolutionGate``, once or repeated. That
            says which Hamiltonian is meant, however large its steps are.
    """

    layering: Layering
    before: QuantumCircuit
    after: QuantumCircuit
    measurements: tuple[tuple[int, int], ...] = ()
    steps: tuple[Layering, ...] = ()
    names_target: bool = False

    @cached_property
    def preparation(self) -> QuantumCircuit:
        """What comes before the evolution, on its qubits."""
        return self._narrowed(self.before)

    @cached_property
    def readout(self) -> QuantumCircuit:
        """What comes after the evolution, on its qubits."""
        return self._narrowed(self.after)

    def _narrowed(self, end: QuantumCircuit) -> QuantumCircuit:
        narrow = _moved(end, range(len(end)), range(end.num_qubits), self.layering.num_qubits)
        narrow.global_phase = end.global_phase
        return narrow


@paused_collector()
def read_experiment(
    circuit: QuantumCircuit,
    *,
    preparation: int | None = None,
    reps: int | None = None,
    parameters: Values | None = None,
    target: Terms | None = None,
) -> Experiment:
    """Find the evolution in a circuit, and what comes before and after it.

    Args:
        circuit: The circuit, which may be transpiled, twirled and measured.
        preparation: How many leading instructions to set aside. ``None`` finds them.
        reps: The number of periods. 1 makes everything after the preparation the evolution.
        parameters: Numbers for the parameters. Those of the preparation and the readout may be
            left out.
        target: The generator that the evolution should have. The reading nearest to it is taken,
            with the target's phase, since no experiment can see one.

    Raises:
        ReplicaError: The evolution is not unitary or has an unbound parameter, or a keyword does
            not fit.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h([0, 1]), circuit.rx(0.1, [0, 1])
    >>> for angle in 0.2, 0.2, 0.1:
    ...     _ = circuit.rzz(0.6, 0, 1), circuit.rx(angle, [0, 1])
    >>> experiment = read_experiment(circuit)
    >>> experiment.layering.reps, len(experiment.preparation), len(experiment.readout)
    (3, 2, 0)
    """
    circuit = bind_given(checked(circuit), parameters)
    cut = cut_circuit(circuit, preparation, reps)
    search = Search(cut, target, outer=_without_unbound(circuit, cut))
    reading = search.in_own_gates
    inner_before, product, inner_after = reading.parts()
    gates, width = cut.gates, circuit.num_qubits
    first = cut.fixed + [gates.positions[k] for k in reading.cut.preparation]
    last = [gates.positions[k] for k in reading.cut.remainder]
    before = _moved(circuit, first, gates.placement.labels, width).compose(inner_before)
    after = inner_after.compose(_moved(circuit, last, gates.placement.final_labels, width))
    if target is not None:
        product = with_turns_of(product, target)
        before.global_phase += target.identity_angle - product.identity_angle
        product = replace(product, identity_angle=target.identity_angle)
    product = replace(product, num_qubits=_width(product, before, after))
    layering = with_heaviest_drift(Layering.from_product(product))
    ramp = find_ramp(layering) if reps is None and target is None else FoundSteps()
    layering = replace(layering, notes=(*layering.notes, *doubts_of_experiment(search, ramp)))
    names_target = gates.is_one_evolution(reading.cut.period) and not (inner_before or inner_after)
    return Experiment(layering, before, after, tuple(gates.measurements), ramp.steps, names_target)


@paused_collector()
def read_whole(
    circuit: QuantumCircuit,
    parameters: Values | None = None,
    *,
    count: int = 1,
    target: Terms | None = None,
) -> Product:
    """The best reading that sets nothing aside, of a circuit that is run ``count`` times.

    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.rx(6.0, 0)
    >>> read_whole(circuit).terms
    [Term(pauli=((0, 'X'),), angle=3.0)]
    """
    gates = CircuitGates(bind(checked(circuit), parameters))
    gates.phase *= count
    search = Search(CutCircuit(gates, [], []), target, count=count, keeps_angles=True)
    product = with_turns_of(search.best.parts().evolution, target)
    aside = [f"Final measurements were set aside: {len(gates.measured)}."] if gates.measured else []
    return replace(product, notes=(*aside, *product.notes, *doubts_of_whole(search)))


def _without_unbound(circuit: QuantumCircuit, cut: CutCircuit) -> Cut:
    """The cut that sets aside just the gates with free parameters, which must be at the ends."""
    if not circuit.parameters:
        return cut.uncut
    gates, ends = cut.gates, min(cut.cuts, key=lambda each: -each.reps, default=cut.uncut)
    first = from_unbound(circuit, gates, reversed(ends.preparation))
    outer = cut.around(first, from_unbound(circuit, gates, ends.remainder))
    inner = _moved(circuit, [gates.positions[k] for k in outer.period], gates.placement.labels)
    inner.global_phase = circuit.global_phase
    match_parameters(inner.parameters, None, "the circuit")
    return outer


def _width(product: Product, *ends: QuantumCircuit) -> int:
    """The evolution's width, or the whole circuit's if its ends couple to the ancillas."""
    for circuit in ends:
        ancillas = set(circuit.qubits[product.num_qubits :])
        if any(len(gate.qubits) > 1 and not ancillas.isdisjoint(gate.qubits) for gate in circuit):
            return circuit.num_qubits
    return product.num_qubits


def _moved(
    circuit: QuantumCircuit,
    positions: Sequence[int],
    labels: Sequence[int],
    width: int | None = None,
) -> QuantumCircuit:
    """Some gates with qubit ``k`` moved to ``labels[k]``, without those beyond the width."""
    moved = QuantumCircuit(len(labels) if width is None else width)
    for gate in map(circuit.data.__getitem__, positions):
        qubits = [labels[circuit.find_bit(qubit).index] for qubit in gate.qubits]
        if max(qubits, default=0) < moved.num_qubits:
            moved.append(gate.operation, qubits)
    return moved
