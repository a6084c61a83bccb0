"""From a circuit to its Floquet Hamiltonian."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Literal

from qiskit_replica._checks import one_of, positive_number, real_number, whole_number
from qiskit_replica._options import option
from qiskit_replica.circuits.kicked import Circuitlike, as_layering, describe
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import (
    ConvergenceWarning,
    ReplicaError,
    ResonanceError,
    SizeLimitError,
)
from qiskit_replica.pauli.budget import MAX_STRINGS, Budget
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.series.branches import begin, folded_block, with_way_out
from qiskit_replica.series.expansion import Expansion, as_expansion
from qiskit_replica.series.growth import (
    MAX_ORDER,
    checked_order,
    grow,
    grow_to_best,
    smallest_term,
    term_sizes,
)
from qiskit_replica.series.resonances import nearest
from qiskit_replica.series.truncation import TruncatedSeries

AUTO_TOLERANCE = 1e-8
"""The error bound at which ``order="auto"`` stops by default: far below any gate's noise."""

AUTO_STRINGS = 1_000_000
"""The default size limit of ``order="auto"``, which keeps it to seconds."""

AUTO_WORK = 1500
"""The work that ``order="auto"`` may spend for each string that it may hold."""

_HOPELESS_KICK = 2.5
"""Near pi the kick is resonant by itself, even if the first few terms shrink."""

_TREND_MARGIN = 10
"""The bound is worked out once the next term is expected within this factor of the tolerance.
A smaller factor may run an order too far, and a larger one wastes certificates."""

_UNSATURATED_QUBITS = 100
"""No operator holds all ``4**n`` strings of this many qubits. The cap keeps that count finite."""

_RESONANCE_WIDTH, _FAR_DETUNING = 8.0, 1.0
"""A warning blames a resonance that is within this many kick strengths, and this many radians.
Only the wording depends on them."""


def synthesize(
    x: Circuitlike,
    order: int | Literal["auto"] = 4,
    *,
    branch: Literal["continuous", "folded"] = "continuous",
    tolerance: float | None = None,
    threshold: float = 0.0,
    max_strings: int | None = None,
    parameters: Values | None = None,
    progress: bool = False,
) -> Expansion:
    r"""The Floquet Hamiltonian of a circuit: exact in its drift, a series in its kick.

    With every kick scaled by :math:`h`, :math:`i \log U(h) = \sum_r h^r \Gamma_r`. The result
    holds the terms through ``order`` at :math:`h = 1`, for all periods together.

    Args:
        x: A ``KickedCircuit``, a ``QuantumCircuit``, a ``PauliEvolutionGate`` or a ``Period``.
        order: The highest power of the kick. ``"auto"`` stops at ``tolerance``, at the best order
            of the asymptotic series, before a resonance or at the size limit, and says which.
        branch: ``"continuous"`` starts from the drift as it is written. ``"folded"`` first
            reduces the angles of the periods taken together, which removes resonances.
        tolerance: With ``order="auto"``, the ``error_bound`` to reach; by default 1e-8.
        threshold: Drop the terms of one period up to this size. They count in ``error_bound``.
        max_strings: The most strings in one operator: by default 100 million, or one million
            with ``order="auto"``. The free memory is a limit too.
        parameters: Numbers for the parameters of ``x``, by name or by ``Parameter``.
        progress: Whether to show a progress bar.

    Raises:
        ResonanceError: An order has a pole at these angles.
        SizeLimitError: An order does not fit. ``last_order`` names one that does.

    Warns:
        ConvergenceWarning: The terms have stopped shrinking.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.rx(0.2, 0), circuit.rz(0.2, 0)
    >>> expansion = synthesize(circuit, order=6)
    >>> sorted((label, round(c.real, 6)) for label, c in expansion.hamiltonian.to_list())
    [('X', 0.099666), ('Y', 0.01), ('Z', 0.099666)]
    >>> expansion.error_bound < 1e-7
    True
    """
    request = Request.checked(
        order,
        branch=branch,
        tolerance=tolerance,
        threshold=threshold,
        max_strings=max_strings,
        progress=progress,
    )
    return _warned(request.expand(as_layering(x, parameters)))


def synthesize_bch(
    x: Circuitlike, order: int = 4, *, parameters: Values | None = None
) -> Expansion:
    r"""The plain Baker-Campbell-Hausdorff series: ``synthesize`` with no drift.

    Through order 2, :math:`i\log(e^{-iA}e^{-iB}) = A + B - \tfrac{i}{2}[A, B]`.

    Args:
        x: A ``KickedCircuit``, a ``QuantumCircuit``, a ``PauliEvolutionGate`` or a ``Period``.
        order: The highest total power of the angles.
        parameters: Numbers for the parameters of ``x``, by name or by ``Parameter``.

    Raises:
        SizeLimitError: An order does not fit. ``last_order`` names one that does.

    Warns:
        ConvergenceWarning: The terms have stopped shrinking.

    >>> from qiskit.circuit.library import PauliEvolutionGate
    >>> from qiskit.quantum_info import SparsePauliOp
    >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 0.25)
    >>> synthesize_bch(gate, 2).terms[2].to_list()
    [('Y', (0.0625+0j))]
    """
    return _warned(Request.checked(order).expand(as_layering(x, parameters).without_drift()))


