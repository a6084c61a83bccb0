"""OpenQASM 3's gate modifiers and broadcasts, and the gates in Braket's pragmas."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import openqasm3
from openqasm3 import ast
from qiskit.circuit import AnnotatedOperation, Gate, PowerModifier, Qubit
from qiskit.circuit.library import GlobalPhaseGate, UnitaryGate
from qiskit.quantum_info import Operator

from qiskit_replica.circuits.reading.gates.matrices import check_width
from qiskit_replica.circuits.reading.primitives import wrap
from qiskit_replica.files.limits import QUBITS
from qiskit_replica.files.qasm.qasm3_values import Symbols
from qiskit_replica.files.qasm.qasm_source import StatementError, without_comments

_UNITARY_PRAGMA = re.compile(r"braket\s+unitary\s*\((.*)\)([^()]*)")
_INERT_PRAGMA = re.compile(r"braket\s+(verbatim|result)\b")
_MOST_POWER = 10**6  # A higher power of a matrix would be spoilt by rounding.
_MATRIX_ROW = re.compile(r"\[([^\[\]]*)\]")


def with_modifier(gate: Any, modifier: ast.QuantumGateModifier, symbols: Symbols) -> Any:
    """A gate under ``inv``, ``pow``, ``ctrl`` or ``negctrl``."""
    kind, argument = modifier.modifier.name, modifier.argument
    if kind == "inv":
        return gate.inverse()
    if kind == "pow":
        assert argument is not None  # The grammar demands it.
        if not isinstance(exponent := symbols.value(argument), int | float):
            raise StatementError("a power must be a number, and cannot depend on an input")
        return _gate_power(gate, exponent)
    controls = 1 if argument is None else symbols.integer(argument)
    QUBITS.check(controls, "A control modifier")
    state = 2**controls - 1 if kind == "ctrl" else 0
    return gate.control(controls, ctrl_state=state, annotated=True)


def _is_composite(gate: Any) -> bool:
    return type(gate) in (Gate, AnnotatedOperation)


def _gate_power(gate: Any, exponent: float) -> Any:
    is_whole = exponent % 1 == 0
    if isinstance(gate, GlobalPhaseGate):
        (phase,) = gate.params
        is_kept = is_whole or gate.is_parameterized()
        return GlobalPhaseGate(exponent * (phase if is_kept else wrap(phase)))
    if is_whole and (_is_composite(gate) or gate.is_parameterized() or abs(exponent) > _MOST_POWER):
        # Gate.power would give one matrix, in which a Trotter step's rotations are lost.
        return AnnotatedOperation(gate, PowerModifier(int(exponent)))
    if isinstance(gate, Gate) and gate.is_parameterized():
        return gate.power(exponent)
    check_width(gate.num_qubits, gate.name)
    principal = Operator(gate).power(exponent, assume_unitary=True)
    # A rotation's own power scales its angle, which for a large angle is another root.
    if not _is_composite(gate) and Operator(scaled := gate.power(exponent)) == principal:
        return scaled
    return UnitaryGate(principal)


def broadcast(operands: Sequence[Qubit | list[Qubit]]) -> Iterator[Sequence[Qubit]]:
    """The qubits of each gate that a call on qubits and registers stands for."""
    sizes = {len(operand) for operand in operands if isinstance(operand, list)}
    if len(sizes) > 1:
        raise StatementError(f"the registers have different sizes, {sorted(sizes)}")
    for position in range(max(sizes, default=1)):
        yield [operand[position] if isinstance(operand, list) else operand for operand in operands]


def pragma_gate(command: str) -> tuple[UnitaryGate, list[Any]] | None:
    """The gate of a pragma with its operands, or ``None`` if it leaves the circuit alone.

    >>> pragma_gate("braket unitary([[0, 1.0im], [1.0, 0]]) q[0]")[0].to_matrix()[0, 1].item()
    1j
    """
    command = without_comments(command).strip()
    if not command.startswith("braket") or _INERT_PRAGMA.match(command):
        return None
    if not (unitary := _UNITARY_PRAGMA.fullmatch(command)):
        raise StatementError(
            "this pragma adds noise or is unknown, so the circuit has no known unitary",
            "Export the circuit without noise",
        )
    rows = _MATRIX_ROW.findall(unitary[1].replace(" ", "").replace("im", "j"))
    matrix = Operator([[complex(entry) for entry in row.split(",")] for row in rows])
    try:
        (barrier,) = openqasm3.parse(f"barrier {unitary[2]};").statements
    except Exception:  # Its position would be that in this fragment.
        raise StatementError("the qubits of the unitary cannot be read") from None
    assert isinstance(barrier, ast.QuantumBarrier)
    # Braket counts the first qubit as the highest bit.
    return UnitaryGate(matrix.reverse_qargs()), barrier.qubits
