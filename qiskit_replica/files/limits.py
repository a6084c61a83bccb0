"""How much a file may hold or ask for.

Each limit stops a damaged file before it fills the memory. None changes what a file means: one
that is too low refuses a good file, and one that is too high refuses a bad file late.
"""

from __future__ import annotations

from qiskit_replica.exceptions import SizeLimitError

MAX_FILE_BYTES = 256 * 10**6
MAX_QASM3_BYTES = 32 * 10**6
MAX_QASM3_PARSED = 100_000  # Statements for the reference parser, which takes 8 kB for each.
MAX_UNROLLED = 1_000_000  # Statements that the loops and gates of OpenQASM 3 write out.
MAX_EXPANDED = 5000  # Bodies to build, and statements to copy, if one gate alone comes to more.
MAX_LOOP = 2**63 - 1  # Qiskit lists the values of a range that its own integers cannot hold.
MAX_BITS = 100_000
MAX_OPERATIONS = 10_000_000
MAX_INCLUDES = 32
MAX_PAULI_LETTERS = 10**9  # Terms times qubits. A SparsePauliOp takes two bytes for each.


def check_bits(count: int, kind: str, place: str) -> None:
    """Refuse more qubits or classical bits than the limit, before they are allocated."""
    if count > MAX_BITS:
        size = f"{count:,}" if count < 10**18 else "more than 10^18"
        raise SizeLimitError(
            f"{place}: this takes {size} {kind}, and the limit is {MAX_BITS:,}. "
            f"Check the number, and count only the {kind} in use."
        )


def check_unrolled(count: int, place: str) -> None:
    """Refuse loops and gate definitions that write out more statements than the limit."""
    if count > MAX_UNROLLED:
        raise SizeLimitError(
            f"{place}: the loops and gate definitions write out over {MAX_UNROLLED:,} statements, "
            "which is the limit. Save a single period of the circuit."
        )


def check_loop(values: range, place: str) -> None:
    """Refuse a range that Qiskit cannot hold."""
    if (
        max(map(abs, (values.start, values.stop, values.step, values.stop - values.start)))
        > MAX_LOOP
    ):
        raise SizeLimitError(
            f"{place}: the loop's range goes past 2^63, which is the limit. Save fewer periods."
        )


def check_operations(count: int, place: str) -> None:
    """Refuse a circuit that would expand to more operations than the limit."""
    if count > MAX_OPERATIONS:
        raise SizeLimitError(
            f"{place}: the circuit has over {MAX_OPERATIONS:,} operations, which is the limit. "
            "Save a single period of it."
        )
