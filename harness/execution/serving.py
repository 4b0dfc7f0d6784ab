"""The loop inside a worker process, which answers calls one at a time.

A message from the main process is a worker class and a list of calls to it. Each reply is sent by itself, as a pair:
what the call returned, and whether another reply follows. Before any of those, the worker sends its process id.
"""

import gc
import os
import pickle
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from wattwait.harness.execution.limits import LimitsWriter
from wattwait.harness.execution.task import Call, Record
from wattwait.harness.user_code.ownership import describe_error, last_note
from wattwait.models.status import Status
from wattwait.models.support.native import clock
from wattwait.models.support.streams import flush_all

_BUSY_SECONDS = 0.1
"""After this long on one message, the worker leaves its other calls for the main process to send again."""


def serve(channel: int, limits_descriptor: int, scratch: str) -> None:
    """Answer messages until the channel closes. The worker is made from the class in the first of them."""
    os.set_inheritable(channel, False)
    tempfile.tempdir = scratch
    # Hide the keeper's arguments from a user's code.
    del sys.argv[1:]
    connection = Connection(channel)
    limits_file = LimitsWriter(limits_descriptor)
    pid = os.getpid()
    worker = None
    with suppress(EOFError, ConnectionError):
        _send(connection, pid, more_follow=False)
        while True:
            worker_class, calls = pickle.loads(connection.recv_bytes())
            if worker is None:
                worker = worker_class(limits_file)
            _answer_first_calls(connection, worker, calls, pid)


def failure_record(error: BaseException) -> Record:
    """Return the record of a call that raised this error."""
    if isinstance(error, MemoryError):
        return {"status": Status.MEMORY_LIMIT, "message": "The solver ran out of memory."}
    if isinstance(error, SystemExit):
        message = f"The solver called exit({error.code!r}). {last_note(error)}".strip()
        return {"status": Status.CRASHED, "message": message}
    return {"status": Status.FAILED, "message": describe_error(error)}


def finish_warm_up() -> None:
    """Finish a warm-up, so that no timed run pays for what it loaded."""
    # Libraries that were loaded just now bring their own threads.
    threadpool_limits(1)
    # Otherwise a later run would pay for the collector's walk through everything that was just imported.
    gc.collect()
    gc.freeze()


def _answer_first_calls(connection: Connection, worker: object, calls: Sequence[Call], worker_pid: int) -> None:
    """Answer the calls in order, until none is left or the worker has been busy for a while."""
    pause_at = clock() + _BUSY_SECONDS
    for count, (method, *arguments) in enumerate(calls, start=1):
        try:
            reply = method(worker, *arguments)
        except BaseException as error:
            reply = failure_record(error)
        flush_all()
        if os.getpid() != worker_pid:
            # The solver has forked, and this is its copy, which must not answer too.
            os._exit(0)
        more_follow = count < len(calls) and clock() < pause_at
        _send(connection, reply, more_follow=more_follow)
        if not more_follow:
            return


def _send(connection: Connection, reply: Any, *, more_follow: bool) -> None:
    connection.send_bytes(pickle.dumps((reply, more_follow)))
