"""Which code gave a result. A stored run is reused only by the same code."""

from functools import cache
from pathlib import Path

from wattwait import files, harness, models, solvers
from wattwait.harness.machine import core_versions, identity


@cache
def code_identity() -> str:
    """Return a hash that changes with the code that reads, solves or judges, and with the libraries under it."""
    sources = []
    for package in (models, files, solvers, harness):
        folder = Path(package.__path__[0])
        sources += [path.read_bytes() for path in sorted(folder.rglob("*.py"))]
    return identity(sources, core_versions())
