"""Evolution gates, read from their product formula without synthesising a circuit."""

from __future__ import annotations

import copy
import math

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, SuzukiTrotter

from qiskit_replica.circuits.reading.gates.modifiers import Modified, require_fixed_circuit
from qiskit_replica.circuits.reading.primitives import (
    Origin,
    Program,
    Rotation,
    check_primitive_count,
    exponential_program,
)
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.parameters import real_value
from qiskit_replica.pauli.product import Term

_OPERATOR_NAME = "evolution gate's operator"

# Any formula of this order is too long. Capping there only keeps the count of its terms cheap.
_HOPELESS_ORDER = 64


def read_formula(evolution: Modified) -> Program | None:
    """The program of an evolution gate under its modifiers, if the formula alone describes it.

    >>> synthesis = SuzukiTrotter(order=2, reps=1000)
    >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), synthesis=synthesis)
    >>> program = read_formula(Modified(gate, exponent=-2.0))
    >>> program.reps, [rotation.angle for rotation in program.primitives]
    (2000, [-0.0005, -0.001, -0.0005])
    """
    gate, exponent = evolution.base, evolution.exponent
    require_fixed_circuit(gate)
    # A formula that sorts its terms would sort them differently with the controls among them.
    sorts_terms = not getattr(gate.synthesis, "preserve_order", True)
    if not exponent.is_integer() or (evolution.controls and sorts_terms):
        return None
    program = _formula_program(evolution.controlled(gate), -1 if exponent < 0 else 1)
    return program if program is None or exponent == 1 else program.repeated(int(abs(exponent)))


def own_hamiltonian(evolution: Modified) -> Program:
    """The exact exponential that an evolution gate stands for, whatever its synthesis.

    >>> gate = PauliEvolutionGate(SparsePauliOp("Z"), 0.2)
    >>> own_hamiltonian(Modified(gate, exponent=0.5)).primitives[0].angle
    0.1
    """
    time, terms = _time_and_terms(evolution.controlled(evolution.base))
    time *= evolution.exponent
    return exponential_program(Term(pauli, angle * time) for pauli, angle in terms)


def _time_and_terms(gate: PauliEvolutionGate) -> tuple[float, list[Term]]:
    time = real_value(gate.time, "The time of the evolution gate")
    terms = [
        term for group in _operators(gate) for term in read_operator(group, name=_OPERATOR_NAME)[1]
    ]
    largest = max((abs(angle) for _, angle in terms), default=0.0)
    real_value(2 * largest * time, "The largest angle of the evolution gate")
    return time, terms


def _operators(gate: PauliEvolutionGate) -> list[SparsePauliOp | SparseObservable]:
    return gate.operator if isinstance(gate.operator, list) else [gate.operator]


def _formula_program(gate: PauliEvolutionGate, direction: int) -> Program | None:
    """The inverse, whose direction is -1, runs the formula backwards with the time negated."""
    time, terms = _time_and_terms(gate)
    time, synthesis = direction * time, gate.synthesis
    if type(synthesis) is MatrixExponential:
        return exponential_program(Term(pauli, angle * time) for pauli, angle in terms)
    if type(synthesis) not in (LieTrotter, SuzukiTrotter) or synthesis.atomic_evolution:
        return None
    order, reps = synthesis.order, synthesis.reps
    if order < 1 or reps < 1 or reps != int(reps):
        raise ReplicaError(
            f"The evolution gate's formula has order={order} and reps={reps}. "
            "Both must be whole numbers of at least 1."
        )
    # Each even order past 2 has five times the sweeps of the one before.
    sweeps = 1 if order == 1 else 2 * 5 ** (min(order, _HOPELESS_ORDER) // 2 - 1)
    check_primitive_count(sweeps * sum(map(len, _operators(gate))))
    program = _one_repeat(gate, time / reps)
    program.primitives, program.reps = program.primitives[::direction], int(reps)
    program.identity_angle = time * math.fsum(angle for pauli, angle in terms if not pauli)
    return program


def _one_repeat(gate: PauliEvolutionGate, time: float) -> Program:
    step, synthesis = copy.copy(gate), copy.copy(gate.synthesis)
    step.time, synthesis.reps = time, 1
    program = Program()
    for label, qubits, angle in synthesis.expand(step):
        if label.strip("XYZ"):
            term = SparseObservable.from_sparse_list([(label, qubits, angle / 2)], gate.num_qubits)
            parts = read_operator(term, name=_OPERATOR_NAME)[1]
            check_primitive_count(len(program.primitives) + len(parts))
        else:
            parts = (Term(tuple(sorted(zip(qubits, label, strict=True))), float(angle) / 2),)
        program.primitives += [
            Rotation(*part, Origin.FIXED) for part in parts if part.pauli and part.angle
        ]
    return program
