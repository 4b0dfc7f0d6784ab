"""Arrays in brackets, as NumPy, Python, MATLAB and Julia print them."""

import re
from typing import Any

from wattwait.files.tables.cells import OPENS_LIST, cleaned, value_in
from wattwait.models.support.errors import InputError

_WRAPPING = re.compile(r"\w+\s*=\s*(?=[\w.]*\(?\[)|,\s*(dtype|device|shape|grad_fn)=[^)]*|[A-Za-z][\w.]*\(|[()]")
"""This is all that surrounds the brackets in G = array([1, 2], dtype=float32)."""
_TOKEN = re.compile(r"[\[\]]|[^\s,\[\];]+")


def lines_of_lists(lines: list[str]) -> range:
    """Return the lines from the first that opens a list to the last that closes one, if no row of numbers is left."""
    opening = [index for index, line in enumerate(lines) if "[" in line and OPENS_LIST.match(line)]
    if not opening:
        return range(0)
    last = max((index for index, line in enumerate(lines) if "]" in line), default=-1)
    others = [*lines[: opening[0]], *lines[last + 1 :]]
    if any(re.match(r"\s*[+-]?[.,]?\d", line) for line in others):
        return range(0)
    return range(opening[0], last + 1)


def parse_lists(text: str) -> list[Any] | None:
    """Return the nested lists that the text spells, or None if it holds anything but lists of numbers.

    Several lists in a row are the entries of one.
    """
    text = _WRAPPING.sub(" ", text)
    if re.search(r"\.\.\.\s*,|\.\.\. +[-\d]|^\s*\.\.\.\s*$", text, re.M):
        raise InputError("The array was printed with ... in place of some numbers. Save it with numpy.save instead.")
    has_decimal_commas = re.search(r"\d,\d", text) and re.search(r"\d +[-+]?\d", text)
    if has_decimal_commas:
        return None
    open_lists: list[list[Any]] = [[]]
    for token in _TOKEN.findall(_with_rows_in_brackets(text)):
        if token == "[":
            open_lists.append([])
        elif len(open_lists) == 1:
            return None
        elif token == "]":
            finished = open_lists.pop()
            open_lists[-1].append(finished)
        else:
            try:
                open_lists[-1].append(value_in(cleaned(token), "."))
            except ValueError:
                return None
    if len(open_lists) > 1 or not open_lists[0]:
        return None
    lists: list[Any] = open_lists[0]
    return lists[0] if len(lists) == 1 else lists


def _with_rows_in_brackets(text: str) -> str:
    """Return MATLAB's [1 2; 3 4] as [[1 2][3 4]]."""
    is_one_list = text.count("[") == 1

    def bracketed(found: re.Match[str]) -> str:
        inside = found[1]
        rows = [row for row in re.split(";" if ";" in inside else "\n", inside) if _TOKEN.search(row)]
        # MATLAB also ends a row with the line, but NumPy wraps a long one. A square is right either way.
        is_square = all(len(_TOKEN.findall(row)) == len(rows) for row in rows)
        if len(rows) < 2:
            return found[0]
        opens_alone = inside.lstrip(" ").startswith("\n") and not rows[0].rstrip().endswith(",")
        has_rows = ";" in inside or (is_one_list and (is_square or opens_alone))
        return f"[[{']['.join(rows)}]]" if has_rows else found[0]

    return re.sub(r"\[([^\[\]]*)\]", bracketed, text)
