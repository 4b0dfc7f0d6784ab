"""The binary files that a user's code names, such as "weights.h5".

A stored answer is stale once a file that its code reads has changed. But a native library or a child process opens a
file without Python's audit hook seeing it. So a file counts as read if its name stands in the code or in an option.
Text and empty files are left out, since those are mostly notes and flags.
"""

import ast
import pickletools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from wattwait.harness.user_code.script import Script
from wattwait.models.support.overwriting import unguarded

_LONGEST_NAME = 1000
"""A longer text is not tried as the name of a file."""
_FIRST_BYTES = 4096
"""A file counts as binary if it has a zero byte among this many."""


def files_named_in_script(script: Script, options: Mapping[str, Any]) -> list[Path]:
    """Return the binary files that a script, its helpers or its options name."""
    texts = [value for value in options.values() if isinstance(value, str)]
    for source in script.sources.values():
        with suppress(SyntaxError):  # a helper that is never imported may be broken
            texts += _string_constants(source)
    return list(_binary_files(texts, [Path.cwd(), script.entry.parent]))


def files_named_in_pickle(pickled: bytes) -> list[Path]:
    """Return the binary files that a pickled function or object names."""
    texts = [argument for _opcode, argument, _position in pickletools.genops(pickled) if isinstance(argument, str)]
    return list(_binary_files(texts, [Path.cwd()]))


def _string_constants(source: bytes) -> list[str]:
    nodes = ast.walk(ast.parse(source))
    return [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def _binary_files(texts: Iterable[str], starts: list[Path]) -> Iterator[Path]:
    """Yield the binary files that the texts name, as paths from any of the folders `starts`.

    A path may be put together from parts, so every name is also tried in every folder that is named.
    """
    names = sorted({text for text in texts if 0 < len(text) <= _LONGEST_NAME})
    waiting = [folder.resolve() for folder in starts]
    seen = set(waiting)
    while waiting:
        folder = waiting.pop()
        for name in names:
            with suppress(OSError, ValueError, RuntimeError):  # most texts are no names at all
                path = folder / Path(name).expanduser()
                if path.is_dir() and path.resolve() not in seen:
                    seen.add(path.resolve())
                    waiting.append(path.resolve())
                elif path.is_file() and _is_binary_data(path):
                    yield path


def _is_binary_data(path: Path) -> bool:
    # A pickled module names its own bytecode. That is no data, and its source is watched instead.
    if path.suffix == ".pyc":
        return False
    # This look is ours, so it must not trip the guard against reading a command's own destination.
    with unguarded(), path.open("rb") as file:
        return b"\0" in file.read(_FIRST_BYTES)
