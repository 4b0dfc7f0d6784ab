"""Reading a results folder as a table. This imports no solver, so that reports can use it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wattwait.files.formats.csv_files import as_spreadsheet_text
from wattwait.harness.judging.gaps import WITHDRAWN, relative_gap, settle
from wattwait.harness.storage import store
from wattwait.harness.storage.columns import COLUMNS, IDENTITY, PUBLIC_MEASURES, REFS, STORED
from wattwait.harness.storage.folder import require_results
from wattwait.harness.storage.migration import view_as_migrated
from wattwait.harness.storage.rounds import as_rounds
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.registry import objective_named
from wattwait.models.status import VALID, Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.atomic import replacing
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import format_value


@dataclass(frozen=True, eq=False)
class StoredStudy:
    folder: Path
    manifest: dict[str, Any]
    runs: Any
    """A DataFrame with one row per planned run: the public columns, and some that only reports use."""
    swept: list[str]
    problems: dict[str, Description]
    """By name, in the study's order."""

    def table(self) -> Any:
        """The public columns."""
        return self.runs[[*(column.name for column in IDENTITY), *self.swept, *PUBLIC_MEASURES]]

    def with_arrays(self, *, traces: bool) -> Any:
        """The public table, with each run's powers and the links that dropped θ."""
        table, run_ids = self.table().copy(), self.runs["run_id"]
        for column in ("power", "dropped", *("trace", "rounds") * traces):
            arrays: list[Any] = self.arrays(column, run_ids)
            if column == "dropped":
                arrays = [None if links is None else links.astype(int) for links in arrays]
            elif column == "rounds":
                arrays = [None if stored is None else as_rounds(stored).cost.copy() for stored in arrays]
            table[column] = pd.Series(arrays, table.index, dtype=object)
        return table

    def arrays(self, column: str, run_ids: Iterable[str]) -> list[Array | None]:
        """Each run's, of a column of arrays."""
        with store.connect(self.folder) as database:
            view_as_migrated(database)
            query = f"SELECT {column} FROM runs WHERE id = ?"
            blobs = [(database.execute(query, [run_id]).fetchone() or [None])[0] for run_id in run_ids]
        shape = (-1, 2) if column == "trace" else (-1,)
        return [None if blob is None else np.frombuffer(blob).reshape(shape).copy() for blob in blobs]


def read_results(folder: Path) -> StoredStudy:
    require_results(folder)
    never_began = InputError(f"{folder} has no runs yet. Run its `compare` command again.")
    if not (folder / store.FILE).exists():
        raise never_began
    with store.connect(folder) as database:
        # One snapshot, even while a study is writing.
        database.execute("BEGIN")
        has_tables = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'refs'").fetchone()
        stored = database.execute("SELECT manifest FROM study").fetchone() if has_tables else None
        if stored is None:
            raise never_began
        view_as_migrated(database)
        manifest = json.loads(stored[0])
        instances = pd.read_sql("SELECT * FROM instances ORDER BY position", database)
        runs = _read_runs(database)
    solvers = manifest["solvers"]
    by_instance = _swept_columns(json.loads(text) for text in instances["swept"])
    by_solver = _swept_columns(solver["columns"] for solver in solvers)
    described = pd.DataFrame(solvers)[["label", "family", "method"]].rename(columns={"label": "solver"})
    described["distributed"] = [solver["family"] == "distributed" or "conditions" in solver for solver in solvers]
    runs = runs.join(instances.drop(columns=["position", "swept"]).join(by_instance), on="position")
    runs = runs.join(described.join(by_solver), on="contender")
    runs["status"] = runs["status"].fillna(Status.PENDING.value)
    runs["message"] = runs["message"].fillna("").mask(runs["status"] == Status.PENDING, "It has not run yet.")
    for name, column in COLUMNS.items():
        if column.kind in ("count", "flag"):
            runs[name] = runs[name].astype("Int64") if column.kind == "count" else runs[name] == 1
    problems = _descriptions(manifest)
    return StoredStudy(folder, manifest, _with_values(_with_gaps(runs), problems), [*by_instance, *by_solver], problems)


def _descriptions(manifest: dict[str, Any]) -> dict[str, Description]:
    """Format 1 has only names."""
    if "problems" in manifest:
        return {each["name"]: Description(**each) for each in manifest["problems"]}
    return {name: objective_named(name).description for name in manifest["study"]["problems"]}


