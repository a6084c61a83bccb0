"""Pauli rotations that make up a Clifford frame which did not close."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from qiskit_replica.circuits.reading.clifford import tracking
from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.pauli.product import Pauli

# Up to its sign, a string is a set of bits: 2 q for X on qubit q, 2 q + 1 for Z, both for Y.
_Bits = set[int]
_LETTER_OF_BITS = {(True, False): "X", (False, True): "Z", (True, True): "Y"}

# An axis that this many rows do not reduce is left out, at the cost of an added rotation.
_MAX_REDUCTIONS = 64


def undoing_turns(frame: CliffordFrame, qubits: Iterable[int]) -> list[Pauli]:
    """Axes of quarter turns that, applied after the frame, leave only a Pauli string.

    ``qubits`` must include all on which the frame is not a Pauli string already.

    >>> frame = CliffordFrame(2)
    >>> frame.link("X", 0, 1)
    >>> undoing_turns(frame, [0, 1])
    [((0, 'Z'),), ((0, 'Z'), (1, 'X')), ((1, 'X'),)]
    """
    # holders[b] lists the generators whose image C g C^-1 has the bit b. Conjugation keeps
    # commutators, so this is the frame's own table with X and Z exchanged.
    holders: dict[int, _Bits] = {}
    images: defaultdict[int, _Bits] = defaultdict(set)
    for qubit in qubits:
        for bit, (xs, zs, _) in zip((2 * qubit + 1, 2 * qubit), frame.images(qubit), strict=True):
            holders[bit] = {2 * q + 1 for q in xs} | {2 * q for q in zs}
            for generator in holders[bit]:
                images[generator].add(bit)
    turns: list[Pauli] = []
    work = 0

    def turn(axis: _Bits) -> None:
        nonlocal work
        moved: _Bits = set()
        for bit in axis:
            moved ^= holders[bit ^ 1]
        work += len(moved) * len(axis)
        if work > tracking.MAX_FRAME_WORK:
            raise tracking.too_entangling()
        for generator in moved:
            images[generator] ^= axis
        for bit in axis:
            holders[bit] ^= moved
        turns.append(_pauli_of_bits(axis))

    for generator in sorted(images):
        image = images[generator]
        if image == {generator}:
            continue
        # One turn takes a string to any that anticommutes with it; otherwise it takes two.
        if (generator ^ 1) not in image:
            turn({generator ^ 1} | (set() if generator in image else {min(image) ^ 1}))
        turn(image ^ {generator})
    return turns


def half_turns(frame: CliffordFrame, qubits: Iterable[int], axes: Sequence[Pauli]) -> list[int]:
    """The positions of axes whose product is the frame, which must be a Pauli string.

    Earlier axes are preferred. Where the axes do not suffice, positions from ``len(axes)`` on
    stand for X and Z on qubit 0, on qubit 1, and so on.

    >>> frame = CliffordFrame(2)
    >>> frame.turn(((0, "Z"), (1, "Z")), 2)
    >>> half_turns(frame, [0, 1], [((0, "X"),), ((0, "Z"), (1, "Z"))])
    [1]
    """
    target: _Bits = set()
    for qubit in qubits:
        x, z = frame.images(qubit)
        target |= {bit for bit, power in ((2 * qubit + 1, x[2]), (2 * qubit, z[2])) if power}
    # Gaussian elimination. A row keeps the pivots that reduced it, not the axes that it is
    # made of, and a long reduction is given up: both keep the cost linear on a long chain.
    rows: dict[int, tuple[_Bits, int, list[int]]] = {}
    for position, axis in enumerate(axes):
        bits, used = _bits_of_pauli(axis), list[int]()
        while bits and (pivot := max(bits)) in rows and len(used) < _MAX_REDUCTIONS:
            bits ^= rows[pivot][0]
            used.append(pivot)
        if bits and pivot not in rows:
            rows[pivot] = bits, position, used
    chosen, needed = [], set()
    for bit in range(max(target, default=-1), -1, -1):
        if bit in target and bit in rows:
            target ^= rows[bit][0]
            needed.add(bit)
        elif bit in target:
            chosen.append(len(axes) + bit)
    for pivot, (_, position, used) in reversed(rows.items()):
        if pivot in needed:
            chosen.append(position)
            needed.symmetric_difference_update(used)
    return sorted(chosen)


def _bits_of_pauli(pauli: Pauli) -> _Bits:
    xs = {2 * qubit for qubit, letter in pauli if letter != "Z"}
    return xs | {2 * qubit + 1 for qubit, letter in pauli if letter != "X"}


def _pauli_of_bits(bits: _Bits) -> Pauli:
    qubits = sorted({bit // 2 for bit in bits})
    return tuple((q, _LETTER_OF_BITS[2 * q in bits, 2 * q + 1 in bits]) for q in qubits)
