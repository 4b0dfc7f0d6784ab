"""Reading a results folder as a table, with a row for each planned run, and writing that as results.csv."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattwait.files.formats.csv_files import as_spreadsheet_text
from wattwait.harness.storage import store
from wattwait.harness.storage.columns import COLUMNS, IDENTITY, PUBLIC_MEASURES, REFS, STORED
from wattwait.harness.storage.derived import add_derived_columns
from wattwait.harness.storage.folder import require_results
from wattwait.harness.storage.migration import view_as_migrated
from wattwait.harness.storage.rounds import as_rounds
from wattwait.models.episodes.episode import EPISODE_KEYS
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.registry import objective_named
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.atomic import replacing
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import format_value

_ROWS_AT_ONCE = 10_000
"""Rows are read and written in chunks, since a row of Python objects takes ten times the memory of its numbers."""


@dataclass(frozen=True, eq=False)
class StoredStudy:
    """A results folder as it was when it was read. Arrays, such as powers, stay on disk until they are asked for."""

    folder: Path
    manifest: dict[str, Any]
    runs: Any
    """A DataFrame with one row per planned run: the public columns, and some that only reports use."""
    swept: list[str]
    """The names of the columns that hold a swept key or option."""
    problems: dict[str, Description]
    """By name, in the study's order."""

    def table(self) -> Any:
        """Return the public columns, as results.csv has them."""
        identity_columns = [column.name for column in IDENTITY]
        return self.runs[[*identity_columns, *self.swept, *PUBLIC_MEASURES]]

    def with_arrays(self, *, traces: bool) -> Any:
        """Return the public columns, with each run's powers and the links that dropped θ.

        With `traces`, it also has each run's cost over time, and its cost in each round.
        """
        table = self.table().copy()
        columns = ["power", "dropped"]
        if traces:
            columns += ["trace", "rounds"]
        for column in columns:
            public_arrays = [_public_array(column, stored) for stored in self.arrays(column, self.runs["run_id"])]
            table[column] = pd.Series(public_arrays, table.index, dtype=object)
        return table

    def arrays(self, column: str, run_ids: Iterable[str]) -> list[Array | None]:
        """Return what a column of arrays holds for each of these runs, or None where it holds nothing."""
        shape = (-1, 2) if column in ("trace", "tail") else (-1,)
        return self._stored_arrays(f"SELECT {column} FROM runs WHERE id = ?", run_ids, shape)

    def reference_powers(self, reference_ids: Iterable[str]) -> list[Array | None]:
        """Return the harness's own best point for each of these references, or None where it is not stored."""
        # A search stores its point only if that is the better one.
        query = "SELECT coalesce(search_power, own_power) FROM refs WHERE id = ?"
        return self._stored_arrays(query, reference_ids, shape=(-1,))

    def _stored_arrays(self, query: str, row_ids: Iterable[str], shape: tuple[int, ...]) -> list[Array | None]:
        arrays: list[Array | None] = []
        with store.connect(self.folder) as database:
            view_as_migrated(database)
            for row_id in row_ids:
                row = database.execute(query, [row_id]).fetchone()
                if row is None or row[0] is None:
                    arrays.append(None)
                else:
                    arrays.append(np.frombuffer(row[0]).reshape(shape).copy())
        return arrays


def _public_array(column: str, stored: Array | None) -> Any:
    """Return a stored array as users get it: links as whole numbers, and of the rounds only their costs."""
    if stored is None:
        return None
    if column == "dropped":
        return stored.astype(int)
    if column == "rounds":
        return as_rounds(stored).cost.copy()
    return stored


class _Snapshot(NamedTuple):
    """What a store held at one moment."""

    manifest: dict[str, Any]
    instances: pd.DataFrame
    runs: pd.DataFrame


def read_results(folder: Path) -> StoredStudy:
    """Read a results folder of any format, without changing it."""
    require_results(folder)
    snapshot = _read_snapshot(folder)
    if snapshot is None:
        raise InputError(f"{folder} has no runs yet. Run its `compare` command again.")
    manifest, instances, runs = snapshot

    solvers = manifest["solvers"]
    swept_by_instance = _swept_columns(json.loads(text) for text in instances["swept"])
    swept_by_solver = _swept_columns(solver["columns"] for solver in solvers)
    instance_columns = instances.drop(columns=["position", "swept"]).join(swept_by_instance)
    solver_columns = _solver_columns(solvers).join(swept_by_solver)
    runs = runs.join(instance_columns, on="position").join(solver_columns, on="contender")

    _add_episode_settings(runs, manifest["study"])
    _mark_pending(runs)
    _restore_types(runs)
    problems = _descriptions(manifest)
    add_derived_columns(runs, problems)
    return StoredStudy(folder, manifest, runs, swept=[*swept_by_instance, *swept_by_solver], problems=problems)


