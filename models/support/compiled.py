"""The decorators that make kernels. Numba is imported only when a kernel is first called.

Each algorithm is written once, as plain Python. With a built-in success function it runs compiled. With a user's own it
runs as it stands, and so it does under NUMBA_DISABLE_JIT=1.
"""

import sys
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from wattwait.models.support.cache import cache_folder, has_space
from wattwait.models.support.compiler.compilation import Compilation
from wattwait.models.support.compiler.groups import Group, compile_in_another_process
from wattwait.models.support.compiler.ingredients import IMPLEMENTATIONS, INLINED, REORDERED, SPARSE_VERSIONS

Function = TypeVar("Function", bound=Callable[..., Any])

UNCOMPILED_SLOWDOWN = 100.0
"""With a user's own success function, the kernels run as plain Python and take about this many times as long."""

_compiles_whole_groups = True


def jitable(function: Function) -> Function:
    """Let kernels call this function. From Python it runs uncompiled."""
    IMPLEMENTATIONS.setdefault(function, function)
    return function


def inlined(function: Function) -> Function:
    """Make a `jitable` function whose code is copied into its callers.

    It is for a tiny function in an inner loop, where passing it a tuple of arrays would cost more than its work.
    """
    INLINED.add(function)
    return jitable(function)


def reordered(function: Function) -> Function:
    """Make a `jitable` function whose sums may be taken in any order, so that they can use vector instructions."""
    REORDERED.add(function)
    return jitable(function)


def with_sparse_version(sparse_version: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make a `jitable` function whose first argument is a full array or a sparse one, which is a named tuple.

    The decorated function is for a full array. For a sparse one, `sparse_version` takes its place.
    """

    def register(function: Function) -> Function:
        @wraps(function)
        def call(*arguments: Any) -> Any:
            if isinstance(arguments[0], tuple):
                return sparse_version(*arguments)
            return function(*arguments)

        IMPLEMENTATIONS[call] = function
        SPARSE_VERSIONS[call] = sparse_version
        return cast(Function, call)

    return register


def compiled_as(implementation: Callable[..., Any]) -> Callable[[Function], Function]:
    """Let kernels call this function, with `implementation` in its place."""

    def register(function: Function) -> Function:
        IMPLEMENTATIONS[function] = implementation
        return function

    return register


def kernel(function: Function) -> Function:
    """Let Python call this function compiled, unless its first argument holds Python code. Kernels may call it too."""
    return _kernel_in(Group.LOCAL, function)


def search_kernel(function: Function) -> Function:
    """Make a `kernel` that only a search calls, so that it is compiled with the other kernels of searches."""
    return _kernel_in(Group.SEARCHES, function)


def schedule_kernel(function: Function) -> Function:
    """Make a `kernel` that only a network with levels needs, so that no other has to wait for it."""
    return _kernel_in(Group.SCHEDULES, function)


def episode_kernel(function: Function) -> Function:
    """Make a `kernel` that only an episode needs."""
    return _kernel_in(Group.EPISODES, function)


def compile_one_at_a_time() -> None:
    """Make this process compile just the kernels that it calls. It is for the processes that compile a group."""
    global _compiles_whole_groups
    _compiles_whole_groups = False


def _kernel_in(group: Group, function: Function) -> Function:
    """Return a function that compiles the kernel when it is first called: once for full gains, once for sparse."""
    compiled: dict[bool, Callable[..., Any]] = {}

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if getattr(arguments[0], "interpreted", False):
            return _interpret(function, *arguments)
        is_sparse = getattr(arguments[0], "is_sparse", False)
        if is_sparse not in compiled:
            compiled[is_sparse] = _compile(function, arguments, group, is_sparse)
        return compiled[is_sparse](*arguments)

    IMPLEMENTATIONS[call] = function
    return cast(Function, call)


def _interpret(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a kernel as plain Python. It counts on infinities and NaN arising quietly, as they do in compiled code."""
    with np.errstate(all="ignore"):
        return function(*arguments)


def _compile(
    function: Callable[..., Any], arguments: tuple[Any, ...], group: Group, is_sparse: bool
) -> Callable[..., Any]:
    """Return the kernel's machine code: from the cache, else by compiling its group, else by compiling it here."""
    import numba

    from wattwait.models.support.locks import cache_lock

    if numba.config.DISABLE_JIT:
        return partial(_interpret, function)
    compilation = Compilation(function, arguments)
    if compilation.load():
        return compilation.run

    # Processes can hand kernels to each other only through the cache. If that is full, none should wait for another.
    can_share = has_space(compilation.lock_file.parent)
    is_ours = function.__module__.startswith("wattwait.")
    # Each lock is followed by another look at the cache, which the lock's last owner may have filled.
    if _compiles_whole_groups and is_ours:
        # A group takes all the cores, so the workers of a study must not each compile it.
        with cache_lock(cache_folder("") / "filling.lock", wait=can_share):
            if not compilation.load():
                _compile_group(group, is_sparse, can_share)
    with cache_lock(compilation.lock_file, wait=can_share):
        if not compilation.load():
            compilation.compile()
    return compilation.run


@cache
def _compile_group(group: Group, is_sparse: bool, can_share: bool) -> None:
    """Say why there is a wait, and fill the cache. Each process tries this once."""
    what = f"{group.value} for sparse gains" if is_sparse else group.value
    print(f"Compiling {what}, once per install. It takes up to a minute.", file=sys.stderr, flush=True)
    if can_share:
        compile_in_another_process(group, is_sparse=is_sparse)
