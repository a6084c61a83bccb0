"""Index arithmetic on flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets_of(lengths: Sequence[int] | Array) -> Array:
    """Where each of a row of pieces starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.add.accumulate(np.asarray(lengths, dtype=np.int64), out=offsets[1:])
    return offsets


def ranges(starts: Array, lengths: Array) -> Array:
    """The ranges ``starts[i] : starts[i] + lengths[i]``, joined."""
    offsets = offsets_of(lengths)
    return (starts - offsets[:-1]).repeat(lengths) + np.arange(offsets[-1])


def distinct(keys: Array) -> tuple[Array, Array]:
    """Where each distinct key first appears, in rising order, and which of them each key is."""
    order = keys.argsort()
    begins, in_order = np.ones(len(keys), dtype=bool), keys[order]
    np.not_equal(in_order[1:], in_order[:-1], out=begins[1:])
    if begins.all():
        return np.arange(len(keys)), np.arange(len(keys))
    first_of = np.empty(len(keys), dtype=np.int64)
    first_of[order] = np.minimum.reduceat(order, begins.nonzero()[0])[begins.cumsum() - 1]
    is_first = first_of == np.arange(len(keys))
    return is_first.nonzero()[0], (is_first.cumsum() - 1)[first_of]


@lru_cache(maxsize=64)
def random_words(count: int, seed: int) -> Array:
    """Fixed random 64-bit words. A longer list starts with the shorter one."""
    words = np.random.PCG64(seed).random_raw(count).view(np.int64)
    words.flags.writeable = False
    return words
