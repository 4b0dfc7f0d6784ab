"""The starts `random` and `balanced`. Every other start is the answer of a solver, which `driver` runs."""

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

_MOST_PULLS = 30
"""A random start is pulled halfway to a feasible point at most this many times."""
_LEAST_SHARE_OF_ROOM = 0.05
"""At that point, each SINR is at least this share of the way from what it needs to what max-min gives it."""
_BALANCING_STEPS = 7


def _random_start(problem: Problem, must_be_feasible: bool) -> Array:
    """Return powers that are uniform between 0 and Pmax, and then scaled into the budgets.

    If they must be feasible and are not, they are pulled toward a random feasible point, in log powers.
    """
    allowed = problem.allowed
    rng = np.random.default_rng([problem.seed, 1])
    # A draw can be 0 but not 1, so this leaves no link off.
    shares = 1 - rng.random(problem.network.links)
    power = allowed.fitted(allowed.p_max * shares)
    if not must_be_feasible or is_feasible(problem, power):
        return power

    feasible_point = _random_feasible_point(problem, rng)
    for _ in range(_MOST_PULLS):
        power = np.sqrt(power * feasible_point)
        if is_feasible(problem, power):
            return power
    return feasible_point


def _random_feasible_point(problem: Problem, rng: np.random.Generator) -> Array:
    """Return the least powers for random SINRs, between those that are needed and those of the max-min point."""
    allowed = problem.allowed
    room = problem.network.sinr(allowed.max_min_point()) - allowed.required_sinr
    shares = rng.uniform(_LEAST_SHARE_OF_ROOM, 1, problem.network.links)
    return allowed.fitted(allowed.least_powers(allowed.required_sinr + room * shares))


def _balanced_start(problem: Problem, must_be_feasible: bool) -> Array:
    """Return a quick stand-in for the max-min point, or a cheaper point that switches on only some of the links."""
    if own_criterion(problem):
        return cheap_points(problem)[0]
    allowed = problem.allowed
    balanced = _balanced_powers(allowed.coefficients, allowed.needs_stable_queues)
    if not needs_admission(problem):
        return balanced
    admitted = admitted_powers(problem)
    if len(balanced) > 0 and problem.cost(balanced) < problem.cost(admitted):
        return balanced
    return admitted


STARTS: dict[str, Callable[[Problem, bool], Array]] = {"random": _random_start, "balanced": _balanced_start}
"""Each takes a problem and whether the start must be feasible. It returns an empty array if it finds no start."""


@kernel
def _balanced_powers(coeffs: Coefficients, needs_stable_queues: bool) -> Array:
    """Return powers whose SINRs are about in proportion to modest targets, or an empty array if they are infeasible.

    They come from a few steps of target tracking. Each takes one product β p, and is then scaled to the limits.
    """
    links = len(coeffs.alpha)
    targets = np.empty(links)
    power = np.empty(links)
    for k in range(links):
        targets[k] = _modest_target(coeffs, k)
        power[k] = targets[k] * coeffs.noise[k] / coeffs.alpha[k]
    _scale_to_limits(coeffs, power)

    for step in range(_BALANCING_STEPS):
        # Every other step goes only halfway in log p, since full ones can swing between two states for ever.
        is_full_step = step % 2 == 0
        omega = disturbance(coeffs, power)
        for k in range(links):
            wanted = targets[k] * (omega[k] + coeffs.phi[k] * power[k]) / coeffs.alpha[k]
            power[k] = wanted if is_full_step else np.sqrt(wanted * power[k])
        _scale_to_limits(coeffs, power)

    point = point_at(coeffs, power)
    # The cost of these coefficients is one over the least margin, which is finite where every queue is stable.
    delivers_enough = point.cost < np.inf if needs_stable_queues else point.goodput > 0.0
    if delivers_enough and meets_targets(coeffs, point.sinr):
        return power
    return np.empty(0)


@jitable
def _modest_target(coeffs: Coefficients, k: int) -> float:
    """Return link k's own target, or else the SINR at which its success is halfway from λ to its best."""
    if coeffs.least_sinr[k] > 0.0:
        return float(coeffs.least_sinr[k])
    form = coeffs.cost
    best_success = success_alone(coeffs, k)
    least_success = min(form.offset[k], best_success)
    return float(target_sinr(form.curve, form.parameter[k], (best_success + least_success) / 2))


@jitable
def _scale_to_limits(coeffs: Coefficients, power: Array) -> None:
    """Scale all the powers up or down alike, in place, until the fullest Pmax or budget is just met."""
    fullest = 0.0
    for k in range(len(power)):
        fullest = max(fullest, power[k] / coeffs.p_max[k])
    for use in budget_use(coeffs, power):
        fullest = max(fullest, use)
    for k in range(len(power)):
        power[k] = min(power[k] / fullest, coeffs.p_max[k])
