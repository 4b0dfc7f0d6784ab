"""Changing the keys of a network, before it is made from them.

A change gives a key a new value. A *dotted* key, such as success.delta, changes one entry of a key that is a table.
"""

from collections.abc import Mapping
from typing import Any

from wattwait.models.network.gains import GAIN_KEYS
from wattwait.models.network.keys import KEYS
from wattwait.models.network.success import BuiltInSuccess, describe, kind_name
from wattwait.models.support.errors import InputError, unknown

_DISPLACED_BY = {"gain": GAIN_KEYS, "beta": ("cell_gain", "serving"), "cell_gain": ("beta", "gain")}
"""A network states its gains in one form, so a new matrix removes these keys of the old form."""


def with_changes(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys after changes such as {"rho": 10, "success.delta": 0.2}."""
    changed = dict(keys)
    for key in changes:
        for displaced in _DISPLACED_BY.get(key, ()):
            changed.pop(displaced, None)

    for key in sorted(changes, key=_order_of_change):
        table_name, dot, entry_name = key.partition(".")
        if not dot:
            changed[key] = changes[key]
            continue
        table = _table_to_change(key, changed.get(table_name), changes)
        changed[table_name] = table | {entry_name: changes[key]}
    return changed


def _order_of_change(key: str) -> int:
    """Put whole keys first, then success.kind, which may clear the other entries of its table, and then the rest."""
    if "." not in key:
        return 0
    return 1 if key == "success.kind" else 2


def _table_to_change(dotted_key: str, old: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the table that a dotted key adds its entry to. `old` is the value of the key before the dot."""
    table_name = dotted_key.partition(".")[0]
    if table_name == "budgets":
        raise InputError(
            f"{dotted_key} cannot be changed alone. Give all the budgets, as in budgets=[{{...}},{{...}}]."
        )
    if table_name not in ("success", "positions", "noise"):
        raise unknown("network key", dotted_key, [*KEYS, "success.delta"])

    table = _as_table(table_name, old, changes)
    if dotted_key == "success.kind" and kind_name(table.get("kind")) != kind_name(changes[dotted_key]):
        # The old kind's parameter means nothing to the new kind.
        return {}
    return table


def _as_table(key: str, old: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the old value of success, positions or noise as a new table.

    Nothing in the old value may be lost. So one that has no form as a table is refused, unless the changes restate it.
    """
    if old is None:
        return {}
    if isinstance(old, Mapping):
        return dict(old)
    if key == "positions":
        return {"transmitters": old}
    if key == "noise":
        if "noise.bandwidth" in changes and "noise.figure_db" in changes:
            return {}
        raise InputError(
            "The noise is given as a power, so it has no parts to change. Set noise itself, or both noise.bandwidth "
            "and noise.figure_db. A scenario has the options bandwidth and noise_figure_db."
        )

    # What is left is a success function: the name of a kind, a built-in one, or the user's own.
    if isinstance(old, str):
        return {"kind": old}
    if isinstance(old, BuiltInSuccess):
        return describe(old)
    if "success.kind" in changes:
        return {}
    raise InputError("The success function is your own, so it has no keys to change. Replace success as a whole.")
