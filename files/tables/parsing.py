"""From a sheet's rows to a `Table`. `extent` and `header` sort out its rows, and this its columns."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, islice

from wattwait.files.labels import ends_in, is_numbering, numbers_of, pattern_of, patterns_of
from wattwait.files.tables.cells import (
    cleaned,
    decimal_mark,
    has_digit,
    is_missing,
    is_text,
    is_unit,
    is_value,
    is_whole,
)
from wattwait.files.tables.extent import extent_of_data, notes_on
from wattwait.files.tables.header import aligned, has_zero_in_corner, header_above, opens_with_header
from wattwait.files.tables.names import TEXT_KEYS, column_name, counts_rows, is_key
from wattwait.files.tables.rows import (
    SAMPLE_CELLS,
    SURE_COUNT,
    are_counting,
    holds_fractions,
    no_numbers,
    sample_of,
    surely_count,
    texts_in,
)
from wattwait.files.tables.table import Row, Table, TableColumn
from wattwait.models.support.errors import InputError

_FRACTION_AMONG_TEXT = r"[^\d]*\d+[.,]\d+([eE][+-]?\d+)?[^\d]*"


def parse_table(rows: Iterable[Row], commas_separate: bool = False) -> Table:
    """Return the table in these rows. A row with no cells is a blank line, and one with empty cells is a gap."""
    filled, comments, empty_lines = _sorted_out(rows)
    first, last = extent_of_data(filled)
    body = filled[first : last + 1]
    above = sorted([*filled[:first], *(row for row in comments if row.line < body[0].line)])
    header = header_above(above, body)
    if header is None and has_zero_in_corner(body):
        header, *body = body
        header = header._replace(cells=["", *header.cells[1:]])
    elif header is None and opens_with_header(body):
        header, *body = body
    if header is not None:
        body = [row for row in body if row.cells != header.cells]
        header = aligned(header, body)
    outside = sorted([*filled[:first], *filled[last + 1 :], *comments])
    notes = notes_on([row for row in outside if header is None or row.line != header.line])
    table = _table(header, body, empty_lines, commas_separate)
    rivals = [] if header else _rivals(table, body, empty_lines, commas_separate)
    return replace(table, notes=notes, rivals=tuple(rivals))


def _sorted_out(rows: Iterable[Row]) -> tuple[list[Row], list[Row], list[int]]:
    """Return the rows that hold anything, the comments, and the lines whose cells are all empty."""
    filled = []
    comments = []
    empty_lines = []
    for row in rows:
        if row.is_comment:
            comments.append(row)
        elif any(map(cleaned, row.cells)):
            filled.append(row)
        elif row.cells:
            empty_lines.append(row.line)
    return filled, comments, empty_lines


def _table(header: Row | None, body: Sequence[Row], empty_lines: Sequence[int], commas_separate: bool) -> Table:
    headings = texts_in(header) if header else []
    lines = [row.line for row in body]
    cells = _cells_by_column(body, len(headings))
    headings += [""] * (len(cells) - len(headings))
    numeric = [own for own, heading in zip(cells, headings, strict=True) if column_name(heading) not in TEXT_KEYS]
    mark = _mark(numeric, commas_separate)
    columns = [TableColumn(headings[place], place, own, lines, mark) for place, own in enumerate(cells)]
    columns = [column for column in columns if column.heading or any(map(cleaned, column.cells))]

    numbers = [column for column in columns if _holds_numbers(column)]
    row_labels = [column for column in columns if header and _is_named_index(column, columns)]
    if not row_labels and len(numbers) > 1 and _is_unnamed_index(numbers, holds_fractions(body)):
        row_labels = numbers[:1]
    numbers = [column for column in numbers if column not in row_labels]
    remarks = [column for column in columns if column not in numbers and column not in row_labels]
    _refuse_column_of_units(remarks)
    if not numbers:
        raise no_numbers(sample_of(body), beside=" but those that label its rows")
    names = _column_of_names(remarks) if not any(column.heading for column in row_labels) else None
    if names:
        remarks.remove(names)
        row_labels.insert(0, names)
    gaps = [bisect_left(lines, line) for line in empty_lines if header is None or line > header.line]
    return Table(tuple(numbers), tuple(row_labels), tuple(remarks), gaps=tuple(gaps))


def _cells_by_column(body: Sequence[Row], least_columns: int) -> list[list[str]]:
    """Return each column's cells. A sparse long table has many columns that only its first rows reach."""
    columns: list[list[str]] = [[] for _ in range(least_columns)]
    done = 0
    for width, run in groupby(body, key=lambda row: len(row.cells)):
        block = [row.cells for row in run]
        columns += [[] for _ in range(width - len(columns))]
        for column, cells in zip(columns, zip(*block, strict=True), strict=False):
            column += [""] * (done - len(column))
            column += cells
        done += len(block)
    return columns


