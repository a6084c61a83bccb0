"""Repeats between a change of frame and its inverse, as in a corrected circuit."""

from __future__ import annotations

from dataclasses import replace

from qiskit_replica.circuits.product import Factor, Product, Term
from qiskit_replica.circuits.repeats import repeated_factors


def conjugated_repeats(product: Product) -> Product:
    """Write ``V^-1 U^n V`` as ``(V^-1 U V)^n``, so that one period is expanded and not ``n``."""
    factors, depth = product.factors, 0
    while 2 * depth + 2 < len(factors) and factors[depth] == inverse(factors[-1 - depth]):
        depth += 1
    if depth == 0:
        return product
    period, reps, rounding = repeated_factors(factors[depth:-depth])
    return replace(
        product,
        factors=(*factors[:depth], *period, *factors[-depth:]),
        reps=product.reps * reps,
        rounding=product.rounding + product.reps * rounding,
    )


def inverse(factor: Factor) -> Factor:
    """The exponential with its angles negated."""
    return tuple(Term(pauli, -angle) for pauli, angle in factor)
