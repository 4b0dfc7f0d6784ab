"""What the steps of parsing ask of a table's rows."""

from collections.abc import Sequence

from wattwait.files.labels import counts_from, is_numbering, numbers_of
from wattwait.files.tables.cells import cleaned, has_digit, is_number, is_value, is_whole
from wattwait.files.tables.table import Row
from wattwait.models.support.errors import InputError

SAMPLE_ROWS = 100
SAMPLE_CELLS = 1000
SURE_COUNT = 8
"""So many whole numbers that count 0, 1, 2, ... are labels, whatever stands beside them."""
_SURE_COUNT_FROM_0 = 3
_SURE_COUNT_FROM_1 = 4
"""These are enough where the other numbers have fractions."""
_ONE_NUMBER_A_CELL = "Write each number in a cell of its own, with no bracket or other text."


def texts_in(row: Row) -> list[str]:
    return [cleaned(cell) for cell in row.cells]


def filled_texts(row: Row) -> list[str]:
    return [text for text in texts_in(row) if text]


def value_places(row: Row) -> list[int]:
    return [place for place, text in enumerate(texts_in(row)) if is_value(text)]


def no_numbers(rows: Sequence[Row], beside: str = "") -> InputError:
    """Return the error for a table with no numbers. It shows the last text that has a digit, as the likely cause."""
    near = [(row, text) for row in rows for text in texts_in(row) if has_digit(text) and not is_value(text)]
    shown = [f" Line {row.line} has {text[:40]!r}." for row, text in near[-1:]]
    return InputError(f"It holds no numbers{beside}. {_ONE_NUMBER_A_CELL}{''.join(shown)}")


def sample_of(rows: Sequence[Row]) -> Sequence[Row]:
    """Return the first rows, and fewer of them if they are long."""
    widest = max((len(row.cells) for row in rows[:SAMPLE_ROWS]), default=0)
    return rows[: SAMPLE_ROWS if widest < SAMPLE_CELLS else SAMPLE_ROWS // 5]


def are_counting(texts: Sequence[str]) -> bool:
    """Tell whether these are 0, 1, 2, ... or 1, 2, 3, ..., written as whole numbers."""
    return all(map(is_whole, texts)) and counts_from(numbers_of(texts), 0, 1)


def surely_count(texts: Sequence[str], beside_fractions: bool) -> bool:
    """Tell whether whole numbers are labels beyond doubt. pandas starts again from 0 for each frame that it joins."""
    least = SURE_COUNT
    if beside_fractions:
        least = _SURE_COUNT_FROM_0 if "0" in texts[:SURE_COUNT] else _SURE_COUNT_FROM_1
    if len(texts) < least or not all(map(is_whole, texts)):
        return False
    return are_counting(texts[:least]) or (beside_fractions and is_numbering(numbers_of(texts)))


def holds_fractions(rows: Sequence[Row]) -> bool:
    texts = (text for row in sample_of(rows) for text in texts_in(row))
    return any(is_number(text) and not is_whole(text) for text in texts)