def _read_runs(database: Any) -> Any:
    types: dict[str, str] = {}
    selected = []
    for table, prefix in (("runs", ""), ("refs", "reference_")):
        own = [column for column in STORED[table] if column.kind != "array"]
        types |= {prefix + column.name: "float64" for column in own if column.kind != "text"}
        selected += [f"{table}.{column.name} AS {prefix}{column.name}" for column in own]
    query = f"""
        SELECT run_id, reference_id, instance AS position, problem, contender, {", ".join(selected)} FROM plan
        LEFT JOIN runs ON runs.id = run_id LEFT JOIN refs ON refs.id = reference_id ORDER BY plan.rowid"""
    # In chunks, since a row of Python objects takes ten times the memory of its numbers.
    chunks = pd.read_sql(query, database, chunksize=10_000, dtype=types)
    return pd.concat(chunks, ignore_index=True).infer_objects()


def _swept_columns(rows: Iterable[dict[str, Any]]) -> Any:
    plain = [{key: format_value(v) if isinstance(v, list | dict) else v for key, v in row.items()} for row in rows]
    # A column that mixes text and numbers, such as p_max = [0.1, "23 dBm"], could not be sorted.
    textual = {key for row in plain for key, value in row.items() if isinstance(value, str)}
    plain = [{key: str(value) if key in textual else value for key, value in row.items()} for row in plain]
    return pd.DataFrame(plain, index=range(len(plain)))


def _with_gaps(runs: Any) -> Any:
    """The best point and the best bound of each instance and problem, from the reference and from all runs."""
    runs["valid"] = runs["status"].isin(VALID) & runs["value"].notna()
    group = [runs["position"], runs["problem"]]
    valid_cost = runs["cost"].where(runs["valid"])
    leader = valid_cost.fillna(np.inf).groupby(group).transform("idxmin")
    run_leads = valid_cost[leader].to_numpy() < runs["reference_cost"].fillna(np.inf)
    for name in ("cost", "energy", "delay"):
        runs[f"best_{name}"] = np.where(run_leads, runs[name][leader], runs[f"reference_{name}"])
    bound = np.fmax(runs["bound"].groupby(group).transform("max"), runs["reference_bound"])
    allowance = np.fmax(runs["allowance"].groupby(group).transform("max"), runs["reference_allowance"]).fillna(0.0)
    bound, contradicted = settle(bound, allowance, runs["best_cost"])
    runs["withdrawn"] = contradicted.groupby(runs["position"]).transform("any")
    runs["lower_bound"] = np.where(runs["withdrawn"], np.nan, bound)
    runs["message"] = runs["message"].mask(runs["withdrawn"], (WITHDRAWN + " " + runs["message"]).str.strip())
    runs["overclaimed"] = runs["claimed_bound"] > runs["best_cost"] + 1e-5 * runs["best_cost"].abs()
    runs["bound_gap"] = relative_gap(runs["best_cost"], runs["lower_bound"])
    runs["gap"] = relative_gap(valid_cost, runs["lower_bound"])
    # Where the best cost is 0, only a cost that equals it has a finite gap.
    to_best = relative_gap(valid_cost, runs["best_cost"]).mask(valid_cost == runs["best_cost"], 0.0)
    runs["gap_to_best"] = to_best.where(np.isfinite(to_best))
    runs["energy_ratio"], runs["delay_ratio"] = runs["energy"] / runs["best_energy"], runs["delay"] / runs["best_delay"]
    return runs.rename(columns={f"reference_{each.name}": each.name for each in STORED["refs"] if each.tables == REFS})


def _with_values(runs: Any, problems: dict[str, Description]) -> Any:
    runs["value_bound"] = runs["best_value"] = np.nan
    for name, problem in problems.items():
        rows = runs["problem"] == name
        for value, cost in (("value_bound", "lower_bound"), ("best_value", "best_cost")):
            runs.loc[rows, value] = problem.value_of(runs.loc[rows, cost])
    return runs


def write_csv(table: Any, path: Path) -> None:
    texts = {
        name: table[name].map(as_spreadsheet_text) for name in table if not pd.api.types.is_numeric_dtype(table[name])
    }
    with replacing(path) as temporary:
        table.assign(**texts).rename(columns=as_spreadsheet_text).to_csv(temporary, index=False, chunksize=10_000)
