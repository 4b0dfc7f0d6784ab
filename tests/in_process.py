"""A stand-in for the process of a study's own worker, since starting one takes longer than most tests."""

import math
import os
import pickle
import tempfile
import threading

from wattwait.harness.execution.limits import LimitsWriter
from wattwait.harness.execution.own_worker import OwnWorker
from wattwait.harness.execution.process import Process
from wattwait.harness.execution.serving import failure_record

_ONE_AT_A_TIME = threading.Lock()


def process_for(kind, cancelled):
    """Give a real process to any worker that holds a user's code, since that changes the process that it is in."""
    return WorkerInThisProcess() if kind is OwnWorker else Process(kind, cancelled)


class WorkerInThisProcess:
    """It answers as a worker does, and everything is still pickled on its way. No limit is enforced."""

    gap = math.nan
    is_ready = True

    def __init__(self):
        with tempfile.TemporaryFile() as shared:
            shared.truncate(4096)
            self._worker = OwnWorker(LimitsWriter(os.dup(shared.fileno())))

    def replies(self, calls):
        for method, *arguments in pickle.loads(pickle.dumps(calls)):
            with _ONE_AT_A_TIME:
                try:
                    reply = method(self._worker, *arguments)
                except Exception as error:
                    reply = failure_record(error)
            yield pickle.loads(pickle.dumps(reply))

    def close(self):
        self.is_ready = False
