"""Running a study into a results folder, and continuing one that was cut short.

The folder's store first gets the plan. Then come the runs and references that it does not hold yet, and last the
searches. Each record is stored as it arrives, so a study that is ended at any moment loses only what was under way.
"""

import json
import math
import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from wattwait.harness.execution.cluster import ClusterPool
from wattwait.harness.execution.job import StudyJob
from wattwait.harness.execution.pool import LocalPool
from wattwait.harness.execution.task import Finished, Task
from wattwait.harness.judging.request import SHORT_SEARCH
from wattwait.harness.machine import core_versions, cores, library_versions
from wattwait.harness.planning.episode_keys import episode_flags
from wattwait.harness.planning.plan import Plan
from wattwait.harness.planning.proofs import open_cases, proof_tasks, provable_cases, search_subjects
from wattwait.harness.planning.reuse import keep_only_current
from wattwait.harness.progress import Progress, Tally, tell_reuse
from wattwait.harness.storage import store
from wattwait.harness.storage.folder import MANIFEST, claim, jsonable, keep_only_exports, manifest_text
from wattwait.harness.storage.table import StoredStudy, read_results, write_csv
from wattwait.harness.suites.stored import figures_of
from wattwait.harness.user_code.inputs import InputVersions
from wattwait.models.support.atomic import write_text
from wattwait.models.support.errors import InputError, warn
from wattwait.models.support.native import clock
from wattwait.models.support.spec import format_value
from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.driver import stages_of
from wattwait.solvers.external.ipopt_backend import LINEAR_SOLVER

_LEAST_CSV_SECONDS = 30.0
"""While a study runs, results.csv is written again at most this often."""
_CSV_SPACING = 50
"""The wait is also at least this many times as long as the last write took, so a large table costs little time."""

_NETWORK_COLUMN = "network."
"""A column whose name begins with this holds a swept key of the network."""

Pool = LocalPool[Task] | ClusterPool


def run_plan(
    plan: Plan,
    folder: Path,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    fresh: bool = False,
    progress: Progress = lambda tally: None,
    command: Sequence[str] | None = None,
) -> StoredStudy:
    """Run all of the plan that the folder does not hold yet, and return the results.

    `command` is noted in the manifest. It is the one that continues this study, less what it asks to have proven.
    """
    if scheduler is None and jobs > cores():
        warn(
            f"{jobs} jobs share {cores()} cores, so the runtimes will be too long. "
            f"Use at most {cores()} to compare them."
        )
    pool = _pool_for(plan, jobs, scheduler)
    with closing(pool), claim(folder), store.connect(folder, fresh=fresh) as database:
        earlier_machines = [] if fresh else _machines_in(folder)
        manifest = _manifest(plan, earlier_machines, command)
        store.write_plan(database, manifest_text(manifest), instance_rows(plan), plan.runs())
        write_text(folder / MANIFEST, manifest_text(manifest))
        if retry_failed:
            store.forget_unanswered(database)
        # An earlier report would describe runs that this study may no longer hold.
        keep_only_exports(folder)

        study = _RunningStudy(plan, pool, folder, database, manifest, progress)
        try:
            study.run_solvers_and_references()
            # Searches come last, so that a proof starts from the best answer, and none slows down a timed run.
            # A suite's bounds come from a far longer search than the short one.
            if plan.is_benchmark and (plan.request or not plan.suite):
                study.run_searches(retry_failed=retry_failed)
        except BaseException:
            study.stop_early()
            raise
        return study.write_results()


