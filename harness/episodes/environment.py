"""Episodes for a user's own loop, as a Gymnasium environment. docs/environment.md describes it.

Importing this file imports Gymnasium, so nothing else in the package does.
"""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from wattwait.harness.episodes.referee import Referee
from wattwait.harness.episodes.reward import reward_function
from wattwait.harness.episodes.trace import trace_of
from wattwait.harness.episodes.verdict import episode_result, measured_columns
from wattwait.harness.proving.kept import refreshed
from wattwait.harness.user_code.side_effects import contained
from wattwait.models.episodes.channel import Gains, Recorded
from wattwait.models.episodes.episode import Episode, check_playable, checked_episode
from wattwait.models.episodes.world import Observation
from wattwait.models.network.network import Network
from wattwait.models.objective_check import check_objective
from wattwait.models.own_objective.objective import Objective
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.solvers.base import Solution

_UNASKED_SEEDS = (2**32, 2**63)
"""A reset with no seed draws one from this range, which is far above those of any study."""

Info = dict[str, Any]


class Environment(gymnasium.Env[Observation, Any]):
    """The world of an episode, one slot a step. An action is the powers in W, and an observation is a `Policy`'s.

    Given a stack or a list of networks, it plays their gains as a recorded trace.
    """

    def __init__(
        self,
        network: Network | Sequence[Network],
        *,
        problem: str | Objective = "mean",
        slots: int | None = None,
        fading: float | None = None,
        csi_delay: int = 0,
    ) -> None:
        self._trace: Gains | None = None
        if isinstance(network, Sequence) and not isinstance(network, str):
            self._trace, network = trace_of(network)
        if not isinstance(network, Network):
            raise InputError(
                f"Expected a Network, or a stack of them, but got {type(network).__name__}. "
                "Make one with load, load_stack, generate or Network."
            )
        self._episode = _episode_of(self._trace, slots, fading, csi_delay)
        self._problem = Problem(problem, refreshed(network))
        check_playable(network, [self._problem], self._episode)
        with contained():
            check_objective(self._problem, as_model=False)

        self._reward = reward_function(self._problem)
        self._referee: Referee | None = None
        self.action_space = spaces.Box(np.zeros(network.links), network.p_max, dtype=np.float64)
        self.observation_space = _observation_space(network)

    @property
    def network(self) -> Network:
        """The network with the mean gains, which is what a `Policy` gets."""
        return self._problem.network

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Observation, Info]:
        """Start the episode that `compare` plays for this seed, or with no seed a new one. There are no options."""
        if options:
            raise InputError("reset takes no options. For other settings, make another Environment.")
        if isinstance(seed, np.integer):
            # A seed from a table of results is NumPy's, which Gymnasium would refuse.
            seed = int(seed)
        super().reset(seed=seed)
        if seed is None:
            seed = int(self.np_random.integers(*_UNASKED_SEEDS))
        channel = None if self._trace is None else Recorded(self._trace)
        self._referee = Referee(self._problem, self._episode._replace(seed=seed), channel)
        return self._referee.world.observe(), {"seed": seed}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Play one slot at these powers. The last step is truncated, and its info holds what was measured."""
        referee = self._referee
        if referee is None:
            raise InputError("No episode has begun. Call reset() before step().")
        if referee.is_over:
            raise InputError(f"The episode ended after its {self._episode.slots:,} slots. Call reset() for another.")
        fault = referee.play_if_valid(action)
        if fault:
            raise InputError(fault)

        world = referee.world
        info: Info = {Status.CONSTRAINT_MISSED.value: referee.has_just_missed_constraint}
        if world.is_over:
            result = episode_result(referee, Solution(None))
            info |= {"status": result.status, "message": result.message, "cost": result.cost}
            info |= measured_columns(result)
        return world.observe(), self._reward(world), False, world.is_over, info


def _episode_of(trace: Gains | None, slots: Any, fading: Any, csi_delay: Any) -> Episode:
    """Return the episode that the settings state. A trace gives its length, unless `slots` is less."""
    if trace is None and slots is None:
        raise InputError("An environment needs the length of its episodes. Add slots=1000.")
    if trace is not None and fading is not None:
        raise InputError("A trace has its own gains in every slot, so it takes no fading. Leave that out.")
    if trace is not None and slots is None:
        slots = len(trace.gain)
    episode = checked_episode(slots, fading, csi_delay, gains_change=trace is not None)
    assert episode is not None
    if trace is not None and episode.slots > len(trace.gain):
        raise InputError(f"slots is {episode.slots:,}, but the trace has only {len(trace.gain):,}. Lower it.")
    return episode


def _observation_space(network: Network) -> spaces.Dict:
    """Return a space that depends on no setting of the episode, so that a model trained under one suits the others.

    A fading gain has no upper limit, and so neither has an SINR. A queue's limit would depend on the slots.
    """
    links = network.links
    return spaces.Dict(
        gain=spaces.Box(0.0, np.inf, (links, links), dtype=np.float64),
        power=spaces.Box(np.zeros(links), network.p_max, dtype=np.float64),
        queue=spaces.Box(0.0, np.inf, (links,), dtype=np.float64),
        sinr=spaces.Box(0.0, np.inf, (links,), dtype=np.float64),
    )
