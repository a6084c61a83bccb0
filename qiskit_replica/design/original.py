"""A user's own circuit: what its evolution costs, and the same experiment around another one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from qiskit_replica._options import option
from qiskit_replica.circuits.building import repeated, require_gates
from qiskit_replica.circuits.gate_counts import two_qubit_gate_count
from qiskit_replica.circuits.kicked import Circuitlike, KickedCircuit
from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.circuits.periods.finding import Period
from qiskit_replica.circuits.periods.trust import doubts_among
from qiskit_replica.circuits.reading.binding import bind_given
from qiskit_replica.circuits.reading.gates.inert import with_plain_measurements
from qiskit_replica.circuits.reading.layouts import empty_part, read_layout
from qiskit_replica.design.formulas.block_gates import Couplings, ladder_links
from qiskit_replica.design.formulas.costs import (
    PAIR_ROTATIONS,
    cx_pairs,
    in_cx_gates,
    merged_count,
    pair_counts,
)
from qiskit_replica.design.routing import restoring_swaps, routed, without_swap_gates
from qiskit_replica.design.search.candidates import Candidate, GivenCircuit
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.report.simulated import fidelity_or_reason
from qiskit_replica.report.verdict import is_no_approximation
from qiskit_replica.trotter.arguments import problem_of
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.error import TrotterError
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.initial_states import whole_state

_SIMULATED_QUBITS = 14
"""Up to this width a design is tried on the experiment's own state, which takes under a second."""

_SAME_FIDELITY = 1e-12
"""Infidelities that differ by less than this differ by rounding."""


def _loop_count(circuit: QuantumCircuit) -> int:
    """How often the gate in the most loops runs."""
    loops = (gate.operation for gate in circuit.data if gate.name == "for_loop")
    return max((len(loop.params[0]) * _loop_count(loop.blocks[0]) for loop in loops), default=1)


