"""Readings: the exact ways to take a circuit for a preparation, periods and a readout."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from qiskit import QuantumCircuit

from qiskit_replica.circuits.building import append_rotation
from qiskit_replica.circuits.periods.division import Division, divide, one_step
from qiskit_replica.circuits.periods.sharing import Sharing
from qiskit_replica.circuits.periods.stretches import Cut
from qiskit_replica.circuits.periods.targets import distance
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates
from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.circuits.reading.clifford.walk import Policy, Walk, nearest_turns
from qiskit_replica.circuits.reading.gates.runs import with_plain_runs
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    QUARTER,
    Exponential,
    Local,
    Origin,
    Primitive,
    Program,
    Rotation,
    is_clifford,
    is_formula,
    qubits_of,
    wrap,
)
from qiskit_replica.circuits.reading.reader import read_gates, without_ancillas
from qiskit_replica.circuits.reading.repeats import conjugated_repeats
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.product import Product, Term, largest_angle
from qiskit_replica.pauli.terms import Terms

# Angles that differ by this are taken as equal, which covers files with ten digits. What is
# dropped goes into the rounding, so a wrong tolerance can cost periods or tightness, never rigour.
_TOLERANCE = 1e-9
# Files that give this many digits of an angle are also tried with a tolerance to match: ten times
# their last digit, since a run adds up several angles.
_ROUNDED_DIGITS = range(4, 10)
# A tolerance is at most this share of the largest small angle, or it would drop the model itself.
_TOLERANCE_SHARE = 0.02
# Taking the wrong turns out of couplings spreads the strings without end. A walk is given up past
# this many letters for each primitive, which still allows strings on about a hundred qubits.
_LETTERS_PER_PRIMITIVE = 400


class ReadFrom(Enum):
    """Where a reading comes from."""

    GATES = "the gates as they are written, between two cuts"
    ROTATIONS = "the rotations, divided by their period"
    BLOCKS = "the two-qubit blocks, beside a target"


class Parts(NamedTuple):
    """What a cut's repeats are made of. The ends are on the virtual qubits and the ancillas."""

    preparation: QuantumCircuit
    evolution: Product
    readout: QuantumCircuit


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read a circuit.

    Attributes:
        product: The evolution. Only that of ``parts`` has its phase and its notes.
        cut: The gates that are set aside as they are, and those that were read.
        parts: What builds the rest of the ends, which only the reading that is taken needs.
        before: The rotations in the whole preparation.
        after: Those in the whole readout.
        prepares: Whether there is a preparation.
        reads_out: Whether there is a readout.
        hides_fields: Whether its ends leave it open where some field starts.
        invents_gates: Whether it has rotations or entangling gates that nothing confirms.
        entangles: Whether Clifford gates that do not cancel have made an end entangling.
        splits_fields: Whether merged one-qubit gates were taken apart into three rotations.
        is_smallest: Whether every angle has lost all its quarter turns.
        largest_rest: The largest angle that is left of one that lost more than full turns.
        is_literal: Whether its large angles are all written so in the gates.
        changes_basis: Whether its period is written with one-qubit Clifford gates.
        is_formula: Whether its period is one instruction that is an evolution by itself.
    """

    source: ReadFrom
    product: Product
    cut: Cut
    parts: Callable[[], Parts]
    before: list[Term] = field(default_factory=list)
    after: list[Term] = field(default_factory=list)
    prepares: bool = False
    reads_out: bool = False
    hides_fields: bool = False
    invents_gates: bool = False
    entangles: bool = False
    splits_fields: bool = False
    is_smallest: bool = False
    largest_rest: float = 0.0
    is_literal: bool = False
    changes_basis: bool = False
    is_formula: bool = False

    @property
    def has_ends(self) -> bool:
        """Whether there is a preparation or a readout."""
        return self.prepares or self.reads_out

    @property
    def largest_coupling(self) -> float:
        """The largest angle on more than one qubit."""
        return largest_angle(term for term in self.product.terms if len(term.pauli) > 1)

    @property
    def rotations_aside(self) -> int:
        """The number of rotations in the preparation and the readout."""
        return len(self.before) + len(self.after)


def as_written(gates: CircuitGates, cut: Cut, count: int = 1) -> Reading:
    """The reading in which a cut's period is as it is written, and all is run ``count`` times."""
    written, program = read_gates(gates, cut.period, cut.reps * count), gates.program(cut.period)
    product, width = conjugated_repeats(written.product), gates.circuit.num_qubits
    before, after = _rotations_in(gates, cut.preparation), _rotations_in(gates, cut.remainder)
    diagonal = {qubit for qubit, _ in gates.measurements if gates.is_compiled and not cut.remainder}
    return Reading(
        ReadFrom.GATES,
        product,
        cut,
        lambda: Parts(QuantumCircuit(width), product, QuantumCircuit(width)),
        before,
        after,
        prepares=bool(cut.preparation),
        reads_out=bool(cut.remainder),
        hides_fields=cut.reps > 1 and _hides_fields(before, product.terms, after, diagonal),
        invents_gates=not written.is_closed,
        is_literal=written.is_literal,
        changes_basis=any(map(_changes_basis, program.primitives)),
        is_formula=len(cut.period) == 1 and is_formula(program),
    )


