"""Runs of one-qubit gates, taken back from Euler angles to the rotations that they were made of."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from qiskit_replica.circuits.reading.clifford.local_cliffords import (
    HADAMARD,
    IDENTITY,
    IMAGE,
    LOCAL_TURNS,
    PRODUCT,
)
from qiskit_replica.circuits.reading.gates.quaternions import (
    MATRIX_NOISE,
    Axis,
    clifford_quaternions,
    euler_rotations,
    two_rotations,
)
from qiskit_replica.circuits.reading.gates.runs import (
    Piece,
    fitted,
    is_compiled,
    one_qubit_runs,
    run_matrix,
    run_program,
)
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    MAX_SHIFTED_ANGLE,
    QUARTER,
    Exponential,
    Local,
    Origin,
    Primitive,
    Program,
    Rotation,
    nearest_quarters,
    place,
)
from qiskit_replica.pauli.product import Term

# A transpiler leaves only these around a rotation: H turns a cz into a cx, or reverses a cx.
_USUAL_CLIFFORDS = (IDENTITY, HADAMARD)
_PAULI_ELEMENTS = (IDENTITY, *(LOCAL_TURNS[letter][2] for letter in "XZY"))
# A run this close to a Clifford gate is a small kick in that basis. Past pi/8, some runs would be
# that close to two Clifford gates.
_SMALL_KICK = 0.25
# The most rotations that one-qubit synthesis writes: rz sx rz sx rz, or two r gates. A longer run
# is several gates side by side, whose own angles can be trusted.
_SYNTHESIS_LENGTH = 6
# Offered to the closing of the Clifford frame, in case a run's Clifford gate is really a kick.
_SPARE: list[Primitive] = [Rotation(((0, letter),), 0.0, Origin.SPARE) for letter in "XZY"]


def with_written_runs(primitives: Sequence[Primitive]) -> Program:
    """Each compiled run as the rotations that a user may have written, large ones included.

    >>> sx = Rotation(((0, "X"),), QUARTER, Origin.BASIS)
    >>> with_written_runs([sx, Rotation(((0, "Z"),), 0.1 + 2 * QUARTER), sx]).primitives[0].pauli
    ((0, 'Y'),)
    """
    return _rewritten(primitives, _written_run, with_tilted=False)


def with_smallest_runs(primitives: Sequence[Primitive], tolerance: float) -> Program:
    """Each run as the fewest small rotations, or a tilted field, and then a Clifford gate."""
    return _rewritten(primitives, lambda run: _smallest_run(run, tolerance), with_tilted=True)


@lru_cache(maxsize=4096)
def euler_program(field: tuple[Axis, ...], letter: str, is_outer: bool) -> Program:
    """A tilted field as three rotations, with ``letter`` as the outer axis or the middle one."""
    matrix = run_matrix([Exponential(tuple(Term(((0, axis),), angle) for axis, angle in field))])
    if not is_outer:
        letter = max("XYZ".replace(letter, ""), key=lambda axis: abs(dict(field).get(axis, 0.0)))
    return run_program(matrix, *euler_rotations(clifford_quaternions(matrix), letter))


def _rewritten(
    primitives: Sequence[Primitive],
    rewrite: Callable[[Sequence[Piece]], Program | None],
    *,
    with_tilted: bool,
) -> Program:
    output: list[Sequence[Primitive]] = [(primitive,) for primitive in primitives]
    result = Program()
    known: dict[tuple[Piece, ...], Program | None] = {}
    for qubit, positions, pieces in one_qubit_runs(primitives, with_tilted=with_tilted):
        if (run := tuple(pieces)) not in known:
            known[run] = rewrite(run)
        if (program := known[run]) is not None:
            for position in positions:
                output[position] = ()
            output[positions[0]] = [place(primitive, (qubit,)) for primitive in program.primitives]
            result.absorb(program)
    result.primitives = list(itertools.chain.from_iterable(output))
    return result


def _smallest_run(run: Sequence[Piece], tolerance: float) -> Program | None:
    if len(run) == 1 and not isinstance(run[0], Exponential):
        return None
    matrix = run_matrix(run)
    is_tilted = any(isinstance(piece, Exponential) for piece in run)
    axes, element = _cliffords_last(run, nearest_quarters, tolerance)
    if len(axes) > 1 or is_tilted:
        quaternions = clifford_quaternions(matrix)
        fewer = two_rotations(quaternions, tolerance)
        if fewer is not None and (is_tilted or len(fewer[0]) < len(axes)):
            return run_program(matrix, *fewer)
        is_short = sum(isinstance(piece, Rotation) for piece in run) <= _SYNTHESIS_LENGTH
        is_merged = (is_short and is_compiled(run)) or _mostly_cancels(axes, quaternions)
        if is_tilted or (len(axes) > 2 and is_merged):
            return _tilted_program(matrix, quaternions, int(quaternions[:, 0].argmax()))
    return run_program(matrix, axes, element)


def _written_run(run: Sequence[Piece]) -> Program | None:
    """The program of a run, or ``None`` to leave it as it stands."""
    rotations = [piece for piece in run if isinstance(piece, Rotation)]
    generic = [piece for piece in rotations if not _is_whole_turns(piece)]
    compiled = is_compiled(run)
    by_hand = any(piece.origin == Origin.WRITTEN and piece.pauli[0][1] != "Z" for piece in generic)
    if by_hand or (not compiled and (generic or not rotations)):
        return _from_written_euler_angles(generic) if len(generic) == len(run) == 3 else None
    matrix, (axes, element) = run_matrix(run), _cliffords_last(run, _exact_quarters, 0.0)
    if not generic:
        return _clifford_run(matrix, element) if compiled or element in _USUAL_CLIFFORDS else None
    if len(axes) in (2, 3):
        quaternions = clifford_quaternions(matrix)
        fewer, nearest = two_rotations(quaternions), int(quaternions[:, 0].argmax())
        if fewer is not None and len(fewer[0]) < len(axes):
            axes, element = fewer
        elif len(axes) == 3 and quaternions[nearest, 0] > math.cos(_SMALL_KICK):
            if _mostly_cancels(axes, quaternions):
                return _tilted_program(matrix, quaternions, nearest)
        elif len(axes) == 3 and all(piece.origin is Origin.EULER for piece in generic):
            return _tilted_program(matrix, quaternions, IDENTITY)
    return _usual_program(matrix, axes, element)


def _mostly_cancels(axes: Sequence[Axis], quaternions: np.ndarray) -> bool:
    """Small rotations about three axes add up to at most sqrt(3) times their product's angle."""
    distance = math.acos(min(1.0, quaternions[:, 0].max()))
    return sum(abs(math.remainder(angle, QUARTER)) for _, angle in axes) > 2 * distance


