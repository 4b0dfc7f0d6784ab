"""The record behind results.csv: one SQLite file, which only the main process writes.

Runs are keyed by their identity, and the plan says which of them the present study wants. Runs that it no longer wants
stay, so that undoing an edit costs nothing.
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
_INSERTS = {
    table: f"REPLACE INTO {table} (id, {', '.join(each.name for each in columns)}) VALUES (?{', ?' * len(columns)})"
    for table, columns in STORED.items()
}
_KEPT_IF = {
    "1": ("search_subject", "search_status", "search_message", "search_gap", "search_seconds"),
    ":cost < coalesce(cost, 9e999)": ("cost", "energy", "delay", "search_power"),
    ":bound > coalesce(bound, 0)": ("bound", "allowance", "bound_source"),
}
"""A search goes into the row of its reference, which keeps the last ending, the better point and the stronger bound."""
_OF_SEARCH = [name for names in _KEPT_IF.values() for name in names]
_PLAN_KEYS = {"runs": "run_id", "refs": "reference_id"}


class RowOrigin(NamedTuple):
    command_id: str | None
    status: str
    was_searched: bool


@contextmanager
def connect(folder: Path, *, fresh: bool = False) -> Iterator[sqlite3.Connection]:
    """Any database error inside becomes one clear message."""
    for name in (FILE, f"{FILE}-journal") if fresh else ():
        (folder / name).unlink(missing_ok=True)
    try:
        # The default rollback journal stays: WAL does not work on NFS.
        with closing(sqlite3.connect(folder / FILE, timeout=120)) as database:
            yield database
    except sqlite3.Error as error:
        remedy = "If the disk is full, free some space and repeat the command: finished runs are kept."
        raise InputError(f"Cannot use {folder / FILE}: {error}. {remedy}") from None


def write_plan(
    database: sqlite3.Connection, manifest: str, instances: Iterable[Sequence[Any]], runs: Iterable[Sequence[Any]]
) -> None:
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


def forget_unanswered(database: sqlite3.Connection) -> None:
    """Remove the planned runs that broke or were killed at a limit, and such references, unless a search has helped."""
    limits = Status.TIME_LIMIT.value, Status.MEMORY_LIMIT.value
    with database:
        for table, key, unanswered in (
            ("runs", "run_id", f"status IN {ERRORS} OR (status IN {limits} AND value IS NULL)"),
            ("refs", "reference_id", f"status IN {ERRORS + limits} AND bound_source IS NOT '{BoundSource.SEARCH}'"),
        ):
            database.execute(f"DELETE FROM {table} WHERE ({unanswered}) AND id IN (SELECT {key} FROM plan)")


def forget_stale(database: sqlite3.Connection, current_digest: Callable[[str], str]) -> str | None:
    """Remove the planned rows that read a file or a variable that has since changed, and return the name of one."""
    planned = "run_id IN (SELECT run_id FROM plan UNION SELECT reference_id FROM plan)"
    in_use = f"SELECT id, digests FROM imports WHERE id IN (SELECT imports_id FROM run_imports WHERE {planned})"
    readers = f"SELECT run_id FROM run_imports WHERE imports_id = ? AND {planned}"
    example = None
    for inputs_id, digests in database.execute(in_use).fetchall():
        if changed := [name for name, digest in json.loads(digests).items() if current_digest(name) != digest]:
            example = changed[0]
            stale = database.execute(readers, [inputs_id]).fetchall()
            forget(database, [(table, row_id) for (row_id,) in stale for table in STORED])
    return example


def forget(database: sqlite3.Connection, rows: Iterable[tuple[str, str]]) -> None:
    """Remove rows, each given by its table and its id."""
    with database:
        for table, row_id in rows:
            database.execute(f"DELETE FROM {table} WHERE id = ?", [row_id])
            database.execute("DELETE FROM run_imports WHERE run_id = ?", [row_id])


def set_command(database: sqlite3.Connection, rows: Iterable[tuple[str, str]], command_id: str) -> None:
    """Mark rows, each given by its table and its id, as found current by this command."""
    with database:
        for table, row_id in rows:
            database.execute(f"UPDATE {table} SET command_id = ? WHERE id = ?", [command_id, row_id])


def finished_ids(database: sqlite3.Connection, table: str) -> set[str]:
    return {found for (found,) in database.execute(f"SELECT id FROM plan JOIN {table} ON id = {_PLAN_KEYS[table]}")}


def origins(database: sqlite3.Connection, table: str) -> dict[str, RowOrigin]:
    """Return how each planned row of a table came to be, by its id."""
    was_searched = "search_status NOT NULL" if table == "refs" else "0"
    query = f"SELECT id, command_id, status, {was_searched} FROM plan JOIN {table} ON id = {_PLAN_KEYS[table]}"
    return {row_id: RowOrigin(*origin) for row_id, *origin in database.execute(query)}


def record_of(database: sqlite3.Connection, table: str, row_id: str) -> dict[str, Any]:
    names = [column.name for column in STORED[table]]
    values = database.execute(f"SELECT {', '.join(names)} FROM {table} WHERE id = ?", [row_id]).fetchone()
    return dict(zip(names, values, strict=True))


def power_of(database: sqlite3.Connection, row_id: str, table: str = "runs") -> bytes | None:
    column = {"runs": "power", "refs": "search_power"}[table]
    row = database.execute(f"SELECT {column} FROM {table} WHERE id = ?", [row_id]).fetchone()
    return row[0] if row else None


def save(database: sqlite3.Connection, records: Iterable[tuple[str, str, dict[str, Any]]]) -> None:
    """Each record comes with its table and its id. It is one transaction, on disk when this returns."""
    with database:
        for table, row_id, record in records:
            row = row_id, *(_storable(record.get(column.name)) for column in STORED[table])
            database.execute(_INSERTS[table], row)
            # The tables `imports` and `run_imports` hold all of a row's inputs, and not only its modules.
            database.execute("DELETE FROM run_imports WHERE run_id = ?", [row_id])
            if record.get("inputs"):
                digests = json.dumps(record["inputs"])
                inputs_id = identity(digests)
                database.execute("INSERT OR IGNORE INTO imports VALUES (?, ?)", [inputs_id, digests])
                database.execute("INSERT INTO run_imports VALUES (?, ?)", [row_id, inputs_id])


def save_searches(
    database: sqlite3.Connection, request: ProofRequest, records: Iterable[tuple[str, str, dict[str, Any]]]
) -> None:
    """Each record comes with its reference's id and its subject."""
    asked: dict[str, Any] = {"bound_source": BoundSource.SEARCH.value}
    if request != SHORT_SEARCH:
        asked |= {"search_gap": request.gap, "search_seconds": request.seconds}
    with database:
        for row_id, subject, record in records:
            found = {name: _storable(record.get(name.removeprefix("search_"))) for name in _OF_SEARCH}
            _merge_search(database, row_id, found | asked | {"search_subject": subject})


