"""The key budgets, from each way that a file can hold it to a list of tables."""

from typing import Any

import numpy as np

from wattwait.files.networks.keys import Extent, PerInstance, in_si_units, settled_key, shared_or_per_instance
from wattwait.files.variables import EMPTY, Contents, Variable, dotted, holding
from wattwait.models.network.values import floats
from wattwait.models.support.errors import InputError, blaming, unknown, warn

_FIELDS = ("links", "weights", "limit")
_LIST_THEM = "Give a table for each budget: in a list or a cell array, or named as in budgets.0.weights."


def budgets_of(parts: Contents, extent: Extent, first_link: int) -> Any:
    """Return the list of budgets, or a `PerInstance` of such lists. `parts` is all that lies under `budgets`."""
    entries = _numbered_entries(parts)
    others = [name for name in parts if not name.partition(".")[0].isdecimal()]
    if others and (entries or ("" in parts and len(parts) > 1)):
        raise InputError(f"{dotted('budgets', others[0])} is given beside other parts of budgets. {_LIST_THEM}")
    is_by_instance = any(_numbered_entries(entry) or _is_empty(entry) for entry in entries)
    if is_by_instance:
        if len(entries) != extent.instances:
            raise InputError(
                f"budgets holds {len(entries)} lists. Give one list, or one for each of {extent.instances} instances."
            )
        lists = [budgets_of(entry, Extent(1, extent.links), first_link) for entry in entries]
        return PerInstance(lists) if extent.instances > 1 else lists[0]
    tables = [
        _table(f"budgets[{index}]", each, extent, first_link) for index, each in enumerate(_tables_in(parts, extent))
    ]
    if not any(isinstance(value, PerInstance) for table in tables for value in table.values()):
        if len(tables) == extent.instances > 1:
            warn(
                "There are as many budgets as instances. Every instance gets them all. "
                "For one each, give a list of budgets for each instance."
            )
        return [table for table in tables if not _is_filler(table)]
    own = ([_at(table, position) for table in tables] for position in range(extent.instances))
    return PerInstance([[table for table in each if not _is_filler(table)] for each in own])


def _tables_in(parts: Contents, extent: Extent) -> list[Contents]:
    """Return the variables of each budget: numbered tables, one table alone, or A p ≤ b with a row for each."""
    entries = _numbered_entries(parts)
    if entries or _is_empty(parts):
        return entries
    if "" in parts:
        raise InputError(f"budgets: {parts[''].fault or 'It holds something other than tables.'} {_LIST_THEM}")
    key = "links" if "links" in parts and parts["links"].size else "weights"
    members = parts.get(key, EMPTY)
    if not (members.is_ragged or len(members.long_axes) == 2) or "limit" not in parts:
        return [parts]
    if extent.instances > 1 and extent.instances in members.shape:
        raise InputError(f"budgets.{key} could hold several budgets, or one that differs by instance. {_LIST_THEM}")
    rows = _rows_of(members)
    limits = np.ravel(parts["limit"].values)
    if len(limits) not in (1, len(rows)):
        raise InputError(f"budgets.{key} has {len(rows)} rows, so budgets.limit needs {len(rows)} powers. {_LIST_THEM}")
    limits = np.broadcast_to(limits, len(rows))
    return [{**parts, key: holding(row), "limit": holding(limits[index : index + 1])} for index, row in enumerate(rows)]


def _rows_of(variable: Variable) -> list[Any]:
    if variable.is_ragged:
        return [np.empty(0) if row is None else row for row in variable.values]
    values = variable.values if variable.stored is None else variable.values.toarray()
    return list(values.reshape(variable.long_sides))


def _is_empty(parts: Contents) -> bool:
    return all(variable.size == 0 for variable in parts.values())


def _numbered_entries(parts: Contents) -> list[Contents]:
    """Return what lies under 0, 1, 2 and so on, in the order of those numbers."""
    entries: dict[int, dict[str, Variable]] = {}
    for name, variable in parts.items():
        number, _, inner = name.partition(".")
        if number.isdecimal() and len(number) < 10:
            entries.setdefault(int(number), {})[inner] = variable
    return [entries[number] for number in sorted(entries)]


def _table(place: str, fields: Contents, extent: Extent, first_link: int) -> dict[str, Any]:
    """Return one budget. Its empty fields are left out, since each struct of a MATLAB array has all the fields."""
    table = {}
    for name, variable in fields.items():
        if name not in _FIELDS:
            raise unknown(f"key of {place}", name, _FIELDS)
        key = f"{place}.{name}"
        with blaming(key):
            if variable.doubt and name == "limit":
                raise InputError(variable.doubt)
            if variable.size and name == "links":
                table[name] = _links(variable, extent, first_link)
            elif variable.size:
                table[name] = shared_or_per_instance(in_si_units(key, settled_key(key, variable, extent)))
    return table


def _links(variable: Variable, extent: Extent, first_link: int) -> Any:
    """Return a budget's links, counted from 0. They are shared however many they are, unless they come in rows."""
    variable.refuse_if_unreadable()
    if extent.instances > 1 and variable.shape == (extent.instances, 1):
        raise InputError(
            f"It is {extent.instances}×1: the links could be shared, or one for each instance. "
            "Give shared links as a row, and others as weights."
        )
    if not (variable.is_ragged or len(variable.long_axes) > 1):
        return _from_zero(variable.values, extent.links, first_link)
    rows = _rows_of(variable)
    if len(rows) != extent.instances or len(variable.long_axes) > 2:
        raise InputError(f"It has {len(rows)} rows. Give one list of links, or one for each instance.")
    return PerInstance([_from_zero(row, extent.links, first_link) for row in rows])


def _from_zero(values: Any, links: int, first_link: int) -> Any:
    members = floats("links", values).ravel()
    odd = members[(members != members.round()) | (members < 1) | (members > links)]
    if first_link == 1 and len(odd):
        raise InputError(f"It holds {odd[0]:g}, but with index_base 1 links are counted from 1 to {links}.")
    return members - first_link


def _at(table: dict[str, Any], position: int) -> dict[str, Any]:
    return {key: value.values[position] if isinstance(value, PerInstance) else value for key, value in table.items()}


def _is_filler(budget: dict[str, Any]) -> bool:
    """Tell whether a budget is 0 ≤ 0, which stands for one that only other instances have."""
    return budget.keys() == {"weights", "limit"} and budget["limit"] == 0 and not np.any(budget["weights"])


def may_count_from_one(parts: Contents, links: int) -> bool:
    """Tell whether budgets list links that would be valid whether they count from 0 or from 1."""
    lists = [variable for name, variable in parts.items() if name.rpartition(".")[2] == "links" and variable.size]
    rows = [row for each in lists for row in (_rows_of(each) if each.is_ragged else [each.values])]
    members = [entry for row in rows for entry in np.ravel(row).tolist() if isinstance(entry, int | float)]
    return bool(members) and min(members) >= 1 and max(members) < links


def plain_limits(parts: Contents) -> list[Variable]:
    """Return the limits on plain sums of powers. A weighted sum's limit can have any size."""
    limits = []
    for name, limit in parts.items():
        weights = parts.get(name.removesuffix("limit") + "weights", EMPTY)
        is_readable = not (limit.is_ragged or weights.is_ragged or weights.stored is not None)
        if name.endswith("limit") and limit.size and is_readable and np.isin(weights.values, (0, 1)).all():
            limits.append(limit)
    return limits
