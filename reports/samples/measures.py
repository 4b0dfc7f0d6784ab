"""What episodes measured, as one number for several of them, and with the interval that they support.

From `FEWEST_DRAWS` episodes on, the interval comes from how they differ. One episode alone has its own, from the
batches of its slots. Between the two there is none, so the table of measured results then lists each.
"""

import math
from typing import Any

import numpy as np

from wattwait.reports.samples.problem import Sample
from wattwait.reports.scores import scored
from wattwait.reports.statistics import Estimate, Statistic, estimate

TAILS = ("delay_p99", "delay_p999")
"""The columns that are empty where an episode is too short to estimate them."""


def measured(runs: Any, column: str, statistic: Statistic = "median") -> Estimate:
    """Return the statistic of a column over some episodes, in which an outage counts as the worst.

    It is NaN if any valid episode lacks the number. Those with long delays lack it first, so the others would mislead.
    """
    values = scored(runs, column)
    if column == "throughput":
        # An episode that ended early has none.
        values = values.fillna(0.0)
    if column == "formula_delay":
        # The formula has no finite value where it takes the queue for unstable.
        values = values.fillna(math.inf)
    if values.isna().any():
        return Estimate(math.nan, math.nan, math.nan, len(runs), 0)
    found = estimate(values, statistic, runs["draw"])
    if len(runs) > 1 or not runs["valid"].all():
        return found
    # Where least is best, the cost is the value.
    name = "value" if column == "cost" else column
    if f"{name}_low" not in runs:
        return found
    return found._replace(low=float(runs[f"{name}_low"].iloc[0]), high=float(runs[f"{name}_high"].iloc[0]))


def closeness(sample: Sample, runs: Any) -> Estimate:
    """Return the median gap or the mean share of some of the sample's episodes.

    An episode's share is already a mean over many slots. So its interval allows for unseen outages only where that of
    the value does.
    """
    if not sample.problem.most_is_best:
        return measured(runs, sample.closeness_column)
    can_have_outages = sample.solver_statistic == "mean with outages"
    found = measured(runs, sample.closeness_column, "share" if can_have_outages else "mean")
    low, high = np.clip([found.low, found.high], 0, 1).tolist()
    return found._replace(low=low, high=high)


def is_unestimated(runs: Any, column: str) -> Any:
    """Tell for each episode whether it is valid, and yet has nothing in this column."""
    return runs["valid"] & runs[column].isna()


def solves_each_slot(runs: Any) -> Any:
    """Tell for each episode whether a built-in solver of the static problem played it, and not a policy or an agent."""
    return ~runs["family"].isin(["user", "policy"]) & ~runs["is_agent"]
