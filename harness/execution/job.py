"""One job: the processes that take turns on one core, and the way of a task through them."""

import threading
from collections.abc import Sequence

from wattwait.harness.contenders import Contender
from wattwait.harness.execution.own_worker import OwnWorker
from wattwait.harness.execution.process import CallEndedError, Process, WorkerLostError
from wattwait.harness.execution.task import USER_SOLVERS_AT_ONCE, Record, Task
from wattwait.harness.execution.user_worker import Briefing, UserWorker
from wattwait.harness.reference import OUT_OF_TIME
from wattwait.harness.user_code.recipe import Recipe

_TRIES = 3


class Job:
    def __init__(self, contenders: Sequence[Contender], cancelled: threading.Event) -> None:
        self._contenders, self._cancelled = contenders, cancelled
        self._ours: Process[OwnWorker] | None = None
        self._theirs: dict[int, Process[UserWorker]] = {}
        """By contender, the longest unused first."""
        self._last_briefing: tuple[bytes, Briefing | Record] | None = None

    def run(self, task: Task) -> Record:
        for _ in range(_TRIES):
            try:
                return self._run(task)
            except WorkerLostError as ending:
                record = ending.record
            except CallEndedError as ending:
                is_late_reference = task.contender is None and ending.record["status"] == "time_limit"
                return ending.record | {"message": OUT_OF_TIME} if is_late_reference else ending.record
        return record

    def close(self) -> None:
        for process in self._theirs.values():
            process.close(gently=True)
        if self._ours:
            self._ours.close()

    def _run(self, task: Task) -> Record:
        if task.contender is None:
            return self._own().call(OwnWorker.reference, task)
        contender = self._contenders[task.contender]
        if contender.recipe is None:
            return self._own().call(OwnWorker.run, task, task.answer or contender.solver)
        briefing = self._briefing(task, contender, contender.recipe.profile.takes_start)
        if isinstance(briefing, dict):
            return briefing
        process = self._users(task.contender, contender.recipe, task.time_limit)
        seen = task._replace(network=briefing.estimate or task.network)
        answer = process.call(UserWorker.answer, seen, briefing.seed, briefing.opened)
        return answer if isinstance(answer, dict) else self._own().call(OwnWorker.judge, task, contender.solver, answer)

    def _briefing(self, task: Task, contender: Contender, takes_start: bool) -> Briefing | Record:
        if takes_start:
            return self._own().call(OwnWorker.brief, task, contender.solver, True)
        # With no start it depends only on the network, and a call costs as much as a quick run.
        if self._last_briefing is None or self._last_briefing[0] != task.network:
            self._last_briefing = task.network, self._own().call(OwnWorker.brief, task, contender.solver, False)
        return self._last_briefing[1]

    def _own(self) -> Process[OwnWorker]:
        if self._ours is None or not self._ours.is_ready:
            if self._ours:
                self._ours.close()
            self._ours = Process(OwnWorker, self._cancelled)
        return self._ours

    def _users(self, contender: int, recipe: Recipe, time_limit: float | None) -> Process[UserWorker]:
        process = self._theirs.pop(contender, None)
        if process is None or not process.is_ready:
            if process:
                process.close()
            if len(self._theirs) >= USER_SOLVERS_AT_ONCE:
                self._theirs.pop(next(iter(self._theirs))).close(gently=True)
            process = Process(UserWorker, self._cancelled)
            self._theirs[contender] = process
            process.call(UserWorker.load, recipe, time_limit)
        self._theirs[contender] = process
        return process
