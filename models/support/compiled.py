"""Numba, loaded late.

Each algorithm is written once, as plain Python. With a built-in success function it runs compiled. With a user's own it
runs as it stands, and so it does under NUMBA_DISABLE_JIT=1.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial, wraps
from typing import Any, Self, TypeVar, cast

import numpy as np

from wattwait.models.support.cache import cache_folder, has_space
from wattwait.models.support.compiler.compilation import Compilation
from wattwait.models.support.compiler.ingredients import FOR_TUPLES, IMPLEMENTATIONS, INLINED, REORDERED

Function = TypeVar("Function", bound=Callable[..., Any])

_surveys: list["Survey"] = []
_fill_cache: ContextVar[Callable[[], object] | None] = ContextVar("fill_cache", default=None)


def jitable(function: Function) -> Function:
    """Let kernels call this function. From Python it runs uncompiled."""
    IMPLEMENTATIONS.setdefault(function, function)
    return function


def inlined(function: Function) -> Function:
    """Like `jitable`, for a tiny function in an inner loop, where passing it a tuple of arrays would cost more."""
    INLINED.add(function)
    return jitable(function)


def reordered(function: Function) -> Function:
    """Like `jitable`, and its sums may be taken in any order, so that they can use vector instructions."""
    REORDERED.add(function)
    return jitable(function)


def unless_tuple(other: Callable[..., Any]) -> Callable[[Function], Function]:
    """Like `jitable`, but `other` takes its place where the first argument is a named tuple."""

    def register(function: Function) -> Function:
        @wraps(function)
        def call(*arguments: Any) -> Any:
            return (other if isinstance(arguments[0], tuple) else function)(*arguments)

        IMPLEMENTATIONS[call], FOR_TUPLES[call] = function, other
        return cast(Function, call)

    return register


def compiled_as(implementation: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call this function, with `implementation` in its place."""

    def register(function: Function) -> Function:
        IMPLEMENTATIONS[function] = implementation
        return function

    return register


def kernel(function: Function) -> Function:
    """Compile on first call, unless the first argument says that it holds Python code. Kernels may call each other."""
    compiled: dict[bool, Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if getattr(arguments[0], "interpreted", False):
            return _interpret(function, *arguments)
        if (is_sparse := getattr(arguments[0], "is_sparse", False)) not in compiled:
            if _surveys:
                return _surveys[-1].run(function, arguments)
            compiled[is_sparse] = _compile(function, arguments)
        return compiled[is_sparse](*arguments)

    IMPLEMENTATIONS[call] = function
    return cast(Function, call)


class Survey:
    """Inside this, kernels run as plain Python, and are noted. It is for a process that has run none yet."""

    def __init__(self) -> None:
        self.needed: dict[Callable[..., Any], Compilation] = {}
        self._depth = 0

    def __enter__(self) -> Self:
        _surveys.append(self)
        return self

    def __exit__(self, *_error: object) -> None:
        _surveys.pop()

    def run(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        # A kernel that another calls is part of that one.
        if not self._depth and function not in self.needed:
            self.needed[function] = Compilation(function, arguments)
        self._depth += 1
        try:
            return _interpret(function, *arguments)
        finally:
            self._depth -= 1


@contextmanager
def at_first_miss(fill_cache: Callable[[], object]) -> Iterator[None]:
    """Inside this, the first kernel that is not in the cache calls `fill_cache` before it compiles itself."""
    token = _fill_cache.set(fill_cache)
    try:
        yield
    finally:
        _fill_cache.reset(token)


def _interpret(function: Callable[..., Any], *arguments: Any) -> Any:
    """Kernels count on infinities and NaN arising quietly, as they do in compiled code."""
    with np.errstate(all="ignore"):
        return function(*arguments)


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    import numba

    from wattwait.models.support.locks import cache_lock

    if numba.config.DISABLE_JIT:
        return partial(_interpret, function)
    compilation = Compilation(function, arguments)
    if not compilation.load() and (fill_cache := _fill_cache.get()):
        _fill_cache.set(None)
        # It takes all the cores, so the workers of a study must not each do it.
        with cache_lock(cache_folder("") / "filling.lock"):
            # Other processes can hand over their kernels only through the cache.
            if not compilation.load() and has_space(compilation.lock_file.parent):
                fill_cache()
    if not compilation.load():
        if function.__module__.startswith("wattwait."):
            _announce_compilation()
        # Waiting for another process is of no use if it cannot save what it compiles.
        with cache_lock(compilation.lock_file, wait=has_space(compilation.lock_file.parent)):
            if not compilation.load():
                compilation.compile()
    return compilation.run


@cache
def _announce_compilation() -> None:
    """The first solve after an install would otherwise look hung."""
    print("Compiling numerical kernels, once per install.", file=sys.stderr)
