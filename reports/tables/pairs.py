"""The table of each pair of solvers: their wins, ties and losses, network by network."""

import itertools
from collections.abc import Iterator

from wattwait.harness.judging.gaps import PROVEN
from wattwait.harness.judging.phrases import direction
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.samples.steps import by_step
from wattwait.reports.statistics import Pairing, paired
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.cells import Amount, Count, Factor, Row, table_of
from wattwait.reports.typesetting.prose import paragraph
from wattwait.reports.typesetting.table import ReportTable
from wattwait.reports.view import View
from wattwait.reports.wording.exhibits import exhibit_name, exhibit_title
from wattwait.reports.wording.notes import knowledge_note
from wattwait.reports.wording.steps import step_cells, step_headings
from wattwait.reports.wording.titles import titles_of

_MOST_ROWS = 400
"""Past this many, only the first solver is paired with the others."""


def pair_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table of each problem with two solvers or more."""
    for sample in samples_of(view):
        if len(sample.solvers) > 1:
            yield _pair_table(view, sample)


def _pair_table(view: View, sample: Sample) -> ReportTable:
    titles = titles_of(view)
    problem = sample.problem
    steps = by_step(view, sample.runs)
    pairs = list(itertools.combinations(sample.solvers, 2))
    is_cut = len(pairs) * len(steps) > _MOST_ROWS
    if is_cut:
        pairs = pairs[: len(sample.solvers) - 1]

    is_signed = sample.is_signed
    rows = []
    for step in steps:
        scores = step.runs[["instance", "solver", "draw", "score"]]
        for first, second in pairs:
            pairing = paired(scores, first, second, "score", PROVEN, subtract=is_signed)
            names: Row = {**step_cells(view, step), "A": titles.full(first), "B": titles.full(second)}
            rows.append(names | _cells(sample, pairing, is_signed=is_signed))

    caption = paragraph(
        _caption(view, sample),
        "To keep it short, A is always the first solver." if is_cut else "",
        knowledge_note(view, sample.runs),
    )
    subject = "pair by pair" if problem.has_queues else f"pair by pair ({direction(problem)})"
    title = exhibit_title(view, problem, subject)
    return table_of(exhibit_name("pairs", problem), title, caption, rows, text_columns=len(step_headings(view)) + 2)


def _better_and_worse(sample: Sample) -> tuple[str, str]:
    return ("higher", "lower") if sample.problem.most_is_best else ("lower", "higher")


def _measure(sample: Sample) -> str:
    return "cost" if sample.problem.has_queues else "value"


def _cells(sample: Sample, pairing: Pairing, *, is_signed: bool) -> Row:
    better, worse = _better_and_worse(sample)
    measure = _measure(sample)
    # A lower score is the better one, whichever way the value goes.
    row: Row = {
        "n": Count(pairing.n),
        better: Count(pairing.lower),
        "tied": Count(pairing.tied),
        worse: Count(pairing.higher),
        "neither": Count(pairing.neither),
    }
    if is_signed:
        row[f"{measure} of A − {measure} of B"] = Amount(pairing.contrast, sample.problem.unit)
    else:
        row[f"{measure} of A / {measure} of B"] = Factor(pairing.contrast)
    return row


def _caption(view: View, sample: Sample) -> str:
    better, worse = _better_and_worse(sample)
    where = "In the n episodes" if view.has_episodes else "On the n networks"
    return (
        f"{where} that both ran, how often A's {_measure(sample)} is {better} than B's, within "
        f"{numbers.percent(PROVEN)} of it, or {worse}. A run with no valid answer loses, unless neither has one. The "
        f"{'difference' if sample.is_signed else 'ratio'} is the median where both answered, with its 95% interval."
    )
