"""What episodes measured, and how near they came to the bound, against a swept option."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.storage.columns import COLUMNS
from wattwait.reports.drawing.chart import BOUND, Axis, Chart, Panel
from wattwait.reports.figures.charts import outage_notes, problem_chart
from wattwait.reports.figures.points import POINT_COLUMNS, by_value
from wattwait.reports.figures.sweeps import Plot, marks_note, option_axis, option_stem, series_along, value_axis
from wattwait.reports.samples.measures import TAILS, closeness, is_unestimated, measured
from wattwait.reports.samples.problem import Sample
from wattwait.reports.samples.steps import by_step, pooled_columns
from wattwait.reports.scores import outage_of
from wattwait.reports.statistics import Estimate, Statistic, evenly_picked
from wattwait.reports.typesetting.prose import capitalised, joined, paragraph
from wattwait.reports.view import View
from wattwait.reports.wording.closeness import episode_closeness, measure, reference
from wattwait.reports.wording.notes import intervals_note, outage_value, timing_note
from wattwait.reports.wording.options import axis_label, option_label
from wattwait.reports.wording.steps import step_text

_MOST_FIGURES = 3
_OF_QUEUES = ["cost", "energy", "delay", "delay_p99"]
_GAPS = {"gap": "gap to the bound", "gap_to_best": "gap to the best run"}


class _Curves(NamedTuple):
    """The episodes of one figure against an option. They agree in all else that is swept over networks."""

    sample: Sample
    option: str
    suffix: str = ""
    """It tells the figure's name from those at the other steps."""
    where: str = ""
    """The end of its title, which names the step."""
    note: str = ""


def episode_sweeps(view: View, whole: Sample) -> Iterator[Chart]:
    """Yield the measures against each swept option, and the gap or the share."""
    columns = _OF_QUEUES if whole.problem.has_queues else ["value"]
    for option in view.swept:
        for curves in _apart(view, whole.having(option), option):
            if curves.sample.runs["valid"].any():
                yield from _measures_against(view, curves, columns)
                yield _closeness_against(view, curves, whole)


def asked_episode_plot(view: View, whole: Sample, plot: Plot) -> Iterator[Chart]:
    """Yield a plot that the user asked for, if the problem's episodes have that column."""
    for curves in _apart(view, whole.having(plot.option), plot.option):
        yield from _measures_against(view, curves, [plot.column_for(whole.problem)], stem=plot.column)


def _apart(view: View, sample: Sample, option: str) -> Iterator[_Curves]:
    """Yield the episodes at the first, the middle and the last step of the other sweeps.

    A median over unlike episodes, such as those with fading and those without, would describe none of them.
    """
    others = [column for column in pooled_columns(view, sample.runs) if column != option]
    if not others:
        yield _Curves(sample, option)
        return
    groups = sample.runs.sort_values("position", kind="stable").groupby(others, sort=False, dropna=False)
    steps = [runs.sort_index() for _, runs in groups]
    shown = evenly_picked(list(enumerate(steps, start=1)), _MOST_FIGURES)
    note = f"There are such figures for {len(shown)} of {len(steps):,} settings." if len(shown) < len(steps) else ""
    for number, runs in shown:
        where = step_text(view, by_step(view, runs)[0], others)
        yield _Curves(Sample(sample.problem, runs), option, f"-at-{number}", f", with {where}", note)


def closeness_name(sample: Sample, option: str) -> str:
    """Return the name of the figure of the gap or the share against an option, without the problem's."""
    return f"sweep-{measure(sample)}-{option_stem(option)}"


def _points(runs: Any, option: str, panel: str, series: Any, summarise: Callable[[Any], Estimate]) -> Any:
    """Return the points of one panel. `summarise` turns the episodes of one series at one x into its y."""
    rows = []
    for name, own in runs.groupby(series, sort=False):
        for x, here in by_value(own, option):
            found = summarise(here)
            rows.append((panel, name, x, found.value, found.low, found.high, len(here), outage_of(here)))
    return pd.DataFrame(rows, columns=POINT_COLUMNS)


def _bound_points(sample: Sample, option: str, panel: str) -> Any:
    """Return the points of the bound. They have no bars, since it is there to be compared with on the same draws."""
    rows = [
        (panel, BOUND, x, cases["value_bound"].agg(sample.statistic), np.nan, np.nan, len(cases), 0.0)
        for x, cases in by_value(sample.runs.drop_duplicates(["position", option]), option)
    ]
    return pd.DataFrame(rows, columns=POINT_COLUMNS)


