"""Which reading of a circuit is meant. All are exact, but their Trotter errors differ."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from qiskit_replica._options import option
from qiskit_replica.circuits.periods.cuts import CutCircuit, clifford_head
from qiskit_replica.circuits.periods.division import angles_by_string
from qiskit_replica.circuits.periods.readings import Divider, ReadFrom, Reading, as_written
from qiskit_replica.circuits.periods.rebuilt.reading import BlockReader
from qiskit_replica.circuits.periods.stretches import Cut
from qiskit_replica.circuits.periods.targets import distance
from qiskit_replica.circuits.reading.clifford.walk import nearest_turns, own_turns, pauli_turns
from qiskit_replica.circuits.reading.primitives import (
    QUARTER,
    Program,
    Rotation,
    all_commute,
    is_clifford,
    wires_of,
)
from qiskit_replica.circuits.reading.repeats import exact_repeats
from qiskit_replica.circuits.reading.rotation_list import RotationList, inverse_terms
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.product import Product, Term, largest_angle
from qiskit_replica.pauli.terms import Terms

MAX_SEARCHED_PRIMITIVES = 500_000
"""The most primitives that repeats are written out to. Past it, only one period is searched."""

SMALL_ANGLE = QUARTER / 2
"""Up to here an angle is nearer to 0 than to any other Clifford gate, and so is taken as it is."""

SURE_ANGLE = QUARTER / 4
"""Up to here an angle is beyond doubt: with a quarter turn, it would be three times larger."""

WRAPPED = 4.0
"""Angles that a user wrote are reduced only by this factor or more. At 1, a Floquet study's
coupling of 2 would be read as 2 - pi."""

# Sizes are compared in steps of this share, so that rounding does not rank the readings.
_SAME_SIZE = 1e-3


class _Merit(NamedTuple):
    """What readings are sorted by, in this order. Less is better."""

    gap: float
    fewer_periods: int
    invents_gates: bool
    angle: float
    ends: tuple[int, ...]


class Search:
    """The readings of a circuit that are worth comparing, and the best of them.

    Args:
        circuit: The gates.
        target: The generator that the evolution should have.
        outer: The cut that sets aside the gates with free parameters, if there are any.
        count: If it is given, nothing is set aside, and the circuit is run so many times.
        keeps_angles: Whether angles that a user wrote must keep their meaning.

    Attributes:
        readings: All that were found. The search stops at one that nothing could beat.
        written: The best of those that take the gates as they are written, if there is one.
        best: The first by ``rank`` of those that the arguments allow.
    """

    def __init__(
        self,
        circuit: CutCircuit,
        target: Terms | None = None,
        *,
        outer: Cut | None = None,
        count: int | None = None,
        keeps_angles: bool = False,
    ) -> None:
        self.circuit, self.target, self.count = circuit, target, count
        self.outer, self._keeps_angles = outer or circuit.uncut, keeps_angles and target is None
        self.readings: list[Reading] = []
        self.written: Reading | None = None
        self._merits: dict[Reading, _Merit] = {}
        for batch in self._batches():
            self.readings += batch
            self._merits.update((reading, self._merit(reading)) for reading in batch)
            as_they_are = [each for each in self.readings if each.source is ReadFrom.GATES]
            self.written = min(as_they_are, key=self._merits.__getitem__, default=None)
            allowed = list(filter(self.allows, self.readings))
            if allowed and any(map(self._is_beyond_rivals, self._leaders())):
                break
        if not allowed:
            raise ReplicaError(
                f"The gates do not repeat {option('reps', circuit.wanted_reps)} times after the "
                "preparation. Leave that out to have it found, or give the length of the "
                "preparation."
            )
        self.best = min(allowed, key=self.rank)

    @cached_property
    def in_own_gates(self) -> Reading:
        """The best reading, as a cut between the circuit's gates if one has the same period."""
        if self.best.source is not ReadFrom.ROTATIONS:
            return self.best
        others = sorted((r for r in self.readings if r.source is ReadFrom.GATES), key=self.rank)
        twins = (other for other in others if _is_same_period(other.product, self.best.product))
        return next(filter(self.allows, twins), self.best)

    def rank(self, reading: Reading) -> _Merit:
        """The one sort key: by target, periods, closing, large angles, and what is set aside."""
        angle = _largest_sum(reading.product.terms)
        if self.changes_written_angles(reading):
            angle *= WRAPPED
        return self._merits[reading]._replace(angle=_stepped(max(angle, SMALL_ANGLE)))

    def _leaders(self) -> list[Reading]:
        """The readings that share the first place by rank."""
        ranks = {reading: self.rank(reading) for reading in self.readings}
        return [reading for reading, rank in ranks.items() if rank == min(ranks.values())]

    def _merit(self, reading: Reading) -> _Merit:
        gap = 0.0 if reading.source is ReadFrom.BLOCKS else distance(reading.product, self.target)
        # Without repeats, only the target's sums could confirm that rotations are no terms.
        gap += bool(gap and reading.product.reps == 1 and reading.rotations_aside)
        ends = (
            reading.hides_fields,
            reading.rotations_aside,
            # Only the rotations show a change of basis that a cut goes through.
            reading.changes_basis and reading.has_ends,
            reading.prepares + reading.reads_out,
            len(reading.before),
        )
        return _Merit(_stepped(gap), -reading.product.reps, reading.invents_gates, 0.0, ends)

    def follows_target(self, reading: Reading) -> bool:
        """Whether its terms add up to the target, or its blocks were confirmed by it."""
        return self._merits[reading].gap == -math.inf

    def keeps_small_couplings(self) -> bool:
        """Whether the couplings are small in some reading that takes no quarter turns from them."""
        return any(r.largest_coupling <= SMALL_ANGLE for r in self.readings if not r.is_smallest)

    def allows(self, reading: Reading) -> bool:
        """Whether a reading does what was asked for, and loses nothing that the gates show."""
        circuit = self.circuit
        may_prepare = self.count is None and not circuit.has_fixed_start
        may_read_out = self.count is None and circuit.wanted_reps != 1
        if (reading.prepares and not may_prepare) or (reading.reads_out and not may_read_out):
            return False
        if reading.product.reps % (circuit.wanted_reps or 1):
            return False
        if self.written is None or self.target is not None:
            return True
        if self.changes_written_angles(reading):
            return self._may_change_angles(reading, self.written)
        return not _loses_kicks(reading, self.written)

    def _may_change_angles(self, reading: Reading, written: Reading) -> bool:
        if reading.product.reps > written.product.reps:
            # Pauli gates that were merged into rotations show as periods that are lost.
            return written.changes_basis or not self._keeps_angles
        adds_ends = reading.prepares > written.prepares or reading.reads_out > written.reads_out
        return not (self._keeps_angles or adds_ends)

    def changes_written_angles(self, reading: Reading) -> bool:
        """Whether it has taken turns out of large angles that rotation gates have."""
        written = self.written
        if written is None or reading.source is ReadFrom.GATES:
            return False
        if written.invents_gates or not written.is_literal:
            return False
        terms = written.product.terms
        # Without repeats, the large angles of fields may be those of the preparation.
        if written.product.reps == 1 and reading.rotations_aside:
            terms = [term for term in terms if len(term.pauli) > 1]
        has_same_period = written.product.reps == reading.product.reps
        kept = _largest_sum(terms) if has_same_period else largest_angle(terms)
        return kept > SMALL_ANGLE and _largest_sum(reading.product.terms) < kept * (1 - _SAME_SIZE)

    def _batches(self) -> Iterator[list[Reading]]:
        """The readings, those that are cheapest to find first."""
        gates, cuts = self.circuit.gates, self._evident_cuts()
        yield self._as_written(cuts)
        is_short = gates.size(self.outer.period) * (self.count or 1) <= MAX_SEARCHED_PRIMITIVES
        cut = self.written.cut if self.written and not is_short else self.outer
        ends_from = self.target if is_short and self.count is None else None
        divider = Divider(gates, cut, self._program(cut, is_short), self.target)
        yield divider.readings(nearest_turns)
        if ends_from is not None:
            yield BlockReader(gates, cut, ends_from).readings(self.allows)
        later = [self._with_larger_angles(divider), self._in_other_cuts(cuts, is_short)]
        # Small angles that repeat can only be overruled by written ones, so those then come first.
        is_written_first = self._counts_written and any(map(_repeats_surely, self.readings))
        yield from chain(*reversed(later) if is_written_first else later)
        if ends_from is not None:
            yield self._as_written(self.circuit.at_barriers)

    def _with_larger_angles(self, divider: Divider) -> Iterator[list[Reading]]:
        """Divisions that keep quarter turns, unless the gates show that the step has none."""
        if self.written and _repeats_surely(self.written):
            return
        yield (own := divider.readings(own_turns))
        if any(reading.product.largest_angle > QUARTER for reading in own):
            yield divider.readings(pauli_turns)

    def _in_other_cuts(self, cuts: list[Cut], is_short: bool) -> Iterator[list[Reading]]:
        if not cuts:
            yield self._as_written(self._cuts_without_repeats())
        elif self.outer not in cuts and is_short and self._may_be_merged():
            yield self._as_written([self.outer])

    def _as_written(self, cuts: Iterable[Cut]) -> list[Reading]:
        return [as_written(self.circuit.gates, cut, self.count or 1) for cut in cuts]

    def _evident_cuts(self) -> list[Cut]:
        """Those around repeats. A whole circuit needs none, nor one with a custom evolution."""
        circuit = self.circuit
        if not circuit.cuts and (self.count or circuit.gates.intended(self.outer.period)):
            return [self.outer]
        if circuit.wanted_reps == 1:
            return [circuit.around(cut.preparation, []) for cut in circuit.cuts]
        return circuit.cuts

    def _program(self, cut: Cut, is_short: bool) -> Program:
        """What is divided. Repeats are written out if ends or a target may tell them apart."""
        gates = self.circuit.gates
        program = gates.program(cut.period).repeated(cut.reps * (self.count or 1))
        program.wind(-gates.phase)
        if is_short and (self.count is None or self.target is not None):
            return replace(program, primitives=program.primitives * program.reps, reps=1)
        return program

    def _cuts_without_repeats(self) -> Iterator[Cut]:
        """The cut after the Clifford gates that prepare a state, and before, if they may kick."""
        best, head = min(self.readings, key=self.rank, default=None), []
        may_prepare = not self.circuit.has_fixed_start and self.outer == self.circuit.uncut
        if best and best.prepares and may_prepare:
            head = clifford_head(self.circuit.gates, best.parts().preparation)
        if head:
            yield self.circuit.around(head, [])
        if not head or (best and is_exact(best.product)):
            yield self.outer

    def _may_be_merged(self) -> bool:
        """Whether merged gates may hide periods at the ends, in a way that no walk sees through."""
        terms = self.written.product.terms if self.written else []
        is_clifford_kicked = any(is_clifford(Rotation(*term)) for term in terms)
        return is_clifford_kicked or not any(map(self.allows, self.readings))

    def _is_beyond_rivals(self, reading: Reading) -> bool:
        """Whether no later reading can be better than the first by rank, or cast doubt on it."""
        product = reading.product
        # For a whole circuit, a reading with ends is not allowed, but it settles the note.
        if self.count is None and not self.allows(reading):
            return False
        if reading.source is ReadFrom.BLOCKS or reading.is_formula or product.target is not None:
            return True
        if product.reps == 1 or reading.invents_gates or reading.hides_fields:
            return False
        if not self.follows_target(reading):
            return False
        if reading.source is ReadFrom.GATES:
            return _is_plainly_written(reading)
        return self.target is not None or self._has_sure_angles(reading)

    @property
    def _counts_written(self) -> bool:
        """Whether the angles of the gates may be a user's own."""
        return self._keeps_angles or not self.circuit.gates.is_compiled

    def _has_sure_angles(self, reading: Reading) -> bool:
        """Whether a division's angles are small, and not for the loss of turns that were meant."""
        if self._counts_written and (self.written is None or self.changes_written_angles(reading)):
            return False
        product = reading.product
        if has_hops(product) and not self.keeps_small_couplings():
            return False
        return _repeats_surely(reading) and not repeats_in_other_bases(product)


