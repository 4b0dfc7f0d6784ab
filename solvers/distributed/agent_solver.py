"""The solver that runs one agent for each link, and those of the built-in agents."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from wattwait.models.problem import Problem
from wattwait.models.support.text import shortened
from wattwait.solvers.base import BuiltInSolver, KnownSolver
from wattwait.solvers.distributed.agent import Agent
from wattwait.solvers.distributed.conditions import Conditions
from wattwait.solvers.distributed.foschini_miljanic import FoschiniMiljanic
from wattwait.solvers.distributed.neighbours import why_too_many
from wattwait.solvers.distributed.pricing import Pricing
from wattwait.solvers.distributed.rounds import DistributedSolution
from wattwait.solvers.distributed.simulator import Simulation
from wattwait.solvers.distributed.team import links_of
from wattwait.solvers.traits import USERS_TRAITS, Traits


class AgentSolver(Conditions, KnownSolver):
    """A solver that simulates agents. Its options are the simulator's conditions."""

    traits = replace(USERS_TRAITS, runs_agents=True)
    caveat_under_fading: ClassVar[str] = ""
    """What the result of an episode with fading says of these agents."""

    @abstractmethod
    def new_agent(self) -> Agent:
        """Return a fresh agent, for one link."""

    def unsupported(self, problem: Problem) -> str | None:
        if problem.network.budgets:
            return "An agent is told p_total, but no other budget, so it cannot keep them. Use newton or ipopt."
        for link in links_of(problem):
            reason = self.new_agent().unsupported(link)
            if reason is not None:
                return shortened(str(reason))
        return why_too_many(problem.network, self.neighbours)

    def solve(self, problem: Problem) -> DistributedSolution:
        return Simulation(self.new_agent, conditions=self, problem=problem).run()


class _BuiltInAgents(AgentSolver, BuiltInSolver):
    """A solver whose agents are ours. They never pause, so a run ends as soon as they are at rest."""

    # They need a feasible problem, as a user's copy of them does.
    traits = Traits(family="distributed", runs_agents=True)
    may_pause = False

    def quick_version(self) -> Self:
        return replace(self, max_iterations=3, delay=0)


@dataclass(frozen=True, kw_only=True)
class PricingSolver(_BuiltInAgents):
    """Agents that each pay for the interference that they cause. A local method where the problem is not convex."""

    caveat_under_fading = "Pricing is made for steady gains, and follows fading poorly."

    def new_agent(self) -> Agent:
        return Pricing()


@dataclass(frozen=True, kw_only=True)
class FoschiniMiljanicSolver(_BuiltInAgents):
    """Agents that each scale their power by their target over their SINR, for total-power. They announce nothing."""

    def new_agent(self) -> Agent:
        return FoschiniMiljanic()
