"""The one place where an answer becomes a status, a cost and a gap. Nothing that a solver says about cost is used.

The checks come in this order, and the first that fails gives the status:

1. The solver has not given up. Otherwise the run has `failed`.
2. Its answer is one power for each link, between 0 and Pmax. Otherwise it is `invalid`.
3. The value at those powers is finite. Otherwise it is `unstable`.
4. They keep the levels, the budgets and a user's own constraints. Otherwise it is `constraint_missed`.
5. They meet the targets. Otherwise it is `qos_missed`.

An answer that passes them all keeps the solver's own reason for stopping, such as `solved` or `time_limit`.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.answers import NotPowers, as_powers, finite
from wattwait.harness.judging.gaps import WITHDRAWN, relative_gap, settled_bound
from wattwait.harness.judging.misses import describe_misses, misses_at
from wattwait.harness.judging.result import Result, description_of
from wattwait.models.constraints.allowed import BOX_TOLERANCE
from wattwait.models.network.cost_form import combined
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, cost_at, cost_of, own_criterion
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.text import name_links
from wattwait.solvers.base import Solution
from wattwait.solvers.bounds.base import Proof
from wattwait.solvers.distributed.rounds import DistributedSolution

_ABSURD_SHARE = 1e100
"""A power of more than this many times Pmax is invalid, even where Pmax only stands for the budgets."""


class Judgement(NamedTuple):
    """A judged answer, with the objective at its powers. `cost` is None if there are no powers to evaluate."""

    result: Result
    cost: Cost | None


def judge(problem: Problem, solution: Solution) -> Judgement:
    """Return the status of a solver's answer, and what its powers achieve."""
    solvers_message = str(solution.message)
    iterations = None if solution.iterations is None else int(solution.iterations)
    fields = problem_fields(problem)
    if isinstance(solution, DistributedSolution):
        fields |= {"distributed": True, "messages": solution.messages, "tree_messages": solution.tree_messages}
        # Only the simulator may call an answer invalid. The rounds that it played are kept.
        if solution.status == Status.INVALID:
            return _without_powers(Status.INVALID, solvers_message, fields | {"iterations": iterations})
    if solution.status == Status.FAILED:
        return _without_powers(Status.FAILED, solvers_message or "The solver gave up.", fields)
    if solution.status not in VALID:
        return _without_powers(Status.FAILED, f"Unknown status {solution.status!r}.", fields)
    power = checked_powers(problem, solution.power)
    if isinstance(power, str):
        return _without_powers(Status.INVALID, power, fields)

    cost = cost_of(problem, power)
    status, our_message = _status_and_message(problem, cost, solution.status)
    message = f"{our_message} {solvers_message}".strip()
    if not message and status != Status.SOLVED:
        message = f"The solver stopped short: {status}."
    result = Result(
        status=status,
        solver=None,
        message=message,
        value=finite(_value_of(problem, cost)),
        cost=finite(cost.value),
        iterations=iterations,
        power=power,
        sinr=cost.point.sinr,
        **fields,
        **_link_fields(problem, cost.point),
    )
    return Judgement(result, cost)


def cost_and_validity(problem: Problem, answer: Any) -> tuple[float, bool]:
    """Return an iterate's cost, or +∞ if it has none, and whether it is valid. This is a quick form of `judge`."""
    power = checked_powers(problem, answer)
    if isinstance(power, str):
        return math.inf, False
    cost = cost_at(problem, OperatingPoint(problem.network, power, slopes=False))
    is_valid = math.isfinite(_value_of(problem, cost)) and not misses_at(problem, cost.point).has_any
    if not math.isfinite(cost.value):
        return math.inf, is_valid
    return cost.value, is_valid


def checked_powers(problem: Problem, answer: Any) -> Array | str:
    """Return the answer as one finite power for each link, between 0 and Pmax, or return why it is not that.

    Powers that pass a limit by less than its tolerance are moved back to it.
    """
    allowed = problem.allowed
    power = as_powers(answer, allowed.p_max)
    if isinstance(power, NotPowers):
        return power.reason

    share = allowed.shares_of_p_max(power)
    # Past a Pmax that only stands for the budgets, the answer is not invalid. It misses a budget.
    most_share = 1 + BOX_TOLERANCE if allowed.has_own_p_max else _ABSURD_SHARE
    lowest = share.min()
    highest = share.max()
    # A NaN among the powers makes both of these NaN, and so fails this test too.
    if not (lowest >= -BOX_TOLERANCE and highest <= most_share):
        return _why_out_of_range(power, allowed.p_max, share, most_share)
    if lowest <= 0 or highest >= 1:
        power = allowed.clipped(power) if allowed.has_own_p_max else np.maximum(power, 0.0)
    if allowed.levels is None:
        return _without_tolerated_excess(problem, power) if allowed.has_budgets else power
    # At a high SNR, a link that is off but for the tolerance would still deliver.
    on_levels = allowed.powers_of(allowed.nearest_schedule(power))
    return power if allowed.off_levels(power).any() else on_levels


