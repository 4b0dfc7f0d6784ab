"""Text files of numbers. No library that we tried finds their separator among titles and decimal commas, so we do."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.files.containers import variables_of
from wattwait.files.formats.text import read_text
from wattwait.files.reading import AS_WRITTEN, Reading
from wattwait.files.tables.cells import cleaned, is_well_formed, with_units_joined
from wattwait.files.tables.extent import notes_on
from wattwait.files.tables.layouts import table_variables
from wattwait.files.tables.parsing import parse_table
from wattwait.files.tables.printed import are_columns_of_lists, lines_of_lists, parse_named_lists, without_lists
from wattwait.files.tables.table import Row
from wattwait.files.tables.writing import fits_long_table, link_rows, long_rows
from wattwait.files.variables import Contents, Dimension, Variable, holding
from wattwait.models.support.arrays import is_scipy_sparse
from wattwait.models.support.errors import InputError

_FORMULA_STARTS = tuple("=+-@\t\r\n")
_COMMENT = re.compile(r"[ \t]*(#(?![,;\t]|[A-Z/0]+[!?]|N/A)|%|//)")
_SPACES_SEPARATE = re.compile(r"\d( +|\t\t+)[+-]?\.?\d| -?\d*\.\d\S*\t")
"""These are signs that spaces part numbers too, or that tabs only pad."""
_COMMON_FACTOR = re.compile(r"\s*(1\.0+e[+-]\d+ \*\s*$|Common scale factor is)")
_SAMPLE_LENGTH = 200_000


@contextmanager
def open_csv(path: Path, reading: Reading) -> Iterator[Contents]:
    yield text_variables(read_text(path), reading)


def text_variables(text: str, reading: Reading = AS_WRITTEN) -> dict[str, Variable]:
    lines = text.split("\n")
    stated = re.fullmatch(r'"?sep=(.)"?', lines[0])
    if re.match(r'"?sep=', lines[0]):
        lines[0] = ""
    comments = {number: line[found.end() :] for number, line in enumerate(lines, 1) if (found := _COMMENT.match(line))}
    # A comment leaves an empty line behind, so that the other lines keep their numbers.
    for number in comments:
        lines[number - 1] = ""
    _refuse_common_factor(lines)
    printed = _printed_arrays(lines, comments)
    if printed:
        return printed
    lines = [_without_final_semicolon(line) if ";" in line else line for line in lines]
    separator = stated[1] if stated else _separator(_sample(lines))
    rows = list(_rows(lines, separator))
    rows += [Row(number, _cells_of_comment(line, separator), is_comment=True) for number, line in comments.items()]
    return _with_name_unescaped(table_variables(parse_table(rows, commas_separate=separator == ","), reading))


def _refuse_common_factor(lines: list[str]) -> None:
    """Refuse the factor that MATLAB and Octave display above small numbers, since it would pass for a title."""
    for number, line in enumerate(lines, 1):
        if _COMMON_FACTOR.match(line):
            raise InputError(
                f"Line {number} is a factor for the numbers below it, which are rounded for display. "
                "Save the matrix itself, with save or csvwrite."
            )


def _printed_arrays(lines: list[str], comments: dict[int, str]) -> dict[str, Variable]:
    """Return the arrays, if the text holds only such as were printed in brackets, among titles at most."""
    span = lines_of_lists(lines)
    if not span or are_columns_of_lists(lines, span):
        return {}
    named = parse_named_lists("\n".join(lines[span.start : span.stop]))
    if named is None:
        return {}
    around = {number: line for number, line in enumerate(lines, 1) if number - 1 not in span} | comments
    notes = notes_on(Row(number, [line]) for number, line in around.items())
    return {name: _with_places(replace(variable, notes=notes)) for name, variable in variables_of(named).items()}


def _with_places(variable: Variable) -> Variable:
    """Return a matrix as a table, whose rows are the file's own."""
    if len(variable.shape) != 2:
        return variable
    return replace(variable, axes=(Dimension(), Dimension(places=tuple(range(variable.shape[1])))))


def _without_final_semicolon(line: str) -> str:
    """Return a line without the one semicolon with which MATLAB ends a row."""
    is_ending = line.count(";") == 1 and line.rstrip().endswith(";") and line.strip() != ";"
    return line.rstrip().removesuffix(";") if is_ending else line


def _sample(lines: list[str]) -> list[str]:
    """Return the first lines, as far as they tell of the separator."""
    sample = []
    length = 0
    for line in lines:
        sample.append(line[: _SAMPLE_LENGTH - length])
        length += len(line) + 1
        if length >= _SAMPLE_LENGTH:
            break
    return without_lists("\n".join(sample)).split("\n")


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        texts = (with_units_joined(" ".join(line.split())) + "\n" for line in lines)
    else:
        texts = (line.strip(" ") + "\n" for line in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} is not readable: {error}. Check its quotes and separators.") from None


def _cells_of_comment(text: str, separator: str) -> list[str]:
    return text.split(None if separator == " " else separator)


def _separator(sample: list[str]) -> str:
    fits = {candidate: _fit(sample, candidate) for candidate in ";\t|, "}
    best = max(fits, key=fits.__getitem__)
    if best != " ":
        return best
    # Spaces would also make a number of the 1 in a label such as 'Link 1'.
    if fits["\t"] > 0 and not any(_SPACES_SEPARATE.search(line[:200]) for line in sample):
        return "\t"
    # They would also make one of the 0,1 in '0,1 W', below a header that only commas part.
    first_line = next(filter(None, sample), "").strip()
    if fits[","] > 0 and re.fullmatch(r"\S*,[^\W\d]\S*", first_line):
        return ","
    return best


def _fit(sample: list[str], separator: str) -> float:
    """Return how many of the text's digits this separator leaves in numbers."""
    try:
        rows = [row.cells for row in _rows(sample, separator) if len(row.cells) > 1]
    except InputError:
        return -1.0
    numbers = [text for cells in rows for text in map(cleaned, cells) if is_well_formed(text.strip("[]"))]
    digits = sum(character.isdigit() for text in numbers for character in text)
    if digits:
        return digits
    # With no numbers to go by, as among true and false, any separator that parts the cells beats one that does not.
    if rows and separator != " ":
        return 0.75
    # A single column is read with the separator that is least likely to be in a cell.
    return 0.5 if separator == ";" else 0.0


def as_spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe in front of text that a spreadsheet would run as a formula."""
    is_risky = isinstance(value, str) and value.lstrip("' ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_risky else value


def _with_name_unescaped(contents: dict[str, Variable]) -> dict[str, Variable]:
    """Undo `as_spreadsheet_text` on the network's name."""
    if "name" not in contents or contents["name"].shape != () or contents["name"].fault:
        return contents
    name = contents["name"].values.item()
    if as_spreadsheet_text(name[1:]) != name:
        return contents
    return contents | {"name": holding(np.array(name[1:], dtype=object), prominence=contents["name"].prominence)}


def write_rows(path: Path, rows: Iterable[list[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([as_spreadsheet_text(cell) for cell in row] for row in rows)


def save_csv(path: Path, keys: dict[str, Any]) -> None:
    is_long = any(map(is_scipy_sparse, keys.values())) and fits_long_table(keys)
    write_rows(path, long_rows(keys) if is_long else link_rows(keys))
