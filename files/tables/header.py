"""Which row, if any, names a table's columns."""

import re
from collections.abc import Sequence

from wattwait.files.labels import counts_from, ends_in, is_numbering, numbers_of
from wattwait.files.tables.cells import cleaned, is_number, is_text, is_unit, is_value, is_whole
from wattwait.files.tables.names import counts_rows, is_telling
from wattwait.files.tables.rows import (
    SAMPLE_ROWS,
    are_counting,
    filled_texts,
    holds_fractions,
    no_numbers,
    surely_count,
    texts_in,
    value_places,
)
from wattwait.files.tables.table import Row
from wattwait.models.support.errors import InputError


def header_above(above: Sequence[Row], body: Sequence[Row]) -> Row | None:
    """Return the row above the numbers if it names their columns. Otherwise it is a title."""
    if not above:
        return None
    candidates = [row for row in above if not row.is_comment or _is_commented_header(row, body)]
    if not candidates:
        return None
    *higher, last = candidates
    is_second_row = bool(higher) and is_telling(texts_in(higher[-1])) and _covers(higher[-1], body)
    if _is_row_of_units(last) or (is_second_row and texts_in(last) != texts_in(higher[-1])):
        raise _second_row_of_header(last)
    # A plain ratio's unit may be written as 1, and then the row looks like data.
    if _is_row_of_units(body[0]) and any(map(is_unit, texts_in(body[0]))):
        raise _second_row_of_header(body[0])
    if is_telling(texts_in(last)) and len(filled_texts(last)) <= len(body[0].cells) + len(last.cells) // 2:
        return last
    return last if _covers(last, body) and _is_list_of_names(last, body) else None


def _second_row_of_header(row: Row) -> InputError:
    return InputError(
        f"Line {row.line} is a row of units, or a second row of the header. Keep one row of names, and remove it. "
        "Write a power's unit in each cell, as in 23 dBm, and say --gain-unit for gains in dB."
    )


def _is_commented_header(row: Row, body: Sequence[Row]) -> bool:
    """Tell whether a comment is a header, which is how `numpy.savetxt` writes one."""
    texts = texts_in(row)
    return len(texts) == len(body[0].cells) and is_telling(texts) and not any(map(is_number, texts))


def _is_row_of_units(row: Row) -> bool:
    texts = filled_texts(row)
    is_rule = all(re.fullmatch(r"-{2,}", text) for text in texts)
    is_one_letter_name = len(texts) == 1 and texts[0].lower() == "w"
    units = [is_unit(text) or re.fullmatch(r"[\[(]?(-|1|lin|linear)[\])]?", text) is not None for text in texts]
    return all(units) and not is_rule and not is_one_letter_name


def _covers(row: Row, body: Sequence[Row]) -> bool:
    """Tell whether a row has a name over each column of numbers, but perhaps the first."""
    texts = texts_in(aligned(row, body))
    places = value_places(body[-1]) or value_places(body[0])
    if places == [0] and len(texts) == len(body[0].cells) > 1:
        # The only numbers may be an index, which has no name.
        return bool(texts[0]) or all(texts[1:])
    return all(place < len(texts) and texts[place] for place in places[1:] or places)


def _is_list_of_names(row: Row, body: Sequence[Row]) -> bool:
    """Tell whether a row could be a header. A sentence with a number in it, or one that is too long, is a title."""
    numbers = [text for text in filled_texts(row)[1:] if is_number(text)]
    if numbers and not is_numbering(numbers_of(numbers)) and len(numbers) < 2:
        return False
    return not any(texts_in(row)[max(len(each.cells) for each in body[:SAMPLE_ROWS]) :])


def aligned(header: Row, body: Sequence[Row]) -> Row:
    """Return the header over the right columns. R, and any table with spaces between cells, gives labels no name."""
    if not body:
        raise no_numbers([header])
    if len(header.cells) != len(body[0].cells) - 1 or not cleaned(header.cells[0]):
        return header
    openings = [cleaned(row.cells[0]) for row in body[:SAMPLE_ROWS]]
    are_row_numbers = all(map(is_whole, openings)) and len(set(openings)) == len(openings)
    # A short line may also be a title, above a small square whose rows open with 1 and 2 by chance.
    is_sure = len(header.cells) > 3 or (counts_from(numbers_of(openings), 0, 1) and len(body) != len(body[0].cells))
    if is_text(openings[0]) or (are_row_numbers and is_sure):
        return header._replace(cells=["", *header.cells])
    return header


def opens_with_header(body: Sequence[Row]) -> bool:
    """Tell whether the first row, though it holds numbers, can only be a header."""
    if len(body) < 2:
        return False
    first = texts_in(body[0])
    second = texts_in(body[1])
    start = min(place for row in body[:2] for place, text in enumerate(texts_in(row)) if text)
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
    is_short = len(first) == len(second) - 1 and are_counting([corner, *others])
    return is_short or surely_count([corner, *numbers], holds_fractions(body[1:]))


def has_zero_in_corner(body: Sequence[Row]) -> bool:
    """Tell whether the first row and the first column count alike after a 0, as in a matrix that MATLAB labelled."""
    corner, *across = texts_in(body[0])
    if corner != "0" or len(across) < 2 or len(across) != len(body) - 1:
        return False
    return are_counting(across) and across == [cleaned(row.cells[0]) for row in body[1:]]
