"""The standard gates of a block's exponential, in closed form and with no global phase.

| Block | CX gates |
|---|---|
| One string on ``w`` qubits | ``2 (w - 1)`` |
| Two strings on a pair, such as XX + YY | 2 |
| Three, such as XX + YY + ZZ | 3 |
| XZ..ZX + YZ..ZY on ``w`` qubits | ``2 (w - 1)`` |
| Strings that flip the same qubits | One shared ladder, and a CX for each change of letter |
| A rotation that ``k`` qubits control, as in PXP | ``2**k`` |
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import xor
from typing import NamedTuple, TypeAlias

from qiskit_replica.circuits.gate_counts import block_cost
from qiskit_replica.design.formulas.costs import Pair
from qiskit_replica.pauli.terms import Pauli

Couplings: TypeAlias = frozenset[frozenset[int]]
"""The pairs of qubits that a gate may act on."""

_CONJUGATES = {
    "h": {"X": ("Z", 1), "Y": ("Y", -1), "Z": ("X", 1)},
    "s": {"X": ("Y", 1), "Y": ("X", -1), "Z": ("Z", 1)},
}
"""``G P G^-1`` for a gate ``G`` and a letter ``P``, as a letter and a sign."""

_LETTER_PERMUTATIONS = ("", "h", "s", "hs", "sh", "hsh")
"""Gates, in circuit order, for each of the six ways to permute X, Y and Z."""


class BlockGate(NamedTuple):
    """A standard gate. A rotation's angle is ``factor`` times the angle of the term ``row``."""

    name: str
    qubits: tuple[int, ...]
    row: int | None = None
    factor: float = 0.0


def block_pairs(gates: Sequence[BlockGate], *, has_rotations: bool = False) -> list[Pair]:
    """The qubits of each CX gate that some gates take, or of each gate if rotations are native."""
    pairs = []
    for gate in gates:
        if len(gate.qubits) == 2:
            count = 1 if gate.row is None else block_cost(1, has_rotations=has_rotations)
            pairs += [(gate.qubits[0], gate.qubits[1])] * count
    return pairs


def block_gates(strings: dict[int, Pauli], couplings: Couplings | None) -> list[BlockGate]:
    """The gates of ``exp(-i sum_row angle[row] strings[row])``, on pairs that connect them."""
    ladders = [gate for row, pauli in strings.items() for gate in _ladder(row, pauli, couplings)]
    if len(strings) == 1:
        return ladders
    shared = _shared_gates(strings)
    pairs = {frozenset(gate.qubits) for gate in shared if len(gate.qubits) == 2}
    is_cheaper = len(block_pairs(shared)) <= len(block_pairs(ladders))
    if is_cheaper and (couplings is None or pairs <= couplings):
        return shared
    return ladders


def ladder_links(pauli: Pauli, couplings: Couplings | None) -> list[tuple[int, int]] | None:
    """A tree of coupled pairs over a string's qubits, from its first outwards, if there is one."""
    qubits = [qubit for qubit, _ in pauli]
    reached, links = qubits[:1], []
    while len(reached) < len(qubits):
        options = ((new, old) for old in reversed(reached) for new in qubits if new not in reached)
        link = next((p for p in options if couplings is None or frozenset(p) in couplings), None)
        if link is None:
            return None
        reached.append(link[0])
        links.append(link)
    return links


def _ladder(row: int, pauli: Pauli, couplings: Couplings | None) -> list[BlockGate]:
    """One string: its parity is gathered on its first qubit."""
    qubits, letters = zip(*pauli, strict=True)
    pairs = ladder_links(pauli, couplings)
    assert pairs is not None
    links = [BlockGate("cx", pair) for pair in pairs]
    if len(pauli) <= 2 and len(set(letters)) == 1:
        return [BlockGate("r" + "".join(letters).lower(), qubits, row, 2.0)]
    change, sign = list[BlockGate](), 1
    for qubit, letter in pauli:
        gates, signs = _renaming(qubit, {letter: "Z"})
        change, sign = change + gates, sign * signs[letter]
    if len(pauli) == 2:
        return _sandwich(change, [BlockGate("rzz", qubits, row, 2.0 * sign)])
    return _sandwich([*change, *links[::-1]], [BlockGate("rz", qubits[:1], row, 2.0 * sign)])


