"""The Trotter error of an expectation value."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from qiskit.circuit.library import RGate, RZGate

from qiskit_replica._display import Printable, Table, pauli_name
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.initial_states import product_state, whole_state
from qiskit_replica.trotter.estimates.marks import mixed
from qiskit_replica.trotter.estimates.rotations import RotationMasks

_CONVERGED_SHARE = 0.02
"""A value counts as converged if its uncertainty is within this share of it."""

_SETTLED_SHARE = 0.002
"""Neighbourhoods stop growing before the limit once three in a row agree to this share. It is far
stricter than convergence, since a value may rest for a while and then move again."""

_EDGE_ROTATION = RGate(2.0, 0.7).to_matrix() @ RZGate(1.1).to_matrix()
"""A rotation that respects no symmetry. Any generic angles would do."""

_KEPT_AMPLITUDES = 1 << 23
"""Simulated patches are kept for other observables up to this size in all, about 130 MB."""

_Run = Callable[[Dynamics, Array], Array]


@dataclass(frozen=True, repr=False)
class ObservableError(Printable):
    """An expectation value after the circuit, less that after the exact evolution.

    Attributes:
        value: The signed error.
        uncertainty: An estimate of how far off ``value`` is: the rounding for a whole system.
            Otherwise, the change from the previous neighbourhood, or with another edge state.
            For fitted gates it is wider if it has not converged.
        converged: Whether that is within 2% of the value, or the whole system was used.
        num_qubits: The most qubits that were simulated at once.
    """

    value: float
    uncertainty: float
    converged: bool
    num_qubits: int

    def _table(self) -> Table:
        rows = [
            ("circuit minus exact", self.value),
            ("uncertainty (estimate)", self.uncertainty),
            ("qubits simulated", self.num_qubits),
        ]
        notes = []
        if not self.converged:
            notes.append("The neighbourhoods have not converged: the evolution outruns them.")
        return Table("Error of the observable", rows, notes=notes)


def observable_error(
    dynamics: Dynamics, observable: Terms, state: Any, max_qubits: int
) -> ObservableError:
    """On the whole system if it has at most ``max_qubits``, and else term by term around each."""
    width = dynamics.num_qubits
    if width <= max_qubits:
        return Observer(dynamics, whole_state(state, width)[None], max_qubits).error(observable)
    return Observer(dynamics, product_state(state, width, max_qubits), max_qubits).error(observable)


class Observer:
    """The errors of any number of observables, with patches that look alike simulated once.

    Args:
        dynamics: The circuit and its target.
        state: A row of amplitudes for each qubit, or one for all if they are simulated whole.
        max_qubits: The most to simulate at once.
    """

    def __init__(self, dynamics: Dynamics, state: Array, max_qubits: int) -> None:
        self._dynamics, self._state, self._max_qubits = dynamics, state, max_qubits
        self._is_whole = dynamics.num_qubits <= max_qubits
        self._errors: dict[Hashable, ObservableError] = {}
        self._outcomes: dict[Hashable, tuple[Array, float]] = {}

    def error(self, observable: Terms, circuit: Dynamics | None = None) -> ObservableError:
        """That of one observable, after the circuit or after another with the same target.

        Raises:
            SizeLimitError: A term and its neighbours do not fit in a patch.
        """
        observable = observable.take(observable.lengths > 0).merged()
        circuit = circuit or self._dynamics
        if self._is_whole:
            qubits = np.arange(self._dynamics.num_qubits)
            return ObservableError(*self._on_patch(circuit, observable, qubits), True, len(qubits))
        supports: dict[tuple[int, ...], list[int]] = {}
        for row, (pauli, _) in enumerate(observable.pairs()):
            supports.setdefault(tuple(qubit for qubit, _ in pauli), []).append(row)
        groups = (observable.take(np.array(rows)) for rows in supports.values())
        parts = [self._local_error(circuit, group) for group in groups]
        value, uncertainty = sum(p.value for p in parts), sum(p.uncertainty for p in parts)
        converged = all(p.converged for p in parts) or uncertainty <= _CONVERGED_SHARE * abs(value)
        widest = max((p.num_qubits for p in parts), default=0)
        return ObservableError(float(value), float(uncertainty), converged, widest)

    def _local_error(self, circuit: Dynamics, observable: Terms) -> ObservableError:
        """That of terms with one support, unless others have had the same neighbourhoods."""
        neighbourhoods, is_complete = _neighbourhoods(
            circuit, observable.active_qubits, self._max_qubits
        )
        if len(neighbourhoods) < 2 - is_complete:
            raise SizeLimitError(
                f"The term {pauli_name(observable.pairs()[0][0])} and its neighbours span more "
                f"than {self._max_qubits} qubits. Use a more local observable, or the bound on "
                "any observable: twice its norm times the bound on the Trotter error."
            )
        qubits = neighbourhoods[-1]
        surroundings = _look(circuit, qubits), self._state[qubits].tobytes(), is_complete
        key = surroundings, *observable.on(qubits).pairs()
        if key not in self._errors:
            self._errors[key] = self._settled(circuit, observable, neighbourhoods, is_complete)
        return self._errors[key]

    def _settled(
        self, circuit: Dynamics, observable: Terms, neighbourhoods: list[Array], is_complete: bool
    ) -> ObservableError:
        def with_uncertainty() -> ObservableError:
            # Neighbourhoods can agree by missing the same thing, such as a distant domain wall. It
            # could matter only if the state at their edge does, so that is changed as a test.
            probe, _ = self._on_patch(circuit, observable, simulated[-1], simulated[-2])
            change = max(abs(values[-1] - values[-2]), abs(values[-1] - probe))
            converged = change <= _CONVERGED_SHARE * abs(values[-1]) + rounding
            if circuit.is_tuned and not converged:
                # Fitted gates err where they are cut, by much the same in each neighbourhood. Once
                # that reaches the observable, it may be all that the value shows.
                change = max(change, *(abs(values[-1] - value) for value in values[-3:]))
                change += min(abs(values[-1]), change)
            return ObservableError(values[-1], change + rounding, converged, len(simulated[-1]))

        simulated, values = [], []
        for qubits in neighbourhoods:
            value, rounding = self._on_patch(circuit, observable, qubits)
            simulated.append(qubits)
            values.append(value)
            if len(values) > 2 and np.ptp(values[-3:]) <= _SETTLED_SHARE * abs(value) + rounding:
                result = with_uncertainty()
                if result.uncertainty <= _SETTLED_SHARE * abs(value) + 2 * rounding:
                    return result
        if is_complete:
            return ObservableError(value, rounding, True, len(qubits))
        return with_uncertainty()

    def _on_patch(
        self, circuit: Dynamics, observable: Terms, qubits: Array, inner: Array | None = None
    ) -> tuple[float, float]:
        """The error with only the terms within ``qubits``, and the size of its rounding.

        If there are ``inner`` qubits, the others start from another state.
        """
        factors = self._state if self._is_whole else self._state[qubits]
        if inner is not None:
            factors = np.where(np.isin(qubits, inner)[:, None], factors, factors @ _EDGE_ROTATION)
        reached, rounding = self._outcome(circuit, Dynamics.run_circuit, qubits, factors)
        exact, _ = self._outcome(self._dynamics, Dynamics.run_target, qubits, factors)
        local = observable.on(qubits)
        return _mean(local, reached) - _mean(local, exact), 2 * rounding * observable.norm()

    def _outcome(
        self, dynamics: Dynamics, run: _Run, qubits: Array, factors: Array
    ) -> tuple[Array, float]:
        """What becomes of a product of states on a patch, and the size of its rounding."""
        key = _look(dynamics, qubits), run, factors.tobytes()
        if key not in self._outcomes:
            if sum(len(state) for state, _ in self._outcomes.values()) > _KEPT_AMPLITUDES:
                self._outcomes.clear()
            part = dynamics.restricted(qubits)
            part.require_simulable()
            self._outcomes[key] = run(part, reduce(np.kron, factors[::-1])), part.rounding
        return self._outcomes[key]


def _mean(observable: Terms, state: Array) -> float:
    """It builds no matrix: a half turn about a string ``P`` is ``-i P``."""
    masks, half_turn = RotationMasks.of(observable), np.array([np.pi / 2])
    turned = (masks.take(row).rotated(half_turn, state) for row in np.c_[: len(observable)])
    return -float(observable.coefficients @ [complex(np.vdot(state, v)).imag for v in turned])


def _look(dynamics: Dynamics, qubits: Array) -> Hashable:
    """What is equal for patches that look alike."""
    # Marks do not tell which terms share an exponential.
    if any(step.layering.inseparable.any() for step in dynamics.steps):
        return dynamics, qubits.tobytes()
    inside = dynamics.terms.within(qubits)
    strings = dynamics.terms.take(inside).on(qubits).fingerprints
    return dynamics, int(mixed(strings, dynamics.marks[inside]).sum())


def _neighbourhoods(dynamics: Dynamics, qubits: Array, most: int) -> tuple[list[Array], bool]:
    """The qubits, then each time those that share a term with them, and whether none is left."""
    terms, found = dynamics.terms, list[Array]()
    rows, is_inside = terms.rows, np.isin(np.arange(terms.num_qubits), qubits)
    while len(qubits) <= most:
        found.append(qubits)
        is_touched = np.bincount(rows, is_inside[terms.qubits], len(terms)) > 0
        is_inside[terms.qubits[is_touched[rows]]] = True
        if len(qubits := np.flatnonzero(is_inside)) == len(found[-1]):
            return found, True
    return found, False
