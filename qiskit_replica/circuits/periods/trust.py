"""Whether a reading can be trusted. It is judged by what a product formula is.

1. The evolution is equal steps or a ramp, and like terms run with the same weights.
2. Nothing is left over, and nothing is invented.
3. No other reading does as well.

Every reading is exact, so these doubts are about the Trotter error, and not about the unitary.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qiskit_replica._options import option
from qiskit_replica.circuits.periods.division import split_fields
from qiskit_replica.circuits.periods.readings import Reading
from qiskit_replica.circuits.periods.search import (
    SMALL_ANGLE,
    SURE_ANGLE,
    WRAPPED,
    Search,
    is_exact,
    repeats_in_other_bases,
)
from qiskit_replica.circuits.periods.targets import distance
from qiskit_replica.circuits.periods.unequal_steps import FoundSteps
from qiskit_replica.circuits.reading.notes import Note, NoteKind
from qiskit_replica.circuits.reading.rotation_list import RotationList
from qiskit_replica.pauli.product import Pauli, Product, Term, largest_angle

# Weights are equal to within this, and a smaller share of the largest angle is a file's rounding.
_WEIGHT_NOISE = 2e-3
# A group of terms is outermost, innermost or between, and each place has its own weights.
_PLACES = 3

_HIDDEN_FIELD = "a part of a field may be hidden in the preparation"


def is_trusted(notes: Iterable[str], *, has_target: bool) -> bool:
    """Whether a reading with these notes stands for what was meant.

    >>> is_trusted([Note("Wrapped?", NoteKind.HAMILTONIAN)], has_target=True)
    True
    """
    return not doubts_among(notes, has_target=has_target)


def doubts_among(notes: Iterable[str], *, has_target: bool) -> list[str]:
    """The notes that keep a reading from being trusted. A target names the Hamiltonian."""
    kinds = (NoteKind.ENDS,) if has_target else (NoteKind.ENDS, NoteKind.HAMILTONIAN)
    return [note for note in notes if isinstance(note, Note) and note.kind in kinds]


def formula_doubts(product: Product, is_compiled: bool = False) -> list[Note]:
    """A note if a period is no step of a product formula."""
    if product.target is not None or is_exact(product):
        return []
    flaw = _flaw_of_step(product) or (_flaw_of_blocks(product) if is_compiled else None)
    if flaw is None:
        return []
    return [_rebuilt(flaw) if is_compiled else _no_formula(flaw)]


def doubts_of_whole(search: Search) -> list[Note]:
    """The notes on a circuit of which nothing is set aside."""
    if search.target is not None:
        return []
    best, notes = search.best, list(_of_hamiltonian(search, FoundSteps()))
    others = [each for each in search.readings if each.product.reps >= best.product.reps]
    smaller = (
        best.product.largest_angle / WRAPPED if best.product.largest_angle > SMALL_ANGLE else 0
    )
    for other in sorted(others, key=search.rank):
        is_smaller = 0 < other.product.largest_angle < smaller and not other.invents_gates
        has_ends = other.prepares or other.reads_out
        is_borrowed = search.circuit.gates.is_compiled or search.changes_written_angles(other)
        is_smaller &= not (has_ends and is_borrowed and not other.rotations_aside)
        if has_ends and (other.product.reps > best.product.reps or is_smaller):
            text = (
                "The circuit seems to hold a preparation or a readout, which was read as part of "
                "the Hamiltonian. Pass it to analyze, or set those gates aside with find_period."
            )
            return [] if best.written and best.invents_gates else [Note(text, NoteKind.HAMILTONIAN)]
        if is_smaller:
            text = (
                "The angles were kept as written, but the same unitary has much smaller ones, as "
                "if they were wrapped. analyze reads it that way, and so does a "
                f"{option('target')} with the smaller angles."
            )
            return [Note(text, NoteKind.HAMILTONIAN)]
    return notes


def doubts_of_experiment(search: Search, ramp: FoundSteps = FoundSteps()) -> list[Note]:  # noqa: B008
    """The notes on the best reading of a circuit that may have a preparation and a readout."""
    best, gates = search.best, search.circuit.gates
    if search.target is not None and search.follows_target(best):
        return [_about_ends(_HIDDEN_FIELD)] * best.hides_fields
    notes = list(_of_hamiltonian(search, ramp))
    notes += map(_about_ends, _of_ends(search, ramp))
    if search.target is None or not (best.prepares or best.reads_out or gates.is_compiled):
        return notes if search.target is None else []
    supports = {_support(pauli) for pauli, _ in search.target.pairs()}
    is_elsewhere = any(len(p) > 1 and _support(p) not in supports for p, _ in best.product.terms)
    has_doubts = best.invents_gates or not is_trusted(notes, has_target=False)
    if gates.is_compiled or is_elsewhere or has_doubts:
        text = (
            "The gates do not add up to the target, so it cannot be told where the evolution "
            "starts and ends. Check the target's factors and qubits, or pass the circuit as it "
            f"was before transpiling, with {option('preparation')}."
        )
        return [Note(text, NoteKind.ENDS)]
    return notes


def half_steps_note() -> Note:
    """The note on a cut that free parameters keep from being mended."""
    return _about_ends("rotations were set aside that may be its half steps")


def _of_hamiltonian(search: Search, ramp: FoundSteps) -> Iterator[Note]:
    best, gates = search.best, search.circuit.gates
    product, written = best.product, search.written
    if best.written and best.written.is_formula and len(best.cut.period) == 1:
        return
    if ramp.steps:
        if flaw := _flaw_of_ramp(ramp, gates.is_compiled):
            yield _rebuilt(flaw) if gates.is_compiled else _no_formula(flaw)
        elif not ramp.is_sure:
            yield Note(
                "The ramp's rotations can be grouped into steps in more than one way. To be sure, "
                "pass the steps to trotter_error as a list.",
                NoteKind.HAMILTONIAN,
            )
    elif not (best.written and best.invents_gates):
        yield from formula_doubts(product, gates.is_compiled)
    if written and search.changes_written_angles(best):
        is_a_sign = not distance(product, written.product.generator())
        is_wrapped = is_a_sign or product.reps > written.product.reps
        if gates.is_compiled and is_wrapped:
            return
        yield Note(
            "Multiples of pi/2 were taken out of the written angles, which leaves the unitary as "
            f"it is. If the large angles are meant, give {option('target')}.",
            NoteKind.REMARK if is_wrapped else NoteKind.HAMILTONIAN,
        )
    elif any(_is_rival(search, other) for other in search.readings):
        yield _rebuilt("merged gates can be taken apart in more than one way")


def _is_rival(search: Search, other: Reading) -> bool:
    """Whether compiled gates have as good a reading as the best one, with other terms."""
    best = search.best
    if not search.circuit.gates.is_compiled:
        return False
    if best.product.reps == 1 and other.walk and not (best.written and best.written.is_literal):
        return other.walk.tilted_fields > 0 or best.product.largest_angle > SMALL_ANGLE
    if other.product.reps != best.product.reps or other.rotations_aside > best.rotations_aside:
        return False
    size, other_size = best.product.largest_angle, other.product.largest_angle
    if (size <= SURE_ANGLE and other_size > SMALL_ANGLE) or size <= SMALL_ANGLE < other_size / 2:
        return False
    if other.invents_gates or not search.allows(other):
        return False
    if best.written and best.written.is_literal and other.walk:
        return False
    ours, theirs = (_sizes(reading.product) for reading in (best, other))
    return len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=1e-6, atol=0)


def _sizes(product: Product) -> list[float]:
    """What each string adds up to, in any basis."""
    return sorted(abs(sum(line)) for line in _angle_lines(product.terms).values())


def _flaw_of_step(product: Product) -> str | None:
    """What keeps a period from being a step, in which each term's weights mirror themselves."""
    lines = _angle_lines(product.terms)
    if repeats_in_other_bases(product):
        return "the steps differ by Clifford gates"
    weights: defaultdict[bool, set[tuple[float, ...]]] = defaultdict(set)
    for pauli, line in lines.items():
        if abs(total := sum(line)) < _WEIGHT_NOISE * max(map(abs, line)):
            return "some rotations only undo one another"
        if not np.allclose(line, line[::-1], rtol=0, atol=_WEIGHT_NOISE * abs(total)):
            return "a term comes in unequal parts within a step"
        if len(line) > 2:
            weights[len(pauli) > 1].add(tuple(round(angle / total, 2) for angle in line))
    is_uneven = any(len(kinds) > _PLACES for kinds in weights.values())
    return "like terms run with different weights" if is_uneven else None


