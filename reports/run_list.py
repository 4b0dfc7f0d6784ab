"""The data of the page's list of runs, which `templates/runs.js` filters and sorts. It is stored by column."""

import json
import math
from typing import Any

import pandas as pd

from wattwait.harness.storage.columns import COLUMNS
from wattwait.models.status import Status
from wattwait.reports.view import View, is_proven
from wattwait.reports.wording.titles import problem_title, titles_of

_MOST_BYTES = 10_000_000
_MOST_RUNS = 150_000
"""No more could fit in that many bytes, so there is no need to try."""
_LONGEST_TEXT = 300
_DIGITS = {"cost": 8, "value": 8, "value_bound": 8, "iterations": 9}
_USUAL_DIGITS = 3
_GAPS = ("gap_to_best", "gap")


def run_list(view: View) -> dict[str, Any]:
    """Return the runs. If they would make the page too large, the failures and the largest gaps are kept."""
    runs = view.runs
    titles = titles_of(view)
    shown = runs.assign(
        problem=runs["problem"].map({name: problem_title(problem) for name, problem in view.problems.items()}),
        solver=runs["solver"].map({solver: titles.full(solver) for solver in view.solvers}),
        # Sorted by value, an answer that misses a constraint would come first.
        value=runs["value"].where(runs["valid"]),
        is_solved=runs["status"] == Status.SOLVED,
    )
    shown = shown.sort_values(["is_solved", "least_gap"], ascending=[True, False], kind="stable")
    measures = _of_episodes(shown) if view.has_episodes else [*_measures(view, shown), "seconds", "iterations", "start"]
    shown = shown[["instance", "problem", "solver", "status", *measures, "message"]]

    count = min(len(runs), _MOST_RUNS)
    while True:
        columns = [_column(name, values) for name, values in shown.head(count).sort_index().items()]
        if len(json.dumps(columns, separators=(",", ":"))) <= _MOST_BYTES:
            return {"columns": columns, "count": count, "total": len(runs)}
        count = count * 2 // 3


def units_of(view: View) -> str:
    """Return the unit of the values, or that of each problem if they differ."""
    problems = [view.problems[name] for name in view.runs["problem"].unique()]
    units = {problem_title(problem): problem.unit or "no unit" for problem in problems}
    if len(set(units.values())) == 1:
        return next(iter(units.values()))
    return ", ".join(f"{unit} for {title}" for title, unit in units.items())


def _of_episodes(runs: Any) -> list[str]:
    measures = ("value", "value_bound", "gap", "delay", "delay_p99", "energy", "throughput", "seconds")
    return [name for name in measures if runs[name].notna().any()]


def _measures(view: View, runs: Any) -> list[str]:
    gaps = ["gap"] if is_proven(view.cases) else list(_GAPS)
    if view.has_only_queues:
        return ["cost", *gaps, "energy_ratio"]
    return [name for name in ("value", "value_bound", *gaps, "energy_ratio") if runs[name].notna().any()]


def _column(name: str, values: Any) -> dict[str, Any]:
    """Return one column. Texts are numbered, since most of them repeat."""
    if COLUMNS[name].kind == "text":
        codes, words = pd.factorize(values.fillna("").astype(str).str.slice(0, _LONGEST_TEXT))
        return {"name": name, "words": list(words), "values": codes.tolist()}
    digits = _DIGITS.get(name, _USUAL_DIGITS)
    numbers = [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values.astype(float)]
    return {"name": name, "values": numbers, "isGap": name in _GAPS}
