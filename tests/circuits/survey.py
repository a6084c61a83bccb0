"""How often disguised circuits are read right, and whether a design of them does harm.

Run ``python -m tests.circuits.survey 1000 20000`` for 1,000 cases from the seed 20,000. A third
number says how many of them are designed too.
"""

import sys
import warnings
from collections import Counter
from functools import reduce

import numpy as np
from qiskit.quantum_info import Statevector

import qiskit_replica as qr
from qiskit_replica.circuits.kicked import as_layering
from tests.circuits.circuit_checks import layering_unitary
from tests.circuits.disguises import draw
from tests.dense import evolve, norm

# The dense error of an exact formula is 0 only to this.
ROUNDING = 1e-11


def reported_error(report):
    """The dense distance of the report's evolution from its target, which it only estimates."""
    unitary = layering_unitary(as_layering(report.error.kicked))
    targets = report.target if isinstance(report.target, list) else [report.target]
    return norm(unitary - reduce(np.matmul, map(evolve, reversed(targets))))


def reading(case, target=None):
    """``right`` within 10%, ``wrong``, or ``impostor``, and whether it is trusted."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qr.ConvergenceWarning)
        report = qr.analyze(case.circuit, target=target)
        if case.error is None:
            return "impostor", "design_circuit" in report.to_dict()["verdict"]
    miss = abs(reported_error(report) - case.error)
    return "right" if miss <= 0.1 * case.error + ROUNDING else "wrong", report.is_trusted


def lacks_diagonal_gates(case):
    """Whether the transpiler has dropped gates before the measurements, which its state shows."""
    may_lack = case.circuit.num_clbits and case.recipe["level"] >= 2 and not case.recipe["barrier"]
    return may_lack and infidelity(case, case.circuit) > (case.error or 0) ** 2 + ROUNDING


def loss(case, circuit):
    """The infidelity, for an original and a design alike, in all that the experiment has kept."""
    return infidelity(case, circuit, with_phases=not lacks_diagonal_gates(case))


def infidelity(case, circuit, with_phases=True):
    """That with the exact state. Measurements or a layout may say where qubits end.

    Without phases, that of each outcome is taken at its best.
    """
    exact, find = Statevector(case.exact), circuit.find_bit
    places = case.places
    if measurements := circuit.get_instructions("measure"):
        by_bit = sorted((find(g.clbits[0]).index, find(g.qubits[0]).index) for g in measurements)
        places = [qubit for _, qubit in by_bit]
    elif circuit.layout is not None and case.circuit.layout is not None:
        places = circuit.layout.final_index_layout()
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    if not with_phases:
        return 1 - (np.sqrt(state.probabilities(places)) @ np.abs(exact.data)) ** 2
    width = circuit.num_qubits
    order = [width - 1 - qubit for qubit in reversed(places)]
    spectators = [axis for axis in range(width) if axis not in order]
    amplitudes = state.data.reshape([2] * width).transpose(spectators + order)
    return 1 - (np.abs(amplitudes.reshape(-1, exact.dim) @ exact.data.conj()) ** 2).sum()


def designed(case, target=None):
    """``unchanged``, ``refused``, ``better`` or ``worse``."""
    try:
        circuit = qr.design_circuit(case.circuit, target=target).to_circuit()
    except qr.ReplicaError:
        return "refused"
    return compared(case, circuit) if circuit.metadata["changed"] else "unchanged"


def compared(case, circuit):
    """Whether a circuit is ``better`` or ``worse`` than the case's own."""
    return "worse" if loss(case, circuit) > loss(case, case.circuit) + 1e-10 else "better"


def main(count=1000, first=0, designs=0):
    counts = Counter()
    for seed in range(first, first + count):
        case = draw(seed)
        levels = "levels 0 and 1" if case.recipe["level"] < 2 else "levels 2 and 3"
        for target in [None, case.target] if case.target is not None else [None]:
            given = "without a target" if target is None else "with a target"
            kind, is_trusted = reading(case, target)
            word = "recommended" if kind == "impostor" else "trusted"
            outcomes = [f"{kind}, {word}" if is_trusted else f"{kind}, not {word}"]
            if seed < first + designs:
                outcomes.append(f"design {designed(case, target)}")
            for outcome in outcomes:
                counts[given, levels, outcome] += 1
                if outcome in HARMFUL:
                    print(seed, given, outcome, case.recipe, flush=True)
        if (seed + 1 - first) % 100 == 0:
            print(f"{seed + 1 - first} of {count} cases", file=sys.stderr, flush=True)
    for key, number in sorted(counts.items()):
        print(f"{number:5}", *key, sep="  ")
    return int(any(outcome in HARMFUL for _, _, outcome in counts))


HARMFUL = "wrong, trusted", "impostor, recommended", "design worse"

if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
