"""The change of frame that takes one period's Hamiltonian ``Z`` closest to its target ``T``.

For any Hermitian ``S``, with ``rho = exp(iS/2) Z exp(-iS/2) - exp(-iS/2) T exp(iS/2)``,

    ||exp(-i n Z) - exp(-i n T)|| <= (width of the spectrum of S) + n ||rho||.

Sharing the rotation between ``Z`` and ``T`` makes ``rho = Z - T + i [S, (Z + T) / 2]`` up to third
order, so a good ``S`` solves a linear least-squares problem. How good it is does not affect the
rigour, since ``rho`` is then computed with its remainders.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qiskit_replica.algebra.interface import Bracket, Norms
from qiskit_replica.algebra.sparse import PauliAlgebra
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array, distinct
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.norms import spectral_bound, spectrum_bounds
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.pauli.threads import serial_blas
from qiskit_replica.trotter.bounds.conjugation import frame_residual, smallest_within

# The numbers below steer the fit alone. A poor choice costs time or tightness, never rigour.

_FIT_PAIRS = 1_500_000
"""The most pairs of strings in the least-squares matrix, for each 100 qubits."""

_FIT_WORK = 1e9
"""The pairs of strings that the search for new strings may look at. The fits so far then stand."""

_FRAME_ROUNDS = (6, 12, 24)
"""The strings that each round adds for a bound, in multiples of the target's. They cost no gate."""

_FRAME_SLACK = 0.02
"""The share of the bound that is given up for a shorter ``S``, which is quicker to conjugate by."""

_REMAINDER_SHARE = 0.003
"""The share of the bound that each of the two Taylor series may leave out."""

_SPARE_STRINGS = 4
"""Added to the target's count of strings, so that a very short target still gets room."""

_ROUND_PROGRESS = 0.9
"""A round that leaves more than this share of the cost is the last, as the next would be dearer."""

_MEAN_PER_STRING, _MEAN_SPARE, _MEAN_PER_QUBIT = 8, 64, 40
"""The fit sees only the largest strings of ``(Z + T) / 2``: so many for each of the target's and
some to spare, but at most so many for each qubit beyond the target's. The rest barely moves it."""

_REWEIGHTINGS = 3
"""The least-squares solves of one fit, each weighted by the one before. More gain little."""

_SOLVER_TOLERANCE, _SOLVER_ITERATIONS = 1e-7, 80
"""When conjugate gradients stop. What they leave undone stays in ``rho``."""

_UNFITTABLE_ERROR = 1e-100
"""Below this, the squares of the fit would underflow, and rounding is the larger error anyway."""

_WORK_PER_TARGET_STRING, _WORK_PER_STRING = 1e6, 2e3
"""A fit grows with the target, and the conjugations and norms with ``Z``. If these numbers are
off, a search reaches its limit of work sooner or later."""


@dataclass(frozen=True)
class Frame:
    """A frame ``S`` and its two parts of the bound.

    Attributes:
        generator: ``S``.
        residual: ``rho``, as far as it was computed.
        bounded: The part that does not depend on the number of periods.
        per_period: A bound on ``rho``, with all remainders.
    """

    generator: Terms
    residual: Terms
    bounded: Norms
    per_period: Norms

    def total(self, reps: int) -> Norms:
        """The bound after some periods."""
        return Norms(*(b + reps * p for b, p in zip(self.bounded, self.per_period, strict=True)))


class Fit(NamedTuple):
    """An ``S``, the 1-norm of its linear ``rho``, and ``price ||S|| + ||rho||`` in 1-norms."""

    generator: Terms
    residual_norm: float
    cost: float


def best_frame(hamiltonian: Terms, target: Terms, reps: int) -> Frame:
    """The better of a fitted frame and none."""
    return frame_of_fit(best_fit(hamiltonian, target, reps), hamiltonian, target, reps)


def best_fit(hamiltonian: Terms, target: Terms, reps: int) -> Fit:
    """The ``S`` that promises the smallest bound after some periods."""
    fits = fit_frames(hamiltonian, target, price=2 / reps, rounds=_FRAME_ROUNDS, slack=_FRAME_SLACK)
    return min(fits, key=lambda fit: fit.cost)


def frame_of_fit(fit: Fit, hamiltonian: Terms, target: Terms, reps: int) -> Frame:
    """The better of a fit's frame and none. The fit may be that of another ``Z``."""
    generator, allowance = fit.generator, _REMAINDER_SHARE * fit.cost
    if not len(generator):
        return no_frame(hamiltonian, target)
    fitted = _bounded_frame(generator, *frame_residual(hamiltonian, target, generator, allowance))
    # The Frobenius norm is below the spectral one, so it shows when there is no contest.
    if reps * hamiltonian.minus(target).norm(2) >= fitted.total(reps).spectral:
        return fitted
    return min(fitted, no_frame(hamiltonian, target), key=lambda frame: frame.total(reps).spectral)


def no_frame(hamiltonian: Terms, target: Terms) -> Frame:
    """The frame ``S = 0``."""
    return _bounded_frame(Terms.join(target.num_qubits, []), hamiltonian.minus(target), 0.0)


def frame_work(hamiltonian: Terms, target: Terms) -> float:
    """About what ``best_frame`` costs, in the units of ``Budget``."""
    return _WORK_PER_TARGET_STRING * len(target) + _WORK_PER_STRING * len(hamiltonian)


