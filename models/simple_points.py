"""Points that need no solver, for trying a user's objective and for starting on it.

Nothing is known of a user's constraints. So a point is made to *fit* them by the simplest means: its powers are scaled
down until the constraints hold.
"""

import math
from collections.abc import Iterator

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS
from wattwait.models.problem import Problem, is_feasible, own_criterion
from wattwait.models.support.arrays import Array, Mask

_FAINTER_SHARES = (0.5, 0.1, 1e-2, 1e-4, 1e-6)
"""The simple points are two loud ones, and these shares of each."""
_MOST_LINKS_ALONE = 8
"""At most this many links are tried with all the others off."""
_FALLING_FACTORS = 0.5 ** np.arange(0.5, 50, 0.5)
"""Powers are scaled by each of these in turn, 1.5 dB apart, until they fit."""
_BISECTIONS = 45
"""The step between the first factor that fits and the one before it is then halved this many times."""


def simple_points(problem: Problem) -> Iterator[Array]:
    """Yield points inside the box and the budgets, from loud to faint. Every link is on in each."""
    allowed = problem.allowed
    fair = allowed.max_min_point()
    yield fair
    full = allowed.fitted(allowed.p_max)
    yield full

    rng = np.random.default_rng(0)
    for share in _FAINTER_SHARES:
        yield share * fair
        uneven = rng.uniform(0.1, 1, len(full))
        yield share * full * uneven


def cheap_points(problem: Problem) -> list[Array]:
    """Return the simple points and each strong link on its own, made to fit where that works. The best comes first."""
    allowed = problem.allowed
    candidates = list(simple_points(problem))
    strongest_first = np.argsort(-allowed.sinr_alone, kind="stable")
    for link in strongest_first[:_MOST_LINKS_ALONE]:
        alone = np.zeros(len(allowed.p_max))
        alone[link] = allowed.p_max[link]
        candidates.append(alone)

    points = [scaled_to_fit(problem, allowed.restored(power)) for power in candidates]
    return sorted(points, key=lambda power: merit(problem, power))


def merit(problem: Problem, power: Array) -> tuple[bool, float]:
    """Return a key that sorts the best point first: whether the point is infeasible, and then its cost."""
    cost = problem.cost(power)
    if not math.isfinite(cost):
        cost = math.inf
    return not is_feasible(problem, power), cost


def usable_start(problem: Problem, power: Array) -> Array:
    """Return a start for a solver, as near to `power` as a user's objective allows.

    An infeasible point is scaled to fit, if that makes it feasible. Otherwise it stays as it is, unless the objective
    is undefined there. Then the best cheap point stands in.
    """
    if own_criterion(problem) is None or is_feasible(problem, power):
        return power
    fitted = scaled_to_fit(problem, power)
    if is_feasible(problem, fitted):
        return fitted
    is_defined = math.isfinite(problem.cost(power)) and not np.isnan(problem.constraints(power)).any()
    if is_defined:
        return power
    return cheap_points(problem)[0]


def scaled_to_fit(problem: Problem, power: Array) -> Array:
    """Return the powers scaled down until the user's constraints hold, or unchanged if that does not work.

    First only the links at fault are scaled, which are those that raise a broken constraint. Failing that, all are.
    """
    own = own_criterion(problem)
    if own is None or _fits(problem, power):
        return power

    is_broken = ~(problem.constraints(power) <= 0)
    slopes = own.slopes(CONSTRAINTS, OperatingPoint(problem.network, power))
    at_fault = np.asarray((slopes[is_broken] > 0).any(axis=0))
    if at_fault.any() and not at_fault.all():
        fitted = _scaled_down(problem, power, at_fault)
        if fitted is not None:
            return fitted

    every_link = np.ones_like(at_fault)
    fitted = _scaled_down(problem, power, every_link)
    return power if fitted is None else fitted


def _fits(problem: Problem, power: Array) -> bool:
    """Tell whether the user's constraints hold, with no tolerance."""
    return bool((problem.constraints(power) <= 0).all())


def _scaled_down(problem: Problem, power: Array, links: Mask) -> Array | None:
    """Return the powers with these links scaled alike, just far enough to fit. Return None if no factor fits."""

    def scaled_by(factor: float) -> Array:
        return np.where(links, factor * power, power)

    factors = _FALLING_FACTORS.tolist()
    if not links.all():
        factors.append(0.0)  # some links may be switched off, but never all

    too_high = 1.0
    for fitting in factors:
        if _fits(problem, scaled_by(fitting)):
            break
        too_high = fitting
    else:
        return None

    for _ in range(_BISECTIONS):
        middle = (fitting + too_high) / 2
        if _fits(problem, scaled_by(middle)):
            fitting = middle
        else:
            too_high = middle
    return scaled_by(fitting)
