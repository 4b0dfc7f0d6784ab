"""Excel workbooks. Each sheet is a table, and its cells are read as they are shown, with any unit in their format."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import Any

from wattwait.files.containers import attempted
from wattwait.files.formats.text import check_file
from wattwait.files.reading import Reading
from wattwait.files.tables.cells import cleaned, has_digit, is_unit, is_value
from wattwait.files.tables.extent import is_total
from wattwait.files.tables.layouts import table_variables
from wattwait.files.tables.parsing import parse_table
from wattwait.files.tables.table import Row
from wattwait.files.tables.writing import link_rows
from wattwait.files.variables import Contents, Prominence, Variable, dotted, unreadable
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import MOST_TEXT_BYTES, check_bytes

_MOST_CELLS = 25_000_000
_MOST_COLUMNS = 16_384
_RECALCULATE = "Open the file in Excel and save it again, or write the number in its place."
_BASE_UNITS = ("W", "m", "s", "Hz", "bit/s", "bps", "bit/s/Hz", "J/s", "x")
"""A format that shows one of these leaves the number's meaning as it is."""


@contextmanager
def open_excel(path: Path, reading: Reading) -> Iterator[Contents]:
    import openpyxl

    check_file(path, MOST_TEXT_BYTES)
    with zipfile.ZipFile(path) as archive:
        check_bytes("Unpacked, the file", sum(member.file_size for member in archive.infolist()), MOST_TEXT_BYTES)
        books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        is_stale = any(re.search(rb"fullCalcOnLoad=.(1|true)", book) for book in books)
    with warnings.catch_warnings(), path.open("rb") as stream:
        # These warnings are about styles.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        sheets = openpyxl.load_workbook(stream, read_only=True).worksheets
        results = cache(lambda: openpyxl.load_workbook(stream, read_only=True, data_only=True))
        read = partial(_sheet_variables, results=results, is_stale=is_stale, reading=reading)
        contents = _book_variables(sheets, reading.variable or "", read)
    yield contents


def _book_variables(sheets: list[Any], wanted: str, read: Callable[[Any], Any]) -> dict[str, Variable]:
    """Return each sheet's variables under its title. Those of the only table in a book need no title."""
    asked = [sheet for sheet in sheets if re.match(rf"{re.escape(sheet.title)}($|[./])", wanted)]
    by_title: dict[str, dict[str, Variable]] = {}
    for sheet in asked or sheets:
        if asked or sheet.sheet_state == "visible":
            found = attempted(partial(read, sheet))
        else:
            found = replace(unreadable("The sheet is hidden."), prominence=Prominence.EXTRA)
        by_title[sheet.title] = {"": found} if isinstance(found, Variable) else found
    tables = [
        title for title, own in by_title.items() if any(each.prominence is Prominence.MAIN for each in own.values())
    ]
    if not tables:
        raise InputError("No visible sheet holds numbers. Put the gains in one, or name a hidden one with --variable.")
    contents: dict[str, Variable] = {}
    for title, own in by_title.items():
        prefix = "" if tables == [title] and not asked else title
        contents |= {dotted(prefix, name): variable for name, variable in own.items()}
    return contents


def _sheet_variables(sheet: Any, results: Callable[[], Any], is_stale: bool, reading: Reading) -> dict[str, Variable]:
    cells = _cells_of(sheet)
    if any(cell.data_type == "f" for row in cells for cell in row):
        formulas = cells
        cells = _cells_of(results()[sheet.title])
        _refuse_uncalculated(cells, formulas, is_stale)
    width = max(map(len, cells), default=0)
    rows = [Row(line, [*map(_shown, row), *[""] * (width - len(row))]) for line, row in enumerate(cells, 1)]
    has_numbers = any(type(cell.value) in (int, float) for row in cells for cell in row)
    if has_numbers or any(is_value(cleaned(text)) for row in rows for text in row.cells):
        return table_variables(parse_table(rows), reading)
    if any(has_digit(text) for row in rows for text in row.cells):
        return {"": replace(unreadable("The sheet holds only text."), prominence=Prominence.EXTRA)}
    return {}


def _cells_of(sheet: Any) -> list[tuple[Any, ...]]:
    # Some programs state a sheet's dimensions wrongly.
    sheet.reset_dimensions()
    rows = []
    widest = 1
    for row in sheet.iter_rows():
        rows.append(row)
        widest = max(widest, len(row))
        if widest * len(rows) > _MOST_CELLS:
            raise InputError(f"The sheet has over {_MOST_CELLS:,} cells. Use a binary format such as .npz.")
    return rows


def _shown(cell: Any) -> str:
    """Return a cell as text, with all its digits and with any unit or label that its format shows."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return f"{_without_mark(value)} {_words_in_format(cell.number_format)}".strip()


def _without_mark(number: float) -> str:
    """Spell 0.25 as 25e-2, which means the same whichever decimal mark the sheet's cells of text have."""
    sign, digits, exponent = Decimal(repr(number)).as_tuple()
    if isinstance(number, int) or not isinstance(exponent, int):
        return str(number)
    if number.is_integer() and abs(number) < 1e15:
        return f"{int(number)}e0"
    return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"


@cache
def _words_in_format(number_format: str) -> str:
    """Return the text that a format such as 0.0 "dBm" or 0 [$mW] shows with the number, if it has a letter in it."""
    literals = re.findall(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)', number_format.split(";")[0])
    words = "".join(map("".join, literals)).strip(" ()[]")
    if not re.search(r"[^\W\d]", words) or words in _BASE_UNITS:
        return ""
    is_label = number_format.startswith(('"', "\\"))
    # Any other unit is refused as text, and the user must be able to see where that came from.
    return words if is_unit(words) or is_label else f"{words} (in the cell's format)"


def _refuse_uncalculated(results: list[tuple[Any, ...]], formulas: list[tuple[Any, ...]], is_stale: bool) -> None:
    """A library that cannot calculate stores no result, or else 0 and a request to calculate."""
    for stored, written in zip(results, formulas, strict=True):
        if is_total(str(next((cell.value for cell in stored if cell.value is not None), ""))):
            continue
        for result, cell in zip(stored, written, strict=True):
            if cell.data_type != "f":
                continue
            # A formula that gave empty text has no value either, but says that it is text.
            if result.value is None and (is_stale or result.data_type != "str"):
                raise InputError(f"Cell {cell.coordinate} holds a formula with no stored value. {_RECALCULATE}")
            if result.value == 0 and is_stale:
                raise InputError(
                    f"Cell {cell.coordinate} holds a formula whose 0 may not be calculated. {_RECALCULATE}"
                )


def save_excel(path: Path, keys: dict[str, Any]) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    rows = link_rows(keys)
    if len(rows[0]) > _MOST_COLUMNS or ILLEGAL_CHARACTERS_RE.search(keys.get("name", "")):
        raise InputError(f"Excel cannot hold over {_MOST_COLUMNS:,} columns, or control characters. Use .npz or .mat.")
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = "network"
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            # openpyxl would round floats to 16 digits, and take text that starts with = for a formula.
            cell = sheet.cell(number, column, value if isinstance(value, str) else repr(value))
            cell.data_type = "s" if isinstance(value, str) else "n"
    book.save(path)
