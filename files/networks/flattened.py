"""Gains that were flattened to K² numbers for each instance, as a stack of matrices."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wattwait.files.axes import link_order, settle
from wattwait.files.labels import ONE_END, OTHER_END, first_end, is_numbering, listed, numbers_of, order_of, pairs_in
from wattwait.files.reading import Reading, span_text
from wattwait.files.spans import in_columns
from wattwait.files.variables import (
    ENTRIES,
    FLATTENED,
    INSTANCES,
    RECEIVERS,
    Dimension,
    Variable,
    sides_text,
)
from wattwait.models.support.errors import InputError


def unflattened(variable: Variable, reading: Reading, has_stations: bool) -> Variable | None:
    """Return flattened gains as instances × K × K, row by row as the file has them. Return None for any others."""
    links = reading.links
    is_said = variable.has_axis_for(FLATTENED)
    if links is None and is_said:
        links = math.isqrt(variable.shape[-1])
    if links is None and reading.columns is not None:
        raise InputError(
            f"--columns needs --links, to tell flattened gains from a matrix.{_links_for(reading.columns)}"
        )
    if links is None:
        return None
    if reading.columns is not None and not is_said:
        variable = _picked_columns(variable, reading.columns, links)
    elif not is_said and _are_matrices(variable, links, has_stations):
        return None
    _refuse_doubtful_columns(variable, links)
    counts = {side for each in variable.readings for side in each.shape} | {1}
    settled = settle(variable, [{INSTANCES: count, FLATTENED: links**2} for count in counts])
    if settled is None:
        raise _misfit(variable, links, reading.columns)
    order, axes = _arrangement(settled.axes[1].labels, reading.rows)
    shape = settled.shape[0], links, links

    def read() -> Any:
        values = settled.values if order is None else settled.values[:, order]
        return values.reshape(shape)

    return replace(settled, shape=shape, read=read, axes=(settled.axes[0], *axes))


def _are_matrices(variable: Variable, links: int, has_stations: bool) -> bool:
    if links == 1:
        return not variable.long_sides or len(variable.shape) > 2
    readings = [each.long_sides for each in variable.readings]
    if has_stations and links in readings[0] and links**2 not in readings[0]:
        return True
    return len(readings[0]) > 2 or any(sides.count(links) >= 2 for sides in readings)


def _picked_columns(variable: Variable, span: slice, links: int) -> Variable:
    """Return the gains that --columns picks. An array may have a column for each instance, and then it picks rows."""
    height, width = (1, 1, *variable.long_sides)[-2:]
    least = span.stop or span.start + links**2
    is_said = variable.has_axis_for(INSTANCES, ENTRIES)
    if variable.is_table and not is_said:
        return in_columns(variable.counting(0, INSTANCES), span)
    has_labels_below = _may_have_labels(height, links) and not _may_have_labels(width, links)
    may_be_turned = is_said or width < least or has_labels_below or height == links**2 + links
    shapes = [{INSTANCES: height, FLATTENED: width}]
    if may_be_turned and height >= least:
        shapes = [{INSTANCES: width, FLATTENED: height}, *(shapes if width >= least else [])]
    elif not is_said and len(variable.long_axes) == 2:
        variable = variable.counting(variable.long_axes[0], INSTANCES)
    settled = settle(variable, shapes)
    if settled is None:
        raise InputError(
            f"It is {sides_text(variable)}, so --columns {span_text(span)} does not fit. Check --instance-axis."
        )
    return in_columns(settled, span)


def _refuse_doubtful_columns(variable: Variable, links: int) -> None:
    """Refuse K² rows that could be an instance in each column, but could as well be something more usual."""
    if variable.has_axis_for(INSTANCES, ENTRIES, FLATTENED) or len(variable.long_sides) != 2:
        return
    height, width = variable.long_sides
    if height != links**2 or any(rival.shape[-1] == height for rival in variable.rivals):
        return
    by_column = f"It has {height} rows. Say --instance-axis -1 if each column is one network."
    if _may_have_labels(width, links):
        raise InputError(
            f"{by_column} Say --columns 0:{height} --instance-axis 0 if each row holds gains and then labels."
        )
    if variable.is_table and width in (links, 3) and not pairs_in(variable.axes[0].labels):
        raise InputError(
            f"{by_column} If it holds matrices one below another, give each a row of {height}. "
            "If each row is two links and their gain, head the columns rx, tx and gain."
        )


def _arrangement(labels: Sequence[str], rows: str | None) -> tuple[list[int] | None, tuple[Dimension, Dimension]]:
    """Return the order of the gains row by row, and what their labels say of those rows and columns."""
    pairs = pairs_in(labels)
    if not pairs:
        order = link_order(Dimension(labels=tuple(labels))) if is_numbering(numbers_of(labels)) else None
        return order, (Dimension(), Dimension())
    by_first = order_of(pairs)
    by_second = order_of([pair[::-1] for pair in pairs])
    goes_by_second = by_second == sorted(by_second)
    order = by_second if goes_by_second else by_first
    end = first_end(labels[0])
    if end == ONE_END:
        if rows is None:
            raise InputError(
                f"The names {listed(labels, 3)} do not say for certain which is the receiver. Say --rows receivers if "
                f"the {'second' if goes_by_second else 'first'} number is the receiver's, or else --rows transmitters."
            )
        return order, (Dimension(), Dimension())
    if end is None and not goes_by_second:
        return order, (Dimension(), Dimension())
    # Where the names give no end, the receiver comes first.
    first = end or RECEIVERS
    said = OTHER_END[first] if goes_by_second else first
    if rows not in (None, said):
        raise InputError(
            f"The names {listed(labels, 3)} say that the rows are {said}, but --rows {rows} was given. Remove it."
        )
    return order, (Dimension(said), Dimension(OTHER_END[said]))


def _misfit(variable: Variable, links: int, columns: slice | None) -> InputError:
    size = links**2
    needed = f"--links {links} needs {size:,} gains for each instance"
    if columns is not None:
        suggestion = f"--columns {columns.start}:{columns.start + size}"
        return InputError(
            f"{needed}, but --columns {span_text(columns)} takes {variable.shape[-1]:,}. "
            f"A:B is A to B−1, counting from 0, as in {suggestion}."
        )
    width = (1, *variable.long_sides)[-1]
    if width <= size or math.isqrt(width) ** 2 == width:
        remedy = flattened_hint(variable.long_sides) or "Check --links and --instance-axis."
        return InputError(f"{needed}, but it is {sides_text(variable)}. {remedy}")
    places = (variable.axes[-1].places if variable.axes else ()) or range(width)
    first = places[0]
    stop = places[-1] + 1
    return InputError(
        f"{needed}, but a row has {width:,} numbers. Say which are the gains: --columns {first}:{first + size} if "
        f"labels follow, or --columns {stop - size}:{stop} if they come first."
    )


def flattened_hint(sides: Sequence[int]) -> str:
    """Return a sentence that suggests --links, or nothing if gains with these sides cannot be flattened ones."""
    if len(sides) not in (1, 2):
        return ""
    subjects = {"each row is": sides[-1], "each column is": sides[0]} if len(sides) == 2 else {"they are": sides[0]}
    hints = []
    for subject, length in subjects.items():
        links = math.isqrt(length)
        flat = f"If {subject} one network's {links}×{links} gains, flattened,"
        if links > 1 and length == links**2:
            hints.append(f"{flat} say --links {links}.")
        elif links > 1 and length == sides[-1] and _may_have_labels(length, links):
            hints.append(f"{flat} and then labels, say --links {links} --columns 0:{links**2}.")
    return " ".join(hints)


def _may_have_labels(length: int, links: int) -> bool:
    """Tell whether K² gains leave just enough for a power for each link, a value or an index, or some of each."""
    return length - links**2 in (1, 2, links, links + 1, links + 2, 2 * links)


def _links_for(columns: slice) -> str:
    count = (columns.stop or 0) - columns.start
    if count <= 0 or math.isqrt(count) ** 2 != count:
        return ""
    return f" For flattened gains, say --links {math.isqrt(count)}."
