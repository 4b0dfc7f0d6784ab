"""What the layouts other than a long table share.

A row is a link or an instance, as its labels say, or a link of an instance if it has labels for both. A column gives
the variable of its name, and numbered columns such as beta_0 and beta_1 give one together.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.containers import CellArray, attempted, joined_arrays, variables_of
from wattwait.files.labels import end_of, listed, numbers_of, patterns_of, words_in
from wattwait.files.reading import POSITION_NAMES
from wattwait.files.tables.columns import (
    instance_column,
    instances_in,
    named_twice,
    one_value,
    prominence_of,
    ranked,
    refuse_missing_labels,
    variable_name,
)
from wattwait.files.tables.names import counts_links, end_counted, instance_rank, is_one_value, unit_in
from wattwait.files.tables.printed import parse_lists
from wattwait.files.tables.table import Table, TableColumn
from wattwait.files.variables import (
    EMPTY,
    INSTANCES,
    LINKS,
    TRANSMITTERS,
    Dimension,
    Prominence,
    Variable,
    holding,
    unreadable,
)
from wattwait.models.support.errors import InputError


class RowAxes(NamedTuple):
    """What a table's rows count: one axis, or instances and then links."""

    sides: tuple[int, ...]
    axes: tuple[Dimension, ...]
    places: Any = None
    """With two axes, each row's place in the flattened array."""


def row_axes(table: Table) -> RowAxes:
    instances = instance_column(table)
    named = [column for column in table.row_labels if counts_links(column.heading)]
    links = min(named, key=lambda column: not column.name.startswith("link"), default=None)
    if instances and links:
        return _instances_and_links(table, instances, links)
    if instances:
        down = instances_in(table, instances)
    elif links:
        refuse_missing_labels(links)
        names_both_ends = len({end_counted(column.heading) for column in named} - {None}) == 2
        # People write tx in the corner for the rows, and also for the columns.
        is_in_doubt = end_counted(links.heading) == TRANSMITTERS and not names_both_ends
        end = None if names_both_ends else end_of(links.labels)
        down = Dimension(end or LINKS, links.labels, is_named=True, hint=links.heading if is_in_doubt else "")
    elif table.row_labels:
        down = labelled_axis(table.row_labels[0].labels)
    else:
        down = Dimension(gaps=table.gaps)
    return RowAxes((table.height,), (down,))


def _instances_and_links(table: Table, instances: TableColumn, links: TableColumn) -> RowAxes:
    end = end_counted(links.heading)
    is_pivoted = end is not None and len(table.numbers) > 1
    instance_labels, instance_places = ranked(instances, in_sorted_order=is_pivoted)
    link_labels, link_places = ranked(links, in_sorted_order=False)
    places = instance_places * len(link_labels) + link_places
    if len(np.unique(places)) < len(places):
        raise InputError(
            "Some link has two rows in one instance. Keep one, or save each set of values in its own file."
        )
    ids = replace(instances_in(table, instances), labels=instance_labels)
    sides = len(instance_labels), len(link_labels)
    return RowAxes(sides, (ids, Dimension(end or LINKS, link_labels, is_named=True)), places)


def labelled_axis(labels: Sequence[str]) -> Dimension:
    """Return what labels such as tx0, link 3 or sample_7 say of their axis."""
    labels = _with_one_number(labels)
    patterns = patterns_of(labels)
    stem = " ".join(words_in(labels[0])) if len(patterns) == 1 and "#" in min(patterns) else ""
    if stem != "t" and instance_rank(stem) is not None:
        return Dimension(INSTANCES, tuple(labels), is_named=True)
    are_links = counts_links(stem) or (stem in ("p", "power") and len(labels) > 1)
    return Dimension(end_of(labels) or (LINKS if are_links else None), tuple(labels))


def column_axis(columns: Sequence[TableColumn]) -> Dimension:
    """Return what the headings of these columns say of their axis."""
    headings = [column.heading for column in columns]
    said = labelled_axis(headings) if all(headings) else Dimension()
    return replace(said, places=tuple(column.place for column in columns))


