"""A user's initial state, as amplitudes."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_replica.circuits.kicked import require_width
from qiskit_replica.circuits.reading.binding import bind
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import sparse_matrix
from qiskit_replica.pauli.terms import Terms

_STATE_NORM_TOLERANCE = 1e-6
"""How far a state's norm may be from 1: enough for single precision, too little for a mistake."""

_NESTED_EVOLUTIONS = 4
"""How many times a preparation's evolution gates are unfolded. One that is left counts as exact."""


def whole_state(state: Any, width: int) -> Array:
    """The amplitudes of a bit string, a preparation circuit or a ``Statevector``."""
    if isinstance(state, str):
        return np.asarray(reduce(np.kron, _label_amplitudes(state, width)[::-1]))
    if isinstance(state, QuantumCircuit):
        require_width("preparation circuit", state.num_qubits, "circuit", width)
        return _prepared(state)
    if not isinstance(state, Statevector):
        raise ReplicaError(
            f"The initial state is a {type(state).__name__}. Pass a bit string, a preparation "
            "circuit or a Statevector."
        )
    require_width("initial state", state.num_qubits or 0, "circuit", width)
    if not abs((norm := np.linalg.norm(state.data)) - 1) < _STATE_NORM_TOLERANCE:
        raise ReplicaError(f"The initial state has norm {norm:.6g}. Normalise it.")
    return np.asarray(state.data / norm)


def product_state(state: Any, width: int, max_qubits: int) -> Array:
    """Each qubit's two amplitudes."""
    if isinstance(state, str):
        return _label_amplitudes(state, width)
    refusal = (
        f"The circuit has {width} qubits, and beyond {max_qubits} the initial state must be a bit "
        "string or a circuit of one-qubit gates"
    )
    if not isinstance(state, QuantumCircuit):
        raise ReplicaError(f"{refusal}, not a {type(state).__name__}.")
    require_width("preparation circuit", state.num_qubits, "circuit", width)
    if (name := entangling_gate(state)) is not None:
        raise ReplicaError(f"{refusal}, but it has a '{name}'.")
    wires = [QuantumCircuit(1) for _ in range(width)]
    for gate in state.data:
        for qubit in gate.qubits if gate.name != "barrier" else ():
            wires[state.find_bit(qubit).index].append(gate.operation, [0])
    return np.array([_prepared(wire) for wire in wires])


def entangling_gate(preparation: QuantumCircuit) -> str | None:
    """The name of the first instruction that is no one-qubit gate, if there is one."""
    others = (g for g in preparation.data if g.name != "barrier" and (g.qubits[1:] or g.clbits))
    return next((gate.name for gate in others), None)


def _prepared(circuit: QuantumCircuit) -> Array:
    # Statevector takes an evolution gate as exact, where the hardware would run its formula.
    circuit = bind(circuit, None).decompose("PauliEvolution", reps=_NESTED_EVOLUTIONS)
    try:
        return np.asarray(Statevector(circuit).data)
    except QiskitError as error:
        raise ReplicaError(
            f"The preparation circuit gives no state: {error}. Remove its measurements."
        ) from None


def _label_amplitudes(label: str, width: int) -> Array:
    if set(label) - set("01+-rl"):
        raise ReplicaError(
            f"The initial state {label[:40]!r} is not a bit string. Use 0 and 1 (or +, -, r, l), "
            "with qubit 0 last."
        )
    require_width("initial state", len(label), "circuit", width)
    amplitudes = {letter: Statevector.from_label(letter).data for letter in set(label)}
    return np.array([amplitudes[letter] for letter in reversed(label)])


def expectation(operator: Terms, state: Array) -> float:
    """The mean of an operator in a state vector."""
    return float(np.vdot(state, sparse_matrix(operator) @ state).real)


def bloch_vectors(amplitudes: Array) -> Array:
    """By qubit and letter, the means in a product state, given as ``product_state`` returns it."""
    up, down = amplitudes.T
    z, coherence = np.abs(up) ** 2 - np.abs(down) ** 2, 2 * up.conj() * down
    return np.column_stack([np.ones(len(z)), z, coherence.real, coherence.imag])


def product_expectation(operator: Terms, amplitudes: Array) -> float:
    """The mean of an operator in such a state."""
    by_letter, means = bloch_vectors(amplitudes), np.ones(len(operator))
    np.multiply.at(means, operator.rows, by_letter[operator.qubits, operator.letters])
    return float(means @ operator.coefficients)
