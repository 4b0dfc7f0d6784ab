"""Inside a worker: answering calls, one at a time."""

import gc
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from wattwait.harness.execution.task import Record
from wattwait.harness.execution.watch import Slot
from wattwait.harness.user_code.ownership import describe_error
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.models.support.streams import flush_all

Call = tuple[Any, ...]
"""A method of a worker class, and then its arguments. The reply to one that raises is a record of the failure."""

_BUSY_SECONDS = 0.1


def serve(channel: int, slot_file: int, scratch: str) -> None:
    """A message is a worker class, which is made once, and calls to it. Each reply says whether another follows."""
    os.set_inheritable(channel, False)
    tempfile.tempdir, sys.argv[1:] = scratch, []
    connection, slot, pid, worker = Connection(channel), Slot(slot_file), os.getpid(), None
    with suppress(EOFError, ConnectionError):
        connection.send_bytes(pickle.dumps((pid, False)))
        while True:
            kind, calls = pickle.loads(connection.recv_bytes())
            worker, pause_at = worker or kind(slot), clock() + _BUSY_SECONDS
            for number, (method, *arguments) in enumerate(calls, 1):
                try:
                    reply = method(worker, *arguments)
                except BaseException as error:
                    reply = failure_record(error)
                flush_all()
                if os.getpid() != pid:
                    os._exit(0)  # a fork of the solver's, which must not answer too
                more = number < len(calls) and clock() < pause_at
                connection.send_bytes(pickle.dumps((reply, more)))
                if not more:
                    break


def failure_record(error: BaseException) -> Record:
    if isinstance(error, MemoryError):
        return {"status": Status.MEMORY_LIMIT, "message": "The solver ran out of memory."}
    if isinstance(error, SystemExit):
        return {"status": Status.CRASHED, "message": f"The solver called exit({error.code!r})."}
    return {"status": Status.FAILED, "message": describe_error(error)}


def settle_down() -> None:
    """Finish a warm-up, so that no timed run pays for what it loaded."""
    # Libraries that were loaded just now bring their own threads.
    threadpool_limits(1)
    # Or a later run would pay for the collector's walk through everything that was just imported.
    gc.collect()
    gc.freeze()
