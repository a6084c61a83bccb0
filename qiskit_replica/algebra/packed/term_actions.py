"""What one Pauli term of a gate does to a power series ``G(h) = sum_j h^j G_j``, in place.

For a term ``a P`` and a string ``Q`` that anticommutes with it, let ``i P Q = sign R``. Then

    exp(i a P) Q exp(-i a P) = cos(2 a) Q + sin(2 a) sign R,

so the coefficients of the pair, as ``G[Q] + i sign G[R]``, are multiplied by ``exp(2 i a)``. For a
kick the angle is ``h a``, and that factor is a power series too. Other strings are not touched.

A kick ``A`` whose terms do not commute acts by ``exp(h L)``, with ``L = i [A, .]``. In place, this
is Pascal's triangle: for ``p = 1, 2, ...`` and for ``j`` falling to ``p``, add ``L G_(j-1) / j`` to
``G_j``. The values that ``G_j`` takes are its Bernstein coefficients in the share of the kick that
has acted. So what is dropped on the way, or would be added to the first order that is not held,
is a defect of the kick's equation of motion, and its norm adds once to the error.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qiskit_replica.algebra.interface import ROUNDING_CHARGE
from qiskit_replica.algebra.packed.accumulator import PAUSE_AFTER
from qiskit_replica.algebra.packed.compiler import LOOK_AHEAD, helper, kernel, prefetch
from qiskit_replica.algebra.packed.groups import locate, prefetch_slot
from qiskit_replica.algebra.packed.indexed import (
    ROWS,
    IndexedSeries,
    has_room,
    keep_trial_row,
    list_anticommuting,
)
from qiskit_replica.algebra.packed.words import multiply, real_sign
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import RELATIVE_NOISE

ADD_TERM, ROTATE_BY_DRIFT, ROTATE_BY_KICK = 0, -1, -2
"""What is done with a term. A positive ``j`` adds its part of ``L G_(j-1) / j`` to ``G_j``."""

_PARTNER_COST = 10
"""Finding a string's partner costs about as much as this many pairs of strings."""

_LINEAR_PRODUCTS = 2
"""What ``_rotate_pair`` counts for a pair that begins just below the highest order."""


class TermActions(NamedTuple):
    """Operation ``n`` does ``actions[n]`` with the term ``terms[n]`` of the first three arrays."""

    words: Array
    fingerprints: Array
    angles: Array
    terms: Array
    actions: Array


@helper
def _store(
    series: IndexedSeries, errors: Array, at: tuple[int, int], value: float, scale: float
) -> None:
    """Set the coefficient ``at`` an order and row, made from numbers that add up to ``scale``."""
    order, row = at
    errors[order] += ROUNDING_CHARGE * scale
    if abs(value) <= max(RELATIVE_NOISE * scale, series.threshold):
        errors[order] += abs(value)
        value = 0.0
    elif order < series.lowest[row]:
        series.lowest[row] = order
    series.values[order, row] = value
    if order == len(series.values) - 1:
        series.peaks[row] = max(series.peaks[row], scale)


@helper
def _rotate_pair(
    series: IndexedSeries, errors: Array, pair: tuple[int, int, int], factors: Array, degree: int
) -> int:
    """Multiply ``G[Q] + i sign G[R]`` by the series ``factors``, which ends at ``degree``.

    Returns the number of products.
    """
    row, partner, sign = pair
    values, lowest = series.values, min(series.lowest[row], series.lowest[partner])
    # A kick's factor begins with 1, which leaves the lowest order as it is.
    first = lowest + 1 if degree else lowest
    products = 0
    for j in range(len(values) - 1, first - 1, -1):
        total, scale = 0j, 0.0
        for m in range(min(degree, j - lowest) + 1):
            before = complex(values[j - m, row], sign * values[j - m, partner])
            total += factors[m] * before
            scale += _parts_size(factors[m]) * _parts_size(before)
            products += 1
        _store(series, errors, (j, row), total.real, scale)
        _store(series, errors, (j, partner), sign * total.imag, scale)
    return products


@helper
def _parts_size(value: complex) -> float:
    """At least the modulus, without a square root."""
    return abs(value.real) + abs(value.imag)


@helper
def _fill_factors(factors: Array, action: int, angle: float) -> None:
    """Write ``exp(2 i a)`` for a drift, and the Taylor series of ``exp(2 i h a)`` for a kick."""
    if action == ROTATE_BY_DRIFT:
        factors[0] = complex(math.cos(2 * angle), math.sin(2 * angle))
        return
    factors[0] = 1.0
    for m in range(1, len(factors)):
        factors[m] = factors[m - 1] * complex(0.0, 2 * angle / m)


@helper
def _keep_below(series: IndexedSeries, found: int, order: int) -> tuple[int, float]:
    """Shorten the list of rows to those that have a coefficient below an order.

    Returns their number, and the 1-norm of the highest order over the whole list.
    """
    kept, total, highest = 0, 0.0, series.values[len(series.values) - 1]
    for index in range(found):
        row = series.hits[np.uint64(kept)] = series.hits[np.uint64(index)]
        total += abs(highest[np.uint64(row)])
        # A branch here would be mispredicted.
        kept += int(series.lowest[np.uint64(row)] < order)
    return kept, total


