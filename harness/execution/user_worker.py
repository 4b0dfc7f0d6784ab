"""The worker that holds one user's solver, with any objective of theirs, and nothing else. It only returns powers."""

import hashlib
import os
import pickle
import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.execution.process import CallEndedError, Process
from wattwait.harness.execution.serving import failure_record, settle_down
from wattwait.harness.execution.task import Record, Task
from wattwait.harness.execution.watch import Slot
from wattwait.harness.judging.answers import bounded_text, plain_run
from wattwait.harness.measuring.estimate import decoy_of
from wattwait.harness.measuring.rounds import watched
from wattwait.harness.measuring.timing import timed_run
from wattwait.harness.user_code.inputs import Inputs, InputWatch
from wattwait.harness.user_code.packing import let_children_receive_unpacked_code
from wattwait.harness.user_code.problems import load_into
from wattwait.harness.user_code.recipe import Maker, Profile, Recipe, configured, profile_of
from wattwait.harness.user_code.script import Script, import_script
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.native import clock
from wattwait.solvers.base import Solver
from wattwait.solvers.driver import TimedRun, TimedStart, run_seed
from wattwait.solvers.warm_up import kind_of, load_products

Variants = list[tuple[dict[str, Any], Maker]]


class Briefing(NamedTuple):
    estimate: bytes | None
    """The network that the solver sees, if it is not the true one."""
    seed: int
    found_start: TimedStart


class Answer(NamedTuple):
    run: TimedRun
    peak_megabytes: float | None
    inputs: Inputs
    """What its process has read, beyond the files in its identity."""


class UserWorker:
    def __init__(self, slot: Slot) -> None:
        self._slot, self._for_ever = slot, ExitStack()
        self._warm: set[Any] = set()
        self._unloadable: Record | None = None
        self._watch: InputWatch | None = None
        self._home: Path | None = None

    def inspect(self, script: Script, variants: Variants) -> tuple[Script, list[Profile]] | str:
        with self._slot.preparing():
            try:
                imported = import_script(script)
                return script, [profile_of(configured(imported, *variant)) for variant in variants]
            except InputError as error:
                return str(error)

    def load(self, recipe: Recipe, objective: Recipe | None, time_limit: float | None) -> None:
        try:
            self._watch = settle_in(self._for_ever, recipe, objective)
            with self._slot.preparing(time_limit):
                self._own_problem, self._solver = load_into(self._for_ever, objective, recipe)
                self._solver.prepare()
            self._home = Path.cwd()
        except BaseException as error:
            self._unloadable = failure_record(error)

    def answer(self, task: Task, truth: bytes | None, seed: int, found_start: TimedStart) -> bytes | Record:
        """A pickled `Answer`, or the record of a run that has none.

        `truth` is for the simulator of agents: the true network, if the task's is an estimate.
        """
        try:
            answer = self._unloadable or self._answer(task, truth, seed, found_start)
        except BaseException as error:
            answer = failure_record(error)
        return answer | {"inputs": self._inputs()} if isinstance(answer, dict) else answer

    def _answer(self, task: Task, truth: bytes | None, seed: int, found_start: TimedStart) -> bytes | Record:
        problem = Problem(self._own_problem or task.problem, pickle.loads(task.network), seed)
        if task.gains:
            self._warm_up(task, problem, found_start)
        self._go_home()
        began = clock()
        if (reason := self._why_unsupported(task, problem)) is not None:
            return {"status": Status.UNSUPPORTED, "message": bounded_text(reason, 1000)}
        # The solver has now seen the network, so the time that it took counts.
        found_start = found_start._replace(seconds=found_start.seconds + clock() - began)
        solver = watched(self._solver, pickle.loads(truth) if truth else None)
        self._slot.peak_megabytes = None
        done = timed_run(
            solver, problem, task.time_limit, 1, partial(self._timed, task, seed, found_start.seconds), found_start
        )
        # Reading the answer can run the user's code too.
        with self._slot.preparing():
            done = replace(plain_run(self._solver, done, problem.network.p_max), start=found_start.start)
        return pickle.dumps(Answer(done, self._slot.peak_megabytes, self._inputs()))

    def _inputs(self) -> Inputs:
        self._go_home()  # the solver may have ended in a folder that it has deleted
        return self._watch.inputs() if self._watch else {}

    def _go_home(self) -> None:
        if self._home:
            os.chdir(self._home)

    def _warm_up(self, task: Task, problem: Problem, found_start: TimedStart) -> None:
        """Run a decoy once for each kind and size of problem, since a solver may compile for each, as JAX does."""
        kind = kind_of(problem), problem.network.links
        if kind in self._warm:
            return
        self._go_home()
        with self._slot.preparing():
            load_products(problem.network)
        # A solver may know only the study's own networks, so a failure on the decoy says nothing of the run.
        with suppress(Exception, SystemExit):
            network = decoy_of(problem.network, problem.seed)
            decoy = replace(problem, network=network, seed=run_seed(network))
            if self._why_unsupported(task, decoy) is not None:
                return
            limits = partial(self._timed, task, decoy.seed, found_start.seconds)
            timed_run(watched(self._solver, None), decoy, task.time_limit, 1, limits, found_start)
        settle_down()
        self._warm.add(kind)

    def _why_unsupported(self, task: Task, problem: Problem) -> object:
        with self._slot.preparing(task.time_limit):
            return self._solver.unsupported(problem)

    @contextmanager
    def _timed(self, task: Task, seed: int, spent: float, _solver: Solver) -> Iterator[None]:
        # So that a solver that ignores `problem.seed` still gives the same answer in any order of runs.
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            torch.manual_seed(seed)
        with self._slot.timed(task.time_limit, task.memory_limit, spent):
            yield


def settle_in(for_ever: ExitStack, *recipes: Recipe | None) -> InputWatch:
    """Make this process one for the user's code, and return the watch on what it reads beyond the recipes."""
    known: list[str] = []
    named: list[Path] = []
    for recipe in filter(None, recipes):
        named += recipe.named_files()
        known += recipe.profile.data.values()
        if recipe.script:
            known += (hashlib.sha256(code).hexdigest() for code in recipe.script.sources.values())
        else:
            let_children_receive_unpacked_code()
    return for_ever.enter_context(InputWatch(named, known, has_own_temporary_folder=True))


def inspect_apart(script: Script, variants: Variants) -> tuple[Script, list[Profile]]:
    """Import a user's file in a process of its own. Returns it with all its helpers, and a profile for each variant."""
    try:
        with closing(Process(UserWorker)) as process:
            found: tuple[Script, list[Profile]] | str | Record = process.call(UserWorker.inspect, script, variants)
    except CallEndedError as ending:
        found = ending.record
    if isinstance(found, dict):
        raise InputError(f"{script.entry} failed on import. {found['message']}")
    if isinstance(found, str):
        raise InputError(found)
    return found
