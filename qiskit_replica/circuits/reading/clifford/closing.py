"""The walk that departs least from the written angles, and ends with no Clifford frame left.

Couplings keep or lose their turns so that the frame does not entangle. The fields of each qubit
then take back the turns that are left on it. What remains is added as rotations.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache

from qiskit_replica.circuits.reading.clifford.local_cliffords import IDENTITY, LOCAL_TURNS, PRODUCT
from qiskit_replica.circuits.reading.clifford.synthesis import clifford_gates
from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.circuits.reading.clifford.walk import (
    Policy,
    PulledRotation,
    Walk,
    nearest_turns,
    own_turns,
)
from qiskit_replica.circuits.reading.primitives import (
    ANGLE_NOISE,
    QUARTER,
    Link,
    Origin,
    Primitive,
    Rotation,
    is_clifford,
)
from qiskit_replica.pauli.product import Pauli, Term

# The costs only rank exact readings: a wrong one changes the default target and no unitary. Keeping
# a Clifford gate as a rotation is worse than any shift of an Euler angle, which is below pi/2.
_PROMOTION = 2.0
# The weight of an angle's size where it only breaks ties. It keeps a full turn below _PROMOTION.
_TIE_BREAK = 0.25
# The gates that Clifford synthesis writes, as quarter turns about strings, up to a phase.
_QUARTER_TURNS = {
    "h": {"Y": 1, "X": 2},
    "s": {"Z": 1},
    "sdg": {"Z": -1},
    "x": {"X": 2},
    "y": {"Y": 2},
    "z": {"Z": 2},
    "cx": {"ZI": 1, "IX": 1, "ZX": -1},
    "swap": {"XX": 1, "YY": 1, "ZZ": 1},
}


def closed_walk(primitives: Sequence[Primitive], num_qubits: int) -> tuple[Walk, list[int]]:
    """The walk, and the qubits of the rotations that had to be added at its end.

    >>> closed_walk([Link("X", 0, 1)], 3)[1]
    [0, 1]
    """
    walk = _with_fields_closed(primitives, num_qubits, _written_turns)
    for policy in _whole_couplings(primitives), _smallest_couplings:
        turned = any(len(slot.axis) > 1 and slot.quarters for slot in walk.slots)
        if (badness := _badness(walk))[0] or (turned and any(badness)):
            walk = min(walk, _with_fields_closed(primitives, num_qubits, policy), key=_badness)
    leftover = clifford_gates(walk.frame.pull, num_qubits)
    turns: list[tuple[Pauli, int]] = []
    for gate in leftover.data:
        qubits = [leftover.find_bit(qubit).index for qubit in gate.qubits]
        for label, quarters in _QUARTER_TURNS[gate.name].items():
            letters = sorted(zip(qubits, label, strict=True))
            turns.append((tuple(letter for letter in letters if letter[1] != "I"), quarters))
    walk.factors += [(Term(axis, quarters * QUARTER),) for axis, quarters in turns]
    for axis, quarters in reversed(turns):
        walk.frame.turn(axis, -quarters)
    return walk, sorted({qubit for axis, _ in turns for qubit, _ in axis})


def _badness(walk: Walk) -> tuple[int, int, int]:
    """Couplings at Clifford angles may cancel over two steps, but lengthen the strings between."""
    elements = Counter(map(walk.frame.element, range(walk.frame.num_qubits)))
    longest = max([2, *(len(term.pauli) for factor in walk.factors for term in factor)])
    return elements[None], longest - 2, elements.total() - elements[IDENTITY]


def _written_turns(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
    """Written angles stay, and a field's Euler angle keeps what is cheapest."""
    if len(axis) == 1 and rotation.origin is Origin.EULER:
        return min(_turn_costs(rotation.angle, rotation.origin))[1]
    return own_turns(position, rotation, axis, angle)


