"""A study: which solvers run on which networks, and within what limits."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.models.files.formats.structured import load_toml
from wattwait.models.files.formats.text import check_format
from wattwait.models.files.reading import READING_KEYS
from wattwait.models.objectives.registry import PAPERS_PROBLEMS, objective_named
from wattwait.models.support.errors import InputError, blaming, unknown

FORMAT = 1
DEFAULT_SCENARIOS = ("massive-mimo[p_max_dbw=[-40,-30,-20,-10]]",)
DEFAULT_SOLVERS = ("game", "game[theta=0.99]", "mbi", "ipopt", "max-min")


@dataclass(frozen=True)
class Study:
    """Its fields, but for the last two, are the keys of a study file."""

    scenarios: Sequence[Any] = ()
    networks: Sequence[Any] = ()
    problems: Sequence[str] = PAPERS_PROBLEMS
    solvers: Sequence[Any] = DEFAULT_SOLVERS
    seeds: Sequence[int] = range(10)
    set: Mapping[str, Any] = field(default_factory=dict)
    sweep: Mapping[str, list[Any]] = field(default_factory=dict)
    repeats: int = 1
    time_limit: float | None = None
    memory_limit: float | None = None
    csi_error: float = 0.0
    warm_start: bool = False
    reading: Mapping[str, Any] = field(default_factory=dict)
    """How to read the network files."""
    folders: Mapping[str, Path] = field(default_factory=dict)
    """For a key that came from a study file: that file's folder, where its relative paths start."""

    def folder(self, key: str) -> Path:
        return self.folders.get(key, Path())

    def describe(self) -> dict[str, Any]:
        described = {key: getattr(self, key) for key in _READERS} | dict(self.reading)
        for key in ("scenarios", "networks", "solvers"):
            described[key] = [str(getattr(entry, "__name__", entry)) for entry in described[key]]
        seeds = self.seeds
        described["seeds"] = (
            f"{seeds.start}:{seeds.stop}" if isinstance(seeds, range) and seeds.step == 1 else list(seeds)
        )
        return {"format": FORMAT} | described


def make_study(path: Path | None, overrides: Mapping[str, Any]) -> Study:
    """The study file, if any, with every override that is not None in place of its key. `set` and `sweep` merge."""
    study = Study()
    if path is not None:
        with blaming(path):
            study = _updated(study, _read(path), path.parent)
    study = _updated(study, overrides, Path())
    if both := study.set.keys() & study.sweep.keys():
        raise InputError(f"{min(both)} is both set and swept. Keep one of them.")
    return study if study.scenarios or study.networks else replace(study, scenarios=DEFAULT_SCENARIOS)


def _read(path: Path) -> dict[str, Any]:
    if path.suffix.lower() != ".toml" and path.exists():
        raise InputError("A study is a .toml file. A network file or folder goes after --network.")
    keys = load_toml(path)
    check_format(keys.pop("format", FORMAT), FORMAT)
    return keys


def _updated(study: Study, keys: Mapping[str, Any], folder: Path) -> Study:
    changes: dict[str, Any] = {"reading": dict(study.reading), "folders": dict(study.folders)}
    for key, value in keys.items():
        if key not in (*_READERS, *READING_KEYS):
            raise unknown("study key", key, [*_READERS, *READING_KEYS])
        if value is None:
            continue
        if key in READING_KEYS:
            changes["reading"][key] = value
            continue
        changes[key], changes["folders"][key] = _READERS[key](key, value), folder
        if key in ("set", "sweep"):
            anchored = {name: _anchored(entry, folder) for name, entry in changes[key].items()}
            changes[key] = {**getattr(study, key), **anchored}
    return replace(study, **changes)


def _anchored(value: Any, folder: Path) -> Any:
    """`@FILE` with its path starting at the study file."""
    return f"@{folder / value[1:]}" if isinstance(value, str) and value.startswith("@") else value


def _entries(key: str, value: Any) -> tuple[Any, ...]:
    entries = tuple(value) if isinstance(value, list | tuple) or hasattr(value, "__next__") else (value,)
    for entry in entries:
        if isinstance(entry, int | float | list | dict):
            raise InputError(f'{key} holds {entry!r}. Give a list of text, as in {key} = ["..."].')
    if not entries and key in ("solvers", "problems"):
        raise InputError(f"{key} is empty. Name at least one, or leave it out.")
    return entries


def _problems(key: str, value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(objective_named(name).name for name in _entries(key, value)))


def parse_seeds(key: str, value: Any) -> Sequence[int]:
    """N for 0 to N−1, "A:B" for A to B−1, or a list."""
    seeds: Sequence[int] = ()
    if isinstance(value, range):
        seeds = value if value.step > 0 else value[::-1]
    elif isinstance(value, list | tuple | np.ndarray):
        seeds = list(dict.fromkeys(map(int, value))) if all(_is_whole(seed) and seed >= 0 for seed in value) else ()
    elif match := re.fullmatch(r"\s*(?:(\d{1,18})\s*:\s*)?(\d{1,18})\s*", str(value)):
        seeds = range(int(match[1] or 0), int(match[2]))
    if not seeds or seeds[0] < 0:
        raise InputError(f"{key} is {value!r}. Write N for 0 to N−1, A:B for A to B−1, or a list of whole numbers.")
    return seeds


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _table(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} must be a table of network keys, such as rho.")
    flat: dict[str, Any] = {}
    for name, entry in value.items():
        if name == "success" and isinstance(entry, Mapping):
            # TOML reads success.delta as a table inside a table.
            flat |= {f"success.{inner}": each for inner, each in entry.items()}
        else:
            flat[name] = entry
    return flat


def _sweeps(key: str, value: Any) -> dict[str, list[Any]]:
    sweeps = {}
    for name, values in _table(key, value).items():
        sweeps[name] = np.asarray(values).tolist() if isinstance(values, np.ndarray | range) else values
        if not isinstance(sweeps[name], list | tuple) or not sweeps[name]:
            raise InputError(f"The sweep of {name} needs a list of values, as in '{name}=[1,10]'.")
    return sweeps


def whole_number(key: str, value: Any) -> int:
    if not (_is_whole(value) and value >= 1):
        raise InputError(f"{key} is {value!r}, but must be a whole number from 1.")
    return int(value)


def positive_number(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not 0 < value < math.inf:
        unit = "megabytes" if key == "memory_limit" else "seconds"
        raise InputError(f"{key} is {value!r}, but must be a positive number of {unit}.")
    return float(value)


def _share(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not 0 <= value < 1:
        raise InputError(f"{key} is {value!r}, but must be at least 0 and below 1, such as 0.1 for ±10%.")
    return float(value)


def _switch(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} is {value!r}, but must be true or false.")
    return value


_READERS = {
    "scenarios": _entries,
    "networks": _entries,
    "problems": _problems,
    "solvers": _entries,
    "seeds": parse_seeds,
    "set": _table,
    "sweep": _sweeps,
    "repeats": whole_number,
    "time_limit": positive_number,
    "memory_limit": positive_number,
    "csi_error": _share,
    "warm_start": _switch,
}
