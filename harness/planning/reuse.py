"""Which stored runs of a user's code are still current, so that a study may reuse them.

A run's id covers the code itself, but not all that it reads. So there are two more tests. A row is stale if a file or
a variable that it read has changed. And a few rows are run again as spot checks: if one comes out differently, all
rows of the same code are stale.
"""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.execution.task import Finished, Task
from wattwait.harness.planning.plan import Plan, Run
from wattwait.harness.progress import Progress, Tally
from wattwait.harness.storage import store
from wattwait.harness.user_code.inputs import current_digest
from wattwait.harness.user_code.spot_checks import WHY_ANSWERS_DIFFER, StoredAnswer, chosen_for_checks
from wattwait.models.support.errors import warn

Runner = Callable[[Iterable[Task]], Iterator[list[Finished]]]
"""It runs tasks, and yields them in batches as they finish."""


class _UsersRow(NamedTuple):
    """A stored run or reference that a user's code had a part in."""

    key: store.RowKey
    run: Run
    owners: tuple[str, ...]
    """Each piece of the user's code that it depends on, by what a message calls it."""
    origin: store.RowOrigin


def keep_only_current(plan: Plan, database: sqlite3.Connection, run: Runner, command_id: str, show: Progress) -> None:
    """Forget the stored runs that may be stale. The others then count as this command's."""
    changed_input = store.forget_stale(database, cache(current_digest))
    if changed_input:
        warn(f"{changed_input} has changed or gone, so the runs that read it are repeated.")
    if not plan.has_users_code:
        return

    rows = _users_rows(plan, database)
    suspects = _owners_that_differ(plan, database, _rows_to_repeat(plan, rows), run, show)
    store.forget(database, [row.key for row in rows if suspects.intersection(row.owners)])
    store.set_command(database, [row.key for row in rows], command_id)
    if suspects:
        names = ", ".join(sorted(suspects))
        warn(f"Stored runs of {names} came out differently now, so all are repeated. {WHY_ANSWERS_DIFFER}")


def _users_rows(plan: Plan, database: sqlite3.Connection) -> list[_UsersRow]:
    """Return the plan's runs and references that are stored, and that depend on the user's code."""
    stored_runs = store.origins(database, "runs")
    stored_references = store.origins(database, "refs")
    own_problems = {problem.name for problem in plan.problems if problem.recipe}
    rows = []
    for run in plan.runs():
        # A reference depends on the problem and the network, and a run also on its solver.
        owners = []
        if run.problem in own_problems:
            owners.append(f"the problem {run.problem}")
        if plan.instances[run.instance].has_own_success:
            owners.append("your success function")
        if owners and run.carries_reference and run.reference_id in stored_references:
            key = store.RowKey("refs", run.reference_id)
            rows.append(_UsersRow(key, run, tuple(owners), stored_references[run.reference_id]))

        contender = plan.contenders[run.contender]
        if contender.is_users:
            owners.append(f"the solver {contender.label}")
        if owners and run.run_id in stored_runs:
            key = store.RowKey("runs", run.run_id)
            rows.append(_UsersRow(key, run, tuple(owners), stored_runs[run.run_id]))
    return rows


def _rows_to_repeat(plan: Plan, rows: list[_UsersRow]) -> list[_UsersRow]:
    """Choose a few rows of each solver and problem for spot checks.

    Each command's rows are checked apart, since the code's inputs may have changed between any two commands.
    """
    groups = defaultdict(list)
    for row in rows:
        if row.origin.was_searched:
            continue  # the search has replaced the cost that repeating the reference would find
        kind = (row.origin.command_id, row.key.table, row.run.contender, row.run.problem, row.owners)
        groups[kind].append(row)

    chosen = []
    for group in groups.values():
        statuses = [row.origin.status for row in group]
        sizes = [plan.instances[row.run.instance].links for row in group]
        chosen += [group[index] for index in chosen_for_checks(statuses, sizes)]
    return chosen


def _owners_that_differ(
    plan: Plan, database: sqlite3.Connection, rows: list[_UsersRow], run: Runner, show: Progress
) -> set[str]:
    """Repeat these rows, and return the owners of those that come out differently."""
    waiting = {row.key.row_id: row for row in rows}
    suspects: set[str] = set()
    # Tasks are made only as they are needed, so a row is skipped if one of its owners is a suspect by then.
    tasks = (_repeating_task(plan, database, row) for row in rows if suspects.isdisjoint(row.owners))
    for batch in run(tasks):
        for task, record in batch:
            row = waiting.pop(task.task_id)
            stored_answer = _answer_in(store.record_of(database, row.key))
            if not _answer_in(record).agrees_with(stored_answer):
                suspects.update(row.owners)
        show(Tally(len(rows) - len(waiting), len(rows), "checks of stored runs"))
    return suspects


def _repeating_task(plan: Plan, database: sqlite3.Connection, row: _UsersRow) -> Task:
    """Return the task that finds a row's answer again. Its time is of no use, so nothing is spent on a fair one."""
    network = plan.instances[row.run.instance].pickled()
    if row.key.table == "refs":
        return plan.reference_task(row.run, network)
    task = plan.run_task(row.run, network, partial(store.power_of, database))
    if task.episode:
        # A process that has played an episode knows its draws, so it must not be taken for one that has not.
        return task._replace(repeats=1)
    return task._replace(repeats=1, gains=None)


def _answer_in(record: Mapping[str, Any]) -> StoredAnswer:
    """Return what a spot check compares of a record. That of a reference has a cost, but no powers."""
    power = record.get("power")
    cost = record.get("cost")
    if power is None and cost is None:
        return StoredAnswer(record["status"], None)
    powers = np.frombuffer(power or b"")
    numbers = np.append(powers, math.nan if cost is None else cost)
    return StoredAnswer(record["status"], numbers)
