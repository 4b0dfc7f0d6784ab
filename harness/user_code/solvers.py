"""A user's function, class or object, as a `Solver`."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from wattwait.harness.user_code.agents import as_agents, is_agent
from wattwait.harness.user_code.construction import check_call, instance_of
from wattwait.harness.user_code.policies import as_policy, is_policy
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.solvers.base import Solver


@dataclass(frozen=True)
class FunctionSolver(Solver):
    """A user's function from a problem to powers, with the options that it gets as keywords."""

    function: Callable[..., Any]
    options: Mapping[str, Any]

    def data_files(self) -> Iterable[str | PathLike[str]]:
        files: Iterable[str | PathLike[str]] = getattr(self.function, "data_files", ())
        return files

    def solve(self, problem: Problem) -> Any:
        return self.function(problem, **self.options)


def as_solver(target: Any, name: str, options: Mapping[str, Any]) -> Solver:
    """Return the solver that a user's function, class or object stands for. `name` is what messages call it."""
    if is_agent(target):
        return as_agents(target, name, options)
    if is_policy(target):
        return as_policy(target, name, options)
    if isinstance(target, type) and (not issubclass(target, Solver) or inspect.isabstract(target)):
        raise InputError(
            f"The class {name} must subclass wattwait.Solver and define solve(self, problem), "
            "or be a wattwait.Agent or a wattwait.Policy."
        )
    if isinstance(target, type | Solver):
        solver: Solver = instance_of(target, name, options)
        return solver
    if not callable(target):
        raise InputError(f"{name} is not a solver. Give a SPEC, a function (problem) -> powers, or a wattwait.Solver.")
    if inspect.isfunction(target) and list(inspect.signature(target).parameters)[:2] == ["network", "observation"]:
        raise InputError(f"{name} takes an observation. Make it the method act of a subclass of wattwait.Policy.")
    check_call(target, name, options, positional=1)
    return FunctionSolver(target, dict(options))
