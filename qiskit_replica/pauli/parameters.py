"""Numbers for the parameters of circuits, gates and operators."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Mapping
from typing import Any

from qiskit.circuit import Parameter, ParameterExpression

from qiskit_replica._display import first_few
from qiskit_replica._options import option, worded
from qiskit_replica.exceptions import ReplicaError

Values = Mapping[Any, Any]
"""Numbers by parameter name or by ``Parameter``."""


def match_parameters(
    free: Iterable[Parameter], values: Values | None, owner: str, *, strict: bool = True
) -> dict[Parameter, float]:
    """Give each free parameter of ``owner`` its number.

    Args:
        free: The parameters that need a number.
        values: The user's numbers, by name or by ``Parameter``.
        owner: What error messages call the holder of the parameters.
        strict: Whether to refuse a name in ``values`` that is not in ``free``.

    Raises:
        ReplicaError: A number is missing, given twice with two values, or not finite and real.

    >>> match_parameters([Parameter("t")], {"t": 0.5}, "the circuit")
    {Parameter(t): 0.5}
    """
    if values is not None and not isinstance(values, Mapping):
        raise ReplicaError(
            f"parameters is a {type(values).__name__}. Pass a mapping from names to numbers, "
            "such as {'t': 0.1}."
        )
    known = {parameter.name: parameter for parameter in free}
    given: dict[str, float] = {}
    for key, value in (values or {}).items():
        name = key.name if isinstance(key, Parameter) else str(key)
        number = real_value(value, f"The parameter {name}")
        if given.setdefault(name, number) != number:
            raise ReplicaError(
                f"The parameter {name} is given as both {given[name]} and {number}. Give it once."
            )
    if strict and (unknown := given.keys() - known.keys()):
        has = f"Its parameters are {first_few(sorted(known))}" if known else "It has none"
        raise ReplicaError(
            f"There is no parameter {first_few(sorted(unknown))} in {owner}. {has}. "
            "Correct the name or leave it out."
        )
    if missing := known.keys() - given.keys():
        how = worded(
            python="with assign_parameters() or, where the function takes it, ", terminal=""
        )
        raise ReplicaError(
            f"Unbound parameters in {owner}: {first_few(sorted(missing))}. "
            f"Give each a number, {how}as in {option('parameters', {min(missing): 0.1})}."
        )
    return {parameter: given[name] for name, parameter in known.items()}


def real_value(value: Any, subject: str) -> float:
    """Return ``value`` as a finite float, or refuse it in the name of ``subject``.

    >>> real_value(2, "The angle")
    2.0
    """
    if isinstance(value, ParameterExpression) and value.parameters:
        names = first_few(sorted(parameter.name for parameter in value.parameters))
        raise ReplicaError(f"{subject} has unbound parameters: {names}. Give each a number.")
    try:
        number = cmath.nan if isinstance(value, str) else complex(value)
    except (TypeError, ValueError, ArithmeticError, RuntimeError):
        number = cmath.nan
    if number.imag or not cmath.isfinite(number):
        raise ReplicaError(f"{subject} is {value!r}. It must be a finite real number.")
    return number.real


def substitute(value: Any, numbers: Mapping[Parameter, float]) -> Any:
    """Put ``numbers`` into an expression. A division by zero gives NaN, for the caller to name.

    >>> t = Parameter("t")
    >>> substitute(2 * t, {t: 0.25})
    0.5
    """
    if not isinstance(value, ParameterExpression):
        return value
    try:
        return value.bind({key: numbers[key] for key in value.parameters}).numeric()
    except (ArithmeticError, RuntimeError):
        return cmath.nan
