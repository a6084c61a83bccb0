"""Which reading of a circuit is meant. All are exact, but their Trotter errors differ."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from qiskit_replica._options import option
from qiskit_replica.circuits.periods.cuts import CutCircuit, clifford_head
from qiskit_replica.circuits.periods.readings import Divider, Reading, as_written
from qiskit_replica.circuits.periods.rebuilt.reading import BlockReader
from qiskit_replica.circuits.periods.stretches import Cut
from qiskit_replica.circuits.periods.targets import distance
from qiskit_replica.circuits.reading.clifford.turns import nearest_turns, own_turns, pauli_turns
from qiskit_replica.circuits.reading.primitives import QUARTER, Rotation, all_commute, is_clifford
from qiskit_replica.circuits.reading.repeats import exact_repeats
from qiskit_replica.circuits.reading.rotation_list import RotationList, inverse_terms
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.product import Pauli, Product, Term, largest_angle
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
        self._merits: dict[Reading, tuple[float, ...]] = {}
        for batch in self._batches():
            self.readings += batch
            self._merits.update((reading, self._merit(reading)) for reading in batch)
            as_they_are = [reading for reading in self.readings if reading.written]
            self.written = min(as_they_are, key=self._merits.__getitem__, default=None)
            allowed = list(filter(self.allows, self.readings))
            if allowed and self._is_beyond_rivals(min(self.readings, key=self.rank), allowed):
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
        if self.best.walk is None:
            return self.best
        others = (each for each in sorted(self.readings, key=self.rank) if each.written)
        twins = (other for other in others if is_same_period(other.product, self.best.product))
        return next(filter(self.allows, twins), self.best)

    def rank(self, reading: Reading) -> tuple[float, ...]:
        """The one sort key: by target, periods, closing, large angles, and what is set aside."""
        angle = _largest_sum(reading.product.terms)
        if self.changes_written_angles(reading):
            angle *= WRAPPED
        gap, periods, invents_gates, *aside = self._merits[reading]
        return gap, periods, invents_gates, _stepped(max(angle, SMALL_ANGLE)), *aside

    def _merit(self, reading: Reading) -> tuple[float, ...]:
        written, has_ends = reading.written, reading.prepares or reading.reads_out
        return (
            _stepped(distance(reading.product, self.target) if reading.walk or written else 0.0),
            -reading.product.reps,
            reading.invents_gates,
            reading.hides_fields,
            reading.rotations_aside,
            # Only the rotations show a change of basis that a cut goes through.
            bool(written and written.changes_basis and has_ends),
            reading.prepares + reading.reads_out,
            len(reading.before),
        )

    def follows_target(self, reading: Reading) -> bool:
        """Whether its terms add up to the target, or its blocks were confirmed by it."""
        return self._merits[reading][0] == -math.inf

    def allows(self, reading: Reading) -> bool:
        """Whether a reading does what was asked for, and loses nothing that the gates show."""
        circuit, product, written = self.circuit, reading.product, self.written
        may_prepare = self.count is None and not circuit.has_fixed_start
        may_read_out = self.count is None and circuit.wanted_reps != 1
        if (reading.prepares and not may_prepare) or (reading.reads_out and not may_read_out):
            return False
        if product.reps % (circuit.wanted_reps or 1):
            return False
        if not (written and written.written) or self.target is not None:
            return True
        if self.changes_written_angles(reading):
            if product.reps > written.product.reps:
                # Pauli gates that were merged into rotations show as periods that are lost.
                return written.written.changes_basis or not self._keeps_angles
            adds_ends = reading.prepares > written.prepares or reading.reads_out > written.reads_out
            return not (self._keeps_angles or adds_ends)
        # A kick by a Clifford gate on every qubit is a term, if there is no error without it.
        is_kicked = not written.invents_gates and _has_all_fields(written.product)
        return not (is_kicked and is_exact(product) and not is_exact(written.product))

    def changes_written_angles(self, reading: Reading) -> bool:
        """Whether it has taken turns out of large angles that rotation gates have."""
        if reading.written or not (self.written and (written := self.written.written)):
            return False
        if not (written.is_literal and written.is_closed):
            return False
        terms = written.product.terms
        if written.product.reps == 1 and reading.rotations_aside:
            terms = [term for term in terms if len(term.pauli) > 1]
        kept = (
            _largest_sum(terms)
            if written.product.reps == reading.product.reps
            else largest_angle(terms)
        )
        return kept > SMALL_ANGLE and _largest_sum(reading.product.terms) < kept * (1 - _SAME_SIZE)

    def _batches(self) -> Iterator[list[Reading]]:
        """The readings, those that are cheapest to find first."""
        circuit, gates, count = self.circuit, self.circuit.gates, self.count or 1
        cuts, cut = circuit.cuts, self.outer
        if circuit.wanted_reps == 1:
            cuts = [circuit.around(each.preparation, []) for each in cuts]
        if not cuts and (self.count or gates.intended(cut.period)):
            cuts = [cut]
        yield [as_written(gates, each, count) for each in cuts]
        is_short = gates.size(cut.period) * count <= MAX_SEARCHED_PRIMITIVES
        if self.written and not is_short:
            cut = self.written.cut
        program = gates.program(cut.period).repeated(cut.reps * count)
        program.wind(-gates.phase)
        if is_short and (self.count is None or self.target is not None):
            program = replace(program, primitives=program.primitives * program.reps, reps=1)
        divider = Divider(gates, cut, program, self.target)
        yield list(divider.readings(nearest_turns))
        has_ends_to_find = self.target is not None and self.count is None and is_short
        if has_ends_to_find and self.target is not None:
            yield list(filter(None, [BlockReader(gates, cut, self.target).reading(self.allows)]))
        yield (own := list(divider.readings(own_turns)))
        if not own or any(reading.product.largest_angle > QUARTER for reading in own):
            yield list(divider.readings(pauli_turns))
        if not cuts:
            yield [as_written(gates, each) for each in self._without_repeats()]
        elif cut not in cuts and is_short and self._may_be_merged():
            yield [as_written(gates, cut)]
        if has_ends_to_find:
            yield [as_written(gates, each) for each in circuit.at_barriers]

    def _without_repeats(self) -> Iterator[Cut]:
        """The cut after the Clifford gates that prepare a state, and before, if they may kick."""
        best, head = min(self.readings, key=self.rank, default=None), []
        if best and not self.circuit.has_fixed_start and self.outer == self.circuit.uncut:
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

    def _is_beyond_rivals(self, reading: Reading, allowed: list[Reading]) -> bool:
        """Whether no later reading can be better than the best so far, or cast doubt on it."""
        product, written = reading.product, reading.written
        if reading not in allowed and (self.count is None or self.changes_written_angles(reading)):
            return False
        if product.target is not None:
            return True
        if written and written.is_formula:
            is_alone = len(reading.cut.period) == 1 and reading.cut.reps == 1
            if is_alone or (product.reps > 1 and not reading.rotations_aside):
                return True
        if written is None and reading.walk is None:
            return True
        if product.reps == 1 or reading.invents_gates or not self.follows_target(reading):
            return False
        if written is None:
            if self.target is not None:
                return not reading.hides_fields
            is_by_hand = self._keeps_angles or not self.circuit.gates.is_compiled
            if is_by_hand and not self.written:
                return False
            return product.largest_angle <= SURE_ANGLE and not repeats_in_other_bases(product)
        has_ends = reading.prepares or reading.reads_out
        if reading.rotations_aside or (has_ends and written.changes_basis):
            return False
        is_plain = written.is_literal and not written.changes_basis
        return product.largest_angle <= (QUARTER if is_plain else SMALL_ANGLE)


def repeats_in_other_bases(product: Product) -> bool:
    """Whether a period is several steps that differ only by their letters and signs.

    That is what is left of steps whose Clifford gates do not cancel one by one.
    """
    terms = product.terms
    wires = [tuple(qubit for qubit, _ in pauli) for pauli, _ in terms]
    tokens = [(w, _stepped(abs(angle))) for w, (_, angle) in zip(wires, terms, strict=True)]
    return len(set(wires)) > 1 and exact_repeats(tokens, wires) > 1


def is_same_period(first: Product, second: Product) -> bool:
    """Whether two products have the same period, but for the order and merging of rotations."""
    if first.reps != second.reps or any(len(f) > 1 for f in first.factors + second.factors):
        return False
    terms = first.terms + inverse_terms(second.terms)
    return not RotationList(terms, tolerance=_SAME_SIZE**2 * first.largest_angle).terms()


def _stepped(size: float) -> float:
    return round(math.log(size) / _SAME_SIZE) if size else -math.inf


def _largest_sum(terms: list[Term]) -> float:
    """The largest sum of one string's angles in a period, which merging does not change."""
    sums: defaultdict[Pauli, float] = defaultdict(float)
    for pauli, angle in terms:
        sums[pauli] += abs(angle)
    return max(sums.values(), default=0.0)


def is_exact(product: Product) -> bool:
    """Whether all its rotations commute."""
    return all_commute({pauli for pauli, _ in product.terms})


def _has_all_fields(product: Product) -> bool:
    qubits = {qubit for pauli, _ in product.terms for qubit, _ in pauli}
    return qubits == {pauli[0][0] for pauli, _ in product.terms if len(pauli) == 1}
