"""Devices to design for, and what a circuit on one does to the user's own qubits."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties

CZ_GATES = ("cz", "rz", "sx", "x")


def generic(couplings, gates=CZ_GATES, *, has_rzz=False):
    """The target of a device with seeded errors. A number of qubits stands for a line."""
    if isinstance(couplings, int):
        couplings = CouplingMap.from_line(couplings)
    target = GenericBackendV2(couplings.size(), list(gates), coupling_map=couplings, seed=1).target
    if has_rzz:
        errors = {pair: InstructionProperties(error=x.error) for pair, x in target["cz"].items()}
        target.add_instruction(RZZGate(Parameter("angle")), errors)
        target.add_instruction(RXGate(Parameter("angle")), dict(target["sx"]))
    return target


@cache
def fake(name):
    """The target of ``FakeFez``, of the same with fractional gates, or of ``FakeSherbrooke``."""
    from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke
    from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

    if name != "fractional":
        return {"fez": FakeFez, "sherbrooke": FakeSherbrooke}[name]().target
    # The snapshot has the calibrations of these gates, but does not list them.
    backend = FakeFez()
    configuration = backend.configuration()
    configuration.basis_gates = [*configuration.basis_gates, "rx", "rzz"]
    return convert_to_target(configuration, backend.properties())


def on_own_qubits(circuit):
    """The gates on the user's qubits, then any others in use, with the routing undone by swaps."""
    starts = circuit.layout.initial_index_layout(filter_ancillas=True)
    ends = circuit.layout.final_index_layout()
    used = {circuit.find_bit(qubit).index for gate in circuit.data for qubit in gate.qubits}
    places = starts + sorted(used - set(starts))
    plain = QuantumCircuit(len(places), global_phase=circuit.global_phase)
    for gate in circuit.data:
        if gate.name not in ("measure", "barrier"):
            qubits = [places.index(circuit.find_bit(qubit).index) for qubit in gate.qubits]
            plain.append(gate.operation, qubits)
    ends = [places.index(end) for end in ends]
    for qubit in range(len(ends)):
        if (end := ends[qubit]) != qubit:
            plain.swap(qubit, end)
            ends = [end if other == qubit else other for other in ends]
    return plain


def evolved(circuit, state):
    """What a circuit on a device makes of a state of the user's qubits."""
    plain = on_own_qubits(circuit)
    padded = np.zeros(2**plain.num_qubits, dtype=complex)
    padded[: len(state)] = state
    return Statevector(padded).evolve(plain).data[: len(state)]