def _repeats_surely(reading: Reading) -> bool:
    """Whether it has several periods, and angles that are small beyond doubt."""
    return reading.product.reps > 1 and reading.product.largest_angle <= SURE_ANGLE


def _is_plainly_written(reading: Reading) -> bool:
    """Whether a cut goes through no half step or change of basis, and no angle looks wrapped."""
    if reading.rotations_aside or (reading.has_ends and reading.changes_basis):
        return False
    is_bare = reading.is_literal and not reading.changes_basis
    return reading.product.largest_angle <= (QUARTER if is_bare else SMALL_ANGLE)


def _loses_kicks(reading: Reading, written: Reading) -> bool:
    """A kick by a Clifford gate on every qubit is a term, if there is no error without it."""
    strings = {pauli for pauli, _ in written.product.terms}
    kicked = {pauli[0][0] for pauli in strings if len(pauli) == 1}
    if written.invents_gates or kicked != {qubit for pauli in strings for qubit, _ in pauli}:
        return False
    return is_exact(reading.product) and not is_exact(written.product)


def repeats_in_other_bases(product: Product) -> bool:
    """Whether a period is several steps that differ only by their letters and signs.

    That is what is left of steps whose Clifford gates do not cancel one by one.
    """
    terms = product.terms
    wires = [wires_of(pauli) for pauli, _ in terms]
    tokens = [(w, _stepped(abs(angle))) for w, (_, angle) in zip(wires, terms, strict=True)]
    return len(set(wires)) > 1 and exact_repeats(tokens, wires) > 1


def has_hops(product: Product) -> bool:
    """Whether it has long strings, or pairs such as ``XX + YY``.

    A quarter turn of those swaps two fermions, and the steps may repeat with it or without.
    """
    counts = Counter(map(wires_of, {pauli for pauli, _ in product.terms if len(pauli) > 1}))
    return any(count == 2 or len(qubits) > 2 for qubits, count in counts.items())


def _is_same_period(first: Product, second: Product) -> bool:
    """Whether two products have the same period, but for the order and merging of rotations."""
    if first.reps != second.reps or any(len(f) > 1 for f in first.factors + second.factors):
        return False
    terms = first.terms + inverse_terms(second.terms)
    return not RotationList(terms, tolerance=_SAME_SIZE**2 * first.largest_angle).terms()


def _stepped(size: float) -> float:
    return round(math.log(size) / _SAME_SIZE) if size else -math.inf


def _largest_sum(terms: list[Term]) -> float:
    """The largest sum of one string's angles in a period, which merging does not change."""
    return max((sum(map(abs, line)) for line in angles_by_string(terms).values()), default=0.0)


def is_exact(product: Product) -> bool:
    """Whether all its rotations commute."""
    return all_commute({pauli for pauli, _ in product.terms})
