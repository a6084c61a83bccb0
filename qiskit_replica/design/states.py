"""The product state that a design may be for."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qiskit_replica._options import option
from qiskit_replica.circuits.kicked import require_width
from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.trotter.estimates.initial_states import entangling_gate, product_state

OWN_STATE = "preparation"
"""The word for the state that a circuit prepares by itself."""

_LABEL_GATES = {
    "0": (),
    "1": ("x",),
    "+": ("h",),
    "-": ("x", "h"),
    "r": ("h", "s"),
    "l": ("h", "sdg"),
}


class Start(NamedTuple):
    """Each qubit's two amplitudes, and the one-qubit gates that make them from all zeros."""

    amplitudes: Array
    preparation: QuantumCircuit


def read_start(state: Any, width: int, own: QuantumCircuit | None) -> Start | None:
    """A user's ``state=``, given the preparation of the circuit if there is one."""
    if state is None:
        return None
    if isinstance(state, str) and state == OWN_STATE:
        if own is None:
            raise ReplicaError(
                f"Got {option('state', OWN_STATE)} for an evolution that has no preparation. Give "
                f"a bit string, as in {option('state', '0' * min(width, 8))}."
            )
        state = own
    if isinstance(state, str):
        amplitudes, preparation = product_state(state, width, 0), QuantumCircuit(width)
        for qubit, letter in enumerate(reversed(state)):
            for name in _LABEL_GATES[letter]:
                getattr(preparation, name)(qubit)
        return Start(amplitudes.astype(complex), preparation)
    if not isinstance(state, QuantumCircuit):
        raise ReplicaError(
            f"The state is a {type(state).__name__}. Give a bit string, a circuit of one-qubit "
            f"gates, or {option('state', OWN_STATE)}."
        )
    require_width("preparation circuit", state.num_qubits, "circuit", width)
    if (other := entangling_gate(state)) is not None:
        raise ReplicaError(
            f"A design is fitted only to a product state, but the preparation has a '{other}'. "
            f"Leave {option('state')} out for a design that suits every state."
        )
    if state.parameters:
        raise ReplicaError(
            f"The state depends on {', '.join(parameter.name for parameter in state.parameters)}. "
            f"Give each a number, or leave {option('state')} out."
        )
    preparation = QuantumCircuit(width, global_phase=state.global_phase)
    for gate in state.data:
        preparation.append(gate.operation, [state.find_bit(qubit).index for qubit in gate.qubits])
    return Start(np.asarray(product_state(state, width, 0), dtype=complex), preparation)


def with_start(experiment: Experiment, start: Start) -> Experiment:
    """The experiment with another preparation. Qubits outside the evolution keep their gates."""
    own, width = experiment.before, start.preparation.num_qubits
    before = own.copy_empty_like()
    before.global_phase = 0.0
    for gate in own.data:
        if any(own.find_bit(qubit).index >= width for qubit in gate.qubits):
            before.append(gate)
    return replace(experiment, before=before.compose(start.preparation, range(width)))
