"""The Walsh-Hadamard transform between the strings of whole blocks and their modes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qiskit_replica.algebra.packed.compiler import kernel
from qiskit_replica.algebra.packed.words import MAX_QUBITS, unpack
from qiskit_replica.pauli.arrays import Array


@dataclass(frozen=True, eq=False)
class Blocks:
    """Whole blocks of strings. Strings ``2 m`` and ``2 m + 1`` make up mode ``m``.

    Attributes:
        words, fingerprints: The strings. One that commutes with the drift has a blank partner.
        sources: The accumulator's row for each string, or -1 if it has none.
        signs: Each string's sign in ``P h`` or ``i g P h``.
        starts: The first mode of each block, and the number of modes.
        frequencies: The ``w`` of each mode.
    """

    words: Array
    fingerprints: Array
    sources: Array
    signs: Array
    starts: Array
    frequencies: Array

    def support(self, mode: int) -> list[int]:
        """The qubits of a mode's block: its first string's, and that times each generator's."""
        block = int(self.starts.searchsorted(mode, side="right"))
        first, stop = (2 * self.starts[block - 1 : block + 1]).tolist()
        steps = [0, *(1 << k for k in range((stop - first).bit_length() - 1))]
        strings = unpack(self.words[first + np.array(steps)], np.ones(len(steps)), MAX_QUBITS)
        return strings.active_qubits.tolist()

    def to_modes(self, values: Array) -> Array:
        """From real coefficients by accumulator row to complex amplitudes by mode."""
        modes = np.empty((len(self.frequencies), 2 * values.shape[1]))
        _gather(values, self.sources, self.signs, modes)
        hadamard(modes.ravel(), modes.shape[1], self.starts)
        return modes.view(complex)

    def to_strings(self, amplitudes: Array) -> Array:
        """From complex amplitudes, which are overwritten, to real coefficients by string."""
        modes = np.ascontiguousarray(amplitudes).view(float)
        hadamard(modes.ravel(), modes.shape[1], self.starts)
        values = np.empty((len(self.words), amplitudes.shape[1]))
        _scatter(modes, self.starts, self.signs, values)
        return values


@kernel
def hadamard(flat: Array, columns: int, starts: Array) -> None:
    """The unnormalised Walsh-Hadamard transform of the rows of each block, in place."""
    for block in range(len(starts) - 1):
        first, last = starts[block] * columns, starts[block + 1] * columns
        step = columns
        while step < last - first:
            for low in range(first, last, 2 * step):
                for i in range(low, low + step):
                    a, b = flat[np.uint64(i)], flat[np.uint64(i + step)]
                    flat[np.uint64(i)], flat[np.uint64(i + step)] = a + b, a - b
            step *= 2


@kernel
def _gather(values: Array, sources: Array, signs: Array, modes: Array) -> None:
    for mode in range(len(modes)):
        real, imag = sources[2 * mode], sources[2 * mode + 1]
        re_sign, im_sign = signs[2 * mode], signs[2 * mode + 1]
        for n in range(values.shape[1]):
            modes[mode, 2 * n] = re_sign * values[real, n] if real >= 0 else 0.0
            modes[mode, 2 * n + 1] = im_sign * values[imag, n] if imag >= 0 else 0.0


@kernel
def _scatter(modes: Array, starts: Array, signs: Array, values: Array) -> None:
    for block in range(len(starts) - 1):
        scale = 1.0 / (starts[block + 1] - starts[block])
        for mode in range(starts[block], starts[block + 1]):
            re_sign, im_sign = scale * signs[2 * mode], scale * signs[2 * mode + 1]
            for n in range(values.shape[1]):
                values[2 * mode, n] = re_sign * modes[mode, 2 * n]
                values[2 * mode + 1, n] = im_sign * modes[mode, 2 * n + 1]
