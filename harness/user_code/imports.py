"""The files that a user's code imports, as far as its text names them."""

import ast
import importlib.machinery
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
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
