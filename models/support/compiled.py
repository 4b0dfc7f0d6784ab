"""Numba, loaded late.

Each algorithm is written once, as plain Python. With a built-in success function it runs compiled. With a user's own it
runs as it stands, and so it does under NUMBA_DISABLE_JIT=1.
"""

import hashlib
import sys
import time
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from wattwait.models.support.cache import inherited_cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Pairs of (what a kernel calls, what Numba compiles in its place) that Numba has not yet been told about.
_waiting: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
_inlined: set[Callable[..., Any]] = set()


def jitable(function: Function) -> Function:
    """Let kernels call this function. From Python it runs uncompiled."""
    _waiting.append((function, function))
    return function


def inlined(function: Function) -> Function:
    """Like `jitable`, for a tiny function in an inner loop, where passing it a tuple of arrays would cost more."""
    _inlined.add(function)
    return jitable(function)


def compiled_as(implementation: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call this function, with `implementation` in its place."""

    def register(function: Function) -> Function:
        _waiting.append((function, implementation))
        return function

    return register


def kernel(function: Function) -> Function:
    """Compile on first call, unless the first argument says that it holds Python code. Kernels may call each other."""
    compiled: list[Callable[..., Any]] = []

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if getattr(arguments[0], "interpreted", False):
            return _interpret(function, *arguments)
        if not compiled:
            compiled.append(_compile(function, arguments))
        return compiled[0](*arguments)

    _waiting.append((call, function))
    return cast(Function, call)


def clock() -> float:
    """Monotonic seconds. Kernels and all processes of one machine read the same clock."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


@cache
def source_digest(kernels_only: bool = False) -> str:
    """A hash of all code that can change a solver's answer, or of the code that is compiled."""
    digest = hashlib.sha256()
    for package in ("models", "solvers"):
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            code = path.read_bytes()
            if (
                not kernels_only
                or path.parent.name in ("kernels", "bounds")
                or b"@jitable" in code
                or b"@kernel" in code
            ):
                digest.update(code)
    return digest.hexdigest()[:16]


def _interpret(function: Callable[..., Any], *arguments: Any) -> Any:
    """Kernels count on infinities and NaN arising quietly, as they do in compiled code."""
    with np.errstate(all="ignore"):
        return function(*arguments)


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    import numba
    from filelock import FileLock
    from numba.extending import overload

    if numba.config.DISABLE_JIT:
        return partial(_interpret, function)
    _teach_numba_the_clock()
    _announce_compilation()
    while _waiting:
        called, implementation = _waiting.pop()
        inline = "always" if called in _inlined else "never"
        overload(called, jit_options={"error_model": "numpy"}, strict=False, inline=inline)(_always(implementation))
    folder = _kernel_folder()
    usual_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = usual_folder
    # Of two workers that start at once, one compiles and the other loads its result.
    with FileLock(folder / f"{function.__module__}.{function.__name__}.lock"):
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
    return cast(Callable[..., Any], dispatcher)


@cache
def _kernel_folder() -> Path:
    """Numba reads a cache only where it can also write."""
    from llvmlite.binding import get_host_cpu_name

    # Numba's own cache key misses an edit to a function in another file, so the folder carries all sources' hash.
    return inherited_cache_folder(f"kernels-{source_digest(kernels_only=True)}-{get_host_cpu_name()}")


@cache
def _announce_compilation() -> None:
    """Say so, once, when the cache misses: the first solve after an install would otherwise look hung."""
    from numba.core import event

    @cache
    def announce() -> None:
        print("Compiling numerical kernels. It can take a minute, once per install.", file=sys.stderr)

    def on_start(_listener: Any, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("wattwait."):
            announce()

    methods = {"on_start": on_start, "on_end": lambda *_: None}
    event.register("numba:compile", type("Announcer", (event.Listener,), methods)())


def _always(implementation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_types, **_named: implementation


@cache
def _teach_numba_the_clock() -> None:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        word, double = ir.IntType(64), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
        signature = ir.FunctionType(ir.IntType(32), [ir.IntType(32), timespec.type])
        clock_gettime = cgutils.get_or_insert_function(builder.module, signature, "clock_gettime")
        builder.call(clock_gettime, [ir.IntType(32)(time.CLOCK_MONOTONIC), timespec])
        seconds, nanoseconds = (
            builder.sitofp(builder.extract_value(builder.load(timespec), i), double) for i in (0, 1)
        )
        return builder.fadd(seconds, builder.fmul(nanoseconds, double(1e-9)))

    read_clock = intrinsic(lambda _context: (types.float64(), generate))
    _waiting.append((clock, lambda: read_clock()))
