"""A sparse Clifford frame, through which rotations are pulled to the start of a circuit."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from qiskit_replica.circuits.reading.clifford.local_cliffords import ELEMENT_OF_IMAGES, WORDS
from qiskit_replica.circuits.reading.clifford.phases import CliffordGate, PathSum
from qiskit_replica.circuits.reading.primitives import QUARTER, Link, Local, Primitive, Rotation
from qiskit_replica.exceptions import SizeLimitError
from qiskit_replica.pauli.product import Pauli

MAX_FRAME_WORK = 20_000_000
"""The most Pauli letters that one pass over a circuit may handle."""

# i^k X^xs Z^zs. Sets keep the cost of a product independent of the circuit's width.
_Image = tuple[frozenset[int], frozenset[int], int]
_NONE: frozenset[int] = frozenset()
# The gates that take X and Y to Z, and back.
_WORDS_TO_Z = {"X": (0,), "Y": (3, 0), "Z": ()}
_WORDS_FROM_Z = {"X": (0,), "Y": (0, 1), "Z": ()}


class CliffordFrame:
    """The product ``C`` of the Clifford gates met so far, held as the images ``C^-1 P C``.

    Attributes:
        num_qubits: The width.
        work: The number of Pauli letters handled.
        max_work: A limit on that, if it is to be lower than ``MAX_FRAME_WORK``.

    >>> frame = CliffordFrame(2)
    >>> frame.link("X", 0, 1)
    >>> frame.pull(((1, "Z"),))
    (((0, 'Z'), (1, 'Z')), 1)
    """

    def __init__(self, num_qubits: int, *, max_work: int | None = None) -> None:
        self.num_qubits, self.max_work = num_qubits, max_work
        singles = [frozenset((qubit,)) for qubit in range(num_qubits)]
        self._x: list[_Image] = [(single, _NONE, 0) for single in singles]
        self._z: list[_Image] = [(_NONE, single, 0) for single in singles]
        self._history: list[CliffordGate] = []
        self._eighths = 0
        self.work = 0

    def copy(self) -> CliffordFrame:
        """The same frame, to be changed on its own."""
        other = copy.copy(self)
        other._x, other._z, other._history = list(self._x), list(self._z), list(self._history)
        return other

    def apply(self, primitives: Iterable[Primitive]) -> None:
        """Apply Clifford gates. A rotation counts as its nearest number of quarter turns."""
        for primitive in primitives:
            if isinstance(primitive, Link):
                self.link(*primitive)
            elif isinstance(primitive, Local):
                self.local(primitive.qubit, primitive.element)
            elif isinstance(primitive, Rotation):
                self.turn(primitive.pauli, round(primitive.angle / QUARTER))

    def local(self, qubit: int, element: int) -> None:
        """Apply a one-qubit Clifford gate."""
        self._word(qubit, WORDS[element])

    def link(self, letter: str, control: int, target: int) -> None:
        """Apply a controlled X or Z."""
        x, z = self._x, self._z
        self._history.append((letter, control, target))
        if letter == "X":
            x[control] = self._times(x[control], x[target])
            z[target] = self._times(z[target], z[control])
        else:
            x[control] = self._times(x[control], z[target])
            x[target] = self._times(x[target], z[control])

    def turn(self, pauli: Pauli, quarters: int) -> None:
        """Apply ``exp(-i quarters pi pauli / 4)``."""
        self._eighths -= quarters
        if quarters % 4 == 0:
            return
        last = pauli[-1][0]
        for qubit, letter in pauli:
            self._word(qubit, _WORDS_TO_Z[letter])
        for qubit, _ in pauli[:-1]:
            self.link("X", qubit, last)
        self._word(last, (quarters % 4,))
        for qubit, _ in pauli[:-1]:
            self.link("X", qubit, last)
        for qubit, letter in pauli:
            self._word(qubit, _WORDS_FROM_Z[letter])

    def pull(self, pauli: Pauli) -> tuple[Pauli, int]:
        """The string and the sign of ``C^-1 pauli C``."""
        image: _Image | None = None
        for qubit, letter in pauli:
            if letter == "Y":
                part = self._times(self._x[qubit], self._z[qubit], 1)
            else:
                part = self._x[qubit] if letter == "X" else self._z[qubit]
            image = part if image is None else self._times(image, part)
        signed = _signed_string(image or (_NONE, _NONE, 0))
        self._count(len(signed[0]))
        return signed

    def pushed(self, strings: Iterable[Pauli]) -> dict[Pauli, tuple[Pauli, int]]:
        """The string and the sign of ``C P C^-1``, for some strings ``P``.

        It has X or Y on a qubit if ``P`` anticommutes with the image of that qubit's Z.
        """
        clashes = defaultdict(set)
        for qubit in range(self.num_qubits):
            for letter, (xs, zs, _) in zip("ZX", self.images(qubit), strict=True):
                for part in [(q, "Z") for q in xs] + [(q, "X") for q in zs]:
                    clashes[part].add((qubit, letter))
        images = {}
        for pauli in strings:
            parts: set[tuple[int, str]] = set()
            for qubit, letter in pauli:
                for half in "XZ" if letter == "Y" else letter:
                    parts ^= clashes[qubit, half]
            image = _letters_of(*(frozenset(q for q, a in parts if a == axis) for axis in "XZ"))
            images[pauli] = image, self.pull(image)[1]
        return images

    def images(self, qubit: int) -> tuple[_Image, _Image]:
        """The images of a qubit's X and Z, as the sets and the power in ``i^k X^xs Z^zs``."""
        return self._x[qubit], self._z[qubit]

    def moved(self, qubit: int) -> tuple[int, int] | None:
        """Where a qubit comes from and its one-qubit gate, unless it is spread over several."""
        (x, x_sign), (z, z_sign) = (self.pull(((qubit, axis),)) for axis in "XZ")
        if len(x) > 1 or len(z) > 1:
            return None
        return x[0][0], ELEMENT_OF_IMAGES[(x[0][1], x_sign), (z[0][1], z_sign)]

    def element(self, qubit: int) -> int | None:
        """The one-qubit gate as which the frame acts on a qubit, if it does."""
        source, element = self.moved(qubit) or (None, None)
        return element if source == qubit else None

    def entangles(self) -> bool:
        """Whether the frame spreads some qubit over several, as opposed to moving it."""
        return not all(map(self.moved, range(self.num_qubits)))

    def eighths(self) -> int:
        """The ``k`` in ``C = exp(i k pi / 4)``, for a frame that leaves every qubit alone."""
        return (self._eighths + PathSum(self._history, self.num_qubits).eighths(self._count)) % 8

    def _word(self, qubit: int, word: tuple[int, ...]) -> None:
        x, z = self._x, self._z
        for gate in word:
            self._history.append((gate, qubit, qubit))
            if gate == 0:
                x[qubit], z[qubit] = z[qubit], x[qubit]
            elif gate == 2:
                xs, zs, power = x[qubit]
                x[qubit] = xs, zs, power ^ 2
            else:
                x[qubit] = self._times(x[qubit], z[qubit], -gate)

    def _times(self, left: _Image, right: _Image, power: int = 0) -> _Image:
        left_x, left_z, left_power = left
        right_x, right_z, right_power = right
        self._count(len(left_x) + len(left_z) + len(right_x) + len(right_z))
        power += left_power + right_power + 2 * len(left_z & right_x)
        return left_x ^ right_x, left_z ^ right_z, power % 4

    def _count(self, work: int) -> None:
        self.work += work
        if self.work > MAX_FRAME_WORK or (self.max_work and self.work > self.max_work):
            raise SizeLimitError(
                "The circuit's Clifford gates spread its rotations over so many qubits that "
                f"following them takes more than {MAX_FRAME_WORK:,} Pauli letters. Pass one period "
                "without its state preparation, or write its long strings as evolution gates."
            )


@lru_cache(maxsize=4096)
def _signed_string(image: _Image) -> tuple[Pauli, int]:
    xs, zs, power = image
    # Each Y is i X Z, so what is left of the power of i is 0 or 2.
    return _letters_of(xs, zs), 1 - ((power - len(xs & zs)) % 4)


def _letters_of(xs: frozenset[int], zs: frozenset[int]) -> Pauli:
    return tuple([(q, "Z" if q not in xs else "Y" if q in zs else "X") for q in sorted(xs | zs)])
