"""One network, in this process: `solve` and `check`. They `measure` it, and then say what was found."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

from wattwait.files.powers import Unanswered
from wattwait.harness.episodes.bound import advice_on_bound
from wattwait.harness.judging.judge import checked_powers, with_bound
from wattwait.harness.judging.request import ProofRequest
from wattwait.harness.judging.result import Result
from wattwait.harness.measuring.measure import Measurement, Proving, RunLimits, assess_powers, measure
from wattwait.harness.measuring.supervisor import InProcess
from wattwait.harness.planning.contenders import check_suits_run, load_here
from wattwait.harness.planning.problems import posed_here, warn_of_lost_guarantees
from wattwait.harness.proving.advice import with_gap_and_advice
from wattwait.harness.proving.following import SearchMonitor
from wattwait.harness.proving.kept import refreshed
from wattwait.harness.user_code.problems import keep_apart
from wattwait.harness.user_code.recipe import Loaded
from wattwait.harness.user_code.side_effects import contained
from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.episodes.episode import Episode, check_playable
from wattwait.models.network.network import Network
from wattwait.models.objective_check import check_objective
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, warn
from wattwait.solvers.base import Solver, traits_of
from wattwait.solvers.bounds.multipliers import has_kkt_conditions
from wattwait.solvers.driver import GIVEN, builds_model, run_seed
from wattwait.solvers.policies.fixed import Fixed
from wattwait.solvers.registry import built_in_name, local_solver
from wattwait.solvers.sensitivity import sensitivity_at


def solve_one(
    network: Network,
    problem_entry: Any,
    solver_entry: Any,
    time_limit: float | None,
    start: Any,
    request: ProofRequest | None,
    monitor: SearchMonitor,
    episode: Episode | None = None,
) -> Result:
    """Solve one network, or play an episode on it.

    With no solver named and no episode, the answer is the best point of a local solve and of a search.
    """
    with posed_here(problem_entry) as (name, objective):
        problem = Problem(name, refreshed(network), run_seed(network))
        if start is not None:
            problem = _starting_at(problem, start)
        if episode:
            return _play_one(problem, objective, solver_entry, RunLimits(time_limit, request=request, episode=episode))
        label, loaded = solver_for(problem, objective, solver_entry)
        solver = loaded.target
        if traits_of(solver).reads_answers:
            (solver,) = solver.split(Unanswered([network.links]))

        limits = limits_for(solver_entry, time_limit, request)
        measurement = measure(problem, solver, limits, InProcess(monitor, loaded.active))
        if limits.proving is Proving.OPTIMUM and measurement.bracket.searched.result:
            label = "global"
        return replace(_result_of(problem, solver, measurement, request, monitor), solver=label)


def _play_one(problem: Problem, objective: Loaded | None, solver_entry: Any, limits: RunLimits) -> Result:
    """Return what an episode measured, with the bound on every policy."""
    assert limits.episode is not None
    check_playable(problem.network, [problem], limits.episode)
    if solver_entry is None and _is_fixed_by_default(problem, limits.episode):
        solver_entry = "fixed"
    label, loaded = solver_for(problem, objective, solver_entry, is_episode=True)
    if problem.start is not None and not isinstance(loaded.target, Fixed):
        raise InputError("In an episode, a start is the powers that the solver fixed keeps. Use that, or no start.")

    measurement = measure(problem, loaded.target, limits, InProcess(SearchMonitor(), loaded.active))
    result = with_bound(measurement.result, measurement.bracket.proof, measurement.bracket.cost)
    advice = advice_on_bound(measurement.bracket.proof, measurement.details.get("slot_gap"), limits.request)
    return replace(result, solver=label, message=f"{result.message} {advice}".strip())


def _is_fixed_by_default(problem: Problem, episode: Episode) -> bool:
    """Tell whether `fixed` plays if no solver is named. If not, a local method solves each slot."""
    return problem.start is not None or episode.is_steady or problem.objective.description.has_queues


def check_one(
    network: Network, powers: Any, problem_entry: Any, request: ProofRequest | None, monitor: SearchMonitor
) -> Result:
    """Judge powers that were computed elsewhere."""
    with checked_problem(network, problem_entry) as problem:
        warn_of_lost_guarantees(problem)
        measurement = assess_powers(problem, powers, request, InProcess(monitor))
        result = with_gap_and_advice(problem, measurement.result, measurement.bracket, request, monitor)
        return _noting_infeasibility(problem, result)


def solver_for(
    problem: Problem, objective: Loaded | None, entry: Any, *, is_episode: bool = False
) -> tuple[str, Loaded]:
    """Load the solver that the user named, or the default one, and check that the problem is fit for it."""
    if entry is None:
        label, loaded = _default_solver(built_in_name(local_solver(problem)))
    else:
        label, loaded = load_here(entry)
    check_suits_run(label, loaded.target, is_episode=is_episode)
    with contained():
        check_objective(problem, as_model=builds_model(loaded.target))
    keep_apart(objective, loaded)
    warn_of_lost_guarantees(problem)
    return label, loaded


def limits_for(solver_entry: Any, time_limit: float | None, request: ProofRequest | None) -> RunLimits:
    """Return the limits of a run in this process. A user who names no solver wants the optimum."""
    proving = Proving.OPTIMUM if solver_entry is None else Proving.BOUND
    return RunLimits(time_limit, proving=proving, request=request)


@contextmanager
def checked_problem(network: Network, entry: Any, *, as_model: bool = False) -> Iterator[Problem]:
    """Give the problem that a name, a SPEC or an `Objective` states. A user's objective is tried first."""
    with posed_here(entry) as (name, _):
        problem = Problem(name, refreshed(network))
        with contained():
            check_objective(problem, as_model=as_model)
        yield problem


