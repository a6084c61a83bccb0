"""The textbook commutator bounds on one step of a first- or second-order product formula.

With ``B_l`` the sum of the layers after ``A_l`` (Childs et al., arXiv:1912.08854):

    any product:        sum_l ||[B_l, A_l]|| / 2
    a symmetric one:    sum_l ||[B_l, [B_l, A_l]]|| / 12 + ||[A_l, [A_l, B_l]]|| / 24

In the second, the layers are those of the first half, with the mirrored half added.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qiskit_replica.algebra.interface import Bracket, Norms
from qiskit_replica.algebra.packed.sums import PauliSum
from qiskit_replica.algebra.sparse import PauliAlgebra
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array, ranges
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.norms import spectral_bound
from qiskit_replica.pauli.side_by_side import SideBySide
from qiskit_replica.pauli.terms import Terms

_COMMUTATOR_WORK = 4e9
"""The pairs of strings that the commutators may look at. Past it, a cruder sum over pairs stays."""

_PACKING_COST = 150
"""What a string costs before any commutator, in pairs. It is paid before the first commutator, so
that a formula of very many layers is refused at once."""

_STRINGS_AT_ONCE = 5000
"""Small layers are commuted together until they and their neighbours have this many strings. Fewer
take more calls of the kernels, and more take more memory."""

_SMALL_SYSTEM_QUBITS = 6
"""On so few qubits an exact norm is cheap, however many layers there are."""

_PATCHED_LAYERS = 16
"""With more layers than this, each is small, and patches gain little over the 1-norm."""


@dataclass(frozen=True)
class CommutatorBound:
    """The bounds for one step. They scale as its square and as its cube."""

    first: Norms
    second: Norms

    def scaled(self, *factors: float) -> CommutatorBound:
        """The bounds for a step with every angle multiplied, or for several such steps in turn."""
        square, cube = (sum(abs(factor) ** power for factor in factors) for power in (2, 3))
        return CommutatorBound(
            Norms(*(norm * square for norm in self.first)),
            Norms(*(norm * cube for norm in self.second)),
        )

    @property
    def best(self) -> Norms:
        """The smaller of the two."""
        return Norms(*map(min, self.first, self.second))


def commutator_bound(layering: Layering, steps: int = 1) -> CommutatorBound:
    """The bounds for one period. The second is infinite if it does not apply or does not fit.

    In a ramp of many ``steps``, the norms are quicker and a little looser.
    """
    plain = layering.without_drift()
    budget = Budget(work=_COMMUTATOR_WORK)
    # Each anticommuting pair gives one string of size 2 |a b|, which the bound halves.
    sizes = np.bincount(plain.strings[1], np.abs(plain.terms.coefficients), len(plain.strings[0]))
    crude = float(sizes @ ((plain.anticommutations != 0) @ sizes)) / 2
    first, second = Norms(crude, crude), Norms(math.inf, math.inf)
    with suppress(SizeLimitError):
        # Terms that do not commute can be their own mirror image only if a string comes twice.
        may_mirror = len(sizes) < len(plain.terms) or plain.inseparable.any()
        half = _first_half(plain) if crude and may_mirror else []
        if half:
            second = _commutator_sum(plain, half, budget, steps, symmetric=True)
        if crude and len(half) <= _PATCHED_LAYERS:
            layers = [layer.terms for layer in plain.layers]
            first = _commutator_sum(plain, layers, budget, steps, symmetric=False)
    return CommutatorBound(first, second)


def _first_half(plain: Layering) -> list[Terms]:
    """The layers from the outside in, each with its mirror image added, if there is one for all."""
    # Merging joins the two middle halves, but it would also take exact exponentials apart.
    if plain.inseparable.any():
        merged = plain
    else:
        terms = Terms.join(plain.num_qubits, [layer.terms for layer in plain.layers])
        merged = Layering(terms, np.arange(len(terms)), np.zeros(len(terms), dtype=bool))
    forward, backward = merged.levels(), merged.levels(backwards=True)
    one_way, other_way = (
        sorted(zip(levels.tolist(), merged.terms.pairs(), strict=True))
        for levels in (forward, backward)
    )
    if one_way != other_way:
        return []
    outer = forward < backward
    half = merged.terms.take(outer).scaled(2.0).split(forward[outer])
    return [*half, merged.terms.take(forward == backward)]


def _commutator_sum(
    plain: Layering, layers: list[Terms], budget: Budget, steps: int, *, symmetric: bool
) -> Norms:
    """One of the two sums at the top of this module."""
    patched = len(layers) <= _PATCHED_LAYERS or plain.num_qubits <= _SMALL_SYSTEM_QUBITS
    norm = partial(spectral_bound, sums=steps) if patched else None
    pairs = []
    for layer, later in _with_later(plain, layers, depth=2 if symmetric else 1):
        budget.spend(_PACKING_COST * (len(layer) + len(later)))
        pairs.append((layer, later))
    sizes = np.cumsum([len(layer) + len(later) for layer, later in pairs])
    total = np.zeros(2)
    for batch in np.unique(sizes // _STRINGS_AT_ONCE):
        chosen = [pairs[index] for index in np.flatnonzero(sizes // _STRINGS_AT_ONCE == batch)]
        total += _summands(chosen, budget, norm, symmetric=symmetric)
    return Norms(*total.tolist())


def _with_later(
    plain: Layering, layers: list[Terms], *, depth: int
) -> Iterator[tuple[Terms, Terms]]:
    """Each ``A_l`` with the strings of ``B_l`` that can enter ``depth`` nested commutators.

    A string anticommutes with a product only if it does with one of the factors.
    """
    strings, graph = plain.strings[0], plain.anticommutations
    by_fingerprint = np.argsort(strings.fingerprints)
    fingerprints, degrees = strings.fingerprints[by_fingerprint], np.diff(graph.indptr)
    later = np.zeros(len(strings))
    for layer in reversed(layers):
        own = near = by_fingerprint[np.searchsorted(fingerprints, layer.fingerprints)]
        for _ in range(depth):
            sources = np.concatenate([own, near])
            near = np.unique(graph.indices[ranges(graph.indptr[sources], degrees[sources])])
            near = near[later[near] != 0]
        if len(near):
            yield layer, replace(strings.take(near), coefficients=later[near])
        np.add.at(later, own, layer.coefficients)


def _summands(
    pairs: list[tuple[Terms, Terms]],
    budget: Budget,
    norm: Callable[[Terms], float] | None,
    *,
    symmetric: bool,
) -> Array:
    """What some pairs ``(A_l, B_l)`` add to the sum in both norms.

    Each pair is put on qubits of its own, so that one commutator serves for all. Without a
    spectral ``norm``, the 1-norm stands in.
    """
    own_parts, later_parts = zip(*pairs, strict=True)
    wide = SideBySide(own_parts, later_parts)
    algebra = PauliAlgebra(wide.operators[0].num_qubits, budget=budget)
    layer, later = map(algebra.embed, wide.operators)

    def norms(operator: PauliSum) -> Array:
        terms = operator.terms()
        owners = wide.owners(terms)
        frobenius = np.sqrt(np.bincount(owners, np.square(terms.coefficients))).sum()
        spectral = sum(map(norm, terms.split(owners))) if norm else terms.norm()
        return np.array([spectral, frobenius]) + operator.error

    inner = algebra.add([Bracket(layer, later)])
    if not symmetric:
        return norms(inner) / 2
    total = np.zeros(2)
    for outer, parts, divisor in ((later, later_parts, 12), (layer, own_parts, 24)):
        rounding = 2 * max(part.norm() for part in parts) * inner.error
        total += (norms(algebra.add([Bracket(outer, inner)])) + rounding) / divisor
    return total
