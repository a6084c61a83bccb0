"""Designs for ``FakeFez``: routed ones beside the transpiler's, and noisy ones beside Strang."""

import math
from functools import cache, partial

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors
from qiskit_ibm_runtime import EstimatorV2
from qiskit_ibm_runtime.utils.validations import (
    validate_estimator_pubs,
    validate_isa_circuits,
    validate_rzz_pubs,
)

import qiskit_replica as qr
from qiskit_replica.design.devices.device import as_device
from tests.benchmarks.shallow.outcomes import Figure, Outcome
from tests.truth import devices, models, vectors
from tests.truth.strang import strang

TABLE_MARGIN = 1.05
"""The losses of the Hubbard table are given to two digits, and ours come from a random state."""

RIVAL_SEEDS = 3

PRECISION = 0.01
"""The shot noise that the Estimator is asked for."""

LEAST_GATE_LOSS = 0.003
"""No CZ of the device loses less with its one-qubit gates, which ends the search for Strang."""

TIMES = 4
"""The spins are compared at so many times, up to a row's own."""

ROUTED = {
    "ring": (models.ising([*models.chain(10), (0, 9)], 1.0), 1.5),
    "grid": (models.ising(models.grid(3, 3), 2.0), 1.0),
    "long-range": (models.long_range_ising(8), 1.5),
    "j1-j2": (models.j1_j2_chain(8), 1.0),
    "kitaev": (models.kitaev_honeycomb(2), 1.0),
    "schwinger": (models.schwinger(8), 1.5),
    "hubbard": (models.hubbard_ladder(2), 1.0),
}

# The model, its state, the time, and the most loss as a share of Strang's.
NOISY = {
    "ising": (models.ising(models.chain(8), 1.2, 0.4), "0" * 8, 2.4, 0.5),
    "heisenberg": (models.heisenberg(models.chain(8)), models.neel(8), 1.0, 1.0),
    "hubbard": (models.hubbard_chain(4, 4.0), "01011010", 1.0, 1.0),
}


def _costs(circuit):
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)


def _designed(hamiltonian, time, target, **options):
    gate = PauliEvolutionGate(hamiltonian, time)
    design = qr.design_circuit(gate, backend=target, progress=False, **options)
    validate_isa_circuits([design.to_circuit()], getattr(target, "target", target))
    assert _costs(design.to_circuit()) == (design.two_qubit_gates, design.two_qubit_depth)
    return design


def _true_loss(design, hamiltonian, time):
    truth = vectors.VectorTruth(hamiltonian, time)
    return vectors.loss_between(truth.exact, devices.evolved(design.to_circuit(), truth.start))


def hubbard_table(repulsion, loss):
    hamiltonian = models.hubbard_chain(8, repulsion)
    design = _designed(hamiltonian, 1.5, devices.generic(16), two_qubit_gates=318)
    figures = [
        Figure("CZ", design.two_qubit_gates, 318),
        Figure("depth", design.two_qubit_depth, 42),
        Figure("loss", _true_loss(design, hamiltonian, 1.5), TABLE_MARGIN * loss),
    ]
    return Outcome([f"stated {design.fidelity.loss:.3g}"], figures)


def wide_hubbard():
    """No truth reaches 62 qubits, so the same depth is tried on 8 sites too."""
    wide, narrow = (models.hubbard_chain(sites, 8.0) for sites in (31, 8))
    plain = qr.design_circuit(PauliEvolutionGate(wide, 4.5), two_qubit_gates=4176, progress=False)
    design = _designed(wide, 4.5, devices.fake("fez"), two_qubit_depth=300)
    short = _designed(narrow, 4.5, devices.fake("fez"), two_qubit_depth=300)
    rival = qr.design_circuit(PauliEvolutionGate(narrow, 4.5), two_qubit_depth=138, progress=False)
    rival_loss = vectors.VectorTruth(narrow, 4.5).loss(rival.to_circuit())
    figures = [
        Figure("depth", design.two_qubit_depth, int(0.6 * 632)),
        Figure("stated loss", design.fidelity.loss, plain.fidelity.loss),
        Figure("loss on 8 sites", _true_loss(short, narrow, 4.5), rival_loss),
    ]
    return Outcome([f"{design.two_qubit_gates:,} CZ"], figures)


def beside_the_transpiler(hamiltonian, time):
    target = devices.fake("fez")
    design = _designed(hamiltonian, time, target, fidelity=0.99)
    plain = qr.design_circuit(PauliEvolutionGate(hamiltonian, time), fidelity=0.99, progress=False)
    gates, depth = min(
        _costs(
            transpile(plain.to_circuit(), target=target, optimization_level=3, seed_transpiler=k)
        )
        for k in range(RIVAL_SEEDS)
    )
    loss = _true_loss(design, hamiltonian, time)
    remarks = [f"depth {design.two_qubit_depth} against {depth}", f"loss {loss:.2g}"]
    return Outcome(remarks, [Figure("CZ", design.two_qubit_gates, gates)])


