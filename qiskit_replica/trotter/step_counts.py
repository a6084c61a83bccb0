"""How many steps a tolerance takes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from qiskit.circuit.library import PauliEvolutionGate

from qiskit_replica._checks import positive_number
from qiskit_replica._display import counted
from qiskit_replica.exceptions import ConvergenceWarning, ReplicaError, SizeLimitError
from qiskit_replica.pauli.parameters import Values
from qiskit_replica.trotter.bounds.period_series import has_heavy_drift
from qiskit_replica.trotter.corrector import Correction, fit_correction
from qiskit_replica.trotter.formula_family import FormulaFamily
from qiskit_replica.trotter.search_budget import SearchBudget, WorkSpentError
from qiskit_replica.trotter.secants import fewest_passing

MAX_STEPS = 10**9
"""The most steps that are tried, which is far more than any circuit holds."""

_MAX_CUSTOM_STEPS = 10**4
"""The same for a custom synthesis, whose whole circuit is built and read for each count."""

_STEPS_PER_TURN = 4
"""With this many steps for each full turn of a qubit, no step is resonant, and the bound falls
steadily. Too few would let the search miss a smaller count, never certify a wrong one."""

_SCANNED_COUNTS = 64
"""The most step counts that are tried one by one where resonances can lie."""

_NEIGHBOURING_COUNTS = 3
"""So many counts just below the one found are tried there anyway, if a bound is cheap."""

_RESONANT_ERROR_SHARE = 0.01
"""A step that passes a resonance errs by more than this share of its kick, so counts with a larger
kick are not tried. A larger share saves time and may miss a count."""

_SEARCH_WORK, _USUAL_BOUNDS = 1.5e10, 4
"""What one call may spend for each 100 qubits, which takes a minute or a few. No formula is begun
unless the rest pays for so many bounds like the dearest so far."""

_EXACT_SEARCH_WORK, _COSTLY_RESOLUTION = 3e8, 0.02
"""After this work, about a second, a search settles for a count within this share of the fewest.
That takes two or three bounds, where the very fewest takes twice as many."""

_CORRECTED_POWER = 2
"""A corrector removes the first order, so Lie and Strang then both fall as the second."""

_GAIN_PER_ORDER = 10
"""Each order beyond the commutator bound's lowers the error by about this number, over the angle
that a step rotates a qubit by. It only chooses the first count to try."""

_SHORTEST_FIRST_STEP = 1000
"""The first count is at most this many times the first that is not resonant. With shorter steps
the bound may be mostly rounding, which predicts nothing."""


class Count(NamedTuple):
    """A certified count of steps, its bound, and whether the limit of work ended the search."""

    steps: int
    bound: float
    cut_short: bool = False


def step_search_budget(gate: PauliEvolutionGate, *, progress: bool | None) -> SearchBudget:
    """The budget of one call, for all the formulas that it tries on a gate."""
    if not isinstance(gate, PauliEvolutionGate):
        raise ReplicaError(
            f"Got a {type(gate).__name__}. Steps can be counted only for a "
            "PauliEvolutionGate(hamiltonian, time)."
        )
    return SearchBudget(_SEARCH_WORK * max(1.0, gate.num_qubits / 100), progress=progress)


class StepSearch:
    """The fewest steps of one formula that meet a tolerance, alone or with a corrector.

    Attributes:
        bound: That of ``trotter_error`` for a count of steps, not yet capped at 2.
        correction: The corrector for a count, worthwhile or not.
    """

    def __init__(self, family: FormulaFamily, tolerance: float, budget: SearchBudget) -> None:
        self.family, self._tolerance, self._budget = family, tolerance, budget
        single = family.single
        self._most = MAX_STEPS if single.target is None else _MAX_CUSTOM_STEPS
        # Below this count one step can turn a few qubits by 2 pi, and the bound has peaks.
        self._angle = single.reps * single.terms.merged().local_norm()
        smooth_from = math.ceil(_STEPS_PER_TURN * self._angle / math.pi)
        self._smooth_from = min(max(1, smooth_from), self._most // 2)
        self.bound, self.correction = cache(self._bound), cache(self._correction)

    @property
    def has_series(self) -> bool:
        """Whether the series fits well enough to beat the commutators, at the first guess."""
        start = self._first_guess(self.family.order)
        self.bound(start)
        problem = self.family.problem(start)
        return problem.is_exact or problem.uses_frame or problem.framed.series.obstacle != "size"

    def uncorrected(self) -> Count:
        """The fewest steps by the whole bound, or by the commutators if that takes too much."""
        order, cut_short = self.family.order, False
        try:
            self._budget.begin(f"Order {order}", trials=_USUAL_BOUNDS)
            if self.has_series:
                return self.fewest(self.bound, power=order, start=self._first_guess(order))
        except WorkSpentError:
            cut_short = True
        found = self.fewest(
            lambda steps: self.family.problem(steps).textbook.spectral,
            power=min(order, 2),
            start=self._first_guess(min(order, 2)),
        )
        return found._replace(cut_short=cut_short)

    def corrected(self, uncorrected: Count | None) -> Count | None:
        """The fewest steps with a corrector, unless it does not help.

        Raises:
            SizeLimitError: The work is spent, the series is too large, or no count passes.
        """
        self._budget.begin(f"Order {self.family.order}, corrected", trials=_USUAL_BOUNDS)
        if not self.has_series:
            raise SizeLimitError("not compared, as the series of a step is too large.")
        most, bound, _ = uncorrected or Count(self._most, math.inf)
        start = min(self._first_guess(_CORRECTED_POWER), most)
        if self.family.problem(start).is_exact:
            return None
        if not self.correction(start).is_worthwhile(bound * (most / start) ** self.family.order):
            return None

        def corrected_bound(steps: int) -> float:
            correction = self.correction(steps)
            return correction.bound if correction.layers else self.bound(steps)

        found = self.fewest(corrected_bound, power=_CORRECTED_POWER, start=start)
        return found if found.steps <= most and self.correction(found.steps).layers else None

    def fewest(self, bound: Callable[[int], float], *, power: float, start: int) -> Count:
        """The fewest steps for a bound like ``steps**-power``, or those found within the budget.

        Raises:
            WorkSpentError: ``bound`` raised it before any count had passed.
            SizeLimitError: No count passes.
        """
        tolerance, known, cut_short = self._tolerance, dict[int, float](), False
        if tolerance >= 2:
            return Count(1, bound(1))

        def noted(steps: int) -> float:
            known[steps] = bound(steps)
            return known[steps]

        is_costly = self._budget.spent > _EXACT_SEARCH_WORK
        try:
            found = fewest_passing(
                noted,
                tolerance,
                power=power,
                counts=range(1, self._most + 1),
                start=start,
                resolution=_COSTLY_RESOLUTION if is_costly else 0.0,
            )
            if found is None:
                raise SizeLimitError(
                    f"No step count up to {self._most:,} is certified for tolerance {tolerance:g}: "
                    f"the best bound is {min(known.values()):.2g}. Raise the tolerance."
                )
            for steps in self._counts_in_dips(found, 0 if is_costly else _NEIGHBOURING_COUNTS):
                if noted(steps) <= tolerance:
                    break
        except WorkSpentError:
            if min(known.values(), default=math.inf) > tolerance:
                raise
            cut_short = True
        steps = min(count for count in known if known[count] <= tolerance)
        return Count(steps, known[steps], cut_short)

    def _first_guess(self, power: int) -> int:
        """A count near the fewest for a bound like ``steps**-power``, from the commutators."""
        commutators, reps = self.family.commutators, self.family.single.reps
        first, second = commutators.first.spectral, commutators.second.spectral
        known_power, known = (1, first) if math.isinf(second) else (2, second)
        size = reps * known * (self._angle / _GAIN_PER_ORDER) ** (power - known_power)
        guess = (size / self._tolerance) ** (1 / power)
        guess = min(guess, _SHORTEST_FIRST_STEP * self._smooth_from)
        return min(max(math.ceil(guess), 2 * self._smooth_from), self._most)

    def _counts_in_dips(self, steps: int, neighbours: int) -> range:
        """The counts below one that passes which may pass too, as the bound dips between peaks."""
        single, lowest = self.family.single, steps - neighbours
        # Only under a heavy drift can a step pass a resonance and still have a weak kick.
        if has_heavy_drift(single):
            _, kick = single.sizes
            lowest = min(lowest, math.ceil(_RESONANT_ERROR_SHARE * kick.norm(2) / self._tolerance))
        lowest = max(lowest, 1, int(single.kick_strength / math.pi))
        return range(lowest, min(steps, self._smooth_from, lowest + _SCANNED_COUNTS))

    def _bound(self, steps: int) -> float:
        self._budget.begin(f"Order {self.family.order}, {counted(steps, 'step')}")
        problem = self.family.problem(steps)
        if not problem.is_exact:
            self._budget.spend(problem.framed.work)
        return problem.bounds.spectral

    def _correction(self, steps: int) -> Correction:
        self._budget.begin(f"Order {self.family.order}, corrected, {counted(steps, 'step')}")
        correction = fit_correction(self.family.problem(steps))
        self._budget.spend(correction.work)
        return correction


def steps_needed(
    gate: PauliEvolutionGate,
    tolerance: float,
    *,
    parameters: Values | None = None,
    progress: bool | None = None,
) -> int:
    r"""The fewest steps of the gate's formula whose ``trotter_error`` bound meets a tolerance.

    That is the least :math:`n` with a certified :math:`\|U(t/n)^n - e^{-itH}\| \le \epsilon`.
    The gate's own ``reps`` is ignored. The count is itself certified; near a resonance a larger
    one need not be. Where the search takes seconds, the count may be up to 2% above the fewest.

    Args:
        gate: The evolution, whose ``synthesis`` is ``LieTrotter`` or ``SuzukiTrotter``.
        tolerance: :math:`\epsilon`, the error allowed in the spectral norm.
        parameters: Numbers for the parameters of the gate's time, by name or by ``Parameter``.
        progress: Whether to show progress on stderr; by default only if that is a terminal.

    Returns:
        The number of steps, to be used as the ``reps`` of the synthesis.

    Raises:
        ReplicaError: The gate has another synthesis, one that does not converge to it or an
            unbound parameter, or the tolerance is not positive.
        SizeLimitError: No count up to :math:`10^9` is certified, or up to :math:`10^4` with a
            custom ``atomic_evolution``.

    Warns:
        ConvergenceWarning: The search reached its limit of work. The count is certified, but a
            smaller one may be too.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> from qiskit.synthesis import SuzukiTrotter
    >>> gate = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), 1.0, synthesis=SuzukiTrotter(2))
    >>> steps_needed(gate, 1e-3)
    19
    """
    tolerance = positive_number("tolerance", tolerance)
    with step_search_budget(gate, progress=progress) as budget:
        search = StepSearch(FormulaFamily(gate, parameters), tolerance, budget)
        try:
            found = search.uncorrected()
        except SizeLimitError as error:
            # Only here is the order the caller's to choose: the comparison tries each.
            raise SizeLimitError(f"{error} A formula of higher order may also do.") from None
    if found.cut_short:
        warnings.warn(
            f"The search reached its limit of work at {counted(found.steps, 'step')}. That count "
            "is certified, and trotter_error can show whether a smaller one is too.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return found.steps
