"""How kernels are compiled, and the machine instructions that Numba does not expose."""

from __future__ import annotations

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import event
from numba.extending import intrinsic, is_jitted

F = TypeVar("F", bound=Callable[..., Any])

LANES = 4
"""The doubles in one vector operation."""

LOOK_AHEAD = 8
"""A loop that jumps about in memory asks for it this many rounds early. It bears only on speed."""

COMPILATION_NOTICE = "qiskit-replica: compiling kernels for about 10 s. Later runs reuse them."

# Kernels are handed all their arrays and allocate none, so they need not count references.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: F) -> F:
    """Compile on first use, without the GIL, and cache the result where a folder is writable."""
    try:
        # Numba checks only the kernel's own file, but it files the code under this name.
        function.__qualname__ += "_" + _source_digest(function.__module__)
        return cast(F, njit(cache=True, **_OPTIONS)(function))
    except (OSError, RuntimeError):
        return cast(F, njit(**_OPTIONS)(function))


@cache
def _source_digest(module_name: str) -> str:
    """A hash of all that a module's kernels can have compiled into them.

    That is its source, this file, the numbers that it imports by name, and the same again for each
    module that it imports a helper or a named tuple from.
    """
    module = sys.modules[module_name]
    parts = [inspect.getsource(module), inspect.getsource(sys.modules[__name__])]
    for name, value in vars(module).items():
        is_named_tuple = isinstance(value, type) and issubclass(value, tuple)
        if isinstance(value, int | float | complex):
            parts.append(f"{name} = {value!r}")
        elif (is_jitted(value) or is_named_tuple) and value.__module__ != module_name:
            parts.append(_source_digest(value.__module__))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    wrappers: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": True}
    return cast(F, njit(**_OPTIONS, **wrappers)(function))


class _CompilationNotice(event.Listener):
    """Explains the wait at a terminal, once, when one of the kernels is not in the cache."""

    is_due = True

    def on_start(self, started: Any) -> None:
        # Generated functions may have no module.
        is_ours = str(started.data["dispatcher"].py_func.__module__).startswith("qiskit_replica.")
        if is_ours and self.is_due and sys.stderr is not None and sys.stderr.isatty():
            _CompilationNotice.is_due = False
            print(COMPILATION_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())


@intrinsic
def _emit_count_ones(_: Any, value: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def _emit_add_lanes(_: Any, target: Any, to: Any, source: Any, start: Any, factor: Any) -> Any:
    # Rows are too short for the compiler's own vector loops, which then fall back to scalars.
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def address(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, args[position])
            pointer = builder.gep(array.data, [args[position + 1]])
            return builder.bitcast(pointer, vector.as_pointer())

        factors = ir.Constant(vector, ir.Undefined)
        for lane in range(LANES):
            factors = builder.insert_element(factors, args[4], ir.Constant(ir.IntType(32), lane))
        scaled = builder.fmul(factors, builder.load(address(2), align=8))
        builder.store(builder.fadd(builder.load(address(0), align=8), scaled), address(0), align=8)

    return types.void(target, types.int64, source, types.int64, types.float64), generate


@intrinsic
def _emit_prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        flag = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        for_reading, into_all_caches, as_data = flag(0), flag(3), flag(1)
        builder.call(function, [address, for_reading, into_all_caches, as_data])

    return types.void(array, types.int64), generate


prefetch = cast(Callable[[Any, int], None], _emit_prefetch)
"""Start to load ``array.flat[index]`` into the cache. It changes no result, whatever the index."""

count_ones = cast(Callable[[int], int], _emit_count_ones)
"""The number of set bits of a word."""

add_lanes = cast(Callable[[Any, int, Any, int, float], None], _emit_add_lanes)
"""``target.flat[to : to + LANES] += factor * source.flat[start : start + LANES]``."""
