"""The figures of episodes with queues: energy against delay, the tail of the delay, and the paper's formula."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattwait.reports.drawing.chart import Axis, Chart, Panel
from wattwait.reports.figures.charts import outage_notes, problem_chart
from wattwait.reports.figures.points import sample_note, with_every_solver
from wattwait.reports.figures.trade_off import RHO_COLUMNS
from wattwait.reports.samples.measures import is_unestimated, measured
from wattwait.reports.samples.problem import Sample
from wattwait.reports.samples.steps import Step, by_step, step_columns
from wattwait.reports.samples.tails import median_tail
from wattwait.reports.samples.variants import Line, tuned_lines
from wattwait.reports.scores import outage_of
from wattwait.reports.statistics import evenly_picked
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import paragraph, part_of
from wattwait.reports.view import View
from wattwait.reports.wording.episodes import FORMULA
from wattwait.reports.wording.options import axis_label, setting_text
from wattwait.reports.wording.steps import pooling, step_text, steps_noun

TRADE_OFF = "trade-off"
TAIL = "delay-tail"
EQUAL = "formula = measured"

_MOST_PANELS = 3
_MOST_MARKS = 200
"""For each solver."""
_LONGEST_OVER_SHORTEST = 10
"""A geometric tail is straight against a linear delay. But if tails differ by more than this, the short ones vanish."""


class _Panels(NamedTuple):
    """The runs of each panel by its title, and a sentence on any steps that have none."""

    runs: dict[str, Any]
    note: str = ""


def _panels_of_steps(view: View, sample: Sample) -> _Panels:
    """Return a panel for each step, or for the first, the middle and the last."""
    steps = by_step(view, sample.runs)
    shown = evenly_picked(steps, _MOST_PANELS)
    note = f"It shows {len(shown)} of the {len(steps):,} {steps_noun(view)}." if len(shown) < len(steps) else ""
    return _Panels({step_text(view, step): step.runs for step in shown}, note)


def rho_column(view: View) -> str | None:
    """Return the column of ρ, if the steps differ in that alone."""
    columns = step_columns(view)
    is_of_rho = len(columns) == 1 and columns[0] in RHO_COLUMNS and view.runs[columns[0]].dtype.kind in "fi"
    return columns[0] if is_of_rho else None


def energy_against_delay(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield a mark for each solver. A line joins the marks of one policy, as its option or ρ is swept."""
    if not (sample.problem.has_queues and sample.runs["valid"].any()):
        return
    # ρ changes neither the network nor the draws, so all its values belong in one panel.
    panels = _Panels({"": sample.runs}) if rho_column(view) else _panels_of_steps(view, sample)
    lines = tuned_lines(view, sample.solvers)
    data = pd.concat(
        [_path(view, line, runs).assign(panel=title) for title, runs in panels.runs.items() for line in lines],
        ignore_index=True,
    )
    shown = pd.concat(panels.runs.values())
    notes = {line.label: _path_notes(shown[shown["solver"].isin(line.values)], data, line) for line in lines}
    caption = paragraph(
        "The measured energy per delivered bit against the measured delay, so lower left is better.",
        "Each is the median over the episodes." if data["n"].max() > 1 else "",
        "A line joins one solver's marks, with their settings where there is room." if data["label"].any() else "",
        "An episode that is not valid counts as ∞, and ∞ has no mark." if data["outage"].any() else "",
        sample_note(data),
        "The table of measured results has the intervals.",
        panels.note,
    )
    yield problem_chart(
        view,
        sample.problem,
        name=TRADE_OFF,
        title="energy against delay",
        caption=caption,
        data=data[["panel", "series", "x", "y", "label", "solver", "n", "outage"]],
        x=Axis(axis_label("delay"), "log"),
        panels=[Panel(title, Axis(axis_label("energy")), title) for title in panels.runs],
        kind="paths",
        shares_y=True,
        styles={line.label: view.index_of(next(iter(line.values))) for line in lines},
        notes=notes,
    )


def _path(view: View, line: Line, runs: Any) -> Any:
    """Return the marks of one line in one panel, by rising option and then by rising ρ."""
    rho = rho_column(view)
    rows = []
    for solver, value in line.values.items():
        own = runs[runs["solver"] == solver]
        steps = [Step((at,), here) for at, here in own.groupby(rho)] if rho else by_step(view, own)
        marks = [_mark(step.runs) for step in steps if not step.runs.empty]
        # A policy that ignores ρ plays the same episodes at each.
        follows_rho = len({(mark["x"], mark["y"]) for mark in marks}) > 1
        for step, mark in zip(steps, marks if follows_rho else marks[:1], strict=False):
            settings = [setting_text(f"solver.{line.option}", value)] if len(line.values) > 1 else []
            if rho and follows_rho:
                settings.append(setting_text(rho, float(step.values[0])))
            rows.append(mark | {"series": line.label, "solver": solver, "label": ", ".join(settings)})
    return pd.DataFrame(rows)


