"""Answers computed elsewhere, such as in MATLAB or by a neural network."""

import hashlib
from dataclasses import MISSING, dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from wattwait.files.powers import Unanswered, read_powers
from wattwait.files.references import parse_address
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError
from wattwait.models.support.options import option
from wattwait.solvers.base import BuiltInSolver, DetailedSolution
from wattwait.solvers.traits import Traits


@dataclass(frozen=True)
class Precomputed(BuiltInSolver):
    """Powers from a file: instances × links, in the study's order."""

    path: str = option(MISSING, "FILE, FILE:NAME or FILE:A:B")
    unit: Literal["W", "mW", "dBm", "fraction"] = option("W", "W, mW, dBm or fraction (of Pmax)")
    variable: str | None = option(None, "the array to take, if the file holds several")
    seconds: float | None = option(None, "time per instance, s; marked as self-reported", ge=0)
    row: Array | None = field(default=None, init=False, repr=False, compare=False)
    """One instance's powers, in W or as shares of Pmax."""
    is_fraction: bool = field(default=False, init=False, repr=False, compare=False)

    traits = Traits(family="user", takes_own_objective=True, leaves_out_silent_links=False, reads_answers=True)

    def anchored(self, folder: Path) -> "Precomputed":
        return replace(self, path=str(folder / Path(self.path).expanduser()))

    def split(self, wanted: Unanswered) -> list["Precomputed"]:
        """Return one solver for each instance, which holds its own row."""
        address = parse_address(self.path)
        if address.name and self.variable:
            raise InputError(f"{self.path} names an array, and so does variable={self.variable}. Keep one.")
        rows, are_fractions = read_powers(address._replace(name=address.name or self.variable), wanted, self.unit)
        solvers = [replace(self) for _ in rows]
        for solver, row in zip(solvers, rows, strict=True):
            object.__setattr__(solver, "row", row)
            object.__setattr__(solver, "is_fraction", are_fractions)
        return solvers

    def answer_digest(self) -> str:
        fraction_mark = b"\0" if self.is_fraction else b""
        return hashlib.sha256(np.asarray(self.row).tobytes() + fraction_mark).hexdigest()

    def unsupported(self, problem: Problem) -> str | None:
        held = self.row is not None and len(self.row) == problem.network.links
        return None if held else "The file solver holds no answer for this network."

    def solve(self, problem: Problem) -> DetailedSolution:
        scale = problem.network.p_max if self.is_fraction else 1.0
        return DetailedSolution(scale * np.asarray(self.row), details={"seconds": self.seconds})
