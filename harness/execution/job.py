"""One job: the processes that take turns on one core, and the way of a task through them."""

import math
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from wattwait.harness.execution.own_worker import ObjectiveWorker, OwnWorker
from wattwait.harness.execution.process import Process, all_replies
from wattwait.harness.execution.serving import Call
from wattwait.harness.execution.task import Contender, Finished, Objectives, Task
from wattwait.harness.execution.user_processes import UserProcesses
from wattwait.harness.execution.user_worker import Briefing, UserWorker
from wattwait.harness.proving.reference import OUT_OF_TIME
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.status import Status


class StudyJob:
    """A reply that is a dict is a task's final record, at whatever step it comes."""

    def __init__(self, contenders: Sequence[Contender], objectives: Objectives, cancelled: threading.Event) -> None:
        self._contenders, self._objectives, self._cancelled = contenders, objectives, cancelled
        self._own_problem: str | None = None
        """The user's problem that the processes are for. They serve no other."""
        self._ours: Process | None = None
        self._theirs = UserProcesses(cancelled)

    @property
    def gap(self) -> float:
        """That of the search under way; NaN if there is none."""
        return self._ours.gap if self._ours else math.nan

    def run(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        for own_problem, group in groupby(
            tasks, lambda task: task.problem if task.problem in self._objectives else None
        ):
            if own_problem != self._own_problem:
                self.close()
                self._own_problem = own_problem
            yield from self._run(list(group))

    def close(self) -> None:
        self._theirs.close()
        if self._ours:
            self._ours.close()

    def _run(self, tasks: Sequence[Task]) -> Iterator[Finished]:
        briefed = defaultdict(list)
        broken = []
        for task, reply in zip(tasks, self._own_replies(list(map(self._first_call, tasks))), strict=True):
            if task.contender is None and not (task.goal or self._own_problem or "bound" in reply):
                broken.append(
                    (task, reply | ({"message": OUT_OF_TIME} if reply["status"] == Status.TIME_LIMIT else {}))
                )
            elif task.contender is None or isinstance(reply, dict):
                yield task, reply
            else:
                briefed[task.contender].append((task, reply))
        for task, reply in broken:
            (bound,) = self._own_replies([(OwnWorker.bound_without_point, task)])
            yield task, bound | reply
        for contender, group in briefed.items():
            yield from self._run_users(contender, group)

    def _first_call(self, task: Task) -> Call:
        if task.goal:
            return OwnWorker.search, task, task.goal
        if task.contender is None:
            return OwnWorker.reference, task
        contender = self._contenders[task.contender]
        if contender.recipe is None:
            return OwnWorker.run, task, task.answer or contender.solver
        return OwnWorker.brief, task, contender.solver, contender.recipe.profile.takes_start

    def _run_users(self, contender: int, group: list[tuple[Task, Briefing]]) -> Iterator[Finished]:
        entry = self._contenders[contender]
        load = UserWorker.load, entry.recipe, self._objective, group[0][0].time_limit
        calls = [_answering(task, briefing, entry.conditions is not None) for task, briefing in group]
        done = 0
        while done < len(calls):
            judged = []
            for first in self._theirs.first_replies(contender, 0, load, calls[done:]):
                task = group[done][0]
                answers = self._with_repeats(contender, load, calls[done], first)
                done += 1
                if isinstance(answers[-1], dict):
                    yield task, answers[-1]
                else:
                    judged.append((OwnWorker.judge, task, entry.solver, answers))
            yield from zip((call[1] for call in judged), self._own_replies(judged), strict=True)

    def _with_repeats(self, contender: int, load: Call, call: Call, first: Any) -> list[Any]:
        """Return the answer of each repeat of a run, up to the first that has only a record of its failure."""
        answers = [first]
        while len(answers) < call[1].repeats and not isinstance(answers[-1], dict):
            answers += self._theirs.first_replies(contender, len(answers), load, [call])
        return answers

    @property
    def _objective(self) -> Recipe | None:
        return None if self._own_problem is None else self._objectives[self._own_problem]

    def _own_replies(self, calls: Sequence[Call]) -> Iterator[Any]:
        process = partial(self._own, calls[0][1].time_limit if calls else None)
        return all_replies(process, [(ObjectiveWorker.perform, *call) for call in calls] if self._objective else calls)

    def _own(self, time_limit: float | None) -> Process:
        if self._ours is None or not self._ours.is_ready:
            if self._ours:
                self._ours.close()
            self._ours = Process(ObjectiveWorker if self._objective else OwnWorker, self._cancelled)
            if self._objective:
                self._ours.call(ObjectiveWorker.load, self._objective, time_limit)
        return self._ours


def _answering(task: Task, briefing: Briefing, runs_agents: bool) -> Call:
    """Where there is an estimate, only the simulator of agents gets the true network too."""
    estimate, seed, found_start = briefing
    truth = task.network if estimate and runs_agents else None
    return UserWorker.answer, task._replace(network=estimate or task.network), truth, seed, found_start
