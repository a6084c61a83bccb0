"""The observables of a design for many times, and their errors beside Strang's."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from qiskit import QiskitError
from qiskit.primitives.containers import ObservablesArray

from qiskit_replica.circuits.kicked import operator_terms
from qiskit_replica.design.result import Design
from qiskit_replica.design.search import families
from qiskit_replica.design.search.budgets import textbook_within
from qiskit_replica.design.search.candidates import Candidate, Plan
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.observables import ObservableError, Observer


class Moment(NamedTuple):
    """One time's design, and the error of each observable after it and after Strang's formula."""

    design: Design
    errors: list[ObservableError]
    strang_errors: list[ObservableError]


def read_observables(observables: Any, width: int) -> Array:
    """What an Estimator takes, as an array of ``Terms`` with one axis or more."""
    try:
        given = ObservablesArray.coerce([] if observables is None else observables)
    except (QiskitError, TypeError, ValueError) as error:
        raise ReplicaError(
            f"An Estimator would not take these observables: {str(error).rstrip('.')}. Give a list "
            f"of Hermitian operators or Pauli labels, each on the Hamiltonian's {width} qubits."
        ) from None
    read = np.empty(given.shape or 1, dtype=object)
    for place, observable in enumerate(given.sparse_observables_array().flat):
        read.flat[place] = operator_terms(observable, "observable", width)
    return read


def observed(design: Design, observables: list[Terms], state: Array, max_qubits: int) -> Moment:
    """The errors from a product state, of a design and of Strang's formula within its gates."""
    space, _, candidate, *_ = design._choice
    if not observables:
        return Moment(design, [], [])
    own = _whole(candidate)
    observer = Observer(own, state, max_qubits)

    def errors(circuit: Candidate, dynamics: Dynamics) -> list[ObservableError]:
        def error(observable: Terms) -> ObservableError:
            try:
                return observer.error(observable, dynamics)
            except SizeLimitError:
                norm = observable.take(observable.lengths > 0).norm()
                return ObservableError(0.0, 2 * norm * min(1.0, circuit.bounds.spectral), False, 0)

        return list(map(error, observables))

    strang = None
    if not space.has_free_steps:
        strang = textbook_within(space, "Strang", families.Limit(candidate.two_qubit_gates))
    strang = strang or families.published(space, "Strang")[0].plan(1)
    return Moment(design, errors(candidate, own), errors(strang, _whole(strang)))


def _whole(candidate: Candidate) -> Dynamics:
    """The terms that run last change no fidelity, but they turn the observables."""
    if not isinstance(candidate, Plan) or not len(candidate.grouping.central.terms):
        return candidate.dynamics
    parts = candidate.dynamics, Dynamics((candidate.central_problem,))
    return _InTurn(tuple(step for part in parts for step in part.steps), parts=parts)


@dataclass(frozen=True, eq=False)
class _InTurn(Dynamics):
    """Parts that run one after another, each of which has its own way to cut a patch."""

    parts: tuple[Dynamics, ...] = field(kw_only=True)

    def restricted(self, qubits: Array) -> Dynamics:
        return Dynamics(tuple(s for part in self.parts for s in part.restricted(qubits).steps))
