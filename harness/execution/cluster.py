"""Many machines. Dask cannot kill a running task, so it only places batches, and each runs through a local pool."""

import itertools
import logging
import secrets
import threading
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from wattwait.harness.execution.job import StudyJob
from wattwait.harness.execution.pool import LocalPool
from wattwait.harness.execution.task import Contender, Finished, Objectives, Record, Task
from wattwait.harness.machine import describe_machine
from wattwait.harness.measuring.identity import code_identity
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, MissingBackendError, warn
from wattwait.models.support.native import clock

# A batch's results are stored together, so batches are kept to about this long.
_BATCH_SECONDS, _MOST_IN_BATCH = 0.5, 64
_CONNECT_SECONDS, _IDLE_SECONDS = 10, 60
_CLIENT_LOGGERS = ("distributed.client", "distributed.batched")
"""They log tracebacks when the scheduler is lost, which would bury the one error that says so."""
_WORKERS_DIED: Record = {"status": Status.CRASHED, "message": "Several Dask workers died while it ran."}


class ClusterPool:
    gaps: Sequence[float] = ()
    """Those of its searches are not known until they end."""

    def __init__(self, contenders: Sequence[Contender], objectives: Objectives, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise MissingBackendError("--scheduler needs Dask. Run `pip install distributed`.") from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one, or check the address."
            ) from None
        for recipe in filter(None, [*(contender.recipe for contender in contenders), *objectives.values()]):
            recipe.pack_data()
        self._address = address
        for name in _CLIENT_LOGGERS:
            logging.getLogger(name).addFilter(self._has_no_traceback)
        self._study = secrets.token_hex(8)
        # A task rather than scattered data, so that Dask can make it again when its worker is lost.
        self._contenders = self._client.submit(_Held(contenders, objectives), key=f"wattwait-solvers-{self._study}")
        self.machines: list[dict[str, Any]] = []

    def run(self, tasks: Iterable[Task]) -> Iterator[list[Finished]]:
        try:
            yield from self._run_batches(tasks)
        except Exception:
            # Which error Dask raises depends on the call that first meets the loss.
            if self._has_scheduler():
                raise
            raise InputError(
                f"The Dask scheduler at {self._address} stopped answering. The finished runs are kept. "
                "Start it again, or leave out --scheduler, and the same command continues the study."
            ) from None

    def _has_no_traceback(self, record: logging.LogRecord) -> bool:
        return record.exc_info is None

    def _has_scheduler(self) -> bool:
        if self._client.status != "running":
            return False
        try:
            self._client.nthreads()
        except (OSError, RuntimeError):
            return False
        return True

    def _run_batches(self, tasks: Iterable[Task]) -> Iterator[list[Finished]]:
        from distributed import KilledWorker, as_completed

        source, numbers, size = iter(tasks), itertools.count(), 1
        running = as_completed(loop=self._client.loop)
        batches: dict[str, list[Task]] = {}
        lost: list[Task] = []
        if not self._client.nthreads():
            warn("The scheduler has no workers yet. The study waits for them.")
        while True:
            while len(batches) < 2 * max(1, sum(self._client.nthreads().values())):
                if not (batch := [lost.pop()] if lost else list(itertools.islice(source, size))):
                    break
                key = f"wattwait-{self._study}-{next(numbers)}"
                job = _Batch(self._study, code_identity(), batch)
                running.add(self._client.submit(job, self._contenders, key=key))
                batches[key] = batch
            if not batches:
                return
            future = next(running)
            batch = batches.pop(future.key)
            try:
                records, seconds, machine = future.result()
            except KilledWorker:
                if len(batch) > 1:
                    lost += batch
                    continue
                records, seconds = [_WORKERS_DIED], 1.0
            except InputError:
                raise
            except Exception as error:
                remedy = "Every worker needs the same install. The same command continues the study."
                raise InputError(f"The cluster failed: {type(error).__name__}: {error}. {remedy}") from None
            else:
                self.machines += [machine] * (machine not in self.machines)
            # Quick searches say nothing of the next one.
            most = 1 if batch[0].goal else _MOST_IN_BATCH
            size = max(1, min(2 * size, most, int(len(batch) * _BATCH_SECONDS / seconds)))
            yield list(zip(batch, records, strict=True))

    def close(self) -> list[Finished]:
        """Returns what the searches that it stopped had found."""
        try:
            if not self._has_scheduler():
                return []
            by_worker = self._client.run(_close_pools, self._study, on_error="ignore")
            return [finished for cut_short in by_worker.values() for finished in cut_short]
        finally:
            self._client.close()
            for name in _CLIENT_LOGGERS:
                logging.getLogger(name).removeFilter(self._has_no_traceback)


class _Held:
    """Hides its contents from Dask, which would otherwise search them for tasks."""

    def __init__(self, contenders: Sequence[Contender], objectives: Objectives) -> None:
        self.contenders, self.objectives = contenders, objectives

    def __call__(self) -> "_Held":
        return self


# On a Dask worker: each study's pools, and for those that are free, the timer that closes them if the client has died.
_pools: dict[str, dict[LocalPool[Task], threading.Timer | None]] = {}
_lock = threading.Lock()


class _Batch:
    def __init__(self, study: str, code: str, tasks: list[Task]) -> None:
        self.study, self.code, self.tasks = study, code, tasks

    def __call__(self, held: _Held) -> tuple[list[Record], float, dict[str, Any]]:
        if self.code != code_identity():
            raise InputError("A Dask worker has other versions of wattwait, Python, NumPy, SciPy or Numba. Match them.")
        began, pool = clock(), self._take_pool(held)
        try:
            records = {task.task_id: record for finished in pool.run(self.tasks) for task, record in finished}
        finally:
            with _lock:
                if pool in _pools.get(self.study, {}):
                    timer = _pools[self.study][pool] = threading.Timer(_IDLE_SECONDS, _close_idle, [self.study, pool])
                    timer.daemon = True
                    timer.start()
        return [records[task.task_id] for task in self.tasks], clock() - began, describe_machine()

    def _take_pool(self, held: _Held) -> LocalPool[Task]:
        with _lock:
            pools = _pools.setdefault(self.study, {})
            free = next((pool for pool, timer in pools.items() if timer), None)
            pool = free or LocalPool(partial(StudyJob, held.contenders, held.objectives), jobs=1)
            if timer := pools.get(pool):
                timer.cancel()
            pools[pool] = None
            return pool


def _close_idle(study: str, pool: LocalPool[Task]) -> None:
    with _lock:
        if _pools.get(study, {}).get(pool):
            del _pools[study][pool]
            pool.close()


def _close_pools(study: str) -> list[Finished]:
    cut_short = []
    with _lock:
        for pool, timer in _pools.pop(study, {}).items():
            if timer:
                timer.cancel()
            cut_short += pool.close()
    return cut_short
