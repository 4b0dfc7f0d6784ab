"""Which axis of an array is which. This is decided here alone, for gains, keys and powers.

A caller lists the shapes that it could use, by what each axis counts. If the array fits them in one way, or in ways
that all give the same numbers, that settles it. Otherwise it is refused.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.labels import identities_of, is_numbering, listed, numbers_of, order_of
from wattwait.files.variables import (
    ENTRIES,
    INSTANCES,
    LINKS,
    LISTED,
    RECEIVERS,
    TRANSMITTERS,
    Dimension,
    Variable,
    sides_text,
)
from wattwait.models.network.coupling.sparse_input import entries_of
from wattwait.models.support.arrays import is_scipy_sparse
from wattwait.models.support.errors import InputError

Shape = Mapping[str, int]
"""The length of each axis by what it counts, in the order that the caller wants them."""

FIRST = 0
LAST = -1

_COUNTS_IF_IT_FITS = {ENTRIES: INSTANCES, LISTED: LINKS}
_MAY_ALSO_COUNT = {
    LINKS: (RECEIVERS, TRANSMITTERS),
    RECEIVERS: (LINKS,),
    TRANSMITTERS: (LINKS,),
}


class Placement(NamedTuple):
    """One way in which a variable has a shape."""

    variable: Variable
    shape: Shape
    axis_of: dict[str, int]
    """The variable's axis for each thing that the shape has several of."""


def settle(
    variable: Variable,
    shapes: Iterable[Shape],
    *,
    instances_at: int | None = None,
    order: tuple[str, str] | None = None,
    remedy: str = "",
) -> Variable | None:
    """Return the variable in the one of these shapes that it has, or None if it has none. Nothing is read yet.

    Axes of length 1 are added and dropped as needed. `order` names two things whose axes must come in that order.
    `instances_at` is FIRST or LAST, and decides only where several ways fit. `remedy` is for a doubt that does not
    concern the instances.
    """
    shapes = list(shapes)
    fits = [
        fit
        for reading in variable.readings
        for shape in shapes
        for fit in _placements(reading, shape)
        if _keeps_order(fit, order)
    ]
    fits = [fit for fit in fits if _counts_as_usual(fit)] or fits
    if instances_at is not None:
        fits = [fit for fit in fits if _has_instances_at(fit, instances_at)] or fits
    if not fits:
        if variable.is_table:
            # A spoilt cell is then the likelier cause, and reading the values tells of it.
            _ = variable.values
        return None
    first = _arranged(fits[0])
    for other in fits[1:]:
        if not _are_same(first, _arranged(other)):
            raise InputError(_doubt_between(fits[0], other, remedy))
    return first


def end_of_axis(instance_axis: int | None) -> int | None:
    """Return the end at which --instance-axis puts the instances of an array that has no gains to count its axes by."""
    if instance_axis is None:
        return None
    return FIRST if instance_axis == 0 else LAST


def _placements(variable: Variable, shape: Shape) -> Iterator[Placement]:
    counted = [counts for counts, length in shape.items() if length != 1]
    if sorted(shape[counts] for counts in counted) != sorted(variable.long_sides):
        return
    said = variable.dimensions
    for axis, side in zip(said, variable.shape, strict=True):
        if side == 1 and axis.counts in counted and axis.counts != LINKS:
            return
    for axes in permutations(variable.long_axes):
        axis_of = dict(zip(counted, axes, strict=True))
        has_lengths = all(variable.shape[axis] == shape[counts] for counts, axis in axis_of.items())
        if has_lengths and all(_may_count(said[axis], counts) for counts, axis in axis_of.items()):
            yield Placement(variable, shape, axis_of)


def _may_count(said: Dimension, counts: str) -> bool:
    if said.counts is None or said.counts in _COUNTS_IF_IT_FITS:
        return True
    return counts == said.counts or counts in _MAY_ALSO_COUNT.get(said.counts, ())


def _keeps_order(fit: Placement, order: tuple[str, str] | None) -> bool:
    """Tell whether the two come in this order. One that has length 1 may be on any axis of that length."""
    if order is None:
        return True
    said = fit.variable.dimensions
    single = [axis for axis, side in enumerate(fit.variable.shape) if side == 1 and said[axis].counts != INSTANCES]
    earlier, later = ([fit.axis_of[counts]] if counts in fit.axis_of else single for counts in order)
    return not (earlier and later) or min(earlier) <= max(later)


