"""The matrix of gains, from any of its layouts to instances × receivers × transmitters."""

from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

from wattwait.files.axes import FIRST, LAST, Shape, end_of_axis, link_order, settle
from wattwait.files.labels import OTHER_END, identities_of, is_numbering, listed, numbers_of
from wattwait.files.networks.flattened import flattened_hint, unflattened
from wattwait.files.reading import DOWNLINK, UPLINK, Reading
from wattwait.files.spans import in_columns
from wattwait.files.variables import (
    ENTRIES,
    FLATTENED,
    INSTANCES,
    RECEIVERS,
    TRANSMITTERS,
    Dimension,
    Variable,
    sides_text,
)
from wattwait.models.network.values import floats
from wattwait.models.support.errors import InputError
from wattwait.models.support.limits import check_links, check_sparse

_SAY_ROWS = "Say --rows receivers if each row is what one receiver hears, or --rows transmitters if not."
_SAY_DIRECTION = "Say who sends: --direction uplink if the users do, or --direction downlink if the stations do."


class SettledGains(NamedTuple):
    variable: Variable
    """It is instances × receivers × transmitters, in the file's unit."""
    links: int
    direction: str | None
    """It is None unless one axis counts stations."""
    is_stack: bool
    """Whether the file has an axis for the instances, even if it has only one."""
    instances_at: int | None
    """The end of the file's array at which --instance-axis puts the instances."""
    assumes_rows: bool
    """Whether nothing but the default says that the file's rows are receivers."""


def settled_gains(key: str, given: Variable, serving: Variable | None, reading: Reading) -> SettledGains:
    """Settle the axes of the matrix `key`, and refuse too many links before any gain is read."""
    given.refuse_if_unreadable()
    if given.is_ragged:
        raise InputError(
            "Its rows or matrices differ in size. Make the rows alike, and give each size of network its own file."
        )
    if given.size == 0:
        raise InputError("It is empty. Give it a value.")
    given, instances_at = _with_instance_axis(given, reading)
    has_stations = serving is not None or key == "cell_gain"
    if reading.direction and not has_stations:
        raise InputError("--direction is for a matrix of users × stations. Add --set serving=[...], or leave it out.")
    if reading.columns and _has_row_for_each_link(given, reading):
        given = in_columns(given, reading.columns)
        reading = reading._replace(columns=None)
    flat = unflattened(given, reading, has_stations)
    variable = flat or given
    rows = stated_rows(variable) or reading.rows
    direction = None
    if has_stations:
        settled, direction = _with_stations(key, variable, serving, reading)
    else:
        settled = _square(variable, reading)
    links = settled.shape[1 if direction == DOWNLINK else 2]
    if settled.stored is None:
        check_links("cell_gain" if direction == UPLINK else key, links)
    else:
        check_sparse(key, settled.shape[1:], settled.stored)
    is_stack = settled.shape[0] > 1 or (flat is None and len(given.shape) > 2)
    assumes_rows = rows is None and not has_stations and links > 1
    return SettledGains(_in_link_order(settled, rows), links, direction, is_stack, instances_at, assumes_rows)


def _has_row_for_each_link(variable: Variable, reading: Reading) -> bool:
    """Tell whether an array has K rows that are too short for K² gains, so that it can only be one matrix."""
    if reading.links is None or len(variable.shape) != 2:
        return False
    height, width = variable.shape
    return height == reading.links and width < reading.links**2


def stated_rows(variable: Variable) -> str | None:
    """Return the end that the rows of a matrix are, if its file says so."""
    sides = [axis.counts for axis in variable.axes if axis.counts not in (INSTANCES, ENTRIES)]
    if len(sides) != 2:
        return None
    if sides[0] in OTHER_END:
        return sides[0]
    return OTHER_END.get(sides[1] or "")


