"""The summary table of a problem: a row for each solver at each step of the sweep."""

import math
from collections.abc import Iterator
from typing import Any

from wattwait.reports.facts.standings import energy_ratio
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.samples.starts import starts_of
from wattwait.reports.scores import or_infinite, outage_of
from wattwait.reports.statistics import estimate, median, time_estimate
from wattwait.reports.tables.rows import by_step_and_solver
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.cells import Amount, Count, Gap, Row, Share, table_of
from wattwait.reports.typesetting.prose import paragraph
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View
from wattwait.reports.wording import notes
from wattwait.reports.wording.closeness import measure
from wattwait.reports.wording.exhibits import exhibit_name, exhibit_title
from wattwait.reports.wording.steps import step_headings
from wattwait.reports.wording.titles import start_heading

_VALUE_DIGITS = 4


def summary_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table of each problem."""
    for sample in samples_of(view):
        problem = sample.problem
        rows = [names | _cells(sample, own) for names, own in by_step_and_solver(view, sample.runs)]
        subject = "all results" if problem.has_queues else f"all results ({notes.reading(problem)})"
        title = exhibit_title(view, problem, subject)
        caption = paragraph(*_caption(view, sample))
        text_columns = len(step_headings(view)) + (2 if sample.has_starts else 1)
        yield table_of(exhibit_name("summary", problem), title, caption, rows, text_columns=text_columns)


def _cells(sample: Sample, runs: Any) -> Row:
    """Return the cells of one solver's runs at one step."""
    row: Row = {}
    if sample.has_starts:
        row["start"] = start_heading(starts_of(runs)) or numbers.NONE
    row["n"] = Count(len(runs))
    row["outage"] = Share(outage_of(runs))
    if not sample.problem.has_queues:
        row |= _values(sample, runs)
    row |= _shares(sample, runs) if sample.problem.most_is_best else _gaps(sample, runs)
    if not sample.has_starts:
        del row[f"start's {measure(sample)}"]
    if sample.problem.has_queues:
        row["energy ratio"] = Amount(energy_ratio(runs))

    mark = "*" if runs["self_reported"].any() else ""
    row["time"] = Amount(time_estimate(runs["counted_seconds"], runs["draw"]), "s", mark=mark)
    counts_iterations = runs["iterations"][runs["valid"]].notna().any()
    row["iterations"] = Count(median(or_infinite(runs, "iterations")) if counts_iterations else math.nan)
    return row


def _values(sample: Sample, runs: Any) -> Row:
    """Return the mean and the median value. The one that is the sample's statistic has an interval."""
    values = runs["counted_value"]
    unit = sample.problem.unit
    row: Row = {
        "mean": Amount(values.mean(), unit, _VALUE_DIGITS),
        "median": Amount(median(values), unit, _VALUE_DIGITS),
    }
    row[sample.statistic] = Amount(estimate(values, sample.solver_statistic, runs["draw"]), unit, _VALUE_DIGITS)
    return row


def _gaps(sample: Sample, runs: Any) -> Row:
    least = runs["least_gap"]
    most = runs["most_gap"]
    least_at_start = median(runs["start_least_gap"])
    if not sample.bounded:
        return {
            "start's gap": Gap(least_at_start),
            "gap to best known": Gap(estimate(least, draws=runs["draw"])),
            "worst gap": Gap(least.max()),
        }
    return {
        "start's gap": Gap(median(runs["start_most_gap"]), least=least_at_start),
        "gap": Gap(estimate(most, draws=runs["draw"]), least=median(least)),
        "worst gap": Gap(most.max(), least=float(least.max())),
    }


def _shares(sample: Sample, runs: Any) -> Row:
    """Return the shares as text, since each is a lower limit, and so is rounded down."""
    heading, column = ("of optimum", "least_share") if sample.is_proven else ("of best known", "most_share")
    row: Row = {
        "start's share": numbers.share(runs[f"start_{column}"].mean()),
        heading: numbers.share_with_interval(estimate(runs[column], "share", runs["draw"])),
        "worst": numbers.share(runs[column].min()),
    }
    if sample.is_bounded and not sample.is_proven:
        row["of optimum"] = f"≥{numbers.share(runs['least_share'].mean())}"
    return row


def _caption(view: View, sample: Sample) -> Iterator[str]:
    problem = sample.problem
    runs = sample.runs
    yield "Each row covers n feasible networks, and brackets are 95% intervals."
    yield f"An outage is a run with no valid answer, and counts as {notes.outage_value(problem)}."
    if not problem.has_queues:
        yield "The mean and the median are of the value."
    yield from _share_caption(sample) if problem.most_is_best else _gap_caption(sample)
    if sample.has_starts:
        yield f"The start's {measure(sample)} is that of the powers at which the solver began."
    if problem.has_queues:
        yield "The energy ratio is the median energy per bit, over the best point's."
    yield "The time is a shifted geometric mean over valid answers and runs cut short."
    yield "It includes the start and any model building."
    if runs["self_reported"].any():
        yield "A time with * was not measured here."
    yield "Iterations are a median, as each solver counts them."
    yield notes.timing_note(view, runs)
    yield notes.signalling_note(view, runs)
    yield notes.knowledge_note(view, runs)


def _gap_caption(sample: Sample) -> Iterator[str]:
    if not sample.bounded:
        yield "The gap is the median of (value − best) / |best|, for the best known point. Nothing is proven."
    elif sample.is_proven:
        yield "The gap is the median proven gap."
    else:
        yield "The gap is the median proven gap, or the range that holds it."


def _share_caption(sample: Sample) -> Iterator[str]:
    of_optimum = "The share of the optimum is the mean of value / proven bound, and so is a lower limit."
    if sample.is_proven:
        yield of_optimum
    else:
        yield "The share of the best known point is the mean of value / that point's value, which may not be optimal."
    yield "The worst is the least such share on any network."
    if sample.is_bounded and not sample.is_proven:
        yield f"{of_optimum} The true share lies between the two means."
