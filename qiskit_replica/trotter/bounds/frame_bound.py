"""The frame-change bound of one period: its series, its frame, and how far each is taken."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.trotter.bounds.frames import Frame, best_fit, frame_of_fit, frame_work, no_frame
from qiskit_replica.trotter.bounds.period_series import Approximation, PeriodSeries

_LEAST_SHARE, _MOST_SHARE, _SHARE_PER_BUDGET = 0.01, 0.07, 0.25
"""The series is taken on until its certificate is a share of what the frame's fit leaves. Each
order costs several times the last, so between these limits the share rises with the part of the
budget that is spent."""

_FIT_OVER_BOUND = 2
"""The fit counts in 1-norms, which are usually within this factor of the bound. So the
certificate's share of the bound may be this many times larger."""

_REFIT_FROM = 0.05
"""The frame is fitted again if the higher orders move ``Z`` by this share of what the fit left."""


@dataclass(frozen=True)
class FrameBound:
    """A Hamiltonian for one period, and a frame that takes it close to the target.

    Attributes:
        work: What finding them cost, in the units of ``Budget``.
    """

    series: PeriodSeries
    approximation: Approximation
    frame: Frame
    work: float = 0.0

    def total(self, reps: int) -> Norms:
        """The bound after some periods."""
        parts = zip(self.frame.total(reps), self.approximation.certificate, strict=True)
        return Norms(*(frame + reps * certificate for frame, certificate in parts))


def frame_bound(series: PeriodSeries, target: Terms, reps: int) -> FrameBound:
    """The bound for some periods, from a series that it grows as far as is useful."""

    def grown(size: float) -> Approximation:
        series.reach(target, _MOST_SHARE, size)
        while True:
            share = max(_SHARE_PER_BUDGET * series.share_spent, _LEAST_SHARE)
            if series.best.certificate.spectral <= share * size or not series.improve():
                return series.best

    fitted = series.reach(target, _MOST_SHARE)
    certificate = fitted.certificate.frobenius
    # No frame helps if the certificate alone makes both bounds say nothing, and is most of them.
    if reps * certificate >= 2 and certificate >= fitted.hamiltonian.minus(target).norm():
        return FrameBound(series, fitted, no_frame(fitted.hamiltonian, target), series.spent)
    fit = best_fit(fitted.hamiltonian, target, reps)
    # The frame removes most of Z - T, so what is left may call for higher orders.
    used = grown(fit.cost)
    if used.hamiltonian.minus(fitted.hamiltonian).norm() > _REFIT_FROM * fit.cost:
        fit = best_fit(used.hamiltonian, target, reps)
    frame = frame_of_fit(fit, used.hamiltonian, target, reps)
    # On few qubits the norms are exact, and may be far below the 1-norms of the fit.
    if grown(_FIT_OVER_BOUND * frame.total(reps).spectral / reps) is not used:
        used = series.best
        frame = frame_of_fit(fit, used.hamiltonian, target, reps)
    return FrameBound(series, used, frame, series.spent + frame_work(used.hamiltonian, target))
