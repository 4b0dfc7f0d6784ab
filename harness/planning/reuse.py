"""Which stored runs of a user's code are still current, so that a study may reuse them."""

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


class _StoredRow(NamedTuple):
    """A stored run or reference that a user's code had a part in."""

    table: str
    row_id: str
    run: Run
    owners: tuple[str, ...]
    """Each piece of the user's code that it depends on, by what a message calls it."""


def keep_only_current(plan: Plan, database: sqlite3.Connection, run: Runner, command_id: str, show: Progress) -> None:
    """Forget the stored runs that may be stale. The others then count as this command's."""
    if changed := store.forget_stale(database, cache(current_digest)):
        warn(f"{changed} has changed or gone, so the runs that read it are repeated.")
    if not plan.has_users_code:
        return
    stored = {table: store.origins(database, table) for table in ("runs", "refs")}
    rows = [row for row in _rows_of_users(plan) if row.row_id in stored[row.table]]
    suspects = _differing_owners(plan, database, _chosen(plan, rows, stored), run, show)
    store.forget(database, [(row.table, row.row_id) for row in rows if not suspects.isdisjoint(row.owners)])
    store.set_command(database, [(row.table, row.row_id) for row in rows], command_id)
    if suspects:
        names = ", ".join(sorted(suspects))
        warn(f"Stored runs of {names} came out differently now, so all are repeated. {WHY_ANSWERS_DIFFER}")


def _rows_of_users(plan: Plan) -> Iterator[_StoredRow]:
    own_problems = {problem.name for problem in plan.problems if problem.recipe}
    for run in plan.runs():
        owners: tuple[str, ...] = ()
        if run.problem in own_problems:
            owners += (f"the problem {run.problem}",)
        if plan.instances[run.instance].has_own_success:
            owners += ("your success function",)
        if owners and run.contender == 0:
            yield _StoredRow("refs", run.reference_id, run, owners)
        contender = plan.contenders[run.contender]
        if contender.recipe:
            owners += (f"the solver {contender.label}",)
        if owners:
            yield _StoredRow("runs", run.run_id, run, owners)


def _chosen(
    plan: Plan, rows: list[_StoredRow], stored: Mapping[str, Mapping[str, store.RowOrigin]]
) -> list[_StoredRow]:
    """Each command's rows are checked apart, since the code's inputs may have changed between any two commands."""
    groups = defaultdict(list)
    for row in rows:
        origin = stored[row.table][row.row_id]
        # A search has replaced the cost that repeating a reference would find.
        if not origin.was_searched:
            groups[origin.command_id, row.table, row.run.contender, row.run.problem, row.owners].append(row)
    chosen = []
    for group in groups.values():
        statuses = [stored[row.table][row.row_id].status for row in group]
        sizes = [plan.instances[row.run.instance].links for row in group]
        chosen += [group[index] for index in chosen_for_checks(statuses, sizes)]
    return chosen


def _differing_owners(
    plan: Plan, db: sqlite3.Connection, rows: list[_StoredRow], run: Runner, show: Progress
) -> set[str]:
    """Repeat these rows, and return the owners of those that come out differently."""

    def task_of(row: _StoredRow) -> Task:
        pickled = plan.pickled(plan.instances[row.run.instance])
        if row.table == "refs":
            return plan.reference_task(row.run, pickled)
        return plan.run_task(row.run, pickled, partial(store.power_of, db))._replace(repeats=1, gains=None)

    waiting = {row.row_id: row for row in rows}
    suspects: set[str] = set()
    for batch in run(task_of(row) for row in rows if suspects.isdisjoint(row.owners)):
        for task, record in batch:
            row = waiting.pop(task.task_id)
            if not _answer_in(record).agrees_with(_answer_in(store.record_of(db, row.table, row.row_id))):
                suspects.update(row.owners)
        show(Tally(len(rows) - len(waiting), len(rows), "checks of stored runs"))
    return suspects


def _answer_in(record: Mapping[str, Any]) -> StoredAnswer:
    """A reference has a cost, but no powers."""
    power, cost = record.get("power"), record.get("cost")
    if power is None and cost is None:
        return StoredAnswer(record["status"], None)
    return StoredAnswer(record["status"], np.append(np.frombuffer(power or b""), math.nan if cost is None else cost))
