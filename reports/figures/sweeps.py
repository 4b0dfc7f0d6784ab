"""Results against a swept option."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from wattwait.harness.storage.columns import COLUMNS, PUBLIC_MEASURES
from wattwait.models.objectives.description import Description
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.text import shortened
from wattwait.reports.drawing.chart import BOUND, Axis, Chart, Panel
from wattwait.reports.figures.charts import problem_chart, solver_styles
from wattwait.reports.figures.points import curve_points, sample_note
from wattwait.reports.figures.references import (
    best_series,
    gap_axis,
    gap_column,
    gap_measure,
    proof_clause,
    proof_precision,
    share_measure,
)
from wattwait.reports.samples.problem import Sample
from wattwait.reports.samples.variants import IMPAIRMENTS, without_options
from wattwait.reports.scores import scored
from wattwait.reports.statistics import Statistic
from wattwait.reports.typesetting.prose import capitalised, joined, paragraph
from wattwait.reports.typesetting.units import labelled
from wattwait.reports.view import View
from wattwait.reports.wording.notes import outage_value, reading, timing_note
from wattwait.reports.wording.options import axis_label, option_label
from wattwait.reports.wording.steps import pooling
from wattwait.reports.wording.titles import case_noun, value_name

_AS_VALUES = {"cost": "value", "best_cost": "best_value", "lower_bound": "value_bound"}
"""Where most is best, a reader who asks for a cost wants the value."""
_WITH_BEST_POINT = ("cost", "value", "energy", "delay")
_LONGEST_UNIT = 18
_FARTHEST_BOUND = 0.25
"""A bound that is farther from the best point would squeeze the solvers' curves into one."""


class Plot(NamedTuple):
    """A column that the user has asked to see against a swept option."""

    column: str
    option: str

    def column_for(self, problem: Description) -> str:
        """Return the column to draw on this problem."""
        return _AS_VALUES.get(self.column, self.column) if problem.most_is_best else self.column


class Series(NamedTuple):
    """The curves of a sweep. If it is of a solver's option, all variants of that solver are one curve."""

    of_run: Any
    styles: dict[str, int]


def parse_plots(view: View, requests: Sequence[str]) -> list[Plot]:
    """Return the plots that requests of the form COLUMN:OPTION name."""
    columns = [name for name in PUBLIC_MEASURES if COLUMNS[name].kind != "text"]
    options = [*view.results.swept, "links"]
    plots = []
    for request in requests:
        column, colon, option = request.partition(":")
        if not colon:
            raise InputError(f"{request!r} does not say what to draw. Write COLUMN:OPTION, as in iterations:p_max_dbw.")
        if column not in columns:
            raise unknown("column", column, columns)
        matches = [name for name in options if option in (name, name.partition(".")[2])]
        if len(matches) != 1:
            raise unknown("swept option", option, options)
        plots.append(Plot(column, matches[0]))
    return plots


def sweeps(view: View, whole: Sample) -> Iterator[Chart]:
    """Yield the usual figures of a problem against each swept option."""
    for option in view.swept:
        sample = whole.having(option)
        if sample.runs.empty:
            continue
        if sample.problem.has_queues:
            yield from _columns_against(view, sample, ["cost", gap_column(sample.runs), "energy", "delay"], option)
        else:
            yield _value_against(view, sample, option)
            yield _closeness_against(view, sample, option)


def asked_plot(view: View, whole: Sample, plot: Plot) -> Iterator[Chart]:
    """Yield a plot that the user asked for, if the problem's runs have that column."""
    column = plot.column_for(whole.problem)
    yield from _columns_against(view, whole.having(plot.option), [column], plot.option, stem=plot.column)


def option_stem(option: str) -> str:
    """Return an option as it stands in the name of a file."""
    return re.sub(r"[^A-Za-z0-9_.]", "_", option)


def option_axis(runs: Any, option: str) -> Axis:
    key = option.removeprefix("solver.")
    # Only an agent's `delay` is known to be in rounds.
    if key != option and key in IMPAIRMENTS and runs["is_agent"].all():
        return Axis(f"{key}: {IMPAIRMENTS[key].meaning}")
    return Axis(option_label(runs, option))


def value_axis(sample: Sample) -> Axis:
    """Return the axis of the mean or the median value."""
    problem = sample.problem
    label = labelled(f"{sample.statistic} {value_name(problem)}", shortened(problem.unit, _LONGEST_UNIT))
    return Axis(label, "linear" if problem.most_is_best or sample.is_signed else "auto")


def series_along(view: View, runs: Any, option: str) -> Series:
    """Return the curve that each run belongs to, in a figure against this option."""
    styles = solver_styles(view)
    if not option.startswith("solver."):
        return Series(runs["solver"], styles)
    shared_labels = {solver: without_options(solver, option.removeprefix("solver.")) for solver in styles}
    of_run = runs["solver"].map(shared_labels)
    first_variants = runs["solver"].groupby(of_run).first()
    return Series(of_run, {label: styles[solver] for label, solver in first_variants.items()})


def marks_note(view: View, runs: Any, option: str, data: Any) -> str:
    """Return what each mark rests on."""
    seeds_by_mark = {frozenset(own["drawn_from"]) for _, own in runs.groupby([option, "solver"])}
    seeds = "All use the same seeds."
    if len(seeds_by_mark) > 1:
        seeds = f"They do not all use the same seeds, as some {case_noun(view)}s are infeasible or pending."
    return paragraph(sample_note(data), seeds, pooling(view, runs, apart=option, subject="Each"))


