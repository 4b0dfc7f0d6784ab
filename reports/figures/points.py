"""Runs, summarised as the points of a chart. Each point also has its n and its outage, for the figure's CSV."""

from typing import Any

import numpy as np
import pandas as pd

from wattwait.reports.samples.problem import Sample
from wattwait.reports.scores import outage_of
from wattwait.reports.statistics import Statistic, distribution, estimate
from wattwait.reports.typesetting import numbers

POINT_COLUMNS = ["panel", "series", "x", "y", "low", "high", "n", "outage"]


def by_value(runs: Any, option: str) -> Any:
    """Group runs by a swept option. Numbers are sorted, and texts keep the study's order."""
    return runs.groupby(option, sort=runs[option].dtype.kind in "fiu")


def curve_points(
    runs: Any, option: str, values: Any, panel: str, series: Any = None, statistic: Statistic = "median"
) -> Any:
    """Return the statistic of `values`, with its interval, for each series and each value of an option.

    A series is a solver, unless `series` names another for each run.
    """
    names = runs["solver"] if series is None else series
    rows = []
    for name, own in runs[[option, "draw", "valid"]].groupby(names, sort=False):
        for x, here in by_value(own, option):
            found = estimate(values[here.index], statistic, here["draw"])
            rows.append((panel, name, x, found.value, found.low, found.high, len(here), outage_of(here)))
    return pd.DataFrame(rows, columns=POINT_COLUMNS)


def distribution_points(values: Any, solvers: Any, panel: str = "", valid: Any = None) -> Any:
    """Return each solver's distribution of `values`. Its outage is the share that are infinite, or not `valid`."""
    parts = []
    for solver, own in values.groupby(solvers, sort=False):
        x, y = distribution(own)
        if len(x) == 0:
            # A solver with no finite value keeps a row, so that it stays in the legend.
            x = np.array([np.nan])
            y = np.zeros(1)
        n = own.notna().sum()
        is_outage = np.isinf(own) if valid is None else ~valid[own.index]
        outage = is_outage.sum() / max(n, 1)
        parts.append(pd.DataFrame({"panel": panel, "series": solver, "x": x, "y": y, "n": n, "outage": outage}))
    return pd.concat(parts, ignore_index=True)


def with_every_solver(data: Any, sample: Sample) -> Any:
    """Return the data with an empty row for each solver that has no mark, so that it stays in the legend."""
    missing = [solver for solver in sample.solvers if solver not in set(data["series"])]
    if not missing:
        return data
    return pd.concat([data, pd.DataFrame({"panel": "", "series": missing})], ignore_index=True)


def sample_note(data: Any) -> str:
    """Return a sentence on the n and the outage of these points."""
    worst = data["outage"].max()
    outage = f"an outage of up to {numbers.percent(worst)}" if worst else "no outage"
    return f"Each mark has n = {numbers.span(data['n'], numbers.count)}, with {outage}."
