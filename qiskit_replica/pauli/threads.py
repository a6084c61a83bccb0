"""Running independent pieces of work on all cores."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from qiskit_replica.exceptions import ReplicaError

Input = TypeVar("Input")
Result = TypeVar("Result")

THREADS_VARIABLE = "QISKIT_REPLICA_THREADS"

_ROWS_AT_ONCE = 1 << 15
"""Far fewer rows would not pay for a call, and far more would spill out of the cache."""


def thread_count() -> int:
    """The value of ``QISKIT_REPLICA_THREADS``, or else the cores that this process may use."""
    value = os.environ.get(THREADS_VARIABLE, "").strip()
    if not value:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not value.isdecimal() or int(value) < 1:
        raise ReplicaError(f"{THREADS_VARIABLE} is {value!r}. Set it to 1 or more, or unset it.")
    return int(value)


def in_threads(
    function: Callable[[Input], Result],
    items: Sequence[Input],
    stopped: threading.Event | None = None,
) -> Generator[Result, None, None]:
    """Yield the results in order. If the caller gives up, ``stopped`` tells the running calls."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    # Each call sees the caller's context, which says how a message spells its options.
    context = copy_context()
    try:
        yield from pool.map(lambda item: context.copy().run(function, item), items)
    finally:
        if stopped:
            stopped.set()
        pool.shutdown(cancel_futures=True)


def over_rows(function: Callable[[int, int], Result], count: int) -> list[Result]:
    """Call ``function(start, stop)`` on pieces of ``range(count)`` that fit in the cache."""
    if 0 < count <= _ROWS_AT_ONCE:
        return [function(0, count)]
    starts = range(0, count, _ROWS_AT_ONCE)
    return list(
        in_threads(lambda start: function(start, min(count, start + _ROWS_AT_ONCE)), starts)
    )


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep linear algebra on one thread.

    Diagonalising a small matrix makes thousands of short calls. If another process holds a core,
    threads that wait for each other in each call make it twenty times slower.
    """
    with _blas().limit(limits=1, user_api="blas"):
        yield


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
