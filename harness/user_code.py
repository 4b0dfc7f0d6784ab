"""A user's Python file, named as `path/to/file.py:name`, with the helper modules that it imports."""

import ast
import hashlib
import importlib
import importlib.machinery
import importlib.metadata
import importlib.util
import site
import sys
import sysconfig
import tempfile
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from wattwait.models.errors import InputError, unknown


def names_a_file(name: str) -> bool:
    return name.endswith(".py") or name.rpartition(":")[0].endswith(".py")


def is_users_own(path: str | None) -> bool:
    """Whether a module's file is outside Python, its installed packages and wattwait."""
    return path is not None and path.endswith(".py") and not any(map(Path(path).resolve().is_relative_to, _installed()))


@cache
def _installed() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    # An editable install's folders lie in the checkout, beside a user's own files.
    folders += [
        str(Path(__file__).parents[1] / part) for part in ("models", "solvers", "harness", "reports", "interface")
    ]
    return [Path(folder).resolve() for folder in folders]


@dataclass(eq=False)
class Script:
    """The sources as they were when the study began. They travel to the workers."""

    entry: Path
    name: str
    sources: dict[Path, bytes]
    libraries: dict[str, str]
    folder: Path = field(init=False)
    """Where it is loaded from."""
    _modules: dict[str, ModuleType] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Script, (self.entry, self.name, self.sources, self.libraries)

    def digest(self) -> str:
        parts = [
            self.name,
            sorted(self.libraries.items()),
            sorted((path.name, code) for path, code in self.sources.items()),
        ]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def load(self, data: dict[Path, bytes] | None = None) -> Any:
        """The named object. Where the files are absent or have changed, their copies and `data` are unpacked first."""
        self.folder = self.entry.parent
        if not all(path.is_file() and path.read_bytes() == code for path, code in self.sources.items()):
            self.folder = Path(tempfile.mkdtemp(prefix="solver-"))
            for path, content in (self.sources | (data or {})).items():
                if path.is_relative_to(self.entry.parent):
                    copy = self.folder / path.relative_to(self.entry.parent)
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    copy.write_bytes(content)
        else:
            # Python's bytecode cache misses an edit made within one second that keeps the file's size.
            for path in self.sources:
                with suppress(OSError):
                    Path(importlib.util.cache_from_source(str(path))).unlink()
        importlib.invalidate_caches()
        module_name = f"_wattwait_user_{self.digest()[:12]}"
        spec = importlib.util.spec_from_file_location(module_name, self.folder / self.entry.name)
        assert spec is not None and spec.loader is not None
        module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
        with self.active(), redirect_stdout(sys.stderr):
            try:
                spec.loader.exec_module(module)
            except (Exception, SystemExit) as error:
                raise InputError(f"{self.entry} failed on import: {describe_error(error)}") from None
        if not hasattr(module, self.name):
            defined = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module_name]
            raise unknown(f"name in {self.entry}", self.name, defined)
        return getattr(module, self.name)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make its helpers importable, and only for now: another solver may have helpers of the same names."""
        folder = self.entry.parent
        own = {
            path.relative_to(folder).parts[0].removesuffix(".py")
            for path in self.sources
            if path.is_relative_to(folder)
        }
        own -= {self.entry.stem, *sys.stdlib_module_names}

        def take_own() -> dict[str, ModuleType]:
            names = [name for name in list(sys.modules) if name.partition(".")[0] in own] if own else []
            return {name: sys.modules.pop(name) for name in names}

        displaced, wrote_bytecode = take_own(), sys.dont_write_bytecode
        sys.modules.update(self._modules)
        sys.path.insert(0, str(self.folder))
        sys.dont_write_bytecode = True
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_bytecode
            with suppress(ValueError):
                sys.path.remove(str(self.folder))
            self._modules = take_own()
            sys.modules.update(displaced)


def read_script(reference: str, base: Path) -> Script:
    path, _, name = reference.rpartition(":")
    if reference.endswith(".py") or not name.isidentifier():
        raise InputError(f"{reference!r} does not say what to take from the file. Write path/to/file.py:name.")
    entry = (base / Path(path).expanduser()).resolve()
    if not entry.is_file():
        raise InputError(f"{entry} does not exist. Check the path in {reference!r}.")
    sources, libraries = imported_by([entry], entry.parent)
    return Script(entry, name, sources, libraries)


def load_with_helpers(script: Script) -> Any:
    """Load it, and add the helpers that only running it reveals, such as those behind a change to sys.path."""
    before, search_path = set(sys.modules), list(sys.path)
    found = script.load()
    files = {name: getattr(sys.modules[name], "__file__", None) for name in set(sys.modules) - before}
    revealed = {name: Path(file).resolve() for name, file in files.items() if file and is_users_own(file)}
    sources, libraries = imported_by([script.entry, *revealed.values()], script.entry.parent)
    script.sources |= sources
    script.libraries |= libraries
    sys.path[:] = search_path
    for name, path in revealed.items():
        # So that a later study in this process sees them load again.
        if path != script.entry:
            script._modules[name] = sys.modules.pop(name)
    return found


def imported_by(entries: Iterable[Path], folder: Path) -> tuple[dict[Path, bytes], dict[str, str]]:
    """The user's own files that these import, in functions too, and the versions of the libraries that they import."""
    sources: dict[Path, bytes] = {}
    libraries: dict[str, str] = {}
    waiting = list(entries)
    while waiting:
        path = waiting.pop()
        if path in sources or not path.is_file():
            continue
        sources[path] = path.read_bytes()
        for level, dotted in _imports(sources[path]):
            places = [str(path.parents[min(level, len(path.parents)) - 1])] if level else [str(folder), *sys.path]
            files = list(module_files(dotted, places))
            waiting += [Path(file).resolve() for file in files if is_users_own(file)]
            if files and not is_users_own(files[0]):
                libraries |= library_version(dotted.partition(".")[0], files[0])
    return sources, libraries


def module_files(dotted: str, places: list[str]) -> Iterator[str]:
    """The file of each package on the way to a module, found without importing anything."""
    for part in dotted.split("."):
        spec = importlib.machinery.PathFinder.find_spec(part, places)
        if spec is None:
            return
        if spec.origin:
            yield spec.origin
        # A namespace package's own list of folders would look its parent up in sys.modules.
        places = [str(Path(place, part)) for place in places] if spec.submodule_search_locations is not None else []


def library_version(name: str, file: str) -> dict[str, str]:
    if name in sys.stdlib_module_names or name == "wattwait":
        return {}
    try:
        return {name: importlib.metadata.version(name)}
    except importlib.metadata.PackageNotFoundError:
        return {name: hashlib.sha256(Path(file).read_bytes()).hexdigest()[:12]}


def _imports(code: bytes) -> Iterator[tuple[int, str]]:
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):
        return  # Loading the file reports it, with the line.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            yield from ((node.level, prefix + alias.name) for alias in node.names)


def describe_error(error: BaseException) -> str:
    """The exception on one line, with the last place in the user's own code that it passed."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_own(frame.filename)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:1000]}{place}"


def data_digests(paths: Iterable[Path]) -> dict[Path, str]:
    """A hash of each file, and of each file in each folder."""
    digests = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"The data file {path} does not exist. Check the solver's data_files.")
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.is_file():
                with file.open("rb") as stream:
                    digests[file] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests
