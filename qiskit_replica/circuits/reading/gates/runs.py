"""Runs of one-qubit gates, taken back from Euler angles to the rotations that they were made of.

A transpiler merges a rotation with the Clifford gates around it, so ``rx(a)`` comes out as
``rz(pi/2) sx rz(a + pi) sx rz(5 pi/2)``. Only the matrix of such a run can be trusted.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from qiskit_replica.circuits.reading.clifford.local_cliffords import (
    HADAMARD,
    IDENTITY,
    IMAGE,
    LOCAL_TURNS,
    PAULI_GATES,
    PRODUCT,
)
from qiskit_replica.circuits.reading.gates.quaternions import (
    MATRIX_NOISE,
    Axis,
    clifford_quaternions,
    run_matrix,
    run_program,
    tilted_program,
    two_rotations,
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
    qubits_of,
)

# A transpiler leaves only these around a rotation: H turns a cz into a cx, or reverses a cx.
_USUAL_CLIFFORDS = (IDENTITY, HADAMARD)
# A run this close to a Clifford gate is a small kick in that basis. Past pi/8, some runs would be
# that close to two Clifford gates.
_SMALL_KICK = 0.25
# The most rotations that one-qubit synthesis writes: rz sx rz sx rz, or two r gates. A longer run
# is several gates side by side, whose own angles can be trusted.
_SYNTHESIS_LENGTH = 6


def is_compiled(primitives: Iterable[Primitive]) -> bool:
    """Whether gates bear a compiler's marks: Euler angles, ``sx``, or part of an ``ecr``."""
    return any(
        (isinstance(gate, Local) and gate.in_hardware_gate)
        or (isinstance(gate, Rotation) and gate.origin in (Origin.EULER, Origin.BASIS))
        for gate in primitives
    )


def with_plain_runs(primitives: Sequence[Primitive], tolerance: float | None = None) -> Program:
    """Each run as the fewest small rotations, or a tilted field, and then a Clifford gate.

    Without a tolerance, the rotations are those that a user may have written, large ones included.

    >>> sx = Rotation(((0, "X"),), QUARTER, Origin.BASIS)
    >>> with_plain_runs([sx, Rotation(((0, "Z"),), 0.1 + 2 * QUARTER), sx]).primitives[0].pauli
    ((0, 'Y'),)
    """

    @cache
    def on_qubit_0(run: tuple[Primitive, ...]) -> Program | None:
        return _written_run(run) if tolerance is None else _smallest_run(run, tolerance)

    @cache
    def rewritten(run: tuple[Primitive, ...], qubit: int) -> Program | None:
        found = on_qubit_0(tuple([place(gate, {qubit: 0}) for gate in run]))
        return found and replace(found, primitives=[place(g, [qubit]) for g in found.primitives])

    output: list[Sequence[Primitive]] = [(primitive,) for primitive in primitives]
    result = Program()
    for qubit, positions in _runs(primitives):
        run = tuple([primitives[position] for position in positions])
        if (program := rewritten(run, qubit)) is not None:
            for position in positions:
                output[position] = ()
            output[positions[0]] = program.primitives
            result.absorb(program)
    result.primitives = list(itertools.chain.from_iterable(output))
    return result


def _runs(primitives: Sequence[Primitive]) -> list[tuple[int, list[int]]]:
    """The qubit and the positions of each run. An evolution gate's rotations are in none."""
    runs: list[tuple[int, list[int]]] = []
    current: dict[int, list[int]] = {}
    for position, gate in enumerate(primitives):
        qubits = qubits_of(gate)
        if len(qubits) > 1 or (isinstance(gate, Rotation) and gate.origin is Origin.FIXED):
            for qubit in qubits:
                current.pop(qubit, None)
        elif qubits[0] in current:
            current[qubits[0]].append(position)
        else:
            runs.append((qubits[0], current.setdefault(qubits[0], [position])))
    return runs


def _smallest_run(run: Sequence[Primitive], tolerance: float) -> Program | None:
    if len(run) == 1 and not isinstance(run[0], Exponential):
        return None
    matrix = run_matrix(run)
    found = _factored(run, matrix, nearest_quarters, tolerance)
    return tilted_program(matrix) if found is None else run_program(matrix, *found)


def _written_run(run: Sequence[Primitive]) -> Program | None:
    """The program of a run that a compiler has merged, or ``None`` to leave it as it stands."""
    if any(isinstance(gate, Exponential) for gate in run):
        return None
    generic = [gate for gate in run if isinstance(gate, Rotation) and not _is_whole_turns(gate)]
    letters = "".join(gate.pauli[0][1] for gate in generic if gate.origin is Origin.WRITTEN)
    if letters.strip("Z") or not is_compiled(run):
        # In a basis such as rz and rx, Euler angles show only by their product being simpler.
        is_large = any(abs(gate.angle) > _SMALL_KICK for gate in generic)
        if len(run) == len(letters) == 3 and letters[0] == letters[2] != letters[1] and is_large:
            fewer = two_rotations(clifford_quaternions(matrix := run_matrix(run)))
            return fewer and _usual_program(matrix, *fewer)
        return None
    matrix = run_matrix(run)
    if (found := _factored(run, matrix, _exact_quarters, MATRIX_NOISE)) is not None:
        return _usual_program(matrix, *found)
    is_small = clifford_quaternions(matrix)[:, 0].max() > math.cos(_SMALL_KICK)
    return tilted_program(matrix, None if is_small else IDENTITY)


