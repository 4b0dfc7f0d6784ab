"""The agents of all links, as they play one round after another. The *team* alone holds the network.

In a round every link sends, measures its SINR, may announce, hears, and chooses its next power.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np

from wattwait.models.network.keys import PER_LINK_KEYS
from wattwait.models.network.success import success_of_link
from wattwait.models.problem import Problem
from wattwait.solvers.distributed.agent import Agent, Heard, Link
from wattwait.solvers.distributed.conditions import Conditions
from wattwait.solvers.distributed.hearing import Hearing
from wattwait.solvers.distributed.receivers import Receivers
from wattwait.solvers.distributed.replies import Outbox, as_power
from wattwait.solvers.distributed.signalling import Signalling


class _Purpose(IntEnum):
    """What random numbers are drawn for.

    Each purpose has a stream of its own, so that a change to one impairment leaves the draws of the others alone.
    """

    MEASUREMENTS = 0
    LOSSES = 1
    TURNS = 2
    ACTIVITY = 3
    AGENTS = 4
    MEASUREMENTS_IN_TURN = 5
    HEARING = 6


def links_of(problem: Problem) -> Iterator[Link]:
    """Yield what each link knows before the first round."""
    network = problem.network
    arrays = {key: getattr(network, key) for key in ("alpha", *PER_LINK_KEYS)}
    arrays["min_sinr"] = problem.allowed.target_sinr
    if network.min_rate is None:
        arrays["min_rate"] = np.zeros(network.links)
    # The name of a user's problem is a kind of string that carries their objective. Joining it makes a plain one.
    plain_name = "".join(problem.name)
    levels = None if network.levels is None else tuple(network.levels.tolist())
    for k in range(network.links):
        own: dict[str, Any] = {key: None if array is None else float(array[k]) for key, array in arrays.items()}
        yield Link(
            index=k,
            links=network.links,
            problem=plain_name,
            levels=levels,
            p_total=network.p_total,
            success=success_of_link(network.success, k),
            rng=_stream(problem, _Purpose.AGENTS, k),
            **own,
        )


class Team:
    """An agent for each link. `believed` is the problem as the links know it, if they only estimate their gains."""

    def __init__(
        self, new_agent: Callable[[], Agent], conditions: Conditions, problem: Problem, believed: Problem | None = None
    ) -> None:
        links = problem.network.links
        self.power = np.zeros(links)
        """The powers that the links send next. Each round overwrites them."""
        self.acting_link: int | None = None
        """The link whose agent is running, and so is to blame for an error."""
        self.signalling = Signalling(links, conditions, _stream(problem, _Purpose.LOSSES))

        self._conditions = conditions
        self._agents_and_links = [(new_agent(), link) for link in links_of(believed or problem)]
        self._outbox = Outbox()
        self._rng_of_turns = _stream(problem, _Purpose.TURNS)
        self._rng_of_activity = _stream(problem, _Purpose.ACTIVITY)
        self._rng_at_start = _stream(problem, _Purpose.MEASUREMENTS)
        self._rng_in_turn = _stream(problem, _Purpose.MEASUREMENTS_IN_TURN)
        self._rng_of_hearing = _stream(problem, _Purpose.HEARING)
        self._listen_on(problem)

    def move_to(self, faded: Problem) -> None:
        """Play the next rounds on the same problem with other gains. Each link learns its own new α and φ."""
        self._listen_on(faded)
        alpha = faded.network.alpha.tolist()
        phi = faded.network.phi.tolist()
        for k, (agent, link) in enumerate(self._agents_and_links):
            self._agents_and_links[k] = (agent, replace(link, alpha=alpha[k], phi=phi[k]))

    def start(self) -> None:
        """Ask every agent for its first power."""
        for k, (agent, link) in enumerate(self._agents_and_links):
            self.acting_link = k
            self.power[k] = as_power(agent.start(link), link)

    def play_round(self) -> list[int]:
        """Play one round, and return the links that took a turn."""
        sent = self.power.tolist()
        sinr = self._receivers.measure_all(self.power)
        self._announce(sent, sinr)
        turns = self._draw_turns()
        self._update(turns, sent, sinr)
        self.acting_link = None
        return turns

    def _listen_on(self, problem: Problem) -> None:
        """Let the links measure their SINRs and hear their prices through this problem's gains."""
        self._receivers = Receivers(problem.network, self._conditions, self._rng_at_start, self._rng_in_turn)
        self._hearing = Hearing(problem, self._conditions, self._rng_of_hearing)

    def _announce(self, sent: Sequence[float], sinr: Sequence[float]) -> None:
        """Collect every link's announcement, and send them all."""
        for k, (agent, link) in enumerate(self._agents_and_links):
            self.acting_link = k
            self._outbox.add(agent.announce(link, sent[k], sinr[k]))
        self.signalling.send(self._outbox.take())

    def _draw_turns(self) -> list[int]:
        """Return the links that update in this round, in the order of their turns."""
        conditions = self._conditions
        links = len(self.power)
        order = self._rng_of_turns.permutation(links) if conditions.order == "random" else np.arange(links)
        if conditions.active < 1:
            is_active = self._rng_of_activity.random(links) < conditions.active
            order = order[is_active[order]]
        turns: list[int] = order.tolist()
        return turns

    def _update(self, turns: list[int], sent: Sequence[float], sinr: Sequence[float]) -> None:
        """Let these links choose their next powers. Unless they move all at once, each measures again in its turn."""
        power = self.power
        prices, totals = self.signalling.heard(self._hearing)
        is_synchronous = self._conditions.order == "synchronous"
        for k in turns:
            self.acting_link = k
            agent, link = self._agents_and_links[k]
            measured = sinr[k] if is_synchronous else self._receivers.measure_in_turn(k, sent[k], power)
            reply = agent.update(link, sent[k], measured, Heard(prices[k], totals))
            power[k] = as_power(reply, link)


def _stream(problem: Problem, purpose: _Purpose, *link: int) -> np.random.Generator:
    """Return the run's random generator for this purpose, and for one link if that is given."""
    # A generator shows its seed, and from the run's seed an agent could work out every other stream.
    # So each gets a seed that is a hash of the run's.
    seed = np.random.SeedSequence(problem.seed, spawn_key=(purpose.value, *link)).generate_state(4)
    return np.random.default_rng(seed)
