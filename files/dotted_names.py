"""Tables inside tables as dotted names, and back."""

from collections.abc import Mapping
from typing import Any

from wattwait.models.network.changes import with_changes


def flattened(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys with those of inner tables under names such as success.kind."""
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{inner}": entry for inner, entry in flattened(value).items()}
        else:
            flat[key] = value
    return flat


def numbered(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return flat keys for a format with no lists of tables. Their entries get names such as budgets.0.limit."""
    tables = {key: dict(enumerate(value)) for key, value in keys.items() if _is_list_of_tables(value)}
    return flattened({**keys, **tables})


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, Mapping) for entry in value)


def nested(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a network's keys with dotted names made into tables."""
    whole = {key: value for key, value in keys.items() if "." not in key}
    parts = {key: value for key, value in keys.items() if "." in key}
    return with_changes(whole, parts)
