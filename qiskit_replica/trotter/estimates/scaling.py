"""The loss ``-ln F`` of a wide circuit, from those of patches.

The loss adds up over the qubits, so a patch's loss over its weight is about the loss over the
weight of the qubits that it stands for. Every qubit has such a patch. A patch has edges, where
qubits lack neighbours, and so keeps only a share of the weight that its qubits have in the whole:
its *completeness*. Smaller patches inside it show how the ratio changes with the completeness, and
that trend is continued to a completeness of 1.
"""

from __future__ import annotations

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qiskit_replica._options import worded
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.threads import in_threads, serial_blas
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.edges import mending_work, with_mended_edge
from qiskit_replica.trotter.estimates.patches import Links, Patch
from qiskit_replica.trotter.estimates.traces import Loss, sampled_loss, samples_for, traced_loss
from qiskit_replica.trotter.estimates.weights import ErrorWeights

_INNER_SIZES, _NESTS = (0.8, 0.65, 0.5), 4
"""The nested patches, as shares of the largest, and how many patches get them. Below half, too
little is left of the dynamics."""

_PATCH_AMPLITUDES = 1 << 12
"""A small patch gets random states with this many amplitudes in all, for a noise of about 2%."""

_SMALLEST_SHRUNK = 8
"""Patches that take too much work lose qubits, down to a size that matrices suit."""

_NEEDED_WORK, _UNION_QUBITS = 15, 2
"""The factor on the work for a size that is needed, and the qubits that a patch may have beyond
the size if its edges need no mending."""

_MOST_MENDING_WORK, _CLEARLY_MENDED = 5e9, 0.5
"""An edge is mended if that takes at most this work. It was the cause of the loss if the ratio
falls to this share."""

_LEAST_COMPLETENESS = 0.15
"""Patches that keep less say nothing about the whole. On a cubic lattice they keep about 0.3."""

_SATURATION = 0.6
"""A patch is saturated once ``F`` falls to the dimension to the power of minus this. Near ``1/d``
it stops falling, and one random state cannot resolve it."""

_USUAL_TREND, _STEEPEST_TREND, _LEAST_MISFIT = 0.3, 2.0, 0.02
"""Disorder and noise mimic a trend, so its exponent is drawn towards 0 by a prior of the first
width, and limited by the second. The third is the noise of a patch's loss."""

_DOUBT_OF_THE_TREND, _DOUBT_OF_THE_EDGES, _DOUBT_OF_THE_MISFIT = 0.9, 0.25, 1.5
"""The relative uncertainty has these multiples of the trend's correction, of ``-ln completeness``
and of the trend's misfit. They cover the misses of ``tests.benchmarks.fidelity``."""

_DOUBT_OF_TUNED_GATES = 1.0
"""And this, if the gates were fitted. Their error lies in long strings, which patches cut."""


class Patching(NamedTuple):
    """The most qubits of a patch, the work of all, and a size that is worth far more work."""

    most: int
    work: float
    needed: int = 0


class _Sample(NamedTuple):
    """A patch's loss, the weight that this is the loss of, and its completeness."""

    loss: Loss
    weight: float
    completeness: float

    @property
    def ratio(self) -> float:
        return self.loss.value / self.weight


