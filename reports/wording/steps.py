"""What a reader calls the steps of a sweep."""

import re
from typing import Any, NamedTuple

import pandas as pd

from wattwait.models.support.memo import remembered
from wattwait.reports.samples.steps import Step, pooled_columns, step_columns
from wattwait.reports.typesetting.cells import Heading, Row, exact_texts
from wattwait.reports.typesetting.numbers import NONE
from wattwait.reports.typesetting.prose import joined
from wattwait.reports.typesetting.units import labelled
from wattwait.reports.view import View
from wattwait.reports.wording.options import option_label, quantity_of

_IN_DECIBELS = re.compile(r"\s*([-+\d.]+)\s*(dB[mW]?)\s*")


class _Written(NamedTuple):
    """How one of the step columns is shown."""

    heading: str
    texts: dict[Any, str]
    """By value."""


def step_headings(view: View) -> list[str]:
    """Return a heading for each of the step columns."""
    return [_written(view, column).heading for column in step_columns(view)]


def step_cells(view: View, step: Step) -> Row:
    """Return the cells that name a step in a table, by their headings."""
    cells: Row = {}
    for column, value in zip(step_columns(view), step.values, strict=True):
        written = _written(view, column)
        missing = "given networks" if column == "scenario" else NONE
        cells[Heading(written.heading, if_taken=column)] = missing if pd.isna(value) else written.texts[value]
    return cells


def step_text(view: View, step: Step, columns: list[str] | None = None) -> str:
    """Return a step as a title, such as "CSI delay (slots) = 5", by these of its columns or by all.

    Without a sweep it is empty.
    """
    cells = zip(step_columns(view), step_headings(view), step_cells(view, step).values(), strict=True)
    return ", ".join(f"{heading} = {text}" for column, heading, text in cells if columns is None or column in columns)


def steps_noun(view: View) -> str:
    """Return what the steps are, in the plural, such as "values of Pmax"."""
    columns = step_columns(view)
    if len(columns) > 1:
        return "steps of the sweep"
    return "scenarios" if columns == ["scenario"] else f"values of {quantity_of(columns[0]).name}"


def pooling(view: View, runs: Any, *, apart: str | None = None, subject: str = "It") -> str:
    """Return a sentence on the steps that a statistic over these runs mixes, or "" if it mixes none.

    `apart` is a column whose values it keeps apart.
    """
    mixed = [column for column in pooled_columns(view, runs) if column != apart]
    options = [quantity_of(column).name for column in mixed if column != "scenario"]
    parts = []
    if "scenario" in mixed:
        parts.append("all scenarios")
    if options:
        parts.append(f"all values of {joined(options)}")
    return f"{subject} pools {joined(parts)}." if parts else ""


def pooling_by_size(view: View, runs: Any, *, subject: str) -> str:
    """Return the same for a statistic that keeps the sizes of network apart."""
    sentences = [pooling(view, of_size, subject=subject) for _, of_size in runs.groupby("links")]
    return max(sentences, key=len)


@remembered
def _written(view: View, column: str) -> _Written:
    """Return how a column is shown. A sweep that is all in one kind of decibels keeps them."""
    values = view.runs[column].dropna().drop_duplicates()
    as_given = view.results.runs.loc[values.index, column].astype(str)
    matches = [match for match in map(_IN_DECIBELS.fullmatch, as_given) if match]
    units = {match[2] for match in matches}
    if values.dtype.kind == "f" and len(matches) == len(values) and len(units) == 1:
        heading = labelled(quantity_of(column).name, units.pop())
        return _Written(heading, {value: match[1] for value, match in zip(values, matches, strict=True)})
    return _Written(option_label(view.runs, column), exact_texts(values.unique()))
