"""Lower bounds for a function f of one variable on an interval [a, b], which is called a piece."""

import numpy as np

from wattwait.models.support.compiled import jitable


@jitable
def piece_floor(
    width: float, left: float, left_slope: float, right: float, right_slope: float, concavity: float
) -> float:
    """Return a lower bound on f over a piece, from its values and slopes at both ends, given that f″ ≥ −concavity.

    The function f(x) + concavity / 2 · (x − a)(x − b) is convex, and no more than f on the piece. So f lies above
    that function's tangents at both ends.
    """
    bend = concavity * width / 2
    left_tangent_slope = left_slope - bend
    right_tangent_slope = right_slope + bend
    if np.isnan(left_tangent_slope + right_tangent_slope + left + right):
        return -np.inf
    if left_tangent_slope >= 0.0:
        return left
    if right_tangent_slope <= 0.0:
        return right

    # The height at which the tangents cross is written as a weighted mean of their heights at a. In that form a huge
    # slope at one end cannot make it inexact.
    right_tangent_at_left = right - right_tangent_slope * width
    weighted_sum = right_tangent_slope * left - left_tangent_slope * right_tangent_at_left
    crossing = weighted_sum / (right_tangent_slope - left_tangent_slope)
    return min(left, right, crossing)


@jitable
def convexity_limit(weight: float, success: float, arrival: float) -> float:
    """Return an m up to which w / (S − λ) − m S is convex in log γ, wherever S ≤ `success`.

    Under the paper's condition (19) this is w (S + λ) / (S − λ)³, with S = `success`.
    """
    if not weight > 0.0:
        return 0.0
    return weight * (success + arrival) / (success - arrival) ** 3
