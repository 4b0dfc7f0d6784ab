"""The tables of episodes: how near each solver came to the bound, and what was measured."""

import math
from collections.abc import Iterator
from typing import Any

from wattwait.harness.judging.phrases import throughput_unit
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.samples.measures import TAILS, closeness, is_unestimated, measured
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.scores import outage_of
from wattwait.reports.statistics import time_estimate
from wattwait.reports.tables.rows import by_step_and_solver
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.cells import Amount, Count, Gap, Row, Share, table_of
from wattwait.reports.typesetting.prose import paragraph
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View
from wattwait.reports.wording import notes
from wattwait.reports.wording.closeness import episode_closeness
from wattwait.reports.wording.episodes import FORMULA, delay_meaning
from wattwait.reports.wording.exhibits import exhibit_name, exhibit_title
from wattwait.reports.wording.steps import step_headings

_VALUE_DIGITS = 4

_OF_QUEUES = {
    "delay": ("delay", "s/bit"),
    "formula_delay": ("formula", "s/bit"),
    "delay_p99": ("99% delay", "s/bit"),
    "delay_p999": ("99.9% delay", "s/bit"),
    "energy": ("energy", "J/bit"),
}
"""The heading and the unit of each measure that only queues have."""


def measured_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table of each problem. If the episodes are too few for an interval over them, each has its own row."""
    for sample in samples_of(view):
        groups = list(by_step_and_solver(view, sample.runs))
        lists_each = all(own["draw"].nunique() < FEWEST_DRAWS for _, own in groups)
        if lists_each:
            rows = [row for names, own in groups for row in _of_each_episode(sample, names, own)]
            text_columns = list(rows[0]).index("status") + 1
        else:
            rows = [names | _counts(own) | _measures(sample, own) for names, own in groups]
            text_columns = len(step_headings(view)) + 1
        title = exhibit_title(view, sample.problem, "measured results")
        caption = paragraph(*_measured_caption(sample, lists_each=lists_each))
        yield table_of(exhibit_name("measured", sample.problem), title, caption, rows, text_columns=text_columns)


def _counts(runs: Any) -> Row:
    return {"n": Count(len(runs)), "outage": Share(outage_of(runs))}


def _of_each_episode(sample: Sample, names: Row, runs: Any) -> Iterator[Row]:
    """Yield a row for each of one solver's episodes at one step."""
    for index, run in runs.iterrows():
        measures = _measures(sample, runs.loc[[index]])
        if not run["valid"]:
            # A value that was bought by missing a target would look like the best.
            hidden = [heading for heading in measures if heading != "throughput" or math.isnan(run["throughput"])]
            measures |= dict.fromkeys(hidden, numbers.NONE)
        yield names | _which_episode(sample, run) | {"status": run["status"]} | measures


def _which_episode(sample: Sample, run: Any) -> Row:
    """Return the cell that tells a step's episodes apart, or none if there is only one."""
    runs = sample.runs
    if runs["drawn_from"].nunique() == 1:
        return {}
    seeds_tell = runs["seed"].notna().all() and runs["seed"].nunique() == runs["drawn_from"].nunique()
    return {"seed": str(run["seed"])} if seeds_tell else {"episode": run["origin"]}


def _measures(sample: Sample, runs: Any) -> Row:
    problem = sample.problem
    if problem.has_queues:
        row: Row = {heading: Amount(measured(runs, column), unit) for column, (heading, unit) in _OF_QUEUES.items()}
    else:
        row = {"value": _value(sample, runs)}
    row["throughput"] = Amount(measured(runs, "throughput", sample.statistic), throughput_unit(problem))
    return row


def _value(sample: Sample, runs: Any) -> Amount:
    return Amount(measured(runs, "value", sample.solver_statistic), sample.problem.unit, _VALUE_DIGITS)


def _measured_caption(sample: Sample, *, lists_each: bool) -> Iterator[str]:
    problem = sample.problem
    runs = sample.runs
    if lists_each:
        yield "Each row is one episode. Brackets are 95% intervals within it, and are missing where it is too short."
    else:
        yield f"Each number is the {sample.statistic} over n episodes, and brackets are 95% intervals over them."
    if not runs["valid"].all() and lists_each:
        yield "An episode that is not valid shows only its throughput, if it was played to its end."
    elif not runs["valid"].all():
        yield f"An outage is an episode that is not valid, and counts as {notes.outage_value(problem)}."
        yield "Its throughput counts as measured, or as 0 if it ended early."
    if not problem.has_queues:
        yield "The value is a mean over the slots, and so is the throughput, which is the unweighted sum of the rates."
        return
    yield delay_meaning(problem)
    yield FORMULA
    if is_unestimated(runs, "formula_delay").any():
        yield "It is ∞ where that success is too low for a stable queue."
    yield "The energy is per delivered bit."
    if any(is_unestimated(runs, column).any() for column in TAILS):
        yield f"A percentile is missing where {'the' if lists_each else 'any'} episode is too short to estimate it."


def closeness_tables(view: View) -> Iterator[ReportTable]:
    """Yield the summary table of each problem, with a row for each solver at each step."""
    for sample in samples_of(view):
        problem = sample.problem
        groups = list(by_step_and_solver(view, sample.runs))
        rows = [names | _counts(own) | _summary(sample, own) for names, own in groups]
        title = exhibit_title(view, problem, f"all results ({notes.reading(problem)})")
        caption = paragraph(
            f"Each row has {sample.statistic}s over n episodes, and the worst episode.",
            notes.intervals_note([len(own) for _, own in groups], sample.runs, "Brackets"),
            f"An outage is an episode that is not valid, and counts as {notes.outage_value(problem)}.",
            episode_closeness(sample),
            "The times have a shifted geometric mean, over valid episodes and those cut short.",
            notes.timing_note(view, sample.runs),
        )
        text_columns = len(step_headings(view)) + 1
        yield table_of(exhibit_name("summary", problem), title, caption, rows, text_columns=text_columns)


def _summary(sample: Sample, runs: Any) -> Row:
    problem = sample.problem
    row: Row = {"cost" if problem.has_queues else "value": _value(sample, runs)}
    if sample.goes_by_bound:
        row["bound"] = Amount(float(runs["value_bound"].agg(sample.statistic)), problem.unit, _VALUE_DIGITS)
    column = sample.closeness_column
    if problem.most_is_best:
        row["share"] = numbers.share_with_interval(closeness(sample, runs))
        row["worst"] = numbers.share(runs[column].min())
    else:
        row["gap"] = Gap(closeness(sample, runs))
        row["worst"] = Gap(runs[column].max())
    row["time"] = Amount(time_estimate(runs["counted_seconds"], runs["draw"]), "s")
    return row
