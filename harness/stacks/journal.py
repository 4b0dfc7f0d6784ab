"""The rows that a labelling has finished, kept beside its file until that is whole."""

import json
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np

from wattwait.harness.stacks.labels import FinishedRows, row_type
from wattwait.models.support.errors import InputError, warn


class Journal:
    def __init__(self, database: sqlite3.Connection, work: str, links: int) -> None:
        self._database, self._work, self._links = database, work, links
        self._command_id = secrets.token_hex(8)

    def earlier_commands(self) -> list[str]:
        """Return the ids of those that have finished rows of the same work, the oldest first."""
        query = "SELECT command_id FROM finished WHERE work = ? GROUP BY command_id ORDER BY min(rowid)"
        return [command_id for (command_id,) in self._database.execute(query, [self._work])]

    def batches(self, command_id: str) -> Iterator[FinishedRows]:
        query = "SELECT rows, examples, inputs FROM finished WHERE command_id = ?"
        for rows, said, inputs in self._database.execute(query, [command_id]):
            examples = {status: (index, message) for status, (index, message) in json.loads(said).items()}
            yield FinishedRows(np.frombuffer(rows, row_type(self._links)), examples, json.loads(inputs))

    def add(self, batch: FinishedRows) -> None:
        row = self._work, self._command_id, batch.rows.tobytes(), json.dumps(batch.examples), json.dumps(batch.inputs)
        self._database.execute("INSERT INTO finished VALUES (?, ?, ?, ?, ?)", row)


@contextmanager
def journal_for(out: Path, work: str, links: int) -> Iterator[Journal]:
    """`work` changes whenever the labels could. The journal is deleted if the block succeeds."""
    path = out.with_name(f".{out.name}.unfinished")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as database:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;"
                "CREATE TABLE IF NOT EXISTS finished (work, command_id, rows, examples, inputs); COMMIT;"
            )
            # Those of other work stay, so that a mistyped command loses nothing.
            if (works := {row[0] for row in database.execute("SELECT work FROM finished")}) and work not in works:
                warn(f"{out} was begun with other networks, options or code, so this labelling starts afresh.")
            try:
                yield Journal(database, work, links)
            except BaseException:
                with suppress(sqlite3.Error, OSError):
                    if database.execute("SELECT 1 FROM finished").fetchone() is None:
                        path.unlink()
                raise
            path.unlink()
    except sqlite3.Error as error:
        raise InputError(_explained(error, out, path)) from None
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror or error}. Choose another path.") from None


def _explained(error: sqlite3.Error, out: Path, path: Path) -> str:
    if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
        return f"Another process is writing {out}. Wait for it, or choose another file."
    if error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return f"{path}, which holds the rows finished so far, is damaged. Delete it to start afresh."
    return f"Cannot write {path}: {error}. Free space or choose another path."