def _with_one_number(labels: Sequence[str]) -> Sequence[str]:
    """Return labels such as run2_p0 and run2_p1 as only the number that varies."""
    if len(re.findall(r"\d+", labels[0])) < 2 or numbers_of(labels) or len(patterns_of(labels)) > 1:
        return labels
    numbers = (re.findall(r"\d+", label) for label in labels)
    varying = [each for each in zip(*numbers, strict=True) if len(set(each)) > 1]
    return varying[0] if len(varying) == 1 else labels


def columns_variable(columns: Sequence[TableColumn], rows: RowAxes, across: Dimension | None) -> Variable:
    """Return these columns as one variable. It has an axis for them if `across` is given."""
    if len(columns) == 1 and columns[0].holds_lists and rows.places is None:
        lists: Variable = attempted(partial(_lists, columns[0], rows.axes[0]))
        return lists
    units = {unit_in(column.heading) for column in columns}
    if len(units) > 1:
        return unreadable(
            f"The columns {listed([column.heading for column in columns])} differ in their units. Use one."
        )
    shape = rows.sides if across is None else (*rows.sides, len(columns))
    axes = rows.axes if across is None else (*rows.axes, across)

    def read() -> Any:
        values = joined_arrays([column.values() for column in columns], axis=1)
        return _in_their_places(values, rows).reshape(shape)

    return Variable(shape, read, axes, units.pop())


def _in_their_places(values: Any, rows: RowAxes) -> Any:
    """Return the rows by instance and then by link, with NaN for a link that has none."""
    if rows.places is None:
        return values
    count = rows.sides[0] * rows.sides[1]
    kind = object if values.dtype == bool and count > len(values) else values.dtype
    arranged = np.full((count, values.shape[1]), np.nan, dtype=kind)
    arranged[rows.places] = values
    return arranged


def _lists(column: TableColumn, down: Dimension) -> Variable:
    """Return a column with a list in each cell, as pandas writes an array for each row."""
    lists = [parse_lists(text) if text else [] for text in column.labels]
    if None in lists:
        raise column.fault(lists.index(None))
    variable = variables_of(CellArray(lists))[""]
    first_axis = replace(down, counts=down.counts or variable.dimensions[0].counts)
    return replace(variable, axes=(first_axis, *variable.dimensions[1:]), unit=unit_in(column.heading))


def has_arrays(table: Table, families: dict[str, list[TableColumn]]) -> bool:
    """Tell whether a row holds an array, in numbered columns or as a list in one cell."""
    return bool(families) or any(column.holds_lists for column in table.numbers)


def named_variables(table: Table, families: dict[str, list[TableColumn]], rows: RowAxes) -> dict[str, Variable]:
    """Return a variable for each column that has a name, and for each family of numbered columns."""
    contents: dict[str, Variable] = {}
    in_families = {column for family in families.values() for column in family}
    need_no_heading = set(table.numbers) if has_arrays(table, families) else set()
    for column in table.columns:
        if not column.heading and column not in need_no_heading:
            continue
        name = variable_name(column)
        variable = _single_column(column, table, rows)
        is_alias = column in in_families or column in table.row_labels
        variable = replace(variable, prominence=Prominence.ALIAS if is_alias else prominence_of(column, table))
        contents[name] = named_twice(name) if name in contents else variable
    for name, family in families.items():
        is_repeated = len({column.name for column in family}) < len(family)
        across = replace(column_axis(family), is_named=True)
        if name in POSITION_NAMES:
            family = sorted(family, key=lambda column: column.name)
            across = Dimension()
        contents[name] = named_twice(family[0].name) if is_repeated else columns_variable(family, rows, across)
    return contents


def _single_column(column: TableColumn, table: Table, rows: RowAxes) -> Variable:
    if is_one_value(column.name):
        value = one_value(column)
        if value is not None:
            return value
        if rows.axes[0].counts != INSTANCES:
            return unreadable("It is one value for the whole network, but its column holds several. Keep one.")
        if column in table.remarks and rows.places is None:
            return holding(np.array(column.labels, dtype=object), axes=rows.axes)
    is_empty = column in table.remarks and not any(column.distinct.values())
    if is_empty:
        return replace(EMPTY, notes=(f"the column {column.heading}, which is empty",))
    return columns_variable([column], rows, None)
