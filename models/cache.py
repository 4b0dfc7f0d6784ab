"""Where compiled code is kept."""

import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(name: str) -> Path:
    """Under $WATTWAIT_CACHE, else the environment, else the user's cache, else (none is writable) a temporary one."""
    is_environment = sys.prefix != sys.base_prefix or Path(sys.prefix, "conda-meta").is_dir()
    beside_packages = Path(sys.prefix, "var", "cache", "wattwait") if is_environment else None
    homes = os.environ.get("WATTWAIT_CACHE"), beside_packages, user_cache_path("wattwait")
    for home in (home for home in homes if home):
        with suppress(OSError):
            Path(home, name).mkdir(parents=True, exist_ok=True)
            if os.access(Path(home, name), os.W_OK):
                return Path(home, name)
    return Path(tempfile.mkdtemp(prefix="wattwait-"))
