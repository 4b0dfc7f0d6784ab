"""Statistics as plain functions. A run with no valid answer is +∞, never a missing value."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from wattwait.models.support.arrays import Array
from wattwait.reports.intervals import interval_with_outages, mean_interval, median_interval, share_interval

Item = TypeVar("Item")
Statistic = Literal["median", "mean", "mean with outages", "share"]
"""The last two are means too: of values ≥ 0 among which an outage counts as 0, and of values from 0 to 1."""

TIME_SHIFT = 1e-3
"""Seconds added in a shifted geometric mean, so that differences far below it do not count."""
_INTERVALS = {
    "median": median_interval,
    "mean": mean_interval,
    "mean with outages": interval_with_outages,
    "share": share_interval,
}


class _EstimateFields(NamedTuple):
    value: float
    low: float
    high: float
    n: int
    outages: int
    """How many of the n were +∞."""


class Estimate(_EstimateFields):
    """A value and its interval, whose ends are NaN if it has none."""

    def __new__(cls, value: float, low: float, high: float, n: int, outages: int) -> Self:
        if low > high:
            raise ValueError(f"The ends of the interval [{low}, {high}] are swapped.")
        return super().__new__(cls, value, low, high, n, outages)


def median(values: Any) -> float:
    kept = np.asarray(values, dtype=float)
    kept = kept[~np.isnan(kept)]
    return float(np.median(kept)) if len(kept) else np.nan


def spread(values: Any) -> tuple[float, float, float]:
    """The median, and the 10th and 90th percentiles. Those are values of the sample, as +∞ cannot be interpolated."""
    ranked = np.sort(np.asarray(values, dtype=float))
    last = len(ranked) - 1
    middle = ranked[last // 2] / 2 + ranked[(last + 1) // 2] / 2
    return float(middle), float(ranked[last // 10]), float(ranked[last - last // 10])


def evenly_picked(items: Sequence[Item], most: int) -> list[Item]:
    """In order, with the first and the last."""
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def shifted_geometric_mean(seconds: Any, shift: float = TIME_SHIFT) -> float:
    kept = np.asarray(seconds, dtype=float)
    kept = kept[~np.isnan(kept)]
    return float(np.exp(np.log(kept + shift).mean()) - shift) if len(kept) else np.nan


def estimate(values: Any, statistic: Statistic = "median", draws: Any = None) -> Estimate:
    """Return the statistic of the values that are not NaN, with its 95% interval.

    Values with the same entry in `draws`, such as one seed at several Pmax, count as one observation.
    """
    data = np.asarray(values, dtype=float)
    known = ~np.isnan(data)
    data = data[known]
    if not len(data):
        return Estimate(np.nan, np.nan, np.nan, 0, 0)
    numbered = np.arange(len(data)) if draws is None else pd.factorize(np.asarray(draws)[known])[0]
    value = median(data) if statistic == "median" else float(data.mean())
    low, high = _INTERVALS[statistic](data, numbered)
    return Estimate(value, low, high, len(data), int(np.isposinf(data).sum()))


class Pairing(NamedTuple):
    """Two solvers on the instances that both ran."""

    n: int
    lower: int
    tied: int
    higher: int
    neither: int
    """Neither had a valid answer."""
    ratio: Estimate
    """The first's value over the second's, where both had one; less the second's, if that was asked for."""


def paired(runs: Any, first: str, second: str, column: str, tolerance: float, *, subtract: bool = False) -> Pairing:
    """`runs` holds one problem, with the columns instance, solver, draw and `column`, which may have any sign."""
    both = side_by_side(runs, first, second, [column])
    a, b = both[f"{column}_a"].to_numpy(), both[f"{column}_b"].to_numpy()
    answered, neither = np.isfinite(a) & np.isfinite(b), np.isinf(a) & np.isinf(b)
    lower, higher = (int((x * (1 + tolerance * np.sign(x)) < y).sum()) for x, y in ((a, b), (b, a)))
    a, b = a[answered], b[answered]
    with np.errstate(divide="ignore", invalid="ignore"):
        contrast = a - b if subtract else np.where(a == b, 1.0, np.abs(a / b))
    ratio = estimate(contrast, draws=both["draw"][answered])
    tied = len(both) - lower - higher - int(neither.sum())
    return Pairing(len(both), lower=lower, tied=tied, higher=higher, neither=int(neither.sum()), ratio=ratio)


def side_by_side(runs: Any, first: str, second: str, columns: list[str]) -> Any:
    """One row per instance that both ran, with `columns` suffixed _a and _b."""
    left = runs.loc[runs["solver"] == first, ["instance", "draw", *columns]]
    right = runs.loc[runs["solver"] == second, ["instance", *columns]]
    return left.merge(right, on="instance", suffixes=("_a", "_b"))


def time_to_cost(trace: Array | None, seconds: float, cost: float, target: float) -> float:
    """When a run first held a point that costs at most `target`; +∞ if its answer does not."""
    if not cost <= target:
        return np.inf
    if trace is None:
        return seconds
    reached = trace[trace[:, 1] <= target, 0]
    return float(min(reached[0], seconds)) if len(reached) else seconds


def distribution(values: Any, most: int = 200) -> tuple[Array, Array]:
    """Points (x, share of values ≤ x). Infinite values count in the total, so the share may end below 1."""
    data = np.sort(np.asarray(values, dtype=float))
    data = data[~np.isnan(data)]
    steps = np.unique(data[np.isfinite(data)])
    if len(steps) > most:
        steps = steps[np.linspace(0, len(steps) - 1, most).round().astype(int)]
    return steps, np.searchsorted(data, steps, side="right") / max(len(data), 1)


def performance_ratios(times: Any) -> Any:
    """Dolan and Moré's ratios, for instances × solvers: each time over the instance's best, +∞ if unsolved."""
    return times.div(times.min(axis=1).replace(np.inf, 1.0), axis=0)


def fitted_exponent(sizes: Any, seconds: Any) -> float:
    """The least-squares b in seconds ∝ size^b."""
    x, y = np.log(np.asarray(sizes, dtype=float)), np.log(np.asarray(seconds, dtype=float))
    known = np.isfinite(y)
    return float(np.polyfit(x[known], y[known], 1)[0]) if len(set(x[known])) > 1 else np.nan
