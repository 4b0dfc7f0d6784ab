"""What a solver is, and what it returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.solvers.kernels.progress import Recorder

STOPS = (Status.SOLVED, Status.INACCURATE, Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.MEMORY_LIMIT)
"""By the codes of `kernels.progress`."""

_MESSAGES = {
    Status.ITERATION_LIMIT: "It reached max_iterations={}. Raise that, or loosen tol.",
    Status.TIME_LIMIT: "It reached the time limit and returned its best point.",
    Status.INACCURATE: "Rounding stopped its progress before it met tol.",
}

START_HELP = "random, balanced (a quick stand-in for max-min), or a solver whose answer is the start"


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. The harness prices it: a solver's word on its own cost is never used."""

    power: Any
    """One power per link, in W."""
    _: KW_ONLY
    status: str = Status.SOLVED.value
    """Why the solver stopped: solved, inaccurate, iteration_limit, time_limit, memory_limit or failed."""
    message: str = ""
    iterations: int | None = None
    trace: Sequence[tuple[float, Any]] = ()
    """(seconds since `solve` began, powers) along the way."""
    claimed_bound: float | None = None
    """A lower bound on the optimum, in J/bit. It is recorded, but never counted as proven."""


class Solver(ABC):
    """Subclass this as a frozen dataclass, whose fields are the solver's options.

    With a field `start`, the harness finds that start, times it with the solver, and passes it as `problem.start`.
    """

    def unsupported(self, problem: Problem) -> str | None:
        """Why this solver cannot take the problem, or None if it can."""
        return None

    def data_files(self) -> Iterable[str | PathLike[str]]:
        """Files or folders that the answers depend on, such as weights. A change to one reruns the solver."""
        return ()

    def prepare(self) -> None:  # noqa: B027
        """Untimed, once per process: imports, compilation, loading weights."""

    def build(self, problem: Problem) -> Any:
        """Timed as `seconds_build`. Whatever it returns is passed to `solve`."""
        return problem

    @abstractmethod
    def solve(self, problem: Any) -> Any:
        """Timed as `seconds_solve`. Returns a `Solution`, or just the powers in W."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DetailedSolution(Solution):
    """What only built-in solvers report."""

    start: tuple[str, Any] | None = None
    """The name and powers of a start that the solver made itself."""
    details: dict[str, Any] = field(default_factory=dict)


class BuiltInSolver(Solver):
    family: ClassVar[str] = "nlp"
    """distributed, mbi, nlp or baseline. Reports group solvers by it."""
    own_starts: ClassVar[tuple[str, ...]] = ()
    """Values of `start` that the solver makes itself."""
    libraries: ClassVar[tuple[str, ...]] = ()
    """Packages beyond NumPy, SciPy and Numba whose version can change its answers."""
    takes_own_objective: ClassVar[bool] = False
    """Whether it runs on a user's `Objective`."""
    builds_model: ClassVar[bool] = False
    """Whether it needs that objective as algebraic expressions."""
    leaves_out_silent_links: ClassVar[bool] = True
    """Whether it is given the problem without the links that are absent or do not count. Those then get no power."""

    @property
    def in_log_powers(self) -> bool:
        """Whether it follows slopes in log p, which vanish where a link is off."""
        return False

    @property
    def needs_feasibility(self) -> bool:
        """Whether it needs θ to be within reach, and a feasible start."""
        return self.family not in ("distributed", "baseline")

    @property
    def has_multipliers(self) -> bool:
        """Whether it ends at a point that meets the KKT conditions, where constraints have prices."""
        return self.family == "nlp"

    def uses_start(self, problem: Problem) -> bool:
        """If not, none is found or timed."""
        return True

    def require_backend(self) -> None:
        """Raise MissingBackendError if a program or package that it needs is absent."""

    def anchored(self, folder: Path) -> "BuiltInSolver":
        """With the relative paths among its options starting at `folder`."""
        return self

    def prepare(self) -> None:
        self.require_backend()

    def rehearsal(self) -> "BuiltInSolver":
        """A version that is quick on a tiny network but runs the same code, for the untimed warm-up."""
        return self

    def examine(self, problem: Problem, solution: DetailedSolution) -> dict[str, Any]:
        """The solution's details, with any that take untimed work."""
        return solution.details


def own_deadline(problem: Problem, time_limit: float | None) -> float:
    """For a search that may never end: its own limit, else the run's, else a minute."""
    if time_limit is None and problem.deadline < math.inf:
        return problem.deadline
    return min(problem.deadline, clock() + (time_limit or 60.0))


def stopped(power: Any, stop: int, iterations: int, recorder: Recorder, **details: Any) -> DetailedSolution:
    """`stop` is a code of `kernels.progress`."""
    status, trace = STOPS[stop], recorder.trace()
    message = _MESSAGES.get(status, "").format(iterations)
    return DetailedSolution(power, status=status, message=message, iterations=iterations, trace=trace, details=details)
