"""The patterns that every syntax of Hamiltonian file shares.

Compile those that are strings with ``re.IGNORECASE``.
"""

from __future__ import annotations

import re

from qiskit_replica.exceptions import ReplicaError

UNSIGNED = r"(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?"
"""A real number without its sign. Fortran writes the exponent with ``d``."""

SIGNED = rf"(?:[+-] *+)?{UNSIGNED}(?:(?: *+[+-] *+{UNSIGNED})?[ij](?![\w(]))?"
"""A real or complex number, with the spaces by which NumPy aligns its parts."""

_MODULE = r"(?:qml\.|qp\.)?"
_WIRE = r"\((?:wires=)?(?:\d++|\[\d++\]|q\(\d++\))\)"
_WIRES = r"\((?:wires=)?(?:\[[\d, ]*+\])?\)"

LETTER_ON_QUBIT = (
    rf"(?:[IXYZ]_?\d++|{_MODULE}(?:(?:Pauli)?[XYZ]{_WIRE}|I(?:dentity)?(?:{_WIRE}|{_WIRES})))"
)
"""``Z0``, ``Z_0``, ``Z(0)``, ``Z(q(0))``, ``PauliZ(wires=[0])``, ``I()`` or ``I([0, 1])``."""

ANY_LABEL = rf"{LETTER_ON_QUBIT}(?>(?: *+[@*]? *+{LETTER_ON_QUBIT})*)|[IXYZ]++"
"""A product of letters with their qubits, or a whole label such as ``XIZ``."""

ASSIGNMENT = r"(?![IXYZ]+\b)[A-Z_][\w ]*?(?:[=:]| is\b:?)\s*+"
"""The ``H =`` or ``Hamiltonian:`` that people print before an operator."""

OPERATOR_IN_LINE = re.compile(rf"\b{LETTER_ON_QUBIT}|\b(?:Pauli[XYZ]|Identity)\(|\(wires=|^\(+$")
"""What marks a line above a printed sum as a part of it, and no title."""

REAL_NAMES = frozenset({"re", "real"})
IMAGINARY_NAMES = frozenset({"im", "imag", "imaginary"})

_ELLIPSIS = re.compile(r"\.\.\.|\N{HORIZONTAL ELLIPSIS}|^\.\.(?:\s|$)")


def refuse_truncated(text: object, place: str) -> None:
    """Refuse the dots with which NumPy, pandas and Qiskit shorten what they print."""
    if isinstance(text, str) and _ELLIPSIS.search(text):
        raise ReplicaError(
            f"{place}: '...' shows that the printout was truncated, so part of the Hamiltonian is "
            "missing. Write it in full, with save_hamiltonian, print(operator.to_list()) or "
            "DataFrame.to_csv."
        )
