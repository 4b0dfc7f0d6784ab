"""Reading network files."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.models.files.budget_tables import gathered
from wattwait.models.files.formats import registry as formats
from wattwait.models.files.formats.binary import flatten
from wattwait.models.files.formats.text import check_format
from wattwait.models.files.link_count import check_link_count, check_link_count_of_changes
from wattwait.models.files.meaning import without_unit_axes
from wattwait.models.files.reading import READING_KEYS, Reading, merged, reading_from
from wattwait.models.files.stack import Stack, nested
from wattwait.models.network.gains import GAIN_KEYS
from wattwait.models.network.network import KEYS, REMOVABLE_KEYS, Network, with_changes
from wattwait.models.network.values import shape_text
from wattwait.models.support.errors import InputError, blaming

NEWEST_FORMAT = 2
_MAY_BE_EMPTY = ("theta", "min_sinr", "min_rate", "p_total", "budgets", "name", "positions")


def read_stack(path: Path, reading: Reading, changes: Mapping[str, Any]) -> Stack:
    """`changes` are keys that replace or complete the file's."""
    _check_outline(path, reading, changes)
    contents = formats.load(path)
    with blaming(path):
        keys = _network_keys(contents, reading.variable, path.suffix.lower() in formats.TYPED_BY_HAND)
        check_format(without_unit_axes("format", keys.pop("format", 1)), NEWEST_FORMAT)
        for key, value in gathered(dict(flatten(keys))).items():
            if value is None and key not in (*_MAY_BE_EMPTY, *changes):
                raise InputError(f"{key} is empty. Give it a value, or leave the key out to get its default.")
        keys = gathered(dict(flatten(with_changes(nested(gathered(keys)), changes))))
        in_file = _pop_reading(keys)
        return Stack(path, {key: value for key, value in keys.items() if value is not None}, merged(reading, in_file))


def _check_outline(path: Path, reading: Reading, changes: Mapping[str, Any]) -> None:
    """Refuse too many links before their gains are read."""
    outline = formats.outline(path)
    try:
        keys = with_changes(_network_keys(outline, reading.variable, typed_by_hand=False), changes)
        reading = merged(reading, _pop_reading(keys))
    except InputError:
        return  # any other fault is told from the file's real contents
    with blaming(path):
        check_link_count(keys, reading)


def _pop_reading(keys: dict[str, Any]) -> Reading:
    return reading_from({key: without_unit_axes(key, keys.pop(key)) for key in READING_KEYS[1:] if key in keys})


def read_network(path: Path, reading: Reading, changes: Mapping[str, Any]) -> tuple[Network, dict[str, Any]]:
    """The file's one network, and the defaults that it took."""
    stack = read_stack(path, reading, resolve_changes(changes))
    if stack.size > 1:
        raise InputError(f"{path} is a stack of {stack.size} networks, and this takes one. Use `compare --network`.")
    return stack.network(0, {}), stack.defaults()


def network_files(path: Path) -> list[Path]:
    """The file itself, or a folder's network files, with 2 before 10."""
    if not path.is_dir():
        return [path]
    files = [file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$"))]
    files = [file for file in files if file.suffix.lower() in formats.READERS and file.stem.lower() != "readme"]
    if not files:
        raise InputError(f"{path} holds no network files. Their extensions are {', '.join(formats.READERS)}.")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name))


def resolve_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """With each `@FILE` or `@FILE:NAME` replaced by that array, and `none` by None."""

    def fetch(key: str, read: Callable[[Path], Any]) -> Any:
        path, name = formats.split_reference(changes[key][1:])
        contents = read(path)
        with blaming(path):
            if name:
                return formats.pick(contents, name)
            if isinstance(contents, Mapping):
                return next(iter(contents.values())) if len(contents) == 1 else formats.pick(contents, key)
            return contents

    fetched = [key for key, value in changes.items() if isinstance(value, str) and value[:1] == "@" and key != "name"]
    outlines = dict(changes)
    for key in set(fetched) & set(GAIN_KEYS):
        with suppress(InputError):
            if (outline := fetch(key, formats.outline)) is not None:
                outlines[key] = outline
    check_link_count_of_changes(outlines)
    removed = [key for key, value in changes.items() if removes(key, value)]
    return {**changes, **dict.fromkeys(removed), **{key: fetch(key, formats.load) for key in fetched}}


def removes(key: str, value: Any) -> bool:
    """Neither TOML nor a command line has None."""
    return value is None or (key in REMOVABLE_KEYS and isinstance(value, str) and value.lower() == "none")


def _network_keys(contents: Any, variable: str | None, typed_by_hand: bool) -> dict[str, Any]:
    """A file that names its gains is a whole network. Any other must hold just one matrix, or be told which."""
    if variable is not None:
        contents = formats.pick(contents, variable)
    while (
        isinstance(contents, Mapping)
        and len(contents) == 1
        and isinstance(inner := next(iter(contents.values())), Mapping)
    ):
        if typed_by_hand and not inner.keys() & GAIN_KEYS:
            break
        contents = inner
    if isinstance(contents, list | np.ndarray):
        if isinstance(contents, list) and contents and isinstance(contents[0], Mapping):
            raise InputError(
                "It holds a list of networks. Give each its own file in one folder, or stack their arrays."
            )
        return {"gain": contents}
    if not isinstance(contents, Mapping):
        raise InputError("It holds neither a table of network keys nor a gain matrix.")
    if typed_by_hand or contents.keys() & GAIN_KEYS:
        if not typed_by_hand and (strays := [key for key in contents if key.partition(".")[0] not in _FILE_KEYS]):
            raise InputError(f"{', '.join(strays)}: not network keys. Remove them, or pick the gains with --variable.")
        return dict(contents)
    flat = dict(flatten(contents))
    matrices = [key for key, value in flat.items() if _is_matrix(value)]
    if len(flat) == 1 or (len(matrices) == 1 and not gathered(flat).keys() & set(_FILE_KEYS)):
        return {"gain": flat[(matrices or list(flat))[0]]}
    held = ", ".join(
        f"{key} ({shape_text(value)})" if isinstance(value, np.ndarray) else key for key, value in flat.items()
    )
    raise InputError(
        f"It holds {held or 'nothing'}. Pick the gains with --variable NAME, and others with --set KEY=@FILE:NAME."
    )


def _is_matrix(value: Any) -> bool:
    return isinstance(value, np.ndarray) and sum(side > 1 for side in value.shape) >= 2


_FILE_KEYS = (*KEYS, *READING_KEYS, "format")
