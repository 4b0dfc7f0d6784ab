"""When a run of agents is over.

The links are *at rest* once their powers have stopped changing. That may be only a pause: they may be measuring,
waiting for their turn, or sitting at p_max while a price climbs. Nothing that the simulator can see tells a pause from
the end, so it plays on. If a power moves again, the pause was part of the run. If none does, the run ended where the
rest began.
"""

from typing import NamedTuple

import numpy as np

from wattwait.models.support.arrays import Array
from wattwait.solvers.distributed.air import Signalling
from wattwait.solvers.distributed.conditions import Conditions

_LONGEST_WAIT = 10_000
"""In rounds. It keeps a run finite whose `max_iterations` was made too large to matter."""


class RestTest:
    """A quiet round proves nothing while news is on its way, or a link has not had its turn.

    So since the last move, every link that announces must have got through, and every link must then have updated.
    """

    def __init__(self, conditions: Conditions, links: int) -> None:
        self._conditions, self._quiet_rounds = conditions, 0
        self._got_through, self._answered = np.zeros((2, links), dtype=bool)

    def is_reached(self, change: float, signalling: Signalling, updated: list[int]) -> bool:
        if change > self._conditions.tol or not self._conditions.tol:
            self._quiet_rounds = 0
            return False
        if not self._quiet_rounds:
            self._got_through[:] = self._answered[:] = False
        self._quiet_rounds += 1
        trying = signalling.trying()
        if (trying & ~self._got_through).any():
            self._answered[:] = False
            # What arrives sooner was sent before the last move.
            if self._quiet_rounds > self._conditions.delay:
                self._got_through |= signalling.got_through()
            if (trying & ~self._got_through).any():
                return False
        self._answered[updated] = True
        return bool(self._answered.all())


class Rest(NamedTuple):
    """The run as it stood after the round in which its links came to rest."""

    round: int
    power: Array
    messages: int
    trace: list[tuple[float, Array]]
    wall_clock: float
    cpu_clock: float


def rounds_to_wait(conditions: Conditions, links: int, longest_pause: int) -> int:
    """Return how long a rest must last to end the run, unless a limit comes first."""
    if not conditions.may_pause:
        return 0
    return max(_LONGEST_WAIT, 2 * links, 2 * longest_pause)
