"""Taking a power series of Pauli sums through the layers of a period, one term at a time.

A term touches only the strings that anticommute with it, so the cost does not depend on how the
terms are shared out among layers.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_replica.algebra.packed.indexed import (
    ROWS,
    empty_series,
    series_bytes,
    with_more_room,
)
from qiskit_replica.algebra.packed.schedule import CALL_COST, STRING_COST
from qiskit_replica.algebra.packed.term_actions import (
    ADD_TERM,
    ROTATE_BY_DRIFT,
    ROTATE_BY_KICK,
    TermActions,
    run_actions,
)
from qiskit_replica.algebra.packed.words import pack, tile_count
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.side_by_side import SideBySide
from qiskit_replica.pauli.terms import Terms

_SEARCH_COST = 50
"""Beginning the search for a term's strings costs about as much as this many pairs."""

_FIRST_ROWS, _LARGEST_GUESS = 1024, 1 << 22
"""The room of an order is guessed from the last two, within these limits. It doubles as needed."""


class Propagated(NamedTuple):
    """The highest order of a series that has been taken through all gates.

    Attributes:
        values: The coefficient of each string, which is 0 if only other orders have it.
        peaks: For each string, the largest numbers that were added to make it.
        error: A bound on what was dropped or rounded at this order.
        remainder: Times the next power of ``h``, a bound on all higher orders.
    """

    words: Array
    fingerprints: Array
    values: Array
    peaks: Array
    error: float
    remainder: float


class Propagator:
    """Finds ``G(h) = i U^-1 dU/dh`` for a product ``U`` of layers whose kicks are scaled by ``h``.

    Args:
        layers: The generators in circuit order. The terms of each drift layer commute.
        is_drift: Whether each layer is drift.
        budget: What it may use.
        threshold: Coefficients up to this size are dropped, and counted in ``error``.
    """

    def __init__(
        self, layers: Sequence[Terms], is_drift: Sequence[bool], budget: Budget, threshold: float
    ) -> None:
        self._budget, self._threshold = budget, threshold
        self._terms = Terms.join(layers[0].num_qubits, layers[::-1])
        self._words = pack(self._terms)
        sizes = [len(layer) for layer in layers[::-1]]
        self._layer = np.repeat(np.arange(len(layers)), sizes)
        self._is_drift = np.repeat(is_drift[::-1], sizes)
        self._inseparable = SideBySide(layers[::-1]).operators[0].anticommuting()
        self._rows_used: list[int] = []
        self._width = self._words.shape[1]

    def propagate(self, order: int, *, whole_kicks: bool = False) -> Propagated:
        """One order. The lower ones are worked out again, since that needs no store of them.

        With ``whole_kicks``, commuting terms act together too. That takes several times the work,
        and the remainder sees them cancel.
        """
        program = self._actions(order, self._inseparable | whole_kicks)
        tiles = tile_count(self._terms.num_qubits)
        self._budget.spend(CALL_COST + _SEARCH_COST * len(program.actions))
        shape = self._expected_rows(), self._width
        self._budget.hold(0, series_bytes(order, shape))
        series = empty_series(tiles, order, shape, self._threshold)
        errors, factors = np.zeros(order + 2), np.empty(order + 2, dtype=complex)
        done, interrupted = 0, False
        while done < len(program.actions):
            before = int(series.used[ROWS])
            done, interrupted, work = run_actions(
                program, series, errors, factors, done, interrupted
            )
            self._budget.spend(work + STRING_COST * (int(series.used[ROWS]) - before))
            if interrupted:
                # Lower orders and strings that have cancelled take rows too.
                self._budget.hold(
                    series.used[ROWS] / 2, 2 * series_bytes(order, series.words.shape)
                )
                series = with_more_room(series)
            if self._budget.report:
                self._budget.report(done / len(program.actions))
        self._rows_used.append(int(series.used[ROWS]))
        self._width = series.words.shape[1]
        rows = slice(series.used[ROWS])
        return Propagated(
            words=series.words[rows],
            fingerprints=series.fingerprints[rows],
            values=series.values[order, rows],
            peaks=series.peaks[rows],
            error=float(errors[order]),
            remainder=float(errors[order + 1]),
        )

    def _expected_rows(self) -> int:
        before, last = [1, len(self._terms), *self._rows_used][-2:]
        # A quarter to spare, since falling just short costs a copy of everything.
        growth = 1.25 * last / max(before, 1) if self._rows_used else 1.0
        return max(_FIRST_ROWS, last, min(int(growth * last), _LARGEST_GUESS, self._budget.strings))

    def _actions(self, order: int, together: Array) -> TermActions:
        """From the last layer to the first: conjugate by it, and add its terms if it is a kick."""
        triangle = [j for p in range(1, order + 2) for j in range(order + 1, p - 1, -1)]
        parts = [
            (self._is_drift, ROTATE_BY_DRIFT),
            (~self._is_drift & ~together, ROTATE_BY_KICK),
            *((~self._is_drift & together, j) for j in triangle),
            (~self._is_drift, ADD_TERM),
        ]
        terms = np.concatenate([np.flatnonzero(chosen) for chosen, _ in parts])
        actions = np.concatenate([np.full(chosen.sum(), action) for chosen, action in parts])
        by_layer = np.argsort(self._layer[terms], kind="stable")
        return TermActions(
            words=self._words,
            fingerprints=self._terms.fingerprints,
            angles=self._terms.coefficients,
            terms=terms[by_layer],
            actions=actions[by_layer],
        )
