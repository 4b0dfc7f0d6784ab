"""Worker processes on this machine, on Pebble's pool, with a supervisor that enforces the limits."""

import itertools
import math
import multiprocessing
import os
import pickle
import queue
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path
from types import ModuleType
from typing import Any

import psutil
from pebble import ProcessExpired, ProcessPool

from wattwait.harness import worker
from wattwait.harness.contenders import Recipe
from wattwait.harness.task import Finished, Record, Task
from wattwait.harness.watch import IDLE, State, read_slot, resident_bytes, slot_path
from wattwait.models.compiled import clock
from wattwait.models.errors import InputError

# Enough waiting tasks that workers never idle while the main process writes to disk.
_QUEUED_TASKS, _QUEUED_BYTES = 256, 20_000_000
_POLL_SECONDS = 0.02
_MOST_RESTARTS = 3


class _Process(SpawnProcess):
    def start(self) -> None:
        # Spawning reruns the caller's script unless it is guarded by `if __name__ == "__main__"`. Hide it instead.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        # The worker inherits the mask, so that Ctrl-C cannot hit it before it has left the terminal's process group.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            super().start()
        finally:
            sys.modules["__main__"] = main
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class _Context(SpawnContext):
    """Remembers the processes that Pebble makes."""

    def __init__(self) -> None:
        self.processes: list[_Process] = []

    def Process(self, **settings: Any) -> _Process:  # type: ignore[override]
        self.processes.append(_Process(**settings))
        return self.processes[-1]


class LocalPool:
    def __init__(self, recipes: Sequence[Recipe], jobs: int) -> None:
        self._jobs, self._context = jobs, _Context()
        self._folder = Path(tempfile.mkdtemp(prefix="wattwait-"))
        for index, recipe in enumerate(recipes):
            worker.recipe_path(self._folder, index).write_bytes(pickle.dumps(recipe))
        self._pool: ProcessPool | None = None
        self._numbers = itertools.count()
        self._waiting: dict[int, Task] = {}
        self._events: queue.SimpleQueue[tuple[int, Record | ProcessPool]] = queue.SimpleQueue()
        self._killed: dict[int, Record] = {}
        self._closed = threading.Event()
        threading.Thread(target=self._supervise, daemon=True).start()

    def run(self, tasks: Iterable[Task]) -> Iterator[list[Finished]]:
        """Yields whatever has finished, as soon as anything has."""
        source, restarts = iter(tasks), 0
        while True:
            held = sum(len(task.network) for task in self._waiting.values())
            while len(self._waiting) <= self._jobs or (len(self._waiting) < _QUEUED_TASKS and held < _QUEUED_BYTES):
                if (task := next(source, None)) is None:
                    break
                held += len(task.network)
                self._submit(next(self._numbers), task)
            if not self._waiting:
                return
            events = [self._events.get()]
            if len(self._waiting) > _QUEUED_TASKS // 2:
                # The workers have plenty to do, so let quick results gather and be stored in one write.
                time.sleep(_POLL_SECONDS)
            events += [self._events.get() for _ in range(self._events.qsize())]
            finished = [
                (self._waiting.pop(n), news) for n, news in events if isinstance(news, dict) and n in self._waiting
            ]
            if finished:
                restarts = 0
                yield finished
            if any(news is self._pool for _, news in events):
                restarts += 1
                self._restart(restarts)

    def close(self) -> None:
        self._closed.set()
        self._stop_pool()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _submit(self, number: int, task: Task) -> None:
        if self._pool is None:
            # Dask's workers are daemons, which multiprocessing would not allow to have children.
            multiprocessing.current_process().daemon = False
            context: Any = self._context
            self._pool = ProcessPool(self._jobs, initializer=worker.start, initargs=[self._folder], context=context)
        self._waiting[number] = task
        try:
            future = self._pool.schedule(worker.execute, args=[self._folder, number, task])
        except RuntimeError:
            self._events.put((number, self._pool))
        else:
            future.add_done_callback(partial(self._on_done, self._pool, number))

    def _on_done(self, pool: ProcessPool, number: int, future: Future[Record]) -> None:
        error = future.exception()
        if isinstance(error, ProcessExpired):
            self._events.put((number, self._obituary(error.pid or 0, error.exitcode)))
        else:
            self._events.put((number, pool if error else future.result()))

    def _restart(self, restarts: int) -> None:
        """Pebble gives up on a pool whose worker died between tasks."""
        if restarts > _MOST_RESTARTS:
            raise InputError("Worker processes keep dying before they run anything. See their messages above.")
        self._stop_pool()
        for number in list(self._waiting):
            self._submit(next(self._numbers), self._waiting.pop(number))

    def _stop_pool(self) -> None:
        if self._pool is not None:
            pool, self._pool = self._pool, None
            pool.stop()  # type: ignore[no-untyped-call]
            processes, self._context.processes = self._context.processes, []
            for process in processes:
                if process.pid:
                    _kill_group(process.pid)
            pool.join()

    def _supervise(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            for process in list(self._context.processes):
                if process.pid is None:
                    continue
                state = read_slot(self._folder, process.pid)
                if process.exitcode is not None:
                    # Pebble overlooks a worker that exits with code 0, and its task would never end.
                    if state and state.task != IDLE:
                        self._events.put((state.task, self._obituary(process.pid, process.exitcode)))
                    _kill_group(process.pid)
                    slot_path(self._folder, process.pid).unlink(missing_ok=True)
                    with suppress(ValueError):
                        self._context.processes.remove(process)
                elif state and process.pid not in self._killed:
                    with suppress(psutil.Error):
                        self._enforce(psutil.Process(process.pid), state)

    def _enforce(self, process: psutil.Process, state: State) -> None:
        seconds = None if math.isnan(state.began) else clock() - state.began
        if clock() > state.kill_at:
            what = "It did not return by the time limit" if seconds else "Its untimed preparation did not end"
            record = {"status": "time_limit", "message": f"{what}, and was killed."}
        elif state.most_bytes < math.inf and resident_bytes(process) > state.most_bytes:
            record = {"status": "memory_limit", "message": "It went past the memory limit, and was killed."}
        else:
            return
        # Freeze it and look again: if it has just finished, it may hold the pool's lock or be in the next run.
        process.suspend()
        now = read_slot(self._folder, process.pid)
        if now and (now.task, now.kill_at, now.most_bytes) == (state.task, state.kill_at, state.most_bytes):
            self._killed[process.pid] = record | {"seconds": seconds}
            _kill_group(process.pid)
        else:
            process.resume()

    def _obituary(self, pid: int, exit_code: int) -> Record:
        cause = f"exited with code {exit_code}"
        if exit_code < 0:
            cause = f"was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"
        return self._killed.get(pid, {"status": "crashed", "message": f"The solver's process {cause}."})


def _kill_group(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)
