"""The global phase of Clifford gates that multiply to the identity, which a tableau does not keep.

Each H starts a new bit on its wire, so ``<0|C|0>`` is a positive number times the sum over paths

    sum_x i^(sum_v powers[v] x_v) (-1)^(sum_(v,w) x_v x_w),

where ``(v, w)`` runs over the edges of a graph. Summing over one bit leaves a sum of the same form.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import combinations, product

CliffordGate = tuple[int | str, int, int]
"""0 for H or ``k`` for ``S ** k``, or the letter of a controlled X or Z; then its qubits."""


class PathSum:
    """That sum for some gates. It stays sparse as long as the strings that they make are short.

    >>> PathSum([(0, 0, 0), (1, 0, 0)] * 3, 1).eighths(lambda work: None)
    1
    """

    def __init__(self, gates: Iterable[CliffordGate], num_qubits: int) -> None:
        self._edges: dict[int, set[int]] = {qubit: set() for qubit in range(num_qubits)}
        self._powers = [0] * num_qubits
        # An H waits until its wire is needed, since the next one often undoes it.
        self._bits, self._owes_h = list(range(num_qubits)), [False] * num_qubits
        for gate, first, second in gates:
            if gate == 0:
                self._owes_h[first] ^= True
            elif isinstance(gate, int):
                self._powers[self._bit(first)] += gate
            else:
                self._owes_h[second] ^= gate == "X"
                self._multiply([(self._bit(first), self._bit(second))])
                self._owes_h[second] ^= gate == "X"
        # The first and the last bit of each wire are 0.
        for bit in {*range(num_qubits), *map(self._bit, range(num_qubits))}:
            self._remove(bit)

    def eighths(self, count_work: Callable[[int], None]) -> int:
        """Sum over all bits, and return the phase in units of pi / 4."""
        eighths = 0
        for bit in filter(self._edges.__contains__, list(self._edges)):
            power, others = self._remove(bit)
            count_work(len(others) ** 2)
            if power % 2:
                eighths += 2 - power
                self._multiply_by_parity(others, -power)
            elif others:
                # The sum is 0 unless the neighbours' parity is power / 2, which fixes one of them.
                fixed = min(others, key=lambda other: len(self._edges[other]))
                others.remove(fixed)
                fixed_power, beyond = self._remove(fixed)
                count_work(len(others) * len(beyond))
                eighths += power * fixed_power
                self._multiply_by_parity(others, fixed_power * (1 - power))
                self._multiply(product(others, beyond))
                for other in beyond:
                    self._powers[other] += power
        return eighths % 8

    def _bit(self, qubit: int) -> int:
        """The bit that a wire carries now."""
        if self._owes_h[qubit]:
            old, new = self._bits[qubit], len(self._powers)
            self._edges[old].add(new)
            self._edges[new] = {old}
            self._powers.append(0)
            self._bits[qubit], self._owes_h[qubit] = new, False
        return self._bits[qubit]

    def _remove(self, bit: int) -> tuple[int, set[int]]:
        others = self._edges.pop(bit)
        for other in others:
            self._edges[other].remove(bit)
        return self._powers[bit] % 4, others

    def _multiply_by_parity(self, bits: set[int], power: int) -> None:
        """By ``i^(power parity)``. Modulo 4, a parity is the sum less twice the pairs."""
        for bit in bits:
            self._powers[bit] += power
        if power % 2:
            self._multiply(combinations(bits, 2))

    def _multiply(self, pairs: Iterable[tuple[int, int]]) -> None:
        """By ``(-1)^(x_v x_w)`` for each pair."""
        for first, second in pairs:
            if first == second:
                self._powers[first] += 2
            else:
                self._edges[first] ^= {second}
                self._edges[second] ^= {first}
