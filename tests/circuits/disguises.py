"""Random Trotter experiments, and circuits that only look like them, in random disguises."""

import io
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.library import PauliEvolutionGate, XXPlusYYGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

from qiskit_replica.files import load_circuit

BASES = [
    "cx rz sx x",
    "cz rz sx x",
    "ecr rz sx x",
    "cx u",
    "rxx rx ry",
    "rzz cz rx rz sx x",
    "iswap rz sx x",
    "rxx r",
]
PREPARATIONS = ["none", "neel", "plus", "rotated", "tilted", "entangled"]
READOUTS = ["none", "z", "x", "y"]


@dataclass
class Case:
    """A disguised circuit, and the truth about it.

    Attributes:
        error: The plain evolution's distance from its target, or ``None`` if it has no target.
        target: That target, on the qubits on which the circuit starts if it has lost its layout.
        exact: The plain experiment with the exact evolution, or with its own if it has no target.
        places: Where each qubit of that one is at the end of the circuit.
    """

    circuit: QuantumCircuit
    error: float | None
    target: SparsePauliOp
    steps: int
    exact: QuantumCircuit
    places: list
    recipe: dict


def ising(rng, width):
    edges = [(q, q + 1) for q in range(0, width - 1, 2)] + [
        (q, q + 1) for q in range(1, width - 1, 2)
    ]
    shape = rng.choice(["chain", "ring", "ladder"])
    if shape == "ring":
        edges.append((0, width - 1))
    elif shape == "ladder":
        edges = edges[: width // 2] + [(q, q + 2) for q in range(width - 2)]
    couplings = [("ZZ", edge) for edge in edges]
    if rng.random() < 0.3:
        couplings += [("Z", (q,)) for q in range(width)]
    return [couplings, [("X", (q,)) for q in range(width)]]


def long_range(rng, width):
    pairs = [(q, q + gap) for gap in range(1, width) for q in range(width - gap)]
    return [[("ZZ", pair) for pair in pairs], [("X", (q,)) for q in range(width)]]


def xxz(rng, width):
    layers = [
        [(letter * 2, (q, q + 1)) for q in range(start, width - 1, 2) for letter in "XYZ"]
        for start in (0, 1)
    ]
    if rng.random() < 0.2:
        terms = layers[0] + layers[1]
        layers = [[term for term in terms if term[0] == letter * 2] for letter in "XYZ"]
    if rng.random() < 0.3:
        layers.append([("Z", (q,)) for q in range(width)])
    return layers


def hubbard(rng, width):
    """Jordan-Wigner strings, with the spins side by side or in two blocks."""
    sites = width // 2
    stride, spin = (2, 1) if rng.random() < 0.5 else (1, sites)
    layers = [[], []]
    for site in range(sites - 1):
        for first in site * stride, site * stride + spin:
            qubits = tuple(range(first, first + stride + 1))
            layers[site % 2] += [(end + "Z" * (stride - 1) + end, qubits) for end in "XY"]
    layers.append([("ZZ", (site * stride, site * stride + spin)) for site in range(sites)])
    layers[-1] += [("Z", (q,)) for q in range(width)]
    return [layer for layer in layers if layer]


def with_angles(rng, layers, scale, decay=0.0):
    """One angle for each kind of string, or for each place. XX and YY share theirs."""
    is_disordered, angles = rng.random() < 0.4, {}

    def angle(label, qubits):
        key = label.replace("Y", "X"), qubits if is_disordered else None
        size = angles.setdefault(key, scale * rng.choice([-1, 1]) * rng.uniform(0.2, 1))
        return size / max(1, qubits[-1] - qubits[0]) ** decay

    return [[(label, qubits, angle(label, qubits)) for label, qubits in layer] for layer in layers]


def formula(layers, order, steps, *, merged, mirrored=False):
    """Layers and their weights in circuit order. ``mirrored`` reverses every other layer."""
    indices = list(range(len(layers)))
    step = (
        [(k, 1.0) for k in indices] if order == 1 else [(k, 0.5) for k in indices + indices[::-1]]
    )
    if order == 4:
        outer = 1 / (4 - 4 ** (1 / 3))
        step = [(k, w * p) for p in (outer, outer, 1 - 4 * outer, outer, outer) for k, w in step]
    sequence = []
    for index, weight in step * steps:
        is_middle = index == len(layers) - 1
        if sequence and sequence[-1][0] == index and (merged or is_middle):
            weight += sequence.pop()[1]
        sequence.append((index, weight))
    seen, written = [0] * len(layers), []
    for index, weight in sequence:
        direction = -1 if mirrored and order > 1 and seen[index] % 2 else 1
        written.append([(*term[:2], weight * term[2]) for term in layers[index][::direction]])
        seen[index] += 1
    return written


def add_rotation(circuit, label, qubits, angle):
    if len(label) <= 2:
        getattr(circuit, f"r{label.lower()}")(2 * angle, *qubits)
    else:
        gate = PauliEvolutionGate(SparsePauliOp(label[::-1]), angle)
        circuit.compose(gate.definition, qubits, inplace=True)


def add_bond(circuit, first, second, xx, yy, zz):
    """The circuit of Vatan and Williams (quant-ph/0308006) for XX + YY + ZZ, in three cx."""
    circuit.rz(-np.pi / 2, second)
    circuit.cx(second, first)
    circuit.rz(np.pi / 2 + 2 * zz, first)
    circuit.ry(-np.pi / 2 - 2 * xx, second)
    circuit.cx(first, second)
    circuit.ry(np.pi / 2 + 2 * yy, second)
    circuit.cx(second, first)
    circuit.rz(np.pi / 2, first)


def gates_of(sequence, width, rng=None, *, three_cx=False, wrapped=False, flipped=False):
    circuit = QuantumCircuit(width)
    for layer in sequence:
        if three_cx and [label for label, _, _ in layer[:2]] == ["XX", "YY"]:
            for bond in zip(layer[::3], layer[1::3], layer[2::3], strict=True):
                add_bond(circuit, *bond[0][1], *(angle for _, _, angle in bond))
            continue
        for label, qubits, angle in layer:
            turns = rng.integers(-2, 3) if wrapped else 0
            flip = circuit.z if label[0] == "X" else circuit.x
            if flipped and angle < 0:
                flip(qubits[0])
                add_rotation(circuit, label, qubits, np.pi * turns - angle)
                flip(qubits[0])
            else:
                add_rotation(circuit, label, qubits, np.pi * turns + angle)
    return circuit


def surrounded(evolution, seed, preparation, readout):
    rng = np.random.default_rng(seed)
    circuit = evolution.copy_empty_like()
    qubits = range(circuit.num_qubits)
    if preparation == "neel":
        circuit.x(qubits[::2])
    elif preparation == "plus":
        circuit.h(qubits)
    elif preparation == "rotated":
        circuit.ry(rng.uniform(0.3, 2.8), qubits)
    elif preparation == "tilted":
        for qubit in qubits:
            circuit.u(*rng.uniform(0.3, 2.8, 3), qubit)
    elif preparation == "entangled":
        circuit.h(0)
        circuit.cx(qubits[:-1], qubits[1:])
    circuit.compose(evolution, inplace=True)
    if readout == "y":
        circuit.sdg(qubits)
    if readout in "xy":
        circuit.h(qubits)
    return circuit


def compiled(circuit, rng, recipe):
    seed = int(rng.integers(2**31))
    options = {"basis_gates": recipe["basis"].split(), "optimization_level": recipe["level"]}
    line = CouplingMap.from_line(circuit.num_qubits + int(rng.integers(2)))
    circuit = transpile(
        circuit, coupling_map=line if recipe["routed"] else None, seed_transpiler=seed, **options
    )
    if not recipe["twirled"]:
        return circuit
    twirled = pauli_twirl_2q_gates(circuit, seed=seed)
    if recipe["twirled"] == "merged":
        level = min(recipe["level"], 1)
        twirled = transpile(twirled, **options | {"optimization_level": level})
    # Twirling makes a new circuit on the same physical qubits, and leaves the layout behind.
    kept = circuit.copy_empty_like()
    kept.global_phase = 0
    return kept.compose(twirled)


def through_file(circuit, kind):
    if kind == "qpy":
        qpy.dump(circuit, stream := io.BytesIO())
        content = stream.getvalue()
    else:
        content = (qasm2 if kind == "qasm2" else qasm3).dumps(circuit).encode()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "circuit")
        path.write_bytes(content)
        return load_circuit(path)


