"""Where compiled code is kept."""

import hashlib
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_TRIAL_BYTES = 4_000_000
"""About twice the largest kernel."""


def cache_folder(name: str) -> Path:
    """Under $WATTWAIT_CACHE, else the environment, else the user's cache, else (none is writable) a temporary one.

    Writing there can still fail, as on a full disk. If no folder can be made, it gives one that does not exist.
    """
    for home in _homes():
        with suppress(OSError):
            (home / name).mkdir(parents=True, exist_ok=True)
            if os.access(home / name, os.W_OK):
                return home / name
    try:
        folder = _temporary_home() / name
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _homes()[0] / name
    return folder


def has_space(folder: Path) -> bool:
    """Whether a kernel would fit. It writes a file, since a quota does not show in the disk's free space."""
    try:
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(os.urandom(_TRIAL_BYTES))  # some file systems store zeros in no space
    except OSError:
        return False
    return True


def inherited_cache_folder(name: str) -> Path:
    """Like `cache_folder`, but it starts as a copy of the read-only one of somebody else's install, if there is one."""
    for original in (home / name for home in _homes()):
        if os.access(original, os.R_OK) and not os.access(original, os.W_OK):
            with suppress(OSError):
                return _writable_copy(original)
    return cache_folder(name)


def _writable_copy(original: Path) -> Path:
    """Named after the files in it, so that it is made again when the owner compiles more."""
    files = sorted(path for path in original.rglob("*") if path.is_file() and path.suffix != ".lock")
    listing = repr([(str(path), path.stat().st_mtime_ns) for path in files])
    copy = cache_folder("copies") / f"{original.name}-{hashlib.sha256(listing.encode()).hexdigest()[:16]}"
    if not copy.exists():
        with tempfile.TemporaryDirectory(dir=copy.parent) as temporary:
            draft = Path(temporary, "draft")
            draft.mkdir()
            for path in files:
                target = draft / path.relative_to(original)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target)
            try:
                draft.rename(copy)
            except OSError:
                if not copy.exists():  # else another process was first
                    raise
    return copy


def _homes() -> list[Path]:
    is_environment = sys.prefix != sys.base_prefix or Path(sys.prefix, "conda-meta").is_dir()
    beside_packages = Path(sys.prefix, "var", "cache", "wattwait") if is_environment else None
    homes = os.environ.get("WATTWAIT_CACHE"), beside_packages, user_cache_path("wattwait")
    return [Path(home) for home in homes if home]


@cache
def _temporary_home() -> Path:
    """One for all of a user's processes. Code is loaded from it, so it must be theirs alone."""
    home = Path(tempfile.gettempdir(), f"wattwait-cache-{os.geteuid()}")
    with suppress(OSError):
        home.mkdir(mode=0o700, exist_ok=True)
        found = home.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid() and found.st_mode & 0o777 == 0o700:
            return home
    return Path(tempfile.mkdtemp(prefix="wattwait-"))
