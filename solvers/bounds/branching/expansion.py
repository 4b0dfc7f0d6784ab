"""What the search asks a scheme to do with one node, and what it gets back.

A *node* is one box, stored as a row of numbers. Entry 0 is a lower bound on the cost in the box, and the rest is the
scheme's own. To *expand* a node is to bound it, and to split what could still cost less than the cutoff. A scheme may
go on to do the same with the parts.
"""

from typing import NamedTuple

from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable

BOUND = 0
"""The place of the lower bound in a node."""


class ExpansionLimits(NamedTuple):
    """How far one expansion is to go."""

    cutoff: float
    """Only costs below this are of interest, so a box whose bound reaches it is closed."""
    nodes: int
    """The most nodes to bound."""
    is_depth_first: bool = False
    """Whether to leave as few nodes open as possible, although the bound then rises later."""


class Expansion(NamedTuple):
    """What one expansion found."""

    children: Array
    """The parts of the node that are still open, with a row for each."""
    closed_at: float
    """A lower bound on everything else in the node. It is +∞ if that holds no optimum."""
    candidate: Array
    """Powers that may beat the incumbent, or lead to some that do. It is empty if there are none."""
    nodes: int
    """How many nodes were bounded."""


@jitable
def copy_row(source: Array, target: Array) -> None:
    """Copy by a loop, which compiles far faster than an assignment to a slice."""
    for i in range(len(source)):
        target[i] = source[i]
