"""The files that a user's code imports: those that its text names, and those that only running it reveals."""

import ast
import hashlib
import importlib.machinery
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from wattwait.harness.user_code.ownership import Ownership


class Imports(NamedTuple):
    sources: dict[Path, bytes]
    """The user's own files."""
    libraries: dict[str, str]
    """Versions, by name."""


def imported_by(entries: Iterable[Path], folder: Path, ownership: Ownership) -> Imports:
    """These files and all that their import statements lead to, in functions too. Nothing is run."""
    found, waiting, seen = Imports({}, {}), list(entries), set()
    while waiting:
        path = waiting.pop()
        if path in found.sources or not path.is_file():
            continue
        found.sources[path] = path.read_bytes()
        for level, dotted in _statements(found.sources[path]):
            places = (str(path.parents[min(level, len(path.parents)) - 1]),) if level else (str(folder), *sys.path)
            if (places, dotted) in seen:
                continue
            seen.add((places, dotted))
            files = module_files(dotted, places)
            if (top := next(files, None)) is None:
                continue
            if ownership.is_users(top):
                waiting += [Path(file).resolve() for file in (top, *files) if ownership.is_users(file)]
            else:
                found.libraries.update(ownership.library_version(dotted.partition(".")[0], top))
    return found


def module_files(dotted: str, places: Iterable[str]) -> Iterator[str]:
    """The file of each package on the way to a module, found without importing anything."""
    places = list(places)
    for part in dotted.split("."):
        spec = importlib.machinery.PathFinder.find_spec(part, places)
        if spec is None:
            return
        if spec.origin:
            yield spec.origin
        # A namespace package's own list of folders would look its parent up in sys.modules.
        places = [str(Path(place, part)) for place in places] if spec.submodule_search_locations is not None else []


def _statements(code: bytes) -> Iterator[tuple[int, str]]:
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


def record_imports(known: Iterable[bytes]) -> dict[str, str]:
    """A table that from now on gets the hash of each editable file that this process imports, by any means.

    Files with `known` contents are left out. It changes the import system, so it is only for a solver's own process.
    """
    imported: dict[str, str] = {}
    ownership, skipped = Ownership(), set(known)
    ownership.is_editable(__file__)  # its first call imports modules itself, which must not come back here
    loaders = importlib.machinery.SourceFileLoader
    usual = loaders.get_code

    def get_code(loader: importlib.machinery.SourceFileLoader, name: str) -> CodeType | None:
        if not ownership.is_editable(loader.path):
            return usual(loader, name)
        source = loader.get_data(loader.path)
        if source not in skipped:
            imported[str(Path(loader.path).absolute())] = hashlib.sha256(source).hexdigest()
        # Python's bytecode cache misses an edit made within one second that keeps the file's size.
        return loader.source_to_code(source, loader.path) if ownership.is_users(loader.path) else usual(loader, name)

    loaders.get_code = get_code  # type: ignore[method-assign, assignment]
    return imported
