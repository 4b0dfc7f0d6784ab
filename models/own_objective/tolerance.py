"""When a user's constraint counts as kept.

Its unit is unknown, so no tolerance on its value would do. Instead, a constraint that is above 0 still counts as kept
if a tiny relative change in the powers would bring it to 0 or below.
"""

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, OwnCriterion
from wattwait.models.support.arrays import Array

_TOLERATED_CHANGE = 1e-6
"""Each power may change by this share of it."""
_LEAST_POWER = 1e-6
"""A power counts as no less than this share of its audible power, so that a link that is off can move too."""


@np.errstate(all="ignore")
def broken_constraints(criterion: OwnCriterion, point: OperatingPoint) -> dict[int, float]:
    """Return the value of each broken constraint, by its place in the user's list. One that is NaN is broken."""
    values = criterion.values(CONSTRAINTS, point)
    suspects = np.flatnonzero(~(values <= 0)).tolist()
    if not suspects:
        return {}

    slopes = np.nan_to_num(criterion.slopes(CONSTRAINTS, point), nan=0.0, posinf=0.0, neginf=0.0)
    step = _TOLERATED_CHANGE * np.maximum(point.power, _LEAST_POWER * point.audible_power)

    def holds_after_step(row: int) -> bool:
        """Tell whether a constraint holds once each power has taken its step in the direction that lowers it."""
        predicted_fall = np.abs(slopes[row]) @ step
        if not values[row] <= predicted_fall:
            return False
        # Beside a pole the slope predicts far more than the step gives, so the step is really taken.
        moved: Array = np.maximum(point.power - np.sign(slopes[row]) * step, 0.0)
        values_after = criterion.values(CONSTRAINTS, OperatingPoint(point.network, moved))
        return len(values_after) == len(values) and bool(values_after[row] <= 0)

    return {row: float(values[row]) for row in suspects if not holds_after_step(row)}
