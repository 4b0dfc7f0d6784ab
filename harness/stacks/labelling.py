"""A whole labelling: what is left to do, who does it, and its file."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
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
"""Finished rows are saved this often, so a killed process loses little more."""


def solve_all(
    networks: Any, problem: Any, solver: Any, limits: dict[str, Any], jobs: int, out: Path | None, progress: Progress
) -> Labels:
    """`limits` holds time_limit, prove and prove_seconds."""
    time_limit, request = checked_limits(**limits)
    jobs = validated(Workers, jobs=jobs).jobs
    assignment = Assignment(problem, solver, time_limit, request)
    return _label(Given(networks), assignment, jobs, out, progress)


def check_all_powers(
    networks: Any, powers: Any, problem: Any, limits: dict[str, Any], jobs: int, progress: Progress
) -> Labels:
    _, request = checked_limits(**limits)
    jobs = validated(Workers, jobs=jobs).jobs
    (given := Given(networks)).take_powers(powers)
    assignment = Assignment(problem, request=request, checks=True, rounding=coarse_rounding(powers))
    return _label(given, assignment, jobs, None, progress)


def _label(given: Given, assignment: Assignment, jobs: int, out: Path | None, progress: Progress) -> Labels:
    """With `out`, it continues an earlier labelling of the same work."""
    work = ""
    if out:
        check_destination(out)
        out = out.absolute()  # a user's objective may change the working folder at any call
        work, recipes = _work(given, assignment)
        has_users_code = bool(recipes) or given.has_own_success()
        named_files = tuple(path for recipe in recipes for path in recipe.named_files())
        assignment = assignment._replace(notes_inputs=has_users_code, named_files=named_files)
    with ExitStack() as lasting:
        labeller = lasting.enter_context(labeller_for(assignment, given.sample))
        journal = None
        if out:
            journal = lasting.enter_context(journal_for(out, work, given.sample.links))
        labelling = _Labelling(given, assignment, labeller, jobs, journal)
        if journal:
            labelling.enter_earlier(reusable_batches(journal, labelling.relabel if assignment.notes_inputs else None))
        labels = labelling.finish(progress)
        counts = {status: example for status, _, example in status_counts(labels)}
        is_unsupported = counts.keys() - {Status.INFEASIBLE} == {Status.UNSUPPORTED}
        if out and not is_unsupported:
            write_labels(out, labels)
    if is_unsupported:
        raise InputError(f"The solver can solve none of these networks. {counts[Status.UNSUPPORTED]}")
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
        self._versions = InputVersions()
        self._relabelled: dict[int, Any] = {}

    def enter_earlier(self, batches: Iterable[FinishedRows]) -> None:
        for batch in batches:
            enter(self._labels, batch)
        finished = int((self._labels.status != Status.PENDING.value).sum())
        tell_reuse(finished - len(self._relabelled), len(self._given.instance), "rows")

    def relabel(self, index: Indices) -> list[Any]:
        """Return new rows at these places. They are kept, since a second run on their networks could be too quick."""

        def keep(batch: FinishedRows) -> None:
            self._keep(batch)
            self._relabelled.update(zip(batch.rows["index"].tolist(), batch.rows, strict=True))

        self._label(np.setdiff1d(index, list(self._relabelled)), keep)
        return [self._relabelled[place] for place in index.tolist()]

    def finish(self, progress: Progress) -> Labels:
        left = np.flatnonzero(self._labels.status == Status.PENDING.value)
        total = len(self._given.instance)
        done = total - len(left)

        def keep(batch: FinishedRows) -> None:
            nonlocal done
            self._keep(batch)
            done += len(batch.rows)
            progress(Tally(done, total, "networks"))

        progress(Tally(done, total, "networks"))
        self._label(left, keep)
        return self._labels

    def _label(self, index: Indices, keep: Callable[[FinishedRows], None]) -> None:
        """Label these rows, and give them to `keep` as they finish."""

        def save(labelled: list[tuple[int, Label]]) -> None:
            for _, with_same_inputs in groupby(labelled, key=lambda row_and_label: row_and_label[1].inputs):
                keep(finished_rows(list(with_same_inputs), self._given.sample.links))

        networks = self._given.unlabelled(index)
        if self._jobs == 1:
            self._label_here(networks, save)
            return
        with closing(label_in_workers(self._assignment, self._given.sample, networks, self._jobs)) as batches:
            for labelled in batches:
                save(labelled)

    def _label_here(self, networks: Iterable[Unlabelled], save: Callable[[list[tuple[int, Label]]], None]) -> None:
        """Label the networks in this process. Save the labels about twice a second, and also at an interruption."""
        unsaved: list[tuple[int, Label]] = []
        due = clock() + _SAVE_SECONDS
        try:
            for row, network, power in networks:
                unsaved.append((row, self._labeller.label(network, power)))
                if clock() >= due:
                    labelled = unsaved
                    unsaved = []
                    save(labelled)
                    due = clock() + _SAVE_SECONDS
        finally:
            save(unsaved)

    def _keep(self, batch: FinishedRows) -> None:
        if self._journal:
            self._journal.add(batch)
        self._versions.add(batch.inputs)
        enter(self._labels, batch)


def check_destination(out: Path) -> None:
    with blaming(out):
        by_extension(out, WRITERS)
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file, such as labels.npz.")
    check_replaceable(out)


def _work(given: Given, assignment: Assignment) -> tuple[str, list[Recipe]]:
    """Return the identity of a labelling, and the recipes of any problem and solver of the user's own."""
    problem = posed_problems([assignment.problem], Path())[0]
    recipes = [problem.recipe]
    solver = None
    if assignment.solver is not None:
        contender = next(contenders_from(assignment.solver, Path()))
        solver = contender.identity, type(contender.solver).__name__
        recipes.append(contender.recipe)
    limits = assignment.time_limit, assignment.request
    work = identity(code_identity(), given.digest(), problem.identity, solver, *limits)
    return work, [recipe for recipe in recipes if recipe]
