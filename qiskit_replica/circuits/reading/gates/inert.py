"""Instructions that are no part of the unitary: barriers and their kin, and final measurements."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import BoxOp, CircuitInstruction, Qubit

# These go by name, since a file keeps no classes. "save_" starts each of Aer's saves, and Qiskit's
# OpenQASM 2 exporter appends a number to tell delays of different lengths apart.
_INERT_NAME = re.compile(r"(barrier|delay|snapshot|store|save_\w+)(_\d+)*")

# A device may offer several kinds of measurement, as "measure_2".
_MEASUREMENT_NAME = re.compile(r"measure(_\w+)?")


def is_ignored(instruction: CircuitInstruction) -> bool:
    """Whether an instruction leaves the qubits alone, as a barrier, a delay or an Aer save does.

    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.barrier()
    >>> is_ignored(circuit.data[0])
    True
    """
    if instruction.is_standard_gate() or not _INERT_NAME.fullmatch(instruction.name):
        return False
    return instruction.operation.definition is None


def is_measurement(instruction: CircuitInstruction) -> bool:
    """Whether an instruction measures one qubit into one bit."""
    return (
        len(instruction.clbits) == len(instruction.qubits) == 1
        and _MEASUREMENT_NAME.fullmatch(instruction.name) is not None
        and instruction.operation.definition is None
    )


def final_measurements(circuit: QuantumCircuit) -> set[int]:
    """The positions of the measurements that no gate follows. Those inside a box are not seen.

    >>> circuit = QuantumCircuit(1)
    >>> circuit.measure_all()
    >>> final_measurements(circuit)
    {1}
    """
    final: set[int] = set()
    if not circuit.num_clbits:
        return final
    busy: set[Hashable] = set()
    for position, instruction in reversed(list(enumerate(circuit.data[:]))):
        if is_measurement(instruction) and busy.isdisjoint(instruction.qubits):
            final.add(position)
        elif not is_ignored(instruction):
            busy.update(instruction.qubits)
    return final


def with_plain_measurements(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same experiment, with its final measurements where ``final_measurements`` sees them.

    Boxes and sub-circuits that hold a measurement are opened. What only tidies a qubit up after
    its last measurement is dropped: a reset, or the second X of an inverted measurement, as Cirq
    writes it. The layout is kept, and the input is left as it is.

    >>> circuit = QuantumCircuit(1, 1)
    >>> with circuit.box():
    ...     _ = circuit.h(0), circuit.measure(0, 0)
    >>> [instruction.name for instruction in with_plain_measurements(circuit)]
    ['h', 'measure']
    """
    if not circuit.num_clbits:
        return circuit
    while any(_measured_block(gate) is not None for gate in circuit.data[:] if gate.clbits):
        circuit = _with_blocks_opened(circuit)
    tidying = set(_tidying_gates(circuit))
    if not tidying:
        return circuit
    plain = circuit.copy()
    for position in sorted(tidying, reverse=True):
        del plain.data[position]
    return plain


def _measured_block(gate: CircuitInstruction) -> QuantumCircuit | None:
    """The body of a box or a sub-circuit that has classical bits."""
    if not gate.clbits:
        return None
    if isinstance(gate.operation, BoxOp):
        return gate.operation.body
    return getattr(gate.operation, "definition", None)


def _with_blocks_opened(circuit: QuantumCircuit) -> QuantumCircuit:
    opened = circuit.copy_empty_like()
    for gate in circuit.data:
        if (block := _measured_block(gate)) is None:
            opened.append(gate, copy=gate.is_parameterized())
        else:
            opened.compose(block, gate.qubits, gate.clbits, inplace=True, inline_captures=True)
    return opened


def _tidying_gates(circuit: QuantumCircuit) -> Iterator[int]:
    """The positions of the gates that end a wire as ``measure, reset`` or ``x, measure, x``."""
    gates = circuit.data[:]
    wires: dict[Qubit, list[int]] = {qubit: [] for qubit in circuit.qubits}
    for position, gate in enumerate(gates):
        if not is_ignored(gate):
            for qubit in gate.qubits:
                wires[qubit].append(position)
    for positions in wires.values():
        if _ends_by_tidying([gates[position] for position in positions[-3:]]):
            yield positions[-1]


def _ends_by_tidying(wire: Sequence[CircuitInstruction]) -> bool:
    if len(wire) < 2 or not is_measurement(wire[-2]):
        return False
    if wire[-1].name == "reset":
        return True
    return all(gate.is_standard_gate() and gate.name == "x" for gate in (wire[0], wire[-1]))
