"""One array of a file, named as FILE, FILE:NAME or FILE:A:B. Keys are given so after an @, and powers always."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.files.axes import FIRST, end_of_axis
from wattwait.files.formats import registry as formats
from wattwait.files.pairing import ID_NAMES, with_ids
from wattwait.files.reading import STATED_KEYS, Reading, reading_from
from wattwait.files.spans import in_columns
from wattwait.files.variables import (
    ENTRIES,
    RECEIVERS,
    TRANSMITTERS,
    Contents,
    Variable,
    dotted,
    full_name,
    listing,
    main_variables,
    under,
    warn_of_unread,
)
from wattwait.models.network.gains import MATRIX_KEYS, UNIT_KEYS
from wattwait.models.network.keys import REMOVABLE_KEYS
from wattwait.models.support.errors import InputError, blaming

_TABLE_KEYS = ("budgets", "success", "positions", "noise")
"""The value of each of these may be a table of several variables."""


class Address(NamedTuple):
    path: Path
    name: str | None = None
    columns: slice | None = None


def parse_address(text: str) -> Address:
    """Return the parts of FILE, FILE:NAME, FILE:A:B or FILE:NAME:A:B. A file's own name may hold colons too."""
    if ":" not in text or Path(text).exists():
        return Address(Path(text))
    spanned = re.fullmatch(r"(.+):(\d+:\d*|:\d+)", text)
    if spanned:
        return parse_address(spanned[1])._replace(columns=reading_from({"columns": spanned[2]}).columns)
    file, _, name = text.rpartition(":")
    return Address(Path(file), name or None)


@contextmanager
def opened_at(address: Address) -> Iterator[tuple[Contents, str]]:
    """Give the file's variables, and its own spelling of the name, which is empty if none is given."""
    with formats.opened(address.path, Reading(variable=address.name)) as contents:
        with blaming(address.path):
            name = full_name(contents, address.name) if address.name else ""
        yield contents, name


def taken(address: Address, contents: Contents, name: str) -> Variable:
    """Return the variable of this name, or its columns, with what its file says beside it of the instances."""
    variable = contents[name]
    if address.columns:
        variable = in_columns(variable, address.columns)
    if variable.doubt and (not name or not variable.size):
        raise InputError(variable.doubt)
    warn_of_unread(address.path, [variable])
    variable = with_ids(replace(variable, doubt="", notes=()), contents, name)
    end = end_of_axis(stated_beside(contents, name).instance_axis)
    if end is None and variable.ids and variable.ids.are_positions:
        end = FIRST
    if end is None or len(variable.long_axes) < 2 or variable.axes:
        return variable
    return variable.counting(end, ENTRIES)


def name_of_columns(contents: Contents, name: str) -> str:
    """Return the name of the array that A:B takes its columns from: the whole table, or the only array."""
    if name in contents:
        return name
    arrays = main_variables(under(contents, name))
    if len(arrays) != 1:
        raise InputError(f"It holds {listing(arrays)}. Name one, as in FILE:NAME:A:B.")
    return dotted(name, next(iter(arrays)))


def stated_beside(contents: Contents, name: str) -> Reading:
    """Return what a file says beside a variable of how to read it. In a workspace, `rows` may be anything else."""
    outer = name.rpartition(".")[0]
    stated: dict[str, Any] = {}
    for key in STATED_KEYS:
        variable = contents.get(dotted(outer, key))
        if variable is not None and variable.size == 1:
            with suppress(InputError):
                stated[key] = getattr(reading_from({key: variable.values.item()}), key)
    return Reading(**stated)


def removes(key: str, value: Any) -> bool:
    """Tell whether a change removes its key. Neither TOML nor a command line has None."""
    return value is None or (key in REMOVABLE_KEYS and is_none(value))


def is_none(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() == "none")


@contextmanager
def opened_changes(changes: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Give the changes with None for each that removes its key, and with the variables that each @FILE names."""
    with ExitStack() as closing:
        opened = {key: None if removes(key, value) else value for key, value in changes.items()}
        for key, value in changes.items():
            if _is_address(key, value):
                address = parse_address(value[1:])
                contents, name = closing.enter_context(opened_at(address))
                with blaming(address.path):
                    opened[key] = _variables_for(key, address, contents, name)
        yield opened


def resolve_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `opened_changes` gives, with all its values loaded, so that it can serve many networks."""
    with opened_changes(changes) as opened:
        for key, value in changes.items():
            if _is_address(key, value):
                with blaming(value[1:]):
                    opened[key] = _loaded(opened[key])
        return opened


def _is_address(key: str, value: Any) -> bool:
    return isinstance(value, str) and value.startswith("@") and key != "name"


def _loaded(found: Variable | Contents) -> Variable | Contents:
    if isinstance(found, Variable):
        return found.loaded()
    return {name: variable.loaded() for name, variable in found.items()}


def _variables_for(key: str, address: Address, contents: Contents, name: str) -> Variable | Contents:
    """Return one variable, or the parts of a table such as `budgets`."""
    if address.columns:
        return taken(address, contents, name_of_columns(contents, name))
    inside = under(contents, name)
    if under(inside, key):
        name = dotted(name, key)
        inside = under(inside, key)
    elif not (name and key in _TABLE_KEYS and "" not in inside):
        name = dotted(name, _only_name(inside))
        inside = under(contents, name)
    if "" not in inside or (key == "budgets" and len(inside) > 1):
        return inside
    variable = taken(address, contents, name)
    return _with_stated_meaning(key, variable, stated_beside(contents, name)) if key in UNIT_KEYS else variable


def _only_name(contents: Contents) -> str:
    """Return the name of the only array, where none is called as the key is."""
    arrays = {name: each for name, each in main_variables(contents).items() if name not in (*STATED_KEYS, *ID_NAMES)}
    if "" in contents and (not arrays or "" in arrays):
        return ""
    if len(arrays) != 1:
        raise InputError(f"It holds {listing(arrays)}. Name one as @FILE:NAME.")
    return next(iter(arrays))


def _with_stated_meaning(key: str, gains: Variable, stated: Reading) -> Variable:
    """Return gains with the unit and the rows that their own file states. These outrank the flags."""
    gains = replace(gains, unit=stated.gain_unit or gains.unit)
    if key not in MATRIX_KEYS or stated.rows is None:
        return gains
    if len(gains.shape) == 2:
        return gains.counting(0, RECEIVERS if stated.rows == RECEIVERS else TRANSMITTERS)
    raise InputError(f"Its rows are {stated.rows}, and it is a stack. Name it as the network file instead.")