def _with_instance_axis(variable: Variable, reading: Reading) -> tuple[Variable, int | None]:
    """Return the gains with the axis that --instance-axis names, and the end at which that puts the instances."""
    axis = reading.instance_axis
    if axis is None:
        return variable, None
    count = len(variable.shape)
    is_flat = reading.columns is not None or (reading.links is not None and reading.links**2 in variable.shape)
    is_said = variable.has_axis_for(INSTANCES, ENTRIES, FLATTENED)
    if is_said or count < 2 or (count == 2 and not is_flat):
        return variable, end_of_axis(axis)
    if count == 2:
        axis = FIRST if axis in (0, -2, -3) else LAST
    elif not -count <= axis < count:
        raise InputError(f"It has {count} axes, so --instance-axis must be from 0 to {count - 1}.")
    axis %= count
    is_first = all(side == 1 for side in variable.shape[:axis])
    return variable.counting(axis, INSTANCES), FIRST if is_first else LAST


def _order(variable: Variable, rows: str | None) -> tuple[str, str] | None:
    """Return the order of the two ends, unless the file's labels already fix it."""
    return None if rows is None or stated_rows(variable) else (rows, OTHER_END[rows])


def _refuse_hint(variable: Variable, reading: Reading) -> None:
    hint = next((axis.hint for axis in variable.axes if axis.hint), "")
    if hint and reading.rows is None and not stated_rows(variable):
        raise InputError(
            f"The label {hint!r} does not say for certain which is the receiver. Say --rows receivers if it, and so "
            "the first index of each gain, stands for receivers, or else --rows transmitters. Or call them rx and tx."
        )


def _square(variable: Variable, reading: Reading) -> Variable:
    sides = {side for each in variable.readings for side in each.shape} | {1}
    shapes = []
    for links in sides if reading.links is None else [reading.links]:
        instances = variable.size // links**2 if len(variable.shape) > 2 else 1
        shapes.append({INSTANCES: instances, RECEIVERS: links, TRANSMITTERS: links})
    settled = settle(variable, shapes, order=_order(variable, reading.rows or RECEIVERS))
    if settled is None:
        raise _not_square(variable, reading)
    _refuse_hint(variable, reading)
    return settled


def _not_square(variable: Variable, reading: Reading) -> InputError:
    found = f"It is {sides_text(variable)}"
    sides = variable.long_sides
    if len(sides) > 3:
        return InputError(
            f"{found}. Give a matrix, or a stack of them: only three axes may be longer than 1. "
            "For several bands or time slots, or a grid of cells, save each as an instance along one axis."
        )
    if reading.links is not None:
        links = reading.links
        return InputError(f"{found}: neither {links}×{links} matrices nor rows of {links**2:,}. Correct --links.")
    if variable.has_axis_for(INSTANCES) and len(set(sides)) < len(sides) == 3:
        return InputError(f"{found}, and the axis of the instances leaves no square matrices. Correct --instance-axis.")
    remedies = [flattened_hint(sides)]
    if len(sides) > 1:
        remedies.append(
            "If it is users × base stations, or the transpose, say who serves whom with --set 'serving=[0,0,1,...]', "
            "and who sends with --direction."
        )
    if len(sides) == 2 and variable.stored is None:
        remedies.append(
            "If it holds channel vectors, antennas × users, turn them into alpha, phi and beta by the recipe under "
            "'From channel vectors' in docs/files.md."
        )
    if len(sides) == 2 and variable.stored is not None and sides[0] % sides[1] == 0:
        count = sides[0] // sides[1]
        links = sides[1]
        remedies.append(
            f"If it is a stack of {count} networks, one below the other, save it with numpy.savez as the arrays "
            f"format='csr', data, indices, indptr and shape=[{count}, {links}, {links}]."
        )
    return InputError(f"{found}, not one row and one column per link. {' '.join(filter(None, remedies))}".strip())


