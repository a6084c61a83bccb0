"""Imports of optional dependencies."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    """Import ``module``, or say which extra of this package installs it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which is not installed. It comes with the "
            f"'{extra}' extra: run pip install \".[{extra}]\" in the qiskit-replica source folder."
        ) from error
