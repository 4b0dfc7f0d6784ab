"""The policy that serves long queues first: max-weight with drift-plus-penalty (Neely, 2006)."""

from dataclasses import dataclass

import numpy as np

from wattwait.models.episodes.paths import gain_matrix
from wattwait.models.episodes.world import Observation
from wattwait.models.network.cost_form import success_curve
from wattwait.models.network.network import Network, budgets_of
from wattwait.models.problem import Problem
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.policies.max_weight.search import heaviest_powers
from wattwait.solvers.policies.max_weight.slot import Slot
from wattwait.solvers.policies.policy import Policy, PolicyMaker
from wattwait.solvers.traits import Traits


@dataclass(frozen=True)
class MaxWeight(PolicyMaker, BuiltInSolver):
    """In each slot of an episode, it seeks the most Σ Q S − v Σ μ p, where Q is a link's backlog."""

    v: float = option(0.0, "the weight of power, in packets per watt; more saves energy and adds delay", ge=0)

    traits = Traits(
        family="policy", is_policy=True, needs_feasibility=False, takes_active_part=False, keeps_levels=True
    )

    def unsupported(self, problem: Problem) -> str | None:
        if not problem.objective.description.has_queues:
            return "max-weight weighs links by their queues, and this problem has none. Use --problem mean or max."
        if problem.allowed.has_targets:
            return "max-weight knows no targets. Remove them, or use fixed."
        network = problem.network
        if network.levels is not None and not problem.allowed.keeps_budgets(network.levels[0] * network.p_max):
            return "Even the lowest level breaks a budget. Add a lower level, or raise the budget."
        return None

    def new_policy(self, problem: Problem) -> Policy:
        return _MaxWeightPolicy(problem.network, self.v)


class _MaxWeightPolicy(Policy):
    """It keeps nothing from one slot to the next, so its powers depend only on the queues and the gains it sees."""

    def __init__(self, network: Network, v: float) -> None:
        curve, parameter = success_curve(network)
        budgets = budgets_of(network)
        levels = np.empty(0) if network.levels is None else network.levels
        lowest, lowest_on, highest = _ends_of(network.levels)
        self._phi_per_alpha = network.phi / np.where(network.alpha > 0, network.alpha, 1.0)
        self._slot = Slot(
            gain=gain_matrix(network),
            phi=network.phi,
            queue=np.zeros(network.links),
            most=highest * network.p_max,
            least=lowest * network.p_max,
            least_on=lowest_on * network.p_max,
            level_powers=np.outer(network.p_max, levels),
            budget_shares=budgets.weights / budgets.limits[:, None],
            noise=network.noise,
            curve=curve,
            parameter=parameter,
            per_watt=v * network.inefficiency,
        )

    def act(self, network: Network, observation: Observation) -> Array:
        slot = self._slot
        # The kernel is compiled for writable arrays in C order.
        gain = np.array(observation["gain"], order="C")
        queue = np.array(observation["queue"])
        alpha = gain.diagonal()
        most = np.where((queue > 0) & (alpha > 0), slot.most, slot.least)
        return heaviest_powers(slot._replace(gain=gain, phi=self._phi_per_alpha * alpha, queue=queue, most=most))


def _ends_of(levels: Array | None) -> tuple[float, float, float]:
    """Return the lowest share of Pmax that a link may send, the lowest at which it is on, and the highest."""
    if levels is None:
        return 0.0, 0.0, 1.0
    return levels[0], levels[levels > 0][0], levels[-1]
