"""What a learner gets for one slot. More is always better.

With full buffers it is the slot's value, negated where least is best. With queues it is minus the cost

    combine_k  ρ_k (Q_k / λ_k + 1) / R_k   +   Σ (μ_k p_k + Pc_k) / Σ R_k λ_k

where Q is the backlog that the slot leaves, and `combine` takes the mean or the worst of the links that have arrivals.
By Little's law, the mean of Q / λ is the slots that a packet waits before the one in which it leaves. A stable queue
delivers λ. So on `mean`, this cost averages to about the episode's value.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.models.episodes.world import FullBufferWorld, QueueWorld
from wattwait.models.network.cost_form import combined
from wattwait.models.network.network import circuit_power
from wattwait.models.problem import Problem


def reward_function(problem: Problem) -> Callable[[Any], float]:
    """Return the function from one of this problem's worlds to the reward for its latest slot."""
    return _QueueReward(problem) if problem.objective.description.has_queues else _full_buffer_reward


def _full_buffer_reward(world: FullBufferWorld) -> float:
    return world.last_value if world.problem.objective.description.most_is_best else -world.last_value


class _QueueReward:
    """Minus the cost above. Its constants are worked out once, since a step must be quick."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self._combine = problem.objective.combine
        self._counted = np.flatnonzero(network.arrival)
        self._arrival = network.arrival[self._counted]
        self._per_slot_of_delay = (network.rho / network.rate)[self._counted]
        offered_bit_rate = network.rate @ network.arrival
        self._per_watt = network.inefficiency / offered_bit_rate
        self._of_circuits = float(circuit_power(network).sum() / offered_bit_rate)

    def __call__(self, world: QueueWorld) -> float:
        slots_of_delay = world.queues.backlog[self._counted] / self._arrival + 1.0
        of_delay = combined(self._combine, self._per_slot_of_delay * slots_of_delay)
        of_energy = float(self._per_watt @ world.last_power) + self._of_circuits
        return -(of_delay + of_energy)
