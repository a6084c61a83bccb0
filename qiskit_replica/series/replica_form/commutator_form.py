"""The Floquet Hamiltonian as a sum of replica sums times nested commutators.

This is the form that arXiv:1707.08987 derives. Its cost grows exponentially with the order, so it
is for study and for cross-checks. ``synthesize`` gives the same terms far more cheaply.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qiskit_replica._checks import real_number, whole_number
from qiskit_replica._display import Printable, Table
from qiskit_replica.exceptions import ReplicaError, SizeLimitError
from qiskit_replica.series.replica_form.harmonics import (
    find_harmonics,
    read_drift_and_kick,
    to_qiskit,
)
from qiskit_replica.series.replica_form.nested_commutators import (
    Commutators,
    StringSum,
    string_bracket,
)
from qiskit_replica.series.replica_form.replica_sums import check_resolution
from qiskit_replica.series.replica_form.weighted_sum import WORD_CANCELLATION, weighted_sum

MAX_WORDS = 20_000
"""The most words in one order: the number of harmonics to the power of the order."""

MAX_PAIRS = 10_000_000
"""The most pairs of strings to commute in one order."""

MAX_ENTRIES = 20_000_000
"""The most coefficients in the nested commutators of one order, at 24 bytes each."""


@dataclass(frozen=True, repr=False, eq=False)
class KickHarmonics(Printable):
    """A kick split by the frequency at which the drift rotates it.

    Attributes:
        frequency: The base frequency per period. It is positive, or 0 if nothing rotates.
    """

    frequency: float
    _operators: tuple[tuple[int, SparsePauliOp], ...]

    @property
    def operators(self) -> Mapping[int, SparsePauliOp]:
        """Each nonzero harmonic ``O_x``, by rising ``x``. ``O_-x`` is the adjoint of ``O_x``."""
        return MappingProxyType({x: operator.copy() for x, operator in self._operators})

    def _table(self) -> Table:
        rows = [(x, len(part), float(np.linalg.norm(part.coeffs))) for x, part in self._operators]
        title = f"Kick harmonics at base frequency {self.frequency:.6g}"
        return Table(title, rows, header=("x", "strings", "2-norm"))


def kick_harmonics(
    drift: SparsePauliOp | SparseObservable | Pauli, kick: SparsePauliOp | SparseObservable | Pauli
) -> KickHarmonics:
    r"""Split a kick :math:`K` into its harmonics under a drift :math:`D`.

    .. math:: e^{i m D} K e^{-i m D} = \sum_x e^{i \omega x m} O_x

    Args:
        drift: Commuting Pauli terms, or a field in any direction on each qubit, angles included.
        kick: Any Hermitian operator on the same qubits.

    Returns:
        The base frequency :math:`\omega`, and each :math:`O_x`.

    Raises:
        SizeLimitError: An operator has more than 1,000 terms, or the harmonics over 100,000.
        ReplicaError: An operator is not Hermitian, the drift is of another kind, or the frequencies
            that the kick drives are not among the first 64 multiples of one base frequency.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qiskit_replica.series.replica_form.commutator_form import kick_harmonics
        >>> harmonics = kick_harmonics(SparsePauliOp("Z", 0.3), SparsePauliOp(["X", "Z"]))
        >>> harmonics
        Kick harmonics at base frequency 0.6
          x   strings  2-norm
          -1  2        0.7071
          0   1        1
          1   2        0.7071
        >>> harmonics.operators[1] == SparsePauliOp(["X", "Y"], [0.5, 0.5j])
        True
    """
    num_qubits, drift_sum, kick_sum = read_drift_and_kick(drift, kick)
    frequency, harmonics = find_harmonics(drift_sum, kick_sum)
    operators = tuple((x, to_qiskit(part, num_qubits).sort()) for x, part in harmonics.items())
    return KickHarmonics(frequency, operators)


def replica_terms(
    drift: SparsePauliOp | SparseObservable | Pauli,
    kick: SparsePauliOp | SparseObservable | Pauli,
    order: int,
    *,
    phase: float = 0.0,
) -> tuple[SparsePauliOp, ...]:
    r"""The terms :math:`\Gamma_0, \dots, \Gamma_n` of :math:`i \log (e^{-iD} e^{-iK})`.

    .. math::

        \Gamma_0 = D, \qquad \Gamma_r = \frac{(-i)^{r-1}}{r!} \sum_{x_1 \dots x_r}
        R_{x_1 \dots x_r} [O_{x_r}, \dots [O_{x_2}, O_{x_1}]]

    The :math:`O_x` come from :func:`kick_harmonics`, so the kick's strength is in the terms.

    Args:
        drift: :math:`D`, as for :func:`kick_harmonics`.
        kick: :math:`K`, which acts first.
        order: The last power :math:`n` of the kick.
        phase: The fraction of the drift that acts before the kick.

    Returns:
        One operator for each order from 0 to :math:`n`. Their sum is the Floquet Hamiltonian.

    Raises:
        ResonanceError: A term has a pole. Poles of :math:`R` that cancel in the sum do no harm.
        SizeLimitError: An order has more than 20,000 words, which allows order 9 with three
            harmonics and order 6 with five. Or it needs more than 1e7 commutators of strings, or
            2e7 coefficients.
        ReplicaError: As for :func:`kick_harmonics`.

    Example:
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> from qiskit_replica.series.replica_form.commutator_form import replica_terms
        >>> terms = replica_terms(SparsePauliOp("Z", 0.3), SparsePauliOp("X", 0.1), 2)
        >>> terms[1].paulis.to_labels(), terms[1].coeffs.real.round(6).tolist()
        (['X', 'Y'], [0.096982, 0.03])
    """
    order = whole_number("order", order, 0)
    driving_phase = real_number("phase", phase)
    num_qubits, drift_sum, kick_sum = read_drift_and_kick(drift, kick)
    frequency, harmonics = find_harmonics(drift_sum, kick_sum)
    # A lone harmonic counts as two, so that the order has a limit then too.
    last_order = int(math.log(MAX_WORDS, max(len(harmonics), 2)))
    if order > last_order:
        raise _order_too_costly(last_order + 1, f"{MAX_WORDS:,} nested commutators")
    check_resolution(order * max(harmonics, default=0), frequency, driving_phase)

    # A kick of size 1 keeps its high powers within the range of floats.
    size = max((abs(v) for part in harmonics.values() for v in part.values()), default=1.0)
    harmonics = {x: {s: v / size for s, v in part.items()} for x, part in harmonics.items()}
    terms = [to_qiskit(drift_sum, num_qubits)]
    commutators = Commutators.first(harmonics, complex)
    magnitudes = Commutators.first(_absolute_harmonics(harmonics), float)
    factor = size + 0j
    for r in range(1, order + 1):
        if r > 1:
            commutators, magnitudes = _next_commutators(commutators, magnitudes, harmonics, r)
            factor *= -1j * size / r
        values = weighted_sum(commutators, magnitudes.table, frequency, driving_phase)
        scaled = {s: factor * v for s, v in zip(commutators.keys, values.tolist(), strict=True)}
        if not np.isfinite(list(scaled.values())).all():
            raise ReplicaError(f"Order {r} overflows for a kick of size {size:g}. Scale it down.")
        term = to_qiskit(scaled, num_qubits).sort()
        terms.append(SparsePauliOp(term.paulis, term.coeffs.real).simplify(atol=0, rtol=0))
    return tuple(terms)


def _order_too_costly(order: int, limit: str) -> SizeLimitError:
    return SizeLimitError(
        f"Order {order} of the replica form needs more than {limit}. Use order={order - 1}, or "
        "synthesize(), which gives the same terms at far less cost.",
        last_order=order - 1,
    )


def _next_commutators(
    inner: Commutators, magnitudes: Commutators, harmonics: dict[int, StringSum], order: int
) -> tuple[Commutators, Commutators]:
    """The commutators of the next order, and the same sums with every sign made positive."""
    strings = {string for part in harmonics.values() for string in part}
    if len(inner.keys) * sum(map(len, harmonics.values())) > MAX_PAIRS:
        raise _order_too_costly(order, f"{MAX_PAIRS:,} commutators of Pauli strings")
    reached = set()
    for a in strings:
        reached |= {key for b in inner.keys for key, _ in string_bracket(a, b)}
        if len(reached) * len(inner.words) * len(harmonics) > MAX_ENTRIES:
            raise _order_too_costly(order, f"{MAX_ENTRIES:,} coefficients")
    outer = inner.next(harmonics, string_bracket)
    magnitudes = magnitudes.next(
        _absolute_harmonics(harmonics),
        lambda a, b: [(key, abs(w)) for key, w in string_bracket(a, b)],
    )
    # What has cancelled must go, or a pole of its R would amplify the rounding error.
    mask = np.abs(outer.table) > WORD_CANCELLATION * magnitudes.table
    outer.keep(mask)
    magnitudes.keep(mask)
    return outer, magnitudes


def _absolute_harmonics(harmonics: dict[int, StringSum]) -> dict[int, StringSum]:
    return {x: {s: abs(value) for s, value in part.items()} for x, part in harmonics.items()}
