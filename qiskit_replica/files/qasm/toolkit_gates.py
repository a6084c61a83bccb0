"""The gates that toolkits write into OpenQASM without defining them.

Each follows the matrix that its toolkit documents, and is built from Qiskit's rotations, so that
its angles are read as they were written. Names are kept apart by version, since Braket writes only
OpenQASM 3 and the others' own names occur only in OpenQASM 2.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import pi
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Barrier, Gate, Instruction, library

QUANTINUUM_INCLUDES = frozenset({"hqslib1.inc", "hqslib1_dev.inc"})
KNOWN_INCLUDES = QUANTINUUM_INCLUDES | {"qelib1.inc", "stdgates.inc", "braket_gates.inc"}
"""Includes whose gates are here, so that the files need not be."""


class KnownGate(NamedTuple):
    """How many angles and qubits a gate takes, and a function from the angles to the gate."""

    angles: int
    qubits: int
    build: Callable[..., Instruction]


def defined_gate(name: str, angles: Any, definition: QuantumCircuit) -> Gate:
    """A gate with a definition."""
    gate = Gate(name, definition.num_qubits, list(angles))
    gate.definition = definition
    return gate


def _composite(name: str, angles: int, qubits: int, fill: Callable[..., None]) -> KnownGate:
    """The gate whose definition ``fill(circuit, *angles)`` writes."""

    def build(*values: Any) -> Gate:
        circuit = QuantumCircuit(qubits)
        fill(circuit, *values)
        return defined_gate(name, values, circuit)

    return KnownGate(angles, qubits, build)


def _phase_on_00(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.global_phase = angle
    circuit.p(-angle, [0, 1])
    circuit.cp(angle, 0, 1)


def _phase_on_lone(qubit: int, circuit: QuantumCircuit, angle: Any) -> None:
    circuit.p(angle, qubit)
    circuit.cp(-angle, 0, 1)


def _phased_swap(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.global_phase = angle / 2
    circuit.rzz(angle, 0, 1)
    circuit.swap(0, 1)


def _gpi(circuit: QuantumCircuit, axis: Any) -> None:
    circuit.global_phase = pi / 2
    circuit.r(pi, axis, 0)


def _molmer_sorensen(circuit: QuantumCircuit, axis_0: Any, axis_1: Any, angle: Any) -> None:
    circuit.rz(-axis_0, 0)
    circuit.rz(-axis_1, 1)
    circuit.rxx(angle, 0, 1)
    circuit.rz(axis_0, 0)
    circuit.rz(axis_1, 1)


def _xx_yy_zz(circuit: QuantumCircuit, xx: float, yy: float, zz: float) -> None:
    circuit.rxx(xx, 0, 1)
    circuit.ryy(yy, 0, 1)
    circuit.rzz(zz, 0, 1)


def _berkeley(circuit: QuantumCircuit) -> None:
    circuit.rxx(-pi / 2, 0, 1)
    circuit.ryy(-pi / 4, 0, 1)


def _special_u3(circuit: QuantumCircuit, theta: Any, phi: Any, lam: Any) -> None:
    circuit.global_phase = -(phi + lam) / 2
    circuit.u(theta, phi, lam, 0)


def _fermionic_simulation(circuit: QuantumCircuit, hopping: float, interaction: float) -> None:
    circuit.append(library.XXPlusYYGate(2 * hopping), [0, 1])
    circuit.cp(-interaction, 0, 1)


def _i_toffoli(circuit: QuantumCircuit) -> None:
    circuit.ccx(0, 1, 2)
    circuit.cs(0, 1)


def _phased_xz(circuit: QuantumCircuit, x_power: float, z_power: float, axis: float) -> None:
    circuit.global_phase = pi * x_power / 2
    circuit.r(pi * x_power, pi * axis, 0)
    circuit.p(pi * z_power, 0)


def _diagonal(circuit: QuantumCircuit, *angles: float) -> None:
    # BQSKit counts the first qubit as the highest bit.
    entries = np.exp(1j * np.array([0, *angles]))
    circuit.append(library.DiagonalGate(entries), circuit.qubits[::-1])


def _pennylane_phase(circuit: QuantumCircuit, angle: float) -> None:
    # PennyLane's GlobalPhase is exp(-i angle), the opposite of OpenQASM 3's gphase.
    circuit.global_phase = -angle


QISKIT_GATES = {
    gate.name: KnownGate(gate.num_params, gate.num_qubits, gate.constructor)
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    if gate.name != "delay"
}
"""The gates of qelib1.inc, and those that Qiskit has always written as if they were in it."""

QUANTINUUM_GATES = {
    "cu3": KnownGate(3, 2, lambda t, phi, lam: library.CUGate(t, phi, lam, -(phi + lam) / 2)),
    "c3sqrtx": KnownGate(0, 4, lambda: library.C3SXGate().inverse()),
}
"""The gates that hqslib1.inc defines otherwise than qelib1.inc, by more than a global phase."""

CONTROLLED_GATES = {
    "u3": _composite("special_u3", 3, 1, _special_u3),
    "u2": _composite(
        "special_u2", 2, 1, lambda circuit, *rest: _special_u3(circuit, pi / 2, *rest)
    ),
}
"""The gates to which stdgates.inc gives another phase than Qiskit, which shows under a control."""

_BOTH_VERSIONS = {
    **QISKIT_GATES,
    "ryy": KnownGate(1, 2, library.RYYGate),
    "rzx": KnownGate(1, 2, library.RZXGate),
    "cs": KnownGate(0, 2, library.CSGate),
    "csdg": KnownGate(0, 2, library.CSdgGate),
    "ecr": KnownGate(0, 2, library.ECRGate),
    "iswap": KnownGate(0, 2, library.iSwapGate),
    "v": KnownGate(0, 1, library.SXGate),
    "cv": KnownGate(0, 2, library.CSXGate),
}

QASM3_GATES = {
    **_BOTH_VERSIONS,
    # The language and stdgates.inc.
    "U": QISKIT_GATES["u"],
    "CX": QISKIT_GATES["cx"],
    "phase": QISKIT_GATES["p"],
    "cphase": QISKIT_GATES["cp"],
    "id": KnownGate(0, 1, library.IGate),
    # Braket.
    "i": KnownGate(0, 1, library.IGate),
    "si": QISKIT_GATES["sdg"],
    "ti": QISKIT_GATES["tdg"],
    "vi": QISKIT_GATES["sxdg"],
    "cnot": QISKIT_GATES["cx"],
    "ccnot": QISKIT_GATES["ccx"],
    "phaseshift": QISKIT_GATES["p"],
    "cphaseshift": QISKIT_GATES["cp"],
    "cphaseshift00": _composite("cphaseshift00", 1, 2, _phase_on_00),
    "cphaseshift01": _composite("cphaseshift01", 1, 2, partial(_phase_on_lone, 1)),
    "cphaseshift10": _composite("cphaseshift10", 1, 2, partial(_phase_on_lone, 0)),
    "xx": KnownGate(1, 2, library.RXXGate),
    "yy": KnownGate(1, 2, library.RYYGate),
    "zz": KnownGate(1, 2, library.RZZGate),
    "xy": KnownGate(1, 2, lambda angle: library.XXPlusYYGate(-angle)),
    "pswap": _composite("pswap", 1, 2, _phased_swap),
    "prx": KnownGate(2, 1, library.RGate),
    "gpi": _composite("gpi", 1, 1, _gpi),
    "gpi2": KnownGate(1, 1, lambda axis: library.RGate(pi / 2, axis)),
    "ms": _composite("ms", 3, 2, _molmer_sorensen),
}

_QASM2_GATES = {
    **_BOTH_VERSIONS,
    # Quantinuum's hqslib1.inc, which pytket writes for.
    "Rz": QISKIT_GATES["rz"],
    "U1q": KnownGate(2, 1, library.RGate),
    "ZZ": KnownGate(0, 2, lambda: library.RZZGate(pi / 2)),
    "RZZ": QISKIT_GATES["rzz"],
    "Rxxyyzz": _composite("rxxyyzz", 3, 2, _xx_yy_zz),
    # BQSKit.
    "u1q": KnownGate(2, 1, library.RGate),
    "st": KnownGate(0, 1, lambda: library.PhaseGate(pi / 8)),
    "pxz": _composite("pxz", 3, 1, _phased_xz),
    "xx": KnownGate(0, 2, lambda: library.RXXGate(pi / 2)),
    "yy": KnownGate(0, 2, lambda: library.RYYGate(pi / 2)),
    "zz": KnownGate(0, 2, lambda: library.RZZGate(pi / 2)),
    "b": _composite("b", 0, 2, _berkeley),
    "ct": KnownGate(0, 2, lambda: library.CPhaseGate(pi / 4)),
    "cu2": KnownGate(2, 2, lambda phi, lam: library.CU3Gate(pi / 2, phi, lam)),
    "sqisw": KnownGate(0, 2, lambda: library.XXPlusYYGate(-pi / 2)),
    "fsim": _composite("fsim", 2, 2, _fermionic_simulation),
    "syc": _composite("syc", 0, 2, lambda circuit: _fermionic_simulation(circuit, pi / 2, pi / 6)),
    "ccp": KnownGate(1, 3, lambda angle: library.MCPhaseGate(angle, 2)),
    "iccx": _composite("iccx", 0, 3, _i_toffoli),
}

# Quantinuum's hqslib1_dev.inc has these to steer its scheduler, for 2 to 20 qubits.
_SCHEDULING = {"sleep", *(f"{kind}{size}" for kind in ("order", "group") for size in range(2, 21))}

TOOLKIT_NAMES = frozenset({*_QASM2_GATES, *_SCHEDULING, "gphase", "diag"} - QISKIT_GATES.keys())
"""The names that ``toolkit_gate`` knows and Qiskit's OpenQASM 2 parser does not."""


def toolkit_gate(name: str, *, angles: int, qubits: int) -> KnownGate:
    """The OpenQASM 2 gate of a name, fitted to a call's counts if it takes any number of qubits.

    >>> toolkit_gate("RZZ", angles=1, qubits=2).build(0.2).name
    'rzz'
    """
    if name in _SCHEDULING:
        return KnownGate(angles, qubits, lambda *_: Barrier(qubits))
    if name == "gphase":
        return _composite(name, 1, qubits, _pennylane_phase)
    if name == "diag":
        return _composite(name, 2**qubits - 1, qubits, _diagonal)
    return _QASM2_GATES[name]
