"""The ``PauliEvolution.replica`` synthesis plugin.

Qiskit imports every installed plugin whenever it transpiles, so this module imports nothing heavy.
"""

from __future__ import annotations

import math
import warnings
from functools import cache
from statistics import median
from typing import TYPE_CHECKING, Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Pauli
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from qiskit_replica.exceptions import ReplicaError, SizeLimitError

if TYPE_CHECKING:
    from qiskit_replica.design.result import Design

_DEFAULT_TOLERANCE = 1e-3
"""The goal if none is given: under the noise of a few two-qubit gates."""

_OWN_ERRORS = "target"
"""The ``gate_error`` that stands for the usual one of the target's two-qubit gates."""


class ReplicaSynthesis(HighLevelSynthesisPlugin):
    """Replace each evolution gate by its ``design_circuit``.

    The goal, by default a tolerance of 1e-3, holds for each gate by itself. The circuit is on the
    gate's own qubits and suits every state, since a pass must keep the unitary.
    """

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """The designed circuit, or ``None`` for another kind of operation.

        Args:
            high_level_object: The operation to synthesise.
            coupling_map: Not used, as routing comes later.
            target: If it has a rotation such as ``rzz``, that counts as one gate.
            qubits: Not used, as most gates are synthesised before the layout.
            options: One goal of ``design_circuit``, or ``gate_error="target"`` for the median of
                the target's errors; ``norm``; and what Qiskit passes to every plugin. Any other
                is ignored, with a warning.

        Raises:
            ReplicaError: A goal is invalid, or the gate's time has an unbound parameter.
            SizeLimitError: No circuit that can be built is certified for the tolerance.
        """
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        from qiskit_replica.design.goal import GOALS
        from qiskit_replica.transpiler.error_pass import require_bound_time

        require_bound_time(high_level_object)
        if unknown := options.keys() - {*GOALS, "norm"} - _options_from_qiskit():
            warnings.warn(
                f"The replica plugin ignores the option {', '.join(map(repr, sorted(unknown)))}. "
                f"Its options are one goal for each evolution gate ({', '.join(map(repr, GOALS))}) "
                "and 'norm' for a tolerance.",
                stacklevel=2,
            )
        goals = {name: options.get(name) for name in GOALS}
        if all(value is None for value in goals.values()):
            goals["tolerance"] = _DEFAULT_TOLERANCE
        if goals["gate_error"] == _OWN_ERRORS:
            goals["gate_error"] = _usual_gate_error(target)
        design = _design_in(
            target, high_level_object, norm=options.get("norm", "spectral"), **goals
        )
        try:
            return design.to_circuit()
        except SizeLimitError as error:
            raise SizeLimitError(
                f"The design has {design.steps:,} steps of {design.formula}, which is too long a "
                "circuit to build. Raise the tolerance, lower the budget or shorten the time."
            ) from error


def _design_in(target: Any, gate: PauliEvolutionGate, **goals: Any) -> Design:
    """The design whose costs are in a target's gates, though not on its pairs."""
    from qiskit_replica.design.designer import for_gate, with_time_bound
    from qiskit_replica.design.fitting.precedents import Precedent
    from qiskit_replica.design.formulas.costs import PAIR_ROTATIONS
    from qiskit_replica.design.goal import Goal
    from qiskit_replica.pauli.threads import serial_blas

    names = PAIR_ROTATIONS.intersection(() if target is None else target.operation_names)
    has_rotations = any(target.operation_from_name(name).is_parameterized() for name in names)
    goal, gate = Goal(**goals), with_time_bound(gate, None)
    with goal.budget() as budget, serial_blas():
        return for_gate(gate, goal, None, budget, Precedent(), has_rotations=has_rotations)


def _usual_gate_error(target: Any) -> float:
    from qiskit_replica.design.devices.device import Device

    links = Device(target).links.values() if target is not None and target.num_qubits else ()
    if not (losses := [gate.loss for gates in links for gate in gates if gate.loss]):
        raise ReplicaError(
            f"Got gate_error={_OWN_ERRORS!r}, but no target gives errors of two-qubit gates. "
            "Transpile for a backend that has them, or give a number."
        )
    return -math.expm1(-median(losses))


@cache
def _options_from_qiskit() -> frozenset[str]:
    """The options that Qiskit adds to the user's. It publishes no list of them and adds more from
    release to release, so they are read off a trial run."""
    names: set[str] = set()

    class Recorder(HighLevelSynthesisPlugin):
        def run(self, high_level_object: Any, *_: Any, **options: Any) -> QuantumCircuit:
            names.update(options)
            return QuantumCircuit(1)

    synthesis = HighLevelSynthesis(HLSConfig(PauliEvolution=[Recorder()]))
    synthesis(QuantumCircuit(1).compose(PauliEvolutionGate(Pauli("Z"))))
    return frozenset(names)