def _flaw_of_blocks(product: Product) -> str | None:
    """A rebuilt block gives the fields inside it to both its sides, and gains couplings."""
    wires: defaultdict[int, list[tuple[int, ...]]] = defaultdict(list)
    strings = Counter(map(_support, _angle_lines(product.terms)))
    for pauli, _ in product.terms:
        for qubit, _ in pauli:
            if wires[qubit][-1:] != [_support(pauli)]:
                wires[qubit].append(_support(pauli))
    parts = {sum(len(support) == 1 for support in wire) for wire in wires.values()} - {0}
    for wire in wires.values():
        for before, block, after in zip(wire[1:], wire[2:], wire[3:-1], strict=False):
            if len(before) == len(after) == 1 and (strings[block] > 1 or len(parts) > 1):
                return "a field lies on both sides of a block that may have held it"
    return None


def _flaw_of_ramp(ramp: FoundSteps, is_compiled: bool) -> str | None:
    lines: defaultdict[Pauli, list[float]] = defaultdict(list)
    for step in ramp.steps:
        for pauli, angle in step.terms.merged().pairs():
            lines[pauli].append(angle)
    for line in map(np.array, lines.values()):
        changes = np.diff(line)
        slopes = np.sign(changes[np.abs(changes) > _WEIGHT_NOISE * np.abs(line).max()])
        turns = np.count_nonzero(np.diff(slopes))
        # Rebuilt gates differ in the first and the last step, so a ramp needs more than that.
        if turns > 1 or (is_compiled and 0 < len(slopes) < 2 * (turns + 1)):
            return "the angles jump from step to step"
    return None