class Original:
    """The circuit that a design is to replace.

    Args:
        x: What the user gave.
        experiment: Its parts.
        target: The generator that the user has given for the evolution.
        parameters: Numbers for its parameters.
    """

    def __init__(
        self,
        x: Circuitlike,
        experiment: Experiment,
        target: Terms | None,
        parameters: Values | None,
    ) -> None:
        self._experiment, self._target_is_given = experiment, target is not None
        layering = experiment.layering
        self._problem = problem_of(layering, target)
        if experiment.steps and self.obstacle is None:
            raise ReplicaError(
                f"The circuit is a ramp of {len(experiment.steps):,} unequal steps, and a design "
                "is for one Hamiltonian. Design each stretch of equal steps by itself, or give "
                f"{option('target')} if they all stand for one Hamiltonian."
            )
        if isinstance(x, QuantumCircuit):
            self.circuit = bind_given(x, parameters)
        elif isinstance(x, Period):
            self.circuit = repeated(bind_given(x.period, parameters), x.reps, 0.0)
        else:
            self.circuit = KickedCircuit(experiment.layering).to_circuit()
        self._placement = read_layout(self.circuit)
        # Translating writes out everything but the loops.
        require_gates(layering.reps * len(layering.terms) // max(1, _loop_count(self.circuit)))
        self._pairs = pair_counts(in_cx_gates(with_plain_measurements(self.circuit)))
        self._readout, self._holders = without_swap_gates(experiment.readout)
        self._holders += range(layering.num_qubits, self.circuit.num_qubits)
        self._end_pairs = [*cx_pairs(experiment.preparation), *cx_pairs(self._readout)]

    @property
    def target(self) -> Terms:
        """The generator that its evolution stands for."""
        return self._problem.whole_target

    @cached_property
    def obstacle(self) -> str | None:
        """Why it must not be rewritten, if it must not, as the end of a sentence."""
        if doubts := doubts_among(self.notes, has_target=self._target_is_given):
            return f"its reading cannot be trusted. {doubts[0].removesuffix('.')}"
        steps = [problem_of(step, None) for step in self._experiment.steps]
        problem = Ramp(steps) if steps else self._problem
        if self._target_is_given or not is_no_approximation(
            problem, lambda: fidelity_or_reason(TrotterError(problem))
        ):
            return None
        return f"it is no Trotter approximation. If it is meant as one, give {option('target')}"

    def require_replaceable(self) -> None:
        """Refuse a goal for a circuit that must not be rewritten."""
        if self.obstacle is not None:
            raise ReplicaError(f"The circuit is not designed anew, since {self.obstacle}.")

    @property
    def routing_notes(self) -> list[str]:
        """What a user should know if a design of it has been routed."""
        if self.couplings is not None:
            return []
        if self._restores_qubits:
            return ["It was routed anew on the original's pairs. Its qubits end where they did."]
        return [
            "It was routed anew on the original's pairs. The measurements follow their qubits, and "
            "the circuit's layout says where these end."
        ]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was set aside or assumed in reading it."""
        return self._experiment.layering.notes

    @property
    def two_qubit_gates(self) -> int:
        """The CX gates of the whole circuit."""
        return self._pairs.total()

    @cached_property
    def merged_gates(self) -> int:
        """Those that are left once the gates that meet on a pair are merged, as a device runs it.

        Rotations tell more than gates do, but not of routing.
        """
        by_rotations = two_qubit_gate_count([self._problem.layering]) + self.end_gates
        if self.couplings is not None:
            return min(self.two_qubit_gates, by_rotations)
        return merged_count(cx_pairs(with_plain_measurements(self.circuit)))

    @cached_property
    def rotation_gates(self) -> int | None:
        """Its evolution's merged gates if an ``rzz`` is one, if it is written in such gates."""
        if not self.needs_no_swaps or PAIR_ROTATIONS.isdisjoint(self.circuit.count_ops()):
            return None
        count = two_qubit_gate_count([self._problem.layering], has_rotations=True)
        return count if count + self.end_gates < self.merged_gates else None

    @property
    def end_gates(self) -> int:
        """The CX gates of the preparation and the readout."""
        return len(self._end_pairs)

    @cached_property
    def evolution(self) -> GivenCircuit:
        """Its evolution as a candidate."""
        return GivenCircuit(
            name="original",
            periods=self._problem.reps,
            two_qubit_gates=self.two_qubit_gates - self.end_gates,
            dynamics=Dynamics(self._problem.steps),
            find_bounds=lambda: self._problem.bounds,
            to_circuit=KickedCircuit(self._experiment.layering).to_circuit,
        )

    @cached_property
    def couplings(self) -> Couplings | None:
        """The pairs that it couples, with each qubit named by the virtual one that starts on it.

        It is ``None`` if a term, the preparation or the readout needs another, and so routing.
        """
        labels = self._placement.labels
        couplings = frozenset(frozenset(labels[qubit] for qubit in pair) for pair in self._pairs)
        if not couplings.issuperset(map(frozenset, self._end_pairs)):
            return None
        strings = (pauli for pauli, _ in self._problem.target.pairs())
        return (
            couplings
            if all(ladder_links(pauli, couplings) is not None for pauli in strings)
            else None
        )

    @property
    def needs_no_swaps(self) -> bool:
        """Whether another evolution can stand in its place as it is."""
        is_moved = self._restores_qubits and self._holders != sorted(self._holders)
        return self.couplings is not None and not is_moved

    def is_nearer_than(self, candidate: Candidate) -> bool:
        """Whether its own state ends nearer to the exact one than with another evolution.

        A design has less error on average, which a single state need not share. Only a narrow
        experiment can be asked.
        """
        preparation = self._experiment.preparation
        if preparation.num_qubits > _SIMULATED_QUBITS or preparation.parameters:
            return False
        try:
            state = whole_state(preparation, preparation.num_qubits)
            for dynamics in self.evolution.dynamics, candidate.dynamics:
                dynamics.require_simulable()
        except ReplicaError:
            return False
        own, other = (
            abs(np.vdot(each.dynamics.run_target(state), each.dynamics.run_circuit(state))) ** 2
            for each in (self.evolution, candidate)
        )
        return bool(own > other + _SAME_FIDELITY)

    @cached_property
    def _restores_qubits(self) -> bool:
        """Whether neither a layout nor measurements could say that qubits end elsewhere."""
        is_moved = self._holders != sorted(self._holders)
        measured = {self._holders[qubit] for qubit, _ in self._experiment.measurements}
        coupled = {self._placement.labels[qubit] for pair in self._pairs for qubit in pair}
        is_measured = measured >= coupled.intersection(self._problem.target.active_qubits.tolist())
        return not is_measured and (is_moved or not self._placement.transpiled)

    def around(self, evolution: QuantumCircuit) -> QuantumCircuit:
        """The same experiment with another evolution, each qubit starting where it did."""
        source, labels = self.circuit, self._placement.labels
        places, width = sorted(range(len(labels)), key=labels.__getitem__), evolution.num_qubits
        virtual = self._joined(width, evolution, self._readout)
        circuit, ends = empty_part(source, routed=not self._placement.swaps), places
        if self.couplings is not None:
            circuit.compose(virtual, places[:width], inplace=True)
        else:
            moved = routed(virtual, self._pairs, places[:width], source.num_qubits)
            ends = [moved.layout.routing_permutation()[place] for place in places]
            circuit = circuit.compose(moved) if self._restores_qubits else moved
        ends = [ends[holder] for holder in self._holders]
        if self._restores_qubits:
            for pair in restoring_swaps(self._pairs, dict(zip(ends, places, strict=True))):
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
        source = self.circuit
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
