"""Agents in an episode. They play one round in each slot, on the gains that they see, and then send its powers."""

from typing import Any

from wattwait.models.episodes.world import Observation
from wattwait.models.problem import Problem
from wattwait.solvers.distributed.agent_solver import AgentSolver
from wattwait.solvers.policies.player import Player


class AgentsPlayer(Player):
    def __init__(self, agents: AgentSolver, problem: Problem, *, is_steady: bool) -> None:
        raise NotImplementedError

    def act(self, slot: int, observation: Observation, deadline: float) -> Any:
        raise NotImplementedError
