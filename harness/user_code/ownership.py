"""Whose a Python file is: an installed library's, which its version identifies, or the user's, which its text does."""

import hashlib
import importlib.metadata
import itertools
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from wattwait.models.support.text import one_line, shortened

MOST_OWN_FILES = 100
"""A larger package from elsewhere on the path is a library, even with no record of an install."""
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


class Ownership:
    """It remembers what it has looked up, so make a new one when files may have changed."""

    def __init__(self, homes: Iterable[Path | str] = ()) -> None:
        """`homes` are the folders in which every package is the user's."""
        self._homes = {Path(home).resolve() for home in homes}
        self._records: dict[Path, dict[str, str]] = {}
        self._large: dict[Path, bool] = {}
        self._versions: dict[str, str] = {}

    def is_users(self, file: str | None) -> bool:
        if file is None or not self.is_editable(file):
            return False
        package = _top_level(Path(file).resolve())
        return package.parent in self._homes or not self._is_large(package)

    def is_editable(self, file: str) -> bool:
        """Whether it is source that can change with no new version to show it."""
        path = Path(file).resolve()
        return path.suffix == ".py" and not in_environment(path) and self._install_of(path) is None

    def library_version(self, name: str, file: str) -> dict[str, str]:
        """Of the top-level module `name`, which holds `file`."""
        if name in sys.stdlib_module_names or name == "wattwait":
            return {}
        if name not in self._versions:
            try:
                self._versions[name] = importlib.metadata.version(name)
            except importlib.metadata.PackageNotFoundError:
                self._versions[name] = self._install_of(Path(file).resolve()) or file_digest(Path(file))[:12]
        return {name: self._versions[name]}

    def _install_of(self, path: Path) -> str | None:
        """The name and version of the distribution that put it there, as `pip install --target` does."""
        package = _top_level(path)
        if package.parent not in self._records:
            self._records[package.parent] = _installed_names(package.parent)
        return self._records[package.parent].get(package.name)

    def _is_large(self, package: Path) -> bool:
        if package not in self._large:
            self._large[package] = any(itertools.islice(package.rglob("*.py"), MOST_OWN_FILES, None))
        return self._large[package]


def _top_level(path: Path) -> Path:
    """The module or package that holds a file, directly under the nearest folder of `sys.path`."""
    roots = _resolved(tuple(sys.path), Path.cwd())
    for inside in (path, *path.parents):
        if inside.parent in roots:
            return inside
    # An editable install's hook can find a package that is not on the path.
    while (path.parent / "__init__.py").exists() and path.parent != path:
        path = path.parent
    return path


@cache
def _resolved(folders: tuple[str, ...], working_folder: Path) -> set[Path]:
    return {(working_folder / folder).resolve() for folder in folders}


def _installed_names(folder: Path) -> dict[str, str]:
    names: dict[str, str] = {}
    for record in folder.glob("*.dist-info"):
        listed = [record.stem.partition("-")[0]]
        with suppress(OSError):
            listed = (record / "RECORD").read_text(errors="replace").splitlines() or listed
        names |= {line.partition(",")[0].partition("/")[0]: record.stem for line in listed}
    return names


def in_environment(path: Path) -> bool:
    """Whether it is part of Python, of an installed library or of wattwait."""
    return not _LIBRARY_FOLDERS.isdisjoint(path.parts) or any(map(path.is_relative_to, _environment()))


@cache
def _environment() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    # An editable install's folders lie in the checkout, beside a user's own files.
    checkout = Path(__file__).resolve().parents[2]
    folders += [str(checkout / part) for part in ("models", "files", "solvers", "harness", "reports", "interface")]
    return [Path(folder).resolve() for folder in folders]


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def describe_error(error: BaseException) -> str:
    """The exception on one line, with the last place in the user's own code that it passed, and its last note."""
    notes = "".join(f". {shortened(one_line(note), 200)}" for note in getattr(error, "__notes__", ())[-1:])
    return f"{type(error).__name__}: {shortened(one_line(error), 800)}{place_of(error)}{notes}"


def place_of(error: BaseException) -> str:
    """Return the last place in the user's own code that an exception passed, in brackets, or nothing."""
    ownership = Ownership()
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if ownership.is_editable(frame.filename)]
    return f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
