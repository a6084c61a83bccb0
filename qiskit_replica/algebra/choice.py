"""Which algebra suits a drift."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_replica._display import qubit_ranges
from qiskit_replica._options import option, worded
from qiskit_replica.algebra.clusters import MAX_CLUSTER, noncommuting_clusters
from qiskit_replica.algebra.dense import MAX_DENSE_QUBITS, DenseAlgebra
from qiskit_replica.algebra.interface import Algebra
from qiskit_replica.algebra.sparse import PauliAlgebra
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.terms import Terms

_SPARSE_CLUSTER = 2
"""The eigenbasis of a larger cluster fills in so many strings that matrices are much faster."""


def choose_algebra(
    num_qubits: int, layers: Sequence[Terms], *, budget: Budget, fold: bool, threshold: float
) -> Algebra:
    """Pauli strings where the drift allows them, and else matrices."""
    cluster = max(noncommuting_clusters(num_qubits, layers), key=len, default=())
    if len(cluster) > _SPARSE_CLUSTER and num_qubits <= MAX_DENSE_QUBITS:
        return DenseAlgebra(num_qubits, layers, budget=budget, fold=fold, threshold=threshold)
    if len(cluster) > MAX_CLUSTER:
        plain_series = worded(python="synthesize_bch", terminal=option("drift", []))
        raise ReplicaError(
            f"The drift cannot be resummed: its terms do not commute on qubits "
            f"{qubit_ranges(cluster)}. Beyond {MAX_DENSE_QUBITS} qubits, a drift must be commuting "
            f"Pauli terms or sit on disjoint clusters of up to {MAX_CLUSTER} qubits. Keep its "
            "heaviest commuting terms as the drift and put the others in a kick layer, or use "
            f"{plain_series}."
        )
    return PauliAlgebra(num_qubits, layers, budget=budget, fold=fold, threshold=threshold)