def carry_searches(database: sqlite3.Connection, subjects: Mapping[str, str]) -> None:
    """Give each of these stored references what was proven of its subject under another time limit."""
    heirs = {subject: row_id for row_id, subject in subjects.items()}
    query = f"SELECT id, {', '.join(_OF_SEARCH)} FROM refs WHERE search_subject NOT NULL"
    with database:
        for row_id, *values in database.execute(query).fetchall():
            search = dict(zip(_OF_SEARCH, values, strict=True))
            if (heir := heirs.get(search["search_subject"], row_id)) != row_id:
                _merge_search(database, heir, search)
                # Only the latest row keeps the subject, so that an older ending never replaces a newer.
                database.execute("UPDATE refs SET search_subject = NULL WHERE id = ?", [row_id])


def _merge_search(database: sqlite3.Connection, row_id: str, search: dict[str, Any]) -> None:
    for condition, names in _KEPT_IF.items():
        change = ", ".join(f"{name} = :{name}" for name in names)
        database.execute(f"UPDATE refs SET {change} WHERE id = :id AND {condition}", search | {"id": row_id})


def _storable(value: Any) -> Any:
    """A solver's message may be long or hold lone surrogates, and its count may not fit 64 bits."""
    if isinstance(value, str):
        return shortened(value, 2000).encode(errors="replace").decode()
    return float(value) if type(value) is int and abs(value) >= 2**63 else value
