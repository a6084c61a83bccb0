"""One period's Hamiltonian, to the order that a Trotter bound needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qiskit_replica.algebra.interface import Norms
from qiskit_replica.circuits.layers import Layering
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.terms import Terms
from qiskit_replica.series.certificate import integrated
from qiskit_replica.series.growth import term_sizes
from qiskit_replica.series.truncation import period_hamiltonian
from qiskit_replica.trotter.bounds.series_orders import SeriesOrders

_TWO_ORDER_PROGRESS = 0.7
"""The series stops once two orders leave more than this share of the certificate. It takes two,
since every other order of a symmetric step vanishes. Stopping early only loosens the bound."""

_HEAVY_DRIFT = 2.5
"""Summing a drift to all orders pays if it rotates a qubit this many times as far as the kick.
A lighter one spreads each order over many more strings, and saves few orders."""

_SHORT_PERIOD = 1.0
"""Plain BCH converges quickly while one period rotates no qubit by more than this angle."""

_SECOND_SERIES_FROM = 0.25
"""The other choice of drift is tried where a series stops with a certificate above this share of
what it is compared with. Below it, there is too little to gain."""


def has_heavy_drift(layering: Layering) -> bool:
    """Whether the drift is so much heavier than the kick that long steps converge."""
    drift, kick = layering.sizes
    return drift.local_norm() > _HEAVY_DRIFT * kick.local_norm()


def drift_choices(layering: Layering) -> list[Layering]:
    """The period with its drift and without, the more promising one first."""
    if not layering.is_drift.any():
        return [layering]
    is_short = layering.terms.merged().local_norm() <= _SHORT_PERIOD
    if is_short and not has_heavy_drift(layering):
        return [layering.without_drift(), layering]
    return [layering, layering.without_drift()]


@dataclass(frozen=True)
class Approximation:
    """A Hamiltonian ``Z`` for one period.

    Attributes:
        certificate: A bound on ``||U - exp(-i Z)||``.
        last_term: The Frobenius norm of the last term that is not zero, an estimate of that error.
    """

    order: int
    hamiltonian: Terms
    certificate: Norms
    last_term: float


class PeriodSeries:
    """A series that grows on demand, and remembers its best order.

    Args:
        layering: The circuit.
        choices: Its orders with each choice of drift, in the order to try. Those with no drift may
            belong to the same gates with all angles scaled, since each order is homogeneous.

    Attributes:
        best: The approximation with the smallest certificate so far.
        orders: The choice that is growing.
        obstacle: Why it cannot: ``"size"``, ``"resonance"``, ``"divergence"`` or ``None``.
    """

    def __init__(self, layering: Layering, choices: Sequence[SeriesOrders]) -> None:
        self._layering, self._choices = layering, choices
        self._spent_before = sum(choice.budget.spent for choice in choices)
        self.obstacle: str | None
        self._begin(choices[0])
        # Order 0, with the bound that needs no series: the kicks are all that U has besides D.
        kicks = sum(layer.terms.norm() for layer in layering.layers if not layer.is_drift)
        self.best = Approximation(0, layering.drift, Norms(kicks, kicks), kicks)

    @property
    def spent(self) -> float:
        """The work that it has added to its choices."""
        return sum(choice.budget.spent for choice in self._choices) - self._spent_before

    @property
    def share_spent(self) -> float:
        """What its orders took, as a share of their budget. The certificates can take it past 1."""
        return self.orders.spent[len(self._certificates)] / (self.orders.work or 1.0)

    def reach(
        self, target: Terms, share: float, size: float = math.inf, *, work: float = math.inf
    ) -> Approximation:
        """Grow until the certificate is a ``share`` of both ``Z - target`` and a ``size``.

        No order is begun once ``work`` is spent.
        """
        while self.spent < work:
            rival = min(size, self.best.hamiltonian.minus(target).norm())
            if self.best.certificate.spectral <= share * rival:
                break
            if self.improve():
                continue
            # Plain BCH diverges sooner than a series with a drift.
            is_hopeless = self.obstacle == "divergence" and self.orders.layering.is_drift.any()
            is_usable = self.best.certificate.spectral <= _SECOND_SERIES_FROM * rival
            if is_hopeless or is_usable or self.orders is self._choices[-1]:
                break
            self._begin(self._choices[-1])
        return self.best

    def improve(self) -> bool:
        """Try one more order. Returns whether there was one."""
        orders, order = self.orders, len(self._certificates) + 1
        if self.obstacle:
            return False
        if order not in orders.leftovers and not orders.obstacle:
            orders.extend()
        try:
            found = self._approximation(order) if order in orders.leftovers else None
        except SizeLimitError:
            found = None
        if found is None:
            self.obstacle = orders.obstacle or "size"
            return False
        if found.certificate.spectral < self.best.certificate.spectral or self.best.order == 0:
            self.best = found
        before_last, last = [math.inf, math.inf, *self._certificates][-2:]
        self._certificates.append(found.certificate.spectral)
        # No two unitaries are more than 2 apart, so a larger certificate says nothing.
        most = min(max(last, 2.0), before_last * _TWO_ORDER_PROGRESS ** (1 / orders.effort))
        if found.certificate.spectral > most:
            self.obstacle = "divergence"
        elif order == len(orders.leftovers):
            self.obstacle = orders.obstacle
        return True

    def _begin(self, orders: SeriesOrders) -> None:
        self.orders = orders
        self.obstacle = None
        self._certificates: list[float] = []

    def _approximation(self, order: int) -> Approximation:
        own, known = self._layering.terms, self.orders.layering.terms
        scale = own.norm() / known.norm() if known.norm() else 1.0
        hamiltonian, lost = period_hamiltonian(self.orders.recursion, order, scale)
        # An angle that is not quite in proportion moves the unitary by at most its difference.
        lost += float(np.abs(own.coefficients - scale * known.coefficients).sum())
        bound = integrated(self.orders.leftovers[order], scale)
        sizes = term_sizes(self.orders.recursion)[:order] * scale ** np.arange(1, order + 1)
        return Approximation(order, hamiltonian, bound.plus(lost), sizes[-1] or max(sizes[-2:]))