def _smallest_couplings(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
    """Couplings keep the least they can, as in the three-cx circuit of a Heisenberg bond."""
    return (nearest_turns if len(axis) > 1 else _written_turns)(position, rotation, axis, angle)


def _whole_couplings(primitives: Sequence[Primitive]) -> Policy:
    """Couplings stay rotations even at Clifford angles.

    A coupling made of cx gates is the only turn between two of them. Where both qubits have one,
    as in a swap made of cz and sx, they are changes of basis.
    """
    last: dict[int, int] = {}
    after: defaultdict[int, list[int]] = defaultdict(list)
    for position, gate in enumerate(primitives):
        if isinstance(gate, Link):
            last[gate.control] = last[gate.target] = position
        elif isinstance(gate, Rotation) and own_turns(position, gate, gate.pauli, gate.angle) % 2:
            after[last.get(gate.pauli[0][0], -1)].append(position)
    alone = {turns[0] for turns in after.values() if len(turns) == 1}

    def policy(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
        if len(axis) > 1 and (rotation.origin is not Origin.EULER or position in alone):
            return 0
        return _written_turns(position, rotation, axis, angle)

    return policy


def _with_fields_closed(primitives: Sequence[Primitive], num_qubits: int, policy: Policy) -> Walk:
    walk = Walk(primitives, CliffordFrame(num_qubits), policy)
    lines = defaultdict(list)
    for slot in walk.slots:
        if len(slot.axis) == 1:
            lines[slot.axis[0][0]].append(slot)
    changes: dict[int, int] = {}
    for qubit, line in lines.items():
        if (element := walk.frame.element(qubit)) not in (None, IDENTITY):
            changes.update(_cheapest_changes(line, element))
    if not changes:
        return walk
    chosen = {slot.position: slot.quarters for slot in walk.slots} | changes
    return Walk(primitives, CliffordFrame(num_qubits), lambda position, *_: chosen[position])


def _cheapest_changes(line: list[PulledRotation], element: int) -> dict[int, int]:
    """The turns of one qubit's fields that undo a gate on it: a shortest path through the 24."""
    paths: dict[int, tuple[float, dict[int, int]]] = {element: (0.0, {})}
    for slot in reversed(line):
        options = _turn_costs(slot.rotation.angle, slot.rotation.origin)
        turns = LOCAL_TURNS[slot.axis[0][1]]
        present = options[slot.quarters % 4][0]
        moves = [
            (price - present, quarters, turns[slot.sign * (quarters - slot.quarters) % 4])
            for price, quarters in options
            if price < math.inf and (quarters - slot.quarters) % 4
        ]
        for start, (cost, changes) in list(paths.items()):
            for price, quarters, turn in moves:
                reached, total = PRODUCT[start][turn], cost + price
                # Ties go to the earlier rotation, as a kick usually opens the step.
                if reached not in paths or total < paths[reached][0] + ANGLE_NOISE:
                    paths[reached] = total, changes | {slot.position: quarters}
    return paths.get(IDENTITY, (0.0, {}))[1]


@lru_cache(maxsize=4096)
def _turn_costs(angle: float, origin: Origin) -> list[tuple[float, int]]:
    """The cost and the number of quarter turns of the best choice in each class modulo 4."""
    clifford, nearest = is_clifford(Rotation((), angle, origin)), round(angle / QUARTER)
    best = [(math.inf, residue) for residue in range(4)]
    shifts = range(nearest - 2, nearest + 3) if origin is Origin.EULER else [nearest] * clifford
    for quarters in (0, *shifts):
        kept = abs(angle - quarters * QUARTER)
        if clifford:
            cost = 0.0 if quarters == nearest else _PROMOTION + _TIE_BREAK * min(kept, math.pi)
        else:
            # Quarter turns on four steps also close the frame, so the angle that a run gives
            # has a head start. Not much of one: a change of basis may have been merged into it.
            cost = kept if quarters else _TIE_BREAK * abs(math.remainder(angle, math.pi))
        best[quarters % 4] = min(best[quarters % 4], (cost, quarters))
    return best
