"""Following a search from outside, and ending it early.

A caller sets a *watcher* with `watched_by`, and any search that starts inside that block reports to it. So the watcher
need not be passed down through the solver.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from wattwait.models.support.native import clock

_INTERVAL = 0.2
"""The seconds between two reports."""


class SearchState(NamedTuple):
    """How far a search has come."""

    cost: float
    """The cost of its best point."""
    bound: float
    """The lower bound that it has proven."""
    nodes: int
    seconds: float


Watcher = Callable[[SearchState], bool]
"""A watcher returns True to end the search, as a time limit would."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Make any search in this thread call the watcher, about five times a second."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


class ProgressReporter:
    """One search's link to the watcher that was set when it began, if there was one."""

    def __init__(self) -> None:
        self._watcher = _watcher.get()
        self._began = clock()
        self._next_report = self._began + _INTERVAL

    def is_told_to_stop(self, cost: float, bound: float, nodes: int) -> bool:
        """Report to the watcher if a report is due, and tell whether it wants the search to end."""
        if self._watcher is None:
            return False
        now = clock()
        if now < self._next_report:
            return False
        self._next_report = now + _INTERVAL
        return self._watcher(SearchState(cost, bound, nodes, now - self._began))
