"""The numbers behind the paper's figures, one point at a time. A resonant order gives NaN."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

from qiskit_replica._checks import whole_number
from qiskit_replica.circuits.kicked import KickedCircuit
from qiskit_replica.exceptions import ConvergenceWarning, ResonanceError, SizeLimitError
from qiskit_replica.models import TILT, kicked_ising
from qiskit_replica.pauli.arrays import Array
from qiskit_replica.plots._wide_rings import symmetric_distance
from qiskit_replica.series.chain import synthesize_chain
from qiskit_replica.series.expansion import Expansion
from qiskit_replica.series.poles import resonant_couplings
from qiskit_replica.series.synthesis import synthesize, synthesize_bch
from qiskit_replica.simulation import MAX_STATE_QUBITS
from qiskit_replica.verification import verify

KickKind = Literal["field", "interaction"]
SeriesMaker = Callable[[KickedCircuit, int], Expansion]

PAPER_STRENGTH = 0.1
"""The paper's kick strength."""

_SAME_POLE = 1e-7
"""Couplings this close, relatively, are one pole. Poles are located far better and lie far
further apart; too small a value would leave points out of the figure."""


@dataclass(frozen=True)
class IsingRing:
    """A ring whose distances come from Aer, or from its ``symmetric`` states alone."""

    num_qubits: int
    symmetric: bool = False

    def __post_init__(self) -> None:
        if whole_number("num_qubits", self.num_qubits, 3) > MAX_STATE_QUBITS:
            raise SizeLimitError(
                f"num_qubits is {self.num_qubits}, but each point is simulated on Aer. "
                f"Give at most {MAX_STATE_QUBITS}."
            )

    @property
    def title(self) -> str:
        """What a panel calls it."""
        size = f"$L = {self.num_qubits}$"
        return f"{size}, symmetric states" if self.symmetric else f"ring of {size}"

    def unitary_distances(self, kick: KickKind, angle: float, order: int) -> Array:
        """``||U - exp(-i H_F)||`` by order ``r``, in a row for the replica series and one for BCH.

        BCH has the total order ``r + 1``, the highest whose commutators are all in the other.
        """
        kicked, found = self._kicked(kick, angle), np.full((2, order), np.nan)
        for row, series in enumerate((synthesize, lambda x, r: synthesize_bch(x, r + 1))):
            for column, expansion in enumerate(_series_by_order(series, kicked, order)):
                found[row, column] = self._distances(kicked, expansion, None)[0]
        return found

    def spin_distances(self, angle: float, order: int) -> Array:
        """For the field kick by order: one evolved ``X``'s error, and the distance per site."""
        kicked, found = self._kicked("field", angle), np.full((2, order), np.nan)
        spin = SparsePauliOp.from_sparse_list([("X", [0], 1.0)], self.num_qubits)
        for column, expansion in enumerate(_series_by_order(synthesize, kicked, order)):
            whole, local = self._distances(kicked, expansion, spin)
            found[:, column] = local, whole / self.num_qubits
        return found

    def _kicked(self, kick: KickKind, angle: float) -> KickedCircuit:
        """One period with the given angle for its drift."""
        coupling, field = (angle, PAPER_STRENGTH) if kick == "field" else (PAPER_STRENGTH, angle)
        return kicked_ising(CouplingMap.from_ring(self.num_qubits), coupling, field, kick=kick)

    def _distances(
        self, kicked: KickedCircuit, expansion: Expansion, spin: SparsePauliOp | None
    ) -> tuple[float, float | None]:
        if not self.symmetric:
            check = verify(kicked, expansion, observable=spin)
            return check.distance, check.observable_distance
        local = None if spin is None else symmetric_distance(kicked, expansion.hamiltonian, spin)
        return symmetric_distance(kicked, expansion.hamiltonian), local


def chain_norms(kick: KickKind, angle: float, order: int) -> Array:
    """The norm per site of ``Gamma_1 .. Gamma_order`` on the infinite chain."""
    drift, kick_terms = _site_operators(kick, TILT)
    found = np.full(order, np.nan)
    try:
        found[:] = synthesize_chain(angle * drift, kick_terms, order).norms[1:]
    except ResonanceError as error:
        if error.order > 1:
            found[: error.order - 1] = chain_norms(kick, angle, error.order - 1)
    return found


def pole_coefficients(kick: KickKind, order: int, denominators: range, tilt: float) -> Array:
    """``c(r)`` at each angle ``pi/m``, in shape ``(m, r)``. It is NaN where there is no pole."""
    found = np.full((len(denominators), order), np.nan)
    limit = math.pi / denominators[0]
    for pole in resonant_couplings(*_site_operators(kick, tilt), order, cell=1, max_coupling=limit):
        for row, m in enumerate(denominators):
            if math.isclose(pole.coupling, math.pi / m, rel_tol=_SAME_POLE):
                found[row, pole.order - 1] = pole.coefficient
    return found


def _site_operators(kick: KickKind, tilt: float) -> tuple[SparsePauliOp, SparsePauliOp]:
    """One site's drift and kick at unit strength."""
    bond, field = SparsePauliOp("ZZ"), SparsePauliOp(["X", "Z"], [math.cos(tilt), math.sin(tilt)])
    return (bond, field) if kick == "field" else (field, bond)


def _series_by_order(series: SeriesMaker, kicked: KickedCircuit, order: int) -> list[Expansion]:
    """The series at each order from 1, up to the first resonant one."""
    found = []
    with warnings.catch_warnings(), suppress(ResonanceError):
        # Where a series fails is what the figures are there to show.
        warnings.simplefilter("ignore", ConvergenceWarning)
        for each in range(1, order + 1):
            found.append(series(kicked, each))
    return found