def qaoa(rng, width):
    circuit = QuantumCircuit(width)
    for _ in range(rng.integers(1, 5)):
        circuit.rzz(rng.uniform(0.2, 2.5), range(width), np.roll(range(width), 1).tolist())
        circuit.rx(rng.uniform(0.2, 2.5), range(width))
    return circuit


def echo(rng, width):
    layers = with_angles(rng, ising(rng, width), 0.45)
    forth = gates_of(formula(layers, 1, rng.integers(2, 6), merged=False), width)
    circuit = forth.copy()
    circuit.rz(rng.uniform(0.1, 1), range(0, width, rng.integers(1, 4)))
    return circuit.compose(forth.inverse())


def givens(rng, width):
    """A triangle of Givens rotations, which is an exact hopping step, and one interaction."""
    step = QuantumCircuit(width)
    step.cp(rng.uniform(0.2, 1), 0, width - 1)
    for last in range(width - 1, 0, -1):
        for qubit in range(last):
            step.append(XXPlusYYGate(rng.uniform(0.05, 0.8), np.pi / 2), [qubit, qubit + 1])
    return step.repeat(rng.integers(1, 5)).decompose(reps=2, gates_to_decompose="circuit*")


def strongly_kicked(rng, width):
    circuit, (kick, coupling) = QuantumCircuit(width), rng.uniform(1.1, 2.6, 2)
    for _ in range(rng.integers(4, 11)):
        circuit.rx(kick, range(width))
        circuit.rzz(coupling, range(width - 1), range(1, width))
    return circuit


