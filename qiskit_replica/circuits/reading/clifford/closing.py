"""A walk whose Clifford frame ends as the identity, so that its rotations are the whole unitary.

It departs least from the written angles, and is found in three stages: make the frame a product of
one-qubit gates, then a Pauli string, then the identity.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from qiskit_replica.circuits.reading.clifford.leftovers import half_turns, undoing_turns
from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.circuits.reading.clifford.turns import (
    REWRITING,
    smallest_couplings,
    turn_costs,
    whole_couplings,
    written_turns,
)
from qiskit_replica.circuits.reading.clifford.walk import PulledRotation, Walk
from qiskit_replica.circuits.reading.primitives import ANGLE_NOISE, Origin, Primitive, Rotation
from qiskit_replica.pauli.product import Pauli


def closed_walk(primitives: Sequence[Primitive], num_qubits: int) -> tuple[Walk, list[int]]:
    """The walk, and the qubits of the rotations that had to be added at its end.

    >>> from qiskit_replica.circuits.reading.primitives import Link
    >>> closed_walk([Link("X", 0, 1)], 3)[1]
    [0, 1]
    """
    walk = _local_walk(primitives, num_qubits)
    if not (qubits := _unclosed(walk)):
        return walk, []
    added: list[Rotation] = []
    chosen = {slot.position: slot.quarters for slot in walk.slots}

    def again() -> Walk:
        frame = CliffordFrame(num_qubits)
        return Walk([*primitives, *added], frame, lambda position, *_: chosen[position])

    def append(axis: Pauli, quarters: int) -> None:
        chosen[len(primitives) + len(added)] = quarters
        added.append(Rotation(axis, 0.0, Origin.EULER))

    if changes := _local_changes(walk, qubits):
        chosen.update(changes)
        walk = again()
    if axes := undoing_turns(walk.frame, _unclosed(walk)):
        for axis in axes:
            append(axis, 1)
        walk = again()
    if qubits := _unclosed(walk):
        # Written angles are changed only if that spares the reading any added rotation.
        for limit in (math.inf, REWRITING):
            flips = _cheapest_flips(walk.slots, limit)
            found = half_turns(walk.frame, qubits, [slot.axis for slot in flips])
            if not axes and max(found) < len(flips):
                break
        for index in found:
            if index < len(flips):
                chosen[flips[index].position] = flips[index].quarters
            else:
                qubit, letter = divmod(index - len(flips), 2)
                append(((qubit, "XZ"[letter]),), -2)
        walk = again()
    return walk, sorted({qubit for rotation in added for qubit, _ in rotation.pauli})


def _local_walk(primitives: Sequence[Primitive], num_qubits: int) -> Walk:
    """The walk whose frame spreads the fewest qubits, and then whose strings are shortest.

    Couplings at Clifford angles may cancel over two steps, but then lengthen the strings between.
    """

    def badness(walk: Walk) -> tuple[int, int]:
        spread = sum(not walk.frame.is_local(qubit) for qubit in range(num_qubits))
        return spread, max([2, *(len(term.pauli) for factor in walk.factors for term in factor)])

    best = Walk(primitives, CliffordFrame(num_qubits), written_turns)
    spread, longest = badness(best)
    if spread or (longest > 2 and any(len(s.axis) > 1 and s.quarters % 2 for s in best.slots)):
        whole = Walk(primitives, CliffordFrame(num_qubits), whole_couplings(primitives))
        best = min(best, whole, key=badness)
    if badness(best)[0]:
        smallest = Walk(primitives, CliffordFrame(num_qubits), smallest_couplings)
        best = min(best, smallest, key=badness)
    return best


def _unclosed(walk: Walk) -> list[int]:
    return [qubit for qubit in range(walk.frame.num_qubits) if not walk.frame.is_closed(qubit)]


def _local_changes(walk: Walk, qubits: Sequence[int]) -> dict[int, int]:
    """The cheapest changes that make the frame a Pauli gate on each qubit where it is local.

    Up to signs, a quarter turn exchanges the other two axes. So this is a shortest path through
    the six orders of X, Y and Z, with one move for each rotation on the qubit.
    """
    lines = defaultdict(list)
    for slot in walk.slots:
        if len(slot.axis) == 1:
            lines[slot.axis[0][0]].append(slot)
    changes = {}
    for qubit in filter(walk.frame.is_local, qubits):
        order = "".join(walk.frame.pull(((qubit, letter),))[0][0][1] for letter in "XYZ")
        if order == "XYZ":
            continue
        # A path is its cost and a linked list of changes. The last rotation acts first on the
        # images, as the frame is the product of the gates in circuit order.
        paths: dict[str, tuple[float, tuple]] = {order: (0.0, ())}
        for slot in reversed(lines[qubit]):
            options = turn_costs(slot.rotation.angle, slot.rotation.origin)
            price, quarters = min(options[(slot.quarters + k) % 4] for k in (1, 3))
            price -= options[slot.quarters % 4][0]
            others = "XYZ".replace(slot.axis[0][1], "")
            exchange = str.maketrans(others, others[::-1])
            for images, (cost, path) in list(paths.items()):
                reached = images.translate(exchange)
                # Ties go to the earlier rotation, as a kick usually opens the step.
                if cost + price < paths.get(reached, (math.inf,))[0] + ANGLE_NOISE:
                    paths[reached] = cost + price, (slot.position, quarters, path)
        path = paths.get("XYZ", (0.0, ()))[1]
        while path:
            position, quarters, path = path
            changes[position] = quarters
    return changes


def _cheapest_flips(slots: Sequence[PulledRotation], limit: float) -> list[PulledRotation]:
    """For each axis, the slot that takes a half turn most cheaply, in order of that cost."""
    best: dict[Pauli, tuple[float, PulledRotation]] = {}
    for slot in slots:
        options = turn_costs(slot.rotation.angle, slot.rotation.origin)
        cost, quarters = options[(slot.quarters + 2) % 4]
        if cost < limit:
            cost -= min(options[slot.quarters % 4][0], REWRITING + math.pi)
            if cost < best.get(slot.axis, (math.inf,))[0] - ANGLE_NOISE:
                best[slot.axis] = cost, slot._replace(quarters=quarters)
    return [slot for _, slot in sorted(best.values(), key=lambda pair: pair[0])]