def _changes_basis(gate: Primitive) -> bool:
    is_turn = isinstance(gate, Rotation) and len(gate.pauli) == 1 and is_clifford(gate)
    return is_turn or isinstance(gate, Local)


def _hides_fields(
    before: list[Term], period: list[Term], after: list[Term], diagonal: Collection[int]
) -> bool:
    """An end with rotations may hide a part of a field. The other end shows it, if it is clean.

    A Z rotation may have been dropped from the ``diagonal`` qubits, and then seems to come first.
    """
    prepared, read_out = (Counter(p[0][0] for p, _ in end) for end in (before, after))
    last, strings = RotationList(period if prepared else ()), {pauli for pauli, _ in before}
    for pauli in {pauli for pauli, _ in period if len(pauli) == 1 and pauli[0][0] in prepared}:
        ((qubit, letter),) = pauli
        may_hold_it = prepared[qubit] > 1 or pauli in strings
        may_be_dropped = letter == "Z" and qubit in diagonal and may_hold_it
        if read_out[qubit] or (may_be_dropped and not last.pop(pauli)):
            return True
    return False


def _rotations_in(gates: CircuitGates, end: Sequence[int]) -> list[Term]:
    """What the gates of an end hold besides Clifford gates, if they are on their own."""
    if not end:
        return []
    primitives = with_plain_runs(gates.program(end).primitives, _TOLERANCE).primitives
    frame = CliffordFrame(gates.circuit.num_qubits)
    walk = Walk(primitives, frame, nearest_turns)
    return [term for factor in walk.factors for term in factor if abs(term.angle) > _TOLERANCE]


