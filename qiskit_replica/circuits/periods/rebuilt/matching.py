"""A circuit as a textbook formula of its target, confirmed block by block.

One end must be Clifford gates, up to diagonal gates before the measurements. The other is then
whatever the blocks leave over.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_replica.circuits.periods.rebuilt.blocks import (
    UNIT,
    Block,
    bloch,
    block_of,
    consolidated,
    undoing,
    weyl,
)
from qiskit_replica.circuits.periods.rebuilt.formulas import Layout, formulas, laid_out
from qiskit_replica.circuits.periods.rebuilt.frames import carried, clifford_frames
from qiskit_replica.circuits.reading.gates.quaternions import clifford_quaternions, two_rotations
from qiskit_replica.circuits.reading.primitives import QUARTER, Rotation
from qiskit_replica.circuits.reading.rotation_list import inverse_terms
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.product import Term


class Match(NamedTuple):
    """The circuit as ``before``, ``rotations`` and ``after``, to within ``rounding``.

    Attributes:
        cost: The number of rotations that the one-qubit gates of both ends hold.
        is_completed: Whether ``rotations`` ends with diagonal gates that the circuit lacks.
    """

    before: list[Block]
    rotations: list[Term]
    after: list[Block]
    rounding: float
    cost: int
    is_completed: bool


def matches(
    blocks: Sequence[Block], terms: Sequence[Term], measured: set[int], tolerance: float
) -> Iterator[Match]:
    """Every way in which consolidated blocks are such a formula.

    Args:
        blocks: The circuit, without swaps.
        terms: The target.
        measured: The qubits that are measured in the end.
        tolerance: How far a block may be from the formula's.
    """
    yield from _forwards(blocks, terms, measured, tolerance)
    # An entangling preparation may have merged with the first couplings, which the inverse shows.
    backwards = consolidated(undoing(blocks), sum(len(qubits) == 1 for qubits, _ in blocks))
    if any(_is_clifford_size(weyl(m).sizes[:1], QUARTER / 2) for q, m in blocks if len(q) == 2):
        for found in _forwards(backwards, inverse_terms(list(terms)), set(), tolerance):
            before, after = undoing(found.after), undoing(found.before)
            yield found._replace(
                before=before, rotations=inverse_terms(found.rotations), after=after
            )


def _forwards(
    blocks: Sequence[Block], terms: Sequence[Term], measured: set[int], tolerance: float
) -> Iterator[Match]:
    tried = set()
    for formula in formulas(terms, blocks):
        if (whole := laid_out(formula, blocks, tolerance)) is None:
            continue
        for layout in whole, _without_last_z(whole, measured):
            model = layout.model
            key = (np.concatenate([matrix.ravel() for _, matrix in model]).round(12) + 0j).tobytes()
            if key not in tried and _may_lack(layout, measured):
                tried.add(key)
                for first, last, rounding in _frames(layout.blocks, model, tolerance):
                    if found := _match(layout, first, last, measured, tolerance):
                        yield found._replace(rounding=rounding)


def _without_last_z(layout: Layout, measured: set[int]) -> Layout:
    """The layout in which a field along Z that ends a measured qubit's gates was dropped."""
    rotations, dropped = list(layout.rotations), []
    free = measured - {qubit for pauli, _ in layout.rest for qubit, _ in pauli}
    for position, (qubits, _) in enumerate(layout.blocks):
        last = rotations[position][-1:]
        if len(qubits) == 1 and qubits[0] in free and last and last[0].pauli[0][1] == "Z":
            rotations[position] = rotations[position][:-1]
            dropped += last
    return layout._replace(rotations=rotations, rest=layout.rest + dropped)


def _may_lack(layout: Layout, measured: set[int]) -> bool:
    """Whether each rotation without a block may have been dropped, or have merged into the end."""
    beyond = {qubit for qubits, _ in layout.after for qubit in qubits}
    letters = {letter for pauli, _ in layout.rest for letter in pauli}
    return all(q in beyond or (letter == "Z" and q in measured) for q, letter in letters)


def _frames(
    blocks: Sequence[Block], model: Sequence[Block], tolerance: float
) -> Iterator[tuple[list[Array], list[Array], float]]:
    """The one-qubit gates at both ends, with Clifford gates at the start and then at the end."""
    width = sum(len(qubits) == 1 for qubits, _ in blocks)
    for is_backwards in False, True:
        found, meant = (undoing(each) if is_backwards else each for each in (blocks, model))
        # Couplings at Clifford angles have no one normal form, so no gates at all are tried too.
        for known in clifford_frames(found, meant, width), [UNIT] * width:
            if (result := carried(found, meant, known, tolerance)) is not None:
                ends = [known, result[0]]
                if is_backwards:
                    ends = [[matrix.conj().T for matrix in end] for end in reversed(ends)]
                yield ends[0], ends[1], result[1]


def _match(
    layout: Layout, first: list[Array], last: list[Array], measured: set[int], tolerance: float
) -> Match | None:
    """The match, if the rotations without a block were dropped or are part of Clifford gates."""
    before, after = ([Block((q,), matrix) for q, matrix in enumerate(e)] for e in (first, last))
    beyond = {qubit for qubits, _ in layout.after for qubit in qubits}
    merged = [term for term in layout.rest if not beyond.isdisjoint(dict(term.pauli))]
    dropped = [term for term in layout.rest if beyond.isdisjoint(dict(term.pauli))]
    if any(1 - abs(bloch(last[q])[2, 2]) > tolerance for p, _ in dropped for q, _ in p):
        return None
    undone = [block_of(Rotation(*term)) for term in inverse_terms(merged)]
    after = consolidated([*undone, *after, *layout.after], len(last))
    sizes = (weyl(matrix).sizes for qubits, matrix in after if len(qubits) == 2)
    if merged and not all(_is_clifford_size(each, tolerance) for each in sizes):
        return None
    entangled = beyond.union(*(qubits for qubits, _ in layout.before))
    ends = (end[qubit] for end in (first, last) for qubit in set(range(len(last))) - entangled)
    cost = sum(_rotation_count(matrix, tolerance) for matrix in ends)
    rotations = [term for terms in layout.rotations for term in terms] + layout.rest
    return Match(layout.before + before, rotations, after, 0.0, cost, bool(dropped))


def _is_clifford_size(sizes: Array, tolerance: float) -> bool:
    return bool(sizes[0] > QUARTER / 2 and np.minimum(sizes, QUARTER - sizes).max() <= tolerance)


def _rotation_count(matrix: Array, tolerance: float) -> int:
    """How many rotations a one-qubit gate has besides a Clifford gate."""
    found = two_rotations(clifford_quaternions(matrix), tolerance)
    return 3 if found is None else len(found[0])


def differ(first: Match, second: Match, tolerance: float) -> bool:
    """Whether two matches have other preparations, beyond Clifford gates."""
    ends = ([m for qubits, m in found.before if len(qubits) == 1] for found in (first, second))
    return any(_rotation_count(a @ b.conj().T, tolerance) for a, b in zip(*ends, strict=True))
