"""The worker that holds one user's solver, with any objective of theirs, and nothing else.

It judges nothing, since the user's code could have changed any function in its process. Our own worker prepares a
`Briefing` for each run, and judges the `Answer`, which holds only plain numbers and text.
"""

import hashlib
import os
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattwait.harness.episodes.timed_player import Reply, TimedPlayer
from wattwait.harness.execution.limits import LimitsWriter
from wattwait.harness.execution.process import CallEndedError, Process
from wattwait.harness.execution.serving import failure_record, finish_warm_up
from wattwait.harness.execution.task import Record, Task
from wattwait.harness.judging.answers import bounded_text, plain_run
from wattwait.harness.measuring.estimate import decoy_of
from wattwait.harness.measuring.rounds import watched
from wattwait.harness.measuring.timing import timed_run
from wattwait.harness.user_code.inputs import Inputs, InputWatch
from wattwait.harness.user_code.packing import let_children_receive_unpacked_code
from wattwait.harness.user_code.problems import load_into
from wattwait.harness.user_code.recipe import Maker, Profile, Recipe, configured, profile_of
from wattwait.harness.user_code.script import Script, import_script
from wattwait.models.episodes.world import Observation
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.native import clock
from wattwait.solvers.base import Solver
from wattwait.solvers.driver import TimedRun, TimedStart, run_seed
from wattwait.solvers.warm_up import ProblemKind, kind_of, load_products, warm_up

_LONGEST_REASON = 1000
"""A solver's reason for declining a problem is cut to this many characters."""

Variants = list[tuple[dict[str, Any], Maker]]
"""The settings of a user's file. Each is its options, and the function that makes a solver or objective from them."""


class Briefing(NamedTuple):
    """What our own worker has prepared for one run of a user's solver."""

    estimate: bytes | None
    """The pickled network that the solver sees, if it is not the true one."""
    seed: int
    found_start: TimedStart


class Answer(NamedTuple):
    """What one run of a user's solver gave."""

    run: TimedRun
    peak_megabytes: float | None
    inputs: Inputs
    """What its process has read, beyond the files in its identity."""


class Turn(NamedTuple):
    """What a user's solver is shown of one slot of an episode."""

    observation: Observation