def _from_written_euler_angles(run: Sequence[Rotation]) -> Program | None:
    """Euler angles in a basis such as rz and rx, known by their product being fewer rotations."""
    first, middle, last = run
    if first.pauli == last.pauli != middle.pauli and max(abs(r.angle) for r in run) > _SMALL_KICK:
        matrix = run_matrix(run)
        if (fewer := two_rotations(clifford_quaternions(matrix))) is not None:
            return _usual_program(matrix, *fewer)
    return None


def _clifford_run(matrix: np.ndarray, element: int) -> Program:
    """A Clifford run as one turn if it is that, or else a turn and a Pauli gate."""
    if element in _USUAL_CLIFFORDS:
        return run_program(matrix, [], element)
    for pauli, letter, quarters in itertools.product(_PAULI_ELEMENTS, "XZY", (1, -1, 2)):
        if PRODUCT[pauli][LOCAL_TURNS[letter][quarters]] == element:
            return _with_spares(matrix, [(letter, quarters * QUARTER)], pauli)
    return _with_spares(matrix, [], element)


def _exact_quarters(angle: float) -> int:
    quarters = nearest_quarters(angle)
    return quarters if abs(angle - quarters * QUARTER) <= ANGLE_NOISE else 0


def _is_whole_turns(rotation: Rotation) -> bool:
    """A small written angle is never zero turns."""
    is_noise = rotation.origin is Origin.EULER and abs(rotation.angle) <= ANGLE_NOISE
    return is_noise or _exact_quarters(rotation.angle) != 0


