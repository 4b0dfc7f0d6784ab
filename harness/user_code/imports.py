"""The files that a user's code imports, as far as its text names them. Nothing is run to find them."""

import ast
import importlib.machinery
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from wattwait.harness.user_code.ownership import Ownership


class ImportStatement(NamedTuple):
    """One module that some code imports."""

    level: int
    """The number of dots before the name, which is 0 unless the import is relative."""
    name: str
    """Its dotted name."""

    @property
    def is_relative(self) -> bool:
        return bool(self.level)


class Imports(NamedTuple):
    """All that some files depend on."""

    sources: dict[Path, bytes]
    """The text of each of the user's own files."""
    libraries: dict[str, str]
    """The version of each library, by its name."""


def top_name(dotted: str) -> str:
    """Return the name of the outermost package in a module's dotted name."""
    return dotted.partition(".")[0]


def imported_by(entries: Iterable[Path], folder: Path, ownership: Ownership) -> Imports:
    """Return these files and all that their import statements lead to, also from inside functions.

    A module is looked for in `folder`, and then along `sys.path`. The imports of a library are not followed.
    """
    found = Imports(sources={}, libraries={})
    waiting = list(entries)
    looked_up = set()
    while waiting:
        path = waiting.pop()
        if path in found.sources or not path.is_file():
            continue
        found.sources[path] = path.read_bytes()
        for statement in _import_statements(found.sources[path]):
            places = _places_to_look(statement, path, folder)
            if (places, statement.name) in looked_up:
                continue
            looked_up.add((places, statement.name))

            files = module_files(statement.name, places)
            outermost = next(files, None)
            if outermost is None:
                continue
            if ownership.is_users(outermost):
                waiting += [Path(file).resolve() for file in (outermost, *files) if ownership.is_users(file)]
            else:
                found.libraries.update(ownership.library_version(top_name(statement.name), outermost))
    return found


def module_files(dotted: str, places: Iterable[str]) -> Iterator[str]:
    """Yield the file of each package on the way to a module, and then its own, without importing anything."""
    places = list(places)
    for part in dotted.split("."):
        spec = importlib.machinery.PathFinder.find_spec(part, places)
        if spec is None:
            return
        if spec.origin:
            yield spec.origin
        is_package = spec.submodule_search_locations is not None
        if not is_package:
            return
        # The spec's list of folders is not read, since that of a namespace package looks its parent up in sys.modules.
        places = [str(Path(place, part)) for place in places]


def _places_to_look(statement: ImportStatement, importer: Path, folder: Path) -> tuple[str, ...]:
    """Return the folders in which a statement of the file `importer` looks for its module."""
    if not statement.is_relative:
        return (str(folder), *sys.path)
    levels_up = min(statement.level, len(importer.parents))
    return (str(importer.parents[levels_up - 1]),)


def _import_statements(source: bytes) -> Iterator[ImportStatement]:
    """Yield the imports in a file's text. `from a import b` gives `a.b`, since b may be a module."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # Loading the file reports it, with the line.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield ImportStatement(0, alias.name)
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            for alias in node.names:
                yield ImportStatement(node.level, prefix + alias.name)
