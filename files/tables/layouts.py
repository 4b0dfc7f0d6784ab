"""From a `Table` to variables. All but a long table are read by the same rules.

A row is a link or an instance, as its labels say, or a link of an instance if it has labels for both. A column gives
the variable of its name, and numbered columns such as beta_0 and beta_1 give one together. All the numbers as one
matrix have the empty name. The layout decides only which of these the table is about.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.containers import CellArray, attempted, joined_arrays, variables_of
from wattwait.files.labels import (
    OTHER_END,
    end_of,
    ends_in,
    first_end,
    identities_of,
    is_gain_name,
    listed,
    numbers_of,
    pairs_in,
    pattern_of,
    patterns_of,
    words_in,
)
from wattwait.files.reading import Reading
from wattwait.files.spans import in_columns
from wattwait.files.tables.cells import is_list
from wattwait.files.tables.columns import (
    families_of,
    instance_column,
    instances_in,
    one_value,
    prominence_of,
    ranked,
    refuse_missing_labels,
)
from wattwait.files.tables.long_layout import long_variables, pair_columns
from wattwait.files.tables.names import (
    POSITION_NAMES,
    counts_links,
    end_counted,
    instance_rank,
    is_key,
    is_one_value,
    resembles_key,
    unit_in,
)
from wattwait.files.tables.printed import parse_lists
from wattwait.files.tables.table import Table, TableColumn
from wattwait.files.variables import (
    EMPTY,
    FLATTENED,
    INSTANCES,
    LINKS,
    RECEIVERS,
    TRANSMITTERS,
    Dimension,
    Prominence,
    Variable,
    holding,
    unreadable,
)
from wattwait.models.network.gains import MATRIX_KEYS
from wattwait.models.support.errors import InputError

_MAY_BE_RESULTS = ("rate", "min_rate", "min_sinr")
"""Beside flattened gains, these may be what some powers achieved."""
_NEUTRAL_WORDS = ("", "link", "pair", "row", "col", "column", "v", "var", "x")
"""Labels with these words say nothing of the ends of a link."""


class RowAxes(NamedTuple):
    """What a table's rows count: one axis, or instances and then links."""

    sides: tuple[int, ...]
    axes: tuple[Dimension, ...]
    places: Any = None
    """With two axes, each row's place in the flattened array."""


def table_variables(table: Table, reading: Reading) -> dict[str, Variable]:
    contents = long_variables(table) if pair_columns(table) else _wide_variables(table, reading)
    return {name: replace(each, notes=(*table.notes, *each.notes)) for name, each in contents.items()}


def _wide_variables(table: Table, reading: Reading) -> dict[str, Variable]:
    families = families_of(table.numbers)
    gains = _flattened_gains(table, families, reading)
    if gains:
        return _flattened_networks(table, families, gains, reading)
    rows = _row_axes(table)
    matrix = _matrix(table, rows)
    has_keys = any(is_key(column.name) or resembles_key(column.heading) for column in (*table.numbers, *table.remarks))
    if has_keys and any(name in MATRIX_KEYS for name in families):
        return _whole_network(table, families, rows) | {"": _as(Prominence.ALIAS, matrix)}
    named = _named_variables(table, families, rows)
    single_columns = len(table.numbers) - sum(map(len, families.values()))
    has_several_things = len(families) + single_columns > 1
    has_arrays = bool(families) or any(map(_holds_lists, table.numbers))
    if has_several_things and has_arrays and not _is_labelled_alike(matrix):
        return named | {"": _as(Prominence.ALIAS, matrix)}
    return {name: _as(Prominence.ALIAS, each) for name, each in named.items()} | {"": _without_keys(table, matrix)}


def _as(prominence: Prominence, variable: Variable) -> Variable:
    return replace(variable, prominence=prominence)


def _row_axes(table: Table) -> RowAxes:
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
        down = _labelled(table.row_labels[0].labels)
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