def _shared_gates(strings: dict[int, Pauli]) -> list[BlockGate]:
    example = next(iter(strings.values()))
    if any(len(pauli) != len(example) for pauli in strings.values()):
        return _flip_gates(strings)
    if len(example) == 2:
        return _pair_gates(strings)
    # A CZ between a flipped qubit and the parity of the Z letters takes these off every string.
    outer = [qubit for qubit, letter in example if letter == "Z"]
    flipped = [qubit for qubit, letter in example if letter != "Z"]
    gathering = [BlockGate("cx", pair) for pair in pairwise(outer)]
    if outer:
        gathering.append(BlockGate("cz", (outer[-1], flipped[-1])))
    inner = {
        row: tuple(entry for entry in pauli if entry[1] != "Z") for row, pauli in strings.items()
    }
    return _sandwich(gathering, _pair_gates(inner) if len(flipped) == 2 else _flip_gates(inner))


def _pair_gates(strings: dict[int, Pauli]) -> list[BlockGate]:
    """Two or three commuting strings on a pair, which are first renamed XX, ZZ and YY."""
    # In this order the usual strings need no renaming.
    rows = sorted(strings, key=lambda row: "XZY".index(strings[row][0][1]))
    pair = first, second = tuple(qubit for qubit, _ in strings[rows[0]])
    change, factors = [], [2.0] * len(rows)
    for side, qubit in enumerate(pair):
        letters = [strings[row][side][1] for row in rows]
        gates, signs = _renaming(qubit, dict(zip(letters, "XZY", strict=False)))
        change += gates
        factors = [factor * signs[letter] for factor, letter in zip(factors, letters, strict=True)]
    # The CX takes XX to XI, ZZ to IZ and YY to -XZ.
    core = [
        BlockGate("cx", pair),
        BlockGate("rx", (first,), rows[0], factors[0]),
        BlockGate("rz", (second,), rows[1], factors[1]),
    ]
    if len(rows) == 2:
        return _sandwich(change, [*core, BlockGate("cx", pair)])
    # A CZ takes XZ to XI. Undoing it and then the CX is one controlled -iY.
    core += [
        BlockGate("cz", pair),
        BlockGate("rx", (first,), rows[2], -factors[2]),
        BlockGate("cy", pair),
        BlockGate("sdg", (first,)),
    ]
    return _sandwich(change, core)


def _flip_gates(strings: dict[int, Pauli]) -> list[BlockGate]:
    """Strings that flip the same qubits, with numbers of Y that are all even or all odd.

    CX gates from the first of those leave X or Y on it, and a Z for each Y on the others. A CZ with
    the first qubit takes a Z off, so the strings are visited in the order of a Gray code.
    """
    pivot, *others = (qubit for qubit, letter in next(iter(strings.values())) if letter != "Z")
    z_qubits = {
        row: {qubit for qubit, letter in pauli if letter != "X" and qubit != pivot}
        for row, pauli in strings.items()
    }
    controls = sorted(set().union(*z_qubits.values()))

    def gray_rank(row: int) -> list[bool]:
        return list(accumulate((qubit in z_qubits[row] for qubit in controls), xor))

    gates: list[BlockGate] = []
    taken_off: set[int] = set()
    for row in sorted(strings, key=gray_rank):
        gates += [BlockGate("cz", (qubit, pivot)) for qubit in sorted(z_qubits[row] ^ taken_off)]
        taken_off = z_qubits[row]
        # Y = iXZ, so each two of them give a sign, and one more makes the pivot's X a Y.
        y_pairs, is_odd = divmod(sum(letter == "Y" for _, letter in strings[row]), 2)
        gates.append(BlockGate("ry" if is_odd else "rx", (pivot,), row, 2.0 * (-1) ** y_pairs))
    gates += [BlockGate("cz", (qubit, pivot)) for qubit in sorted(taken_off)]
    return _sandwich([BlockGate("cx", (pivot, qubit)) for qubit in others], gates)


def _renaming(qubit: int, wanted: dict[str, str]) -> tuple[list[BlockGate], dict[str, int]]:
    """The fewest gates that take some letters to others, and the sign that each letter gets."""

    def conjugate(letter: str, names: str) -> tuple[str, int]:
        sign = 1
        for name in names:
            letter, change = _CONJUGATES[name][letter]
            sign *= change
        return letter, sign

    names = next(
        names
        for names in _LETTER_PERMUTATIONS
        if all(conjugate(old, names)[0] == new for old, new in wanted.items())
    )
    signs = {letter: conjugate(letter, names)[1] for letter in wanted}
    return [BlockGate(name, (qubit,)) for name in names], signs


def _sandwich(cliffords: list[BlockGate], core: list[BlockGate]) -> list[BlockGate]:
    """Clifford gates, the core, and the inverse of the Clifford gates."""
    inverse = [gate._replace(name="sdg") if gate.name == "s" else gate for gate in cliffords]
    return [*cliffords, *core, *inverse[::-1]]
