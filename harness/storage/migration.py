"""Bringing a store of any format up to the present one."""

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
    """Before writing. It begins a transaction, so that all of it or none is done with what the caller commits."""
    database.execute("BEGIN IMMEDIATE")
    for definition in _FORMAT_1:
        database.execute(f"CREATE TABLE IF NOT EXISTS {definition}")
    for table in STORED:
        for column in _missing(database, table):
            database.execute(f"ALTER TABLE {table} ADD COLUMN {column.name}")
            database.execute(f"UPDATE {table} SET {column.name} = {column.backfill}")


def view_as_migrated(database: sqlite3.Connection) -> None:
    """Before reading. The file is left alone, so it may be read-only: a temporary view hides each older table."""
    for table in STORED:
        view = f"main.{table}"
        for column in _missing(database, table):
            view = f"(SELECT *, {column.backfill} AS {column.name} FROM {view})"
        if view != f"main.{table}":
            database.execute(f"CREATE TEMP VIEW {table} AS SELECT * FROM {view}")


def _missing(database: sqlite3.Connection, table: str) -> list[Column]:
    """Oldest first, so that a backfill can use the columns of earlier formats."""
    present = {name for _, name, *_ in database.execute(f"PRAGMA main.table_info({table})")}
    return sorted((column for column in STORED[table] if column.name not in present), key=lambda column: column.since)
