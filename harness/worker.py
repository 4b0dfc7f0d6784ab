"""Inside a worker process: one task at a time, with solvers kept warm between them."""

import gc
import multiprocessing
import os
import pickle
import random
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from wattwait.harness.contenders import Loaded
from wattwait.harness.estimate import estimate_of
from wattwait.harness.reference import reference_record
from wattwait.harness.run import obstacle, run_record, run_seed, timed_attempt
from wattwait.harness.task import Record, Task
from wattwait.harness.user_code import describe_error
from wattwait.harness.watch import Slot, State
from wattwait.models.network import Network
from wattwait.models.problem import Problem, prices_delay
from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.driver import chain, rehearse

PREPARATION_SECONDS = 900.0
"""The limit on imports, compilation and loading weights, unless the run's own limit is longer."""
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def recipe_path(folder: Path, contender: int) -> Path:
    return folder / f"{contender}.recipe"


def execute(folder: Path, number: int, task: Task) -> Record:
    worker = _worker(folder)
    worker.slot.write(State(number))
    try:
        return worker.run(task)
    except MemoryError:
        return {"status": "memory_limit", "message": "The solver ran out of memory."}
    except SystemExit as error:
        return {"status": "crashed", "message": f"The solver called exit({error.code!r})."}
    except BaseException as error:
        return {"status": "failed", "message": describe_error(error)}
    finally:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        os.chdir(worker.home)
        worker.slot.write(State())


def start(folder: Path) -> None:
    """Detach from the terminal, and arrange to die with the main process."""
    os.setsid()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    os.dup2(2, 1)  # stdout is for results
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    tempfile.tempdir = str(folder)
    if sys.platform == "linux":
        # Under "spawn", a lock that a library makes on import is reported as leaked when the worker is killed.
        multiprocessing.set_start_method("fork", force=True)
    # The pipe closes when the main process ends, even by kill -9. A thread could not act on that while native code
    # holds the interpreter, so a shell waits on it, then ends this process group: the worker and all that it started.
    parent = multiprocessing.parent_process()
    assert parent is not None
    guard = ["sh", "-c", "read _; kill -s KILL 0"]
    subprocess.Popen(guard, stdin=parent.sentinel, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _worker(folder)


@cache
def _worker(folder: Path) -> "_Worker":
    return _Worker(folder)


@lru_cache(maxsize=1)
def _network(pickled: bytes) -> tuple[Network, int]:
    network = pickle.loads(pickled)
    return network, run_seed(network)


class _Worker:
    def __init__(self, folder: Path) -> None:
        self.folder, self.slot, self.home = folder, Slot(folder), Path.cwd()
        self.loaded: dict[int, Loaded] = {}
        self.warm: set[Any] = set()
        threadpool_limits(1)

    def run(self, task: Task) -> Record:
        network, seed = _network(task.network)
        problem = Problem(task.problem, network, seed)
        if task.contender is None:
            return reference_record(problem)
        loaded = Loaded(task.answer) if task.answer else self._prepared(task.contender, task.time_limit)
        solver = loaded.solver
        # A user's code gets its own copy, since it can make the arrays writable again.
        own_copy = not isinstance(solver, BuiltInSolver)

        def seen() -> Problem:
            if task.csi_error:
                return Problem(task.problem, estimate_of(network, task.csi_error, seed), seed)
            return Problem(task.problem, pickle.loads(task.network), seed) if own_copy else problem

        with loaded.active():
            if stopped := obstacle(solver, problem):
                return {"status": stopped[0], "message": stopped[1]}
            given = seen()
            if task.csi_error and not task.answer and obstacle(solver, given):
                return {
                    "status": "unsupported",
                    "message": "The estimated network is infeasible, though the true one is not.",
                }
            if self._warm_up(task, loaded, given):
                given = seen()
            if task.start:
                given = replace(given, start=np.frombuffer(task.start))
            self.slot.peak_megabytes = None
            done = timed_attempt(solver, given, task.time_limit, task.repeats, partial(self._timed, task, loaded, seed))
        record = run_record(solver, problem, done, saw_true_network=not task.csi_error)
        peak = record["peak_memory_mb"] = None if task.answer else self.slot.peak_megabytes
        if peak and task.memory_limit and peak > task.memory_limit and record["status"] == "solved":
            record |= {
                "status": "memory_limit",
                "message": f"It used {peak:.0f} MB, past the limit of {task.memory_limit:g}.",
            }
        return record

    def _prepared(self, contender: int, time_limit: float | None) -> Loaded:
        if contender not in self.loaded:
            with self.slot.limits(max(PREPARATION_SECONDS, time_limit or 0), None, timed=False):
                loaded = pickle.loads(recipe_path(self.folder, contender).read_bytes()).load()
                with loaded.active():
                    for stage in chain(loaded.solver):
                        stage.prepare()
            self.loaded[contender] = loaded
        return self.loaded[contender]

    def _warm_up(self, task: Task, loaded: Loaded, problem: Problem) -> bool:
        """Once per solver and kind of problem. Returns whether a user's code has now seen this copy of the network."""
        solver, network = loaded.solver, problem.network
        # A user's solver may compile again for each size, as JAX does.
        size = None if isinstance(solver, BuiltInSolver) else network.links
        kind = task.contender, problem.name, prices_delay(network), network.theta is None, size
        if kind in self.warm or task.answer:
            return False
        with self.slot.limits(PREPARATION_SECONDS, None, timed=False):
            rehearse(solver, problem)
        if size:
            timed_attempt(solver, problem, task.time_limit, around=partial(self._timed, task, loaded, problem.seed))
        # Libraries that were loaded just now bring their own threads.
        threadpool_limits(1)
        # Or a later run would pay for the collector's walk through everything that was just imported.
        gc.collect()
        gc.freeze()
        self.warm.add(kind)
        return bool(size)

    @contextmanager
    def _timed(self, task: Task, loaded: Loaded, seed: int) -> Iterator[None]:
        if not isinstance(loaded.solver, BuiltInSolver):
            _seed_global_generators(seed)
        with self.slot.limits(task.time_limit, task.memory_limit):
            yield


def _seed_global_generators(seed: int) -> None:
    """So that a solver that ignores `problem.seed` still gives the same answer in any order of runs."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
