"""The policies of a walk: which quarter turns are Clifford gates, and which belong to rotations."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from qiskit_replica.circuits.reading.clifford.walk import Policy
from qiskit_replica.circuits.reading.primitives import (
    QUARTER,
    Link,
    Origin,
    Primitive,
    Rotation,
    is_clifford,
    nearest_quarters,
)
from qiskit_replica.pauli.product import Pauli

# The costs below only rank exact readings: a wrong one changes the default target and no unitary.
# They are beside an Euler angle's own size, which is below pi/2. Keeping a Clifford gate as a
# rotation is worse than any shift of an Euler angle, and changing a written angle is worse still.
_PROMOTION, REWRITING = 2.0, 4.0
# The weight of an angle's size where it only breaks ties. It keeps a full turn below _PROMOTION.
_TIE_BREAK = 0.25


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


def written_turns(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
    """Written angles stay, and a field's Euler angle keeps what is cheapest."""
    if len(axis) == 1 and rotation.origin is Origin.EULER and not is_clifford(rotation):
        return min(turn_costs(rotation.angle, rotation.origin))[1]
    return own_turns(position, rotation, axis, angle)


def smallest_couplings(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
    """Couplings keep the least they can, as in the three-cx circuit of a Heisenberg bond."""
    if len(axis) == 1:
        return written_turns(position, rotation, axis, angle)
    return round(angle / QUARTER)


def whole_couplings(primitives: Sequence[Primitive]) -> Policy:
    """Couplings stay rotations even at Clifford angles.

    A coupling made of cx gates is the only turn between two of them. Where both qubits have one,
    as in a swap made of cz and sx, they are changes of basis.
    """
    last: dict[int, int] = {}
    after: defaultdict[int, list[int]] = defaultdict(list)
    for position, primitive in enumerate(primitives):
        if isinstance(primitive, Link):
            last[primitive.control] = last[primitive.target] = position
        elif (
            isinstance(primitive, Rotation)
            and is_clifford(primitive)
            and round(primitive.angle / QUARTER) % 2
        ):
            after[last.get(primitive.pauli[0][0], -1)].append(position)
    alone = {turns[0] for turns in after.values() if len(turns) == 1}

    def policy(position: int, rotation: Rotation, axis: Pauli, angle: float) -> int:
        if len(axis) > 1 and (rotation.origin is not Origin.EULER or position in alone):
            return 0
        return written_turns(position, rotation, axis, angle)

    return policy


@lru_cache(maxsize=4096)
def turn_costs(angle: float, origin: Origin) -> list[tuple[float, int]]:
    """The cost and the number of quarter turns of the best choice in each class modulo 4."""
    clifford = is_clifford(Rotation((), angle, origin))
    nearest = round(angle / QUARTER)
    best: dict[int, tuple[float, int]] = {}
    for quarters in (0, *range(nearest - 2, nearest + 3)):
        kept = abs(angle - quarters * QUARTER)
        if clifford and quarters == nearest:
            cost = 0.0
        elif clifford and quarters == 0:
            cost = _PROMOTION + _TIE_BREAK * min(kept, math.pi)
        elif origin is Origin.SPARE:
            cost = _PROMOTION + _TIE_BREAK * kept
        elif origin is Origin.EULER and quarters:
            cost = kept + _PROMOTION if clifford else kept
        elif origin is Origin.EULER:
            # Quarter turns on four steps also close the frame, so the angle that a run gives
            # has a head start. Not much of one: a change of basis may have been merged into it.
            cost = _TIE_BREAK * abs(math.remainder(angle, math.pi))
        elif quarters == 0:
            cost = 0.0
        else:
            cost = REWRITING + kept if kept < abs(angle) and not clifford else math.inf
        best[quarters % 4] = min(best.get(quarters % 4, (cost, quarters)), (cost, quarters))
    return [best[residue] for residue in range(4)]
