"""The fidelity of a circuit of any width, as a result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from qiskit_replica._display import Printable, Table, counted
from qiskit_replica.circuits.gate_counts import two_qubit_gate_count
from qiskit_replica.trotter.estimates.dynamics import Dynamics
from qiskit_replica.trotter.estimates.scaling import Patching, scaled_loss
from qiskit_replica.trotter.estimates.traces import (
    SCATTERING_STATES,
    Loss,
    sampled_loss,
    samples_for,
    traced_loss,
)
from qiskit_replica.trotter.estimates.weights import ErrorWeights

FIDELITY_QUBITS = 14
"""The most qubits simulated at once by default. Each one more doubles the work that is allowed."""

_TRACE_WORK, _SAMPLING_WORK, _PATCH_WORK = 3e9, 2e10, 1e9
"""What the whole trace may cost, about six seconds; what random states on a whole part may, about a
minute; and what all patches may. Past the first, states are used; past the second, patches; and
past the third, smaller ones."""

_WHOLE_AMPLITUDES = 1 << 16
"""The random states of a whole part: enough for about 2%."""

_SHOWN_AS_A_DEFICIT = 1e-3
"""Below this loss, a table's four digits would show little but nines."""


@dataclass(frozen=True, repr=False)
class Fidelity(Printable):
    r"""An estimate of :math:`F = |\mathrm{tr}(V^{-1} U)|^2 / d^2` for a circuit and its target.

    For a design with a ``state``, it is that state's fidelity.

    Attributes:
        loss: :math:`-\ln F`, which adds up over the qubits and keeps its digits at any :math:`F`.
        loss_uncertainty: An estimate of how far off ``loss`` is. It is infinite if ``saturated``.
        saturated: Whether the simulated fidelity was too small to resolve. ``value`` is then only
            an upper limit, and ``loss`` and the figures from it are lower limits.
        exact: Whether the whole trace or state was taken, so that only rounding is uncertain.
        from_patches: Whether it was scaled up from patches, and not simulated as a whole.
        num_qubits: The most qubits that were simulated at once.
        width: The circuit's qubits, idle ones included.
        two_qubit_gates: The circuit's CX gates, with rotations merged where they can be.
        of_state: Whether it is the fidelity of one state.
    """

    loss: float
    loss_uncertainty: float
    saturated: bool
    exact: bool
    from_patches: bool
    num_qubits: int
    width: int
    two_qubit_gates: int
    of_state: bool = False

    @property
    def value(self) -> float:
        """The fidelity :math:`F`."""
        return math.exp(-self.loss)

    @property
    def uncertainty(self) -> float:
        """An estimate of how far off ``value`` is. If ``saturated``, it is ``value`` itself."""
        if self.saturated:
            return self.value
        # The larger side: a lower loss, unless the loss is too near 0 for that.
        gain = min(self.loss, self.loss_uncertainty)
        upwards = -math.exp(gain - self.loss) * math.expm1(-gain)
        return max(upwards, -self.value * math.expm1(-self.loss_uncertainty))

    @property
    def loss_per_qubit(self) -> float:
        """``loss`` over the circuit's width."""
        return self.loss / max(self.width, 1)

    @property
    def equivalent_gate_error(self) -> float | None:
        """The error of each two-qubit gate that would do the same harm; ``None`` without any."""
        return self.loss / self.two_qubit_gates if self.two_qubit_gates else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the figure comes from, and what limits it."""
        qubits = counted(self.num_qubits, "qubit")
        if self.from_patches:
            source = f"It is scaled up from patches of {qubits}."
        elif self.exact:
            source = "It is exact to rounding."
        else:
            source = f"It comes from random states on each whole connected part, of up to {qubits}."
        if not self.saturated:
            return (source,)
        return (
            source,
            "The simulated fidelity is too small to resolve, so this is only an upper limit: the "
            "circuit is far from its target.",
        )

    def _table(self) -> Table:
        def least(figure: float | None) -> object:
            return f"at least {figure:.3g}" if self.saturated and figure is not None else figure

        if self.saturated:
            rows: list[tuple[str, object]] = [("fidelity F", f"at most {self.value:.3g}")]
        else:
            near_one = 0 < self.loss < _SHOWN_AS_A_DEFICIT
            shown = f"1 - {-math.expm1(-self.loss):.3g}" if near_one else self.value
            rows = [("fidelity F", shown), ("  uncertainty", f"{self.uncertainty:.2g}")]
        rows.append(("loss, -ln F", least(self.loss)))
        if not self.saturated:
            rows.append(("  uncertainty", f"{self.loss_uncertainty:.2g}"))
        rows += [
            ("loss per qubit", least(self.loss_per_qubit)),
            ("two-qubit gates", f"{self.two_qubit_gates:,}"),
            ("equivalent gate error", least(self.equivalent_gate_error)),
        ]
        name = "Fidelity of one state" if self.of_state else "Fidelity"
        title = f"{name} on {counted(self.width, 'qubit')} (estimate)"
        return Table(title, rows, notes=self.notes)


class _PartLoss(NamedTuple):
    """The loss of a connected part, and how it was found."""

    loss: Loss
    num_qubits: int
    exact: bool = False
    from_patches: bool = False


class Effort(NamedTuple):
    """How much an estimate may simulate.

    Attributes:
        whole_qubits: The widest connected part that is simulated whole.
        patching: The patches of a wider one.
        share: A factor on the work and the states of a whole part.
        fewest_states: The fewest random states of a whole part.
    """

    whole_qubits: int
    patching: Patching
    share: float
    fewest_states: int


def estimate_fidelity(dynamics: Dynamics, max_qubits: int = FIDELITY_QUBITS) -> Fidelity:
    """The fidelity of a user's circuit, from up to so many qubits at once."""
    share = 2.0 ** max(0, max_qubits - FIDELITY_QUBITS)
    effort = Effort(max_qubits, Patching(max_qubits, share * _PATCH_WORK), share, SCATTERING_STATES)
    gates = two_qubit_gate_count([step.layering for step in dynamics.steps])
    return fidelity_with(effort, dynamics, gates)


