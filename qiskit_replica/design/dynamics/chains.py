"""From a Hamiltonian and a list of times to a design for each, in chains of neighbours."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from tqdm import tqdm

from qiskit_replica._checks import real_number, whole_number
from qiskit_replica._options import option, option_name
from qiskit_replica.design.designer import for_gate
from qiskit_replica.design.devices.device import Device, as_device
from qiskit_replica.design.dynamics.observables import Moment, observed, read_observables
from qiskit_replica.design.dynamics.result import DesignedDynamics
from qiskit_replica.design.fitting.precedents import Precedent
from qiskit_replica.design.goal import GOALS, Goal
from qiskit_replica.design.states import Start, read_start
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.pauli.operators import read_operator
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.pauli.threads import serial_blas
from qiskit_replica.simulation import MAX_STATE_QUBITS
from qiskit_replica.sweeps import sweep

_CHAIN_LENGTH = 5
"""So many neighbouring times follow one another. The chains share nothing, and are the same on any
executor. Longer ones would save few searches, and leave a cluster idle."""

_STEP_GROWTH = 0.5
"""The first budget is the neighbour's, times this power of the ratio of their times."""


def design_dynamics(
    hamiltonian: Any,
    times: Iterable[float] | float,
    *,
    state: str | QuantumCircuit | None = None,
    observables: Any = None,
    backend: Any = None,
    tolerance: float | None = None,
    fidelity: float | None = None,
    two_qubit_gates: int | None = None,
    two_qubit_depth: int | None = None,
    gate_error: float | None = None,
    norm: Literal["spectral", "average"] = "spectral",
    max_qubits: int = 14,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> DesignedDynamics:
    r"""A circuit for :math:`e^{-itH}` at each time, and the Trotter errors of some observables.

    Give one goal of ``design_circuit``, which holds at each time. A ``backend`` needs none.

    Args:
        hamiltonian: A ``SparsePauliOp`` or a ``SparseObservable``.
        times: Real numbers in any order.
        state: As in ``design_circuit``. Without it the circuits suit every state, and the errors
            are those from all zeros, where an Estimator starts.
        observables: Whatever an Estimator takes, on the Hamiltonian's qubits.
        backend: A ``BackendV2`` or a ``Target`` that the circuits are to run on.
        max_qubits: The most qubits to simulate at once for an observable's error, up to 20.
        executor: Where the times run, as in ``sweep``. It does not change the result.
        progress: Whether to show a progress bar; by default only at a terminal.

    Returns:
        A result with ``times``, ``designs``, ``pubs()`` and ``observable_errors``.

    Raises:
        ReplicaError: An argument is invalid, or the goal cannot be met at some time.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> chain = SparsePauliOp(["IZZ", "ZZI", "IIX", "IXI", "XII"])
    >>> dynamics = design_dynamics(chain, [0, 1], observables=["IZI", "ZZI"], fidelity=0.99)
    >>> dynamics.observable_errors.shape, len(dynamics.pubs())
    ((2, 2), 2)
    """
    goal = Goal(tolerance, fidelity, two_qubit_gates, two_qubit_depth, gate_error, norm)
    if not goal.given and backend is None:
        goals = ", ".join(map(option, GOALS))
        raise ReplicaError(f"There is no goal. Give {option('backend')}, or one of {goals}.")
    terms = Terms.from_pairs(*read_operator(hamiltonian, name="Hamiltonian"))
    times, operators = _read_times(times), read_observables(observables, terms.num_qubits)
    task = _Task(
        terms,
        goal,
        read_start(state, terms.num_qubits, None),
        None if backend is None else as_device(backend),
        list(operators.flat),
        min(whole_number("max_qubits", max_qubits, 1), MAX_STATE_QUBITS),
    )
    chains, is_shown = _chains(times), goal.budget(progress).is_shown
    moments: dict[float, Moment] = {}
    if executor is None:
        found = (pair for chain in chains for pair in task.moments(chain))
        bar = tqdm(found, total=len(set(times)), unit="time", file=sys.stderr, disable=not is_shown)
        moments.update(bar)
    else:
        moments.update(_on_executor(task, chains, executor, progress=is_shown))
    return DesignedDynamics(np.array(times), tuple(moments[time] for time in times), operators)


def _read_times(times: Any) -> list[float]:
    if isinstance(times, np.ndarray):
        times = times.tolist()
    listed = list(times) if np.iterable(times) and not isinstance(times, str) else [times]
    if not listed:
        raise ReplicaError(f"{option_name('times')} is empty. Give at least one time.")
    return [real_number("times", time) for time in listed]


def _chains(times: list[float]) -> list[list[float]]:
    """Each time once, among those of its sign that are next to it, from the shortest."""
    distinct = sorted(set(times), key=abs)
    sides = [time for time in distinct if time >= 0], [time for time in distinct if time < 0]
    return [
        side[k : k + _CHAIN_LENGTH] for side in sides for k in range(0, len(side), _CHAIN_LENGTH)
    ]


@dataclass(frozen=True)
class _Task:
    """All that is the same at every time."""

    hamiltonian: Terms
    goal: Goal
    start: Start | None
    device: Device | None
    observables: list[Terms]
    max_qubits: int

    def __call__(self, chain: Sequence[float]) -> dict[str, Any]:
        """The same as a point of a sweep."""
        return {"moments": dict(self.moments(chain))}

    def moments(self, chain: Sequence[float]) -> Iterator[tuple[float, Moment]]:
        """Each time's result, from a search that starts where the one before ended."""
        precedent, operator = Precedent(), self.hamiltonian.to_sparse_pauli_op()
        state = self.start.amplitudes if self.start else np.eye(2)[[0] * operator.num_qubits]
        for time, following in zip(chain, [*chain[1:], 0.0], strict=True):
            gate, budget = PauliEvolutionGate(operator, time), self.goal.budget()
            with serial_blas():
                try:
                    design = for_gate(gate, self.goal, self.start, budget, precedent, self.device)
                except ReplicaError as error:
                    raise type(error)(f"At the time {time:g}: {error}") from None
                moment = observed(design, self.observables, state, self.max_qubits)
            yield time, moment
            space, _, candidate, *_ = design._choice
            if design.two_qubit_gates and not space.has_free_steps:
                steps = candidate.two_qubit_gates / space.cheapest.two_qubit_gates
                steps *= (following / time) ** _STEP_GROWTH
                precedent = replace(precedent, steps=steps, earlier=precedent.later, later={})


def _on_executor(
    task: _Task, chains: list[list[float]], executor: Executor, *, progress: bool
) -> Iterator[tuple[float, Moment]]:
    table = sweep(task, {"chain": chains}, executor=executor, progress=progress)
    if table.interrupted:
        raise KeyboardInterrupt
    columns = table.to_dict()
    for status, message in zip(columns["status"], columns["message"], strict=True):
        if status not in ("ok", "warning"):
            raise (SizeLimitError if status == "too large" else ReplicaError)(message)
    return (pair for moments in columns["moments"] for pair in moments.items())