def fit_frames(
    hamiltonian: Terms, target: Terms, *, price: float, rounds: Sequence[int], slack: float
) -> list[Fit]:
    """Frames on more and more strings, from none, while that lowers ``price ||S|| + ||rho||``.

    The fit may use the target's strings, and those along which the residual falls fastest.

    Args:
        hamiltonian: ``Z``.
        target: ``T``.
        price: What ``||S||`` costs beside ``||rho||``, which is paid in every period.
        rounds: How many strings each round adds, in multiples of the target's.
        slack: The share of the cost that may be given up for fewer strings.
    """
    width, error = target.num_qubits, hamiltonian.minus(target)
    mean = Terms.join(width, [hamiltonian, target]).merged().scaled(0.5)
    most = min(_MEAN_PER_STRING * len(target) + _MEAN_SPARE, len(target) + _MEAN_PER_QUBIT * width)
    mean = mean.largest(most)
    algebra = PauliAlgebra(width, budget=Budget(work=_FIT_WORK))
    packed, per_qubit = algebra.embed(mean), np.bincount(mean.qubits, minlength=width)
    basis, residual = target, error
    fits = [Fit(Terms.join(width, []), error.norm(), error.norm())]
    with suppress(SizeLimitError):
        for size in np.multiply(rounds, len(target) + _SPARE_STRINGS):
            gradient = algebra.add(
                [Bracket(packed, algebra.embed(residual.largest(2 * size)))]
            ).terms()
            gradient = gradient.take(~np.isin(gradient.fingerprints, basis.fingerprints))
            basis = Terms.join(width, [basis, gradient.largest(size)])
            overlaps = np.bincount(basis.rows, per_qubit[basis.qubits], len(basis))
            pairs = np.minimum(overlaps, len(mean))
            affordable = np.cumsum(pairs) <= _FIT_PAIRS * max(1, width / 100)
            basis = basis.take(affordable)
            fit = _least_squares(basis, mean, error, price=price, slack=slack)
            stalled = len(fits) > 1 and fit.cost > _ROUND_PROGRESS * fits[-1].cost
            fits.append(fit)
            if stalled or not affordable.all():
                break
            change = algebra.add([Bracket(algebra.embed(fit.generator), packed)]).terms()
            residual = Terms.join(width, [error, change]).merged()
    return fits


@serial_blas()
def _least_squares(basis: Terms, mean: Terms, error: Terms, *, price: float, slack: float) -> Fit:
    """The ``S`` on the basis that makes ``price ||S|| + ||error + i [S, mean]||`` small."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator, cg

    if error.norm() < _UNFITTABLE_ERROR or not len(basis):
        return Fit(basis.take(np.arange(0)), error.norm(), error.norm())
    pairs = basis.product_powers(mean).tocoo()
    products = basis.fingerprints[pairs.row] ^ mean.fingerprints[pairs.col]
    _, rows = distinct(np.concatenate([products, error.fingerprints]))
    # i [P, Q] = 2 i**(p + 1) R, and the units make the largest entries 1.
    unit, error_unit = 2 * np.abs(mean.coefficients).max(), error.norm()
    entries = 2 * (pairs.data - 2) * mean.coefficients[pairs.col] / unit
    # Short indices make the many products with this matrix quicker.
    places = rows[: len(products)].astype(np.int32), pairs.row.astype(np.int32)
    matrix = csr_array((entries, places), (rows.max() + 1, len(basis)))
    offset = np.bincount(rows[len(products) :], error.coefficients / error_unit, matrix.shape[0])
    # Most strings come from one pair alone, and their rows add only to the normal diagonal.
    is_shared = np.diff(matrix.indptr) > 1
    shared, diagonal = matrix[is_shared], matrix[~is_shared].power(2).sum(axis=0)
    transpose, unit_price, slope = shared.T.tocsr(), price / unit, matrix.T @ offset
    solution, damping = np.zeros(len(basis)), unit_price**2
    for _ in range(_REWEIGHTINGS):
        normal = LinearOperator(
            (len(basis),) * 2,
            lambda v, d=diagonal + damping: transpose @ (shared @ v) + d * v,
            dtype=float,
        )
        solution, _ = cg(
            normal,
            -slope,
            solution,
            rtol=_SOLVER_TOLERANCE,
            maxiter=_SOLVER_ITERATIONS,
        )
        residual = matrix @ solution + offset
        if not (solution.any() and residual.any()):
            break
        # Reweighting turns the sum of squares into the sum of norms.
        damping = unit_price * _inverse_size(solution) / _inverse_size(residual)
    effects = np.abs(solution) * abs(matrix).sum(axis=0)
    cost = unit_price * np.abs(solution).sum() + np.abs(residual).sum()
    solution[smallest_within(effects, slack * cost)] = 0
    generator = replace(basis, coefficients=solution * error_unit / unit).take(solution != 0)
    residual_norm = float(np.abs(matrix @ solution + offset).sum() * error_unit)
    return Fit(generator, residual_norm, price * generator.norm() + residual_norm)


def _bounded_frame(generator: Terms, residual: Terms, lost: float) -> Frame:
    low, high = spectrum_bounds(generator)
    per_period = Norms(spectral_bound(residual) + lost, residual.norm(2) + lost)
    return Frame(generator, residual, Norms(high - low, 2 * generator.norm(2)), per_period)


def _inverse_size(vector: Array) -> float:
    """The weight that turns the sum of a vector's squares into its 1-norm."""
    return float(np.abs(vector).sum() / np.square(vector).sum())