class _RunningStudy:
    """A study during one command. It gives the pool its tasks, and stores what comes back."""

    def __init__(
        self,
        plan: Plan,
        pool: Pool,
        folder: Path,
        database: sqlite3.Connection,
        manifest: dict[str, Any],
        progress: Progress,
    ) -> None:
        self._plan = plan
        self._pool = pool
        self._folder = folder
        self._database = database
        self._manifest = manifest
        self._progress = progress
        self._command_id = secrets.token_hex(8)
        """It marks the rows that this command makes."""
        self._request = plan.request or SHORT_SEARCH
        self._subjects = search_subjects(plan)
        """What each reference's search is about. That stays the same under another time limit, unlike its id."""
        self._input_versions = InputVersions()
        self._stored_power = partial(store.power_of, database)
        self._csv_due = math.inf

    def run_solvers_and_references(self) -> None:
        """Drop the stored rows that are out of date, and then make all that are missing."""
        plan = self._plan
        keep_only_current(plan, self._database, self._pool.run, self._command_id, self._progress)
        stored = plan.stored_references(store.finished_ids(self._database, "refs"))
        store.save(self._database, (("refs", reference_id, record) for reference_id, record in stored))
        finished_runs = store.finished_ids(self._database, "runs")
        finished_references = store.finished_ids(self._database, "refs")
        done = len(finished_runs)
        tell_reuse(done, plan.size, "runs")
        self._progress(Tally(done, plan.size))
        self.write_results()

        for stage in plan.stages(finished_runs | finished_references, self._stored_power):
            for batch in self._pool.run(stage):
                self._keep(batch)
                done += sum(not task.is_reference for task, _ in batch)
                self._progress(Tally(done, plan.size))
        store.carry_searches(self._database, self._subjects)

    def run_searches(self, *, retry_failed: bool) -> None:
        """Search wherever the optimum is not known within the gap that was asked for, or else run the short search."""
        cases = provable_cases(read_results(self._folder).runs)
        waiting = open_cases(cases, self._request, retry_failed=retry_failed)
        if self._plan.request:
            # The user asked for a proof of every case, so those that need no search count as done.
            tally = Tally(len(cases) - len(waiting), len(cases), "proofs")
        else:
            tally = Tally(0, len(waiting), "short searches")
        if not tally.total:
            return

        self._progress(tally)
        for batch in self._pool.run(proof_tasks(self._plan, waiting, self._request, self._stored_power)):
            self._keep(batch)
            tally = tally._replace(done=tally.done + len(batch), gaps=self._pool.gaps)
            self._progress(tally)

    def stop_early(self) -> None:
        """End the pool, keep what its searches had found, and bring results.csv up to date."""
        searches = [(task, record) for task, record in self._pool.close() if task.is_search]
        # An error here would hide the one that stopped the study.
        with suppress(InputError, sqlite3.Error):
            self._store(searches)
        with suppress(InputError):
            self.write_results()

    def write_results(self) -> StoredStudy:
        """Write results.csv from the store, and return the results."""
        began = clock()
        results = read_results(self._folder)
        write_csv(results.table(), self._folder / "results.csv")
        ended = clock()
        self._csv_due = ended + max(_LEAST_CSV_SECONDS, _CSV_SPACING * (ended - began))
        return results

    def _keep(self, batch: list[Finished]) -> None:
        """Store finished tasks, and bring the folder's other files up to date."""
        self._store(batch)
        self._note_new_machines()
        for _, record in batch:
            self._input_versions.add(record.get("inputs", {}))
        if clock() > self._csv_due:
            self.write_results()

    def _store(self, batch: list[Finished]) -> None:
        rows = []
        searches = []
        for task, record in batch:
            if task.is_search:
                searches.append((task.task_id, self._subjects[task.task_id], record))
            else:
                table = "refs" if task.is_reference else "runs"
                rows.append((table, task.task_id, record | {"command_id": self._command_id}))
        store.save(self._database, rows)
        store.save_searches(self._database, self._request, searches)

    def _note_new_machines(self) -> None:
        """Add to the manifest each kind of machine that the pool has used for the first time."""
        new_machines = [machine for machine in self._pool.machines if machine not in self._manifest["machines"]]
        if not new_machines:
            return
        self._manifest["machines"] += new_machines
        text = manifest_text(self._manifest)
        store.write_manifest(self._database, text)
        write_text(self._folder / MANIFEST, text)


