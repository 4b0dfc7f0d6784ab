"""The processes in which one job runs users' solvers.

A solver may keep what it has worked out for a network. So no run is timed in a process that has seen its gains: each
repeat has a process of its own, and a process is replaced when gains come round again.
"""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from wattwait.harness.execution.process import Process, first_replies
from wattwait.harness.execution.serving import Call
from wattwait.harness.execution.task import USER_SOLVERS_AT_ONCE, Task
from wattwait.harness.execution.user_worker import UserWorker

_MOST_REPEATS_AT_ONCE = 10
"""Further repeats share the last process, which is then replaced for each."""


class _Occupant(NamedTuple):
    contender: int
    repeat: int


class UserProcesses:
    def __init__(self, cancelled: threading.Event) -> None:
        self._cancelled = cancelled
        self._processes: dict[_Occupant, Process] = {}
        """The longest unused comes first."""
        self._seen: dict[_Occupant, set[str]] = {}

    def first_replies(self, contender: int, repeat: int, load: Call, calls: Sequence[Call]) -> list[Any]:
        """Return the replies to at least one of the calls. Each call's first argument is its task."""
        tasks: list[Task] = [call[1] for call in calls]
        key = _Occupant(contender, min(repeat, _MOST_REPEATS_AT_ONCE - 1))
        if tasks[0].gains in self._seen.get(key, ()):
            self._end(key)
        count = _count_unseen(tasks, self._seen.get(key, set()))
        most_processes = max(USER_SOLVERS_AT_ONCE, min(tasks[0].repeats, _MOST_REPEATS_AT_ONCE))
        replies = list(first_replies(partial(self._ready, key, load, most_processes), calls[:count]))
        self._seen.setdefault(key, set()).update(task.gains for task in tasks[: len(replies)] if task.gains)
        return replies

    def close(self) -> None:
        for key in list(self._processes):
            self._end(key)

    def _ready(self, key: _Occupant, load: Call, most_processes: int) -> Process:
        if key in self._processes and self._processes[key].is_ready:
            self._processes[key] = self._processes.pop(key)
            return self._processes[key]
        self._end(key)
        if len(self._processes) >= most_processes:
            self._end(next(iter(self._processes)))
        process = self._processes[key] = Process(UserWorker, self._cancelled)
        process.call(*load)
        return process

    def _end(self, key: _Occupant) -> None:
        self._seen.pop(key, None)
        if process := self._processes.pop(key, None):
            process.close(gently=True)


def _count_unseen(tasks: Sequence[Task], seen: set[str]) -> int:
    """Return how many of the first tasks one process may take."""
    taken = set()
    for count, task in enumerate(tasks):
        if task.gains and (task.gains in seen or task.gains in taken):
            return count
        taken.add(task.gains)
    return len(tasks)
