"""The row that a study stores for one run.

Its keys are the names in `storage.columns`, which says what each means. Arrays are stored as the bytes of float64.
"""

from typing import Any

import numpy as np

from wattwait.harness.episodes.verdict import measured_columns
from wattwait.harness.judging.answers import finite, thinned
from wattwait.harness.judging.judge import cost_and_validity
from wattwait.harness.judging.result import Result
from wattwait.harness.measuring.measure import Measurement
from wattwait.harness.measuring.timing import TIMES
from wattwait.models.network.network import count_of_gains
from wattwait.models.objectives.cost import Cost
from wattwait.models.objectives.energy_delay import weighs_delay
from wattwait.models.objectives.registry import OBJECTIVES, PAPERS_PROBLEMS
from wattwait.models.problem import Problem
from wattwait.models.status import VALID
from wattwait.models.support.arrays import Array
from wattwait.solvers.bounds.multipliers import fit_multipliers, has_kkt_conditions
from wattwait.solvers.distributed.rounds import DistributedSolution
from wattwait.solvers.driver import TimedRun

_AS_JUDGED = ("status", "message", "value", "cost", "energy", "delay", "messages", "tree_messages", "iterations")
"""These columns are copied from the `Result`."""


def run_record(problem: Problem, measurement: Measurement, *, saw_true_network: bool) -> dict[str, Any]:
    """Return the row of a run. A column that does not apply to it is left out."""
    result, cost, bracket, run, details = measurement
    if run is None:
        return {"status": result.status, "message": result.message}

    record = {name: getattr(result, name) for name in _AS_JUDGED}
    record |= _times(run, details)
    if result.slots:
        return record | _episode_columns(result)
    record["block_solves"] = details.get("block_solves")
    record["trace"] = _judged_trace(problem, run)
    if run.start:
        record["start"] = run.start.name
        record["start_cost"] = finite(problem.cost(run.start.power))
    if isinstance(run.solution, DistributedSolution):
        record["rounds"] = _as_bytes(run.solution.rounds)
        record["tree_rounds"] = _as_bytes(run.solution.tree_rounds)
        record["gains"] = count_of_gains(problem.network)
    # A bound on an estimate of the network says nothing of the true one.
    if saw_true_network:
        record["claimed_bound"] = finite(run.solution.claimed_bound)
        if "proof" in details:
            record["bound"] = bracket.proof.bound
            record["allowance"] = bracket.proof.allowance
    if cost is not None:
        record |= _point_columns(problem, result, cost, details)
    return record


def _as_bytes(array: Array | None) -> bytes | None:
    return None if array is None else array.tobytes()


def _times(run: TimedRun, details: dict[str, Any]) -> dict[str, Any]:
    """Return the times that were measured. For a file of answers, only the time that the user stated means anything."""
    if "seconds" in details:
        stated = details["seconds"]
        return dict.fromkeys(TIMES) | {"seconds": stated, "self_reported": stated is not None}
    return {name: getattr(run, name) for name in TIMES}


def _episode_columns(result: Result) -> dict[str, Any]:
    """Return what an episode measured. Its powers and rates are each link's mean over the slots."""
    record = measured_columns(result)
    record["tail"] = _as_bytes(result._tail)
    record["power"] = _as_bytes(result.power)
    record["link_rate"] = _as_bytes(result.link_rate)
    if result.power is not None:
        record["mean_power"] = float(result.power.mean())
    return record


def _point_columns(problem: Problem, result: Result, cost: Cost, details: dict[str, Any]) -> dict[str, Any]:
    """Return the columns that describe an answer's powers."""
    point = cost.point
    record: dict[str, Any] = {"mean_power": float(point.power.mean()), "power": point.power.tobytes()}
    if result.link_rate is None:
        record |= _queue_columns(problem, result, cost)
    else:
        record["link_rate"] = result.link_rate.tobytes()
    record |= _target_columns(problem, point.sinr, details)

    # These two are details of the game.
    if "dropped" in details:
        record["qos_dropped"] = float(np.mean(details["dropped"]))
        record["dropped"] = np.flatnonzero(details["dropped"]).astype(np.float64).tobytes()
    if "regret" in details:
        record["regret"] = finite(np.abs(details["regret"]).max())

    if result.status in VALID and result.cost is not None and has_kkt_conditions(problem):
        record["kkt_residual"] = finite(fit_multipliers(problem, cost).residual)
    return record


def _queue_columns(problem: Problem, result: Result, cost: Cost) -> dict[str, Any]:
    """Return the columns of a problem with queues: how its links fare, and the cost by each of the paper's problems."""
    network = problem.network
    link_cost = np.asarray(result.link_energy)
    if weighs_delay(network):
        link_cost = link_cost + network.rho * np.asarray(result.link_delay)
    record = {
        "least_link_cost": finite(link_cost.min()),
        "most_link_cost": finite(link_cost.max()),
        "worst_success": float(cost.point.success.value.min()),
    }
    for name in PAPERS_PROBLEMS:
        named_cost = cost if name == problem.name else Cost(OBJECTIVES[name], cost.point)
        record[f"cost_{name}"] = finite(named_cost.value)
    return record


def _target_columns(problem: Problem, sinr: Array, details: dict[str, Any]) -> dict[str, Any]:
    """Return the share of links that meet their targets, and by how many dB each of the others falls short.

    The targets are the problem's. If it has none, they are any that the solver aimed at by itself.
    """
    allowed = problem.allowed
    targets = allowed.target_sinr if allowed.has_targets else details.get("aims")
    if targets is None:
        return {}
    is_met = allowed.meets_targets(sinr, targets)
    with np.errstate(divide="ignore", over="ignore"):
        shortfall_db = 10 * np.log10(targets[~is_met] / sinr[~is_met])
    return {"qos_met": float(np.mean(is_met)), "shortfall_db": shortfall_db.tobytes()}


def _judged_trace(problem: Problem, run: TimedRun) -> bytes | None:
    """Return rows of the seconds into the run and the cost then, from the start to the answer.

    The iterates are judged here, off the clock. A solver that gave no trace gets None.
    """
    iterates = thinned(run.solution.trace)
    if not iterates:
        return None
    # With repeats, the run's times are separate medians, which need not add up. So each time is kept within the run.
    solve_began = max(run.seconds - run.seconds_solve, 0.0)
    build_began = max(solve_began - run.seconds_build, 0.0)

    rows = []
    if run.start:
        rows.append((build_began, _feasible_cost(problem, run.start.power)))
    for seconds_into_solve, power in iterates:
        seconds = min(solve_began + float(seconds_into_solve), run.seconds)
        rows.append((seconds, _feasible_cost(problem, power)))
    rows.append((run.seconds, _feasible_cost(problem, run.solution.power)))
    return np.array(rows).tobytes()


def _feasible_cost(problem: Problem, answer: Any) -> float:
    """Return the cost of an iterate, or +∞ if it is not feasible."""
    cost, is_valid = cost_and_validity(problem, answer)
    return cost if is_valid else np.inf