def _read_snapshot(folder: Path) -> _Snapshot | None:
    """Return what a folder's store holds, or None if its study ended before it had stored a plan."""
    if not (folder / store.FILE).exists():
        return None
    with store.connect(folder) as database:
        # One transaction gives one state of the store, even while a study is writing.
        database.execute("BEGIN")
        has_tables = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'refs'").fetchone()
        if not has_tables:
            return None
        manifest_row = database.execute("SELECT manifest FROM study").fetchone()
        if manifest_row is None:
            return None
        view_as_migrated(database)
        return _Snapshot(
            manifest=json.loads(manifest_row[0]),
            instances=pd.read_sql("SELECT * FROM instances ORDER BY position", database),
            runs=_read_runs(database),
        )


def _read_runs(database: sqlite3.Connection) -> pd.DataFrame:
    """Return each planned run with its reference, but without their arrays.

    Where both have a column, such as `cost`, the reference's is called `reference_cost`.
    """
    selected = []
    number_types = {}
    for table, columns in STORED.items():
        for column in columns:
            if column.kind == "array":
                continue
            needs_prefix = table == "refs" and column.tables != REFS
            name = f"reference_{column.name}" if needs_prefix else column.name
            selected.append(f"{table}.{column.name} AS {name}")
            if column.kind != "text":
                number_types[name] = "float64"
    query = f"""
        SELECT run_id, reference_id, instance AS position, problem, contender, {", ".join(selected)} FROM plan
        LEFT JOIN runs ON runs.id = run_id LEFT JOIN refs ON refs.id = reference_id ORDER BY plan.rowid"""
    chunks = pd.read_sql(query, database, chunksize=_ROWS_AT_ONCE, dtype=number_types)
    return pd.concat(chunks, ignore_index=True).infer_objects()


def _solver_columns(solvers: list[dict[str, Any]]) -> pd.DataFrame:
    """Return a row for each of the manifest's solvers. Only agents have `conditions` there."""
    columns = pd.DataFrame(solvers)[["label", "family", "method"]].rename(columns={"label": "solver"})
    columns["distributed"] = [solver["family"] == "distributed" or "conditions" in solver for solver in solvers]
    return columns


def _swept_columns(swept_values: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Return a table of swept values, with a row for each instance or solver. A list or a table becomes text."""
    rows = []
    for values in swept_values:
        rows.append({key: _as_cell(value) for key, value in values.items()})
    # A column that mixes text and numbers, such as p_max = [0.1, "23 dBm"], could not be sorted.
    text_columns = {key for row in rows for key, value in row.items() if isinstance(value, str)}
    for row in rows:
        for key in text_columns.intersection(row):
            row[key] = str(row[key])
    return pd.DataFrame(rows, index=range(len(rows)))


def _as_cell(value: Any) -> Any:
    return format_value(value) if isinstance(value, list | dict) else value


def _add_episode_settings(runs: pd.DataFrame, study: dict[str, Any]) -> None:
    """Give each run the settings of its episode, whether or not they are swept. They are empty if it is none."""
    for key in EPISODE_KEYS:
        swept = f"episode.{key}"
        settings = runs[swept] if swept in runs else pd.Series(study.get(key), runs.index, dtype=object)
        # The text "none" stands for no fading.
        runs[key] = pd.to_numeric(settings, errors="coerce").astype(float)
    runs["csi_delay"] = runs["csi_delay"].fillna(0).where(runs["slots"].notna())


def _mark_pending(runs: pd.DataFrame) -> None:
    """Give a status and a message to the planned runs that are not stored."""
    runs["status"] = runs["status"].fillna(Status.PENDING.value)
    is_pending = runs["status"] == Status.PENDING
    runs["message"] = runs["message"].fillna("").mask(is_pending, "It has not run yet.")


def _restore_types(runs: pd.DataFrame) -> None:
    """Turn counts and flags, which were read as floats, into whole numbers and booleans."""
    for name, column in COLUMNS.items():
        if column.kind == "count":
            runs[name] = runs[name].astype("Int64")
        elif column.kind == "flag":
            runs[name] = runs[name] == 1


def _descriptions(manifest: dict[str, Any]) -> dict[str, Description]:
    """Return the description of each of a study's problems, by its name."""
    if "problems" in manifest:
        return {fields["name"]: Description(**fields) for fields in manifest["problems"]}
    # A manifest of format 1 has only the names.
    return {name: objective_named(name).description for name in manifest["study"]["problems"]}


def write_csv(table: Any, path: Path) -> None:
    """Write a table as CSV, with its text and header safe for a spreadsheet. Readers never see a partial file."""
    text_columns = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    safe_texts = {name: table[name].map(as_spreadsheet_text) for name in text_columns}
    safe_table = table.assign(**safe_texts).rename(columns=as_spreadsheet_text)
    with replacing(path) as temporary:
        safe_table.to_csv(temporary, index=False, chunksize=_ROWS_AT_ONCE)
