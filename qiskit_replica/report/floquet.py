"""The Floquet Hamiltonian of a report, and how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from qiskit_replica._options import option
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import ResonanceError, SizeLimitError
from qiskit_replica.series.branches import folded_block
from qiskit_replica.series.synthesis import Request, convergence_trouble
from qiskit_replica.series.truncation import TruncatedSeries

_CERTIFIED = 0.1
"""Below this error bound, the Floquet Hamiltonian is said to give the circuit."""

_STRONG_KICK = 0.5
"""From this sum of kick angles on one qubit, the series gains little from order to order."""

_FOLDING_GAIN = 10.0
"""Folding is recommended if it lowers the error bound this many times."""


@dataclass(frozen=True, eq=False)
class FloquetFinding:
    """The series of a circuit, or why it has none."""

    layering: Layering
    request: Request

    @property
    def series(self) -> TruncatedSeries | None:
        """The series, if even order 1 exists."""
        return self._outcome if isinstance(self._outcome, TruncatedSeries) else None

    def required(self) -> TruncatedSeries:
        """The series, or the error that says why there is none."""
        if not isinstance(self._outcome, TruncatedSeries):
            raise self._outcome
        return self._outcome

    @property
    def terms_mean_something(self) -> bool:
        """Whether the series is certified, or fails that only by the circuit's size."""
        series = self.series
        if series is None:
            return False
        converges = series.block.kick_strength < _STRONG_KICK and not convergence_trouble(series)
        return series.uncapped_bound < _CERTIFIED or converges

    @cached_property
    def verdict(self) -> str:
        """How far the Floquet Hamiltonian can be trusted, and what would help."""
        series = self.series
        if series is None:
            return f"There is no series. {self._outcome}"
        bound = min(2.0, series.uncapped_bound)
        if bound < _CERTIFIED:
            return f"The Floquet Hamiltonian gives the circuit to within {bound:.2g}."
        if obstacle := _obstacle(series):
            cause = self._folding_advice(series) or obstacle
        else:
            cause = "Its terms shrink, but their errors add up over qubits and periods."
        return f"The Floquet Hamiltonian is not certified (error bound {bound:.2g}). {cause}"

    @cached_property
    def _outcome(self) -> TruncatedSeries | ResonanceError | SizeLimitError:
        try:
            return self.request.expand(self.layering)
        except (ResonanceError, SizeLimitError) as refusal:
            return refusal.with_traceback(None)

    def _folding_advice(self, series: TruncatedSeries) -> str | None:
        if series.branch == "folded":
            return None
        # A strong kick that folding leaves as strong is not worth a second series.
        block = folded_block(self.layering)
        if block.kick_strength >= max(_STRONG_KICK, self.layering.kick_strength):
            return None
        folded = FloquetFinding(self.layering, replace(self.request, branch="folded")).series
        if folded is None or _FOLDING_GAIN * folded.uncapped_bound > series.uncapped_bound:
            return None
        folding = option("branch", "folded")
        if folded.uncapped_bound >= 2:
            return f"The series converges better with its angles reduced: use {folding}."
        return (
            "With its angles reduced, the series has the error bound "
            f"{folded.uncapped_bound:.2g}: use {folding}."
        )


def _obstacle(series: TruncatedSeries) -> str | None:
    """What keeps the terms from shrinking, if anything does."""
    if (strength := series.block.kick_strength) >= _STRONG_KICK:
        return (
            f"The kick is strong: its angles add up to {strength:.2g} on one qubit in a period, "
            "and the series needs well below 1."
        )
    if trouble := convergence_trouble(series):
        return trouble
    if series.stop_reason in ("resonance", "optimal"):
        return "A resonance ends the series early."
    return None
