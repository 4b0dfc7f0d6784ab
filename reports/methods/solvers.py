"""What the methods text says of the solvers: whose each method is, and how it was run."""

from collections.abc import Iterator

from wattwait.reports.facts.settings import SolverSettings, Source, solver_settings
from wattwait.reports.facts.weaknesses import Declined, weaknesses
from wattwait.reports.methods.credits import credits
from wattwait.reports.typesetting.prose import capitalised, counted
from wattwait.reports.view import View
from wattwait.reports.wording.caveats import declined
from wattwait.reports.wording.settings import settings_text
from wattwait.reports.wording.titles import METHODS, spec_phrase, start_phrase, titles_of

_ALWAYS_STATED = ("tol", "gap", "rounds", "with_gap", "margin_db", "eta", "priority", "v")
"""No result can be judged without these, so they are stated even at their defaults."""


def solvers(view: View) -> Iterator[str]:
    """Yield the sentences of the second paragraph."""
    yield from credits(view)
    all_settings = list(solver_settings(view))
    methods = [solver.method for solver in all_settings]
    for solver in all_settings:
        yield _how_it_ran(view, solver, is_alone=methods.count(solver.method) == 1)
        for start, count in solver.other_starts.items():
            yield f"In {counted(count, 'run')} that start was replaced by {start_phrase(start)}."
    if any(setting.source is Source.DEFAULT for solver in all_settings for setting in solver.settings):
        yield "All other options had their defaults, which the table of parameters lists."
    for fact in weaknesses(view):
        if isinstance(fact, Declined):
            yield declined(view, fact).claim


def _subject(view: View, solver: SolverSettings, *, is_alone: bool) -> str:
    """Return the solver's name. It needs its options only to tell it from another solver of the same method."""
    titles = titles_of(view)
    if solver.method is None:
        return f"Our solver {solver.label}"
    if solver.label not in titles.built_in:
        return f"The solver {solver.label}, which is {METHODS.get(solver.method, solver.method)},"
    return capitalised(spec_phrase(solver.method if is_alone else solver.label))


def _how_it_ran(view: View, solver: SolverSettings, *, is_alone: bool) -> str:
    is_built_in = solver.method is not None
    starts = [setting for setting in solver.settings if setting.key == "start" and is_built_in]
    stated = [
        setting
        for setting in solver.settings
        if setting not in starts and (setting.source is Source.USER or setting.key in _ALWAYS_STATED)
    ]
    clauses = [f"from {' or '.join(map(start_phrase, start.values))}" for start in starts]
    if stated:
        clauses.append(f"with {settings_text(stated)}")
    if not is_built_in and solver.has_spec:
        clauses.append("and otherwise with its own defaults" if stated else "with its own defaults")
    if clauses:
        return f"{_subject(view, solver, is_alone=is_alone)} ran {', '.join(clauses)}."
    # Its credit says all that there is to say, unless it goes by a label of the user's.
    return "" if solver.label in titles_of(view).built_in else f"{_subject(view, solver, is_alone=is_alone)} ran too."
