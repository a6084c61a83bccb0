"""The textbook formulas of a target that a circuit's blocks may be, laid out block by block."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable
from qiskit.synthesis import LieTrotter

from qiskit_replica.circuits.periods.rebuilt.blocks import UNIT, Block, local_matrix, weyl
from qiskit_replica.circuits.reading.primitives import ANGLE_NOISE, QUARTER, wires_of
from qiskit_replica.pauli.product import Term

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_SWEEP_WEIGHTS = (
    (1.0,),
    (0.5, 0.5),
    tuple(p / 2 for p in (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI) for _ in range(2)),
)
"""A step of Lie, Strang and Suzuki 4. Every other sweep of a step runs backwards."""

# Merged sweeps make blocks of several sizes, which suggest several counts of steps.
_COUNTS_TRIED = 3
# A count that a block's size suggests is within this of a whole number.
_NEARLY_WHOLE = 0.01
# A block holds at most this many times its share of its pair's rotations.
_LARGEST_SHARE = 3


class Layout(NamedTuple):
    """A formula beside a circuit's blocks.

    Attributes:
        before: The circuit's blocks that come before the formula.
        blocks: Those that it may be, and then the last one-qubit gates.
        after: Those that come after it.
        rotations: For each of ``blocks``, the formula's.
        rest: Its last rotations, for which there is no block.
    """

    before: list[Block]
    blocks: list[Block]
    after: list[Block]
    rotations: list[list[Term]]
    rest: list[Term]

    @property
    def model(self) -> list[Block]:
        """The formula's blocks."""
        pairs = zip(self.blocks, self.rotations, strict=True)
        return [Block(qubits, local_matrix(qubits, tuple(terms))) for (qubits, _), terms in pairs]


def formulas(terms: Sequence[Term], blocks: Sequence[Block]) -> Iterator[list[Term]]:
    """The rotations of each formula that is worth trying, for a target on pairs of qubits.

    The terms are in the target's own order, in Qiskit's, or sorted by kind with the fields outside
    all couplings. The order of the pairs does not matter here, since the circuit gives it.
    """
    kinds: defaultdict[str, list[Term]] = defaultdict(list)
    for term in terms:
        kinds["".join(letter for _, letter in term.pauli)].append(term)
    couplings = tuple(kind for kind in kinds if len(kind) == 2)
    fields = [(kind,) for kind in kinds if len(kind) == 1]
    orders = tuple(terms), _in_qiskit_order(terms)
    sweeps = [order[::way] for order in orders for way in (1, -1)]
    for inner in couplings, couplings[::-1], tuple(sorted(couplings)):
        for layers in itertools.permutations([inner, *fields]):
            sweeps.append(tuple(t for layer in layers for kind in layer for t in kinds[kind]))
    for weights in _SWEEP_WEIGHTS:
        for count, sweep in itertools.product(
            _counts(terms, blocks, weights), dict.fromkeys(sweeps)
        ):
            step = [
                Term(pauli, angle * weight / count)
                for number, weight in enumerate(weights)
                for pauli, angle in sweep[:: -1 if number % 2 else 1]
            ]
            yield step * count


def _in_qiskit_order(terms: Sequence[Term]) -> tuple[Term, ...]:
    """The terms as a formula with ``preserve_order=False`` runs them."""
    listed = [("".join(dict(pauli).values()), wires_of(pauli), angle) for pauli, angle in terms]
    width = 1 + max(qubit for _, qubits, _ in listed for qubit in qubits)
    gate = PauliEvolutionGate(SparseObservable.from_sparse_list(listed, width))
    return tuple(
        Term(tuple(sorted(zip(qubits, letters, strict=True))), float(angle) / 2)
        for letters, qubits, angle in LieTrotter(preserve_order=False).expand(gate)
    )


