"""One kernel in Numba's hands: its place in the cache, loading it, and compiling it."""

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
from wattwait.models.support.compiler.ingredients import FOR_TUPLES, IMPLEMENTATIONS, INLINED, REORDERED, ingredients_of
from wattwait.models.support.interrupts import HeldInterrupt

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_taught: set[Callable[..., Any]] = set()


class Compilation:
    """One kernel, for the types of these arguments."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        import numba
        from llvmlite.binding import get_host_cpu_name

        _teach_numba()
        ingredients = ingredients_of(function, arguments)
        self.name = f"{function.__name__}-{_digest(ingredients)}-{get_host_cpu_name()}"
        # Numba's own cache key misses an edit in another file. It reads a cache only where it can also write.
        folder = inherited_cache_folder(self.name)
        self._function = function
        self._dispatcher = _cached_in(folder, function) or _in_memory(function)
        self._types = tuple(map(numba.typeof, arguments))
        self.lock_file = folder / "compiling.lock"
        """Of two processes that start at once, one compiles and the other loads its result."""

    def run(self, *arguments: Any) -> Any:
        """Call the kernel, once it is loaded or compiled."""
        try:
            with HeldInterrupt():
                return self._dispatcher(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            # No kernel raises these. Numba has met new types of arguments, and has gone to the cache by itself.
            import numba

            self._types = tuple(map(numba.typeof, arguments))
            if not self.load():
                self.compile()
            with HeldInterrupt():
                return self._dispatcher(*arguments)

    def load(self) -> bool:
        """False if it is not in the cache. A damaged entry is deleted."""
        if self._types in self._dispatcher.signatures:
            return True
        if self._entry is None:
            return False
        try:
            return self._load_from_cache()
        except Exception:  # unpickling a damaged file can raise anything
            shutil.rmtree(self._entry, ignore_errors=True)
            return False

    def compile(self) -> bool:
        """Returns whether the cache took it. If not, it stays in this process's memory."""
        try:
            with linking.linking_once():
                self._dispatcher.compile(self._types)
        except OSError:
            # Numba saves last, when the kernel is ready to run.
            if self._types not in self._dispatcher.signatures:
                raise
            _announce_no_cache()
            return False
        if self._entry is None:
            _announce_no_cache()
            return False
        return True

    @property
    def _entry(self) -> Path | None:
        """The folder of its files, unless it is kept only in memory."""
        path = self._dispatcher.stats.cache_path
        return None if path is None else Path(path)

    def _load_from_cache(self) -> bool:
        from numba.core import event

        def refuse(_listener: Any, started: Any) -> None:
            if started.data["dispatcher"] is self._dispatcher:
                raise _NotCachedError

        listener = type("Refuser", (event.Listener,), {"on_start": refuse, "on_end": lambda *_: None})()
        with HeldInterrupt(), suppress(_NotCachedError), event.install_listener("numba:compile", listener):
            self._dispatcher.compile(self._types)
        return self._types in self._dispatcher.signatures


class _NotCachedError(Exception):
    pass


def _cached_in(folder: Path, function: Callable[..., Any]) -> Any:
    """A dispatcher that keeps its code in this folder, or None if Numba cannot write there."""
    import numba

    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # it can write nowhere
        return None
    finally:
        numba.config.CACHE_DIR = usual_folder
    # Numba may turn to a folder of its own, where it would find a stale kernel after an edit to another file.
    return dispatcher if Path(dispatcher.stats.cache_path).is_relative_to(folder) else None


def _in_memory(function: Callable[..., Any]) -> Any:
    import numba

    return numba.njit(**_OPTIONS)(function)


@cache
def _announce_no_cache() -> None:
    print(
        "The kernel cache cannot be written, so each process compiles for itself. "
        "Free some space, or set WATTWAIT_CACHE to another folder.",
        file=sys.stderr,
    )


def _teach_numba() -> None:
    from numba.extending import overload

    if not _taught:
        IMPLEMENTATIONS.update(native.compiled_forms())
    for called in IMPLEMENTATIONS.keys() - _taught:
        inline = "always" if called in INLINED else "never"
        options = {**_OPTIONS, "fastmath": {"reassoc", "contract"} if called in REORDERED else False}
        overload(called, strict=False, jit_options=options, inline=inline)(_chooser(called))
        _taught.add(called)


def _chooser(called: Callable[..., Any]) -> Callable[..., Any]:
    """From the types of the arguments to what Numba compiles."""
    usual, other = IMPLEMENTATIONS[called], FOR_TUPLES.get(called)
    return lambda *types, **_named: other if other and hasattr(types[0], "fields") else usual


def _digest(ingredients: str) -> str:
    bindings = [Path(file).read_bytes() for file in (__file__, linking.__file__, native.__file__)]
    return hashlib.sha256(repr([*bindings, ingredients]).encode()).hexdigest()[:16]
