"""The package's errors and warnings."""

from __future__ import annotations


class ReplicaError(ValueError):
    """Input that cannot be handled. The message names the value, the cause and the way out."""


class ResonanceError(ReplicaError):
    """The series has a pole: the kick drives a frequency 2 pi m of the drift.

    Attributes:
        order: The first order that does not exist.
        frequency: The resonant frequency, per period.
        qubits: The qubits of the strongest resonant term.
        reps: A number of periods that ``branch="folded"`` can expand, if one was found.
    """

    def __init__(
        self,
        message: str,
        order: int = 0,
        frequency: float = 0.0,
        qubits: tuple[int, ...] = (),
        reps: int | None = None,
    ) -> None:
        super().__init__(message)
        self.order = order
        self.frequency = frequency
        self.qubits = qubits
        self.reps = reps


class SizeLimitError(ReplicaError):
    """A request is past one of the stated size limits.

    Attributes:
        last_order: The last order of the series that fits, or ``None`` if no series was running.
    """

    def __init__(self, message: str, last_order: int | None = None) -> None:
        super().__init__(message)
        self.last_order = last_order


class ConvergenceWarning(UserWarning):
    """The terms of a series have stopped shrinking, so its sum may be far from the truth."""
