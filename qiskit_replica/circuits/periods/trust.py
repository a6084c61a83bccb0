"""Whether a reading can be trusted. It is judged by what a product formula is.

1. The evolution is equal steps or a ramp, and like terms run with the same weights.
2. Nothing is left over, and nothing is invented.
3. No other reading does as well.

Every reading is exact, so these doubts are about the Trotter error, and not about the unitary.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from qiskit_replica._options import option
from qiskit_replica.circuits.periods.division import split_fields
from qiskit_replica.circuits.periods.flaws import (
    angle_lines,
    flaw_of_blocks,
    flaw_of_fields,
    flaw_of_ramp,
    flaw_of_step,
)
from qiskit_replica.circuits.periods.readings import ReadFrom, Reading
from qiskit_replica.circuits.periods.search import (
    SMALL_ANGLE,
    SURE_ANGLE,
    WRAPPED,
    Search,
    has_hops,
    is_exact,
)
from qiskit_replica.circuits.periods.targets import distance
from qiskit_replica.circuits.periods.unequal_steps import FoundSteps
from qiskit_replica.circuits.reading.notes import Note, NoteKind
from qiskit_replica.circuits.reading.primitives import (
    Rotation,
    is_clifford,
    nearest_quarters,
    wires_of,
)
from qiskit_replica.pauli.product import Pauli, Product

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


def doubts_of_whole(search: Search) -> list[Note]:
    """The notes on a circuit of which nothing is set aside."""
    if search.target is not None:
        return []
    best = search.best
    others = [each for each in search.readings if each.product.reps >= best.product.reps]
    if any(_shows_ends(search, other) for other in others):
        text = (
            "The circuit seems to hold a preparation or a readout, which was read as part of "
            "the Hamiltonian. Pass it to analyze, or set those gates aside with find_period."
        )
        return [] if _has_note_on_leftovers(best) else [Note(text, NoteKind.HAMILTONIAN)]
    if any(_is_unwrapped(other, best) and not other.has_ends for other in others):
        text = (
            "The angles were kept as written, but the same unitary has much smaller ones, as "
            "if they were wrapped. analyze reads it that way, and so does a "
            f"{option('target')} with the smaller angles."
        )
        return [Note(text, NoteKind.HAMILTONIAN)]
    return list(_of_hamiltonian(search, FoundSteps()))


def _shows_ends(search: Search, other: Reading) -> bool:
    """Whether setting ends aside gives more periods, or much smaller angles."""
    if not other.has_ends:
        return False
    if other.product.reps > search.best.product.reps:
        return True
    # Ends of Clifford gates alone may be the turns that were taken out of large angles.
    may_be_turns = search.circuit.gates.is_compiled or search.changes_written_angles(other)
    return _is_unwrapped(other, search.best) and (other.rotations_aside > 0 or not may_be_turns)


def _is_unwrapped(other: Reading, best: Reading) -> bool:
    """Whether another reading has much smaller angles than the large ones of the best."""
    size, other_size = best.product.largest_angle, other.product.largest_angle
    return size > SMALL_ANGLE and 0 < other_size < size / WRAPPED and not other.invents_gates


def _has_note_on_leftovers(reading: Reading) -> bool:
    return reading.source is ReadFrom.GATES and reading.invents_gates


def doubts_of_experiment(search: Search, ramp: FoundSteps = FoundSteps()) -> list[Note]:  # noqa: B008
    """The notes on the best reading of a circuit that may have a preparation and a readout."""
    best, is_compiled = search.best, search.circuit.gates.is_compiled
    if search.target is not None and search.follows_target(best):
        return [_about_ends(_HIDDEN_FIELD)] if best.hides_fields else []
    notes = list(_of_hamiltonian(search, ramp))
    if flaw := _flaw_of_ends(search, ramp):
        notes.append(_about_ends(flaw))
    if search.target is None:
        return notes
    # The gates differ from the target, so the ends must be evident without it.
    if not (best.has_ends or is_compiled):
        return []
    supports = {wires_of(pauli) for pauli, _ in search.target.pairs()}
    is_elsewhere = any(len(p) > 1 and wires_of(p) not in supports for p, _ in best.product.terms)
    if is_compiled or is_elsewhere or best.invents_gates or doubts_among(notes, has_target=False):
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
    """Rules 1 and 3."""
    best, written, is_compiled = search.best, search.written, search.circuit.gates.is_compiled
    if best.is_formula:
        return
    if flaw := flaw_of_ramp(ramp, is_compiled) if ramp.steps else _flaw_of(best, is_compiled):
        yield _rebuilt(flaw) if is_compiled else _no_formula(flaw)
    elif not ramp.is_sure:
        yield Note(
            "The ramp's rotations can be grouped into steps in more than one way. To be sure, "
            "pass the steps as a list to trotter_error, in Python.",
            NoteKind.HAMILTONIAN,
        )
    if _may_have_lost_turns(search):
        yield Note(
            "Multiples of pi/2 were taken for Clifford gates, but may belong to the angles. If "
            f"large angles are meant, give {option('target')}.",
            NoteKind.HAMILTONIAN,
        )
    elif written and search.changes_written_angles(best):
        is_a_sign = not distance(best.product, written.product.generator())
        is_wrapped = is_a_sign or best.product.reps > written.product.reps
        if not (is_compiled and is_wrapped):
            yield Note(
                "Multiples of pi/2 were taken out of the written angles, which leaves the unitary "
                f"as it is. If the large angles are meant, give {option('target')}.",
                NoteKind.REMARK if is_wrapped else NoteKind.HAMILTONIAN,
            )
    if is_compiled and not best.is_literal and _is_ambiguous(search):
        yield _rebuilt("merged gates can be taken apart in more than one way")


def _may_have_lost_turns(search: Search) -> bool:
    """Whether larger angles fit the gates as well, in a way that repeats do not rule out."""
    best, gates = search.best, search.circuit.gates
    if best.is_smallest and has_hops(best.product) and not search.keeps_small_couplings():
        return True
    if min(best.largest_rest, best.product.largest_angle) > SMALL_ANGLE and not best.is_smallest:
        return not is_exact(best.product)
    if best.largest_coupling > SMALL_ANGLE or (gates.is_compiled and best.product.reps > 1):
        return False
    # Couplings at Clifford angles leave no rest, so they are looked for in the gates.
    period = search.in_own_gates.cut.period if best.product.reps > 1 else search.outer.period
    wide = any(len(gates.placed[number].qubits) > 1 for number in period)
    turns = Counter[Pauli]()
    for gate in gates.program(period).primitives:
        if isinstance(gate, Rotation) and len(gate.pauli) > 1 and is_clifford(gate):
            turns[gate.pauli] += nearest_quarters(gate.angle)
    return any(turns.values()) or (wide and best.has_ends and not best.largest_coupling)


def _is_ambiguous(search: Search) -> bool:
    """Whether merged gates come apart in several ways. Only repeats can confirm a guess at one."""
    product = search.best.product
    is_guess = product.largest_angle > SMALL_ANGLE or any(r.splits_fields for r in search.readings)
    if is_guess and product.reps == 1:
        return True
    return any(_is_rival(other, search.best) and search.allows(other) for other in search.readings)


def _is_rival(other: Reading, best: Reading) -> bool:
    """Whether another reading is as good as the best one, and has other terms."""
    if other.product.reps != best.product.reps or other.rotations_aside > best.rotations_aside:
        return False
    size, other_size = best.product.largest_angle, other.product.largest_angle
    # Beside small angles, large ones are out of the question, and the sooner the smaller those are.
    limit = SMALL_ANGLE if size <= SURE_ANGLE else 2 * SMALL_ANGLE
    if other.invents_gates or (size <= SMALL_ANGLE and other_size > limit):
        return False
    ours, theirs = _sizes(best.product), _sizes(other.product)
    return len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=1e-6, atol=0)


def _sizes(product: Product) -> list[float]:
    """What each string adds up to, in any basis."""
    return sorted(abs(sum(line)) for line in angle_lines(product.terms).values())


def _flaw_of(reading: Reading, is_compiled: bool) -> str | None:
    """What keeps a reading without a ramp from being a product formula."""
    product = reading.product
    if product.target is not None or is_exact(product) or _has_note_on_leftovers(reading):
        return None
    if (flaw := flaw_of_step(product)) or not is_compiled:
        return flaw
    return flaw_of_blocks(product) or flaw_of_fields(product)


def _flaw_of_ends(search: Search, ramp: FoundSteps) -> str | None:
    """Rule 2."""
    best = search.best
    if _leaves_couplings(search):
        return "couplings are left over at the ends"
    if best.product.reps == 1:
        return None if best.is_formula else _flaw_without_repeats(search, bool(ramp.steps))
    own = {(pauli, round(abs(a) * k, 6)) for pauli, a in best.product.terms for k in (0.5, 1, 2)}
    if any((pauli, round(abs(angle), 6)) in own for pauli, angle in best.before + best.after):
        return "rotations like the step's own were set aside"
    return _HIDDEN_FIELD if best.hides_fields else None


def _leaves_couplings(search: Search) -> bool:
    """Only gates that a user wrote apart may have couplings, and only ones unlike the step's."""
    best = search.best
    couplings = [term for term in best.before + best.after if len(term.pauli) > 1]
    if not couplings or search.in_own_gates.source is not ReadFrom.GATES:
        return bool(couplings)
    supports = {wires_of(pauli) for pauli, _ in best.product.terms}
    size = WRAPPED * best.product.largest_angle
    return any(wires_of(pauli) in supports and abs(angle) < size for pauli, angle in couplings)


def _flaw_without_repeats(search: Search, is_ramp: bool) -> str | None:
    best, gates = search.best, search.circuit.gates
    if best.rotations_aside or best.entangles:
        return "without repeats, the gates at the ends cannot be told from the step's own"
    if is_ramp:
        return None
    size, least = best.product.largest_angle, min(r.product.largest_angle for r in search.readings)
    if size > SMALL_ANGLE and 0 < least < size / WRAPPED and not is_exact(best.product):
        return "without repeats, the turns in its large angles may belong to the preparation"
    if gates.is_compiled and (gates.measured or not is_exact(best.product)):
        return "a single step may have been merged with them"
    if search.circuit.has_fixed_start or is_exact(best.product) or _is_mirrored(best.product):
        return None
    return "without repeats, rotations that prepare or read out a state count as terms"


def _is_mirrored(product: Product) -> bool:
    """Whether a step ends with the fields that it starts with."""
    first, last = (split_fields(terms)[0] for terms in (product.terms, product.terms[::-1]))
    return {(p, f"{a:.3g}") for p, a in first} == {(p, f"{a:.3g}") for p, a in last}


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