def _pool_for(plan: Plan, jobs: int, scheduler: str | None) -> Pool:
    objectives = {problem.name: problem.recipe for problem in plan.problems if problem.recipe}
    if scheduler is None:
        return LocalPool(partial(StudyJob, plan.contenders, objectives), jobs)
    return ClusterPool(plan.contenders, objectives, scheduler)


def _machines_in(folder: Path) -> list[Any]:
    """Return the machines on which earlier commands ran the study in this folder."""
    manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    return list(manifest.get("machines", []))


def _manifest(plan: Plan, machines: list[Any], command: Sequence[str] | None) -> dict[str, Any]:
    """Return all that a report needs to know of the study, beside its rows."""
    own_problems = [problem for problem in plan.problems if problem.recipe]
    versions = _versions(plan)
    return {
        "study": plan.study.describe(),
        "suite": _suite_entry(plan),
        "problems": [problem.description._asdict() for problem in plan.problems],
        "problem_code": {problem.name: problem.identity for problem in own_problems},
        "problem_specs": {problem.name: problem.spec for problem in own_problems},
        "solvers": [contender.describe() for contender in plan.contenders],
        "left_out": [entry._asdict() for entry in plan.left_out],
        "scenarios": plan.scenarios,
        "file_defaults": plan.defaults,
        "keys_in_use": sorted({key for planned in plan.instances for key in planned.keys}),
        "machines": machines,
        "versions": versions,
        "blas_threads": 1,
        "ipopt_linear_solver": LINEAR_SOLVER if "ipopt" in versions else None,
        "command": command,
    }


def _suite_entry(plan: Plan) -> dict[str, Any] | None:
    """Return the study's suite, with the stored figures of each instance. A search may replace those in the store."""
    suite = plan.suite
    if suite is None:
        return None
    figures = figures_of(suite)
    seeds = list(plan.study.seeds)
    return {
        "name": suite.name,
        "version": suite.version,
        "size": suite.size,
        "best_costs": figures.cost[seeds].tolist(),
        "bounds": figures.bound[seeds].tolist(),
    }


def _versions(plan: Plan) -> dict[str, str]:
    """Return the version of each library that we, the study's solvers or the user's files depend on."""
    libraries: set[str] = set()
    for contender in plan.contenders:
        for stage in stages_of(contender.backend or contender.solver):
            if isinstance(stage, BuiltInSolver):
                libraries.update(stage.libraries())
    versions = core_versions() | library_versions(sorted(libraries))

    for recipe in plan.recipes:
        if recipe.script:
            versions |= recipe.script.libraries
    return versions


def instance_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of the store's table `instances`. Each ends with the flags that select that instance alone."""
    for position, planned in enumerate(plan.instances):
        instance = planned.instance
        origin = instance.origin
        arguments = origin.arguments
        if arguments and not plan.suite:
            arguments = arguments + _set_flags({**plan.study.set, **_swept_keys(instance.columns)})
        if arguments and instance.episode:
            arguments = arguments + episode_flags(instance.episode)
        yield (
            position,
            instance.name,
            origin.name,
            origin.scenario,
            origin.seed,
            planned.links,
            planned.digest,
            json.dumps(instance.columns, default=jsonable),
            json.dumps(arguments),
        )


def _swept_keys(columns: dict[str, Any]) -> dict[str, Any]:
    """Return the network's keys among an instance's columns, with their values."""
    return {
        name.removeprefix(_NETWORK_COLUMN): value for name, value in columns.items() if name.startswith(_NETWORK_COLUMN)
    }


def _set_flags(changes: dict[str, Any]) -> list[str]:
    """Return the words `--set KEY=VALUE` for each of these changes to a network."""
    # The way through JSON turns arrays and the like into plain lists and numbers.
    plain_changes = json.loads(json.dumps(changes, default=jsonable))
    words = []
    for key, value in plain_changes.items():
        words += ["--set", f"{key}={format_value(value)}"]
    return words
