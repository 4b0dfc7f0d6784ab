"""How gaps, energy and fairness are spread over the networks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wattwait.reports import wording as say
from wattwait.reports.figures.drawing import Axis, Chart, Panel
from wattwait.reports.statistics import distribution
from wattwait.reports.view import GAP_FLOOR, View, or_infinite

SHARE = Axis("share of networks", "share")
_MOST_POINTS = 200


def styles(view: View) -> dict[str, int]:
    return {solver: view.index_of(solver) for solver in view.solvers}


def cumulative(values: Any, solvers: Any, panel: str = "") -> Any:
    """Chart data: each solver's distribution. One with no finite value keeps a row, to stay in the legend."""
    parts = []
    for solver, own in values.groupby(solvers, sort=False):
        x, y = distribution(own)
        facts = {"n": own.notna().sum(), "outage": np.isinf(own).sum() / max(own.notna().sum(), 1)}
        parts.append(
            pd.DataFrame(
                {"panel": panel, "series": solver, "x": x if len(x) else [np.nan], "y": y if len(x) else [0.0], **facts}
            )
        )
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
        label = say.axis_label("gap" if proven else "gap_to_best")
        yield Chart(
            f"gaps-{problem}",
            f"Gaps on {problem}",
            caption,
            data,
            Axis(label, "gap"),
            [Panel("", SHARE)],
            styles(view),
            "steps",
        )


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
        columns = {
            "series": "solver",
            "x": "seconds",
            "y": "gap",
            "low": "gap_to_best",
            "high": "gap",
            "instance": "instance",
        }
        data = pd.DataFrame({"panel": "", **{name: shown[column] for name, column in columns.items()}})
        caption = (
            "Each mark is one run, and lower left is better; a line under a mark reaches down to its gap to the "
            f"best point. It shows {len(shown):,} of {len(runs):,} runs: at most {_MOST_POINTS} per solver, "
            "and none that lacks a gap or a time."
        )
        panels = [Panel("", Axis(say.axis_label("gap"), "gap"))]
        outages = 1 - runs.groupby("solver")["valid"].mean()
        yield Chart(
            f"gap-time-{problem}",
            f"Gap against time on {problem}",
            caption,
            data,
            Axis("time (s)", "log"),
            panels,
            styles(view),
            "points",
            {solver: f"{solver} (outage {say.percent(share)})" for solver, share in outages.items() if share},
        )


def energy_and_fairness(view: View) -> Iterator[Chart]:
    for problem, runs in view.by_problem():
        sample = f"(n = {runs['position'].nunique():,})"
        if runs["valid"].any():
            data = cumulative(or_infinite(runs, "energy_ratio"), runs["solver"])
            caption = (
                f"Left of 1, a solver spends less energy per bit than the best point does, and pays in delay {sample}."
            )
            x = Axis("energy per bit / the best point's", "log")
            yield Chart(
                f"energy-{problem}", f"Energy on {problem}", caption, data, x, [Panel("", SHARE)], styles(view), "steps"
            )
        spread = (runs["most_link_cost"] / runs["least_link_cost"]).where(runs["valid"])
        if spread.max() > 1:
            data = cumulative(spread.fillna(np.inf), runs["solver"])
            caption = (
                "At 1 all links have the same cost (6), so further left is fairer; "
                f"a link that is off, or a run with no valid answer, counts as ∞ {sample}."
            )
            x = Axis("dearest link's cost / cheapest link's", "log" if spread.max() > 3 else "linear")
            yield Chart(
                f"fairness-{problem}",
                f"Fairness on {problem}",
                caption,
                data,
                x,
                [Panel("", SHARE)],
                styles(view),
                "steps",
            )
