"""Choose one of a file's Hamiltonians by its key."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches

from qiskit_replica._options import option
from qiskit_replica.exceptions import ReplicaError
from qiskit_replica.files.text import quoted, shortened

_LISTED_KEYS = 20  # A HamLib file can have thousands.
_KEY_LENGTH = 200  # A key is of use only whole, and HamLib's are long.


def keys_under(paths: Sequence[str], key: str | None, separator: str) -> list[int]:
    """The positions of the paths that equal ``key``, or else of those that start with it."""
    if exact := [index for index, path in enumerate(paths) if path == key]:
        return exact
    return [k for k, path in enumerate(paths) if key is None or path.startswith(key + separator)]


def choose_key(paths: Sequence[str], key: str | None, separator: str, name: str) -> int:
    """The position of the only path under ``key``. A refusal lists the paths to choose from."""
    chosen = keys_under(paths, key, separator)
    if not chosen:
        shown = list(paths)
        if len(shown) > _LISTED_KEYS:
            shown = list(dict.fromkeys([*get_close_matches(str(key), shown), *shown]))
        raise ReplicaError(
            f"{name} has no Hamiltonian under the key {quoted(key)}, only {listed_keys(shown)}. "
            f"Change or leave out {option('key')}."
        )
    if len(chosen) > 1:
        shown = [paths[index] for index in chosen]
        advice = "" if len(set(shown)) == len(shown) else "Give each a key of its own. "
        raise ReplicaError(
            f"{name} holds {len(shown):,} Hamiltonians, {listed_keys(shown)}. {advice}"
            f"Pass {option('key')} to choose one."
        )
    return chosen[0]


def listed_keys(paths: Sequence[str]) -> str:
    """Paths as ``at the top, under 'a' and under 'b'``."""
    names = [
        f"under '{shortened(path, _KEY_LENGTH)}'" if path else "at the top"
        for path in paths[:_LISTED_KEYS]
    ]
    if len(paths) > _LISTED_KEYS:
        names.append(f"{len(paths) - _LISTED_KEYS:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
