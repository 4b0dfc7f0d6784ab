"""How a process makes a user's solver or objective, and what the harness knows of it without holding its code."""

import pickle
from collections.abc import Callable, Mapping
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
from wattwait.solvers.base import traits_of
from wattwait.solvers.distributed.conditions import Conditions, conditions_of

_MOST_SHIPPED_BYTES = 1 << 30
"""If a solver's data files are larger than this together, none is sent to other machines."""

Maker = Callable[[Any, str, Mapping[str, Any]], Any]
"""It takes what a file defines, its name and its options, and returns a `Solver` or an `OwnCriterion`."""


class Loaded(NamedTuple):
    """A solver or an objective in this process."""

    target: Any
    """The `Solver` or the `OwnCriterion`."""
    active: Callable[[], AbstractContextManager[Any]] = nullcontext
    """Wrap every call into the target in this."""
    folder: Path | None = None
    """The folder that its file was loaded from, if it has a file."""
    script: Script | None = None


class Profile(NamedTuple):
    """What the harness must know of a solver or an objective, in values that need none of the user's code."""

    takes_start: bool
    start: str | None
    """The SPEC of its start, if it names one."""
    data: dict[Path, str]
    """A hash of each of its data files."""
    description: Description | None = None
    """Only an objective has one."""
    conditions: Conditions | None = None
    """Only agents have them."""
    is_policy: bool = False


@dataclass(eq=False)
class Recipe:
    """All that a worker needs to make a user's solver or objective: either a pickle, or a script with options."""

    profile: Profile
    pickled: bytes = b""
    script: Script | None = None
    options: dict[str, Any] = field(default_factory=dict)
    """A script gets these. A pickle was made with them already."""
    shipped: dict[Path, bytes] = field(default_factory=dict)
    """The content of its data files, for workers on other machines."""
    make: Maker = as_solver

    def pack_data(self) -> None:
        """Fill `shipped` with the data files that lie in the script's folder."""
        if self.script is None:
            return
        inside = [path for path in self.profile.data if path.is_relative_to(self.script.entry.parent)]
        total_bytes = sum(path.stat().st_size for path in inside)
        if total_bytes <= _MOST_SHIPPED_BYTES:
            self.shipped = {path: path.read_bytes() for path in inside}

    def named_files(self) -> list[Path]:
        """Return the binary files that its code or its options name."""
        if self.script is None:
            return files_named_in_pickle(self.pickled)
        return files_named_in_script(self.script, self.options)

    def load(self) -> Loaded:
        """Make the solver or objective in this process. Its data files must be as they were when the study began."""
        planned_digests = sorted(self.profile.data.values())
        if self.script is None:
            loaded = Loaded(pickle.loads(self.pickled))
        else:
            imported = import_script(self.script, self.shipped, data_digest=identity(planned_digests))
            loaded = configured(imported, self.options, self.make)
        if planned_digests and sorted(profile_of(loaded).data.values()) != planned_digests:
            raise InputError("Its data files have changed since the study began. Run the command again.")
        return loaded


def configured(imported: ImportedScript, options: dict[str, Any], make: Maker = as_solver) -> Loaded:
    """Return what a script defines as a solver or an objective, with these options."""
    name = f"{imported.script.entry.name}:{imported.script.name}"
    with imported.active():
        target = make(imported.target, name, options)
    return Loaded(target, imported.active, imported.folder, imported.script)


def profile_of(loaded: Loaded) -> Profile:
    """Return the profile of a solver or an objective. Raise InputError if one of its data files is missing."""
    target = loaded.target
    data_paths = _data_paths(loaded)
    start = getattr(target, "start", None)
    return Profile(
        takes_start=hasattr(target, "start"),
        # `str.__str__` gives a plain string, even for an object of the user's own subclass.
        start=str.__str__(start) if isinstance(start, str) else None,
        data=_data_digests(data_paths),
        description=target.description if isinstance(target, OwnCriterion) else None,
        conditions=conditions_of(target),
        is_policy=traits_of(target).is_policy,
    )


def _data_paths(loaded: Loaded) -> list[Path]:
    """Return the files and folders that `data_files` names. One that is found nowhere is returned as it was named."""
    try:
        with loaded.active():
            named = loaded.target.data_files()
            if isinstance(named, str | Path):
                named = [named]
            named_paths = [Path(path) for path in named]
    except Exception as error:
        raise InputError(f"The method data_files failed: {describe_error(error)}") from None

    # A relative path could be opened from the working folder or from beside the file, so both count.
    folders = [Path.cwd()]
    if loaded.folder:
        folders.append(loaded.folder)
    paths = []
    for path in named_paths:
        found = {(folder / path).resolve() for folder in folders if (folder / path).exists()}
        paths += sorted(found) if found else [path]
    return paths


def _data_digests(paths: list[Path]) -> dict[Path, str]:
    """Return a hash of each file, and of each file in each folder."""
    digests = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"The data file {path} does not exist. Check its name.")
        files = sorted(path.rglob("*")) if path.is_dir() else [path]
        for file in files:
            if file.is_file():
                digests[file] = file_digest(file)
    return digests
