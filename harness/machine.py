"""What the results were made with."""

import hashlib
import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

_ALWAYS = ("wattwait", "numpy", "scipy", "numba")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def identity(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def library_versions(names: Iterable[str]) -> dict[str, str]:
    versions = {}
    for name in names:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    if "cyipopt" in versions:
        import cyipopt

        versions["ipopt"] = ".".join(map(str, cyipopt.IPOPT_VERSION))
    return versions


def core_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | library_versions(_ALWAYS)


def worker_environment() -> dict[str, str]:
    """The same on every backend. Dask tunes malloc for its own workers, which can slow NumPy ten times."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    return inherited | dict.fromkeys(_THREAD_VARIABLES, "1") | {"PYTHONHASHSEED": "0"}


def cores() -> int:
    """Those that this process may use, which on a cluster are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def describe_machine() -> dict[str, Any]:
    import psutil

    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    memory = round(psutil.virtual_memory().total / 2**30)
    system = f"{platform.system()} {platform.machine()}"
    return {"processor": processor, "cores": cores(), "memory_gib": memory, "system": system}
