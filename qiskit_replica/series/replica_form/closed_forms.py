"""Closed forms of the replica sums, and of the kicked Ising chain's Floquet Hamiltonian."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from math import factorial, gcd, lcm
from types import MappingProxyType
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from qiskit_replica._checks import whole_number
from qiskit_replica._extras import import_extra
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.series.replica_form.exact_sums import Basis, basis_function, exact_sums
from qiskit_replica.series.replica_form.nested_commutators import (
    Commutators,
    StringSum,
    add_to,
    split_by_frequency,
    string_bracket,
    swapped,
)
from qiskit_replica.series.replica_form.nested_sums import checked_word, run_totals

if TYPE_CHECKING:
    from sympy import Expr

MAX_FORMULA_HARMONICS = 8
"""The longest word that gets a formula. The formula and the work grow steeply with the length."""

MAX_FORMULA_TOTAL = 12
"""The largest total of a run of harmonics, which is the degree of the polynomials to factor."""

_ChainKey = tuple[int, int, int, int]
"""``(x, z, a, b)`` for ``cos(theta)^a sin(theta)^b X^x Z^z``, with ``b`` either 0 or 1."""

_BOND: StringSum = {(0, 0b11, 0, 0): Fraction(1)}
_FIELD: StringSum = {(1, 0, 1, 0): Fraction(1), (0, 1, 0, 1): Fraction(1)}


class _IsingKick(NamedTuple):
    drift: StringSum
    kick: StringSum
    coupling: str
    frequency: int  # in units of the coupling
    last_order: int


_ISING_KICKS = {
    "field": _IsingKick(_BOND, _FIELD, "J", frequency=4, last_order=8),
    "interaction": _IsingKick(_FIELD, _BOND, "h", frequency=2, last_order=4),
}


def replica_sum_formula(harmonics: Iterable[int]) -> Expr:
    r"""The replica sum :math:`R_{x_1 \dots x_r}` at frequency :math:`4J`, as a SymPy expression.

    .. math:: R = A(\cot 2J) + J \, B(\cot 2J)

    The rational functions :math:`A` and :math:`B` are in partial fractions, so each pole shows
    with its order. The variable is ``sympy.Symbol("J")``. The formula cancels at small :math:`J`:
    for numbers use :func:`~qiskit_replica.series.replica_form.replica_sums.replica_sum`.

    Args:
        harmonics: The integers :math:`x_1, \dots, x_r`, the innermost first.

    Returns:
        :math:`R` as an expression in :math:`J`.

    Raises:
        SizeLimitError: There are more than 8 harmonics, or a run of them adds up to over 12.
        ImportError: SymPy is not installed.

    Example:
        >>> from qiskit_replica.series.replica_form.closed_forms import replica_sum_formula
        >>> replica_sum_formula((1,))
        2*J*cot(2*J) - 2*I*J
    """
    word = checked_word(harmonics)
    if len(word) > MAX_FORMULA_HARMONICS or max([0, *run_totals([word])]) > MAX_FORMULA_TOTAL:
        raise SizeLimitError(
            f"The formula for {word} is too long: the limits are {MAX_FORMULA_HARMONICS} "
            f"harmonics, and {MAX_FORMULA_TOTAL} for the sum of neighbouring ones. "
            "Use replica_sum() for its value."
        )
    sympy = import_extra("sympy", "symbolic")
    frequency = 4 * sympy.Symbol("J")
    (terms,) = exact_sums([word])
    return sympy.Add(*(value * basis_function(basis, frequency) for basis, value in terms.items()))


def kicked_ising_formula(
    order: int, *, kick: Literal["field", "interaction"] = "field"
) -> Mapping[str, Expr]:
    r"""The Pauli coefficients of :math:`\Gamma_r` on the infinite kicked Ising chain.

    With :math:`H_0 = \sum_i Z_i Z_{i+1}` and
    :math:`H_1 = \sum_i (\cos\theta \, X_i + \sin\theta \, Z_i)`, the two kicks are

    .. math::

        i \log (e^{-i J H_0} e^{-i h H_1}) = \sum_r h^r \Gamma_r(J, \theta), \qquad
        i \log (e^{-i h H_1} e^{-i J H_0}) = \sum_r J^r \Gamma_r(h, \theta).

    Args:
        order: The power :math:`r` of the kick.
        kick: ``"field"`` for the first series, ``"interaction"`` for the second.

    Returns:
        A SymPy expression for each Pauli label, which stands for the sum of all its translates.
        As in Qiskit, the rightmost letter is on the lowest site. The variables are the plain
        symbols ``theta``, and ``J`` or ``h``.

    Raises:
        SizeLimitError: The order is above 8 for the field kick, or 4 for the interaction kick.
        ImportError: SymPy is not installed.

    Example:
        >>> from qiskit_replica.series.replica_form.closed_forms import kicked_ising_formula
        >>> for label, coefficient in kicked_ising_formula(1).items():
        ...     print(label, coefficient)
        X (2*J*cot(2*J) + 1)*cos(theta)/2
        Z sin(theta)
        YZ J*cos(theta)
        ZY J*cos(theta)
        ZXZ (2*J*cot(2*J) - 1)*cos(theta)/2
    """
    order = whole_number("order", order, 0)
    if not isinstance(kick, str) or kick not in _ISING_KICKS:
        raise ReplicaError(f"kick is {kick!r}, which names no model. Use 'field' or 'interaction'.")
    model = _ISING_KICKS[kick]
    if order > model.last_order:
        raise SizeLimitError(
            f"Order {order} is past the last closed form of the {kick} kick. "
            f"Use order={model.last_order}, or synthesize_chain() for numbers.",
            last_order=model.last_order,
        )
    return MappingProxyType(_chain_formulas(order, kick))


@cache
def _chain_formulas(order: int, kick: str) -> dict[str, Expr]:
    sympy = import_extra("sympy", "symbolic")
    model = _ISING_KICKS[kick]
    coupling = sympy.Symbol(model.coupling)
    if order == 0:
        return {
            _chain_label(x, z): coupling * _function_of_theta(((a, 1),), b)
            for x, z, a, b in model.drift
        }

    # Whole numbers make the table exact, and are much quicker than fractions.
    harmonics, unit = _chain_harmonics(model)
    commutators = Commutators.first(harmonics, object)
    for _ in range(order - 1):
        commutators = commutators.next(harmonics, _chain_bracket)
        commutators.keep(commutators.table != 0)
    sums, denominator = _whole_sums(commutators)
    prefactor = (-sympy.I) ** (order - 1) / (factorial(order) * unit**order * denominator)

    # For each string and each function of the coupling, a polynomial in cos(theta).
    polynomials: dict[tuple[int, int], StringSum] = defaultdict(lambda: defaultdict(dict))
    for basis, weights in sums.items():
        values = commutators.table[:, list(weights)] @ np.array([*weights.values()], dtype=object)
        for (x, z, a, b), value in zip(commutators.keys, values, strict=True):
            if value:
                polynomials[x, z][basis, b][a] = value

    formulas = {}
    for (x, z), terms in polynomials.items():
        factor = prefactor * (-sympy.I) ** (x & z).bit_count()
        formulas[_chain_label(x, z)] = _coefficient_formula(
            terms, factor, model.frequency * coupling
        )
    return dict(sorted(formulas.items(), key=lambda item: (len(item[0]), item[0])))


def _whole_sums(commutators: Commutators) -> tuple[dict[Basis, dict[int, int]], int]:
    """The weight of each word's column in each basis function, over a common denominator."""
    words = commutators.words
    mirrors = [swapped(word) for word in words if len(word) > 1]
    exact = exact_sums([*words, *mirrors])
    denominator = lcm(*(value.denominator for terms in exact for value in terms.values()))
    sums: dict[Basis, dict[int, int]] = defaultdict(dict)
    for j, terms in enumerate(exact):
        column, sign = (j, 1) if j < len(words) else (j - len(words), -1)
        for basis, value in terms.items():
            add_to(sums[basis], {column: int(value * denominator)}, sign)
    return sums, denominator


