"""The figure of the first screen. It shows the numbers of the tables beside it: closeness to the optimum, and time."""

import math
from collections.abc import Iterator

import pandas as pd

from wattwait.harness.judging.gaps import PROVEN
from wattwait.reports.drawing.chart import Axis, Chart, Panel
from wattwait.reports.facts.standings import Standings, StepResult, all_standings
from wattwait.reports.figures.charts import SECONDS, legend_of, solver_styles
from wattwait.reports.figures.episode_sweeps import closeness_name
from wattwait.reports.figures.queues import TAIL, TRADE_OFF, rho_column
from wattwait.reports.samples.problem import Sample
from wattwait.reports.samples.steps import Step, step_columns
from wattwait.reports.typesetting.prose import capitalised, joined, paragraph
from wattwait.reports.view import View
from wattwait.reports.wording.closeness import measure, reference, statistic_name
from wattwait.reports.wording.exhibits import exhibit_name
from wattwait.reports.wording.notes import knowledge_note, timing_note
from wattwait.reports.wording.options import axis_label
from wattwait.reports.wording.steps import steps_noun
from wattwait.reports.wording.titles import case_noun, titles_of

_MOST_PROBLEMS = 2


def lead_chart(view: View, charts: list[Chart]) -> Chart | None:
    """Return the figure of the first screen: one of the report's `charts`, or a new one that is named `overview`."""
    shown = all_standings(view)[:_MOST_PROBLEMS]
    if not shown:
        return None
    first = shown[0]
    by_name = {chart.name: chart for chart in charts}
    if view.has_episodes:
        names = [exhibit_name(name, first.sample.problem) for name in _leads_for_episodes(view, first.sample)]
        fitting = [by_name[name] for name in names if name in by_name]
        if fitting:
            return fitting[0]
    if first.level is not None:
        return by_name[exhibit_name("gap-rounds", first.sample.problem)]
    if not all(_has_times(standings) for standings in shown):
        # Against time, a solver without one would vanish.
        return by_name.get(exhibit_name(f"{measure(first.sample)}s", first.sample.problem))
    columns = step_columns(view)
    is_along_a_number = len(columns) == 1 and first.sample.runs[columns[0]].dtype.kind in "fi"
    if len(shown) == 1 and is_along_a_number:
        return _against_the_option(view, first, columns[0])
    return _against_time(view, shown)


def _leads_for_episodes(view: View, sample: Sample) -> Iterator[str]:
    """Yield the names of the figures that can lead a report of episodes, the most fitting first."""
    columns = step_columns(view)
    is_of_one_option = len(columns) == 1 and rho_column(view) is None
    if is_of_one_option:
        yield closeness_name(sample, columns[0])
    if len(sample.solvers) == 1 and not columns:
        # Its trade-off would be a single mark.
        yield TAIL
    yield TRADE_OFF


def _has_times(standings: Standings) -> bool:
    """Tell whether any solver has a valid answer, and whether each of those has a time."""
    answering = [row for row in standings.rows if row.outage < 1]
    return bool(answering) and all(any(result.seconds > 0 for result in row.steps) for row in answering)


def _closeness_axis(standings: Standings) -> Axis:
    name = statistic_name(standings)
    if standings.sample.problem.most_is_best:
        return Axis(f"{name} (%)\n{reference(standings.sample)}", "tight")
    return Axis(f"{name}\n{reference(standings.sample)}", "gap", floor=PROVEN)


def _height(sample: Sample, result: StepResult) -> dict[str, float]:
    """Return the y of a gap or a share, with a bar to its other end if it has two."""
    scale = 100 if sample.problem.most_is_best else 1
    ends = [scale * end for end in result.closeness]
    if not sample.has_two_ends:
        return {"y": ends[0]}
    return {"y": ends[0], "low": min(ends), "high": max(ends)}


def _results(standings: Standings) -> Iterator[tuple[str, Step, StepResult]]:
    """Yield each solver's result at each step."""
    for row in standings.rows:
        for step, result in zip(standings.steps, row.steps, strict=True):
            yield row.solver, step, result


def _against_the_option(view: View, standings: Standings, option: str) -> Chart:
    """Return closeness above time, both against the one swept option."""
    closeness = measure(standings.sample)
    rows = []
    for solver, step, result in _results(standings):
        (x,) = step.values
        rows.append({"panel": closeness, "series": solver, "x": x, **_height(standings.sample, result)})
        rows.append({"panel": "time", "series": solver, "x": x, "y": result.seconds})
    data = pd.DataFrame(rows).sort_values("x", kind="stable")
    title = f"{titles_of(view).problem(standings.sample.problem)}: {closeness} and time against {axis_label(option)}"
    x_axis = Axis(axis_label(option), "log" if standings.sweeps_size else "auto")
    panels = [Panel(closeness, _closeness_axis(standings)), Panel("time", SECONDS)]
    caption = paragraph(*_notes(view, [standings]))
    legend = _legend(view, [standings])
    return Chart("overview", title, caption, data, x_axis, panels, solver_styles(view), "lines", legend)


def _against_time(view: View, shown: list[Standings]) -> Chart:
    """Return closeness against time, with a panel for each problem and a mark for each solver at each step."""
    titles = titles_of(view)
    rows = []
    panels = []
    for standings in shown:
        sample = standings.sample
        panels.append(Panel(sample.problem.name, _closeness_axis(standings), titles.problem(sample.problem)))
        for solver, step, result in _results(standings):
            mark = {"panel": sample.problem.name, "series": solver, "x": result.seconds, **_height(sample, result)}
            rows.append(mark | dict(zip(step_columns(view), step.values, strict=True)))

    measures = list(dict.fromkeys(measure(standings.sample) for standings in shown))
    reading = "lower left is better for a gap, and upper left for a share"
    if len(measures) == 1:
        reading = "lower left is better" if measures == ["gap"] else "upper left is better"
    marks = f"A solver has a mark for each of the {steps_noun(view)}." if step_columns(view) else ""
    caption = paragraph(f"{capitalised(reading)}.", marks, *_notes(view, shown))
    title = f"{capitalised(joined(measures))} against time"
    legend = _legend(view, shown)
    return Chart("overview", title, caption, pd.DataFrame(rows), SECONDS, panels, solver_styles(view), "points", legend)


def _legend(view: View, shown: list[Standings]) -> dict[str, str]:
    """Return the legend, which says of a solver with no mark why it has none."""
    drawn = {
        row.solver
        for standings in shown
        for row in standings.rows
        if row.outage < 1 and any(math.isfinite(result.closeness.hopeful) for result in row.steps)
    }
    solvers = [row.solver for standings in shown for row in standings.rows]
    return legend_of(view, solvers, {solver: ["no finite gap"] for solver in solvers if solver not in drawn})


def _notes(view: View, shown: list[Standings]) -> Iterator[str]:
    runs = pd.concat(standings.sample.runs for standings in shown)
    if len(shown) < len(all_standings(view)):
        yield f"It shows the first {len(shown)} of the {len(all_standings(view))} problems."
    if any(len(standings.sample.cases) > len(standings.steps) for standings in shown):
        yield f"A time is a shifted geometric mean over the {case_noun(view)}s."
    if any(standings.sample.has_two_ends for standings in shown):
        yield "A mark is against the best known point, and its bar reaches to the value against the proven bound."
    if any(math.isinf(result.closeness.hopeful) for each in shown for row in each.rows for result in row.steps):
        yield "A solver has no mark where it has no finite median gap."
    yield "Marks that coincide are drawn one around another."
    yield timing_note(view, runs)
    yield knowledge_note(view, runs)
