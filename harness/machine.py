"""What results are made with: the machine, the versions of libraries, and the environment of a worker."""

import hashlib
import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

_IDENTITY_DIGITS = 16
_CORE_LIBRARIES = ("wattwait", "numpy", "scipy", "numba")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def identity(*parts: object) -> str:
    """Return a short hash of the parts' text, by which stored results are known."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_IDENTITY_DIGITS]


def library_versions(names: Iterable[str]) -> dict[str, str]:
    """Return the version of each of these packages that is installed. With cyipopt comes that of IPOPT itself."""
    versions = {}
    for name in names:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    if "cyipopt" in versions:
        import cyipopt

        versions["ipopt"] = ".".join(map(str, cyipopt.IPOPT_VERSION))
    return versions


def core_versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that every result depends on."""
    return {"python": platform.python_version()} | library_versions(_CORE_LIBRARIES)


def worker_environment() -> dict[str, str]:
    """Return the environment variables of a worker, which are the same whether we or Dask start it."""
    # Dask tunes malloc for its own workers, which can slow NumPy ten times.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    one_thread = dict.fromkeys(_THREAD_VARIABLES, "1")
    return inherited | one_thread | {"PYTHONHASHSEED": "0"}


def cores() -> int:
    """Return how many cores this process may use. On a cluster, that is fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def describe_machine() -> dict[str, Any]:
    """Return this machine's entry in a study's manifest."""
    import psutil

    return {
        "processor": _processor_name(),
        "cores": cores(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor_name() -> str:
    """Return the processor's model as Linux names it, or else what Python knows of it."""
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                _, _, model = line.partition(":")
                return model.strip()
    return platform.processor() or platform.machine()