def _angle_lines(terms: Sequence[Term]) -> dict[Pauli, list[float]]:
    """Each string's angles in turn, once they are merged where they can be."""
    lines = defaultdict(list)
    least = _WEIGHT_NOISE**2 * largest_angle(terms)
    for pauli, angle in RotationList(terms).terms():
        if abs(angle) > least:
            lines[pauli].append(angle)
    return lines


def _of_ends(search: Search, ramp: FoundSteps) -> Iterator[str]:
    best, circuit = search.best, search.circuit
    product, aside = best.product, best.before + best.after
    couplings = [term for term in aside if len(term.pauli) > 1]
    # Gates that a user wrote apart may have couplings, if those are unlike the step's.
    if couplings and search.in_own_gates.written:
        supports, size = {_support(p) for p, _ in product.terms}, WRAPPED * product.largest_angle
        couplings = [t for t in couplings if _support(t.pauli) in supports and abs(t.angle) < size]
    if couplings:
        yield "couplings are left over at the ends"
    elif product.reps > 1:
        own = {(pauli, round(abs(a) * k, 6)) for pauli, a in product.terms for k in (0.5, 1, 2)}
        if any((pauli, round(abs(angle), 6)) in own for pauli, angle in aside):
            yield "rotations like the step's own were set aside"
        elif best.hides_fields:
            yield _HIDDEN_FIELD
    elif best.written and best.written.is_formula and len(best.cut.period) == 1:
        return
    elif aside or (best.walk and best.walk.frame.entangled_count()):
        yield "without repeats, the gates at the ends cannot be told from the step's own"
    elif (
        circuit.gates.is_compiled
        and not ramp.steps
        and (circuit.gates.measured or not is_exact(product))
    ):
        yield "a single step may have been merged with them"
    elif not (ramp.steps or circuit.has_fixed_start or is_exact(product) or _is_mirrored(product)):
        yield "without repeats, rotations that prepare or read out a state count as terms"


def _is_mirrored(product: Product) -> bool:
    """Whether a step ends with the fields that it starts with."""
    first, last = (split_fields(terms)[0] for terms in (product.terms, product.terms[::-1]))
    return {(p, f"{a:.3g}") for p, a in first} == {(p, f"{a:.3g}") for p, a in last}


def _support(pauli: Pauli) -> tuple[int, ...]:
    return tuple(qubit for qubit, _ in pauli)


def _rebuilt(flaw: str) -> Note:
    return Note(
        f"Optimisation may have rebuilt the gates: {flaw}. The rotations are exact, but may not be "
        f"the model's. Pass the circuit as it was before transpiling, or give {option('target')}.",
        NoteKind.HAMILTONIAN,
    )


def _no_formula(flaw: str) -> Note:
    return Note(
        f"The gates are no product formula: {flaw}. If they stand for a Hamiltonian, give it as "
        f"{option('target')}.",
        NoteKind.HAMILTONIAN,
    )


def _about_ends(flaw: str) -> Note:
    return Note(
        f"It is not clear where the evolution starts and ends: {flaw}. Give {option('target')}, "
        f"or pass the circuit as it was before transpiling, with {option('preparation')}.",
        NoteKind.ENDS,
    )
