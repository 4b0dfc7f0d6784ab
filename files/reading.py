"""What a file's numbers mean, where the file itself does not say, and which of them to take."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from wattwait.models.network.keys import KEYS
from wattwait.models.support.errors import InputError, unknown


class Reading(NamedTuple):
    """The flags. None leaves the matter to the file, and then to the default."""

    variable: str | None = None
    instance_axis: int | None = None
    gain_unit: str | None = None
    rows: str | None = None
    direction: str | None = None
    """Who sends, in a matrix of users × stations."""
    index_base: int | None = None
    links: int | None = None
    """K, where each instance is flattened to K² gains."""
    columns: slice | None = None
    """The columns that hold the flattened gains."""
    pick: slice | None = None
    """The instances of a stack to take."""


AS_WRITTEN = Reading()
READING_KEYS = Reading._fields
STATED_KEYS = ("instance_axis", "gain_unit", "rows", "direction", "index_base")
"""A network file may state these about itself."""
FILE_KEYS = (*KEYS, *STATED_KEYS, "format", "instance")
"""These are all the keys that a network file may have."""
POSITION_NAMES = ("positions.transmitters", "positions.receivers")
GAIN_UNITS = ("linear", "db", "loss-db", "amplitude")
UPLINK = "uplink"
DOWNLINK = "downlink"


def _choice(choices: tuple[Any, ...], key: str, value: Any) -> Any:
    by_text = {str(choice): choice for choice in choices}
    text = str(value).strip().lower().replace("_", "-").removesuffix(".0")
    if text not in by_text:
        raise unknown(key, value, by_text)
    return by_text[text]


def _count(key: str, value: Any) -> int:
    if not re.fullmatch(r"\s*0*[1-9]\d{0,8}\s*", str(value)):
        raise InputError(f"{key} is {value!r}, but must be a whole number from 1.")
    return int(value)


def span_text(value: Any) -> str:
    """Return a slice or a range as A:B."""
    if not isinstance(value, slice | range) or value.step not in (None, 1):
        return str(value)
    return ":".join("" if end is None else str(end) for end in (value.start, value.stop))


def _span(key: str, value: Any) -> slice:
    """Return a slice whose start is always a number, and whose stop is None for the end."""
    text = span_text(value).replace(" ", "")
    if key == "pick" and re.fullmatch(r"\d{1,18}", text):
        return slice(int(text), int(text) + 1)
    if found := re.fullmatch(r"(\d{0,18}):(\d{0,18})", text):
        span = slice(int(found[1] or 0), int(found[2]) if found[2] else None)
        if span.stop is None or span.start < span.stop:
            return span
    one = "N for one instance, or " if key == "pick" else ""
    raise InputError(f"{key} is {value!r}. Write {one}A:B for A to B−1, counting from 0.")


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "variable": lambda _, value: str(value),
    "instance_axis": partial(_choice, (0, 1, 2, 3, 4, -1, -2, -3, -4, -5)),
    "gain_unit": partial(_choice, GAIN_UNITS),
    "rows": partial(_choice, ("receivers", "transmitters")),
    "direction": partial(_choice, (UPLINK, DOWNLINK)),
    "index_base": partial(_choice, (0, 1)),
    "links": _count,
    "columns": _span,
    "pick": _span,
}


def reading_from(keys: Mapping[str, Any]) -> Reading:
    return Reading(**{key: read(key, keys[key]) for key, read in _READERS.items() if keys.get(key) is not None})


def merged(given: Reading, in_file: Reading) -> Reading:
    """Return what the flags and the file say together. They must not contradict each other."""
    for key, ours, theirs in zip(READING_KEYS, given, in_file, strict=True):
        if None not in (ours, theirs) and ours != theirs:
            flag = f"--{key.replace('_', '-')} {ours}"
            raise InputError(f"The file says {key} is {theirs!r}, but {flag} was given. Remove one of them.")
    return Reading._make(theirs if ours is None else ours for ours, theirs in zip(given, in_file, strict=True))
