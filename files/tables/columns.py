"""What every layout asks of a table's columns: which belong together, which count the instances, and which matter."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from wattwait.files.labels import identities_of, pairs_in, pattern_of
from wattwait.files.pairing import are_our_labels
from wattwait.files.reading import POSITION_NAMES
from wattwait.files.tables.cells import has_digit, is_missing, value_in
from wattwait.files.tables.names import TEXT_KEYS, instance_rank, is_key, resembles_key
from wattwait.files.tables.table import Table, TableColumn
from wattwait.files.variables import EMPTY, INSTANCES, Dimension, Prominence, Variable, holding, unreadable
from wattwait.models.network.gains import MATRIX_KEYS
from wattwait.models.support.errors import InputError

_NUMBERED_EVEN_ALONE = (*MATRIX_KEYS, *POSITION_NAMES, "power", "p")
"""Any other single column with a number, such as sigma2 or n0, is just called so."""


def families_of(columns: Sequence[TableColumn]) -> dict[str, list[TableColumn]]:
    """Return the columns that differ only in a number, such as p_0 and p_1, by their name without it."""
    alike: dict[str, list[TableColumn]] = {}
    for column in columns:
        if has_digit(column.name) and not is_key(column.name):
            alike.setdefault(pattern_of(column.name), []).append(column)
    families: dict[str, list[TableColumn]] = {}
    for members in alike.values():
        for column, stem in zip(members, _stems(members), strict=True):
            families.setdefault(stem, []).append(column)
    return {
        stem: family
        for stem, family in families.items()
        if stem and (len(family) > 1 or stem in _NUMBERED_EVEN_ALONE or (is_key(stem) and "_" in family[0].name))
    }


def _stems(alike: Sequence[TableColumn]) -> list[str]:
    """Return each name without the number that tells the links apart, which is the last one that varies."""
    if pairs_in([column.heading for column in alike]):
        return [re.sub(r"[\W\d_]+", "_", alike[0].name).strip("_") or "gain"] * len(alike)
    pieces = [re.split(r"(\d+)", column.name) for column in alike]
    varying = [place for place, each in enumerate(zip(*pieces, strict=True)) if len(set(each)) > 1]
    place = varying[-1] if varying else len(pieces[0]) - 2
    stems = (f"{''.join(own[:place]).rstrip('_[(')}_{''.join(own[place + 1 :]).lstrip('_])')}" for own in pieces)
    return [stem.strip("_") for stem in stems]


def instance_column(table: Table) -> TableColumn | None:
    """Return the column that tells the networks apart: the surest by its name, of those that vary the most."""
    named = [column for column in table.row_labels if instance_rank(column.heading) is not None]

    def rank(column: TableColumn) -> tuple[bool, bool, int]:
        different = len(set(column.distinct.values()))
        return different < table.height, different == 1, instance_rank(column.heading) or 0

    return min(named, key=rank, default=None)


def instances_in(table: Table, ids: TableColumn) -> Dimension:
    statuses = next((list(column.distinct.values()) for column in table.columns if column.name == "status"), [])
    return Dimension(INSTANCES, ids.labels, is_named=True, are_positions=are_our_labels(ids.name, statuses))


def refuse_missing_labels(column: TableColumn) -> None:
    label = next(filter(is_missing, dict.fromkeys(column.labels)), None)
    if label is None:
        return
    line = column.lines[column.labels.index(label)]
    raise InputError(
        f"Line {line}, column {column.place + 1} is {label or 'empty'}. "
        "Give every row its number or name, with no merged cells."
    )


def ranked(column: TableColumn, *, in_sorted_order: bool) -> tuple[tuple[str, ...], Any]:
    """Return the different labels in a column, and which of them each row has."""
    refuse_missing_labels(column)
    labels = list(dict.fromkeys(column.labels))
    identity_of = dict(zip(labels, identities_of(labels), strict=True))
    label_of = {identity: label for label, identity in identity_of.items()}
    order = sorted(label_of) if in_sorted_order else list(label_of)
    place_of = {identity: place for place, identity in enumerate(order)}
    places = np.array([place_of[identity_of[label]] for label in column.labels])
    return tuple(label_of[identity] for identity in order), places


def one_value(column: TableColumn) -> Variable | None:
    """Return the value that a column has wherever it is filled, or None if it has several."""
    if column.name == "name":
        values: set[Any] = {cell for cell in column.cells if cell.strip()}
    elif column.name in TEXT_KEYS:
        values = {text for text in column.distinct.values() if text}
    else:
        values = {_value_or_text(text, column.mark) for text in column.distinct.values() if text}
    if len(values) > 1:
        return None
    return holding(np.array(values.pop(), dtype=object)) if values else EMPTY


def _value_or_text(text: str, mark: str) -> Any:
    try:
        return value_in(text, mark)
    except ValueError:
        return text


def variable_name(column: TableColumn) -> str:
    """Return a column's name, or one that is made of its number if it has no heading."""
    return column.name or f"column_{column.place + 1}"


def named_twice(name: str) -> Variable:
    return unreadable(f"The column {name} appears twice. Keep one.")


def prominence_of(column: TableColumn, table: Table) -> Prominence:
    """Return how much it matters that a column is read. A remark with no digit in it needs no mention."""
    if column not in table.remarks or is_key(column.name) or resembles_key(column.heading):
        return Prominence.MAIN
    return Prominence.EXTRA if any(map(has_digit, column.distinct)) else Prominence.ALIAS
