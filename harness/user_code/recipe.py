"""How a process makes a user's solver or objective, and what the harness knows of it without holding its code."""

import pickle
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.harness.machine import identity
from wattwait.harness.user_code.named_files import files_named_in_pickle, files_named_in_script
from wattwait.harness.user_code.ownership import describe_error, file_digest
from wattwait.harness.user_code.script import ImportedScript, Script, import_script
from wattwait.harness.user_code.solvers import as_solver
from wattwait.models.objectives.description import Description
from wattwait.models.own_objective.criterion import OwnCriterion
from wattwait.models.support.errors import InputError
from wattwait.solvers.distributed.conditions import Conditions, conditions_of

_MOST_SHIPPED_BYTES = 1 << 30

Maker = Callable[[Any, str, Mapping[str, Any]], Any]
"""From what a file defines, its name and its options, to a `Solver` or an `OwnCriterion`."""


class Loaded(NamedTuple):
    target: Any
    active: Callable[[], AbstractContextManager[Any]] = nullcontext
    """Wrap every call into it in this."""
    folder: Path | None = None
    """That of its file, if it has one."""
    script: Script | None = None


class Profile(NamedTuple):
    takes_start: bool
    start: str | None
    data: dict[Path, str]
    """Hashes of its data files."""
    description: Description | None = None
    """Of an objective."""
    conditions: Conditions | None = None
    """Of agents."""


@dataclass(eq=False)
class Recipe:
    profile: Profile
    pickled: bytes = b""
    script: Script | None = None
    options: dict[str, Any] = field(default_factory=dict)
    shipped: dict[Path, bytes] = field(default_factory=dict)
    make: Maker = as_solver

    def pack_data(self) -> None:
        """For workers on other machines: carry the data files that lie in the file's folder."""
        inside = [path for path in self.profile.data if self.script and path.is_relative_to(self.script.entry.parent)]
        if sum(path.stat().st_size for path in inside) <= _MOST_SHIPPED_BYTES:
            self.shipped = {path: path.read_bytes() for path in inside}

    def named_files(self) -> list[Path]:
        """Return the binary files that its code or its options name."""
        return files_named_in_script(self.script, self.options) if self.script else files_named_in_pickle(self.pickled)

    def load(self) -> Loaded:
        hashes = sorted(self.profile.data.values())
        if self.script is None:
            loaded = Loaded(pickle.loads(self.pickled))
        else:
            loaded = configured(import_script(self.script, self.shipped, identity(hashes)), self.options, self.make)
        if hashes and sorted(profile_of(loaded).data.values()) != hashes:
            raise InputError("Its data files have changed since the study began. Run the command again.")
        return loaded


def configured(imported: ImportedScript, options: dict[str, Any], make: Maker = as_solver) -> Loaded:
    name = f"{imported.script.entry.name}:{imported.script.name}"
    with imported.active():
        return Loaded(make(imported.target, name, options), imported.active, imported.folder, imported.script)


def profile_of(loaded: Loaded) -> Profile:
    try:
        with loaded.active():
            named = loaded.target.data_files()
            paths = [Path(named)] if isinstance(named, str | Path) else [Path(path) for path in named]
    except Exception as error:
        raise InputError(f"The method data_files failed: {describe_error(error)}") from None
    # A relative path could be opened from the working folder or from beside the file, so both count.
    folders = [Path.cwd(), *([loaded.folder] if loaded.folder else [])]
    found = [{(folder / path).resolve() for folder in folders if (folder / path).exists()} or {path} for path in paths]
    start = getattr(loaded.target, "start", None)
    return Profile(
        hasattr(loaded.target, "start"),
        str.__str__(start) if isinstance(start, str) else None,
        _data_digests(path for places in found for path in sorted(places)),
        loaded.target.description if isinstance(loaded.target, OwnCriterion) else None,
        conditions_of(loaded.target),
    )


def _data_digests(paths: Iterable[Path]) -> dict[Path, str]:
    """A hash of each file, and of each file in each folder."""
    digests = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"The data file {path} does not exist. Check its name.")
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.is_file():
                digests[file] = file_digest(file)
    return digests