@cache
def _fez_errors():
    return basic_device_gate_errors(target=devices.fake("fez"))


def _noisy_state(circuit):
    """With Aer's model of the device's gates. Only the qubits in use get it, which is quicker."""
    used = {circuit.find_bit(qubit).index for gate in circuit.data for qubit in gate.qubits}
    noise = NoiseModel()
    for name, qubits, error in _fez_errors():
        if used.issuperset(qubits):
            noise.add_quantum_error(error, name, qubits)
    simulator = AerSimulator(method="density_matrix", noise_model=noise)
    circuit = circuit.copy()
    circuit.save_density_matrix(circuit.layout.final_index_layout())
    return DensityMatrix(simulator.run(circuit).result().data()["density_matrix"])


def with_noise(hamiltonian, state, last_time, share):
    """Strang is on the qubits that level 3 picks, with the steps that Aer shows to be best."""
    target, width = devices.fake("fez"), len(state)
    device, preparation = as_device(target), QuantumCircuit(width)
    for qubit in np.flatnonzero([bit == "1" for bit in reversed(state)]):
        preparation.x(qubit)
    spins = [SparsePauliOp.from_sparse_list([("Z", [q], 1)], width) for q in range(width)]

    def judged(circuit, exact):
        noisy = _noisy_state(circuit)
        errors = [noisy.expectation_value(z) - exact.expectation_value(z) for z in spins]
        return -math.log(np.vdot(exact, noisy.data @ exact.data).real), np.mean(np.abs(errors))

    def best_strang(time, exact):
        found = []
        while not found or LEAST_GATE_LOSS * found[-1][2] < min(found)[0]:
            circuit = preparation.compose(strang(hamiltonian, time, len(found) + 1))
            placed = transpile(circuit, target=target, optimization_level=3, seed_transpiler=0)
            found.append((*judged(placed, exact), placed.num_nonlocal_gates()))
        return min(found)

    ours, theirs = [], []
    for time in np.linspace(0, last_time, TIMES + 1)[1:]:
        exact = Statevector(vectors.VectorTruth(hamiltonian, time, state).exact)
        design = _designed(hamiltonian, time, device, state=state)
        ours.append((*judged(design.to_circuit(), exact), design.two_qubit_gates))
        theirs.append(best_strang(time, exact))
    figures = [
        Figure("loss", ours[-1][0], share * theirs[-1][0]),
        Figure("error of the spins", np.mean(ours, axis=0)[1], np.mean(theirs, axis=0)[1]),
    ]
    remarks = [f"{ours[-1][2]} CZ", f"Strang loses {theirs[-1][0]:.3g} with {theirs[-1][2]}"]
    return Outcome(remarks, figures)


def on_the_estimator(name):
    """A routed ring on the runtime's local Estimator, whose simulator has the device's target."""
    target, state = devices.fake(name), "000100"
    ring, times = models.ising([*models.chain(6), (0, 5)], 1.2, 0.4), [0.0, 0.5, -1.0]
    observables = [SparsePauliOp(label) for label in ("IIIZII", "ZIIIIZ", "IXIIII", "IIYIII")]
    dynamics = qr.design_dynamics(
        ring, times, state=state, observables=observables, backend=target, fidelity=0.99
    )
    pubs = list(map(EstimatorPub.coerce, dynamics.pubs()))
    validate_estimator_pubs(pubs)
    validate_rzz_pubs(pubs)
    validate_isa_circuits([pub.circuit for pub in pubs], target)
    simulator = AerSimulator(method="matrix_product_state", target=target, seed_simulator=0)
    results = EstimatorV2(mode=simulator).run(dynamics.pubs(), precision=PRECISION).result()
    states = (Statevector(vectors.VectorTruth(ring, time, state).exact) for time in times)
    exact = [[each.expectation_value(o).real for o in observables] for each in states]
    found = np.array([result.data.evs for result in results])
    miss = np.abs(found - exact - dynamics.observable_errors).max()
    gates = sorted({gate.name for gate in pubs[-1].circuit.data if len(gate.qubits) == 2})
    return Outcome(gates, [Figure("miss beyond the stated errors", miss, 4 * PRECISION)])


ROWS = {
    **{f"pubs/{x}": partial(on_the_estimator, x) for x in ("fez", "fractional", "sherbrooke")},
    "hubbard/u4": partial(hubbard_table, 4.0, 0.038),
    "hubbard/u8": partial(hubbard_table, 8.0, 0.15),
    "hubbard/wide": wide_hubbard,
    **{f"routed/{name}": partial(beside_the_transpiler, *case) for name, case in ROUTED.items()},
    **{f"noisy/{name}": partial(with_noise, *case) for name, case in NOISY.items()},
}
