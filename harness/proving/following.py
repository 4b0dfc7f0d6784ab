"""A search in the user's own process: its gap is shown as it falls, and a command keeps what it has at Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from wattwait.harness.judging.gaps import gap_between
from wattwait.harness.progress import QUIET_SECONDS, gap_display
from wattwait.harness.proving.search import Follower, Goal, Searched, declined, search_for
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.solvers.bounds.branching.watching import SearchState, watched_by
from wattwait.solvers.driver import with_time_limit
from wattwait.solvers.global_search.solver import Global
from wattwait.solvers.warm_up import kind_of, warm_up


class SearchMonitor:
    """It runs searches on behalf of whoever waits for them, shows their gap, and notes an interruption."""

    def __init__(self, *, sees_gap: bool = True, takes_result_so_far: bool = False) -> None:
        """`takes_result_so_far` makes Ctrl-C end a search with what it has found, instead of raising.

        Only a command may ask for that. In a program, a loop around the call would go on.
        """
        self._sees_gap = sees_gap
        self._takes_result_so_far = takes_result_so_far
        self.interrupted = False
        """Whether Ctrl-C has ended a search."""

    def search(self, goal: Goal, problem: Problem, time_limit: float | None = None) -> Searched:
        """Run the harness's own search, from `problem.start`. The time limit begins once the kernels are compiled."""
        ending = declined(goal.request, problem)
        if ending:
            return ending
        # Ctrl-C is not deferred yet, since a compilation is too long to wait for.
        try:
            warm_up(Global(), kind_of(problem))
        except KeyboardInterrupt:
            if not self._takes_result_so_far:
                raise
            self.interrupted = True
            return Searched(Status.PENDING, "")
        with self._following() as follower:
            return search_for(goal, with_time_limit(problem, time_limit), follower)

    @contextmanager
    def watching_solver(self) -> Iterator[None]:
        """Follow the search of the solver `global`, which runs inside the block, as if it were the harness's own."""
        with self._following() as follower:

            def watcher(state: SearchState) -> bool:
                return follower(gap_between(state.cost, state.bound))

            with watched_by(watcher):
                yield

    @contextmanager
    def _following(self) -> Iterator[Follower]:
        """Give the function that a search tells its gap, and that stops it after Ctrl-C."""
        if not self._sees_gap:
            yield lambda gap: False
            return
        hint = "Ctrl-C keeps the result so far." if self._takes_result_so_far else ""
        with self._deferring_interrupt(), gap_display(hint) as show:

            def follower(gap: float) -> bool:
                show(gap)
                return self.interrupted

            yield follower

    @contextmanager
    def _deferring_interrupt(self) -> Iterator[None]:
        """Make the first Ctrl-C only set `interrupted`, where the result so far is wanted. A second one raises."""
        if not (self._takes_result_so_far and _may_handle_interrupt()):
            yield
            return
        began = clock()

        def note_interrupt(*_signal: object) -> None:
            if clock() - began < QUIET_SECONDS:
                # There is little to keep, and a loop over quick searches must be easy to stop.
                raise KeyboardInterrupt
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, note_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _may_handle_interrupt() -> bool:
    """Tell whether we may set a handler for Ctrl-C. Only the main thread can, and a program's own handler must stay."""
    if threading.current_thread() is not threading.main_thread():
        return False
    return signal.getsignal(signal.SIGINT) is signal.default_int_handler
