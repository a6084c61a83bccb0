"""A user's own circuit: what its evolution costs, and the same experiment around another one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ForLoopOp
from qiskit.transpiler import CouplingMap, TranspilerError, generate_preset_pass_manager

from qiskit_replica._options import option
from qiskit_replica.circuits.building import repeated
from qiskit_replica.circuits.kicked import Circuitlike, KickedCircuit
from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.circuits.periods.finding import Period
from qiskit_replica.circuits.reading.gates.inert import with_plain_measurements
from qiskit_replica.circuits.reading.layouts import empty_part, read_layout
from qiskit_replica.circuits.reading.reader import bind_given
from qiskit_replica.design.formulas.block_gates import Couplings, ladder_links
from qiskit_replica.design.search.candidates import Candidate, GivenCircuit
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.report.simulated import fidelity_or_reason
from qiskit_replica.report.verdict import is_no_approximation
from qiskit_replica.trotter.error import TrotterError, problem_of
from qiskit_replica.trotter.estimates.dynamics import Dynamics


def cx_pairs(circuit: QuantumCircuit) -> list[tuple[int, int]]:
    """The qubits of each CX gate in turn, when the circuit is translated without optimisation.

    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.rzz(0.1, 0, 2), circuit.cz(1, 2)
    >>> cx_pairs(circuit)
    [(0, 2), (0, 2), (1, 2)]
    """
    try:
        basic = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    except TranspilerError as error:
        raise ReplicaError(
            f"The circuit's two-qubit gates cannot be counted, as Qiskit cannot translate it to cx "
            f"and u. Give each gate a definition.\n{error}"
        ) from None
    return _pairs_within(basic, range(basic.num_qubits))


def _pairs_within(circuit: QuantumCircuit, labels: Sequence[int]) -> list[tuple[int, int]]:
    label_of, pairs = dict(zip(circuit.qubits, labels, strict=True)), []
    for gate in circuit.data:
        if gate.name == "cx":
            pairs.append((label_of[gate.qubits[0]], label_of[gate.qubits[1]]))
        elif gate.is_control_flow():
            operation, inner = gate.operation, [label_of[qubit] for qubit in gate.qubits]
            repeats = len(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
            pairs += repeats * [p for body in operation.blocks for p in _pairs_within(body, inner)]
    return pairs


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
        if experiment.steps:
            raise ReplicaError(
                f"The circuit is a ramp of {len(experiment.steps):,} unequal steps, and a design "
                "is for one Hamiltonian. Design each stretch of equal steps by itself, or give "
                f"{option('target')} if they all stand for one Hamiltonian."
            )
        self._experiment, self._target_is_given = experiment, target is not None
        self._problem = problem_of(experiment.layering, target)
        if isinstance(x, QuantumCircuit):
            self.circuit = bind_given(x, parameters)
        elif isinstance(x, Period):
            self.circuit = repeated(bind_given(x.period, parameters), x.reps, 0.0)
        else:
            self.circuit = KickedCircuit(experiment.layering).to_circuit()
        self._routed_gates: dict[Candidate, int] = {}
        self._placement = read_layout(self.circuit)
        self._pairs = cx_pairs(with_plain_measurements(self.circuit))
        self._end_pairs = [*cx_pairs(experiment.preparation), *cx_pairs(experiment.readout)]

    @property
    def target(self) -> Terms:
        """The generator that its evolution stands for."""
        return self._problem.whole_target

    @cached_property
    def obstacle(self) -> str | None:
        """Why it must not be rewritten, if it must not, as the end of a sentence."""
        if self._target_is_given:
            return None
        if is_no_approximation(self._problem, fidelity_or_reason(TrotterError(self._problem))):
            return f"it is no Trotter approximation. If it is meant as one, give {option('target')}"
        return None

    def require_replaceable(self) -> None:
        """Refuse a goal for a circuit that must not be rewritten."""
        if self.obstacle is not None:
            raise ReplicaError(f"The circuit is not designed anew, since {self.obstacle}.")

    @property
    def routing_notes(self) -> list[str]:
        """What a user should know if a design of it has been routed."""
        if self.couplings is not None:
            return []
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
        return len(self._pairs)

    @property
    def end_gates(self) -> int:
        """The CX gates of the preparation and the readout."""
        return len(self._end_pairs)

    @cached_property
    def evolution(self) -> GivenCircuit:
        """Its evolution as a candidate, whose circuit is the whole experiment."""
        return GivenCircuit(
            name="original",
            periods=self._problem.reps,
            two_qubit_gates=self.two_qubit_gates - self.end_gates,
            corrector_two_qubit_gates=0,
            dynamics=Dynamics(self._problem.steps),
            find_bounds=lambda: self._problem.bounds,
            to_circuit=self.circuit.copy,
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

    def gates_around(self, candidate: Candidate) -> int:
        """The CX gates of the whole experiment with some evolution, swaps included."""
        if self.couplings is not None or candidate is self.evolution:
            return candidate.two_qubit_gates + self.end_gates
        if candidate not in self._routed_gates:
            self._routed_gates[candidate] = len(cx_pairs(self.around(candidate.to_circuit())))
        return self._routed_gates[candidate]

    def around(self, evolution: QuantumCircuit) -> QuantumCircuit:
        """The same experiment with another evolution, each qubit starting where it did."""
        experiment, labels = self._experiment, self._placement.labels
        parts = experiment.preparation, evolution, experiment.readout
        places = sorted(range(len(labels)), key=labels.__getitem__)[: evolution.num_qubits]
        if self.couplings is None:
            circuit = self._routed(parts, places)
            places = circuit.layout.final_index_layout()
        else:
            circuit = empty_part(self.circuit, routed=not self._placement.swaps)
            for part in parts:
                circuit.compose(part, places, inplace=True)
        for qubit, clbit in experiment.measurements:
            circuit.measure(places[qubit], clbit)
        return circuit

    def _routed(self, parts: Sequence[QuantumCircuit], places: list[int]) -> QuantumCircuit:
        """The parts with swaps on the original's pairs, and no other change to their gates."""
        source = self.circuit
        virtual = QuantumCircuit(len(places), name=source.name, metadata=dict(source.metadata))
        virtual.add_bits(source.clbits)
        for register in source.cregs:
            virtual.add_register(register)
        for part in parts:
            virtual.compose(part, inplace=True)
        pairs = CouplingMap()
        for qubit in range(source.num_qubits):
            pairs.add_physical_qubit(qubit)
        for pair in sorted({*self._pairs, *(pair[::-1] for pair in self._pairs)}):
            pairs.add_edge(*pair)
        options = {"coupling_map": pairs, "initial_layout": places, "seed_transpiler": 0}
        manager = generate_preset_pass_manager(0, **options)
        # Level 0 leaves every rotation as it is, but its router does not look ahead.
        manager.routing = generate_preset_pass_manager(1, **options).routing
        try:
            return manager.run(virtual)
        except TranspilerError as error:
            raise ReplicaError(
                "The evolution needs gates between qubits that the circuit does not connect. Pass "
                f"a PauliEvolutionGate to design it on any pairs.\n{error}"
            ) from None
