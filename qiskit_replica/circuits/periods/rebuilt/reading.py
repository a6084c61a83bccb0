"""The reading of a circuit whose target is known, from its blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from qiskit_replica.circuits.periods.division import Division, divide
from qiskit_replica.circuits.periods.readings import Parts, ReadFrom, Reading
from qiskit_replica.circuits.periods.rebuilt.blocks import (
    UNIT,
    Block,
    block_of,
    consolidated,
    weyl,
    without_swaps,
)
from qiskit_replica.circuits.periods.rebuilt.frames import end_circuit
from qiskit_replica.circuits.periods.rebuilt.matching import differ, matches
from qiskit_replica.circuits.periods.stretches import Cut
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates
from qiskit_replica.circuits.reading.clifford.local_cliffords import phase_between
from qiskit_replica.circuits.reading.primitives import ANGLE_NOISE, qubits_of
from qiskit_replica.circuits.reading.reader import without_ancillas
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.pauli.product import Product, Term
from qiskit_replica.pauli.terms import EPSILON, Terms

# Optimisation changes a block by up to about 3e-5. What it changed goes into the rounding.
_OPTIMISED = 2e-4
# From here on that is more than the rounding of a file, and gets a note.
_MENTIONED = 1e-7
# Formulas differ by the square of a block's size, so a tolerance is at most this share of that.
_SECOND_ORDER_SHARE = 0.1
# The products of 4 by 4 matrices behind a gate round by at most this many last digits.
_DIGITS_LOST = 32

_DIAGONALS_SUPPLIED = (
    "Diagonal gates that are missing before the measurements were taken from the target. They "
    "change no outcome, so a transpiler drops them."
)


class BlockReader:
    """A circuit's blocks beside a target, where both act on at most two qubits at a time.

    Args:
        gates: The circuit.
        cut: The gates to read, and those that are set aside already.
        target: The generator that the evolution should have.
    """

    def __init__(self, gates: CircuitGates, cut: Cut, target: Terms) -> None:
        self._gates, self._cut, self._width = gates, cut, gates.circuit.num_qubits
        self._terms = [Term(pauli, angle) for pauli, angle in target.merged().pairs() if pauli]
        self._program = gates.program(cut.period)
        primitives = self._program.primitives * self._program.reps
        self._blocks: list[Block] = []
        widths = [len(qubits_of(gate)) for gate in self._program.primitives]
        is_pairwise = max(widths, default=0) == target.lengths.max(initial=0) == 2
        if is_pairwise and target.num_qubits <= self._width:
            blocks = consolidated(map(block_of, primitives), self._width)
            self._blocks, self._names, noise = without_swaps(blocks, self._width)
            self._rounding = (
                self._program.rounding + noise + _DIGITS_LOST * EPSILON * len(primitives)
            )
            self._measured = {self._names[qubit] for qubit, _ in gates.measurements}

    def readings(self, allows: Callable[[Reading], bool]) -> list[Reading]:
        """The reading that is allowed and has the simplest ends, if there is one."""
        sizes = [weyl(matrix).sizes[0] for qubits, matrix in self._blocks if len(qubits) == 2]
        if not sizes:
            return []
        tolerance = min(_OPTIMISED, max(_SECOND_ORDER_SHARE * max(sizes) ** 2, ANGLE_NOISE))
        found = []
        for match in matches(self._blocks, self._terms, self._measured, tolerance):
            product = _as_periods(match.rotations, self._width, match.rounding)
            notes = [_DIAGONALS_SUPPLIED] * match.is_completed
            if match.rounding > _MENTIONED:
                notes.append(
                    f"The gates differ from this formula by up to {match.rounding:.1g}, as "
                    "optimisation drops small rotations. That counts in bounds, not in estimates."
                )
            reading = self._reading(match.before, product.with_notes(*notes), match.after)
            if allows(reading):
                found.append((match, reading))
                if not match.cost:
                    break
        if not found:
            return []
        best, reading = min(found, key=lambda pair: pair[0].cost)
        rivals = (match for match, _ in found if match.cost == best.cost)
        return [replace(reading, hides_fields=any(differ(best, r, tolerance) for r in rivals))]

    def _reading(
        self, before: Sequence[Block], product: Product, after: Sequence[Block]
    ) -> Reading:
        def parts() -> Parts:
            preparation, first = end_circuit(before, range(self._width))
            readout, last = end_circuit(after, self._names)
            program = self._program
            preparation.global_phase += self._gates.phase - program.winding - program.identity_angle
            evolution = replace(product, rounding=product.rounding + self._rounding + first + last)
            return Parts(preparation, without_ancillas(evolution, self._gates.placement), readout)

        prepares, reads_out = (not all(map(_is_phase, end)) for end in (before, after))
        return Reading(
            ReadFrom.BLOCKS, product, self._cut, parts, prepares=prepares, reads_out=reads_out
        )


def _as_periods(rotations: list[Term], width: int, rounding: float) -> Product:
    merged = RotationList(rotations)
    found = divide(merged.terms(), ANGLE_NOISE)
    if found is None or found.before or found.after:
        found = Division([], merged.terms(), 1, [])
    factors = tuple((term,) for term in found.period)
    return Product(width, factors, found.reps, rounding=rounding + merged.rounding + found.rounding)


def _is_phase(block: Block) -> bool:
    return len(block.qubits) == 1 and phase_between(block.matrix, UNIT)[1] < _OPTIMISED
