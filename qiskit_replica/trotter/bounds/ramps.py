"""The rigorous bound for unequal steps, against the product of their targets.

Step ``k`` has ``n_k`` periods and its own frame ``S_k``, with the residual ``rho_k`` of
``frames.py`` and the certificate ``e_k``. With ``S = 0`` before the first step and after the last,

    ||U - V|| <= sum_k ||S_k+1 - S_k|| + sum_k n_k (||rho_k|| + e_k).

A number can be added to each ``S_k``, so the first sum is that of the highest eigenvalues of the
differences, or minus that of their lowest.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby, pairwise

import numpy as np

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.circuits.building import require_gates
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.norms import spectrum_bounds
from qiskit_replica.pauli.side_by_side import SideBySide
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.commutators import commutator_bound
from qiskit_replica.trotter.bounds.conjugation import frame_residual
from qiskit_replica.trotter.bounds.frames import fit_frames
from qiskit_replica.trotter.bounds.period_series import Approximation, PeriodSeries, drift_choices
from qiskit_replica.trotter.bounds.problem import CERTIFICATE_SHARE, Problem, RivalBounds
from qiskit_replica.trotter.bounds.ramp_frames import (
    StepHamiltonian,
    coefficient_table,
    smooth_frames,
)
from qiskit_replica.trotter.bounds.series_orders import SeriesOrders

# The numbers below trade time against tightness. The bound holds whatever they are.

_FITTED_STEPS = 5
"""The steps that get a fit of their own. Their frames span those of a smooth ramp."""

_RAMP_ROUNDS, _RAMP_SLACK = (6, 12), 0.02
"""The ``rounds`` and ``slack`` of those fits. Every step pays for a longer ``S``."""

_FITTED_SHARE = 0.01
"""The certificate of a fitted step as a share of ``Z - T``, before the bound's size is known."""

_RAMP_SERIES_WORK = 4e8
"""No step begins another order once it has spent its part of this, for each 100 qubits."""

_RAMP_ALLOWANCE = 0.01
"""The share of the bound that the Taylor series of ``Z`` may leave out, and so may those of ``T``
and each sort of interpolated norm."""

_CONJUGATED_AT_ONCE = 20_000
"""Steps are conjugated together until their ``Z`` and ``S`` have this many strings."""

_SHARED_ALLOWANCE = 0.5
"""Together they use up an allowance, where each alone leaves much of it. So they get this share."""

_ANCHORS = 25
"""Norms are interpolated between at most this many evenly spaced steps."""


@dataclass(frozen=True)
class RampBound:
    """A Hamiltonian and a frame for each step.

    Attributes:
        approximations: Each step's ``Z`` and certificate.
        frames: Each step's ``S``.
        residuals: Each step's ``rho`` for one period, as far as it was computed.
        bounded: The sum over the changes of frame.
        growing: The sum over all periods of ``rho``, with all remainders.
        certificate: The sum over all periods of the certificates.
    """

    approximations: Sequence[Approximation]
    frames: Sequence[Terms]
    residuals: Sequence[Terms]
    bounded: Norms
    growing: Norms
    certificate: Norms


