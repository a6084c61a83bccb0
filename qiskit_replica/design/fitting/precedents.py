"""What the search for one time leaves to that for the next."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from qiskit_replica.design.formulas.schemes import Scheme


@dataclass
class Precedent:
    """Where to start, for the same Hamiltonian and state at a time of the same sign.

    Attributes:
        steps: The budget to try first, in passes over all terms.
        earlier: The neighbour's fits to all states, by their layers and patches.
        later: This time's, for the next.
        gate_losses: What noise takes from each two-qubit gate, with a route and without.
    """

    steps: float | None = None
    earlier: dict[Hashable, Scheme] = field(default_factory=dict)
    later: dict[Hashable, Scheme] = field(default_factory=dict)
    gate_losses: dict[bool, float] = field(default_factory=dict)