def _mark(runs: Any) -> dict[str, Any]:
    delay = measured(runs, "delay").value
    energy = measured(runs, "energy").value
    return {"x": delay, "y": energy, "n": len(runs), "outage": outage_of(runs)}


def _path_notes(runs: Any, data: Any, line: Line) -> list[str]:
    """Return notes for the legend, so that a setting with too many outages for a mark does not just vanish."""
    marks = data[data["series"] == line.label]
    if marks.empty:
        return []
    missing = int(np.isinf(marks["x"]).sum())
    if missing == len(marks):
        return [*outage_notes(runs), "no mark"]
    return [*outage_notes(runs), *([f"{missing:,} of {len(marks):,} marks missing"] if missing else [])]


def delay_tails(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the share of packets that waited longer than each delay."""
    if not sample.problem.has_queues:
        return
    panels = _panels_of_steps(view, sample)
    parts = []
    for title, runs in panels.runs.items():
        for solver, own in runs.groupby("solver", sort=False):
            delays, shares = median_tail(view, own)
            # A solver with no curve keeps a row, so that it stays in the legend.
            curve = {"x": delays, "y": shares} if len(delays) else {"x": [math.nan], "y": [math.nan]}
            points = pd.DataFrame({"panel": title, "series": solver, **curve})
            parts.append(points.assign(n=len(own), outage=outage_of(own)))
    data = pd.concat(parts, ignore_index=True)
    ends = data.groupby(["panel", "series"])["x"].max().dropna()
    if ends.empty:
        return

    shown = pd.concat(panels.runs.values())
    notes = {solver: outage_notes(own) for solver, own in shown.groupby("solver")}
    for solver, own in data.groupby("series"):
        if own["x"].isna().any():
            notes[solver].append("no curve" if own["x"].isna().all() else "no curve in some panels")
    yield problem_chart(
        view,
        sample.problem,
        name=TAIL,
        title="the tail of the delay",
        caption=paragraph(*_tail_caption(sample, data), panels.note),
        data=data,
        x=Axis("delay d (s/bit)", "log" if ends.max() > _LONGEST_OVER_SHORTEST * ends.min() else "linear"),
        panels=[Panel(title, Axis("P(delay > d)", "log"), title) for title in panels.runs],
        notes=notes,
        shares_y=True,
    )


def _tail_caption(sample: Sample, data: Any) -> Iterator[str]:
    whose = "the packets of the link with the largest mean delay" if sample.problem.of_worst_link else "all packets"
    yield f"The share of {whose} that waited longer than d."
    if data["n"].max() > 1:
        yield f"It is the median over n = {numbers.span(data['n'], numbers.count)} episodes."
    yield "A line ends where too few packets, or too few bursts of them, waited longer, and not at the longest delay."
    if data.loc[data["outage"] < 0.5, "x"].isna().any():
        yield "A solver has no curve if that is so from the first slot on."
    if data["outage"].any():
        yield "An outage counts as if no packet ever left, and an outage of 50% or more leaves no curve."


def formula_against_measured(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield a mark for each valid episode, and the line on which the formula would be right."""
    runs = sample.runs
    drawable = runs[runs["valid"] & runs["formula_delay"].notna()]
    if drawable.empty:
        return
    shown = drawable.sample(frac=1, random_state=0).groupby("solver").head(_MOST_MARKS).sort_index()
    marks = pd.DataFrame(
        {"series": shown["solver"], "x": shown["delay"], "y": shown["formula_delay"], "instance": shown["instance"]}
    )
    ends = [marks[["x", "y"]].min(axis=None), marks[["x", "y"]].max(axis=None)]
    diagonal = pd.DataFrame({"series": EQUAL, "x": ends, "y": ends})
    left_out = (
        f"It shows {part_of(len(shown), len(runs), 'run')}: at most {_MOST_MARKS} for each solver, and none that is "
        "not valid, or in which the formula has an unstable queue."
    )
    caption = paragraph(
        "Each mark is one episode. Above the line, the paper's formula overstates the measured delay.",
        FORMULA,
        left_out if len(shown) < len(runs) else "",
        pooling(view, runs),
    )
    yield problem_chart(
        view,
        sample.problem,
        name="formula",
        title="the paper's formula against the measured delay",
        caption=caption,
        data=pd.concat([with_every_solver(marks, sample), diagonal], ignore_index=True).assign(panel=""),
        x=Axis("measured delay (s/bit)"),
        panels=[Panel("", Axis(axis_label("formula_delay")))],
        kind="points",
        notes={solver: _formula_notes(sample.of(solver)) for solver in sample.solvers},
    )


def _formula_notes(runs: Any) -> list[str]:
    """Return notes for the legend on one solver's episodes that have no mark."""
    infinite = is_unestimated(runs, "formula_delay").mean()
    return [*outage_notes(runs), *([f"formula ∞ in {numbers.percent(infinite)}"] if infinite else [])]
