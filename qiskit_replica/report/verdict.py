"""The Trotter error in plain words, and what to do about it."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_replica._options import option, worded
from qiskit_replica.trotter.bounds.problem import Problem
from qiskit_replica.trotter.bounds.ramps import Ramp
from qiskit_replica.trotter.estimates.fidelity import Fidelity

# These numbers choose words. No figure depends on them.

_TELLING_BOUND = 1.0
"""A bound of 1 still allows a fidelity of a quarter, so from here on the fidelity leads."""

_NO_ERROR, _SMALL_ERROR = 1e-9, 0.01
"""Below the first an error is rounding. Below the second it is under any device's noise."""

_MOSTLY_BOUNDED = 2.0
"""A corrector is advised if the bounded part is this many times the growing one."""

_SCRAMBLED_LOSS = 0.2
"""A loss per qubit from which single qubits are visibly wrong. A random circuit has ln 4."""

_COARSE_SHARE = 0.2
"""A step whose error terms are this share of its Hamiltonian is no small step."""


def is_no_approximation(problem: Problem | Ramp, fidelity: Fidelity | str) -> bool:
    """Whether the circuit is far from its target because even one step is."""
    if problem.bounds.spectral < _TELLING_BOUND:
        return False
    if not isinstance(fidelity, str) and not _is_scrambled(fidelity):
        return False
    size = sum(step.reps * step.target.norm(2) for step in problem.steps)
    return problem.textbook.frobenius - problem.fixed > _COARSE_SHARE * size


def error_verdict(problem: Problem | Ramp, fidelity: Fidelity | str, estimate: float | None) -> str:
    """The best figure that there is for the Trotter error, and advice.

    Args:
        fidelity: The estimate, or why there is none.
        estimate: The spectral error itself, if the circuit is narrow enough for it.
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
    if is_no_approximation(problem, fidelity):
        sentences.append(
            "The circuit is no Trotter approximation of the target below: one step errs by much "
            f"of its own size. If it is meant as one, check the angles or give {option('target')}."
        )
    elif (bound if estimate is None else estimate) >= _SMALL_ERROR:
        sentences += [*_against_noise(fidelity), _advice(problem)]
    return " ".join(sentences)


def reading_verdict(notes: Sequence[str]) -> list[str]:
    """A warning if the reading is in doubt, which a note shows by saying how to overrule it."""
    overrulings = "target=", "preparation=", option("target"), option("preparation")
    if not any(overruling in note for note in notes for overruling in overrulings):
        return []
    return [
        "That is against an assumed Hamiltonian which may not be yours: check it, and the notes "
        "on the circuit, below."
    ]


def _is_scrambled(fidelity: Fidelity) -> bool:
    return fidelity.saturated or fidelity.loss_per_qubit >= _SCRAMBLED_LOSS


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


def _advice(problem: Problem | Ramp) -> str:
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
        return "The gates do not add up to the target: check their angles, signs and qubits."
    design = worded(python="design_circuit(circuit)", terminal="qiskit-replica design FILE")
    advice = f"{design} looks for less error with as many two-qubit gates."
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
