"""A circuit and its target on a few qubits, as matrices or as functions on states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce

import numpy as np

from qiskit_replica.pauli.arrays import Array, offsets_of
from qiskit_replica.pauli.states import MAX_MATRIX_QUBITS, Evolution
from qiskit_replica.pauli.terms import EPSILON, LETTERS, Terms
from qiskit_replica.simulation import require_simulable
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.estimates.marks import mixed, size_marks, summed, with_state
from qiskit_replica.trotter.estimates.rotations import PeriodGates

MAX_ESTIMATE_QUBITS = 16
"""The widest circuit whose norms and levels are sought. Each qubit more doubles the time."""

_KEPT_ENTRIES = 1 << 23
"""The targets' sparse matrices are kept if they have at most this many entries, about 200 MB."""

# Work is counted in updates of one amplitude by one term, which take about 2 ns each. The counts
# only choose between ways to the same answer, and how many patches there are.

_LEAST_DEGREE = 15
"""What the Chebyshev series of an evolution needs beyond the 1-norm of its generator."""

_BUILDING_DEGREE = 30
"""Building the sparse matrix of each further step's target costs as much as this degree."""

_REAL_EVOLUTION_WORK, _COMPLEX_EVOLUTION_WORK, _PRODUCT_WORK = 0.2, 0.7, 0.08
"""The work of evolving a matrix in an eigenbasis, and of a product, over the dimension cubed."""

_TUNED_GAP = 1e-7
"""Angles that miss their target's by more than this share were not meant to add up to it."""

