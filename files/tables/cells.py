"""The values in a table's cells, however a spreadsheet, its locale or a program's print spelt them."""

import math
import re
from collections.abc import Iterable
from typing import Any

from wattwait.models.support.errors import InputError
from wattwait.models.support.text import plain_text

_MISSING = re.compile(r"|[+-]?nan|n/?a|null|none|-+|\?|#[a-z/0!?]+", re.I)
_GROUPING = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_REAL = r"(?:(?:\d[\d.,]*|[.,]\d+)(?:[ed][+-]?\d+)?|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?{_REAL}|\(?(?:[+-]?{_REAL} ?)?[+-]? ?{_REAL}[ij]\)?", re.I | re.A)
_UNIT = r"db(?:mw?|w)?|[kmuμnp]?w"
_QUANTITY = re.compile(rf"([+-]?{_REAL}) ?({_UNIT})", re.I)
_PLAIN = re.compile(r"-?\d{1,40}(?:\.\d{1,40})?(?:[eE][+-]?\d{1,3})?", re.A)
"""Nearly every cell of a large table is like this, and needs no cleaning."""
_DIGITS = re.compile(r"[\d.,]*[.,][\d.,]*", re.A)
_FLAGS = {"true": True, "false": False, "np.true_": True, "np.false_": False}
_LONGEST_NUMBER = 100

OPENS_LIST = re.compile(r"\s*(\w+\s*=\s*)?([\w.]*\()?\[")
"""This matches the start of [1, 2], of array([1, 2]) and of G = [1 2]."""


def cleaned(cell: str) -> str:
    """Return the text without its padding, its typography and its digit groups."""
    if not cell or _PLAIN.fullmatch(cell):
        return cell
    text = plain_text(cell).replace("\u200b", "").replace("\ufeff", "")
    ungrouped = _GROUPING.sub("", text.removeprefix("'"))
    return ungrouped if is_number(ungrouped) else text


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST_NUMBER and _NUMBER.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    """Tell whether a number is written with no point, as an index is."""
    return re.fullmatch(r"-?\d{1,18}", cell, re.A) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_unit(cell: str) -> bool:
    return re.fullmatch(rf"[\[(]?({_UNIT})[\])]?", cell, re.I) is not None


def is_list(cell: str) -> bool:
    return OPENS_LIST.match(cell) is not None and cell.count("[") == cell.count("]") and _has_values(cell)


def _has_values(cell: str) -> bool:
    return re.search(r"(?i)\d|true|false", cell) is not None


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number, one with a unit, true or false, or a list. A broken list counts too."""
    if is_number(cell) or cell.lower() in _FLAGS or is_list(cell):
        return True
    if len(cell) >= _LONGEST_NUMBER:
        return False
    return _QUANTITY.fullmatch(cell) is not None or touches_bracket(cell)


def touches_bracket(cell: str) -> bool:
    """Tell whether a cell is a piece of a printed list, such as `[[1.5`, `0.2]` or `3;`, rather than a label."""
    has_open_bracket = cell.count("[") != cell.count("]") or cell.count("{") != cell.count("}")
    return _has_values(cell) and (has_open_bracket or re.fullmatch(r"[-+\d.,eE ]*;[-+\d.,eE ;]*", cell) is not None)


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_value(cell))


def has_digit(cell: str) -> bool:
    return re.search(r"\d", cell) is not None


def is_well_formed(cell: str) -> bool:
    """Tell whether a cell is a number with one of the decimal marks. 1,0.5,2 only looks like one."""
    number = _without_unit(cell)
    return is_number(number) and any(_is_grouped_well(number, mark) for mark in ".,")


def _number_and_unit(cell: str) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(cell) if len(cell) < _LONGEST_NUMBER else None


def _without_unit(cell: str) -> str:
    quantity = _number_and_unit(cell)
    return quantity[1] if quantity else cell


def with_units_joined(line: str) -> str:
    """Return a line in which spaces part the cells, with 23 dBm as one cell."""
    return re.sub(rf"(?i)(?<=\d) (?=({_UNIT})( |$))", "", line) if re.search("[bwBW]", line) else line


def _is_grouped_well(cell: str, mark: str) -> bool:
    try:
        number_in(cell, mark)
    except ValueError:
        return False
    return True


def decimal_mark(cells: Iterable[str], commas_separate: bool) -> str:
    """Return the point or the comma, by the evidence of these cells."""
    evidence: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell in cells:
        number = _without_unit(cell)
        for digits in _DIGITS.findall(number) if is_number(number) else ():
            last = max(".,", key=digits.rfind)
            if digits.count(last) > 1:
                evidence.setdefault("." if last == "," else ",", number)
            elif re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) and not re.search("[ed]", number, re.I):
                doubtful.setdefault(last, number)
            else:
                evidence.setdefault(last, number)
    if len(evidence) == 2:
        raise InputError(f"It mixes decimal points ({evidence['.']}) and commas ({evidence[',']}). Use one of them.")
    if not evidence and "," in doubtful and not (commas_separate and "." in doubtful):
        cell = doubtful[","]
        raise InputError(
            f"The comma in {cell} could mark decimals or thousands. Write {cell}0 or {cell.replace(',', '')}."
        )
    return next(iter(evidence), ".")


def number_in(cell: str, mark: str) -> float | complex:
    """Return a cell's number, or NaN for a missing one. Raise ValueError if it holds anything else."""
    if is_missing(cell):
        return math.nan
    if not is_number(cell):
        raise ValueError(cell)
    grouping = "." if mark == "," else ","
    if grouping in cell and not re.fullmatch(rf"[+-]?\d{{1,3}}(\{grouping}\d{{3}})+(\{mark}\d*)?", cell):
        raise ValueError(cell)
    text = cell.lower().replace(grouping, "").replace(mark, ".").replace("d", "e").replace(" ", "")
    is_complex = text.rstrip(")")[-1] in "ij"
    return complex(re.sub(r"i(?=\)?$)", "j", text)) if is_complex else float(text)


def value_in(cell: str, mark: str) -> Any:
    """Return what `number_in` does, or true or false, or a number with its unit as text such as '0.5 mW'."""
    if cell.lower() in _FLAGS:
        return _FLAGS[cell.lower()]
    quantity = _number_and_unit(cell)
    if quantity:
        return f"{number_in(quantity[1], mark)!r} {quantity[2]}"
    return number_in(cell, mark)
