"""When a user's constraint counts as kept, whatever its unit."""

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, OwnCriterion
from wattwait.models.support.arrays import Array

SHARE = 1e-6
"""It is kept if moving each power by this share would mend it."""
_FLOOR = 1e-6
"""A power counts as no less than this share of its audible power, so that a link that is off can move too."""


@np.errstate(all="ignore")
def broken_constraints(criterion: OwnCriterion, point: OperatingPoint) -> dict[int, float]:
    """The value of each, by its place in the list. One that is NaN is broken."""
    values = criterion.values(CONSTRAINTS, point)
    broken = {int(row): float(values[row]) for row in np.flatnonzero(~(values <= 0))}
    if not broken:
        return broken
    slopes = np.nan_to_num(criterion.slopes(CONSTRAINTS, point), nan=0.0, posinf=0.0, neginf=0.0)
    step = SHARE * np.maximum(point.power, _FLOOR * point.audible_power)

    def is_mended(row: int) -> bool:
        if not values[row] <= np.abs(slopes[row]) @ step:
            return False
        # Beside a pole the slope promises far more than the move gives.
        moved: Array = np.maximum(point.power - np.sign(slopes[row]) * step, 0.0)
        after = criterion.values(CONSTRAINTS, OperatingPoint(point.network, moved))
        return len(after) == len(values) and bool(after[row] <= 0)

    return {row: value for row, value in broken.items() if not is_mended(row)}
