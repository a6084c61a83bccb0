"""The ``PauliEvolution.replica`` synthesis plugin.

Qiskit imports every installed plugin whenever it transpiles, so this module imports nothing heavy.
"""

from __future__ import annotations

import warnings
from functools import cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Pauli
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from qiskit_replica.exceptions import SizeLimitError

_DEFAULT_TOLERANCE = 1e-3
"""The goal if none is given: under the noise of a few two-qubit gates."""

_PLUGIN_GOALS = {"tolerance", "two_qubit_gates", "gate_error"}
_PLUGIN_OPTIONS = {*_PLUGIN_GOALS, "norm"}


class ReplicaSynthesis(HighLevelSynthesisPlugin):
    """Replace each evolution gate by its ``design_circuit``.

    The goal, by default a tolerance of 1e-3, holds for each gate by itself.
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
            target: Not used.
            qubits: Not used.
            options: One of ``tolerance``, ``two_qubit_gates`` and ``gate_error``; ``norm``; and
                what Qiskit passes to every plugin. Any other is ignored, with a warning.

        Raises:
            ReplicaError: A goal is invalid, or the gate's time has an unbound parameter.
            SizeLimitError: No circuit that can be built is certified for the tolerance.
        """
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        from qiskit_replica.design.designer import design_circuit
        from qiskit_replica.transpiler.error_pass import require_bound_time

        require_bound_time(high_level_object)
        if unknown := options.keys() - _PLUGIN_OPTIONS - _options_from_qiskit():
            warnings.warn(
                f"The replica plugin ignores the option {', '.join(map(repr, sorted(unknown)))}. "
                "Its options are one goal for each evolution gate, 'tolerance', 'two_qubit_gates' "
                "or 'gate_error', and 'norm' for a tolerance.",
                stacklevel=2,
            )
        chosen = {name: options[name] for name in options.keys() & _PLUGIN_OPTIONS}
        if all(chosen.get(goal) is None for goal in _PLUGIN_GOALS):
            chosen["tolerance"] = _DEFAULT_TOLERANCE
        design = design_circuit(high_level_object, **chosen)
        try:
            return design.to_circuit()
        except SizeLimitError as error:
            raise SizeLimitError(
                f"The design has {design.steps:,} steps of {design.formula}, which is too long a "
                "circuit to build. Raise the tolerance, lower the budget or shorten the time."
            ) from error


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