def fidelity_with(effort: Effort, dynamics: Dynamics, two_qubit_gates: int) -> Fidelity:
    """The fidelity, as the product of those of the parts that share no qubit."""
    known: dict[bytes, _PartLoss] = {}
    parts = []
    for part in dynamics.connected_parts():
        if part.key not in known:
            known[part.key] = _part_loss(part, effort)
        parts.append(known[part.key])
    losses = [part.loss for part in parts]
    saturated = any(loss.saturated for loss in losses)
    if saturated:
        value, uncertainty = sum(max(0.0, x.value - x.uncertainty) for x in losses), math.inf
    else:
        value, uncertainty = sum(x.value for x in losses), sum(x.uncertainty for x in losses)
    return Fidelity(
        loss=float(value),
        loss_uncertainty=float(uncertainty),
        saturated=saturated,
        exact=all(part.exact for part in parts),
        from_patches=any(part.from_patches for part in parts),
        num_qubits=max((part.num_qubits for part in parts), default=0),
        width=dynamics.num_qubits,
        two_qubit_gates=two_qubit_gates,
        of_state=dynamics.state is not None,
    )


def _part_loss(part: Dynamics, effort: Effort) -> _PartLoss:
    width, weights = part.num_qubits, ErrorWeights(part)
    if not weights.by_qubit.any() or all(step.is_exact for step in part.steps):
        return _PartLoss(Loss(0.0, 0.0), 0, exact=True)
    if width <= effort.whole_qubits:
        share = min(effort.share, 1.0)
        samples = max(effort.fewest_states, samples_for(part, int(share * _WHOLE_AMPLITUDES)))
        sampling_work = samples * part.state_work
        if part.matrix_work <= max(share * _TRACE_WORK * (part.state is None), sampling_work):
            return _PartLoss(traced_loss(part), width, exact=True)
        if sampling_work <= effort.share * _SAMPLING_WORK:
            return _PartLoss(sampled_loss(part, samples), width, exact=part.state is not None)
    patching = effort.patching._replace(most=min(effort.patching.most, width - 1))
    loss, size = scaled_loss(part, weights, patching)
    return _PartLoss(loss, size, from_patches=True)