@dataclass(frozen=True)
class Request:
    """The options of ``synthesize``. An ``order`` of ``None`` is automatic, up to ``highest``."""

    order: int | None
    branch: str = "continuous"
    tolerance: float = AUTO_TOLERANCE
    threshold: float = 0.0
    max_strings: int = MAX_STRINGS
    progress: bool = False
    highest: int = MAX_ORDER

    @classmethod
    def checked(
        cls,
        order: object,
        *,
        branch: object = "continuous",
        tolerance: object = None,
        threshold: object = 0.0,
        max_strings: object = None,
        progress: bool = False,
    ) -> Request:
        """Build from a user's values."""
        auto = isinstance(order, str) and order == "auto"
        if isinstance(order, str) and not auto:
            raise ReplicaError(f"order is {order!r}. Give a whole number, or 'auto'.")
        if tolerance is not None and not auto:
            raise ReplicaError(f"A tolerance has no effect at order={order!r}. Use order='auto'.")
        if max_strings is None:
            max_strings = AUTO_STRINGS if auto else MAX_STRINGS
        return cls(
            None if auto else checked_order(order),
            one_of("branch", branch, ("continuous", "folded")),
            AUTO_TOLERANCE if tolerance is None else positive_number("tolerance", tolerance),
            real_number("threshold", threshold, 0),
            whole_number("max_strings", max_strings, 1),
            progress,
        )

    def expand(self, layering: Layering) -> TruncatedSeries:
        """The expansion, without a warning. A chosen drift gives way if it proves too costly."""
        try:
            return self._expand(layering)
        except SizeLimitError as error:
            if not (layering.chosen and layering.is_drift.any()):
                raise
            refusal = error.with_traceback(None)
        note = f"The drift {describe(layering.drift)} was too costly, so this is plain BCH."
        try:
            plain = self._expand(replace(layering.without_drift(), notes=(*layering.notes, note)))
        except SizeLimitError:
            raise refusal from None
        if convergence_trouble(plain):
            raise refusal
        return plain

    def _expand(self, given: Layering) -> TruncatedSeries:
        fold = self.branch == "folded"
        block = folded_block(given) if fold else given
        budget = Budget(self.max_strings)
        series = begin(block, budget, fold=fold, threshold=self.threshold)

        def result(order: int, reason: str) -> TruncatedSeries:
            # The orders past the best one show which resonance makes the terms grow.
            resonances = nearest(series.resonances)
            return TruncatedSeries(order, self.branch, reason, resonances, given, block, series)

        def good_enough(order: int) -> bool:
            # The bound costs an order, so wait until the trend of the terms makes it likely.
            sizes = [1.0, *term_sizes(series)]
            next_size = block.reps * sizes[-1] * min(1, sizes[-1] / (sizes[-2] or 1))
            if next_size >= _TREND_MARGIN * self.tolerance:
                return False
            return min(2.0, result(order, "").uncapped_bound) <= self.tolerance

        try:
            if self.order is None:
                with budget.allowing(AUTO_WORK * max(self.max_strings, AUTO_STRINGS)):
                    return result(
                        *grow_to_best(
                            series, self.highest, block.kick_strength, good_enough, self.progress
                        )
                    )
            saturation = 0 if self.threshold else 4.0 ** min(given.num_qubits, _UNSATURATED_QUBITS)
            grow(series, self.order, most_strings=saturation, progress=self.progress)
        except ResonanceError as error:
            refusal = with_way_out(error, given, self.order or error.order, budget.spent)
            # How the circuit was read is often the real cause.
            refusal.args = (" ".join([str(refusal), *given.notes]),)
            raise refusal from None
        return result(self.order, "order")


def convergence_trouble(truncated: TruncatedSeries) -> str | None:
    """Why the terms stop shrinking and what to do about it, if they do."""
    norms, strength = truncated.norms, truncated.block.kick_strength
    smallest = smallest_term(norms[1:], strength)
    folding = option("branch", "folded")
    if smallest >= truncated.order:
        if strength < _HOPELESS_KICK or not any(norms[2:]):
            return None
        return (
            f"The kick is too strong for the series: its angles add up to {strength:.3g} on one "
            f"qubit. Check the error bound, and try {folding} or shorter steps."
        )
    last = max(r for r, norm in enumerate(norms) if norm)
    cause = f"The kick is too strong: its angles add up to {strength:.3g} on one qubit."
    for resonance in truncated.resonances[:1]:
        if abs(resonance.detuning) < min(_FAR_DETUNING, _RESONANCE_WIDTH * strength):
            cause = (
                f"The drift frequency {resonance.frequency:.6g} is "
                f"{abs(resonance.detuning):.2g} from a resonance."
            )
    return (
        f"The series stops shrinking after order {smallest}: that term has 2-norm "
        f"{norms[smallest]:.3g}, and order {last} has {norms[last]:.3g}. {cause} Check "
        f"the error bound, and try {option('order', 'auto')}, {folding} or shorter steps."
    )


def _warned(truncated: TruncatedSeries) -> Expansion:
    if message := convergence_trouble(truncated):
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return as_expansion(truncated)
