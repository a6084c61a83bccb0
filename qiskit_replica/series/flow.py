"""One order of the flow in ``s``, solved frequency by frequency.

On a mode of frequency ``w`` the equations are

    dY/ds = i w Y + src(s),        integral_0^1 Y ds = G.

In Legendre coefficients, integrating in ``s`` couples only neighbouring degrees and the mean is
coefficient 0. So ``Y = part + Y(0) wave``, with ``part(0) = 0`` and ``wave = exp(i w s)``, takes
one tridiagonal solve, and

    Y(0) = (G - mean of part) / phi(w),    phi(w) = mean of wave = exp(i w/2) sin(w/2) / (w/2).

Nothing is divided by ``w``, so small frequencies lose no digits. The only denominator, ``phi``,
vanishes at the true resonances ``w = 2 pi m``.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_replica._options import option
from qiskit_replica.algebra.interface import Modes
from qiskit_replica.algebra.packed.compiler import helper, kernel
from qiskit_replica.algebra.packed.groups import HASH_MULTIPLIER
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.budget import require_memory
from qiskit_replica.series.resonances import Resonance, nearest_modes, resonance_error

MAX_FREQUENCY = 1000.0
"""The highest frequency per period. The columns of an operator grow in proportion to it."""

_CANCELLED = 1e-11
"""A numerator this far below the numbers that made it has cancelled. Too small, and rounding
passes for a resonance; too large, and weak resonances go unlisted."""

_PHI_AT_POLE = 1e-9
"""Where ``|phi|`` is below this, the frequency is ``2 pi m`` to the digits that people type."""

_POLE_GAIN = 1e3
"""On a pole, a ``Y(0)`` this many times the numbers that made it is refused. A numerator that
vanishes along with ``phi`` gives a ratio near 1, and too small a value would refuse that too."""

_PHI_NEAR_POLE = 1e-4
"""Below this ``|phi|``, dividing a cancelled numerator would only magnify its rounding. It is
dropped and charged as a defect, so the bound holds for any value."""

_LOG_LEGENDRE_CUTOFF = -39
"""The logarithm of the first Legendre term left out: 1e-17, which is below rounding. The cut is
charged as a defect, so a larger value costs digits and the bound still holds."""

_BYTES_PER_AMPLITUDE = 64
"""A complex number of the solution, with the copies made on its way back to Pauli strings."""

_REMEMBERED_FREQUENCIES = 128
"""How many eliminations are kept: a power of two, up to 256. Fewer only cost time."""


class _Equations(NamedTuple):
    """For each mode ``w``, the Legendre coefficients of ``src``, ``G``, and its scale."""

    frequencies: Array
    sources: Array
    means: Array
    scales: Array


class _Eliminations(NamedTuple):
    """What depends on the frequency alone, kept in slots for the frequencies that were met last.

    Attributes:
        frequencies: The one in each slot.
        strongest: The mode that drives it most so far, or -1.
        inverses, multipliers: The inverse pivots, and the multipliers of the way back.
        waves: The coefficients of ``wave``.
        weights: ``1 / (4 n - 2)``. The integral of ``F`` has the coefficients ``weights[n] F[n - 1]
            - weights[n + 2] F[n + 1]``, where coefficient 0 takes ``F[0] / 2`` for its first term.
    """

    frequencies: Array
    strongest: Array
    inverses: Array
    multipliers: Array
    waves: Array
    weights: Array


@dataclass(frozen=True)
class FlowReport:
    """What solving some modes showed.

    Attributes:
        defect: A bound on how far the solution misses the two equations, if all of it is given.
        top_frequency: The largest ``|w|``.
        resonances: The driven frequencies that are nearest to a resonance.
    """

    defect: float
    top_frequency: float
    resonances: list[Resonance]


def solve_flow(
    modes: Modes, order: int, *, only_start: bool, listed: int
) -> tuple[Array, FlowReport]:
    """Solve for ``Y`` at one order, or only for ``Y(0)``, and list the nearest resonances.

    Args:
        modes: ``src`` as the amplitudes, and ``G`` as the constants.
        order: The order of the term that ``Y(0)`` gives.
        only_start: Whether ``Y(0)`` is enough.
        listed: How many resonances to report.

    Returns:
        A row for each mode, with the Legendre coefficients of ``Y`` or with ``Y(0)``, and a report.

    Raises:
        ResonanceError: A driven frequency is ``2 pi m``.
        SizeLimitError: A frequency is too high, or the solution does not fit in memory.
    """
    top = float(np.abs(modes.frequencies).max(initial=0.0))
    if top > MAX_FREQUENCY:
        raise SizeLimitError(
            f"The drift has frequency {top:.4g} per period, and the limit is {MAX_FREQUENCY:g}. "
            f"Use {option('branch', 'folded')} to reduce its angles, or take shorter steps."
        )
    count = len(modes.frequencies)
    # Integrating the source raises its degree by one, and one more column shows what is cut.
    degree = max(modes.amplitudes.shape[1] + 2, _legendre_terms(top))
    columns = 1 if only_start else degree
    require_memory(_BYTES_PER_AMPLITUDE * count * columns, "The next order")
    flow, drives = np.empty((count, columns), dtype=complex), np.zeros(count)
    # Frequencies repeat, so the elimination is kept for the most recent ones.
    slots = min(_REMEMBERED_FREQUENCIES, 1 << count.bit_length())
    inverses, multipliers, waves = np.empty((3, slots, degree), dtype=complex)
    known = _Eliminations(
        frequencies=np.full(slots, np.nan),
        strongest=np.full(slots, -1),
        inverses=inverses,
        multipliers=multipliers,
        waves=waves,
        weights=1 / (4.0 * np.arange(degree + 3) - 2),
    )
    equations = _Equations(modes.frequencies, modes.amplitudes, modes.constants, modes.scales)
    scratch = np.zeros((2, degree + 2), dtype=complex)
    defect, pole = _solve_modes(equations, known, scratch, flow, drives)
    if pole >= 0:
        raise resonance_error(order, abs(modes.frequencies[pole]), modes.qubits(pole))
    resonances = nearest_modes(modes, drives / order, order=order, count=listed)
    return flow, FlowReport(defect, top, resonances)


def _legendre_terms(frequency: float) -> int:
    """Enough Legendre terms for ``exp(i w s)``, whose n-th is below ``(w/2)^n / (2n - 1)!!``."""
    degree, log_size = 1, 0.0
    while frequency:
        log_size += math.log(frequency / (4 * degree - 2))
        if log_size <= _LOG_LEGENDRE_CUTOFF:
            break
        degree += 1
    return degree + 1


@helper
def _eliminate(w: float, known: _Eliminations, slot: int) -> None:
    """Fill a slot. The pivots are ratios of Bessel polynomials, with no zero for real ``w``."""
    known.frequencies[slot], known.strongest[slot] = w, -1
    weights, back, wave = known.weights, known.multipliers[slot], known.waves[slot]
    pivot, right = complex(1.0, -w / 2), 1.0 + 0j
    for n in range(len(wave)):
        inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
        known.inverses[slot, n], wave[n] = inverse, right * inverse
        back[n] = complex(0.0, w * weights[n + 2]) * inverse
        step = complex(0.0, w * weights[n + 1])
        pivot, right = 1 + step * back[n], step * wave[n]
    for n in range(len(wave) - 2, -1, -1):
        wave[n] -= back[n] * wave[n + 1]


@helper
def _by_real(value: complex, factor: float) -> complex:
    """``value * factor`` in two multiplications, where a complex product takes four."""
    return complex(value.real * factor, value.imag * factor)


@helper
def _solve_part(source: Array, known: _Eliminations, slot: int, part: Array) -> complex:
    """Write ``part``, and return what is left on the right side of the first equation cut off."""
    w, weights, degree = known.frequencies[slot], known.weights, known.waves.shape[1]
    inverse, back = known.inverses[slot], known.multipliers[slot]
    right = _by_real(source[0], 0.5) - _by_real(source[1], weights[2])
    for n in range(degree):
        part[n] = last = right * inverse[n]
        right = _by_real(source[n], weights[n + 1]) - _by_real(source[n + 2], weights[n + 3])
        right += _by_real(complex(-last.imag, last.real), w * weights[n + 1])
    for n in range(degree - 2, -1, -1):
        part[n] = last = part[n] - back[n] * last
    return right


@helper
def _note_drive(known: _Eliminations, slot: int, drives: Array, mode: int, drive: float) -> None:
    """Keep a mode's drive only if it is the strongest at its frequency."""
    rival = known.strongest[slot]
    if rival >= 0 and drive <= drives[rival]:
        return
    if rival >= 0:
        drives[rival] = 0.0
    drives[mode], known.strongest[slot] = drive, mode


