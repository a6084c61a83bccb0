"""The Trotter error of a circuit, as a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from qiskit_replica._checks import whole_number
from qiskit_replica._display import Printable, Table
from qiskit_replica.circuits.kicked import Circuitlike, KickedCircuit, operator_terms
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.simulation import MAX_STATE_QUBITS
from qiskit_replica.trotter.arguments import read_problem
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.error_table import (
    bounds_table,
    error_remarks,
    largest_terms_note,
    worst_qubits_note,
)
from qiskit_replica.trotter.error_terms import bound_terms
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.energies import ground_shift, state_shift
from qiskit_replica.trotter.estimates.fidelity import FIDELITY_QUBITS, Fidelity, estimate_fidelity
from qiskit_replica.trotter.estimates.spectral import error_operator, estimate
from qiskit_replica.trotter.observables import ObservableError, observable_error


@dataclass(frozen=True, repr=False, eq=False)
class TrotterError(Printable):
    r"""The distance of :math:`U^n` from :math:`e^{-inT}`, which ``trotter_error`` returns.

    For unequal steps it is the distance from the product of their targets. Each figure is computed
    on first use.
    """

    _problem: Problem | Ramp
    _fidelities: dict[int, Fidelity] = field(default_factory=dict, init=False)

    @property
    def kicked(self) -> KickedCircuit:
        """The circuit as it was read. Unequal steps make one long period here."""
        return KickedCircuit(self._problem.layering)

    @property
    def steps(self) -> tuple[KickedCircuit, ...]:
        """The unequal steps, or else ``kicked`` alone. ``synthesize`` gives their Hamiltonians."""
        return tuple(KickedCircuit(step.layering) for step in self._problem.steps)

    @property
    def bound(self) -> float:
        r"""A rigorous bound on :math:`\|U^n - e^{-inT}\|`, at most 2 and ``commutator_bound``."""
        return min(2.0, self._problem.bounds.spectral)

    @property
    def average_bound(self) -> float:
        """The same in the normalised Frobenius norm, which is the typical error of a state."""
        return min(2.0, self._problem.bounds.frobenius)

    @property
    def commutator_bound(self) -> float:
        """The textbook bound of order 1, or of order 2 for a symmetric formula. It may exceed 2."""
        return self._problem.textbook.spectral

    @property
    def bounded_part(self) -> float:
        """The part of the bound that does not grow with time, which a corrector can remove.

        For unequal steps it includes the changes of frame between them, and has no corrector.
        """
        return self._problem.bounded_part

    @property
    def growing_part(self) -> float:
        """The rest of the bound, before its cap at 2. It is in proportion to the steps."""
        return self._problem.bounds.spectral - self.bounded_part

    @property
    def order(self) -> int:
        """The order of the series behind the bound, or 0 if the commutator bound is the smaller."""
        return self._problem.order

    @property
    def operator(self) -> SparsePauliOp:
        """The Floquet Hamiltonian of all periods less the target, from the series.

        Raises:
            ReplicaError: The steps are unequal.

        Warns:
            ConvergenceWarning: The series does not give it to 10%.
        """
        return error_operator(self._equal_steps("operator")).to_sparse_pauli_op()

    def dominant_terms(self, count: int = 10) -> SparsePauliOp:
        r"""The largest terms of :math:`2S` and :math:`n\rho` in the bound, largest first.

        Unlike those of ``operator``, they leave out what cancels between the steps. If the
        commutator bound is the smaller, they are the terms of its commutators. For unequal steps,
        a string's sizes in all steps are added.

        Args:
            count: How many terms to return at most.
        """
        return self._weighted.largest(whole_number("count", count, 1)).to_sparse_pauli_op()

    @property
    def by_qubit(self) -> Array:
        """The bound before its cap at 2, shared among the qubits as those terms are."""
        terms = self._weighted if len(self._weighted) else Dynamics(self._problem.steps).terms
        shares = terms.shares()
        return shares * (self._problem.bounds.spectral / (shares.sum() or 1.0))

    def estimate(self) -> float:
        r"""An estimate of :math:`\|U^n - e^{-inT}\|` itself, on up to 16 qubits.

        It compares :math:`e^{-iH_F}` from the series with the target: by matrices up to 10 qubits,
        and by state vectors above. If the series is not certified to 1%, or the steps are unequal,
        the gates are simulated.

        >>> import qiskit_replica as qr
        >>> round(trotter_error(qr.kicked_ising([(0, 1)], 0.1, 0.01, reps=10)).estimate(), 2)
        0.01
        """
        return self._estimate[0]

    def fidelity(self, *, max_qubits: int = FIDELITY_QUBITS) -> Fidelity:
        r"""An estimate of the process fidelity with the target, at any width and any step size.

        Each connected part of up to ``max_qubits`` is simulated as a whole. For a wider one,
        :math:`-\ln F` is scaled up from patches. It needs neither the series nor the bound.

        Args:
            max_qubits: The most qubits to simulate at once, up to 20.

        Returns:
            A result with ``value``, ``uncertainty``, ``loss_per_qubit`` and
            ``equivalent_gate_error``.

        Raises:
            SizeLimitError: The circuit is wider, and its terms are not local enough for patches.

        >>> import qiskit_replica as qr
        >>> chain = [(q, q + 1) for q in range(99)]
        >>> error = trotter_error(qr.kicked_ising(chain, 0.3, 0.3, phase=0.5, reps=10))
        >>> round(error.fidelity(max_qubits=10).value, 1)
        0.7
        """
        limit = min(whole_number("max_qubits", max_qubits, 1), MAX_STATE_QUBITS)
        if limit not in self._fidelities:
            self._fidelities[limit] = estimate_fidelity(Dynamics(self._problem.steps), limit)
        return self._fidelities[limit]

    def observable_error(
        self, observable: Any, initial_state: Any, *, max_qubits: int = MAX_STATE_QUBITS
    ) -> ObservableError:
        r"""The signed error of :math:`\langle A\rangle`: after the circuit, less the exact value.

        Up to ``max_qubits`` the whole system is simulated. On a wider circuit, each term of the
        observable is simulated in growing neighbourhoods, and the state must be a product.

        Args:
            observable: :math:`A`, as a ``SparsePauliOp`` or ``SparseObservable``.
            initial_state: A bit string (qubit 0 last), a preparation circuit or a ``Statevector``.
            max_qubits: The most qubits to simulate at once, up to 20.

        Returns:
            A result with ``value``, ``uncertainty``, ``converged`` and ``num_qubits``.

        >>> import qiskit_replica as qr
        >>> chain = [(q, q + 1) for q in range(99)]
        >>> error = trotter_error(qr.kicked_ising(chain, 0.1, 0.05, reps=5))
        >>> spin = SparsePauliOp.from_sparse_list([("Y", [50], 1)], 100)
        >>> error.observable_error(spin, "0" * 100).converged
        True
        """
        terms = operator_terms(observable, "observable", self._problem.num_qubits)
        limit = min(whole_number("max_qubits", max_qubits, 1), MAX_STATE_QUBITS)
        return observable_error(Dynamics(self._problem.steps), terms, initial_state, limit)

    def energy_shift(self, state: Any = None) -> float:
        """What phase estimation gets wrong: an energy of the circuit less the target's own.

        Both are times the whole time. By default it is the eigenvalue of the Floquet Hamiltonian
        that continues the target's ground state, on up to 16 connected qubits. That state is the
        lowest of all symmetry sectors. If its level splits, the lowest part counts.

        Args:
            state: A state in which to take the expectation of ``operator`` instead: a bit string
                (qubit 0 last), a preparation circuit or a ``Statevector``. Beyond 20 qubits it must
                be a product.

        Raises:
            ReplicaError: The steps are unequal, or there are more than 20 ground states.
            SizeLimitError: The circuit is too wide for its ground state.

        Warns:
            ConvergenceWarning: The steps are too long for a clear answer.

        >>> from qiskit.circuit.library import PauliEvolutionGate
        >>> error = trotter_error(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.1))
        >>> round(error.energy_shift(), 6)
        0.000118
        """
        problem = self._equal_steps("energy_shift")
        return ground_shift(problem) if state is None else state_shift(problem, state)

    def _equal_steps(self, name: str) -> Problem:
        if isinstance(self._problem, Ramp):
            raise ReplicaError(
                f"Unequal steps have no one Floquet Hamiltonian, which {name} needs. Ask for that "
                f"of a single step, as in trotter_error(error.steps[0]).{name}."
            )
        return self._problem

    @cached_property
    def _estimate(self) -> tuple[float, str]:
        return estimate(self._problem)

    @cached_property
    def _weighted(self) -> Terms:
        return bound_terms(self._problem)

    def _table(self) -> Table:
        problem, notes = self._problem, []
        if len(self._weighted):
            notes += [largest_terms_note(self._weighted), worst_qubits_note(self.by_qubit)]
        read = dict.fromkeys(note for step in problem.steps for note in step.layering.notes)
        return replace(bounds_table(problem), notes=[*notes, *error_remarks(problem), *read])


def trotter_error(
    x: Circuitlike | Sequence[Circuitlike],
    *,
    target: Any = None,
    parameters: Values | Sequence[Values] | None = None,
) -> TrotterError:
    r"""How far a circuit of :math:`n` steps is from the evolution that it stands for.

    With :math:`Z` the Floquet Hamiltonian of one step, any Hermitian :math:`S` and
    :math:`\rho = e^{iS} Z e^{-iS} - T`,

    .. math:: \|U^n - e^{-inT}\| \le 2\|S\| + n\,(\|\rho\| + \|U - e^{-iZ}\|).

    Args:
        x: A ``KickedCircuit``, a ``QuantumCircuit``, a ``PauliEvolutionGate`` or a ``Period``.
            All its gates count; ``analyze`` sets a preparation and a readout aside. A list of
            these is a ramp of unequal steps, compared with the product of their targets.
        target: The generator :math:`nT` that the whole of ``x`` should have, time included. By
            default it is the sum of the generators of the gates. For a list of steps, a list with
            one for each.
        parameters: Numbers for the parameters of ``x``, by name or by ``Parameter``. For a list
            of steps, one mapping for all or a list with one for each.

    >>> from qiskit.circuit.library import PauliEvolutionGate
    >>> error = trotter_error(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.1))
    >>> round(error.estimate(), 7), error.estimate() <= error.bound <= 0.0101
    (0.0099778, True)
    >>> ramp = [PauliEvolutionGate(SparsePauliOp(["X", "Z"], [9 - k, k]), 0.01) for k in range(10)]
    >>> trotter_error(ramp).estimate() <= trotter_error(ramp).bound < 0.02
    True
    """
    return TrotterError(read_problem(x, target, parameters))
