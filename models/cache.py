"""Where compiled code is kept."""

import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(name: str) -> Path:
    """A folder under $WATTWAIT_CACHE, else under the user's cache, else (a read-only home) a temporary one."""
    folder = Path(os.environ.get("WATTWAIT_CACHE") or user_cache_path("wattwait")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="wattwait-"))
    return folder
