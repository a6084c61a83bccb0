"""Primitives: the four elementary gates that every gate is broken into before it is read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.product import Factor, Pauli, Term

MAX_PRIMITIVES = 4_000_000
"""The most elementary gates in one period, with nested gates and loops written out."""

QUARTER = math.pi / 4
"""The angle of a quarter turn: ``exp(-i k QUARTER P)`` is a Clifford gate for whole ``k``."""

ANGLE_NOISE = 1e-13
"""Angles that differ by less than this differ by rounding only."""

MAX_SHIFTED_ANGLE = 100.0
"""Past this, an angle keeps its turns: subtracting them would cost more than rounding."""

# An angle halfway between two Clifford gates goes to the smaller, however it was rounded.
_HALFWAY = 0.5 + 1e-9
# Files that give pi to a few digits spell a change of basis this badly. The rest is kept.
_NEAR_CLIFFORD = 1e-4


class Origin(StrEnum):
    """How far a rotation's angle can be taken at its word."""

    FIXED = "from an evolution gate: always a factor, as it stands"
    WRITTEN = "from a rotation gate: meant as written, but it may be a change of basis"
    EULER = "an Euler angle, into which a transpiler may have merged quarter turns"
    BASIS = "a square root of X, the mark of a transpiled run"


class Rotation(NamedTuple):
    """``exp(-i angle pauli)``. If it is read as written, ``identity`` of the phase is its own."""

    pauli: Pauli
    angle: float
    origin: Origin = Origin.WRITTEN
    identity: float = 0.0


class Exponential(NamedTuple):
    """``exp(-i sum of the terms)``."""

    terms: Factor
    origin: Origin = Origin.WRITTEN


class Local(NamedTuple):
    """One of the 24 one-qubit Clifford gates, and whether it is part of an ``ecr``."""

    qubit: int
    element: int
    in_hardware_gate: bool = False


class Link(NamedTuple):
    """A controlled X or Z."""

    letter: str
    control: int
    target: int


Primitive = Rotation | Exponential | Local | Link


@dataclass
class Program:
    """The unitary ``exp(-i (identity_angle + winding)) primitives ** reps``, up to ``rounding``.

    ``identity_angle`` comes from identity terms and is meant as written. ``winding`` comes from
    gate conventions and only has a meaning modulo 2 pi.
    """

    primitives: list[Primitive] = field(default_factory=list)
    reps: int = 1
    identity_angle: float = 0.0
    winding: float = 0.0
    rounding: float = 0.0

    def wind(self, angle: float) -> None:
        """Multiply by ``exp(-i angle)``."""
        self.winding = wrap(self.winding + angle)

    def extend(self, primitives: list[Primitive], reps: int = 1) -> None:
        """Append ``primitives``, ``reps`` times."""
        check_primitive_count(len(self.primitives) + reps * len(primitives))
        self.primitives += primitives * reps

    def absorb(self, other: Program) -> None:
        """Take on the phase and the rounding of ``other``."""
        self.identity_angle += other.identity_angle
        self.rounding += other.rounding
        if other.winding:
            self.wind(other.winding)

    def repeated(self, count: int) -> Program:
        """This program ``count`` times over, without writing it out."""
        rounding = self.rounding + (2 * math.ulp(self.winding) if self.winding else 0.0)
        return Program(
            self.primitives if count else [],
            reps=self.reps * count or 1,
            identity_angle=self.identity_angle * count,
            winding=wrap(self.winding * count),
            rounding=rounding * count,
        )


def wrap(angle: float) -> float:
    """Reduce an angle into (-pi, pi], keeping pi whichever way it was rounded.

    >>> wrap(-math.pi) == wrap(3 * math.pi) == math.pi
    True
    """
    if math.tau < abs(angle):
        # Unlike a remainder by the float 2 pi, this stays exact for huge angles.
        angle = math.atan2(math.sin(angle), math.cos(angle))
    angle = math.remainder(angle, math.tau)
    return math.pi if math.pi - abs(angle) < 1e-15 else angle


def nearest_quarters(angle: float) -> int:
    """The whole number of quarter turns that is nearest to an angle, or 0 for a huge one.

    >>> nearest_quarters(-1.5), nearest_quarters(QUARTER / 2)
    (-2, 0)
    """
    if abs(angle) > MAX_SHIFTED_ANGLE:
        return 0
    return int(math.copysign(math.ceil(abs(angle) / QUARTER - _HALFWAY), angle))


