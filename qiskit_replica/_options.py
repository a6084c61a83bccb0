"""How a message spells an option: as a keyword in Python, and as a flag at the terminal.

Call these when the message is made. A constant would keep the spelling of the first import.
"""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_at_terminal = ContextVar("at_terminal", default=False)

_RENAMED = {"parameters": "param", "observables": "observable"}


@contextmanager
def at_terminal() -> Iterator[None]:
    """Spell options as flags in the messages that are made meanwhile."""
    token = _at_terminal.set(True)
    try:
        yield
    finally:
        _at_terminal.reset(token)


def worded(*, python: str, terminal: str) -> str:
    """One of two wordings, for advice that differs by more than an option."""
    return terminal if _at_terminal.get() else python


def option_name(keyword: str) -> str:
    """An option as the subject of a sentence: ``gate_error``, or ``--gate-error``."""
    flag = _RENAMED.get(keyword, keyword).replace("_", "-")
    return worded(python=keyword, terminal=f"--{flag}")


def option(keyword: str, value: object = None) -> str:
    """An option as it is typed, with its value if there is one.

    >>> option("two_qubit_gates", 2), option("target"), option("branch", "folded")
    ('two_qubit_gates=2', 'target=', "branch='folded'")
    >>> with at_terminal():
    ...     option("two_qubit_gates", 2), option("target"), option("parameters", {"t[0]": 0.1})
    ('--two-qubit-gates 2', '--target', "--param 't[0]=0.1'")
    """
    name = option_name(keyword)
    if value is None:
        return worded(python=f"{name}=", terminal=name)
    if isinstance(value, Mapping):
        words = [f"{key}={entry}" for key, entry in value.items()]
    else:
        words = ["none" if isinstance(value, list) and not value else str(value)]
    # After a space, a word that starts with a dash would be taken for another flag.
    flags = [f"{name}{'=' if word.startswith('-') else ' '}{shlex.quote(word)}" for word in words]
    literal = repr(value) if isinstance(value, str) else str(value)
    return worded(python=f"{name}={literal}", terminal=" ".join(flags))
