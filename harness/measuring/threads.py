"""Keeping numerical libraries to one thread, so that times can be compared."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[object]:
    """Return a context in which every loaded library uses one thread."""
    limit: AbstractContextManager[object] = _thread_pools(len(sys.modules)).limit(limits=1)
    return limit


def forget_thread_pools() -> None:
    """Look for libraries again next time. A user's code may have loaded one without an import."""
    _thread_pools.cache_clear()


@lru_cache(maxsize=1)
def _thread_pools(_count_of_modules: int) -> ThreadpoolController:
    """Find the libraries that have threads. That takes longer than a small solve, so only an import repeats it."""
    return ThreadpoolController()
