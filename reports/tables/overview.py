"""The short tables of the first screen: a row for each solver, best first, and a column for each step of a sweep."""

import math
from collections.abc import Callable, Iterator

from wattwait.reports.facts.standings import Standing, Standings, StepResult, Timing
from wattwait.reports.samples.measures import measured
from wattwait.reports.statistics import evenly_picked
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.cells import Amount, Heading, Row, Share, table_of
from wattwait.reports.typesetting.prose import joined, paragraph
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View
from wattwait.reports.wording.closeness import closeness_text, measure, reference, statistic_name
from wattwait.reports.wording.exhibits import exhibit_name, exhibit_title
from wattwait.reports.wording.notes import signalling_note
from wattwait.reports.wording.short_names import short_names
from wattwait.reports.wording.steps import step_cells, step_headings, steps_noun
from wattwait.reports.wording.titles import titles_of

_MOST_STEPS = 5
_VALUE_DIGITS = 4
_TIME_MARKS = {Timing.MEASURED: "", Timing.SIMULATED: "†", Timing.SELF_REPORTED: "*"}


def overview_tables(view: View, standings: Standings) -> Iterator[ReportTable]:
    """Yield one problem's table. In a study of sizes the times get a table of their own, since they are its point."""
    yield _closeness_table(view, standings)
    if standings.sweeps_size:
        yield _time_table(view, standings)


def marks_key(all_standings: list[Standings]) -> str:
    """Return what the marks in these problems' tables mean."""
    rows = [row for standings in all_standings for row in standings.rows]
    results = [result for row in rows for result in row.steps]
    timings = {row.timing for row in rows if any(math.isfinite(result.seconds) for result in row.steps)}
    notes = []
    if any(math.inf in (result.closeness.hopeful, result.start.hopeful) for result in results):
        if any(standings.sample.has_episodes for standings in all_standings):
            notes.append("A median is ∞ if half of the episodes or more are not valid.")
        else:
            notes.append("A gap is ∞ if too few points are valid, or if the best value is 0.")
    if Timing.SIMULATED in timings:
        notes.append("† is the time to simulate the agents.")
    if Timing.SELF_REPORTED in timings:
        notes.append("* is a self-reported time.")
    return paragraph(*notes)


def _closeness_table(view: View, standings: Standings) -> ReportTable:
    sample = standings.sample
    subject = f"{statistic_name(standings)} {reference(sample)}"
    if step_headings(view):
        subject += f", by {joined(step_headings(view))}"
    rows = [_row(view, standings, standing) for standing in standings.rows]
    caption = paragraph(*_notes(view, standings))
    name = exhibit_name("overview", sample.problem)
    return table_of(name, exhibit_title(view, sample.problem, subject), caption, rows, text_columns=1)


def _row(view: View, standings: Standings, standing: Standing) -> Row:
    sample = standings.sample
    row: Row = {"solver": titles_of(view).heading(standing.solver)}
    if step_headings(view):
        row |= _by_step(view, standings, standing, lambda result: closeness_text(sample, [result.closeness]))
    else:
        row |= _without_a_sweep(standings, standing)
    if not sample.runs["valid"].all():
        row["outage"] = Share(standing.outage)
    if standings.level is not None:
        row |= _rounds(standing, standings.level)
    if not standings.sweeps_size:
        unit = _time_unit(standings)
        row[f"time ({unit})"] = _time(standing, standing.steps, unit)
    if sample.has_starts:
        row[f"start's {measure(sample)}"] = closeness_text(sample, [result.start for result in standing.steps])
    return row


def _by_step(view: View, standings: Standings, standing: Standing, write: Callable[[StepResult], str]) -> Row:
    """Return a cell for each of the steps that are shown."""
    places = evenly_picked(range(len(standings.steps)), _MOST_STEPS)
    labels = [", ".join(map(str, step_cells(view, standings.steps[place]).values())) for place in places]
    short = short_names(labels)
    return {
        Heading(short[label], if_taken=f"{short[label]} #{place + 1}"): write(standing.steps[place])
        for place, label in zip(places, labels, strict=True)
    }


def _without_a_sweep(standings: Standings, standing: Standing) -> Row:
    sample = standings.sample
    (result,) = standing.steps
    row: Row = {measure(sample): closeness_text(sample, [result.closeness])}
    if len(sample.cases) > 1:
        row["worst"] = closeness_text(sample, [standing.worst])
    if sample.problem.has_queues and sample.has_episodes:
        runs = sample.of(standing.solver)
        row["delay"] = Amount(measured(runs, "delay").value, "s/bit")
        row["energy"] = Amount(measured(runs, "energy").value, "J/bit")
    elif sample.problem.has_queues:
        row["energy ratio"] = Amount(standing.energy_ratio)
    else:
        row["value"] = Amount(standing.value, sample.problem.unit, _VALUE_DIGITS)
    return row


def _rounds(standing: Standing, level: float) -> Row:
    rounds = numbers.span([result.rounds for result in standing.steps], numbers.count)
    # A method that never gets there has not sent infinitely many messages.
    messages = [result.messages for result in standing.steps if math.isfinite(result.messages)]
    return {
        f"rounds to {numbers.percent(level)}": rounds.replace(numbers.INFINITY, "not reached"),
        "messages": numbers.span(messages, numbers.count),
    }


def _time_unit(standings: Standings) -> str:
    return numbers.time_unit(result.seconds for standing in standings.rows for result in standing.steps)


def _time(standing: Standing, results: list[StepResult], unit: str) -> str:
    text = numbers.span([result.seconds for result in results], lambda seconds: numbers.time_in(unit, seconds))
    return text if text == numbers.NONE else text + _TIME_MARKS[standing.timing]


def _time_table(view: View, standings: Standings) -> ReportTable:
    unit = _time_unit(standings)

    def row(standing: Standing) -> Row:
        times = _by_step(view, standings, standing, lambda result: _time(standing, [result], unit))
        return {"solver": titles_of(view).heading(standing.solver), **times}

    problem = standings.sample.problem
    title = exhibit_title(view, problem, f"time ({unit}), by {joined(step_headings(view))}")
    rows = [row(standing) for standing in standings.rows]
    return table_of(exhibit_name("overview-time", problem), title, "", rows, text_columns=1)


def _notes(view: View, standings: Standings) -> Iterator[str]:
    """Yield what the table's numbers would mislead without."""
    sample = standings.sample
    if len(standings.steps) > _MOST_STEPS:
        yield f"It shows {_MOST_STEPS} of the {len(standings.steps):,} {steps_noun(view)}. The summary table has all."
    if sample.has_two_ends and sample.problem.most_is_best:
        yield "A share's low end is measured against the proven bound, and its high end against the best known point."
    elif sample.has_two_ends:
        yield "A gap's low end is measured against the best known point, and its high end against the proven bound."
    if standings.level is not None:
        if not sample.is_proven:
            yield "Rounds count the approach to the best known point."
        yield signalling_note(view, sample.runs)
