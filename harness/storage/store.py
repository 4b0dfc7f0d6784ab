"""The record behind results.csv: one SQLite file, which only the main process writes.

| Table         | Has a row for                                                                             |
|---------------|-------------------------------------------------------------------------------------------|
| `study`       | the manifest                                                                              |
| `instances`   | each network of the present study                                                         |
| `plan`        | each run that the present study wants, with the id of its reference                       |
| `runs`        | each finished run, by its id                                                              |
| `refs`        | each finished reference, which is the harness's own point and bound, by its id            |
| `imports`     | each set of inputs that a user's code has read: modules, other files and variables        |
| `run_imports` | each run or reference that read such a set                                                |

Runs that the plan does not want stay in the store, so that undoing an edit costs nothing.
"""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.harness.judging.request import SHORT_SEARCH, ProofRequest
from wattwait.harness.machine import identity
from wattwait.harness.storage.columns import STORED
from wattwait.harness.storage.migration import migrate
from wattwait.models.bound_source import BoundSource
from wattwait.models.status import ERRORS, Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.text import shortened

FILE = "runs.sqlite"

_LOCK_WAIT_SECONDS = 120
"""How long a connection waits for another to release the file."""
_LONGEST_TEXT = 2000
_INTEGER_LIMIT = 2**63
"""SQLite's integers have 64 bits."""

_ID_IN_PLAN = {"runs": "run_id", "refs": "reference_id"}
"""The column of `plan` that holds the ids of each table's rows."""
_POWER_COLUMN = {"runs": "power", "refs": "search_power"}

# What a search finds goes into the row of its reference, in three groups of columns.
_SEARCH_ENDING = ("search_subject", "search_status", "search_message", "search_gap", "search_seconds")
_SEARCH_POINT = ("cost", "energy", "delay", "search_power")
_SEARCH_BOUND = ("bound", "allowance", "bound_source", "slot_gap")
_SEARCH_COLUMNS = (*_SEARCH_ENDING, *_SEARCH_POINT, *_SEARCH_BOUND)


class RowKey(NamedTuple):
    """Where a run or a reference is stored."""

    table: str
    row_id: str


class RowOrigin(NamedTuple):
    """How a stored run or reference came to be."""

    command_id: str | None
    """The command that ran it, or that last found it current."""
    status: str
    was_searched: bool


@contextmanager
def connect(folder: Path, *, fresh: bool = False) -> Iterator[sqlite3.Connection]:
    """Open a folder's store, or with `fresh` an empty one. Any database error inside becomes one clear message."""
    if fresh:
        (folder / FILE).unlink(missing_ok=True)
        (folder / f"{FILE}-journal").unlink(missing_ok=True)
    try:
        # The default rollback journal stays: WAL does not work on NFS.
        with closing(sqlite3.connect(folder / FILE, timeout=_LOCK_WAIT_SECONDS)) as database:
            yield database
    except sqlite3.Error as error:
        remedy = "If the disk is full, free some space and repeat the command: finished runs are kept."
        raise InputError(f"Cannot use {folder / FILE}: {error}. {remedy}") from None


def write_plan(
    database: sqlite3.Connection, manifest: str, instances: Iterable[Sequence[Any]], runs: Iterable[Sequence[Any]]
) -> None:
    """Bring the store up to the present format and replace its study, in one transaction."""
    with database:
        migrate(database)
        for table in ("study", "instances", "plan"):
            database.execute(f"DELETE FROM {table}")
        database.execute("INSERT INTO study VALUES (?)", [manifest])
        database.executemany("INSERT INTO instances VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", instances)
        database.executemany("INSERT INTO plan VALUES (?, ?, ?, ?, ?)", runs)


def write_manifest(database: sqlite3.Connection, manifest: str) -> None:
    with database:
        database.execute("UPDATE study SET manifest = ?", [manifest])


def finished_ids(database: sqlite3.Connection, table: str) -> set[str]:
    """Return the ids of the planned rows that a table holds."""
    return {row_id for (row_id,) in database.execute(f"SELECT id FROM {_planned_rows(table)}")}


