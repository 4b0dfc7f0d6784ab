"""One kernel's machine code: its place in the cache, loading it, and compiling it.

Numba's *dispatcher* is the object that stands for a compiled function. It holds a version for each *signature*, which
is the types of the arguments.
"""

import hashlib
import pickle
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from wattwait.models.support import native
from wattwait.models.support.cache import inherited_cache_folder
from wattwait.models.support.compiler import linking
from wattwait.models.support.compiler.ingredients import (
    IMPLEMENTATIONS,
    INLINED,
    REORDERED,
    SPARSE_VERSIONS,
    ingredients_of,
)
from wattwait.models.support.interrupts import HeldInterrupt

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
"""With NumPy's error model, a division by 0 gives ±∞ or NaN and raises nothing."""
_REORDERING_FLAGS = {"reassoc", "contract"}
"""These let LLVM regroup a sum, and fuse a product into it."""

_registered: set[Callable[..., Any]] = set()
"""The functions of `IMPLEMENTATIONS` that Numba has been told of."""


class Compilation:
    """One kernel, for the types of these arguments."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        _register_with_numba()
        # Numba reads a cache only where it can also write, so a read-only one is copied.
        folder = inherited_cache_folder(_folder_name(function, arguments))
        self._dispatcher = _dispatcher_cached_in(folder, function) or _dispatcher_in_memory(function)
        self._signature = _signature_of(arguments)
        self.lock_file = folder / "compiling.lock"
        """Of two processes that start at once, one compiles and the other loads its result."""

    def run(self, *arguments: Any) -> Any:
        """Call the kernel, once it is loaded or compiled."""
        try:
            with HeldInterrupt():
                return self._dispatcher(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            # No kernel raises these. Numba has met new types of arguments, and has gone to the cache by itself.
            self._signature = _signature_of(arguments)
            if not self.load():
                self.compile()
            with HeldInterrupt():
                return self._dispatcher(*arguments)

    def load(self) -> bool:
        """Try to load the kernel from the cache, and tell whether it is ready to run. A damaged entry is deleted."""
        if self._is_ready:
            return True
        if self._cache_entry is None:
            return False
        try:
            self._load_without_compiling()
        except Exception:  # unpickling a damaged file can raise anything
            shutil.rmtree(self._cache_entry, ignore_errors=True)
            return False
        return self._is_ready

    def compile(self) -> None:
        """Compile the kernel. If the cache cannot take it, it stays in this process's memory, and the user is told."""
        try:
            with linking.linking_once():
                self._dispatcher.compile(self._signature)
        except OSError:
            # Numba saves last, so a kernel that it could not save is ready to run.
            if not self._is_ready:
                raise
            _announce_no_cache()
        if self._cache_entry is None:
            _announce_no_cache()

    @property
    def _is_ready(self) -> bool:
        return self._signature in self._dispatcher.signatures

    @property
    def _cache_entry(self) -> Path | None:
        """The folder of the kernel's files, or None if it is kept only in memory."""
        path = self._dispatcher.stats.cache_path
        return None if path is None else Path(path)

    def _load_without_compiling(self) -> None:
        """Ask Numba for the kernel. It looks in its cache first, and is stopped if it then begins to compile."""
        from numba.core import event

        dispatcher = self._dispatcher

        class StopCompiling(event.Listener):  # type: ignore[misc]
            def on_start(self, started: Any) -> None:
                if started.data["dispatcher"] is dispatcher:
                    raise _NotCachedError

            def on_end(self, ended: Any) -> None:
                pass

        with HeldInterrupt(), suppress(_NotCachedError), event.install_listener("numba:compile", StopCompiling()):
            dispatcher.compile(self._signature)


class _NotCachedError(Exception):
    """Numba has begun to compile a kernel that it was only meant to load."""


def _signature_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    import numba

    return tuple(numba.typeof(argument) for argument in arguments)


def _folder_name(function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    """Return a name for the kernel's cache that changes whenever its machine code would.

    Numba's own cache key is not enough, since it misses an edit in another file.
    """
    from llvmlite.binding import get_host_cpu_name

    # These files decide how every kernel is compiled.
    compiler_sources = [Path(file).read_bytes() for file in (__file__, linking.__file__, native.__file__)]
    contents = repr([*compiler_sources, ingredients_of(function, arguments)])
    digest = hashlib.sha256(contents.encode()).hexdigest()[:16]
    return f"{function.__name__}-{digest}-{get_host_cpu_name()}"


def _dispatcher_cached_in(folder: Path, function: Callable[..., Any]) -> Any:
    """Return a dispatcher that keeps its code in this folder, or None if Numba cannot write there."""
    import numba

    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba can write nowhere
        return None
    finally:
        numba.config.CACHE_DIR = usual_folder
    # Numba may turn to a folder of its own, where it would find a stale kernel after an edit to another file.
    if not Path(dispatcher.stats.cache_path).is_relative_to(folder):
        return None
    return dispatcher


def _dispatcher_in_memory(function: Callable[..., Any]) -> Any:
    import numba

    return numba.njit(**_OPTIONS)(function)


@cache
def _announce_no_cache() -> None:
    """Tell the user that nothing is saved. Each process does this once."""
    print(
        "The kernel cache cannot be written, so each process compiles for itself. "
        "Free some space, or set WATTWAIT_CACHE to another folder.",
        file=sys.stderr,
    )


def _register_with_numba() -> None:
    """Tell Numba what to compile for each function that kernels may call, unless it already knows."""
    from numba.extending import overload

    if not _registered:
        IMPLEMENTATIONS.update(native.compiled_forms())
    for called in IMPLEMENTATIONS.keys() - _registered:
        inline = "always" if called in INLINED else "never"
        fastmath = _REORDERING_FLAGS if called in REORDERED else False
        register = overload(called, strict=False, jit_options={**_OPTIONS, "fastmath": fastmath}, inline=inline)
        register(_chooser(called))
        _registered.add(called)


def _chooser(called: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function that Numba asks, with the types of a call's arguments, what to compile for `called`."""
    usual_version = IMPLEMENTATIONS[called]
    sparse_version = SPARSE_VERSIONS.get(called)

    def choose(*types: Any, **_named_types: Any) -> Callable[..., Any]:
        # A sparse array is a named tuple, and Numba's type of one has fields.
        if sparse_version and hasattr(types[0], "fields"):
            return sparse_version
        return usual_version

    return choose
