"""What the process around a run does for it: warming up, limits, and dealing with a solver that raises."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import ClassVar

from wattwait.harness.episodes.timed_player import TimeKeeper
from wattwait.harness.measuring.threads import forget_thread_pools, one_thread
from wattwait.harness.proving.following import SearchMonitor
from wattwait.harness.user_code.side_effects import ending_of
from wattwait.models.problem import Problem
from wattwait.solvers.base import Solver, traits_of
from wattwait.solvers.registry import is_built_in
from wattwait.solvers.warm_up import ProblemKind, get_ready, kind_of


class NoAnswerError(Exception):
    """A run could not start, or its solver raised. That is a result with a status, and not the caller's error."""

    def __init__(self, status: str, message: str) -> None:
        self.status = status
        self.message = message


class Supervisor(ABC):
    """The process in which runs take place: the caller's own, or a study's worker."""

    keeps_rounds: ClassVar[bool] = False
    """Whether a distributed run is judged after each of its rounds."""

    def __init__(self, monitor: SearchMonitor) -> None:
        self.monitor = monitor

    @abstractmethod
    def calling_solver(self) -> AbstractContextManager[object]:
        """Return a context for all calls into the solver."""

    @abstractmethod
    def warm_up(self, solver: Solver, problem: Problem, *, plays: bool = False) -> None:
        """Get the solver ready, unless it already is for this kind of problem. It `plays` if the run is an episode."""

    @abstractmethod
    def timing(self, solver: Solver) -> AbstractContextManager[object]:
        """Return a context for one timed run of the solver."""

    @abstractmethod
    def timing_turns(self) -> AbstractContextManager[TimeKeeper]:
        """Return a context for one episode, of which only the solver's turns are timed."""

    @abstractmethod
    def judging(self) -> AbstractContextManager[object]:
        """Return a context for the harness's own work on an answer."""


class InProcess(Supervisor):
    """The caller's own process, for the runs of one solver. That solver is told its limits, but is not held to them."""

    def __init__(
        self, monitor: SearchMonitor, active: Callable[[], AbstractContextManager[object]] = nullcontext
    ) -> None:
        """`active` makes the modules of a user's solver importable, and gives the working folder back afterwards."""
        super().__init__(monitor)
        self._active = active
        self._ready_for: set[ProblemKind] = set()
        self._solvers_folder: Path | None = None
        """Where a user's solver was once it had prepared itself. Each of its runs begins there."""

    @contextmanager
    def calling_solver(self) -> Iterator[None]:
        try:
            with self._active():
                yield
        except NoAnswerError:
            raise
        except Exception as error:
            raise NoAnswerError(*ending_of(error)) from error

    def warm_up(self, solver: Solver, problem: Problem, *, plays: bool = False) -> None:
        kind = kind_of(problem)
        if kind in self._ready_for:
            return
        get_ready(solver, problem, plays=plays)
        self._ready_for.add(kind)
        if not is_built_in(solver):
            forget_thread_pools()
            self._solvers_folder = self._solvers_folder or Path.cwd()

    @contextmanager
    def timing(self, solver: Solver) -> Iterator[None]:
        if self._solvers_folder:
            os.chdir(self._solvers_folder)
        showing_gap = self.monitor.watching_solver() if traits_of(solver).branches else nullcontext()
        with one_thread(), showing_gap:
            yield

    @contextmanager
    def timing_turns(self) -> Iterator[TimeKeeper]:
        if self._solvers_folder:
            os.chdir(self._solvers_folder)
        with one_thread():
            yield lambda spent: None

    def judging(self) -> AbstractContextManager[object]:
        return one_thread()
