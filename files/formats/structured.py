"""JSON and TOML."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.files.containers import variables_of
from wattwait.files.formats.text import read_text
from wattwait.files.reading import Reading
from wattwait.files.sparse import in_parts
from wattwait.files.variables import Contents
from wattwait.models.support.errors import InputError, library_errors

_STRING = r'"(?:[^"\\\n]|\\.)*"'


@contextmanager
def open_json(path: Path, _: Reading) -> Iterator[Contents]:
    try:
        tree = json.loads(_typed_text(path), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        remedy = "JSON allows no comments, single quotes or trailing commas, and decimals take a point."
        raise InputError(f"This is not valid JSON at {place}: {error.msg}. {remedy}") from None
    yield variables_of(tree)


@contextmanager
def open_toml(path: Path, _: Reading) -> Iterator[Contents]:
    yield variables_of(load_toml(path))


def load_toml(path: Path) -> dict[str, Any]:
    with library_errors("It is not readable"):
        try:
            return tomllib.loads(_typed_text(path))
        except tomllib.TOMLDecodeError as error:
            remedy = "Text goes in quotes, and decimals take a point."
            raise InputError(f"This is not valid TOML: {error}. {remedy}") from None


def save_json(path: Path, keys: dict[str, Any]) -> None:
    """Write one key on each line."""
    keys = in_parts(keys, as_text=True)
    lines = [f"{json.dumps(key)}: {json.dumps(plain(value), allow_nan=False)}" for key, value in keys.items()]
    path.write_text("{" + ",\n ".join(lines) + "}\n", encoding="utf-8")


def save_toml(path: Path, keys: dict[str, Any]) -> None:
    import tomli_w

    path.write_text(tomli_w.dumps(plain(in_parts(keys, as_text=True))), encoding="utf-8")


def plain(value: Any) -> Any:
    """Return the value in Python's own types, with None for a number that is not finite."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list) and all(isinstance(entry, dict) for entry in value):
        return [plain(entry) for entry in value]
    if isinstance(value, np.ndarray | np.generic | float):
        array = np.asarray(value)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            is_missing = ~np.isfinite(array)
            array = array.astype(object)
            array[is_missing] = None
        return array.tolist()
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in pairs:
        if key in keys:
            raise InputError(f"The key {key!r} is given twice. Keep one.")
        keys[key] = value
    return keys


def _typed_text(path: Path) -> str:
    """Return a file's text without the no-break spaces between its words that pasting from a web page brings."""
    text = read_text(path)
    if "\xa0" not in text:
        return text
    return re.sub(rf"({_STRING})|\xa0", lambda found: found[1] or " ", text)
