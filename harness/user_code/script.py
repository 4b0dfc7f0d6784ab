"""A user's Python file, named as `path/to/file.py:name`, with the helper modules that it imports.

`read_script` reads the text of these files, and runs nothing. `import_script` runs the file in this process. Two
scripts may have helpers of the same name, so each keeps its modules to itself except while it is `active`.
"""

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
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from wattwait.harness.user_code.imports import imported_by, top_name
from wattwait.harness.user_code.ownership import Ownership, describe_error
from wattwait.harness.user_code.side_effects import contained
from wattwait.models.support.cache import cache_folder
from wattwait.models.support.errors import InputError, unknown


def names_a_file(name: str) -> bool:
    """Tell whether a SPEC's name is `file.py:name`, or just `file.py`, which `read_script` refuses with advice."""
    path = name.rpartition(":")[0]
    return name.endswith(".py") or path.endswith(".py")


@dataclass(eq=False)
class Script:
    """A user's sources as they were when the study began. They travel to the workers."""

    entry: Path
    """The file that the user named."""
    name: str
    """What to take from that file."""
    sources: dict[Path, bytes]
    """The text of that file and of its helpers."""
    libraries: dict[str, str]
    """The version of each library that they import."""

    def digest(self) -> str:
        """Return a hash that changes with any source or library, but not with the folder that they are in."""
        libraries = sorted(self.libraries.items())
        sources = sorted((path.name, code) for path, code in self.sources.items())
        return hashlib.sha256(repr([self.name, libraries, sources]).encode()).hexdigest()


def read_script(reference: str, base: Path) -> Script:
    """Return the script that `path/to/file.py:name` refers to. A relative path starts at `base`."""
    path, _, name = reference.rpartition(":")
    if reference.endswith(".py") or not name.isidentifier():
        raise InputError(f"{reference!r} does not say what to take from the file. Write path/to/file.py:name.")
    entry = (base / Path(path).expanduser()).resolve()
    if not entry.is_file():
        raise InputError(f"{entry} does not exist. Check the path in {reference!r}.")
    imports = imported_by([entry], entry.parent, Ownership([entry.parent]))
    return Script(entry, name, imports.sources, imports.libraries)


class ImportedScript:
    """A script in this process. `import_script` makes one, and runs it."""

    def __init__(self, script: Script, folder: Path, data_digest: str) -> None:
        self.script = script
        self.folder = folder
        """Where it is loaded from: its own folder, or one with copies of its files."""
        self.target: Any = None
        """The object that the user named, once the file has run."""
        self.working_folder: Path | None = None
        """Where its import moved to with `os.chdir`, if it did. Its code then runs there."""

        self._module_name = _module_name(script)
        self._top_names = _helper_names(script) | {self._module_name}
        """The names of its own modules and outermost packages."""
        self._modules: dict[str, ModuleType] = {}
        """Those of its modules that are loaded. They are in `sys.modules` only while it is active."""
        self._search_path = [str(folder)]
        # Numba's cache beside the file would miss an edit to a helper, and tie the user's own imports to our name.
        self._numba_cache = str(cache_folder("solvers") / f"{script.digest()[:16]}{data_digest}")

    @contextmanager
    def active(self) -> Iterator[None]:
        """Give the script its own modules, search path, Numba cache and working folder, for calls into it."""
        with (
            self._with_own_modules(),
            self._with_own_search_path(),
            _writing_no_bytecode(),
            _numba_caching_in(self._numba_cache),
            contained(self.working_folder),
        ):
            yield

    def run(self) -> None:
        """Run the file, take `target` from it, and note what running it revealed. What it prints goes to stderr."""
        importlib.invalidate_caches()
        atexit.register(gc.unfreeze)  # or a file that the script leaves open might never be flushed
        with self.active(), redirect_stdout(sys.stderr):
            modules_before = set(sys.modules)
            path_before = list(sys.path)
            folder_before = Path.cwd()
            module = self._execute()
            if Path.cwd() != folder_before:
                self.working_folder = Path.cwd()
            added_places = [place for place in sys.path if place not in path_before]
            self._adopt_helpers(set(sys.modules) - modules_before, added_places)
        self.target = self._named_object(module)

    def _execute(self) -> ModuleType:
        spec = importlib.util.spec_from_file_location(self._module_name, self.folder / self.script.entry.name)
        assert spec is not None and spec.loader is not None
        module = importlib.util.module_from_spec(spec)
        sys.modules[self._module_name] = module
        try:
            spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.script.entry} failed on import: {describe_error(error)}") from None
        return module

    def _adopt_helpers(self, new_modules: set[str], added_places: list[str]) -> None:
        """Add the user's modules that the script has just loaded to its helpers."""
        ownership = Ownership([self.folder, *added_places])
        files = {name: getattr(sys.modules[name], "__file__", None) for name in new_modules}
        helpers = []
        for name, file in files.items():
            if file and ownership.is_users(file):
                helpers.append(Path(file).resolve())
                self._top_names.add(top_name(name))

        script = self.script
        runs_from_copies = self.folder != script.entry.parent
        if runs_from_copies:
            return
        imports = imported_by([script.entry, *helpers], self.folder, ownership)
        # What was read when the study began takes precedence.
        script.sources = imports.sources | script.sources
        script.libraries = imports.libraries | script.libraries

    def _named_object(self, module: ModuleType) -> Any:
        script = self.script
        if hasattr(module, script.name):
            return getattr(module, script.name)
        defined = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == self._module_name]
        raise unknown(f"name in {script.entry}", script.name, defined)

    @contextmanager
    def _with_own_modules(self) -> Iterator[None]:
        """Put the script's modules into `sys.modules` for a while, in place of any others of the same names."""
        displaced = self._pop_modules()
        sys.modules.update(self._modules)
        try:
            yield
        finally:
            self._modules = self._pop_modules()
            sys.modules.update(displaced)

    def _pop_modules(self) -> dict[str, ModuleType]:
        """Remove from `sys.modules` all that have one of the script's names, or lie under one, and return them."""
        names = [name for name in self._top_names if name in sys.modules]
        # Only a package has modules under it, and going through all modules takes longer than a small solve.
        has_package = any(hasattr(sys.modules[name], "__path__") for name in names)
        if has_package:
            names = [name for name in list(sys.modules) if top_name(name) in self._top_names]
        return {name: sys.modules.pop(name) for name in names}

    @contextmanager
    def _with_own_search_path(self) -> Iterator[None]:
        """Put the script's folders first on `sys.path` for a while. Those that its code adds are kept for next time."""
        outer_path = list(sys.path)
        sys.path[:] = [*self._search_path, *outer_path]
        try:
            yield
        finally:
            for place in sys.path:
                if place not in outer_path and place not in self._search_path:
                    self._search_path.append(place)
            sys.path[:] = outer_path


