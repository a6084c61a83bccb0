import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import InstructionProperties, PassManager
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig
from qiskit_aer import AerSimulator

import qiskit_replica as qr
from tests.dense import bonds, evolution, evolve, field, norm, ring_edges, trotter_distance
from tests.truth import devices, models

ISING = bonds(ring_edges(4), 4) + 0.3 * field(4) + SparsePauliOp("IIII", 2.5)
TILTED = SparsePauliOp(["X", "Z"])


def with_plugin(**options):
    circuit = QuantumCircuit(4).compose(PauliEvolutionGate(ISING, 1.5))
    config = HLSConfig(PauliEvolution=[("replica", options)])
    return transpile(circuit, basis_gates=["cx", "rz", "sx"], hls_config=config)


def test_the_plugin_meets_its_tolerance_on_aer():
    circuit = with_plugin(tolerance=1e-3)
    circuit.save_unitary()
    matrix = AerSimulator(method="unitary").run(circuit).result().get_unitary().data
    assert norm(matrix - evolve(1.5 * ISING)) <= 1e-3
    textbook = qr.compare_formulas(PauliEvolutionGate(ISING, 1.5), 1e-3).best
    assert circuit.count_ops()["cx"] < textbook.two_qubit_gates


def test_the_plugin_designs_within_a_budget():
    circuit = with_plugin(two_qubit_gates=96)
    strang = norm(trotter_distance(evolution(ISING, 1.5, 2, 11)))
    assert circuit.count_ops()["cx"] <= 96
    assert norm(Operator(circuit).data - evolve(1.5 * ISING)) < strang / 5
    with pytest.raises(qr.ReplicaError, match="Give one goal"):
        with_plugin(two_qubit_gates=96, tolerance=1e-3)


@pytest.mark.parametrize("name", ["tol", "preserve_order", "state", "parameters"])
def test_an_unknown_option_is_named_and_ignored(name):
    circuit = QuantumCircuit(1).compose(PauliEvolutionGate(TILTED, 0.2))
    with pytest.warns(UserWarning, match=f"ignores the option '{name}'. Its options are one goal"):
        found = synthesized(circuit, tolerance=1e-2, **{name: 1})
    assert found == synthesized(circuit, tolerance=1e-2)


@pytest.mark.parametrize("level", range(4))
def test_the_options_that_qiskit_adds_are_accepted(level):
    operator = SparsePauliOp(["ZZ", "XI"])
    circuit = QuantumCircuit(2).compose(PauliEvolutionGate(operator, 0.1))
    # Qiskit writes its options into this dictionary, so the second run finds them there already.
    config = HLSConfig(PauliEvolution=[("replica", {"tolerance": 1e-3})])
    for coupling_map in (None, [[0, 1], [1, 0]]):
        result = transpile(
            circuit,
            basis_gates=["cx", "u"],
            coupling_map=coupling_map,
            hls_config=config,
            optimization_level=level,
        )
        assert norm(Operator.from_circuit(result).data - evolve(0.1 * operator)) <= 1e-3


def synthesized(circuit, **options):
    return HighLevelSynthesis(HLSConfig(PauliEvolution=[("replica", options)]))(circuit)


@pytest.mark.parametrize("options", [{}, {"parameters": {"t": 0.1}}])
def test_an_unbound_time_is_to_be_assigned_before_transpiling(options):
    free = QuantumCircuit(1).compose(PauliEvolutionGate(TILTED, 2 * Parameter("t")))
    advice = r"parameters: t\..*assign_parameters\(...\) before transpiling"
    with pytest.raises(qr.ReplicaError, match=advice):
        synthesized(free, **options)
    with pytest.raises(qr.ReplicaError, match=advice):
        qr.TrotterErrorAnalysis()(free)
    circuit = synthesized(free.assign_parameters({"t": 0.1}))
    assert norm(Operator(circuit).data - evolve(0.2 * TILTED)) <= 1e-3


def test_a_tolerance_out_of_reach_gets_advice_that_the_plugin_can_take(monkeypatch):
    circuit = QuantumCircuit(1).compose(PauliEvolutionGate(TILTED, 1.0))
    with pytest.raises(qr.SizeLimitError, match=r"Give tolerance=.* or more") as info:
        synthesized(circuit, tolerance=1e-17)
    assert "order" not in str(info.value)
    monkeypatch.setattr("qiskit_replica.circuits.building.MAX_GATES", 1)
    with pytest.raises(qr.SizeLimitError, match=r"circuit to build\. Raise the tolerance"):
        synthesized(circuit)


def test_transpiling_imports_neither_numba_nor_aer():
    code = """
import sys
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
transpile(QuantumCircuit(1).compose(PauliEvolutionGate(SparsePauliOp("X"))), basis_gates=["u"])
print(sorted(m for m in sys.modules if m.startswith(("qiskit_replica.", "numba"))))
"""
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    light = [
        "qiskit_replica.exceptions",
        "qiskit_replica.transpiler",
        "qiskit_replica.transpiler.plugin",
    ]
    assert result.stdout.strip() == str(light)


def test_the_analysis_pass_lists_each_gate():
    gates = [evolution(ISING, 0.3, 1, 3), evolution(ISING, 0.3, 2, 3)]
    circuit, manager = QuantumCircuit(4), PassManager([qr.TrotterErrorAnalysis()])
    for gate in gates:
        circuit.append(gate, range(4))
        circuit.h(0)
    manager.run(circuit)
    errors = manager.property_set["trotter_errors"]
    assert [e.estimate() for e in errors] == pytest.approx(
        [norm(trotter_distance(g)) for g in gates]
    )
    assert manager.property_set["trotter_error_bound"] == sum(e.bound for e in errors)
    manager.run(QuantumCircuit(4).compose(circuit.to_gate()))
    assert manager.property_set["trotter_error_bound"] is None


def test_costs_and_errors_are_the_target_s():
    operator, config = models.mixed_field_chain(3), HLSConfig()
    circuit = QuantumCircuit(3).compose(PauliEvolutionGate(operator, 1.5))

    def on(target, **options):
        config.set_methods("PauliEvolution", [("replica", options)])
        result = transpile(circuit, target=target, hls_config=config, optimization_level=0)
        overlap = np.vdot(Operator.from_circuit(result).data, evolve(1.5 * operator)) / 8
        return result.count_ops(), 1 - abs(overlap) ** 2

    plain, fractional = devices.generic(3), devices.generic(3, has_rzz=True)
    counts, infidelity = on(plain, two_qubit_depth=8)
    rotations, less = on(fractional, two_qubit_depth=8)
    assert (counts["cz"], rotations["rzz"], "cz" in rotations) == (8, 8, False)
    assert less < infidelity
    assert on(plain, fidelity=0.999)[1] < 1e-3
    for pair in plain["cz"]:
        plain.update_instruction_properties("cz", pair, InstructionProperties(error=0.04))
    assert on(plain, gate_error="target")[1] == pytest.approx(on(plain, gate_error=0.05)[1])
    with pytest.raises(qr.ReplicaError, match="no target gives errors"):
        with_plugin(gate_error="target")
