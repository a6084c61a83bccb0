"""The same work done by other packages, for the benchmark to check and time.

Each route has a set-up, one call to time, and a conversion of its result to Qiskit. The peers are
imported by the set-up, so that this module loads without them and no import is timed.

The kicked Ising ring is ``U = exp(-i J H0) exp(-i h H1) = exp(-i H_F)``, with ``H0 = sum Z Z`` and
``H1 = sum (0.8 X + 0.6 Z)``. BCH to total order ``n`` keeps each ``J^a h^b`` with ``a + b <= n``.
"""

from collections import defaultdict
from functools import cache

from qiskit.quantum_info import SparsePauliOp

# Commutators of H0 and H1 with unit strengths have coefficients far above this, so whatever lies
# below it is a cancellation.
_CANCELLED = 1e-10


def ring_terms(sites):
    """``H0`` and ``H1`` of a ring of at least three sites, as Qiskit sparse lists."""
    bonds = [("ZZ", [site, (site + 1) % sites], 1.0) for site in range(sites)]
    fields = [(p, [site], c) for p, c in (("X", 0.8), ("Z", 0.6)) for site in range(sites)]
    return bonds, fields


def _to_qiskit(terms, num_qubits, factor=1):
    """``factor`` times a sum of ``({qubit: letter}, coefficient)``, with nothing dropped."""
    sparse = [("".join(word.values()), list(word), factor * value) for word, value in terms]
    return SparsePauliOp.from_sparse_list(sparse, num_qubits)


# PennyLane: BCH


def pennylane_setup(sites):
    """``H0`` and ``H1`` as Pauli sentences, under the names that the BCH words use."""
    import pennylane.labs.trotter_error  # noqa: F401
    from pennylane.pauli import PauliSentence, PauliWord

    def sentence(terms):
        return PauliSentence({PauliWord(dict(zip(q, p, strict=True))): c for p, q, c in terms})

    return dict(zip(("H0", "H1"), map(sentence, ring_terms(sites)), strict=True))


def pennylane_bch(fragments, *, coupling, field, order, factored=0):
    """``log U`` to a total order, by memoised, pruned commutators. This is the call to time.

    With ``factored=0`` each nested commutator is formed by itself, which is the yardstick.
    Otherwise words that share up to ``factored`` outer letters are summed before those letters are
    applied: ``[A, x] + [A, y] = [A, x + y]``. The result is the same.
    """
    from pennylane.labs.trotter_error import ProductFormula, bch_expansion
    from pennylane.pauli import PauliSentence

    def commutator(name, operand):
        result = fragments[name].commutator(operand)
        result.prune(_CANCELLED * min(1, max(map(abs, operand.values()), default=0)))
        return result

    @cache
    def nested(word):
        return fragments[word[0]] if len(word) == 1 else commutator(word[0], nested(word[1:]))

    def total(words, depth):
        result = PauliSentence()
        tails = defaultdict(dict)
        for word, weight in words.items():
            if depth and len(word) > 2:
                tails[word[0]][word[1:]] = weight
            else:
                for pauli, value in nested(word).items():
                    result[pauli] += weight * value
        for name, inner in tails.items():
            result += commutator(name, total(inner, depth - 1))
        return result

    # The strengths go in afterwards, because bch_expansion drops weights below 1e-8.
    formula = ProductFormula(["H0", "H1"], coeffs=[1, 1])
    weights = {
        word: weight * (-1j * coupling) ** word.count("H0") * (-1j * field) ** word.count("H1")
        for words in bch_expansion(formula, order)
        for word, weight in words.items()
    }
    return total(weights, factored)


def pennylane_hamiltonian(logarithm, sites):
    """``H_F = i log U`` from the result of `pennylane_bch`."""
    return _to_qiskit(logarithm.items(), sites, 1j)


# OpenFermion: BCH


def openfermion_setup(sites, *, coupling, field):
    """The exponents ``-i J H0`` and ``-i h H1`` as qubit operators."""
    from openfermion import QubitOperator

    def exponent(terms, strength):
        result = QubitOperator()
        for letters, qubits, value in terms:
            result += QubitOperator(tuple(zip(qubits, letters, strict=True)), value)
        return -1j * strength * result

    return tuple(map(exponent, ring_terms(sites), (coupling, field)))


def openfermion_bch(exponents, *, order=6):
    """``log U`` to a total order. This is the call to time.

    OpenFermion drops coefficients below 1e-8 in every sum, so compare to about 1e-7 for each
    string. A weak field makes it drop more, and so run faster.
    """
    from openfermion import bch_expand

    return bch_expand(*exponents, order=order)


def openfermion_hamiltonian(logarithm, sites):
    """``H_F = i log U`` from the result of `openfermion_bch`."""
    return _to_qiskit(((dict(word), value) for word, value in logarithm.terms.items()), sites, 1j)


# pauliengine: one commutator


def pauliengine_setup(sparse_list):
    """An operator of pauliengine from a Qiskit sparse list."""
    from pauliengine import QubitHamiltonian

    return QubitHamiltonian(
        [(complex(c), dict(zip(map(int, q), p, strict=True))) for p, q, c in sparse_list]
    )


def pauliengine_commutator(left, right):
    """``left right - right left``, with equal strings merged. This is the call to time."""
    return left.commutator(right)


def pauliengine_operator(commutator, num_qubits):
    """The result of `pauliengine_commutator`. It is anti-Hermitian: no factor of i is applied."""
    return _to_qiskit(((word, value) for value, word in commutator.to_dictionary()), num_qubits)


# PennyLane: Trotter error bound


def pennylane_trotter_setup(order, *, sites=8, time=1.0, steps=10):
    """PennyLane's product formula for ``H0 + H1``, as two groups in that order.

    Its unitary approximates ``exp(+i H t)``. In a step of order 1, ``H1`` acts first, and the half
    steps of the even orders are those of ``H0``.
    """
    import pennylane as qml

    groups = [sentence.operation() for sentence in pennylane_setup(sites).values()]
    return qml.TrotterProduct(qml.ops.Sum(*groups), time, n=steps, order=order)


def pennylane_trotter_bound(product):
    """PennyLane's default bound on the spectral error. This is the call to time."""
    return float(product.error(method="commutator-bound", fast=True).error)
