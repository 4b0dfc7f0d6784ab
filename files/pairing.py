"""Which row of a file belongs to which instance of a stack, by their ids."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wattwait.files.labels import counts_from, identities_of, is_numbering, listed
from wattwait.files.variables import Contents, Dimension, Variable, dotted
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, warn

ID_NAMES = ("instance", "instance_id", "sample", "sample_id")
"""An array of ids has one of these names."""

_SAME_IDS = "Give both files the same ids, in a column or array called instance, or remove these to go by the order."


class WantedRows(NamedTuple):
    """The instances that need a row."""

    positions: Sequence[int]
    size: int
    """How many instances their stack has, picked or not."""
    ids: Dimension | None = None
    """What the stack's own file calls its instances."""


def with_ids(variable: Variable, contents: Contents, name: str) -> Variable:
    """Return the variable `name` with the ids that stand beside it as an array of their own, if any do."""
    if variable.axes and variable.axes[0].labels:
        return variable
    outer = name.rpartition(".")[0]
    for id_name in ID_NAMES:
        labels = _labels_in(contents.get(dotted(outer, id_name)), variable)
        if labels:
            statuses = _labels_in(contents.get(dotted(outer, "status")), variable)
            ids = Dimension(labels=labels, is_named=True, are_positions=are_our_labels(id_name, statuses))
            return replace(variable, ids=ids)
    return variable


def are_our_labels(id_name: str, statuses: Sequence[str]) -> bool:
    """Tell whether wattwait wrote these rows, by the name of their ids and the words in their column `status`."""
    return id_name == "instance" and len(statuses) > 0 and set(statuses) <= set(Status)


def _labels_in(candidate: Variable | None, beside: Variable) -> tuple[str, ...]:
    """Return a list of whole numbers or texts that is as long as an axis of `beside`. Anything else is no ids."""
    if candidate is None or candidate.fault or candidate.is_ragged or candidate.stored is not None:
        return ()
    if len(candidate.long_axes) > 1 or candidate.size not in (*beside.shape, 1):
        return ()
    entries = np.ravel(candidate.values).tolist()
    entries = [int(entry) if isinstance(entry, float) and entry.is_integer() else entry for entry in entries]
    return tuple(map(str, entries)) if all(type(entry) in (int, str) for entry in entries) else ()


def warn_of_positions(ids: Dimension, file: object) -> None:
    """Warn if the file's ids differ from our positions, since a join would then match the wrong rows."""
    last = len(ids.labels) - 1
    if last > 0 and not counts_from(identities_of(ids.labels), 0):
        warn(
            f"The instances of {file} are taken in the order {listed(ids.labels)}. --pick and `instance` in labels "
            f"are positions in that order: 0 is its {ids.labels[0]}, and {last} is its {ids.labels[last]}."
        )


def paired_rows(theirs: Dimension, count: int, wanted: WantedRows, what: str) -> list[int]:
    """Return the row for each wanted position, in a file of `count` rows. `what` says what a row holds."""
    in_order = _in_order(count, wanted)
    if not theirs.labels:
        if in_order is None:
            raise InputError(f"It has {count:,} rows for {len(wanted.positions):,} instances. Give a row for each.")
        return in_order
    if theirs.are_positions:
        return _by_position(identities_of(theirs.labels), wanted, what)
    if wanted.ids is None or _only_counts_rows(wanted.ids, 0):
        return _without_own_ids(theirs, in_order, wanted, what)
    return _by_id(theirs, wanted.ids, in_order, wanted, what)


def _in_order(count: int, wanted: WantedRows) -> list[int] | None:
    """Return the rows by their order. A file may hold the whole stack, or only the picked instances."""
    if count == wanted.size:
        return list(wanted.positions)
    return list(range(count)) if count == len(wanted.positions) else None


def _only_counts_rows(ids: Dimension, *firsts: int) -> bool:
    return not ids.is_named and counts_from(identities_of(ids.labels), *firsts)