_ROUNDING_PER_UPDATE = 16 * EPSILON
"""What each gate, or each degree of an evolution's polynomial, may add to a unit vector."""


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Steps that run one after another, each with its own repeats and target.

    The circuit has no global phase here, and the target has no identity.

    Attributes:
        state: The two amplitudes of each qubit, if only one product state is of interest.
    """

    steps: tuple[Problem, ...]
    state: Array | None = None

    @property
    def num_qubits(self) -> int:
        """The width."""
        return self.steps[0].num_qubits

    @cached_property
    def terms(self) -> Terms:
        """Every string of a gate or a target, with the sum of its absolute angles."""
        parts = [
            terms.absolute().scaled(step.reps)
            for step in self.steps
            for terms in (step.layering.terms, step.target)
        ]
        return Terms.join(self.num_qubits, parts).merged()

    @cached_property
    def marks(self) -> Array:
        """A hash for each of ``terms``: of its angles, and of their turns on each of its qubits."""
        parts = [terms for step in self.steps for terms in (step.layering.terms, step.target)]
        joined = Terms.join(self.num_qubits, parts)
        numbers = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        by_qubit = np.argsort(joined.qubits, kind="stable")
        firsts = offsets_of(np.bincount(joined.qubits))[joined.qubits]
        turns = (np.argsort(by_qubit) - firsts) * (numbers[joined.rows] % 2 == 0)
        letters = summed(joined.rows, mixed(turns, joined.letters), len(joined))
        each = mixed(numbers, size_marks(joined.coefficients), letters)
        strings, places = np.unique(joined.fingerprints, return_inverse=True)
        marks = summed(places, each, len(strings))[strings.searchsorted(self.terms.fingerprints)]
        return with_state(self.terms, marks, self.state)

    @cached_property
    def is_tuned(self) -> bool:
        """Whether the angles do not add up to the target's, as those of a fit do not."""
        return any(step.gap.norm() > _TUNED_GAP * step.target.norm() for step in self.steps)

    def loose_qubits(self, qubits: Array) -> Array:
        """Those of some rising qubits whose gates may be made for neighbours outside, by place."""
        lost = self.terms.take(~self.terms.within(qubits) & self.is_tuned)
        return np.flatnonzero(np.isin(qubits, lost.qubits))

    def fitted_patches(self) -> list[Array]:
        """Those on which the gates were fitted, with neighbours in turn, if that is known."""
        return []

    def state_vector(self) -> Array:
        """The amplitudes of ``state``."""
        assert self.state is not None
        return np.asarray(reduce(np.kron, self.state[::-1]))

    def restricted(self, qubits: Array) -> Dynamics:
        """Only the terms within some rising qubits, on a register of those."""

        def part(step: Problem) -> Problem:
            layering = replace(step.layering.restricted(qubits), identity_angle=0.0)
            if not len(step.gap):
                # Scaling the target there and back would open a gap of rounding.
                return Problem(layering)
            target = step.target.take(step.target.within(qubits)).on(qubits)
            return Problem(layering, target.scaled(step.reps))

        state = None if self.state is None else self.state[qubits]
        return Dynamics(tuple(map(part, self.steps)), state)

    def connected_parts(self) -> list[Dynamics]:
        """The parts that share no qubit, without the idle qubits."""
        return [self.restricted(terms.active_qubits) for terms in self.terms.components()]

    @cached_property
    def key(self) -> bytes:
        """Equal for equal dynamics, such as two patches of a regular lattice."""
        arrays: list[Array] = [np.array([self.num_qubits]), np.asarray(self.state, complex)]
        for step in self.steps:
            arrays += [np.array([step.reps]), np.diff(step.layering.factors) > 0]
            for terms in (step.layering.terms, step.target):
                arrays += [terms.fingerprints, terms.coefficients]
        return b"|".join(array.tobytes() for array in arrays)

    def require_simulable(self) -> None:
        """Refuse to run a state through too many qubits or gates."""
        gates = sum(step.reps * len(step.layering.terms) for step in self.steps)
        require_simulable(self.num_qubits, gates)

    def run_circuit(self, states: Array) -> Array:
        """The gates, applied to a state or to columns of states."""
        for step, period in zip(self.steps, self._periods, strict=True):
            for _ in range(step.reps):
                states = period(states)
        return states

    def run_target(self, states: Array, *, backwards: bool = False) -> Array:
        """The exact evolution or its inverse, applied likewise."""
        for step in self.steps[::-1] if backwards else self.steps:
            states = self._evolution(step)(states, backwards=backwards)
        return states

    def matrices(self) -> tuple[Array, Array]:
        """The unitaries of the circuit and of the target."""
        identity = circuit = target = np.eye(2**self.num_qubits, dtype=complex)
        for step, period in zip(self.steps, self._periods, strict=True):
            if step.reps == 1:
                circuit = period(circuit)
            else:
                circuit = np.linalg.matrix_power(period(identity), step.reps) @ circuit
            target = _evolved_columns(step.target.scaled(step.reps), target)
        return circuit, target

    @cached_property
    def state_work(self) -> float:
        """The work of running one state through the circuit and through the target."""
        updates = 0.0
        for number, step in enumerate(self.steps):
            flips = replace(step.target, letters=step.target.letters & 2).fingerprints
            degree = (
                step.reps * step.target.norm() + _LEAST_DEGREE + _BUILDING_DEGREE * (number > 0)
            )
            updates += step.reps * len(step.layering.terms) + degree * len(np.unique(flips))
        return float(updates * 2.0**self.num_qubits)

    @cached_property
    def matrix_work(self) -> float:
        """The work of ``matrices``, which hardly grows with the repeats."""
        if self.num_qubits > MAX_MATRIX_QUBITS:
            return np.inf
        dimension, work = 2.0**self.num_qubits, 0.0
        for step in self.steps:
            products = 0 if step.reps == 1 else step.reps.bit_length() + step.reps.bit_count()
            evolving = _REAL_EVOLUTION_WORK if _is_real(step.target) else _COMPLEX_EVOLUTION_WORK
            work += (evolving + _PRODUCT_WORK * products) * dimension**3
            work += len(step.layering.terms) * dimension**2
        return work

    @cached_property
    def rounding(self) -> float:
        """How far rounding may move a unit vector, in reading the angles and in simulating."""
        return sum(
            _ROUNDING_PER_UPDATE * step.reps * (len(step.layering.terms) + step.target.norm())
            + _ROUNDING_PER_UPDATE * _LEAST_DEGREE
            + step.layering.rounding
            for step in self.steps
        )

    @cached_property
    def _evolution(self) -> Callable[[Problem], Evolution]:
        def evolution(step: Problem) -> Evolution:
            return Evolution(step.target.scaled(step.reps))

        entries = sum(len(step.target) for step in self.steps) << self.num_qubits
        return cache(evolution) if len(self.steps) == 1 or entries <= _KEPT_ENTRIES else evolution

    @cached_property
    def _periods(self) -> list[PeriodGates]:
        return [PeriodGates(step.layering) for step in self.steps]


def _is_real(operator: Terms) -> bool:
    y_counts = np.bincount(operator.rows, operator.letters == LETTERS.index("Y"))
    return not (y_counts % 2).any()


def _evolved_columns(generator: Terms, columns: Array) -> Array:
    """``exp(-i generator) @ columns``. A real eigenbasis acts on real and imaginary parts alike."""
    matrix = generator.matrix()
    energies, basis = np.linalg.eigh(matrix.real if _is_real(generator) else matrix)
    amplitudes = (basis.conj().T @ np.ascontiguousarray(columns).view(basis.dtype)).view(complex)
    amplitudes *= np.exp(-1j * energies)[:, None]
    return np.asarray((basis @ amplitudes.view(basis.dtype)).view(complex))
