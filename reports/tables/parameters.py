"""The table of every parameter of the scenarios, the networks and the solvers, with where its value came from."""

from collections.abc import Iterator

from wattwait.reports.facts.settings import (
    Setting,
    Source,
    episode_settings,
    network_settings,
    scenario_settings,
    solver_settings,
)
from wattwait.reports.typesetting.cells import Row, table_of
from wattwait.reports.typesetting.prose import capitalised
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View
from wattwait.reports.wording.settings import setting_name, setting_values
from wattwait.reports.wording.titles import scenario_title, titles_of

_SOURCES = {Source.USER: "set", Source.DEFAULT: "default", Source.ASSUMED: "assumed"}


def parameter_tables(view: View) -> Iterator[ReportTable]:
    """Yield the one table, with a group of rows for each scenario and each solver."""
    rows = []
    for scenario in scenario_settings(view):
        title = scenario_title(scenario.label)
        rows += _rows(capitalised(title) if title != scenario.label else title, scenario.settings)
    rows += _rows("All networks", network_settings(view))
    rows += _rows("Episodes", episode_settings(view))
    for solver in solver_settings(view):
        rows += _rows(titles_of(view).full(solver.label), solver.settings)
    caption = "A value was set for this study, or is wattwait's default."
    if any(row["source"] == _SOURCES[Source.ASSUMED] for row in rows):
        caption += " An assumed one is a default for something that the paper does not state."
    yield table_of("parameters", "Parameters", caption, rows, text_columns=4)


def _rows(owner: str, settings: list[Setting]) -> list[Row]:
    """Return a row for each setting. Only the first names their owner."""
    return [
        {
            "of": "" if place else owner,
            "parameter": setting_name(setting),
            "value": setting_values(setting),
            "source": _SOURCES[setting.source],
        }
        for place, setting in enumerate(settings)
    ]
