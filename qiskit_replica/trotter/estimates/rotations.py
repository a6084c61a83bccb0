"""Pauli rotations, applied to state vectors.

The kernels see a state as real numbers, with the real part of amplitude ``b`` at ``2 b`` and its
imaginary part at ``2 b + 1``. Then ``-i P`` is a real matrix that swaps the entries in pairs,

    (-i P v)[k] = sign (-1)**count_ones(k & z_mask) v[k ^ x_mask],

and ``exp(-i a P)`` turns each pair in its plane. Several states may follow one another in ``v``.
"""

from __future__ import annotations

from itertools import groupby
from typing import NamedTuple

import numpy as np

from qiskit_replica.algebra.packed.compiler import count_ones, helper, kernel
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.states import Evolution
from qiskit_replica.pauli.terms import Terms


class RotationMasks(NamedTuple):
    """The masks and the sign of the equation above, for each of some strings."""

    x_masks: Array
    z_masks: Array
    signs: Array

    @classmethod
    def of(cls, terms: Terms) -> RotationMasks:
        """Those of some terms, whatever their coefficients."""

        def per_string(values: Array) -> Array:
            return np.bincount(terms.rows, values, len(terms)).astype(np.int64)

        has_x, has_z, bits = terms.letters >> 1, terms.letters & 1, 2.0 ** (terms.qubits + 1)
        y_counts = per_string(has_x & has_z)
        # With an even number of Y letters, -i P is imaginary and so mixes the two parts.
        part_bit = 1 - y_counts % 2
        x_masks, z_masks = per_string(has_x * bits), per_string(has_z * bits)
        return cls(x_masks | part_bit, z_masks | part_bit, (-1.0) ** ((y_counts + 1) // 2))

    def take(self, index: Array) -> RotationMasks:
        """The strings at some positions."""
        return RotationMasks(*(array[index] for array in self))

    def rotated(self, angles: Array, states: Array) -> Array:
        """A state, or rows of states, after ``exp(-i angle P)`` for each string in turn."""
        result = np.array(states, dtype=complex, order="C")
        cosines, sines = np.cos(angles), self.signs * np.sin(angles)
        _rotate_rows(np.atleast_2d(result).view(float), self.x_masks, self.z_masks, cosines, sines)
        return result


class PeriodGates:
    """One period without its global phase, as a function on a state or on columns of states."""

    def __init__(self, layering: Layering) -> None:
        self._parts: list[Evolution | tuple[RotationMasks, Array]] = []
        terms, factors = layering.terms, layering.factors
        # An exponential whose terms do not commute stays whole. All others are single rotations.
        whole = np.where(np.isin(factors, factors[layering.inseparable]), factors, -1)
        start = 0
        for factor, members in groupby(whole.tolist()):
            part = terms.section(start, start + len(list(members)))
            rotations = RotationMasks.of(part), part.coefficients
            self._parts.append(rotations if factor < 0 else Evolution(part))
            start += len(part)

    def __call__(self, states: Array) -> Array:
        for part in self._parts:
            if isinstance(part, Evolution):
                states = part(states)
            else:
                masks, angles = part
                states = masks.rotated(angles, states.T).T
        return states


@helper
def first_of_pair(pair: int, x_mask: int) -> int:
    """The entry of a pair that lacks the mask's lowest bit. The other is that XOR the mask."""
    return pair + (pair & -(x_mask & -x_mask))


@helper
def signed(value: float, bits: int) -> float:
    """The value, negated if an odd number of bits are set."""
    return -value if count_ones(bits) & 1 else value


@helper
def rotate_vector(vector: Array, x_mask: int, z_mask: int, cosine: float, sine: float) -> None:
    """Apply one rotation, whose ``sine`` holds the string's sign."""
    for pair in range(len(vector) // 2):
        entry = first_of_pair(pair, x_mask)
        here, there = np.uint64(entry), np.uint64(entry ^ x_mask)
        mine, other, turn = vector[here], vector[there], signed(sine, entry & z_mask)
        vector[here] = cosine * mine + turn * other
        vector[there] = cosine * other - turn * mine


@kernel
def _rotate_rows(rows: Array, x_masks: Array, z_masks: Array, cosines: Array, sines: Array) -> None:
    for row in range(len(rows)):
        for gate in range(len(cosines)):
            rotate_vector(rows[row], x_masks[gate], z_masks[gate], cosines[gate], sines[gate])
