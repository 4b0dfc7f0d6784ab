"""How long the solvers take: against their gaps, and against the size of the network."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import relative_gap
from wattwait.models.status import Status
from wattwait.reports.drawing.chart import Axis, Chart, Panel
from wattwait.reports.figures.charts import SECONDS, problem_chart
from wattwait.reports.figures.points import curve_points, sample_note, with_every_solver
from wattwait.reports.figures.references import gap_axis, gap_column, gap_note, proof_precision
from wattwait.reports.samples.problem import Sample
from wattwait.reports.samples.traces import timed
from wattwait.reports.scores import outage_of
from wattwait.reports.statistics import FEWEST_SIZES, LEAST_SIZE_FACTOR, TIME_SHIFT, fitted_exponent
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import paragraph, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.notes import timing_note
from wattwait.reports.wording.steps import pooling_by_size

_MOST_MARKS = 200
"""For each solver."""


def gap_against_time(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield a mark for each run."""
    runs = sample.runs
    column = gap_column(runs)
    drawable = runs[runs[column].notna() & (runs["seconds"] > 0)]
    if drawable.empty:
        return
    shown = drawable.sample(frac=1, random_state=0).groupby("solver").head(_MOST_MARKS).sort_index()
    marks = {
        "panel": "",
        "series": shown["solver"],
        "x": shown["seconds"],
        "y": shown[column],
        "low": shown["gap_to_best"],
        "high": shown["gap"].fillna(shown[column]),
        "instance": shown["instance"],
    }
    y = gap_axis(view, runs)
    yield problem_chart(
        view,
        sample.problem,
        name="gap-time",
        title="each run's gap against its time",
        caption=paragraph(*_marks_caption(view, sample, shown)),
        data=with_every_solver(pd.DataFrame(marks), sample),
        x=SECONDS,
        panels=[Panel("", y, precision=proof_precision(view, runs, y))],
        kind="points",
        notes={solver: _unseen_runs(sample.of(solver)) for solver in sample.solvers},
    )


def _marks_caption(view: View, sample: Sample, shown: Any) -> Iterator[str]:
    yield "Each mark is one run, and lower left is better."
    if sample.is_proven:
        yield "A line under a mark reaches down to its gap to the best known point."
    elif shown["gap"].notna().any():
        yield "A line over a mark reaches up to its gap to the proven bound."
    if len(shown) < len(sample.runs):
        yield (
            f"It shows {part_of(len(shown), len(sample.runs), 'run')}: at most {_MOST_MARKS} for each solver, and none "
            "that lacks a gap or a time."
        )
    yield gap_note(view, sample)
    yield timing_note(view, sample.runs)


def _unseen_runs(runs: Any) -> list[str]:
    """Return notes for a legend on the runs that have no gap, and so no mark."""
    shares = {"outage": outage_of(runs), "value 0 in": runs["is_zero"].mean()}
    return [f"{what} {numbers.percent(share)}" for what, share in shares.items() if share]


def convergence(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the gap over time, on one network of median difficulty."""
    column = gap_column(sample.runs)
    with_gaps = sample.runs[sample.runs[column].notna() & (sample.runs["best_cost"] != 0)]
    if with_gaps.empty:
        return
    runs = _on_a_typical_network(with_gaps, column)
    parts = []
    for run, trace in zip(runs.itertuples(), view.results.arrays("trace", runs["run_id"]), strict=True):
        if trace is not None:
            best_costs = np.minimum.accumulate(trace[:, 1])
            gaps = relative_gap(best_costs, run.lower_bound if sample.is_proven else run.best_cost)
            parts.append(pd.DataFrame({"panel": "", "series": run.solver, "x": trace[:, 0], "y": gaps}))
    if not parts:
        return
    which = "one network of median difficulty:" if len(sample.cases) > 1 else "the network"
    caption = paragraph(
        f"The gap of each solver's best feasible point so far, on {which} {runs['instance'].iloc[0]}.",
        gap_note(view, sample),
        timing_note(view, runs),
    )
    data = pd.concat(parts, ignore_index=True).query("x > 0")
    undrawn = [solver for solver in sample.solvers if solver not in set(data["series"])]
    notes = {solver: ["no record" if solver in set(runs["solver"]) else "no gap here"] for solver in undrawn}
    y = gap_axis(view, sample.runs)
    yield problem_chart(
        view,
        sample.problem,
        name="convergence",
        title="convergence on one network",
        caption=caption,
        data=with_every_solver(data, sample),
        x=SECONDS,
        panels=[Panel("", y, precision=proof_precision(view, runs, y))],
        notes=notes,
    )


def _on_a_typical_network(runs: Any, column: str) -> Any:
    """Return the runs on the network whose largest gap is the median, among those that have the most runs."""
    networks = runs.groupby("position")[column].agg(["size", "max"])
    fullest = networks[networks["size"] == networks["size"].max()].sort_values("max", kind="stable")
    return runs[runs["position"] == fullest.index[len(fullest) // 2]]


def scaling(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the median time against the number of links."""
    runs = timed(sample.runs)
    if runs["links"].nunique() < 2:
        return
    # A run that ran out of time or memory would have taken longer. Any other with a valid answer took what it took.
    is_complete = runs["valid"] & ~runs["status"].isin([Status.TIME_LIMIT, Status.MEMORY_LIMIT])
    data = curve_points(runs, "links", runs["seconds"].where(is_complete, np.inf), panel="")
    exponents = {solver: fitted_exponent(own["x"], own["y"]) for solver, own in data.groupby("series")}
    notes = {
        solver: _scaling_notes(runs[runs["solver"] == solver], own, exponents[solver])
        for solver, own in data.groupby("series")
    }
    caption = paragraph(
        "Median times with 95% intervals. A run with no valid answer, or that ran out of time or memory, counts as ∞.",
        f"The legend gives the exponent of K that fits a solver's times from {numbers.duration(TIME_SHIFT)} up, if "
        f"those cover at least {FEWEST_SIZES} sizes over a factor of {LEAST_SIZE_FACTOR}.",
        sample_note(data),
        pooling_by_size(view, runs, subject="Each mark"),
        timing_note(view, sample.runs),
    )
    yield problem_chart(
        view,
        sample.problem,
        name="scaling",
        title="time against size",
        caption=caption,
        data=data.assign(exponent=data["series"].map(exponents)),
        x=Axis("links K", "log"),
        panels=[Panel("", SECONDS)],
        notes=notes,
    )


def _scaling_notes(runs: Any, points: Any, exponent: float) -> list[str]:
    """Return notes for the legend of one solver's times."""
    notes = [] if math.isnan(exponent) else [f"exponent {exponent:.2f}"]
    at_their_limit = (runs["status"] == Status.ITERATION_LIMIT).mean()
    if at_their_limit:
        notes.append(f"{numbers.percent(at_their_limit)} at the iteration limit")
    if not np.isfinite(points["y"]).any():
        notes.append("no median")
    return notes
