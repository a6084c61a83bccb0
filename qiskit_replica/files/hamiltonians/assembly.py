"""From the terms of a file to a ``SparsePauliOp``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from qiskit_replica._options import option
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.hamiltonians.spelling import FileTerm
from qiskit_replica.files.limits import PAULI_LETTERS, QUBITS
from qiskit_replica.files.text import quoted
from qiskit_replica.pauli.operators import read_operator


class FileHamiltonian(NamedTuple):
    """The terms of a file, and the number of qubits if the file states one."""

    terms: Sequence[FileTerm]
    stated_width: int | None = None


def build_operator(
    hamiltonian: FileHamiltonian, num_qubits: int | None, name: str
) -> SparsePauliOp:
    """The Hermitian sum of the terms, in their order and with repeats kept apart."""
    terms = hamiltonian.terms
    width = _operator_width(hamiltonian, num_qubits, name)
    PAULI_LETTERS.check(len(terms) * width, name)
    letters = np.frombuffer("".join(term.letters for term in terms).encode(), dtype=np.uint8)
    # Qiskit's labels end with qubit 0.
    supports = (
        range(len(term.letters) - 1, -1, -1) if term.qubits is None else term.qubits
        for term in terms
    )
    columns = np.fromiter((q for support in supports for q in support), np.int32, len(letters))
    lengths = np.array([len(term.letters) for term in terms], dtype=np.intp)
    rows = np.repeat(np.arange(len(terms), dtype=np.int32), lengths)
    z, x = np.zeros((2, len(terms), width), dtype=bool)
    z[rows, columns] = (letters == ord("Z")) | (letters == ord("Y"))
    x[rows, columns] = (letters == ord("X")) | (letters == ord("Y"))
    coefficients = np.array([term.coefficient for term in terms], dtype=complex)
    # Without ignore_pauli_phase, Qiskit multiplies by 1 + 0j, which loses the sign of a zero.
    operator = SparsePauliOp(
        PauliList.from_symplectic(z, x), coefficients, ignore_pauli_phase=True, copy=False
    )
    if coefficients.imag.any():
        try:
            read_operator(operator, name="Hamiltonian")
        except ReplicaError as error:
            place = terms[int(np.abs(coefficients.imag).argmax())].place
            raise ReplicaError(f"{place} has the largest imaginary part. {error}") from None
    return operator


def _operator_width(hamiltonian: FileHamiltonian, num_qubits: int | None, name: str) -> int:
    """The number of qubits, once the labels are known to agree on it."""
    terms, stated_width = hamiltonian
    _check_labels_agree(terms)
    widest = max(terms, key=_needed_width, default=None)
    needed = 0 if widest is None else _needed_width(widest)
    if widest is not None and needed:
        QUBITS.check(needed, widest.place)
        if num_qubits is not None and num_qubits < needed:
            raise ReplicaError(
                f"{widest.place}: this term needs {needed} qubits, and num_qubits is {num_qubits}. "
                f"Make it at least {needed}."
            )
    elif num_qubits is None and stated_width is None:
        raise ReplicaError(
            f"{name} names no qubit, so its width is unknown. Pass {option('num_qubits')}."
        )
    if num_qubits is not None:
        return num_qubits
    # Whole labels show their own width, whatever a number beside them may count.
    if stated_width is None or (terms and all(term.qubits is None for term in terms)):
        return needed
    QUBITS.check(stated_width, name)
    return max(needed, stated_width)


def _needed_width(term: FileTerm) -> int:
    return len(term.letters) if term.qubits is None else max(term.qubits, default=-1) + 1


def _check_labels_agree(terms: Sequence[FileTerm]) -> None:
    """Labels are all whole and of one length, or else all but the identity's name their qubits."""
    indexed = next((term for term in terms if term.qubits is not None), None)
    for term in terms:
        if indexed is None and len(term.letters) != len(first := terms[0].letters):
            raise ReplicaError(
                f"{term.place}: the label {quoted(term.letters)} has length {len(term.letters)}, "
                f"and the first one, {quoted(first)}, has {len(first)}. Give each qubit a letter."
            )
        if indexed is not None and term.qubits is None and term.letters.strip("I"):
            raise ReplicaError(
                f"{indexed.place}: the label {'names its qubits' if indexed.qubits else 'is empty'}"
                f", but at {term.place}: {quoted(term.letters)} has no qubit numbers. "
                "Write all labels in the same way, a constant's too."
            )
        if term.qubits and len(set(term.qubits)) < len(term.qubits):
            raise ReplicaError(
                f"{term.place}: the term names a qubit twice, in {quoted(list(term.qubits))}. "
                "Give each qubit one letter."
            )
