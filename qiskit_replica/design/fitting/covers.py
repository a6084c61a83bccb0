"""The patches on which a Hamiltonian's schemes are fitted and ranked."""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from qiskit_replica.design.fitting.aims import PatchAims
from qiskit_replica.design.formulas.grouping import GroupedTerms
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.trotter.estimates.patches import Links

NARROW_QUBITS, WIDEST_QUBITS = 8, 12
"""The usual and the largest patch of a fit. Each qubit more doubles the work; with fewer, the
longest strings of the error no longer fit."""

_TYPICAL_PATCHES, _PATCH_LIMIT = 2, 4
"""The typical patches: first for where the error is, then for kinds of term that those lack."""

_MOST_DIAGONALISED = 48
"""The most patches on which a product formula is fitted. More mean a wide, disordered system."""


class FitPatch(NamedTuple):
    """Some rising qubits, the factor from their loss to that of all they stand for, and aims."""

    qubits: Array
    weight: float
    aims: PatchAims


class Covers:
    """The sets of patches of one grouping.

    Attributes:
        width: The qubits that it acts on.
    """

    def __init__(self, grouping: GroupedTerms) -> None:
        self._grouping, self.width = grouping, len(grouping.terms.active_qubits)
        self.of_size, self._aims = cache(self._of_size), dict[bytes, PatchAims]()

    def __reduce__(self) -> tuple[type[Covers], tuple[GroupedTerms]]:
        """A pickle leaves out the patches, which are large and quick to make again."""
        return Covers, (self._grouping,)

    @cached_property
    def narrowest(self) -> int | None:
        """The usual size at which every class is in a patch, unless that is too large."""
        needed = self._links.fewest_qubits(WIDEST_QUBITS)
        return max(needed, NARROW_QUBITS) if needed <= WIDEST_QUBITS else None

    @cached_property
    def typical(self) -> list[FitPatch]:
        """A few narrow patches that stand for the whole. None do if none holds a commutator."""
        terms, links = self._grouping.target, self._links
        squares = np.square(terms.coefficients / terms.local_norm())
        clashes = terms.product_powers(terms) != 0

        def error_weights(qubits: Array) -> Array:
            inside = squares * terms.within(qubits)
            return np.asarray(inside * np.square(clashes @ inside))

        whole = error_weights(terms.active_qubits)
        by_qubit = np.bincount(terms.qubits, (whole / terms.lengths)[terms.rows])
        seeds = links.in_order([(qubit,) for qubit in terms.active_qubits.tolist()])
        cover = links.cover(seeds, NARROW_QUBITS)
        cover.sort(key=lambda patch: -sum(by_qubit[seeds[k]] for k in patch.seeds))
        chosen, missing = list[Array](), set(self._grouping.kind_pairs)
        for qubits in (patch.qubits for patch in cover):
            if len(chosen) >= (_PATCH_LIMIT if missing else _TYPICAL_PATCHES):
                break
            kinds = self._grouping.patch(qubits).kind_pairs
            if (len(chosen) < _TYPICAL_PATCHES or kinds & missing) and error_weights(qubits).any():
                chosen.append(qubits)
                missing -= kinds
        inside = sum(error_weights(qubits).sum() for qubits in chosen)
        return [self._fit_patch(qubits, float(whole.sum() / inside)) for qubits in chosen]

    @cached_property
    def few_for_all(self) -> list[FitPatch]:
        """Narrow patches that hold every class, or none if that takes too many."""
        patches = self.of_size(NARROW_QUBITS) if self.narrowest == NARROW_QUBITS else []
        return patches if len(patches) <= _MOST_DIAGONALISED else []

    def _of_size(self, size: int) -> list[FitPatch]:
        """Patches with every string in the core of one, each sort of patch once."""
        # A bond's patch holds its fields too, and a field's patch might not hold a whole bond.
        seeds = sorted(self._links.supports, key=lambda support: len(support) == 1)
        patches = []
        for patch in self._links.cover(seeds, size):
            inside = self._links.supports_within(patch.grown)
            patches.append(self._fit_patch(patch.qubits, len(patch.seeds) / len(inside)))
        return patches

    def _fit_patch(self, qubits: Array, weight: float) -> FitPatch:
        if (key := qubits.tobytes()) not in self._aims:
            self._aims[key] = PatchAims(self._grouping.patch(qubits))
        return FitPatch(qubits, weight, self._aims[key])

    @cached_property
    def _links(self) -> Links:
        terms = self._grouping.terms
        return Links(terms.scaled(~self._grouping.is_spare), self._grouping.marks)
