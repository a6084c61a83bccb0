"""Hamiltonians to judge designs on. A coefficient is one number, or one for each bond or site.

A basis state is a label in Qiskit's order, with qubit 0 last.
"""

from itertools import combinations, pairwise

import numpy as np
from qiskit.quantum_info import SparsePauliOp

MIXED_X, MIXED_Z = 0.9045, 0.809
"""The fields of Kim and Huse, PRL 111, 127205 (2013), at which an Ising chain is far from free."""


def neel(sites):
    """The label with a 1 on the odd qubits."""
    return "".join(str(site % 2) for site in reversed(range(sites)))


def chain(sites):
    return list(pairwise(range(sites)))


def heavy_hexagon():
    """A ring of 12 with a leg on every second qubit: 18 qubits."""
    return [*chain(12), (0, 11), *((2 * leg, 12 + leg) for leg in range(6))]


def grid(rows, columns):
    sites = np.arange(rows * columns).reshape(rows, columns)
    return [edge for line in (*sites.tolist(), *sites.T.tolist()) for edge in pairwise(line)]


def _terms(letters, places, coefficients):
    values = np.broadcast_to(coefficients, len(places)).tolist()
    return [(letters, list(at), c) for at, c in zip(places, values, strict=True) if c]


def _fields(letter, sites, coefficients):
    return _terms(letter, [[site] for site in range(sites)], coefficients)


def ising(edges, x, z=0.0, couplings=1.0):
    """``ZZ`` on the edges, in the fields ``X`` and ``Z``."""
    sites = int(np.max(edges)) + 1
    terms = _terms("ZZ", edges, couplings) + _fields("X", sites, x) + _fields("Z", sites, z)
    return SparsePauliOp.from_sparse_list(terms, sites)


def mixed_field_chain(sites):
    return ising(chain(sites), MIXED_X, MIXED_Z)


def disordered_mixed_field_chain(sites, seed=0):
    """Every coefficient is drawn from 0.5 to 1.5."""
    x, z, couplings = np.random.default_rng(seed).uniform(0.5, 1.5, (3, sites))
    return ising(chain(sites), x, z, couplings[:-1])


def transverse_chain(fields, couplings=1.0):
    """An Ising chain with these X fields alone, which is a model of free fermions."""
    return ising(chain(len(fields)), fields, couplings=couplings)


def disordered_transverse_chain(sites, seed=0):
    """Fields and bonds are drawn from 0.5 to 1.5."""
    fields, couplings = np.random.default_rng(seed).uniform(0.5, 1.5, (2, sites))
    return transverse_chain(fields, couplings[:-1])


def uneven_transverse_chain(sites, rng, *, regions=False, impurities=False, disorder=False):
    """A chain with a field from 0.6 to 1.4, and any of three kinds of unevenness.

    Regions are two to four, each with its own field and coupling. Impurities are one to three,
    each a strong field, a weak field or a strong bond, and may lie at an end. Disorder changes
    every coefficient by up to a share from 10% to 50%.
    """
    fields, couplings = np.full(sites, rng.uniform(0.6, 1.4)), np.ones(sites - 1)
    if regions:
        for border in np.sort(rng.choice(np.arange(3, sites - 3), rng.integers(1, 4), False)):
            fields[border:] = rng.uniform(0.4, 2.2)
            couplings[border:] = rng.uniform(0.6, 1.4)
    if impurities:
        kinds = (fields, 2.5, 4.0), (fields, 0.0, 0.2), (couplings, 1.8, 2.5)
        for kind in rng.integers(len(kinds), size=rng.integers(1, 4)):
            values, least, most = kinds[kind]
            values[rng.integers(len(values))] = rng.uniform(least, most)
    if disorder:
        share = rng.uniform(0.1, 0.5)
        fields *= rng.uniform(1 - share, 1 + share, sites)
        couplings *= rng.uniform(1 - share, 1 + share, sites - 1)
    return transverse_chain(fields, couplings)


def heisenberg(edges, couplings=1.0):
    """``XX + YY + ZZ``, written bond by bond."""
    bonds = _terms("", edges, couplings)
    terms = [(2 * letter, edge, c) for _, edge, c in bonds for letter in "XYZ"]
    return SparsePauliOp.from_sparse_list(terms, int(np.max(edges)) + 1)


def j1_j2_chain(sites, j2=0.5):
    seconds = [(site, site + 2) for site in range(sites - 2)]
    return heisenberg(chain(sites) + seconds, [1.0] * (sites - 1) + [j2] * len(seconds))


def long_range_ising(sites, exponent=1.5, x=1.0):
    """All pairs, with couplings that fall as a power of the distance."""
    pairs = list(combinations(range(sites), 2))
    return ising(pairs, x, couplings=[(b - a) ** -exponent for a, b in pairs])


def kitaev_honeycomb(hexagons):
    """A row of hexagons: two chains of alternating XX and YY, and ZZ on every second rung."""
    columns = 2 * hexagons + 1
    terms = [
        (2 * "XY"[(row + a) % 2], [row * columns + a, row * columns + b], 1.0)
        for row in range(2)
        for a, b in chain(columns)
    ]
    terms += [("ZZ", [site, columns + site], 1.0) for site in range(0, columns, 2)]
    return SparsePauliOp.from_sparse_list(terms, 2 * columns)


def schwinger(sites, hopping=1.0, mass=0.5, electric=0.5):
    """Staggered fermions on an open chain, with the electric field eliminated by Gauss's law.

    The field right of site ``n`` is the sum of ``(Z_k + (-1)^k) / 2`` up to ``n``. Its square
    couples all pairs. The constant is left out.
    """
    signs = (-1.0) ** np.arange(sites)
    fields, pairs = mass / 2 * signs, np.zeros((sites, sites))
    for reach in range(1, sites):
        fields[:reach] += electric / 2 * signs[:reach].sum()
        pairs[:reach, :reach] += electric / 2
    edges = list(combinations(range(sites), 2))
    terms = [(2 * letter, list(edge), hopping / 2) for edge in chain(sites) for letter in "XY"]
    terms += _terms("ZZ", edges, [pairs[edge] for edge in edges]) + _fields("Z", sites, fields)
    return SparsePauliOp.from_sparse_list(terms, sites)


def pxp_chain(sites):
    """Each inner qubit flips if both its neighbours are 0."""
    shapes = ("X", [0]), ("ZX", [-1, 0]), ("XZ", [0, 1]), ("ZXZ", [-1, 0, 1])
    terms = [
        (letters, [site + offset for offset in offsets], 0.25)
        for site in range(1, sites - 1)
        for letters, offsets in shapes
    ]
    return SparsePauliOp.from_sparse_list(terms, sites)


def hubbard_chain(sites, repulsion):
    return _hubbard(chain(sites), sites, repulsion)


def hubbard_ladder(rungs, repulsion=4.0):
    return _hubbard(grid(rungs, 2), 2 * rungs, repulsion)


def _hubbard(edges, sites, repulsion):
    """Hopping 1, by Jordan-Wigner, site by site and one spin after the other, less a constant."""
    terms = [
        (letter + "Z" * (b - a - 1) + letter, range(first + a, first + b + 1), -0.5)
        for first in (0, sites)
        for a, b in edges
        for letter in "XY"
    ]
    terms += _terms("ZZ", [(site, sites + site) for site in range(sites)], repulsion / 4)
    terms += _fields("Z", 2 * sites, -repulsion / 4)
    return SparsePauliOp.from_sparse_list(terms, 2 * sites)
