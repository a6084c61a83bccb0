"""The eigenbasis in which a drift on small, disjoint clusters is a sum of Z strings."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from qiskit_replica._display import qubit_ranges
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array, distinct, random_words
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.terms import EPSILON, RELATIVE_NOISE, Terms
from qiskit_replica.pauli.threads import serial_blas

MAX_CLUSTER = 4
"""The most qubits of a cluster whose terms do not commute."""

_LETTER_MATRICES = np.array(
    [[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]]
)

_CODES = 4**MAX_CLUSTER
"""The strings on one site, each coded with two bits for a qubit."""

_COMMUTING_TOLERANCE = 1e-10
"""Matrices commute if this share is left off their diagonals. What is left counts as error."""

_ENTRY_COST = 50
"""Applying one entry of a site's matrix costs about as much as this many pairs of strings."""


def noncommuting_clusters(num_qubits: int, layers: Sequence[Terms]) -> list[Array]:
    """The qubits of each connected part of the layers whose strings do not all commute."""
    terms = Terms.join(num_qubits, layers)
    clashing = terms.anticommuting()
    if not clashing.any():
        return []
    affected = np.zeros(num_qubits, dtype=bool)
    affected[terms.take(clashing).qubits] = True
    return [part.active_qubits for part in terms.components() if affected[part.qubits].any()]


@serial_blas()
def joint_eigenbasis(matrices: Sequence[Array], qubits: Array) -> tuple[Array, list[Array], float]:
    """A basis that makes commuting matrices diagonal, their diagonals, and the norm of the rest."""
    # Irrational weights keep apart the eigenvalues that any of the matrices keeps apart.
    mixed = sum(matrix * np.sqrt(np.e + index) for index, matrix in enumerate(matrices))
    # A real basis keeps the parity of the number of Y letters, and so halves the strings.
    basis = np.linalg.eigh(mixed if np.any(np.imag(mixed)) else np.real(mixed))[1]
    diagonals, rest = [], 0.0
    for matrix in matrices:
        rotated = basis.conj().T @ matrix @ basis
        diagonals.append(rotated.diagonal().real)
        missed = float(np.linalg.norm(rotated - np.diag(diagonals[-1])))
        if missed > _COMMUTING_TOLERANCE * np.linalg.norm(matrix):
            raise ReplicaError(
                f"The layers of the drift do not commute on qubits {qubit_ranges(qubits)}, so "
                "they have no common frequencies. Leave some of these terms in the kick."
            )
        rest += missed
    return basis, diagonals, rest


