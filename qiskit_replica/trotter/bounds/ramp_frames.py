"""Frames for unequal steps, which change little from one step to the next.

Frames are fitted to a few steps by themselves. Every step then takes a combination of their parts,
with weights that are fitted for all steps at once. A poor fit costs tightness, never rigour.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qiskit_replica.pauli.arrays import Array, distinct
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.pauli.threads import serial_blas

_LONGEST_APART = 4
"""A frame is split by the lengths of its strings, up to this one, and each part has a weight."""

_DEPENDENT = 1e-6
"""A direction this weak, next to the strongest, is a combination of the others but for noise."""

_MEAN_PER_TARGET_STRING = 3
"""The fit sees this many of the largest strings of ``(Z + T) / 2`` for each of the target's."""

_JOINT_REWEIGHTINGS, _SMALLEST_NORM = 20, 1e-6
"""The solves that turn a sum of squares into a sum of norms, and the share of the largest error
below which a norm gets no greater weight."""


class StepHamiltonian(NamedTuple):
    """``Z`` and ``T`` of one period, and the number of periods."""

    hamiltonian: Terms
    target: Terms
    reps: int


def coefficient_table(operators: Sequence[Terms]) -> tuple[Terms, Array]:
    """The distinct strings of some merged operators, and a column of coefficients for each."""
    joined = Terms.join(operators[0].num_qubits, operators)
    first, rows = distinct(joined.fingerprints)
    columns = np.repeat(np.arange(len(operators)), [len(operator) for operator in operators])
    table = np.zeros((len(first), len(operators)))
    table[rows, columns] = joined.coefficients
    return joined.take(first), table


@serial_blas()
def smooth_frames(steps: Sequence[StepHamiltonian], fitted: Sequence[Terms]) -> list[Terms]:
    """An ``S_k`` for each step, from the parts of some ``fitted`` frames.

    They make ``sum_k reps ||Z - T + i [S_k, (Z + T) / 2]|| + sum_k ||S_k+1 - S_k||`` small in
    2-norms, with ``S = 0`` before the first step and after the last.
    """
    parts = [
        part.scaled(1 / part.norm(2))
        for frame in fitted
        for part in frame.split(np.minimum(frame.lengths, _LONGEST_APART))
    ]
    if not parts:
        return [fitted[0]] * len(steps)
    strings, table = coefficient_table(parts)
    directions, strengths, _ = np.linalg.svd(table, full_matrices=False)
    directions = directions[:, strengths > _DEPENDENT * strengths[0]]
    grams = _gram_matrices(steps, strings, directions)
    weights = _joint_weights(grams, np.array([step.reps for step in steps], dtype=float))
    return [replace(strings, coefficients=directions @ row).merged() for row in weights]


def _gram_matrices(steps: Sequence[StepHamiltonian], strings: Terms, directions: Array) -> Array:
    """For each step, the inner products of ``Z - T`` and of each ``i [direction, (Z + T) / 2]``."""
    from scipy.sparse import csr_array

    means = []
    for hamiltonian, target, _ in steps:
        mean = Terms.join(target.num_qubits, [hamiltonian, target]).merged().scaled(0.5)
        means.append(mean.largest(_MEAN_PER_TARGET_STRING * len(target)))
    mean_strings, mean_table = coefficient_table(means)
    pairs = strings.product_powers(mean_strings).tocoo()
    products = strings.fingerprints[pairs.row] ^ mean_strings.fingerprints[pairs.col]
    outcomes, rows = np.unique(products, return_inverse=True)
    grams = []
    for (hamiltonian, target, _), mean_values in zip(steps, mean_table.T, strict=True):
        # i [P, Q] = 2 i**(p + 1) R
        entries = 2 * (pairs.data - 2) * mean_values[pairs.col]
        used = entries != 0
        places = rows[used], pairs.row[used]
        changes = csr_array((entries[used], places), (len(outcomes), len(strings))) @ directions
        error = hamiltonian.minus(target)
        _, reached, own = np.intersect1d(
            outcomes, error.fingerprints, assume_unique=True, return_indices=True
        )
        overlaps = error.coefficients[own] @ changes[reached]
        grams.append(
            np.block([[error.norm(2) ** 2, overlaps], [overlaps[:, None], changes.T @ changes]])
        )
    return np.array(grams)


def _joint_weights(grams: Array, reps: Array) -> Array:
    """The weights of the directions, a row for each step, by reweighted least squares."""
    from scipy.linalg import solve_banded

    count, size = len(grams), grams.shape[1] - 1
    largest = np.sqrt(grams[:, 0, 0].max())
    residuals, jumps = np.full(count, largest), np.full(count + 1, largest)
    row, column = np.indices((size, size))
    for _ in range(_JOINT_REWEIGHTINGS):
        weighted = grams * (reps / (residuals + _SMALLEST_NORM * largest))[:, None, None]
        stiffness = 1 / (jumps + _SMALLEST_NORM * largest)[:, None]
        # The normal matrix by diagonal, step and direction. A jump links like directions alone.
        bands = np.zeros((2 * size + 1, count, size))
        bands[size + row - column, :, column] = weighted[:, 1:, 1:].transpose(1, 2, 0)
        bands[size] += stiffness[:-1] + stiffness[1:]
        bands[0, 1:] = bands[-1, :-1] = -stiffness[1:-1]
        slopes = weighted[:, 0, 1:].ravel()
        weights = solve_banded((size, size), bands.reshape(len(bands), -1), -slopes)
        weights = weights.reshape(count, size)
        extended = np.column_stack([np.ones(count), weights])
        residuals = np.sqrt(np.abs(np.einsum("ka,kab,kb->k", extended, grams, extended)))
        jumps = np.linalg.norm(np.diff(weights, axis=0, prepend=0, append=0), axis=1)
    return np.asarray(weights)