def _labelled(labels: Sequence[str]) -> Dimension:
    """Return what labels such as tx0, link 3 or sample_7 say of their axis."""
    labels = _with_one_number(labels)
    patterns = patterns_of(labels)
    stem = " ".join(words_in(labels[0])) if len(patterns) == 1 and "#" in min(patterns) else ""
    if stem != "t" and instance_rank(stem) is not None:
        return Dimension(INSTANCES, tuple(labels), is_named=True)
    are_links = counts_links(stem) or (stem in ("p", "power") and len(labels) > 1)
    return Dimension(end_of(labels) or (LINKS if are_links else None), tuple(labels))


def _across(columns: Sequence[TableColumn]) -> Dimension:
    """Return what the headings of these columns say of their axis."""
    headings = [column.heading for column in columns]
    said = _labelled(headings) if all(headings) else Dimension()
    return replace(said, places=tuple(column.place for column in columns))


def _with_one_number(labels: Sequence[str]) -> Sequence[str]:
    """Return labels such as run2_p0 and run2_p1 as only the number that varies."""
    if len(re.findall(r"\d+", labels[0])) < 2 or numbers_of(labels) or len(patterns_of(labels)) > 1:
        return labels
    numbers = (re.findall(r"\d+", label) for label in labels)
    varying = [each for each in zip(*numbers, strict=True) if len(set(each)) > 1]
    return varying[0] if len(varying) == 1 else labels


def _variable(columns: Sequence[TableColumn], rows: RowAxes, across: Dimension | None) -> Variable:
    """Return these columns as one variable. It has an axis for them if `across` is given."""
    if len(columns) == 1 and _holds_lists(columns[0]) and rows.places is None:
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


def _holds_lists(column: TableColumn) -> bool:
    return is_list(next(filter(None, column.cells), ""))


def _lists(column: TableColumn, down: Dimension) -> Variable:
    """Return a column with a list in each cell, as pandas writes an array for each row."""
    lists = [parse_lists(text) if text else [] for text in column.labels]
    if None in lists:
        raise column.fault(lists.index(None))
    variable = variables_of(CellArray(lists))[""]
    first_axis = replace(down, counts=down.counts or variable.dimensions[0].counts)
    return replace(variable, axes=(first_axis, *variable.dimensions[1:]), unit=unit_in(column.heading))


def _named_variables(table: Table, families: dict[str, list[TableColumn]], rows: RowAxes) -> dict[str, Variable]:
    """Return a variable for each column that has a name, and for each family of numbered columns."""
    contents: dict[str, Variable] = {}
    in_families = {column for family in families.values() for column in family}
    for column in table.columns:
        if not column.heading and (column not in table.numbers or not families):
            continue
        name = column.name or f"column_{column.place + 1}"
        variable = _single_column(column, table, rows)
        is_alias = column in in_families or column in table.row_labels
        variable = _as(Prominence.ALIAS if is_alias else prominence_of(column, table), variable)
        contents[name] = _twice(name) if name in contents else variable
    for name, family in families.items():
        is_repeated = len({column.name for column in family}) < len(family)
        across = replace(_across(family), is_named=True)
        if name in POSITION_NAMES:
            family = sorted(family, key=lambda column: column.name)
            across = Dimension()
        contents[name] = _twice(family[0].name) if is_repeated else _variable(family, rows, across)
    return contents


def _twice(name: str) -> Variable:
    return unreadable(f"The column {name} appears twice. Keep one.")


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
    return _variable([column], rows, None)


def _matrix(table: Table, rows: RowAxes) -> Variable:
    """Return all the numbers as one variable, with what the labels say of its rows and columns."""
    down, across = rows.axes[-1], _across(table.numbers)
    corner = table.row_labels[0].heading if table.row_labels else ""
    down, across = _with_ends(down, across, corner)
    variable = _variable(table.numbers, rows._replace(axes=(*rows.axes[:-1], down)), across)
    rivals = tuple(_matrix(rival, _row_axes(rival)) for rival in table.rivals)
    remarks = [column for column in table.remarks if prominence_of(column, table) is Prominence.EXTRA]
    notes = tuple(f"column {column.place + 1} ({listed(list(filter(None, column.labels)), 2)})" for column in remarks)
    return replace(variable, rivals=rivals, notes=notes)


