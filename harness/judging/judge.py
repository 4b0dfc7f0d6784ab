"""The one place where an answer becomes a status, a cost and a gap. Nothing that a solver says about cost is used."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.answers import NotPowers, as_powers, finite
from wattwait.harness.judging.gaps import WITHDRAWN, relative_gap, settle
from wattwait.harness.judging.result import Result, description_of
from wattwait.models.constraints.allowed import BOX_TOLERANCE, BUDGET_TOLERANCE
from wattwait.models.network.cost_form import combined
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, broken_own_constraints, cost_at, cost_of, own_criterion
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.text import name_links
from wattwait.solvers.base import Solution
from wattwait.solvers.bounds.base import Proof
from wattwait.solvers.distributed.rounds import DistributedSolution

_ABSURD = 1e100
_MOST_NAMED = 3


class Judgement(NamedTuple):
    result: Result
    cost: Cost | None


def judge(problem: Problem, solution: Solution) -> Judgement:
    said, iterations = str(solution.message), None if solution.iterations is None else int(solution.iterations)
    facts = naming(problem)
    if isinstance(solution, DistributedSolution):
        facts |= {"distributed": True, "messages": solution.messages}

    def unpriced(status: str, message: str) -> Judgement:
        return Judgement(Result(status=status, solver=None, message=message, **facts), None)

    if solution.status == Status.INVALID and isinstance(solution, DistributedSolution):
        facts["iterations"] = iterations
        return unpriced(Status.INVALID, said)
    if solution.status == Status.FAILED:
        return unpriced(Status.FAILED, said or "The solver gave up.")
    if solution.status not in VALID:
        return unpriced(Status.FAILED, f"Unknown status {solution.status!r}.")
    power = checked_powers(problem, solution.power)
    if isinstance(power, str):
        return unpriced(Status.INVALID, power)
    cost = cost_of(problem, power)
    status, message = _status(problem, cost, solution.status)
    usual_message = "" if status == Status.SOLVED else f"The solver stopped short: {status}."
    result = Result(
        status=status,
        solver=None,
        message=f"{message} {said}".strip() or usual_message,
        value=finite(problem.objective.description.value_of(cost.value)),
        cost=finite(cost.value),
        iterations=iterations,
        power=power,
        sinr=cost.point.sinr,
        **facts,
        **_link_measures(problem, cost.point),
    )
    return Judgement(result, cost)


def naming(problem: Problem) -> dict[str, Any]:
    """The fields of a `Result` that say which problem it is of. They hold none of the user's code."""
    description = problem.objective.description
    return {"problem": description.name, "_description": description if own_criterion(problem) else None}


def _link_measures(problem: Problem, point: OperatingPoint) -> dict[str, Any]:
    if not problem.objective.description.has_queues:
        return {"link_rate": point.rate.value}
    link_delay, link_energy, energy = point.delay_and_energy()
    totals = {"energy": finite(energy), "delay": finite(combined(problem.objective.combine, link_delay))}
    return {"success": point.success.value, "link_delay": link_delay, "link_energy": link_energy, **totals}


def checked_powers(problem: Problem, answer: Any) -> Array | str:
    """K finite powers inside the box, or why the answer is not that."""
    allowed = problem.allowed
    power = as_powers(answer, allowed.p_max)
    if isinstance(power, NotPowers):
        return power.reason
    # Past a p_max that only stands for the budgets, it is a budget that is missed.
    share = allowed.shares_of_p_max(power)
    most = 1 + BOX_TOLERANCE if allowed.has_own_p_max else _ABSURD
    lowest, highest = share[share.argmin()], share[share.argmax()]  # quicker than min and max, and NaN if any is
    if not (lowest >= -BOX_TOLERANCE and highest <= most):
        faults = {
            "not finite": ~np.isfinite(power),
            "negative": share < -BOX_TOLERANCE,
            "above p_max": share > most,
        }
        fault, links = next((fault, np.flatnonzero(where)) for fault, where in faults.items() if where.any())
        first = f"{power[links[0]]:g} W, where p_max is {allowed.p_max[links[0]]:g} W"
        return f"The power is {fault} on {name_links(links)} ({first}). Powers are in watts."
    if lowest <= 0 or highest >= 1:
        power = allowed.clipped(power) if allowed.has_own_p_max else np.maximum(power, 0.0)
    if allowed.keeps_budgets(power) or not allowed.keeps_budgets(power, BUDGET_TOLERANCE):
        return power
    # Nothing is to be gained from the tolerance, and no target lost to it.
    fitted = allowed.fitted(power)
    return fitted if allowed.meets_targets(problem.network.sinr(fitted)).all() else power


