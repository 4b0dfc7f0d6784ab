"""Trying the user's objectives and formulations before the first run, so that a fault in one is one error.

Each is tried in a process of its own. A crash, hang or exit is no error here: it costs only the runs that meet it.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any, NamedTuple

from wattwait.harness.execution.limits import LimitsWriter
from wattwait.harness.execution.process import CallEndedError, Process
from wattwait.harness.execution.task import Contender
from wattwait.harness.planning.problems import PosedProblem, grouped_by_process
from wattwait.harness.user_code.problems import load_into
from wattwait.harness.user_code.recipe import Recipe
from wattwait.models.objective_check import NeverFiniteError, check_objective
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.solvers.driver import builds_model

_FIRST_NETWORKS = 20
"""This many of a study's networks are tried whatever their size."""
_MOST_NETWORKS = 100


class TrialNetwork(NamedTuple):
    """A network on which the user's code is tried, with its instance's name for messages."""

    name: str
    pickled: bytes


class TrialSet:
    """It collects the first networks of a study, and after those the first of each size."""

    def __init__(self) -> None:
        self.networks: list[TrialNetwork] = []
        self._sizes: set[int] = set()

    def offer(self, name: str, links: int, pickled: bytes) -> None:
        """Keep a network, if it is among the first or has a new size."""
        if len(self.networks) >= _MOST_NETWORKS:
            return
        if len(self.networks) < _FIRST_NETWORKS or links not in self._sizes:
            self.networks.append(TrialNetwork(name, pickled))
            self._sizes.add(links)


def try_out(
    problems: Sequence[PosedProblem],
    contenders: Sequence[Contender],
    samples: list[TrialNetwork],
    time_limit: float | None,
) -> None:
    """Raise InputError if one of the user's objectives or formulations is faulty on a sample."""
    as_model = any(builds_model(contender.solver) for contender in contenders)
    for problem in problems:
        if problem.recipe:
            _try_apart(TrialWorker.try_objective, problem.recipe, samples, as_model, time_limit)

    formulations = [contender.recipe for contender in contenders if contender.backend]
    for formulation in formulations:
        for group in grouped_by_process(problems):
            _try_apart(TrialWorker.try_formulation, formulation, group, samples, time_limit)


def _try_apart(trial: Callable[..., None], *arguments: Any) -> None:
    """Call a method of `TrialWorker` in a new process, and raise its InputError here."""
    with suppress(CallEndedError), closing(Process(TrialWorker)) as process:
        reply = process.call(TrialWorker.fault_in, trial, *arguments)
        if isinstance(reply, str):
            raise InputError(reply)


class TrialWorker:
    """The worker of a process that tries one piece of the user's code."""

    def __init__(self, limits_file: LimitsWriter) -> None:
        self._limits_file = limits_file
        self._for_ever = ExitStack()

    def fault_in(self, trial: Callable[..., None], *arguments: Any) -> str | None:
        """Call one of the methods below, and return the message of its InputError, or None if it raises none."""
        try:
            trial(self, *arguments)
        except InputError as error:
            return str(error)
        return None

    def try_objective(
        self, recipe: Recipe, samples: list[TrialNetwork], as_model: bool, time_limit: float | None
    ) -> None:
        """Check an objective on every sample, and with `as_model` also its Pyomo model, once for each size.

        A cost that is never finite is a fault only if it is so on all the samples.
        """
        name, _ = self._load(recipe, None)
        modelled_sizes: set[int] = set()
        never_finite: list[NeverFiniteError] = []
        was_ever_finite = False
        for sample, problem in self._feasible_problems(name, samples):
            links = problem.network.links
            try:
                with self._limits_file.evaluating(time_limit):
                    check_objective(problem, as_model=as_model and links not in modelled_sizes)
            except NeverFiniteError as error:
                never_finite.append(error)
            except InputError as error:
                raise InputError(f"{sample.name}: {error}") from None
            else:
                modelled_sizes.add(links)
                was_ever_finite = True
        if never_finite and not was_ever_finite:
            raise never_finite[0]

    def try_formulation(
        self, recipe: Recipe, problems: list[PosedProblem], samples: list[TrialNetwork], time_limit: float | None
    ) -> None:
        """Check a formulation on one sample of each size. The problems are all built in, or one of the user's own."""
        own_name, solver = self._load(problems[0].recipe, recipe)
        for posed in problems:
            tried_sizes: set[int] = set()
            for _, problem in self._feasible_problems(own_name or posed.name, samples):
                if problem.network.links in tried_sizes:
                    continue
                tried_sizes.add(problem.network.links)
                with self._limits_file.evaluating(time_limit):
                    solver.check(problem)

    def _load(self, objective: Recipe | None, solver: Recipe | None) -> tuple[Any, Any]:
        """Load the user's code, and Pyomo, outside the time limit. Return the problem's name and the solver."""
        with self._limits_file.preparing():
            import pyomo.environ  # noqa: F401

            return load_into(self._for_ever, objective, solver)

    def _feasible_problems(self, name: str, samples: list[TrialNetwork]) -> Iterator[tuple[TrialNetwork, Problem]]:
        """Yield each sample on which the named problem is feasible, with that problem."""
        for sample in samples:
            # These calls may compile, which must not count towards the time limit of the user's code.
            with self._limits_file.preparing():
                problem = Problem(name, pickle.loads(sample.pickled))
                problem.network.sinr(problem.allowed.max_min_point())
            if problem.allowed.feasible:
                yield sample, problem
