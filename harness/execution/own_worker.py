"""The worker that holds only our own code: it runs the built-in solvers, proves the bounds and judges every answer.

A problem of the user's own has such a worker to itself, which also holds that objective.
"""

import math
import pickle
import statistics
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import lru_cache
from typing import Any

import numpy as np

from wattwait.harness.episodes.bound import prove_episode
from wattwait.harness.episodes.referee import Referee
from wattwait.harness.episodes.timed_player import Reply, TimeKeeper
from wattwait.harness.execution.limits import LimitsWriter
from wattwait.harness.execution.serving import failure_record, finish_warm_up
from wattwait.harness.execution.task import Record, Task
from wattwait.harness.execution.user_worker import Answer, Briefing, Turn, watch_users_code
from wattwait.harness.measuring.measure import (
    Measurement,
    Proving,
    RunLimits,
    assess_episode,
    assess_run,
    measure,
    prepare_run,
)
from wattwait.harness.measuring.playing import prepare_episode
from wattwait.harness.measuring.record import run_record
from wattwait.harness.measuring.supervisor import NoAnswerError, Supervisor
from wattwait.harness.measuring.timing import with_median_times
from wattwait.harness.proving.following import SearchMonitor
from wattwait.harness.proving.reference import (
    bound_record,
    local_solve,
    reference_budget,
    reference_record,
    with_every_bound,
)
from wattwait.harness.proving.search import Goal, declined, search_for, search_record
from wattwait.harness.user_code.inputs import InputWatch
from wattwait.harness.user_code.packing import dumps
from wattwait.harness.user_code.problems import load_into
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.episodes.episode import solvers_seed
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.solvers.base import Solver, traits_of
from wattwait.solvers.bounds.registry import strongest_proof
from wattwait.solvers.driver import TimedStart, find_start, run_seed, with_time_limit
from wattwait.solvers.global_search.solver import Global
from wattwait.solvers.registry import local_solver
from wattwait.solvers.warm_up import ProblemKind, get_ready, kind_of


