"""What a worker is asked to do, with which solver, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from wattwait.harness.proving.search import Goal
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.episodes.episode import Episode
from wattwait.models.support.options import option_values
from wattwait.models.support.spec import parse_spec
from wattwait.solvers.base import BuiltInSolver, Solver, traits_of
from wattwait.solvers.distributed.conditions import Conditions, conditions_of
from wattwait.solvers.registry import built_in_name

Record = dict[str, Any]
"""A row of the store, by column name."""

Call = tuple[Any, ...]
"""A method of a worker class, and then its arguments. The reply to one that raises is a record of the failure."""

Objectives = Mapping[str, Recipe]
"""The user's own objectives, by the name of their problem."""

USER_SOLVERS_AT_ONCE = 4
"""A job keeps this many processes for users' solvers. A study that needs more takes them in turns."""


@dataclass(frozen=True, eq=False)
class Contender:
    """One of the solvers that a study compares, with one setting of its options."""

    label: str
    spec: str | None
    """The SPEC that names it, if one does."""
    columns: dict[str, Any]
    """Its swept options, which become columns of the results."""
    solver: Solver
    """A built-in solver, or the stand-in for a user's."""
    recipe: Recipe | None
    """How a worker makes a user's solver. It is None for a built-in one."""
    identity: str
    """A hash that changes whenever its answers could."""
    backend: BuiltInSolver | None = None
    """The solver behind a user's formulation."""

    @property
    def is_users(self) -> bool:
        return self.recipe is not None

    @property
    def conditions(self) -> Conditions | None:
        """The conditions under which its agents are simulated, or None if it has no agents."""
        return self.recipe.profile.conditions if self.recipe else conditions_of(self.solver)

    def describe(self) -> dict[str, Any]:
        """Return its entry in a study's manifest."""
        description = {
            "label": self.label,
            "spec": self.spec,
            "family": traits_of(self.solver).family,
            "method": built_in_name(self.solver),
            "options": self._options(),
            "columns": self.columns,
        }
        if self.conditions:
            description["conditions"] = option_values(self.conditions)
        return description

    def _options(self) -> dict[str, Any]:
        if self.backend and self.spec:
            formulation = parse_spec(self.spec).options["formulation"]
            return option_values(self.backend) | {"formulation": formulation}
        if self.recipe:
            return self.recipe.options
        return option_values(self.solver)


class Task(NamedTuple):
    """One piece of a study's work, on one network and problem.

    With a contender it is a run, and with a goal it is a search. With neither it asks for the reference: the harness's
    own point and bound.
    """

    task_id: str
    network: bytes
    """The pickled network."""
    problem: str
    contender: int | None = None
    """The solver's place among the study's contenders."""
    answer: Any = None
    """A solver that holds this instance's precomputed answer. It runs in the contender's place."""
    time_limit: float | None = None
    memory_limit: float | None = None
    repeats: int = 1
    csi_error: float = 0.0
    start: bytes | None = None
    """A warm start's powers, from the sweep's previous step. For a search, they are the best powers so far."""
    goal: Goal | None = None
    """What a search is to achieve, beyond the stored reference."""
    gains: str | None = None
    """A hash of the network's gains, by which a process is known to have seen them. None if the time is of no use."""
    seed: int | None = None
    """The seed of a run, if it is not to follow from the network."""
    episode: Episode | None = None
    """If there is one, a run plays it, and a reference or a search bounds every policy in it."""

    @property
    def is_search(self) -> bool:
        return self.goal is not None

    @property
    def is_reference(self) -> bool:
        return self.contender is None and self.goal is None


Finished = tuple[Task, Record]


def task_of(call: Call) -> Task:
    """Return the task that a call is for. In a study, that is the method's first argument."""
    task: Task = call[1]
    return task
