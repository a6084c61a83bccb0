"""What a user is told about a reading. Decisions rest on a note's kind, never on its words."""

from __future__ import annotations

from enum import Enum


class NoteKind(Enum):
    """What a note means for the Trotter error that comes with it."""

    REMARK = "nothing: it says what was done"
    HAMILTONIAN = "the sum of the terms may not be the Hamiltonian that was meant"
    ENDS = "the evolution may start or end elsewhere"


class Note(str):
    """A sentence or two, with a kind. Plain text among notes is a remark.

    >>> Note("The angles may be wrapped.", NoteKind.HAMILTONIAN).kind.name
    'HAMILTONIAN'
    """

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind = NoteKind.REMARK) -> Note:
        note = super().__new__(cls, text)
        note.kind = kind
        return note
