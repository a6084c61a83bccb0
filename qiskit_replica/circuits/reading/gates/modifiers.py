"""Annotated inverses, powers and controls, as Qiskit's transpiler runs them.

The transpiler synthesises a gate first and modifies the result. That matters wherever an evolution
gate lies inside: its own ``inverse`` and ``power`` change the time and keep the formula, and its
``Operator`` is the exact exponential, so none of the three gives the unitary that runs.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    ForLoopOp,
    Gate,
    InverseModifier,
    PowerModifier,
)
from qiskit.circuit.library import (
    GlobalPhaseGate,
    HamiltonianGate,
    PauliEvolutionGate,
    PermutationGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import QDrift, synth_permutation_basic

from qiskit_replica.circuits.reading.gates.inert import is_ignored
from qiskit_replica.circuits.reading.gates.matrices import check_width
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.pauli.parameters import real_value

# Gates that hold no evolution gate, so that their own methods are true to their unitaries.
_ELEMENTARY_GATES = frozenset(
    {gate.base_class for gate in get_standard_gate_name_mapping().values()}
    | {HamiltonianGate, UnitaryGate}
)


class Modified(NamedTuple):
    """An operation with all its modifiers combined. An inverse is the ``exponent`` -1."""

    base: Any
    exponent: float = 1.0
    controls: int = 0
    control_state: int = 0

    @classmethod
    def of(cls, operation: Any) -> Modified:
        """Combine the modifiers of an operation, which need not have any.

        >>> from qiskit.circuit.library import SGate
        >>> inverse = AnnotatedOperation(SGate(), InverseModifier())
        >>> Modified.of(AnnotatedOperation(inverse, PowerModifier(3))).exponent
        -3.0
        """
        if not isinstance(operation, AnnotatedOperation):
            return cls(operation)
        base, exponent, controls, state = cls.of(operation.base_op)
        for modifier in operation.modifiers:
            if isinstance(modifier, InverseModifier):
                exponent = -exponent
            elif isinstance(modifier, PowerModifier):
                exact = int(exponent) * modifier.power
                exponent *= real_value(modifier.power, "The power of an annotated gate")
                if abs(exponent) >= 2**53 and (exponent != exact or abs(exponent) >= 2**63):
                    raise SizeLimitError(f"The power {exponent:.3g} is too high to hold. Use less.")
            else:
                # The later controls come first among the qubits.
                controls += modifier.num_ctrl_qubits
                state = (state << modifier.num_ctrl_qubits) | modifier.ctrl_state
        return cls(base, exponent, controls, state)

    def controlled(self, gate: Gate) -> Gate:
        """Another gate under these controls."""
        if not self.controls:
            return gate
        return gate.control(self.controls, ctrl_state=self.control_state, annotated=False)

    def annotated(self, operation: Any) -> Any:
        """Another operation under these controls, and inverted if the exponent is negative."""
        modifiers: list[Any] = []
        if self.exponent < 0:
            modifiers.append(InverseModifier())
        if self.controls:
            modifiers.append(ControlModifier(self.controls, self.control_state))
        return AnnotatedOperation(operation, modifiers) if modifiers else operation


def annotated_definition(operation: AnnotatedOperation) -> QuantumCircuit:
    """A circuit for an annotated operation, with the modifiers moved one level down.

    >>> from qiskit.circuit.library import SGate
    >>> annotated_definition(AnnotatedOperation(SGate(), InverseModifier()))[0].name
    'sdg'
    """
    modified = Modified.of(operation)
    base, exponent = modified.base, modified.exponent
    circuit = QuantumCircuit(operation.num_qubits)
    if not exponent.is_integer():
        check_width(base.num_qubits, operation.name)
        matrix = _matrix_as_run(base)
        matrix = (matrix.adjoint() if exponent < 0 else matrix).power(abs(exponent))
        circuit.append(modified.controlled(UnitaryGate(matrix)), circuit.qubits)
    elif abs(exponent) != 1:
        body = circuit.copy()
        body.append(modified.annotated(base), body.qubits)
        circuit.append(ForLoopOp(range(int(abs(exponent))), None, body), circuit.qubits)
    elif exponent == 1 and not modified.controls:
        circuit.append(base, circuit.qubits)
    elif (parts := _parts(base)) is not None:
        _append_modified(parts, modified, circuit)
    else:
        circuit.append(
            modified.controlled(base.inverse() if exponent < 0 else base), circuit.qubits
        )
    return circuit


def require_fixed_circuit(gate: PauliEvolutionGate) -> None:
    """Refuse an evolution gate whose circuit is drawn at random."""
    if isinstance(gate.synthesis, QDrift):
        raise ReplicaError(
            "The evolution gate uses QDrift, which draws a new random circuit each time, so it "
            "has no one unitary. Pass the sample that you run, with the generator that it stands "
            "for: trotter_error(gate.definition, target=gate.time * hamiltonian). In a circuit, "
            "decompose() draws the samples."
        )


def definition_of(operation: Any) -> QuantumCircuit | None:
    """The circuit that an operation runs as. A matrix has none, since Qiskit's would round it."""
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    if isinstance(operation, PermutationGate):
        return synth_permutation_basic(operation.pattern)
    if isinstance(operation, PauliEvolutionGate):
        require_fixed_circuit(operation)
    return None if isinstance(operation, UnitaryGate) else getattr(operation, "definition", None)


def _parts(operation: Any) -> QuantumCircuit | None:
    """The same for a gate under modifiers, or ``None`` if it is elementary."""
    if isinstance(operation, Gate) and operation.base_class in _ELEMENTARY_GATES:
        return None
    if (definition := definition_of(operation)) is not None:
        return definition
    if not hasattr(operation, "__array__"):
        raise _no_unitary(operation.name)
    check_width(operation.num_qubits, operation.name)
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.unitary(Operator(operation), circuit.qubits)
    return circuit


def _append_modified(parts: QuantumCircuit, modified: Modified, circuit: QuantumCircuit) -> None:
    """Append the parts of a gate, each under the gate's inverse and controls."""
    controls = circuit.qubits[: modified.controls]
    targets = dict(zip(parts.qubits, circuit.qubits[modified.controls :], strict=True))
    global_phase = modified.exponent * parts.global_phase
    if not controls:
        circuit.global_phase = global_phase
    elif global_phase:
        circuit.append(modified.controlled(GlobalPhaseGate(global_phase)), controls)
    gates = [gate for gate in parts.data if not is_ignored(gate)]
    for gate in reversed(gates) if modified.exponent < 0 else gates:
        qubits = [*controls, *(targets[qubit] for qubit in gate.qubits)]
        circuit.append(modified.annotated(gate.operation), qubits, copy=False)


def _matrix_as_run(operation: Any) -> Operator:
    """The matrix of which the transpiler takes a fractional power."""
    # It leaves an inner annotated operation unsynthesised, and so takes that one's exact matrix.
    if isinstance(operation, AnnotatedOperation) or (parts := _parts(operation)) is None:
        try:
            return Operator(operation)
        except QiskitError:
            raise _no_unitary(operation.name) from None
    matrix = Operator(parts.copy_empty_like())
    for gate in parts.data:
        if not is_ignored(gate):
            qubits = [parts.find_bit(qubit).index for qubit in gate.qubits]
            matrix = matrix.compose(_matrix_as_run(gate.operation), qubits)
    return matrix


def _no_unitary(name: str) -> ReplicaError:
    return ReplicaError(
        f"'{name}' has no known unitary, so it has no inverse, power or control. "
        "Define it, or take it out of the annotated gate."
    )
