"""The worker that holds only our own code: it runs the built-in solvers, proves the bounds and judges every answer.

A problem of the user's own has such a worker to itself, which also holds that objective.
"""

import pickle
import statistics
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from wattwait.harness.compiling import compiling_ahead
from wattwait.harness.execution.serving import failure_record
from wattwait.harness.execution.task import Record, Task
from wattwait.harness.execution.user_worker import Answer, Briefing, settle_in
from wattwait.harness.execution.warm_up import kind_of, settle_down
from wattwait.harness.execution.watch import Slot
from wattwait.harness.judging.estimate import estimate_of
from wattwait.harness.judging.proofs.search import Goal, declined, search_for, search_record
from wattwait.harness.judging.record import (
    obstacle,
    run_record,
    run_seed,
    timed_run,
    with_median_times,
    with_time_limit,
)
from wattwait.harness.judging.reference import (
    find_reference,
    loose_record,
    reference_budget,
    reference_record,
    reference_solver,
)
from wattwait.harness.judging.watching import watched, with_rounds_of_game
from wattwait.harness.user_code.packing import dumps
from wattwait.harness.user_code.problems import load_into
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.solvers.base import Solver
from wattwait.solvers.distributed.agent_solver import AgentSolver
from wattwait.solvers.driver import Opening, chain, opening, rehearse
from wattwait.solvers.global_search.solver import Global

_ESTIMATE_INFEASIBLE = "The estimated network is infeasible, though the true one is not."


class OwnWorker:
    def __init__(self, slot: Slot) -> None:
        self._slot = slot
        self._warm: set[Any] = set()
        self._expected: list[Solver] = []

    def expect(self, solvers: list[Solver]) -> None:
        """Their kernels are compiled together with the first that is missing."""
        self._expected = solvers

    def reference(self, task: Task) -> Record:
        problem = self._true_problem(task)
        self._warm_up(task, reference_solver(problem), problem)
        # Every run needs this too, and it is not part of the budget.
        _ = problem.allowed.feasible
        with self._slot.untimed(reference_budget(task.time_limit)):
            return reference_record(problem, find_reference(problem, task.time_limit))

    def loose_bound(self, task: Task) -> Record:
        return loose_record(self._true_problem(task))

    def search(self, task: Task, goal: Goal) -> Record:
        problem = self._true_problem(task)
        if ending := declined(goal.request, problem):
            return search_record(ending)
        self._warm_up(task, Global(), problem)
        problem = replace(problem, start=np.frombuffer(task.start) if task.start else None)
        with self._slot.searching(goal.request.seconds) as follower:
            return search_record(search_for(goal, problem, follower))

    def run(self, task: Task, solver: Solver) -> Record:
        """A built-in solver."""
        if isinstance(given := self._given(task, solver, isinstance(solver, AgentSolver)), dict):
            return given
        self._slot.peak_megabytes = None
        limits = partial(self._slot.timed, task.time_limit, task.memory_limit)
        truth = self._true_problem(task)
        running = watched(solver, truth.network if task.csi_error else None)
        done = with_rounds_of_game(
            solver, given, truth, timed_run(running, given, task.time_limit, task.repeats, limits)
        )
        return self._record(task, solver, Answer(done, None if task.answer else self._slot.peak_megabytes, {}))

    def brief(self, task: Task, stand_in: Solver, takes_start: bool, runs_agents: bool) -> Briefing | Record:
        """What a user's solver is given, or the record of a run that cannot start."""
        if isinstance(given := self._given(task, stand_in, runs_agents), dict):
            return given
        openings = []
        for _ in range(task.repeats * takes_start):
            with self._slot.timed(task.time_limit, task.memory_limit):
                openings.append(opening(stand_in, with_time_limit(given, task.time_limit)))
        opened = Opening()
        if openings:
            _, seconds, seconds_cpu = zip(*openings, strict=True)
            opened = Opening(openings[0].start, statistics.median(seconds), statistics.median(seconds_cpu))
        return Briefing(dumps(given.network) if task.csi_error else None, given.seed, opened)

    def judge(self, task: Task, stand_in: Solver, repeats: list[bytes]) -> Record:
        answers: list[Answer] = [pickle.loads(each) for each in repeats]
        run = with_median_times([answer.run for answer in answers])
        peaks = [answer.peak_megabytes for answer in answers if answer.peak_megabytes is not None]
        # Of the repeats, only the first gives the powers.
        return self._record(task, stand_in, Answer(run, max(peaks, default=None), answers[0].inputs))

    def _given(self, task: Task, solver: Solver, runs_agents: bool) -> Problem | Record:
        problem = self._true_problem(task)
        if stopped := obstacle(solver, problem):
            return {"status": stopped[0], "message": stopped[1]}
        if task.answer:
            return problem
        if task.csi_error:
            problem = replace(problem, network=estimate_of(problem.network, task.csi_error, problem.seed))
            if not runs_agents and obstacle(solver, problem):
                return {"status": Status.UNSUPPORTED, "message": _ESTIMATE_INFEASIBLE}
        self._warm_up(task, solver, problem)
        return replace(problem, start=np.frombuffer(task.start)) if task.start else problem

    def _warm_up(self, task: Task, solver: Solver, problem: Problem) -> None:
        if (kind := (task.contender, type(solver), kind_of(problem))) not in self._warm:
            with self._slot.preparing(task.time_limit), compiling_ahead(problem, solver, *self._expected):
                for stage in chain(solver):
                    stage.prepare()
                rehearse(solver, problem)
            settle_down()
            self._warm.add(kind)

    def _record(self, task: Task, solver: Solver, answer: Answer) -> Record:
        record = run_record(solver, self._true_problem(task), answer.run, saw_true_network=not task.csi_error)
        peak = answer.peak_megabytes
        if peak and task.memory_limit and peak > task.memory_limit and record["status"] == Status.SOLVED:
            message = f"It used {peak:.0f} MB, past the limit of {task.memory_limit:g}."
            record |= {"status": Status.MEMORY_LIMIT, "message": message}
        return record | {"peak_memory_mb": peak, "inputs": answer.inputs}

    def _true_problem(self, task: Task) -> Problem:
        return Problem(task.problem, *_network(task.network))


class ObjectiveWorker(OwnWorker):
    """For one problem of the user's own."""

    def load(self, objective: Recipe, time_limit: float | None) -> None:
        self._for_ever = ExitStack()
        self._watch = settle_in(self._for_ever, objective)
        self._unloadable: Record | None = None
        try:
            with self._slot.preparing(time_limit):
                self._name, _ = load_into(self._for_ever, objective, None)
        except BaseException as error:
            self._unloadable = failure_record(error)

    def perform(self, method: Any, *arguments: Any) -> Any:
        """A method of `OwnWorker`. Even a failure may be mended by a change to a file that the objective read."""
        try:
            reply = self._unloadable or method(self, *arguments)
        except BaseException as error:
            reply = failure_record(error)
        return reply | {"inputs": reply.get("inputs", {}) | self._watch.inputs()} if isinstance(reply, dict) else reply

    def _record(self, task: Task, solver: Solver, answer: Answer) -> Record:
        with self._slot.evaluating(task.time_limit):
            return super()._record(task, solver, answer)

    def _true_problem(self, task: Task) -> Problem:
        return Problem(self._name or task.problem, *_network(task.network))


@lru_cache(maxsize=1)
def _network(pickled: bytes) -> tuple[Network, int]:
    network = pickle.loads(pickled)
    return network, run_seed(network)