class ClusterEigenbasis:
    """A change of basis on each cluster of a drift whose strings do not commute.

    Attributes:
        layers: The drift's layers in the eigenbasis, where all of their strings commute.
        error: A bound on the norm of what was left out of them.
    """

    def __init__(self, num_qubits: int, layers: Sequence[Terms], budget: Budget) -> None:
        self._budget = budget
        self._clusters = noncommuting_clusters(num_qubits, layers)
        self.layers, self.error = [layer.merged() for layer in layers], 0.0
        if not self._clusters:
            return
        from scipy.sparse import coo_array

        # Each cluster is a site named by its first qubit, and so is each qubit outside them.
        self._site, self._place = np.arange(num_qubits), np.zeros(num_qubits, dtype=np.int64)
        self._members = np.repeat(self._site[:, None], MAX_CLUSTER, axis=1)
        for qubits in self._clusters:
            self._site[qubits], self._place[qubits] = qubits[0], np.arange(len(qubits))
            self._members[qubits[0], : len(qubits)] = qubits
        rotations = dict.fromkeys(np.unique(self._site).tolist(), np.eye(4))
        sites = [self._site[layer.qubits[layer.offsets[:-1]]] for layer in self.layers]
        parts = [
            dict(zip(np.unique(site).tolist(), layer.split(site), strict=True))
            for layer, site in zip(self.layers, sites, strict=True)
        ]
        known: dict[str, Array] = {}  # On a uniform lattice, all clusters are alike.
        for qubits in self._clusters:
            local = [part[qubits[0]].on(qubits) for part in parts if qubits[0] in part]
            if (key := repr([terms.pairs() for terms in local])) not in known:
                basis, _, _ = joint_eigenbasis([terms.matrix() for terms in local], qubits)
                known[key] = _pauli_transfer_matrix(basis)
            rotations[qubits[0]] = known[key]
        entries = [(site * _CODES, *np.nonzero(r), r[r != 0]) for site, r in rotations.items()]
        rows = np.concatenate([base + row for base, row, _, _ in entries])
        columns = np.concatenate([base + column for base, _, column, _ in entries])
        values = np.concatenate([entry[3] for entry in entries])
        self._forward = coo_array((values, (rows, columns)), (num_qubits * _CODES,) * 2).tocsr()
        self._backward = self._forward.T.tocsr()
        inside = np.isin(np.arange(num_qubits), np.concatenate(self._clusters))
        for index, layer in enumerate(self.layers):
            layer, lost = self.into(layer)
            off_diagonal = np.isin(
                np.arange(len(layer)), layer.rows[inside[layer.qubits] & (layer.letters > 1)]
            )
            self.layers[index] = layer.take(~off_diagonal)
            self.error += lost + layer.take(off_diagonal).norm()

    def into(self, terms: Terms) -> tuple[Terms, float]:
        """The terms in the eigenbasis, and a bound on the error of the change."""
        return self._rotate(terms, forward=True)

    def out_of(self, terms: Terms) -> tuple[Terms, float]:
        """The terms in the user's basis, and a bound on the error of the change."""
        return self._rotate(terms, forward=False)

    def reach(self, qubits: list[int]) -> tuple[int, ...]:
        """The user's qubits behind some qubits of the eigenbasis."""
        return tuple(
            np.unique(self._members[self._site[qubits]]).tolist() if self._clusters else qubits
        )

    def _rotate(self, terms: Terms, *, forward: bool) -> tuple[Terms, float]:
        if not self._clusters or not len(terms):
            return terms, 0.0
        sites = self._site[terms.qubits]
        keys, label = np.unique(terms.rows * terms.num_qubits + sites, return_inverse=True)
        local = np.bincount(label, terms.letters * 4 ** self._place[terms.qubits]).astype(np.int64)
        row, site = np.divmod(keys, terms.num_qubits)
        codes, counts = site * _CODES + local, np.bincount(row, minlength=len(terms))
        parts, lost = [], 0.0
        for count in np.unique(counts):
            chosen = counts == count
            table, values = codes[chosen[row]].reshape(-1, count), terms.coefficients[chosen]
            for column in range(count):
                table, values, dropped = self._rotate_site(table, values, column, forward)
                lost += dropped
            parts.append(self._to_terms(table, values, terms.num_qubits))
        return Terms.join(terms.num_qubits, parts), lost

    def _rotate_site(
        self, table: Array, values: Array, column: int, forward: bool
    ) -> tuple[Array, Array, float]:
        """Rotate one site of each string. Only strings that agree on their other sites mix."""
        from scipy.sparse import coo_array

        rotation = self._forward if forward else self._backward
        others = table.copy()
        others[:, column] //= _CODES
        keys = others @ (random_words(table.shape[1], seed=3) | 1)
        first, label = distinct(keys)
        codes, local = np.unique(table[:, column], return_inverse=True)
        rotation = rotation[codes]
        outputs = np.diff(rotation.indptr)
        most = min(outputs[local].sum(), len(first) * 4 ** max(map(len, self._clusters)))
        self._budget.hold(most / 2, most * (40 * table.shape[1] + 48))
        self._budget.spend(_ENTRY_COST * outputs[local].sum())
        mixed = (coo_array((values, (label, local))).tocsr() @ rotation).tocoo()
        scales = np.bincount(label, np.abs(values))
        kept = np.abs(mixed.data) > RELATIVE_NOISE * scales[mixed.row]
        table = table[first[mixed.row[kept]]]
        table[:, column] = mixed.col[kept]
        lost = np.abs(mixed.data[~kept]).sum() + 4 * EPSILON * (np.abs(values) @ outputs[local])
        return table, mixed.data[kept], float(lost)

    def _to_terms(self, table: Array, values: Array, num_qubits: int) -> Terms:
        size = max(map(len, self._clusters))
        qubits = self._members[table // _CODES, :size].reshape(len(table), -1)
        letters = ((table[:, :, None] >> (2 * np.arange(size))) & 3).reshape(len(table), -1)
        order = np.argsort(qubits, axis=1, kind="stable")
        qubits, letters = (np.take_along_axis(part, order, axis=1) for part in (qubits, letters))
        return Terms.from_letters(qubits, letters, values, num_qubits)


def _pauli_transfer_matrix(basis: Array) -> Array:
    """The orthogonal matrix ``R`` with ``basis^-1 P_a basis = sum_b R[a, b] P_b``."""
    size = len(basis).bit_length() - 1
    paulis = reduce(np.kron, [_LETTER_MATRICES] * size)
    rotated = (basis.conj().T @ paulis @ basis).reshape(len(paulis), -1)
    rotation = (rotated @ paulis.conj().reshape(len(paulis), -1).T).real / len(basis)
    return np.where(np.abs(rotation) > 2 * EPSILON, rotation, 0.0)