def _with_ends(down: Dimension, across: Dimension, corner: str) -> tuple[Dimension, Dimension]:
    """Return what the labels of a matrix say of the ends of its links, once both sides are taken together."""
    ends = ends_in(corner)
    if down.counts == across.counts and down.counts in (RECEIVERS, TRANSMITTERS, INSTANCES):
        # Both sides give each link the same name.
        return replace(down, counts=None), replace(across, counts=None)
    if len(set(ends)) == 2 and "\\" in corner:
        if down.counts == OTHER_END[ends[0]] or across.counts == ends[0]:
            raise InputError(f"The corner {corner!r} contradicts the labels. It names the rows, then the columns.")
        return replace(down, counts=ends[0]), across
    if down.counts in OTHER_END or across.counts in OTHER_END or down.counts == INSTANCES:
        return down, across
    stems = {"".join(words_in(side.labels[0])) if numbers_of(side.labels) else "" for side in (down, across)}
    are_told_apart = len(stems) == 2 and not any(stem in _NEUTRAL_WORDS or is_gain_name([stem]) for stem in stems)
    if len(set(ends)) == 2:
        return replace(down, hint=corner), across
    if are_told_apart:
        return replace(down, hint=down.labels[0]), across
    return down, across


def _is_labelled_alike(matrix: Variable) -> bool:
    """Tell whether the rows and the columns have the same names, so that each name is a link's."""
    if len(matrix.axes) != 2 or not all(axis.labels for axis in matrix.axes):
        return False
    down, across = (set(identities_of(axis.labels)) for axis in matrix.axes)
    return down == across


def _without_keys(table: Table, matrix: Variable) -> Variable:
    """Return the matrix, unless one of its rows or columns is named as a key, and would pass for gains."""
    if _is_labelled_alike(matrix):
        return matrix
    remedy = "If it is a key, call the columns of the gains gain_0, gain_1 and so on. If not, rename it."
    beside = [
        column for column in (*table.numbers, *table.remarks) if len(table.numbers) > 1 or column in table.remarks
    ]
    for column in beside:
        is_numbered = "#" in pattern_of(column.heading) and column in table.numbers
        if not is_numbered and column.name != "name" and (is_key(column.name) or resembles_key(column.heading)):
            return replace(matrix, doubt=f"The column {column.heading!r} would be read as gains, or left out. {remedy}")
    for column in table.row_labels[:1]:
        for line, label in zip(column.lines, column.labels[:100], strict=False):
            if is_key(label.lower()) and label.lower() not in ("alpha", "name"):
                return replace(
                    matrix, doubt=f"Line {line} gives {label} in a row. Make it a column, or pass it with --set."
                )
    return matrix


def _whole_network(table: Table, families: dict[str, list[TableColumn]], rows: RowAxes) -> dict[str, Variable]:
    """Return the keys of a table with one row for each link."""
    links = rows.axes[-1]
    if rows.places is None:
        # Links may well be called after their transmitters, though each row holds what a receiver hears.
        hint = links.labels[0] if links.counts == TRANSMITTERS else links.hint
        if not links.is_named:
            _refuse_shuffled_index(links)
        links = Dimension(LINKS, links.labels if links.is_named else (), links.is_named, hint=hint)
    contents = _named_variables(table, families, rows._replace(axes=(*rows.axes[:-1], links)))
    if "cell_gain" in contents and not contents["cell_gain"].fault:
        contents["cell_gain"] = contents["cell_gain"].counting(-2, TRANSMITTERS)
    return contents


