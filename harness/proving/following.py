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
from wattwait.solvers.bounds.branching.watching import watched_by
from wattwait.solvers.driver import with_time_limit
from wattwait.solvers.global_search.solver import Global
from wattwait.solvers.warm_up import kind_of, warm_up


class Audience:
    """Whoever waits for a search."""

    def __init__(self, *, sees_gap: bool = True, takes_result_so_far: bool = False) -> None:
        """Only a command may take the result so far at Ctrl-C. In a program, a loop around the call would go on."""
        self._sees_gap = sees_gap
        self._takes_result_so_far = takes_result_so_far
        self.interrupted = False

    @contextmanager
    def watching_solver(self) -> Iterator[None]:
        """While the solver `global` runs."""
        with self._following() as follower, watched_by(lambda state: follower(gap_between(state.cost, state.bound))):
            yield

    def search(self, goal: Goal, problem: Problem, time_limit: float | None = None) -> Searched:
        """Search from `problem.start`. The time limit begins once the kernels are compiled."""
        if ending := declined(goal.request, problem):
            return ending
        try:
            warm_up(Global(), kind_of(problem))
        except KeyboardInterrupt:  # a compilation is too long to wait for
            if not self._takes_result_so_far:
                raise
            self.interrupted = True
            return Searched(Status.PENDING, "")
        with self._following() as follower:
            return search_for(goal, with_time_limit(problem, time_limit), follower)

    @contextmanager
    def _following(self) -> Iterator[Follower]:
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
        """Only the first, and not in a program that handles the signal itself."""
        began = clock()

        def note(*_signal: object) -> None:
            if clock() - began < QUIET_SECONDS:
                # There is little to keep, and a loop over quick searches must be easy to stop.
                raise KeyboardInterrupt
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        is_main = threading.current_thread() is threading.main_thread()
        has_usual_handler = is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not (self._takes_result_so_far and has_usual_handler):
            yield
            return
        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
