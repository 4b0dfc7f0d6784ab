"""The row that a study stores for one run."""

from typing import Any

import numpy as np

from wattwait.harness.judging.answers import finite, thinned
from wattwait.harness.judging.judge import cost_and_validity
from wattwait.harness.judging.result import Result
from wattwait.harness.measuring.measure import Measurement
from wattwait.harness.measuring.timing import TIMES
from wattwait.models.network.network import count_of_gains, has_zeros
from wattwait.models.objectives.cost import Cost
from wattwait.models.objectives.energy_delay import weighs_delay
from wattwait.models.objectives.registry import OBJECTIVES, PAPERS_PROBLEMS
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.status import VALID
from wattwait.models.support.arrays import Array
from wattwait.solvers.bounds.multipliers import fit_multipliers
from wattwait.solvers.distributed.rounds import DistributedSolution
from wattwait.solvers.driver import TimedRun

_AS_JUDGED = ("status", "message", "value", "cost", "energy", "delay", "messages", "iterations")


def run_record(problem: Problem, measurement: Measurement, *, saw_true_network: bool) -> dict[str, Any]:
    """Return the row of a run, by the names in `storage.columns`."""
    result, cost, bracket, run, details = measurement
    if run is None:
        return {"status": result.status, "message": result.message}

    record = {name: getattr(result, name) for name in _AS_JUDGED}
    record |= _times(run, details)
    record["block_solves"] = details.get("block_solves")
    record["trace"] = _priced_trace(problem, run)
    if run.start:
        record["start"] = run.start.name
        record["start_cost"] = finite(problem.cost(run.start.power))
    if isinstance(run.solution, DistributedSolution):
        rounds = run.solution.rounds
        record["rounds"] = None if rounds is None else rounds.tobytes()
        record["gains"] = count_of_gains(problem.network)
    # A bound on an estimate of the network says nothing of the true one.
    if saw_true_network:
        record["claimed_bound"] = finite(run.solution.claimed_bound)
        if "proof" in details:
            record["bound"] = bracket.proof.bound
            record["allowance"] = bracket.proof.allowance
    if cost is not None:
        record |= _measures(problem, result, cost, details)
    return record


def _times(run: TimedRun, details: dict[str, Any]) -> dict[str, Any]:
    """Return the times that were measured. For a file of answers, only the time that the user stated means anything."""
    if "seconds" in details:
        stated = details["seconds"]
        return dict.fromkeys(TIMES) | {"seconds": stated, "self_reported": stated is not None}
    return {name: getattr(run, name) for name in TIMES}


def _measures(problem: Problem, result: Result, cost: Cost, details: dict[str, Any]) -> dict[str, Any]:
    allowed = problem.allowed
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
    link_cost = link_energy + (network.rho * link_delay if weighs_delay(network) else 0.0)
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
