"""From a sheet's rows to a `Table`: where its numbers begin and end, and which cells only label them."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, islice

from wattwait.files.labels import counts_from, ends_in, is_numbering, nouns_in, numbers_of, pattern_of, patterns_of
from wattwait.files.tables.cells import (
    cleaned,
    decimal_mark,
    has_digit,
    is_missing,
    is_number,
    is_text,
    is_unit,
    is_value,
    is_whole,
)
from wattwait.files.tables.names import TEXT_KEYS, column_name, counts_rows, is_key, is_telling, unit_in
from wattwait.files.tables.table import Row, Table, TableColumn
from wattwait.models.network.network import FORMAT_2_KEYS
from wattwait.models.support.errors import InputError
from wattwait.models.support.text import shortened

_SAMPLE_ROWS = 100
_SAMPLE_CELLS = 1000
_SURE_COUNT = 8
"""So many whole numbers that count 0, 1, 2, ... are labels, whatever stands beside them."""
_SURE_COUNT_FROM_0 = 3
_SURE_COUNT_FROM_1 = 4
"""These are enough where the other numbers have fractions."""
_ONE_NUMBER_A_CELL = "Write each number in a cell of its own, with no bracket or other text."


def parse_table(rows: Iterable[Row], commas_separate: bool = False) -> Table:
    """Return the table in these rows. A row with no cells is a blank line, and one with empty cells is a gap."""
    filled, comments, empty_lines = _sorted_out(rows)
    first, last = _extent_of_data(filled)
    body = filled[first : last + 1]
    above = sorted([*filled[:first], *(row for row in comments if row.line < body[0].line)])
    header = _header_above(above, body)
    if header is None and _has_zero_in_corner(body):
        header, *body = body
        header = header._replace(cells=["", *header.cells[1:]])
    elif header is None and _opens_with_header(body):
        header, *body = body
    if header is not None:
        body = [row for row in body if row.cells != header.cells]
        header = _aligned(header, body)
    outside = sorted([*filled[:first], *filled[last + 1 :], *comments])
    notes = notes_on([row for row in outside if header is None or row.line != header.line])
    table = _table(header, body, empty_lines, commas_separate)
    rivals = [] if header else _rivals(table, body, empty_lines, commas_separate)
    return replace(table, notes=notes, rivals=tuple(rivals))


def is_total(label: str) -> bool:
    return re.fullmatch(r"(totals?|sum|mean|average):*", label, re.I) is not None


def _sorted_out(rows: Iterable[Row]) -> tuple[list[Row], list[Row], list[int]]:
    """Return the rows that hold anything, the comments, and the lines whose cells are all empty."""
    filled, comments, empty_lines = [], [], []
    for row in rows:
        if row.is_comment:
            comments.append(row)
        elif any(map(cleaned, row.cells)):
            filled.append(row)
        elif row.cells:
            empty_lines.append(row.line)
    return filled, comments, empty_lines


def _texts(row: Row) -> list[str]:
    return [cleaned(cell) for cell in row.cells]


def _filled(row: Row) -> list[str]:
    return [text for text in _texts(row) if text]


def _value_places(row: Row) -> list[int]:
    return [place for place, text in enumerate(_texts(row)) if is_value(text)]


def _extent_of_data(rows: Sequence[Row]) -> tuple[int, int]:
    """Return the places of the first and the last row of data. Titles come before them, and notes after."""
    sample = _sample(rows)
    counts = [len(_value_places(row)) for row in sample]
    if not any(counts):
        raise _no_numbers(sample)
    # Of equally full rows the last is taken, since a title or a header may hold as many numbers.
    model = sample[max(range(len(sample)), key=lambda index: (counts[index], index))]
    has_wide_rows = sum(count > 1 for count in counts) > 1
    places = range(len(rows))
    first = next(place for place in places if _is_data(rows[place], model, has_wide_rows))
    last = next(place for place in reversed(places) if _is_data(rows[place], model, has_wide_rows))
    if last > first and is_total(_filled(rows[last])[0]):
        last -= 1
    return first, last


def _no_numbers(rows: Sequence[Row], beside: str = "") -> InputError:
    """Return the error for a table with no numbers. It shows the last text that has a digit, as the likely cause."""
    near = [(row, text) for row in rows for text in _texts(row) if has_digit(text) and not is_value(text)]
    shown = [f" Line {row.line} has {text[:40]!r}." for row, text in near[-1:]]
    return InputError(f"It holds no numbers{beside}. {_ONE_NUMBER_A_CELL}{''.join(shown)}")


def _sample(rows: Sequence[Row]) -> Sequence[Row]:
    """Return the first rows, and fewer of them if they are long."""
    widest = max((len(row.cells) for row in rows[:_SAMPLE_ROWS]), default=0)
    return rows[: _SAMPLE_ROWS if widest < _SAMPLE_CELLS else _SAMPLE_ROWS // 5]


def _is_data(row: Row, model: Row, has_wide_rows: bool) -> bool:
    """Tell whether a row at the table's edge is data like `model`, rather than a title or a note."""
    if row is model:
        return True
    opening, *others = _filled(row)
    if is_value(opening):
        # A row with a slip in it must be refused, not left out. A title such as '2024 survey of links' is unlike it.
        texts = sum(map(is_text, others))
        is_mostly_text = texts > len(_value_places(row)) or (texts > 0 and len(_filled(row)) < len(_filled(model)))
        return not (is_mostly_text and _has_text_among_numbers(row, model))
    label = _filled(model)[0]
    is_in_place = _texts(row).index(opening) == _texts(model).index(label)
    if is_in_place and is_text(label) and has_digit(label) and pattern_of(opening) == pattern_of(label):
        return True
    if _has_text_among_numbers(row, model):
        return _has_slip_in_first_cell(row, model)
    values = len(_value_places(row))
    if values == 0:
        # NaN says that an answer is missing. Dashes may as well be a rule, or stand for no unit.
        return any(is_missing(text) and re.search("[a-z]", text, re.I) for text in (opening, *others))
    return values > 1 or not (is_text(opening) and has_wide_rows)


