"""Variables and units in which a user's problem has slopes near 1, whatever its own units are."""

from typing import NamedTuple

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, COST, OwnCriterion
from wattwait.models.support.arrays import Array

_IDLE = 1e-2
"""As a share of the audible power."""


class Scaling(NamedTuple):
    knee: Array
    """The variables are x = log(1 + p / knee): like log p for a loud link, but exactly 0 for one that is off."""
    cost: float
    constraints: Array
    """How much each changes when every x does by 1."""


@np.errstate(all="ignore")
def scaling_at(criterion: OwnCriterion, point: OperatingPoint) -> Scaling:
    network, power, audible = point.network, point.power, point.audible_power
    # An idle link has the interference to overcome, so it would show no slope on the scale of the noise.
    knee = np.where(power < _IDLE * audible, audible, np.minimum(network.noise / network.alpha, network.p_max))
    if 0 < (loudest := (power / knee).max()) < 1:
        knee = knee * loudest
    # At an optimum the slopes vanish, so a second point counts too.
    uneven = np.where(np.arange(len(power)) % 2, 0.4, 0.7)
    nearby = OperatingPoint(network, np.minimum(power + knee, network.p_max) * uneven)
    return Scaling(
        knee, _sizes(criterion, COST, knee, point, nearby)[0], _sizes(criterion, CONSTRAINTS, knee, point, nearby)
    )


def _sizes(criterion: OwnCriterion, part: str, knee: Array, *points: OperatingPoint) -> Array:
    sizes = np.zeros(1)
    for point in points:
        changes = np.abs(criterion.slopes(part, point)) * (point.power + knee)
        sizes = np.maximum(sizes, np.nan_to_num(changes, nan=0.0, posinf=0.0).sum(axis=1))
    flat = np.nan_to_num(np.abs(criterion.values(part, points[0])), nan=0.0, posinf=0.0)
    return np.where(sizes > 0, sizes, np.where(flat > 0, flat, 1.0))