def _mark(columns: Sequence[list[str]], commas_separate: bool) -> str:
    """Return the decimal mark, from a sample. A later cell that disagrees is refused when it is read."""

    def sample(mark: str) -> list[str]:
        holders = (cells for cells in columns if mark in "".join(cells))
        marked = (cleaned(cell) for cells in holders for cell in cells if mark in cell)
        return list(islice((text for text in marked if not is_text(text)), SAMPLE_CELLS))

    with_commas = sample(",")
    return decimal_mark([*with_commas, *sample(".")], commas_separate) if with_commas else "."


def _holds_numbers(column: TableColumn) -> bool:
    """Tell whether a column is meant as numbers. One that is must never pass for a remark, however it is spelt."""
    if column.name in TEXT_KEYS:
        return False
    if any(is_value(cleaned(cell)) for cell in column.cells):
        return True
    texts = [text for text in column.distinct.values() if not is_missing(text)]
    if not texts:
        is_numbered = has_digit(column.heading) or column.name == "power"
        return is_numbered or any(column.distinct.values())
    if column.heading and not has_digit(column.heading):
        return False
    return all(re.fullmatch(_FRACTION_AMONG_TEXT, text) for text in texts)


def _is_named_index(column: TableColumn, columns: Sequence[TableColumn]) -> bool:
    if not counts_rows(column.heading) or not any(column.distinct.values()):
        return False
    if not column.heading:
        return column is columns[0]
    texts = list(column.distinct.values())
    return all(is_text(text) or not text or numbers_of([text]) is not None for text in texts)


def _is_unnamed_index(numbers: Sequence[TableColumn], has_fractions: bool) -> bool:
    """Tell whether the first column of numbers only counts the rows, though no heading says so."""
    first, *others = numbers
    if is_key(first.name) or not is_whole(cleaned(first.cells[0] if first.cells else "")):
        return False
    if not first.heading and others[0].holds_lists:
        return are_counting(first.labels)
    if not first.heading:
        return surely_count(first.labels, has_fractions)
    patterns = patterns_of(column.heading for column in others)
    is_unlike_the_others = len(patterns) == 1 and "#" in min(patterns) and pattern_of(first.heading) not in patterns
    # A heading such as rx0_tx1 names both ends too, but it is a gain's.
    names_both_ends = len(set(ends_in(first.heading))) == 2 and len(re.findall(r"\d+", first.heading)) < 2
    is_corner = is_unlike_the_others or names_both_ends
    return is_corner and all(map(is_whole, first.labels)) and is_numbering(numbers_of(first.labels))


def _column_of_names(remarks: Sequence[TableColumn]) -> TableColumn | None:
    """Return the first column of text that gives every row a name of its own."""
    for column in remarks:
        is_key_column = is_key(column.name) and column.name != "name"
        if not is_key_column and all(column.labels) and len(set(column.labels)) == len(column.labels) > 1:
            return column
    return None


def _refuse_column_of_units(remarks: Sequence[TableColumn]) -> None:
    """Refuse units that stand apart from their numbers, since 23 dBm would pass for 23 W."""
    for column in remarks:
        units = [text for text in column.distinct.values() if text]
        if units and all(map(is_unit, units)) and units != ["W"] and not is_key(column.name):
            raise InputError(
                f"Column {column.place + 1} holds the unit {units[0]}, apart from its numbers. "
                f"Write both in one cell, as in 20{units[0]}, or remove the column and give the unit as an option."
            )


def _rivals(table: Table, body: Sequence[Row], empty_lines: Sequence[int], commas_separate: bool) -> list[Table]:
    """Return the other readings of a table with no header, whose first row or column counts too briefly to be sure."""
    if len(body) < 2:
        return []
    rivals = []
    first_row = [column.labels[0] for column in table.numbers] if len(table.numbers) < SURE_COUNT else []
    if are_counting(first_row) and first_row != ["1"]:
        rivals.append(_table(body[0], body[1:], empty_lines, commas_separate))
    first, *others = table.numbers
    if others and not table.row_labels and len(body) < SURE_COUNT and are_counting(first.labels):
        rivals.append(replace(table, numbers=tuple(others), row_labels=(first,)))
    return rivals
