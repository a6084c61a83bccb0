"""The frequencies of the drift that the kick drives, and how near they are to a resonance."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from qiskit_replica._display import Printable, Table, qubit_ranges
from qiskit_replica._options import option
from qiskit_replica.algebra.interface import Modes
from qiskit_replica.exceptions import ResonanceError
from qiskit_replica.pauli.arrays import Array

RESONANCE_SPACING = 2 * math.pi
"""The resonant frequencies are the multiples of this."""

LISTED_RESONANCES = 5
"""How many resonances a result shows."""

_FREQUENCY_RESOLUTION = 1e-9
"""Frequencies this close differ by rounding. Too small, and one is listed several times."""

# An angle is written as a fraction of pi if it is this close to one with a denominator this small.
# Looser limits would find a fraction for any angle.
_PI_FRACTION_TOLERANCE = 1e-7
_MAX_PI_DENOMINATOR = 64


@dataclass(frozen=True, repr=False)
class Resonance(Printable):
    """A frequency ``w`` of the drift that the kick drives. The series has a pole at ``2 pi m``.

    Attributes:
        order: The first order that drives it.
        frequency: ``|w|``, per period.
        detuning: ``|w| - 2 pi m`` for the nearest ``m`` of 1 or more.
        strength: The largest amplitude that drives it at that order. The order's term has a
            part of about ``strength * frequency / |detuning|``.
        qubits: Where that amplitude acts.
    """

    order: int
    frequency: float
    detuning: float
    strength: float
    qubits: tuple[int, ...]

    def _table(self) -> Table:
        return _resonance_table("Resonance", [self])


class Resonances(Printable, tuple[Resonance, ...]):
    """A tuple of ``Resonance``, nearest first, that prints as a table."""

    def _table(self) -> Table:
        return _resonance_table("Nearest resonances", self) if self else Table("No resonances", [])


def _resonance_table(title: str, resonances: Iterable[Resonance]) -> Table:
    rows = [
        (r.order, r.frequency, r.detuning, r.strength, qubit_ranges(r.qubits)) for r in resonances
    ]
    return Table(title, rows, ("order", "frequency", "detuning", "strength", "qubits"))


def nearest_modes(modes: Modes, strengths: Array, *, order: int, count: int) -> list[Resonance]:
    """The strongest mode at each of the ``count`` driven frequencies nearest to a resonance."""
    frequencies = np.abs(modes.frequencies)
    driven = np.flatnonzero((strengths > 0) & (frequencies > _FREQUENCY_RESOLUTION))
    frequencies = frequencies[driven]
    multiples = np.maximum(np.rint(frequencies / RESONANCE_SPACING), 1)
    detunings = frequencies - RESONANCE_SPACING * multiples
    distances = np.abs(detunings)
    found: list[Resonance] = []
    while len(driven) and len(found) < count and distances[at := distances.argmin()] < math.inf:
        same = np.flatnonzero(np.abs(frequencies - frequencies[at]) <= _FREQUENCY_RESOLUTION)
        mode = driven[same[strengths[driven[same]].argmax()]]
        found.append(
            Resonance(
                order=order,
                frequency=float(frequencies[at]),
                detuning=float(detunings[at]),
                strength=float(strengths[mode]),
                qubits=modes.qubits(mode),
            )
        )
        distances[same] = math.inf
    return found


def nearest(candidates: Iterable[Resonance], count: int = LISTED_RESONANCES) -> Resonances:
    """Each frequency once, at the order where it enters and the place where it is strongest."""
    distinct: list[Resonance] = []
    for candidate in sorted(candidates, key=lambda r: r.frequency):
        if distinct and candidate.frequency - distinct[-1].frequency <= _FREQUENCY_RESOLUTION:
            distinct[-1] = min(distinct[-1], candidate, key=lambda r: (r.order, -r.strength))
        else:
            distinct.append(candidate)
    return Resonances(sorted(distinct, key=lambda r: abs(r.detuning))[:count])


def resonance_error(
    order: int,
    frequency: float,
    qubits: tuple[int, ...],
    *,
    advice: str = "a slightly different angle",
    reps: int | None = None,
) -> ResonanceError:
    """The refusal of an order, with its ways out."""
    ways = f"{option('order', order - 1)}, or {advice}" if order > 1 else advice
    return ResonanceError(
        f"Order {order} is resonant: the drift has frequency {as_pi_fraction(frequency)} on qubits "
        f"{qubit_ranges(qubits)}. Use {ways}.",
        order=order,
        frequency=float(frequency),
        qubits=qubits,
        reps=reps,
    )


def as_pi_fraction(angle: float) -> str:
    """A positive angle as ``3*pi/4`` if it is a simple multiple of pi."""
    ratio = Fraction(angle / math.pi).limit_denominator(_MAX_PI_DENOMINATOR)
    if not ratio or abs(ratio * math.pi - angle) > _PI_FRACTION_TOLERANCE:
        return f"{angle:.6g}"
    top = "pi" if ratio.numerator == 1 else f"{ratio.numerator}*pi"
    return top if ratio.denominator == 1 else f"{top}/{ratio.denominator}"
