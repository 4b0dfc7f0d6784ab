"""A user's function, class or object, as a `Solver`."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from wattwait.harness.user_code.ownership import describe_error
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.options import configure, option_fields
from wattwait.solvers.base import Solver


@dataclass(frozen=True)
class FunctionSolver(Solver):
    function: Callable[..., Any]
    options: Mapping[str, Any]

    def data_files(self) -> Iterable[str | PathLike[str]]:
        files: Iterable[str | PathLike[str]] = getattr(self.function, "data_files", ())
        return files

    def solve(self, problem: Problem) -> Any:
        return self.function(problem, **self.options)


def as_solver(target: Any, name: str, options: Mapping[str, Any]) -> Solver:
    if isinstance(target, type) and (not issubclass(target, Solver) or inspect.isabstract(target)):
        raise InputError(f"The class {name} must subclass wattwait.Solver and define solve(self, problem).")
    if isinstance(target, type | Solver):
        solver: Solver = instance_of(target, name, options)
        return solver
    if not callable(target):
        raise InputError(f"{name} is not a solver. Give a SPEC, a function (problem) -> powers, or a wattwait.Solver.")
    check_call(target, name, options, positional=1)
    return FunctionSolver(target, dict(options))


def instance_of(target: Any, name: str, options: Mapping[str, Any]) -> Any:
    """Of a class, with these options. An object is its own."""
    if not isinstance(target, type):
        if options:
            raise InputError(f"{name} is already configured, so it takes no options. Name its class instead.")
        return target
    try:
        if option_fields(target):
            return configure(target, name, options)
        if options and inspect.getattr_static(target, "__init__") is object.__init__:
            raise InputError(f"{name} has no options. To make its attributes options, decorate it with @dataclass.")
        check_call(target, name, options, positional=0)
        return target(**options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Making {name} failed: {describe_error(error)}") from None


def check_call(function: Callable[..., Any], name: str, options: Mapping[str, Any], positional: int) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # Some compiled functions have none.
    parameters = list(signature.parameters.values())
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        known = [parameter.name for parameter in parameters[positional:]]
        for key in options:
            if key not in known:
                raise unknown(f"option of {name}", key, [*known, "label"])
    try:
        signature.bind(*[None] * positional, **options)
    except TypeError as error:
        raise InputError(f"{name} must take {positional} argument and then options, but: {error}.") from None
