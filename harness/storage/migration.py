"""Bringing a store of any format up to the present one.

Formats differ only in their columns. So every store begins as one of format 1, and gains the columns that it lacks.
"""

import sqlite3

from wattwait.harness.storage.columns import STORED, Column

# Never edit these. A release of format 1 fills the rows by position.
_FORMAT_1 = (
    "study (manifest TEXT)",
    "instances (position INTEGER PRIMARY KEY, instance, origin, scenario, seed, links, digest, swept, arguments)",
    "plan (run_id, instance, problem, contender, reference_id)",
    """runs (id TEXT PRIMARY KEY, status, message, start, cost, cost_mean, cost_max, energy, delay, mean_power,
    least_link_cost, most_link_cost, qos_met, qos_dropped, worst_success, regret, start_cost, iterations, block_solves,
    kkt_residual, seconds, seconds_build, seconds_solve, seconds_cpu, peak_memory_mb, self_reported, bound, allowance,
    claimed_bound, power, dropped, trace)""",
    "refs (id TEXT PRIMARY KEY, status, message, cost, energy, delay, bound, allowance, cost_floor)",
    "imports (id TEXT PRIMARY KEY, digests)",
    "run_imports (run_id TEXT PRIMARY KEY, imports_id)",
)


def migrate(database: sqlite3.Connection) -> None:
    """Add the missing tables and columns, before writing.

    This begins a transaction, so that all of it or none is done together with what the caller commits.
    """
    database.execute("BEGIN IMMEDIATE")
    for definition in _FORMAT_1:
        database.execute(f"CREATE TABLE IF NOT EXISTS {definition}")
    for table in STORED:
        for column in _missing_columns(database, table):
            database.execute(f"ALTER TABLE {table} ADD COLUMN {column.name}")
            database.execute(f"UPDATE {table} SET {column.name} = {column.backfill}")


def view_as_migrated(database: sqlite3.Connection) -> None:
    """Make the missing columns readable, without changing the file, which may be read-only.

    Each older table is hidden behind a temporary view of the same name.
    """
    for table in STORED:
        missing = _missing_columns(database, table)
        if not missing:
            continue
        source = f"main.{table}"
        for column in missing:
            source = f"(SELECT *, {column.backfill} AS {column.name} FROM {source})"
        database.execute(f"CREATE TEMP VIEW {table} AS SELECT * FROM {source}")


def _missing_columns(database: sqlite3.Connection, table: str) -> list[Column]:
    """Return the columns that a table lacks, oldest first, so that a backfill can use those of earlier formats."""
    present = {name for _number, name, *_ in database.execute(f"PRAGMA main.table_info({table})")}
    missing = [column for column in STORED[table] if column.name not in present]
    return sorted(missing, key=lambda column: column.since)