def cost_and_validity(problem: Problem, answer: Any) -> tuple[float, bool]:
    """What `judge` would find, quickly, for an iterate. The cost is +∞ where there is none."""
    if isinstance(power := checked_powers(problem, answer), str):
        return math.inf, False
    cost = cost_at(problem, OperatingPoint(problem.network, power, slopes=False))
    has_value = math.isfinite(problem.objective.description.value_of(cost.value))
    is_valid = has_value and not any(_misses(problem, cost.point))
    return cost.value if math.isfinite(cost.value) else math.inf, is_valid


def _misses(problem: Problem, point: OperatingPoint) -> tuple[bool, dict[int, float], bool]:
    """Whether a budget is exceeded, the user's constraints that are broken, and whether a target is missed."""
    allowed = problem.allowed
    misses_target = allowed.has_targets and not allowed.meets_targets(point.sinr).all()
    return (
        not allowed.keeps_budgets(point.power, BUDGET_TOLERANCE),
        broken_own_constraints(problem, point),
        misses_target,
    )


def missed_constraints(problem: Problem, point: OperatingPoint) -> dict[Status, str]:
    """The worst first."""
    allowed, (exceeds_budget, broken, misses_target) = problem.allowed, _misses(problem, point)
    missed: dict[Status, str] = {}
    if exceeds_budget:
        use, budgets = allowed.budget_use(point.power), allowed.budgets
        rows = np.argsort(-use, kind="stable")[: (use > 1 + BUDGET_TOLERANCE).sum()]
        loads, limits = budgets.weights @ point.power, budgets.limits
        said = " ".join(
            f"{budgets.name(row)} is exceeded: {loads[row]:.7g} W against {limits[row]:.7g} W."
            for row in rows[:_MOST_NAMED]
        )
        missed[Status.CONSTRAINT_MISSED] = said + f" In all, {len(rows)} budgets are." * (len(rows) > _MOST_NAMED)
    if broken:
        (row, value), *more = broken.items()
        rest = f" {len(more)} more {'are' if len(more) > 1 else 'is'} missed." if more else ""
        said = f"constraints[{row}] of {problem.name} is {value:.7g}, but must be at most 0.{rest}"
        missed[Status.CONSTRAINT_MISSED] = f"{missed.get(Status.CONSTRAINT_MISSED, '')} {said}".strip()
    if misses_target:
        keys = allowed.target_keys(~(met := allowed.meets_targets(point.sinr)))
        missed[Status.QOS_MISSED] = (
            f"{keys} {'are' if ' ' in keys else 'is'} missed on {name_links(np.flatnonzero(~met))}."
        )
    return missed


def _status(problem: Problem, cost: Cost, stop: str) -> tuple[str, str]:
    if not math.isfinite(problem.objective.description.value_of(cost.value)):
        return Status.UNSTABLE, problem.objective.why_infinite(cost.point)
    missed = missed_constraints(problem, cost.point)
    return next(iter(missed), stop), " ".join(missed.values())


def with_bound(result: Result, proof: Proof, best_cost: float) -> Result:
    """`best_cost` is that of the best valid point, this one included; +∞ if there is none."""
    if proof.bound is None:
        return replace(result, message=f"{result.message} {proof.reason}".strip())
    bound, contradicted = settle(proof.bound, proof.allowance, best_cost)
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