def _with_stations(key: str, variable: Variable, serving: Variable | None, reading: Reading) -> tuple[Variable, str]:
    """Return a matrix of stations and users once it is settled, and who sends."""
    if key == "cell_gain" and reading.direction == DOWNLINK:
        raise InputError(
            "It is stations × transmitters, so the users send. For a downlink say --variable cell_gain, "
            "and give the other keys as in --set serving=@FILE:serving."
        )
    direction = UPLINK if key == "cell_gain" else reading.direction
    if direction is None and not stated_rows(variable):
        raise InputError(f"With serving, it is a matrix of users × stations. {_SAY_DIRECTION}")
    sizes = _sizes_with_stations(variable, serving, reading)
    orders = [_order(variable, reading.rows)]
    if key == "cell_gain" and reading.rows is None:
        orders.insert(0, _order(variable, RECEIVERS))
    found = {}
    for each in [direction] if direction else [UPLINK, DOWNLINK]:
        shapes = [_shape_for(each, *size) for size in sizes]
        attempts = (settle(variable, shapes, order=order, remedy=_SAY_ROWS) for order in orders)
        settled = next(filter(None, attempts), None)
        if settled:
            found[each] = settled
    if len(found) > 1:
        raise InputError(
            f"It is {sides_text(variable)}, so it is not clear which end is the stations. {_SAY_DIRECTION}"
        )
    if not found:
        served = f", and serving is {sides_text(serving)}" if serving else ""
        raise InputError(
            f"It is {sides_text(variable)}{served}. One axis must count the stations, and another the users, each with "
            "its entry of serving. Check that, and any --rows, --direction and --instance-axis."
        )
    direction, settled = found.popitem()
    return settled, direction


def _shape_for(direction: str, instances: int, stations: int, users: int) -> Shape:
    receivers, transmitters = (stations, users) if direction == UPLINK else (users, stations)
    return {INSTANCES: instances, RECEIVERS: receivers, TRANSMITTERS: transmitters}


def _sizes_with_stations(variable: Variable, serving: Variable | None, reading: Reading) -> list[tuple[int, ...]]:
    """Return each count of instances, stations and users that the gains and `serving` both allow."""
    sizes: set[tuple[int, ...]] = set()
    for each in variable.readings:
        sides = (*each.long_sides, 1, 1, 1)[: max(3, len(each.long_sides))]
        sizes |= {size for size in permutations(sides, 3) if size[0] == 1 or len(each.shape) > 2}
    if serving is None:
        return sorted(sizes)
    served = [sorted(each.long_sides) for each in serving.readings]
    fitting = [size for size in sorted(sizes) if any(_serves(sides, size[0], size[2]) for sides in served)]
    if len(variable.long_sides) < 3 or variable.has_axis_for(INSTANCES, ENTRIES):
        return fitting
    stations = floats("serving", serving.values).max() + 1 - (reading.index_base or 0)
    return [size for size in fitting if size[1] == stations] or fitting


def _serves(sides: list[int], instances: int, users: int) -> bool:
    """Tell whether `serving` with these long sides is one station, one for each user, or that for each instance."""
    each_user = [users] if users > 1 else []
    each_instance = [instances] if instances > 1 else []
    return sides in ([], each_user, sorted(each_user + each_instance))


def _in_link_order(settled: Variable, rows: str | None) -> Variable:
    """Return the gains with their rows and columns in the order of their labels, so that the diagonal is right."""
    _, receivers, transmitters = settled.axes
    if not (receivers.labels or transmitters.labels):
        return settled
    if rows == TRANSMITTERS:
        across, down = _orders(transmitters, receivers)
    else:
        down, across = _orders(receivers, transmitters)

    def read() -> Any:
        values = settled.values if down is None else settled.values.take(down, axis=1)
        return values if across is None else values.take(across, axis=2)

    return replace(settled, read=read)


def _orders(rows: Dimension, columns: Dimension) -> tuple[list[int] | None, list[int] | None]:
    """Return the order in which to take the file's rows and its columns, or None for one that stays."""
    row_names = identities_of(rows.labels)
    column_names = identities_of(columns.labels)
    are_matched = len(set(row_names)) == len(row_names) == len(column_names) and set(row_names) == set(column_names)
    if are_matched:
        row_order = link_order(rows) if is_numbering(numbers_of(rows.labels)) else None
        place_of = {name: place for place, name in enumerate(column_names)}
        column_order = [place_of[row_names[row]] for row in row_order or range(len(row_names))]
        return row_order, None if column_order == sorted(column_order) else column_order
    for side, other in ((rows, columns), (columns, rows)):
        if link_order(side) and not side.is_named and not numbers_of(other.labels):
            raise InputError(
                f"The labels {listed(side.labels)} are out of order, and the other side may or may not follow them. "
                "Sort them, or label both sides, or number the rows in a column called link."
            )
    return link_order(rows), link_order(columns)
