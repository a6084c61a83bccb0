"""A change of frame before and after the steps, which removes the error that is bounded in time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit, transpile

from qiskit_replica.circuits.building import (
    cx_count,
    exponentials_circuit,
    period_circuit,
    repeated,
    without_small_matrices,
)
from qiskit_replica.circuits.kicked import Circuitlike, as_layering
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.circuits.reading.gates.inert import final_measurements, with_plain_measurements
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.conjugation import taylor_conjugate
from qiskit_replica.trotter.bounds.frames import best_frame, fit_frames, frame_work
from qiskit_replica.trotter.bounds.period_series import PeriodSeries
from qiskit_replica.trotter.bounds.problem import Problem

_WORTHWHILE_SHARE = 0.7
"""A corrector is used only if it takes the bound below this share of what it was."""

# The numbers below trade the corrector's gates and time against its gain. The bound is worked out
# afterwards for the gates as they are, so none of them can make it wrong.

_HORIZON_ANGLE = 20.0
"""The corrector is fitted for an evolution that rotates a qubit by about this angle."""

_HORIZON_PRICE = 0.2
"""What ``||S||`` costs over that horizon: a tenth of its weight in the bound, as the gates remove
it. Some price keeps ``S`` small, so that few layers give it well."""

_CORRECTOR_ROUNDS = (1, 1, 2, 4)
"""The strings that each round adds, in multiples of the target's: few, as each costs gates."""

_CORRECTOR_SLACK = 0.1
"""The share of a fit's cost that is given up to drop its smallest strings."""

_NEARLY_BEST = 1.2
"""The first fit within this factor of the best is taken, since it has the fewest strings."""

_FITTED_SERIES_SHARE = 0.01
"""The certificate of the series that is fitted, as a share of ``Z - T``."""

_BOUNDED_SERIES_SHARE, _CONJUGATION_SHARE, _SPLITTING_SHARE = 0.05, 0.01, 0.1
"""What the certificate, the Taylor remainders and the splitting of ``S`` into layers may each add
to the bound, as shares of the error that the fit leaves."""


@dataclass(frozen=True)
class Correction:
    """The layers to run before the steps, which are undone after them, and the bound with them.

    Attributes:
        work: What finding them cost, in the units of ``Budget``.
    """

    layers: tuple[Terms, ...]
    bound: float
    work: float = 0.0

    def is_worthwhile(self, uncorrected_bound: float) -> bool:
        """Whether it lowers the bound by enough to repay its gates."""
        return self.bound < min(_WORTHWHILE_SHARE * uncorrected_bound, 2)

    @property
    def two_qubit_gates(self) -> int:
        """The CX gates of the corrector and its inverse."""
        return 2 * cx_count(self.layers)

    def around(self, steps: QuantumCircuit) -> QuantumCircuit:
        """The corrector, the steps and the corrector's inverse."""
        before = exponentials_circuit(steps.num_qubits, self.layers)
        return before.compose(steps).compose(before.inverse())


def best_correction(problem: Problem) -> Correction:
    """A corrector, which is empty if it would not be worthwhile."""
    plain = Correction((), problem.bounds.spectral)
    if problem.is_exact:
        return plain
    found = fit_correction(problem)
    return found if found.is_worthwhile(plain.bound) else plain


def fit_correction(problem: Problem) -> Correction:
    """A corrector, worthwhile or not. If none is found, it is empty and its bound infinite."""
    # The fit starts from a fresh series and a fixed horizon, so it depends on the step alone.
    target, series = problem.target, problem.new_series()
    horizon = _HORIZON_ANGLE / (target.local_norm() or 1)
    fits = fit_frames(
        series.reach(target, _FITTED_SERIES_SHARE).hamiltonian,
        target,
        price=_HORIZON_PRICE / horizon,
        rounds=_CORRECTOR_ROUNDS,
        slack=_CORRECTOR_SLACK,
    )
    least = min(fit.cost for fit in fits)
    generator, residual_norm, _ = next(fit for fit in fits if fit.cost <= _NEARLY_BEST * least)
    fitting_work = frame_work(series.best.hamiltonian, target)
    if not len(generator):
        return Correction((), math.inf, series.spent + fitting_work)
    series.reach(target, _BOUNDED_SERIES_SHARE, residual_norm)
    layers = commuting_layers(generator, _SPLITTING_SHARE * horizon * residual_norm)
    bound = corrected_bound(problem, series, layers, allowance=_CONJUGATION_SHARE * residual_norm)
    return Correction(layers, bound, series.spent + 2 * fitting_work)


def corrected_bound(
    problem: Problem, series: PeriodSeries, layers: Sequence[Terms], *, allowance: float
) -> float:
    """The bound with any layers run before the steps and undone after them.

    Args:
        problem: The steps and their target.
        series: The series of one period, whose best order so far is used.
        layers: The generators of the corrector's layers, in circuit order.
        allowance: About how much the conjugations by all layers may leave out of one period.
    """
    # The gates are conjugated as they are, so the error of their own formula is in the bound.
    hamiltonian, lost = series.best.hamiltonian, 0.0
    for layer in reversed(layers):
        hamiltonian, dropped = taylor_conjugate(hamiltonian, layer, allowance / len(layers))
        lost += dropped
    frame = best_frame(hamiltonian, problem.target, problem.reps)
    per_period = lost + series.best.certificate.spectral
    return frame.total(problem.reps).spectral + problem.reps * per_period + problem.fixed