def _refuse_shuffled_index(index: Dimension) -> None:
    numbers = numbers_of(index.labels) or []
    if numbers != sorted(numbers):
        raise InputError(
            f"The rows are numbered {listed(index.labels)}, and the columns of gains may or may not follow them. "
            "If those are the links' numbers, put them in a column called link. If not, remove them."
        )


def _flattened_gains(table: Table, families: dict[str, list[TableColumn]], reading: Reading) -> list[TableColumn]:
    """Return the columns that hold K² gains for each instance, if the header or the flags single them out."""
    if not any(column.heading for column in table.numbers) or reading.instance_axis not in (None, 0):
        return []
    if reading.columns is not None and reading.links is not None:
        picked = in_columns(_variable(table.numbers, _row_axes(table), _across(table.numbers)), reading.columns)
        columns = [column for column in table.numbers if column.place in picked.dimensions[-1].places]
        _refuse_astride(columns, families)
        return columns
    paired = [family for family in families.values() if pairs_in([column.heading for column in family])]
    paired = [family for family in paired if len(paired) == 1 or _is_of_gains(family[0].heading)]
    if len(paired) == 1:
        return paired[0]
    if reading.links is None:
        return []
    named = [family for family in families.values() if _is_of_gains(family[0].heading)]
    others = [column for column in table.numbers if not is_key(re.sub(r"_\d+$", "", column.name))]
    candidates = [*named, others] if len(others) < len(table.numbers) else named
    is_whole_network = reading.links == 1 and table.height == 1
    return next((each for each in candidates if len(each) == reading.links**2 and not is_whole_network), [])


def _refuse_astride(columns: list[TableColumn], families: dict[str, list[TableColumn]]) -> None:
    """Refuse columns that are most of a family that has as many, and some others."""
    for family in families.values():
        if len(family) == len(columns) and family != columns and not set(family).isdisjoint(columns):
            raise InputError(
                f"--columns takes only some of {listed([column.heading for column in family], 3)}. It counts all the "
                f"file's columns from 0, an index too. Say --columns {family[0].place}:{family[-1].place + 1}."
            )


def _is_of_gains(heading: str) -> bool:
    words = [word for word in words_in(heading) if word != "db"]
    return is_gain_name(words) or first_end(heading) in OTHER_END


def _flattened_networks(
    table: Table, families: dict[str, list[TableColumn]], gains: list[TableColumn], reading: Reading
) -> dict[str, Variable]:
    """Return the keys of a table with one row for each instance."""
    instances = instance_column(table)
    if instances:
        down = instances_in(table, instances)
    else:
        down = _labelled(table.row_labels[0].labels) if table.row_labels else Dimension()
    rows = RowAxes((table.height,), (replace(down, counts=INSTANCES),))
    others = replace(table, numbers=tuple(column for column in table.numbers if column not in gains))
    contents = _named_variables(others, families_of(others.numbers), rows)
    for name, variable in contents.items():
        if variable.prominence is Prominence.MAIN:
            contents[name] = _beside_flattened_gains(name, variable, reading)
    across = Dimension(FLATTENED, tuple(column.heading for column in gains))
    own_names = {name: _variable(family, rows, _across(family)) for name, family in families.items() if family == gains}
    own_names[""] = _variable(table.numbers, rows, _across(table.numbers))
    aliases = {name: _as(Prominence.ALIAS, variable) for name, variable in own_names.items()}
    return contents | aliases | {"gain": _variable(gains, rows, across)}


def _beside_flattened_gains(name: str, variable: Variable, reading: Reading) -> Variable:
    """Return a column as a key, or as a label that is left out. --columns says that the user knows of such labels."""
    is_doubtful = name in _MAY_BE_RESULTS or (not is_key(name) and resembles_key(name))
    if is_doubtful and reading.columns is None:
        return replace(variable, doubt="It may be a key, or a result that some powers achieved.")
    is_read = not is_doubtful and (is_key(name) or name.startswith("positions."))
    return variable if is_read else _as(Prominence.EXTRA, variable)
