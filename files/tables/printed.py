"""Arrays in brackets, as NumPy, Python, MATLAB and Julia print them."""

import re
from typing import Any

from wattwait.files.tables.cells import OPENS_LIST, cleaned, has_digit, value_in
from wattwait.files.tables.names import unit_in
from wattwait.models.support.errors import InputError

_WRAPPING = re.compile(r"\w+\s*=\s*(?=[\w.]*\(?\[)|,\s*(dtype|device|shape|grad_fn)=[^)]*|[A-Za-z][\w.]*\(|[()]")
"""This is all that surrounds the brackets in G = array([1, 2], dtype=float32)."""
_ASSIGNMENT = re.compile(r"(?:^|(?<=;))[ \t]*(\w+)\s*=", re.M)
_MOST_AXES = 4
_TOKEN = re.compile(r"[\[\]]|[^\s,\[\];]+")
_TOKEN_OR_LINE_END = re.compile(rf"{_TOKEN.pattern}|\n")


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


def are_columns_of_lists(lines: list[str], span: range) -> bool:
    """Tell whether each line has one whole list for each name in the line above. That is how pandas writes arrays."""
    names = re.split(r"[,;\t]", lines[span.start - 1].strip()) if span.start else []
    are_names = all(re.fullmatch(r"\w+", name) or (unit_in(name) and not has_digit(name)) for name in names)
    rows = (without_lists(line) for line in lines[span.start : span.stop] if line)
    return are_names and all(re.split(r"[,;\t]", row) == ["0"] * len(names) for row in rows)


def parse_named_lists(text: str) -> dict[str, Any] | None:
    """Return the lists by the names that they are assigned to, as in H = [1 2]. The only one needs no name."""
    unnamed, *pieces = _ASSIGNMENT.split(text)
    if len(set(pieces[::2])) < 2:
        lists = parse_lists(text)
        return None if lists is None else {"": lists}
    texts: dict[str, str] = {}
    for name, value in zip(pieces[::2], pieces[1::2], strict=True):
        texts[name] = texts.get(name, "") + value
    named = {name: parse_lists(value) for name, value in texts.items()}
    return None if unnamed.strip() or None in named.values() else named


def without_lists(text: str) -> str:
    """Return the text with one digit in place of each list, whose spaces and commas separate no cells."""
    for _ in range(_MOST_AXES):
        text = re.sub(r"\[[^\[\]]*\]", "0", text)
    return text


def parse_lists(text: str) -> list[Any] | None:
    """Return the nested lists that the text spells, or None if it holds anything but lists of numbers.

    Several lists are the entries of one. If several lines hold several each, every line is an entry.
    """
    text = _WRAPPING.sub(" ", text)
    if re.search(r"\.\.\.\s*,|\.\.\. +[-\d]|^\s*\.\.\.\s*$", text, re.M):
        raise InputError("The array was printed with ... in place of some numbers. Save it with numpy.save instead.")
    has_decimal_commas = re.search(r"\d,\d", text) and re.search(r"\d +[-+]?\d", text)
    if has_decimal_commas:
        return None
    open_lists: list[list[Any]] = [[]]
    lines: list[list[Any]] = []
    for token in _TOKEN_OR_LINE_END.findall(f"{_with_rows_in_brackets(text)}\n"):
        if token == "\n":
            if len(open_lists) == 1 and open_lists[0]:
                lines.append(open_lists[0])
                open_lists = [[]]
        elif token == "[":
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
    if len(open_lists) > 1 or not lines:
        return None
    has_one_on_each_line = all(len(line) == 1 for line in lines)
    lists = [line[0] for line in lines] if has_one_on_each_line else lines
    return lists[0] if len(lists) == 1 else lists


def _with_rows_in_brackets(text: str) -> str:
    """Return MATLAB's [1 2; 3 4] as [[1 2][3 4]]."""
    is_one_list = text.count("[") == 1

    def bracketed(found: re.Match[str]) -> str:
        inside = found[1]
        rows = [row for row in re.split(";" if ";" in inside else "\n", inside) if _TOKEN.search(row)]
        if len(rows) < 2:
            return found[0]
        # MATLAB also ends a row with the line, but NumPy wraps a long one. A square is right either way.
        is_square = all(len(_TOKEN.findall(row)) == len(rows) for row in rows)
        opens_alone = inside.lstrip(" ").startswith("\n") and not rows[0].rstrip().endswith(",")
        has_rows = ";" in inside or (is_one_list and (is_square or opens_alone))
        return f"[[{']['.join(rows)}]]" if has_rows else found[0]

    return re.sub(r"\[([^\[\]]*)\]", bracketed, text)
