"""The one place where an answer becomes a status, a cost and a gap. Nothing that a solver says about cost is used."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.answers import NotPowers, as_powers, finite
from wattwait.harness.judging.gaps import WITHDRAWN, relative_gap, settle
from wattwait.harness.judging.result import Result
from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.network.coefficients import combined
from wattwait.models.objectives.cost import Cost
from wattwait.models.problem import Problem, cost_of
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.text import name_links
from wattwait.solvers.base import Solution
from wattwait.solvers.bounds.certificate import Proof

BOX_TOLERANCE = 1e-6
"""Powers this near the box, as a share of Pmax, are clipped into it, since float32 rounds Pmax upward."""


class Judgement(NamedTuple):
    result: Result
    cost: Cost | None


def judge(problem: Problem, solution: Solution, solver: str | None, proof: Proof | None = None) -> Judgement:
    said = str(solution.message)

    def unpriced(status: str, message: str) -> Judgement:
        return Judgement(Result(status=status, problem=problem.name, solver=solver, message=message), None)

    if solution.status == Status.FAILED:
        return unpriced(Status.FAILED, said or "The solver gave up.")
    if solution.status not in VALID:
        return unpriced(Status.FAILED, f"Unknown status {solution.status!r}.")
    power = checked_powers(problem.allowed, solution.power)
    if isinstance(power, str):
        return unpriced(Status.INVALID, power)
    cost = cost_of(problem, power)
    status, message = _status(problem, cost, solution.status)
    usual_message = "" if status == Status.SOLVED else f"The solver stopped short: {status}."
    link_delay, link_energy, energy = cost.point.delay_and_energy()
    result = Result(
        status=status,
        problem=problem.name,
        solver=solver,
        message=f"{message} {said}".strip() or usual_message,
        cost=finite(cost.value),
        energy=finite(energy),
        delay=finite(combined(problem.objective.combine, link_delay)),
        iterations=None if solution.iterations is None else int(solution.iterations),
        power=power,
        sinr=cost.point.sinr,
        success=cost.point.success.value,
        link_delay=link_delay,
        link_energy=link_energy,
    )
    return Judgement(result if proof is None else _with_gap(result, proof), cost)


def checked_powers(allowed: AllowedPowers, answer: Any) -> Array | str:
    """K finite powers inside the box, or why the answer is not that."""
    power = as_powers(answer, len(allowed.p_max))
    if isinstance(power, NotPowers):
        return power.reason
    share = power / allowed.p_max
    if not (share.min() >= -BOX_TOLERANCE and share.max() <= 1 + BOX_TOLERANCE):
        faults = {
            "not finite": ~np.isfinite(power),
            "negative": share < -BOX_TOLERANCE,
            "above p_max": share > 1 + BOX_TOLERANCE,
        }
        fault, links = next((fault, np.flatnonzero(where)) for fault, where in faults.items() if where.any())
        first = f"{power[links[0]]:g} W, where p_max is {allowed.p_max[links[0]]:g} W"
        return f"The power is {fault} on {name_links(links)} ({first}). Powers are in watts."
    return allowed.clipped(power)


def _status(problem: Problem, cost: Cost, stop: str) -> tuple[str, str]:
    if not math.isfinite(cost.value):
        return Status.UNSTABLE, problem.objective.why_infinite(cost.point)
    if problem.allowed.has_targets and not (met := problem.allowed.meets_targets(cost.point.sinr)).all():
        return Status.QOS_MISSED, f"theta is missed on {name_links(np.flatnonzero(~met))}."
    return stop, ""


def _with_gap(result: Result, proof: Proof) -> Result:
    if proof.bound is None:
        return replace(result, message=f"{result.message} {proof.reason}".strip())
    if result.status not in VALID:
        return replace(result, lower_bound=proof.bound)
    bound, contradicted = settle(proof.bound, proof.allowance, result.cost)
    if contradicted:
        return replace(result, message=f"{WITHDRAWN} {result.message}".strip())
    return replace(result, lower_bound=float(bound), gap=float(relative_gap(result.cost, bound)))