class Ramp(RivalBounds):
    """Unequal steps and their targets, with the attributes of a ``Problem`` of one period.

    Attributes:
        steps: The steps in circuit order, each with its own periods.
        layering: All their gates as one period.
        target: The sum of all periods' targets. The circuit is not compared with its exponential,
            but with the product of theirs.
    """

    reps = 1

    def __init__(self, steps: Sequence[Problem]) -> None:
        self.steps, self.num_qubits = tuple(steps), steps[0].num_qubits
        targets = [step.target.scaled(step.reps) for step in steps]
        self.target = Terms.join(self.num_qubits, targets).merged()
        self.phase_gap = math.fsum(step.phase_gap for step in steps)
        self.phase_error = abs(2 * math.sin(self.phase_gap / 2))
        self.fixed = self.phase_error + sum(step.layering.arithmetic_error for step in steps)

    @cached_property
    def layering(self) -> Layering:
        """All gates as one period."""
        return _one_period([step.layering for step in self.steps])

    @cached_property
    def is_exact(self) -> bool:
        """Whether every step is its own target."""
        return all(step.is_exact for step in self.steps)

    @cached_property
    def textbook(self) -> Norms:
        """The sum of the steps' commutator bounds."""
        steps = self.steps
        each = (step.by_commutators(commutator_bound(step.layering, len(steps))) for step in steps)
        return _total(each).plus(self.fixed)

    @cached_property
    def framed(self) -> RampBound:
        """The frame-change bound."""
        return _fitted_bound(self.steps)

    @property
    def by_frame(self) -> Norms:
        """The frame-change bound, with the global phase and the rounding."""
        found = self.framed
        return _total([found.bounded, found.growing, found.certificate]).plus(self.fixed)

    @property
    def bounded_part(self) -> float:
        """The part of the bound that the changes of frame make."""
        return self.framed.bounded.spectral if self.uses_frame else 0.0

    @property
    def certificate_part(self) -> float:
        """The part of the bound that the series leave out."""
        return self.framed.certificate.spectral if self.uses_frame else 0.0

    @property
    def order(self) -> int:
        """The highest order of a step's series, or 0 if the commutator bound is the smaller."""
        return max(found.order for found in self.framed.approximations) if self.uses_frame else 0


def frame_changes(frames: Sequence[Terms]) -> list[Terms]:
    """Each ``S_k+1 - S_k``, from no frame to the first and from the last back to none."""
    none = Terms.join(frames[0].num_qubits, [])
    return [after.minus(before) for before, after in pairwise([none, *frames, none])]


