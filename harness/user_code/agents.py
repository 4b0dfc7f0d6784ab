"""A user's `Agent` class or object, as a `Solver`."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any, TypeGuard

from wattwait.harness.user_code.construction import instance_of, name_of
from wattwait.harness.user_code.ownership import describe_error
from wattwait.models.support.errors import InputError
from wattwait.models.support.options import configure, option_values
from wattwait.solvers.distributed.agent import Agent, check_options, copy_without_conditions, given_conditions
from wattwait.solvers.distributed.agent_solver import AgentSolver
from wattwait.solvers.distributed.conditions import CONDITIONS, Conditions

_METHODS = (Agent.prepare, Agent.data_files, Agent.unsupported, Agent.start, Agent.announce, Agent.update)


@dataclass(frozen=True, kw_only=True)
class OwnAgents(AgentSolver):
    """The solver that simulates one of a user's agents on each link. Its other fields are the simulator's options."""

    specimen: Agent
    """An agent that runs on no link. It is asked what holds for all of them."""
    make: Callable[[], Agent]

    def new_agent(self) -> Agent:
        return self.make()

    def data_files(self) -> Iterable[str | PathLike[str]]:
        return self.specimen.data_files()

    def prepare(self) -> None:
        self.specimen.prepare()


def is_agent(target: Any) -> TypeGuard[Agent | type[Agent]]:
    """Tell whether something is an `Agent`, or a class of them."""
    return isinstance(target, Agent) or (isinstance(target, type) and issubclass(target, Agent))


def refuse_as_problem(target: Any) -> None:
    """Raise InputError if what was given as a problem is an agent."""
    if is_agent(target):
        name = name_of(target)
        raise InputError(f"{name} is an agent. Give it as the solver: a problem must subclass wattwait.Objective.")


def as_agents(target: Agent | type[Agent], name: str, options: Mapping[str, Any]) -> OwnAgents:
    """Return the solver that gives each link a new agent of a class, or a copy of an object.

    The options mix the agent's own with the conditions of the simulator, such as `loss`.
    """
    kind = target if isinstance(target, type) else type(target)
    if inspect.isabstract(kind):
        raise InputError(f"The agent {name} must define update(self, link, power, sinr, heard).")
    own_options = {key: value for key, value in options.items() if key not in CONDITIONS}
    check_options(kind, name, own_options)
    specimen = instance_of(target, name, own_options)
    _check_methods(specimen, name)

    condition_options = {key: value for key, value in options.items() if key in CONDITIONS}
    # An object remembers the conditions that it was made with, as in Mine(loss=0.1). Options override those.
    chosen = given_conditions(specimen) | condition_options
    conditions = option_values(configure(Conditions, name, chosen))
    if isinstance(target, type):
        return OwnAgents(specimen=specimen, make=partial(_new_agent, target, name, own_options), **conditions)

    # The specimen is hashed into each run's identity. If it held a sweep of conditions, a longer sweep would repeat the
    # runs that are done.
    try:
        specimen = copy_without_conditions(specimen)
    except Exception as error:
        raise InputError(f"{name} cannot be copied for each link ({describe_error(error)}). Give its class.") from None
    return OwnAgents(specimen=specimen, make=partial(copy.deepcopy, specimen), **conditions)


def _new_agent(kind: type[Agent], name: str, options: Mapping[str, Any]) -> Agent:
    """Return a new agent of a class. It gets its own copy of the options, so that links cannot share one."""
    if not options:
        return kind()
    agent: Agent = instance_of(kind, name, copy.deepcopy(options))
    return agent


def _check_methods(agent: Agent, name: str) -> None:
    """Raise InputError unless each of an agent's methods takes the arguments that it has in `Agent`."""
    for expected in _METHODS:
        method = expected.__name__
        _self, *arguments = inspect.signature(expected).parameters
        try:
            inspect.signature(getattr(agent, method)).bind(*arguments)
        except TypeError:
            parameters = ", ".join(["self", *arguments])
            raise InputError(
                f"{method} of the agent {name} must be a method {method}({parameters}). "
                "Change it, or if it is a helper of yours, give it another name."
            ) from None
        except ValueError:
            continue  # Some compiled functions have no signature.
