"""The arithmetic of gaps. It serves one result and whole columns alike, with NaN for a missing value."""

import math
from typing import Any

import numpy as np

PRECISION = 1e-12
"""The relative rounding allowed in a cost. Gaps below it mean nothing."""
PROVEN = 1e-6
"""An optimum counts as proven when the best point is within this share of the bound."""

WITHDRAWN = (
    "A valid cost is below the proven bound, so the bound is withdrawn. This is a bug in wattwait: please report it."
)


def relative_gap(cost: Any, reference: Any) -> Any:
    return (cost - reference) / abs(reference)


def gap_between(cost: float, bound: float | None) -> float:
    """+∞ with no bound."""
    return float(relative_gap(cost, bound)) if bound else math.inf


def is_range(least: float, most: float) -> bool:
    """Whether the gap to the best point and the proven gap are too far apart to be read as one number."""
    return most > 1.05 * least + 1e-8


def settle(bound: Any, allowance: Any, best_cost: Any) -> tuple[Any, Any]:
    """(the bound to report, whether a valid cost contradicts it).

    A cost may be under the bound by rounding, or by what the tolerances are worth. The bound then moves down to it.
    """
    contradicted = best_cost < bound * (1 - PRECISION) - allowance
    if isinstance(contradicted, bool):  # NumPy is slow on single numbers
        return math.nan if contradicted else min(bound, best_cost), contradicted
    return np.where(contradicted, np.nan, np.where(best_cost < bound, best_cost, bound)), contradicted
