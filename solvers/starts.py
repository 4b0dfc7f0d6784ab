"""Starts that are not another solver's answer."""

from collections.abc import Callable

import numpy as np

from wattwait.models.admission import admitted_powers, needs_admission
from wattwait.models.constraints.feasibility import least_powers, max_min_point, required_sinr
from wattwait.models.network.coefficients import coefficients_of
from wattwait.models.problem import Problem, is_feasible
from wattwait.models.support.arrays import Array
from wattwait.solvers.kernels.local import balanced_start


def _random_start(problem: Problem, feasible: bool) -> Array:
    """Uniform in the box. If it must be feasible, it is then pulled in log powers toward a random feasible point."""
    network, rng = problem.network, np.random.default_rng([problem.seed, 1])
    power: Array = network.p_max * (1 - rng.random(network.links))
    if not feasible or is_feasible(problem, power):
        return power
    needed, best = required_sinr(network), network.sinr(max_min_point(network))
    anchor = least_powers(coefficients_of(network), needed + (best - needed) * rng.uniform(0.05, 1, network.links))
    anchor = np.minimum(anchor, network.p_max)
    for _ in range(30):
        power = np.sqrt(power * anchor)
        if is_feasible(problem, power):
            return power
    return anchor


def _balanced_start(problem: Problem, feasible: bool) -> Array:
    power = balanced_start(coefficients_of(problem.network))
    if not needs_admission(problem.network):
        return power
    admitted = admitted_powers(problem.network)
    return power if len(power) and problem.cost(power) < problem.cost(admitted) else admitted


STARTS: dict[str, Callable[[Problem, bool], Array]] = {"random": _random_start, "balanced": _balanced_start}
"""Each takes whether the start must be feasible, and returns an empty array if it finds none."""
