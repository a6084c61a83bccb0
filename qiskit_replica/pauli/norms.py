"""Bounds on the spectrum of a Pauli sum, from the exact spectra of small patches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from qiskit_replica.pauli.arrays import Array, distinct, random_words
from qiskit_replica.pauli.terms import RELATIVE_NOISE, Terms
from qiskit_replica.pauli.threads import serial_blas

PATCH_QUBITS = 8
"""The size of a patch. A sum on this many qubits gets its exact spectrum."""

# The next numbers trade time against tightness. The bounds hold whatever they are.
_WIDE_PATCH_QUBITS, _WIDE_FROM = 6, 40
"""On more qubits than the second number, there are many patches, so they are smaller."""

_MANY_SUMS = 50
"""So they are in each of this many sums, such as the steps of a long ramp."""

_SUPPORTS_PER_QUBIT = 40
"""Only the heaviest supports are put in patches, this many for each qubit."""

_UNPATCHED_SHARE = 0.01
"""The lightest supports, up to this share of the 1-norm, are not worth a patch."""


@serial_blas()
def spectrum_bounds(terms: Terms, sums: int = 1) -> tuple[float, float]:
    """Numbers below the lowest and above the highest eigenvalue.

    The terms are shared out among patches, whose extreme eigenvalues add up. A term that is in
    no patch counts with its absolute value. ``sums`` says how many such sums will be asked for.
    """
    low = high = 0.0
    outside = np.ones(len(terms), dtype=bool)
    known: dict[bytes, tuple[float, float]] = {}  # On a uniform lattice, many patches are alike.
    for rows in _patches(terms, sums):
        part = terms.take(rows)
        part = part.on(part.active_qubits)
        order = part.fingerprints.argsort()
        key = part.fingerprints[order].tobytes() + part.coefficients[order].tobytes()
        if key not in known:
            known[key] = _extreme_eigenvalues(part)
        lowest, highest = known[key]
        low, high, outside[rows] = low + lowest, high + highest, False
    rest = np.abs(terms.coefficients[outside]).sum() + RELATIVE_NOISE * terms.norm()
    return float(low - rest), float(high + rest)


def spectral_bound(terms: Terms, sums: int = 1) -> float:
    """A bound on the spectral norm."""
    low, high = spectrum_bounds(terms, sums)
    return max(-low, high)


def _extreme_eigenvalues(terms: Terms) -> tuple[float, float]:
    """The ends of the spectrum, from the blocks of basis states that the terms connect."""
    states = np.arange(1 << terms.num_qubits)
    flips = np.bincount(terms.rows, (terms.letters >> 1) * 2.0**terms.qubits).astype(int)
    # Each state is labelled by the lowest one that the flips take it to.
    labels = states
    for flip in np.flatnonzero(np.bincount(flips)):
        if labels[flip]:
            labels = np.minimum(labels, labels[states ^ flip])
    members = np.argsort(labels, kind="stable").reshape(-1, np.count_nonzero(labels == 0))
    blocks = terms.matrix()[members[:, :, None], members[:, None, :]]
    if not blocks.real.any():
        # The spectrum of i A, for a real A, is plus and minus the singular values of A.
        # Scaling keeps the squares from underflowing.
        scale = float(np.abs(blocks.imag).max()) or 1.0
        real = blocks.imag / scale
        largest = scale * float(np.sqrt(np.linalg.eigvalsh(real.mT @ real).max()))
        return -largest, largest
    eigenvalues = np.linalg.eigvalsh(blocks if blocks.imag.any() else blocks.real)
    return float(eigenvalues.min()), float(eigenvalues.max())


def _patches(terms: Terms, sums: int) -> Iterator[Array]:
    """The rows of each patch. A patch grows from the heaviest support that is still free."""
    width = len(terms.active_qubits)
    if width <= PATCH_QUBITS:
        if width:
            yield np.arange(len(terms))
        return
    size = PATCH_QUBITS if width <= _WIDE_FROM and sums < _MANY_SUMS else _WIDE_PATCH_QUBITS
    keys = np.zeros(len(terms), dtype=np.int64)
    np.bitwise_xor.at(keys, terms.rows, random_words(terms.num_qubits, seed=5)[terms.qubits])
    first, label = distinct(keys)
    weights = np.bincount(label, np.abs(terms.coefficients))
    weights[terms.lengths[first] > size] = 0.0
    order = np.argsort(-weights, kind="stable")[: _SUPPORTS_PER_QUBIT * width]
    order = order[
        np.cumsum(weights[order]) - weights[order] < (1 - _UNPATCHED_SHARE) * weights.sum()
    ]
    free = {
        int(support): frozenset(qubit for qubit, _ in pauli)
        for support, (pauli, _) in zip(order, terms.take(first[order]).pairs(), strict=True)
    }
    touching = defaultdict(list)
    for support, qubits in free.items():
        for qubit in qubits:
            touching[qubit].append(support)
    by_support = np.argsort(label, kind="stable")
    starts = np.searchsorted(label[by_support], np.arange(len(first) + 1))
    for seed in order.tolist():
        if seed not in free:
            continue
        patch = _grown_patch(set(free[seed]), size, free, touching, weights)
        members = sorted({s for q in patch for s in touching[q] if s in free and free[s] <= patch})
        for support in members:
            del free[support]
        rows = np.concatenate([by_support[starts[s] : starts[s + 1]] for s in members])
        if len(rows) > 1:
            yield rows


def _grown_patch(
    patch: set[int],
    size: int,
    free: dict[int, frozenset[int]],
    touching: dict[int, list[int]],
    weights: Array,
) -> set[int]:
    """Add the qubits that complete the most free weight, until the patch is full."""
    while len(patch) < size:
        gains: dict[int, float] = defaultdict(float)
        for support in {s for qubit in patch for s in touching[qubit] if s in free}:
            missing = free[support] - patch
            if 0 < len(missing) <= size - len(patch):
                for qubit in missing:
                    gains[qubit] += weights[support] / len(missing) ** 2
        if not gains:
            break
        patch.add(max(gains, key=gains.__getitem__))
    return patch
