"""One job of a study: the processes that take turns on one core, and the way of a task through them.

Our own worker does a reference, a search or a built-in solver's run in one call. A run of a user's solver takes three:

1. Our worker prepares a `Briefing`, which is what the solver is to be given.
2. A process that holds only that solver answers, once for each repeat.
3. Our worker judges the answers.

Any of these calls may reply with a record instead, as when it fails. That is then the task's final record.
In an episode the second step is a turn for each slot, which `relay` carries between the two processes.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from wattwait.harness.execution.own_worker import ObjectiveWorker, OwnWorker
from wattwait.harness.execution.process import TRIES, CallEndedError, Process, WorkerLostError, all_replies
from wattwait.harness.execution.relay import relay_episode
from wattwait.harness.execution.task import Call, Contender, Finished, Objectives, Record, Task, task_of
from wattwait.harness.execution.user_processes import UserProcesses
from wattwait.harness.execution.user_worker import Briefing, UserWorker
from wattwait.harness.proving.reference import OUT_OF_TIME
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.status import Status


class StudyJob:
    """Our own worker and the processes of users' solvers. Each is started when it is first needed."""

    def __init__(self, contenders: Sequence[Contender], objectives: Objectives, cancelled: threading.Event) -> None:
        self._contenders = contenders
        self._objectives = objectives
        self._cancelled = cancelled
        self._objective: Recipe | None = None
        """The user's objective that the present processes hold, if any. They serve no other problem."""
        self._our_process: Process | None = None
        self._user_processes = UserProcesses(cancelled)

    @property
    def gap(self) -> float:
        """The gap of the search under way, or NaN if there is none."""
        return self._our_process.gap if self._our_process else math.nan

    def run(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        """Yield each task with its record, as it finishes."""
        for objective, group in groupby(tasks, key=lambda task: self._objectives.get(task.problem)):
            if objective is not self._objective:
                self.close()
                self._objective = objective
            yield from self._run_group(list(group))

    def close(self) -> None:
        """End all processes. A later task starts new ones."""
        self._user_processes.close()
        if self._our_process:
            self._our_process.close()

    def _run_group(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        """Run tasks that the present processes can serve."""
        # Our worker must answer all the first calls before it gets others, so tasks that need more are put aside.
        broken_references: list[Finished] = []
        briefed: dict[int, list[tuple[Task, Briefing]]] = defaultdict(list)
        for task, reply in self._call_our_worker([self._first_call(task) for task in tasks]):
            if task.contender is not None and isinstance(reply, Briefing):
                briefed[task.contender].append((task, reply))
            elif self._is_broken_reference(task, reply):
                broken_references.append((task, reply))
            else:
                yield task, reply

        for task, failure in broken_references:
            yield task, self._with_bound_without_point(task, failure)
        for contender, runs in briefed.items():
            yield from self._run_users_solver(contender, runs)

    def _first_call(self, task: Task) -> Call:
        """Return the call to our worker with which a task begins."""
        if task.goal:
            return OwnWorker.search, task, task.goal
        if task.contender is None:
            return OwnWorker.reference, task
        contender = self._contenders[task.contender]
        if contender.recipe is None:
            return OwnWorker.run, task, task.answer or contender.solver
        return OwnWorker.brief, task, contender.solver, contender.recipe.profile.takes_start

    def _is_broken_reference(self, task: Task, record: Record) -> bool:
        """Tell whether a reference raised or was killed, on a problem for which a bound may still be proven."""
        return task.is_reference and self._objective is None and "bound" not in record

    def _with_bound_without_point(self, task: Task, failure: Record) -> Record:
        """Return the record of a broken reference, with the bound that needs no solve."""
        [(_, bound)] = self._call_our_worker([(OwnWorker.bound_without_point, task)])
        record: Record = bound | failure
        if failure["status"] == Status.TIME_LIMIT:
            record["message"] = OUT_OF_TIME
        return record

    def _run_users_solver(self, contender: int, runs: list[tuple[Task, Briefing]]) -> Iterator[Finished]:
        """Have a user's solver answer these runs, and have our worker judge its answers."""
        entry = self._contenders[contender]
        runs_agents = entry.conditions is not None
        first_task, _ = runs[0]
        load = (UserWorker.load, entry.recipe, self._objective, first_task.time_limit)
        if first_task.episode:
            for task, briefing in runs:
                yield task, self._play_users_solver(contender, load, task, briefing.seed)
            return
        while runs:
            calls = [_answer_call(task, briefing, runs_agents=runs_agents) for task, briefing in runs]
            # The process answers only the first few. Those are finished before it gets the rest.
            first_answers = self._user_processes.first_replies(contender, 0, load, calls)
            judge_calls = []
            for (task, _), call, first_answer in zip(runs, calls, first_answers, strict=False):
                answers = self._with_repeats(contender, load, call, first_answer)
                if _is_record(answers[-1]):
                    yield task, answers[-1]
                else:
                    judge_calls.append((OwnWorker.judge, task, entry.solver, answers))
            yield from self._call_our_worker(judge_calls)
            runs = runs[len(first_answers) :]

    def _play_users_solver(self, contender: int, load: Call, task: Task, seed: int) -> Record:
        """Return the record of an episode. If a process is ended from outside, the episode is played again."""
        for _ in range(TRIES):
            try:
                return self._play_repeats(contender, load, task, seed)
            except WorkerLostError as loss:
                record = loss.record
            except CallEndedError as ending:
                return ending.record
        return record

    def _play_repeats(self, contender: int, load: Call, task: Task, seed: int) -> Record:
        """Have a user's solver play an episode once for each repeat, and have our worker judge it."""
        assert task.episode is not None
        ours = partial(self._one_call, self._our_ready_process(task.time_limit))
        # The episode holds its seed, from which all its draws follow.
        begin = (UserWorker.begin_episode, task._replace(episode=None), seed, task.episode.is_steady)
        answers = []
        for repeat in range(task.repeats):
            (failure,) = self._user_processes.first_replies(contender, repeat, load, [begin])
            theirs = None if failure else self._user_processes.process_of(contender, repeat)
            answer = failure if theirs is None else relay_episode(task, ours, theirs, self._cancelled)
            if isinstance(answer, dict):
                return answer
            answers.append(answer)
        record: Record = ours(OwnWorker.judge, task, self._contenders[contender].solver, answers)
        return record

    def _one_call(self, process: Process, *call: Any) -> Any:
        """Return the reply of our worker in this very process, which holds the state of an episode."""
        (reply,) = process.replies([(ObjectiveWorker.perform, *call) if self._objective else call])
        return reply

    def _with_repeats(self, contender: int, load: Call, call: Call, first_answer: Any) -> list[Any]:
        """Return the answer of each repeat of a run, up to the first that has only a record of its failure."""
        answers = [first_answer]
        for repeat in range(1, task_of(call).repeats):
            if _is_record(answers[-1]):
                break
            answers += self._user_processes.first_replies(contender, repeat, load, [call])
        return answers

    def _call_our_worker(self, calls: Sequence[Call]) -> Iterator[tuple[Task, Any]]:
        """Yield the task of each call with its reply."""
        if not calls:
            return
        tasks = [task_of(call) for call in calls]
        if self._objective:
            calls = [(ObjectiveWorker.perform, *call) for call in calls]
        ready_process = partial(self._our_ready_process, tasks[0].time_limit)
        yield from zip(tasks, all_replies(ready_process, calls), strict=True)

    def _our_ready_process(self, time_limit: float | None) -> Process:
        """Return the process of our own worker, which is a new one if the last has ended."""
        if self._our_process:
            if self._our_process.is_ready:
                return self._our_process
            self._our_process.close()
        if self._objective:
            self._our_process = Process(ObjectiveWorker, self._cancelled)
            self._our_process.call(ObjectiveWorker.load, self._objective, time_limit)
        else:
            self._our_process = Process(OwnWorker, self._cancelled)
        return self._our_process


def _answer_call(task: Task, briefing: Briefing, *, runs_agents: bool) -> Call:
    """Return the call to a user's solver. Where there is an estimate, it takes the place of the task's network."""
    true_network = None
    if briefing.estimate:
        # Only the simulator of agents gets the true network too, since agents measure it.
        true_network = task.network if runs_agents else None
        task = task._replace(network=briefing.estimate)
    return UserWorker.answer, task, true_network, briefing.seed, briefing.found_start


def _is_record(reply: Any) -> bool:
    return isinstance(reply, dict)
