"""Where compiled code is kept.

A *home* is a folder that may hold the cache. They are tried in this order: $WATTWAIT_CACHE, a folder in the Python
environment, and the user's cache folder. If none is writable, a temporary one stands in.
"""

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
"""The size of the file that tests for space. It is about twice that of the largest kernel."""
_OWNER_ONLY = 0o700
_PERMISSION_BITS = 0o777


def cache_folder(name: str) -> Path:
    """Return the folder of this name in the first home that is writable, and make it if need be.

    Writing there can still fail, as on a full disk. If no folder can be made, the one returned does not exist.
    """
    for home in _homes():
        folder = home / name
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    try:
        folder = _temporary_home() / name
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _homes()[0] / name
    return folder


def has_space(folder: Path) -> bool:
    """Tell whether a kernel would fit. This writes a file, since a quota does not show in the disk's free space."""
    try:
        with tempfile.TemporaryFile(dir=folder) as trial:
            # The bytes are random, since some file systems store zeros in no space.
            trial.write(os.urandom(_TRIAL_BYTES))
    except OSError:
        return False
    return True


def inherited_cache_folder(name: str) -> Path:
    """Return a writable copy of the read-only folder of somebody else's install, or else the usual `cache_folder`."""
    for home in _homes():
        original = home / name
        is_read_only = os.access(original, os.R_OK) and not os.access(original, os.W_OK)
        if is_read_only:
            with suppress(OSError):
                return _writable_copy(original)
    return cache_folder(name)


def _writable_copy(original: Path) -> Path:
    """Return a copy of the folder. It is named after the files, so it is made again when the owner compiles more."""
    files = sorted(path for path in original.rglob("*") if path.is_file() and path.suffix != ".lock")
    listing = repr([(str(path), path.stat().st_mtime_ns) for path in files])
    digest = hashlib.sha256(listing.encode()).hexdigest()[:16]
    copy = cache_folder("copies") / f"{original.name}-{digest}"
    if not copy.exists():
        _copy_atomically(files, original, copy)
    return copy


def _copy_atomically(files: list[Path], original: Path, copy: Path) -> None:
    """Copy these files of the folder `original`, so that the folder `copy` appears whole or not at all."""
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
            # If the copy exists, another process was first, and its copy is as good.
            if not copy.exists():
                raise


def _homes() -> list[Path]:
    """Return the homes, with the preferred one first."""
    homes = []
    chosen = os.environ.get("WATTWAIT_CACHE")
    if chosen:
        homes.append(Path(chosen))
    is_environment = sys.prefix != sys.base_prefix or Path(sys.prefix, "conda-meta").is_dir()
    if is_environment:
        homes.append(Path(sys.prefix, "var", "cache", "wattwait"))
    homes.append(user_cache_path("wattwait"))
    return homes


@cache
def _temporary_home() -> Path:
    """Return a temporary folder, which all of this user's processes share if they can.

    Code is loaded from it, so it must be this user's alone. If the usual one is not, this process gets a new one.
    """
    home = Path(tempfile.gettempdir(), f"wattwait-cache-{os.geteuid()}")
    with suppress(OSError):
        home.mkdir(mode=_OWNER_ONLY, exist_ok=True)
        if _is_private_folder(home):
            return home
    return Path(tempfile.mkdtemp(prefix="wattwait-"))


def _is_private_folder(path: Path) -> bool:
    """Tell whether this is a real folder, and no link, that this user owns and nobody else can use."""
    found = path.lstat()
    is_ours = found.st_uid == os.geteuid()
    permissions = found.st_mode & _PERMISSION_BITS
    return stat.S_ISDIR(found.st_mode) and is_ours and permissions == _OWNER_ONLY
