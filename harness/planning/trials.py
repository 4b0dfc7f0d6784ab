"""Trying the user's objectives and formulations before the first run, so that a fault in one is one error.

Each is tried in a process of its own. A crash, hang or exit is no error here: it costs only the runs that meet it.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any, NamedTuple

from wattwait.harness.execution.process import CallEndedError, Process
from wattwait.harness.execution.task import Contender
from wattwait.harness.execution.watch import Slot
from wattwait.harness.planning.problems import Posed
from wattwait.harness.user_code.problems import load_into
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.objective_check import NeverFiniteError, check_objective
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.solvers.driver import builds_model

_FIRST, _MOST = 20, 100


class TrialNetwork(NamedTuple):
    name: str
    pickled: bytes


class TrialSet(list[TrialNetwork]):
    """The first networks of a study, and then the first of each size."""

    def __init__(self) -> None:
        self._sizes: set[int] = set()

    def offer(self, name: str, links: int, pickled: bytes) -> None:
        if len(self) < _FIRST or (links not in self._sizes and len(self) < _MOST):
            self.append(TrialNetwork(name, pickled))
            self._sizes.add(links)


class TrialWorker:
    """Each method returns the message of an error, or None."""

    def __init__(self, slot: Slot) -> None:
        self._slot, self._for_ever = slot, ExitStack()

    def objective(
        self, recipe: Recipe, samples: list[TrialNetwork], as_model: bool, time_limit: float | None
    ) -> str | None:
        def attempt() -> None:
            name, _ = self._load(recipe, None)
            undefined, modelled, tried = [], set(), 0
            for sample, problem in self._feasible(name, samples):
                links, tried = problem.network.links, tried + 1
                try:
                    with self._slot.evaluating(time_limit):
                        check_objective(problem, as_model=as_model and links not in modelled)
                    modelled.add(links)
                except NeverFiniteError as error:
                    undefined.append(error)
                except InputError as error:
                    raise InputError(f"{sample.name}: {error}") from None
            if undefined and len(undefined) == tried:
                raise undefined[0]

        return _message_of(attempt)

    def formulation(
        self, recipe: Recipe, problems: list[Posed], samples: list[TrialNetwork], time_limit: float | None
    ) -> str | None:
        def attempt() -> None:
            name, solver = self._load(problems[0].recipe, recipe)
            for posed in problems:
                tried = set()
                for _, problem in self._feasible(name or posed.name, samples):
                    if problem.network.links not in tried:
                        tried.add(problem.network.links)
                        with self._slot.evaluating(time_limit):
                            solver.check(problem)

        return _message_of(attempt)

    def _load(self, objective: Recipe | None, solver: Recipe | None) -> tuple[Any, Any]:
        with self._slot.preparing():
            import pyomo.environ  # noqa: F401

            return load_into(self._for_ever, objective, solver)

    def _feasible(self, name: str, samples: list[TrialNetwork]) -> Iterator[tuple[TrialNetwork, Problem]]:
        for sample in samples:
            with self._slot.preparing():  # it may compile
                problem = Problem(name, pickle.loads(sample.pickled))
                problem.network.sinr(problem.allowed.max_min_point())
            if problem.allowed.feasible:
                yield sample, problem


def try_out(
    problems: Sequence[Posed], contenders: Sequence[Contender], samples: list[TrialNetwork], time_limit: float | None
) -> None:
    own, built_in = [each for each in problems if each.recipe], [each for each in problems if not each.recipe]
    as_model = any(builds_model(contender.solver) for contender in contenders)
    for posed in own:
        _apart(TrialWorker.objective, posed.recipe, list(samples), as_model, time_limit)
    for contender in contenders:
        for group in filter(None, [built_in, *([each] for each in own)] if contender.backend else []):
            _apart(TrialWorker.formulation, contender.recipe, group, list(samples), time_limit)


def _apart(*call: Any) -> None:
    with suppress(CallEndedError), closing(Process(TrialWorker)) as process:
        if isinstance(message := process.call(*call), str):
            raise InputError(message)


def _message_of(attempt: Callable[[], None]) -> str | None:
    try:
        attempt()
    except InputError as error:
        return str(error)
    return None
