"""An episode of a user's policy, in a study. The world is in our worker and the policy in its own process.

The main process carries each observation one way, and each reply back. So the policy's process never holds the world,
its seed or a later slot's draws, and both processes stay under their limits all the time.
"""

import threading
from collections.abc import Callable
from typing import Any

from wattwait.harness.episodes.timed_player import in_slot
from wattwait.harness.execution.own_worker import OwnWorker
from wattwait.harness.execution.process import CallEndedError, CancelledError, Process, WorkerLostError
from wattwait.harness.execution.task import Record, Task
from wattwait.harness.execution.user_worker import UserWorker

OurWorker = Callable[..., Any]
"""It makes one call to our own worker, and returns the reply."""


def relay_episode(task: Task, ours: OurWorker, theirs: Process, cancelled: threading.Event) -> bytes | Record:
    """Play an episode that the user's process is ready for. Return its pickled `Answer`, or the record of a failure.

    Our worker keeps the world, for the call that judges it. The loss of either process from outside is raised.
    """
    turn = ours(OwnWorker.begin_episode, task)
    slot = 0
    while turn is not None:
        if isinstance(turn, dict):
            return turn
        # A process is watched only while it is slow to answer, and these may never be.
        if cancelled.is_set():
            raise CancelledError
        reply = _reply_in(slot, theirs, turn)
        if isinstance(reply, dict):
            return reply
        turn = ours(OwnWorker.play_slot, reply)
        slot += 1
    answer: bytes | Record = theirs.call(UserWorker.end_episode)
    return answer


def _reply_in(slot: int, theirs: Process, turn: Any) -> Any:
    """Return the policy's reply. If its process crashes or is killed, return a record that names the slot."""
    try:
        return theirs.call(UserWorker.act, turn)
    except WorkerLostError:
        raise
    except CallEndedError as ending:
        return ending.record | {"message": in_slot(slot, ending.record["message"])}
