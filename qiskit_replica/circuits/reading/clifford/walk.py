"""The one pass that pulls a circuit's Clifford gates through its rotations, to the end.

Every rotation ``exp(-i a P)`` can give any number of quarter turns to the Clifford frame and keep
the rest of its angle. All such readings are exact, and a policy says which one is taken.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.circuits.reading.gates.quaternions import euler_program
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    MAX_SHIFTED_ANGLE,
    QUARTER,
    Exponential,
    Link,
    Local,
    Origin,
    Primitive,
    Program,
    Rotation,
    is_clifford,
    nearest_quarters,
    place,
)
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.pauli.product import Factor, Pauli, Term

Policy = Callable[[int, Rotation, Pauli, float], int]
"""The quarter turns that a rotation gives up, by its position, new axis and angle after merging."""


def nearest_turns(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
    """Every rotation keeps as little as it can. Twirling and wrapped angles then leave no trace."""
    return nearest_quarters(angle)


def own_turns(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
    """Only Clifford gates go into the frame."""
    return nearest_quarters(rotation.angle) if is_clifford(rotation) else 0


def pauli_turns(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
    """So do half turns, which are the Pauli gates that twirling merges into rotations."""
    quarters = own_turns(position, rotation, axis, angle)
    return quarters + 2 * nearest_quarters((angle - quarters * QUARTER) / 2)


class PulledRotation(NamedTuple):
    """A rotation pulled through the frame: its place, new axis, sign and quarter turns."""

    position: int
    rotation: Rotation
    axis: Pauli
    sign: int
    quarters: int


class Walk:
    """Primitives as factors, followed by a Clifford frame.

    Args:
        primitives: The gates.
        frame: The identity on their qubits.
        policy: What each rotation gives to the frame.
        tolerance: If it is given, rotations on one string are merged where they can meet, and
            dropped up to this size. All exponentials must then be on one qubit.
        is_coupling_outer: A tilted field is merged as three rotations. This says whether the axis
            of the qubit's couplings is their outer one, or else the middle one.

    Attributes:
        slots: The rotations that the policy was asked about, unless they were merged.
        totals: The rounding and the phase. Its identity angle is that of the rotations that were
            read as written, and is a part of the gates' own winding.
        splits_fields: Whether an exponential was split into rotations.
        largest_rest: The largest angle that is left of one that lost more than full turns.

    >>> gates = [Link("X", 0, 1), Rotation(((1, "Z"),), 1.5), Link("X", 0, 1)]
    >>> Walk(gates, CliffordFrame(2), lambda *_: 0).factors
    [(Term(pauli=((0, 'Z'), (1, 'Z')), angle=1.5),)]
    """

    def __init__(
        self,
        primitives: Iterable[Primitive],
        frame: CliffordFrame,
        policy: Policy,
        tolerance: float | None = None,
        is_coupling_outer: bool = True,
    ) -> None:
        self.frame, self.totals, self.splits_fields = frame, Program(), False
        self.largest_rest = 0.0
        self.factors: list[Factor] = []
        self.slots: list[PulledRotation] = []
        self.policy, self._merges = policy, tolerance is not None
        self._merged = RotationList(tolerance=tolerance or ANGLE_NOISE)
        self._is_coupling_outer = is_coupling_outer
        self._coupling_letters: dict[int, str] = {}
        for position, primitive in enumerate(primitives):
            self._take(position, primitive)
        self.factors += [(term,) for term in self._merged.terms()]

    def _take(self, position: int, primitive: Primitive) -> None:
        if isinstance(primitive, Rotation):
            self._rotate(position, primitive)
        elif isinstance(primitive, Link):
            self.frame.link(*primitive)
        elif isinstance(primitive, Local):
            self.frame.local(primitive.qubit, primitive.element)
        elif self._merges:
            self._split(position, primitive)
        else:
            pulled = [(*self.frame.pull(pauli), angle) for pauli, angle in primitive.terms]
            self.factors.append(tuple(Term(axis, sign * angle) for axis, sign, angle in pulled))

    def _rotate(self, position: int, rotation: Rotation) -> None:
        merges, origin = self._merges, rotation.origin
        axis, sign = self.frame.pull(rotation.pauli)
        # Turns are taken from the merged angle, as its parts may be large only to cancel.
        earlier = self._merged.pop(axis) if merges else 0.0
        angle, quarters = rotation.angle + sign * earlier, 0
        if origin is not Origin.FIXED and abs(angle) <= MAX_SHIFTED_ANGLE:
            quarters = self.policy(position, rotation, axis, angle)
            if not merges:
                self.slots.append(PulledRotation(position, rotation, axis, sign, quarters))
        if quarters:
            self.frame.turn(rotation.pauli, quarters)
            angle -= quarters * QUARTER
        if quarters % 4:
            self.largest_rest = max(self.largest_rest, abs(angle))
        if quarters or earlier or (merges and origin is Origin.EULER):
            self.totals.rounding += 2 * math.ulp(abs(rotation.angle) + abs(earlier) + abs(angle))
            if abs(angle) <= self._merged.tolerance:
                self.totals.rounding += abs(angle)
                return
        if merges:
            self._merged.put(axis, sign * angle)
            if len(axis) > 1:
                self._coupling_letters.update(axis)
        elif angle:
            self.factors.append((Term(axis, sign * angle),))
            self.totals.identity_angle += 0.0 if quarters else rotation.identity

    def _split(self, position: int, field: Exponential) -> None:
        qubit = field.terms[0].pauli[0][0]
        program = euler_program(field, self._coupling_letter(qubit), self._is_coupling_outer)
        self.totals.absorb(program)
        self.splits_fields = True
        for primitive in program.primitives:
            self._take(position, place(primitive, (qubit,)))

    def _coupling_letter(self, qubit: int) -> str:
        """The letter that the last coupling on a qubit has there at this point, or else Z."""
        for letter in "XY":
            (origin, image), *others = self.frame.pull(((qubit, letter),))[0]
            if not others and self._coupling_letters.get(origin) == image:
                return letter
        return "Z"
