"""A whole labelling, from the given networks to the labels and their file.

With a file to write, finished rows go into a journal as they come. The same command then continues where an earlier
one stopped.
"""

from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.files.formats.registry import by_extension
from wattwait.harness.machine import identity
from wattwait.harness.measuring.identity import code_identity
from wattwait.harness.planning.contenders import contenders_from
from wattwait.harness.planning.problems import posed_problems
from wattwait.harness.planning.study import Workers, checked_limits, validated
from wattwait.harness.progress import Progress, Tally, tell_reuse
from wattwait.harness.stacks.given import Given, Unlabelled
from wattwait.harness.stacks.journal import Journal, journal_for
from wattwait.harness.stacks.labeller import Assignment, Labeller, labeller_for
from wattwait.harness.stacks.labels import (
    WRITERS,
    FinishedRows,
    Label,
    Labels,
    enter,
    finished_rows,
    status_counts,
    write_labels,
)
from wattwait.harness.stacks.reuse import reusable_batches
from wattwait.harness.stacks.workers import label_in_workers
from wattwait.harness.storage.answers import check_replaceable
from wattwait.harness.user_code.inputs import InputVersions
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.status import Status
from wattwait.models.support.arrays import Indices, coarse_rounding
from wattwait.models.support.errors import InputError, blaming
from wattwait.models.support.native import clock

_SAVE_SECONDS = 0.5
"""Rows that are labelled in this process are saved this often, so a killed process loses little more."""

OnSaved = Callable[[FinishedRows], None]
"""It is told of each batch of rows, once that is saved."""


def solve_all(
    networks: Any, problem: Any, solver: Any, limits: dict[str, Any], jobs: int, out: Path | None, progress: Progress
) -> Labels:
    """Solve every network, and write the labels to `out` if it is given.

    `limits` holds time_limit, prove and prove_seconds.
    """
    time_limit, request = checked_limits(**limits)
    jobs = validated(Workers, jobs=jobs).jobs
    given = Given(networks)
    assignment = Assignment(problem, solver, time_limit, request)
    if out:
        labels = _label_into_file(given, assignment, jobs, out, progress)
    else:
        labels = _label_in_memory(given, assignment, jobs, progress)
    reason = _why_all_unsupported(labels)
    if reason is not None:
        raise InputError(f"The solver can solve none of these networks. {reason}")
    return labels


def check_all_powers(
    networks: Any, powers: Any, problem: Any, limits: dict[str, Any], jobs: int, progress: Progress
) -> Labels:
    """Judge the given powers of every network. `limits` holds prove and prove_seconds."""
    _, request = checked_limits(**limits)
    jobs = validated(Workers, jobs=jobs).jobs
    given = Given(networks)
    given.take_powers(powers)
    assignment = Assignment(problem, request=request, checks=True, rounding=coarse_rounding(powers))
    return _label_in_memory(given, assignment, jobs, progress)


def _label_in_memory(given: Given, assignment: Assignment, jobs: int, progress: Progress) -> Labels:
    with labeller_for(assignment, given.sample) as labeller:
        return _Labelling(given, assignment, labeller, jobs, journal=None).finish(progress)


def _label_into_file(given: Given, assignment: Assignment, jobs: int, out: Path, progress: Progress) -> Labels:
    """Label what no earlier command of the same work has finished, and write the file."""
    _check_destination(out)
    # A user's objective may change the working folder at any call.
    out = out.absolute()
    work, recipes = _work_and_recipes(given, assignment)
    has_users_code = bool(recipes) or given.has_own_success()
    named_files = tuple(path for recipe in recipes for path in recipe.named_files())
    assignment = assignment._replace(notes_inputs=has_users_code, named_files=named_files)

    with labeller_for(assignment, given.sample) as labeller, journal_for(out, work, given.sample.links) as journal:
        labelling = _Labelling(given, assignment, labeller, jobs, journal)
        relabel = labelling.relabel if has_users_code else None
        labelling.enter_earlier(reusable_batches(journal, relabel))
        labels = labelling.finish(progress)
        # Labels that hold no answer get no file. The caller refuses them, once their journal is deleted.
        if _why_all_unsupported(labels) is None:
            write_labels(out, labels)
    return labels