def _cliffords_last(
    run: Sequence[Piece], quarters_in: Callable[[float], int], tolerance: float
) -> tuple[list[Axis], int]:
    """What the rotations of a run keep beside their quarter turns, and the product of those."""
    axes: list[Axis] = []
    element = IDENTITY
    for piece in run:
        if isinstance(piece, Local):
            element = PRODUCT[piece.element][element]
        elif isinstance(piece, Rotation):
            letter, sign = IMAGE[element][piece.pauli[0][1]]
            quarters = quarters_in(piece.angle)
            element = PRODUCT[LOCAL_TURNS[piece.pauli[0][1]][quarters % 4]][element]
            rest = sign * (piece.angle - quarters * QUARTER)
            if _is_whole_turns(piece):
                continue
            if axes and axes[-1][0] == letter:
                rest += axes.pop()[1]
            if abs(rest) > tolerance:
                axes.append((letter, rest))
    return axes, element


def _less_quarters(axes: list[Axis], element: int, shifts: Sequence[int]) -> tuple[list[Axis], int]:
    """Move ``shifts[k]`` quarter turns out of rotation ``k``, into the Clifford gate."""
    moved, passed = [], IDENTITY
    for (letter, angle), shift in zip(axes, shifts, strict=True):
        image, sign = IMAGE[passed][letter]
        moved.append((image, sign * (angle - shift * QUARTER)))
        passed = PRODUCT[LOCAL_TURNS[letter][shift % 4]][passed]
    return moved, PRODUCT[element][passed]


def _usual_program(matrix: np.ndarray, axes: list[Axis], element: int) -> Program:
    """The smallest angles that leave a usual Clifford gate, if the given ones do not."""
    if element in _USUAL_CLIFFORDS:
        return run_program(matrix, axes, element)
    usual = []
    if all(abs(angle) <= MAX_SHIFTED_ANGLE for _, angle in axes):
        choices: list[Sequence[int]] = [[round(angle / QUARTER)] for _, angle in axes]
        if len(axes) <= 2:
            below = [math.floor(angle / QUARTER) for _, angle in axes]
            choices = [range(quarters - 1, quarters + 3) for quarters in below]
        shifted = (_less_quarters(axes, element, shifts) for shifts in itertools.product(*choices))
        usual = [found for found in shifted if found[1] in _USUAL_CLIFFORDS]
    if not usual:
        return _with_spares(matrix, axes, element)
    return run_program(matrix, *min(usual, key=lambda found: sum(abs(a) for _, a in found[0])))


def _with_spares(matrix: np.ndarray, axes: list[Axis], element: int) -> Program:
    """The program of a run, with places where its Clifford gate may turn out to be a kick."""
    program = run_program(matrix, axes, element)
    # Fields along Y are rare, so a Y is taken as the sign that the kick came first.
    place_of_kick = 0 if any(letter == "Y" for letter, _ in axes) else len(axes)
    program.primitives[place_of_kick:place_of_kick] = _SPARE
    return program


def _tilted_program(matrix: np.ndarray, quaternions: np.ndarray, element: int) -> Program:
    """A run as one exact exponential and a given Clifford gate."""
    return fitted(matrix, [tilted_field(quaternions[element]), Local(0, element)])


def tilted_field(quaternion: np.ndarray) -> Exponential:
    """The exponential on qubit 0 that has a quaternion."""
    scalar, *vector = quaternion.tolist()
    length = math.hypot(*vector)
    return Exponential(
        tuple(
            Term(((0, letter),), math.atan2(length, scalar) * part / length)
            for letter, part in zip("XYZ", vector, strict=True)
            if abs(part) > MATRIX_NOISE
        )
    )
