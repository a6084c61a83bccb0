"""The replica sums ``R`` as numbers."""

from __future__ import annotations

import cmath
import math
import sys
from collections.abc import Iterable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, getcontext, localcontext

from qiskit_replica._checks import real_number
from qiskit_replica.exceptions import ReplicaError, ResonanceError, SizeLimitError
from qiskit_replica.series.replica_form.nested_sums import (
    NestedSums,
    Word,
    checked_word,
    run_totals,
)

MAX_WORD_LENGTH = 64
"""The longest word. The work grows as the fourth power of the length."""

MAX_REPLICA_ANGLE = 1e6
"""The largest angle per period. Rounding has moved an angle of this size by 1e-10."""

FEW_ROUNDINGS = 8 * sys.float_info.epsilon
"""The relative error of a float that a few operations made, such as ``4 * (pi / 6)``."""

_MAX_EXACT_INTEGER = 2**sys.float_info.mant_dig

_POLE_DETUNING = 1e-10
"""A relative change of frequency that leaves a singularity: 5e4 times ``FEW_ROUNDINGS``."""

_POLE_GROWTH = 100
"""How much larger than at ``_POLE_DETUNING`` a sum must be to count as a pole.

A removable singularity gives a ratio of 1 and a pole at least 5e4, so any value between would do.
"""

_NEGLIGIBLE_ANGLE = 1e-60
"""Below this angle the limit at frequency 0 is right to every digit, and far cheaper."""

_TRIAL_DIGITS = 150
"""Digits for measuring the cancellation: over twice the 60 that ``_NEGLIGIBLE_ANGLE`` can cost."""

_RESULT_DIGITS = 40
"""Digits that remain after all cancellation. A float needs 17, and more only cost time."""

_GUARD_DIGITS = 3
"""Digits for each order's binomial weights. With too few, long words would lose accuracy."""


def replica_sum(harmonics: Iterable[int], frequency: float, *, phase: float = 0.0) -> complex:
    r"""The coefficient of a nested commutator in the replica form of the Floquet Hamiltonian.

    .. math::

        R_{x_1 \dots x_r} = \lim_{\rho \to 0} \frac{1}{\rho}
        \sum_{0 \le m_1 \le \dots \le m_r < \rho} c_{m_2 \dots m_r}
        \prod_j e^{i \omega x_j (m_j + \varphi)}

    Here :math:`c = (r-1)! / \prod_s n_s!`, and :math:`n_s` of :math:`m_2, \dots, m_r` equal
    :math:`s`. This is Eq. (14) of arXiv:1707.08987, on the branch that is continuous at
    :math:`\omega = 0`. The result is accurate to rounding, also at small frequency and beside a
    singularity.

    Args:
        harmonics: Up to 64 integers :math:`x_1, \dots, x_r`. They go with the commutator
            :math:`[O_{x_r}, \dots [O_{x_2}, O_{x_1}]]`, so the innermost comes first.
        frequency: The base frequency :math:`\omega` per period, :math:`4J` for the Ising chain.
        phase: The fraction :math:`\varphi` of the drift that acts before the kick.

    Returns:
        :math:`R_{x_1 \dots x_r}`.

    Raises:
        ResonanceError: ``frequency`` is a pole of this sum, to within rounding.
        SizeLimitError: There are more than 64 harmonics.
        ReplicaError: An argument is not of the kind described, or an angle is above 1e6.

    Example:
        >>> from qiskit_replica.series.replica_form.replica_sums import replica_sum
        >>> print(f"{replica_sum((1, -1), 4 * 0.3):.6f}")
        0.500000+0.210119j
        >>> replica_sum((1, -1), 0.0)
        (0.5+0j)
    """
    word = checked_word(harmonics)
    frequency = real_number("frequency", frequency)
    driving_phase = real_number("phase", phase)
    if len(word) > MAX_WORD_LENGTH:
        raise SizeLimitError(
            f"There are {len(word):,} harmonics, and the limit is {MAX_WORD_LENGTH}. "
            "Use a lower order.",
            last_order=MAX_WORD_LENGTH,
        )
    totals = run_totals([word])
    check_resolution(max(totals, default=0), frequency, driving_phase)

    (value,) = replica_values([word], frequency, driving_phase)
    resonant = [t for t in totals if is_resonant(t * frequency)]
    diverges = not cmath.isfinite(value)
    if resonant and not diverges:
        # No float is exactly on a pole, so the value is finite. Detuning changes nothing at a
        # removable singularity, and shrinks the value at a pole.
        (detuned,) = replica_values([word], frequency * (1 + _POLE_DETUNING))
        diverges = abs(value) > _POLE_GROWTH * (1 + abs(detuned))
    if diverges:
        t = min(totals, key=lambda t: (t not in resonant, abs(math.sin(t * frequency / 2)) / t))
        raise ResonanceError(
            f"The replica sum of {word} diverges at frequency {frequency!r}: neighbouring "
            f"harmonics add up to {t} in size, and {t} * frequency is a multiple of 2*pi. "
            "Move the frequency off this value.",
            order=len(word),
            frequency=t * frequency,
        )
    return value


