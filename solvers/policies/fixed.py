"""The policy that solves once. `solvers/players.py` runs its start, as the driver runs every start."""

from dataclasses import dataclass

from wattwait.models.problem import Problem
from wattwait.models.support.options import option
from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.policies.policy import PolicySolver
from wattwait.solvers.traits import Traits


@dataclass(frozen=True)
class Fixed(PolicySolver, BuiltInSolver):
    """In an episode, it solves once on the mean gains, and then keeps those powers."""

    start: str | None = option(None, "the solver that finds the powers; by default a short global search")
    silent: bool = option(False, "whether a link sends nothing while its queue is empty")

    traits = Traits(
        family="policy", is_policy=True, takes_own_objective=True, takes_active_part=False, keeps_levels=True
    )

    def unsupported(self, problem: Problem) -> str | None:
        levels = problem.network.levels
        if self.silent and not problem.objective.description.has_queues:
            return "With full buffers no queue is ever empty, so silent has no effect. Leave it out."
        if self.silent and levels is not None and levels[0] > 0:
            return "A link cannot fall silent, since 0 is not among the levels. Add that level, or leave silent out."
        return None
