"""A circuit's rotations beside the target that a user has given."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

from qiskit_replica.circuits.reading.primitives import ANGLE_NOISE, wrap
from qiskit_replica.pauli.product import Product, Term
from qiskit_replica.pauli.terms import Terms

# Angles add up to a target if they are within this share of it, as those of a rounded file are.
_FOLLOWING = 1e-4


def distance(product: Product, target: Terms | None) -> float:
    """How far the angles are from a target's, as a share of it. It is 0 if they add up to it.

    The identity and full turns do not count.
    """
    if target is None:
        return 0.0
    wanted = target.take(target.lengths > 0)
    gap = with_turns_of(product, target).generator().minus(target)
    share = gap.take(gap.lengths > 0).norm() / max(wanted.norm(), ANGLE_NOISE)
    return 0.0 if share < _FOLLOWING else share


def with_turns_of(product: Product, target: Terms | None) -> Product:
    """The same unitary, with the full turns in its angles that bring it nearest to a target."""
    if target is None or product.target is not None:
        return product
    counts = Counter(pauli for pauli, _ in product.terms)
    gaps = dict(target.minus(product.generator()).pairs())
    factors, added = [], 0
    for factor in product.factors:
        pauli, angle = factor[0]
        gap = gaps.get(pauli, 0.0) / (counts[pauli] * product.reps)
        turns = round(gap / math.pi) if len(factor) == 1 else 0
        factors.append((Term(pauli, angle + turns * math.pi),) if turns else factor)
        added += abs(turns) * product.reps
    if not added:
        return product
    identity_angle = product.identity_angle
    return replace(
        product,
        factors=tuple(factors),
        identity_angle=wrap(identity_angle + math.pi) if added % 2 else identity_angle,
        rounding=product.rounding + 4 * added * math.ulp(math.pi),
    )