@cache
def _default_solver(name: str) -> tuple[str, Loaded]:
    """Load a built-in solver once. It is a frozen object that reads no file."""
    return load_here(name)


def _starting_at(problem: Problem, start: Any) -> Problem:
    powers = checked_powers(problem, start)
    if isinstance(powers, str):
        raise InputError(f"The start is not valid. {powers}")
    return replace(problem, start=powers)


def _result_of(
    problem: Problem, solver: Solver, measurement: Measurement, request: ProofRequest | None, monitor: SearchMonitor
) -> Result:
    """Return the answer with its bound, its gap and all else that a user is told of one solve."""
    result, _, bracket, run, details = measurement
    if run is None:
        return with_bound(result, bracket.proof, math.inf) if bracket.proof.bound else result

    start_name = run.start.name if run.start else None
    if problem.start is not None and start_name != GIVEN:
        warn("The given start was not used: it is infeasible, or the solver takes none.")
    search_ran_out = traits_of(solver).branches and result.status == Status.TIME_LIMIT
    spent = run.seconds if search_ran_out else 0.0
    if details.get("has_stalled") and request is None:
        # The solver's search is the only one that ran, so it tells what a longer one would do.
        bracket = bracket._replace(searched=bracket.searched._replace(has_stalled=True))
    result = with_gap_and_advice(problem, result, bracket, request, monitor, spent)
    return replace(
        _noting_infeasibility(problem, result),
        start=start_name,
        sensitivity=_sensitivity(problem, solver, measurement),
        link_regret=details.get("regret"),
        link_dropped=details.get("dropped"),
    )


def _sensitivity(problem: Problem, solver: Solver, measurement: Measurement) -> dict[str, Any] | None:
    """Return what each constraint costs, where the answer meets the KKT conditions of a built-in problem."""
    if not traits_of(solver).has_multipliers or not has_kkt_conditions(problem):
        return None
    result = measurement.result
    # A solved answer has no finite cost if its value is 0.
    if result.status != Status.SOLVED or result.cost is None or measurement.cost is None:
        return None
    return sensitivity_at(problem, measurement.cost, measurement.details.get("multipliers"))


def _noting_infeasibility(problem: Problem, result: Result) -> Result:
    if problem.allowed.feasible:
        return result
    return replace(result, message=f"{result.message} {why_infeasible(problem.allowed)}".strip())
