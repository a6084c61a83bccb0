"""What keeps rotations from being the steps of a product formula, each as a clause of a note."""

from __future__ import annotations

import operator
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from qiskit_replica.circuits.periods.division import angles_by_string
from qiskit_replica.circuits.periods.search import (
    repeats_in_other_bases,
)
from qiskit_replica.circuits.periods.unequal_steps import FoundSteps
from qiskit_replica.circuits.reading.primitives import (
    wires_of,
)
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.pauli.product import Pauli, Product, Term, largest_angle

# Weights are equal to within this, and a smaller share of the largest angle is a file's rounding.
_WEIGHT_NOISE = 2e-3
# A group of terms is outermost, innermost or between, and each place has its own weights.
_PLACES = 3


def flaw_of_step(product: Product) -> str | None:
    """What keeps a period from being a step, in which each term's weights mirror themselves."""
    lines = angle_lines(product.terms)
    if repeats_in_other_bases(product):
        return "the steps differ by Clifford gates"
    weights: defaultdict[bool, set[tuple[float, ...]]] = defaultdict(set)
    for pauli, line in lines.items():
        if abs(total := sum(line)) < _WEIGHT_NOISE * max(map(abs, line)):
            return "some rotations only undo one another"
        if max(map(operator.sub, line, reversed(line))) > _WEIGHT_NOISE * abs(total):
            return "a term comes in unequal parts within a step"
        if len(line) > 2:
            weights[len(pauli) > 1].add(tuple(round(angle / total, 2) for angle in line))
    is_uneven = any(len(kinds) > _PLACES for kinds in weights.values())
    return "like terms run with different weights" if is_uneven else None


def flaw_of_blocks(product: Product) -> str | None:
    """A rebuilt block gives the fields inside it to both its sides, and gains couplings."""
    strings = Counter(map(wires_of, angle_lines(product.terms)))
    wires = {
        qubit: [block for block, _ in groupby(wire, wires_of)]
        for qubit, wire in _strings_by_qubit(product).items()
    }
    parts = {sum(len(qubits) == 1 for qubits in wire) for wire in wires.values()} - {0}
    flanked: defaultdict[tuple[int, ...], set[int]] = defaultdict(set)
    for qubit, wire in wires.items():
        for before, block, after in zip(wire[1:], wire[2:], wire[3:-1], strict=False):
            if len(before) == len(after) == 1:
                flanked[block].add(qubit)
    # With fields on both its qubits, even a block of one string has the same form inside out.
    if any(max(strings[block], len(parts), len(qubits)) > 1 for block, qubits in flanked.items()):
        return "a field lies on both sides of a block that may have held it"
    return None


def flaw_of_fields(product: Product) -> str | None:
    """Three fields in a row come apart in several ways, so all qubits must agree on one."""
    patterns, has_three = set(), False
    for qubit, wire in _strings_by_qubit(product).items():
        coupled = {dict(pauli)[qubit] for pauli in wire if len(pauli) > 1}
        parts = Counter(pauli[0][1] for pauli in wire if len(pauli) == 1)
        if len(parts) > 1:
            patterns.add(tuple(sorted((letter in coupled, n) for letter, n in parts.items())))
        has_three |= any(list(map(len, wire[k : k + 3])) == [1, 1, 1] for k in range(len(wire)))
    return "the fields differ in order between qubits" if has_three and len(patterns) > 1 else None


def flaw_of_ramp(ramp: FoundSteps, is_compiled: bool) -> str | None:
    sums = [Term(*pair) for step in ramp.steps for pair in step.terms.merged().pairs()]
    for line in map(np.array, angles_by_string(sums).values()):
        changes = np.diff(line)
        slopes = np.sign(changes[np.abs(changes) > _WEIGHT_NOISE * np.abs(line).max()])
        turns = np.count_nonzero(np.diff(slopes))
        # Rebuilt gates differ in the first and the last step, so a ramp needs more than that.
        if turns > 1 or (is_compiled and 0 < len(slopes) < 2 * (turns + 1)):
            return "the angles jump from step to step"
    return None


def angle_lines(terms: Sequence[Term]) -> dict[Pauli, list[float]]:
    """Each string's angles in turn, once they are merged where they can be."""
    least = _WEIGHT_NOISE**2 * largest_angle(terms)
    return angles_by_string([t for t in RotationList(terms).terms() if abs(t.angle) > least])


def _strings_by_qubit(product: Product) -> dict[int, list[Pauli]]:
    """The strings that each qubit meets in a period, in turn."""
    strings: defaultdict[int, list[Pauli]] = defaultdict(list)
    for pauli, _ in product.terms:
        for qubit, _ in pauli:
            strings[qubit].append(pauli)
    return strings
