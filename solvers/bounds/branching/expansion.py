"""What a branch-and-bound scheme is asked to do with one node, and what it returns."""

from typing import NamedTuple

from wattwait.models.support.arrays import Array


class ExpansionLimits(NamedTuple):
    cutoff: float
    """Only costs below it are of interest."""
    nodes: int
    """The most to bound."""
    is_depth_first: bool = False
    """To leave few nodes open, at the price of a bound that rises later."""


class Expansion(NamedTuple):
    children: Array
    """The parts of the node that are still open. Entry 0 of each is its lower bound."""
    closed_at: float
    """A lower bound on everything else in the node; +∞ if that holds no optimum."""
    candidate: Array
    """Powers that may beat the incumbent, or lead to some that do; or an empty array."""
    nodes: int
