"""Variables and units in which a user's problem has slopes near 1, whatever its own units are.

A solver's variables are x = log(1 + p / knee). Well above its *knee*, a link's x is like log p. Unlike log p, it is
exactly 0 for a link that is off. The cost and each constraint are divided by their *size*, which is how much they
change when every x changes by 1.

A link's *audible power* is the one at which its signal would match its noise and interference.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, COST, OwnCriterion
from wattwait.models.support.arrays import Array

_IDLE_SHARE = 1e-2
"""A link is idle if it sends less than this share of its audible power."""
_NEARBY_SHARES = (0.7, 0.4)
"""The second point takes these shares in turn, link by link, so that it also changes the ratios between the powers."""


class Scaling(NamedTuple):
    """The scales of a user's problem near one point."""

    knee: Array
    """Each link's knee, in W."""
    cost: float
    """The size of the cost."""
    constraints: Array
    """The size of each constraint."""


@np.errstate(all="ignore")
def scaling_at(criterion: OwnCriterion, point: OperatingPoint) -> Scaling:
    """Return the scales for a solver that starts from this point."""
    knee = _knees(point)
    # At an optimum the slopes vanish, so those at a second point count too.
    nearby = _nearby_point(point, knee)
    cost_sizes = _sizes(criterion, COST, knee, point, nearby)
    constraint_sizes = _sizes(criterion, CONSTRAINTS, knee, point, nearby)
    return Scaling(knee, cost_sizes[0], constraint_sizes)


def _knees(point: OperatingPoint) -> Array:
    """Return each link's knee. As a rule it is the power at which the link's signal matches its noise."""
    network = point.network
    matching_noise = np.minimum(network.noise / network.alpha, network.p_max)
    # An idle link has the interference to overcome, so it would show no slope on the scale of the noise.
    is_idle = point.power < _IDLE_SHARE * point.audible_power
    knee = np.where(is_idle, point.audible_power, matching_noise)

    # If every link is below its knee, all knees come down alike until the loudest link is at its own.
    loudest = (point.power / knee).max()
    if 0 < loudest < 1:
        knee = knee * loudest
    return knee


def _nearby_point(point: OperatingPoint, knee: Array) -> OperatingPoint:
    """Return another point on the same scale, at which every link is on."""
    raised = np.minimum(point.power + knee, point.network.p_max)
    shares = np.resize(_NEARBY_SHARES, len(raised))
    return OperatingPoint(point.network, raised * shares)


def _sizes(criterion: OwnCriterion, part: str, knee: Array, point: OperatingPoint, nearby: OperatingPoint) -> Array:
    """Return a positive size for each of the part's entries, the larger of those at the two points."""
    sizes = np.maximum(_changes(criterion, part, knee, point), _changes(criterion, part, knee, nearby))
    # An entry that has no slope takes the size of its value, or 1 if that is 0 too.
    magnitudes = _finite_or_zero(np.abs(criterion.values(part, point)))
    without_slope = np.where(magnitudes > 0, magnitudes, 1.0)
    return np.where(sizes > 0, sizes, without_slope)


def _changes(criterion: OwnCriterion, part: str, knee: Array, point: OperatingPoint) -> Array:
    """Return Σ_k |∂f/∂x_k| for each entry f of the part, where dp/dx = p + knee."""
    slopes_in_x = np.abs(criterion.slopes(part, point)) * (point.power + knee)
    changes: Array = _finite_or_zero(slopes_in_x).sum(axis=1)
    return changes


def _finite_or_zero(magnitudes: Array) -> Array:
    return np.nan_to_num(magnitudes, nan=0.0, posinf=0.0)