@serial_blas()
def scaled_loss(dynamics: Dynamics, weights: ErrorWeights, patching: Patching) -> tuple[Loss, int]:
    """The loss of a connected circuit that is wider than a patch, and the qubits of the patches.

    Raises:
        SizeLimitError: The terms are not local enough for such patches.
    """
    links = Links(dynamics.terms, dynamics.marks)
    seeds = links.in_order([(qubit,) for qubit in np.flatnonzero(weights.by_qubit).tolist()])
    # Two fitted patches make a wider one whose edges were fitted too.
    unions = [np.union1d(*pair) for pair in pairwise(dynamics.fitted_patches())]

    def cover(size: int) -> list[Patch]:
        least, most = min(size, patching.needed), min(size + _UNION_QUBITS, dynamics.num_qubits - 1)
        return links.cover(seeds, size, [each for each in unions if least <= len(each) <= most])

    size, patches = patching.most, cover(patching.most)
    _require_local(weights, patches)
    while size > _SMALLEST_SHRUNK:
        each = _patch_work(dynamics, patches[len(patches) // 2].qubits)
        if each * len(patches) <= patching.work * (1 if size > patching.needed else _NEEDED_WORK):
            break
        size -= 1
        patches = cover(size)

    def nest(number: int) -> list[_Sample]:
        grown = patches[number].grown
        sizes = {math.ceil(share * size) for share in _INNER_SIZES if number < _NESTS}
        inner = [np.sort(grown[:count]) for count in sorted(sizes - {size})]
        usable = [qubits for qubits in inner if not len(dynamics.loose_qubits(qubits))]
        sample = partial(_sample, dynamics, weights, seed=number)
        return [sample(qubits) for qubits in (np.sort(grown), *usable)]

    shares = np.array([sum(weights.by_qubit[seeds[k]] for k in patch.seeds) for patch in patches])
    widest = max(len(patch.grown) for patch in patches)
    nests = list(in_threads(nest, range(len(patches))))
    return _combined(nests, shares, is_tuned=dynamics.is_tuned), widest


def _patch_work(dynamics: Dynamics, qubits: Array) -> float:
    patch = dynamics.restricted(qubits)
    mending = mending_work(patch, dynamics.loose_qubits(qubits))
    simulating = min(patch.matrix_work, samples_for(patch, _PATCH_AMPLITUDES) * patch.state_work)
    return simulating + (mending if math.isfinite(mending) else 0.0)


def _require_local(weights: ErrorWeights, patches: list[Patch]) -> None:
    kept = sum(weights.inside(patch.qubits).sum() for patch in patches)
    completeness = kept / sum(weights.by_qubit[patch.qubits].sum() for patch in patches)
    if completeness < _LEAST_COMPLETENESS:
        way_out = worded(python="Raise max_qubits, up to 20, or use", terminal="Use")
        raise SizeLimitError(
            f"The terms are not local enough: patches of {len(patches[0].qubits)} of the "
            f"{len(weights.by_qubit)} connected qubits keep only {completeness:.0%} of their error "
            f"terms, so they say nothing about the fidelity. {way_out} "
            "average_bound: if it is b < 1.4, the fidelity is at least (1 - b**2 / 2)**2."
        )


def _sample(dynamics: Dynamics, weights: ErrorWeights, qubits: Array, *, seed: int) -> _Sample:
    patch, loose = dynamics.restricted(qubits), dynamics.loose_qubits(qubits)
    kept = weights.inside(qubits)[qubits]
    if not kept.any():
        return _Sample(Loss(0.0, 0.0), math.inf, 1.0)
    completeness = float(kept.sum() / weights.by_qubit[qubits].sum())
    plain = _Sample(_patch_loss(patch, seed=seed), float(kept.sum()), completeness)
    # A mended edge may have no error at all, so only the other qubits answer for the loss.
    core = float(np.delete(kept, loose).sum())
    if not len(loose) or not core or mending_work(patch, loose) > _MOST_MENDING_WORK:
        return plain
    mended = _Sample(_patch_loss(with_mended_edge(patch, loose), seed=seed), core, completeness)
    return mended if mended.ratio < _CLEARLY_MENDED * plain.ratio else plain


def _patch_loss(patch: Dynamics, *, seed: int) -> Loss:
    samples = samples_for(patch, _PATCH_AMPLITUDES)
    by_matrices = patch.matrix_work < samples * patch.state_work
    # Fits have seen the states of the first few seeds.
    loss = traced_loss(patch) if by_matrices else sampled_loss(patch, samples, seed=3 + seed)
    most = _SATURATION * patch.num_qubits * math.log(2)
    if loss.saturated or loss.value > most:
        return Loss(min(loss.value, most), 0.0, saturated=True)
    return loss


def _combined(nests: list[list[_Sample]], shares: Array, *, is_tuned: bool) -> Loss:
    """Give the weight that each patch stands for, its share, the ratio of that patch."""
    largest = [nest[0] for nest in nests]
    exponent, misfit = _trend(nests)
    # A saturated patch gives a least loss for its qubits, which more neighbours need not raise.
    exponents = np.array([-1.0 if sample.loss.saturated else exponent for sample in largest])
    completeness = np.array([sample.completeness for sample in largest])
    value = float(shares @ ([sample.ratio for sample in largest] / completeness**exponents))
    edges = -math.log(np.average(completeness, weights=shares))
    uncertainty = math.hypot(
        value * _DOUBT_OF_THE_TREND * exponent * edges,
        value * _DOUBT_OF_THE_EDGES * edges,
        value * _DOUBT_OF_THE_MISFIT * misfit,
        value * _DOUBT_OF_TUNED_GATES * is_tuned,
        *(shares * [sample.loss.uncertainty / sample.weight for sample in largest]),
    )
    return Loss(value, uncertainty, any(sample.loss.saturated for sample in largest))


def _trend(nests: list[list[_Sample]]) -> tuple[float, float]:
    """The ``e`` of ``ratio ~ completeness**e`` within each nest, and the misfit of ``ln ratio``."""
    deviations = []
    for nest in nests:
        usable = [s for s in nest if not s.loss.saturated and s.loss.value > s.loss.uncertainty]
        if len(usable) > 1:
            logarithms = np.log([(sample.completeness, sample.ratio) for sample in usable])
            deviations.append(logarithms - logarithms.mean(axis=0))
    if not deviations:
        return 0.0, 0.0
    x, y = np.concatenate(deviations).T
    misfit = _LEAST_MISFIT
    # The first pass finds the misfit, which says how far the second may trust the slope.
    for _ in range(2):
        slope = (x @ y) / (x @ x + (max(misfit, _LEAST_MISFIT) / _USUAL_TREND) ** 2)
        exponent = float(np.clip(slope, -_STEEPEST_TREND, _STEEPEST_TREND))
        misfit = float(np.linalg.norm(y - exponent * x)) / math.sqrt(len(x) - len(deviations))
    return exponent, misfit
