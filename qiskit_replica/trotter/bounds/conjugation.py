"""An operator in another frame, with a bound on what its Taylor series leaves out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qiskit_replica.algebra.interface import Bracket, Scaled
from qiskit_replica.algebra.packed.sums import PauliSum
from qiskit_replica.algebra.sparse import PauliAlgebra
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.pauli.budget import Budget
from qiskit_replica.pauli.terms import Terms

_CONJUGATION_WORK = 1e9
"""The pairs of strings that one conjugation may look at. What does not fit joins the remainder."""

_TAYLOR_ORDERS = 16
"""The order at which all that is left joins the remainder. A useful ``S`` needs far fewer."""

_SHARE_PER_ORDER = 0.25
"""The share of the allowance that one order may leave out, since about four orders matter."""


def taylor_conjugate(
    operator: Terms, generator: Terms, allowance: float, *, effort: float = 1.0
) -> tuple[Terms, float]:
    """``exp(iS) A exp(-iS)`` by its Taylor series, and a bound on all that is left out.

    A string is followed to the next order only if it matters. If not, all that would come of it
    is at most the next commutator, because conjugation keeps norms.

    Args:
        operator: ``A``.
        generator: ``S``.
        allowance: About how much may be left out. The returned bound is what was.
        effort: A factor on what it may cost.
    """
    algebra = PauliAlgebra(operator.num_qubits, budget=Budget(work=effort * _CONJUGATION_WORK))
    packed = algebra.embed(generator)
    parts, lost = [algebra.embed(operator)], 0.0
    for order in range(1, _TAYLOR_ORDERS + 1):
        term = parts[-1].terms()
        # Only the strings of S that share a qubit with a string can fail to commute with it.
        overlapping = np.minimum(
            np.bincount(term.rows, packed.weights[term.qubits], len(term)), generator.norm()
        )
        remainders = 2 * np.abs(term.coefficients) * overlapping / order
        left_out = smallest_within(
            remainders, _SHARE_PER_ORDER * allowance if order < _TAYLOR_ORDERS else np.inf
        )
        try:
            following = algebra.add([Bracket(packed, _rows(parts[-1], ~left_out), 1 / order)])
        except SizeLimitError:
            lost += remainders.sum()
            break
        lost += remainders[left_out].sum() + following.error
        if not len(following):
            break
        parts.append(following)
    with algebra.budget.allowing(np.inf):
        total = algebra.add([Scaled(part) for part in parts])
    return total.terms(), float(lost + total.error)


def frame_residual(
    hamiltonian: Terms, target: Terms, generator: Terms, allowance: float, *, effort: float = 1.0
) -> tuple[Terms, float]:
    """``exp(iS/2) Z exp(-iS/2) - exp(-iS/2) T exp(iS/2)``, and what its two series leave out."""
    forward, lost = taylor_conjugate(hamiltonian, generator.scaled(0.5), allowance, effort=effort)
    backward, also_lost = taylor_conjugate(target, generator.scaled(-0.5), allowance, effort=effort)
    return forward.minus(backward), lost + also_lost


def _rows(operator: PauliSum, mask: Array) -> PauliSum:
    """Some strings of a packed sum, which stay in the order of their sectors."""
    return replace(
        operator,
        words=operator.words[mask],
        fingerprints=operator.fingerprints[mask],
        sectors=operator.sectors[mask],
        values=operator.values[mask],
    )


def smallest_within(sizes: Array, allowance: float) -> Array:
    """A mask of the smallest entries, as many as add up to the allowance."""
    order, mask = np.argsort(sizes), np.zeros(len(sizes), dtype=bool)
    mask[order[np.cumsum(sizes[order]) <= allowance]] = True
    return mask