def _measures_against(view: View, curves: _Curves, wanted: list[str], stem: str = "sweep") -> Iterator[Chart]:
    """Yield a figure with a panel for each of these columns that has any point to draw."""
    sample = curves.sample
    option = curves.option
    runs = sample.runs
    series = series_along(view, runs, option)
    parts = []
    panels = []
    for column in wanted:
        is_value = column == "value" or (column == "cost" and sample.problem.has_queues)
        summarise = partial(measured, column=column, statistic=_statistic(sample, column))
        points = _points(runs, option, column, series.of_run, summarise)
        if not np.isfinite(points["y"].astype(float)).any():
            continue
        parts.append(points)
        panels.append(Panel(column, _y_axis(sample, column)))
        if is_value and sample.is_bounded:
            parts.append(_bound_points(sample, option, column))
    if not panels:
        return

    data = pd.concat(parts, ignore_index=True)
    columns = [panel.name for panel in panels]
    names = joined(_GAPS.get(column) or COLUMNS[column].label or column.replace("_", " ") for column in columns)
    yield problem_chart(
        view,
        sample.problem,
        name=f"{stem}-{option_stem(option)}{curves.suffix}",
        title=f"{names} against {option_label(runs, option)}{curves.where}",
        caption=paragraph(*_measures_caption(view, sample, columns, option, data), curves.note),
        data=data,
        x=option_axis(runs, option),
        panels=panels,
        styles=series.styles,
        notes={name: outage_notes(own) for name, own in runs.groupby(series.of_run)},
    )


def _statistic(sample: Sample, column: str) -> Statistic:
    """Return the statistic that the tables have for this column."""
    if column == "value":
        return sample.solver_statistic
    return sample.statistic if column == "throughput" else "median"


def _y_axis(sample: Sample, column: str) -> Axis:
    if column in _GAPS:
        return Axis(_GAPS[column], "gap", PROVEN)
    if column == "value" and not sample.problem.has_queues:
        return value_axis(sample)
    return Axis(axis_label(column, sample.problem), "linear" if sample.is_signed else "auto")


def _measures_caption(view: View, sample: Sample, columns: list[str], option: str, data: Any) -> Iterator[str]:
    runs = sample.runs
    is_median = _statistic(sample, columns[0]) == "median"
    if data["n"].max() > 1:
        yield f"{'Medians' if is_median else 'Means'} over episodes."
    if data["n"].max() > 1 or data["low"].notna().any():
        yield intervals_note(data["n"], runs, "Bars")
    if not runs["valid"].all() and not all(COLUMNS[column].of_outage for column in columns):
        worst = outage_value(sample.problem) if columns == ["value"] else "∞"
        yield f"An episode that is not valid counts as {worst}{', and ∞ has no mark' if worst == '∞' else ''}."
    if any(is_unestimated(runs, column).any() for column in columns if column in TAILS):
        yield "A percentile has no mark where any episode is too short to estimate it."
    if BOUND in set(data["series"]):
        yield "No policy can beat the bound, and there may be none that reaches it."
    yield marks_note(view, runs, option, data)
    if any(COLUMNS[column].unit == "s" for column in columns):
        yield timing_note(view, runs)


def _closeness_against(view: View, curves: _Curves, whole: Sample) -> Chart:
    """Return the mean share or the median gap. It is against what the tables of the `whole` sample go by."""
    sample = curves.sample
    option = curves.option
    runs = sample.runs
    series = series_along(view, runs, option)
    name = f"{measure(whole)} {reference(whole)}"
    is_share = sample.problem.most_is_best
    data = _points(runs, option, measure(whole), series.of_run, partial(closeness, whole))
    if is_share:
        data[["y", "low", "high"]] *= 100

    has_several = data["n"].max() > 1
    caption = paragraph(
        f"{capitalised(sample.statistic)}s over episodes." if has_several else "",
        intervals_note(data["n"][data["n"] > 1], runs, "Bars") if has_several else "",
        episode_closeness(whole),
        "" if runs["valid"].all() else f"An episode that is not valid counts as {outage_value(sample.problem)}.",
        marks_note(view, runs, option, data),
        curves.note,
    )
    return problem_chart(
        view,
        sample.problem,
        name=closeness_name(whole, option) + curves.suffix,
        title=f"{name} against {option_label(runs, option)}{curves.where}",
        caption=caption,
        data=data,
        x=option_axis(runs, option),
        panels=[Panel(measure(whole), Axis(f"{name} (%)", "tight") if is_share else Axis(name, "gap", PROVEN))],
        styles=series.styles,
        notes={name: outage_notes(own) for name, own in runs.groupby(series.of_run)},
    )