@kernel
def _solve_modes(
    equations: _Equations, known: _Eliminations, scratch: Array, flow: Array, drives: Array
) -> tuple[float, int]:
    """Fill each mode's row of ``flow`` with ``Y``, or with ``Y(0)`` if it has one column.

    ``drives`` is zeros and gains the strongest numerators. ``scratch`` is ``(2, degree + 2)``
    zeros. Returns the defect, and the most strongly driven mode on a pole or -1.
    """
    frequencies, sources, means, scales = equations
    degree, only_start = known.waves.shape[1], flow.shape[1] == 1
    source, part = scratch[0], scratch[1]
    defect, pole, strongest = 0.0, -1, 0.0
    for mode in range(len(frequencies)):
        w = frequencies[mode]
        top_byte = (np.float64(w).view(np.int64) * HASH_MULTIPLIER) >> 56
        slot = int(top_byte) & (len(known.frequencies) - 1)
        if known.frequencies[slot] != w:
            _eliminate(w, known, slot)
        for n in range(sources.shape[1]):
            source[n] = sources[mode, n]
        wave, right = known.waves[slot], _solve_part(source, known, slot, part)

        numerator, phi = means[mode] - part[0], wave[0]
        drive = math.sqrt(numerator.real**2 + numerator.imag**2)
        phi_size = math.sqrt(phi.real**2 + phi.imag**2)
        cancelled = drive <= _CANCELLED * scales[mode]
        if not cancelled:
            _note_drive(known, slot, drives, mode, drive)
            on_pole = phi_size < _PHI_AT_POLE and drive > _POLE_GAIN * phi_size * scales[mode]
            if on_pole and drive > strongest:
                pole, strongest = mode, drive
        if phi_size == 0 or (cancelled and phi_size < _PHI_NEAR_POLE):
            start = 0j
            defect += drive
        else:
            start = numerator * phi.conjugate() * (1 / phi_size**2)
        if only_start:
            flow[mode, 0] = start
            continue
        for n in range(degree):
            flow[mode, n] = part[n] + start * wave[n]
        # The solution that meets the equations up to the last degree has one more, small term.
        cut = right + start * wave[degree - 1] * complex(0.0, w * known.weights[degree])
        defect += (abs(cut.real) + abs(cut.imag)) * (2 * degree + abs(w))
    return defect, pole
