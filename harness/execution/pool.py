"""The pool of jobs on this machine, for studies and labellings alike. Each job's thread only waits for processes."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any, Generic, Protocol, TypeVar

from wattwait.harness.execution.process import CancelledError
from wattwait.harness.machine import describe_machine
from wattwait.models.support.native import clock

# This many tasks are queued ahead, so that workers never idle while the main process writes to disk.
_MOST_QUEUED_TASKS = 256
_MOST_QUEUED_BYTES = 20_000_000

# Waking a process costs as much as a quick task. So after a long streak of those, several go in one message.
_QUICK_SECONDS = 0.02
_QUICK_TASKS_BEFORE_GROUPING = 200
_GROUP_SIZE = 32

_GATHER_SECONDS = 0.05
"""How long quick replies may gather, so that they are stored in one write."""
_GAP_UPDATE_SECONDS = 0.5
"""How often the caller gets a turn to show the gaps of searches."""


class Queueable(Protocol):
    """What a pool needs to know of a task."""

    @property
    def network(self) -> bytes:
        """The pickled network, which is most of the task's size."""

    @property
    def is_search(self) -> bool:
        """Tell whether it is a search. No group begins with one, since it may be long even after many quick ones."""


AnyTask = TypeVar("AnyTask", bound=Queueable)


class Job(Protocol[AnyTask]):
    """The processes that take turns on one core."""

    @property
    def gap(self) -> float:
        """The gap of the search under way, or NaN if there is none."""

    def run(self, tasks: Sequence[AnyTask]) -> Iterator[tuple[AnyTask, Any]]:
        """Yield each task with its reply, as it finishes."""

    def close(self) -> None:
        """End the processes."""


class LocalPool(Generic[AnyTask]):
    """Up to `jobs` jobs, which take tasks from one queue. A job starts only when there is a task for it."""

    def __init__(self, new_job: Callable[[threading.Event], Job[AnyTask]], jobs: int) -> None:
        """`new_job` is given the event that tells its processes to stop."""
        self._new_job = new_job
        self._most_jobs = jobs
        self._jobs: list[Job[AnyTask]] = []
        self._threads: list[threading.Thread] = []
        self._tasks: queue.SimpleQueue[AnyTask | None] = queue.SimpleQueue()
        """A None in it tells the threads to end."""
        self._replies: queue.SimpleQueue[tuple[AnyTask, Any] | Exception] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._late_replies: list[tuple[AnyTask, Any]] = []
        self.machines: list[dict[str, Any]] = [describe_machine() | {"jobs": jobs}]

    @property
    def gaps(self) -> list[float]:
        """The gaps of the searches under way."""
        gaps = [job.gap for job in self._jobs]
        return [gap for gap in gaps if not math.isnan(gap)]

    def run(self, tasks: Iterable[AnyTask]) -> Iterator[list[tuple[AnyTask, Any]]]:
        """Yield lists of the tasks that have finished, with their replies, as soon as any has.

        During a search a list may be empty, so that the caller can show the gap.
        """
        source = iter(tasks)
        unfinished = 0
        held_bytes = 0
        while True:
            while self._has_space(unfinished, held_bytes):
                task = next(source, None)
                if task is None:
                    break
                unfinished += 1
                held_bytes += len(task.network)
                self._submit(task, unfinished)
            if not unfinished:
                return

            finished, error = self._collect(is_busy=unfinished > _MOST_QUEUED_TASKS // 2)
            unfinished -= len(finished)
            held_bytes -= sum(len(task.network) for task, _ in finished)
            if finished or self.gaps:
                yield finished
            if error:
                raise error

    def close(self) -> list[tuple[AnyTask, Any]]:
        """End all processes. Return the replies that came meanwhile, such as what a search had found so far."""
        self._closed.set()
        self._tasks.put(None)
        while self._threads:
            self._threads.pop().join()
        # On a cluster, another thread may still be waiting in `run`.
        self._replies.put(CancelledError())
        return self._late_replies

    def _has_space(self, unfinished: int, held_bytes: int) -> bool:
        """Tell whether another task may be queued. However large they are, one more than the jobs always may."""
        if unfinished <= self._most_jobs:
            return True
        return unfinished < _MOST_QUEUED_TASKS and held_bytes < _MOST_QUEUED_BYTES

    def _submit(self, task: AnyTask, unfinished: int) -> None:
        """Queue a task, and start another job if it would otherwise have to wait."""
        self._tasks.put(task)
        if len(self._threads) < min(self._most_jobs, unfinished):
            thread = threading.Thread(target=self._work, daemon=True)
            self._threads.append(thread)
            thread.start()

    def _collect(self, *, is_busy: bool) -> tuple[list[tuple[AnyTask, Any]], Exception | None]:
        """Wait a moment for replies. Return those that came, and the first error of a job, if there was one."""
        try:
            replies = [self._replies.get(timeout=_GAP_UPDATE_SECONDS)]
        except queue.Empty:
            return [], None
        if is_busy:
            # More jobs empty the queue sooner, so they wait less.
            time.sleep(_GATHER_SECONDS / self._most_jobs)
        for _ in range(self._replies.qsize()):
            replies.append(self._replies.get())
        finished = [reply for reply in replies if not isinstance(reply, Exception)]
        errors = [reply for reply in replies if isinstance(reply, Exception)]
        return finished, errors[0] if errors else None

    def _work(self) -> None:
        """Run one job until the pool closes. This is the body of a thread."""
        try:
            with suppress(CancelledError), closing(self._new_job(self._closed)) as job:
                self._jobs.append(job)
                self._feed(job)
        except Exception as error:
            self._replies.put(error)

    def _feed(self, job: Job[AnyTask]) -> None:
        """Give the job tasks from the queue until the pool closes, and pass its replies on."""
        quick_streak = 0
        while True:
            tasks = self._take(_GROUP_SIZE if quick_streak >= _QUICK_TASKS_BEFORE_GROUPING else 1)
            if not tasks or self._closed.is_set():
                return
            began = clock()
            for finished in job.run(tasks):
                if self._closed.is_set():
                    self._late_replies.append(finished)
                else:
                    self._replies.put(finished)
            was_quick = clock() - began < _QUICK_SECONDS * len(tasks)
            quick_streak = quick_streak + len(tasks) if was_quick else 0

    def _take(self, most: int) -> list[AnyTask]:
        """Wait for a task, and take up to `most` but no more than a fair share. Return none when the pool closes."""
        first = self._tasks.get()
        tasks = [first]
        if first is not None and not first.is_search:
            fair_share = self._tasks.qsize() // self._most_jobs
            with suppress(queue.Empty):
                for _ in range(min(most - 1, fair_share)):
                    tasks.append(self._tasks.get_nowait())
        taken = [task for task in tasks if task is not None]
        if len(taken) < len(tasks):
            # The None that ends this thread must end the next one too.
            self._tasks.put(None)
            return []
        return taken
