"""How good each run's start already was, and which solvers share theirs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import relative_gap
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.objectives.registry import OBJECTIVES
from wattwait.models.objectives.relevance import BUDGET_KEYS
from wattwait.models.support.memo import remembered
from wattwait.reports import wording as say
from wattwait.reports.view import View

BARELY = 1e-3
"""A run has barely moved if its cost is within this share of its start's."""


@remembered
def with_starts(view: View) -> Any:
    """`view.counted`, with each start scored as `with_scores` scores an answer. NaN where no start is known."""
    runs = view.counted
    cost = _valid_start_cost(view, runs)
    is_known, best, bound = cost.notna(), runs["best_cost"], runs["lower_bound"]
    is_usable = np.isfinite(cost)

    def scored(values: Any, outage: float) -> Any:
        return values.where(is_usable & np.isfinite(values), outage).where(is_known)

    return runs.assign(
        start_least_gap=scored(relative_gap(cost, best).mask(cost <= best, 0.0), np.inf),
        start_most_gap=scored(relative_gap(cost, bound).clip(lower=0), np.inf),
        start_least_share=scored((bound / cost).clip(upper=1), 0.0),
        start_most_share=scored((best / cost).clip(upper=1), 0.0),
        barely_moved=is_usable & ((runs["valid_cost"] - cost).abs() <= BARELY * cost.abs()),
    )


def _valid_start_cost(view: View, runs: Any) -> Any:
    """+∞ for a start that is no valid answer. One that misses a constraint has a cost, which may beat the optimum."""
    has_start = runs["start"].notna()
    cost = runs["start_cost"].astype(float).fillna(np.inf).where(has_start)
    is_constrained = ~runs["problem"].isin(list(OBJECTIVES)) | view.uses(*TARGET_KEYS, *BUDGET_KEYS)
    doubtful = runs[np.isfinite(cost) & is_constrained]
    # A trace begins with the start, and has +∞ for a point that is not valid.
    traces = view.results.arrays("trace", doubtful["run_id"])
    traced = pd.Series([np.nan if trace is None else trace[0, 1] for trace in traces], doubtful.index, float)
    # With no trace, it is known to be valid only if it is the answer.
    cost[doubtful.index] = traced.fillna(doubtful["start_cost"].where(doubtful["unmoved"]))
    return cost


def by_start(runs: Any) -> list[list[str]]:
    """Of one problem: the solvers that have a start, in groups that began at the same points on every network."""
    groups: dict[tuple[Any, ...], list[str]] = {}
    for solver, own in runs[runs["start"].notna()].groupby("solver", sort=False):
        began = zip(own["position"], own["start"], own["start_cost"].fillna(np.inf), strict=True)
        groups.setdefault(tuple(began), []).append(solver)
    return list(groups.values())


def start_names(runs: Any) -> str:
    """The usual one first. A start that is not feasible is replaced, so a solver may have several."""
    return (
        " or ".join(runs["start"].dropna().value_counts(sort=False).sort_values(ascending=False, kind="stable").index)
        or say.NONE
    )


def swept_start(view: View, solver: str) -> str | None:
    """Its start, if that is one of several from which the study runs it."""
    start = view.entry_of(solver)["columns"].get("solver.start")
    return None if start is None else str(start)


def across_starts(view: View, solvers: Iterable[str]) -> dict[str, list[str]]:
    """The variants that differ only in a swept start, under the label that they share. Any other stands alone."""
    groups: dict[str, list[str]] = {}
    for solver in solvers:
        shared = say.without_options(solver, "start") if swept_start(view, solver) else solver
        groups.setdefault(solver if shared in view.solvers else shared, []).append(solver)
    return {name if group[1:] else group[0]: group for name, group in groups.items()}
