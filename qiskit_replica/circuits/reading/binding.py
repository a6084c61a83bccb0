"""Numbers for the parameters of a circuit."""

from __future__ import annotations

import math
from collections.abc import Mapping

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.exceptions import QiskitError

from qiskit_replica._display import first_few
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.parameters import Values, match_parameters


def bind(circuit: QuantumCircuit, parameters: Values | None) -> QuantumCircuit:
    """The circuit with every parameter bound. The input is left as it is.

    >>> bind(QuantumCircuit(1, global_phase=Parameter("a")), {"a": 0.5}).global_phase
    0.5
    """
    return _assigned(circuit, match_parameters(circuit.parameters, parameters, "the circuit"))


def bind_given(circuit: QuantumCircuit, parameters: Values | None) -> QuantumCircuit:
    """The circuit with the given parameters bound, and the others left free.

    >>> circuit = QuantumCircuit(1, global_phase=Parameter("a") + Parameter("b"))
    >>> [parameter.name for parameter in bind_given(circuit, {"a": 0.5}).parameters]
    ['b']
    """
    free = list(circuit.parameters)
    if parameters is None or isinstance(parameters, Mapping):
        names = {getattr(key, "name", key) for key in parameters or ()}
        # An unknown name is refused with the list of all that are known.
        if names <= {parameter.name for parameter in free}:
            free = [parameter for parameter in free if parameter.name in names]
    return _assigned(circuit, match_parameters(free, parameters, "the circuit"))


def _assigned(circuit: QuantumCircuit, numbers: dict[Parameter, float]) -> QuantumCircuit:
    if not numbers:
        return circuit
    try:
        return circuit.assign_parameters(numbers)
    except (ArithmeticError, RuntimeError, TypeError, QiskitError) as error:
        shown = first_few([f"{key.name}={value}" for key, value in numbers.items()])
        raise ReplicaError(
            f"With {shown}, an angle of the circuit is not a finite real number ({error}). "
            "Choose other values."
        ) from None


def with_any_numbers(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with small, unrelated numbers for its parameters, which show the same repeats."""
    free = enumerate(circuit.parameters)
    return bind(circuit, {parameter: 0.1 / math.sqrt(k + math.sqrt(2)) for k, parameter in free})
