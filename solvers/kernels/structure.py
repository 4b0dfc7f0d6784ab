"""What kind of problem some coefficients make. That, and never a name, chooses the method and the proof."""

from enum import Enum, auto

from wattwait.models.network.cost_form import GEOMETRIC, PER_WATT, UNCOUNTED, WORST
from wattwait.models.problem import Problem, coefficients_of, links_may_be_off


class Structure(Enum):
    LEAST_POWERS = auto()
    """The cost rises with every power, and with nothing else."""
    MAX_MIN = auto()
    """The cost is one over the least S."""
    GEOMETRIC_MEAN = auto()
    """Convex in log powers."""
    SINR_BOXES = auto()
    """The paper's form, with every link on: convex in log powers but for the goodput."""
    POWER_BOXES = auto()
    """Links may be off, or the cost is a sum of ratios. Only branching on powers proves anything."""


def structure_of(problem: Problem) -> Structure:
    coeffs = coefficients_of(problem)
    if coeffs.cost.pooling in (UNCOUNTED, GEOMETRIC):
        return Structure.LEAST_POWERS if coeffs.cost.pooling == UNCOUNTED else Structure.GEOMETRIC_MEAN
    if coeffs.cost.combine == WORST and not coeffs.cost.per_watt.any():
        return Structure.MAX_MIN
    return (
        Structure.POWER_BOXES if coeffs.cost.pooling == PER_WATT or links_may_be_off(problem) else Structure.SINR_BOXES
    )
