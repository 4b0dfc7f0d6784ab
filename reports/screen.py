"""The words and tables of the first screen, which both the page and the terminal show."""

from typing import NamedTuple

from wattwait.reports.facts.optimum import narrowing
from wattwait.reports.facts.standings import Standings, all_standings
from wattwait.reports.samples.steps import step_columns
from wattwait.reports.tables.overview import marks_key, overview_tables
from wattwait.reports.typesetting.prose import paragraph
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View
from wattwait.reports.wording.caveats import Caveat, Weight, alerts, caveats
from wattwait.reports.wording.closeness import episode_closeness
from wattwait.reports.wording.conclusion import conclusion
from wattwait.reports.wording.episodes import settings_sentence
from wattwait.reports.wording.finding import Command, Finding
from wattwait.reports.wording.headline import headline
from wattwait.reports.wording.notes import timing_note
from wattwait.reports.wording.optimum import advice_command
from wattwait.reports.wording.suite import suite_findings
from wattwait.reports.wording.titles import command_line_names, titles_of

_NOTHING_TO_COMPARE = "No solver has a finished run on a feasible network, so there is nothing to compare."


class FirstScreen(NamedTuple):
    """All that most readers need."""

    title: str
    alerts: list[str]
    conclusions: list[Finding]
    """One for each problem, and then those on a suite."""
    caveats: list[Caveat]
    """Those that can change a conclusion."""
    tables: list[ReportTable]
    marks: str
    """What the marks in those tables mean."""
    problems: str
    """What the problems are."""
    definitions: str
    """What the tables' terms mean."""
    names: dict[str, str]
    """The name by which commands know each title."""
    advice: Command | None
    """How to narrow the gaps that are only ranges."""


def first_screen(view: View) -> FirstScreen:
    standings = all_standings(view)
    advice = narrowing(view)
    conclusions = [conclusion(view, each) for each in standings] or [Finding(_NOTHING_TO_COMPARE)]
    return FirstScreen(
        title=headline(view),
        alerts=alerts(view),
        conclusions=[*conclusions, *suite_findings(view)],
        caveats=[caveat for caveat in caveats(view) if caveat.weight is not Weight.MINOR],
        tables=[table for each in standings for table in overview_tables(view, each)],
        marks=marks_key(standings),
        problems=_problems(view, standings),
        definitions=_of_episodes(view, standings) if view.has_episodes else _definitions(view, standings),
        names=command_line_names(view),
        advice=advice_command(view, advice) if advice else None,
    )


def _problems(view: View, standings: list[Standings]) -> str:
    problems = [each.sample.problem for each in standings]
    sentences = []
    for problem in problems:
        aim = "maximises" if problem.most_is_best else "minimises a cost:"
        sentences.append(f"{titles_of(view).problem(problem)} {aim} {problem.meaning}.")
    if any(problem.equation for problem in problems):
        sentences.append("The number is its equation in the paper by Zappone, Sanguinetti and Debbah.")
    if view.has_episodes:
        sentences.append(settings_sentence(view))
    return paragraph(*sentences)


def _of_episodes(view: View, standings: list[Standings]) -> str:
    """Return what the terms in the tables of episodes mean."""
    samples = [each.sample for each in standings]
    return paragraph(episode_closeness(*samples), timing_note(view, view.counted))


def _definitions(view: View, standings: list[Standings]) -> str:
    samples = [each.sample for each in standings]
    sentences = []
    if any(not sample.problem.most_is_best for sample in samples):
        sentences.append("A gap is how far a cost lies above the best.")
    if any(sample.problem.most_is_best for sample in samples):
        sentences.append("A share is a value divided by the best.")
    if not step_columns(view) and any(sample.problem.has_queues for sample in samples):
        sentences.append("The energy ratio is the energy per bit, divided by that of the best point.")
    if any(sample.has_starts for sample in samples):
        sentences.append("A start is the powers at which a solver began, and its time includes finding them.")
    if (view.counted["family"] == "mbi").any():
        sentences.append("MBI is maximum block improvement.")
    return paragraph(*sentences)