def _counts_as_usual(fit: Placement) -> bool:
    said = fit.variable.dimensions
    return any(_COUNTS_IF_IT_FITS.get(said[axis].counts or "") == counts for counts, axis in fit.axis_of.items())


def _has_instances_at(fit: Placement, end: int) -> bool:
    """Tell whether the instances are at that end. A list has no ends, so this never decides for one."""
    axes = fit.variable.long_axes
    return len(axes) < 2 or fit.axis_of.get(INSTANCES) == axes[end]


def _arranged(fit: Placement) -> Variable:
    variable, shape, axis_of = fit
    sides = tuple(shape.values())

    def read() -> Any:
        values = variable.values
        if is_scipy_sparse(values):
            return _arranged_entries(values, fit)
        long_axes = [axis_of[counts] for counts in shape if counts in axis_of]
        return np.moveaxis(values, long_axes, range(len(long_axes))).reshape(sides)

    axes = tuple(replace(_dimension(fit, counts), counts=counts) for counts in shape)
    return replace(variable, shape=sides, read=read, axes=axes, ids=None, rivals=())


def _arranged_entries(matrix: Any, fit: Placement) -> Any:
    from scipy.sparse import coo_array

    entries = entries_of("It", matrix)
    zeros = np.zeros(len(entries.data), dtype=np.int32)
    places = [entries.coords[fit.axis_of[counts]] if counts in fit.axis_of else zeros for counts in fit.shape]
    return coo_array((entries.data, tuple(places)), shape=tuple(fit.shape.values()))


def _dimension(fit: Placement, counts: str) -> Dimension:
    """Return what the file says of the axis that counts these things."""
    variable = fit.variable
    if counts in fit.axis_of:
        said = variable.dimensions[fit.axis_of[counts]]
    else:
        said = next((each for each in variable.axes if each.counts == counts), Dimension())
    if counts == INSTANCES and variable.ids is not None and len(variable.ids.labels) == fit.shape[counts]:
        return variable.ids
    return said


def _are_same(first: Variable, second: Variable) -> bool:
    """Tell whether two readings agree, where an axis of length 1 stands for equal values all along it."""
    if len(first.shape) != len(second.shape) or first.stored is not None:
        return False
    if any(1 not in (one, other) and one != other for one, other in zip(first.shape, second.shape, strict=True)):
        return False
    one = first.values
    other = second.values
    both_nan = (one != one) & (other != other)
    return bool(((one == other) | both_nan).all())


def _doubt_between(first: Placement, second: Placement, remedy: str) -> str:
    """Return the message for an array that can be read in these two ways."""
    sides = sides_text(first.variable)
    if first.variable is not second.variable:
        return (
            "It fits both with and without its first row, its first column or its empty rows. If that row or column "
            "numbers the others, remove it. If it holds values, write 1.0 for 1. For a missing value write NaN."
        )
    if first.axis_of.get(INSTANCES) == second.axis_of.get(INSTANCES):
        return f"It is {sides}, and it is not clear which axis is which. {remedy}".strip()
    if len(first.variable.long_axes) == 1:
        return (
            f"Its {first.variable.size} entries could be one for each link, or one for each instance. Give a list for "
            "the links with --set KEY=[...], or save a matrix of instances × links."
        )
    return (
        f"It is {sides}, and it is not clear which axis counts the instances. Say --instance-axis 0 if it is the "
        "first, as usual in NumPy, or --instance-axis -1 if the last, as usual in MATLAB."
    )


def link_order(links: Dimension) -> list[int] | None:
    """Return the places of link 0, link 1 and so on along an axis, or None if they are in order."""
    numbers = numbers_of(links.labels)
    if not numbers or numbers != identities_of(links.labels) or numbers == sorted(set(numbers)):
        return None
    if not is_numbering(numbers):
        raise InputError(
            f"The links are numbered {listed(links.labels)}, so their order is not clear. "
            "Number each link once, from 0 or 1 without gaps."
        )
    return order_of(numbers)


def with_links_in_order(values: Any, links: Dimension, axis: int) -> Any:
    order = link_order(links)
    return values if order is None else values.take(order, axis)