def origins(database: sqlite3.Connection, table: str) -> dict[str, RowOrigin]:
    """Return how each planned row of a table came to be, by its id."""
    was_searched = "search_status NOT NULL" if table == "refs" else "0"
    query = f"SELECT id, command_id, status, {was_searched} FROM {_planned_rows(table)}"
    return {row_id: RowOrigin(*origin) for row_id, *origin in database.execute(query)}


def _planned_rows(table: str) -> str:
    """Return the SQL for those rows of a table that the plan wants."""
    return f"plan JOIN {table} ON id = {_ID_IN_PLAN[table]}"


def record_of(database: sqlite3.Connection, key: RowKey) -> dict[str, Any]:
    """Return a stored row, by column name."""
    names = [column.name for column in STORED[key.table]]
    values = database.execute(f"SELECT {', '.join(names)} FROM {key.table} WHERE id = ?", [key.row_id]).fetchone()
    return dict(zip(names, values, strict=True))


def power_of(database: sqlite3.Connection, row_id: str, table: str = "runs") -> bytes | None:
    """Return the powers of a run, or the best that a search found for a reference. They are None if not stored."""
    row = database.execute(f"SELECT {_POWER_COLUMN[table]} FROM {table} WHERE id = ?", [row_id]).fetchone()
    return row[0] if row else None


def save(database: sqlite3.Connection, records: Iterable[tuple[str, str, dict[str, Any]]]) -> None:
    """Store records, each given after its table and its id. It is one transaction, on disk when this returns."""
    with database:
        for table, row_id, record in records:
            names = [column.name for column in STORED[table]]
            values = [_storable(record.get(name)) for name in names]
            placeholders = ", ".join("?" for _ in names)
            statement = f"REPLACE INTO {table} (id, {', '.join(names)}) VALUES (?, {placeholders})"
            database.execute(statement, [row_id, *values])
            _replace_inputs(database, row_id, record.get("inputs"))


def _replace_inputs(database: sqlite3.Connection, row_id: str, inputs: Mapping[str, str] | None) -> None:
    """Store the hashes of what a row's code read. Rows that read the same share one entry."""
    database.execute("DELETE FROM run_imports WHERE run_id = ?", [row_id])
    if not inputs:
        return
    digests = json.dumps(inputs)
    inputs_id = identity(digests)
    database.execute("INSERT OR IGNORE INTO imports VALUES (?, ?)", [inputs_id, digests])
    database.execute("INSERT INTO run_imports VALUES (?, ?)", [row_id, inputs_id])


def _storable(value: Any) -> Any:
    """Return a value in a form that SQLite takes.

    A solver's message may be long or hold lone surrogates, and its count may not fit 64 bits.
    """
    if isinstance(value, str):
        return shortened(value, _LONGEST_TEXT).encode(errors="replace").decode()
    if type(value) is int and abs(value) >= _INTEGER_LIMIT:
        return float(value)
    return value


def set_command(database: sqlite3.Connection, rows: Iterable[RowKey], command_id: str) -> None:
    """Mark rows as found current by this command."""
    with database:
        for table, row_id in rows:
            database.execute(f"UPDATE {table} SET command_id = ? WHERE id = ?", [command_id, row_id])


def forget(database: sqlite3.Connection, rows: Iterable[RowKey]) -> None:
    """Remove rows, so that they are run again."""
    with database:
        for table, row_id in rows:
            database.execute(f"DELETE FROM {table} WHERE id = ?", [row_id])
            database.execute("DELETE FROM run_imports WHERE run_id = ?", [row_id])


