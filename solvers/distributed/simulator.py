"""The simulator, which lets the agents play rounds until they are at rest.

It then plays on, to see whether they are only pausing. `stopping` explains that *final wait*.
"""

import time
from collections.abc import Callable

from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.solvers.base import STOPS
from wattwait.solvers.distributed.agent import Agent
from wattwait.solvers.distributed.conditions import Conditions
from wattwait.solvers.distributed.replies import InvalidReplyError
from wattwait.solvers.distributed.rounds import DistributedSolution, Watcher, largest_change
from wattwait.solvers.distributed.stopping import Rest, RestTest, rounds_to_wait
from wattwait.solvers.distributed.team import Team
from wattwait.solvers.kernels.progress import RUNNING, Limits, new_recorder, record, stop_code

_SMALL_MOVE = 1e-3
"""Links whose last move was at most this share have converged. After a larger one they may only be pausing."""


def moment(round_number: int) -> str:
    """Return the words with which a message about this round begins. Round 0 is the start."""
    return f"In round {round_number}" if round_number else "At the start"


class Simulation:
    """One run of the agents. `believed` is the problem as the links know it, if their own gains are only estimates."""

    def __init__(
        self, new_agent: Callable[[], Agent], conditions: Conditions, problem: Problem, believed: Problem | None = None
    ) -> None:
        self._recorder = new_recorder(problem.network.links)
        self._conditions = conditions
        self._limits = Limits(conditions.tol, conditions.max_iterations, problem.deadline)
        self._team = Team(new_agent, conditions, problem, believed)

        self._round = 0
        self._rest: Rest | None = None
        """The run as it stood when the present rest began, or None while the links move."""
        self._last_move = 1.0
        """The largest change in the last round in which any power changed."""

    def run(self, watcher: Watcher | None = None) -> DistributedSolution:
        """Play the run. The watcher also sees the rounds of the final wait, which `iterations` leaves out.

        An agent's invalid reply gives an invalid solution. Its exception is raised, with a note of its link and round.
        """
        try:
            return self._play(watcher)
        except Exception as error:
            if self._team.acting_link is None:  # The error is the watcher's.
                raise
            # Past convergence a sound method can break down, as a secant step does when it divides 0 by 0.
            if self._rest and self._last_move <= max(self._conditions.tol, _SMALL_MOVE):
                message = f"It had converged, and broke off in the final wait. {self._describe(error)}"
                return _solved(self._rest, message)
            if isinstance(error, InvalidReplyError):
                return self._invalid(error)
            error.add_note(f"{moment(self._round)}, on link {self._team.acting_link}.")
            raise

    def _play(self, watcher: Watcher | None) -> DistributedSolution:
        """Play rounds until a rest has lasted long enough, or a limit is reached."""
        conditions = self._conditions
        links = len(self._team.power)
        rest_test = RestTest(conditions, links)
        self._team.start()

        longest_pause = 0
        stop = RUNNING
        while stop == RUNNING:
            change, updated = self._play_round(watcher)
            if self._rest and change > conditions.tol:
                # That rest was only a pause.
                longest_pause = max(longest_pause, self._round - self._rest.round)
                self._rest = None
            if not self._rest and rest_test.is_reached(change, self._team.signalling, updated):
                self._rest = self._rest_here()
            is_over = self._has_rested_for(rounds_to_wait(conditions, links, longest_pause))
            stop = stop_code(is_over, self._round, self._limits)

        # A limit usually ends the final wait. A rest that has not outlasted the earlier pauses is just one more.
        if self._rest and self._has_rested_for(longest_pause):
            return _solved(self._rest)
        return self._cut_off(STOPS[stop], change)

    def _play_round(self, watcher: Watcher | None) -> tuple[float, list[int]]:
        """Play one round. Return the largest change of a power, and the links that took a turn."""
        self._round += 1
        before = self._team.power.copy()
        turns = self._team.play_round()

        change = largest_change(before, self._team.power)
        if change:
            self._last_move = change
        record(self._recorder, self._team.power)
        if watcher:
            watcher(self._team.power, self._team.signalling.traffic, change)
        return change, turns

    def _has_rested_for(self, rounds: int) -> bool:
        return self._rest is not None and self._round - self._rest.round >= rounds

    def _rest_here(self) -> Rest:
        """Return the run as it stands, which is its answer if the links never move again."""
        return Rest(
            round=self._round,
            power=self._team.power.copy(),
            traffic=self._team.signalling.traffic,
            trace=self._recorder.trace(),
            wall_clock=clock(),
            cpu_clock=time.process_time(),
        )

    def _cut_off(self, status: Status, change: float) -> DistributedSolution:
        """Return the solution of a run that a limit ended, after a round with this largest change."""
        limit = "the time limit" if status == Status.TIME_LIMIT else f"max_iterations={self._conditions.max_iterations}"
        moved = f"a power changed by a share of {change:.2g}" if change else "no power changed"
        return DistributedSolution(
            self._team.power,
            status=status,
            message=f"It reached {limit}. In the last round {moved}.",
            iterations=self._round,
            trace=self._recorder.trace(),
            messages=self._team.signalling.traffic.messages,
            tree_messages=self._team.signalling.traffic.tree_messages,
        )

    def _invalid(self, error: InvalidReplyError) -> DistributedSolution:
        """Return the solution of a run that an invalid reply ended. The unfinished round does not count."""
        return DistributedSolution(
            None,
            status=Status.INVALID,
            message=self._describe(error),
            iterations=max(self._round - 1, 0),
            messages=self._team.signalling.traffic.messages,
            tree_messages=self._team.signalling.traffic.tree_messages,
        )

    def _describe(self, error: Exception) -> str:
        """Return a sentence that says which link did what, and when."""
        what = str(error) if isinstance(error, InvalidReplyError) else f"raised {type(error).__name__}."
        return f"{moment(self._round)}, link {self._team.acting_link} {what}"


def _solved(rest: Rest, message: str = "") -> DistributedSolution:
    """Return the solution of a run that ended where this rest began. The time since then was the final wait."""
    return DistributedSolution(
        rest.power,
        message=message,
        iterations=rest.round,
        trace=rest.trace,
        messages=rest.traffic.messages,
        tree_messages=rest.traffic.tree_messages,
        seconds_waited=clock() - rest.wall_clock,
        cpu_seconds_waited=time.process_time() - rest.cpu_clock,
    )
