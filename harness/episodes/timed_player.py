"""A solver's side of an episode. Only its own turns are on the clock, and they share the run's time limit."""

import math
import time
from collections.abc import Callable

from wattwait.harness.judging.answers import NotPowers, as_powers, bounded_text
from wattwait.models.episodes.world import Observation
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.native import clock
from wattwait.solvers.base import Solver
from wattwait.solvers.driver import TimedRun
from wattwait.solvers.players import player_of
from wattwait.solvers.policies.player import Held, Stopped

Reply = Array | NotPowers | Held | Stopped
"""What a referee gets for a slot. It holds only plain numbers and text."""

TimeKeeper = Callable[[float | None], None]
"""It is told the seconds spent so far as a turn begins, and None as it ends. So a turn that hangs can be killed."""


def in_slot(slot: int, sentences: str) -> str:
    """Return a message that begins by naming its slot."""
    return f"In slot {slot:,}: {sentences}"


class TimedPlayer:
    """The player of one episode, with the time that it has taken."""

    def __init__(self, solver: Solver, problem: Problem, time_limit: float | None, *, is_steady: bool) -> None:
        self._player = player_of(solver, problem, is_steady=is_steady)
        self._p_max = problem.network.p_max
        self._time_limit = time_limit or math.inf
        self._slot = 0
        self._seconds = 0.0
        self._seconds_cpu = 0.0

    def reply(self, observation: Observation, keep_time: TimeKeeper) -> Reply:
        """Return the player's reply in the next slot. Any exception gets a note that names the slot."""
        keep_time(self._seconds)
        try:
            reply = self._timed_reply(observation)
        except BaseException as error:
            # Only the last note is shown, so this one repeats the one before it.
            earlier_notes = getattr(error, "__notes__", [])
            error.add_note(" ".join([f"In slot {self._slot:,}.", *earlier_notes[-1:]]))
            raise
        finally:
            keep_time(None)
        self._slot += 1
        return reply

    def _timed_reply(self, observation: Observation) -> Reply:
        self._player.look(observation)
        began_cpu = time.process_time()
        began = clock()
        answer = self._player.act(self._slot, observation, began + self._time_limit - self._seconds)
        self._seconds += clock() - began
        self._seconds_cpu += time.process_time() - began_cpu

        if isinstance(answer, Stopped):
            return Stopped(answer.status, bounded_text(answer.message))
        if isinstance(answer, Held):
            # This is one solve, so it counts even if it ended at its deadline.
            return Held(as_powers(answer.power, self._p_max), bool(answer.falls_silent))
        if self._seconds > self._time_limit:
            return Stopped(Status.TIME_LIMIT, f"It used up its {self._time_limit:g} s. Raise that, or lower slots.")
        return as_powers(answer, self._p_max)

    def run(self) -> TimedRun:
        """Return the player's account of the episode, with its times."""
        return TimedRun(
            self._player.account(),
            start=None,
            seconds=self._seconds,
            seconds_build=0.0,
            seconds_solve=self._seconds,
            seconds_cpu=self._seconds_cpu,
        )