def _without_own_ids(theirs: Dimension, in_order: list[int] | None, wanted: WantedRows, what: str) -> list[int]:
    """Return the rows for gains that have no ids. Their ids can then only be positions, or else mean nothing to us."""
    numbers = identities_of(theirs.labels)
    is_whole_stack = len(numbers) == wanted.size
    if in_order and (_only_counts_rows(theirs, 0, 1) or len(numbers) == wanted.size == 1):
        return in_order
    if is_whole_stack and is_numbering(numbers):
        first = min(numbers)
        return _by_position([number - first for number in numbers], wanted, what)
    are_positions = all(isinstance(number, int) and 0 <= number < wanted.size for number in numbers)
    if are_positions and len(set(numbers)) == len(numbers) and (0 in numbers or set(numbers) == set(wanted.positions)):
        return _by_position(numbers, wanted, what)
    if in_order and is_whole_stack and numbers == sorted(numbers):
        return in_order
    raise InputError(
        f"Its instances are {listed(theirs.labels)}, but the gains have no ids to match them to. Give the gains theirs "
        "with --set instance=@FILE:NAME, or remove these to go by the order."
    )


def _by_id(theirs: Dimension, own: Dimension, in_order: list[int] | None, wanted: WantedRows, what: str) -> list[int]:
    their_ids = identities_of(theirs.labels)
    own_ids = identities_of(own.labels)
    if their_ids == own_ids:
        return list(wanted.positions)
    rows = {identity: row for row, identity in enumerate(their_ids)}
    found = [rows.get(own_ids[position]) for position in wanted.positions]
    are_distinct = len(rows) == len(their_ids) and len(set(own_ids)) == len(own_ids)
    if in_order and _only_counts_rows(theirs, 0, 1) and (None in found or found == in_order or not are_distinct):
        return in_order
    both = f"Its instances are {listed(theirs.labels)}, and those of the gains are {listed(own.labels)}"
    may_count_rows = counts_from(their_ids, 0, 1) and not (theirs.is_named and own.is_named)
    if may_count_rows and in_order and None not in found and found != in_order:
        raise InputError(
            f"{both}. An index with no name may only count the rows, so the pairs are in doubt. {_SAME_IDS}"
        )
    if not are_distinct:
        raise InputError(f"{both}. Some are repeated, so the pairs are in doubt. {_SAME_IDS}")
    may_be_positions = all(isinstance(identity, int) and 0 <= identity <= wanted.size for identity in rows)
    if may_be_positions and not rows.keys() <= set(own_ids):
        raise InputError(f"{both}. Some match none, so they may be counted in another way. {_SAME_IDS}")
    if None in found:
        missing = own.labels[wanted.positions[found.index(None)]]
        held = [position for position, identity in enumerate(own_ids) if identity in rows]
        raise InputError(
            f"It has no {what} for the instance that the gains call {missing}. {both}. {_remedy(what, held)}"
        )
    return [row for row in found if row is not None]


def _by_position(numbers: list[int], wanted: WantedRows, what: str) -> list[int]:
    rows = {number: row for row, number in enumerate(numbers)}
    if len(rows) < len(numbers):
        raise InputError(f"Its instances are {listed(numbers)}, and some are repeated. Keep one row of each.")
    if not all(isinstance(number, int) and 0 <= number < wanted.size for number in numbers):
        held = "is one network" if wanted.size == 1 else f"are {wanted.size:,} networks"
        raise InputError(
            f"It has {len(numbers):,} rows, for the instances {listed(numbers)}, and there {held}, counted from 0. "
            "Name the stack that they were made for, with --pick."
        )
    for position in wanted.positions:
        if position not in rows:
            raise InputError(
                f"It has no {what} for instance {position}: its {len(rows):,} rows are for instances from {min(rows)} "
                f"to {max(rows)}. {_remedy(what, sorted(rows))}"
            )
    return [rows[position] for position in wanted.positions]


def _remedy(what: str, held: list[int]) -> str:
    """Suggest the first run of positions that all have a row. A key is needed for the whole stack, though."""
    if what != "powers" or not held:
        return "Give a row for each."
    run = sum(position == held[0] + place for place, position in enumerate(held))
    return f"Choose among those by position, as in --pick {held[0]}:{held[0] + run}."
