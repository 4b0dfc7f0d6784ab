"""A user's Python file, named as `path/to/file.py:name`, with the helper modules that it imports."""

import atexit
import gc
import hashlib
import importlib
import importlib.util
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from wattwait.harness.user_code.imports import imported_by
from wattwait.harness.user_code.ownership import Ownership, describe_error
from wattwait.harness.user_code.side_effects import contained
from wattwait.models.support.cache import cache_folder
from wattwait.models.support.errors import InputError, unknown


def names_a_file(name: str) -> bool:
    return name.endswith(".py") or name.rpartition(":")[0].endswith(".py")


@dataclass(eq=False)
class Script:
    """The sources as they were when the study began. They travel to the workers."""

    entry: Path
    name: str
    sources: dict[Path, bytes]
    libraries: dict[str, str]

    def digest(self) -> str:
        parts = [
            self.name,
            sorted(self.libraries.items()),
            sorted((path.name, code) for path, code in self.sources.items()),
        ]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def read_script(reference: str, base: Path) -> Script:
    path, _, name = reference.rpartition(":")
    if reference.endswith(".py") or not name.isidentifier():
        raise InputError(f"{reference!r} does not say what to take from the file. Write path/to/file.py:name.")
    entry = (base / Path(path).expanduser()).resolve()
    if not entry.is_file():
        raise InputError(f"{entry} does not exist. Check the path in {reference!r}.")
    return Script(entry, name, *imported_by([entry], entry.parent, Ownership([entry.parent])))


@dataclass(eq=False)
class ImportedScript:
    """A script in this process. Its modules can be imported only inside `active`: another may use the same names."""

    script: Script
    folder: Path
    """Where it was loaded from."""
    target: Any = None
    """The named object."""
    working_folder: Path | None = None
    """Where its import moved to with `os.chdir`, if it did. Its code then runs there."""
    _numba_cache: str = ""
    _search_path: list[str] = field(default_factory=list)
    _top_names: set[str] = field(default_factory=set)
    _modules: dict[str, ModuleType] = field(default_factory=dict)

    @contextmanager
    def active(self) -> Iterator[None]:
        displaced, outer_path, wrote_bytecode = self._take_modules(), list(sys.path), sys.dont_write_bytecode
        sys.modules.update(self._modules)
        sys.path[:], sys.dont_write_bytecode = [*self._search_path, *outer_path], True
        try:
            with _numba_caching_in(self._numba_cache), contained(self.working_folder):
                yield
        finally:
            self._search_path = list(dict.fromkeys([*self._search_path, *(p for p in sys.path if p not in outer_path)]))
            sys.path[:], sys.dont_write_bytecode = outer_path, wrote_bytecode
            self._modules = self._take_modules()
            sys.modules.update(displaced)

    def _take_modules(self) -> dict[str, ModuleType]:
        names = [name for name in self._top_names if name in sys.modules]
        if any(hasattr(sys.modules[name], "__path__") for name in names):  # a search takes longer than a small solve
            names = [name for name in list(sys.modules) if name.partition(".")[0] in self._top_names]
        return {name: sys.modules.pop(name) for name in names}


def import_script(script: Script, shipped: Mapping[Path, bytes] | None = None, data_digest: str = "") -> ImportedScript:
    """Run the file, and add to `script` the helpers that only that reveals, such as those behind a change to sys.path.

    Where its files are absent or have changed, their copies and the `shipped` data are unpacked first.
    """
    folder, name = _folder_with(script, shipped or {}), _module_name(script)
    home = script.entry.parent
    inside = {path.relative_to(home).parts[0].removesuffix(".py") for path in script.sources if home in path.parents}
    imported = ImportedScript(
        script,
        folder,
        # Numba's cache beside the file would miss an edit to a helper, and tie the user's own imports to our name.
        _numba_cache=str(cache_folder("solvers") / f"{script.digest()[:16]}{data_digest}"),
        _search_path=[str(folder)],
        _top_names=inside - {script.entry.stem, *sys.stdlib_module_names} | {name},
    )
    importlib.invalidate_caches()
    atexit.register(gc.unfreeze)  # or a file that the script leaves open might never be flushed
    spec = importlib.util.spec_from_file_location(name, folder / script.entry.name)
    assert spec is not None and spec.loader is not None
    with imported.active(), redirect_stdout(sys.stderr):
        modules_before, path_before = set(sys.modules), list(sys.path)
        folder_before = Path.cwd()
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            raise InputError(f"{script.entry} failed on import: {describe_error(error)}") from None
        if Path.cwd() != folder_before:
            imported.working_folder = Path.cwd()
        ownership = Ownership([folder, *(place for place in sys.path if place not in path_before)])
        files = {each: getattr(sys.modules[each], "__file__", None) for each in set(sys.modules) - modules_before}
        revealed = {each: Path(file).resolve() for each, file in files.items() if file and ownership.is_users(file)}
        imported._top_names |= {each.partition(".")[0] for each in revealed}
        if folder == home:
            sources, libraries = imported_by([script.entry, *revealed.values()], home, ownership)
            script.sources, script.libraries = sources | script.sources, libraries | script.libraries
    if not hasattr(module, script.name):
        defined = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == name]
        raise unknown(f"name in {script.entry}", script.name, defined)
    imported.target = getattr(module, script.name)
    return imported


def _module_name(script: Script) -> str:
    """The file's own, so that a process that it starts can import it too, unless that name cannot be used."""
    stem = script.entry.stem
    file = getattr(sys.modules.get(stem), "__file__", None)
    taken = stem in (*sys.stdlib_module_names, "wattwait") or (file and not Ownership().is_editable(file))
    return f"_wattwait_user_{script.digest()[:12]}" if taken or "." in stem or stem.startswith("__") else stem


def _folder_with(script: Script, shipped: Mapping[Path, bytes]) -> Path:
    home = script.entry.parent
    if all(path.is_file() and path.read_bytes() == code for path, code in script.sources.items()):
        # Python's bytecode cache misses an edit made within one second that keeps the file's size.
        for path in script.sources:
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(path))).unlink()
        return home
    folder = Path(tempfile.mkdtemp(prefix="solver-"))
    for path, content in {**script.sources, **shipped}.items():
        if path.is_relative_to(home):
            copy = folder / path.relative_to(home)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    return folder


@contextmanager
def _numba_caching_in(folder: str) -> Iterator[None]:
    def point_at(place: str | None) -> None:
        if place is None:
            os.environ.pop("NUMBA_CACHE_DIR", None)
        else:
            os.environ["NUMBA_CACHE_DIR"] = place
        if config := sys.modules.get("numba.core.config"):
            config.CACHE_DIR = place or ""  # type: ignore[attr-defined]

    usual = os.environ.get("NUMBA_CACHE_DIR")
    point_at(folder)
    try:
        yield
    finally:
        point_at(usual)
