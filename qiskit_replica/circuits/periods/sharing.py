"""Sharing one Clifford gate between the preparation and the readout.

For any Clifford gate ``F``, ``C R = (C F^-1) (F R F^-1) F``. The choice of ``F`` sets the basis in
which the model is shown. It has no effect on the size of the Trotter error.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qiskit import QuantumCircuit

from qiskit_replica.circuits.reading.clifford.local_cliffords import (
    HADAMARD,
    IDENTITY,
    IMAGE,
    INVERSE,
    LOCAL_TURNS,
    PAULI_GATES,
    PRODUCT,
)
from qiskit_replica.circuits.reading.clifford.synthesis import changed_images, clifford_gates
from qiskit_replica.circuits.reading.clifford.tracking import CliffordFrame
from qiskit_replica.circuits.reading.gates.instructions import GateReader
from qiskit_replica.circuits.reading.primitives import QUARTER, wrap
from qiskit_replica.pauli.product import Pauli, Term

# The readouts that measure Z, X and Y, and then one for each other order of the axes.
_USUAL_READOUTS = (IDENTITY, HADAMARD, PRODUCT[HADAMARD][LOCAL_TURNS["Z"][3]])
_RARE_READOUTS = (LOCAL_TURNS["X"][1], LOCAL_TURNS["Z"][1], PRODUCT[LOCAL_TURNS["Z"][1]][HADAMARD])
# An entangling gate is a readout only if the strings are this much shorter for it. A ladder of cx
# makes an Ising chain's strings no longer, and entangled preparations are the more common.
_SHORTER = 0.9
# Sums of angles that differ by less than this share count as equal, so that rounded files agree.
_SAME_WEIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Sharing:
    """``F``: the whole Clifford frame if that entangles and prepares, then one-qubit gates.

    Attributes:
        frame: ``C``.
        is_prepared_whole: Whether ``F`` starts with ``C``.
        elements: The one-qubit Clifford gate that ends ``F`` on each qubit.
    """

    frame: CliffordFrame
    is_prepared_whole: bool
    elements: tuple[int, ...]

    @classmethod
    def of(cls, frame: CliffordFrame, rotations: list[Term]) -> tuple[Sharing, list[Term]]:
        """Entangling gates go to the end that leaves the strings shortest. Also those rotations."""
        bare = (IDENTITY,) * frame.num_qubits
        if frame.entangles():
            images = frame.pushed({pauli for pauli, _ in rotations})
            if sum(map(len, images)) >= _SHORTER * sum(len(image) for image, _ in images.values()):
                return cls(frame, True, bare), _conjugated(rotations, images)
        return cls(frame, False, bare), rotations

    @property
    def prepares(self) -> bool:
        """Whether ``F`` is other than the identity."""
        return self.is_prepared_whole or any(element != IDENTITY for element in self.elements)

    @property
    def reads_out(self) -> bool:
        """Whether ``C F^-1`` is other than the identity."""
        return bool(changed_images(self._pull_readout, self.frame.num_qubits))

    def diagonal_qubits(self, measured: Iterable[int]) -> set[int]:
        """The qubits whose Z, at the end of the evolution, is what some measurements read."""
        images = (self._pull_readout(((qubit, "Z"),))[0] for qubit in measured)
        return {image[0][0] for image in images if len(image) == 1 and image[0][1] == "Z"}

    def into_model(self, rotations: Sequence[Term]) -> list[Term]:
        """Rotations that ``of`` gave, as they act after the one-qubit gates of ``F`` too."""
        strings = {pauli for pauli, _ in rotations}
        return _conjugated(rotations, {p: _through(self._inverses, p) for p in strings})

    def with_usual_basis(self, period: Sequence[Term]) -> Sharing:
        """With the one-qubit gates under which a period, given after ``F``, looks most usual.

        Pauli gates alone are a preparation, as for a Neel state.
        """
        if not self.frame.entangles() and set(self._local_parts) <= set(PAULI_GATES):
            return self.with_readout(IDENTITY)
        couplings: defaultdict[tuple[int, str], float] = defaultdict(float)
        fields: defaultdict[tuple[int, str], float] = defaultdict(float)
        for pauli, angle in period:
            for letter in pauli:
                (couplings if len(pauli) > 1 else fields)[letter] += abs(angle)
        elements = []
        for qubit, local in enumerate(self._local_parts):
            usual, rare = (
                [PRODUCT[INVERSE[readout]][local] for readout in readouts]
                for readouts in (_USUAL_READOUTS, _RARE_READOUTS)
            )
            weights = [{axis: part[qubit, axis] for axis in "XYZ"} for part in (couplings, fields)]
            elements.append(_most_usual([*usual, IDENTITY, *rare], *weights))
        return replace(self, elements=tuple(elements))

    def with_readout(self, readout: int) -> Sharing:
        """With the same one-qubit gate as the readout of every qubit."""
        elements = [PRODUCT[INVERSE[readout]][local] for local in self._local_parts]
        return replace(self, elements=tuple(elements))

    def alternatives(self) -> list[Sharing]:
        """This and the other common ways of sharing, among which a known target can choose."""
        return [self, *map(self.with_readout, _USUAL_READOUTS + _RARE_READOUTS)]

    @cached_property
    def circuits(self) -> tuple[QuantumCircuit, QuantumCircuit, float]:
        """``F``, ``C F^-1``, and ``w`` where ``C`` is their product times ``exp(-i w)``."""
        width = self.frame.num_qubits
        preparation = clifford_gates(self._pull_preparation, width)
        readout = clifford_gates(self._pull_readout, width)
        undoing = GateReader().circuit(preparation.compose(readout).inverse())
        closed = self.frame.copy()
        closed.apply(undoing.primitives * undoing.reps)
        return preparation, readout, wrap(undoing.winding - closed.eighths() * QUARTER)

    @cached_property
    def _local_parts(self) -> list[int]:
        """The one-qubit gate that is left of ``C`` on each qubit, if it only moves that qubit."""
        parts = [IDENTITY] * self.frame.num_qubits
        if not self.is_prepared_whole:
            for qubit, element in filter(None, map(self.frame.moved, range(len(parts)))):
                parts[qubit] = element
        return parts

    @cached_property
    def _inverses(self) -> list[int]:
        return [INVERSE[element] for element in self.elements]

    def _pull_preparation(self, pauli: Pauli) -> tuple[Pauli, int]:
        pauli, sign = _through(self.elements, pauli)
        image, image_sign = self.frame.pull(pauli) if self.is_prepared_whole else (pauli, 1)
        return image, sign * image_sign

    def _pull_readout(self, pauli: Pauli) -> tuple[Pauli, int]:
        pauli, sign = (pauli, 1) if self.is_prepared_whole else self.frame.pull(pauli)
        return _through(self._inverses, pauli, sign)


def _conjugated(rotations: Sequence[Term], images: dict[Pauli, tuple[Pauli, int]]) -> list[Term]:
    return [Term(images[pauli][0], images[pauli][1] * angle) for pauli, angle in rotations]


def _through(elements: Sequence[int], pauli: Pauli, sign: int = 1) -> tuple[Pauli, int]:
    """The string and the sign of ``G^-1 sign pauli G``, for a one-qubit gate on each qubit."""
    letters = []
    for qubit, letter in pauli:
        image, image_sign = IMAGE[elements[qubit]][letter]
        letters.append((qubit, image))
        sign *= image_sign
    return tuple(letters), sign


def _most_usual(options: list[int], couplings: dict[str, float], fields: dict[str, float]) -> int:
    """The first gate that leaves couplings alike in X and Y, no field along Y, and none along X.

    The wishes count in that order, and one that no gate meets is passed over.
    """
    sources = {k: {axis: IMAGE[k][axis][0] for axis in "XYZ"} for k in options}
    wishes = [
        (couplings, {k: couplings[old["X"]] - couplings[old["Y"]] for k, old in sources.items()}),
        (fields, {k: fields[old["Y"]] for k, old in sources.items()}),
        (fields, {k: fields[old["X"]] for k, old in sources.items()}),
    ]
    for weights, misses in wishes:
        limit = _SAME_WEIGHT * sum(weights.values())
        options = [k for k in options if abs(misses[k]) <= limit] or options
    return options[0]
