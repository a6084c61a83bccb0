"""Asking the package for a design, as a user does, and timing it."""

import math
import time
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

import qiskit_replica as qr
from tests.benchmarks.shallow.outcomes import Figure
from tests.truth import models
from tests.truth.gates import cx_count

HONEST_FACTOR = 3.0
"""A stated loss may be this far from the true one, either way."""


class Stopwatch:
    """The clock overstates the time on a busy machine, and the processor does on many threads."""

    def __init__(self):
        self.starts = time.perf_counter(), time.process_time()

    def seconds(self):
        """The less of the two."""
        return min(time.perf_counter() - self.starts[0], time.process_time() - self.starts[1])


class Made(NamedTuple):
    """A design, its circuit, that circuit's own CX count, and the seconds for the first two."""

    design: "qr.Design"
    circuit: QuantumCircuit
    gates: int
    seconds: float

    def within(self, budget):
        return Figure("CX", self.gates, budget)

    def misstatement(self, true_loss):
        """The factor between the truth and the further of the two stated figures.

        The estimated error is a state's distance, ``sqrt(2 - 2 sqrt(F))``.
        """
        root_deficit = self.circuit.metadata["estimated_error"] ** 2 / 2
        from_error = -2 * math.log1p(-root_deficit) if root_deficit < 1 else math.inf
        factors = [
            max(stated / true_loss, true_loss / stated) if stated and true_loss else math.inf
            for stated in (self.design.fidelity.loss, from_error)
        ]
        return Figure("stated loss off by", max(factors), HONEST_FACTOR)

    def remarks(self):
        return [f"stated {self.design.fidelity.loss:.2g}", f"{self.seconds:.1f} s"]


def make(hamiltonian, duration, state=None, **goal):
    gate, options = PauliEvolutionGate(hamiltonian, duration), {"state": state} if state else {}
    watch = Stopwatch()
    design = qr.design_circuit(gate, progress=False, **options, **goal)
    circuit = design.to_circuit()
    seconds, gates = watch.seconds(), cx_count(circuit)
    assert gates == design.two_qubit_gates, f"{gates} CX, but it says {design.two_qubit_gates}"
    return Made(design, circuit, gates, seconds)


def warm_up():
    """Load the kernels, so that no row pays for it."""
    make(models.mixed_field_chain(4), 1.0, two_qubit_gates=12)
