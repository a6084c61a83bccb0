"""From a user's circuit or list of steps, with targets and parameters, to a problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica._display import counted
from qiskit_replica.circuits.kicked import Circuitlike, as_layering, require_width
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.circuits.periods import Period
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.parameters import Values, match_parameters
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp


def read_problem(x: Any, target: Any, parameters: Any) -> Problem | Ramp:
    """What the arguments of ``trotter_error`` stand for."""
    if isinstance(x, list | tuple):
        return _listed_steps(x, target, parameters)
    return _one_step(x, target, parameters)


def _one_step(x: Any, target: Any, parameters: Any) -> Problem:
    meant = read_target(target)
    return problem_of(as_layering(x, parameters, target=meant), meant)


def _listed_steps(steps: Sequence[Circuitlike], target: Any, parameters: Any) -> Problem | Ramp:
    if not steps:
        raise ReplicaError("The list of steps is empty. Pass at least one circuit or gate.")
    given = zip(
        steps, _targets_by_step(steps, target), _parameters_by_step(steps, parameters), strict=True
    )
    problems = []
    for index, arguments in enumerate(given):
        try:
            problems.append(_one_step(*arguments))
            require_width("step", problems[-1].num_qubits, "first", problems[0].num_qubits)
        except ReplicaError as error:
            error.args = (f"Step {index}: {error}",)
            raise
    return Ramp(problems) if len(problems) > 1 else problems[0]


def read_target(target: Any) -> Terms | None:
    """A user's ``target=``, if there is one."""
    return None if target is None else Terms.from_pairs(*read_operator(target, name="target"))


def problem_of(layering: Layering, target: Terms | None) -> Problem:
    """A circuit beside a user's target, which must be as wide."""
    if target is not None:
        require_width("target", target.num_qubits, "circuit", layering.num_qubits)
    return Problem(layering, target)


def _targets_by_step(steps: Sequence[Circuitlike], target: Any) -> Sequence[Any]:
    """Each step's ``target=``, which may be ``None``."""
    if target is None:
        return [None] * len(steps)
    if not isinstance(target, list | tuple):
        raise ReplicaError(
            f"The target is one {type(target).__name__}, but a list of steps is compared with the "
            "product of their targets. Pass a list with each step's Hamiltonian times its time."
        )
    return _one_per_step(steps, target, "target")


def _parameters_by_step(
    steps: Sequence[Circuitlike], parameters: Values | Sequence[Values] | None
) -> Sequence[Values]:
    """Each step's ``parameters=``, from a list of them or from one mapping for all."""
    if isinstance(parameters, list | tuple):
        return _one_per_step(steps, parameters, "parameters")
    free = [_free_parameters(step) for step in steps]
    given: Any = parameters
    numbers = match_parameters([p for each in free for p in each], given, "the steps")
    by_name = {parameter.name: number for parameter, number in numbers.items()}
    return [{parameter.name: by_name[parameter.name] for parameter in each} for each in free]


def _one_per_step(steps: Sequence[Circuitlike], values: Sequence[Any], name: str) -> Sequence[Any]:
    if len(values) != len(steps):
        raise ReplicaError(
            f"{name} is a list of {len(values)} for {counted(len(steps), 'step')}. "
            "Give one for each step."
        )
    return values


def _free_parameters(step: Circuitlike) -> list[Parameter]:
    if isinstance(step, Period):
        return list(step.period.parameters)
    if isinstance(step, QuantumCircuit):
        return list(step.parameters)
    if isinstance(step, PauliEvolutionGate) and isinstance(step.time, ParameterExpression):
        return list(step.time.parameters)
    return []