def ramp_bound(
    steps: Sequence[Problem],
    approximations: Sequence[Approximation],
    frames: Sequence[Terms],
    allowance: float,
) -> RampBound:
    """The bound for any frames. A conjugation or a norm may give away about ``allowance``."""
    hamiltonians = [found.hamiltonian for found in approximations]
    sizes = np.cumsum([len(z) + len(s) for z, s in zip(hamiltonians, frames, strict=True)])
    rows = zip(hamiltonians, [step.target for step in steps], frames, strict=True)
    keys = zip(sizes // _CONJUGATED_AT_ONCE, [step.reps for step in steps], strict=True)
    residuals, remainders = [], 0.0
    for (_, periods), batch in groupby(zip(keys, rows, strict=True), key=lambda pair: pair[0]):
        parts = [row for _, row in batch]
        wide = SideBySide(*zip(*parts, strict=True))
        # What is left out is a sum over strings, so it is the sum of what each step leaves out.
        shared = _SHARED_ALLOWANCE * len(parts) * allowance
        hamiltonian, target, frame = wide.operators
        residual, lost = frame_residual(hamiltonian, target, frame, shared, effort=len(parts))
        residuals += wide.apart(residual)
        remainders += periods * lost
    reps, changes = np.array([step.reps for step in steps], dtype=float), frame_changes(frames)
    spectral = np.abs(spectra_along(residuals, allowance)).max(axis=1)
    norms = np.array([spectral, [residual.norm(2) for residual in residuals]])
    growing = norms @ reps + remainders
    certificate = reps @ [found.certificate for found in approximations]
    lowest, highest = spectra_along(changes, allowance).sum(axis=0).tolist()
    bounded = Norms(max(highest, -lowest), sum(change.norm(2) for change in changes))
    sums = Norms(*growing.tolist()), Norms(*certificate.tolist())
    return RampBound(approximations, frames, residuals, bounded, *sums)


def spectra_along(operators: Sequence[Terms], allowance: float) -> Array:
    """A row of ``spectrum_bounds`` for each of some operators, which change slowly as a rule.

    One that is within the ``allowance`` of a mean of two others takes the same mean of their rows,
    widened by that distance. This holds since the highest eigenvalue is convex.
    """
    _, table = coefficient_table(operators)
    own = cache(lambda index: np.array(spectrum_bounds(operators[index], len(operators))))
    spectra, stride = [], math.ceil(len(operators) / _ANCHORS)
    for index in range(len(operators)):
        first = index - index % stride
        last = min(first + stride, len(operators) - 1)
        share = (index - first) / max(last - first, 1)
        mean = (1 - share) * table[:, first] + share * table[:, last]
        distance = np.abs(table[:, index] - mean).sum()
        if distance < allowance:
            spectra.append((1 - share) * own(first) + share * own(last) + [-distance, distance])
        else:
            spectra.append(own(index))
    return np.array(spectra)


def _fitted_bound(steps: Sequence[Problem]) -> RampBound:
    periods = sum(step.reps for step in steps)
    work = _RAMP_SERIES_WORK * max(1.0, steps[0].num_qubits / 100) / len(steps)
    fits = []
    for step in _most_different(steps):
        hamiltonian = _approximation(step, work, _FITTED_SHARE).hamiltonian
        options = fit_frames(
            hamiltonian, step.target, price=2 / periods, rounds=_RAMP_ROUNDS, slack=_RAMP_SLACK
        )
        fits.append((min(options, key=lambda fit: fit.cost), step.reps))
    # What one period is expected to add to the bound sets the accuracy of all the rest.
    cost = float(np.average([fit.cost for fit, _ in fits], weights=[reps for _, reps in fits]))
    approximations = [_approximation(step, work, CERTIFICATE_SHARE, cost) for step in steps]
    hamiltonians = [
        StepHamiltonian(found.hamiltonian, step.target, step.reps)
        for step, found in zip(steps, approximations, strict=True)
    ]
    frames = smooth_frames(hamiltonians, [fit.generator for fit, _ in fits])
    return ramp_bound(steps, approximations, frames, _RAMP_ALLOWANCE * cost)


def _most_different(steps: Sequence[Problem]) -> list[Problem]:
    """The step with the most periods, and then each time the one least like those so far."""
    steps = [step for step in steps if not step.is_exact]
    targets = coefficient_table([step.target for step in steps])[1].T
    chosen = [int(np.argmax([step.reps for step in steps]))]
    distances = np.full(len(steps), np.inf)
    while len(chosen) < min(_FITTED_STEPS, len(steps)):
        distances = np.minimum(distances, np.linalg.norm(targets - targets[chosen[-1]], axis=1))
        distances[chosen] = -1.0
        chosen.append(int(np.argmax(distances)))
    return [steps[index] for index in chosen]


def _approximation(
    step: Problem, work: float, share: float, size: float = math.inf
) -> Approximation:
    if step.is_exact:
        return Approximation(0, step.target, Norms(0.0, 0.0), 0.0)
    # A drift saves an order, and with many steps an order's overhead outweighs its strings.
    choices = sorted(drift_choices(step.layering), key=lambda choice: not choice.is_drift.any())
    series = PeriodSeries(step.layering, [SeriesOrders(choice) for choice in choices])
    return series.reach(step.target, share, size, work=work)


def _total(parts: Iterable[Norms]) -> Norms:
    return Norms(*map(math.fsum, zip(*parts, strict=True)))


def _one_period(steps: Sequence[Layering]) -> Layering:
    """The steps written out one after another. Their drifts need not commute, so all is kick."""
    require_gates(sum(step.reps * len(step.terms) for step in steps))
    written = [step.unrolled(step.reps) for step in steps]
    starts = np.cumsum([0, *(step.factors.max(initial=0) + 1 for step in written[:-1])])
    terms = Terms.join(steps[0].num_qubits, [step.terms for step in written])
    return Layering(
        terms,
        np.concatenate([step.factors + start for step, start in zip(written, starts, strict=True)]),
        is_drift=np.zeros(len(terms), dtype=bool),
        identity_angle=math.fsum(step.identity_angle for step in steps),
        rounding=sum(step.rounding for step in steps),
        notes=tuple(dict.fromkeys(note for step in steps for note in step.notes)),
    )
