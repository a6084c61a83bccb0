"""Many small sums on qubits of their own, so that one operation serves for all of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qiskit_replica.pauli.arrays import Array, offsets_of
from qiskit_replica.pauli.terms import Terms


class SideBySide:
    """Operators in parts, on a register where only parts with the same number share qubits.

    Attributes:
        operators: Each operator with all its parts, in their order.
    """

    def __init__(self, *operators: Sequence[Terms]) -> None:
        self._width, self._count = operators[0][0].num_qubits, len(operators[0])
        joined = [Terms.join(self._width, parts) for parts in operators]
        places = [
            np.repeat(np.arange(self._count) * self._width, [len(part.qubits) for part in parts])
            + terms.qubits
            for parts, terms in zip(operators, joined, strict=True)
        ]
        self._places = np.unique(np.concatenate(places))
        self.operators = [
            replace(terms, qubits=own).on(self._places)
            for terms, own in zip(joined, places, strict=True)
        ]

    def owners(self, terms: Terms) -> Array:
        """The number of the part that each string on the wide register belongs to."""
        return self._places[terms.qubits[terms.offsets[:-1]]] // self._width

    def apart(self, terms: Terms) -> list[Terms]:
        """All parts of a sum on the wide register, each back on the qubits that it came from."""
        owners = self.owners(terms)
        qubits = (self._places[terms.qubits] % self._width).astype(np.int32)
        terms = replace(terms, num_qubits=self._width, qubits=qubits)
        terms = terms.take(np.argsort(owners, kind="stable"))
        edges = offsets_of(np.bincount(owners, minlength=self._count))
        return [terms.section(edges[k], edges[k + 1]) for k in range(self._count)]
