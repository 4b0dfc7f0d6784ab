"""Running a study on many machines, through Dask.

Dask cannot kill a running task, so it could not enforce a limit. It only places batches of our tasks on its workers,
where each runs through a local pool. This is the client's side, and `batches` is the worker's.
"""

import itertools
import logging
import secrets
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from wattwait.harness.execution.batches import Batch, FinishedBatch, StudyCode, close_pools
from wattwait.harness.execution.task import Contender, Finished, Objectives, Record, Task
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, MissingBackendError, warn

_BATCH_SECONDS = 0.5
"""A batch's results are stored together, so batches are kept to about this long."""
_MOST_IN_BATCH = 64
_BATCHES_PER_THREAD = 2
"""This many batches are under way for each thread of the cluster: one that runs, and one that waits."""
_CONNECT_SECONDS = 10

_CLIENT_LOGGERS = ("distributed.client", "distributed.batched")
"""They log tracebacks when the scheduler is lost, which would bury the one error that says so."""
_WORKERS_DIED: Record = {"status": Status.CRASHED, "message": "Several Dask workers died while it ran."}


class ClusterPool:
    """A Dask cluster, which a study uses just as it would a `LocalPool`."""

    gaps: Sequence[float] = ()
    """This stays empty, since the gap of a search on another machine is not known until it ends."""

    def __init__(self, contenders: Sequence[Contender], objectives: Objectives, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._study_id = secrets.token_hex(8)
        self._batch_numbers = itertools.count()
        self.machines: list[dict[str, Any]] = []
        """Each kind of machine that has finished a batch."""

        recipes = [contender.recipe for contender in contenders if contender.recipe]
        for recipe in [*recipes, *objectives.values()]:
            recipe.pack_data()
        for name in _CLIENT_LOGGERS:
            logging.getLogger(name).addFilter(self._has_no_traceback)
        # It is a task rather than scattered data, so that Dask can make it again when its worker is lost.
        self._code = self._client.submit(StudyCode(contenders, objectives), key=f"wattwait-solvers-{self._study_id}")

    def run(self, tasks: Iterable[Task]) -> Iterator[list[Finished]]:
        """Yield the tasks with their records, a batch at a time."""
        try:
            yield from self._run_batches(iter(tasks))
        except Exception:
            # Which error Dask raises for a lost scheduler depends on the call that first meets the loss.
            if self._has_scheduler():
                raise
            raise InputError(
                f"The Dask scheduler at {self._address} stopped answering. The finished runs are kept. "
                "Start it again, or leave out --scheduler, and the same command continues the study."
            ) from None

    def close(self) -> list[Finished]:
        """End the study's processes on all machines. Return late replies, such as what a search had found so far."""
        try:
            if not self._has_scheduler():
                return []
            late_replies_by_worker = self._client.run(close_pools, self._study_id, on_error="ignore")
            return list(itertools.chain.from_iterable(late_replies_by_worker.values()))
        finally:
            self._client.close()
            for name in _CLIENT_LOGGERS:
                logging.getLogger(name).removeFilter(self._has_no_traceback)

    def _run_batches(self, tasks: Iterator[Task]) -> Iterator[list[Finished]]:
        from distributed import as_completed

        futures = as_completed(loop=self._client.loop)
        batches_by_key: dict[str, list[Task]] = {}
        # These tasks were in batches that killed their workers. Each is run alone, to find the one at fault.
        suspects: list[Task] = []
        batch_size = 1
        if not self._client.nthreads():
            warn("The scheduler has no workers yet. The study waits for them.")

        while True:
            while len(batches_by_key) < self._most_batches():
                batch = [suspects.pop()] if suspects else list(itertools.islice(tasks, batch_size))
                if not batch:
                    break
                future = self._submit(batch)
                futures.add(future)
                batches_by_key[future.key] = batch
            if not batches_by_key:
                return

            future = next(futures)
            batch = batches_by_key.pop(future.key)
            finished = _result_unless_killed(future)
            if finished:
                if finished.machine not in self.machines:
                    self.machines.append(finished.machine)
                batch_size = _next_batch_size(batch_size, batch, finished.seconds)
                yield list(zip(batch, finished.records, strict=True))
            elif len(batch) > 1:
                suspects += batch
            else:
                batch_size = 1
                yield [(batch[0], _WORKERS_DIED)]

    def _most_batches(self) -> int:
        """Return how many batches may be under way. Workers may come and go during a study."""
        threads = sum(self._client.nthreads().values())
        return int(_BATCHES_PER_THREAD * max(1, threads))

    def _submit(self, tasks: list[Task]) -> Any:
        """Send a batch to the cluster, and return its future."""
        key = f"wattwait-{self._study_id}-{next(self._batch_numbers)}"
        return self._client.submit(Batch(self._study_id, tasks), self._code, key=key)

    def _has_scheduler(self) -> bool:
        if self._client.status != "running":
            return False
        try:
            self._client.nthreads()
        except (OSError, RuntimeError):
            return False
        return True

    def _has_no_traceback(self, record: logging.LogRecord) -> bool:
        return record.exc_info is None


def _connect(address: str) -> Any:
    """Return a Dask client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise MissingBackendError("--scheduler needs Dask. Run `pip install distributed`.") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or check the address."
        ) from None


def _result_unless_killed(future: Any) -> FinishedBatch | None:
    """Return a batch's result, or None if Dask gave it up because several workers died while they ran it."""
    from distributed import KilledWorker

    try:
        finished: FinishedBatch = future.result()
    except KilledWorker:
        return None
    except InputError:
        raise
    except Exception as error:
        remedy = "Every worker needs the same install. The same command continues the study."
        raise InputError(f"The cluster failed: {type(error).__name__}: {error}. {remedy}") from None
    return finished


def _next_batch_size(size: int, last_batch: list[Task], seconds: float) -> int:
    """Return how many tasks should fit in a batch's time, at the pace of the last. The size at most doubles."""
    if last_batch[0].is_search:
        # A quick search says nothing of the next one.
        return 1
    fitting = int(len(last_batch) * _BATCH_SECONDS / seconds)
    return max(1, min(fitting, 2 * size, _MOST_IN_BATCH))