class OwnWorker:
    """Each public method answers one call from a `StudyJob`."""

    def __init__(self, limits_file: LimitsWriter) -> None:
        self._limits_file = limits_file
        self._ready_for: set[tuple[str, ProblemKind]] = set()
        self._own_problem: str | None = None
        """The name of the user's objective, in an `ObjectiveWorker`."""
        self._playing: tuple[Task, Referee] | None = None
        """The episode that a user's solver is playing from its own process."""

    def run(self, task: Task, solver: Solver) -> Record:
        """Measure a built-in solver."""
        problem = self._problem(task)
        supervisor = self._supervisor(task)
        reads_answers = traits_of(solver).reads_answers
        # A file's answers were computed elsewhere, so neither the estimate nor the memory is theirs.
        limits = _limits(task)._replace(csi_error=0.0) if reads_answers else _limits(task)
        self._limits_file.peak_megabytes = None
        measurement = measure(problem, solver, limits, supervisor)
        peak = None if reads_answers else self._limits_file.peak_megabytes
        return self._record(task, problem, measurement, peak)

    def brief(self, task: Task, stand_in: Solver, takes_start: bool) -> Briefing | Record:
        """Return what a user's solver is to be given, or the record of a run that cannot start.

        The `stand_in` has that solver's traits and the name of its start, but none of its code.
        """
        problem = self._problem(task)
        try:
            if task.episode:
                prepare_episode(problem, stand_in, task.episode, self._supervisor(task))
                return Briefing(estimate=None, seed=problem.seed, found_start=TimedStart())
            seen = prepare_run(problem, stand_in, _limits(task), self._supervisor(task))
        except NoAnswerError as ending:
            return {"status": ending.status, "message": ending.message}
        found = self._timed_start(task, stand_in, seen) if takes_start else TimedStart()
        estimate = dumps(seen.network) if task.csi_error else None
        return Briefing(estimate, seen.seed, found)

    def begin_episode(self, task: Task) -> Turn:
        """Make the world in which a user's solver is to play, and return its first turn."""
        assert task.episode is not None
        referee = Referee(self._problem(task), task.episode)
        self._playing = (task, referee)
        return Turn(referee.world.observe())

    def play_slot(self, reply: Reply) -> Turn | None:
        """Play that solver's reply. Return its next turn, or None if the episode is over."""
        assert self._playing is not None
        task, referee = self._playing
        with self._supervisor(task).judging():
            referee.play(reply)
        return None if referee.is_over else Turn(referee.world.observe())

    def judge(self, task: Task, stand_in: Solver, repeats: list[bytes]) -> Record:
        """Judge the pickled answers of a user's solver. Of the repeats, only one gives the powers."""
        answers: list[Answer] = [pickle.loads(pickled) for pickled in repeats]
        run = with_median_times([answer.run for answer in answers])
        peaks = [answer.peak_megabytes for answer in answers if answer.peak_megabytes is not None]
        problem = self._problem(task)
        if task.episode:
            assert self._playing is not None
            _, referee = self._playing
            measurement = assess_episode(referee, run, _limits(task))
        else:
            measurement = assess_run(problem, stand_in, run, _limits(task), self._supervisor(task))
        return self._record(task, problem, measurement, max(peaks, default=None)) | {"inputs": answers[0].inputs}

    def reference(self, task: Task) -> Record:
        """Find the point and the bound that all runs on this problem are measured against."""
        problem = self._problem(task)
        if task.episode:
            return prove_episode(problem, task.episode).record()
        # This also tests feasibility, which every run needs too, and which is no part of the budget.
        if problem.allowed.feasible:
            self._supervisor(task).warm_up(local_solver(problem), problem)
        with self._limits_file.untimed(reference_budget(task.time_limit)):
            found = local_solve(problem, task.time_limit)
        # The other bounds limit their own work, but may have to be compiled first.
        with self._limits_file.preparing(task.time_limit):
            return reference_record(problem, with_every_bound(problem, found, task.time_limit))

    def bound_without_point(self, task: Task) -> Record:
        """Return what can still be proven after the reference broke or was killed."""
        # The bound on one answer is no bound on a policy.
        return {} if task.episode else bound_record(strongest_proof(self._problem(task)))

    def search(self, task: Task, goal: Goal) -> Record:
        """Narrow the gap between a problem's best point and its bound."""
        problem = self._problem(task)
        if task.episode:
            # Each slot gets its bound even after the time is up, so a long episode has no time at which it is killed.
            with self._limits_file.searching(math.inf) as follower:
                return prove_episode(problem, task.episode, goal.request, follower).record()
        ending = declined(goal.request, problem)
        if ending:
            return search_record(ending)
        self._supervisor(task).warm_up(Global(), problem)
        with self._limits_file.searching(goal.request.seconds) as follower:
            return search_record(search_for(goal, problem, follower))

    def _problem(self, task: Task) -> Problem:
        network, seed = _network_and_seed(task.network)
        if task.seed is not None:
            seed = task.seed
        if task.episode:
            seed = solvers_seed(seed, task.episode)
        start = np.frombuffer(task.start) if task.start else None
        return Problem(self._own_problem or task.problem, network, seed, start=start)

    def _supervisor(self, task: Task) -> "InWorker":
        return InWorker(self._limits_file, task, self._ready_for, has_users_objective=self._own_problem is not None)

    def _timed_start(self, task: Task, stand_in: Solver, problem: Problem) -> TimedStart:
        """Find the start of a user's solver, once for each repeat, and return it with the median times."""
        repeats = []
        for _ in range(task.repeats):
            with self._limits_file.timed(task.time_limit, task.memory_limit):
                repeats.append(find_start(stand_in, with_time_limit(problem, task.time_limit)))
        seconds = statistics.median(found.seconds for found in repeats)
        seconds_cpu = statistics.median(found.seconds_cpu for found in repeats)
        return TimedStart(repeats[0].start, seconds, seconds_cpu)

    def _record(self, task: Task, problem: Problem, measurement: Measurement, peak_megabytes: float | None) -> Record:
        """Return a run's row. It is marked if its peak passed the memory limit between two checks from outside."""
        with self._supervisor(task).judging():
            record = run_record(problem, measurement, saw_true_network=not task.csi_error)
        record["peak_memory_mb"] = peak_megabytes
        limit = task.memory_limit
        if limit and peak_megabytes and peak_megabytes > limit and record["status"] == Status.SOLVED:
            record["status"] = Status.MEMORY_LIMIT
            record["message"] = f"It used {peak_megabytes:.0f} MB, past the limit of {limit:g}."
        return record


