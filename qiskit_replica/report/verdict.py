"""The Trotter error in plain words, and what to do about it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qiskit_replica._options import option, worded
from qiskit_replica.circuits.periods.experiment import Experiment
from qiskit_replica.report.simulated import fidelity_or_reason
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.error import TrotterError
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.fidelity import Fidelity
from qiskit_replica.trotter.estimates.initial_states import entangling_gate

# These numbers choose words. No figure depends on them.

_TELLING_BOUND = 1.0
"""A bound of 1 still allows a fidelity of a quarter, so from here on the fidelity leads."""

_NO_ERROR, _SMALL_ERROR = 1e-9, 0.01
"""Below the first an error is rounding. Below the second it is under any device's noise."""

_MOSTLY_BOUNDED = 2.0
"""A corrector is advised if the bounded part is this many times the growing one."""

_HARMED_LOSS, _SCRAMBLED_LOSS = 0.08, 0.2
"""Losses per qubit from which qubits are off, and visibly wrong. A random circuit has ln 4."""

_SLIGHT_SHARE, _COARSE_SHARE, _GROSS_SHARE = 0.1, 0.2, 0.45
"""A step's error terms as a share of its Hamiltonian. It approximates nothing past the first if it
is strongly kicked, past the second if it scrambles the qubits, past the last if it harms them."""

_STRONG_ANGLE = 0.7
"""A term that turns by this much in a step is nearly a Clifford gate, or more."""

_NO_APPROXIMATION = (
    "The circuit is no Trotter approximation of the target below: its steps are too large."
)


def is_no_approximation(trotter: TrotterError) -> bool:
    """Whether the circuit is far from its target because even one step is.

    Clear cases do without the fidelity, which takes seconds.
    """
    problem = trotter._problem
    size = sum(step.reps * step.target.norm(2) for step in problem.steps)
    error = problem.textbook.frobenius - problem.fixed
    if error <= _SLIGHT_SHARE * size or problem.textbook.spectral < _TELLING_BOUND:
        return False
    # Fitted gates are no small steps, but need not be far from the target that they were made for.
    if Dynamics(problem.steps).is_tuned and not _is_scrambled(trotter):
        return False
    if any(map(_is_strongly_kicked, problem.steps)):
        return True
    if error <= _COARSE_SHARE * size or problem.bounds.spectral < _TELLING_BOUND:
        return False
    return _is_scrambled(trotter, _HARMED_LOSS if error > _GROSS_SHARE * size else _SCRAMBLED_LOSS)


def _is_scrambled(trotter: TrotterError, least: float = _SCRAMBLED_LOSS) -> bool:
    found = fidelity_or_reason(trotter)
    return isinstance(found, str) or found.saturated or found.loss_per_qubit >= least


def _is_strongly_kicked(step: Problem) -> bool:
    """Whether most fields, or most couplings, are large. An impurity is not enough."""
    sizes, is_field = np.abs(step.target.coefficients), step.target.lengths == 1
    return any(
        2 * (sizes[kind] >= _STRONG_ANGLE).sum() > kind.sum() for kind in (is_field, ~is_field)
    )


def has_product_state(experiment: Experiment) -> bool:
    """Whether it is a whole experiment, and starts from a product state that is known."""
    preparation = experiment.preparation
    is_whole = bool(len(preparation) or experiment.measurements)
    return is_whole and not preparation.parameters and entangling_gate(preparation) is None


def doubt_verdict(doubts: Sequence[str], *, approximates: bool) -> list[str]:
    """Why the reading is not trusted, and the way out. It gives no figure and no other advice."""
    return [
        "This reading of the circuit cannot be trusted, and nor can the errors below.",
        *doubts,
        *([] if approximates else [_NO_APPROXIMATION]),
    ]


