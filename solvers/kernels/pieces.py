"""Lower bounds for a function of one variable on an interval."""

import numpy as np

from wattwait.models.support.compiled import jitable


@jitable
def piece_floor(
    width: float, left: float, left_slope: float, right: float, right_slope: float, concavity: float
) -> float:
    """A lower bound on f between two points, from its values and slopes there, if f'' ≥ −concavity.

    f(x) + concavity/2 · (x − a)(x − b) is convex, and no more than f, so f lies above both of its end tangents.
    """
    down, up = left_slope - concavity * width / 2, right_slope + concavity * width / 2
    if np.isnan(down + up + left + right):
        return -np.inf
    if down >= 0.0:
        return left
    if up <= 0.0:
        return right
    # The tangents' crossing, as a weighted mean that a huge slope at one end cannot make inexact.
    return min(left, right, (up * left - down * (right - up * width)) / (up - down))


@jitable
def convexity_limit(weight: float, success: float, arrival: float) -> float:
    """Under (19), w/(S − λ) − m S is convex in log γ wherever S ≤ `success`, for every m up to this limit."""
    return weight * (success + arrival) / (success - arrival) ** 3 if weight > 0.0 else 0.0
