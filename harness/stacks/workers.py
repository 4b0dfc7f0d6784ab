"""Labelling in several processes, through the same pool as a study."""

import math
import pickle
import threading
import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from wattwait.harness.execution.limits import LimitsWriter
from wattwait.harness.execution.pool import LocalPool
from wattwait.harness.execution.process import Process, all_replies
from wattwait.harness.stacks.given import Unlabelled
from wattwait.harness.stacks.labeller import Assignment, labeller_for
from wattwait.harness.stacks.labels import Label
from wattwait.harness.user_code.packing import dumps, pack
from wattwait.models.network.network import Network
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError, InputWarning


class LabelTask(NamedTuple):
    """One network, on its way to a worker."""

    row: int
    network: bytes
    power: Array | None
    is_search: bool = False


def label_in_workers(
    assignment: Assignment, sample: Network, networks: Iterable[Unlabelled], jobs: int
) -> Generator[list[tuple[int, Label]], None, None]:
    """Yield the labels that have finished, each with its row, as soon as any has."""
    packed_assignment = pack(assignment, "The solver or the problem").pickled
    new_job = partial(LabelJob, packed_assignment, dumps(sample))
    tasks = (LabelTask(row, dumps(network), power) for row, network, power in networks)
    with closing(LocalPool(new_job, jobs)) as pool:
        for finished in pool.run(tasks):
            yield [(task.row, label) for task, label in finished]


class LabelJob:
    """One worker process, which is replaced if a network ends it. That network then gets a label that says so."""

    gap = math.nan
    """A labelling shows no search's gap."""

    def __init__(self, packed_assignment: bytes, sample: bytes, cancelled: threading.Event) -> None:
        self._load = (LabelWorker.load, packed_assignment, sample)
        self._cancelled = cancelled
        self._process: Process | None = None

    def run(self, tasks: Sequence[LabelTask]) -> Iterator[tuple[LabelTask, Label]]:
        calls = [(LabelWorker.label, task.network, task.power) for task in tasks]
        for task, reply in zip(tasks, all_replies(self._ready_process, calls), strict=True):
            if isinstance(reply, InputError):
                raise reply
            if isinstance(reply, dict):
                # It is the record of a call that crashed.
                reply = Label(reply["status"], reply["message"])
            yield task, reply

    def close(self) -> None:
        if self._process:
            self._process.close()

    def _ready_process(self) -> Process:
        """Return the worker's process, which is a new one if the last has ended."""
        if self._process and self._process.is_ready:
            return self._process
        self.close()
        self._process = Process(LabelWorker, self._cancelled)
        failure = self._process.call(*self._load)
        if failure:
            raise InputError(f"A worker process could not start: {failure['message']} With one job, none is needed.")
        return self._process


class LabelWorker:
    """The labeller inside a worker process."""

    def __init__(self, limits_file: LimitsWriter) -> None:
        """The limits file goes unused, since a labelling tells a solver its limits but does not enforce them."""
        self._for_ever = ExitStack()
        """It keeps the user's code loaded as long as the process lives."""

    def load(self, packed_assignment: bytes, sample: bytes) -> None:
        """Make the labeller. A user's code is tried on the sample, as in the main process."""
        # The main process has given these warnings already.
        warnings.simplefilter("ignore", InputWarning)
        loading = labeller_for(pickle.loads(packed_assignment), pickle.loads(sample))
        self._labeller = self._for_ever.enter_context(loading)

    def label(self, network: bytes, power: Array | None) -> Label | InputError:
        """Return the network's label. An InputError is returned too, since it must end the whole labelling."""
        try:
            return self._labeller.label(pickle.loads(network), power)
        except InputError as error:
            return error