def _has_slip_in_first_cell(row: Row, model: Row) -> bool:
    """Tell whether a row is data but for its first cell. Taken for a header, it would be lost without a word."""
    opening, *others = _filled(row)
    if not others or len(_filled(row)) != len(_filled(model)) or not all(map(is_value, others)):
        return False
    is_header = counts_rows(opening) or bool(ends_in(opening)) or is_numbering(numbers_of(others))
    return not is_header and (len(others) > 1 or has_digit(opening))


def _has_text_among_numbers(row: Row, model: Row) -> bool:
    texts = _texts(row)
    return any(is_text(texts[place]) for place in _value_places(model) if place < len(texts))


def _header_above(above: Sequence[Row], body: Sequence[Row]) -> Row | None:
    """Return the row above the numbers if it names their columns. Otherwise it is a title."""
    if not above:
        return None
    candidates = [row for row in above if not row.is_comment or _is_commented_header(row, body)]
    if not candidates:
        return None
    *higher, last = candidates
    is_second_row = bool(higher) and is_telling(_texts(higher[-1])) and _covers(higher[-1], body)
    if _is_row_of_units(last) or (is_second_row and _texts(last) != _texts(higher[-1])):
        raise InputError(
            f"Line {last.line} is a row of units, or a second row of the header. Keep one row of names, and remove it. "
            "Write a power's unit in each cell, as in 23 dBm, and say --gain-unit for gains in dB."
        )
    if is_telling(_texts(last)) and len(_filled(last)) <= len(body[0].cells) + len(last.cells) // 2:
        return last
    return last if _covers(last, body) and _is_list_of_names(last, body) else None


