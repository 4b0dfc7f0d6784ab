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
_WATTWAIT_FOLDERS = ("models", "files", "solvers", "harness", "reports", "interface")

# The most characters that a description of an error keeps of its message, and of its note.
_LONGEST_MESSAGE = 800
_LONGEST_NOTE = 200


class Ownership:
    """It tells whose a file is. It remembers what it has looked up, so make a new one when files may have changed."""

    def __init__(self, homes: Iterable[Path | str] = ()) -> None:
        """`homes` are the folders in which a package is the user's however large it is."""
        self._homes = {Path(home).resolve() for home in homes}
        self._installs_by_folder: dict[Path, dict[str, str]] = {}
        self._is_large_by_package: dict[Path, bool] = {}
        self._versions: dict[str, str] = {}

    def is_users(self, file: str | None) -> bool:
        """Tell whether a file is the user's own: it is editable, and no part of a large package from elsewhere."""
        if file is None or not self.is_editable(file):
            return False
        package = _outermost_package(Path(file).resolve())
        return package.parent in self._homes or not self._is_large(package)

    def is_editable(self, file: str) -> bool:
        """Tell whether a file is Python source that can change with no new version to show it."""
        path = Path(file).resolve()
        return path.suffix == ".py" and not in_environment(path) and self._install_of(path) is None

    def library_version(self, name: str, file: str) -> dict[str, str]:
        """Return {name: version} for the top-level module that holds `file`, or {} if it is Python's or wattwait."""
        if name in sys.stdlib_module_names or name == "wattwait":
            return {}
        if name not in self._versions:
            self._versions[name] = self._find_version(name, Path(file))
        return {name: self._versions[name]}

    def _find_version(self, name: str, file: Path) -> str:
        """Return a library's version. If it has none, the start of the file's hash stands for one."""
        try:
            return importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            return self._install_of(file.resolve()) or file_digest(file)[:12]

    def _install_of(self, path: Path) -> str | None:
        """Return the name and version of the distribution that installed a file, as `pip install --target` does."""
        package = _outermost_package(path)
        folder = package.parent
        if folder not in self._installs_by_folder:
            self._installs_by_folder[folder] = _installs_in(folder)
        return self._installs_by_folder[folder].get(package.name)

    def _is_large(self, package: Path) -> bool:
        if package not in self._is_large_by_package:
            first_files = list(itertools.islice(package.rglob("*.py"), MOST_OWN_FILES + 1))
            self._is_large_by_package[package] = len(first_files) > MOST_OWN_FILES
        return self._is_large_by_package[package]


def _outermost_package(path: Path) -> Path:
    """Return the module or package that holds a file, directly under the nearest folder of `sys.path`."""
    search_path = _resolved_folders(tuple(sys.path), Path.cwd())
    for candidate in (path, *path.parents):
        if candidate.parent in search_path:
            return candidate
    # An editable install's hook can find a package that is not on the path.
    while (path.parent / "__init__.py").exists() and path.parent != path:
        path = path.parent
    return path


@cache
def _resolved_folders(folders: tuple[str, ...], working_folder: Path) -> set[Path]:
    return {(working_folder / folder).resolve() for folder in folders}


def _installs_in(folder: Path) -> dict[str, str]:
    """Return the distribution, such as `numpy-2.1.0`, that installed each file or package directly in a folder."""
    installs = {}
    for dist_info in folder.glob("*.dist-info"):
        for line in _record_lines(dist_info):
            installed_path = line.partition(",")[0]
            outermost = installed_path.partition("/")[0]
            installs[outermost] = dist_info.stem
    return installs


def _record_lines(dist_info: Path) -> list[str]:
    """Return the lines "path,hash,size" that list a distribution's files. If it has none, its name stands for them."""
    with suppress(OSError):
        lines = (dist_info / "RECORD").read_text(errors="replace").splitlines()
        if lines:
            return lines
    return [dist_info.stem.partition("-")[0]]


def in_environment(path: Path) -> bool:
    """Tell whether a file is part of Python, of an installed library or of wattwait."""
    if _LIBRARY_FOLDERS.intersection(path.parts):
        return True
    return any(path.is_relative_to(folder) for folder in _environment_folders())


@cache
def _environment_folders() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    # An editable install's folders lie in the checkout, beside a user's own files.
    checkout = Path(__file__).resolve().parents[2]
    folders += [str(checkout / name) for name in _WATTWAIT_FOLDERS]
    return [Path(folder).resolve() for folder in folders]


def file_digest(path: Path) -> str:
    """Return a hash of a file's content."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def describe_error(error: BaseException) -> str:
    """Return an exception on one line, with the last place in the user's own code that it passed, and its last note."""
    message = shortened(one_line(error), _LONGEST_MESSAGE)
    description = f"{type(error).__name__}: {message}{place_of(error)}"
    note = last_note(error)
    return f"{description}. {note}" if note else description


def last_note(error: BaseException) -> str:
    """Return the last note that was added to an exception, on one line, or nothing."""
    notes = getattr(error, "__notes__", ())
    return shortened(one_line(notes[-1]), _LONGEST_NOTE) if notes else ""


def place_of(error: BaseException) -> str:
    """Return the last place in the user's own code that an exception passed, in brackets, or nothing."""
    ownership = Ownership()
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if ownership.is_editable(frame.filename)]
    if not frames:
        return ""
    last = frames[-1]
    return f" ({Path(last.filename).name}, line {last.lineno})"