def import_script(script: Script, shipped: Mapping[Path, bytes] | None = None, data_digest: str = "") -> ImportedScript:
    """Run the file, and add to `script` the helpers that only that reveals, such as those behind a change to sys.path.

    If its files are absent or have changed, it runs from copies, with the `shipped` data files beside them.
    `data_digest` is a hash of its data files, so that code which was compiled with other data is not reused.
    """
    if _is_unchanged_on_disk(script):
        _remove_bytecode(script)
        folder = script.entry.parent
    else:
        folder = _folder_of_copies(script, shipped or {})
    imported = ImportedScript(script, folder, data_digest)
    imported.run()
    return imported


def _is_unchanged_on_disk(script: Script) -> bool:
    return all(path.is_file() and path.read_bytes() == code for path, code in script.sources.items())


def _remove_bytecode(script: Script) -> None:
    """Remove Python's cached bytecode, which misses an edit made within one second that keeps the file's size."""
    for path in script.sources:
        with suppress(OSError):
            Path(importlib.util.cache_from_source(str(path))).unlink()


def _folder_of_copies(script: Script, shipped: Mapping[Path, bytes]) -> Path:
    """Return a new temporary folder with the sources and data files that lay in the script's own folder."""
    home = script.entry.parent
    folder = Path(tempfile.mkdtemp(prefix="solver-"))
    for path, content in {**script.sources, **shipped}.items():
        if path.is_relative_to(home):
            copy = folder / path.relative_to(home)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    return folder


def _module_name(script: Script) -> str:
    """Return the name to import a script under: its file's if possible, so that its child processes can import it."""
    stem = script.entry.stem
    if _is_taken(stem) or "." in stem or stem.startswith("__"):
        return f"_wattwait_user_{script.digest()[:12]}"
    return stem


def _is_taken(module_name: str) -> bool:
    """Tell whether a module's name belongs to Python, to wattwait or to a loaded library."""
    if module_name in sys.stdlib_module_names or module_name == "wattwait":
        return True
    file = getattr(sys.modules.get(module_name), "__file__", None)
    if not file:
        return False
    return not Ownership().is_editable(file)


def _helper_names(script: Script) -> set[str]:
    """Return the names of the helper modules and packages in a script's folder, except those that Python has too."""
    home = script.entry.parent
    names = set()
    for path in script.sources:
        if home in path.parents:
            outermost = path.relative_to(home).parts[0]
            names.add(outermost.removesuffix(".py"))
    return names - {script.entry.stem, *sys.stdlib_module_names}


@contextmanager
def _writing_no_bytecode() -> Iterator[None]:
    usual = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = usual


@contextmanager
def _numba_caching_in(folder: str) -> Iterator[None]:
    usual = os.environ.get("NUMBA_CACHE_DIR")
    _set_numba_cache(folder)
    try:
        yield
    finally:
        _set_numba_cache(usual)


def _set_numba_cache(folder: str | None) -> None:
    """Point Numba at a cache folder, or with None at its default, whether or not it is imported yet."""
    if folder is None:
        os.environ.pop("NUMBA_CACHE_DIR", None)
    else:
        os.environ["NUMBA_CACHE_DIR"] = folder
    config = sys.modules.get("numba.core.config")
    if config:
        config.CACHE_DIR = folder or ""  # type: ignore[attr-defined]
