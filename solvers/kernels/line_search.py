"""The rules that Newton's methods share for how far to go along a step, and for when steps have stopped helping.

A line search tries the longest length that it may, and halves it until the cost falls by enough. That is Armijo's rule.
"""

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable

MOST_HALVINGS = 40
SUFFICIENT_DECREASE = 1e-4
"""A length is accepted if it gains this share of what the slope predicts."""
TO_BOUNDARY = 0.995
"""An interior-point step takes a slack or a multiplier at most this share of the way to 0."""

_LONGEST_STEP = 3.0
"""The most that one step changes any log power."""


@jitable
def first_length(step: Array) -> float:
    """Return the length to try first along a step in log powers: 1, unless that would move some power too far."""
    largest_change: float = np.abs(step).max()
    return min(1.0, _LONGEST_STEP / largest_change)


@jitable
def moved(power: Array, step: Array, length: float) -> Array:
    """Return the powers after a step in log powers."""
    result = np.empty(len(power))
    for k in range(len(power)):
        result[k] = power[k] * np.exp(length * step[k])
    return result


@jitable
def is_settled(error: float, last_error: float, promised: float, negligible: float) -> bool:
    """Tell whether what is left of the gradient is noise: the last step promised no gain, and did not halve it."""
    return promised <= negligible and error > 0.5 * last_error