def replica_values(
    words: Sequence[Word], frequency: complex, driving_phase: float = 0.0
) -> list[complex]:
    """``R`` of each word at a real or complex frequency, with no check for poles.

    The sums cancel by up to one factor ``1 / (q^t - 1)`` for each order, so they are formed in
    decimal arithmetic with that many digits to spare.
    """
    totals = run_totals(words)
    if abs(frequency) * max(totals, default=0) * max(1, abs(driving_phase)) < _NEGLIGIBLE_ANGLE:
        words, totals = [(0,) * len(word) for word in words], []
    angle = _DecimalComplex.of(1j * frequency)
    order = max(map(len, words), default=0)

    with localcontext(Context(prec=_TRIAL_DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX)) as context:
        lost = max([0, *(-(angle * t).expm1().exponent() for t in totals)])
        context.prec = _RESULT_DIGITS + (order + 1) * (lost + _GUARD_DIGITS)
        one = _DecimalComplex.of(1)
        sums = NestedSums(one, {t: (angle * t).expm1().inverse() for t in totals})
        offset = angle * _DecimalComplex.of(driving_phase)
        rotations = {x: one + (offset * x).expm1() for x in set(map(sum, words))}
        values = []
        for word in words:
            constant, slope = sums.limit(word)
            values.append(complex((constant + angle * slope) * rotations[sum(word)]))
    return values


def is_resonant(angle: float) -> bool:
    """Whether ``angle`` is a nonzero multiple of ``2 pi``, to within rounding."""
    return abs(angle) > math.pi and abs(math.remainder(angle, math.tau)) <= FEW_ROUNDINGS * abs(
        angle
    )


def check_resolution(harmonic: int, frequency: float, driving_phase: float) -> None:
    """Refuse angles so large that a float no longer fixes them modulo ``2 pi``."""
    largest_frequency = abs(frequency) * max(1, abs(driving_phase))
    if harmonic > _MAX_EXACT_INTEGER or harmonic * largest_frequency > MAX_REPLICA_ANGLE:
        raise ReplicaError(
            f"Harmonic {harmonic} of frequency {frequency!r}, with phase {driving_phase!r}, "
            "is too large for floats to resolve. "
            f"Keep the product of the three below {MAX_REPLICA_ANGLE:g}."
        )


class _DecimalComplex:
    """A complex number with as many digits as the current decimal context."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Decimal, imag: Decimal) -> None:
        self.real = real
        self.imag = imag

    @classmethod
    def of(cls, value: complex) -> _DecimalComplex:
        return cls(Decimal.from_float(value.real), Decimal.from_float(value.imag))

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __add__(self, other: _DecimalComplex) -> _DecimalComplex:
        return _DecimalComplex(self.real + other.real, self.imag + other.imag)

    def __mul__(self, other: _DecimalComplex | int) -> _DecimalComplex:
        if isinstance(other, int):
            return _DecimalComplex(self.real * other, self.imag * other)
        return _DecimalComplex(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    def __truediv__(self, other: int | Decimal) -> _DecimalComplex:
        return _DecimalComplex(self.real / other, self.imag / other)

    def inverse(self) -> _DecimalComplex:
        return _DecimalComplex(self.real, -self.imag) / (self.real**2 + self.imag**2)

    def exponent(self) -> int:
        """The power of ten of the leading digit."""
        return (abs(self.real) + abs(self.imag)).adjusted()

    def expm1(self) -> _DecimalComplex:
        """``exp(z) - 1``, by a Taylor series at a halved argument."""
        if not (self.real or self.imag):
            return self
        # Four halvings remove a decimal digit, so the argument ends below 0.01 and few terms do.
        halvings = max(0, 4 * (self.exponent() + 3))
        total = term = small = self / 2**halvings
        degree = 1
        while term.exponent() > small.exponent() - getcontext().prec:
            degree += 1
            term = term * small / degree
            total = total + term
        for _ in range(halvings):
            total = total * total + total * 2
        return total
