"""The rows that a labelling has finished, kept in a hidden SQLite file beside its own file until that is whole.

Each batch of rows is stored with its *work*, a hash that changes whenever the labels could, and with the id of the
command that finished it. A later command continues only from batches of the same work.
"""

import json
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np

from wattwait.harness.stacks.labels import Example, FinishedRows, row_type
from wattwait.models.support.errors import InputError, warn

# In this locking mode, the lock of the first transaction is held until the connection closes.
_LOCK_AND_CREATE = """
PRAGMA locking_mode = EXCLUSIVE;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS finished (work, command_id, rows, examples, inputs);
COMMIT;
"""


class Journal:
    """An open journal, as one command sees it."""

    def __init__(self, database: sqlite3.Connection, work: str, links: int) -> None:
        self._database = database
        self._work = work
        self._links = links
        self._command_id = secrets.token_hex(8)

    def earlier_commands(self) -> list[str]:
        """Return the ids of the commands that have finished rows of the same work, the oldest first."""
        query = "SELECT command_id FROM finished WHERE work = ? GROUP BY command_id ORDER BY min(rowid)"
        return [command_id for (command_id,) in self._database.execute(query, [self._work])]

    def batches(self, command_id: str) -> Iterator[FinishedRows]:
        """Yield the batches that one command finished."""
        query = "SELECT rows, examples, inputs FROM finished WHERE command_id = ?"
        for row_bytes, examples_json, inputs_json in self._database.execute(query, [command_id]):
            rows = np.frombuffer(row_bytes, row_type(self._links))
            examples = {status: Example(*pair) for status, pair in json.loads(examples_json).items()}
            yield FinishedRows(rows, examples, json.loads(inputs_json))

    def add(self, batch: FinishedRows) -> None:
        """Store a batch of this command. It is on disk when this returns."""
        content = (batch.rows.tobytes(), json.dumps(batch.examples), json.dumps(batch.inputs))
        self._database.execute("INSERT INTO finished VALUES (?, ?, ?, ?, ?)", (self._work, self._command_id, *content))


@contextmanager
def journal_for(out: Path, work: str, links: int) -> Iterator[Journal]:
    """Open the journal of the file `out`, and keep other processes out of it. It is deleted if the block succeeds."""
    path = out.with_name(f".{out.name}.unfinished")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # It does not wait for another process's lock, and it commits each statement at once.
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as database:
            database.executescript(_LOCK_AND_CREATE)
            # Rows of other work stay, so that a mistyped command loses nothing.
            if _holds_only_other_work(database, work):
                warn(f"{out} was begun with other networks, options or code, so this labelling starts afresh.")
            try:
                yield Journal(database, work, links)
            except BaseException:
                _delete_if_empty(database, path)
                raise
            path.unlink()
    except sqlite3.Error as error:
        raise InputError(_explained(error, out, path)) from None
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror or error}. Choose another path.") from None


def _holds_only_other_work(database: sqlite3.Connection, work: str) -> bool:
    stored_work = {stored for (stored,) in database.execute("SELECT work FROM finished")}
    return bool(stored_work) and work not in stored_work


def _delete_if_empty(database: sqlite3.Connection, path: Path) -> None:
    # An error here would hide the one that ended the labelling.
    with suppress(sqlite3.Error, OSError):
        if database.execute("SELECT 1 FROM finished").fetchone() is None:
            path.unlink()


def _explained(error: sqlite3.Error, out: Path, path: Path) -> str:
    """Return what an error of the journal at `path` means, and what to do about it."""
    if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
        return f"Another process is writing {out}. Wait for it, or choose another file."
    if error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return f"{path}, which holds the rows finished so far, is damaged. Delete it to start afresh."
    return f"Cannot write {path}: {error}. Free space or choose another path."
