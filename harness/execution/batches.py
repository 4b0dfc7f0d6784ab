"""What runs on a Dask worker: batches of a study's tasks, each through a local pool of one job.

Starting a pool's processes is slow, so a pool stays for the study's next batch. A Dask worker with several threads gets
a pool for each batch that it runs at once.
"""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from wattwait.harness.execution.job import StudyJob
from wattwait.harness.execution.pool import LocalPool
from wattwait.harness.execution.task import Contender, Finished, Objectives, Record, Task
from wattwait.harness.machine import describe_machine
from wattwait.harness.measuring.identity import code_identity
from wattwait.models.support.errors import InputError
from wattwait.models.support.native import clock

_IDLE_SECONDS = 60
"""A pool that gets no batch for this long is closed, since its study's client may have died."""

_pools: dict[str, dict[LocalPool[Task], threading.Timer | None]] = {}
"""The pools of each study, by the study's id. An idle pool has the timer that will close it, and a busy one None."""
_pools_lock = threading.Lock()


class StudyCode:
    """A study's solvers and objectives, hidden in one object. Dask would search a list or a dict for tasks."""

    def __init__(self, contenders: Sequence[Contender], objectives: Objectives) -> None:
        self.contenders = contenders
        self.objectives = objectives

    def __call__(self) -> "StudyCode":
        """Return the object itself, so that it can be submitted to Dask as a task."""
        return self


class FinishedBatch(NamedTuple):
    """A record for each task of a batch, in order, with how long they took and where."""

    records: list[Record]
    seconds: float
    machine: dict[str, Any]


class Batch:
    """Some tasks of a study. Dask calls this on one of its workers."""

    def __init__(self, study_id: str, tasks: list[Task]) -> None:
        self._study_id = study_id
        self._tasks = tasks
        self._clients_code = code_identity()

    def __call__(self, code: StudyCode) -> FinishedBatch:
        if self._clients_code != code_identity():
            raise InputError("A Dask worker has other versions of wattwait, Python, NumPy, SciPy or Numba. Match them.")
        began = clock()
        pool = _take_pool(self._study_id, code)
        records_by_id = {}
        try:
            for finished in pool.run(self._tasks):
                for task, record in finished:
                    records_by_id[task.task_id] = record
        finally:
            _release_pool(self._study_id, pool)
        records = [records_by_id[task.task_id] for task in self._tasks]
        return FinishedBatch(records, clock() - began, describe_machine())


def close_pools(study_id: str) -> list[Finished]:
    """Close the study's pools on this Dask worker. Return the replies that came meanwhile."""
    late_replies = []
    with _pools_lock:
        for pool, timer in _pools.pop(study_id, {}).items():
            if timer:
                timer.cancel()
            late_replies += pool.close()
    return late_replies


def _take_pool(study_id: str, code: StudyCode) -> LocalPool[Task]:
    """Return an idle pool of the study, or else a new one, and mark it as busy."""
    with _pools_lock:
        pools = _pools.setdefault(study_id, {})
        for pool, timer in pools.items():
            if timer:
                timer.cancel()
                pools[pool] = None
                return pool
        pool = LocalPool(partial(StudyJob, code.contenders, code.objectives), jobs=1)
        pools[pool] = None
        return pool


def _release_pool(study_id: str, pool: LocalPool[Task]) -> None:
    """Mark a pool as idle, unless it has been closed meanwhile."""
    with _pools_lock:
        if pool not in _pools.get(study_id, {}):
            return
        timer = threading.Timer(_IDLE_SECONDS, _close_if_idle, [study_id, pool])
        timer.daemon = True
        _pools[study_id][pool] = timer
        timer.start()


def _close_if_idle(study_id: str, pool: LocalPool[Task]) -> None:
    with _pools_lock:
        pools = _pools.get(study_id, {})
        is_idle = pools.get(pool) is not None
        if is_idle:
            del pools[pool]
            pool.close()
