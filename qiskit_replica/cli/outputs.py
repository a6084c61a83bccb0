"""The files that commands write besides their report."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qiskit_replica._extras import import_extra
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.writing import write_atomically

_PICTURE_SUFFIXES = ".png", ".pdf", ".svg"

_PICTURE_DPI = 150
"""Sharp on a screen and in a slide."""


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


def save_picture(figure: Any, name: str) -> None:
    """Write a Matplotlib figure in full or not at all."""
    figure.savefig(buffer := io.BytesIO(), format=Path(name).suffix[1:].lower(), dpi=_PICTURE_DPI)
    write_atomically(name, [buffer.getvalue()])
