"""How much a file may hold or ask for.

Each limit stops a damaged file before it fills the memory. None changes what a file means: one
that is too low refuses a good file, and one that is too high refuses a bad file late.
"""

from __future__ import annotations

from dataclasses import dataclass

from qiskit_replica.exceptions import SizeLimitError


@dataclass
class FileLimit:
    """The most of some ``things`` that a file may have, and the way out if it has more."""

    most: int
    things: str
    advice: str = "Save a single period of the circuit"

    def check(self, count: int, place: str) -> None:
        """Refuse a count that is past the limit, before what it counts is allocated."""
        if count > self.most:
            size = f"{count:,}" if count < 10**18 else "more than 10^18"
            raise SizeLimitError(
                f"{place}: this reaches {size} {self.things}, and the limit is {self.most:,}. "
                f"{self.advice}."
            )


_AS_QPY = "Save the circuit as QPY or OpenQASM 2, or save a single period"

FILE_BYTES = FileLimit(256 * 10**6, "bytes", "Save less, or pass the Qiskit object in Python")
QUBITS = FileLimit(100_000, "qubits", "Check it, and count only the qubits in use")
CLBITS = FileLimit(100_000, "classical bits", "Check it, and count only the bits in use")
OPERATIONS = FileLimit(10_000_000, "operations")
UNROLLED = FileLimit(1_000_000, "statements from loops and gate definitions")
# Qiskit lists the values of a range that its own integers cannot hold.
LOOP_RANGE = FileLimit(2**63 - 1, "in the range of a loop")
QASM3_LENGTH = FileLimit(32 * 10**6, "characters of OpenQASM 3", _AS_QPY)
# The reference parser takes 8 kB for each.
QASM3_PARSED = FileLimit(100_000, "statements other than plain gate calls", _AS_QPY)
# A SparsePauliOp takes two bytes for each.
PAULI_LETTERS = FileLimit(10**9, "terms times qubits", "Use SparseObservable.from_sparse_list")
# A short line can ask for 2^100 terms.
MULTIPLIED_LETTERS = FileLimit(10**7, "letters from products", "Save it as a sum of terms")

MAX_EXPANDED = 5000  # Bodies to build, and statements to copy, if one gate alone comes to more.
MAX_INCLUDES = 32