class _Labelling:
    """The labels of one command, as they fill up."""

    def __init__(
        self, given: Given, assignment: Assignment, labeller: Labeller, jobs: int, journal: Journal | None
    ) -> None:
        self._given = given
        self._assignment = assignment
        self._labeller = labeller
        self._jobs = jobs
        self._journal = journal
        self._labels = Labels(given.instance, given.sample.links)
        self._input_versions = InputVersions()
        self._relabelled: dict[int, Any] = {}
        """The packed rows that were labelled again to check an earlier command's, by their place."""

    def enter_earlier(self, batches: Iterable[FinishedRows]) -> None:
        """Take over rows that earlier commands finished, and say how many."""
        for batch in batches:
            enter(self._labels, batch)
        total = len(self._given.instance)
        reused = total - len(self._pending_rows()) - len(self._relabelled)
        tell_reuse(reused, total, "rows")

    def relabel(self, rows: Indices) -> list[Any]:
        """Label these rows again, and return them packed.

        The new labels are kept, since a solver that met their networks a second time could be too quick.
        """

        def note(batch: FinishedRows) -> None:
            self._relabelled.update(zip(batch.rows["index"].tolist(), batch.rows, strict=True))

        not_yet_relabelled = np.setdiff1d(rows, list(self._relabelled))
        self._label(not_yet_relabelled, note)
        return [self._relabelled[row] for row in rows.tolist()]

    def finish(self, progress: Progress) -> Labels:
        """Label all rows that are still pending, and return the labels."""
        pending = self._pending_rows()
        total = len(self._given.instance)
        done = total - len(pending)

        def count(batch: FinishedRows) -> None:
            nonlocal done
            done += len(batch.rows)
            progress(Tally(done, total, "networks"))

        progress(Tally(done, total, "networks"))
        self._label(pending, count)
        return self._labels

    def _pending_rows(self) -> Indices:
        return np.flatnonzero(self._labels.status == Status.PENDING.value)

    def _label(self, rows: Indices, on_saved: OnSaved) -> None:
        """Label these rows, and save them as they finish."""
        networks = self._given.unlabelled(rows)
        if self._jobs == 1:
            self._label_here(networks, on_saved)
            return
        with closing(label_in_workers(self._assignment, self._given.sample, networks, self._jobs)) as batches:
            for labelled in batches:
                self._save(labelled, on_saved)

    def _label_here(self, networks: Iterable[Unlabelled], on_saved: OnSaved) -> None:
        """Label the networks in this process. Save the labels about twice a second, and also at an interruption."""
        unsaved: list[tuple[int, Label]] = []
        due = clock() + _SAVE_SECONDS
        try:
            for row, network, power in networks:
                unsaved.append((row, self._labeller.label(network, power)))
                if clock() >= due:
                    # The list is emptied first, so that a save that fails is not tried again below.
                    labelled = unsaved
                    unsaved = []
                    self._save(labelled, on_saved)
                    due = clock() + _SAVE_SECONDS
        finally:
            self._save(unsaved, on_saved)

    def _save(self, labelled: list[tuple[int, Label]], on_saved: OnSaved) -> None:
        """Put labels, each with its row, into the journal and the arrays. A batch holds those of the same inputs."""
        for _, with_same_inputs in groupby(labelled, key=lambda row_and_label: row_and_label[1].inputs):
            batch = finished_rows(list(with_same_inputs), self._given.sample.links)
            if self._journal:
                self._journal.add(batch)
            self._input_versions.add(batch.inputs)
            enter(self._labels, batch)
            on_saved(batch)


def _why_all_unsupported(labels: Labels) -> str | None:
    """Return the solver's first reason, if it declined every feasible network and there was one. Else return None."""
    examples = {status: example for status, _, example in status_counts(labels) if status != Status.INFEASIBLE}
    if list(examples) == [Status.UNSUPPORTED]:
        return examples[Status.UNSUPPORTED]
    return None


def _check_destination(out: Path) -> None:
    """Raise InputError, before any work is done, if labels cannot be written there."""
    with blaming(out):
        by_extension(out, WRITERS)
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file, such as labels.npz.")
    check_replaceable(out)


def _work_and_recipes(given: Given, assignment: Assignment) -> tuple[str, list[Recipe]]:
    """Return a hash that changes whenever the labels could, and the recipes of a user's own problem and solver."""
    problem = posed_problems([assignment.problem], Path())[0]
    recipes = [problem.recipe]
    solver_identity = None
    if assignment.solver is not None:
        contender = next(contenders_from(assignment.solver, Path()))
        solver_identity = (contender.identity, type(contender.solver).__name__)
        recipes.append(contender.recipe)
    work = identity(
        code_identity(), given.digest(), problem.identity, solver_identity, assignment.time_limit, assignment.request
    )
    return work, [recipe for recipe in recipes if recipe]