class UserWorker:
    """The worker itself. It gets either one call to `inspect`, or one to `load` and then many to `answer`.

    An episode takes the place of an answer: a call to `begin_episode`, one to `act` for each slot, and `end_episode`.
    """

    def __init__(self, limits_file: LimitsWriter) -> None:
        self._limits_file = limits_file
        self._for_ever = ExitStack()
        """The contexts that the user's code needs. They stay open as long as the process lives."""
        self._watch: InputWatch | None = None
        self._failure_to_load: Record | None = None
        self._solvers_folder: Path | None = None
        """Where the solver was once it had prepared itself. Each of its runs begins there."""
        self._warmed_up: set[tuple[ProblemKind, int]] = set()
        """Each entry is a kind of problem, with a number of links."""
        self._in_episode = ExitStack()
        """The limits that hold while an episode lasts."""

    def inspect(self, script: Script, variants: Variants) -> tuple[Script, list[Profile]] | str:
        """Import a user's file. Return it with a profile for each variant, or return the message of an InputError."""
        with self._limits_file.preparing():
            try:
                imported = import_script(script)
                profiles = [profile_of(configured(imported, options, make)) for options, make in variants]
            except InputError as error:
                return str(error)
        return script, profiles

    def load(self, recipe: Recipe, objective: Recipe | None, time_limit: float | None) -> None:
        """Make the solver, and let it prepare itself. If that fails, the failure becomes the record of every run."""
        try:
            self._watch = watch_users_code(self._for_ever, recipe, objective)
            with self._limits_file.preparing(time_limit):
                self._own_problem, self._solver = load_into(self._for_ever, objective, recipe)
                self._solver.prepare()
            self._solvers_folder = Path.cwd()
        except BaseException as error:
            self._failure_to_load = failure_record(error)

    def answer(self, task: Task, true_network: bytes | None, seed: int, found_start: TimedStart) -> bytes | Record:
        """Run the solver once. Return a pickled `Answer`, or the record of a run that has none.

        `true_network` is for the simulator of agents, and is given only if the task's network is an estimate.
        """
        answer: bytes | Record = self._attempt(self._answer, task, true_network, seed, found_start)
        return answer

    def begin_episode(self, task: Task, seed: int, is_steady: bool) -> Record | None:
        """Get ready for an episode's first slot. Return the record of a run that cannot start, or else None."""
        failure: Record | None = self._attempt(self._begin_episode, task, seed, is_steady)
        return failure

    def act(self, turn: Turn) -> Reply | Record:
        """Return the solver's reply in the next slot, or the record of its failure."""
        reply: Reply | Record = self._attempt(self._player.reply, turn.observation, self._keep_time)
        return reply

    def end_episode(self) -> bytes:
        """Return the pickled `Answer` of an episode that is over. It has the times, and no powers."""
        self._in_episode.close()
        run = plain_run(self._solver, self._player.run(), self._p_max)
        return pickle.dumps(Answer(run, self._limits_file.peak_megabytes, self._inputs()))

    def _attempt(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """Return what a step of the solver's work returns, or the record of its failure."""
        try:
            reply = self._failure_to_load or step(*arguments)
        except BaseException as error:
            reply = failure_record(error)
        if not isinstance(reply, dict):
            return reply
        self._in_episode.close()
        # A change to a file that the solver has read may mend the failure.
        return reply | {"inputs": self._inputs()}

    def _begin_episode(self, task: Task, seed: int, is_steady: bool) -> Record | None:
        self._in_episode.close()
        problem = Problem(self._own_problem or task.problem, pickle.loads(task.network), seed)
        self._return_to_solvers_folder()
        reason = self._why_unsupported(task, problem)
        if reason is not None:
            return _unsupported(reason)

        _seed_global_generators(seed)
        with self._limits_file.preparing(task.time_limit):
            # Each slot's start and its test of feasibility are worked out in this process.
            warm_up(self._solver, kind_of(problem))
            self._player = TimedPlayer(self._solver, problem, task.time_limit, is_steady=is_steady)
        finish_warm_up()
        self._p_max = problem.network.p_max
        self._limits_file.peak_megabytes = None
        limits = self._limits_file.timed_in_turns(task.time_limit, task.memory_limit)
        self._keep_time = self._in_episode.enter_context(limits)
        return None

    def _answer(self, task: Task, true_network: bytes | None, seed: int, found_start: TimedStart) -> bytes | Record:
        problem = Problem(self._own_problem or task.problem, pickle.loads(task.network), seed)
        time_matters = bool(task.gains)
        if time_matters:
            self._warm_up(task, problem, found_start)
        self._return_to_solvers_folder()

        began = clock()
        reason = self._why_unsupported(task, problem)
        if reason is not None:
            return _unsupported(reason)
        # To say so, the solver has seen the network and could have worked on it. So that time counts.
        found_start = found_start._replace(seconds=found_start.seconds + clock() - began)

        self._limits_file.peak_megabytes = None
        run = self._timed_run(task, problem, found_start, pickle.loads(true_network) if true_network else None)
        # Reading the answer can run the user's code too, so it needs a limit.
        with self._limits_file.preparing():
            run = plain_run(self._solver, run, problem.network.p_max)
        run = replace(run, start=found_start.start)
        return pickle.dumps(Answer(run, self._limits_file.peak_megabytes, self._inputs()))

    def _warm_up(self, task: Task, problem: Problem, found_start: TimedStart) -> None:
        """Run a decoy once for each kind and size of problem, since a solver may compile for each, as JAX does."""
        kind_and_size = (kind_of(problem), problem.network.links)
        if kind_and_size in self._warmed_up:
            return
        self._return_to_solvers_folder()
        with self._limits_file.preparing():
            load_products(problem.network)
        # A solver may know only the study's own networks, so a failure on the decoy says nothing of the run.
        with suppress(Exception, SystemExit):
            network = decoy_of(problem.network, problem.seed)
            decoy = replace(problem, network=network, seed=run_seed(network))
            if self._why_unsupported(task, decoy) is not None:
                return
            self._timed_run(task, decoy, found_start, true_network=None)
        finish_warm_up()
        self._warmed_up.add(kind_and_size)

    def _why_unsupported(self, task: Task, problem: Problem) -> object:
        with self._limits_file.preparing(task.time_limit):
            return self._solver.unsupported(problem)

    def _timed_run(
        self, task: Task, problem: Problem, found_start: TimedStart, true_network: Network | None
    ) -> TimedRun:
        """Run the solver once, within the task's limits. Other repeats have processes of their own."""
        solver = watched(self._solver, true_network)
        timing = partial(self._timing, task, problem.seed, found_start.seconds)
        return timed_run(solver, problem, task.time_limit, repeats=1, timing=timing, found=found_start)

    @contextmanager
    def _timing(self, task: Task, seed: int, spent: float, _solver: Solver) -> Iterator[None]:
        _seed_global_generators(seed)
        with self._limits_file.timed(task.time_limit, task.memory_limit, spent):
            yield

    def _inputs(self) -> Inputs:
        """Return all that the user's code has read so far."""
        # The solver may have ended in a folder that it has deleted.
        self._return_to_solvers_folder()
        return self._watch.inputs() if self._watch else {}

    def _return_to_solvers_folder(self) -> None:
        if self._solvers_folder:
            os.chdir(self._solvers_folder)


def _unsupported(reason: object) -> Record:
    return {"status": Status.UNSUPPORTED, "message": bounded_text(reason, _LONGEST_REASON)}


def watch_users_code(for_ever: ExitStack, *recipes: Recipe | None) -> InputWatch:
    """Make this process one for the user's code, and return the watch on what it reads beyond the recipes."""
    named_files: list[Path] = []
    known_digests: list[str] = []
    for recipe in recipes:
        if recipe is None:
            continue
        named_files += recipe.named_files()
        known_digests += recipe.profile.data.values()
        if recipe.script:
            known_digests += [hashlib.sha256(code).hexdigest() for code in recipe.script.sources.values()]
        else:
            let_children_receive_unpacked_code()
    return for_ever.enter_context(InputWatch(named_files, known_digests, has_own_temporary_folder=True))


def inspect_apart(script: Script, variants: Variants) -> tuple[Script, list[Profile]]:
    """Import a user's file in a process of its own. Return it with all its helpers, and a profile for each variant."""
    reply: tuple[Script, list[Profile]] | str | Record
    try:
        with closing(Process(UserWorker)) as process:
            reply = process.call(UserWorker.inspect, script, variants)
    except CallEndedError as ending:
        reply = ending.record
    if isinstance(reply, dict):
        raise InputError(f"{script.entry} failed on import. {reply['message']}")
    if isinstance(reply, str):
        raise InputError(reply)
    return reply


def _seed_global_generators(seed: int) -> None:
    """Make a solver that ignores `problem.seed` give the same answer in any order of runs."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    torch = sys.modules.get("torch")
    if torch:
        torch.manual_seed(seed)
