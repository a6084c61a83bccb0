"""The checks of the files that commands write besides their report."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qiskit_replica._extras import import_extra
from qiskit_replica.exceptions import ReplicaError

_PICTURE_SUFFIXES = ".png", ".pdf", ".svg"


def check_output(flag: str, name: str, suffixes: Sequence[str]) -> None:
    """Find out before the work that a file cannot be written."""
    path = Path(name)
    if path.suffix.lower() not in suffixes or not path.parent.is_dir() or path.is_dir():
        raise ReplicaError(
            f"{flag} is {path}. Give a {', '.join(suffixes)} file in a folder that exists."
        )


def check_picture(name: str) -> None:
    """Find out before the work that the picture of ``--plot`` cannot be drawn."""
    import_extra("matplotlib", "plot")
    check_output("--plot", name, _PICTURE_SUFFIXES)
