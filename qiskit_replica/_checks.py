"""Checks of plain arguments, with messages that name them."""

from __future__ import annotations

import math
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

from qiskit_replica._options import option_name
from qiskit_replica.exceptions import ReplicaError


def whole_number(name: str, value: Any, least: int) -> int:
    """An integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ReplicaError(
            f"{option_name(name)} is {value!r}. Give a whole number, {least} or more."
        )
    return int(value)


def real_number(name: str, value: Any, least: float = -math.inf) -> float:
    """A finite real number of at least ``least``."""
    number = math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            number = float(value)
    if not math.isfinite(number):
        raise ReplicaError(f"{option_name(name)} is {value!r}. Give a finite real number.")
    if number < least:
        raise ReplicaError(f"{option_name(name)} is {value!r}. Give {least:g} or more.")
    return number


def positive_number(name: str, value: Any) -> float:
    """A finite number above 0."""
    if real_number(name, value) <= 0:
        raise ReplicaError(f"{option_name(name)} is {value!r}. Give a number above 0.")
    return float(value)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """One of some words."""
    if not isinstance(value, str) or value not in choices:
        raise ReplicaError(
            f"{option_name(name)} is {value!r}. Choose from {', '.join(map(repr, choices))}."
        )
    return value
