"""The harness's own branch and bound, until the optimum is known within a gap."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from wattwait.harness.judging.gaps import gap_between
from wattwait.harness.judging.request import ProofRequest
from wattwait.harness.judging.result import Result
from wattwait.harness.proving.reference import valid_result
from wattwait.models.problem import Problem
from wattwait.models.silent_links import active_part, without_silent_links
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.models.support.options import option_fields
from wattwait.solvers.bounds.base import NO_PROOF, Proof
from wattwait.solvers.bounds.branching.watching import SearchState, watched_by
from wattwait.solvers.driver import find_start, run_seed, why_unsupported
from wattwait.solvers.global_search.incumbent import least_turn_effort
from wattwait.solvers.global_search.solver import Global

LEAST_GAP: float = next(field for field in option_fields(Global) if field.name == "gap").metadata["limits"]["ge"]

_ENDINGS: dict[str, str] = {
    Status.SOLVED: "",
    Status.PENDING: "The search was interrupted.",
    Status.ITERATION_LIMIT: "The short search ended before it closed the gap.",
    Status.TIME_LIMIT: "The search ran out of its {:g} s.",
    Status.MEMORY_LIMIT: "The search filled its memory. Ask for a larger gap, or give the solver global more `memory`.",
}
_STALLED = "Rounding stopped the search. Ask for a larger gap."

Follower = Callable[[float], bool]
"""It is told the gap as it falls, and returns True to interrupt the search."""


class Goal(NamedTuple):
    """A request, and what is known before the search."""

    request: ProofRequest
    cost: float = math.inf
    """The best; +∞ if there is no valid point."""
    bound: float = 0.0


class Searched(NamedTuple):
    status: str
    message: str
    result: Result | None = None
    """Its best point."""
    proof: Proof = NO_PROOF
    seconds: float = 0.0


def declined(request: ProofRequest, problem: Problem) -> Searched | None:
    """Return the ending of a search that cannot start, or None. This is quick, and compiles nothing."""
    if reason := why_unsupported(Global(), problem):
        return Searched(Status.UNSUPPORTED, f"The search cannot take this network. {reason}")
    if 2 * least_turn_effort(without_silent_links(problem)) > request.effort:
        return Searched(Status.ITERATION_LIMIT, "The network is too large for the short search.")
    return None


def search_for(goal: Goal, problem: Problem, follower: Follower) -> Searched:
    """Run a search that is not `declined`, from `problem.start` if there is one."""
    began = clock()
    request = goal.request
    solver = Global(gap=request.gap, time_limit=request.seconds)
    interrupted = False

    def gap_with(cost: float | None, bound: float | None) -> float:
        return gap_between(min(goal.cost, cost or math.inf), max(goal.bound, bound or 0.0))

    def watcher(state: SearchState) -> bool:
        nonlocal interrupted
        interrupted |= follower(gap_with(state.cost, state.bound))
        return interrupted

    # Every command then draws the same random starts on this network.
    problem = replace(problem, seed=run_seed(problem.network))
    part = active_part(problem)
    active = problem if part is None else part.problem
    start = find_start(solver, active).start
    with watched_by(watcher):
        solution = solver.search(replace(active, start=start.power if start else None), request.effort, goal.bound)
    if part:
        solution = replace(solution, power=part.expanded(solution.power))
    result = valid_result(problem, solution)
    proof = solution.details["proof"]
    status = Status.PENDING if interrupted else solution.status
    if gap_with(result.cost if result else None, proof.bound) <= request.gap:
        status = Status.SOLVED
    elif status == Status.SOLVED or status not in _ENDINGS:
        status = Status.INACCURATE
    elif status == Status.ITERATION_LIMIT and math.isinf(request.effort):
        status = Status.INACCURATE  # it was the limit of its first local solve
    return Searched(status, _ENDINGS.get(status, _STALLED).format(request.seconds), result, proof, clock() - began)


def search_record(searched: Searched) -> dict[str, Any]:
    status, message, result, proof, _ = searched
    record: dict[str, Any] = {"status": status, "message": message}
    record |= {"bound": proof.bound, "allowance": proof.allowance}
    if result and result.power is not None:
        record |= {"cost": result.cost, "energy": result.energy, "delay": result.delay, "power": result.power.tobytes()}
    return record
