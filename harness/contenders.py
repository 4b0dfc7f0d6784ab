"""The solvers of a study: their names, their identities, and how a worker gets them."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.harness.live_objects import pack
from wattwait.harness.machine import identity, library_versions
from wattwait.harness.user_code import (
    Script,
    data_digests,
    describe_error,
    load_with_helpers,
    names_a_file,
    read_script,
)
from wattwait.harness.user_solvers import as_solver
from wattwait.models.errors import InputError, unknown
from wattwait.models.options import configure, option_values
from wattwait.models.spec import Spec, labelled_variants
from wattwait.solvers.base import BuiltInSolver, Solver
from wattwait.solvers.driver import chain
from wattwait.solvers.registry import SOLVERS

_MOST_SHIPPED_BYTES = 1 << 30


class Loaded(NamedTuple):
    solver: Solver
    active: Callable[[], AbstractContextManager[Any]] = nullcontext
    """Wrap every call into the solver in this."""


@dataclass(eq=False)
class Recipe:
    """What another process needs to make the solver."""

    pickled: bytes = b""
    script: Script | None = None
    options: dict[str, Any] = field(default_factory=dict)
    data: dict[Path, str] = field(default_factory=dict)
    """Hashes of its data files."""
    shipped: dict[Path, bytes] = field(default_factory=dict)

    def pack_data(self) -> None:
        """For workers on other machines: carry the data files that lie in the solver's folder."""
        inside = [path for path in self.data if self.script and path.is_relative_to(self.script.entry.parent)]
        if sum(path.stat().st_size for path in inside) <= _MOST_SHIPPED_BYTES:
            self.shipped = {path: path.read_bytes() for path in inside}

    def load(self) -> Loaded:
        if self.script is None:
            loaded = Loaded(pickle.loads(self.pickled))
        else:
            target = self.script.load(self.shipped)
            with self.script.active():
                loaded = Loaded(as_solver(target, self.script.name, self.options), self.script.active)
        if self.data and sorted(_data_of(loaded, self.script).values()) != sorted(self.data.values()):
            raise InputError("The solver's data files have changed since the study began. Run the command again.")
        return loaded


@dataclass(frozen=True, eq=False)
class Contender:
    label: str
    spec: str | None
    """The SPEC that names it, if one does."""
    columns: dict[str, Any]
    """Its swept options."""
    loaded: Loaded
    recipe: Recipe
    identity: str
    """Changes whenever its answers could."""

    def describe(self) -> dict[str, Any]:
        solver = self.loaded.solver
        built_in = isinstance(solver, BuiltInSolver)
        return {
            "label": self.label,
            "spec": self.spec,
            "family": solver.family if isinstance(solver, BuiltInSolver) else "user",
            "method": next((name for name, kind in SOLVERS.items() if type(solver) is kind), None),
            "options": option_values(solver) if built_in else self.recipe.options,
            "columns": self.columns,
        }


def contenders_from(entry: Any, base: Path) -> Iterator[Contender]:
    """One contender, or one for each combination that a SPEC sweeps. Relative paths start at `base`."""
    if not isinstance(entry, str):
        yield _from_object(entry)
        return
    for variant in labelled_variants(entry):
        make = _from_script if names_a_file(variant.spec.name) else _built_in
        columns = {f"solver.{key}": value for key, value in variant.swept.items()}
        yield Contender(variant.label, str(variant.spec), columns, *make(variant.spec, base))


def _built_in(spec: Spec, base: Path) -> tuple[Loaded, Recipe, str]:
    if spec.name not in SOLVERS:
        raise unknown("solver", spec.name, [*SOLVERS, "path/to/file.py:name"])
    options = dict(spec.options)
    if isinstance(options.get("path"), str):
        options["path"] = str(base / Path(options["path"]).expanduser())
    solver = configure(SOLVERS[spec.name], spec.name, options)
    return Loaded(solver), Recipe(pickle.dumps(solver)), identity(spec.name, _stage_identities(solver))


def _from_script(spec: Spec, base: Path) -> tuple[Loaded, Recipe, str]:
    script = read_script(spec.name, base)
    target = load_with_helpers(script)
    with script.active():
        loaded = Loaded(as_solver(target, spec.name, spec.options), script.active)
    data = _data_of(loaded, script)
    parts = script.digest(), sorted(spec.options.items()), list(data.values()), _stage_identities(loaded.solver)
    return loaded, Recipe(script=script, options=spec.options, data=data), identity(*parts)


def _from_object(target: Any) -> Contender:
    name = str(getattr(target, "label", None) or getattr(target, "__name__", type(target).__name__))
    loaded = Loaded(as_solver(target, name, {}))
    pickled, fingerprint = pack(loaded.solver, f"The solver {name}")
    data = _data_of(loaded, None)
    known_as = identity(fingerprint, list(data.values()), _stage_identities(loaded.solver))
    return Contender(name, None, {}, loaded, Recipe(pickled, data=data), known_as)


def _stage_identities(solver: Solver) -> list[Any]:
    """Also checks that each built-in solver in its chain of starts exists and can run here."""
    stages = [stage for stage in chain(solver) if isinstance(stage, BuiltInSolver)]
    for stage in stages:
        stage.require_backend()
    return [(option_values(stage), library_versions(stage.libraries)) for stage in stages]


def _data_of(loaded: Loaded, script: Script | None) -> dict[Path, str]:
    try:
        with loaded.active():
            named = loaded.solver.data_files()
            paths = [Path(named)] if isinstance(named, str | Path) else [Path(path) for path in named]
    except Exception as error:
        raise InputError(f"The solver's data_files failed: {describe_error(error)}") from None
    # A relative path could be opened from the working folder or from beside the file, so both count.
    folders = [Path.cwd(), *([script.folder] if script else [])]
    found = [{(folder / path).resolve() for folder in folders if (folder / path).exists()} or {path} for path in paths]
    return data_digests(path for places in found for path in sorted(places))
