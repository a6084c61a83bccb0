"""Write a circuit as OpenQASM 3 or QPY, if the file reads back as the same experiment."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import CircuitInstruction, ControlFlowOp, ForLoopOp
from qiskit.circuit.library import PauliEvolutionGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import HighLevelSynthesis

from qiskit_replica.circuits.reading.layouts import read_layout
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.limits import OPERATIONS, UNROLLED
from qiskit_replica.files.qasm.qasm3 import read_qasm3
from qiskit_replica.files.writing import write_atomically

CIRCUIT_SUFFIXES = ".qasm", ".qasm3", ".qpy"

_MATRIX_ROUNDING = 1e-11
"""How far a gate's matrix may move. Qiskit's synthesis of a matrix can be off by 1e-5."""

_PHASE_ROUNDING = 1e-14
"""Less than this between two matrices comes from multiplying them out."""


def save_circuits(circuits: list[QuantumCircuit], path: str) -> None:
    """Write QPY if the name ends in ``.qpy``, and else one circuit as OpenQASM 3."""
    is_binary = Path(path).suffix.lower() == ".qpy"
    try:
        content = _as_qpy(circuits) if is_binary else _as_qasm3(*circuits)
    except Exception as error:  # Qiskit's writers and readers each raise their own kinds.
        form, other = ("QPY", ".qasm") if is_binary else ("OpenQASM 3", ".qpy")
        cause = str(getattr(error, "message", error)).rstrip(".")
        raise ReplicaError(
            f"{path} was not written, as {form} cannot hold this circuit: {cause}. "
            f"Write a {other} file instead."
        ) from None
    write_atomically(path, [content])


def _as_qpy(circuits: list[QuantumCircuit]) -> bytes:
    qpy.dump(circuits, buffer := io.BytesIO())
    for circuit, loaded in zip(circuits, qpy.load(io.BytesIO(buffer.getvalue())), strict=True):
        OPERATIONS.check(len(loaded), "the result")
        # Equality is too strict for a custom class, and overlooks an evolution gate's synthesis.
        if any(not gate.is_standard_gate() for gate in circuit.data):
            _lost_phase(_plain(circuit, matrices=True), _plain(loaded, matrices=True))
    return buffer.getvalue()


def _as_qasm3(circuit: QuantumCircuit) -> str:
    plain = _plain(circuit, matrices=False)
    if read_layout(circuit).swaps and "measure" not in plain.count_ops():
        raise ReplicaError("routing has moved its qubits, and only its layout says where they end")
    if circuit.layout and not any(plain.qubits[-1] in gate.qubits for gate in plain.data):
        plain.barrier(plain.qubits[-1])  # Physical qubits exist only up to the last one named.
    # The exporter would round an angle that is near pi / n, and it leaves out global phases.
    text = qasm3.dumps(plain, disable_constants=True)
    phase = _lost_phase(plain, read_qasm3(text, "the result"))
    # Qiskit's own reader is slow, and needs to see each kind of instruction only once.
    sample = plain.copy_empty_like()
    for gate in {gate.name: gate for gate in plain.data}.values():
        sample.append(gate)
    qasm3.loads(qasm3.dumps(sample))
    return f"{text}gphase({phase!r});\n" if phase else text


def _plain(circuit: QuantumCircuit, *, matrices: bool) -> QuantumCircuit:
    """The same circuit in standard gates, with gates that are ``matrices`` kept or not."""
    plain = circuit.copy_empty_like()
    for gate in circuit.data:
        if gate.is_standard_gate() and not gate.qubits:
            plain.global_phase += gate.params[0]
        elif gate.is_standard_gate() or (parts := _opened(gate, matrices=matrices)) is None:
            plain.append(gate)
        else:
            UNROLLED.check(len(plain) + len(parts), gate.name)
            plain.compose(parts, gate.qubits, gate.clbits, inplace=True)
    return plain


def _opened(gate: CircuitInstruction, *, matrices: bool) -> QuantumCircuit | None:
    """An instruction in standard gates, or ``None`` if it stays as it is."""
    operation = gate.operation
    parts = QuantumCircuit(len(gate.qubits), len(gate.clbits))
    if isinstance(operation, ForLoopOp) and operation.params[1] in operation.blocks[0].parameters:
        values, variable, body = operation.params
        UNROLLED.check(len(values) * len(body), gate.name)
        for value in values:
            parts.compose(body.assign_parameters({variable: value}), inplace=True)
        return _plain(parts, matrices=matrices)
    if isinstance(operation, ControlFlowOp):
        parts = QuantumCircuit(list(gate.qubits), list(gate.clbits))
        blocks = [_plain(block, matrices=matrices) for block in operation.blocks]
        parts.append(gate.replace(operation=operation.replace_blocks(blocks)))
        return parts
    is_matrix = any(isinstance(value, np.ndarray) for value in getattr(operation, "params", ()))
    if is_matrix and matrices:
        return None
    if isinstance(operation, PauliEvolutionGate):
        UNROLLED.check(getattr(operation.synthesis, "reps", 1), gate.name)
    if (definition := getattr(operation, "definition", None)) is None:
        if gate.name not in ("annotated", "clifford", "permutation"):
            return None
        parts.append(operation, parts.qubits)
        basis = list(get_standard_gate_name_mapping())
        definition = HighLevelSynthesis(basis_gates=basis, qubits_initially_zero=False)(parts)
    if is_matrix and hasattr(operation, "__array__"):
        _phase_between(operation, definition)
    return _plain(definition, matrices=matrices)


def _lost_phase(written: QuantumCircuit, loaded: QuantumCircuit) -> float:
    """The global phase that a circuit lost in a file. Any other change is refused."""
    if len(written) != len(loaded) or written.width() != loaded.width():
        raise ReplicaError("it would read back with other gates or bits")
    phase = float(written.global_phase - loaded.global_phase)
    phases: dict[tuple[Any, ...], float] = {}
    for old, new in zip(written.data, loaded.data, strict=True):
        if _wires(written, old) != _wires(loaded, new):
            raise ReplicaError(f"'{old.name}' would read back on other bits")
        if old.is_control_flow():
            turns = len(old.params[0]) if old.name == "for_loop" else 1
            blocks = zip(old.operation.blocks, new.operation.blocks, strict=True)
            phase += turns * sum(_lost_phase(*pair) for pair in blocks)
        elif not old.is_standard_gate():
            if old.name != new.name or not np.array_equal(old.params[:1], new.params[:1]):
                raise ReplicaError(f"'{old.name}' would read back as something else")
        elif not new.is_standard_gate() or (old.name, old.params) != (new.name, new.params):
            if (key := (old.name, new.name, *old.params, *new.params)) not in phases:
                phases[key] = _phase_between(old.operation, new.operation)
            phase += phases[key]
    return phase


def _wires(circuit: QuantumCircuit, gate: CircuitInstruction) -> list[int]:
    return [circuit.find_bit(bit).index for bit in (*gate.qubits, *gate.clbits)]


def _phase_between(gate: Any, other: Any) -> float:
    matrix, loaded = Operator(gate).data, Operator(other).data
    phase = float(np.angle(np.vdot(loaded, matrix)))
    if not (distance := np.abs(matrix - np.exp(1j * phase) * loaded).max()) < _MATRIX_ROUNDING:
        raise ReplicaError(f"the matrix of '{gate.name}' would change by {distance:.2g}")
    return phase if abs(phase) > _PHASE_ROUNDING else 0.0
