"""One run: whether it can start, its timing, and the record that is kept of it."""

import statistics
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from wattwait.harness.judging.answers import finite, thinned
from wattwait.harness.judging.judge import Judgement, cost_and_validity, judge
from wattwait.harness.judging.result import Result
from wattwait.harness.judging.watching import without_final_wait
from wattwait.models.admission import delivers_nothing
from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.network.network import Network, content_digest, count_of_gains, has_zeros
from wattwait.models.objectives.cost import Cost
from wattwait.models.objectives.energy_delay import prices_delay
from wattwait.models.objectives.registry import OBJECTIVES, PAPERS_PROBLEMS
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.silent_links import active_part, without_silent_links
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.native import clock
from wattwait.models.support.text import shortened
from wattwait.solvers.base import DetailedSolution, Solver
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.distributed.rounds import DistributedSolution
from wattwait.solvers.driver import Opening, TimedRun, needs_feasibility, run_solver, why_unsupported
from wattwait.solvers.registry import is_built_in

_TIMES = ("seconds", "seconds_build", "seconds_solve", "seconds_cpu")
_AS_JUDGED = ("status", "message", "value", "cost", "energy", "delay", "messages")
_OVERFLOW = "The success is so near 0 that the cost overflows. Raise p_max, or use fewer bits or links."


def run_seed(network: Network) -> int:
    """The same for every solver on a network, so that `start=random` gives them all one start."""
    return int(content_digest(network)[:8], 16)


def obstacle(solver: Solver, problem: Problem) -> tuple[str, str] | None:
    """The status and message of a run that cannot start."""
    allowed = problem.allowed
    if not (allowed.feasible or (allowed.stable and not needs_feasibility(solver))):
        return Status.INFEASIBLE, why_infeasible(allowed)
    reason = why_unsupported(solver, problem)
    if reason is not None:
        return Status.UNSUPPORTED, shortened(str(reason))
    is_optimiser = is_built_in(solver) and solver.needs_feasibility
    active = without_silent_links(problem).network
    if is_optimiser and not own_criterion(problem) and delivers_nothing(active, problem.name):
        return Status.UNSUPPORTED, _OVERFLOW
    return None


def with_time_limit(problem: Problem, seconds: float | None, spent: float = 0.0) -> Problem:
    return replace(problem, deadline=clock() + seconds - spent) if seconds else problem


def timed_run(
    solver: Solver,
    problem: Problem,
    time_limit: float | None,
    repeats: int = 1,
    around: Callable[[], AbstractContextManager[Any]] = nullcontext,
    opened: Opening | None = None,
) -> TimedRun:
    """The first answer, with the median times."""
    runs, spent = [], opened.seconds if opened else 0.0
    for _ in range(repeats):
        with around():
            done = run_solver(solver, with_time_limit(problem, time_limit, spent), opened)
        runs.append(without_final_wait(solver, done))
    first = runs[0]
    if time_limit and first.seconds > time_limit and first.solution.status == Status.SOLVED:
        message = f"It answered after the limit of {time_limit:g} s."
        first = replace(first, solution=replace(first.solution, status=Status.TIME_LIMIT, message=message))
    return with_median_times([first, *runs[1:]])


def with_median_times(runs: Sequence[TimedRun]) -> TimedRun:
    """Return the first of the repeats of a run, with the median of each of their times."""
    if len(runs) == 1:
        return runs[0]
    medians: dict[str, Any] = {name: statistics.median(getattr(each, name) for each in runs) for name in _TIMES}
    return replace(runs[0], **medians)


def details_of(solver: Solver, problem: Problem, done: TimedRun) -> dict[str, Any]:
    """A user's solver has none, so it can never pass off a bound as proven."""
    if not (is_built_in(solver) and isinstance(done.solution, DetailedSolution)):
        return {}
    part = active_part(problem) if solver.leaves_out_silent_links else None
    if part is None:
        return solver.examine(problem, done.solution)
    power = None if done.solution.power is None else part.restricted(done.solution.power)
    return solver.examine(part.problem, replace(done.solution, power=power))


