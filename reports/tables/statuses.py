"""The tables that count runs by their status: of the whole study, and of the runs with targets."""

from collections.abc import Iterator
from typing import Any

from wattwait.reports.samples.starts import BARELY, with_starts
from wattwait.reports.statistics import median
from wattwait.reports.tables.rows import by_step_and_solver
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.cells import Amount, Count, Row, Share, table_of
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View
from wattwait.reports.wording.steps import step_headings
from wattwait.reports.wording.titles import start_heading, titles_of

_COST_DIGITS = 5


def status_tables(view: View) -> Iterator[ReportTable]:
    """Yield the one table of all planned runs, with a row for each problem and solver."""
    titles = titles_of(view)
    barely_moved = with_starts(view)["barely_moved"].reindex(view.runs.index, fill_value=False)
    rows = []
    for (problem, solver), own in view.runs.groupby(["problem", "solver"], sort=False):
        starts = own["start"].dropna().map(lambda start: start_heading([start]))
        row: Row = {
            "problem": titles.problem(view.problems[problem]),
            "solver": titles.full(solver),
            "statuses": _counts(own["status"]),
        }
        of_starts: Row = {
            "starts": _counts(starts),
            "unmoved": Count(own["unmoved"].sum()),
            "barely moved": Count(barely_moved[own.index].sum()),
        }
        if not view.has_episodes:
            row |= dict.fromkeys(of_starts, numbers.NONE) if starts.empty else of_starts
        rows.append(row)
    if view.has_episodes:
        yield table_of("statuses", "Statuses", "Counts of all planned runs.", rows, text_columns=3)
        return
    caption = (
        f"Counts of all planned runs. An unmoved run ended at the {'cost' if view.has_only_queues else 'value'} of its "
        f"start, and so shows the start, not the method. One that barely moved ended within {numbers.percent(BARELY)} "
        "of it."
    )
    yield table_of("statuses", "Statuses and starts", caption, rows, text_columns=4)


def _counts(values: Any) -> str:
    """Return a text such as "12 solved, 3 unstable"."""
    return ", ".join(f"{count:,} {name}" for name, count in values.value_counts().sort_index().items())


def target_tables(view: View) -> Iterator[ReportTable]:
    """Yield a table of the links that reach their targets: one for the problems with queues, and one for the others."""
    runs = view.runs[view.runs["qos_met"].notna()]
    if view.has_episodes:
        yield _targets_in_episodes(view, runs)
        return
    has_queues = runs["problem"].isin([name for name, problem in view.problems.items() if problem.has_queues])
    if has_queues.any():
        yield _targets_with_queues(view, runs[has_queues])
    if not has_queues.all():
        yield _targets_without_queues(view, runs[~has_queues], is_second=bool(has_queues.any()))


def _by_status(view: View, runs: Any) -> Iterator[tuple[Row, Any]]:
    """Yield the runs of each problem, step, solver and status, after the cells that name and count them."""
    for problem, of_problem in runs.groupby("problem", sort=False):
        title = titles_of(view).problem(view.problems[problem])
        for names, of_solver in by_step_and_solver(view, of_problem):
            for status, own in of_solver.groupby("status", sort=False):
                yield {"problem": title, **names, "status": status, "n": Count(len(own))}, own


def _targets_in_episodes(view: View, runs: Any) -> ReportTable:
    rows = [row | {"at target": Share(own["qos_met"].mean())} for row, own in _by_status(view, runs)]
    caption = (
        "The last column is the mean share of slots in which a link with something to send met its target. A miss "
        "makes an episode an outage if some powers would have met the targets in that slot, or if a link never met its "
        "own."
    )
    return table_of("targets-met", "Slots at their targets", caption, rows, text_columns=len(step_headings(view)) + 3)


def _targets_with_queues(view: View, runs: Any) -> ReportTable:
    aim = "target" if view.uses("min_sinr", "min_rate") else "θ"
    rows = []
    for row, own in _by_status(view, runs):
        unit = view.problems[own["problem"].iloc[0]].unit
        row["cost"] = Amount(median(own["cost"]), unit, _COST_DIGITS)
        row[f"at {aim}"] = Share(own["qos_met"].mean())
        row["gave up"] = Share(own["qos_dropped"].mean())
        rows.append(row)
    caption = (
        "The runs with a target, also on networks where it is out of reach. The cost is a median. The last two columns "
        "are the mean shares of links that reach the target, and that dropped it in the game."
    )
    return table_of("targets", f"Links served at {aim}", caption, rows, text_columns=len(step_headings(view)) + 3)


def _targets_without_queues(view: View, runs: Any, *, is_second: bool) -> ReportTable:
    # It shows no value: one that was bought by missing a target would look like the best.
    rows = [row | {"at target": Share(own["qos_met"].mean())} for row, own in _by_status(view, runs)]
    caption = (
        "The runs with targets, also on networks where they are out of reach. The last column is the mean share of "
        "links that reach theirs, or have none. A run in which any link misses is an outage."
    )
    title = "Links served at their targets, on the other problems" if is_second else "Links served at their targets"
    return table_of("targets-met", title, caption, rows, text_columns=len(step_headings(view)) + 3)
