"""Running a study into a results folder, and continuing one that was cut short."""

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
from wattwait.harness.execution.task import Finished
from wattwait.harness.judging.request import SHORT_SEARCH, ProofRequest
from wattwait.harness.machine import core_versions, cores, library_versions
from wattwait.harness.planning.plan import Plan
from wattwait.harness.planning.proofs import open_cases, proof_tasks, provable_cases, search_subjects
from wattwait.harness.planning.reuse import keep_only_current
from wattwait.harness.progress import Progress, Tally, tell_reuse
from wattwait.harness.storage import store
from wattwait.harness.storage.folder import MANIFEST, claim, jsonable, keep_only_exports, manifest_text
from wattwait.harness.storage.table import StoredStudy, read_results, write_csv
from wattwait.harness.user_code.inputs import InputVersions
from wattwait.models.support.atomic import write_text
from wattwait.models.support.errors import InputError, warn
from wattwait.models.support.native import clock
from wattwait.models.support.spec import format_value
from wattwait.solvers.base import traits_of
from wattwait.solvers.driver import stages_of
from wattwait.solvers.external.ipopt_backend import LINEAR_SOLVER

_CSV_SECONDS = 30.0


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
    """`command` is the one that continues this study, less what it asks to have proven."""
    if scheduler is None and jobs > cores():
        warn(
            f"{jobs} jobs share {cores()} cores, so the runtimes will be too long. "
            f"Use at most {cores()} to compare them."
        )
    code = plan.contenders, {each.name: each.recipe for each in plan.problems if each.recipe}
    pool = LocalPool(partial(StudyJob, *code), jobs) if scheduler is None else ClusterPool(*code, scheduler)
    with closing(pool), claim(folder), store.connect(folder, fresh=fresh) as database:
        manifest = _manifest(plan, _earlier_machines(folder, fresh)) | {"command": command}
        store.write_plan(database, manifest_text(manifest), _instance_rows(plan), plan.runs())
        write_text(folder / MANIFEST, manifest_text(manifest))
        if retry_failed:
            store.forget_unanswered(database)
        # An earlier report would describe runs that this study may no longer hold.
        keep_only_exports(folder)
        command_id = secrets.token_hex(8)
        request = plan.request or SHORT_SEARCH
        subjects = search_subjects(plan)
        versions = InputVersions()
        stored_power = partial(store.power_of, database)
        next_csv = math.inf

        def keep(batch: list[Finished]) -> None:
            nonlocal next_csv
            _save(database, batch, command_id, request, subjects)
            _note_machines(database, folder, manifest, pool.machines)
            for _, record in batch:
                versions.add(record.get("inputs", {}))
            if clock() > next_csv:
                next_csv = _publish(folder)[1]

        def search() -> None:
            cases = provable_cases(read_results(folder).runs)
            waiting = open_cases(cases, request, retry_failed=retry_failed)
            what = "proofs" if plan.request else "short searches"
            total = len(cases) if plan.request else len(waiting)
            if not total:
                return
            done = total - len(waiting)
            progress(Tally(done, total, what))
            for batch in pool.run(proof_tasks(plan, waiting, request, stored_power)):
                keep(batch)
                done += len(batch)
                progress(Tally(done, total, what, pool.gaps))

        try:
            keep_only_current(plan, database, pool.run, command_id, progress)
            finished = store.finished_ids(database, "runs")
            done = len(finished)
            finished |= store.finished_ids(database, "refs")
            tell_reuse(done, plan.size, "runs")
            progress(Tally(done, plan.size))
            next_csv = _publish(folder)[1]
            for batch in (batch for tasks in plan.stages(finished, stored_power) for batch in pool.run(tasks)):
                keep(batch)
                done += sum(task.contender is not None for task, _ in batch)
                progress(Tally(done, plan.size))
            store.carry_searches(database, subjects)
            # Searches come last, so that a proof starts from the best answer, and none slows down a timed run.
            if plan.is_benchmark:
                search()
        except BaseException:
            cut_short = [(task, record) for task, record in pool.close() if task.is_search]
            with suppress(InputError, sqlite3.Error):
                _save(database, cut_short, command_id, request, subjects)
            with suppress(InputError):
                _publish(folder)
            raise
        return _publish(folder)[0]


def _save(
    database: sqlite3.Connection,
    batch: list[Finished],
    command_id: str,
    request: ProofRequest,
    subjects: dict[str, str],
) -> None:
    rows = [(task, record | {"command_id": command_id}) for task, record in batch if not task.goal]
    store.save(database, (("refs" if task.contender is None else "runs", task.task_id, row) for task, row in rows))
    searches = ((task.task_id, subjects[task.task_id], record) for task, record in batch if task.goal)
    store.save_searches(database, request, searches)


def _publish(folder: Path) -> tuple[StoredStudy, float]:
    """Write results.csv. Returns the results, and when it is next worth the time."""
    began = clock()
    results = read_results(folder)
    write_csv(results.table(), folder / "results.csv")
    return results, clock() + max(_CSV_SECONDS, 50 * (clock() - began))


def _note_machines(database: sqlite3.Connection, folder: Path, manifest: dict[str, Any], machines: list[Any]) -> None:
    if new := [machine for machine in machines if machine not in manifest["machines"]]:
        manifest["machines"] += new
        store.write_manifest(database, manifest_text(manifest))
        write_text(folder / MANIFEST, manifest_text(manifest))


def _earlier_machines(folder: Path, fresh: bool) -> list[Any]:
    return [] if fresh else list(json.loads((folder / MANIFEST).read_text(encoding="utf-8")).get("machines", []))


def _manifest(plan: Plan, machines: list[Any]) -> dict[str, Any]:
    stages = [stage for contender in plan.contenders for stage in stages_of(contender.backend or contender.solver)]
    libraries = {name for stage in stages for name in traits_of(stage).libraries}
    versions = core_versions() | library_versions(sorted(libraries))
    for recipe in [each.recipe for each in plan.contenders] + [each.recipe for each in plan.problems]:
        versions |= recipe.script.libraries if recipe and recipe.script else {}
    return {
        "study": plan.study.describe(),
        "problems": [each.description._asdict() for each in plan.problems],
        "problem_code": {each.name: each.identity for each in plan.problems if each.recipe},
        "problem_specs": {each.name: each.spec for each in plan.problems if each.recipe},
        "solvers": [contender.describe() for contender in plan.contenders],
        "scenarios": plan.scenarios,
        "file_defaults": plan.defaults,
        "keys_in_use": sorted({key for planned in plan.instances for key in planned.keys}),
        "machines": machines,
        "versions": versions,
        "blas_threads": 1,
        "ipopt_linear_solver": LINEAR_SOLVER if "ipopt" in versions else None,
    }


def _instance_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    for position, planned in enumerate(plan.instances):
        instance, origin = planned.instance, planned.instance.origin
        swept = {key.removeprefix("network."): v for key, v in instance.columns.items() if key.startswith("network.")}
        arguments = origin.arguments and origin.arguments + _flags({**plan.study.set, **swept})
        columns = json.dumps(instance.columns, default=jsonable)
        names = instance.name, origin.name, origin.scenario, origin.seed
        yield position, *names, planned.links, planned.digest, columns, json.dumps(arguments)


def _flags(changes: dict[str, Any]) -> list[str]:
    plain = json.loads(json.dumps(changes, default=jsonable)) if changes else {}
    return [word for key, value in plain.items() for word in ("--set", f"{key}={format_value(value)}")]
