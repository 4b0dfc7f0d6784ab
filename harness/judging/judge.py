"""The one place where an answer becomes a status, a cost and a gap. Nothing that a solver says about cost is used."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.answers import NotPowers, as_powers, finite
from wattwait.harness.judging.gaps import WITHDRAWN, relative_gap, settle
from wattwait.harness.judging.result import Result
from wattwait.models.network.network import Network
from wattwait.models.problem import OperatingPoint, Problem, meets_theta, operate, prices_delay
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.text import name_links
from wattwait.solvers.base import Solution
from wattwait.solvers.bounds.certificate import Proof

BOX_TOLERANCE = 1e-6
"""Powers this near the box, as a share of Pmax, are clipped into it, since float32 rounds Pmax upward."""


class Judgement(NamedTuple):
    result: Result
    point: OperatingPoint | None


def judge(problem: Problem, solution: Solution, solver: str | None, proof: Proof | None = None) -> Judgement:
    network, said = problem.network, str(solution.message)

    def unpriced(status: str, message: str) -> Judgement:
        return Judgement(Result(status=status, problem=problem.name, solver=solver, message=message), None)

    if solution.status not in VALID:
        known = solution.status == Status.FAILED
        return unpriced(
            Status.FAILED, (said or "The solver gave up.") if known else f"Unknown status {solution.status!r}."
        )
    power = checked_powers(network, solution.power)
    if isinstance(power, str):
        return unpriced(Status.INVALID, power)
    point = operate(network, power)
    status, message = _status(problem, point, solution.status)
    result = Result(
        status=status,
        problem=problem.name,
        solver=solver,
        message=f"{message} {said}".strip()
        or ("" if status == Status.SOLVED else f"The solver stopped short: {status}."),
        cost=finite(point.costs[problem.name]),
        energy=finite(point.energy),
        delay=finite(point.link_delay.max() if problem.name == "max" else point.link_delay.sum() / network.links),
        iterations=None if solution.iterations is None else int(solution.iterations),
        power=power,
        sinr=point.sinr,
        success=point.success,
        link_delay=point.link_delay,
        link_energy=point.link_energy,
    )
    return Judgement(result if proof is None else _with_gap(result, proof), point)


def checked_powers(network: Network, answer: Any) -> Array | str:
    """K finite powers inside the box, or why the answer is not that."""
    power = as_powers(answer, network.links)
    if isinstance(power, NotPowers):
        return power.reason
    share = power / network.p_max
    if not (share.min() >= -BOX_TOLERANCE and share.max() <= 1 + BOX_TOLERANCE):
        faults = {
            "not finite": ~np.isfinite(power),
            "negative": share < -BOX_TOLERANCE,
            "above p_max": share > 1 + BOX_TOLERANCE,
        }
        fault, links = next((fault, np.flatnonzero(where)) for fault, where in faults.items() if where.any())
        first = f"{power[links[0]]:g} W, where p_max is {network.p_max[links[0]]:g} W"
        return f"The power is {fault} on {name_links(links)} ({first}). Powers are in watts."
    return np.minimum(np.maximum(power, 0.0), network.p_max)


def _status(problem: Problem, point: OperatingPoint, stop: str) -> tuple[str, str]:
    network = problem.network
    if not math.isfinite(point.costs[problem.name]):
        if not prices_delay(network):
            return Status.UNSTABLE, "No link delivers anything."
        return (
            Status.UNSTABLE,
            f"The queue is unstable on {name_links(np.flatnonzero(~np.isfinite(point.link_delay)))}.",
        )
    if network.theta is not None and not (met := meets_theta(network, point.sinr)).all():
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