def with_bound(result: Result, proof: Proof, best_cost: float) -> Result:
    """Return the result with its bound and its gap, or with the reason why it has none.

    `best_cost` is that of the best valid point, this one included. It is +∞ if there is none.
    """
    if proof.bound is None:
        return replace(result, message=f"{result.message} {proof.reason}".strip())
    bound, contradicted = settled_bound(proof.bound, proof.allowance, best_cost)
    if contradicted:
        return replace(result, message=f"{WITHDRAWN} {result.message}".strip())
    has_gap = result.status in VALID and result.cost is not None
    return replace(
        result,
        lower_bound=float(bound),
        value_bound=float(description_of(result).value_of(bound)),
        gap=float(relative_gap(result.cost, bound)) if has_gap else None,
        _best_cost=finite(best_cost),
    )


def problem_fields(problem: Problem) -> dict[str, Any]:
    """Return the fields of a `Result` that say which problem it is of. They hold none of the user's code."""
    description = problem.objective.description
    return {"problem": description.name, "_description": description if own_criterion(problem) else None}


def _without_powers(status: str, message: str, fields: dict[str, Any]) -> Judgement:
    return Judgement(Result(status=status, solver=None, message=message, **fields), cost=None)


def _value_of(problem: Problem, cost: Cost) -> Any:
    """Return the cost as a value in the problem's unit."""
    return problem.objective.description.value_of(cost.value)


def _status_and_message(problem: Problem, cost: Cost, solvers_status: str) -> tuple[str, str]:
    """Return the status of powers that are in range, and what is wrong with them, if anything is."""
    if not math.isfinite(_value_of(problem, cost)):
        return Status.UNSTABLE, problem.objective.why_infinite(cost.point)
    misses = misses_at(problem, cost.point)
    if not misses.has_any:
        return solvers_status, ""
    status = Status.CONSTRAINT_MISSED if misses.has_constraint else Status.QOS_MISSED
    return status, describe_misses(problem, cost.point, misses)


def _link_fields(problem: Problem, point: OperatingPoint) -> dict[str, Any]:
    """Return the fields of a `Result` that describe the links: their rates, or with queues their delay and energy."""
    if not problem.objective.description.has_queues:
        return {"link_rate": point.rate.value}
    link_delay, link_energy, energy = point.delay_and_energy()
    return {
        "success": point.success.value,
        "link_delay": link_delay,
        "link_energy": link_energy,
        "energy": finite(energy),
        "delay": finite(combined(problem.objective.combine, link_delay)),
    }


def _why_out_of_range(power: Array, p_max: Array, share: Array, most_share: float) -> str:
    """Return a sentence on the first kind of fault that the powers have. `share` is each power over its Pmax."""
    links_by_fault = {
        "not finite": np.flatnonzero(~np.isfinite(power)),
        "negative": np.flatnonzero(share < -BOX_TOLERANCE),
        "above p_max": np.flatnonzero(share > most_share),
    }
    fault = next(fault for fault, links in links_by_fault.items() if len(links) > 0)
    links = links_by_fault[fault]
    example = f"{power[links[0]]:g} W, where p_max is {p_max[links[0]]:g} W"
    return f"The power is {fault} on {name_links(links)} ({example}). Powers are in watts."


def _without_tolerated_excess(problem: Problem, power: Array) -> Array:
    """Scale powers that exceed a budget within its tolerance back to it, so that the tolerance gains them nothing."""
    allowed = problem.allowed
    if allowed.keeps_budgets(power):
        return power
    if not allowed.keeps_budgets(power, allowed.budget_tolerance):
        # They miss the budget, and are judged as they are.
        return power
    fitted = allowed.fitted(power)
    # The scaling must not cost them a target.
    if allowed.meets_targets(problem.network.sinr(fitted)).all():
        return fitted
    return power
