"""What a worker is asked to do, with which solver, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from wattwait.harness.proving.search import Goal
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.support.options import option_values
from wattwait.models.support.spec import parse_spec
from wattwait.solvers.base import BuiltInSolver, Solver, traits_of
from wattwait.solvers.distributed.conditions import Conditions, conditions_of
from wattwait.solvers.registry import built_in_name

Record = dict[str, Any]
"""A row of the store, by column name."""

Objectives = Mapping[str, Recipe]
"""The user's own, by the name of their problem."""

USER_SOLVERS_AT_ONCE = 4
"""Each has a process in every job, for each repeat. A study that needs more processes takes them in turns."""


@dataclass(frozen=True, eq=False)
class Contender:
    label: str
    spec: str | None
    """The SPEC that names it, if one does."""
    columns: dict[str, Any]
    """Its swept options."""
    solver: Solver
    """A built-in solver, or the stand-in for a user's."""
    recipe: Recipe | None
    """For a user's solver."""
    identity: str
    """Changes whenever its answers could."""
    backend: BuiltInSolver | None = None
    """The solver behind a user's formulation."""

    def describe(self) -> dict[str, Any]:
        solver = self.solver
        return {
            "label": self.label,
            "spec": self.spec,
            "family": traits_of(solver).family,
            "method": built_in_name(solver),
            "options": self._options(),
            "columns": self.columns,
        } | ({"conditions": option_values(conditions)} if (conditions := self.conditions) else {})

    @property
    def conditions(self) -> Conditions | None:
        """Of agents."""
        return self.recipe.profile.conditions if self.recipe else conditions_of(self.solver)

    def _options(self) -> dict[str, Any]:
        if self.backend and self.spec:
            return option_values(self.backend) | {"formulation": parse_spec(self.spec).options["formulation"]}
        return self.recipe.options if self.recipe else option_values(self.solver)


class Task(NamedTuple):
    task_id: str
    network: bytes
    problem: str
    contender: int | None = None
    """None asks for the reference point and its bound."""
    answer: Any = None
    """A solver that holds this instance's precomputed answer, in the contender's place."""
    time_limit: float | None = None
    memory_limit: float | None = None
    repeats: int = 1
    csi_error: float = 0.0
    start: bytes | None = None
    """For a warm start: the powers at the sweep's previous point. For a search: the best so far."""
    goal: Goal | None = None
    """It asks for a search that improves the stored reference."""
    gains: str | None = None
    """A hash of the network's gains, by which a process is known to have seen them. None if the time is of no use."""

    @property
    def is_search(self) -> bool:
        return self.goal is not None


Finished = tuple[Task, Record]