def commuting_layers(generator: Terms, allowance: float) -> tuple[Terms, ...]:
    """Commuting layers for ``exp(-iS)``: once each if that errs by less than the allowance, and
    else mirrored about the most expensive one."""
    anticommuting, sizes = generator.product_powers(generator), np.abs(generator.coefficients)
    # The longest strings are coloured first, so that they share the layer that runs only once.
    # The greedy colourings of rustworkx choose their own order, and cannot do that.
    colours = np.full(len(generator), -1)
    for string in np.lexsort((-sizes, -generator.lengths)):
        start, stop = anticommuting.indptr[string : string + 2]
        taken = set(colours[anticommuting.indices[start:stop]].tolist())
        colours[string] = min(set(range(len(taken) + 1)) - taken)
    dearest, *others = sorted(generator.split(colours), key=lambda layer: -cx_count([layer]))
    if sizes @ ((anticommuting != 0) @ sizes) <= allowance:
        return dearest, *others
    halves = [layer.scaled(0.5) for layer in others]
    return *halves[::-1], dearest, *halves


def corrected_circuit(x: Circuitlike, *, parameters: Values | None = None) -> QuantumCircuit:
    r"""The circuit :math:`e^{iS} U^n e^{-iS}`: a symplectic corrector.

    It removes the error that is bounded in time, at a cost that does not depend on :math:`n`.
    If that would not lower the bound by 30%, the steps come back alone. Final measurements stay
    at the end, and a transpiled circuit comes back on its virtual qubits. The gates are standard
    ones, except that a layer of non-commuting terms on several qubits stays a ``UnitaryGate``.

    Args:
        x: A ``KickedCircuit``, a ``QuantumCircuit`` or a ``PauliEvolutionGate``.
        parameters: Numbers for the parameters of ``x``, by name or by ``Parameter``.

    Returns:
        A circuit whose ``metadata`` holds ``"corrected"``, ``"error_bound"``, which covers the
        corrector's gates as they are, and ``"uncorrected_error_bound"``. The cost is there too, in
        CX gates before routing and optimisation: ``"two_qubit_gates"`` for the whole circuit, of
        which the corrector and its inverse take ``"corrector_two_qubit_gates"``.

    Raises:
        ReplicaError: ``x`` is not unitary before its final measurements, or has an unbound
            parameter.
        SizeLimitError: The circuit would have more than ten million gates.

    >>> import qiskit_replica as qr
    >>> kicked = qr.kicked_ising([(0, 1), (1, 2)], coupling=0.5, field=0.005, phase=0.5, reps=20)
    >>> facts = corrected_circuit(kicked).metadata
    >>> facts["corrected"], facts["error_bound"] < facts["uncorrected_error_bound"] / 5
    (True, True)
    >>> facts["two_qubit_gates"], facts["corrector_two_qubit_gates"]
    (192, 32)
    """
    if isinstance(x, QuantumCircuit):
        x = with_plain_measurements(x)
    problem = Problem(as_layering(x, parameters))
    correction = best_correction(problem)
    period = without_small_matrices(period_circuit(problem.layering))
    circuit = correction.around(repeated(period, problem.reps, problem.layering.identity_angle))
    if isinstance(x, QuantumCircuit):
        _copy_measurements(x, circuit)
    steps_gates = problem.reps * _period_cx_count(problem.layering, period)
    circuit.metadata = {
        **(x.metadata if isinstance(x, QuantumCircuit) else {}),
        "corrected": bool(correction.layers),
        "error_bound": min(2.0, correction.bound),
        "uncorrected_error_bound": min(2.0, problem.bounds.spectral),
        "two_qubit_gates": steps_gates + correction.two_qubit_gates,
        "corrector_two_qubit_gates": correction.two_qubit_gates,
    }
    return circuit


def _period_cx_count(layering: Layering, period: QuantumCircuit) -> int:
    """The CX gates of one period. A matrix's depend on its entries, so Qiskit counts them."""
    count = cx_count([layering.terms.take(~layering.inseparable)])
    for gate in period.get_instructions("unitary"):
        alone = QuantumCircuit(len(gate.qubits)).compose(gate.operation)
        basic = transpile(alone, basis_gates=["cx", "u"], optimization_level=0)
        count += basic.count_ops().get("cx", 0)
    return count


def _copy_measurements(source: QuantumCircuit, circuit: QuantumCircuit) -> None:
    circuit.add_bits(source.clbits)
    for register in source.cregs:
        circuit.add_register(register)
    ends = source.layout.final_index_layout(filter_ancillas=False) if source.layout else None
    for position in sorted(final_measurements(source)):
        gate = source.data[position]
        qubit = source.find_bit(gate.qubits[0]).index
        qubit = ends.index(qubit) if ends else qubit
        # An idle ancilla has no wire here, and its bit stays 0.
        if qubit < circuit.num_qubits:
            circuit.append(gate.operation, [qubit], gate.clbits)
