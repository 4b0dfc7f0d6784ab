"""The processes in which one job runs users' solvers.

A solver may keep what it has worked out for a network. So no run is timed in a process that has seen its gains: each
repeat has a process of its own, and a process is replaced when gains come round again.
"""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from wattwait.harness.execution.process import Process, first_replies
from wattwait.harness.execution.task import USER_SOLVERS_AT_ONCE, Call, Task, task_of
from wattwait.harness.execution.user_worker import UserWorker

_MOST_REPEATS_AT_ONCE = 10
"""This many repeats have a process of their own. Further ones share the last, which is then replaced for each."""


class _Purpose(NamedTuple):
    """What a process is for: one repeat of the runs of one solver."""

    contender: int
    repeat: int


class UserProcesses:
    """A few processes, each with one user's solver. The one that is longest unused makes room for a new one."""

    def __init__(self, cancelled: threading.Event) -> None:
        self._cancelled = cancelled
        self._processes: dict[_Purpose, Process] = {}
        """The longest unused comes first."""
        self._seen_gains: dict[_Purpose, set[str]] = {}

    def first_replies(self, contender: int, repeat: int, load: Call, calls: Sequence[Call]) -> list[Any]:
        """Return the replies to the first few calls, and to at least one. A new process gets the call `load` first."""
        tasks = [task_of(call) for call in calls]
        purpose = _purpose_of(contender, repeat)
        if tasks[0].gains in self._seen_gains.get(purpose, set()):
            self._end(purpose)
        unseen = _count_unseen(tasks, self._seen_gains.get(purpose, set()))

        repeats_at_once = min(tasks[0].repeats, _MOST_REPEATS_AT_ONCE)
        most_processes = max(USER_SOLVERS_AT_ONCE, repeats_at_once)
        ready_process = partial(self._ready_process, purpose, load, most_processes)
        replies = list(first_replies(ready_process, calls[:unseen]))

        answered = tasks[: len(replies)]
        self._seen_gains.setdefault(purpose, set()).update(task.gains for task in answered if task.gains)
        return replies

    def process_of(self, contender: int, repeat: int) -> Process:
        """Return the process that has just replied for this repeat, so that it can go on with its episode."""
        return self._processes[_purpose_of(contender, repeat)]

    def close(self) -> None:
        for purpose in list(self._processes):
            self._end(purpose)

    def _ready_process(self, purpose: _Purpose, load: Call, most_processes: int) -> Process:
        """Return the process for this purpose, which is a new one if there is none or it has ended."""
        process = self._processes.get(purpose)
        if process and process.is_ready:
            # Move it to the end, as the latest to be used.
            del self._processes[purpose]
            self._processes[purpose] = process
            return process

        self._end(purpose)
        if len(self._processes) >= most_processes:
            longest_unused = next(iter(self._processes))
            self._end(longest_unused)
        process = Process(UserWorker, self._cancelled)
        self._processes[purpose] = process
        process.call(*load)
        return process

    def _end(self, purpose: _Purpose) -> None:
        """End the process for this purpose, if there is one, and forget what it has seen."""
        self._seen_gains.pop(purpose, None)
        process = self._processes.pop(purpose, None)
        if process:
            process.close(gently=True)


def _purpose_of(contender: int, repeat: int) -> _Purpose:
    return _Purpose(contender, min(repeat, _MOST_REPEATS_AT_ONCE - 1))


def _count_unseen(tasks: Sequence[Task], seen_gains: set[str]) -> int:
    """Return how many of the first tasks a process may take before it would meet the same gains again."""
    new_gains = set()
    for count, task in enumerate(tasks):
        if task.gains and (task.gains in seen_gains or task.gains in new_gains):
            return count
        new_gains.add(task.gains)
    return len(tasks)
