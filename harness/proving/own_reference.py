"""The harness's own point on a user's problem: the best of several local solves."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from wattwait.models.problem import Problem
from wattwait.models.simple_points import cheap_points, merit, usable_start
from wattwait.models.support.arrays import Array
from wattwait.solvers.base import Start
from wattwait.solvers.driver import GIVEN, TimedStart, run_solver
from wattwait.solvers.external.scipy_minimize import Scipy

_CHEAP, _RANDOM, _SWITCHED = 2, 3, 4
_MOST_SWITCHED_LINKS, _MOST_ITERATIONS = 64, 500


def best_point(problem: Problem) -> Array:
    """Feasible, if any point that it met is. It stops at the problem's deadline."""
    rank, cheap = partial(merit, problem), cheap_points(problem)
    best, tried = cheap[0], set()

    def starts() -> Iterator[Array]:
        allowed, rng = problem.allowed, np.random.default_rng([problem.seed, 3])
        yield from (*cheap[:_CHEAP], allowed.max_min_point(), allowed.fitted(allowed.p_max))
        yield from (allowed.fitted(allowed.p_max * rng.random(len(best)) ** 3) for _ in range(_RANDOM))
        if len(best) <= _MOST_SWITCHED_LINKS:
            yield from sorted(_switched(problem, best), key=rank)[:_SWITCHED]

    for start in starts():
        if problem.seconds_left() <= 0:
            break
        if (key := (start := usable_start(problem, start)).tobytes()) not in tried:
            tried.add(key)
            solver = Scipy(max_iterations=_MOST_ITERATIONS)
            found = run_solver(solver, problem, TimedStart(Start(GIVEN, start))).solution.power
            best = min(best, problem.allowed.clipped(np.nan_to_num(found)), key=rank)
    return best


def _switched(problem: Problem, power: Array) -> Iterator[Array]:
    """With one link switched on or off, which no slope leads to."""
    allowed = problem.allowed
    for link in np.flatnonzero(~allowed.targeted):
        trial = power.copy()
        trial[link] = 0.0 if power[link] else allowed.p_max[link]
        yield allowed.restored(trial)
