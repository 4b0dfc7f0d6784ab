"""Making the chart of some solvers on one problem: its name, title, styles and legend."""

from collections.abc import Mapping
from typing import Any

from wattwait.models.objectives.description import Description
from wattwait.reports.drawing.chart import Axis, Chart, Kind, Panel
from wattwait.reports.scores import outage_of
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.prose import paragraph
from wattwait.reports.view import View
from wattwait.reports.wording.exhibits import exhibit_name, exhibit_title
from wattwait.reports.wording.notes import knowledge_note
from wattwait.reports.wording.options import axis_label
from wattwait.reports.wording.titles import titles_of

SHARE_OF_NETWORKS = Axis("share of networks", "share")
SECONDS = Axis(axis_label("seconds"), "log")


def solver_styles(view: View) -> dict[str, int]:
    """Return each solver's style. It keeps that in every figure, and in a narrowed report."""
    return {solver: view.index_of(solver) for solver in view.solvers}


def legend_of(view: View, series: Any, notes: Mapping[str, list[str]]) -> dict[str, str]:
    """Return the entry of each series: its title, followed by any notes in brackets."""
    legend = {}
    for name in dict.fromkeys(series):
        title = titles_of(view).full(name)
        legend[name] = f"{title} ({', '.join(notes[name])})" if notes.get(name) else title
    return legend


def outage_notes(runs: Any) -> list[str]:
    """Return a note for a legend on these runs' outage, or none if all are valid."""
    return [f"outage {numbers.percent(outage_of(runs))}"] if outage_of(runs) else []


def problem_chart(
    view: View,
    problem: Description,
    *,
    name: str,
    title: str,
    caption: str,
    data: Any,
    x: Axis,
    panels: list[Panel],
    kind: Kind = "lines",
    styles: Mapping[str, int] | None = None,
    notes: Mapping[str, list[str]] | None = None,
    upright: str | None = None,
    shares_y: bool = False,
) -> Chart:
    """Return a chart whose series are solvers, by their labels. Its name and its title also get the problem's."""
    runs = view.counted[view.counted["problem"] == problem.name]
    return Chart(
        name=exhibit_name(name, problem),
        title=exhibit_title(view, problem, title),
        caption=paragraph(caption, knowledge_note(view, runs)),
        data=data,
        x=x,
        panels=panels,
        styles=solver_styles(view) if styles is None else styles,
        kind=kind,
        legend=legend_of(view, data["series"], notes or {}),
        upright=upright,
        shares_y=shares_y,
    )
