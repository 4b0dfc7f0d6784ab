"""What got better or worse from one results folder, A, to another, B.

Runs are matched by instance, problem and solver. A matched pair has the columns of both, suffixed _a and _b. Solvers
and problems go by their names here, since the reader is about to run them again.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.judging.gaps import relative_gap
from wattwait.harness.judging.phrases import direction, with_unit
from wattwait.harness.storage.table import StoredStudy
from wattwait.models.episodes.episode import EPISODE_KEYS
from wattwait.models.objectives.description import Description
from wattwait.models.status import VALID, Standing, Status
from wattwait.models.support.errors import InputError
from wattwait.reports.intervals import FEWEST_DRAWS
from wattwait.reports.scores import with_scores
from wattwait.reports.statistics import TIME_NOISE, TIME_SHIFT, estimate
from wattwait.reports.typesetting import numbers
from wattwait.reports.typesetting.cells import Count, Row, table_of
from wattwait.reports.typesetting.prose import counted, paragraph
from wattwait.reports.typesetting.table import ReportTable

_MOST_LISTED = 10
_VALUE_DIGITS = 5


class Difference(NamedTuple):
    tables: list[ReportTable]
    notes: list[str]
    regressions: int


def compare_results(before: StoredStudy, after: StoredStudy, tolerance: float) -> Difference:
    """Return the differences. A cost has changed if it did so by more than this share of its magnitude."""
    finished = {"A": _finished_runs(before), "B": _finished_runs(after)}
    # The copy is in one piece, or pandas would warn of each new column.
    pairs = finished["A"].merge(finished["B"], on=["instance", "problem", "solver"], suffixes=("_a", "_b")).copy()
    if pairs.empty:
        raise InputError(
            "The two folders share no finished run. Runs are matched by instance, problem and solver label."
        )
    problems = {name: after.problems[name] for name in pairs["problem"].unique()}
    pairs = _with_verdicts(pairs, problems, tolerance)
    tables = [
        _counts(pairs, problems, tolerance),
        _largest_changes("Regressions", pairs[pairs["worse"]], problems),
        _largest_changes("Improvements", pairs[pairs["better"]], problems),
    ]
    notes = [*_unmatched(finished, pairs), *_changed_inputs(before, after, pairs)]
    return Difference([table for table in tables if table.rows], notes, int(pairs["worse"].sum()))


def _finished_runs(study: StoredStudy) -> Any:
    return with_scores(study)[study.runs["status"] != Status.PENDING]


def _with_verdicts(pairs: Any, problems: dict[str, Description], tolerance: float) -> Any:
    """Return the pairs with their relative changes, and with whether each got `worse` or `better`."""
    most_is_best = pairs["problem"].isin([name for name, problem in problems.items() if problem.most_is_best])

    def cost(side: str) -> Any:
        # A value of 0 has no cost, which would hide it from the comparison.
        return pairs[f"cost_{side}"].mask(most_is_best & (pairs[f"value_{side}"] == 0), np.inf)

    change = _change(cost("a"), cost("b"))
    status_change = _status_rank(pairs, "b") - _status_rank(pairs, "a")
    # How far a run gets before a time limit depends on the machine's load.
    both_ran_out = (pairs["status_a"] == Status.TIME_LIMIT) & (pairs["status_b"] == Status.TIME_LIMIT)
    costs_compare = (pairs["valid_a"] == pairs["valid_b"]) & ~both_ran_out
    worse = (status_change > 0) | (costs_compare & (change > tolerance))
    better = ~worse & ((status_change < 0) | (costs_compare & (change < -tolerance)))
    value_change = _change(pairs["value_a"], pairs["value_b"])
    return pairs.assign(change=change, value_change=value_change, worse=worse, better=better)


def _change(before: Any, after: Any) -> Any:
    """Return the relative change, for numbers of any sign. From +∞ to a finite one it is −∞."""
    change = relative_gap(after, before).mask(np.isinf(before) & after.notna(), -np.inf)
    return change.mask(before == after, 0.0)


def _status_rank(pairs: Any, side: str) -> Any:
    """Return a number for each status of one side, in which lower is better and `solved` is best."""
    status = pairs[f"status_{side}"]
    standing = status.map({member.value: member.standing for member in Status})
    # A run that was killed at a limit has no answer, whatever its status allows.
    was_killed = status.isin(VALID) & ~pairs[f"valid_{side}"]
    return standing.mask(was_killed, Standing.NO_COST) - (status == Status.SOLVED)


def _are_read_by_cost(problems: dict[str, Description]) -> bool:
    return all(problem.has_queues for problem in problems.values())


def _counts(pairs: Any, problems: dict[str, Description], tolerance: float) -> ReportTable:
    rows: list[Row] = [
        {
            "problem": problem,
            "solver": solver,
            "n": Count(len(own)),
            "better": Count(own["better"].sum()),
            "worse": Count(own["worse"].sum()),
            "time": _time_change(own),
        }
        for (problem, solver), own in pairs.groupby(["problem", "solver"], sort=False)
    ]
    caption = (
        f"Better or worse: in status, or in {'cost' if _are_read_by_cost(problems) else 'value'} by more than "
        f"{numbers.number(tolerance)}. Time is B over A, and is never a regression."
    )
    return table_of("diff", "From A to B", caption, rows, text_columns=2)


def _time_change(pairs: Any) -> str:
    """Return the geometric mean of B's times over A's, if it is clearly more than noise."""
    logs = np.log((pairs["counted_seconds_b"] + TIME_SHIFT) / (pairs["counted_seconds_a"] + TIME_SHIFT))
    found = estimate(logs, "mean", pairs["draw_a"])
    if found.n == 0:
        return numbers.NONE
    if pairs["draw_a"][logs.notna()].nunique() < FEWEST_DRAWS:
        return "too few runs"
    noise = math.log(TIME_NOISE)
    factor = f"{numbers.number(math.exp(found.value))}×"
    # Times that were self-reported, or are those of the same runs, can all change alike. They then have no interval.
    if math.isnan(found.low):
        return factor if abs(found.value) > noise else "within noise"
    if found.low > noise or found.high < -noise:
        low, high = np.exp([found.low, found.high])
        return f"{factor} [{numbers.number(low)}, {numbers.number(high)}]"
    return "within noise"


def _largest_changes(title: str, pairs: Any, problems: dict[str, Description]) -> ReportTable:
    order = pairs["change"].abs().fillna(np.inf).sort_values(ascending=False, kind="stable").index
    listed = pairs.loc[order[:_MOST_LISTED]]
    shows_values = not _are_read_by_cost(problems)
    rows = [_change_row(pair, problems[pair.problem], shows_values=shows_values) for pair in listed.itertuples()]
    sentences = [f"The largest {len(rows)} of {len(pairs):,}." if len(pairs) > len(rows) else ""]
    if shows_values:
        sentences += [f"On {name}, {direction(problems[name])}." for name in listed["problem"].unique()]
    return table_of(title.lower(), title, paragraph(*sentences), rows, text_columns=5 if shows_values else 4)


def _change_row(pair: Any, problem: Description, *, shows_values: bool) -> Row:
    status = pair.status_a if pair.status_a == pair.status_b else f"{pair.status_a} → {pair.status_b}"
    change = numbers.NONE if math.isnan(pair.value_change) else f"{pair.value_change:+.3g}".replace("inf", "∞")
    row: Row = {"instance": pair.instance, "problem": pair.problem, "solver": pair.solver, "status": status}
    if not shows_values:
        return row | {"relative cost": change}
    values = f"{numbers.number(pair.value_a, _VALUE_DIGITS)} → {numbers.number(pair.value_b, _VALUE_DIGITS)}"
    return row | {"value": with_unit(values, problem), "relative": change}


def _unmatched(finished: dict[str, Any], pairs: Any) -> Iterator[str]:
    for folder, runs in finished.items():
        if len(runs) > len(pairs):
            yield f"{counted(len(runs) - len(pairs), 'finished run')} only in {folder}: not compared."


def _changed_inputs(before: StoredStudy, after: StoredStudy, pairs: Any) -> Iterator[str]:
    """Yield a note on each thing beside the solvers that differs between the folders."""
    networks = pairs.loc[pairs["digest_a"] != pairs["digest_b"], "instance"].nunique()
    if networks:
        yield f"In {counted(networks, 'instance')} the network itself differs, so a change may not be the solver's."
    for key in EPISODE_KEYS:
        old = pairs[f"{key}_a"].astype(float)
        new = pairs[f"{key}_b"].astype(float)
        differs = (old != new) & (old.notna() | new.notna())
        if differs.any():
            runs = counted(int(differs.sum()), "run")
            yield f"In {runs} the episode's setting {key} differs, so a change may not be the solver's."
    old_code = before.manifest.get("problem_code", {})
    new_code = after.manifest.get("problem_code", {})
    for name in pairs["problem"].unique():
        if old_code.get(name) != new_code.get(name):
            yield f"The code of the problem {name} differs, so a change may not be the solver's."