def _coefficient_formula(terms: StringSum, factor: Expr, frequency: Expr) -> Expr:
    """One Pauli coefficient, with the terms that depend alike on ``theta`` gathered."""
    sympy = import_extra("sympy", "symbolic")
    groups = defaultdict(list)
    for (basis, sine), polynomial in terms.items():
        content = gcd(*polynomial.values())
        if polynomial[max(polynomial)] < 0:
            content = -content
        shape = tuple(sorted((a, value // content) for a, value in polynomial.items()))
        groups[shape, sine].append(factor * content * basis_function(basis, frequency))
    return sympy.Add(
        *(
            sympy.Mul(*sympy.Add(*group).primitive(), _function_of_theta(*key))
            for key, group in groups.items()
        )
    )


@cache
def _function_of_theta(polynomial: tuple[tuple[int, int], ...], sine: int) -> Expr:
    """``sin(theta)^sine`` times a polynomial in ``cos(theta)``, with both pulled out in full."""
    sympy = import_extra("sympy", "symbolic")
    theta = sympy.Symbol("theta")
    ring, c = sympy.ring("c", sympy.ZZ)
    cosine = polynomial[0][0]
    rest = ring({(a - cosine,): value for a, value in polynomial})
    while not rest % (1 - c**2):
        rest, sine = rest // (1 - c**2), sine + 2
    cos, sin = sympy.cos(theta), sympy.sin(theta)
    return sympy.Mul(cos**cosine, sin**sine, sympy.Add(*(v * cos**a for (a,), v in rest.items())))


def _chain_harmonics(model: _IsingKick) -> tuple[dict[int, StringSum], int]:
    """The harmonics of one cell's kick, times the returned unit so that they are whole."""
    # The kick starts on site 1, and the drift's terms on sites 0 to 2 are all that touch it.
    drift = [
        (Fraction(1), {_translated_key(k, s): v for k, v in model.drift.items()}) for s in range(3)
    ]
    parts = split_by_frequency(
        {_translated_key(k, 1): v for k, v in model.kick.items()}, drift, _local_bracket
    )
    unit = lcm(*(value.denominator for part in parts.values() for value in part.values()))
    harmonics: dict[int, StringSum] = defaultdict(dict)
    for frequency, part in parts.items():
        for key, value in part.items():
            add_to(harmonics[frequency // model.frequency], {_at_origin(key): int(value * unit)})
    return harmonics, unit


def _local_bracket(left: _ChainKey, right: _ChainKey) -> Iterator[tuple[_ChainKey, int]]:
    a, b = left[2] + right[2], left[3] + right[3]
    for (x, z), weight in string_bracket(left[:2], right[:2]):
        yield (x, z, a, b % 2), weight
        # With sin^2 = 1 - cos^2 every function of theta has one form, so zeros show as zeros.
        if b == 2:
            yield (x, z, a + 2, 0), -weight


def _chain_bracket(left: _ChainKey, right: _ChainKey) -> Iterator[tuple[_ChainKey, int]]:
    """The commutator of two sums over all translates, per site."""
    margin = (left[0] | left[1]).bit_length() - 1
    right = _translated_key(right, margin)
    for sites in range((right[0] | right[1]).bit_length()):
        for key, weight in _local_bracket(_translated_key(left, sites), right):
            yield _at_origin(key), weight


def _translated_key(key: _ChainKey, sites: int) -> _ChainKey:
    x, z, cosines, sines = key
    return x << sites, z << sites, cosines, sines


def _at_origin(key: _ChainKey) -> _ChainKey:
    x, z, cosines, sines = key
    support = x | z
    first = (support & -support).bit_length() - 1
    return x >> first, z >> first, cosines, sines


def _chain_label(x: int, z: int) -> str:
    sites = reversed(range((x | z).bit_length()))
    return "".join("IXZY"[((x >> site) & 1) + 2 * ((z >> site) & 1)] for site in sites)