def forget_unanswered(database: sqlite3.Connection) -> None:
    """Remove the planned runs that broke or were killed at a limit, and such references, unless a search has helped."""
    # Python writes a tuple of strings as SQL writes a list.
    limits = (Status.TIME_LIMIT.value, Status.MEMORY_LIMIT.value)
    unanswered_run = f"status IN {ERRORS} OR (status IN {limits} AND value IS NULL)"
    # Such a reference has no point, so only a search can have given it one of these bounds.
    from_a_search = (BoundSource.SEARCH.value, BoundSource.PAIRS.value)
    unanswered_reference = f"status IN {ERRORS + limits} AND coalesce(bound_source, '') NOT IN {from_a_search}"
    with database:
        database.execute(f"DELETE FROM runs WHERE ({unanswered_run}) AND id IN (SELECT run_id FROM plan)")
        database.execute(f"DELETE FROM refs WHERE ({unanswered_reference}) AND id IN (SELECT reference_id FROM plan)")


def forget_stale(database: sqlite3.Connection, current_digest: Callable[[str], str]) -> str | None:
    """Remove the planned rows that read a file or a variable that has since changed, and return the name of one."""
    is_planned = "run_id IN (SELECT run_id FROM plan UNION SELECT reference_id FROM plan)"
    inputs_query = (
        f"SELECT id, digests FROM imports WHERE id IN (SELECT imports_id FROM run_imports WHERE {is_planned})"
    )
    readers_query = f"SELECT run_id FROM run_imports WHERE imports_id = ? AND {is_planned}"
    example = None
    for inputs_id, digests in database.execute(inputs_query).fetchall():
        changed = [name for name, digest in json.loads(digests).items() if current_digest(name) != digest]
        if not changed:
            continue
        example = changed[0]
        readers = database.execute(readers_query, [inputs_id]).fetchall()
        # An id does not say whether it is that of a run or of a reference, so it is removed from both tables.
        forget(database, [RowKey(table, row_id) for (row_id,) in readers for table in STORED])
    return example


def save_searches(
    database: sqlite3.Connection, request: ProofRequest, records: Iterable[tuple[str, str, dict[str, Any]]]
) -> None:
    """Store what searches found. Each record is given after its reference's id and its subject.

    A subject names what was searched, apart from the study's time limit.
    """
    asked: dict[str, Any] = {}
    if request != SHORT_SEARCH:
        asked["search_gap"] = request.gap
        asked["search_seconds"] = request.seconds
    with database:
        for row_id, subject, record in records:
            # The record's `status` goes into the column `search_status`, and so on.
            found = {name: _storable(record.get(name.removeprefix("search_"))) for name in _SEARCH_COLUMNS}
            _merge_search(database, row_id, found | asked | {"search_subject": subject})


def carry_searches(database: sqlite3.Connection, subjects: Mapping[str, str]) -> None:
    """Give each stored reference in `subjects` what was proven of its subject under another time limit."""
    reference_of_subject = {subject: row_id for row_id, subject in subjects.items()}
    query = f"SELECT id, {', '.join(_SEARCH_COLUMNS)} FROM refs WHERE search_subject NOT NULL"
    with database:
        for searched_id, *values in database.execute(query).fetchall():
            search = dict(zip(_SEARCH_COLUMNS, values, strict=True))
            planned_id = reference_of_subject.get(search["search_subject"])
            if planned_id is None or planned_id == searched_id:
                continue
            _merge_search(database, planned_id, search)
            # Only the latest row keeps the subject, so that an older ending never replaces a newer.
            database.execute("UPDATE refs SET search_subject = NULL WHERE id = ?", [searched_id])


def _merge_search(database: sqlite3.Connection, row_id: str, search: dict[str, Any]) -> None:
    """Put a search into a reference's row, which keeps the last ending, the better point and the stronger bound."""

    def update(columns: Sequence[str], only_if: str) -> None:
        assignments = ", ".join(f"{name} = :{name}" for name in columns)
        database.execute(f"UPDATE refs SET {assignments} WHERE id = :id AND {only_if}", search | {"id": row_id})

    # In SQL, `:cost` is the search's and `cost` is the row's. SQLite reads 9e999 as infinity, and 1 as true.
    update(_SEARCH_ENDING, only_if="1")
    update(_SEARCH_POINT, only_if=":cost < coalesce(cost, 9e999)")
    update(_SEARCH_BOUND, only_if=":bound > coalesce(bound, 0)")
