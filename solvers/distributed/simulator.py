"""Runs one agent per link. It alone holds the network."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wattwait.models.network.network import PER_LINK_KEYS
from wattwait.models.network.success import success_of_link
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.solvers.base import STOPS
from wattwait.solvers.distributed.agent import Agent, Heard, Link
from wattwait.solvers.distributed.air import Receivers, Signalling
from wattwait.solvers.distributed.conditions import Conditions
from wattwait.solvers.distributed.replies import InvalidReplyError, Outbox, as_power
from wattwait.solvers.distributed.rounds import DistributedSolution, Watcher, largest_change
from wattwait.solvers.distributed.stopping import Rest, RestTest, rounds_to_wait
from wattwait.solvers.kernels.progress import Limits, new_recorder, record, stop_code

# Each has its own stream, so that a change to one impairment leaves the draws of the others alone.
_MEASUREMENTS, _LOSSES, _TURNS, _ACTIVITY, _AGENTS, _MEASUREMENTS_IN_TURN = range(6)
_SMALL_MOVE = 1e-3
"""Links whose last move was at most this share have converged. After a larger one they may only be pausing."""


def links_of(problem: Problem) -> Iterator[Link]:
    network = problem.network
    arrays = {key: getattr(network, key) for key in ("alpha", *PER_LINK_KEYS)}
    arrays |= {"min_sinr": problem.allowed.target_sinr}
    if network.min_rate is None:
        arrays["min_rate"] = np.zeros(network.links)
    # The name of a user's problem is a string that carries their objective.
    shared = {"links": network.links, "problem": "".join(problem.name), "p_total": network.p_total}
    for k in range(network.links):
        own = {key: None if array is None else float(array[k]) for key, array in arrays.items()}
        success, rng = success_of_link(network.success, k), _stream(problem, _AGENTS, k)
        yield Link(index=k, success=success, rng=rng, **shared, **own)  # type: ignore[arg-type]


def _stream(problem: Problem, *purpose: int) -> np.random.Generator:
    # A generator shows its seed, and from the run's seed an agent could work out every other stream.
    return np.random.default_rng(np.random.SeedSequence(problem.seed, spawn_key=purpose).generate_state(4))


def moment(round_number: int) -> str:
    return f"In round {round_number}" if round_number else "At the start"


class Simulation:
    """One run. `believed` is the problem as the links know it, if their own gains are only estimates."""

    def __init__(
        self, new_agent: Callable[[], Agent], conditions: Conditions, problem: Problem, believed: Problem | None = None
    ) -> None:
        network, self._recorder = problem.network, new_recorder(problem.network.links)
        self._conditions, self._deadline = conditions, problem.deadline
        self._players = [(new_agent(), link) for link in links_of(believed or problem)]
        self._receivers = Receivers(
            network, conditions, _stream(problem, _MEASUREMENTS), _stream(problem, _MEASUREMENTS_IN_TURN)
        )
        self._signalling = Signalling(network, conditions, _stream(problem, _LOSSES))
        self._turns, self._activity = _stream(problem, _TURNS), _stream(problem, _ACTIVITY)
        self._outbox, self._power = Outbox(), np.zeros(network.links)
        self._round = 0
        self._rest: Rest | None = None
        self._last_move = 1.0
        self._speaker: int | None = None

    def run(self, watcher: Watcher | None = None) -> DistributedSolution:
        """Play the run. The watcher also sees the rounds of the final wait, which `iterations` leaves out."""
        try:
            return self._play(watcher)
        except Exception as error:
            if self._speaker is None:  # The error is the watcher's.
                raise
            is_bad_reply = isinstance(error, InvalidReplyError)
            deed = str(error) if is_bad_reply else f"raised {type(error).__name__}."
            fault = f"{moment(self._round)}, link {self._speaker} {deed}"
            # Past convergence a sound method can break down, as a secant step does when it divides 0 by 0.
            if self._rest and self._last_move <= max(self._conditions.tol, _SMALL_MOVE):
                return _solved(self._rest, f"It had converged, and broke off in the final wait. {fault}")
            if not is_bad_reply:
                error.add_note(f"{moment(self._round)}, on link {self._speaker}.")
                raise
        played = max(self._round - 1, 0)
        messages = self._signalling.messages
        return DistributedSolution(None, status=Status.INVALID, message=fault, iterations=played, messages=messages)

    def _play(self, watcher: Watcher | None) -> DistributedSolution:
        conditions = self._conditions
        links = len(self._power)
        limits = Limits(conditions.tol, conditions.max_iterations, self._deadline)
        rest_test = RestTest(conditions, links)
        for k, (agent, link) in enumerate(self._players):
            self._speaker = k
            self._power[k] = as_power(agent.start(link), link)
        longest_pause = 0
        stop = -1
        while stop < 0:
            change, updated = self._play_round(watcher)
            if self._rest and change > conditions.tol:
                longest_pause = max(longest_pause, self._round - self._rest.round)
                self._rest = None
            if not self._rest and rest_test.is_reached(change, self._signalling, updated):
                self._rest = self._rest_here()
            is_over = self._has_rested_for(rounds_to_wait(conditions, links, longest_pause))
            stop = stop_code(is_over, self._round, limits)
        # A limit usually ends the final wait. A rest that has not outlasted the earlier pauses is just one more.
        if self._rest and self._has_rested_for(longest_pause):
            return _solved(self._rest)
        return DistributedSolution(
            self._power,
            status=STOPS[stop],
            message=_why_cut_off(STOPS[stop], conditions, change),
            iterations=self._round,
            trace=self._recorder.trace(),
            messages=self._signalling.messages,
        )

    def _play_round(self, watcher: Watcher | None) -> tuple[float, list[int]]:
        """Return the largest change of a power, and the links that took a turn."""
        self._round += 1
        before = self._power.copy()
        sent = before.tolist()
        sinr = self._receivers.measure_all(self._power)
        self._announce(sent, sinr)
        updated = self._update(sent, sinr)
        self._speaker = None
        change = largest_change(before, self._power)
        self._last_move = change or self._last_move
        record(self._recorder, self._power)
        if watcher:
            watcher(self._power, self._signalling.messages, change)
        return change, updated

    def _has_rested_for(self, rounds: int) -> bool:
        return self._rest is not None and self._round - self._rest.round >= rounds

    def _rest_here(self) -> Rest:
        trace = self._recorder.trace()
        return Rest(self._round, self._power.copy(), self._signalling.messages, trace, clock(), time.process_time())

    def _announce(self, sent: Sequence[float], sinr: Sequence[float]) -> None:
        add = self._outbox.add
        for k, (agent, link) in enumerate(self._players):
            self._speaker = k
            add(agent.announce(link, sent[k], sinr[k]))
        self._signalling.send(self._outbox.take())

    def _update(self, sent: Sequence[float], sinr: Sequence[float]) -> list[int]:
        """Returns the links that took a turn."""
        conditions, power, players, measure = self._conditions, self._power, self._players, self._receivers.measure
        (prices, totals), in_turn = self._signalling.heard(), conditions.order != "synchronous"
        turns = self._turns.permutation(len(power)) if conditions.order == "random" else np.arange(len(power))
        if conditions.active < 1:
            turns = turns[(self._activity.random(len(power)) < conditions.active)[turns]]
        updated: list[int] = turns.tolist()
        for k in updated:
            self._speaker, (agent, link) = k, players[k]
            measured = measure(k, sent[k], power) if in_turn else sinr[k]
            power[k] = as_power(agent.update(link, sent[k], measured, Heard(prices[k], totals)), link)
        return updated


def _solved(rest: Rest, message: str = "") -> DistributedSolution:
    return DistributedSolution(
        rest.power,
        message=message,
        iterations=rest.round,
        trace=rest.trace,
        messages=rest.messages,
        seconds_waited=clock() - rest.wall_clock,
        cpu_seconds_waited=time.process_time() - rest.cpu_clock,
    )


def _why_cut_off(status: Status, conditions: Conditions, change: float) -> str:
    limit = "the time limit" if status == Status.TIME_LIMIT else f"max_iterations={conditions.max_iterations}"
    moved = f"a power changed by a share of {change:.2g}" if change else "no power changed"
    return f"It reached {limit}. In the last round {moved}."
