"""The results folder: whose it is, and who may write to it."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import Timeout

from wattwait.files.formats.text import check_format
from wattwait.harness.storage.columns import FORMAT
from wattwait.models.support.atomic import write_text
from wattwait.models.support.errors import InputError, blaming
from wattwait.models.support.locks import take_lock
from wattwait.models.support.overwriting import real_path

MANIFEST = "manifest.json"
EXPORTS = ".exported"
"""This file lists those that the last report wrote, one a line."""
_LOCK = ".lock"
_MARK = {"tool": "wattwait", "format": FORMAT}
"""Every manifest begins with these keys, by which a results folder is known."""
_STUDY_FILES = (MANIFEST, "results.csv", "runs.sqlite*")
_REPORT_FILES = ("report.html", "methods.md", "methods.tex", "references.bib", "figures/*", "tables/*")


def is_ours(folder: Path) -> bool:
    """Tell whether a folder is a results folder. Raise InputError if it is one of a format that cannot be read."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return False
    if not isinstance(manifest, dict) or manifest.get("tool") != _MARK["tool"]:
        return False
    with blaming(folder / MANIFEST):
        check_format(manifest.get("format"), FORMAT)
    return True


def require_results(folder: Path) -> None:
    """Raise InputError unless a folder is a results folder."""
    if not is_ours(folder):
        cause = "is not a results folder of wattwait" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}. Name the folder that `compare --out` made.")


def check_usable(folder: Path) -> None:
    """Raise InputError unless a folder is a results folder, is empty, or does not exist."""
    real = real_path(folder)
    if real.exists() and not real.is_dir():
        raise InputError(f"{folder} is a file. Give --out a new or empty folder.")
    is_empty = all(_is_temporary(path) for path in real.glob("*"))
    if not is_empty and not is_ours(real):
        raise InputError(f"{folder} holds other files and is not a results folder. Give --out a new or empty folder.")


def _is_temporary(path: Path) -> bool:
    """Tell whether a file is the lock or a half-written file, which a killed command may leave behind."""
    return path.name == _LOCK or path.name.startswith(".partial-")


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold the folder for writing. The lock of a process that was killed is taken over."""
    try:
        check_usable(folder)
        folder.mkdir(parents=True, exist_ok=True)
        lock = take_lock(folder / _LOCK)
    except Timeout:
        raise InputError(
            f"Another command is writing to {folder}. Wait for it, or choose another folder. "
            f"If you are sure that none is running, on any machine, delete {folder / _LOCK}."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    try:
        if not is_ours(folder):
            write_text(folder / MANIFEST, manifest_text({}))
        yield
    finally:
        lock.release()


def manifest_text(manifest: dict[str, Any]) -> str:
    """Return a manifest as its file holds it, with the mark of a results folder."""
    return json.dumps(_MARK | manifest, indent=1, default=jsonable) + "\n"


def jsonable(value: Any) -> Any:
    """Return what JSON holds in place of a value that it has no type for: plain numbers for NumPy's, or else text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def keep_only_exports(folder: Path, kept: Sequence[str] = ()) -> None:
    """Remove the files that earlier reports wrote, except for `kept`, which become the new list of exports."""
    for name in _exported_names(folder):
        if name in kept:
            continue
        path = folder / name
        is_inside = path.resolve().is_relative_to(folder.resolve())
        if is_inside and path.is_file():
            path.unlink()
    write_text(folder / EXPORTS, "".join(f"{name}\n" for name in kept))


def rewritten_files(folder: Path) -> list[Path]:
    """Return the files that a study or its report may rewrite or delete. Any other in the folder is left alone."""
    real = real_path(folder)
    try:
        names = _exported_names(real)
        for pattern in (*_STUDY_FILES, *_REPORT_FILES):
            names += [str(path.relative_to(real)) for path in real.glob(pattern)]
    except OSError:
        return []  # claiming the folder will fail too, and say why
    return [folder / name for name in names]


def _exported_names(folder: Path) -> list[str]:
    listing = folder / EXPORTS
    if not listing.exists():
        return []
    return listing.read_text(encoding="utf-8").splitlines()
