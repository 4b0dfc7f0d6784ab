"""One network, in this process: `solve` and `check`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from typing import Any

from wattwait.files.powers import Unanswered
from wattwait.harness.compiling import compiling_ahead
from wattwait.harness.execution.warm_up import load_products, one_thread
from wattwait.harness.judging.answers import plain_run
from wattwait.harness.judging.judge import checked_powers, judge, naming, with_bound
from wattwait.harness.judging.proofs.bracket import Bracket, measured, narrowed, searched_briefly
from wattwait.harness.judging.proofs.following import Audience
from wattwait.harness.judging.proofs.kept import refreshed
from wattwait.harness.judging.proofs.request import ProofRequest
from wattwait.harness.judging.record import details_of, obstacle, run_seed, timed_run
from wattwait.harness.judging.reference import (
    Reference,
    find_reference,
    kept_reference,
    loose_proof,
    reference_solver,
    solves_reference,
    stronger,
    with_some_bound,
)
from wattwait.harness.judging.result import Result, amended
from wattwait.harness.planning.contenders import load_here
from wattwait.harness.planning.plan import warn_of_lost_guarantees
from wattwait.harness.planning.problems import posed_here
from wattwait.harness.user_code.problems import keep_apart
from wattwait.harness.user_code.recipe import Loaded
from wattwait.harness.user_code.side_effects import contained, ending_of
from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.network.network import Network, has_zeros
from wattwait.models.objective_check import check_objective
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.status import VALID, Status
from wattwait.models.support.errors import InputError, warn
from wattwait.solvers.base import Solution, Solver
from wattwait.solvers.bounds.certificate import Proof
from wattwait.solvers.distributed.agent_solver import AgentSolver
from wattwait.solvers.distributed.game import Game
from wattwait.solvers.driver import builds_model, chain, rehearse
from wattwait.solvers.external.own_model import OwnModel
from wattwait.solvers.external.precomputed import Precomputed
from wattwait.solvers.global_search.solver import Global
from wattwait.solvers.newton.solver import Newton
from wattwait.solvers.registry import is_built_in
from wattwait.solvers.sensitivity import sensitivity_at


def solve_one(
    network: Network,
    problem_entry: Any,
    solver_entry: Any,
    time_limit: float | None,
    start: Any,
    request: ProofRequest | None,
    audience: Audience,
) -> Result:
    """With no solver named, the answer is the best point of `default_solver` and of a search."""
    with posed_here(problem_entry) as (name, objective):
        problem = Problem(name, refreshed(network))
        return _solve(problem, objective, solver_entry, time_limit, start, request, audience)


def _solve(
    problem: Problem,
    objective: Loaded | None,
    solver_entry: Any,
    time_limit: float | None,
    start: Any,
    request: ProofRequest | None,
    audience: Audience,
) -> Result:
    network = problem.network
    powers = None if start is None else checked_powers(problem, start)
    if isinstance(powers, str):
        raise InputError(f"The start is not valid. {powers}")
    label, loaded = _default_loaded(default_solver(problem)) if solver_entry is None else load_here(solver_entry)
    solver = loaded.target
    if needs_seed(solver):
        problem = replace(problem, seed=run_seed(network))
    started = problem if powers is None else replace(problem, start=powers)
    check_objective(started, as_model=builds_model(solver))
    keep_apart(objective, loaded)
    if isinstance(solver, Precomputed):
        solver = solver.split(Unanswered([network.links]))[0]
    warn_of_lost_guarantees(problem)
    searches = type(solver) is Global
    is_ours = is_built_in(solver)

    def unpriced(status: str, message: str) -> Result:
        """With no answer to measure, no time goes into its bound."""
        distributed = isinstance(solver, AgentSolver) or type(solver) is Game
        result = Result(status=status, solver=label, message=message, distributed=distributed, **naming(problem))
        return with_bound(result, proof, math.inf) if (proof := loose_proof(problem)).bound else result

    try:
        with loaded.active(), compiling_ahead(problem, solver):
            if stopped := obstacle(solver, started):
                return unpriced(*stopped)
            make_ready(solver, started)
            with one_thread(rescan=not is_ours), audience.watching_solver() if searches else nullcontext():
                done = timed_run(solver, started, time_limit)
            if not is_ours:
                done = plain_run(solver, done, network.p_max)
    except Exception as error:
        return unpriced(*ending_of(error))
    if powers is not None and not (done.start and done.start[0] == "given"):
        warn("The given start was not used: it is infeasible, or the solver takes none.")
    details = details_of(solver, started, done)
    if time_limit and not own_criterion(problem):
        rehearse(reference_solver(problem), problem)  # so that compiling does not use up the budget for the bound
    result, cost = judge(problem, done.solution, label)
    spent = done.seconds if searches and result.status == Status.TIME_LIMIT else 0.0
    if audience.interrupted:
        result = amended(result, message="")  # the solver takes it for its time limit
    proof, is_reference = details.get("proof"), powers is None and solves_reference(solver)
    known = known_bracket(problem, time_limit, result, proof, is_reference, keeps=True).joined(None, result)
    seconds = details.get("seconds", done.seconds)
    with one_thread(rescan=False):
        if request:
            known = narrowed(problem, known, request, audience)
        elif solver_entry is None:
            known = searched_briefly(started, known, audience, time_limit, done.seconds)
    multipliers = details.get("multipliers")
    if solver_entry is None and known.searched.result:
        if known.best is not result:
            multipliers = None  # they belong to the local solve's point
        result, cost = judge(problem, best_as_solution(result, known), "global")
        seconds += known.searched.seconds
    result = _noting_infeasibility(problem, measured(problem, result, known, request, audience, spent))
    has_multipliers = is_built_in(solver) and solver.has_multipliers and not own_criterion(problem)
    has_prices = has_multipliers and result.status == Status.SOLVED and result.cost is not None
    has_prices = has_prices and not has_zeros(network)
    return amended(
        result,
        sensitivity=sensitivity_at(problem, cost, multipliers) if cost and has_prices else None,
        seconds=seconds,
        start=done.start[0] if done.start else None,
        link_regret=details.get("regret"),
        link_dropped=details.get("dropped"),
    )


def check_one(
    network: Network, powers: Any, problem_entry: Any, request: ProofRequest | None, audience: Audience
) -> Result:
    with checked_problem(network, problem_entry) as problem, compiling_ahead(problem):
        warn_of_lost_guarantees(problem)
        result = judge(problem, Solution(powers), None).result
        known = known_bracket(problem, None, result, keeps=True).joined(None, result)
        if request:
            with one_thread(rescan=False):
                known = narrowed(problem, known, request, audience)
        return _noting_infeasibility(problem, measured(problem, result, known, request, audience))


def best_as_solution(local: Result, known: Bracket) -> Solution:
    """Return the answer for whoever names no solver, once a search has followed the local solve."""
    assert known.best and known.searched.result
    status = Status.SOLVED if known.searched.status == Status.SOLVED or local.status not in VALID else local.status
    return Solution(known.best.power, status=status, iterations=known.searched.result.iterations)


def default_solver(problem: Problem) -> str:
    return "scipy" if own_criterion(problem) else "newton"


_default_loaded = cache(load_here)
"""A default solver is a frozen object that reads no file."""


def needs_seed(solver: Solver) -> bool:
    """Hashing a network for its seed takes a tenth of the time that `newton` does, which draws no random numbers."""
    return not (type(solver) is Newton and solves_reference(solver))


def make_ready(solver: Solver, problem: Problem) -> None:
    """So that no import or compilation falls into a timed run."""
    for stage in chain(solver):
        stage.prepare()
    rehearse(solver, problem)
    if isinstance(solver, OwnModel):
        solver.check(problem)
    if isinstance(solver, AgentSolver):
        load_products(problem.network)


def known_bracket(
    problem: Problem,
    time_limit: float | None,
    answer: Result,
    proof: Proof | None = None,
    is_reference: bool = False,
    *,
    keeps: bool = False,
) -> Bracket:
    """From the harness's own solve, and the proof that came with an answer. With `is_reference` they are the same.

    With `keeps` that solve stays with the network, unless a time limit could make it differ from call to call.
    """
    if own_criterion(problem):
        return Bracket(loose_proof(problem))  # with no bound, there is no use for a point
    if is_reference and proof and answer.status == Status.SOLVED:
        reference = with_some_bound(problem, Reference(Status.SOLVED, answer, proof))
    else:
        reference = kept_reference(problem) if keeps and time_limit is None else find_reference(problem, time_limit)
    return Bracket(stronger(reference.proof, proof), reference.result)


@contextmanager
def checked_problem(network: Network, entry: Any, *, as_model: bool = False) -> Iterator[Problem]:
    """From a name, a SPEC or an `Objective`. A user's objective has been tried."""
    with posed_here(entry) as (name, _):
        problem = Problem(name, refreshed(network))
        with contained():
            check_objective(problem, as_model=as_model)
        yield problem


def _noting_infeasibility(problem: Problem, result: Result) -> Result:
    if problem.allowed.feasible:
        return result
    return amended(result, message=f"{result.message} {why_infeasible(problem.allowed)}".strip())