def _factored(
    run: Sequence[Primitive], matrix: np.ndarray, turns: Callable[[float], int], tolerance: float
) -> tuple[list[Axis], int] | None:
    """A run's rotations and the Clifford gate after them, unless it is a tilted field."""
    is_tilted = any(isinstance(gate, Exponential) for gate in run)
    axes, element = _cliffords_last(run, turns, tolerance)
    if len(axes) <= 1 and not is_tilted:
        return axes, element
    fewer = two_rotations(clifford_quaternions(matrix), tolerance)
    if is_tilted or (fewer is not None and len(fewer[0]) < len(axes)):
        return fewer
    is_short = sum(isinstance(gate, Rotation) for gate in run) <= _SYNTHESIS_LENGTH
    is_merged = len(axes) > 2 and is_short and is_compiled(run)
    return None if is_merged else (axes, element)


def _exact_quarters(angle: float) -> int:
    quarters = nearest_quarters(angle)
    return quarters if abs(angle - quarters * QUARTER) <= ANGLE_NOISE else 0


def _is_whole_turns(rotation: Rotation) -> bool:
    """A small written angle is never zero turns."""
    is_noise = rotation.origin is Origin.EULER and abs(rotation.angle) <= ANGLE_NOISE
    return is_noise or _exact_quarters(rotation.angle) != 0


def _cliffords_last(
    run: Sequence[Primitive], turns: Callable[[float], int], tolerance: float
) -> tuple[list[Axis], int]:
    """What the rotations of a run keep beside their quarter turns, and the product of those."""
    axes: list[Axis] = []
    element = IDENTITY
    for gate in run:
        if isinstance(gate, Local):
            element = PRODUCT[gate.element][element]
        elif isinstance(gate, Rotation):
            letter, sign = IMAGE[element][gate.pauli[0][1]]
            quarters = turns(gate.angle)
            element = PRODUCT[LOCAL_TURNS[gate.pauli[0][1]][quarters % 4]][element]
            rest = sign * (gate.angle - quarters * QUARTER)
            if _is_whole_turns(gate):
                continue
            if axes and axes[-1][0] == letter:
                rest += axes.pop()[1]
            if abs(rest) > tolerance:
                axes.append((letter, rest))
    return axes, element


def _usual_program(matrix: np.ndarray, axes: list[Axis], element: int) -> Program:
    """The smallest angles that leave a usual Clifford gate, or else room for one that is a kick."""
    if element in _USUAL_CLIFFORDS:
        return run_program(matrix, axes, element)
    # A coupling at a Clifford angle is one turn, beside the Pauli gates of a reversed ecr.
    options = [axes] if axes else [[(letter, 0.0)] for letter in "XZY"]
    shifted = [
        _less_quarters(option, element, shifts)
        for option in options
        if len(option) <= 3 and all(abs(angle) <= MAX_SHIFTED_ANGLE for _, angle in option)
        for shifts in itertools.product(*(_shifts(angle) for _, angle in option))
    ]
    usual = [found for found in shifted if found[1] in (_USUAL_CLIFFORDS if axes else PAULI_GATES)]
    best, rest = min(usual, key=_unusualness, default=(axes, element))
    if not (axes and usual):
        spares = [(letter, 0.0) for letter in "XZY"]
        # Fields along Y are rare, so a Y is taken as the sign that the kick came first.
        best = spares + best if "Y" in dict(best) else best + spares
    return run_program(matrix, best, rest)


def _unusualness(found: tuple[list[Axis], int]) -> tuple[bool, float]:
    return found[1] not in _USUAL_CLIFFORDS, sum(abs(angle) for _, angle in found[0])


def _shifts(angle: float) -> range:
    """One number of quarter turns of each class modulo 4, around an angle."""
    return range(math.floor(angle / QUARTER) - 1, math.floor(angle / QUARTER) + 3)


def _less_quarters(axes: list[Axis], element: int, shifts: Sequence[int]) -> tuple[list[Axis], int]:
    """Move ``shifts[k]`` quarter turns out of rotation ``k``, into the Clifford gate."""
    moved, passed = [], IDENTITY
    for (letter, angle), shift in zip(axes, shifts, strict=True):
        image, sign = IMAGE[passed][letter]
        moved.append((image, sign * (angle - shift * QUARTER)))
        passed = PRODUCT[LOCAL_TURNS[letter][shift % 4]][passed]
    return moved, PRODUCT[element][passed]