def is_clifford(rotation: Rotation) -> bool:
    """Whether a rotation is taken for a change of basis unless the frame needs it.

    >>> is_clifford(Rotation(((0, "X"),), QUARTER)), is_clifford(Rotation(((0, "X"),), 1e-9))
    (True, False)
    """
    if rotation.origin is Origin.FIXED or abs(rotation.angle) > MAX_SHIFTED_ANGLE:
        return False
    quarters = round(rotation.angle / QUARTER)
    tolerance = ANGLE_NOISE if rotation.origin is Origin.EULER else _NEAR_CLIFFORD
    near = abs(rotation.angle - quarters * QUARTER) <= tolerance
    return near if quarters else rotation.angle == 0


def check_primitive_count(count: int) -> None:
    """Refuse a period of more than ``MAX_PRIMITIVES`` primitives.

    >>> check_primitive_count(10**7)
    Traceback (most recent call last):
    qiskit_replica.exceptions.SizeLimitError: With its nested gates and loops written out, ...
    """
    if count > MAX_PRIMITIVES:
        raise SizeLimitError(
            f"With its nested gates and loops written out, the circuit has more than "
            f"{MAX_PRIMITIVES:,} elementary gates. Pass one period, or make the loop or the "
            "evolution gate the whole circuit, so that its repeats need not be written out."
        )


def wires_of(pauli: Pauli) -> tuple[int, ...]:
    """The qubits of a string."""
    return (pauli[0][0],) if len(pauli) == 1 else tuple([qubit for qubit, _ in pauli])


def qubits_of(primitive: Primitive) -> tuple[int, ...]:
    """The qubits that a primitive acts on."""
    if isinstance(primitive, Link):
        return primitive.control, primitive.target
    if isinstance(primitive, Local):
        return (primitive.qubit,)
    if isinstance(primitive, Rotation):
        return wires_of(primitive.pauli)
    return tuple({qubit for pauli, _ in primitive.terms for qubit, _ in pauli})


def place(primitive: Primitive, qubits: Sequence[int] | Mapping[int, int]) -> Primitive:
    """Move a primitive from qubits ``0, 1, ...`` to ``qubits``.

    >>> place(Link("X", 0, 1), (5, 2))
    Link(letter='X', control=5, target=2)
    """
    if isinstance(primitive, Rotation):
        return Rotation(_on_qubits(primitive.pauli, qubits), *primitive[1:])
    if isinstance(primitive, Link):
        return Link(primitive.letter, qubits[primitive.control], qubits[primitive.target])
    if isinstance(primitive, Local):
        return Local(qubits[primitive.qubit], primitive.element, primitive.in_hardware_gate)
    terms = tuple(Term(_on_qubits(pauli, qubits), angle) for pauli, angle in primitive.terms)
    return Exponential(terms, primitive.origin)


def exponential_program(terms: Iterable[Term], origin: Origin = Origin.FIXED) -> Program:
    """The exact exponential of a sum: rotations if its terms commute, else one primitive.

    >>> len(exponential_program([Term(((0, "X"),), 0.1), Term(((0, "Z"),), 0.1)]).primitives)
    1
    """
    totals: dict[Pauli, float] = {}
    for pauli, angle in terms:
        totals[pauli] = totals.get(pauli, 0.0) + angle
    identity_angle = totals.pop((), 0.0)
    kept = tuple(Term(pauli, angle) for pauli, angle in totals.items() if angle)
    if all_commute(pauli for pauli, _ in kept):
        return Program(
            [Rotation(pauli, angle, origin) for pauli, angle in kept], identity_angle=identity_angle
        )
    return Program([Exponential(kept, origin)], identity_angle=identity_angle)


def all_commute(paulis: Iterable[Pauli]) -> bool:
    """Whether the strings commute with one another.

    >>> all_commute([((0, "X"), (1, "X")), ((0, "Z"), (1, "Z"))])
    True
    """
    holders: dict[tuple[int, str], set[int]] = {}
    for index, pauli in enumerate(paulis):
        clashes: set[int] = set()
        for qubit, letter in pauli:
            for other in "XYZ".replace(letter, ""):
                clashes.symmetric_difference_update(holders.get((qubit, other), ()))
            holders.setdefault((qubit, letter), set()).add(index)
        if clashes:
            return False
    return True


def is_formula(program: Program) -> bool:
    """Whether gates are made of evolution gates alone, with terms that do not commute."""
    if len(program.primitives) == 1 and isinstance(program.primitives[0], Exponential):
        return program.primitives[0].origin is Origin.FIXED
    fixed = [p for p in program.primitives if isinstance(p, Rotation) and p.origin is Origin.FIXED]
    return len(fixed) == len(program.primitives) and not all_commute(p.pauli for p in fixed)


def _on_qubits(pauli: Pauli, qubits: Sequence[int] | Mapping[int, int]) -> Pauli:
    if len(pauli) == 1:
        return ((qubits[pauli[0][0]], pauli[0][1]),)
    return tuple(sorted([(qubits[qubit], letter) for qubit, letter in pauli]))