def error_verdict(
    problem: Problem | Ramp,
    fidelity: Fidelity | str,
    estimate: float | None,
    *,
    approximates: bool,
    has_state: bool,
) -> str:
    """The best figure that there is for the Trotter error, and advice.

    Args:
        fidelity: The estimate, or why there is none.
        estimate: The spectral error itself, if the circuit is narrow enough for it.
        approximates: Whether it is a Trotter approximation at all.
        has_state: Whether a design can be fitted to its own state.
    """
    bound = problem.bounds.spectral
    if problem.is_exact and bound < _NO_ERROR:
        return "All rotations of a step commute, so the Trotter error is 0."
    if bound < _TELLING_BOUND:
        about = "" if estimate is None else f", and about {estimate:.3g}"
        sentences = [f"The Trotter error is at most {bound:.3g}{about}."]
    else:
        sentences = [_fidelity_sentence(problem, fidelity)]
    if isinstance(problem, Ramp):
        sentences.append("The steps are unequal, and the target is the product of their targets.")
    if not approximates:
        way_out = f"If it is meant as one, check the angles or give {option('target')}."
        sentences += [_NO_APPROXIMATION, way_out]
    elif _best_error(bound, estimate, fidelity) >= _SMALL_ERROR:
        sentences += [*_against_noise(fidelity), _advice(problem, has_state=has_state)]
    return " ".join(sentences)


def _best_error(bound: float, estimate: float | None, fidelity: Fidelity | str) -> float:
    """The estimate, the bound, or where that says nothing, the most that a state seems to err."""
    if estimate is not None:
        return estimate
    if bound < _TELLING_BOUND or isinstance(fidelity, str):
        return bound
    return math.sqrt(fidelity.loss + fidelity.loss_uncertainty)


def _fidelity_sentence(problem: Problem | Ramp, fidelity: Fidelity | str) -> str:
    if isinstance(fidelity, str):
        per_qubit = problem.bounds.spectral / problem.num_qubits
        return (
            f"The Trotter bound comes to {per_qubit:.2g} per qubit, which is too much for the "
            "whole state, and the fidelity is out of reach."
        )
    if fidelity.saturated:
        return f"The fidelity with the target is estimated at {fidelity.value:.2g} at most."
    if fidelity.exact:
        return f"The fidelity with the target is {fidelity.value:.3g}."
    if fidelity.uncertainty < fidelity.value:
        spread = f" +/- {fidelity.uncertainty:.1g}"
    else:
        spread = f" and may be up to {fidelity.value + fidelity.uncertainty:.2g}"
    return (
        f"The fidelity with the target is estimated at {fidelity.value:.3g}{spread}. The loss is "
        f"{fidelity.loss_per_qubit:.2g} per qubit."
    )


def _against_noise(fidelity: Fidelity | str) -> list[str]:
    if isinstance(fidelity, str) or not fidelity.equivalent_gate_error:
        return []
    size = f"{'at least ' if fidelity.saturated else ''}{fidelity.equivalent_gate_error:.2g}"
    return [
        f"An error of {size} in each two-qubit gate would do the same harm: with better gates the "
        "Trotter error limits the experiment, and with worse ones noise does."
    ]


def _advice(problem: Problem | Ramp, *, has_state: bool) -> str:
    if problem.phase_error > problem.bounds.spectral / 2:
        return (
            f"Most of the bound is a global phase: add the identity's term to {option('target')}."
        )
    if isinstance(problem, Ramp):
        return worded(
            python="More and shorter steps lower it; trotter_error takes a list of them.",
            terminal="More and shorter steps lower it.",
        )
    if problem.reps * problem.gap.norm() > problem.bounds.spectral / 2:
        return (
            "The gates do not add up to the target: unless they were fitted, see where they differ."
        )
    design = worded(python="design_circuit(circuit)", terminal="qiskit-replica design FILE")
    advice = f"{design} looks for less error with as many two-qubit gates."
    if has_state:
        advice += f" With {option('state', 'preparation')} it fits this experiment's own state."
    if problem.bounded_part > _MOSTLY_BOUNDED * (problem.bounds.spectral - problem.bounded_part):
        corrector = worded(
            python="corrected_circuit(report.error.kicked)",
            terminal="corrected_circuit, in Python,",
        )
        return (
            f"{advice} Most of the bound does not grow with time, so the extra gates of "
            f"{corrector} can remove it."
        )
    return advice
