"""Which code gave a result."""

from functools import cache
from pathlib import Path

from wattwait import files, models, solvers
from wattwait.harness import judging, measuring, proving
from wattwait.harness.machine import core_versions, identity


@cache
def code_identity() -> str:
    """Return a hash that changes with the code that reads, solves or judges, and with the libraries under it."""
    folders = [Path(package.__path__[0]) for package in (models, files, solvers, judging, proving, measuring)]
    return identity([path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))], core_versions())
