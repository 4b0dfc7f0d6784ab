"""The tables of a report, below its first screen."""

from wattwait.reports.tables.avoidable import avoidable_tables
from wattwait.reports.tables.distributed import anarchy_tables, rounds_tables
from wattwait.reports.tables.episodes import closeness_tables, measured_tables
from wattwait.reports.tables.pairs import pair_tables
from wattwait.reports.tables.parameters import parameter_tables
from wattwait.reports.tables.statuses import status_tables, target_tables
from wattwait.reports.tables.suite import suite_tables
from wattwait.reports.tables.summary import summary_tables
from wattwait.reports.tables.validation import validation_tables
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View

_MAKERS = (
    suite_tables,
    summary_tables,
    validation_tables,
    rounds_tables,
    anarchy_tables,
    avoidable_tables,
    target_tables,
    status_tables,
    pair_tables,
    parameter_tables,
)
_MAKERS_FOR_EPISODES = (measured_tables, closeness_tables, target_tables, status_tables, pair_tables, parameter_tables)


def all_tables(view: View) -> list[ReportTable]:
    """Return those that the study has rows for, in the page's order."""
    makers = _MAKERS_FOR_EPISODES if view.has_episodes else _MAKERS
    return [table for make in makers for table in make(view) if table.rows]
