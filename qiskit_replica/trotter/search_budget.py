"""What one call may spend on a search, and the progress that it shows."""

from __future__ import annotations

import math
import sys
from typing import Any

from qiskit_replica.exceptions import ReplicaError, SizeLimitError


class WorkSpentError(SizeLimitError):
    """A search asked for another trial after its work was spent."""


class SearchBudget:
    """The counted work of a search, which is the same on every machine.

    A trial that has begun runs to its end, so the total may be exceeded by one trial. Used in a
    ``with`` statement, the budget shows the running trial and the share that is spent on stderr.

    Args:
        work: The total, in the units of ``Budget``. It is infinite if other limits end the search.
        progress: Whether to show anything; by default only if stderr is a terminal.

    Attributes:
        spent: The work done so far.
        is_shown: Whether progress is shown.
    """

    def __init__(self, work: float, *, progress: bool | None = None) -> None:
        if not isinstance(progress, bool | None):
            raise ReplicaError(
                f"progress is {progress!r}. Give True, False, or None to show it at a terminal."
            )
        at_terminal = sys.stderr is not None and sys.stderr.isatty()
        self.is_shown = at_terminal if progress is None else progress
        self._work, self.spent = work, 0.0
        self._dearest = 0.0
        self._bar: Any = None

    def __enter__(self) -> SearchBudget:
        if self.is_shown:
            from tqdm import tqdm

            layout = "{desc}{percentage:3.0f}% of the work allowed |{bar}| {elapsed}"
            if math.isinf(self._work):
                layout = "{desc}{n:.2g} units of work so far, {elapsed}"
            self._bar = tqdm(total=self._work, bar_format=layout, leave=False)
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    @property
    def is_spent(self) -> bool:
        """Whether no further trial may begin."""
        return self.spent >= self._work

    def begin(self, label: str, *, trials: int = 0) -> None:
        """Announce a trial, or a task that is of no use unless so many like the dearest fit.

        Raises:
            WorkSpentError: Too little is left for it.
        """
        if self.spent + trials * self._dearest >= self._work:
            raise WorkSpentError("The search reached its limit of work.")
        self.show(label)

    def show(self, label: str) -> None:
        """Say what the search is doing."""
        if self._bar is not None:
            self._bar.set_description(label)

    def spend(self, work: float) -> None:
        """Count the work that a trial took."""
        self.spent += work
        self._dearest = max(self._dearest, work)
        if self._bar is not None:
            self._bar.update(min(self.spent, self._work) - self._bar.n)