MODELS = [ising, long_range, xxz, hubbard]
IMPOSTORS = [qaoa, echo, givens, strongly_kicked]


def draw(seed, **fixed):
    """The case of a seed. Keywords fix parts of its recipe."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    recipe = {
        "model": pick(*IMPOSTORS) if rng.random() < 0.1 else pick(*MODELS),
        "scale": pick(0.12, 0.3),
        "order": pick(*[1, 2] * 5, 4),
        "steps": pick(1, 2, 3, 4, 5, 6, 8, 10),
        "reversed": pick(False, True),
        "merged": pick(False, True),
        "mirrored": pick(False, True),
        "three_cx": pick(False, True),
        "wrapped": pick(False, False, True),
        "flipped": pick(False, False, True),
        "preparation": pick(*PREPARATIONS),
        "readout": pick(*READOUTS),
        "basis": pick(None, *BASES),
        "level": pick(0, 1, 2, 3),
        "routed": pick(False, True),
        "twirled": pick(None, None, "gates", "merged"),
        "file": pick(None, "qasm2", "qasm3", "qpy"),
        "barrier": pick(False, False, True),
    } | fixed
    if recipe["order"] == 4 and "steps" not in fixed:
        recipe["steps"] = min(recipe["steps"], 3)
    if recipe["basis"] is None:
        recipe["level"] = 0
    width = pick(4, 6) if recipe["model"] is hubbard else pick(4, 5, 6)
    width = recipe.get("width", width)
    if recipe["model"] in IMPOSTORS:
        written = exact = recipe["model"](rng, width)
        error, target = None, None
    else:
        written, exact, error, target = trotterized(rng, width, recipe)
    circuit, exact = (
        surrounded(evolution, seed, recipe["preparation"], recipe["readout"])
        for evolution in (written, exact)
    )
    if recipe["readout"] != "none":
        # A barrier would keep the transpiler from dropping diagonal gates.
        circuit.add_register(ClassicalRegister(width, "bits"))
        if recipe["barrier"]:
            circuit.barrier()
        circuit.measure(range(width), range(width))
    places = list(range(width))
    if recipe["basis"]:
        circuit = compiled(circuit, rng, recipe)
    if (layout := circuit.layout) is not None:
        places = layout.final_index_layout()
        if target is not None and recipe["file"] in ("qasm2", "qasm3"):
            starts = layout.initial_index_layout(filter_ancillas=True)
            target = target.apply_layout(starts, circuit.num_qubits)
    if recipe["file"]:
        circuit = through_file(circuit, recipe["file"])
        # OpenQASM 3 on physical qubits does not show an idle last one.
        if target is not None and target.num_qubits > circuit.num_qubits:
            target = SparsePauliOp.from_sparse_list(target.to_sparse_list(), circuit.num_qubits)
    return Case(circuit, error, target, recipe["steps"], exact, places, recipe)


def trotterized(rng, width, recipe):
    """The formula as a user writes it, the exact evolution, their distance and the generator."""
    decay = rng.uniform(1, 2) if recipe["model"] is long_range else 0
    layers = with_angles(rng, recipe["model"](rng, width), recipe["scale"], decay)
    if recipe["reversed"]:
        layers.reverse()
    options = {name: recipe[name] for name in ("merged", "mirrored")}
    sequence = formula(layers, recipe["order"], recipe["steps"], **options)
    terms = [term for layer in layers for term in layer]
    target = recipe["steps"] * SparsePauliOp.from_sparse_list(terms, width)
    matrix = expm(-1j * target.to_matrix())
    exact = QuantumCircuit(width)
    exact.unitary(matrix, range(width))
    error = np.linalg.norm(Operator(gates_of(sequence, width)).data - matrix, 2)
    three_cx = recipe["three_cx"] and recipe["model"] is xxz
    options = {name: recipe[name] for name in ("wrapped", "flipped")}
    return gates_of(sequence, width, rng, three_cx=three_cx, **options), exact, error, target
