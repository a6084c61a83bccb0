"""Exact repeats, wire by wire: gates on disjoint wires may come in any order."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from qiskit_replica.circuits.reading.primitives import ANGLE_NOISE
from qiskit_replica.pauli.product import Factor, Pauli, Product, Term


def divisors(number: int) -> list[int]:
    """The divisors of a positive number, rising.

    >>> divisors(12)
    [1, 2, 3, 4, 6, 12]
    """
    small = [k for k in range(1, math.isqrt(number) + 1) if number % k == 0]
    return sorted({*small, *(number // k for k in small)})


def exact_repeats(tokens: Sequence[Hashable], wires: Sequence[Iterable[int]]) -> int:
    """How many times a sequence repeats. ``tokens[k]`` names gate ``k`` together with its wires.

    >>> exact_repeats("abba", [[0], [1], [1], [0]])
    2
    """
    reps = math.gcd(*Counter(tokens).values())
    if reps <= 1:
        return 1
    if tokens[len(tokens) // reps :] == tokens[: -len(tokens) // reps]:
        return reps
    lines = defaultdict(list)
    for token, touched in zip(tokens, wires, strict=True):
        for wire in touched:
            lines[wire].append(token)
    for line in lines.values():
        reps = next(
            count
            for count in reversed(divisors(reps))
            if line[: len(line) // count] * count == line
        )
    return reps


def first_period(tokens: Sequence[Hashable], reps: int) -> list[int]:
    """The positions of the first of ``reps`` exact repeats.

    >>> first_period("aabb", 2)
    [0, 2]
    """
    left = {token: count // reps for token, count in Counter(tokens).items()}
    positions: list[int] = []
    length = len(tokens) // reps
    for position, token in enumerate(tokens):
        if len(positions) == length:
            break
        if left[token]:
            left[token] -= 1
            positions.append(position)
    return positions


def repeated_factors(factors: Sequence[Factor]) -> tuple[tuple[Factor, ...], int, float]:
    """One period of the factors, the number of periods, and the rounding between periods.

    >>> repeated_factors([(Term(((0, "X"),), 0.1),)] * 3)
    (((Term(pauli=((0, 'X'),), angle=0.1),),), 3, 0.0)
    """
    # Sorting brings together the factors whose angles differ by rounding only.
    shapes: defaultdict[tuple[Pauli, ...], list[Factor]] = defaultdict(list)
    for factor in set(factors):
        shapes[tuple(pauli for pauli, _ in factor)].append(factor)
    models: list[Factor] = []
    numbers: dict[Factor, int] = {}
    for alike in shapes.values():
        for position, factor in enumerate(sorted(alike)):
            size = sum(abs(angle) for _, angle in factor)
            if not position or _distance(factor, models[-1]) > min(ANGLE_NOISE, 1e-6 * size):
                models.append(factor)
            numbers[factor] = len(models) - 1
    tokens = [numbers[factor] for factor in factors]
    supports = [{qubit for pauli, _ in model for qubit, _ in pauli} for model in models]
    reps = exact_repeats(tokens, [supports[token] for token in tokens])
    if reps == 1:
        return tuple(factors), 1, 0.0
    rounding = sum(_distance(factor, models[numbers[factor]]) for factor in factors)
    return tuple(models[tokens[k]] for k in first_period(tokens, reps)), reps, rounding


def _distance(first: Factor, second: Factor) -> float:
    return sum(abs(a.angle - b.angle) for a, b in zip(first, second, strict=True))


def conjugated_repeats(product: Product) -> Product:
    """Write ``V^-1 U^n V`` as ``(V^-1 U V)^n``, so that one period is expanded and not ``n``."""
    factors = product.factors
    wires = [{qubit for pauli, _ in factor for qubit, _ in pauli} for factor in factors]
    queues: defaultdict[int, deque[int]] = defaultdict(deque)
    for position, qubits in enumerate(wires):
        for qubit in qubits:
            queues[qubit].append(position)
    frame, peeled, waiting = [], set(), list(queues)
    while waiting:
        if len(queue := queues[waiting.pop()]) < 2:
            continue
        first, last = queue[0], queue[-1]
        if factors[first] == _inverse(factors[last]) and all(
            (queues[qubit][0], queues[qubit][-1]) == (first, last) for qubit in wires[first]
        ):
            frame.append(factors[first])
            peeled |= {first, last}
            for qubit in wires[first]:
                queues[qubit].popleft()
                queues[qubit].pop()
            waiting += wires[first]
    if not frame or len(peeled) == len(factors):
        return product
    period, reps, rounding = repeated_factors([f for k, f in enumerate(factors) if k not in peeled])
    if reps == 1:
        return product
    return replace(
        product,
        factors=(*frame, *period, *map(_inverse, reversed(frame))),
        reps=product.reps * reps,
        rounding=product.rounding + product.reps * rounding,
    )


def _inverse(factor: Factor) -> Factor:
    return tuple(Term(pauli, -angle) for pauli, angle in factor)