def run_record(solver: Solver, problem: Problem, done: TimedRun, *, saw_true_network: bool) -> dict[str, Any]:
    """The stored row, by the names in `storage.columns`."""
    judgement, details = judge(problem, done.solution, None), details_of(solver, problem, done)
    result = judgement.result
    record: dict[str, Any] = {name: getattr(result, name) for name in _AS_JUDGED}
    record |= {name: getattr(done, name) for name in _TIMES}
    record |= {"iterations": result.iterations, "block_solves": details.get("block_solves")}
    if "seconds" in details:
        stated = details["seconds"]
        record |= dict.fromkeys(_TIMES) | {"seconds": stated, "self_reported": stated is not None}
    if done.start:
        record |= {"start": done.start[0], "start_cost": finite(problem.cost(done.start[1]))}
    if isinstance(done.solution, DistributedSolution):
        rounds = done.solution.rounds
        record |= {"rounds": None if rounds is None else rounds.tobytes(), "gains": count_of_gains(problem.network)}
    if saw_true_network:
        record["claimed_bound"] = finite(done.solution.claimed_bound)
        if proof := details.get("proof"):
            record |= {"bound": proof.bound, "allowance": proof.allowance}
    return record | _measures(problem, judgement, details) | {"trace": _priced_trace(problem, done)}


def _measures(problem: Problem, judgement: Judgement, details: dict[str, Any]) -> dict[str, Any]:
    allowed, (result, cost) = problem.allowed, judgement
    if cost is None:
        return {}
    point = cost.point
    record = {"mean_power": float(point.power.mean()), "power": point.power.tobytes()}
    record |= (
        _queue_measures(problem, result, cost)
        if result.link_rate is None
        else {"link_rate": result.link_rate.tobytes()}
    )
    if (aims := allowed.target_sinr if allowed.has_targets else details.get("aims")) is not None:
        record["qos_met"] = float(np.mean(met := allowed.meets_targets(point.sinr, aims)))
        with np.errstate(divide="ignore", over="ignore"):
            record["shortfall_db"] = (10 * np.log10(aims[~met] / point.sinr[~met])).tobytes()
    if "dropped" in details:
        record["qos_dropped"] = float(np.mean(details["dropped"]))
        record["dropped"] = np.flatnonzero(details["dropped"]).astype(np.float64).tobytes()
    if "regret" in details:
        record["regret"] = finite(np.abs(details["regret"]).max())
    has_multipliers = not (own_criterion(problem) or has_zeros(problem.network))
    if result.status in VALID and result.cost is not None and has_multipliers:
        record["kkt_residual"] = finite(fit_multipliers(problem, cost).residual)
    return record


def _queue_measures(problem: Problem, result: Result, cost: Cost) -> dict[str, Any]:
    network, link_delay, link_energy = problem.network, np.asarray(result.link_delay), np.asarray(result.link_energy)
    link_cost = link_energy + (network.rho * link_delay if prices_delay(network) else 0.0)
    record = {"least_link_cost": finite(link_cost.min()), "most_link_cost": finite(link_cost.max())}
    for name in PAPERS_PROBLEMS:
        record[f"cost_{name}"] = finite((cost if name == problem.name else Cost(OBJECTIVES[name], cost.point)).value)
    return record | {"worst_success": float(cost.point.success.value.min())}


def _priced_trace(problem: Problem, done: TimedRun) -> bytes | None:
    """Rows of (seconds into the run, cost), priced here and untimed. An infeasible iterate costs +∞."""
    steps = thinned(done.solution.trace)
    if not steps:
        return None
    # With repeats these are three separate medians, which need not add up.
    solve_began = max(done.seconds - done.seconds_solve, 0.0)
    timeline = [(max(solve_began - done.seconds_build, 0.0), done.start[1])] if done.start else []
    timeline += [(min(solve_began + float(seconds), done.seconds), power) for seconds, power in steps]
    timeline.append((done.seconds, done.solution.power))
    rows: Array = np.array([(seconds, _feasible_cost(problem, power)) for seconds, power in timeline])
    return rows.tobytes()


def _feasible_cost(problem: Problem, answer: Any) -> float:
    cost, is_valid = cost_and_validity(problem, answer)
    return cost if is_valid else np.inf
