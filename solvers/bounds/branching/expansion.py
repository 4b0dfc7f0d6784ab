"""What a branch-and-bound scheme returns for one node."""

from typing import NamedTuple

from wattwait.models.support.arrays import Array


class Expansion(NamedTuple):
    children: Array
    """The parts of the node that are still open. Entry 0 of each is its lower bound."""
    closed_at: float
    """A lower bound on everything else in the node; +∞ if that holds no optimum."""
    candidate: Array
    """Feasible powers that may beat the incumbent, or an empty array."""
    nodes: int
