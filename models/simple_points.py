"""Simple points that keep the user's constraints."""

import math
from collections.abc import Iterator

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS
from wattwait.models.problem import Problem, is_feasible, own_criterion
from wattwait.models.support.arrays import Array, Mask

_FACTORS = 0.5 ** np.arange(0.5, 50, 0.5)
_HALVINGS = 45
_MOST_ALONE = 8


def scaled_to_fit(problem: Problem, power: Array) -> Array:
    """The links that raise a broken constraint are scaled down alike, or else all links. Unchanged if neither works."""
    if (own := own_criterion(problem)) is None or _keeps(problem, power):
        return power
    broken = ~(problem.constraints(power) <= 0)
    raising = np.asarray((own.slopes(CONSTRAINTS, OperatingPoint(problem.network, power))[broken] > 0).any(axis=0))
    for links in [raising] * bool(raising.any() and not raising.all()) + [np.ones_like(raising)]:
        if (fitted := _scaled(problem, power, links)) is not None:
            return fitted
    return power


def simple_points(problem: Problem) -> Iterator[Array]:
    """Inside the box and the budgets, from loud to faint. Every link is on."""
    allowed, rng = problem.allowed, np.random.default_rng(0)
    yield (fair := allowed.max_min_point())
    yield (full := allowed.fitted(allowed.p_max))
    for share in (0.5, 0.1, 1e-2, 1e-4, 1e-6):
        yield share * fair
        yield share * full * rng.uniform(0.1, 1, len(full))


def cheap_points(problem: Problem) -> list[Array]:
    """Simple points, and strong links on their own, made to fit where that works. The best comes first."""
    allowed = problem.allowed
    strongest = np.argsort(-allowed.sinr_alone, kind="stable")[:_MOST_ALONE]
    alone = (allowed.p_max * (np.arange(len(allowed.p_max)) == link) for link in strongest)
    points = [scaled_to_fit(problem, allowed.restored(power)) for power in (*simple_points(problem), *alone)]
    return sorted(points, key=lambda power: merit(problem, power))


def merit(problem: Problem, power: Array) -> tuple[bool, float]:
    """Less is better: feasible points come first, and then the cheapest."""
    cost = problem.cost(power)
    return not is_feasible(problem, power), cost if math.isfinite(cost) else math.inf


def usable_start(problem: Problem, power: Array) -> Array:
    """Scaled to fit, unless that loses the targets. Another point stands in where the problem is not defined."""
    if own_criterion(problem) is None or is_feasible(problem, power):
        return power
    if is_feasible(problem, fitted := scaled_to_fit(problem, power)):
        return fitted
    is_defined = math.isfinite(problem.cost(power)) and not np.isnan(problem.constraints(power)).any()
    return power if is_defined else cheap_points(problem)[0]


def _keeps(problem: Problem, power: Array) -> bool:
    return bool((problem.constraints(power) <= 0).all())


def _scaled(problem: Problem, power: Array, links: Mask) -> Array | None:
    def at(factor: float) -> Array:
        return np.where(links, factor * power, power)

    high = 1.0
    for low in _FACTORS if links.all() else (*_FACTORS, 0.0):
        if _keeps(problem, at(low)):
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                low, high = (middle, high) if _keeps(problem, at(middle)) else (low, middle)
            return at(low)
        high = low
    return None
