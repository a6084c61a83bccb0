"""A circuit's real gates as matrices, in Qiskit's order: a gate's first qubit is the lowest bit.

Global phases are dropped, since no fidelity sees them.
"""

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import UnitaryGate


def cx_count(circuit):
    """The CX gates that the circuit takes as it is written, with nothing merged."""
    basic = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    return basic.count_ops().get("cx", 0)


def small_gates(circuit, wires=None):
    """The gates on one or two qubits, as ``(matrix, qubits)``.

    An evolution gate gives those of its product formula, where its own matrix would be exact.
    """
    if circuit.layout is not None:
        raise ValueError(
            "The circuit has a layout, which may permute its qubits. Give it unrouted."
        )
    places = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    for instruction in circuit.data:
        qubits = tuple(places[qubit] for qubit in instruction.qubits)
        if instruction.name == "barrier" or not qubits:
            continue
        is_plain = instruction.is_standard_gate() or isinstance(instruction.operation, UnitaryGate)
        if is_plain and len(qubits) <= 2:
            yield instruction.matrix, qubits
        elif instruction.operation.definition is not None:
            yield from small_gates(instruction.operation.definition, qubits)
        else:
            raise ValueError(f"{instruction.name!r} on qubits {qubits} is no gate. Remove it.")


def on_pair(low, high):
    """Two one-qubit matrices as one. It is ``kron(high, low)``, at a tenth of the time."""
    return (high[:, None, :, None] * low[None, :, None, :]).reshape(4, 4)


def blocks(circuit):
    """The circuit as its longest runs on one pair, and then one matrix on each qubit.

    Returns:
        A list of ``[matrix, (low, high)]`` in order, and a list of the last one-qubit matrices.
    """
    identity, swapped = np.eye(2), np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
    runs, latest, waiting = [], {}, [identity] * circuit.num_qubits
    for matrix, qubits in small_gates(circuit):
        if len(qubits) == 1:
            waiting[qubits[0]] = matrix @ waiting[qubits[0]]
            continue
        low, high = sorted(qubits)
        ordered = matrix if qubits[0] == low else matrix[swapped]
        if low not in latest or latest[low] is not latest.get(high):
            runs.append([np.eye(4), (low, high)])
            latest[low] = latest[high] = runs[-1]
        latest[low][0] = ordered @ on_pair(waiting[low], waiting[high]) @ latest[low][0]
        waiting[low] = waiting[high] = identity
    return runs, waiting
