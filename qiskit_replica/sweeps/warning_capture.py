"""Collect the convergence warnings of one thread while other threads collect theirs.

``warnings.catch_warnings`` swaps process-wide state, so two threads that each use it take each
other's warnings and can leave the wrong state behind. Here the first thread to arrive installs one
hook, the hook sorts warnings by thread, and the last thread to leave removes it.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from qiskit_replica.exceptions import ConvergenceWarning

_messages: ContextVar[list[str] | None] = ContextVar("messages", default=None)
_lock = threading.Lock()
_hook = ExitStack()
_users = 0


@contextmanager
def capture_convergence_warnings() -> Iterator[list[str]]:
    """Gather this thread's ``ConvergenceWarning`` messages. Other warnings act as before."""
    global _users
    messages: list[str] = []
    with _lock:
        if _users == 0:
            _install_hook()
        _users += 1
    token = _messages.set(messages)
    try:
        yield messages
    finally:
        _messages.reset(token)
        with _lock:
            _users -= 1
            if _users == 0:
                _hook.close()


def _install_hook() -> None:
    _hook.enter_context(warnings.catch_warnings())
    # By default a warning shows once for each place in the code, but each point needs its own.
    warnings.simplefilter("always", ConvergenceWarning)
    show = warnings.showwarning

    def route(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        messages = _messages.get()
        if messages is not None and issubclass(category, ConvergenceWarning):
            messages.append(str(message))
        else:
            show(message, category, *args, **kwargs)

    warnings.showwarning = route
