"""A user's own circuit: what it costs, and whether another evolution may replace its own."""

from __future__ import annotations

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
from qiskit_replica.design.formulas.costs import PAIR_ROTATIONS, cx_pairs, merged_count
from qiskit_replica.design.rebuilding import Rebuilder
from qiskit_replica.design.search.candidates import Candidate, GivenCircuit
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms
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
        # Translating writes out everything but the loops.
        require_gates(layering.reps * len(layering.terms) // max(1, _loop_count(self.circuit)))
        self.rebuilder = Rebuilder(self.circuit, experiment, self._problem.target)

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
        is_meant = self._target_is_given or self._experiment.names_target
        if is_meant or not is_no_approximation(TrotterError(problem)):
            return None
        return f"it is no Trotter approximation. If it is meant as one, give {option('target')}"

    def require_replaceable(self) -> None:
        """Refuse a goal for a circuit that must not be rewritten."""
        if self.obstacle is not None:
            raise ReplicaError(f"The circuit is not designed anew, since {self.obstacle}.")

    @property
    def notes(self) -> tuple[str, ...]:
        """What was set aside or assumed in reading it."""
        return self._experiment.layering.notes

    @property
    def two_qubit_gates(self) -> int:
        """The CX gates of the whole circuit."""
        return self.rebuilder.pairs.total()

    @cached_property
    def merged_gates(self) -> int:
        """Those that are left once the gates that meet on a pair are merged, as a device runs it.

        Rotations tell more than gates do, but not of routing.
        """
        by_rotations = two_qubit_gate_count([self._problem.layering]) + self.end_gates
        if self.rebuilder.couplings is not None:
            return min(self.two_qubit_gates, by_rotations)
        return merged_count(cx_pairs(with_plain_measurements(self.circuit)))

    @cached_property
    def rotation_gates(self) -> int | None:
        """Its evolution's merged gates if an ``rzz`` is one, if it is written in such gates."""
        has_rotations = not PAIR_ROTATIONS.isdisjoint(self.circuit.count_ops())
        if not (has_rotations and self.rebuilder.needs_no_swaps):
            return None
        count = two_qubit_gate_count([self._problem.layering], has_rotations=True)
        return count if count + self.end_gates < self.merged_gates else None

    @property
    def end_gates(self) -> int:
        """The CX gates of the preparation and the readout."""
        return len(self.rebuilder.end_pairs)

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