def _is_commented_header(row: Row, body: Sequence[Row]) -> bool:
    """Tell whether a comment is a header, which is how `numpy.savetxt` writes one."""
    texts = _texts(row)
    return len(texts) == len(body[0].cells) and is_telling(texts) and not any(map(is_number, texts))


def _is_row_of_units(row: Row) -> bool:
    texts = _filled(row)
    is_rule = all(re.fullmatch(r"-{2,}", text) for text in texts)
    is_one_letter_name = len(texts) == 1 and texts[0].lower() == "w"
    units = [is_unit(text) or re.fullmatch(r"[\[(]?(-|1|lin|linear)[\])]?", text) is not None for text in texts]
    return all(units) and not is_rule and not is_one_letter_name


def _covers(row: Row, body: Sequence[Row]) -> bool:
    """Tell whether a row has a name over each column of numbers, but perhaps the first."""
    texts = _texts(_aligned(row, body))
    places = _value_places(body[-1]) or _value_places(body[0])
    return all(place < len(texts) and texts[place] for place in places[1:] or places)


def _is_list_of_names(row: Row, body: Sequence[Row]) -> bool:
    """Tell whether a row could be a header. A sentence with a number in it, or one that is too long, is a title."""
    numbers = [text for text in _filled(row)[1:] if is_number(text)]
    if numbers and not is_numbering(numbers_of(numbers)) and len(numbers) < 2:
        return False
    return not any(_texts(row)[max(len(each.cells) for each in body[:_SAMPLE_ROWS]) :])


def _aligned(header: Row, body: Sequence[Row]) -> Row:
    """Return the header over the right columns. R, and any table with spaces between cells, gives labels no name."""
    if not body:
        raise _no_numbers([header])
    if len(header.cells) != len(body[0].cells) - 1 or not cleaned(header.cells[0]):
        return header
    openings = [cleaned(row.cells[0]) for row in body[:_SAMPLE_ROWS]]
    are_row_numbers = all(map(is_whole, openings)) and len(set(openings)) == len(openings)
    # A short line may also be a title, above a small square whose rows open with 1 and 2 by chance.
    is_sure = len(header.cells) > 3 or (counts_from(numbers_of(openings), 0, 1) and len(body) != len(body[0].cells))
    if is_text(openings[0]) or (are_row_numbers and is_sure):
        return header._replace(cells=["", *header.cells])
    return header


def _opens_with_header(body: Sequence[Row]) -> bool:
    """Tell whether the first row, though it holds numbers, can only be a header."""
    if len(body) < 2:
        return False
    first, second = _texts(body[0]), _texts(body[1])
    start = min(place for row in body[:2] for place, text in enumerate(_texts(row)) if text)
    corner, *others = first[start:] or [""]
    others = [text for text in others if text]
    numbers = [text for text in others if not is_text(text)]
    if not all(map(is_whole, numbers)):
        return False
    if corner == "":
        return len(set(numbers)) > 1 or len(numbers) == 1
    if is_text(corner):
        is_numbered = is_numbering(numbers_of(numbers))
        heads_numbers = start < len(second) and is_value(second[start])
        return is_numbered and (heads_numbers or counts_rows(corner) or len(set(ends_in(corner))) == 2)
    is_short = len(first) == len(second) - 1 and _counts([corner, *others])
    return is_short or _surely_count([corner, *numbers], _has_fractions(body[1:]))


def _has_zero_in_corner(body: Sequence[Row]) -> bool:
    """Tell whether the first row and the first column count alike after a 0, as in a matrix that MATLAB labelled."""
    corner, *across = _texts(body[0])
    if corner != "0" or len(across) < 2 or len(across) != len(body) - 1:
        return False
    return _counts(across) and across == [cleaned(row.cells[0]) for row in body[1:]]


