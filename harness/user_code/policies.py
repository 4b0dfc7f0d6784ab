"""A user's `Policy` class or object, as a `Solver`."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any, TypeGuard

from wattwait.harness.user_code.construction import instance_of
from wattwait.harness.user_code.ownership import describe_error
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.solvers.policies.policy import Policy, PolicyMaker


@dataclass(frozen=True)
class OwnPolicy(PolicyMaker):
    """The solver that plays each episode with a new one of a user's policies."""

    specimen: Policy
    """A policy that plays no episode. It is asked what holds for all of them."""
    make: Callable[[], Policy]

    def data_files(self) -> Iterable[str | PathLike[str]]:
        return self.specimen.data_files()

    def new_policy(self, problem: Problem) -> Policy:
        policy = self.make()
        policy.prepare()
        return policy


def is_policy(target: Any) -> TypeGuard[Policy | type[Policy]]:
    """Tell whether something is a `Policy`, or a class of them."""
    return isinstance(target, Policy) or (isinstance(target, type) and issubclass(target, Policy))


def as_policy(target: Policy | type[Policy], name: str, options: Mapping[str, Any]) -> OwnPolicy:
    """Return the solver that gives each episode a new policy of a class, or a copy of an object."""
    wrong_method = InputError(f"The policy {name} must define act(self, network, observation).")
    if inspect.isabstract(target):
        raise wrong_method
    specimen = instance_of(target, name, options)
    try:
        inspect.signature(specimen.act).bind("network", "observation")
    except TypeError:
        raise wrong_method from None
    if isinstance(target, type):
        return OwnPolicy(specimen, make=partial(_new_policy, target, name, options))
    try:
        specimen = copy.deepcopy(specimen)
    except Exception as error:
        raise InputError(
            f"{name} cannot be copied for each episode ({describe_error(error)}). Give its class."
        ) from None
    return OwnPolicy(specimen, make=partial(copy.deepcopy, specimen))


def _new_policy(kind: type[Policy], name: str, options: Mapping[str, Any]) -> Policy:
    """Return a new policy of a class. It gets its own copy of the options, so that episodes cannot share one."""
    policy: Policy = instance_of(kind, name, copy.deepcopy(options))
    return policy
