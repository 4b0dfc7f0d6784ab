"""A table once it is parsed: its header, its row labels, its numbers and its notes."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.tables.cells import cleaned, is_list, touches_bracket, value_in
from wattwait.files.tables.names import column_name
from wattwait.models.support.errors import InputError

_NOT_PLAIN = re.compile(r"[^0-9.eE+\- \n]")


class Row(NamedTuple):
    """One line of a file, as it is written."""

    line: int
    cells: list[str]
    is_comment: bool = False


@dataclass(frozen=True, eq=False)
class TableColumn:
    heading: str
    """It is empty if the header gives none."""
    place: int
    """Its number in the file, from 0."""
    cells: list[str]
    """They are as written, and stop at the last row that reaches this column."""
    lines: list[int]
    """The line of each of the table's rows."""
    mark: str
    """The table's decimal mark."""

    @cached_property
    def name(self) -> str:
        return column_name(self.heading)

    @cached_property
    def distinct(self) -> dict[str, str]:
        """Each different cell, and its cleaned text."""
        return {cell: cleaned(cell) for cell in dict.fromkeys(self.cells)}

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The cleaned text on every row."""
        below = [""] * (len(self.lines) - len(self.cells))
        return (*map(self.distinct.__getitem__, self.cells), *below)

    @property
    def holds_lists(self) -> bool:
        return is_list(next(filter(None, self.cells), ""))

    def values(self) -> Any:
        """Return a value for every row, with NaN for a missing one."""
        values = self.leading_values()
        missing = len(self.lines) - len(values)
        if not missing:
            return values
        kind = object if values.dtype == bool else values.dtype
        return np.concatenate([values.astype(kind), np.full(missing, np.nan, dtype=kind)])

    def leading_values(self) -> Any:
        """Return the value of each of `cells`. The array holds objects if some have a unit, or are true or false."""
        joined = "\n".join(self.cells)
        if self.mark == "," and "." not in joined:
            joined = joined.replace(",", ".")
        elif self.mark == ",":
            return self._cell_by_cell()
        if not _NOT_PLAIN.search(joined):
            # NumPy is many times quicker, and gives each plain number the value that `value_in` does.
            with suppress(ValueError):
                return np.array(joined.split("\n"), dtype=float).reshape(len(self.cells))
        return self._cell_by_cell()

    def _cell_by_cell(self) -> Any:
        known = {}
        for cell, text in self.distinct.items():
            try:
                known[cell] = value_in(text, self.mark)
            except ValueError:
                raise self.fault(self.cells.index(cell)) from None
        kinds = set(map(type, known.values()))
        is_uniform = kinds <= {float, complex} or kinds == {bool}
        return np.array([known[cell] for cell in self.cells], dtype=None if is_uniform else object)

    def fault(self, row: int) -> InputError:
        """Return the error for a cell that is no number."""
        cell = self.labels[row]
        found = f"Line {self.lines[row]}, column {self.place + 1} holds {cell[:40]!r}"
        if is_list(cell):
            return InputError(
                f"{found}. A list must hold only numbers, and all of a row's gains or powers must be in one. "
                "Or write each number in a cell of its own, with no bracket."
            )
        if touches_bracket(cell):
            return InputError(
                f"{found}, which is a number with a bracket or a semicolon. Write each number in a cell of its own, "
                "or each list whole and in quotes."
            )
        return InputError(f"{found}. Write a number there, or remove the line if it is a title or a note.")


@dataclass(frozen=True)
class Table:
    """The header is in the columns' headings."""

    numbers: tuple[TableColumn, ...]
    row_labels: tuple[TableColumn, ...]
    """These columns say which link or instance a row is for."""
    remarks: tuple[TableColumn, ...]
    """These hold other text, or nothing. Some may be keys, such as `name`."""
    notes: tuple[str, ...] = ()
    """The titles, comments and totals that need a mention, each with its line."""
    gaps: tuple[int, ...] = ()
    """For each row of empty cells, how many rows of numbers come before it."""
    rivals: tuple["Table", ...] = ()
    """The same cells with the first row or column as labels, where they could be either."""

    @property
    def columns(self) -> list[TableColumn]:
        """All of them, in the file's order."""
        return sorted((*self.numbers, *self.row_labels, *self.remarks), key=lambda column: column.place)

    @property
    def height(self) -> int:
        return len(self.numbers[0].lines)