@helper
def _left_out(series: IndexedSeries, found: int, factors: Array) -> float:
    """The first terms that a kick leaves out of its Taylor series, for all orders but the top."""
    orders, total = len(series.values), 0.0
    for j in range(orders - 1):
        size = 0.0
        for row in series.hits[:found]:
            size += abs(series.values[np.uint64(j), np.uint64(row)])
        total += size * _parts_size(factors[orders - j])
    return total


@helper
def _fetch_partners(series: IndexedSeries, fingerprint: int, index: int, found: int) -> None:
    """Start to load the slot of one later row's partner, and the arrays of a nearer one's."""
    if index + 2 * LOOK_AHEAD < found:
        far, near = series.hits[index + 2 * LOOK_AHEAD], series.hits[index + LOOK_AHEAD]
        prefetch_slot(series.table, fingerprint ^ series.fingerprints[far])
        partner = _row_at(series, locate(series.table, fingerprint ^ series.fingerprints[near]))
        prefetch(series.values[len(series.values) - 1], partner)
        prefetch(series.peaks, partner)
        prefetch(series.lowest, partner)


@helper
def _add_term(series: IndexedSeries, errors: Array, program: TermActions, term: int) -> None:
    """Add a term to order 0."""
    slot = locate(series.table, program.fingerprints[term])
    row = _row_at(series, slot)
    for k in range(series.words.shape[1]):
        series.words[row, k] = program.words[term, k] if k < program.words.shape[1] else 0
    _increase(series, errors, (0, row), program.angles[term])
    _keep_if_used(series, slot, program.fingerprints[term])


@helper
def _increase(series: IndexedSeries, errors: Array, at: tuple[int, int], change: float) -> None:
    before = series.values[at]
    _store(series, errors, at, before + change, abs(before) + abs(change))


@helper
def _row_at(series: IndexedSeries, slot: int) -> int:
    """The row in a slot of the table, or the trial row if the slot is free."""
    return series.table[slot, 1] - 1 if series.table[slot, 1] else series.used[ROWS]


@helper
def _keep_if_used(series: IndexedSeries, slot: int, fingerprint: int) -> None:
    """Keep the trial row if it has gained a coefficient, and else clear it."""
    if series.lowest[series.used[ROWS]] < len(series.values):
        keep_trial_row(series, slot, fingerprint)
    else:
        series.peaks[series.used[ROWS]] = 0.0


@kernel
def run_actions(
    program: TermActions,
    series: IndexedSeries,
    errors: Array,
    factors: Array,
    start: int,
    resumed: bool,
) -> tuple[int, bool, int]:
    """Do the operations from ``start``, of which the first may have been begun before.

    Returns the next operation, whether it was interrupted for lack of room, and the work done.
    ``errors`` gains what is lost at each order, and in its last entry the remainder.
    """
    top, work = len(series.values) - 1, 0
    for operation in range(start, len(program.actions)):
        if work > PAUSE_AFTER:
            return operation, False, work
        term, action = program.terms[operation], program.actions[operation]
        if action == ADD_TERM:
            if not has_room(series):
                return operation, True, work
            _add_term(series, errors, program, term)
            continue
        angle = program.angles[term]
        found = list_anticommuting(series, program.words, term)
        work += found
        _fill_factors(factors, action, angle)
        # A kick raises the order, so rows that begin at the order it writes to have no effect.
        written = action if action > 0 else top
        if action != ROTATE_BY_DRIFT:
            found, top_norm = _keep_below(series, found, written)
            if action == top + 1:
                errors[action] += 2 * abs(angle) * top_norm / action
                continue
            if action == ROTATE_BY_KICK and not (resumed and operation == start):
                errors[top + 1] += 2 * abs(angle) * top_norm + _left_out(series, found, factors)
        for index in range(found):
            _fetch_partners(series, program.fingerprints[term], index, found)
            row = series.hits[index]
            if series.visits[row] == operation:
                continue
            if not has_room(series):
                return operation, True, work
            power = multiply(
                program.words, term, series.words, row, series.words, series.used[ROWS]
            )
            if power < 0:
                return operation, True, work
            fingerprint = program.fingerprints[term] ^ series.fingerprints[row]
            slot = locate(series.table, fingerprint)
            partner, sign = _row_at(series, slot), real_sign(power + 1)
            series.visits[row] = operation
            # Most pairs begin too high for more than the first power of a kick's angle to count.
            is_linear = min(series.lowest[row], series.lowest[partner]) == top - 1
            if action > 0 or (action == ROTATE_BY_KICK and is_linear):
                change = 2 * angle * sign * series.values[written - 1, row] / max(action, 1)
                _increase(series, errors, (written, partner), change)
                work += 0 if action > 0 else _LINEAR_PRODUCTS
            else:
                degree = top if action == ROTATE_BY_KICK else 0
                work += _rotate_pair(series, errors, (row, partner, sign), factors, degree)
                series.visits[partner] = operation
            _keep_if_used(series, slot, fingerprint)
            work += _PARTNER_COST
    return len(program.actions), False, work