class ObjectiveWorker(OwnWorker):
    """The worker for one problem of the user's own. It is loaded first, and then called only through `perform`."""

    def load(self, objective: Recipe, time_limit: float | None) -> None:
        """Make the objective. If that fails, the failure becomes the record of every task."""
        self._for_ever = ExitStack()
        self._watch: InputWatch | None = None
        self._failure_to_load: Record | None = None
        try:
            self._watch = watch_users_code(self._for_ever, objective)
            with self._limits_file.preparing(time_limit):
                self._own_problem, _ = load_into(self._for_ever, objective, None)
        except BaseException as error:
            self._failure_to_load = failure_record(error)

    def perform(self, method: Any, *arguments: Any) -> Any:
        """Call a method of `OwnWorker`, and add to its record what the objective has read.

        A failure gets that too, since a change to one of those files may mend it.
        """
        try:
            reply = self._failure_to_load or method(self, *arguments)
        except BaseException as error:
            reply = failure_record(error)
        if not isinstance(reply, dict) or self._watch is None:
            return reply
        return reply | {"inputs": reply.get("inputs", {}) | self._watch.inputs()}


class InWorker(Supervisor):
    """A worker, during one task. It writes down the limits of each step, and is killed if it passes them."""

    keeps_rounds = True

    def __init__(
        self,
        limits_file: LimitsWriter,
        task: Task,
        ready_for: set[tuple[str, ProblemKind]],
        *,
        has_users_objective: bool,
    ) -> None:
        """`ready_for` lasts as long as the worker. It holds each solver's text, with a kind of problem."""
        super().__init__(SearchMonitor(sees_gap=False))
        self._limits_file = limits_file
        self._task = task
        self._ready_for = ready_for
        self._has_users_objective = has_users_objective

    def calling_solver(self) -> AbstractContextManager[object]:
        # An error may pass, since the worker makes a record of any call that raises.
        return nullcontext()

    def warm_up(self, solver: Solver, problem: Problem, *, plays: bool = False) -> None:
        key = (repr(solver), kind_of(problem))
        if key in self._ready_for:
            return
        with self._limits_file.preparing(self._task.time_limit):
            get_ready(solver, problem, plays=plays)
        finish_warm_up()
        self._ready_for.add(key)

    def timing(self, solver: Solver) -> AbstractContextManager[object]:
        return self._limits_file.timed(self._task.time_limit, self._task.memory_limit)

    def timing_turns(self) -> AbstractContextManager[TimeKeeper]:
        return self._limits_file.timed_in_turns(self._task.time_limit, self._task.memory_limit)

    def judging(self) -> AbstractContextManager[object]:
        if self._has_users_objective:
            return self._limits_file.evaluating(self._task.time_limit)
        return nullcontext()


def _limits(task: Task) -> RunLimits:
    return RunLimits(task.time_limit, task.repeats, task.csi_error, Proving.NOTHING, episode=task.episode)


@lru_cache(maxsize=1)
def _network_and_seed(pickled: bytes) -> tuple[Network, int]:
    """Unpickle a network. The last one is kept, since the tasks of one network come together."""
    network = pickle.loads(pickled)
    return network, run_seed(network)