def _counts(terms: Sequence[Term], blocks: Sequence[Block], weights: Sequence[float]) -> list[int]:
    """The numbers of steps for which the most blocks are one or two sweeps over their pair."""
    totals: defaultdict[tuple[int, ...], list[float]] = defaultdict(list)
    for pauli, angle in terms:
        totals[wires_of(pauli)].append(abs(angle))
    pairs = Counter(qubits for qubits, _ in blocks if len(qubits) == 2)
    votes = Counter(dict.fromkeys(pairs.values(), 1))
    for qubits, matrix in blocks:
        if len(qubits) == 2 and qubits in totals:
            largest = max(weyl(matrix).sizes[0], ANGLE_NOISE)
            for total, merged in itertools.product(set(totals[qubits]), {1, min(2, len(weights))}):
                count = merged * weights[0] * total / largest
                if (
                    abs(count - round(count)) < _NEARLY_WHOLE
                    and 0.5 < count < 2 * pairs[qubits] + 2.5
                ):
                    votes[round(count)] += 1
    return [count for count, _ in votes.most_common(_COUNTS_TRIED)]


def laid_out(formula: Sequence[Term], blocks: Sequence[Block], tolerance: float) -> Layout | None:
    """Give each block the next rotations on its pair, as many as make a block of its sizes.

    A block that none fit is set aside with all that lie beyond it, if it is large or on a pair
    that the formula lacks.
    """
    lines: defaultdict[tuple[int, ...], deque[tuple[int, Term]]] = defaultdict(deque)
    for time, term in enumerate(formula):
        lines[wires_of(term.pauli)].append((time, term))
    counts, coupled = Counter(qubits for qubits, _ in blocks), set(lines)
    most = {pair: _LARGEST_SHARE * math.ceil(len(lines[pair]) / n) for pair, n in counts.items()}
    layout, width = Layout([], [], [], [], []), sum(len(qubits) == 1 for qubits in counts)
    started, ended = set[int](), set[int]()
    for block in blocks[: len(blocks) - width]:
        qubits = block.qubits
        taken = _taken(lines, block, most[qubits], tolerance) if ended.isdisjoint(qubits) else None
        if taken is not None:
            layout.blocks.append(block)
            layout.rotations.append(taken)
            started.update(qubits)
        elif qubits in coupled and weyl(block.matrix).sizes[0] < QUARTER / 2:
            return None
        elif started.isdisjoint(qubits) and ended.isdisjoint(qubits):
            layout.before.append(block)
        else:
            layout.after.append(block)
            ended.update(qubits)
    unmatched = sorted(entry for pair, line in lines.items() if len(pair) == 2 for entry in line)
    stops = {qubit: time for time, term in reversed(unmatched) for qubit in wires_of(term.pauli)}
    for block in blocks[len(blocks) - width :]:
        (qubit,) = block.qubits
        layout.blocks.append(Block(block.qubits, UNIT) if qubit in ended else block)
        layout.after.extend([block] * (qubit in ended))
        fields = _until(lines[block.qubits], stops.get(qubit, len(formula)))
        layout.rotations.append([term for _, term in fields])
    layout.rest.extend(term for _, term in sorted(itertools.chain(*lines.values())))
    return layout if started else None


def _taken(
    lines: dict[tuple[int, ...], deque[tuple[int, Term]]], block: Block, most: int, tolerance: float
) -> list[Term] | None:
    """Remove a block's rotations from the lines, the fields before and between them included."""
    qubits, sizes = block.qubits, weyl(block.matrix).sizes
    couplings = list(itertools.islice(lines[qubits], most))
    for count, (stop, _) in enumerate(couplings, 1):
        if sum(abs(term.angle) for _, term in couplings[:count]) < sizes.sum() - 3 * tolerance:
            continue
        wires = (itertools.takewhile(lambda entry: entry[0] < stop, lines[q,]) for q in qubits)  # noqa: B023
        entries = sorted(itertools.chain(couplings[:count], *wires))
        inner = tuple(term for time, term in entries if time >= couplings[0][0])
        if np.abs(weyl(local_matrix(qubits, inner)).sizes - sizes).max() <= tolerance:
            for place in qubits, qubits[:1], qubits[1:]:
                _until(lines[place], stop + 1)
            return [term for _, term in entries]
    return None


def _until(line: deque[tuple[int, Term]], stop: int) -> list[tuple[int, Term]]:
    taken = []
    while line and line[0][0] < stop:
        taken.append(line.popleft())
    return taken
