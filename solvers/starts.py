"""Starts that are not another solver's answer."""

from collections.abc import Callable

import numpy as np

from wattwait.models.admission import admitted_powers, needs_admission
from wattwait.models.constraints.feasibility import budget_use, meets_targets
from wattwait.models.network.coefficients import Coefficients, disturbance, success_alone
from wattwait.models.network.curves import target_sinr
from wattwait.models.problem import Problem, is_feasible, own_criterion
from wattwait.models.simple_points import cheap_points
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable, kernel
from wattwait.solvers.kernels.point import point_at


def _random_start(problem: Problem, feasible: bool) -> Array:
    """Uniform in the box. If it must be feasible, it is then pulled in log powers toward a random feasible point."""
    network, allowed, rng = problem.network, problem.allowed, np.random.default_rng([problem.seed, 1])
    power = allowed.fitted(allowed.p_max * (1 - rng.random(network.links)))
    if not feasible or is_feasible(problem, power):
        return power
    needed, best = allowed.required_sinr, network.sinr(allowed.max_min_point())
    anchor = allowed.fitted(allowed.least_powers(needed + (best - needed) * rng.uniform(0.05, 1, network.links)))
    for _ in range(30):
        power = np.sqrt(power * anchor)
        if is_feasible(problem, power):
            return power
    return anchor


def _balanced_start(problem: Problem, feasible: bool) -> Array:
    if own_criterion(problem):
        return cheap_points(problem)[0]
    allowed = problem.allowed
    power = _balanced_powers(allowed.coefficients, allowed.needs_stable_queues)
    if not needs_admission(problem):
        return power
    admitted = admitted_powers(problem)
    return power if len(power) and problem.cost(power) < problem.cost(admitted) else admitted


STARTS: dict[str, Callable[[Problem, bool], Array]] = {"random": _random_start, "balanced": _balanced_start}
"""Each takes whether the start must be feasible, and returns an empty array if it finds none."""


@kernel
def _balanced_powers(coeffs: Coefficients, needs_stable_queues: bool) -> Array:
    """A cheap stand-in for the max-min point, from a few products β p. Empty if it is not feasible."""
    links = len(coeffs.alpha)
    targets, power = np.empty(links), np.empty(links)
    for k in range(links):
        targets[k] = _modest_target(coeffs, k)
        power[k] = targets[k] * coeffs.noise[k] / coeffs.alpha[k]
    for sweep in range(8):
        if sweep:
            omega = disturbance(coeffs, power)
            for k in range(links):
                wanted = targets[k] * (omega[k] + coeffs.phi[k] * power[k]) / coeffs.alpha[k]
                # Half steps, as full ones can swing between two states for ever.
                power[k] = wanted if sweep % 2 else np.sqrt(wanted * power[k])
        fullest = 0.0
        for k in range(links):
            fullest = max(fullest, power[k] / coeffs.p_max[k])
        for use in budget_use(coeffs, power):
            fullest = max(fullest, use)
        for k in range(links):
            power[k] = min(power[k] / fullest, coeffs.p_max[k])
    point = point_at(coeffs, power)
    # The cost of these coefficients is one over the least margin, which is finite where every queue is stable.
    delivers_enough = point.cost < np.inf if needs_stable_queues else point.goodput > 0.0
    if delivers_enough and meets_targets(coeffs, point.sinr):
        return power
    return np.empty(0)


@jitable
def _modest_target(coeffs: Coefficients, k: int) -> float:
    if coeffs.least_sinr[k] > 0.0:
        return float(coeffs.least_sinr[k])
    best = success_alone(coeffs, k)
    return float(
        target_sinr(coeffs.cost.curve, coeffs.cost.parameter[k], (best + min(coeffs.cost.offset[k], best)) / 2)
    )
