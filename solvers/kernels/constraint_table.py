"""The constraints of the interior-point method in log powers, and one iterate of that method.

The variables are x = log p and the *level* τ, which bounds the links' terms if the worst of them counts. Each
constraint has a value c that must be at least 0, a slack s > 0 that the method brings to c, and a multiplier z > 0.
Values, slacks and multipliers are each held in a table. It has a row for each kind of constraint, and a column for each
link or budget.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.constraints.feasibility import budget_use
from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import jitable
from wattwait.solvers.kernels.point import Point

# The rows of a table, each with its value c. Here g = log γ.
POWER = 0  # log Pmax − x
LOW = 1  # g − low
HIGH = 2  # high − g
TERM = 3  # τ − the link's term
LEVEL = 4  # τ − least_level, in column 0 only
BUDGET = 5  # log limit − log load
ROWS = 6

Places = list[tuple[int, int]]
"""The row and the column of each constraint that a problem has."""


class Region(NamedTuple):
    """What a caller adds to a problem's Pmax and budgets."""

    low: Array
    """The least g of each link, or −∞."""
    high: Array
    """The most g of each link, or +∞."""
    least_level: float
    """The worst term counts as at least this. It is 0 for no such floor."""
    envelope: Array
    """What the goodput counts in place of S, as `relaxed_point_at` takes it."""


class Iterate(NamedTuple):
    """The method's variables, apart from the multipliers."""

    point: Point
    level: float
    values: Array
    """The table of c."""
    slacks: Array
    """The table of s."""


@jitable
def constraint_values(coeffs: Coefficients, region: Region, point: Point, level: float) -> Array:
    """Return the table of c. It holds +∞ where there is no constraint."""
    links = len(point.power)
    is_worst = point.combine == WORST
    use = budget_use(coeffs, point.power)
    values = np.full((ROWS, max(links, len(use))), np.inf)
    for b in range(len(use)):
        values[BUDGET, b] = -np.log(use[b])
    for k in range(links):
        values[POWER, k] = np.log(coeffs.p_max[k] / point.power[k])
        if region.low[k] > -np.inf or region.high[k] < np.inf:
            g = np.log(point.sinr[k])
            values[LOW, k] = g - region.low[k]
            values[HIGH, k] = region.high[k] - g
        if is_worst:
            values[TERM, k] = level - point.term[k]
    if is_worst and region.least_level > 0.0:
        values[LEVEL, 0] = level - region.least_level
    return values


@jitable
def sinr_duals_of(point: Point, duals: Array) -> Array:
    """Return each link's y, which is the Lagrangian's fall per unit of its g, from a table of multipliers.

    y = m dT/dg − weight · d term/dg + z_low − z_high        where m = N / T²
    """
    links = len(point.power)
    m = point.energy / point.goodput
    sinr_duals = np.empty(links)
    for k in range(links):
        weight = duals[TERM, k] if point.combine == WORST else 1.0 / links
        sinr_duals[k] = m * point.goodput_slope[k] - weight * point.term_slope[k] + duals[LOW, k] - duals[HIGH, k]
    return sinr_duals
