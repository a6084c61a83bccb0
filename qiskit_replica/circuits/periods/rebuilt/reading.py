"""The reading of a circuit whose target is known, from its blocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qiskit_replica.circuits.periods.division import Division, divide
from qiskit_replica.circuits.periods.readings import Parts, ReadFrom, Reading
from qiskit_replica.circuits.periods.rebuilt.blocks import (
    UNIT,
    Block,
    bloch,
    block_of,
    consolidated,
    coupling_terms,
    last_layer,
    matrix_within,
    normal_form,
    weyl,
    without_swaps,
)
from qiskit_replica.circuits.periods.rebuilt.frames import clifford_frames, end_circuit
from qiskit_replica.circuits.periods.rebuilt.matching import Match, differ, matches
from qiskit_replica.circuits.periods.stretches import Cut
from qiskit_replica.circuits.reading.circuit_gates import CircuitGates
from qiskit_replica.circuits.reading.clifford.local_cliffords import phase_between
from qiskit_replica.circuits.reading.gates.quaternions import (
    MATRIX_NOISE,
    run_matrix,
    tilted_program,
)
from qiskit_replica.circuits.reading.primitives import ANGLE_NOISE, Exponential, qubits_of, wires_of
from qiskit_replica.circuits.reading.reader import without_ancillas
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.pauli.product import Factor, Product, Term
from qiskit_replica.pauli.terms import EPSILON, Terms

# Optimisation changes a block by up to about 3e-5. What it changed goes into the rounding.
_OPTIMISED = 2e-4
# From here on that is more than the rounding of a file, and gets a note.
_MENTIONED = 1e-7
# Formulas differ by the square of a block's size, so a tolerance is at most this share of that.
_SECOND_ORDER_SHARE = 0.1
# The products of 4 by 4 matrices behind a gate round by at most this many last digits.
_DIGITS_LOST = 32
# Beside exact fields, a formula's couplings are turned by up to half a step, and so off by less
# than this share.
_TURNED = 0.5
# What is left on a qubit is taken for Trotter error up to this norm, and else for a preparation.
_LEFT_OVER = 0.07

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
            plain = self._in_normal_form()
            return [plain] if plain and allows(plain) else []
        best, reading = min(found, key=lambda pair: pair[0].cost)
        rivals = (match for match, _ in found if match.cost == best.cost)
        # An entangling end can take up the difference between two formulas.
        entangles = any(len(block.qubits) == 2 for block in (*best.before, *best.after))
        is_open = entangles and (reading.product.reps == 1 or self._starts_as_measured(best))
        hides_fields = is_open or any(differ(best, rival, tolerance) for rival in rivals)
        return [replace(reading, hides_fields=hides_fields)]

    def _starts_as_measured(self, match: Match) -> bool:
        """Whether a qubit's first field would have been dropped, had it been the last instead."""
        first = {q: pauli for pauli, _ in reversed(match.rotations) for q, _ in pauli}
        return any(
            abs(bloch(matrix)[2, "XYZ".index(first[qubit][0][1])]) > 0.5
            for (qubit, *others), matrix in match.after
            if not others and qubit in self._measured and len(first.get(qubit, ())) == 1
        )

    def _in_normal_form(self) -> Reading | None:
        """The blocks' own couplings among the target's fields, if both ends are Clifford gates."""
        model, fields = self._smooth_model()
        first = clifford_frames(self._blocks, model, self._width)
        couplings, _ = normal_form(self._blocks, self._width)
        layer = last_layer(self._blocks, self._width)
        turned, factors, noise = list(first), list[Factor](), 0.0
        for (qubits, _), coupling, between in zip(
            self._blocks, couplings + [None] * self._width, fields, strict=True
        ):
            for qubit, field in zip(qubits, between, strict=True):
                turned[qubit] = _field_matrix(field) @ turned[qubit]
                factors.append(field)
            if coupling is not None:
                left, right = (bloch(turned[qubit]) for qubit in qubits)
                factors.append(coupling_terms(qubits, left @ coupling @ right.T))
        last = []
        for qubit, (whole, known) in enumerate(zip(layer, turned, strict=True)):
            left_over = tilted_program(whole @ known.conj().T)
            tilt = [gate for gate in left_over.primitives if isinstance(gate, Exponential)]
            if phase_between(run_matrix(tilt), UNIT)[1] > _LEFT_OVER:
                return None
            factors += [tuple(Term(((qubit, p[0][1]),), a) for p, a in f.terms) for f in tilt]
            clifford = run_matrix(left_over.primitives[len(tilt) :])
            last.append(np.exp(-1j * left_over.winding) * clifford)
            noise += left_over.rounding
        noise += sum(abs(a) for factor in factors for _, a in factor if abs(a) <= MATRIX_NOISE)
        kept = (tuple(t for t in factor if abs(t.angle) > MATRIX_NOISE) for factor in factors)
        product = Product(self._width, tuple(filter(None, kept)), rounding=noise)
        wanted = Terms.from_pairs(self._width, [t for t in self._terms if len(t.pauli) == 2])
        gap = product.generator().minus(wanted)
        keeping_z = {q for q in self._measured if abs(bloch(last[q])[2, 2]) > 0.5}
        diagonal = {(qubit, "Z") for qubit in keeping_z}
        may_lack = any(diagonal.issuperset(pauli) for pauli, _ in self._terms)
        if may_lack or gap.take(gap.lengths == 2).norm(2) > _TURNED * wanted.norm(2):
            return None
        before, after = ([Block((q,), m) for q, m in enumerate(end)] for end in (first, last))
        return self._reading(before, product, after)

    def _smooth_model(self) -> tuple[list[Block], list[list[Factor]]]:
        """Each block as its share of the target's coupling, after the fields up to its time."""
        terms: defaultdict[tuple[int, ...], list[Term]] = defaultdict(list)
        for term in self._terms:
            terms[wires_of(term.pauli)].append(term)
        sizes = [weyl(m).sizes.sum() if len(qubits) == 2 else 0.0 for qubits, m in self._blocks]
        totals: defaultdict[tuple[int, ...], float] = defaultdict(float)
        for (qubits, _), size in zip(self._blocks, sizes, strict=True):
            totals[qubits] += size
        times: defaultdict[tuple[int, ...], float] = defaultdict(float)
        model, fields = [], []
        for (qubits, _), size in zip(self._blocks, sizes, strict=True):
            share = size / totals[qubits] if size else 0.0
            time = times[qubits] + share / 2 if len(qubits) == 2 else 1.0
            fields.append([_share_of(terms[q,], time - times[q,]) for q in qubits])
            times.update({(q,): time for q in qubits} | {qubits: time + share / 2})
            gates = [Exponential(f) for f in (*fields[-1], _share_of(terms[qubits], share)) if f]
            model.append(Block(qubits, matrix_within(qubits, gates)))
        return model, fields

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


def _share_of(terms: Sequence[Term], factor: float) -> Factor:
    return tuple(Term(pauli, angle * factor) for pauli, angle in terms if factor)


def _field_matrix(field: Factor) -> np.ndarray:
    return run_matrix([Exponential(field)]) if field else UNIT


def _is_phase(block: Block) -> bool:
    return len(block.qubits) == 1 and phase_between(block.matrix, UNIT)[1] < _OPTIMISED
