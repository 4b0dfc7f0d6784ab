"""How gaps, energy and fairness are spread over the networks."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wattwait.models.objectives.registry import PAPERS_PROBLEMS
from wattwait.reports import wording as say
from wattwait.reports.figures.drawing import Axis, Chart, Panel
from wattwait.reports.statistics import distribution
from wattwait.reports.view import GAP_FLOOR, View, or_infinite

SHARE = Axis("share of networks", "share")
GAP, SECONDS = Axis(say.axis_label("gap"), "gap"), Axis(say.axis_label("seconds"), "log")
_MOST_POINTS = 200


def styles(view: View) -> dict[str, int]:
    return {solver: view.index_of(solver) for solver in view.solvers}


def chart_maker(view: View, problem: str) -> Callable[..., Chart]:
    """For charts of the solvers on one problem. `y` is an axis, or several panels."""

    def chart(name: str, title: str, caption: str, data: Any, x: Axis, y: Axis | list[Panel], **more: Any) -> Chart:
        panels, more = [Panel("", y)] if isinstance(y, Axis) else y, {"styles": styles(view)} | more
        return Chart(f"{name}-{problem}", f"{title} on {problem}", caption, data, x, panels, **more)

    return chart


def cumulative(values: Any, solvers: Any, panel: str = "") -> Any:
    """Chart data: each solver's distribution. One with no finite value keeps a row, to stay in the legend."""
    parts = []
    for solver, own in values.groupby(solvers, sort=False):
        x, y = distribution(own)
        facts = {"n": own.notna().sum(), "outage": np.isinf(own).sum() / max(own.notna().sum(), 1)}
        x, y = (x, y) if len(x) else (np.array([np.nan]), np.zeros(1))
        parts.append(pd.DataFrame({"panel": panel, "series": solver, "x": x, "y": y, **facts}))
    return pd.concat(parts, ignore_index=True)


def gap_distributions(view: View) -> Iterator[Chart]:
    for problem, runs in view.by_problem():
        if not runs["valid"].any():
            continue
        proven = runs["gap"].notna().any()
        data = cumulative(runs["most_gap" if proven else "least_gap"].clip(lower=GAP_FLOOR), runs["solver"])
        caption = (
            "Further left and higher is better; a curve that ends below 100% has runs with no "
            f"{'proven gap' if proven else 'valid answer'}, and the grey strip is below the proof's precision (n = "
            f"{runs['position'].nunique():,})."
        )
        if proven and (runs["most_gap"] > 1.05 * runs["least_gap"] + 1e-8).any():
            data = _with_best_case(data, runs)
            caption += (
                " Where the bound is loose, the true curve lies in the band, "
                "which reaches to the gap to the best point."
            )
        x = GAP if proven else Axis(say.axis_label("gap_to_best"), "gap")
        yield chart_maker(view, problem)("gaps", "Gaps", caption, data, x, SHARE, kind="steps")


def _with_best_case(data: Any, runs: Any) -> Any:
    parts = []
    for solver, own in runs.groupby("solver", sort=False):
        most, least = (np.sort(own[column].clip(lower=GAP_FLOOR)) for column in ("most_gap", "least_gap"))
        x = np.union1d(distribution(most)[0], distribution(least)[0])
        low, high = (np.searchsorted(values, x, side="right") / len(own) for values in (most, least))
        first = data[data["series"] == solver].iloc[[0]]
        parts.append(first.iloc[[0] * len(x)].assign(x=x, y=low, low=low, high=high) if len(x) else first)
    return pd.concat(parts, ignore_index=True)


def gap_against_time(view: View) -> Iterator[Chart]:
    for problem, runs in view.by_problem():
        shown = runs[runs["gap"].notna() & (runs["seconds"] > 0)]
        if shown.empty:
            continue
        shown = shown.sample(frac=1, random_state=0).groupby("solver").head(_MOST_POINTS).sort_index()
        data = pd.DataFrame({"panel": "", "series": shown["solver"], "x": shown["seconds"], "y": shown["gap"]})
        data = data.assign(low=shown["gap_to_best"], high=shown["gap"], instance=shown["instance"])
        caption = (
            "Each mark is one run, and lower left is better; a line under a mark reaches down to its gap to the "
            f"best point. It shows {len(shown):,} of {len(runs):,} runs: at most {_MOST_POINTS} per solver, "
            "and none that lacks a gap or a time."
        )
        outages, chart = 1 - runs.groupby("solver")["valid"].mean(), chart_maker(view, problem)
        legend = {solver: f"{solver} (outage {say.percent(share)})" for solver, share in outages.items() if share}
        yield chart("gap-time", "Gap against time", caption, data, SECONDS, GAP, kind="points", legend=legend)


def energy_and_fairness(view: View) -> Iterator[Chart]:
    for problem, runs in view.by_problem():
        sample, chart = f"(n = {runs['position'].nunique():,})", chart_maker(view, problem)
        if runs["valid"].any():
            data = cumulative(or_infinite(runs, "energy_ratio"), runs["solver"])
            price = ", and pays in delay" * (problem in PAPERS_PROBLEMS)
            caption = f"Left of 1, a solver spends less energy per bit than the best point does{price} {sample}."
            x = Axis("energy per bit / the best point's", "log")
            yield chart("energy", "Energy", caption, data, x, SHARE, kind="steps")
        spread = (runs["most_link_cost"] / runs["least_link_cost"]).where(runs["valid"])
        if spread.max() > 1:
            data = cumulative(spread.fillna(np.inf), runs["solver"])
            caption = (
                "At 1 all links have the same cost (6), so further left is fairer; "
                f"a link that is off, or a run with no valid answer, counts as ∞ {sample}."
            )
            x = Axis("dearest link's cost / cheapest link's", "log" if spread.max() > 3 else "linear")
            yield chart("fairness", "Fairness", caption, data, x, SHARE, kind="steps")
