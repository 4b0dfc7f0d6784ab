"""Inside a worker: answering calls, one at a time."""

import ctypes
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from wattwait.harness.execution.task import Record
from wattwait.harness.execution.watch import Slot
from wattwait.harness.user_code.ownership import describe_error


class Raised(NamedTuple):
    """The reply to a call that ended in an exception."""

    record: Record


def serve(channel: int, slot_file: int, scratch: str) -> None:
    """Each message is a method of a worker class, and its arguments. The class is made once, from the `Slot`."""
    os.set_inheritable(channel, False)
    tempfile.tempdir, sys.argv[1:] = scratch, []
    connection, slot, pid, flush_native = Connection(channel), Slot(slot_file), os.getpid(), ctypes.CDLL(None).fflush
    workers: dict[type, Any] = {}
    reply: Any = pid
    while True:
        try:
            connection.send_bytes(pickle.dumps(reply))
            message = connection.recv_bytes()
        except (EOFError, OSError):
            return
        try:
            kind, method, arguments = pickle.loads(message)
            if kind not in workers:
                workers[kind] = kind(slot)
            reply = getattr(workers[kind], method)(*arguments)
        except BaseException as error:
            reply = Raised(failure_record(error))
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        flush_native(None)
        if os.getpid() != pid:
            os._exit(0)  # a fork of the solver's, which must not answer too


def failure_record(error: BaseException) -> Record:
    if isinstance(error, MemoryError):
        return {"status": "memory_limit", "message": "The solver ran out of memory."}
    if isinstance(error, SystemExit):
        return {"status": "crashed", "message": f"The solver called exit({error.code!r})."}
    return {"status": "failed", "message": describe_error(error)}
