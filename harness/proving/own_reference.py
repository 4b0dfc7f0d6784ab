"""The harness's own point on a user's objective: the best of several local solves.

Nothing is known of that objective's shape, so `scipy` runs from varied starts. First come simple and random points.
Then come the best point's neighbours that have one link switched on or off, since no slope leads to those.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from wattwait.models.problem import Problem
from wattwait.models.simple_points import cheap_points, merit, usable_start
from wattwait.models.support.arrays import Array
from wattwait.solvers.base import Start
from wattwait.solvers.driver import GIVEN, TimedStart, run_solver
from wattwait.solvers.external.scipy_minimize import Scipy

_CHEAP_STARTS = 2
_RANDOM_STARTS = 3
_SWITCHED_STARTS = 4
_MOST_LINKS_TO_SWITCH = 64
"""On a larger network, no link is switched."""
_MOST_ITERATIONS = 500
_RANDOM_STREAM = 3
"""It sets these random numbers apart from others that are drawn from the same seed."""


def best_point(problem: Problem) -> Array:
    """Return the best powers found by the problem's deadline. They are feasible if any point that was met is."""
    cheap = cheap_points(problem)
    solves = _LocalSolves(problem, best=cheap[0])
    solves.run_from(cheap[:_CHEAP_STARTS])
    solves.run_from(_fixed_and_random_starts(problem))
    if problem.network.links <= _MOST_LINKS_TO_SWITCH and problem.seconds_left() > 0:
        neighbours = sorted(_with_one_link_switched(problem, solves.best), key=partial(merit, problem))
        solves.run_from(neighbours[:_SWITCHED_STARTS])
    return solves.best


class _LocalSolves:
    """Local solves of one problem, and the best point that they have reached."""

    def __init__(self, problem: Problem, best: Array) -> None:
        self._problem = problem
        self._tried_starts: set[bytes] = set()
        self.best = best

    def run_from(self, starts: Iterable[Array]) -> None:
        """Solve from each of these starts that is new, until the deadline."""
        problem = self._problem
        for proposed in starts:
            if problem.seconds_left() <= 0:
                return
            start = usable_start(problem, proposed)
            if start.tobytes() in self._tried_starts:
                continue
            self._tried_starts.add(start.tobytes())
            run = run_solver(Scipy(max_iterations=_MOST_ITERATIONS), problem, TimedStart(Start(GIVEN, start)))
            found = problem.allowed.clipped(np.nan_to_num(run.solution.power))
            if merit(problem, found) < merit(problem, self.best):
                self.best = found


def _fixed_and_random_starts(problem: Problem) -> Iterator[Array]:
    """Yield the max-min point, full power, and a few random points, all within the budgets."""
    allowed = problem.allowed
    yield allowed.max_min_point()
    yield allowed.fitted(allowed.p_max)
    rng = np.random.default_rng([problem.seed, _RANDOM_STREAM])
    for _ in range(_RANDOM_STARTS):
        # The cube makes most powers low.
        shares = rng.random(problem.network.links) ** 3
        yield allowed.fitted(allowed.p_max * shares)


def _with_one_link_switched(problem: Problem, power: Array) -> Iterator[Array]:
    """Yield the powers with each link in turn switched off, or on at Pmax. Links with a target are not switched."""
    allowed = problem.allowed
    for link in np.flatnonzero(~allowed.targeted):
        switched = power.copy()
        switched[link] = 0.0 if power[link] else allowed.p_max[link]
        yield allowed.restored(switched)
