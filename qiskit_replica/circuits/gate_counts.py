"""How many two-qubit gates a circuit of rotations takes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from qiskit_replica.circuits.layers import Layering
from qiskit_replica.pauli.arrays import distinct
from qiskit_replica.pauli.terms import Pauli, Terms

GATES_OF_ANY_BLOCK = 3
"""No unitary on a pair of qubits takes more two-qubit gates."""

_PERIODS_WALKED = 3
"""The third period merges with the one before as all later ones do, so those are not walked."""


def two_qubit_gate_count(steps: Sequence[Layering], *, has_rotations: bool = False) -> int:
    """The CX gates that some steps take, one after another and each with its repeats.

    A rotation joins an earlier one if it commutes with all that lies between them, as half steps
    do. The rotations that meet on one pair of qubits take 3 CX if each qubit has all of X, Y and Z
    in them, and else 2. A rotation on ``k > 2`` qubits takes ``2 (k - 1)``. Routing is not counted.
    With ``has_rotations``, one rotation on a pair is one gate.

    >>> from qiskit.circuit.library import PauliEvolutionGate
    >>> from qiskit.quantum_info import SparsePauliOp
    >>> from qiskit_replica.circuits.kicked import as_layering
    >>> gate = PauliEvolutionGate(SparsePauliOp(["IXX", "IYY", "IZZ", "XXI", "YYI"]), 0.1)
    >>> two_qubit_gate_count([as_layering(gate)])
    5
    """
    terms = Terms.join(steps[0].num_qubits, [step.terms for step in steps])
    first, labels = distinct(terms.fingerprints)
    blocks, total = _MergedRotations(terms.take(first), has_rotations), 0
    edges = np.cumsum([0, *(len(step.terms) for step in steps)])
    for step, (start, stop) in zip(steps, pairwise(edges), strict=True):
        period = labels[start:stop][step.terms.coefficients != 0].tolist()
        costs = [sum(map(blocks.add, period)) for _ in range(min(step.reps, _PERIODS_WALKED))]
        total += sum(costs) + (step.reps - len(costs)) * costs[-1]
    return total


def block_cost(couplings: int, *, has_rotations: bool = False) -> int:
    """The gates of so many commuting couplings on a pair: CX, or rotations such as ``rzz``."""
    return couplings if has_rotations else max(couplings, 2)


class _MergedRotations:
    """Rotations, gathered into blocks that are each built as one gate."""

    def __init__(self, strings: Terms, has_rotations: bool) -> None:
        self._has_rotations = has_rotations
        self._paulis = [pauli for pauli, _ in strings.pairs()]
        self._anticommutations = strings.product_powers(strings)
        self._members: list[set[Pauli]] = []
        self._latest_with_string = np.full(len(strings), -1)
        self._latest_at_place: dict[object, int] = {}

    def add(self, label: int) -> int:
        """Append a rotation about the string with this number. Returns the CX that it adds."""
        pauli, matrix = self._paulis[label], self._anticommutations
        place = tuple(qubit for qubit, _ in pauli) if len(pauli) == 2 else pauli
        obstacles = matrix.indices[matrix.indptr[label] : matrix.indptr[label + 1]]
        block = self._latest_at_place.get(place)
        if block is None or block < self._latest_with_string[obstacles].max(initial=-1):
            block = self._latest_at_place[place] = len(self._members)
            self._members.append(set())
        self._latest_with_string[label] = block
        before = self._cost(block)
        self._members[block].add(pauli)
        return self._cost(block) - before

    def _cost(self, block: int) -> int:
        letters_by_qubit = [set(letters) for letters in zip(*self._members[block], strict=True)]
        if len(letters_by_qubit) == 2:
            return block_cost(min(map(len, letters_by_qubit)), has_rotations=self._has_rotations)
        return 2 * max(len(letters_by_qubit) - 1, 0)