def _columns_against(
    view: View, sample: Sample, wanted: list[str], option: str, stem: str = "sweep"
) -> Iterator[Chart]:
    """Yield a figure with a panel of medians for each of these columns that has any value."""
    runs = sample.runs
    columns = [column for column in wanted if runs[column].notna().any()]
    if not columns:
        return
    series = series_along(view, runs, option)
    best_points = sample.cases.assign(valid=True, solver=best_series(runs))
    parts = []
    for column in columns:
        parts.append(curve_points(runs, option, scored(runs, column), column, series.of_run))
        if column in _WITH_BEST_POINT and not option.startswith("solver."):
            parts.append(curve_points(best_points, option, best_points[f"best_{column}"], column))
    data = pd.concat(parts, ignore_index=True)

    axes = {column: _y_axis(view, sample, column) for column in columns}
    names = joined(column.replace("_", " ") for column in columns)
    yield problem_chart(
        view,
        sample.problem,
        name=f"{stem}-{option_stem(option)}",
        title=f"{names} against {option_label(runs, option)}",
        caption=paragraph(*_columns_caption(view, sample, columns, marks_note(view, runs, option, data))),
        data=data,
        x=option_axis(runs, option),
        panels=[Panel(column, y, precision=proof_precision(view, runs, y)) for column, y in axes.items()],
        styles=series.styles,
    )


def _y_axis(view: View, sample: Sample, column: str) -> Axis:
    if column == gap_column(sample.runs):
        return gap_axis(view, sample.runs)
    label = axis_label(column, sample.problem)
    if column.startswith("gap"):
        return Axis(label, "gap")
    return Axis(label, "linear" if sample.is_signed else "auto")


def _columns_caption(view: View, sample: Sample, columns: list[str], on_marks: str) -> Iterator[str]:
    yield "Medians with 95% intervals."
    if sample.problem.most_is_best and "value" in columns:
        yield "A run with no valid answer counts as 0."
    else:
        yield "A run with no valid answer counts as ∞, and a median of ∞ is left out."
    yield on_marks
    if any(COLUMNS[column].unit == "s" for column in columns):
        yield timing_note(view, sample.runs)
    if not sample.is_proven and any(column.startswith("gap") for column in columns):
        known = proof_clause(view, sample.runs)
        yield f"{known}: the true gap is at least that to the best known point, and at most the proven gap."


def _value_against(view: View, sample: Sample, option: str) -> Chart:
    """Return the figure that the field publishes: the mean or median value, with that of the optimum."""
    runs = sample.runs
    problem = sample.problem
    series = series_along(view, runs, option)
    slack_by_step = sample.cases["bound_gap"].groupby(sample.cases[option]).agg(sample.statistic)
    is_bound_far = bool((slack_by_step > _FARTHEST_BOUND).any())
    references = {best_series(runs): "best_value"}
    if sample.has_two_ends and not is_bound_far:
        references[BOUND] = "value_bound"

    parts = [curve_points(runs, option, runs["counted_value"], "value", series.of_run, sample.solver_statistic)]
    if not option.startswith("solver."):
        parts += [points for name, column in references.items() for points in _reference(sample, option, name, column)]
    data = pd.concat(parts, ignore_index=True)

    caption = paragraph(
        f"{capitalised(sample.statistic)}s with 95% intervals ({reading(problem)}).",
        f"A run with no valid answer counts as {outage_value(problem)}.",
        "" if problem.most_is_best else "A median of ∞ is left out.",
        marks_note(view, runs, option, data),
        "" if sample.is_proven else f"{proof_clause(view, runs)}, and may differ from the best known point.",
        "The proven bound is too loose to draw." if is_bound_far else "",
    )
    return problem_chart(
        view,
        problem,
        name=f"sweep-{option_stem(option)}",
        title=f"{sample.statistic} value against {option_label(runs, option)}",
        caption=caption,
        data=data,
        x=option_axis(runs, option),
        panels=[Panel("value", value_axis(sample))],
        styles=series.styles,
    )


def _reference(sample: Sample, option: str, name: str, column: str) -> Iterator[Any]:
    """Yield the points of the best known value or the bound, at the steps where every network has one."""
    cases = sample.cases.assign(valid=True, solver=name)
    # A mean over only the networks that have one would not compare with the solvers' means.
    is_whole = cases[column].notna().groupby(cases[option]).transform("all")
    if is_whole.any():
        yield curve_points(cases, option, cases[column].where(is_whole), "value", statistic=sample.statistic)


def _closeness_against(view: View, sample: Sample, option: str) -> Chart:
    """Return the mean share or the median gap, with a panel for each end of a range."""
    runs = sample.runs
    series = series_along(view, runs, option)
    statistic: Statistic
    if sample.problem.most_is_best:
        name = "share"
        statistic = "share"
        measure = share_measure(view, sample, panel=name)
        y = Axis(f"mean share\n{measure.label.removeprefix('share ')}", "tight")
        opening = "Means with 95% intervals."
    else:
        name = "gap"
        statistic = "median"
        measure = gap_measure(view, sample, panel=name)
        y = Axis(measure.label, "gap")
        opening = "Medians with 95% intervals. A run with no such gap counts as ∞, and a median of ∞ is left out."

    parts = [curve_points(runs, option, runs[end.column], end.panel, series.of_run, statistic) for end in measure.ends]
    data = pd.concat(parts, ignore_index=True)
    if sample.problem.most_is_best:
        data[["y", "low", "high"]] *= 100
    return problem_chart(
        view,
        sample.problem,
        name=f"sweep-{name}-{option_stem(option)}",
        title=f"{name} against {option_label(runs, option)}",
        caption=paragraph(opening, measure.meaning, marks_note(view, runs, option, data)),
        data=data,
        x=option_axis(runs, option),
        panels=[Panel(end.panel, y, end.title, proof_precision(view, runs, y)) for end in measure.ends],
        styles=series.styles,
    )
