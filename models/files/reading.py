"""What a file's numbers mean, where the file itself does not say."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from wattwait.models.support.errors import InputError, unknown

_CHOICES: dict[str, tuple[Any, ...]] = {
    "gain_unit": ("linear", "db", "loss-db", "amplitude"),
    "rows": ("receivers", "transmitters"),
    "index_base": (0, 1),
    "instance_axis": (0, 1, 2, -1, -2, -3),
}


class Reading(NamedTuple):
    """None leaves it to the file, and then to the default."""

    variable: str | None = None
    instance_axis: int | None = None
    gain_unit: str | None = None
    rows: str | None = None
    index_base: int | None = None


READING_KEYS = Reading._fields


def reading_from(keys: Mapping[str, Any]) -> Reading:
    checked: dict[str, Any] = {}
    for key in READING_KEYS:
        if (value := keys.get(key)) is None:
            continue
        if key == "variable":
            checked[key] = str(value)
            continue
        by_text = {str(choice): choice for choice in _CHOICES[key]}
        text = str(value).strip().lower().replace("_", "-").removesuffix(".0")
        if text not in by_text:
            raise unknown(key, value, by_text)
        checked[key] = by_text[text]
    return Reading(**checked)


def merged(given: Reading, in_file: Reading) -> Reading:
    for key, ours, theirs in zip(READING_KEYS, given, in_file, strict=True):
        if None not in (ours, theirs) and ours != theirs:
            raise InputError(f"The file says {key} is {theirs!r}, but {ours!r} was given. Remove one of them.")
    return Reading._make(theirs if ours is None else ours for ours, theirs in zip(given, in_file, strict=True))
