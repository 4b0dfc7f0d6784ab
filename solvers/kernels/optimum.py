"""What Newton's methods return: a point, and the Lagrange multipliers with which a bound is proven there."""

from typing import NamedTuple

from wattwait.models.support.arrays import Array


class Multipliers(NamedTuple):
    """With a point, these make a lower bound. Any values give a valid one."""

    weights: Array
    """ν: each link's weight in the delay term. They sum to at most 1."""
    sinr_duals: Array
    """y ≥ 0: the multiplier of each link's log SINR, in the cost's unit."""
    goodput: float
    """The T at which N / T is linearised."""
    target_duals: Array
    """η ≥ 0: the part of y that a link's target accounts for. It is the cost's derivative in the log of that target."""
    budget_duals: Array
    """z ≥ 0: the cost's fall per unit of the log of each budget's limit."""


class LocalOptimum(NamedTuple):
    """Where a method ended, and why."""

    power: Array
    multipliers: Multipliers
    stop: int
    """One of the stop codes of `progress.py`."""
    iterations: int
