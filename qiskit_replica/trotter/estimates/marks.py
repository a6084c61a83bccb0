"""Marks: 64-bit hashes by which strings are told to look alike, wherever they are."""

from __future__ import annotations

import numpy as np

from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms

_RESOLUTION = 1e-9
"""Numbers that agree to this share of the largest are meant to be equal. Those that rounding tells
apart only cost some work."""

_MIXING = (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 0x9E3779B97F4A7C15)
"""The shifts and odd factors of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""


def mixed(*columns: Array) -> Array:
    """A mark for each row of some columns of integers."""
    marks = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        marks += column.astype(np.uint64) + np.uint64(1)
        for shift, factor in _MIXING:
            marks ^= marks >> np.uint64(shift)
            marks *= np.uint64(factor)
    return marks


def summed(places: Array, marks: Array, count: int) -> Array:
    """For each of so many places, a mark of the marks that go there, whatever their order."""
    totals = np.zeros(count, dtype=np.uint64)
    np.add.at(totals, places, marks)
    return totals


def size_marks(values: Array) -> Array:
    """Integers for some real numbers, which stay the same if all are scaled."""
    unit = _RESOLUTION * (np.abs(values).max(initial=0.0) or 1.0)
    return np.round(values / unit).astype(np.int64)


def with_state(strings: Terms, marks: Array, state: Array | None) -> Array:
    """The strings' marks with those of their qubits' two amplitudes, if there are any."""
    if state is None:
        return marks
    by_qubit = mixed(*size_marks(np.hstack([state.real, state.imag])).T)
    return _gathered(strings, marks, by_qubit)


def with_surroundings(strings: Terms, marks: Array, reach: int) -> Array:
    """The strings' marks with those of all that are up to so many shared qubits away."""
    for _ in range(reach):
        letters = mixed(marks[strings.rows], strings.letters)
        marks = _gathered(strings, marks, summed(strings.qubits, letters, strings.num_qubits))
    return marks


def _gathered(strings: Terms, marks: Array, by_qubit: Array) -> Array:
    letters = mixed(by_qubit[strings.qubits], strings.letters)
    return mixed(marks, summed(strings.rows, letters, len(strings)))