def _counts(texts: Sequence[str]) -> bool:
    """Tell whether these are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    return all(map(is_whole, texts)) and counts_from(numbers_of(texts), 0, 1)


def _surely_count(texts: Sequence[str], beside_fractions: bool) -> bool:
    """Tell whether whole numbers are labels beyond doubt. pandas starts again from 0 for each frame that it joins."""
    least = _SURE_COUNT
    if beside_fractions:
        least = _SURE_COUNT_FROM_0 if "0" in texts[:_SURE_COUNT] else _SURE_COUNT_FROM_1
    if len(texts) < least or not all(map(is_whole, texts)):
        return False
    return _counts(texts[:least]) or (beside_fractions and is_numbering(numbers_of(texts)))


def _has_fractions(rows: Sequence[Row]) -> bool:
    texts = (text for row in _sample(rows) for text in _texts(row))
    return any(is_number(text) and not is_whole(text) for text in texts)


def notes_on(rows: Iterable[Row]) -> tuple[str, ...]:
    """Return the rows around a table that a user might expect to count: those with a digit, a unit or a link's end."""
    notes = []
    for row in rows:
        label, *others = _filled(row) or [""]
        key = column_name(label).rstrip("_:=")
        if key in FORMAT_2_KEYS and others and is_value(others[0]):
            raise InputError(f"Line {row.line} gives {key} in a row. Make it a column, or pass it with --set.")
        text = " ".join([label, *others])
        if has_digit(text) or unit_in(text) or nouns_in(text):
            notes.append(f"line {row.line} ({shortened(text, 60)!r})")
    return tuple(notes)


def _table(header: Row | None, body: Sequence[Row], empty_lines: Sequence[int], commas_separate: bool) -> Table:
    headings = _texts(header) if header else []
    lines = [row.line for row in body]
    cells = _cells_by_column(body, len(headings))
    headings += [""] * (len(cells) - len(headings))
    numeric = [own for own, heading in zip(cells, headings, strict=True) if column_name(heading) not in TEXT_KEYS]
    mark = _mark(numeric, commas_separate)
    columns = [TableColumn(headings[place], place, own, lines, mark) for place, own in enumerate(cells)]
    columns = [column for column in columns if column.heading or any(map(cleaned, column.cells))]

    numbers = [column for column in columns if _holds_numbers(column)]
    row_labels = [column for column in columns if header and _is_named_index(column, columns)]
    if not row_labels and len(numbers) > 1 and _is_unnamed_index(numbers, _has_fractions(body)):
        row_labels = numbers[:1]
    numbers = [column for column in numbers if column not in row_labels]
    remarks = [column for column in columns if column not in numbers and column not in row_labels]
    _refuse_column_of_units(remarks)
    if not numbers:
        raise _no_numbers(_sample(body), beside=" but those that label its rows")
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
        return list(islice((text for text in marked if not is_text(text)), _SAMPLE_CELLS))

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
    is_like_its_neighbours = not column.heading or has_digit(column.heading)
    return is_like_its_neighbours and all(
        re.fullmatch(r"[^\d]*\d+[.,]\d+([eE][+-]?\d+)?[^\d]*", text) for text in texts
    )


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
    if not first.heading:
        return _surely_count(first.labels, has_fractions)
    patterns = patterns_of(column.heading for column in others)
    is_corner = len(patterns) == 1 and "#" in min(patterns) and pattern_of(first.heading) not in patterns
    is_corner = is_corner or len(set(ends_in(first.heading))) == 2 > len(re.findall(r"\d+", first.heading))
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
    first_row = [column.labels[0] for column in table.numbers[:_SURE_COUNT]] if len(table.numbers) < _SURE_COUNT else []
    if _counts(first_row) and first_row != ["1"]:
        rivals.append(_table(body[0], body[1:], empty_lines, commas_separate))
    first, *others = table.numbers
    if others and not table.row_labels and len(body) < _SURE_COUNT and _counts(first.labels):
        rivals.append(replace(table, numbers=tuple(others), row_labels=(first,)))
    return rivals