class Divider:
    """Readings that pull all Clifford gates to one end, and divide the rotations by their period.

    Args:
        gates: The circuit.
        cut: The gates to read, and those that are set aside already.
        program: What those to read make up. If it has repeats, only one of them is divided.
        target: The generator that the evolution should have, which then chooses the basis.
    """

    def __init__(
        self, gates: CircuitGates, cut: Cut, program: Program, target: Terms | None
    ) -> None:
        self._gates, self._cut, self._program, self._target = gates, cut, program, target
        self._rotations = {part for part in program.primitives if isinstance(part, Rotation)}

    def readings(self, policy: Policy) -> list[Reading]:
        """Those with some policy for the turns. There are none if the strings grow too long."""
        primitives = self._program.primitives
        if any(isinstance(p, Exponential) and len(qubits_of(p)) > 1 for p in primitives):
            return []
        found: list[Reading] = []
        is_smallest = policy is nearest_turns
        for tolerance in self._tolerances():
            runs = with_plain_runs(primitives, tolerance) if is_smallest else self._written_runs
            with suppress(SizeLimitError):
                found.append(self._divided(runs, policy, tolerance, is_coupling_outer=True))
                if found[-1].splits_fields and is_smallest:
                    found.append(self._divided(runs, policy, tolerance, is_coupling_outer=False))
        return [reading for reading in found if self._program.reps == 1 or not reading.has_ends]

    @cached_property
    def _written_runs(self) -> Program:
        return with_plain_runs(self._program.primitives)

    def _divided(
        self, runs: Program, policy: Policy, tolerance: float, *, is_coupling_outer: bool
    ) -> Reading:
        work = _LETTERS_PER_PRIMITIVE * (len(self._program.primitives) + 1)
        frame = CliffordFrame(self._gates.circuit.num_qubits, max_work=work)
        walk = Walk(runs.primitives, frame, policy, tolerance, is_coupling_outer)
        walk.totals.absorb(runs)
        frame.max_work = None
        plain, rotations = Sharing.of(walk.frame, [term for (term,) in walk.factors])
        found = self._division(rotations, tolerance)
        usual = plain.with_usual_basis(found.period)
        options = [usual] if self._target is None else [usual, *plain.alternatives()]
        readings = (self._reading(walk, each, _in_model(found, each)) for each in options)
        return min(readings, key=lambda reading: distance(reading.product, self._target))

    def _division(self, rotations: list[Term], tolerance: float) -> Division:
        if (found := divide(rotations, tolerance)) is not None:
            return found
        if self._program.reps > 1 or any(r.origin is Origin.FIXED for r in self._rotations):
            return Division([], rotations, 1, [])
        return one_step(rotations)

    def _reading(self, walk: Walk, sharing: Sharing, found: Division) -> Reading:
        program = self._program
        product = Product(
            walk.frame.num_qubits,
            tuple((term,) for term in found.period),
            reps=program.reps * found.reps,
            identity_angle=program.identity_angle,
            rounding=program.rounding + program.reps * (walk.totals.rounding + found.rounding),
        )
        prepares = bool(found.before) or sharing.prepares
        reads_out = bool(found.after) or sharing.reads_out

        def parts() -> Parts:
            """A phase that only has a meaning modulo 2 pi goes to the ends, if there are any."""
            first, last, cliffords = sharing.circuits
            preparation, readout = first.copy(), last.copy_empty_like()
            for circuit, terms in (preparation, found.before), (readout, found.after):
                for term in terms:
                    append_rotation(circuit, *term)
            winding = wrap(program.winding + program.reps * (walk.totals.winding + cliffords))
            rounding = product.rounding + 2 * program.reps * math.ulp(math.pi)
            if abs(winding) <= _TOLERANCE:
                winding, rounding = 0.0, rounding + abs(winding)
            if prepares or reads_out:
                preparation.global_phase, winding = preparation.global_phase - winding, 0.0
            angle = product.identity_angle + winding
            evolution = replace(product, identity_angle=angle, rounding=rounding)
            evolution = without_ancillas(evolution, self._gates.placement)
            return Parts(preparation, evolution, readout.compose(last))

        entangles, is_compiled = walk.frame.entangles(), self._gates.is_compiled
        measured = [qubit for qubit, _ in self._gates.measurements if found.before and is_compiled]
        diagonal = sharing.diagonal_qubits(measured)
        return Reading(
            ReadFrom.ROTATIONS,
            product,
            self._cut,
            parts,
            found.before,
            found.after,
            prepares=prepares,
            reads_out=reads_out,
            hides_fields=_hides_fields(found.before, found.period, found.after, diagonal),
            # Without repeats, Clifford gates that a user wrote may as well be couplings.
            invents_gates=entangles and product.reps == 1 and not is_compiled,
            entangles=entangles,
            splits_fields=walk.splits_fields,
            is_smallest=walk.policy is nearest_turns,
            largest_rest=walk.largest_rest,
        )

    def _tolerances(self) -> Iterator[float]:
        """The usual tolerance, and a wider one if the angles look rounded."""
        rests = {r.angle: abs(math.remainder(r.angle, QUARTER)) for r in self._rotations}
        limit = max(ANGLE_NOISE, _TOLERANCE_SHARE * max(rests.values(), default=0.0))
        yield min(_TOLERANCE, limit)
        # Small angles are often short by themselves, or given to significant digits.
        large = [2 * a for a, rest in rests.items() if abs(a) > QUARTER / 2 and rest > ANGLE_NOISE]
        digits = min(max((_decimals(a / unit) for a in large), default=0) for unit in (1, math.pi))
        if digits in _ROUNDED_DIGITS:
            yield min(10.0 ** (1 - digits), limit)


def _in_model(found: Division, sharing: Sharing) -> Division:
    before, period, after = map(sharing.into_model, (found.before, found.period, found.after))
    return found._replace(before=before, period=period, after=after)


def _decimals(number: float) -> int:
    """How many decimals a number has, counted up to the first that does not look rounded."""
    most = _ROUNDED_DIGITS.stop
    return next((k for k in range(most) if abs(number - round(number, k)) < ANGLE_NOISE), most)
