"""One network, in this process: `solve` and `check`."""

from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from wattwait.harness.judging.answers import plain_solution
from wattwait.harness.judging.judge import checked_powers, judge
from wattwait.harness.judging.record import details_of, obstacle, run_seed, timed_run
from wattwait.harness.judging.reference import find_reference, reference_solver, stronger
from wattwait.harness.judging.result import Result
from wattwait.harness.planning.contenders import load_here
from wattwait.harness.planning.plan import warn_of_lost_guarantees
from wattwait.harness.user_code.ownership import describe_error
from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, warn
from wattwait.solvers.base import Solution
from wattwait.solvers.driver import chain, rehearse
from wattwait.solvers.external.precomputed import Precomputed
from wattwait.solvers.registry import is_built_in
from wattwait.solvers.sensitivity import sensitivity_at


def solve_one(network: Network, problem_name: str, solver_entry: Any, time_limit: float | None, start: Any) -> Result:
    problem = Problem(problem_name, network, run_seed(network))
    powers = None if start is None else checked_powers(problem, start)
    if isinstance(powers, str):
        raise InputError(f"The start is not valid. {powers}")
    problem = replace(problem, start=powers)
    label, loaded = load_here(solver_entry)
    solver = loaded.solver
    if isinstance(solver, Precomputed):
        solver = solver.split([network.links])[0]
    warn_of_lost_guarantees(problem)

    def unpriced(status: str, message: str) -> Result:
        return Result(status=status, problem=problem.name, solver=label, message=message)

    try:
        with loaded.active():
            if stopped := obstacle(solver, problem):
                return unpriced(*stopped)
            for stage in chain(solver):
                stage.prepare()
            rehearse(solver, problem)
            with threadpool_limits(1):
                done = timed_run(solver, problem, time_limit)
            if not is_built_in(solver):
                done = replace(done, solution=plain_solution(done.solution, network.links, done.seconds))
    except InputError:
        raise
    except Exception as error:
        return unpriced(Status.FAILED, describe_error(error))
    if powers is not None and not (done.start and done.start[0] == "given"):
        warn("The given start was not used: it is infeasible, or the solver takes none.")
    details = details_of(solver, problem, done)
    if time_limit:
        rehearse(reference_solver(problem), problem)  # so that compiling does not use up the budget for the bound
    proof = stronger(find_reference(replace(problem, start=None), time_limit).proof, details.get("proof"))
    result = _noting_infeasibility(problem, judge(problem, done.solution, label, proof).result)
    if result.status == Status.SOLVED and result.cost is not None and is_built_in(solver) and solver.has_multipliers:
        result = replace(
            result, sensitivity=sensitivity_at(problem, np.asarray(result.power), details.get("multipliers"))
        )
    return replace(
        result,
        seconds=details.get("seconds", done.seconds),
        start=done.start[0] if done.start else None,
        link_regret=details.get("regret"),
        link_dropped=details.get("dropped"),
    )


def check_one(network: Network, powers: Any, problem_name: str) -> Result:
    problem = Problem(problem_name, network)
    warn_of_lost_guarantees(problem)
    return _noting_infeasibility(problem, judge(problem, Solution(powers), None, find_reference(problem).proof).result)


def _noting_infeasibility(problem: Problem, result: Result) -> Result:
    if problem.allowed.feasible:
        return result
    return replace(result, message=f"{result.message} {why_infeasible(problem.allowed)}".strip())
